"""`read_pooled_data`: a design and its counts from a user's two files, and how they were read."""

from __future__ import annotations

from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

from hqp_verify.errors import InputError, warn
from hqp_verify.files.roles.cells import numbered
from hqp_verify.files.tables import Table, listed, tables_in
from hqp_verify.lab.reading.guessing.choice import guess
from hqp_verify.lab.reading.guessing.counts import Counts
from hqp_verify.lab.reading.guessing.literal import Understood, read_plainly
from hqp_verify.lab.reading.guessing.matched import Matched
from hqp_verify.lab.reading.guessing.pools import LAYOUTS, Choices
from hqp_verify.lab.reading.vcf import Variants, is_vcf
from hqp_verify.lab.sequencing.model import DOSAGES, Reads
from hqp_verify.model.aliases import Number, Values
from hqp_verify.model.arrays import Floats
from hqp_verify.model.design import Design
from hqp_verify.model.measurements.sums import Sums, checked_sums
from hqp_verify.model.numbers import brief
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
    categories: int

    def __str__(self) -> str:
        members = listed(self.first_members, _MEMBERS_SHOWN) or "nothing"
        counts = ", ".join(f"{count:g} {name!r}" for name, count in self.first_counts.items())
        first = f"The first pool, {self.first_pool!r}, holds {members}"
        first += f". Its counts: {counts}" if counts else ""
        sizes = f"Read {self.pools:,} pools, {self.items:,} items, {self.categories} categories"
        return ".\n  ".join([sizes, self.design, self.counts, first, *self.ignored]) + "."


@dataclass(frozen=True, repr=False, eq=False)
class PooledData(Readable):
    """A design and its histograms, row for row, with the names of all three axes.

    The pools named in `left_out` had no result, and are in neither. `reading` says what the
    rows and columns of the files were taken for.

    `h` may instead hold sums, or `Reads`. A pool has a row for each of its results, and a retest
    has a row under its item's name. `count_error` holds each result's error, if the file gives it.
    """

    A: Design
    h: Any
    pools: list[str]
    items: list[str]
    categories: list[str]
    left_out: list[str] = field(default_factory=list)
    reading: Reading | None = None
    count_error: Floats | None = None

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
    values: Values | None = None,
    rest: str | None = None,
) -> PooledData:
    """Read and match a file of pools and a file of counts.

    The keywords settle what the files leave open. Each assumption gives an `InputNote`.

    Parameters
    ----------
    pools
        Which items are in which pools: text, Markdown, LaTeX, xlsx, npy, npz or mat.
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
    values
        A number for each category. `counts` then holds each pool's sum, or its reads.
    rest
        The name of a category with no column. It takes each pool's other items, and comes first.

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
    sums = None if values is None else checked_sums(values)
    choices = Choices(
        layout,
        pool_column,
        item_column,
        count_column,
        counts_pool_column,
        rest,
        noisy=count_error_option(count_error) != 0,
        error_is_given=count_error is not None,
        lattice=None if sums is None else sums.lattice,
    )
    if is_vcf(Path(counts)):
        raise InputError(f"{counts} is a VCF, with many sites: give it to the command `decode`")
    results = tables_in(counts, "counts", encoding, counts_sheet)
    return _read(tables_in(pools, "pools", encoding, pools_sheet), results, choices, sums)


def read_design_for(
    variants: Variants,
    pools: PathLike,
    sums: Sums,
    encoding: str | None,
    pools_sheet: str | None,
    choices: Choices,
) -> PooledData:
    """The design of the pools that a VCF names. `h` has the VCF's column for each of its rows."""
    names = Table(variants.path, "counts", "", variants.sites, pools=variants.pools)
    return _read(tables_in(pools, "pools", encoding, pools_sheet), [names], choices, sums)


def _read(
    designs: list[Table], results: list[Table], choices: Choices, sums: Sums | None
) -> PooledData:
    """Read plain forms literally, leave any other to the guesser, and warn of what was assumed."""
    if choices.layout is not None and choices.layout not in LAYOUTS:
        raise InputError(f"the layout must be one of {', '.join(LAYOUTS)}, not {choices.layout!r}")
    plainly = len(designs) == len(results) == 1 and read_plainly(designs[0], results[0], choices)
    found = plainly or guess(designs, results, choices)
    reading = _reading(found, sums)
    are_bare_pairs = reading.layout == "pairs" and not (found.layout.doubts or found.layout.ignored)
    usual = choices.layout or reading.layout == "matrix" or are_bare_pairs
    for note in [*([] if usual else [reading.design]), *reading.ignored, *reading.notes]:
        warn(note)
    return _data(found.counts, sums, reading)


def _items(counts: Matched) -> list[str]:
    return counts.pools.items or numbered(counts.pools.design.n)


def _categories(counts: Matched, sums: Sums | None) -> list[str]:
    """Name the categories. Sums and reads name none, so those are called by their values."""
    named = counts.categories if isinstance(counts, Counts) else []
    return named or [brief(Fraction(v)) for v in (sums.values if sums else DOSAGES)]


def _data(counts: Matched, sums: Sums | None, reading: Reading) -> PooledData:
    """Assemble the design, the results and the names of the chosen reading."""
    design, items = counts.pools.design, _items(counts)
    (h, rows, errors), m = counts.results, counts.pools.m
    if not np.array_equal(rows, range(m)):
        design = design.taken(rows[rows < m]).with_items_alone(rows[rows >= m] - m)
    kind = counts.used.kind if isinstance(counts, Counts) else None
    names = [*counts.match.pools, *items]
    return PooledData(
        design,
        Reads(*h.T) if kind == "reads" else h[:, 0] if kind == "sum" else h,
        [names[a] for a in rows],
        items,
        _categories(counts, sums),
        counts.left_out,
        reading,
        errors,
    )


def _reading(found: Understood, sums: Sums | None) -> Reading:
    """Describe the chosen reading for the user, with its first pool as an example."""
    (design, result, layout, counts), pools = found, found.counts.pools
    (h, rows, _), items = counts.results, _items(counts)
    a = min(int(rows[0]), pools.m - 1)
    first, left_out = {}, [(design, layout.ignored + pools.ignored)]
    if isinstance(counts, Counts):
        names = {"sum": ["sum"], "reads": ["alt", "depth"]}.get(counts.used.kind, counts.categories)
        first = dict(zip(names, h[0].tolist(), strict=True))
        left_out.append((result, counts.ignored))
    notes = [*dict.fromkeys([*getattr(design.open(), "notes", ()), *pools.notes, *counts.notes])]
    if pools.design.n == pools.m and counts.match.how != "by name":
        notes.append(f"{design.path} is square, and was read as {LAYOUTS[layout.name]}")
    return Reading(
        len(items),
        len(set(rows.tolist())),
        layout.name,
        f"{design} was read as {layout}",
        f"{result} was read as {counts}",
        counts.match.pools[a],
        [items[i] for i in np.flatnonzero(pools.design.rows(a, a + 1)[0])],
        first,
        [f"{table}: ignored {'; '.join(parts)}" for table, parts in left_out if parts],
        notes,
        len(_categories(counts, sums)),
    )
