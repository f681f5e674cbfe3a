"""The plain forms of the manual, read literally. A file that needs any judgement is not plain."""

import re
from array import array
from collections.abc import Iterator
from typing import Any

import numpy as np

from hqp_verify.errors import InputError
from hqp_verify.files.grid.sheets import clean, trimmed
from hqp_verify.files.roles.cells import are_distinct
from hqp_verify.files.tables import TableInFile
from hqp_verify.lab.reading.choices import Choices, layout_text
from hqp_verify.lab.reading.data import PooledData, one_column_notes, with_reading
from hqp_verify.lab.reading.names import column_titles, spelling
from hqp_verify.lab.sequencing.model import Reads
from hqp_verify.lab.sheets import PICKS_HEADINGS
from hqp_verify.model.arrays import Integers
from hqp_verify.model.design import MAX_DECODED_CATEGORIES, Design, design_of_entries, pack_rows
from hqp_verify.runtime.memory import require_memory
from hqp_verify.runtime.progress import track

PAIRS, LISTS = (["pool", "item"], PICKS_HEADINGS[:2], PICKS_HEADINGS), ["item", "pools"]
# Where each layout has the names of its pools, and those of its items.
PLACES = {
    "matrix": ("in 'pool'", "in the header"),
    "pairs": ("in 'pool'", "in 'item'"),
    "pools-of-each-item": ("in 'pools'", "in 'item'"),
}
_Rows = Iterator[list[str]]
_Named = tuple[Design, list[str], list[str]]  # with the names of its pools, and of its items


def read_plainly(design: TableInFile, result: TableInFile, choices: Choices) -> PooledData:
    """Read a design and its results. Raises InputError unless both are plain, and agree in full."""
    (corner, *columns), results = _opened(result)
    _require(corner == "pool" and len(columns) <= MAX_DECODED_CATEGORIES and not choices.columns)
    numbers = {}
    for name, *cells in ([*map(clean, row)] for row in results):
        are_whole = all(re.fullmatch("[0-9]{1,8}", cell) for cell in cells)
        _require(name and name not in numbers and len(cells) == len(columns) and are_whole)
        numbers[name] = [*map(int, cells)]

    headings, rows = _opened(design)
    require_memory(design.path.stat().st_size / 8, f"reading {design.path}")
    layout = "pairs" if headings in PAIRS else "matrix"
    if headings == LISTS:
        layout = "pools-of-each-item"
    _require(choices.layout in (None, layout) and headings[-1] not in columns)
    A, pools, items = _matrix(headings, rows) if layout == "matrix" else _listed(headings, rows)
    _require(sorted(pools) == sorted(numbers) and all(items) and not oddly_everywhere(A))

    kind, categories, h = _meaning(columns, np.array([numbers[a] for a in pools]), A.sizes, choices)
    ignored = [f"the column {name!r}" for name in headings[2:] if layout == "pairs"]
    return with_reading(
        PooledData(A, h, pools, items, categories),
        layout,
        f"{design} was read as {layout_text(layout, *PLACES[layout])}",
        f"{result} was read as a row for each pool, with pools in 'pool' and {kind} in "
        f"{column_titles([*map(repr, columns)])}, matched by name",
        [(design, ignored)],
        one_column_notes("positive", "negative", h[:, 1]) if columns == ["positives"] else [],
    )


def _require(condition: object) -> None:
    if not condition:
        raise InputError("these files are not plain")


def _opened(table: TableInFile) -> tuple[list[str], _Rows]:
    rows = (cells for _, cells in track(table.rows(), f"Reading {table.path.name}") if any(cells))
    headings = trimmed(next(rows, []))
    _require(len(headings) > 1 and are_distinct(headings))
    return headings, rows


def _matrix(headings: list[str], rows: _Rows) -> _Named:
    """Read a row of 0 and 1 for each pool."""
    (corner, *items), pools, packed = headings, [], bytearray()
    for name, *cells in rows:
        _require(corner == "pool" and len(cells) == len(items) and set(cells) <= {"0", "1"})
        pools.append(clean(name))
        packed += pack_rows(np.frombuffer("".join(cells).encode(), np.uint8)[None] & 1).tobytes()
    _require(pools and len(items) > 1)
    A = Design(np.frombuffer(packed, "<u8").reshape(len(pools), -1).T.copy(), len(items))
    # A column such as "plate" may be 1 throughout.
    everywhere = [items[i] for i in np.flatnonzero(A.pools_of_each_item == len(pools))]
    _require(all(re.search(r"\d", item) for item in everywhere))
    return A, pools, items


def _listed(headings: list[str], rows: _Rows) -> _Named:
    """Read a row for each pair of a pool and an item, or a row for each item with its pools."""
    pools, items, entries = dict[str, int](), dict[str, int](), array("i")
    for row in rows:
        item, *own = trimmed(row[::-1] if headings[0] == "pool" else row) or [""]
        _require(item not in items if headings == LISTS else len(own) + 1 == len(headings))
        items.setdefault(item, len(items))
        for pool in own if headings == LISTS else own[:1]:
            entries.extend((pools.setdefault(pool, len(pools)), items[item]))
    a, i = np.reshape(entries, (-1, 2)).T
    # With one row for each name of the first column, the cells beside it may be lists.
    firsts = pools if headings[0] == "pool" else items
    _require(pools and (headings == LISTS or len(a) > len(firsts)))
    # Two names that are spelled alike may be one, and "total" may head a row of totals.
    _require(len({("total",), *map(spelling, items)}) == len(items) + 1)
    require_memory(len(pools) * (len(items) / 8 + 8), "this design")
    A = design_of_entries(a, i, (len(pools), len(items)))
    _require(A.sizes.sum() == len(a))
    return A, [*pools], [*items]


def oddly_everywhere(A: Design) -> set[int]:
    """The items that are in every pool, of four or more, though most are in half or fewer."""
    m, joined = A.shape[0], A.pools_of_each_item
    is_odd = m >= 4 and 2 * np.median(joined) <= m
    return set(np.flatnonzero(joined == m).tolist()) if is_odd else set()


def _meaning(
    columns: list[str], numbers: Integers, sizes: Integers, choices: Choices
) -> tuple[str, list[str], Any]:
    """Say what kind of results these columns hold, name the categories, and give the results."""
    if columns == ["alt", "depth"]:
        alt, depth = numbers.T
        _require(not choices.error_is_given and depth.all() and (depth != sizes).any())
        return "reads", choices.values, Reads(alt, depth)
    if choices.sums:
        sums = numbers[:, 0].astype(float)
        _require(columns == ["sum"] and choices.sums.lattice.holds(sums, sizes).all())
        return "sums", choices.values, sums
    if columns == ["positives"]:
        columns, numbers = ["negative", "positive"], np.hstack([sizes[:, None] - numbers, numbers])
    else:
        # A column of zeros adds up with anything, so it need not be a category.
        _require(len(columns) > 1 and numbers.any(axis=0).all())
    _require(numbers.min() >= 0 and (numbers.sum(axis=1) == sizes).all())
    return "counts", columns, numbers.astype(float) if choices.noisy else numbers
