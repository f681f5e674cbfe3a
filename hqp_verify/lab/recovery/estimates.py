"""Estimated probabilities: belief propagation for sparse designs, AMP for dense ones."""

import itertools
import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from hqp_verify.decoding.algorithms.exact_bp import (
    IMPOSSIBLE,
    States,
    beliefs,
    caps_for,
    histogram_states,
    partial_histograms,
    sum_states,
)
from hqp_verify.lab.recovery.answers import Answer, log_prior, unproved
from hqp_verify.lab.recovery.dense import amp_estimate
from hqp_verify.lab.recovery.parts import Part, Study
from hqp_verify.model.arrays import Deviation, Floats, Integers
from hqp_verify.runtime.progress import track

# What a reader takes for sure, and the most that an estimate gets when it has not earned that.
SURE, UNSURE = 0.99, 0.989
# No estimate is trusted further than this.
SUREST_ESTIMATE = 1 - 1e-6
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


def suits_bp(study: Study | Part, deviation: Deviation = 0.0) -> bool:
    """Whether BP suits this design, if its results have noise of this deviation."""
    sizes, (n, d), caps = study.sizes, study.allowed.shape, _caps(study, deviation)
    states = float(sizes @ (caps[:, 0] + 1)) if study.is_a_sum else partial_histograms(caps, sizes)
    return is_sparse(sizes.sum(), n) and states * d <= MAX_SWEEP_WORK


def _caps(study: Study | Part, deviation: Deviation) -> Integers:
    """The most that each result can truly be."""
    return caps_for(study.h, study.vectors.max() * study.sizes, deviation)


def _states(part: Part, deviation: Deviation) -> States:
    if not part.is_a_sum:
        return histogram_states(part.h, part.sizes, deviation)
    # Exact sums are the limit of little noise.
    variances = np.broadcast_to(np.maximum(deviation, 1e-3), len(part.h)) ** 2
    caps = _caps(part, deviation)[:, 0]
    firsts, grown, pools, totals = sum_states(caps, part.sizes, part.vectors[:, 0])
    sums = part.h[:, 0]
    least = (np.rint(sums).clip(0, caps) - sums) ** 2
    squares = (totals - sums[pools]) ** 2 - least[pools]
    return States(firsts, grown, np.exp(-squares / (2 * variances[pools])))


def estimate(
    part: Part, *, early: bool = False, miscount: float = 1e-9, deviation: Deviation = 0.0
) -> Answer:
    """Estimate the labels by BP or AMP, stopped `early` if it must not lock onto one solution.

    `miscount` is how much BP doubts each pool. A little keeps it from wild swings. Noisy results,
    of this `deviation`, must suit BP.
    """
    if not (np.any(deviation) or suits_bp(part)):
        steps = EARLY_AMP_STEPS if early else None
        return amp_estimate(replace(part.packed, pi=part.shares), steps)[0]
    logits = np.where(part.allowed, log_prior(part.prior), np.log(IMPOSSIBLE))
    sweeps = beliefs(
        part.members,
        part.sizes,
        _states(part, deviation),
        logits,
        in_turn=True,
        damping=DAMPING,
        miscount=miscount,
    )
    taken = itertools.islice(sweeps, EARLY_SWEEPS if early else SWEEPS)
    guess = unproved(settled(track(taken, "Belief propagation"), 1e-6), part.allowed, "bp")
    return guess if part.misfits(guess.labels).any() else guess.with_fit(guess.labels)


def settled(sweeps: Iterable[Floats], tolerance: float) -> Floats:
    """BP's marginals once they stop changing, or else their mean, weighted towards the last."""
    last = mean = np.zeros(1)
    for t, marginals in enumerate(sweeps, 1):
        if np.abs(marginals - last).max() < tolerance:
            return marginals
        # An iteration that never settles swings between extremes, of which the mean is sober.
        last, mean = marginals, mean + (marginals - mean) * 2 / (t + 1)
    return mean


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
    weights = part.allowed * (part.shares if part.item_pi is None else part.item_pi)
    p = weights / weights.sum(axis=1, keepdims=True)
    entropy = -(p * np.log(np.where(p > 0, p, 1))).sum()
    if part.is_a_sum:
        variances = p @ part.vectors**2 - (p @ part.vectors) ** 2
    else:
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
    n = len(part.items)
    uncommon = n * (1 - part.shares.max())
    return crowd < -5 and (uncommon >= FEWEST_FOR_TRUST or not is_sparse(len(part.members), n))
