"""Finding detecting matrices in a design, whatever the order of its pools and items."""

from collections.abc import Iterator

import numpy as np

from hqp_verify.model.arrays import Booleans, Floats, Integers
from hqp_verify.model.design import Design, design_of_entries, pack_rows
from hqp_verify.model.detecting import (
    LARGEST_DETECTING,
    MOST_GROUPED_TRANSFERS,
    detecting_matrix,
    pools_for,
    spelled_labels,
)
from hqp_verify.recovery.answers import indicators
from hqp_verify.recovery.parts import Contradiction

# Smaller ones are left to the search, which finishes them at once.
_FEWEST_ITEMS = 8
_MOST_ROUNDS = 60


def detected(design: Design, h: Integers, allowed: Booleans) -> Booleans:
    """`allowed`, with the items of each detecting matrix settled. Raises Contradiction."""
    (m, n), sizes = design.shape, design.sizes
    # The pools of a detecting matrix differ widely in size, and those of most designs do not.
    if n > LARGEST_DETECTING or m < pools_for(n) - 1 or 3 * sizes.min() > 2 * sizes.max():
        return allowed
    allowed = allowed.copy()
    for pools, items, group in _groups(design):
        if (orders := _as_standard(group)) is None:
            continue
        labels = spelled_labels(group.n, h[pools[orders[0]]])
        if labels is None:
            raise Contradiction
        settled = indicators(labels[np.argsort(orders[1])], h.shape[1])
        if (settled & ~allowed[items]).any() or group.misfits(h[pools], settled.argmax(1)).any():
            raise Contradiction
        allowed[items] = settled
    return allowed


def _groups(design: Design) -> Iterator[tuple[Integers, Integers, Design]]:
    """The parts that share no pool, and have as many pools as a detecting matrix would."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    m, n = design.shape
    if m == pools_for(n) and n > _FEWEST_ITEMS**2:
        yield np.arange(m), np.arange(n), design
        return
    if design.sizes.sum() > MOST_GROUPED_TRANSFERS:
        return
    a, i = design.entries(np.ones(n, bool))
    graph = coo_array((np.ones(len(a), bool), (a, m + i)), (m + n, m + n))
    count, part = connected_components(graph, directed=False)
    by_part = (
        np.split(np.argsort(key, kind="stable"), np.bincount(key, minlength=count).cumsum()[:-1])
        for key in (part[:m], part[m:], part[a])
    )
    for pools, items, entries in zip(*by_part, strict=True):
        if len(items) >= _FEWEST_ITEMS and len(pools) == pools_for(len(items)):
            within = np.searchsorted(pools, a[entries]), np.searchsorted(items, i[entries])
            yield pools, items, design_of_entries(*within, (len(pools), len(items)))


def _as_standard(design: Design) -> tuple[Integers, Integers] | None:
    """The orders of its pools and items in which it is `detecting_matrix`, checked bit by bit."""
    standard = detecting_matrix(design.n)
    if design.offsets is None and np.array_equal(design.words, standard.words):
        return np.arange(design.shape[0]), np.arange(design.n)
    if not np.array_equal(np.sort(design.sizes), np.sort(standard.sizes)):
        return None
    pools, items = (
        np.argsort(ours)[np.argsort(np.argsort(theirs))]
        for ours, theirs in zip(_signatures(design), _signatures(standard), strict=True)
    )
    rows = (pack_rows(design.rows(a, a + 1)[:, items])[:, 0] for a in pools)
    return (pools, items) if all(map(np.array_equal, rows, standard.words.T)) else None


def _signatures(design: Design) -> tuple[Floats, Floats]:
    """Numbers for the pools and items that depend on their neighbours, but not on their order.

    Pools that stay tied are alike under a symmetry of the matrix, so one of them is singled out.
    """
    weights = np.random.default_rng(0).integers(2**31, size=2 * max(design.shape)).astype(float)
    ranks, distinct = np.unique(design.sizes, return_inverse=True)[1], 0
    for _ in range(_MOST_ROUNDS):
        of_items, done = np.zeros(design.n), 0
        for block in design.row_blocks():
            of_items += weights[ranks[done : done + len(block)]] @ block
            done += len(block)
        if ranks.max() + 1 == len(ranks):
            break
        by_item = weights[np.unique(of_items, return_inverse=True)[1]]
        of_pools = np.concatenate([block @ by_item for block in design.row_blocks()])
        keys = np.column_stack([ranks, of_pools])
        _, ranks, counts = np.unique(keys, axis=0, return_inverse=True, return_counts=True)
        if len(counts) == distinct:
            ranks[np.argmax(counts[ranks] * len(ranks) - ranks)] = distinct
        distinct = ranks.max() + 1
    return ranks.astype(float), of_items
