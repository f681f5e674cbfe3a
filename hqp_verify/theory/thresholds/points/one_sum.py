"""The jumps of one sum to many digits, and the certificate of its threshold."""

from dataclasses import replace
from fractions import Fraction

from hqp_verify.errors import AccuracyError, InputError
from hqp_verify.theory.proving.certificates import seal
from hqp_verify.theory.proving.supremum import prove_supremum
from hqp_verify.theory.quadrature.precision import error_bound, public
from hqp_verify.theory.thresholds.cascade_results import GeneralThreshold
from hqp_verify.theory.thresholds.curves import search
from hqp_verify.theory.thresholds.folding import Fold
from hqp_verify.theory.thresholds.jump_results import NoisyJumps
from hqp_verify.theory.thresholds.points import jumps
from hqp_verify.theory.thresholds.problem import Accuracy, ThresholdProblem
from hqp_verify.theory.thresholds.results import ThresholdResult, bounds
from hqp_verify.trusted.balls import ends, working_digits
from hqp_verify.trusted.obligations import Memo
from hqp_verify.trusted.sums import SumCurve

CERTIFIED_DIGITS = 12
_FIRST_DIGITS = 21


def threshold(problem: ThresholdProblem, asked: Accuracy) -> GeneralThreshold | NoisyJumps:
    """Find the threshold of one sum in float64, and any further digits or proof in balls."""
    digits = asked.digits or (CERTIFIED_DIGITS if asked.certify else jumps.DEFAULT_DIGITS)
    if not asked.certify and digits <= jumps.DEFAULT_DIGITS:
        return jumps.threshold(problem, asked)
    assert problem.model.sums
    values = problem.model.sums.values
    curve = SumCurve(tuple(sorted((v, p) for v, p in zip(values, problem.pi, strict=True) if p)))
    folds = jumps.folds_of(problem)
    peaks = [_refined(curve, problem, fold, digits) for fold in folds]
    steps = [
        ThresholdResult(
            kappa=public(peak.kappa, digits + 10),
            error=error_bound(peak.error),
            digits=digits,
            method="trapezoid",
        )
        for peak in peaks
    ]
    if not asked.certify:
        return jumps.as_result(problem, folds, steps)
    if not peaks:
        raise InputError("only one category occurs, so there is no threshold to certify")
    memo: Memo = {}
    proof = prove_supremum(curve, peaks[0].x, digits, memo)
    error = max(abs(Fraction(proof[end]) - peaks[0].kappa) for end in ("lower", "upper"))
    steps[0] = replace(steps[0], error=error_bound(error), **bounds(proof, digits))
    inputs = problem.certified_inputs | {"values": [str(value) for value in values]}
    result = jumps.as_result(problem, folds, steps)
    assert isinstance(result, GeneralThreshold)
    return replace(result, certificate=seal("sum", inputs, proof, memo))


def _refined(
    curve: SumCurve, problem: ThresholdProblem, fold: Fold, digits: int
) -> search.FoundPeak:
    """The top of the curve near this fold, which it must confirm."""
    X = problem.step.points.outward(jumps.noise_at(problem.step, fold))
    peak = refined_peak(curve, Fraction(1 / X.item()), digits, problem.setting.noise)
    if abs(peak.kappa - Fraction(fold.kappa)) > 100 * fold.error:
        raise AccuracyError("ball arithmetic does not confirm the fold that was found in float64")
    return peak


def refined_peak(
    curve: SumCurve, unit: Fraction, digits: int, noise: Fraction = Fraction(0)
) -> search.FoundPeak:
    """The top of t·(m(t) + Δ) near t = `unit`, in which the search measures t."""

    def height(share: Fraction, working: int) -> Fraction:
        t = share * unit
        with working_digits(working):
            low, high = ends(curve.m(t, working))
        if (high - low) * 10 ** (working - 1) > (low + high) / 2 + noise:
            raise AccuracyError(f"the curve at t = {float(t):.4g} lacks {working} digits")
        return t * ((low + high) / 2 + noise)

    peak = search.refined(height, Fraction(1), max(digits + 5, _FIRST_DIGITS), _FIRST_DIGITS)
    if peak.error > peak.kappa / 10 ** (digits + 1):
        raise AccuracyError(f"the trapezoid rule did not reach {digits} digits")
    return replace(peak, t=peak.t * unit)
