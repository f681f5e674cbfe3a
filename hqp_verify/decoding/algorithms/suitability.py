"""Whether AMP suits a design. It takes each item to be in many pools, drawn independently.

On other designs its estimates can be sure and wrong.
"""

import numpy as np

from hqp_verify.decoding.algorithms.posterior import Problem
from hqp_verify.decoding.products.running import LARGEST
from hqp_verify.errors import InputError
from hqp_verify.model.arrays import Floats
from hqp_verify.model.bands import Band

# An item is sparse if it joins, or misses, fewer pools than this and under a quarter of them.
FEWEST_POOLS_EACH = 16
MOST_SPARSE_ITEMS = 1 / 3
# Running every pool twice gives an overlap of nearly 2.
MOST_OVERLAP = 1.3
_ADVICE = (
    "AMP does not suit it, and could be sure of wrong labels. Use `recover`, "
    'or name method="amp" to run it all the same'
)


def check_suits_amp(problem: Problem) -> None:
    """Refuse a design that is sparse, or whose pools are far from independent and alike."""
    joined, offered = np.zeros((2, problem.design.n))
    overlaps = []
    for band in problem.bands:
        memberships, overlap = _survey(problem, band)
        joined[band.items] += memberships
        offered[band.items] += band.pools.stop - band.pools.start
        overlaps.append(overlap)
    rarer = np.minimum(joined, offered - joined)
    # An item in no pool, or in all, only keeps its prior.
    is_sparse = (rarer > 0) & (rarer < np.minimum(FEWEST_POOLS_EACH, offered / 4))
    if is_sparse.sum() > MOST_SPARSE_ITEMS * np.count_nonzero(rarer):
        raise InputError(
            f"this design is sparse: {is_sparse.sum():,} of its items join, or miss, at most "
            f"{rarer[is_sparse].max():.0f} pools each. {_ADVICE}"
        )
    # With few items, chance alone moves the overlap by about √(2/n).
    if np.mean(overlaps) > MOST_OVERLAP + 4 * np.sqrt(2 / problem.design.n):
        raise InputError(
            f"this design's pools are far more alike, or more unequal, than random ones. {_ADVICE}"
        )


def _survey(problem: Problem, band: Band) -> tuple[Floats, float]:
    """The number of the band's pools that each item joins, and the overlap of those pools.

    The overlap is tr (CᵀC)² / tr CᵀC for the centred design C, over its value for independent
    entries. One fixed vector of random signs estimates it.
    """
    products = problem.products.within(band)
    memberships, trends, norms = problem.centring(band)
    m, n = trends.shape[1], len(memberships)
    signs = np.sign(np.random.default_rng(0).random((1, n)) - 0.5).astype(np.int16)
    pooled = products.to_pools(signs)
    pooled = pooled - pooled.dot(trends.T).dot(trends)
    if m <= len(trends) or not norms.any() or np.vdot(pooled, pooled) < 1e-9:
        return memberships, 1.0
    # Products of whole numbers are several times faster.
    pooled = np.rint(pooled * (LARGEST / np.abs(pooled).max()))
    pulled = products.to_items(pooled.astype(np.int16))
    independent = norms.dot(norms) / norms.sum() + norms.sum() / (m - len(trends))
    return memberships, float(np.vdot(pulled, pulled) / np.vdot(pooled, pooled) / independent)
