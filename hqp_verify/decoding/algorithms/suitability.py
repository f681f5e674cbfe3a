"""Whether AMP suits a design. It takes each item to be in many pools, drawn independently.

On other designs its estimates can be sure and wrong.
"""

import math

import numpy as np

from hqp_verify.decoding.algorithms.posterior import Problem
from hqp_verify.decoding.products.running import LARGEST
from hqp_verify.errors import InputError
from hqp_verify.model.bands import Band

# An item is sparse if it joins, or misses, fewer pools than this and under a quarter of them.
FEWEST_POOLS_EACH = 16
MOST_SPARSE_ITEMS = 1 / 3
# A pool is wasted if its count varies less than this share of the mean. Sure and wrong labels
# appear once about 4 % of the pools are wasted, or 7 % are repeats, whose overlap is 1.11.
FAINTEST_POOL, MOST_WASTED_POOLS = 0.1, 0.025
MOST_OVERLAP = 1.1
# A quick look passes a design up to this overlap. Any other gets a look with more random signs.
PLAINLY_RANDOM, QUICK_LOOK, CLOSE_LOOK = 1.03, 2_000, 40_000
# A design drawn from the same seed would have the signs as its own pools.
_SEED = 170202279_314159
_ADVICE = (
    "AMP does not suit it, and could be sure of wrong labels. Use `recover`, "
    'or name method="amp" to run it all the same'
)


def check_suits_amp(problem: Problem) -> None:
    """Refuse a design that is sparse, or whose pools are far from independent and alike."""
    joined, offered = np.zeros((2, problem.design.n))
    for band in problem.bands:
        joined[band.items] += problem.centring(band).memberships
        offered[band.items] += band.pools.stop - band.pools.start
    rarer = np.minimum(joined, offered - joined)
    # An item in no pool, or in all, only keeps its prior.
    is_sparse = (rarer > 0) & (rarer < np.minimum(FEWEST_POOLS_EACH, offered / 4))
    if is_sparse.sum() > MOST_SPARSE_ITEMS * np.count_nonzero(rarer):
        raise InputError(
            f"this design is sparse: {is_sparse.sum():,} of its items join, or miss, at most "
            f"{rarer[is_sparse].max():.0f} pools each. {_ADVICE}"
        )
    wasted = sum(_wasted_pools(problem, band) for band in problem.bands)
    if wasted > MOST_WASTED_POOLS * problem.design.shape[0]:
        raise InputError(
            f"this design's pools are unequal: some hold, or miss, very few items. {_ADVICE}"
        )

    def overlap(signs_in_all: int) -> float:
        return float(np.mean([_overlap(problem, band, signs_in_all) for band in problem.bands]))

    if overlap(QUICK_LOOK) > PLAINLY_RANDOM and overlap(CLOSE_LOOK) > MOST_OVERLAP:
        raise InputError(
            f"this design's pools are more alike, or more unequal, than random ones. {_ADVICE}"
        )


def _wasted_pools(problem: Problem, band: Band) -> int:
    """Count the pools that are nearly empty or nearly full beside the others.

    AMP would take their small residuals for little noise. The trend in size allows for one.
    """
    sizes = problem.design.sizes[band.pools]
    variances = sizes * (1 - sizes / (band.items.stop - band.items.start))
    return max(0, int(np.sum(variances < FAINTEST_POOL * variances.mean())) - 1)


def _overlap(problem: Problem, band: Band, signs_in_all: int) -> float:
    """Estimate tr (CᵀC)² / tr CᵀC for the centred design C, over its value for independent entries.

    Fixed vectors of random signs do so, with an error of about √(2/signs_in_all).
    """
    products = problem.products.within(band)
    _, trends, norms = problem.centring(band)
    m, n = trends.shape[1], len(norms)
    uniform = np.random.default_rng(_SEED).random((math.ceil(signs_in_all / n), n))
    pooled = products.to_pools(np.sign(uniform - 0.5).astype(np.int16))
    pooled = pooled - pooled.dot(trends.T).dot(trends)
    if m <= len(trends) or not norms.any() or np.vdot(pooled, pooled) < 1e-9:
        return 1.0
    # Products of whole numbers are several times faster.
    pooled = np.rint(pooled * (LARGEST / np.abs(pooled).max()))
    pulled = products.to_items(pooled.astype(np.int16))
    independent = norms.dot(norms) / norms.sum() + norms.sum() / (m - len(trends))
    overlap = np.vdot(pulled, pulled) / np.vdot(pooled, pooled) / independent
    # A random design's own overlap varies by about 1.5/n.
    return float(overlap - 6 / n)
