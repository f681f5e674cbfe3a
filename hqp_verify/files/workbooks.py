"""The rows of an xlsx workbook."""

import itertools
import warnings
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import Any

from hqp_verify.files.text import Row
from hqp_verify.model.errors import InputError


def workbook_rows(path: Path, role: str) -> Iterator[Row]:
    """Stream the only sheet that holds data, or else the sheet named `role`."""
    import openpyxl

    try:
        with path.open("rb") as stream:
            with warnings.catch_warnings(action="ignore"):
                book = openpyxl.load_workbook(stream, read_only=True, data_only=True)
            with closing(book):
                sheet = _sheet(book, path, role)
                for number, cells in enumerate(sheet.iter_rows(), 1):
                    yield number, [_text(cell) for cell in cells]
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML readers raise
        raise InputError(f"{path} is not a readable xlsx workbook: {error}") from None


def _sheet(book: Any, path: Path, role: str) -> Any:
    visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    for sheet in visible:
        # Some programs record a wrong extent, which would hide rows.
        sheet.reset_dimensions()
        if sheet.title.strip().lower() == role:
            return sheet
    filled = [sheet for sheet in visible if _holds_a_table(sheet)] or visible[:1]
    if len(filled) != 1:
        names = ", ".join(repr(sheet.title) for sheet in filled)
        raise InputError(f"{path} has several sheets with data ({names}): name one {role!r}")
    return filled[0]


def _holds_a_table(sheet: Any) -> bool:
    rows = itertools.islice(sheet.iter_rows(values_only=True), 200)
    return any(sum(value is not None for value in row) > 1 for row in rows)


def _text(cell: Any) -> str:
    value = cell.value
    if type(value) in (int, float) and value % 1 == 0:
        # The format 000 is how a spreadsheet shows a number's leading zeros.
        padded = set(cell.number_format or "") == {"0"}
        return str(int(value)).zfill(len(cell.number_format) if padded else 0)
    return "" if value is None else str(value)
