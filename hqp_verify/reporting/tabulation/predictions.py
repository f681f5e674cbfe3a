"""One cell's value, rounded to the digits that its interval supports."""

from collections.abc import Iterator, Mapping
from decimal import ROUND_CEILING, ROUND_FLOOR
from fractions import Fraction

from hqp_verify.checking.statements.values import (
    FormulaAt,
    described,
    enclosures_of,
    is_a_formula,
    term_of,
)
from hqp_verify.errors import AccuracyError, InputError, LimitError, NoJump
from hqp_verify.model.numbers import error_text, exact, rounded, significant
from hqp_verify.reporting.tabulation.cells import (
    NO_JUMP,
    NOT_DEFINED,
    PAST_A_LIMIT,
    Prediction,
    PrintedJump,
)
from hqp_verify.theory.quantities.enclosures import Enclosure, Question, around
from hqp_verify.theory.quantities.of_thresholds import CHAIN_DIGITS
from hqp_verify.theory.quantities.questions import check_limits, question_of

DEFAULT_DIGITS, _LARGEST = 6, 10**300
_DIGITS_OF_A_SIDE = 3
# A proved bound above this says too little to stand in for an estimated one.
_TINY = Fraction(1, 10**20)


def predict(
    quantity: str, inputs: Mapping[str, object], digits: int | None, certify: bool
) -> Prediction:
    """Compute one cell. If that fails, the result says why."""
    try:
        question = _question(quantity, inputs)
        found = _to_digits(question, digits or DEFAULT_DIGITS, certify)
        if certify and not digits and not found.certified and described(quantity).is_provable:
            # For unequal proportions a threshold can often be certified to only a few digits.
            fewer = _to_digits(question, CHAIN_DIGITS, certify)
            return fewer if fewer.certified else found
        return found
    except NoJump as reason:
        return Prediction(NO_JUMP, failure=str(reason))
    except (AccuracyError, InputError) as reason:
        return Prediction(failure_mark(reason), failure=str(reason))


def _question(quantity: str, inputs: Mapping[str, object]) -> Question | FormulaAt:
    if is_a_formula(quantity):
        names = sorted(term_of(quantity).variables)
        return FormulaAt(quantity, tuple((name, exact(inputs[name], name)) for name in names))
    question = question_of(quantity, inputs)
    check_limits(question)
    return question


def failure_mark(reason: Exception) -> str:
    if isinstance(reason, AccuracyError):
        return "n/a (not reached)"
    return PAST_A_LIMIT if isinstance(reason, LimitError) else NOT_DEFINED


def _to_digits(question: Question | FormulaAt, digits: int, certify: bool) -> Prediction:
    """Narrow the interval until it gives these digits, or else make do with the narrowest."""
    seen: list[Enclosure] = []
    try:
        # The first interval has digits to spare, so an estimate can ask for one fewer.
        for found in enclosures_of(question, digits if certify else max(1, digits - 1), certify):
            seen.append(found)
            if found.rounded(digits):
                break
    except AccuracyError:
        if not seen:
            raise
    best = seen[-1] if seen[-1].rounded(digits) else _narrowest(seen)
    if max(best.upper, -best.lower) > _LARGEST:
        raise LimitError("the value is past the limit of 1e300")
    text = _text(best, digits, described(question.quantity).unit == "chance")
    value = Fraction(text.partition("±")[0].strip("<> "))
    error = max(best.upper - value, value - best.lower)
    jumps = tuple(_jumps(best, digits))
    return Prediction(text, float(value), float(error_text(error)), best.certified, jumps=jumps)


def _narrowest(seen: list[Enclosure]) -> Enclosure:
    """The narrowest interval. If that is a mere upper bound, a proved one is preferred."""
    by_width = sorted(seen, key=lambda each: each.width)
    proved = [each for each in by_width if each.certified and each.upper < _TINY]
    return proved[0] if proved and not by_width[0].lower else by_width[0]


def _jumps(found: Enclosure, digits: int) -> Iterator[PrintedJump]:
    """Each jump of a threshold that knows the MSE on its sides."""
    for jump in getattr(found.result, "thresholds", ()):
        if jump.mse_below is not None:
            kappa = _text(around(jump.kappa, jump.error), digits, is_a_chance=False)
            below, above = (
                _text(around(*side), min(digits, _DIGITS_OF_A_SIDE), is_a_chance=False)
                for side in (jump.mse_below, jump.mse_above)
            )
            yield PrintedJump(kappa, below, above)


def _text(found: Enclosure, digits: int, is_a_chance: bool) -> str:
    """Spell an interval as the digits that it supports. Only an exact value is 0 or 1."""
    if not found.width and found.lower in (0, 1):
        return str(found.lower)
    if found.lower < 0 <= found.upper:
        return f"0 ± {significant(max(found.upper, -found.lower), 2, ROUND_CEILING)}"
    if not found.lower:
        return f"< {significant(found.upper * Fraction(101, 100), 2, ROUND_CEILING)}"
    # On the boundary between two roundings, as 0.125 is, one more digit settles it.
    lengths = digits, digits + 1, *range(digits - 1, 0, -1)
    text = next(filter(None, map(found.rounded, lengths)), None)
    if is_a_chance and text and Fraction(text) >= 1:
        below = found.lower * (1 - Fraction(1, 10 ** (digits + 3)))
        return f"> {significant(below, digits, ROUND_FLOOR)}"
    if text:
        return text
    middle = rounded((found.lower + found.upper) / 2, 2)
    reach = max(found.upper - Fraction(middle), Fraction(middle) - found.lower)
    return f"{middle} ± {significant(reach, 2, ROUND_CEILING)}".lower()
