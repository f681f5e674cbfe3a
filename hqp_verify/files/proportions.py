"""The file that `--pi` may name: a count or a share for each category, down a column or across."""

import itertools
import re
from collections.abc import Sequence
from pathlib import Path

from hqp_verify.errors import InputError, LimitError, warn
from hqp_verify.files.grid.sheets import Sheet, clean
from hqp_verify.files.grid.text import Row
from hqp_verify.files.roles.cells import is_word, meanings, number, numbered
from hqp_verify.files.roles.words import is_total
from hqp_verify.files.tables import listed, open_table
from hqp_verify.model.proportions import MAX_CATEGORIES
from hqp_verify.runtime.storage import PathLike

_AMOUNT = re.compile(r"counts?|n|number|freq(uency)?|shares?|proportions?|pi|population", re.I)
# A heading for labels, or a blank one. A number below it, or a year beside it, is no count.
_LABEL = re.compile(
    r"(categor|countr)(y|ies)|(name|(blood )?(group|type)|label|code|year|region|state)s?"
    r"|class|genotypes?|alleles?|population|date|sample|(sample[ _]?)?id|",
    re.I,
)
# With room for a heading and totals.
_MOST_ROWS = MAX_CATEGORIES + 3
_YEAR = re.compile(r"(19|20)\d\d")


def read_proportions(
    path: PathLike, encoding: str | None = None, categories: Sequence[str] = ()
) -> list[str]:
    """Read a row or column of proportions, as text for `exact_proportions`.

    They come in the file's order, unless the file names them and the `categories` are known.
    """
    table = open_table(path, "pi", encoding)
    if not isinstance(table, Sheet):
        if 1 not in table.shape or not hasattr(table, "ravel"):
            raise InputError(f"{path} must hold one row or column of counts, not {table.shape}")
        return list(table.ravel())
    rows = [
        (k, [clean(cell) for cell in table.fitted((k, cells))])
        for k, cells in itertools.islice(table.rows(), _MOST_ROWS + 1)
    ]
    if len(rows) > _MOST_ROWS:
        raise LimitError(f"{path} is past the limit of {MAX_CATEGORIES:,} categories")
    if len(rows) <= 2 and sum(map(_is_amount, rows[-1][1])) > 1 and not _two_named_rows(rows):
        start = not _is_amount(rows[-1][1][0]) or bool(_LABEL.fullmatch(rows[0][1][0]))
        if start and _is_amount(rows[-1][1][0]):
            _note(table, f"{rows[-1][1][0]!r} was read as the row's label, not as a count")
        rows = [(rows[-1][0], [*cells]) for cells in zip(*(row for _, row in rows), strict=True)]
        return _amounts(table, rows[start:], len(rows[0][1]) - 1, start, categories)
    top = int(not any(map(_is_amount, rows[0][1])))
    if len(rows) > top and _is_dated_heading(rows[top][1]):
        top += 1
    header, body = rows[top - 1][1] if top else [], rows[top:]
    if any(map(_is_amount, header)):
        _note(table, f"row {rows[top - 1][0]} was read as a heading: {listed(header)}")
    column = _column(table.path, header, body, table.width)
    return _amounts(table, body, column, bool(top), categories)


def _is_dated_heading(cells: list[str]) -> bool:
    """Whether a row is a heading such as "Country, 2020". A word alone could name a category."""
    numbers = [*filter(_is_amount, cells)]
    labelled = not cells[0] or any(_LABEL.fullmatch(cell) for cell in cells if cell)
    return labelled and bool(numbers) and all(map(_YEAR.fullmatch, numbers))


def _is_amount(cell: str) -> bool:
    return meanings(cell)[1] is not None


def _two_named_rows(rows: list[Row]) -> bool:
    return len(rows) == 2 and any(map(_is_amount, rows[0][1])) and len(rows[0][1]) == 2


def _column(path: Path, header: list[str], body: list[Row], width: int) -> int:
    """Find the one column that holds the amounts, or refuse the file."""
    columns = [[cells[k] for _, cells in body if not is_total(cells[0])] for k in range(width)]
    numeric = [k for k in range(width) if 2 * sum(map(_is_amount, columns[k])) > len(columns[k])]
    if len(numeric) > 1:
        counting = [list(range(first, first + len(columns[0]))) for first in (0, 1)]
        named = [k for k in numeric if header and _AMOUNT.fullmatch(header[k])]
        numeric = named[:1] or [
            k for k in numeric if k or [*map(number, columns[0])] not in counting
        ]
    if len(numeric) != 1:
        found = "several columns of numbers: head one 'count'" if numeric else "no column of counts"
        raise InputError(f"{path} has {found}")
    return numeric[0]


def _note(sheet: Sheet, text: str) -> None:
    warn(f"{sheet.path}: {text}")


def _order(sheet: Sheet, names: list[str], categories: Sequence[str]) -> list[int]:
    """Where each category stands among these names. Empty if either side only counts them off."""
    given, wanted = ([text.casefold() for text in texts] for texts in (names, categories))
    if sorted(given) == sorted(wanted) and len(set(given)) == len(given):
        return [*map(given.index, wanted)]
    are_named = categories and wanted != numbered(len(wanted))
    if are_named and given not in (numbered(len(given)), numbered(len(given), 0)):
        raise InputError(
            f"{sheet.path} names {listed(names)}, but the categories are {listed([*categories])}"
        )
    return []


def _amounts(
    sheet: Sheet, rows: list[Row], column: int, headed: bool, categories: Sequence[str]
) -> list[str]:
    """Read the amounts in this column, skipping totals and noting the categories' order."""
    totals = [row for row in rows if any(map(is_total, row[1]))]
    for k, _ in totals:
        _note(sheet, f"a total in row {k} was skipped")
    rows = [row for row in rows if row not in totals]
    cells = [(k, row[column]) for k, row in rows]
    if cells and not headed and _YEAR.fullmatch(cells[0][1]):
        _note(sheet, f"{cells[0][1]} was read as a count; if it is a year, write 'count' there")
    for k, cell in cells:
        if not _is_amount(cell):
            raise sheet.error(k, f"{cell!r} is not a count" if cell else "the count is missing")
    names = [next(filter(is_word, row[:column] + row[column + 1 :]), row[0]) for _, row in rows]
    is_named = any(len(row) > 1 for _, row in rows)
    if is_named and (order := _order(sheet, names, categories)):
        cells = [cells[k] for k in order]
    elif column and names:
        _note(sheet, f"its {len(names)} categories are numbered from 1 in order: {listed(names)}")
    # A share is never above 1, so "1,234" can only be a count. "1,000" alone is a share of 1.
    which = 1 if sum(meanings(cell)[1] != 0 for _, cell in cells) > 1 else 0
    return [
        cell.replace(",", ".") if "%" in cell else str(meanings(cell)[which]) for _, cell in cells
    ]
