"""The tables in a user's file, whose format is told from its content."""

import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path
from typing import Any, Literal

from hqp_verify.errors import InputError, InputNote
from hqp_verify.files.grid.arrays import array_names, read_array
from hqp_verify.files.grid.matlab import is_matlab
from hqp_verify.files.grid.nested import nested_rows
from hqp_verify.files.grid.sheets import Sheet, Source
from hqp_verify.files.grid.text import text_encoding, text_rows
from hqp_verify.files.grid.workbooks import sheet_names, workbook_rows
from hqp_verify.files.roles.rows import as_sheet, raw_sheet
from hqp_verify.runtime.storage import PathLike, note_input

MOST_TABLES = 12
_SYMBOLS = {"pools": "A", "counts": "h", "start": "X"}


@dataclass(frozen=True, eq=False)
class Table:
    """A sheet or an array. It is `outranked` if another has the paper's symbol for its name."""

    path: Path
    role: str
    name: str
    open: Callable[[], Sheet | Any]
    outranked: bool = False

    def __str__(self) -> str:
        return f"{self.path} ({self.name!r})" if self.name else str(self.path)

    def is_same(self, other: "Table") -> bool:
        return self.name == other.name and self.path.samefile(other.path)

    def sharing(self, others: list["Table"]) -> "Table":
        """One file may serve both roles, and each of its tables is then opened once."""
        return next(
            (
                replace(self, open=t.open)
                for t in others
                if (t.path, t.name) == (self.path, self.name)
            ),
            self,
        )


def tables_in(
    file: PathLike, role: str, encoding: str | None, chosen: str | None = None, raw: bool = False
) -> list[Table]:
    """The sheets or arrays that could hold `role`. Text and xlsx open as a Sheet.

    A `raw` one keeps every row and column, and its cells may hold spaces.
    """
    path = Path(file)
    with readable(path):
        names, filled, opener = _contents(path, encoding, raw)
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
        Table(path, role, name, cache(partial(opener, name)), symbol not in (None, name))
        for name in named
    ]


def open_table(file: PathLike, role: str, encoding: str | None, raw: bool = False) -> Sheet | Any:
    """The one table for this role."""
    tables = [table for table in tables_in(file, role, encoding, raw=raw) if not table.outranked]
    if len(tables) > 1:
        names = listed([table.name for table in tables])
        raise InputError(f"{file} holds several tables ({names}): name one {role!r}")
    table = tables[0].open()
    for note in table.notes if isinstance(table, Sheet) else ():
        warnings.warn(note, InputNote, stacklevel=2)
    return table


def listed(names: list[str], most: int = 10) -> str:
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(map(repr, names[:most])) + more


@contextmanager
def readable(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from None
    except (zipfile.BadZipFile, NotImplementedError, UnicodeDecodeError):
        raise InputError(f"{path} is a damaged xlsx or npz file") from None


def file_kind(path: Path) -> Literal["text", "workbook", "arrays"]:
    if path.exists() and not path.is_file():
        raise InputError(f"{path} is not a regular file")
    note_input(path)
    with path.open("rb") as stream:
        magic = stream.read(6)
    if magic.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path} is an old or encrypted Excel file: save it as xlsx or CSV")
    if magic.startswith(b"%PDF"):
        raise InputError(f"{path} is a PDF: give its LaTeX source, or export its table as CSV")
    if path.suffix.lower() == ".ipynb":
        raise InputError(f"{path} is a notebook: export it as Markdown, or its table as CSV")
    if magic.startswith(b"PK\x03\x04"):
        with zipfile.ZipFile(path) as archive:
            if "word/document.xml" in archive.namelist():
                raise InputError(f"{path} is a Word file: save it as HTML, or its table as CSV")
            only_arrays = all(name.endswith(".npy") for name in archive.namelist())
        return "arrays" if only_arrays else "workbook"
    return "arrays" if magic == b"\x93NUMPY" or is_matlab(path) else "text"


def _contents(
    path: Path, encoding: str | None, raw: bool
) -> tuple[list[str], list[str], Callable[[str], Sheet | Any]]:
    """The names of all its tables, those that hold data, and how to open one."""
    sheet, kind = raw_sheet if raw else as_sheet, file_kind(path)
    if kind == "workbook":
        return *sheet_names(path), lambda name: sheet(path, partial(workbook_rows, path, name))
    if kind == "text":
        encoding = text_encoding(path, encoding)
        nested = nested_rows(path, encoding)
        source: Source = nested.__iter__ if nested else partial(text_rows, path, encoding, not raw)
        return [""], [""], lambda _: sheet(path, source)
    names = array_names(path)
    return names, names, partial(read_array, path)
