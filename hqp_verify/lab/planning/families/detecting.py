"""Detecting matrices, one for each group of items if the limits rule out a single one."""

from dataclasses import dataclass

import numpy as np

from hqp_verify.lab.planning.check_pools import drawn, tested
from hqp_verify.lab.planning.request import Request
from hqp_verify.lab.planning.search import Family, Offer, Search
from hqp_verify.lab.planning.trials import SHORT_SEARCH
from hqp_verify.model.arrays import Booleans
from hqp_verify.model.design import Design, as_design, design_of_entries
from hqp_verify.model.detecting import (
    LARGEST_DETECTING,
    MOST_GROUPED_TRANSFERS,
    capacities,
    detecting_matrix,
    pools_for,
)
from hqp_verify.model.setting import UNCOUPLED
from hqp_verify.runtime.memory import require_memory


@dataclass(frozen=True)
class Detecting:
    """A detecting matrix, with its check pools, for each group of `size` items."""

    size: int
    coupling = UNCOUPLED
    searches = (SHORT_SEARCH,)

    def pools(self, request: Request) -> int:
        groups, rest = divmod(request.n, self.size)
        last = _group_pools(request, rest) if rest else 0
        return groups * _group_pools(request, self.size) + last

    def build(self, request: Request, m: int) -> Design | None:
        n = request.n
        if self.size == n:
            return _group(request, n, tested(request, n)[0])
        require_memory(m * n / 8, f"n = {n:,} with {m:,} pools")
        pools, items, stride = [], [], _group_pools(request, self.size)
        for group, start in enumerate(range(0, n, self.size)):
            count = min(self.size, n - start)
            if not group or count < self.size:
                design = _group(request, count, tested(request, count)[0])
                a, i = design.entries(np.ones(count, bool))
            pools.append(a + group * stride)
            items.append(i + start)
        return design_of_entries(np.concatenate(pools), np.concatenate(items), (m, n))


def _group(request: Request, size: int, checks: Booleans) -> Design:
    matrix = detecting_matrix(size, request.base)
    if not len(checks):
        return matrix
    return Design(np.hstack([matrix.words, as_design(checks).words]), size)


def _group_pools(request: Request, size: int) -> int:
    return pools_for(size, request.base) + len(drawn(request, size))


def _is_allowed(request: Request, size: int) -> bool:
    design, limit = _group(request, size, drawn(request, size)), request.max_pools_per_item
    if size < request.n and design.sizes.sum() * (request.n / size + 1) > MOST_GROUPED_TRANSFERS:
        return False
    if design.sizes.max() > request.max_pool_size:
        return False
    return limit >= design.shape[0] or design.pools_of_each_item.max() <= limit


def offers(search: Search) -> list[Offer]:
    """Offer detecting matrices on groups as large as the limits allow. Nothing is simulated."""
    request, n = search.request, search.request.n
    for size in [n] if _is_allowed(request, n) else _group_sizes(request):
        if size == n or all(_is_allowed(request, k) for k in {size, n % size} - {0}):
            m = Detecting(size).pools(request)
            search.to_beat = min(search.to_beat, m)
            return [Offer(Detecting(size), m)]
    return []


def _group_sizes(request: Request) -> list[int]:
    """The sizes that the limits are likely to allow, those that need the fewest pools first."""
    sizes = capacities(pools_for(request.n, request.base) - 1, request.base).tolist()
    # A smaller matrix is a corner of a larger one, so bisection finds about the last allowed.
    low, high = 0, len(sizes)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if _is_allowed(request, sizes[middle]) else (low, middle)
    return sorted(sizes[:high], key=lambda size: Detecting(size).pools(request))


def _obstacle(request: Request) -> str:
    return "needs exact counts: choose another kind for noise" if request.is_noisy else ""


FAMILY = Family("detecting", "a detecting matrix", offers, LARGEST_DETECTING, _obstacle, True)
