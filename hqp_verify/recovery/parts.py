"""What the counts force, and the independent parts that are left. All in integers."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hqp_verify.model.arrays import Booleans, Integers
from hqp_verify.model.design import Design, as_design


class Contradiction(Exception):
    """It is proved that no labelling fits."""


@dataclass(frozen=True, eq=False)
class Part:
    """Some items, the counts that they must supply, and the categories still open to each.

    Entry k says that pool `pools[k]` holds item `members[k]`, both numbered within the part.
    Entries are sorted by pool. `items` gives the items' numbers in the whole design.
    """

    items: Integers
    pools: Integers
    members: Integers
    h: Integers
    allowed: Booleans

    @property
    def sizes(self) -> Integers:
        return np.bincount(self.pools, minlength=len(self.h))

    @property
    def matrix(self) -> Any:
        from scipy import sparse

        starts = np.searchsorted(self.pools, np.arange(len(self.h) + 1))
        entries = np.ones(len(self.pools), np.int64), self.members.copy(), starts
        return sparse.csr_array(entries, shape=(len(self.h), len(self.items)))

    @property
    def design(self) -> Design:
        return as_design(self.matrix)

    def misfits(self, labels: Integers) -> Booleans:
        """The pools whose counts these labels do not reproduce."""
        cells = self.pools * self.h.shape[1] + labels[self.members]
        counts = np.bincount(cells, minlength=self.h.size).reshape(self.h.shape)
        return np.asarray((counts != self.h).any(axis=1))


def whole_part(design: Design, h: Any, allowed: Booleans) -> Part:
    return Part(np.arange(design.n), *design.entries(np.ones(design.n, bool)), h, allowed)


def remainder(design: Design, h: Integers, allowed: Booleans) -> Part:
    """The items that still have a choice, with the counts that the settled ones leave to them."""
    unsettled = allowed.sum(axis=1) > 1
    settled = np.column_stack([design.count(column & ~unsettled) for column in allowed.T])
    pools, members = design.entries(unsettled)
    items = np.flatnonzero(unsettled)
    return Part(items, pools, np.searchsorted(items, members), h - settled, allowed[items])


def force_packed(design: Design, h: Integers, allowed: Booleans) -> Booleans:
    """The first step of `force`, on a design of any size: a count of 0 rules a category out."""
    narrowed = allowed & ~np.column_stack([design.union(column == 0) for column in h.T])
    if not narrowed.any(axis=1).all():
        raise Contradiction
    return np.asarray(narrowed)


def force(part: Part) -> Part:
    """Narrow each item's categories until no single pool says more.

    A pool that has all its items of a category rules it out for the rest. One that needs every
    candidate for a category settles them all.
    """
    A = part.matrix
    transposed, allowed = A.T, part.allowed
    while True:
        choices = allowed.sum(axis=1, keepdims=True)
        settled = allowed & (choices == 1)
        least, most = A @ settled, A @ allowed
        if not choices.all() or (least > part.h).any() or (most < part.h).any():
            raise Contradiction
        narrowed = settled | allowed & (transposed @ (least == part.h) == 0)
        needed = allowed & (transposed @ (most == part.h) > 0)
        narrowed &= needed.sum(axis=1, keepdims=True) == needed
        if np.array_equal(narrowed, allowed):
            return replace(part, allowed=allowed)
        allowed = narrowed


def split(part: Part) -> Iterator[Part]:
    """The unsettled items, in groups that share no pool. Those in no pool are left out."""
    from scipy import sparse
    from scipy.sparse.csgraph import connected_components

    m, n = len(part.h), len(part.items)
    unsettled = part.allowed.sum(axis=1) > 1
    live = unsettled[part.members]
    pools, members = part.pools[live], part.members[live]
    if not len(pools):
        return
    h = part.h - part.matrix @ (part.allowed & ~unsettled[:, None])
    starts = np.searchsorted(pools, np.arange(m + n + 1))
    links = sparse.csr_array((np.ones(len(pools)), m + members, starts), (m + n, m + n))
    group = connected_components(links, directed=False)[1][pools]
    order = np.argsort(group, kind="stable")
    for entries in np.split(order, np.flatnonzero(np.diff(group[order])) + 1):
        rows, own_pools = np.unique(pools[entries], return_inverse=True)
        columns, own_members = np.unique(members[entries], return_inverse=True)
        yield Part(part.items[columns], own_pools, own_members, h[rows], part.allowed[columns])
