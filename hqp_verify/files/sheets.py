"""A user's file as a table: its format told from its content, its titles and blanks dropped."""

import itertools
import re
import unicodedata
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import Any

from hqp_verify.files.arrays import read_array
from hqp_verify.files.text import Row, text_rows
from hqp_verify.files.workbooks import workbook_rows
from hqp_verify.model.errors import InputError, InputNote
from hqp_verify.model.numbers import exact
from hqp_verify.model.storage import PathLike

_SAMPLE_ROWS = 30
_POOL = re.compile(r"#?\s*pools?([ _.-]?(id|name|no|number))?\.?", re.I)
_INDEX = re.compile(r"|unnamed: 0", re.I)
_CORNER = re.compile(
    r"(test|query|well|row|index)s?([ _.-]?id)?|id|name|pools? ?[/\\] ?items?", re.I
)
_NOTES = re.compile(r"(note|remark|comment)s?", re.I)


@dataclass(frozen=True)
class Sheet:
    """`sample` is the first rows. `rows` streams all of them, once, with their cells unstripped."""

    path: Path
    sample: list[Row]
    rows: Iterator[Row]
    width: int

    def error(self, row: int, message: str, pool: str | None = None) -> InputError:
        where = f"{self.path}, row {row}" + (f", pool {pool!r}" if pool else "")
        return InputError(f"{where}: {message}")

    def fitted(self, row: Row, pool: str | None = None) -> list[str]:
        """The row's cells, padded to the table's width. Content beyond that is an error."""
        number, cells = row
        if any(map(clean, cells[self.width :])):
            raise self.error(number, f"it has more than the table's {self.width} columns", pool)
        return cells[: self.width] + [""] * (self.width - len(cells))

    def check_names(self, names: list[str], rows: list[int], kind: str) -> None:
        """Refuse an empty or a repeated name."""
        seen: dict[str, int] = {}
        for k, (name, row) in enumerate(zip(names, rows, strict=True)):
            if not name:
                raise self.error(row, f"{kind} number {k + 1} has no name")
            if name in seen:
                earlier = f", first used in row {seen[name]}" if seen[name] != row else ""
                raise self.error(row, f"duplicate {kind} name {name!r}{earlier}")
            seen[name] = row


def clean(cell: str) -> str:
    """Without stray spaces, and with accents composed so that equal names compare equal."""
    return unicodedata.normalize("NFC", cell.strip().strip("\ufeff\u200b").strip())


def heads_pools(cell: str) -> bool:
    """Whether a header's cell can only be the corner above a column of pool names."""
    return any(pattern.fullmatch(cell) for pattern in (_POOL, _INDEX, _CORNER))


def number(cell: str) -> Fraction | None:
    """The cell's value, with a decimal point or comma, or None if it is no number."""
    try:
        return exact(cell.removeprefix("'").replace(",", "."), "a cell")
    except InputError:
        return None


def numbered(count: int, first: int = 1) -> list[str]:
    """The names of things that have none."""
    return [str(first + k) for k in range(count)]


def open_table(file: PathLike, role: str, encoding: str | None) -> Sheet | Any:
    """A Sheet for text and xlsx, or the array of an npy or npz file."""
    path = Path(file)
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is not a regular file")
        with path.open("rb") as stream:
            magic = stream.read(6)
        if magic.startswith(b"\xd0\xcf\x11\xe0"):
            raise InputError(f"{path} is an old or encrypted Excel file: save it as xlsx or CSV")
        if magic.startswith(b"PK\x03\x04"):
            with zipfile.ZipFile(path) as archive:
                arrays = all(name.endswith(".npy") for name in archive.namelist())
            return read_array(path, role) if arrays else _sheet(path, workbook_rows(path, role))
        if magic == b"\x93NUMPY":
            return read_array(path, role)
        return _sheet(path, text_rows(path, encoding))
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from None
    except zipfile.BadZipFile:
        raise InputError(f"{path} is a damaged xlsx or npz file") from None


def _sheet(path: Path, raw: Iterator[Row]) -> Sheet:
    rows: Iterator[Row] = (row for row in raw if any(map(clean, row[1])))
    sample = [(k, _trimmed(cells)) for k, cells in itertools.islice(rows, _SAMPLE_ROWS)]
    if not sample:
        raise InputError(f"{path} is empty")
    # Empty columns on the left, judged below any titles.
    margin = min(_first_filled(cells) for _, cells in sample[len(sample) // 2 :])
    width = _usual_width(sample)
    while len(sample) > 1 and _is_title(sample[0][1], sample[1][1], width, margin):
        del sample[0]
    margin = min(_first_filled(cells) for _, cells in sample)
    if (order := _column_order(path, sample[0][1], margin)) is not None:
        header_width = len(sample[0][1])

        def arranged(cells: list[str]) -> list[str]:
            padded = cells + [""] * (header_width - len(cells))
            return [padded[k] for k in order] + cells[header_width:]

        sample = [(k, _trimmed(arranged(cells))) for k, cells in sample]
        sample = [row for row in sample if row[1]]
        rows = ((k, arranged(cells)) for k, cells in rows)
    # A header may reach further than the rows, whose last cells are then missing.
    width = max(_usual_width(sample), len(sample[0][1]))
    return Sheet(path, sample, itertools.chain(sample, rows), width)


def _trimmed(cells: list[str]) -> list[str]:
    cleaned = [clean(cell) for cell in cells]
    while cleaned and not cleaned[-1]:
        cleaned.pop()
    return cleaned


def _first_filled(cells: list[str]) -> int:
    return next(k for k, cell in enumerate(cells) if cell)


def _usual_width(sample: list[Row]) -> int:
    widths = Counter(len(cells) for _, cells in sample)
    return max(widths, key=lambda width: (width > 1, widths[width], width))


def _is_title(cells: list[str], below: list[str], width: int, margin: int) -> bool:
    """Text that is too short to be the header, or that has the header below it."""
    texts = [cell for cell in cells if cell]
    is_header = len(texts) > 1 and any(map(_POOL.fullmatch, texts))
    if is_header or number(texts[0]) is not None or width - margin < 2:
        return False
    if any(map(_POOL.fullmatch, below)):
        return True
    if len(texts) == 1:
        # Above two columns, a lone second cell is the header of a single item.
        return width - margin > 2 or _first_filled(cells) <= margin
    return len(texts) < min(4, width - margin - 1) and not {"0", "1"} & set(texts)


def _column_order(path: Path, header: list[str], margin: int) -> list[int] | None:
    """The columns to keep, with a column headed "pool" first. None keeps them as they are."""
    order = list(range(margin, len(header)))
    pools = [k for k in order if _POOL.fullmatch(header[k])]
    if len(pools) == 1:
        notes = [k for k in order if _NOTES.fullmatch(header[k])]
        for k in notes:
            warnings.warn(f"{path}: the column {header[k]!r} was ignored", InputNote, stacklevel=2)
        # pandas writes its row numbers first, under no heading.
        index = [margin] if _INDEX.fullmatch(header[margin]) else []
        order = pools + [k for k in order if k not in pools + notes + index]
    return None if order == list(range(len(header))) else order
