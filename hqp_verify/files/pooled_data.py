"""`read_pooled_data`: a design and its counts from a user's two files, and how they were read."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from hqp_verify.errors import InputError, InputNote
from hqp_verify.files.meaning.choice import Candidate, best_reading
from hqp_verify.files.meaning.pools import LAYOUTS, Choices
from hqp_verify.files.roles.cells import numbered
from hqp_verify.files.tables import listed, tables_in
from hqp_verify.model.aliases import Number
from hqp_verify.model.design import Design
from hqp_verify.model.setting import count_error_option
from hqp_verify.runtime.results import Readable
from hqp_verify.runtime.storage import PathLike

_MEMBERS_SHOWN = 40


@dataclass(frozen=True, repr=False)
class Reading(Readable):
    """How the two files were read, in words that can be checked against them."""

    items: int
    pools: int
    layout: str
    design: str
    counts: str
    first_pool: str
    first_members: list[str]
    first_counts: dict[str, float]
    ignored: list[str]
    notes: list[str]

    def __str__(self) -> str:
        return "\n".join(self._lines())

    def _lines(self) -> Iterator[str]:
        sizes = self.pools, self.items, len(self.first_counts)
        yield "Read {:,} pools, {:,} items, {} categories.".format(*sizes)
        yield f"  {self.design}."
        yield f"  {self.counts}."
        members = listed(self.first_members, _MEMBERS_SHOWN) or "nothing"
        counts = ", ".join(f"{count:g} {name!r}" for name, count in self.first_counts.items())
        yield f"  The first pool, {self.first_pool!r}, holds {members}. Its counts: {counts}."
        yield from (f"  {ignored}." for ignored in self.ignored)


@dataclass(frozen=True, repr=False, eq=False)
class PooledData(Readable):
    """A design and its histograms, row for row, with the names of all three axes.

    The pools named in `left_out` had no result, and are in neither. `reading` says what the
    rows and columns of the files were taken for.
    """

    A: Design
    h: Any
    pools: list[str]
    items: list[str]
    categories: list[str]
    left_out: list[str] = field(default_factory=list)
    reading: Reading | None = None

    def __str__(self) -> str:
        sizes = len(self.pools), len(self.items), len(self.categories)
        missing = f"; left out, with no result: {listed(self.left_out)}" if self.left_out else ""
        return "{:,} pools, {:,} items, {} categories".format(*sizes) + missing


def read_pooled_data(
    pools: PathLike,
    counts: PathLike,
    encoding: str | None = None,
    *,
    layout: str | None = None,
    pool_column: str | None = None,
    item_column: str | None = None,
    pools_sheet: str | None = None,
    counts_sheet: str | None = None,
    count_error: Number | None = None,
    count_column: str | None = None,
    counts_pool_column: str | None = None,
) -> PooledData:
    """Read and match a file of pools and a file of counts.

    The keywords settle what the files leave open. Each assumption gives an `InputNote`.

    Parameters
    ----------
    pools
        Which items are in which pools: CSV, TSV, xlsx, npy, npz or mat.
    counts
        Each pool's result.
    encoding
        The code page of a text file, such as "cp1250". Unicode is detected.
    layout
        How the pools are arranged, such as "matrix" or "pairs".
    pool_column
        The heading or number of the columns of `pools` that name a pool.
    item_column
        The same for an item.
    pools_sheet
        The sheet or array of `pools` to read.
    counts_sheet
        The same for `counts`.
    count_error
        If given, the counts may be any real numbers.
    count_column
        The columns of `counts` that hold counts.
    counts_pool_column
        The columns of `counts` that name a pool.

    Returns
    -------
    PooledData
        `A` and `h`, the names, and the `reading` for you to check.

    Examples
    --------
    >>> _ = Path("pools.csv").write_text("pool,item\\nP1,a\\nP1,b\\nP2,b\\nP2,c\\n")
    >>> _ = Path("counts.csv").write_text("pool,positives\\nP1,2\\nP2,1\\n")
    >>> hqp.read_pooled_data("pools.csv", "counts.csv").items
    ['a', 'b', 'c']
    """
    if layout is not None and layout not in LAYOUTS:
        raise InputError(f"the layout must be one of {', '.join(LAYOUTS)}, not {layout!r}")
    results = tables_in(counts, "counts", encoding, counts_sheet)
    designs = [t.sharing(results) for t in tables_in(pools, "pools", encoding, pools_sheet)]
    noisy = count_error_option(count_error) != 0
    choices = Choices(layout, pool_column, item_column, count_column, counts_pool_column, noisy)
    best = best_reading(designs, results, choices)
    assert best.counts
    (h, measured), found = best.counts.histograms, best.counts.pools
    names = np.array(best.counts.match.pools, object)
    items = found.items or numbered(found.design.n)
    reading = _reading(best, items)
    usual = layout or (reading.layout == "matrix" or (reading.layout == "pairs" and _is_bare(best)))
    for note in [*[reading.design] * (not usual), *reading.ignored, *reading.notes]:
        warnings.warn(note, InputNote, stacklevel=2)
    return PooledData(
        found.design.only(measured),
        h[measured],
        names[measured].tolist(),
        items,
        best.counts.categories,
        names[~measured].tolist(),
        reading,
    )


def _is_bare(best: Candidate) -> bool:
    """Whether the headings say which column is which, and there is no other."""
    return best.layout is not None and not (best.layout.doubts or best.layout.ignored)


def _reading(best: Candidate, items: list[str]) -> Reading:
    assert best.layout and best.counts
    counts, pools, (design, result) = best.counts, best.counts.pools, best.tables
    h, measured = counts.histograms
    a = int(measured.argmax())
    left_out = (design, best.layout.ignored + pools.ignored), (result, counts.ignored)
    notes = [*getattr(design.open(), "notes", ()), *pools.notes, *counts.notes]
    if pools.design.n == pools.m and counts.match.how != "by name":
        notes.append(f"{design.path} is square, and was read as {LAYOUTS[best.layout.name]}")
    return Reading(
        len(items),
        int(measured.sum()),
        best.layout.name,
        f"{design} was read as {best.layout}",
        f"{result} was read as {counts}",
        counts.match.pools[a],
        [items[i] for i in np.flatnonzero(pools.design.rows(a, a + 1)[0])],
        dict(zip(counts.categories, h[a].tolist(), strict=True)),
        [f"{table}: ignored {'; '.join(parts)}" for table, parts in left_out if parts],
        notes,
    )
