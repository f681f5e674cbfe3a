"""The thresholds that the paper locates for exact counts: binary, symmetric and matching."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

from hqp_verify.errors import AccuracyError
from hqp_verify.model.proportions import Pair
from hqp_verify.runtime.progress import track
from hqp_verify.theory.proving.certificates import Proof, seal
from hqp_verify.theory.proving.supremum import prove_supremum, zero_supremum
from hqp_verify.theory.quadrature.precision import error_bound, public
from hqp_verify.theory.thresholds.curves import search
from hqp_verify.theory.thresholds.curves.hermite import hermite_height
from hqp_verify.theory.thresholds.problem import Accuracy, ThresholdProblem, pair_curve
from hqp_verify.theory.thresholds.results import (
    MatchingThresholds,
    Threshold,
    bounds,
    figures_of_first,
)
from hqp_verify.trusted.curves import Curve, PairCurve
from hqp_verify.trusted.obligations import Memo

DEFAULT_DIGITS = 15
MOST_DIGITS = {"binary": 250, "symmetric": 50}


def threshold(problem: ThresholdProblem, asked: Accuracy) -> Threshold:
    assert problem.curve
    memo: Memo = {}
    found, proof = supremum(problem.curve, asked, memo)
    certificate = seal(problem.case, problem.certified_inputs, proof, memo) if proof else None
    return replace(found, name=problem.name, certificate=certificate)


def of_pairs(
    problem: ThresholdProblem, pairs: Sequence[Pair], asked: Accuracy
) -> MatchingThresholds:
    curves = {(r, s): pair_curve(problem.pi[r], problem.pi[s]) for r, s in pairs}
    distinct, memo = dict.fromkeys(curves.values()), Memo()
    solved = {c: supremum(c, asked, memo) for c in track(distinct, "Pairs", len(distinct))}
    thresholds, entries = [], []
    for r, s in sorted(pairs, key=lambda pair: solved[curves[pair]][0].kappa, reverse=True):
        found, proof = solved[curves[r, s]]
        name = f"κ*_({r + 1},{s + 1})"
        thresholds.append(problem.posed(replace(found, name=name, categories=(r, s))))
        entries.append({"categories": [r + 1, s + 1], **proof})
    proofs = {"thresholds": entries}
    certificate = (
        seal("matching", problem.certified_inputs, proofs, memo) if asked.certify else None
    )
    return MatchingThresholds(
        **figures_of_first(thresholds), thresholds=tuple(thresholds), certificate=certificate
    )


def supremum(curve: Curve, asked: Accuracy, memo: Memo) -> tuple[Threshold, Proof]:
    """Find the top of a curve, and its part of a certificate if one is asked for.

    `memo` keeps the curve's values for the checker.
    """
    digits, method = asked.digits or DEFAULT_DIGITS, asked.method.replace("auto", "trapezoid")
    peak = _peak(curve, digits, method)
    found = Threshold(
        name="κ*",
        kappa=public(peak.kappa, peak.digits + 5),
        error=error_bound(peak.error),
        digits=digits,
        method=method,
        x=public(peak.x, peak.x_digits + 5) if peak.kappa else None,
        x_digits=peak.x_digits,
    )
    if not asked.certify:
        return found, {}
    proof = prove_supremum(curve, peak.x, digits, memo) if peak.kappa else zero_supremum()
    error = max(abs(Fraction(proof[end]) - peak.kappa) for end in ("lower", "upper"))
    if "peak" in proof:
        left, _, right = proof["peak"]["x"]
        found = replace(found, x_bounds=(left, right))
    return replace(found, error=error_bound(error), **bounds(proof, digits)), proof


def _peak(curve: Curve, digits: int, method: str) -> search.FoundPeak:
    if not curve.at_zero():
        return search.FoundPeak(Fraction(0), Fraction(0), Fraction(0), 6)
    if method == "hermite":
        working = max(digits + 3, 15)
        peak = search.highest_peak(curve, hermite_height(curve), working, working)
    else:
        # A pair's search starts from more digits.
        first = 36 if isinstance(curve, PairCurve) else 21
        peak = search.highest_peak(
            curve, search.trapezoid_height(curve), max(digits + 5, 21), first
        )
    if peak.error > peak.kappa / 10 ** (digits + 1):
        raise AccuracyError(f"the {method} rule did not reach {digits} digits")
    return peak
