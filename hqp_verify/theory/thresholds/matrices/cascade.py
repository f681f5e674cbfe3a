"""The SE threshold and its cascade for any proportions (proofs/general-threshold.md)."""

from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction

import numpy as np

from hqp_verify.errors import AccuracyError, InputError
from hqp_verify.model.arrays import Floats
from hqp_verify.model.graphs import Partition
from hqp_verify.model.numbers import exact, whole
from hqp_verify.theory.quadrature.precision import ZERO, error_bound, public
from hqp_verify.theory.thresholds.cascade_results import (
    GeneralThreshold,
    ThresholdBounds,
    Transition,
)
from hqp_verify.theory.thresholds.curves.exact import MOST_DIGITS, supremum
from hqp_verify.theory.thresholds.matrices import folds, many_categories, proofs
from hqp_verify.theory.thresholds.matrices.bounds import Knots, certified_bounds
from hqp_verify.theory.thresholds.problem import Accuracy, ThresholdProblem, curve_of
from hqp_verify.theory.thresholds.results import Threshold, ThresholdResult, estimated, figures
from hqp_verify.trusted.curves import Curve

DEFAULT_DIGITS, _CERTIFIED_DIGITS = 9, 3
# With these, rounding and the estimate's own error together stay within 0.1 %.
_DIGITS_OF_MANY = 4


def cascade(problem: ThresholdProblem, asked: Accuracy) -> GeneralThreshold:
    """Find every step of the cascade. It is certified by chains, or else by bounds that meet."""
    digits = asked.digits
    if asked.certify:
        try:
            proofs.check_limits(problem.pi)
            whole(digits or 1, "digits", 1, proofs.MAX_DIGITS)
        except InputError as refusal:
            if problem.shares[1:] and (bounds := _bounds(problem, asked)).tight:
                return _within(problem, bounds, digits)
            raise InputError(f"{refusal}; `threshold bounds` may reach further") from None
    wanted, certificate = None if asked.certify else digits, None
    steps = [
        problem.posed(replace(step, name="next threshold" if k else problem.name))
        for k, step in enumerate(_steps(problem, wanted))
    ]
    if asked.certify:
        steps, certificate = proofs.certify_cascade(problem.pi, steps, digits or _CERTIFIED_DIGITS)
    sufficient = _sufficient(problem.shares, wanted)
    return GeneralThreshold(
        **figures(steps[0] if steps else sufficient, name=problem.name),
        d=len(problem.pi),
        thresholds=tuple(steps),
        sufficient_estimate=sufficient,
        certificate=certificate,
    )


def _steps(problem: ThresholdProblem, digits: int | None) -> list[Transition]:
    """Find the folds of the cascade, largest first, and check each against its bounds.

    Only the k commonest categories can stay mixed, and equal ones stay mixed together.
    """
    shares, order, d = problem.shares, problem.order, len(problem.pi)
    if problem.case == "reducible":
        return [_transition(shares, order, d, digits)] if shares[1:] else []
    proved = Knots(shares).bounds()
    steps: list[Transition] = []
    for k, (low, high) in zip(reversed(proved.ranks), reversed(proved.steps()), strict=True):
        reached = exact(steps[0].kappa, "kappa") if steps else 0
        if proved.above.get(k, 0) > reached:
            step = _transition(shares[:k], order[:k], d, digits)
            if exact(step.kappa, "kappa") > reached:
                steps.insert(0, step)
        kappa, error = exact(steps[0].kappa, "kappa"), exact(steps[0].error, "error")
        if not low - error <= kappa <= high + error:
            raise AccuracyError(f"the fold of {k} categories lies outside its certified bounds")
    return steps


def from_bounds(problem: ThresholdProblem, asked: Accuracy) -> GeneralThreshold:
    return _within(problem, _bounds(problem, asked), asked.digits)


def _bounds(problem: ThresholdProblem, asked: Accuracy) -> ThresholdBounds:
    tied = problem.shares.count(problem.shares[0]) > 2
    most = MOST_DIGITS["symmetric" if tied else "binary"]
    found = certified_bounds(problem, min(asked.digits or DEFAULT_DIGITS, most))
    return problem.posed(found)


def _within(
    problem: ThresholdProblem, bounds: ThresholdBounds, digits: int | None
) -> GeneralThreshold:
    """Give the threshold where its bounds meet, and else an estimate between them."""
    shares, order, d = problem.shares, problem.order, len(problem.pi)
    low, high = map(Fraction, bounds.steps[0].text)
    top = ThresholdResult(**figures(bounds))
    X = np.zeros((d, d))
    block = order[: len(bounds.lead or ())]
    relative = Fraction(many_categories.RELATIVE_ERROR)
    if bounds.tight:
        X = _transition(shares[: len(block)], block, d, 3).X
        top = replace(top, digits=len(Decimal(bounds.steps[0].text[0]).as_tuple().digits) - 2)
    elif len(shares) <= many_categories.MOST_ESTIMATED:
        pi = np.array(shares, float)
        value, X[np.ix_(order, order)] = many_categories.estimate_threshold(
            pi, float(low), float(high)
        )
        kappa, block = min(high, max(low, Fraction(value))), [r for r in order if X[r, r] > 0]
        top = replace(top, kappa=public(kappa, 17), error=error_bound(kappa * relative))
        top = replace(top, digits=_DIGITS_OF_MANY, method="independent noise")
    top = replace(top, digits=min(top.digits, digits or DEFAULT_DIGITS))
    own = top if bounds.tight else replace(top, lower=None, upper=None)
    transition = Transition(**figures(own), partition=_partition(block, d), X=X)
    return GeneralThreshold(
        **figures(top),
        d=d,
        thresholds=(transition,) if block else (),
        sufficient_estimate=_sufficient(shares, None),
        certificate=bounds.certificate,
        bounds=bounds,
    )


def _partition(block: Sequence[int], d: int) -> Partition:
    return tuple(sorted([tuple(sorted(block)), *((r,) for r in range(d) if r not in block)]))


def _by_formula(curve: Curve, mass: Fraction, digits: int | None) -> tuple[Threshold, float]:
    """The fold of categories that have this curve and total share, and the t with X = P/t there."""
    found = supremum(curve, Accuracy(digits or DEFAULT_DIGITS), {})[0]
    t = float(exact(found.x, "x") ** 2 * curve.speed)
    scaled = replace(
        found,
        kappa=public(mass * exact(found.kappa, "kappa"), found.digits + 30),
        error=error_bound(mass * exact(found.error, "error")),
        x=public(Fraction(t**0.5), 17),
        x_digits=min(found.x_digits, 12),
    )
    return scaled, t


def _from_maximum(found: folds.Maximum, digits: int | None) -> Threshold:
    numbers = estimated(found.kappa, found.error, digits, DEFAULT_DIGITS)
    return Threshold(
        name="κ*",
        **numbers,
        method=found.method,
        x=public(Fraction(found.t**0.5), 17),
        x_digits=max(1, numbers["digits"] // 2),
    )


def _transition(
    shares: Sequence[Fraction], block: list[int], d: int, digits: int | None
) -> Transition:
    X: Floats = np.zeros((d, d))
    if curve := curve_of(shares):
        found, t = _by_formula(curve, sum(shares, Fraction(0)), digits)
        X[np.ix_(block, block)] = (np.eye(len(block)) - 1 / len(block)) / t
    else:
        top = folds.fold(np.array(shares, dtype=float))
        found, X[np.ix_(block, block)] = _from_maximum(top, digits), top.X
    return Transition(**figures(found), partition=_partition(block, d), X=X)


def _sufficient(shares: Sequence[Fraction], digits: int | None) -> Threshold:
    if len(shares) == 1:
        found = Threshold(kappa=ZERO, error=ZERO, digits=1, method="exact", x=None, x_digits=1)
    elif curve := curve_of(shares):
        found = _by_formula(curve, Fraction(1), digits)[0]
    else:
        found = _from_maximum(folds.sufficient(np.array(shares, dtype=float)), digits)
    return replace(found, name="the paper's sufficient κ*")
