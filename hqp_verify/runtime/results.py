"""How results show themselves at the prompt and in a notebook."""

from collections.abc import Iterable, Iterator
from functools import singledispatch
from typing import Any

# A result as `--json` prints it.
JsonObject = dict[str, Any]
Row = dict[str, Any]


class Readable:
    """Makes `str` the representation everywhere, so that no unsupported digit is shown."""

    def __str__(self) -> str:
        raise NotImplementedError

    def __repr__(self) -> str:
        return str(self)

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))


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
