"""`recover`: decode any design, exactly where that is feasible, and say what is proved."""

from __future__ import annotations

import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from hqp_verify.algorithms.decoder import decode_checked, short_of_certain
from hqp_verify.algorithms.observations import Counted, noisy_proportions, prior_proportions
from hqp_verify.algorithms.residuals import FALSE_ALARM, NoisyCounts
from hqp_verify.errors import InputNote
from hqp_verify.model.aliases import Matrix, Number, Proportions
from hqp_verify.model.arrays import Booleans, Floats, Integers
from hqp_verify.model.design import Design, as_counts, as_design, as_histograms
from hqp_verify.model.labelled import aligned
from hqp_verify.model.numbers import whole
from hqp_verify.model.setting import count_error_option
from hqp_verify.recovery.answers import Answer
from hqp_verify.recovery.budget import Budget
from hqp_verify.recovery.estimates import SURE, hedged, is_sparse, suits_bp
from hqp_verify.recovery.inference import infer
from hqp_verify.recovery.miscounts import (
    Compromise,
    are_few,
    compromise,
    tolerant_estimate,
    yes_no_suspects,
)
from hqp_verify.recovery.noisy import infer_noisy
from hqp_verify.recovery.parts import Contradiction
from hqp_verify.recovery.result import NoiseTest, Recovery
from hqp_verify.recovery.structure import shortage, twin_groups

TIME_LIMIT = 20
# No estimate is trusted further than this.
SUREST_ESTIMATE = 1 - 1e-6


def recover(
    A: Matrix,
    h: Matrix,
    pi: Proportions | None = None,
    *,
    time_limit: int = TIME_LIMIT,
    count_error: Number | None = None,
) -> Recovery:
    """Decode any design, exactly where that is feasible. The command `decode` runs this.

    Parameters
    ----------
    A
        The m × n design of 0 and 1: an array, a sparse matrix or a packed design.
    h
        The m × d counts, or the number of positives in each pool.
    pi
        The proportions. By default they are estimated from the counts.
    time_limit
        About the seconds that searching may take. 0 turns it off.
    count_error
        The standard deviation of a noisy count, or "auto" to estimate it.

    Returns
    -------
    Recovery
        The labels and their probabilities, which are 0 or 1 only where proved.

    Examples
    --------
    >>> result = hqp.recover([[1, 1, 0], [0, 1, 1]], [2, 1])
    >>> result.labels.tolist(), result.unique
    ([1, 1, 0], True)
    """
    budget = Budget(whole(time_limit, "the time limit", 0, 86_400))
    h, pi = aligned(A, h, pi)
    design = as_design(A)
    if (error := count_error_option(count_error)) != 0:
        return _with_noise(design, NoisyCounts(as_counts(h, design), design.sizes), pi, error)
    counts = as_histograms(h, design)
    prior = _prior(design, counts, pi)
    answer, best = _answer(design, counts, prior, budget)
    if budget.lacked_solver:
        warnings.warn(
            "OR-Tools is not installed, so this was decoded without integer programming. What is "
            "called certain still is, but with it more might be proved",
            InputNote,
            stacklevel=2,
        )
    if best is not None:
        result = _described(best.answer, design, design.misfits(counts, best.answer.labels), prior)
        if (suspects := yes_no_suspects(design, counts)) is not None:
            result = replace(result, yes_no=True, retest=_indices(suspects))
            # Results that are all 1 fit as yes/no whatever the design, so they clear no pool.
            if not suspects.all():
                return replace(result, feasible=False, recheck=())
        return replace(
            result,
            feasible=False,
            recheck=_indices(best.suspects) if best.proved_best else result.recheck,
            fits_most=best.proved_best,
        )
    # A fit has been checked on its own part. That of a large design is not worth a second pass.
    misfit = np.zeros(len(counts), bool) if answer.fits else design.misfits(counts, answer.labels)
    result = _described(answer, design, misfit, prior)
    few = are_few(len(result.misfit), len(counts))
    return result if few else replace(result, pools_needed=shortage(design, prior))


def _answer(
    design: Design, h: Integers, prior: Floats, budget: Budget, doubts_counts: bool = True
) -> tuple[Answer, Compromise | None]:
    """With the compromise that gave it, if the counts contradict each other."""
    allowed = np.tile(prior > 0, (design.n, 1))
    try:
        answer = infer(design, h, allowed, prior, budget)
    except Contradiction:
        best = compromise(design, h, allowed, prior, budget)
        return best.answer, best
    if doubts_counts and not answer.fits and suits_bp(h, design.n, design.sizes):
        # A wrong count may be to blame, though the search did not get far enough to prove it.
        tolerant = tolerant_estimate(design, h, allowed, prior)
        missed = [design.misfits(h, a.labels).sum() for a in (tolerant, answer)]
        if missed[0] < missed[1] and are_few(missed[0], len(h)):
            return tolerant, None
    return answer, None


def best_labels(
    design: Design, h: Any, error: float, budget: Budget, doubts_counts: bool
) -> Integers:
    """The labels of `recover`, without its account of them."""
    allowed = np.ones((design.n, h.shape[1]), bool)
    if error:
        counts = NoisyCounts(h, design.sizes)
        return infer_noisy(
            design, counts, allowed, noisy_proportions(None, counts, design.n, error), error
        )[0].labels
    if not budget.seconds and h.all() and not is_sparse(design.sizes.sum(), design.n):
        return decode_checked(Counted(design, h)).labels
    return _answer(design, h, _prior(design, h, None), budget, doubts_counts)[0].labels


def _prior(design: Design, counts: Integers, pi: Any) -> Floats:
    prior = prior_proportions(pi, counts)
    if pi is None and not prior.all():
        # That no pool has shown a category does not rule it out for an item in no pool.
        return np.asarray((prior * design.pooled.sum() + 1) / (design.pooled.sum() + len(prior)))
    return prior


def _with_noise(design: Design, counts: NoisyCounts, pi: Any, error: float | None) -> Recovery:
    if counts.is_biased:
        gap = counts.excess.mean()
        warnings.warn(
            f"a pool's counts add up to {abs(gap):.3g} {'more' if gap > 0 else 'less'} than its "
            f"size on average, which is unlikely to be noise (p < {FALSE_ALARM}): check that there "
            "is one column for each category and no other, and that they count items",
            InputNote,
            stacklevel=3,
        )
    prior = noisy_proportions(pi, counts, design.n, error)
    answer, fit, used = infer_noisy(design, counts, np.tile(prior > 0, (design.n, 1)), prior, error)
    result = _described(
        replace(answer, seen=np.zeros_like(answer.seen)), design, fit.outliers, prior
    )
    return replace(
        result,
        consistent=fit.passed,
        unique=None,
        feasible=None,
        fits_most=False,
        count_error=used,
        noise_test=NoiseTest(
            error is None, counts.spread > 1, fit.chi_square, fit.freedom, fit.p_value
        ),
    )


def _described(answer: Answer, design: Design, misfit: Booleans, pi: Floats) -> Recovery:
    consistent, exact = not misfit.any(), answer.solutions is not None
    certain = answer.allowed.sum(axis=1) == 1
    groups = np.arange(design.n) if answer.method == "detecting" else twin_groups(design)
    if not exact:
        shared = replace(answer, probabilities=_group_means(answer.probabilities, groups))
        answer = hedged(shared, SUREST_ESTIMATE)
    probabilities = short_of_certain(answer.probabilities, answer.allowed)
    twins = _group_means(np.eye(len(pi))[answer.labels], groups).max(axis=1) < 1
    if not consistent:
        twins = (np.bincount(groups)[groups] > 1) & (probabilities.max(axis=1) < 0.9)
    twins &= design.pooled
    varies = consistent & (twins | (_group_means(answer.seen, groups).astype(bool).sum(axis=1) > 1))
    chances = probabilities[np.arange(design.n), answer.labels]
    few = are_few(misfit.sum(), len(misfit))
    return Recovery(
        answer.labels,
        probabilities,
        consistent=consistent,
        method=answer.method,
        unique=answer.solutions == 1 if exact else False if varies.any() else None,
        feasible=consistent or None,
        unpooled=_indices(~design.pooled),
        twins=_twins(groups, twins),
        ambiguous=_indices(varies & ~twins & design.pooled),
        pools_needed=None,
        exact=exact,
        solutions=answer.solutions,
        certain=_indices(certain),
        retest=_indices(~certain & (exact | (chances < SURE))),
        misfit=_indices(misfit),
        recheck=_indices(misfit & few),
        fits_most=consistent,
        pi=pi,
    )


def _group_means(table: Any, groups: Integers) -> Floats:
    """Items in the same pools cannot be told apart."""
    sizes = np.bincount(groups)
    means = np.column_stack([np.bincount(groups, column) / sizes for column in table.T])
    return np.asarray(means[groups])


def _twins(groups: Integers, chosen: Booleans) -> tuple[tuple[int, ...], ...]:
    members: dict[int, list[int]] = {}
    for i in _indices(chosen):
        members.setdefault(int(groups[i]), []).append(i)
    return tuple(map(tuple, members.values()))


def _indices(chosen: Booleans) -> tuple[int, ...]:
    return tuple(np.flatnonzero(chosen).tolist())
