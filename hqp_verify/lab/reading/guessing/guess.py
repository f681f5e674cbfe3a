"""The one door to the guesser: from two tables to the data of their least doubtful reading."""

import numpy as np

from hqp_verify.errors import InputError, warn
from hqp_verify.files.roles.cells import numbered
from hqp_verify.files.tables import TableInFile
from hqp_verify.lab.reading.choices import LAYOUTS, Choices
from hqp_verify.lab.reading.data import PooledData, with_reading
from hqp_verify.lab.reading.guessing.choice import Contender, best_reading
from hqp_verify.lab.reading.guessing.counts import Counts
from hqp_verify.lab.reading.guessing.matched import Matched
from hqp_verify.lab.sequencing.model import Reads


def guess(designs: list[TableInFile], results: list[TableInFile], choices: Choices) -> PooledData:
    """Choose the least doubtful reading of the two files, or raise InputError with the cause."""
    try:
        best = best_reading(designs, results, choices, literally=True)
    except InputError as refusal:
        # What looks like a plain form may be another, such as a matrix that was turned over.
        try:
            best = best_reading(designs, results, choices, literally=False)
        except InputError:
            raise refusal from None
        if not best.counts or best.counts.match.how != "by name" or best.counts.absent:
            raise
    return _described(best, choices)


def _data(counts: Matched, choices: Choices) -> PooledData:
    """Assemble the design, the results and the names of a reading."""
    design, m, (h, rows, errors) = counts.pools.design, counts.pools.m, counts.results
    items, categories = counts.pools.items or numbered(design.n), choices.values
    if not np.array_equal(rows, range(m)):
        design = design.taken(rows[rows < m]).with_items_alone(rows[rows >= m] - m)
    results: object = h
    if isinstance(counts, Counts):
        categories = counts.categories or categories
        if counts.used.kind != "counts":
            results = Reads(*h.T) if counts.used.kind == "reads" else h[:, 0]
    names = [*counts.match.pools, *items]
    pools = [names[a] for a in rows]
    return PooledData(design, results, pools, items, categories, counts.left_out, None, errors)


def _described(best: Contender, choices: Choices) -> PooledData:
    """The data of a reading, with its account. A layout that was not obvious gets a note."""
    (design, result), layout, counts = best.tables, best.layout, best.counts
    assert layout and counts
    pools, how = counts.pools, f"{design} was read as {layout}"
    are_bare_pairs = layout.name == "pairs" and not (layout.doubts or layout.ignored)
    if not (choices.layout or layout.name == "matrix" or are_bare_pairs):
        warn(how)
    notes = [*dict.fromkeys([*getattr(design.open(), "notes", ()), *pools.notes, *counts.notes])]
    if pools.design.n == pools.m and counts.match.how != "by name":
        notes.append(f"{design.path} is square, and was read as {LAYOUTS[layout.name]}")
    ignored = [(design, layout.ignored + pools.ignored), (result, counts.ignored)]
    data = _data(counts, choices)
    return with_reading(data, layout.name, how, f"{result} was read as {counts}", ignored, notes)
