"""Choosing, among the tables of a file, those that could hold the pools, the counts and so on."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any

from hqp_verify.errors import InputError, warn
from hqp_verify.files.grid.documents import ArrayFile, Document, open_document
from hqp_verify.files.grid.sheets import Sheet
from hqp_verify.files.grid.text import Row
from hqp_verify.files.roles.rows import as_sheet, raw_sheet
from hqp_verify.runtime.storage import PathLike

MOST_TABLES = 12
_SYMBOLS = {"pools": "A", "counts": "h", "start": "X"}


@dataclass(frozen=True, eq=False)
class TableInFile:
    """A sheet or an array that can be opened. It is `outranked` if another is named A or h."""

    path: Path
    role: str
    name: str
    open: Callable[[], Sheet | Any]
    outranked: bool = False
    # The rows of a sheet as they stand, with no title or margin set aside.
    rows: Callable[[], Iterable[Row]] = tuple
    # A VCF shows only the names of its pools.
    pools: list[str] | None = None

    def __str__(self) -> str:
        return f"{self.path} ({self.name!r})" if self.name else str(self.path)

    def is_same(self, other: "TableInFile") -> bool:
        return self.name == other.name and self.path.samefile(other.path)


def tables_in(
    file: PathLike, role: str, encoding: str | None, chosen: str | None = None, raw: bool = False
) -> list[TableInFile]:
    """The sheets or arrays that could hold `role`. All but arrays open as a Sheet.

    A `raw` one keeps every row and column, and its cells may hold spaces.
    """
    document = open_document(file, encoding)
    path, names, filled = document.path, document.names, document.filled
    if chosen is not None and chosen not in names:
        holds = f"it holds {listed(names)}" if any(names) else "it is a single table"
        raise InputError(f"{path} has no sheet or array named {chosen!r}: {holds}")
    named = [name for name in filled if name.strip().lower() == role] or filled
    symbol = _SYMBOLS.get(role) if _SYMBOLS.get(role) in named else None
    if chosen is not None or (symbol and len(named) > MOST_TABLES):
        named, symbol = [str(symbol) if chosen is None else chosen], None
    if not named:
        raise InputError(f"{path} holds no matrix of numbers")
    if len(named) > MOST_TABLES:
        raise InputError(f"{path} holds {listed(named)}: name one {role!r}, or give --{role}-sheet")
    return [
        TableInFile(
            path,
            role,
            name,
            cache(partial(_opened, document, name, raw)),
            symbol not in (None, name),
            tuple if isinstance(document, ArrayFile) else partial(document.rows, name),
        )
        for name in named
    ]


def _opened(document: Document, name: str, raw: bool) -> Sheet | Any:
    if isinstance(document, ArrayFile):
        return document.array(name)
    as_wanted = raw_sheet if raw else as_sheet
    return as_wanted(document.path, partial(document.rows, name, spaces=not raw))


def open_table(file: PathLike, role: str, encoding: str | None, raw: bool = False) -> Sheet | Any:
    """The one table for this role."""
    tables = [table for table in tables_in(file, role, encoding, raw=raw) if not table.outranked]
    if len(tables) > 1:
        names = listed([table.name for table in tables])
        raise InputError(f"{file} holds several tables ({names}): name one {role!r}")
    table = tables[0].open()
    if isinstance(table, Sheet):
        for note in table.notes:
            warn(note)
    return table


def listed(names: list[str] | list[int], most: int = 10) -> str:
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(map(repr, names[:most])) + more
