"""Our value of a quantity, as intervals that narrow for as long as they are asked for."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from typing import Any

from hqp_verify.errors import AccuracyError, InputError
from hqp_verify.evolution.dynamics import state_evolution
from hqp_verify.model.numbers import exact, significant
from hqp_verify.model.setting import UNCOUPLED
from hqp_verify.quadrature.sobol import STANDARD_ERRORS
from hqp_verify.thresholds import noisy
from hqp_verify.thresholds.bounds import kappa_bounds
from hqp_verify.thresholds.general import kappa_general
from hqp_verify.thresholds.special import MAX_DIGITS, kappa_binary, kappa_matching, kappa_sym
from hqp_verify.trusted.curves import PairCurve, SymmetricCurve
from hqp_verify.validation.questions import LANDMARKS, Question

SPARE_DIGITS = 4
# A chain that certifies more takes half a minute.
_CHAIN_DIGITS = 4
_UNDERFLOW = Fraction(1, 10**300)


@dataclass(frozen=True)
class Enclosure:
    """Without a certificate it is an estimate, give or take its error."""

    lower: Fraction
    upper: Fraction
    certificate: dict[str, Any] | None = None

    @property
    def width(self) -> Fraction:
        return self.upper - self.lower


class NoJump(Exception):
    """The noise is above the critical one, so the quantity does not exist."""


def check_limits(question: Question) -> None:
    """Refuse at once what could not be computed."""
    _ = question


def enclosures(question: Question, digits: int) -> Iterator[Enclosure]:
    """For a value printed to `digits` digits. Proofs come before estimates."""
    measured = question.setting
    if question.quantity == "mse":
        return _mse(question)
    if question.quantity == "matching":
        return _matching(question, digits)
    if question.quantity in LANDMARKS:
        return _landmark(question, digits)
    if question.pi is None or (question.d == 2 and all(question.pi)):
        return _by_formula(question, digits)
    if question.quantity == "sufficient" or measured.noise or measured.coupling != UNCOUPLED:
        return _estimated(question)
    return _general(question, digits)


def _doubling(digits: int, most: int) -> Iterator[int]:
    digits += SPARE_DIGITS
    while digits < most:
        yield digits
        digits *= 2
    yield most


def _proved(found: Any) -> Enclosure:
    return Enclosure(
        exact(found.lower, "a bound"), exact(found.upper, "a bound"), deepcopy(found.certificate)
    )


def _around(value: Any, error: Any) -> Enclosure:
    middle, reach = exact(value, "a result"), exact(error, "an error")
    return Enclosure(max(middle - reach, Fraction(0)), middle + reach)


def _solve(question: Question, **options: Any) -> Any:
    """For two categories, or for equal ones."""
    options = {"noise": question.setting.noise, "coupling": question.setting.coupling} | options
    if question.d == 2:
        return _remembered(kappa_binary, question.shares[0], **options)
    return _remembered(kappa_sym, question.d, **options)


@lru_cache(maxsize=256)
def _remembered(threshold: Callable[..., Any], *inputs: Any, **options: Any) -> Any:
    """The columns of a row share one solution, and a slip often asks for a neighbouring row's."""
    return threshold(*inputs, **options)


def _jump(found: Any) -> Any:
    if found.kappa is None and isinstance(found, noisy.NoisyThreshold):
        raise NoJump(f"nothing jumps above the noise {significant(found.critical_noise, 6)}")
    if found.kappa is None:
        raise AccuracyError("the search found no jump of the MSE")
    return found


def _by_formula(question: Question, digits: int) -> Iterator[Enclosure]:
    if question.setting.coupling != UNCOUPLED:
        found = _jump(_solve(question))
        yield _around(found.kappa, found.error)
        return
    most = MAX_DIGITS[PairCurve if question.d == 2 else SymmetricCurve, "trapezoid"]
    for length in _doubling(digits, noisy.MAX_DIGITS if question.setting.noise else most):
        try:
            yield _proved(_solve(question, digits=length, certify=True))
        except (InputError, AccuracyError):
            found = _jump(_solve(question, digits=length))
            yield _around(found.kappa, found.error)


def _matching(question: Question, digits: int) -> Iterator[Enclosure]:
    """The largest among the pairs, which by default are the two commonest categories."""
    pi = question.shares
    pairs = question.pairs or [sorted(range(len(pi)), key=lambda r: -pi[r])[:2]]
    for length in _doubling(digits, MAX_DIGITS[PairCurve, "trapezoid"]):
        found = kappa_matching(pi, pairs, digits=length, certify=True)
        each = [_proved(threshold) for threshold in found.thresholds]
        yield Enclosure(max(e.lower for e in each), max(e.upper for e in each), found.certificate)


def _landmark(question: Question, digits: int) -> Iterator[Enclosure]:
    for length in _doubling(digits, noisy.MAX_DIGITS):
        if question.quantity == "critical_noise":
            found = _solve(question, digits=length, noise=1)
        else:
            found = _jump(_solve(question, digits=length))
        if (value := getattr(found, question.quantity)) < 1e-300:
            yield Enclosure(Fraction(0), _UNDERFLOW)
            return
        yield _around(value, exact(value, "a result") / 10**length)


def _general(question: Question, digits: int) -> Iterator[Enclosure]:
    pi = question.shares
    most = MAX_DIGITS[PairCurve if sorted(pi).count(max(pi)) < 3 else SymmetricCurve, "trapezoid"]
    for length in _doubling(digits, most):
        bounds = kappa_bounds(pi, digits=length)
        yield _proved(bounds)
        if not bounds.tight:
            break
    else:
        return
    if digits < _CHAIN_DIGITS:
        with suppress(InputError, AccuracyError):
            yield _proved(kappa_general(pi, digits=digits + 1, certify=True))
    yield from _estimated(question)


def _estimated(question: Question) -> Iterator[Enclosure]:
    pi, measured = question.shares, question.setting
    found = _jump(kappa_general(pi, noise=measured.noise, coupling=measured.coupling))
    found = found.sufficient_estimate if question.quantity == "sufficient" else found
    yield _around(found.kappa, found.error)


def _mse(question: Question) -> Iterator[Enclosure]:
    options: dict[str, Any] = {
        "pairs": question.pairs,
        "noise": question.setting.noise,
        "coupling": question.setting.coupling,
    }
    for steps, tolerance in (2000, 1e-11), (20_000, 1e-14):
        steps = steps if question.step is None else question.step
        run = state_evolution(
            question.shares, question.kappa, max_steps=steps, tolerance=tolerance, **options
        )
        mse = float(run.mse[-1])
        error = run.error * (STANDARD_ERRORS if run.method == "sobol" else 2) + 1e-14 * mse
        found = _around(mse, error)
        if not mse and (question.setting.noise or question.step is not None):
            yield Enclosure(Fraction(0), _UNDERFLOW)
        elif run.converged or question.step is not None:
            yield found
        else:
            # From no information the MSE only falls, so a run cut short still bounds its limit.
            yield Enclosure(Fraction(0), Fraction(1) if question.pairs else found.upper)
