"""Detecting matrices, one for each group of items if the limits rule out a single one."""

import numpy as np

from hqp_verify.model.design import Design, design_of_entries
from hqp_verify.model.detecting import (
    LARGEST_DETECTING,
    MOST_GROUPED_TRANSFERS,
    capacities,
    detecting_matrix,
    pools_for,
)
from hqp_verify.planning.request import Request
from hqp_verify.planning.trials import Candidate
from hqp_verify.runtime.memory import require_memory


def offer(request: Request) -> Candidate | None:
    """There is nothing to search for: it succeeds always with exact counts, and never without."""
    if request.is_noisy or request.n > LARGEST_DETECTING:
        return None
    n = request.n
    if _is_allowed(whole := detecting_matrix(n), request):
        return Candidate("detecting", whole)
    sizes = capacities(pools_for(n) - 1)
    # A smaller matrix is a corner of a larger one, so bisection finds the last that is allowed.
    low, high = 0, len(sizes)
    while high - low > 1:
        group = detecting_matrix(int(sizes[middle := (low + high) // 2]))
        is_small = group.sizes.sum() * (n / group.n + 1) <= MOST_GROUPED_TRANSFERS
        low, high = (middle, high) if is_small and _is_allowed(group, request) else (low, middle)
    size = min(map(int, sizes[:high]), key=lambda size: _pools(n, size))
    return Candidate("detecting", _in_groups(n, size))


def _is_allowed(design: Design, request: Request) -> bool:
    if design.sizes.max() > request.max_pool_size:
        return False
    limit = request.max_pools_per_item
    return limit >= design.shape[0] or design.pools_of_each_item.max() <= limit


def _pools(n: int, size: int) -> int:
    return n // size * pools_for(size) + (pools_for(n % size) if n % size else 0)


def _in_groups(n: int, size: int) -> Design:
    m = _pools(n, size)
    require_memory(m * n / 8, f"n = {n:,} with {m:,} pools")
    pools, items = [], []
    for group, start in enumerate(range(0, n, size)):
        count = min(size, n - start)
        if not group or count < size:
            a, i = detecting_matrix(count).entries(np.ones(count, bool))
            stride = pools_for(size)
        pools.append(a + group * stride)
        items.append(i + start)
    return design_of_entries(np.concatenate(pools), np.concatenate(items), (m, n))
