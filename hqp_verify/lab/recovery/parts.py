"""What the results force, and the independent parts that are left. All in integers."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from hqp_verify.model.arrays import Booleans, Floats, Integers, Results
from hqp_verify.model.design import Design, as_design
from hqp_verify.model.measurements.measurement import Measurement
from hqp_verify.model.priors import tilted


class Contradiction(Exception):
    """It is proved that no labelling fits."""


@dataclass(frozen=True, eq=False)
class _Unknowns:
    """The pools' results `h`, and the categories still `allowed` to each item.

    The `measurement` is in whole steps, and the least entry of its vectors is 0. `item_pi` holds a
    prior for each item, in place of π.
    """

    h: Results
    allowed: Booleans
    pi: Floats
    item_pi: Floats | None
    measurement: Measurement

    @cached_property
    def vectors(self) -> Integers:
        """What an item of each category adds to the results of its pools."""
        return self.measurement.vectors.astype(np.int64)

    @property
    def is_a_sum(self) -> bool:
        """Whether a pool reports one sum of values, and not a histogram."""
        return len(self.h.T) == 1

    @property
    def prior(self) -> Floats:
        """The prior probabilities, with a row for each item."""
        shares = self.pi if self.item_pi is None else self.item_pi
        return np.broadcast_to(shares, self.allowed.shape)

    def priors_of(self, items: Integers) -> Floats | None:
        return None if self.item_pi is None else self.item_pi[items]


@dataclass(frozen=True, eq=False)
class Part(_Unknowns):
    """Some of the items, with the results that they must supply.

    Entry k says that pool `pools[k]` holds item `members[k]`, both numbered within the part.
    Entries are sorted by pool. `items` gives the items' numbers in the whole design.
    """

    items: Integers
    pools: Integers
    members: Integers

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
    def packed(self) -> "Study":
        """The part as a study of its own."""
        design = as_design(self.matrix)
        return Study(self.h, self.allowed, self.pi, self.item_pi, self.measurement, design)

    @property
    def shares(self) -> Floats:
        """The proportions among its items. Forcing leaves more of the rare ones than π says."""
        if self.is_a_sum:
            return tilted(self.pi, self.vectors[:, 0], self.h.sum() / len(self.members))
        return np.asarray(self.h.sum(axis=0) / self.h.sum())

    def misfits(self, labels: Integers) -> Booleans:
        """The pools whose results these labels do not reproduce."""
        m, d = len(self.h), len(self.pi)
        counts = np.bincount(self.pools * d + labels[self.members], minlength=m * d)
        return np.asarray((counts.reshape(m, d) @ self.vectors != self.h).any(axis=1))


@dataclass(frozen=True, eq=False)
class Study(_Unknowns):
    """A whole design, which stays packed, with its results."""

    design: Design

    @property
    def sizes(self) -> Integers:
        return self.design.sizes

    def results(self, labels: Integers) -> Results:
        """What the pools would report, without noise, if these were the labels."""
        return self.design.histograms(labels, len(self.pi)) @ self.vectors

    def misfits(self, labels: Integers) -> Booleans:
        """The pools whose results these labels do not reproduce."""
        return np.asarray((self.results(labels) != self.h).any(axis=1))

    def only(self, pools: Booleans) -> "Study":
        return replace(self, design=self.design.only(pools), h=self.h[pools])

    def unpacked(self) -> Part:
        """All the items, as one part."""
        return self._part(np.ones(self.design.n, bool), self.h)

    def remainder(self) -> Part:
        """The items that still have a choice, with the results that the settled ones leave them."""
        unsettled = self.allowed.sum(axis=1) > 1
        settled = [self.design.count(column & ~unsettled) for column in self.allowed.T]
        return self._part(unsettled, self.h - np.column_stack(settled) @ self.vectors)

    def _part(self, chosen: Booleans, h: Results) -> Part:
        items, (pools, members) = np.flatnonzero(chosen), self.design.entries(chosen)
        allowed, priors = self.allowed[items], self.priors_of(items)
        within = np.searchsorted(items, members)
        return Part(h, allowed, self.pi, priors, self.measurement, items, pools, within)

    @property
    def zeros(self) -> Booleans:
        """For each pool and category, whether a result of 0 rules that category out."""
        return np.asarray((self.h == 0) @ (self.vectors > 0).T)

    def without_zeros(self) -> "Study":
        """Rule out what a result of 0 forbids. Unlike `force`, this suits a design of any size."""
        excluded = np.column_stack([self.design.union(column) for column in self.zeros.T])
        if not (narrowed := self.allowed & ~excluded).any(axis=1).all():
            raise Contradiction
        return replace(self, allowed=narrowed)


def force(part: Part) -> Part:
    """Narrow each item's categories until no single pool says more."""
    A, allowed = part.matrix, part.allowed
    while True:
        if not allowed.any(axis=1).all():
            raise Contradiction
        narrowed = _narrowed(part, A, allowed)
        if np.array_equal(narrowed, allowed):
            return replace(part, allowed=allowed)
        allowed = narrowed


def _narrowed(part: Part, A: Any, allowed: Booleans) -> Booleans:
    """Narrow each item's categories by what single results imply.

    An item can exceed its least value only by what each of its pools has to spare. Likewise it can
    fall short of its greatest only by what they can do without: the same, with signs turned.
    """
    narrowed = allowed.copy()
    for sign in 1, -1:
        for values, results in zip(sign * part.vectors.T, sign * part.h.T, strict=True):
            least = least_values(values, allowed)
            if ((spare := results - A @ least) < 0).any():
                raise Contradiction
            room = np.full(len(least), np.ptp(values))
            np.minimum.at(room, part.members, spare[part.pools])
            narrowed &= values <= (least + room)[:, None]
    return narrowed


def least_values(values: Integers, allowed: Booleans) -> Integers:
    """For each item, the least value of the categories that it is allowed."""
    order = np.argsort(values)
    return np.asarray(values[order][allowed[:, order].argmax(axis=1)])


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
    h = part.h - part.matrix @ (part.allowed & ~unsettled[:, None]) @ part.vectors
    starts = np.searchsorted(pools, np.arange(m + n + 1))
    links = sparse.csr_array((np.ones(len(pools)), m + members, starts), (m + n, m + n))
    group = connected_components(links, directed=False)[1][pools]
    order = np.argsort(group, kind="stable")
    for entries in np.split(order, np.flatnonzero(np.diff(group[order])) + 1):
        rows, own_pools = np.unique(pools[entries], return_inverse=True)
        columns, own_members = np.unique(members[entries], return_inverse=True)
        yield replace(
            part,
            items=part.items[columns],
            pools=own_pools,
            members=own_members,
            h=h[rows],
            allowed=part.allowed[columns],
            item_pi=part.priors_of(columns),
        )
