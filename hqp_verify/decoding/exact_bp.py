"""Exact belief propagation, equations (20) and (21), for small pools."""

import math
from collections.abc import Iterator

import numpy as np

from hqp_verify.decoding.posterior import Iterate, Problem, softmax
from hqp_verify.model.arrays import Floats, Integers
from hqp_verify.model.errors import InputError

MAX_POOL_SIZE = 200
MAX_STATES = 20_000_000
# Stands for probability 0, so that a message can be divided out again.
_IMPOSSIBLE = 1e-300


def exact_bp(problem: Problem) -> Iterator[Iterate]:
    """The marginals from t = 1. On a tree they reach the exact posterior."""
    sizes = problem.design.sizes
    states = sum(
        k * math.prod(row[:-1])
        for k, row in zip(sizes.tolist(), (problem.h + 1).tolist(), strict=True)
    )
    if sizes.max() > MAX_POOL_SIZE or states > MAX_STATES:
        raise InputError(
            f"these pools are past the limits of exact BP ({MAX_POOL_SIZE} items a pool, "
            f"{MAX_STATES:,} partial histograms in all); use the method amp"
        )
    pools = [np.flatnonzero(row) for block in problem.design.row_blocks() for row in block]
    prior = np.tile(np.log(problem.pi), (problem.design.n, 1))
    logits = prior
    log_messages = [np.zeros((len(members), len(problem.pi))) for members in pools]
    while True:
        previous, logits = logits, prior.copy()
        for a, members in enumerate(pools):
            if len(members):
                incoming = softmax(previous[members] - log_messages[a], axis=1)
                log_messages[a] = np.log(_pool_messages(incoming, problem.h[a]) + _IMPOSSIBLE)
                logits[members] += log_messages[a]
        yield Iterate(softmax(logits, axis=1).T)


def _pool_messages(incoming: Floats, histogram: Integers) -> Floats:
    """For each member and category, the chance that the others complete the histogram.

    Convolving the members' laws from both ends replaces the paper's sum of d^(k−1) terms.
    """
    empty = np.zeros(histogram[:-1] + 1)
    empty.flat[0] = 1.0

    def add(law: Floats, member: Floats) -> Floats:
        grown: Floats = np.tensordot(member, [_shifted(law, r) for r in range(len(member))], 1)
        return grown / (grown.max() or 1.0)

    before = [empty]
    for member in incoming[:-1]:
        before.append(add(before[-1], member))
    outgoing, after = np.empty_like(incoming), empty
    for k in reversed(range(len(incoming))):
        rest = np.flip(after)
        outgoing[k] = [(_shifted(before[k], r) * rest).sum() for r in range(len(histogram))]
        after = add(after, incoming[k])
    outgoing /= np.maximum(outgoing.sum(axis=1, keepdims=True), _IMPOSSIBLE)
    return outgoing


def _shifted(law: Floats, r: int) -> Floats:
    """The law of the counts after one more item of category r. The last is not counted."""
    if r == law.ndim:
        return law
    shifted = np.zeros_like(law)
    shifted.swapaxes(0, r)[1:] = law.swapaxes(0, r)[:-1]
    return shifted
