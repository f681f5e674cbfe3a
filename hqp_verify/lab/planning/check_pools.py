"""Check pools for a detecting matrix, tested on the single miscounts that fool that matrix."""

import numpy as np

from hqp_verify.lab.planning.request import Request
from hqp_verify.lab.planning.trials import Stream
from hqp_verify.model.arrays import Booleans, Floats
from hqp_verify.model.detecting import detecting_matrix, spelled_digits

# A larger matrix has so many ways to be fooled that any draw is near the average one.
LARGEST_TESTED = 2000
_MISCOUNTS, _MOST_ENTRIES, _DRAWS = 20_000, 2_000_000, 50


def drawn(request: Request, size: int) -> Booleans:
    """Draw random halves of the items, each of which exposes a mistake half of the time."""
    halves = request.rng(Stream.BUILDING, size).random((request.check_pools, size)) < 0.5
    distinct = {half.tobytes(): half for half in halves if half.any()}
    return np.array([*distinct.values()], bool).reshape(-1, size)


def tested(request: Request, size: int) -> tuple[Booleans, int, int]:
    """Shuffle the items of a draw until it misses few mistakes, or else keep the best.

    Returns the pools, the number of simulated mistakes that they miss, and that of all of them.
    """
    best = first = drawn(request, size)
    if not len(first) or size > LARGEST_TESTED:
        return first, 0, 0
    rng = np.random.default_rng(size)
    mistakes = _mistakes(request, size, rng)
    room = request.max_pools_per_item - detecting_matrix(size, request.base).pools_of_each_item
    fewest = _missed(first, mistakes)
    for _ in range(_DRAWS):
        if fewest <= mistakes.shape[1] / 2 ** (request.check_pools + 1):
            break
        pools = first[:, rng.permutation(size)]
        if (pools.sum(axis=0) <= room).all() and (missed := _missed(pools, mistakes)) < fewest:
            best, fewest = pools, missed
    return best, fewest, mistakes.shape[1]


def _missed(pools: Booleans, mistakes: Floats) -> int:
    return int((~(pools @ mistakes).any(axis=0)).sum())


def _mistakes(request: Request, size: int, rng: np.random.Generator) -> Floats:
    """Simulate single miscounts. Each that still fits gives a column: the change in the labels."""
    runs, base, d = min(_MISCOUNTS, _MOST_ENTRIES // size), request.base, len(request.pi)
    labels, vectors = rng.choice(d, (size, runs), p=request.pi), request.assay.vectors
    # Counts are read a category at a time.
    truth = vectors[labels, rng.integers(vectors.shape[1], size=runs)]
    A = np.asarray(detecting_matrix(size, base), float)
    h = (A @ truth).astype(np.int64)
    h[rng.integers(len(h), size=runs), np.arange(runs)] += rng.choice([-1, 1], runs)
    found = spelled_digits(size, h, base).astype(float)
    fits = (h == A @ found).all(axis=0) & np.isin(found, vectors).all(axis=0)
    return np.asarray((found - truth)[:, fits])
