"""The POOLS file: a 0/1 matrix or a list of pairs, streamed into the packed form."""

import array
import itertools
import re
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from hqp_verify.files.sheets import Sheet, clean, heads_pools, number, numbered, open_table
from hqp_verify.files.text import Row
from hqp_verify.model.design import Design, as_design, pack_rows
from hqp_verify.model.errors import InputError
from hqp_verify.model.memory import require_memory
from hqp_verify.model.progress import track
from hqp_verify.model.storage import PathLike

_WORDS = {
    **dict.fromkeys(("true", "yes", "y", "t", "wahr", "vrai", "verdadero"), 1),
    **dict.fromkeys(("false", "no", "n", "f", "falsch", "faux", "falso"), 0),
}
_ITEM_HEADING = re.compile(
    r"(item|sample|individual|member|specimen|subject)s?([ _.-]?(id|name))?", re.I
)


@dataclass(frozen=True)
class Pools:
    """A design with its names, where the file has them, and the row where each pool stands."""

    path: Path
    design: Design
    names: list[str] | None
    items: list[str]
    rows: list[int]
    from_pairs: bool = False


def read_pools(path: PathLike, encoding: str | None, known_names: Collection[str]) -> Pools:
    """`known_names` is the first column of COUNTS. It tells a first pair from a header."""
    table = open_table(path, "pools", encoding)
    if not isinstance(table, Sheet):
        return _from_array(Path(path), table)
    (_, top), *below = table.sample
    for k, heading in enumerate(top):
        if k and _ITEM_HEADING.fullmatch(heading) and (table.width == 2 or _has_names(below, k)):
            return _from_pairs(table, 1, k)
    if table.width == 2 and _has_names(below, 1):
        recurs = top[0] in known_names or any(cells[0] == top[0] for _, cells in below)
        has_header = heads_pools(top[0]) or not (recurs or number(top[0]) is not None)
        return _from_pairs(table, int(has_header), 1)
    return _from_matrix(table)


def _has_names(rows: list[Row], column: int) -> bool:
    return any(_bit(cells[column]) is None for _, cells in rows if column < len(cells))


def _from_array(path: Path, matrix: Any) -> Pools:
    try:
        design = as_design(matrix)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return Pools(path, design, None, numbered(design.n), list(range(1, design.shape[0] + 1)))


def _bit(cell: str) -> int | None:
    cell = clean(cell)
    # "001" is a name, not the number 1.
    value = None if re.match(r"0\d", cell) or "%" in cell else number(cell)
    return int(value) if value is not None and value in (0, 1) else _WORDS.get(cell.lower())


def _look_like_names(cells: list[str]) -> bool:
    """Names, as opposed to bits with a few mistakes among them."""
    others = [cell for cell in cells if cell and _bit(cell) is None]
    if all(number(cell) is not None for cell in others):
        return len(set(cells)) == len(cells) and len(others) >= max(1, len(cells) - 2)
    return 2 * len(others) >= len(cells)


def _from_matrix(sheet: Sheet) -> Pools:
    top_row, top = sheet.sample[0]
    # R leaves out the corner, so its header is one cell short.
    short = len(top) == sheet.width - 1 and _look_like_names(top)
    corner = not short and heads_pools(top[0]) and (bool(top[0]) or len(set(top)) == len(top))
    has_header = short or corner or _look_like_names(top[1:] or top)
    body = sheet.sample[has_header:]
    if not body:
        raise InputError(f"{sheet.path} has a header but no pools")
    named = short or corner or _look_like_names([cells[0] for _, cells in body])
    n = sheet.width - named
    if n == 0:
        raise InputError(f"{sheet.path} has no columns of 0s and 1s: is its separator unusual?")
    items = numbered(n)
    if has_header:
        items = top if short else sheet.fitted(sheet.sample[0])[named:]
        sheet.check_names(items, [top_row] * n, "item")
    require_memory(sheet.path.stat().st_size / 8, f"reading {sheet.path}")
    packed, names, rows = bytearray(), list[str](), list[int]()
    spellings = {"0": 0, "1": 1}
    for row in track(itertools.islice(sheet.rows, has_header, None), f"Reading {sheet.path.name}"):
        name = clean(row[1][0]) if named else str(len(rows) + 1)
        cells = sheet.fitted(row, name)[named:]
        for cell in set(cells).difference(spellings):
            if (bit := _bit(cell)) is None:
                problem = f"has {clean(cell)!r}" if clean(cell) else "is empty or missing"
                message = f"the cell of item {items[cells.index(cell)]!r} {problem}; write 0 or 1"
                raise sheet.error(row[0], message, name)
            spellings[cell] = bit
        bits = np.frombuffer(bytes(map(spellings.__getitem__, cells)), np.uint8)
        packed += pack_rows(bits[None]).tobytes()
        names.append(name)
        rows.append(row[0])
    sheet.check_names(names, rows, "pool")
    words = np.frombuffer(packed, "<u8").reshape(len(rows), -1).T.copy()
    return Pools(sheet.path, Design(words, n), names if named else None, items, rows)


def _from_pairs(sheet: Sheet, header_rows: int, item_column: int) -> Pools:
    pools: dict[str, int] = {}
    items: dict[str, int] = {}
    first_rows: list[int] = []
    entries = array.array("i")
    for row in track(itertools.islice(sheet.rows, header_rows, None), f"Reading {sheet.path.name}"):
        cells = sheet.fitted(row)
        pool, item = clean(cells[0]), clean(cells[item_column])
        if not item:
            raise sheet.error(row[0], "the item is missing", pool)
        i = items.setdefault(item, len(items))
        # A row without a pool declares an item that is in none.
        if pool:
            if pool not in pools:
                pools[pool] = len(pools)
                first_rows.append(row[0])
            entries.extend((pools[pool], i, row[0]))
    if not pools:
        raise InputError(f"{sheet.path} has a header but no pools")
    m, n = len(pools), len(items)
    require_memory(m * (n / 8 + 8), f"the {m:,} pools and {n:,} items of {sheet.path}")
    a, i_of, row_of = np.frombuffer(entries, np.intc).reshape(-1, 3).T
    words = np.zeros((-(-n // 64), m), np.uint64)
    np.bitwise_or.at(words, (i_of // 64, a), np.uint64(1) << (i_of % 64).astype(np.uint64))
    design = Design(words, n)
    if design.sizes.sum() < len(a):
        firsts = np.unique(a.astype(np.int64) * n + i_of, return_index=True)[1]
        k = np.setdiff1d(np.arange(len(a)), firsts)[0]
        message = f"duplicate pair: item {list(items)[i_of[k]]!r} is already in this pool"
        raise sheet.error(int(row_of[k]), message, list(pools)[a[k]])
    return Pools(sheet.path, design, list(pools), list(items), first_rows, from_pairs=True)
