"""The ways to take COUNTS by itself: which way it runs, its header, and what names its rows."""

import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from hqp_verify.errors import InputError, LimitError
from hqp_verify.files.grid.sheets import Sheet, held, trimmed
from hqp_verify.files.grid.text import Row
from hqp_verify.files.roles.cells import is_word, meanings, number, numbered
from hqp_verify.files.roles.rows import is_worded
from hqp_verify.files.roles.words import is_total, role_of
from hqp_verify.files.tables import TableInFile
from hqp_verify.lab.reading.guessing.cells import is_control
from hqp_verify.lab.reading.guessing.columns import (
    Column,
    Group,
    chosen_columns,
    columns_of,
    filled_down,
    name_groups,
    with_plate,
)
from hqp_verify.lab.reading.guessing.doubts import FAIR, FAULT, GRAVE, SLIGHT, Doubt, total
from hqp_verify.lab.reading.guessing.evidence import title_rows, with_titles
from hqp_verify.lab.reading.guessing.reshaped import stacked, widened
from hqp_verify.lab.reading.names import KnownNames, Name, joined
from hqp_verify.model.arrays import Floats
from hqp_verify.model.design import MAX_DECODED_CATEGORIES, Design

_MOST_NAME_COLUMNS, _HUGE = 8, Fraction(10**30)


@dataclass(frozen=True, eq=False)
class ResultsTable:
    """A row for each pool. `names` are the columns that name it, and `others` are the rest."""

    sheet: Sheet
    form: str
    rows: list[Row]
    names: Group
    others: list[Column]
    doubts: list[Doubt]
    ignored: list[str]

    @cached_property
    def called(self) -> list[Name]:
        parts = (
            filled_down(c.cells) if c.role.kind == "plate" and c.is_merged else c.cells
            for c in self.names
        )
        return list(zip(*parts, strict=True))

    @cached_property
    def values(self) -> dict[Column, Floats]:
        """For each column of numbers, its two meanings (see `meanings`), with NaN for no number."""
        tables = {column: _values(column) for column in self.others}
        return {
            column: table
            for column, table in tables.items()
            if np.isfinite(table[1]).sum() >= max(1, sum(map(is_word, column.filled[:2000])))
        }


def _values(column: Column) -> Floats:
    def bounded(value: Fraction | None) -> float:
        return np.nan if value is None else float(max(-_HUGE, min(value, _HUGE)))

    known = {cell: [*map(bounded, meanings(cell))] for cell in {*column.distinct, ""}}
    return np.array([known[cell] for cell in column.cells]).T


@dataclass(frozen=True)
class ResultsFile:
    """The ways to read a table of results, the likeliest first, or else a VCF's names of pools."""

    tables: list[ResultsTable]
    names: list[str]

    @property
    def known(self) -> KnownNames:
        """The names that it is likely to give to pools."""
        likely = [t for t in self.tables if total(t.doubts) <= total(self.tables[0].doubts) + FAIR]
        called = [name for table in likely if table.names for name in table.called]
        return KnownNames(
            {*self.names, *(form for name in called for form in (name[-1], joined(name)))}
        )


def source_of(table: TableInFile, pool_column: str | None) -> ResultsFile:
    if table.pools:
        return ResultsFile([], table.pools)
    found = _results_tables(table.path, table.open(), pool_column)
    return ResultsFile(sorted(found, key=lambda results: total(results.doubts)), [])


def _results_tables(path: Path, table: Sheet | Any, choice: str | None) -> list[ResultsTable]:
    """List each way to read COUNTS. `choice` names the columns of pool names, if the user did."""
    found, errors = [], []
    for sheet, form, doubts in _forms(_as_text(path, table)):
        for header, rows, more in _headers(sheet):
            columns = columns_of([cells for _, cells in rows], header, sheet.width)
            try:
                chosen = with_plate(chosen_columns(choice, columns, sheet), columns)
            except InputError as error:
                errors.append(error)
                continue
            for names in [chosen] if chosen else _namings(columns):
                others = [column for column in columns if column not in names]
                weighed = [*doubts, *more, *([] if chosen else _naming_doubts(names, others))]
                found.append(
                    ResultsTable(sheet, form, rows, names, others, weighed, title_rows(sheet))
                )
    if not found:
        raise errors[0]
    return found


def _as_text(path: Path, table: Sheet | Any) -> Sheet:
    """The table as cleaned text, held in memory."""
    if isinstance(table, Sheet):
        rows = [(k, trimmed(cells)) for k, cells in table.rows()]
        return replace(table, rows=rows.__iter__)
    if isinstance(table, Design) or not 0 < min(table.shape) <= MAX_DECODED_CATEGORIES + 1:
        raise InputError(
            f"{path} must have 1 to {MAX_DECODED_CATEGORIES} columns, not shape {table.shape}"
        )
    if max(table.shape) > 10**8 / min(table.shape):
        raise LimitError(f"{path} is past the limit of 1e8 counts")
    dense = table.toarray() if hasattr(table, "toarray") else table
    return held(path, [(k, [f"{x:.17g}" for x in row]) for k, row in enumerate(dense.tolist(), 1)])


def _forms(sheet: Sheet) -> Iterator[tuple[Sheet, str, list[Doubt]]]:
    """Yield each form that the table may have, reshaped to a row for each pool."""
    for reshape, form in (
        (stacked, "a row for each pool, with replicates across"),
        (widened, "a row for each pool and category"),
    ):
        if plain := reshape(sheet):
            yield replace(plain, titles=sheet.titles), form, []
            return
    yield sheet, "a row for each pool", []
    if sheet.titles and not is_worded(sheet.sample[0][1]):
        # The first pools may have no result, and so look like titles.
        yield with_titles(sheet, len(sheet.titles)), "a row for each pool", [Doubt(SLIGHT)]
    rows = list(sheet.rows())
    if sheet.width > 1 and len(rows) <= MAX_DECODED_CATEGORIES + 1:
        across = len(rows) == 1 or any(map(is_word, rows[0][1])) or not rows[0][1][0]
        if across:
            turned = replace(sheet.turned(), titles=sheet.titles)
            form = "a column for each pool (its columns are called rows)"
            yield turned, form, [Doubt(FAIR if len(rows) > 1 else 0)]
    if wells := list(_plate_wells([*sheet.titles, *rows])):
        texts = [cell for _, cells in (*sheet.titles, rows[0]) for cell in cells]
        heading = next((t for t in texts if role_of(t).kind == "instrument"), "count")
        yield held(sheet.path, [(0, ["plate", "well", heading]), *wells]), "a map of a plate", []


def _plate_wells(rows: list[Row]) -> Iterator[Row]:
    """Turn maps of plates into a row for each well. A plate is named in its corner, or above it."""
    numbers: list[str] = []
    plate = title = "1"
    for k, (first, *cells) in rows:
        if re.fullmatch("[A-Za-z]", first) and numbers and len(cells) <= len(numbers):
            yield from (
                (k, [plate, first + n, c]) for n, c in zip(numbers, cells, strict=False) if c
            )
        elif len(cells) > 1 and [*map(number, cells)] == [*range(1, len(cells) + 1)]:
            numbers = numbered(len(cells))
            plate = first if re.search(r"\d", first) else title
        else:
            title = " ".join([first, *cells]).strip()


def _headers(sheet: Sheet) -> Iterator[tuple[list[str] | None, list[Row], list[Doubt]]]:
    """Yield each choice of a header, or of none, with the rows below and the doubts."""
    rows = list(sheet.rows())
    top, body = rows[0][1], rows[1:]
    labels = top[1:] or top
    # A lone sign names a category, and a dash for a missing result seldom stands beside one.
    words = [cell for cell in labels if is_word(cell) or (cell == "-" and "+" in labels)]
    enumerated = top in (numbered(len(top)), numbered(len(top), 0))
    corner = len(top) > 1 and (not top[0] or role_of(top[0]).pure) and not is_control(top[0])
    sign = "the first row, taken for a result, holds headings"
    if corner and top[0]:
        yield None, rows, [Doubt(GRAVE, sign)]
    else:
        yield None, rows, [Doubt(SLIGHT if any(map(str.isalpha, words)) else 0)]
    if body and (words or corner or enumerated):
        yield top, body, [] if words or corner else [Doubt(SLIGHT)]
    if body and len(top) == sheet.width - 1 and all(map(is_word, top)):
        # R leaves out the corner.
        yield ["", *top], body, [Doubt(FAULT)] if corner else []


def _namings(columns: list[Column]) -> Iterator[Group]:
    """Yield each group of columns that could name the pools, starting with no group at all."""
    yield ()
    if len(columns) < 2:
        return
    plates = [c for c in columns if c.role.kind == "plate" and len(c.distinct) > 1]
    for group in itertools.islice(name_groups(columns), _MOST_NAME_COLUMNS):
        last = group[-1]
        varied = 10 * len(last.distinct) >= 9 * len(last.filled)
        worded = 2 * sum(map(is_word, last.filled[:200])) > len(last.filled[:200])
        is_first = last.index == 0
        if last.role.kind or (varied and worded) or (is_first and (varied or worded)):
            yield group
            leads = plates if varied else [c for c in columns if _completes(c, last)] or plates
            yield from ((lead, last) for lead in leads if len(group) == 1)


def _completes(lead: Column, name: Column) -> bool:
    """Whether a column that stands before repeated names tells them apart, as a plate does."""
    pairs = set(zip(lead.cells, name.cells, strict=True))
    few = len(pairs) == len(name.cells) and 2 * len(lead.distinct) <= len(pairs)
    return few and (lead.role.kind == "plate" or (not lead.role.kind and lead.index < name.index))


def are_bare_numbers(names: Group) -> bool:
    return any(not c.role.kind and not any(map(is_word, c.filled[:200])) for c in names[-1:])


def _naming_doubts(names: Group, others: list[Column]) -> Iterator[Doubt]:
    """Yield the doubts against taking `names`, and none of the `others`, for the pools' names."""
    if are_bare_numbers(names):
        blank_corner = not names[-1].heading and any(column.heading for column in others)
        yield Doubt(SLIGHT if blank_corner else FAULT)
    for column in others:
        texts = [cell for cell in column.distinct if is_word(cell) and not is_total(cell)]
        could_name = not column.role.is_aside and 2 * len(texts) > len(column.cells)
        could_name |= column.role.pure and column.role.kind in ("name", "place")
        says_pool = column.role.side == "pool" and column.role.kind in ("name", "place")
        if not names and (could_name or says_pool):
            yield Doubt(2 * GRAVE, f"{column.title} seems to name the pools")
        elif says_pool and not any(c.role.side == "pool" for c in names):
            yield Doubt(FAIR)
