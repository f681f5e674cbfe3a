"""`recover`: decode any design, exactly where that is feasible, and say what is proved."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from hqp_verify.errors import InputError, warn
from hqp_verify.lab.recovery.account import described, indices
from hqp_verify.lab.recovery.answers import Answer
from hqp_verify.lab.recovery.budget import Budget
from hqp_verify.lab.recovery.dense import amp_estimate
from hqp_verify.lab.recovery.detection import spare_pools
from hqp_verify.lab.recovery.estimates import is_sparse, suits_bp
from hqp_verify.lab.recovery.inference import infer
from hqp_verify.lab.recovery.miscounts import (
    Compromise,
    are_few,
    compromise,
    tolerant_estimate,
    yes_no_suspects,
)
from hqp_verify.lab.recovery.noisy import infer_noisy
from hqp_verify.lab.recovery.parts import Contradiction, Study
from hqp_verify.lab.recovery.repeats import repeats_in
from hqp_verify.lab.recovery.result import NoiseTest, Recovery
from hqp_verify.lab.recovery.structure import shortage
from hqp_verify.lab.recovery.studies import checked_errors, proportions_of, study_of
from hqp_verify.lab.sequencing.decoder import Caller
from hqp_verify.lab.sequencing.model import DOSAGES, Reads, checked_dosages, checked_settings
from hqp_verify.model.aliases import Matrix, Number, Proportions, Values
from hqp_verify.model.arrays import Deviation, Floats, Integers, Results
from hqp_verify.model.design import Design, as_counts, as_design, as_histograms
from hqp_verify.model.labelled import aligned, aligned_priors
from hqp_verify.model.measurements.histogram import Histogram
from hqp_verify.model.measurements.measurement import Measurement
from hqp_verify.model.measurements.residuals import FALSE_ALARM, Fit, NoisyCounts
from hqp_verify.model.measurements.sums import checked_sums, proportions_for
from hqp_verify.model.numbers import whole
from hqp_verify.model.priors import checked_item_pi

TIME_LIMIT = 20


def recover(
    A: Matrix,
    h: Matrix | Reads,
    pi: Proportions | None = None,
    *,
    time_limit: int = TIME_LIMIT,
    count_error: Number | Matrix | None = None,
    values: Values | None = None,
    item_pi: Matrix | None = None,
    spread: Number | None = None,
    misread: Number | None = None,
) -> Recovery:
    """Decode any design, exactly where that is feasible. The command `decode` runs this.

    Parameters
    ----------
    A
        The m × n design of 0 and 1: an array, a sparse matrix or a packed design. A pool that was
        measured twice has two rows, and an item that was measured alone has a row of its own.
    h
        The m × d counts, or the number of positives in each pool. With values, each pool's sum.
        Or else each pool's `Reads`.
    pi
        The proportions. By default they are estimated from the counts.
    time_limit
        About the seconds that searching may take. 0 turns it off.
    count_error
        The standard deviation of a noisy result, or one for each pool, or "auto" to estimate it.
    values
        A number for each category, whose sum a pool reports. For reads the default is 0, 1, 2.
    item_pi
        In place of pi, an n × d array with the proportions for each item.
    spread
        For reads, how much the items' amounts vary, such as 0.2. By default it is estimated.
    misread
        For reads, the chance that one shows the other allele. By default it is estimated.

    Returns
    -------
    Recovery
        The labels and their probabilities, which are 0 or 1 only where proved.

    Examples
    --------
    >>> result = hqp.recover([[1, 1, 0], [0, 1, 1]], [2, 1])
    >>> result.labels.tolist(), result.unique
    ([1, 1, 0], True)
    >>> hqp.recover([[1, 1, 0], [0, 1, 1]], [4, 2], values=[0, 1, 2]).labels.tolist()
    [2, 2, 0]
    """
    budget = Budget(whole(time_limit, "the time limit", 0, 86_400))
    design, item_pi = as_design(A), aligned_priors(A, h, item_pi)
    if isinstance(h, Reads):
        if count_error is not None:
            raise InputError("reads have an error of their own, so leave out the count error")
        caller = reads_caller(design, pi, values, item_pi)
        return _from_reads(design, h._in_order_of(A), caller, spread, misread)
    if spread is not None or misread is not None:
        raise InputError("the spread and the misreads are for reads, and these are not reads")
    # A Series of errors goes with the pools of the same label, as h does.
    count_error = aligned(A, count_error, None)[0]
    h, pi = aligned(A, h, pi) if values is None else (aligned(A, h, None)[0], pi)
    error = checked_errors(count_error, design.shape[0])
    is_exact = error is not None and not np.any(error)
    priors = None if item_pi is None else checked_item_pi(item_pi, design.n, pi)
    pi = pi if priors is None else priors.mean(axis=0)
    if values is None:
        results, unit = _checked_counts(h, design, is_exact), 1.0
        measurement: Measurement = Histogram(results.shape[1])
    else:
        sums = checked_sums(values, pi=pi)
        results = sums.lattice.totals(sums.checked(h, design, None)[0], design, is_exact)
        measurement, unit = sums.in_steps
    shares = proportions_of(design, results, measurement, _typical(error), pi)
    study = study_of(design, results, shares, priors, measurement)
    result = _exactly(study, budget) if is_exact else _with_noise(study, error, unit)
    return replace(result, reported="sum" if study.is_a_sum else "count")


def reads_caller(design: Design, pi: object, values: object, item_pi: object) -> Caller:
    """Validate what all the sites of a design share."""
    dosages = checked_dosages(DOSAGES if values is None else values, pi=pi)
    priors = None if item_pi is None else checked_item_pi(item_pi, design.n, pi)
    pi = pi if priors is None else priors.mean(axis=0)
    prior = None if pi is None else proportions_for(pi, len(dosages.table))
    return Caller(design, dosages, prior, priors)


def _checked_counts(h: object, design: Design, is_exact: bool) -> Results:
    """Validate histograms, and warn if noisy ones miss the pools' sizes on one side."""
    if is_exact:
        return as_histograms(h, design)
    noisy = NoisyCounts(as_counts(h, design), design.sizes)
    if noisy.is_biased:
        gap = noisy.excess.mean()
        warn(
            f"a pool's counts add up to {abs(gap):.3g} {'more' if gap > 0 else 'less'} than its "
            f"size on average, which is unlikely to be noise (p < {FALSE_ALARM}): check that there "
            "is one column for each category and no other, and that they count items"
        )
    return noisy.h


def _typical(error: Any) -> Any:
    """The root mean square of the pools' errors."""
    return float(np.sqrt(np.mean(error**2))) if np.ndim(error) else error


def _exactly(study: Study, budget: Budget) -> Recovery:
    """Decode exact results, and add what to recheck if they do not fit."""
    design, repeats = study.design, repeats_in(study.design, study.h)
    answer, best = _answer(study, study.only(repeats.first), budget)
    if budget.lacked_solver:
        warn(
            "OR-Tools is not installed, so this was decoded without integer programming. What is "
            "called certain still is, but with it more might be proved"
        )
    # A fit has been checked on its own part. That of a large design is not worth a second pass.
    fits = answer.fits and best is None
    misfit = np.zeros(len(study.h), bool) if fits else study.misfits(answer.labels)
    result = described(answer, design, misfit, study.pi, study.item_pi)
    if answer.method == "detecting":
        result = replace(result, spare_pools=spare_pools(study))
    # Where the results of one pool disagree, that pool is at fault, whatever else is.
    same_pool = repeats.pool if fits else repeats_in(design).pool
    disagree = np.bincount(same_pool, repeats.first)[same_pool] > 1
    if best is None:
        if not are_few(len(result.misfit), len(study.h)):
            result = replace(result, pools_needed=shortage(study))
        if disagree.any():
            recheck = tuple(sorted({*result.recheck, *indices(disagree)}))
            return replace(result, feasible=False, recheck=recheck)
        return result
    if not disagree.any() and (suspects := yes_no_suspects(design, study.h)) is not None:
        result = replace(result, yes_no=True, retest=indices(suspects))
        # Results that are all 1 fit as yes/no whatever the design, so they clear no pool.
        if not suspects.all():
            return replace(result, feasible=False, recheck=())
    if best.proved_best:
        suspects = best.suspects
    else:
        suspects = disagree | misfit if result.recheck else disagree
    return replace(result, feasible=False, recheck=indices(suspects), fits_most=best.proved_best)


def _answer(
    every_row: Study, study: Study, budget: Budget, doubts_counts: bool = True
) -> tuple[Answer, Compromise | None]:
    """The answer, with the compromise that gave it if the results contradict each other.

    `study` leaves out the rows that only repeat others. A compromise counts every row.
    """
    try:
        answer = infer(study, budget)
    except Contradiction:
        best = compromise(every_row, budget)
        return best.answer, best
    if doubts_counts and not answer.fits and suits_bp(study):
        # A wrong count may be to blame, though the search did not get far enough to prove it.
        tolerant = tolerant_estimate(study)
        missed = [study.misfits(each.labels).sum() for each in (tolerant, answer)]
        if missed[0] < missed[1] and are_few(missed[0], len(study.h)):
            return tolerant, None
    return answer, None


def best_labels(
    design: Design,
    h: Results,
    error: float,
    budget: Budget,
    doubts_counts: bool,
    measurement: Measurement,
) -> tuple[Integers, bool]:
    """The labels of `recover` without its account, and whether they miss an exact result."""
    study = study_of(design, h, proportions_of(design, h, measurement, error), None, measurement)
    if error:
        return infer_noisy(study, error)[0].labels, False
    if not budget.seconds and h.all() and not is_sparse(design.sizes.sum(), design.n):
        answer = amp_estimate(study)[0]
    else:
        answer = _answer(study, study, budget, doubts_counts)[0]
    return answer.labels, bool(study.misfits(answer.labels).any())


def _with_noise(study: Study, error: Deviation | None, unit: float) -> Recovery:
    """Decode noisy results. `unit` is one step of the values, in which the study counts."""
    answer, fit, used = infer_noisy(study, None if error is None else error / unit)
    one_count = study.measurement.informative(study.h, study.design).spread > 1
    test = NoiseTest(
        error is None,
        one_count,
        fit.chi_square,
        fit.freedom,
        fit.p_value,
        isinstance(error, np.ndarray) and error.ndim > 0,
        fit.doubt,
    )
    result = _unproved(answer, study.design, fit, study.pi, study.item_pi)
    return replace(result, count_error=_typical(used) * unit, noise_test=test)


def _from_reads(
    design: Design, reads: Reads, caller: Caller, spread: object, misread: object
) -> Recovery:
    """Decode the reads of one site, estimating any setting that is not given."""
    if len(reads.alt) != design.shape[0]:
        raise InputError(f"there are reads for {len(reads.alt)} pools, but A has {design.shape[0]}")
    given = checked_settings(spread, misread)
    sequencing = caller.sequencing([reads], **given)
    call = caller.call(reads, sequencing)
    estimated = tuple(name for name, value in given.items() if value is None)
    result = _unproved(call.answer, design, call.fit, call.pi, caller.item_pi)
    return replace(
        result,
        reported="reads",
        noise_test=NoiseTest(
            bool(estimated), False, call.fit.chi_square, call.fit.freedom, call.fit.p_value
        ),
        spread=sequencing.spread,
        misread=call.misread,
        frequency=float(call.pi @ caller.dosages / caller.ploidy),
        estimated=estimated if caller.pi is not None else (*estimated, "frequency"),
        too_common=call.doubt in ("too_common", "few_reads"),
    )


def _unproved(
    answer: Answer, design: Design, fit: Fit, pi: Floats, item_pi: Floats | None
) -> Recovery:
    """The account of noisy results, from which nothing follows for certain."""
    unseen = replace(answer, seen=np.zeros_like(answer.seen))
    result = described(unseen, design, fit.outliers, pi, item_pi)
    return replace(result, consistent=fit.passed, unique=None, feasible=None, fits_most=False)
