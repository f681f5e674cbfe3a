"""Tables whose numbers are stored, not printed: workbooks, arrays and DataFrames."""

import io
import itertools
import re
from collections.abc import Iterable, Iterator, Mapping
from decimal import ROUND_HALF_UP, Context, Decimal
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from hqp_verify.errors import InputError
from hqp_verify.files.grid.arrays import array_names, read_array
from hqp_verify.files.grid.matlab import is_matlab
from hqp_verify.files.grid.workbooks import sheet_names, workbook_rows
from hqp_verify.files.output import save_workbook, write_table
from hqp_verify.model.labelled import is_pandas
from hqp_verify.runtime.storage import PathLike, write_bytes
from hqp_verify.validation.manuscripts import digits
from hqp_verify.validation.manuscripts.grid import (
    MAX_CELL,
    MAX_CELLS,
    Changes,
    Grid,
    Manuscript,
    Table,
    TableCell,
    check_size,
)
from hqp_verify.validation.manuscripts.html import as_printed
from hqp_verify.validation.manuscripts.printed import typed


def stored_text(value: Any) -> str:
    """A value from a program. A float claims no more digits than its type always keeps."""
    if isinstance(value, list | tuple | np.ndarray):
        has_rows = any(isinstance(entry, list | tuple | np.ndarray) for entry in value)
        return (";" if has_rows else ",").join(map(stored_text, value))
    if not isinstance(value, float | np.floating):
        return "" if value is None else str(value)[:MAX_CELL]
    precision = min(15, np.finfo(type(value)).precision)
    return "" if np.isnan(value) else f"{float(value):.{precision}g}"


def _stored_cell(value: Any, row: int, address: tuple[Any, ...]) -> TableCell:
    printed = as_printed(typed(stored_text(value)))
    return TableCell(printed, row, address, isinstance(value, float | np.floating))


def _limited(rows: Iterable[list[TableCell]]) -> Grid:
    grid, count = Grid(), 0
    for row in rows:
        check_size(count := count + len(row), len(grid))
        grid.append(row)
    return grid


def _with_number(text: str, cell: TableCell, number: str | None) -> str:
    return text if number is None else digits.edited(text, digits.edits(text, cell.printed, number))


def _obstacle(cell: TableCell, number: str) -> str | None:
    return digits.obstacle(cell.text, cell.printed, number)


def read_records(table: Any) -> Manuscript:
    if is_pandas(table):
        values, first = _frame_rows(table.to_frame() if table.ndim == 1 else table)
    else:
        records = [table] if isinstance(table, Mapping) else table
        if not isinstance(records, list | tuple) or not all(
            isinstance(r, Mapping) for r in records
        ):
            raise InputError("the table must be a file's path, a DataFrame or a list of dicts")
        headings = list(dict.fromkeys(key for record in records for key in record))
        values, first = [headings, *([*map(r.get, headings)] for r in records)], 1
    grid = _limited(
        [_stored_cell(value, i, (i, j)) for j, value in enumerate(row)]
        for i, row in enumerate(values, 1 - first)
    )

    def write(path: PathLike, changes: Changes) -> None:
        rows = (zip(*pair, strict=True) for pair in zip(values, grid, strict=True))
        write_table(
            path, ([_with_number(stored_text(v), c, changes.get(c)) for v, c in r] for r in rows)
        )

    return Manuscript([Table(grid)], write, _obstacle)


def _frame_rows(frame: Any) -> tuple[list[list[Any]], int]:
    """And how many are headings. It is read by column, so that each number keeps its type."""
    index, levels = frame.index, frame.columns.nlevels
    # An index without a name only numbers the rows, unless it holds text.
    has_text = index.dtype.kind == "O"
    named = [k for k, name in enumerate(index.names) if name is not None or has_text]
    columns = [
        [*[""] * (levels - 1), index.names[k], *index.get_level_values(k).array] for k in named
    ]
    for j, label in enumerate(frame.columns):
        parts = zip(frame.columns.names, label if levels > 1 else [label], strict=True)
        headings = [
            part if name is None or str(part)[:1].isalpha() else f"{name} = {stored_text(part)}"
            for name, part in parts
        ]
        columns.append([*headings, *frame.iloc[:, j].array])
    return [list(row) for row in zip(*columns, strict=True)], levels


def read_workbook(path: Path) -> Manuscript:
    def rows(name: str) -> Iterator[list[TableCell]]:
        for row, cells in workbook_rows(path, name, _as_shown):
            yield [
                TableCell(as_printed(typed(text[1:])), row, (name, row, column), text[0] == "#")
                for column, text in enumerate(cells, 1)
            ]

    tables = [Table(_limited(rows(name)), name=name) for name in sheet_names(path)[1]]
    return Manuscript(tables, partial(_write_workbook, path.read_bytes()), _obstacle)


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
    for changed, number in changes.items():
        name, row, column = changed.address
        cell, value = book[name].cell(row, column), Decimal(number)
        if isinstance(cell.value, str) and cell.data_type != "f":
            cell.value, cell.data_type = _with_number(cell.value, changed, number), "s"
            continue
        percent = "%" in cell.number_format
        cell.value = float(value / 100 if percent else value)
        places = "0" * len(number.partition("e")[0].partition(".")[2])
        cell.number_format = f"0.{places}".rstrip(".") + "E+00" * ("e" in number) + "%" * percent
    _check_no_value_is_lost(book, openpyxl.load_workbook(io.BytesIO(original), data_only=True))
    save_workbook(out, book)


def _check_no_value_is_lost(book: Any, saved: Any) -> None:
    """A formula can be written back, but the value that a spreadsheet saved with it cannot."""
    for sheet in book.worksheets:
        for cell in itertools.chain.from_iterable(sheet.iter_rows()):
            if cell.data_type == "f" and saved[sheet.title][cell.coordinate].value is not None:
                raise InputError(
                    f"the cell {cell.coordinate} of {sheet.title!r} holds a formula, whose value a "
                    "corrected copy would lose. Paste the formulas as values, or leave out --out"
                )


def read_arrays(path: Path) -> Manuscript:
    arrays = {name: read_array(path, name) for name in array_names(path)}
    if not all(isinstance(array, np.ndarray) for array in arrays.values()):
        raise InputError(f"{path} holds a design, not a table of values")

    def rows(name: str) -> Iterator[list[TableCell]]:
        for i, row in enumerate(itertools.islice(arrays[name], MAX_CELLS + 1)):
            yield [_stored_cell(x, i + 1, (name, i, j)) for j, x in enumerate(row[: MAX_CELLS + 1])]

    def write(out: PathLike, changes: Changes) -> None:
        new: dict[str, Any] = {name: np.array(array) * 1.0 for name, array in arrays.items()}
        for cell, number in changes.items():
            name, i, j = cell.address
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

    return Manuscript([Table(_limited(rows(name)), name=name) for name in arrays], write)
