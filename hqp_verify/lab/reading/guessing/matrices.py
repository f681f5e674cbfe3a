"""Readings of POOLS as a 0/1 matrix, either way round, streamed into the packed form."""

import itertools
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, replace
from functools import cache, partial
from operator import itemgetter
from pathlib import Path
from typing import Any

import numpy as np

from hqp_verify.errors import InputError
from hqp_verify.files.grid.arrays import packed_item_names
from hqp_verify.files.grid.sheets import Sheet, clean
from hqp_verify.files.grid.text import Row
from hqp_verify.files.roles.cells import number, numbered
from hqp_verify.files.roles.words import is_total, role_of
from hqp_verify.lab.reading.choices import Choices
from hqp_verify.lab.reading.guessing.cells import GAPS, amount, bit, is_control, stem
from hqp_verify.lab.reading.guessing.columns import (
    Column,
    Group,
    chosen_columns,
    columns_of,
    name_groups,
    needed_parts,
    option_value,
    titles,
    with_plate,
)
from hqp_verify.lab.reading.guessing.doubts import FAIR, FAULT, GRAVE, SLIGHT, STRONG, Doubt
from hqp_verify.lab.reading.guessing.evidence import heading_doubts
from hqp_verify.lab.reading.guessing.pools import Layout, Pools
from hqp_verify.lab.reading.names import Name, joined, shortest
from hqp_verify.model.design import Design, as_design, pack_rows
from hqp_verify.runtime.memory import require_memory
from hqp_verify.runtime.progress import track

_NUMBERED = "numbered from 1"
# Names and remarks stand at the ends of a row, so the middle of a wide one is not examined.
_EDGE = 100
_MOST_STRAYS = 0.3


def array_layouts(path: Path, matrix: object) -> Iterator[Layout]:
    read = cache(partial(_from_array, path, matrix))
    yield Layout("matrix", _NUMBERED, _NUMBERED, read)
    # The packed format fixes which way round it is.
    if not isinstance(matrix, Design):
        yield Layout("items-as-rows", _NUMBERED, _NUMBERED, partial(_turned, read))


def _from_array(path: Path, matrix: Any) -> Pools:
    items = packed_item_names(path, matrix.n) if isinstance(matrix, Design) else None
    require_memory(200.0 * max(matrix.shape), f"the names in {path}")
    try:
        design = as_design(matrix)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return Pools(path, design.shape[0], lambda: design, None, items)


def _turned(read: Callable[[], Pools]) -> Pools:
    pools = read()
    return replace(
        pools,
        m=pools.design.n,
        build=pools.design.transposed,
        names=pools.items,
        items=pools.names,
        full_names=None,
    )


@dataclass(frozen=True)
class Outline:
    """The header if there is one, the columns of bits, and the others.

    `strays` is the share of the cells in the columns of bits that are none.
    """

    sheet: Sheet
    header: list[str] | None
    bits: list[int]
    others: list[Column]
    strays: float

    @property
    def is_wide(self) -> bool:
        """Whether it has too many columns of bits to be anything but a matrix."""
        return len(self.bits) > max(8, 2 * len(self.others)) and self.strays < _MOST_STRAYS


def volumes_as_bits(sheet: Sheet) -> Sheet:
    """Rewrite a matrix that has a volume in the place of each 1. Any other sheet is unchanged."""
    (top, _), *body = sheet.sample
    rows = [[amount(cell) for cell in cells[1:]] for _, cells in body if not is_total(cells[0])]
    volumes = Counter(volume for row in rows for volume in row if volume)
    # A list of numbered items has gaps only at its end. A matrix has them between its entries.
    gapped = sum(any(a == 0 and b != 0 for a, b in itertools.pairwise(row)) for row in rows)
    numeric = sum(None not in row for row in rows)
    if min(2 * gapped, numeric + 1) <= len(rows) or 2 * volumes[1] >= volumes.total():
        return sheet
    # A pool's volumes are alike, or an item's are. Numbered items in a column would all differ.
    in_columns = {(k, volume) for row in rows for k, volume in enumerate(row) if volume}
    if len(in_columns) == volumes.total() and any(len(set(row) - {0}) > 1 for row in rows):
        return sheet

    def rewritten(row: Row) -> Row:
        line, (first, *cells) = row
        if line == top or is_total(first):
            return row
        return line, [first, *("1" if amount(clean(cell)) else cell for cell in cells)]

    note = f"{sheet.path}: its numbers were read as volumes, and each that is not 0 as a 1"
    return replace(
        sheet,
        sample=[*map(rewritten, sheet.sample)],
        rows=lambda: map(rewritten, sheet.rows()),
        notes=(*sheet.notes, note),
    )


def outline(sheet: Sheet, results_headings: Collection[str]) -> Outline | None:
    """Which columns of a sheet would be the bits of a matrix, or None if no column holds bits."""
    top = sheet.sample[0][1]
    # R leaves out the corner, so its header is one cell short.
    short = len(top) == sheet.width - 1 and _are_names(top)
    corner = role_of(top[0]).pure if top[0] else len(set(top)) == len(top)
    headed = short or corner or _are_names(top[1:] or top)
    header = sheet.fitted((0, ["", *top] if short else top)) if headed else None
    rows = [sheet.fitted((k, cells[: sheet.width])) for k, cells in sheet.sample[headed:]]
    if not rows:
        raise InputError(f"{sheet.path} has a header but no pools")
    if len(rows) > 1 and is_total(rows[-1][0]) and None in map(bit, filter(None, rows[-1][1:])):
        del rows[-1]
    edges = [k for k in range(sheet.width) if not _EDGE <= k < sheet.width - _EDGE]
    seen = columns_of(
        [[row[k] for k in edges] for row in rows], header and [header[k] for k in edges], 0
    )
    columns = [replace(column, index=k) for k, column in zip(edges, seen, strict=True)]
    inner = [c.index for c in columns if _holds_bits(c, short or corner, results_headings)]
    if not inner:
        return None
    # A stray value among the bits is a mistake, and no reason to drop its column.
    family = {stem(c.heading) for c in columns if c.index in inner and c.heading} - {""}

    def is_among_bits(column: Column) -> bool:
        is_between = inner[0] < column.index < inner[-1]
        if column.role.pure:
            return is_between and _are_bits(column)
        return is_between or (column.index > 0 and {stem(column.heading)} == family)

    others = [c for c in columns if c.index not in inner and not is_among_bits(c)]
    skipped = {column.index for column in others}
    cells = [cell for c in columns if c.index not in skipped for cell in c.filled]
    strays = sum(bit(cell) is None and cell not in GAPS for cell in cells) / max(1, len(cells))
    bits = [k for k in range(sheet.width) if k not in skipped]
    return Outline(sheet, header, bits, others, strays)


def _are_names(cells: list[str]) -> bool:
    """Whether these cells are names, as opposed to bits with a few mistakes among them."""
    cells = [cell for cell in cells if cell not in GAPS]
    others = [cell for cell in cells if bit(cell) is None]
    if all(number(cell) is not None for cell in others):
        counting = len(others) > 1 or cells == sorted(cells)
        return counting and len(set(cells)) == len(cells) and len(others) >= max(1, len(cells) - 2)
    return 2 * len(others) >= len(cells)


def _are_bits(column: Column) -> bool:
    """Whether a column has both 0 and 1 and nothing else, as that of an item has."""
    return {0 if cell in GAPS else bit(cell) for cell in column.cells} == {0, 1}


def _holds_bits(column: Column, has_row_names: bool, results_headings: Collection[str]) -> bool:
    """Whether this column by itself looks like that of an item, or of a pool."""
    if column.index == 0 and has_row_names:
        return False
    if column.role.pure:
        # A sample may be called "pos" or "QC", but then it has bits like the others.
        could_be_a_name = is_control(column.heading) or column.role.kind == "remark"
        return could_be_a_name and _are_bits(column) and column.heading not in results_headings
    if (column.index == 0 or None in map(number, column.filled)) and _are_names([*column.cells]):
        return False
    values = [bit(cell) for cell in column.cells if cell not in GAPS]
    return 2 * values.count(None) <= len(values)


def matrix_layouts(shape: Outline, choices: Choices) -> Iterator[Layout]:
    """Yield each way to read a matrix: pools or items down the side, under each choice of names."""
    sheet, others = shape.sheet, shape.others
    heads = "in the header" if shape.header else _NUMBERED
    read = cache(partial(streamed_matrix, shape))
    for name, down, choice, unused in (
        ("matrix", "pool", choices.pool_column, choices.item_column),
        ("items-as-rows", "item", choices.item_column, choices.pool_column),
    ):
        groups: list[Group] = [*name_groups(others)] or [()]
        if choice is not None:
            groups = [with_plate(chosen_columns(choice, others, sheet), others)]
        if unused is None:
            for group in groups:
                rest = [column for column in others if column not in group]
                names = [*map(joined, zip(*(column.cells for column in group), strict=True))]
                doubts = [*_row_doubts(group, names, rest, down)]
                unexplained = sum(bool(c.filled) and not c.role.kind for c in rest)
                if shape.strays >= _MOST_STRAYS or unexplained > len(shape.bits):
                    doubts.append(Doubt(GRAVE, "many of its cells are not 0 or 1"))
                rows = f"in {titles(group)}" if group else _NUMBERED
                # Errors call the rows what their names suggest, whichever reading they belong to.
                called = "item" if any(c.role.side == "item" for c in group) else "pool"
                upright = partial(read, group, called)
                turned = partial(_turned, upright)
                yield Layout(
                    name,
                    *((rows, heads) if down == "pool" else (heads, rows)),
                    upright if down == "pool" else turned,
                    doubts,
                    {f"{down}-column": option_value(group)} if len(groups) > 1 else {},
                    [f"the column {column.title}" for column in rest if column.filled],
                )


def _row_doubts(group: Group, names: list[str], rest: list[Column], side: str) -> Iterator[Doubt]:
    """Yield the doubts against taking these columns as the names of a matrix's rows."""
    if any(column.role.side for column in group):
        yield from heading_doubts(group, side)
    if len(set(names)) < len(names):
        yield Doubt(STRONG if 2 * len(set(names)) <= len(names) else FAIR, "names are repeated")
    if group and rest and (group[-1].numbers_the_rows or group[-1].role.kind == "place"):
        yield Doubt(SLIGHT)
    for column in rest:
        if column.role.side == side and column.role.kind == "name":
            yield Doubt(FAIR)
        elif not column.heading and all(map(number, column.filled)) and column.index:
            yield Doubt(FAULT, f"{column.title} holds numbers other than 0 and 1")


def streamed_matrix(shape: Outline, group: Group, kind: str) -> Pools:
    """Read every row into bits. `group` names the rows, and errors call them by this `kind`."""
    sheet, header = shape.sheet, shape.header
    other = "item" if kind == "pool" else "pool"
    columns = [header[k] for k in shape.bits] if header else numbered(len(shape.bits))
    sheet.check_names(columns, [sheet.sample[0][0]] * len(columns), other)
    require_memory(sheet.path.stat().st_size / 8, f"reading {sheet.path}")
    start, stop = shape.bits[0], shape.bits[-1] + 1
    pick = (
        itemgetter(slice(start, stop)) if stop - start == len(columns) else itemgetter(*shape.bits)
    )
    packed, names, rows, ignored = bytearray(), list[Name](), list[int](), []
    # The bit that each spelling means, and the first gap, which is 0 only where nothing else is.
    spellings, gap, sums = dict[str, int](), None, np.zeros(len(columns), np.int64)
    body = itertools.islice(sheet.rows(), header is not None, None)
    for row in track(body, f"Reading {sheet.path.name}"):
        padded = row[1] + [""] * (sheet.width - len(row[1]))
        name = tuple(clean(padded[c.index]) for c in group) or (str(len(rows) + 1),)
        cells = pick(sheet.fitted(row, joined(name)))
        if is_total(clean(padded[0])) and _is_total_row(cells, sums.tolist()):
            ignored.append(f"row {row[0]}, of totals")
            continue
        for cell in sorted(set(cells).difference(spellings), key=cells.index):
            value, is_gap = bit(clean(cell)), clean(cell) in GAPS
            problem = f"has {clean(cell)!r}" if clean(cell) else "is empty or missing"
            where = f"the cell of {other} {columns[cells.index(cell)]!r}"
            error = sheet.error(
                row[0], f"{where} {problem}; a design holds only 0 and 1", joined(name), kind
            )
            if value is None and not is_gap:
                raise error
            spellings[cell] = value or 0
            gap = gap or (error if is_gap else None)
        bits = np.frombuffer(bytes(map(spellings.__getitem__, cells)), np.uint8)
        packed += pack_rows(bits[None]).tobytes()
        sums += bits
        names.append(name)
        rows.append(row[0])
    if not rows:
        raise InputError(f"{sheet.path} has a header but no {kind}s")
    # With gaps for 0, a blank line or margin would shift the numbers of all that follows.
    placed = bool(group) or (header is not None and rows[-1] - sheet.sample[0][0] == len(rows))
    if gap and (any(bit(clean(cell)) == 0 for cell in spellings) or not placed):
        raise gap
    short = shortest(names, needed_parts(group))
    sheet.check_names(short, rows, kind)
    design = Design(np.frombuffer(packed, "<u8").reshape(len(rows), -1).T.copy(), len(columns))
    return Pools(
        sheet.path,
        len(rows),
        lambda: design,
        short if group else None,
        columns if header else None,
        names if len(group) > 1 else None,
        ignored=ignored,
        notes=[*sheet.notes, *([f"{sheet.path}: a blank cell was read as 0"] if gap else [])],
    )


def _is_total_row(cells: list[str], sums: list[int]) -> bool:
    """A pool may be called "total" too, but then it holds bits that do not add up the others."""
    bits = [bit(clean(cell)) for cell in cells]
    return None in bits or bits == sums
