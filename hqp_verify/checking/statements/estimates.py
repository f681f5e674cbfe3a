"""A formula at one point, by estimates with their errors. Any quantity of the catalogue will do."""

import itertools
import math
from contextlib import suppress
from fractions import Fraction
from functools import lru_cache
from typing import Any

from hqp_verify.checking.statements.boxes import Place, as_box
from hqp_verify.checking.statements.reading import ESTIMATED
from hqp_verify.checking.statements.spelling import name_and_keywords
from hqp_verify.errors import AccuracyError, InputError, NoJump
from hqp_verify.model.numbers import rounded
from hqp_verify.model.options import OPTIONS, names_of
from hqp_verify.theory.quantities.catalogue import QUANTITIES
from hqp_verify.theory.quantities.enclosures import Enclosure, Question
from hqp_verify.theory.quantities.questions import check_limits, enclosures, question_of
from hqp_verify.theory.thresholds.problem import SMALLEST_P
from hqp_verify.trusted.algebra import UNKNOWN_SLOPE
from hqp_verify.trusted.curves import NoisyCurve, PairCurve, SymmetricCurve
from hqp_verify.trusted.enclosing import Enclosing
from hqp_verify.trusted.intervals import Span, Undefined, common, log, point
from hqp_verify.trusted.known import Corner, Known, NotCovered, Value
from hqp_verify.trusted.limits import Case, error_of_guessing
from hqp_verify.trusted.sums import SumCurve
from hqp_verify.trusted.terms import Term

_DIGITS, _MOST_CORNERS = 4, 32
# A derivative is estimated from steps of this share of the way to 0 or 1.
_STEP = Fraction(1, 1000)


class Estimates(Enclosing):
    """Called with a term, it estimates it at a place. `is_covered` stays true if all had proofs."""

    def __init__(self, place: Place, digits: int = _DIGITS) -> None:
        super().__init__(as_box(place), Estimating(digits))
        self._place, self._digits, self.is_covered = place, digits, True

    def apply(self, term: Term, level: int) -> Value:
        with suppress(NotCovered):
            return super().apply(term, level)
        self.is_covered = False
        if term.head == UNKNOWN_SLOPE:
            return self._slope(term.arguments[0], str(term.arguments[1].head))
        name, keywords = name_and_keywords(term)
        if name not in ESTIMATED:
            raise InputError(f"{name} takes other arguments")
        if keywords.count("") != 1:
            raise InputError(f"{name} takes the proportions first, and then keywords")
        quantity = ESTIMATED[name]
        inputs = QUANTITIES[quantity].inputs
        takes = [each for each in inputs if each not in names_of("proportions")]
        for unknown in sorted({*keywords[1:]} - {*takes}):
            raise InputError(
                f"{name} does not take {unknown}; it takes {', '.join(takes) or 'none'}"
            )
        if "kappa" in takes and "kappa" not in keywords:
            raise InputError(f"{name} needs kappa, as in {name}([p, 1 - p], kappa=0.3)")
        first, *others = (self._value(each, level) for each in term.arguments)
        source = "d" if inputs[0] == "d" else "p"
        if isinstance(first, list):
            source = "pi"
        given = {source: first, **dict(zip(keywords[1:], others, strict=True))}
        return _estimate(quantity, given, self._digits)

    def _slope(self, term: Term, name: str) -> Span:
        """Estimate a derivative by the differences on both sides, whose gap is its error.

        The span thus holds the slopes on both sides of a kink, and is very wide across a jump.
        """
        x, here = self._place[name], self(term)
        step = Fraction(rounded(_STEP * min(filter(None, (abs(x), abs(1 - x)))), 1))
        slopes = []
        for shift in -2 * step, -step, step, 2 * step:
            there = Estimates(self._place | {name: x + shift}, self._digits)(term)
            slopes += [(there.low - here.high) / shift, (there.high - here.low) / shift]
        # At an inflection all the differences err to one side.
        gap = max(slopes) - min(slopes)
        return Span(min(slopes) - gap, max(slopes) + gap)


class Estimating(Known):
    """The thresholds at a point, from their solvers and not from knots."""

    def __init__(self, digits: int) -> None:
        super().__init__([])
        self._digits = digits

    def of_two(self, least: Fraction, most: Fraction) -> Span:
        """The threshold rises with the rarer share, which bounds it where we compute none."""
        low = _binary(least, self._digits).low if least >= SMALLEST_P else Fraction(0)
        return Span(low, _binary(max(most, SMALLEST_P), self._digits).high if most else most)

    def of_slopes(self, least: Fraction, most: Fraction) -> Span:
        proved = super().of_slopes(least, most)
        return (
            common(proved, self._derivatives(least, most)[0]) if least > 2 * SMALLEST_P else proved
        )

    def of_bends(self, least: Fraction, most: Fraction) -> Span:
        proved = super().of_bends(least, most)
        return (
            common(proved, self._derivatives(least, most)[1]) if least > 2 * SMALLEST_P else proved
        )

    def of_equal(self, fewest: int, most: int) -> Span:
        ends = [_estimate("sym", {"d": point(d)}, self._digits) for d in (most, fewest)]
        return Span(ends[0].low, ends[1].high)

    def of_counts(self, lows: Corner, highs: Corner) -> Span:
        return _between_corners(lows, highs, {}, self._digits)

    def of_sum(self, values: Corner, lows: Corner, highs: Corner) -> Span:
        return _between_corners(lows, highs, {"values": [*map(point, values)]}, self._digits)

    def of_errors(self, low: Case, high: Case, name: str) -> Span:
        return Span(_error(low, name, self._digits).low, _error(high, name, self._digits).high)

    def of_jumps(self, low: NoisyCurve, high: NoisyCurve) -> Span:
        least, most = (_jump(curve, self._digits) for curve in (low, high))
        return Span(least.low, most.high)

    def _derivatives(self, least: Fraction, most: Fraction) -> tuple[Span, Span]:
        """g′ and g″ by central differences in the log-odds. Higher derivatives of g are below 1."""
        ratio, odds = 1 + Fraction(1, 10) ** (self._digits // 2 + 1), most / (1 - most)
        h, width = log(point(ratio)).low, most / least - 1
        shares = [x / (1 + x) for x in (odds / ratio, odds, odds * ratio)]
        spans = [_binary(p, 2 * self._digits + 1) for p in shares]
        before, here, after = (
            log(point(x.low / (1 - p))).low for x, p in zip(spans, shares, strict=True)
        )
        error = max(x.high / x.low - 1 for x in spans)
        slope, slope_error = (after - before) / (2 * h), error / h + h**2 / 6 + width
        bend, bend_error = (
            (after - 2 * here + before) / h**2,
            4 * error / h**2 + h**2 / 12 + 2 * width,
        )
        return Span(slope - slope_error, slope + slope_error), Span(
            bend - bend_error, bend + bend_error
        )


def _binary(p: Fraction, digits: int) -> Span:
    return _estimate("binary", {"p": point(p)}, digits)


def _error(case: Case, name: str, digits: int) -> Span:
    """Estimate an error at a corner. It scales with the shares, κ and the noise together."""
    if not (case.kappa and (guessing := error_of_guessing(case.curve, name))):
        return point(error_of_guessing(case.curve, name))
    inputs, total = _inputs(case.curve)
    found = _estimate(name, inputs | {"kappa": point(case.kappa / total)}, digits)
    return Span(min(total * found.low, guessing), min(total * found.high, guessing))


def _jump(curve: NoisyCurve, digits: int) -> Span:
    with suppress(NoJump):
        if curve.plain.at_zero():
            return _estimate("general", _inputs(curve)[0], digits)
    raise Undefined("a noise at which nothing jumps", surely=True)


def _inputs(curve: NoisyCurve) -> tuple[dict[str, Value], Fraction]:
    """A curve as the catalogue takes it, and the sum of its shares, by which that is divided."""
    inputs: dict[str, Value]
    total = Fraction(1)
    match curve.plain:
        case PairCurve(p, _):
            inputs = {"p": point(p)}
        case SymmetricCurve(d):
            inputs = {"d": point(d)}
        case SumCurve(atoms):
            inputs = {"values": [point(v) for v, _ in atoms], "pi": [point(p) for _, p in atoms]}
            total = sum((p for _, p in atoms), Fraction(0))
    return inputs | {"noise": point(curve.noise / total)}, total


def _between_corners(lows: Corner, highs: Corner, options: dict[str, Value], digits: int) -> Span:
    """Estimate a threshold that rises with each share, and scales with them."""
    low, high = (
        _estimate("general", {"pi": [*map(point, c)], **options}, digits) for c in (lows, highs)
    )
    return Span(sum(lows) * low.low, sum(highs) * high.high)


def _estimate(quantity: str, inputs: dict[str, Value], digits: int) -> Span:
    """Estimate a quantity. Inputs that are not exact are tried at every choice of their ends."""
    choices = [_ends(name, value) for name, value in inputs.items()]
    found = [
        _first_enclosure(question_of(quantity, dict(zip(inputs, chosen, strict=True))), digits)
        for chosen in _combinations(choices)
    ]
    return Span(min(each.lower for each in found), max(each.upper for each in found))


@lru_cache(maxsize=4096)
def _first_enclosure(question: Question, digits: int) -> Enclosure:
    check_limits(question)
    return next(enclosures(question, digits, prove=False))


def _ends(name: str, value: Value) -> list[Any]:
    """A value at each choice of its ends, as the catalogue takes it. Its pairs count from 1."""
    if isinstance(value, Span):
        return sorted({end + (name == "pairs") for end in (value.low, value.high)})
    if isinstance(value, str):
        return [value]
    lists = _combinations([_ends(name, entry) for entry in value])
    if name in OPTIONS and OPTIONS[name].form == "proportions":
        return [[x / (sum(entries) or 1) for x in entries] for entries in lists]
    return lists


def _combinations(choices: list[list[Any]]) -> list[list[Any]]:
    if math.prod(map(len, choices)) > _MOST_CORNERS:
        raise AccuracyError("too many arguments of one quantity are themselves estimates")
    return [list(chosen) for chosen in itertools.product(*choices)]
