"""Random pools, as in the paper, or spatially coupled ones where those need fewer."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from hqp_verify.decoding.products.multiply import load_kernels
from hqp_verify.lab.planning.request import MAX_ITEMS, Request
from hqp_verify.lab.planning.search import Family, Offer, Search
from hqp_verify.lab.planning.trials import SHORT_SEARCH, Stream
from hqp_verify.model.bands import coupled_bands, one_band
from hqp_verify.model.design import Design, design_of_entries, pack_rows
from hqp_verify.model.instances import empty_design, random_design, working_bytes
from hqp_verify.model.setting import UNCOUPLED, Coupling
from hqp_verify.runtime.memory import require_memory

# Smaller pools are filled to the limit, and evenly. Larger ones lose nothing by being random.
_SMALL_POOL = 200
# A rule of thumb: from this many ordinary pools on, this width. Simulation has the last word.
_WIDTHS = {2500: 3, 8000: 4, 30_000: 6, 150_000: 8}
_MOST_BYTES = 1.6e9
# Past this many items, the threshold is located on a smaller problem and scaled up.
_LARGEST_PILOT = 20_000
# A wave that crosses a chain of so many widths crosses any. Coupled runs scatter more, so they
# must need at most this share of the pools.
_PILOT_WIDTHS, _COUPLING_GAIN = 5, 0.93
# Small pools do best with few for each item, where belief propagation can decode them.
_FEW_POOLS_AN_ITEM = 6
# A limit on a random count stands this many standard deviations above its mean.
_DEVIATIONS = 6
_LARGEST_SEARCHED = 30


@dataclass(frozen=True)
class Random:
    """A recipe for random pools, with a limit on each item's pools or with coupling."""

    pools_per_item: float = math.inf
    coupling: Coupling = UNCOUPLED
    searches: tuple[float, ...] = (0,)

    def build(self, request: Request, m: int) -> Design | None:
        design = self._drawn(request, m)
        if design is None or design.pooled.all():
            return design
        return _with_every_item(design, request) if self.coupling == UNCOUPLED else None

    def _drawn(self, request: Request, m: int) -> Design | None:
        """Draw m pools at the highest density that the limits allow, or None if m is too few."""
        n, limit, coupling = request.n, request.max_pool_size, self.coupling
        if m >= n and not request.is_noisy:
            return design_of_entries(np.arange(n), np.arange(n), (n, n))
        if m < coupling.pool_blocks:
            return None
        require_memory(
            working_bytes(m, n, len(request.pi), coupling), f"n = {n:,} with {m:,} pools"
        )
        load_kernels(m * n)
        rng, window = request.rng(Stream.BUILDING, m), math.ceil(n * Fraction(*coupling))
        if (per_item := min(self.pools_per_item, request.max_pools_per_item)) < m:
            return _balanced(m, n, int(min(limit, n // 2, per_item * n // m)), rng)
        density = Fraction(1, 2)
        while min(window, density * window + _DEVIATIONS * math.sqrt(density * window)) > limit:
            density /= 2
            if density * window < _SMALL_POOL and coupling == UNCOUPLED:
                return _balanced(m, n, int(min(limit, n // 2)), rng)
        while True:
            design = random_design(coupled_bands(m, n, coupling), density, rng)
            if design.sizes.max() <= limit:
                return design


def _with_every_item(design: Design, request: Request) -> Design | None:
    """Put each item that chance left out into the smallest pool, or give None if none has room."""
    lone, sizes = np.flatnonzero(~design.pooled), design.sizes.copy()
    if (np.minimum(request.max_pool_size, design.n) - sizes).sum() < len(lone):
        return None
    pools = np.empty_like(lone)
    for k in range(len(lone)):
        pools[k] = sizes.argmin()
        sizes[pools[k]] += 1
    return Design(design.words | design_of_entries(pools, lone, design.shape).words, design.n)


def _balanced(m: int, n: int, size: int, rng: np.random.Generator) -> Design | None:
    """Pools of one size, dealt from shuffled decks, so that the items are used evenly."""
    if not size:
        return None
    design, deck = empty_design([one_band(m, n)]), rng.permutation(n)
    for a in range(m):
        if len(deck) < size:
            fresh = rng.permutation(n)
            unused = np.flatnonzero(~np.isin(fresh, deck))[: size - len(deck)]
            deck = np.concatenate([deck, fresh[unused], np.delete(fresh, unused)])
        row = np.zeros((1, n), bool)
        row[0, deck[:size]], deck = True, deck[size:]
        design.words[:, a] = pack_rows(row)[:, 0]
    return design


def offers(search: Search) -> list[Offer]:
    """Offer random pools, scaled up from a small pilot, and coupled if that saves enough."""
    request, n = search.request, search.request.n
    few, limit = min(n, _LARGEST_PILOT), request.max_pool_size
    # Noise of a fixed size matters as much as at n only if it shrinks as the pools do.
    shrunk = min(limit, few // 2) / min(limit, n // 2)
    pilot = replace(request, n=few, count_error=request.count_error * math.sqrt(shrunk))
    has_small_pools = limit < min(_SMALL_POOL, n // 2)
    # Only small designs get an exact search, since larger ones must suit plain AMP.
    free = Random(searches=(SHORT_SEARCH if n <= _LARGEST_SEARCHED else 0,))
    ladder = [replace(free, pools_per_item=_FEW_POOLS_AN_ITEM), free] if has_small_pools else [free]
    guess = int(min(few / 4, 1.2 * search.to_beat))
    if (found := (search if few == n else Search(pilot)).best(ladder, 0, guess)) is None:
        return []
    ordinary = math.ceil(found[1] * n / few)
    coupling = _coupling_for(request, ordinary)
    if coupling != UNCOUPLED and (coupled := _coupled_pools(request, coupling, ordinary)):
        too_large = ordinary * n / 8 > 2 * _MOST_BYTES
        if too_large or coupled < _COUPLING_GAIN * ordinary:
            return [Offer(Random(coupling=coupling), coupled)]
    return [Offer(found[0], ordinary)]


def _coupled_pools(request: Request, coupling: Coupling, ordinary: int) -> int | None:
    short = Coupling(coupling.width, min(coupling.length, _PILOT_WIDTHS * coupling.width))
    share = short.pool_blocks / coupling.pool_blocks
    pilot = Search(replace(request, n=request.n * short.length // coupling.length))
    found = pilot.located(Random(coupling=short), int(0.8 * ordinary * share))
    return math.ceil(found / share) if found else None


def _coupling_for(request: Request, ordinary_pools: int) -> Coupling:
    """Choose the coupling to try. Its length balances the cost of the ends against small blocks."""
    widths = [width for pools, width in _WIDTHS.items() if ordinary_pools >= pools]
    is_limited = request.max_pool_size < 4 * _SMALL_POOL or request.max_pools_per_item < math.inf
    if is_limited or not widths:
        return UNCOUPLED
    width = widths[-1]
    length = max(
        math.isqrt(ordinary_pools // 16), 0.6 * ordinary_pools * request.n * width / 8 / _MOST_BYTES
    )
    return Coupling(width, int(min(1000, ordinary_pools / 150, math.ceil(length))))


FAMILY = Family("random", "random pools", offers, MAX_ITEMS)
