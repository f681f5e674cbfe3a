"""Finding detecting matrices among the pools of a design, in any order of its pools and items."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from hqp_verify.lab.recovery.answers import indicators
from hqp_verify.lab.recovery.parts import Contradiction, Study
from hqp_verify.model.arrays import Booleans, Floats, Integers
from hqp_verify.model.design import Design, design_of_entries, pack_rows
from hqp_verify.model.detecting import (
    LARGEST_DETECTING,
    MOST_GROUPED_TRANSFERS,
    base_of,
    detecting_matrix,
    pools_for,
    spelled_labels,
)

# Smaller ones are left to the search, which finishes them at once.
_FEWEST_ITEMS = 8
_MOST_ROUNDS, _ROUNDS_TO_SELECT = 60, 4
# With more transfers than this, the whole design is tried before it is split into groups.
_MOST_SPLIT = 100_000


def detected(study: Study) -> Booleans:
    """`allowed`, with the items of each detecting matrix settled. Raises Contradiction."""
    design, base = study.design, base_of(study.vectors)
    (m, n), sizes, allowed = design.shape, design.sizes, study.allowed
    # The pools of a detecting matrix differ widely in size, and those of most designs do not.
    if n > LARGEST_DETECTING or m < pools_for(n, base) - 1 or 3 * sizes.min() > 2 * sizes.max():
        return allowed
    allowed = allowed.copy()
    for pools, items, group in _groups(design, base):
        standard = detecting_matrix(group.n, base)
        own = _standard_pools(group, standard)
        if own is None or (orders := _as_standard(group.only(own), standard)) is None:
            continue
        labels = spelled_labels(group.n, study.h[pools[own][orders[0]]], study.vectors)
        if labels is None:
            raise Contradiction
        labels = labels[np.argsort(orders[1])]
        settled = indicators(labels, len(study.pi))
        misfits = replace(study, design=group, h=study.h[pools]).misfits(labels)
        if (settled & ~allowed[items]).any() or misfits.any():
            raise Contradiction
        allowed[items] = settled
    return allowed


def spare_pools(study: Study) -> int:
    """How many pools a design of detecting matrices has beyond theirs."""
    base, m = base_of(study.vectors), len(study.h)
    needed = {
        tuple(items[[0, -1]]): pools_for(len(items), base)
        for _, items, _ in _groups(study.design, base)
    }
    return max(0, m - sum(needed.values()))


def _groups(design: Design, base: int) -> Iterator[tuple[Integers, Integers, Design]]:
    """Yield the parts of a design that share no pool, and are large enough to be detecting."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    def may_be_one(sizes: Integers, n: int) -> bool:
        has_a_large_pool = 4 * sizes.max(initial=0) >= n
        return n >= _FEWEST_ITEMS and has_a_large_pool and len(sizes) >= pools_for(n, base)

    m, n = design.shape
    if design.sizes.sum() > _MOST_SPLIT and may_be_one(design.sizes, n):
        yield np.arange(m), np.arange(n), design
        # Only a few large groups could pass for one, and their largest pools hold under half.
        if 2 * design.sizes.max() >= n:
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
        if may_be_one(design.sizes[pools], len(items)):
            within = np.searchsorted(pools, a[entries]), np.searchsorted(items, i[entries])
            yield pools, items, design_of_entries(*within, (len(pools), len(items)))


def _standard_pools(design: Design, standard: Design) -> Booleans | None:
    """Pick out the pools that could be the standard matrix's, leaving any further ones.

    Pools are classed by size. A class that is no larger here than there holds no further pool.
    Those classes tell the items apart, and the items then split the other classes.
    """
    m, rng = design.shape[0], np.random.default_rng(0)
    keys: Any = np.concatenate([design.sizes, standard.sizes])[:, None]
    for remaining in reversed(range(_ROUNDS_TO_SELECT)):
        classes = np.unique(keys, axis=0, return_inverse=True)[1].ravel()
        ours, theirs = (np.bincount(c, minlength=classes.max() + 1) for c in np.split(classes, [m]))
        if (ours < theirs).any():
            return None
        if not remaining or (ours == theirs)[theirs > 0].all():
            break
        weights = (rng.integers(2**31, size=len(ours)) * (ours == theirs)).astype(float)[classes]
        of_items = np.concatenate(
            [_to_items(design, weights[:m]), _to_items(standard, weights[m:])]
        )
        ranks = np.unique(of_items, return_inverse=True)[1]
        scrambled = rng.integers(2**31, size=len(of_items))[ranks]
        halves = zip((design, standard), np.split(scrambled.astype(float), 2), strict=True)
        keys = np.column_stack([classes, np.concatenate([_to_pools(*half) for half in halves])])
    # Pools that still tie are repeats, of which the first will do.
    order = np.argsort(classes[:m], kind="stable")
    place = np.arange(m) - np.searchsorted(classes[order], classes[order])
    return np.asarray((place < theirs[classes[order]])[np.argsort(order)])


def _to_items(design: Design, weights: Floats) -> Floats:
    totals, done = np.zeros(design.n), 0
    for block in design.row_blocks():
        totals += weights[done : done + len(block)] @ block
        done += len(block)
    return totals


def _to_pools(design: Design, weights: Floats) -> Floats:
    return np.concatenate([block @ weights for block in design.row_blocks()])


def _as_standard(design: Design, standard: Design) -> tuple[Integers, Integers] | None:
    """The orders of its pools and items in which it is the standard matrix, checked bit by bit."""
    if design.offsets is None and np.array_equal(design.words, standard.words):
        return np.arange(design.shape[0]), np.arange(design.n)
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
        of_items = _to_items(design, weights[ranks])
        if ranks.max() + 1 == len(ranks):
            break
        by_item = weights[np.unique(of_items, return_inverse=True)[1]]
        of_pools = _to_pools(design, by_item)
        keys = np.column_stack([ranks, of_pools])
        _, ranks, counts = np.unique(keys, axis=0, return_inverse=True, return_counts=True)
        if len(counts) == distinct:
            ranks[np.argmax(counts[ranks] * len(ranks) - ranks)] = distinct
        distinct = ranks.max() + 1
    return ranks.astype(float), of_items
