"""Our value of a quantity, as intervals that narrow for as long as they are asked for."""

from collections.abc import Iterator
from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import lru_cache
from typing import Any

from hqp_verify.errors import AccuracyError, InputError
from hqp_verify.evolution.dynamics import state_evolution
from hqp_verify.fmap.evaluate import MAX_MAP_CATEGORIES
from hqp_verify.model.model import Model
from hqp_verify.model.numbers import exact, significant, whole
from hqp_verify.model.priors import Prior
from hqp_verify.model.setting import UNCOUPLED, setting
from hqp_verify.quadrature.sobol import STANDARD_ERRORS
from hqp_verify.thresholds import problem
from hqp_verify.thresholds.api import kappa_bounds, kappa_general, kappa_matching
from hqp_verify.thresholds.curves.exact import MOST_DIGITS
from hqp_verify.thresholds.results import NoisyThreshold
from hqp_verify.thresholds.solve import method_for, solve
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
    if question.quantity == "mse":
        whole(question.d, "for the MSE, the number of categories", 2, MAX_MAP_CATEGORIES)
    elif question.quantity != "matching":
        method_for(_problem(question))


def _problem(question: Question) -> problem.Problem:
    if question.sums:
        return problem.of_model(Model(Prior(question.shares), question.sums, question.setting))
    if question.d == 2 and all(question.shares):
        return problem.binary(question.shares[0], question.setting)
    if question.pi is None:
        return problem.symmetric(question.d, question.setting)
    return problem.general(question.pi, question.setting)


def enclosures(question: Question, digits: int, prove: bool = True) -> Iterator[Enclosure]:
    """For a value printed to `digits` digits. Proofs come before estimates.

    Without `prove`, a curve's threshold is only estimated, which is several times quicker.
    """
    measured = question.setting
    if question.quantity == "mse":
        return _mse(question)
    if question.quantity == "matching":
        return _matching(question, digits)
    if question.quantity in LANDMARKS:
        return _landmark(question, digits)
    if _problem(question).case in ("binary", "symmetric", "one sum"):
        return _by_formula(question, digits, prove)
    is_plain = not (question.sums or measured.noise or measured.coupling != UNCOUPLED)
    if question.quantity == "sufficient" or not is_plain:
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


@lru_cache(maxsize=256)
def _solve(question: Question, digits: int | None = None, certify: bool = False) -> Any:
    """The columns of a row share one solution, and neighbouring rows often share a slip."""
    return solve(_problem(question), digits, certify=certify)


def _jump(found: Any) -> Any:
    if found.kappa is None and isinstance(found, NoisyThreshold):
        raise NoJump(f"nothing jumps above the noise {significant(found.critical_noise, 6)}")
    if found.kappa is None:
        raise AccuracyError("the search found no jump of the MSE")
    return found


def _by_formula(question: Question, digits: int, prove: bool) -> Iterator[Enclosure]:
    if question.setting.coupling != UNCOUPLED:
        found = _jump(_solve(question))
        yield _around(found.kappa, found.error)
        return
    for length in _doubling(digits, method_for(_problem(question)).digits):
        if prove:
            with suppress(InputError, AccuracyError):
                yield _proved(_solve(question, digits=length, certify=True))
                continue
        found = _jump(_solve(question, digits=length))
        yield _around(found.kappa, found.error)


def _matching(question: Question, digits: int) -> Iterator[Enclosure]:
    """The largest among the pairs, which by default are the two commonest categories."""
    pi = question.shares
    pairs = question.pairs or [sorted(range(len(pi)), key=lambda r: -pi[r])[:2]]
    for length in _doubling(digits, MOST_DIGITS["binary"]):
        found = kappa_matching(pi, pairs, digits=length, certify=True)
        each = [_proved(threshold) for threshold in found.thresholds]
        yield Enclosure(max(e.lower for e in each), max(e.upper for e in each), found.certificate)


def _landmark(question: Question, digits: int) -> Iterator[Enclosure]:
    is_critical = question.quantity == "critical_noise"
    shared = replace(
        question, quantity="general", setting=setting(1) if is_critical else question.setting
    )
    for length in _doubling(digits, method_for(_problem(shared)).digits):
        found = _solve(shared, length) if is_critical else _jump(_solve(shared, length))
        if (value := getattr(found, question.quantity)) < 1e-300:
            yield Enclosure(Fraction(0), _UNDERFLOW)
            return
        yield _around(value, exact(value, "a result") / 10**length)


def _general(question: Question, digits: int) -> Iterator[Enclosure]:
    pi = question.shares
    most = MOST_DIGITS["binary" if pi.count(max(pi)) < 3 else "symmetric"]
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
    found = _jump(_solve(replace(question, quantity="general")))
    found = found.sufficient_estimate if question.quantity == "sufficient" else found
    yield _around(found.kappa, found.error)


def _mse(question: Question) -> Iterator[Enclosure]:
    options: dict[str, Any] = {
        "pairs": question.pairs,
        "noise": question.setting.noise,
        "coupling": question.setting.coupling,
        "values": question.sums and question.sums.values,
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
            yield Enclosure(Fraction(0), max(_UNDERFLOW, found.upper))
        elif run.converged or question.step is not None:
            yield found
        else:
            # From no information the MSE only falls, so a run cut short still bounds its limit.
            yield Enclosure(Fraction(0), Fraction(1) if question.pairs else found.upper)
