"""What `read_pooled_data` returns: a design, its results, and an account of how they were read."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from hqp_verify.files.tables import TableInFile, listed
from hqp_verify.lab.sequencing.model import Reads
from hqp_verify.model.arrays import Floats, Results
from hqp_verify.model.design import Design
from hqp_verify.runtime.results import Readable, Row, by_column, rows_of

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


def _columns(data: PooledData) -> dict[str, Any]:
    """The results, under the headings that they have in a plain file."""
    if isinstance(data.h, Reads):
        return {"alt": data.h.alt, "depth": data.h.total}
    if data.h.ndim == 1:
        return {"sum": data.h}
    return dict(zip(data.categories, data.h.T, strict=True))


@rows_of.register
def _rows(data: PooledData) -> Iterable[Row]:
    results = by_column(**(vars(data.h) if isinstance(data.h, Reads) else _columns(data)))
    return ({"pool": name} | row for name, row in zip(data.pools, results, strict=True))


def with_reading(
    data: PooledData,
    layout: str,
    design: str,
    counts: str,
    ignored: list[tuple[TableInFile, list[str]]],
    notes: list[str],
) -> PooledData:
    """Add the account of these data, in which their first pool is the example."""
    reading = Reading(
        len(data.items),
        len(set(data.pools)),
        layout,
        design,
        counts,
        data.pools[0],
        [data.items[i] for i in np.flatnonzero(data.A.rows(0, 1)[0])],
        {name: column[0].item() for name, column in _columns(data).items()},
        [f"{table}: ignored {'; '.join(parts)}" for table, parts in ignored if parts],
        notes,
        len(data.categories),
    )
    return replace(data, reading=reading)


def one_column_notes(counted: str, rest: str, counts: Results) -> list[str]:
    """Say what is assumed of a single column of counts."""
    notes = [f"the one column counts {counted!r}; the rest of each pool is {rest!r}"]
    if np.isin(counts, (0, 1)).all():
        notes.append(
            "it holds only 0 and 1, which are read as counts, not as yes/no results: 1 "
            "means exactly one. If it means one or more, these labels cannot be relied on"
        )
    return notes
