"""Thresholds with noisy counts, for two categories or for equal ones."""

from dataclasses import replace
from fractions import Fraction
from typing import Any

from hqp_verify.errors import AccuracyError, InputError
from hqp_verify.model.numbers import exact, significant
from hqp_verify.theory.proving.certificates import seal
from hqp_verify.theory.proving.supremum import prove_jump
from hqp_verify.theory.quadrature.precision import Real, error_bound, figure, public
from hqp_verify.theory.thresholds.curves.exact import DEFAULT_DIGITS
from hqp_verify.theory.thresholds.curves.landscape import Landscape
from hqp_verify.theory.thresholds.jump_results import (
    LANDMARKS,
    MseJump,
    NoisyJumps,
    NoisyThreshold,
    noisy_jumps,
)
from hqp_verify.theory.thresholds.problem import Accuracy, ThresholdProblem
from hqp_verify.theory.thresholds.results import JUMP, ThresholdResult, bounds, figures
from hqp_verify.trusted.curves import NoisyCurve
from hqp_verify.trusted.obligations import Memo

_GUARD_DIGITS, _DIGITS_OF_A_JUMP = 6, 9


def as_jumps(problem: ThresholdProblem, asked: Accuracy) -> NoisyJumps:
    """Restate a curve's noisy threshold as the list of jumps that `kappa_general` returns."""
    asked = replace(asked, digits=asked.digits or _DIGITS_OF_A_JUMP)
    if problem.curve is None or (found := threshold(problem, asked)).kappa is None:
        return noisy_jumps(problem.setting.noise, ())
    marks = {}
    for name in LANDMARKS[:2]:
        kappa = getattr(found, name)
        error = error_bound(exact(kappa, "kappa") / 10 ** (found.digits + 1))
        marks[name] = ThresholdResult(
            name=name, kappa=kappa, error=error, digits=found.digits, method=found.method
        )
    jumps = noisy_jumps(problem.setting.noise, [MseJump(**figures(found, name=JUMP))])
    return replace(jumps, find_landmarks=marks.copy)


def threshold(problem: ThresholdProblem, asked: Accuracy) -> NoisyThreshold:
    """Find where the MSE of a noisy curve jumps, with its landmarks and any certificate."""
    assert problem.curve
    curve, noise, digits = problem.curve, problem.setting.noise, asked.digits or DEFAULT_DIGITS
    land = Landscape(curve, noise, max(digits, 8) + _GUARD_DIGITS)

    def shown(value: Fraction) -> Real:
        return public(value, digits + 5)

    common: dict[str, Any] = {"name": problem.name, "noise": noise, "digits": digits}
    common["critical_noise"] = shown(land.critical_noise)
    if abs(noise / land.critical_noise - 1) < 1e-7:
        raise AccuracyError("the noise is within 1e-7 of the critical one, where digits are lost")
    if noise > land.critical_noise:
        if asked.certify:
            critical = significant(land.critical_noise, 6)
            raise InputError(f"there is no jump to certify above the critical noise {critical}")
        return NoisyThreshold(**common)
    kappa = land.kappa(land.peak)
    good, error = land.good_point(kappa), kappa / 10 ** (digits + 2)
    if asked.certify:
        memo: Memo = {}
        proof = prove_jump(NoisyCurve(curve, noise), land.peak, land.trough, good, digits, memo)
        error = max(abs(Fraction(proof[end]) - kappa) for end in ("lower", "upper"))
        common |= bounds(proof, digits)
        inputs = {"case": problem.case, **problem.certified_inputs, "noise": str(noise)}
        common["certificate"] = seal("noisy", inputs, proof, memo)
    return NoisyThreshold(
        **common,
        kappa=shown(kappa),
        error=error_bound(error),
        kappa_optimal=shown(land.optimal()),
        kappa_stable=shown(land.kappa(land.trough)),
        mse_below=figure(land.mse(land.peak)._mpf_),
        mse_above=figure(land.mse(good)._mpf_),
    )
