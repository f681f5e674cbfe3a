"""Each item joins a few pools, chosen so that two items seldom share two of them."""

import math
from dataclasses import dataclass, replace

import numpy as np

from hqp_verify.lab.planning.request import Request
from hqp_verify.lab.planning.search import Family, Offer, Search
from hqp_verify.lab.planning.trials import LONG_SEARCH, SHORT_SEARCH, Stream
from hqp_verify.model.arrays import Array
from hqp_verify.model.design import Design, design_of_entries
from hqp_verify.model.setting import UNCOUPLED
from hqp_verify.runtime.compiled import kernel

# The table of overlaps has an entry for each pair of pools, and belief propagation slows down.
LARGEST_SPARSE, _MOST_POOLS = 20_000, 20_000
_WEIGHTS, _FIRST_WEIGHT = (1, 2, 3, 4, 5, 6, 8, 11, 16), 4
# Every item is placed this often, and one shared pair of pools costs as much as so many members.
_PASSES, _OVERLAP_COST = 3, 4
# A longer exact search may rescue a design with these shares of the pools.
_RESCUED = 0.92, 0.96


@dataclass(frozen=True)
class SparseRecipe:
    """Each item is in `weight` pools, or in as many as the limit on their size leaves room for."""

    weight: int
    searches: tuple[float, ...] = (SHORT_SEARCH,)
    coupling = UNCOUPLED

    def build(self, request: Request, m: int) -> Design | None:
        n, room = request.n, int(min(request.max_pool_size, request.n))
        weight = min(self.weight, m * room // n, max(1, m // 2))
        if not weight or m > min(_MOST_POOLS, n * weight):
            return None
        slots, rng = np.full((n, weight), -1), request.rng(Stream.BUILDING, m, weight)
        starts = rng.integers(m, size=(_PASSES, n, weight))
        kernel(_place)(slots, np.zeros((m, m), np.int16), np.zeros(m), np.zeros(m), room, starts)
        items, used = np.nonzero(slots >= 0)
        design = design_of_entries(slots[items, used], items, (m, n))
        return design if design.pooled.all() and design.sizes.all() else None


def _place(
    slots: Array, overlap: Array, sizes: Array, cost: Array, room: int, starts: Array
) -> None:
    """Give each item the cheapest open pools in turn. Ties go to the first from a random start."""
    m, weight = len(overlap), slots.shape[1]

    def account(i: int, sign: int) -> None:
        for j in range(weight):
            a = slots[i, j]
            if a >= 0:
                sizes[a] += sign
                for k in range(weight):
                    if slots[i, k] >= 0:
                        overlap[a, slots[i, k]] += sign

    def cheapest(start: int) -> int:
        """Find the cheapest pool that is open, or −1 if none is."""
        best, least = -1, np.inf
        for step in range(start, start + m):
            a = step if step < m else step - m
            if cost[a] < least:
                best, least = a, cost[a]
        return best

    for turn in range(len(starts)):
        for i in range(len(slots)):
            account(i, -1)
            for a in range(m):
                cost[a] = sizes[a] if sizes[a] < room else np.inf
            for k in range(weight):
                slots[i, k] = chosen = cheapest(starts[turn, i, k])
                if chosen >= 0:
                    for a in range(m):
                        cost[a] += _OVERLAP_COST * overlap[chosen, a]
                    cost[chosen] = np.inf
            account(i, 1)


def offers(search: Search) -> list[Offer]:
    request = search.request
    most = min(request.max_pools_per_item, _WEIGHTS[-1])
    weights = sorted({int(min(weight, most)) for weight in _WEIGHTS})
    first = weights.index(int(min(_FIRST_WEIGHT, most)))
    if (found := search.best([*map(SparseRecipe, weights)], first, _guess(request))) is None:
        return []
    recipe, m = found
    fewer = [] if request.is_noisy else [math.floor(share * m) for share in _RESCUED]
    patient = replace(recipe, searches=(SHORT_SEARCH, LONG_SEARCH))
    return [*(Offer(patient, pools, m - 1) for pools in fewer if pools), Offer(recipe, m)]


def _guess(request: Request) -> int:
    """Guess the pools needed: the labels' entropy in an unlucky draw, over a count's bits."""
    pi = request.pi[request.pi > 0]
    bits, rare = -request.n * float(pi @ np.log2(pi)), request.n * (1 - pi.max())
    pools = bits * (1 + 1.5 / math.sqrt(rare + 0.5)) / (1.7 * math.sqrt(len(pi) - 1))
    return math.ceil(max(pools, 2 * request.n / request.max_pool_size))


FAMILY = Family(
    "sparse", "a sparse design, with little overlap between items", offers, LARGEST_SPARSE
)
