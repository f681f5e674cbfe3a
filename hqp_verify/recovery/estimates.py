"""Estimated probabilities: belief propagation for sparse designs, AMP for dense ones."""

import itertools
import math
from dataclasses import replace

import numpy as np

from hqp_verify.algorithms.decoder import decode_checked
from hqp_verify.algorithms.exact_bp import IMPOSSIBLE, beliefs, partial_histograms
from hqp_verify.algorithms.observations import Counted
from hqp_verify.model.arrays import Booleans, Floats, Integers
from hqp_verify.model.design import Design
from hqp_verify.recovery.answers import Answer, log_prior
from hqp_verify.recovery.parts import Part
from hqp_verify.runtime.progress import track

# What a reader takes for sure, and the most that an estimate gets when it has not earned that.
SURE, UNSURE = 0.99, 0.989
# BP suits a design in which each item is in few pools, as long as a sweep stays cheap.
MOST_POOLS_AN_ITEM = 16
MAX_SWEEP_WORK = 100_000_000
SWEEPS, EARLY_SWEEPS, EARLY_AMP_STEPS = 300, 8, 3
DAMPING = 0.5
LARGEST_GRAM = 2000
# On small structured designs BP often locks onto one solution of several, whatever
# `log_solutions` says. It was seen to with up to 20 items outside the commonest category.
FEWEST_FOR_TRUST = 50


def is_sparse(memberships: float, n: int) -> bool:
    return memberships <= MOST_POOLS_AN_ITEM * n


def suits_bp(caps: Integers, n: int, sizes: Integers) -> bool:
    work = partial_histograms(caps, sizes) * caps.shape[1]
    return is_sparse(sizes.sum(), n) and work <= MAX_SWEEP_WORK


def estimate(
    part: Part, pi: Floats, *, early: bool = False, miscount: float = 1e-9, deviation: float = 0.0
) -> Answer:
    """Message passing, stopped `early` if it must not lock onto one solution of many.

    `miscount` is how much BP doubts each pool. A little keeps it from wild swings. Noisy counts,
    of this `deviation`, must suit BP.
    """
    if not (deviation or suits_bp(part.h, len(part.items), part.sizes)):
        steps = EARLY_AMP_STEPS if early else None
        # What is left after forcing is richer in the rare categories than π says.
        shares = part.h.sum(axis=0) / part.h.sum()
        return amp_estimate(part.design, part.h, part.allowed, shares, steps)
    logits = np.where(part.allowed, log_prior(pi), np.log(IMPOSSIBLE))
    sweeps = beliefs(
        part.members,
        part.sizes,
        part.h,
        logits,
        in_turn=True,
        damping=DAMPING,
        miscount=miscount,
        deviation=deviation,
    )
    last, mean = np.zeros_like(logits), np.zeros_like(logits)
    taken = itertools.islice(sweeps, EARLY_SWEEPS if early else SWEEPS)
    for t, marginals in enumerate(track(taken, "Belief propagation"), 1):
        if np.abs(marginals - last).max() < 1e-6:
            mean = marginals
            break
        # An iteration that never settles swings between extremes, of which the mean is sober.
        last, mean = marginals, mean + (marginals - mean) * 2 / (t + 1)
    guess = unproved(mean, part.allowed, "bp")
    return guess if part.misfits(guess.labels).any() else guess.with_fit(guess.labels)


def amp_estimate(
    design: Design, h: Integers, allowed: Booleans, pi: Floats, steps: int | None = None
) -> Answer:
    decoding = decode_checked(Counted(design, h), pi, max_iterations=steps)
    guess = unproved(decoding.probabilities, allowed, "amp")
    same = np.array_equal(guess.labels, decoding.labels)
    fitting = decoding.consistent if same else not design.misfits(h, guess.labels).any()
    return guess.with_fit(guess.labels) if fitting else guess


def unproved(probabilities: Floats, allowed: Booleans, method: str) -> Answer:
    weights = (probabilities + IMPOSSIBLE) * allowed
    weights /= weights.sum(axis=1, keepdims=True)
    return Answer(weights.argmax(axis=1), weights, allowed, np.zeros_like(allowed), None, method)


def hedged(answer: Answer, most: float) -> Answer:
    """No unproved probability above `most`. The excess goes to the other open categories."""
    p, choices = answer.probabilities, answer.allowed.sum(axis=1, keepdims=True)
    even, top = answer.allowed / choices, p.max(axis=1, keepdims=True)
    lowered = (top > most) & (choices > 1)
    share = np.divide(top - most, top - 1 / choices, out=np.zeros_like(top), where=lowered)
    return replace(answer, probabilities=p + share * (even - p))


def log_solutions(part: Part) -> float:
    """Roughly, the logarithm of the number of labellings that would fit by chance.

    It is the entropy of the labels, less the information in Gaussian counts with the same
    covariance, taken a category at a time.
    """
    weights = part.allowed * (part.h.sum(axis=0) / part.h.sum())
    p = weights / weights.sum(axis=1, keepdims=True)
    entropy = -(p * np.log(np.where(p > 0, p, 1))).sum()
    later = p[:, ::-1].cumsum(axis=1)[:, ::-1]
    variances = p[:, :-1] * later[:, 1:] / np.maximum(later[:, :-1], IMPOSSIBLE)
    if len(part.h) > LARGEST_GRAM:
        spectra = (part.matrix @ variances).T
    else:
        A = part.matrix.astype(float)
        A = A.toarray() if A.nnz > 0.02 * np.prod(A.shape) else A
        grams = ((A * column) @ A.T for column in variances.T if column.any())
        spectra = [np.linalg.eigvalsh(g.toarray() if hasattr(g, "toarray") else g) for g in grams]
    information = np.log(np.maximum(2 * np.pi * math.e * np.array(spectra), 1)).sum() / 2
    return float(entropy - information)


def fit_is_telling(part: Part, crowd: float) -> bool:
    """Whether a labelling that fits is the true one, but for local swaps. See `log_solutions`."""
    n, totals = len(part.items), part.h.sum(axis=0)
    uncommon = n * (1 - totals.max() / totals.sum())
    return crowd < -5 and (uncommon >= FEWEST_FOR_TRUST or not is_sparse(len(part.members), n))
