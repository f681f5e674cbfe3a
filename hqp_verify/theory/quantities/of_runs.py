"""Figures of where AMP ends at one κ: each as SE predicts it, and as a finished run shows it."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

import numpy as np

from hqp_verify.errors import AccuracyError, InputError
from hqp_verify.model.arrays import Floats
from hqp_verify.model.instances import Instance
from hqp_verify.model.numbers import whole
from hqp_verify.theory.evolution.dynamics import evolve
from hqp_verify.theory.evolution.error_rates import error_rates, measured
from hqp_verify.theory.evolution.result import Evolution
from hqp_verify.theory.evolution.step import check_model
from hqp_verify.theory.fmap.evaluate import MAX_MAP_CATEGORIES
from hqp_verify.theory.proving.limits import MOST_LIMIT_DIGITS, certified_limit, limit_obstacle
from hqp_verify.theory.quadrature.sobol import STANDARD_ERRORS
from hqp_verify.theory.quantities.enclosures import ROUNDING, UNDERFLOW, Enclosure, Question, around

# The most steps and the tolerance of two runs of SE, and the digits for which the first may do.
_QUICK, _LONG, _QUICK_DIGITS = (2000, 1e-11), (20_000, 1e-14), 11
# A proof has so many digits more than the value that it is for.
_SPARE = 2


def check(question: Question) -> None:
    """Refuse at once a model whose SE we cannot compute."""
    whole(question.model.d, "for the MSE, the number of categories", 2, MAX_MAP_CATEGORIES)
    check_model(question.model)


def mse(question: Question, digits: int, prove: bool) -> Iterator[Enclosure]:
    if prove:
        yield from _proved(question, "mse", digits)
    for run in _runs(question, digits):
        yield _squared_error(question, run, float(run.mse[-1]), run.error)


def measured_mse(instance: Instance, probabilities: Floats, cutoff: float) -> float:
    misses = probabilities - np.eye(len(instance.pi))[instance.labels]
    return float((misses**2).sum() / len(misses))


def value_mse(question: Question, digits: int, prove: bool) -> Iterator[Enclosure]:
    if prove:
        yield from _proved(question, "value_mse", digits)
    for run in _runs(question, digits):
        yield _squared_error(question, run, float(run.value_mse[-1]), run.value_error)


def measured_value_mse(instance: Instance, probabilities: Floats, cutoff: float) -> float:
    vectors = instance.model.measurement.vectors
    offsets = vectors - vectors[0]
    misses = probabilities @ offsets - offsets[instance.labels]
    return float((misses**2).sum() / len(misses))


def correlation(question: Question, digits: int, prove: bool) -> Iterator[Enclosure]:
    """With the true prior, tr M = 1 − MSE, by the Nishimori identity."""
    return map(_complement, mse(question, digits, prove))


def measured_correlation(instance: Instance, probabilities: Floats, cutoff: float) -> float:
    """The mean probability of the true label."""
    return float(probabilities[np.arange(len(probabilities)), instance.labels].mean())


def accuracy(question: Question, digits: int, prove: bool) -> Iterator[Enclosure]:
    for run in _limits(question, digits):
        if not run.X.any():
            yield around(1, 0)
            continue
        wrong = float(run.pi @ (1 - run.confusion.diagonal()))
        yield _complement(around(wrong, run.confusion_error + ROUNDING))


def error_rate(question: Question, digits: int, prove: bool) -> Iterator[Enclosure]:
    """Enclose the error rate that has the quantity's name."""
    return (_error_rate(question, run) for run in _limits(question, digits))


def measured_rate(name: str, instance: Instance, probabilities: Floats, cutoff: float) -> float:
    return float(getattr(measured(instance.labels, probabilities, np.array([cutoff])), name)[0])


def success(question: Question, digits: int, prove: bool) -> Iterator[Enclosure]:
    raise AccuracyError("state evolution does not say how many runs succeed at a finite n")


def _proved(question: Question, error: str, digits: int) -> Iterator[Enclosure]:
    """Certify the error of this name where SE ends. What cannot be is left to the estimates."""
    if question.step is not None or question.pairs or limit_obstacle(question.model):
        return
    lengths = digits + _SPARE, 2 * (digits + _SPARE)
    with suppress(AccuracyError, InputError):
        for length in sorted({min(each, MOST_LIMIT_DIGITS) for each in lengths}):
            found = certified_limit(question.model, question.kappa, length)
            span = getattr(found, error)
            yield Enclosure(span.low, span.high, found.certificate)


def _runs(question: Question, digits: int) -> Iterator[Evolution]:
    """Run SE, and run it again for longer if the first interval does not do."""
    for most, tolerance in [_QUICK, _LONG] if digits <= _QUICK_DIGITS else [_LONG]:
        steps = most if question.step is None else question.step
        yield evolve(question.model, float(question.kappa), steps, tolerance, pairs=question.pairs)


def _limits(question: Question, digits: int) -> Iterator[Evolution]:
    for run in _runs(question, digits):
        if run.converged:
            yield run
    if not run.converged:
        raise AccuracyError("state evolution did not converge so near a threshold")


def _complement(found: Enclosure) -> Enclosure:
    return replace(found, lower=1 - found.upper, upper=1 - found.lower)


def _squared_error(question: Question, run: Evolution, value: float, error: float) -> Enclosure:
    found = around(
        value, error * (STANDARD_ERRORS if run.method == "sobol" else 2) + ROUNDING * value
    )
    may_be_exact = question.model.can_be_exact and question.step is None
    if not value and not may_be_exact:
        return Enclosure(Fraction(0), max(UNDERFLOW, found.upper))
    if run.converged or question.step is not None:
        return found
    # From no information the MSE only falls, so a run cut short still bounds its limit.
    return Enclosure(Fraction(0), Fraction(1) if question.pairs else found.upper)


def _error_rate(question: Question, run: Evolution) -> Enclosure:
    """Enclose an error rate between its values at a little less noise and a little more."""
    if not run.X.any():
        return around(0, 0)
    size = run.kappa * run.X.trace(axis1=-2, axis2=-1).mean()
    share = 1e-10 + 4 * run.value_error / size
    rates = (
        error_rates(question.model, run.X * (1 + k * share), float(question.cutoff))
        for k in (-1, 1)
    )
    low, high = sorted(float(getattr(each, question.quantity)[0]) for each in rates)
    if low < UNDERFLOW:
        return Enclosure(Fraction(0), max(UNDERFLOW, Fraction(high)))
    return around((low + high) / 2, (high - low) / 2 + 1e-12 * high)
