"""A user's file as a table: its format told from its content, its titles and blanks dropped."""

import itertools
import re
import unicodedata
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
from hqp_verify.model.errors import InputError
from hqp_verify.model.numbers import exact
from hqp_verify.model.storage import PathLike

_SAMPLE_ROWS = 30
_POOL_HEADING = re.compile(
    r"|#?\s*(pool|test|query|well|row|index)s?([ _.-]?(id|name|no|number))?\.?|id|name|unnamed: 0|pools? ?[/\\] ?items?",
    re.I,
)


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


def clean(cell: str) -> str:
    """Without stray spaces, and with accents composed so that equal names compare equal."""
    return unicodedata.normalize("NFC", cell.strip().strip("\ufeff\u200b").strip())


def heads_pools(cell: str) -> bool:
    """Whether a header's cell can only be the corner above a column of pool names."""
    return bool(_POOL_HEADING.fullmatch(cell))


def number(cell: str) -> Fraction | None:
    """The cell's value, with a decimal point or comma, or None if it is no number."""
    try:
        return exact(cell.removeprefix("'").replace(",", "."), "a cell")
    except InputError:
        return None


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
    filled = (row for row in raw if any(map(clean, row[1])))
    sample = [(k, _trimmed(cells)) for k, cells in itertools.islice(filled, _SAMPLE_ROWS)]
    if not sample:
        raise InputError(f"{path} is empty")
    widths = Counter(len(cells) for _, cells in sample)
    width = max(widths, key=lambda w: (w > 1, widths[w], w))
    margin = min(
        next(k for k, c in enumerate(cells) if c) for _, cells in sample[len(sample) // 2 :]
    )
    while len(sample) > 1 and _is_title(sample[0][1], sample[1][1], width, margin):
        del sample[0]
    if any(any(cells[:margin]) for _, cells in sample):
        margin = 0
    sample = [(k, cells[margin:]) for k, cells in sample]
    rest = (
        (k, cells[margin:] if not any(map(clean, cells[:margin])) else cells) for k, cells in filled
    )
    # A header may reach further than the rows, whose last cells are then missing.
    return Sheet(
        path, sample, itertools.chain(sample, rest), max(width - margin, len(sample[0][1]))
    )


def _trimmed(cells: list[str]) -> list[str]:
    cleaned = [clean(cell) for cell in cells]
    while not cleaned[-1]:
        cleaned.pop()
    return cleaned


def _is_title(cells: list[str], below: list[str], width: int, margin: int) -> bool:
    """Text that is too short to be the header, or that has a whole header below it."""
    texts = [cell for cell in cells if cell]
    if all(number(cell) is not None for cell in texts) or width - margin < 2:
        return False
    if len(texts) == 1 and (width - margin > 2 or cells[margin : margin + 1] == texts or margin):
        return True
    header_below = (
        len(below) == width > 2 + margin and heads_pools(below[margin]) and bool(below[margin])
    )
    return header_below or (
        len(texts) < width - margin - 1
        and number(texts[0]) is None
        and len(texts) <= 3
        and not any(cell in ("0", "1") for cell in texts)
    )
