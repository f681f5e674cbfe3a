"""A formula at one point, as a quantity whose digits and certification follow from its parts."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache

from hqp_verify.checking.statements.boxes import Place, as_box
from hqp_verify.checking.statements.estimates import Estimates
from hqp_verify.checking.statements.knots import MOST_DIGITS, Store, enclosed
from hqp_verify.checking.statements.prove import TIME_LIMIT, decide
from hqp_verify.checking.statements.reading import ESTIMATED, read_expression, read_task
from hqp_verify.checking.statements.spelling import name_and_keywords
from hqp_verify.errors import AccuracyError, InputError, NoJump
from hqp_verify.theory.proving.certificates import Certificate
from hqp_verify.theory.quantities.catalogue import QUANTITIES, Quantity
from hqp_verify.theory.quantities.enclosures import SPARE_DIGITS, Enclosure, Question
from hqp_verify.theory.quantities.of_thresholds import CHAIN_DIGITS
from hqp_verify.theory.quantities.questions import enclosures
from hqp_verify.trusted.intervals import Undefined
from hqp_verify.trusted.known import Corner, Knot
from hqp_verify.trusted.terms import Term, parts


@dataclass(frozen=True)
class FormulaAt:
    """The text of a formula in the place of a quantity's name, and a value for each variable."""

    quantity: str
    place: tuple[tuple[str, Fraction], ...]


def is_a_formula(quantity: str) -> bool:
    """Whether a checked quantity is the text of a formula, and not a name in the catalogue."""
    return quantity not in QUANTITIES


def described(quantity: str) -> Quantity:
    """The catalogue's quantity of this name, or else the formula with this text."""
    if not is_a_formula(quantity):
        return QUANTITIES[quantity]
    return Quantity("formula", "any", (), "A formula", quantity, enclosures_of, is_provable=True)


@lru_cache(maxsize=256)
def term_of(formula: str) -> Term:
    return read_expression(formula)[1]


def calls_in(formula: str) -> Iterator[tuple[Quantity, dict[str, Term]]]:
    """Yield each quantity that a formula holds, with its arguments by their keywords."""
    for part in parts(term_of(formula)):
        name, keywords = name_and_keywords(part)
        if part.arguments and name in ESTIMATED:
            yield QUANTITIES[ESTIMATED[name]], dict(zip(keywords, part.arguments, strict=True))


def may_jump(formula: str) -> bool:
    """Whether a formula holds a figure of where SE ends, which jumps at a threshold."""
    return any(each.kind == "run" and "step" not in given for each, given in calls_in(formula))


def enclosures_of(
    question: Question | FormulaAt, digits: int, prove: bool = True
) -> Iterator[Enclosure]:
    """Narrower and narrower intervals for a quantity or a formula. Proofs come first, if wanted."""
    if isinstance(question, Question):
        yield from enclosures(question, digits, prove)
        return
    term, place = term_of(question.quantity), dict(question.place)
    if prove:
        # What cannot be proved is left to the estimates, which also say why there is no value.
        with suppress(AccuracyError, InputError):
            yield from _while_narrowing(_proved(term, place, digits))
    yield from _while_narrowing(_estimated(term, place, digits))


def certificate_of(question: FormulaAt, lower: str, upper: str) -> Certificate:
    """A proof for `check` that a formula lies between two numbers, at its point."""
    statement = f"{lower} <= {question.quantity} <= {upper}"
    verdict = decide(read_task(statement, dict(question.place), compares=True), TIME_LIMIT)
    if verdict.verdict != "proved" or verdict.certificate is None:
        raise AccuracyError(verdict.reason)
    return verdict.certificate


def _lengths(digits: int) -> list[int]:
    """The digits to ask of the parts. A difference may cancel many of them."""
    return [digits, 2 * digits + 10, 4 * digits + 20]


class _WithoutChains(Store):
    """Gives up where only a chain would help, which is slow and would give too few digits."""

    def three(self, lows: Corner, highs: Corner, digits: int) -> Knot:
        raise AccuracyError(f"a chain certifies only {CHAIN_DIGITS} digits")


def _proved(term: Term, place: Place, digits: int) -> Iterator[Enclosure]:
    store = Store() if digits <= CHAIN_DIGITS else _WithoutChains()
    for length in sorted({min(each + SPARE_DIGITS, MOST_DIGITS) for each in _lengths(digits)}):
        for span in enclosed([term], as_box(place), store, length).spans:
            yield Enclosure(span.low, span.high, is_proved=True)


def _estimated(term: Term, place: Place, digits: int) -> Iterator[Enclosure]:
    lengths = _lengths(digits)
    for length in lengths:
        try:
            span = Estimates(place, length)(term)
        except Undefined as failure:
            if failure.surely and "nothing jumps" in str(failure):
                raise NoJump(f"the formula involves {failure}") from None
            if failure.surely:
                raise InputError(f"the formula involves {failure}") from None
            if length == lengths[-1]:
                raise AccuracyError(f"the formula may involve {failure}") from None
        else:
            yield Enclosure(span.low, span.high)


def _while_narrowing(found: Iterator[Enclosure]) -> Iterator[Enclosure]:
    """Stop once more digits no longer help, as when one part has all that its method gives."""
    last = None
    for each in found:
        yield each
        if last is not None and 10 * each.width >= last.width:
            return
        last = each
