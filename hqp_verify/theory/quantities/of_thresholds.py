"""Thresholds and their landmarks, as intervals that narrow. Proofs come first, if wanted."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from copy import deepcopy
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache
from typing import Any

from hqp_verify.errors import AccuracyError, InputError, NoJump
from hqp_verify.model.model import Model
from hqp_verify.model.numbers import exact, significant
from hqp_verify.theory.quantities.enclosures import (
    SPARE_DIGITS,
    UNDERFLOW,
    Enclosure,
    Question,
    around,
)
from hqp_verify.theory.thresholds.api import kappa_bounds, kappa_general, kappa_matching
from hqp_verify.theory.thresholds.curves import search
from hqp_verify.theory.thresholds.curves.exact import MOST_DIGITS
from hqp_verify.theory.thresholds.jump_results import NoisyThreshold
from hqp_verify.theory.thresholds.points.jumps import critical_noise_of_a_sum
from hqp_verify.theory.thresholds.problem import quickest
from hqp_verify.theory.thresholds.results import ThresholdResult
from hqp_verify.theory.thresholds.solve import method_for, solve
from hqp_verify.trusted.curves import PairCurve

# A chain is tried for a value of up to so many digits. One for more takes half a minute.
CHAIN_DIGITS = 3


def check(question: Question) -> None:
    """Refuse at once a model that no method takes."""
    method_for(quickest(question.model))


def threshold(question: Question, digits: int, prove: bool) -> Iterator[Enclosure]:
    """Enclose the κ above which AMP succeeds."""
    model = question.model
    if quickest(model).case in ("binary", "symmetric", "one sum"):
        return _by_formula(model, digits, prove)
    return _proved_in_general(model, digits) if prove and not model.options else _estimated(model)


def load(question: Question, digits: int, prove: bool) -> Iterator[Enclosure]:
    """Enclose 1/κ*, which papers on CDMA call the load."""
    for found in threshold(question, digits, prove):
        if not found.lower:
            raise NoJump("this needs no pools, so any load will do")
        yield replace(found, lower=1 / found.upper, upper=1 / found.lower)


def sufficient(question: Question, digits: int, prove: bool) -> Iterator[Enclosure]:
    """Enclose the paper's sufficient κ*, which on a curve is the threshold itself."""
    if quickest(question.model).given != "pi":
        yield from threshold(question, digits, prove)
    else:
        yield _enclosure(_jump(question.model).sufficient_estimate)


def matching(question: Question, digits: int, prove: bool) -> Iterator[Enclosure]:
    """Enclose the largest κ*_rs among the pairs, which by default are the two commonest."""
    pi = question.model.prior.pi
    pairs = question.pairs or [sorted(range(len(pi)), key=lambda r: -pi[r])[:2]]
    for length in _doubling(digits, MOST_DIGITS["binary"]):
        found = kappa_matching(pi, pairs, digits=length, certify=prove)
        each = [_enclosure(one) for one in found.thresholds]
        lower, upper = max(e.lower for e in each), max(e.upper for e in each)
        yield Enclosure(lower, upper, found.certificate, found.thresholds[0])


def landmark(question: Question, digits: int, prove: bool) -> Iterator[Enclosure]:
    """Enclose the figure of a noisy threshold that has the quantity's name.

    Only a curve's can be narrowed at will.
    """
    if quickest(question.model).given == "pi":
        if not (found := _jump(question.model).landmarks):
            raise NoJump("the MSE reaches 0 without a jump")
        yield _enclosure(found[question.quantity])
    else:
        yield from _of_a_noisy_curve(question.quantity, question.model, digits, _jump)


def check_side(question: Question) -> None:
    check(question)
    if question.model.is_gaussian and quickest(question.model).given == "pi":
        raise InputError(
            f"{question.quantity} is for two categories, equal ones, levels or a known law"
        )


def side(question: Question, digits: int, prove: bool) -> Iterator[Enclosure]:
    """Enclose the MSE on the side that the quantity names, of the jump at the largest κ."""
    if question.model.is_gaussian:
        yield from landmark(question, digits, prove)
    else:
        yield around(*getattr(_jump(question.model).thresholds[0], question.quantity))


def critical_noise(question: Question, digits: int, prove: bool) -> Iterator[Enclosure]:
    """Enclose the noise above which nothing jumps. A curve gives it at any noise."""
    if question.model.sums:
        return iter([around(*critical_noise_of_a_sum(quickest(question.model).step))])
    model = question.model.with_setting(noise=Fraction(1))
    return _of_a_noisy_curve("critical_noise", model, digits, _solve)


def _of_a_noisy_curve(
    name: str, model: Model, digits: int, solved: Callable[[Model, int], ThresholdResult]
) -> Iterator[Enclosure]:
    for length in _doubling(digits, method_for(quickest(model)).digits):
        if (value := getattr(solved(model, length), name)) < 1e-300:
            yield Enclosure(Fraction(0), UNDERFLOW)
            return
        yield around(value, exact(value, "a result") / 10**length)


def _doubling(digits: int, most: int) -> Iterator[int]:
    digits += SPARE_DIGITS
    while digits < most:
        yield digits
        digits *= 2
    yield most


def _enclosure(found: ThresholdResult) -> Enclosure:
    """A result's certified bounds if it has any, and else its estimate."""
    if found.lower is None:
        return replace(around(found.kappa, found.error), result=found)
    lower, upper = exact(found.lower, "a bound"), exact(found.upper, "a bound")
    return Enclosure(lower, upper, deepcopy(found.certificate), found)


@lru_cache(maxsize=256)
def _solve(model: Model, digits: int | None = None, certify: bool = False) -> Any:
    """Solve for a threshold. It is cached, as the columns of a row share one solution."""
    return solve(quickest(model), digits, certify=certify)


def _jump(model: Model, digits: int | None = None) -> Any:
    """The threshold, where there is one."""
    found = _solve(model, digits)
    if found.kappa is not None:
        return found
    if isinstance(found, NoisyThreshold):
        raise NoJump(f"nothing jumps above the noise {significant(found.critical_noise, 6)}")
    if not getattr(found, "decided", True):
        raise AccuracyError("the search found no jump of the MSE, but cannot rule one out")
    raise NoJump("no jump was found: the MSE falls smoothly as κ grows")


def _estimated(model: Model) -> Iterator[Enclosure]:
    found = _jump(model)
    yield replace(around(found.kappa, found.error), result=found)


def _by_formula(model: Model, digits: int, prove: bool) -> Iterator[Enclosure]:
    """Enclose a threshold that is the top of a curve, and so can be had to many digits."""
    if "coupling" in model.options or not model.is_gaussian:
        # These have as many digits as hold, however many are asked for.
        yield from _estimated(model)
        return
    posed = quickest(model)
    if isinstance(posed.curve, PairCurve) and digits < 10 and not (prove or model.options):
        # The top is flat, so for a few digits one value at its rough place will do.
        top = search.trapezoid_height(posed.curve)(search.candidates(posed.curve)[0], 14)
        yield around(top, top / 10**12)
    for length in _doubling(digits, method_for(posed).digits):
        if prove:
            with suppress(InputError, AccuracyError):
                yield _enclosure(_solve(model, length, certify=True))
                continue
        yield _enclosure(_jump(model, length))


def _proved_in_general(model: Model, digits: int) -> Iterator[Enclosure]:
    """Enclose any threshold: by certified bounds, then a certified chain, and last an estimate."""
    pi = model.prior.pi
    most = MOST_DIGITS["binary" if pi.count(max(pi)) < 3 else "symmetric"]
    for length in _doubling(digits, most):
        bounds = kappa_bounds(pi, digits=length)
        yield _enclosure(bounds)
        if not bounds.tight:
            break
    else:
        return
    if digits <= CHAIN_DIGITS:
        with suppress(InputError, AccuracyError):
            yield _enclosure(kappa_general(pi, digits=digits + 1, certify=True))
    yield from _estimated(model)
