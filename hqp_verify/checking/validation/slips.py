"""Common slips, each with the value that it would have led to."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

from hqp_verify.checking.validation.claimed import Claimed
from hqp_verify.errors import AccuracyError, InputError
from hqp_verify.model.measurements.histogram import Histogram
from hqp_verify.model.model import Model
from hqp_verify.model.numbers import brief
from hqp_verify.model.priors import Prior
from hqp_verify.model.setting import UNCOUPLED
from hqp_verify.theory.quantities.catalogue import QUANTITIES
from hqp_verify.theory.quantities.enclosures import Enclosure, Question
from hqp_verify.theory.quantities.questions import enclosures

# Δ = factor × level^power, for a level given in another convention. α is ½.
_CONVENTIONS = (
    ("the variance of one measured count (half of Δ)", 2, 1),
    ("twice Δ", Fraction(1, 2), 1),
    ("the literature's σ² (a quarter of Δ)", 4, 1),
    ("the literature's σ", 4, 2),
    ("the literature's σ, with one measured count", 8, 2),
    ("a standard deviation (√Δ)", 1, 2),
)


def matching_slips(question: Question, claimed: Claimed, ours: Enclosure) -> Iterator[str]:
    """Yield the common slips that would give this value. One digit, or a bound, matches none."""
    if claimed.relation or claimed.digits < 2 or claimed.value <= 0:
        return
    for slip, lower, upper in _rescaled(question, ours):
        if claimed.verdict(lower, upper) == "right":
            yield slip
            return
    for slip, other in _other_questions(question):
        with suppress(InputError, AccuracyError):
            for found in enclosures(other, claimed.digits, prove=False):
                if (verdict := claimed.verdict(found.lower, found.upper)) != "undecided":
                    if verdict == "right":
                        yield slip
                    break


def _rescaled(question: Question, ours: Enclosure) -> Iterator[tuple[str, Fraction, Fraction]]:
    """Yield each slip that only rescales the truth, with the interval that it would give."""
    quantity, d = QUANTITIES[question.quantity], question.model.d
    coupling, factors = question.model.setting.coupling, {}
    if quantity.unit == "noise":
        for name, factor, power in _CONVENTIONS:
            ends = (end / factor for end in (ours.lower, ours.upper))
            lower, upper = (end if power == 1 else Fraction(float(end) ** 0.5) for end in ends)
            yield f"the critical noise as {name}", lower, upper
    elif quantity.unit == "mse" and quantity.kind == "run":
        factors["the MSE with a missing factor κ, which is tr X"] = 1 / question.kappa
        factors["the MSE with a factor κ too many"] = question.kappa
        factors["the MSE for each category, which is 1/d of it"] = Fraction(1, d)
    elif quantity.unit in ("kappa", "load"):
        if ours.lower:
            inverse = "κ*, not 1/κ*" if quantity.unit == "load" else "1/κ, which is n/m"
            yield inverse, 1 / ours.upper, 1 / ours.lower
        factors["a divisor d in place of d − 1"] = Fraction(d - 1, d)
        factors["a factor d in place of d − 1"] = Fraction(d, d - 1)
        if coupling != UNCOUPLED:
            share = Fraction(coupling.length, coupling.pool_blocks)
            factors["κ′, which omits the extra pools"] = share
    for slip, scale in factors.items():
        yield slip, ours.lower * scale, ours.upper * scale


def _other_questions(question: Question) -> Iterator[tuple[str, Question]]:
    """Yield each slip that answers another question, with that question."""
    quantity, model, measured = (
        QUANTITIES[question.quantity],
        question.model,
        question.model.setting,
    )
    if quantity.unit == "mse" and quantity.kind == "run":
        yield "the MSE at 1/κ", replace(question, kappa=1 / question.kappa)
    if model.sums:
        counted = replace(model, measurement=Histogram(model.d))
        yield "the value for a histogram, not for a sum", replace(question, model=counted)
        return
    if quantity.inputs[0] == "d":
        for d in {max(2, model.d - 1), model.d + 1} - {model.d}:
            other = replace(question, model=Model(Prior(d), Histogram(d), measured))
            yield f"the value for d = {d}: d and d − 1 may be confused", other
    if quantity.is_amps_threshold and model.prior.unequal and not model.options:
        yield "the paper's sufficient κ*", replace(question, quantity="sufficient")
    if not measured.noise:
        return
    for name, factor, power in _CONVENTIONS:
        level = factor * measured.noise**power
        other = replace(question, model=model.with_setting(noise=level))
        yield f"the value at Δ = {brief(level)}: the noise may be {name}", other
    has_a_curve = model.options.keys() == {"noise"} and (model.d == 2 or not model.prior.unequal)
    if quantity.kind == "threshold" and has_a_curve:
        yield "the best estimator's threshold", replace(question, quantity="kappa_optimal")
