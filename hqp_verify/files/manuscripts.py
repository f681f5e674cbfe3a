"""Tables of printed figures, which can be written back with a few cells changed."""

import bisect
import codecs
import io
import itertools
import re
import zipfile
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from decimal import ROUND_HALF_UP, Context, Decimal
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from hqp_verify.errors import InputError
from hqp_verify.files import markup
from hqp_verify.files.grid.arrays import array_names, read_array
from hqp_verify.files.grid.matlab import is_matlab
from hqp_verify.files.grid.text import text_encoding, text_rows
from hqp_verify.files.grid.workbooks import sheet_names, workbook_rows
from hqp_verify.files.output import is_formula, save_workbook
from hqp_verify.files.tables import file_kind, readable
from hqp_verify.runtime.storage import PathLike, write_bytes

T = TypeVar("T")
MAX_BYTES, MAX_CELLS, MAX_CELL = 5_000_000, 200_000, 20_000
_NUMBER = re.compile(
    r"(?P<digits>\d+(?:(?:[.,]|\{,\})\d+(?:\\,\d+)*)?|\.\d+)"
    r"(?:(?P<times>[eE]|\s*(?:\\times|\\cdot|×|x)\s*10\^)(?P<power>\{[-+−]?\d+\}|[-+−]?\d+))?"
)


@dataclass(frozen=True)
class Cell:
    """`text` is what a reader sees. A `stored` cell is a number that has lost its last zeros."""

    text: str
    row: int
    place: tuple[Any, ...] = ()
    stored: bool = False


Grid = list[list[Cell]]
Changes = Mapping[tuple[Any, ...], str]


@dataclass(frozen=True)
class Manuscript:
    """`write` copies the file, with new numbers at these places."""

    tables: dict[str, Grid]
    write: Callable[[PathLike, Changes], None]


def read_manuscript(file: PathLike, encoding: str | None) -> Manuscript:
    path = Path(file)
    with readable(path):
        kind = file_kind(path)
        if path.stat().st_size > MAX_BYTES:
            raise InputError(f"{path} is past the limit of {MAX_BYTES // 10**6} MB")
        if kind == "text":
            return _text(path, text_encoding(path, encoding))
        if zipfile.is_zipfile(path):
            with zipfile.ZipFile(path) as archive:
                if sum(entry.file_size for entry in archive.infolist()) > 10 * MAX_BYTES:
                    raise InputError(f"{path} unpacks past the limit of {MAX_BYTES // 10**5} MB")
        return _workbook(path) if kind == "workbook" else _arrays(path)


def stored_cell(value: Any, row: int, place: tuple[Any, ...] = ()) -> Cell:
    """A value from a program. A float claims no more digits than its type always keeps."""
    if isinstance(value, list | tuple | np.ndarray):
        return Cell(",".join(map(str, value)), row, place)
    if value is None or not isinstance(value, float | np.floating):
        return Cell(markup.plain_cell("" if value is None else str(value)), row, place)
    digits = min(15, np.finfo(type(value)).precision)
    return Cell("" if np.isnan(value) else f"{float(value):.{digits}g}", row, place, stored=True)


def _check_size(path: Path, cells: int) -> None:
    if cells > MAX_CELLS:
        raise InputError(f"{path} is past the limit of {MAX_CELLS:,} cells")


def _limited(path: Path, rows: Iterator[list[T]]) -> list[list[T]]:
    grid, cells = [], 0
    for row in rows:
        _check_size(path, cells := cells + len(row))
        grid.append(row)
    return grid


def _text(path: Path, encoding: str) -> Manuscript:
    data = path.read_bytes()
    try:
        text = data.decode(encoding)
    except (UnicodeError, LookupError):
        raise InputError(f"{path} is not valid {encoding}; name its --encoding") from None
    lines = [0, *(found.end() for found in re.finditer(r"\r\n?|\n", text))]
    _check_size(path, text.count("&") + text.count("|") + len(lines))
    tables = markup.latex_tables(text) + markup.markdown_tables(text)
    delimited = not tables

    def cell(start: int, stop: int) -> Cell:
        raw = text[start:stop]
        row = bisect.bisect(lines, start + len(raw) - len(markup.masked(raw).lstrip()))
        if len(raw) > MAX_CELL:
            raise InputError(f"{path}, row {row}: a cell is past {MAX_CELL:,} characters")
        return Cell(markup.plain_cell(raw), row, (start, stop))

    spans = tables or [_limited(path, _delimited(path, encoding, text, lines))]
    grids = [[[cell(*span) for span in row] for row in rows] for rows in spans]

    def write(out: PathLike, changes: Changes) -> None:
        pieces, done = [], 0
        places = {each.place for grid in grids for row in grid for each in row}
        for start, stop in sorted(places):
            new = with_number(text[start:stop], changes.get((start, stop)))
            guard = "'" if delimited and is_formula(new) else ""
            pieces += [text[done:start], guard + new]
            done = stop
        name, mark = encoding, ""
        if data.startswith(codecs.BOM_UTF16_BE):
            name, mark = "utf-16-be", "\ufeff"
        write_bytes(out, "".join([mark, *pieces, text[done:]]).encode(name))

    names = [f"table {k + 1}" for k in range(len(grids))]
    return Manuscript(dict(zip(names, grids, strict=True)), write)


def _delimited(
    path: Path, encoding: str, text: str, lines: list[int]
) -> Iterator[list[markup.Span]]:
    """Where the cells of each row stand. Only separators and quotes lie between them."""
    cursor = 0
    for number, cells in text_rows(path, encoding):
        spans = []
        for content in (each.strip() for each in cells):
            stop = lines[number] if number < len(lines) else len(text)
            for spelling in content, content.replace('"', '""'):
                if (start := text.find(spelling, cursor, stop)) >= 0:
                    cursor = start + len(spelling)
                    break
            else:
                raise InputError(f"{path}, row {number}: a quote stands inside a cell")
            spans.append((start, cursor))
        cursor = lines[number] if number < len(lines) else len(text)
        yield spans


def with_number(cell: str, number: str | None) -> str:
    """Only the first number changes: its markup, its relation and its tolerance stay."""
    if number is None:
        return cell
    shown = markup.masked(cell)
    found = _NUMBER.search(shown)
    unusual = re.compile(r"frac|/|\^\{?[-−\d]|[⁰¹²³⁴⁵⁶⁷⁸⁹]|<sup>|&#|\[\^|\d[\u2009\u202f]\d")
    if found is None or unusual.search(shown[: found.start()] + "0" + shown[found.end() :]):
        relation = re.match(r"[<>≤≥]?", markup.plain_cell(cell).replace("≤", "<").replace("≥", ">"))
        new = f"{relation[0] if relation else ''}{number}"
        start, stop = len(shown) - len(shown.lstrip()), len(shown.rstrip())
        if cell[:start].strip().startswith("\\multi"):
            new = f"{{{new}}}"
        return cell[:start] + (f"${new}$" if "$" in cell else new) + cell[stop:]
    digits, _, power = number.partition("e")
    comma = re.search(r"\{,\}|,", found["digits"])
    digits = digits.replace(".", comma[0]) if comma else digits
    if power:
        braced = (found["power"] or "").startswith("{") or "\\" in (found["times"] or "")
        digits += (found["times"] or "e") + (f"{{{power}}}" if braced else power)
    return cell[: found.start()] + digits + cell[found.end() :]


def _workbook(path: Path) -> Manuscript:
    def rows(name: str) -> Iterator[list[Cell]]:
        for row, cells in workbook_rows(path, name, _as_shown):
            yield [
                Cell(markup.plain_cell(text[1:]), row, (name, row, column), text[0] == "#")
                for column, text in enumerate(cells, 1)
            ]

    tables = {name: _limited(path, rows(name)) for name in sheet_names(path)[1]}
    return Manuscript(tables, partial(_write_workbook, path.read_bytes()))


def _as_shown(cell: Any) -> str:
    """The cell as its format shows it, after a "#" if that format drops zeros, or else a space."""
    if type(cell.value) not in (int, float):
        return " " + ("" if cell.value is None else str(cell.value)[:MAX_CELL])
    form = re.fullmatch(r"[#,]*0(?:\.(0+))?(%|E\+0+)?(?:[_;].*)?", cell.number_format or "")
    if form is None:
        return f"#{cell.value:.15g}"
    value, places = Decimal(f"{cell.value:.15g}"), len(form[1] or "")
    if form[2] not in (None, "%"):
        return f" {Context(places + 1, ROUND_HALF_UP).plus(value):.{places}e}"
    scaled = value * 100 if form[2] else value
    shown = scaled.quantize(Decimal(10) ** -places, ROUND_HALF_UP, Context(500))
    return f" {shown:f}{form[2] or ''}"


def _write_workbook(original: bytes, out: PathLike, changes: Changes) -> None:
    import openpyxl

    book = openpyxl.load_workbook(io.BytesIO(original))
    for (name, row, column), number in changes.items():
        cell, value = book[name].cell(row, column), Decimal(number)
        if isinstance(cell.value, str) and cell.data_type != "f":
            cell.value, cell.data_type = with_number(cell.value, number), "s"
            continue
        percent = "%" in cell.number_format
        cell.value = float(value / 100 if percent else value)
        places = "0" * len(number.partition("e")[0].partition(".")[2])
        cell.number_format = f"0.{places}".rstrip(".") + "E+00" * ("e" in number) + "%" * percent
    save_workbook(out, book)


def _arrays(path: Path) -> Manuscript:
    arrays = {name: read_array(path, name) for name in array_names(path)}
    if not all(isinstance(array, np.ndarray) for array in arrays.values()):
        raise InputError(f"{path} holds a design, not a table of values")

    def rows(name: str) -> Iterator[list[Cell]]:
        for i, row in enumerate(itertools.islice(arrays[name], MAX_CELLS + 1)):
            yield [stored_cell(x, i + 1, (name, i, j)) for j, x in enumerate(row[: MAX_CELLS + 1])]

    def write(out: PathLike, changes: Changes) -> None:
        new: dict[str, Any] = {name: np.array(array) * 1.0 for name, array in arrays.items()}
        for (name, i, j), number in changes.items():
            new[name][i, j] = float(number)
        buffer = io.BytesIO()
        if is_matlab(path):
            from scipy.io import savemat

            savemat(buffer, new)
        elif "" in new:
            np.save(buffer, new[""])
        else:
            np.savez(buffer, **new)
        write_bytes(out, buffer.getvalue())

    return Manuscript({name: _limited(path, rows(name)) for name in arrays}, write)
