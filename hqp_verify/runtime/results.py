"""How results show themselves at the prompt and in a notebook."""

from collections.abc import Iterable, Iterator
from dataclasses import fields, is_dataclass
from functools import singledispatch
from typing import Any

# A result as `--json` prints it.
JsonObject = dict[str, Any]
Row = dict[str, Any]


class Readable:
    """Makes `str` the representation everywhere, so that no unsupported digit is shown.

    Results are equal if their fields are, so a result equals its own repetition.
    """

    def __eq__(self, other: object) -> bool:
        if type(other) is not type(self):
            return NotImplemented
        return self is other or (is_dataclass(self) and _has_equal_fields(self, other))

    def __hash__(self) -> int:
        return hash(type(self))

    def __str__(self) -> str:
        raise NotImplementedError

    def __repr__(self) -> str:
        return str(self)

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))


def _has_equal_fields(one: Any, other: Any) -> bool:
    names = (field.name for field in fields(one) if field.compare)
    return all(_is_equal(getattr(one, name), getattr(other, name)) for name in names)


def _is_equal(one: Any, other: Any) -> bool:
    """Like `==`, but arrays are compared whole, and a missing number equals a missing number."""
    import numpy as np

    if type(one) is not type(other):
        return False
    if is_dataclass(one):
        return _has_equal_fields(one, other)
    if isinstance(one, dict):
        return _is_equal([*one.items()], [*other.items()])
    if isinstance(one, list | tuple):
        return len(one) == len(other) and all(map(_is_equal, one, other))
    if isinstance(one, np.ndarray | float):
        return np.array_equal(one, other, equal_nan=np.asarray(one).dtype.kind == "f")
    return bool(one == other)


@singledispatch
def rows_of(result: object) -> Iterable[Row]:
    """The rows that `to_frame` gives for a result. A kind of result registers them here."""
    raise NotImplementedError


@singledispatch
def draw(result: object, ax: Any) -> None:
    """Draw a result for `plot`. Each kind that has a picture registers it here."""
    raise NotImplementedError


def by_column(**columns: Any) -> Iterator[Row]:
    return (dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=False))
