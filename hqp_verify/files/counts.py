"""The COUNTS file, matched to the pools."""

import re
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hqp_verify.files.pools import Pools, read_pools
from hqp_verify.files.sheets import Sheet, clean, heads_pools, number, numbered, open_table
from hqp_verify.files.text import Row
from hqp_verify.model.arrays import Integers
from hqp_verify.model.design import MAX_CATEGORIES, Design
from hqp_verify.model.errors import InputError, InputNote
from hqp_verify.model.results import Readable
from hqp_verify.model.storage import PathLike

_GROUPED = re.compile(r"[1-9]\d{0,2}([,. '’\u00a0\u202f]\d{3})+")


@dataclass(frozen=True, repr=False, eq=False)
class PooledData(Readable):
    """A design and its histograms, row for row, with the names of all three axes."""

    A: Design
    h: Integers
    pools: list[str]
    items: list[str]
    categories: list[str]

    def __str__(self) -> str:
        sizes = len(self.pools), len(self.items), len(self.categories)
        return "{:,} pools, {:,} items, {} categories".format(*sizes)


def read_pooled_data(pools: PathLike, counts: PathLike, encoding: str | None = None) -> PooledData:
    """Read and match the two files (CSV, TSV, xlsx, npy or npz), and check that they can agree."""
    sheet = _counts_sheet(counts, encoding)
    rows = [(k, [clean(cell) for cell in cells]) for k, cells in sheet.rows]
    design = read_pools(pools, encoding, {cells[0] for _, cells in rows})
    categories, names, body = _layout(sheet, rows, design)
    order = _match(sheet, design, names, [k for k, _ in body])
    pool_names = design.names or names or numbered(len(body))
    h = np.zeros((design.design.shape[0], len(categories)), np.int64)
    for k, (a, row) in enumerate(zip(order, body, strict=True)):
        name = names[k] if names else pool_names[a or 0]
        cells = sheet.fitted(row, name)[bool(names) :]
        size = 0 if a is None else int(design.design.sizes[a])
        values = _counts(sheet, row[0], name, dict(zip(categories, cells, strict=True)), size)
        if a is None and any(values):
            raise sheet.error(row[0], f"unmatched name: {design.path} has no such pool", name)
        if sum(values) != size:
            message = f"the counts add up to {sum(values)}, but the pool has {size} items"
            raise sheet.error(row[0], f"{message} in {design.path}", name)
        if a is not None:
            h[a] = values
    return PooledData(design.design, h, pool_names, design.items, categories)


def _counts_sheet(path: PathLike, encoding: str | None) -> Sheet:
    table = open_table(path, "counts", encoding)
    if isinstance(table, Sheet):
        return table
    if not table.size or table.shape[1] > MAX_CATEGORIES + 1:
        raise InputError(f"{path} must have 2 to {MAX_CATEGORIES} columns, not shape {table.shape}")
    rows = [(k, [str(+value) for value in row]) for k, row in enumerate(table.tolist(), 1)]
    return Sheet(Path(path), rows[:1], iter(rows), table.shape[1])


def _layout(
    sheet: Sheet, rows: list[Row], pools: Pools
) -> tuple[list[str], list[str] | None, list[Row]]:
    """The categories, the pools' names if any, and the rows of counts.

    Counts are numbers, and so may names be. What is known of the pools tells them apart.
    """
    top_row, top = sheet.sample[0]
    d = len(top) - 1
    worded = sum(number(cell) is None for cell in top[1:] if cell)
    short = len(top) == sheet.width - 1 and worded == d and number(top[0]) is None
    corner = not short and heads_pools(top[0])
    enumerated = top in (numbered(d + 1), numbered(d + 1, 0))
    is_a_pool = top[0] in (pools.names or ())
    has_header = (
        corner
        or (2 * worded > d and not is_a_pool)
        or (
            len(rows) == pools.design.shape[0] + 1
            and not is_a_pool
            and (enumerated or number(top[0]) is None)
        )
    )
    body = rows[has_header:]
    if not body:
        raise InputError(f"{sheet.path} has a header but no counts")
    firsts = [cells[0] for _, cells in body]
    named = (
        short
        or corner
        or 2 * sum(number(cell) is None for cell in firsts) > len(firsts)
        or (sheet.width > 2 and _are_numeric_names(sheet, body, pools))
    )
    count = sheet.width - named
    if not 2 <= count <= MAX_CATEGORIES:
        raise InputError(f"{sheet.path} must have 2 to {MAX_CATEGORIES} categories, not {count}")
    categories = numbered(count)
    if has_header:
        categories = top if short else sheet.fitted(rows[0])[named:]
        sheet.check_names(categories, [top_row] * count, "category")
    if named:
        sheet.check_names(firsts, [k for k, _ in body], "pool")
    return categories, firsts if named else None, body


def _are_numeric_names(sheet: Sheet, body: list[Row], pools: Pools) -> bool:
    """Whether the totals fit the pools better without the first column than with it."""
    firsts = [cells[0] for _, cells in body]
    known = set(firsts).intersection(pools.names or ())
    total = int(pools.design.sizes.sum())
    first = sum(int(number(cell) or 0) for cell in firsts)
    rest = sum(int(number(cell) or 0) for _, cells in body for cell in cells[1:])
    mostly_distinct = 10 * len(set(firsts)) >= 9 * len(firsts)
    return (
        bool(known or not pools.names)
        and mostly_distinct
        and abs(rest - total) < abs(rest + first - total)
    )


def _match(
    sheet: Sheet, pools: Pools, names: list[str] | None, rows: list[int]
) -> list[int | None]:
    """For each row of counts, the index of its pool. A list of pairs omits its empty pools."""
    m = pools.design.shape[0]
    if names is None and pools.names is not None:
        # Pools that are numbered 0, 1, … or 1, 2, … name the rows of counts.
        numbers = numbered(len(rows), int("0" not in pools.names))
        if pools.from_pairs and set(pools.names) <= set(numbers):
            names = numbers
        elif pools.from_pairs:
            raise InputError(f"{sheet.path} needs a column of pool names, to match {pools.path}")
    if names is None or pools.names is None:
        if len(rows) != m:
            raise InputError(f"{sheet.path} has {len(rows)} pools, but {pools.path} has {m}")
        if names or pools.names:
            note = "only one of the two files names its pools, so they were matched in order"
            warnings.warn(note, InputNote, stacklevel=3)
        return list(range(m))
    index = {name: a for a, name in enumerate(pools.names)}
    missing = set(index).difference(names)
    for name, row in zip(names, rows, strict=True):
        if name not in index and (missing or not pools.from_pairs):
            raise sheet.error(row, f"unmatched name: {pools.path} has no such pool", name)
    for name in sorted(missing, key=index.__getitem__)[:1]:
        where = f"{pools.path}, row {pools.rows[index[name]]}, pool {name!r}"
        raise InputError(f"{where}: unmatched name: {sheet.path} has no counts for it")
    return [index.get(name) for name in names]


def _counts(sheet: Sheet, row: int, pool: str, cells: dict[str, str], size: int) -> list[int]:
    # "1,000" is a thousand or one. Only a pool that large can mean the first.
    grouped = [
        int(re.sub(r"\D", "", c)) if _GROUPED.fullmatch(c) else number(c) for c in cells.values()
    ]
    values = (
        grouped if sum(v or 0 for v in grouped) == size else [number(c) for c in cells.values()]
    )
    counts = []
    for (category, cell), value in zip(cells.items(), values, strict=True):
        if value is None or "%" in cell:
            problem = (
                f"is not a number: {cell!r}" if cell else "is empty or missing; write 0 for none"
            )
        elif value < 0:
            problem = f"is negative: {cell}"
        elif value.denominator != 1:
            problem = f"is fractional: {cell}"
        else:
            counts.append(int(value))
            continue
        raise sheet.error(row, f"the count of {category!r} {problem}", pool)
    return counts
