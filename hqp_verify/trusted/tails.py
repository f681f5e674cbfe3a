"""The size of a formula near one end of a variable's range, or for large values (proofs/tails.md).

s is the distance to that end, or else the variable's reciprocal. L is log(1/s).
"""

from contextlib import suppress
from fractions import Fraction
from functools import partial, reduce
from math import inf
from typing import NamedTuple

from hqp_verify.trusted import intervals
from hqp_verify.trusted.algebra import factored
from hqp_verify.trusted.enclosing import Box
from hqp_verify.trusted.functions import FUNCTIONS, exp, log
from hqp_verify.trusted.intervals import (
    Span,
    Undefined,
    common,
    has_one_sign,
    plus,
    point,
    power,
    quotient,
    times,
)
from hqp_verify.trusted.known import Known, NotCovered, Value
from hqp_verify.trusted.terms import LIST, ONE, THEN, TWO, Term, constant, node, parts, replaced

_ZERO, _HALF = Fraction(0), Fraction(1, 2)
_MOST_TERMS = 5000


class Scaled(NamedTuple):
    """sᵃ·Lᵇ times a number of the span, which therefore gives the sign."""

    span: Span
    a: Fraction = _ZERO
    b: Fraction = _ZERO

    @property
    def smallness(self) -> tuple[bool, Fraction, Fraction]:
        return self.span.low == self.span.high == 0, self.a, -self.b


class Tail:
    """Called with a term, it encloses it on a box, but for the points where `name` is `end`.

    An `end` of None is infinity. It raises Undefined unless the term always has a value.
    """

    def __init__(self, box: Box, known: Known, name: str, end: Fraction | None) -> None:
        low, high, _ = box[name]
        self._known, self._name = known, name
        if end is None and low >= 2:
            self._s = Span(_ZERO if high == inf else 1 / high, 1 / low)
            self._box, self._substitute = box, node(name)
        elif end is not None and (end <= low or high <= end) and high < inf:
            self._s = intervals.absolute(Span(low - end, high - end))
            # From here on the variable stands for s.
            self._box = box | {name: self._s}
            self._substitute = constant(end) + (node(name) if end <= low else -node(name))
        else:
            raise Undefined("a box that is not in a tail")
        if not 0 < self._s.high <= _HALF:
            raise Undefined("a box that is not in a tail")
        self._variable = Scaled(point(1), Fraction(-1 if end is None else 1))
        self._values: dict[tuple[Term, bool], Scaled] = {}

    def __call__(self, term: Term) -> Scaled:
        try:
            return self._value(replaced(term, self._name, self._substitute))
        except RecursionError:
            raise Undefined("a formula too long to follow") from None

    def flat(self, x: Scaled) -> Span:
        """The plain enclosure, if there is a bounded one."""
        s = self._s
        if not (x.a or x.b) or x.smallness[0]:
            return x.span
        if not s.low:
            if x.a < 0 or (x.a == 0 and x.b > 0):
                raise Undefined("a value without bound")
            # sᵃ·Lᵇ rises with s until L = b/a, where it is greatest.
            is_rising = x.b <= x.a * _length(point(s.high)).low
            s = point(s.high) if is_rising else intervals.exp(point(-x.b / x.a))
        weight = times(power(s, point(x.a)), power(_length(s), point(x.b)))
        return times(x.span, Span(weight.low if self._s.low else _ZERO, weight.high))

    def _value(self, term: Term, cancels: bool = True) -> Scaled:
        if (term, cancels) not in self._values:
            if len(self._values) > _MOST_TERMS:
                raise Undefined("a formula too long to follow")
            found = self._from_its_arguments(term, cancels)
            if cancels and term.head in ("+", THEN):
                with suppress(Undefined):
                    found = _sharper(found, self._value(factored(term), cancels=False))
            self._values[term, cancels] = found
        return self._values[term, cancels]

    def _from_its_arguments(self, term: Term, cancels: bool) -> Scaled:
        of = partial(self._value, cancels=cancels)
        match term.head, term.arguments:
            case Fraction() as number, _:
                return Scaled(point(number))
            case self._name, ():
                return self._variable
            case str() as name, () if name in self._box:
                if self._box[name].high == inf:
                    raise Undefined("a second variable with no upper end")
                return Scaled(self._box[name])
            case head, [first, second] if head == THEN:
                of(first)
                return of(second)
            case "+", terms:
                return self._sum([*map(of, terms)])
            case "*", terms:
                spans, a, b = zip(*map(of, terms), strict=True)
                return Scaled(reduce(times, spans), sum(a, _ZERO), sum(b, _ZERO))
            case "**", [x, Term(head=Fraction() as k)]:
                return Scaled(power(of(x).span, point(k)), of(x).a * k, of(x).b * k)
            case "**", [x, y] if of(x).span.low > 0:
                return of(exp(y * log(x)))
            case "sqrt(x)", [x]:
                return of(x ** (ONE / TWO))
            case "abs(x)", [x]:
                return of(x)._replace(span=intervals.absolute(of(x).span))
            case "the sign(x)", [x]:
                return Scaled(intervals.sign(of(x).span))
            case "log(x)", [x] if of(x).a or of(x).b:
                return self._logarithm(of(x))
            case "min(x, x)" | "max(x, x)", [x, y] if has_one_sign(gap := of(x - y).span):
                return of(x if (gap.low >= 0) == (term.head == "max(x, x)") else y)
            case "kappa_sym(x)", [d] if self._is_whole(d) and (tail := FUNCTIONS[term.head].tail):
                return self._value(tail(d))
        return self._by_its_row(term, cancels)

    def _by_its_row(self, term: Term, cancels: bool) -> Scaled:
        """Enclose a function plainly, which shows that it has a value, and then by an identity."""
        if (row := FUNCTIONS.get(str(term.head))) is None:
            raise NotCovered(f"{term.head} has no enclosure")
        found = Scaled(row.enclose(self._known, *(self._plain(x, cancels) for x in term.arguments)))
        rewrite = row.tail or row.identity
        if rewrite and self._name in term.variables and (same := rewrite(*term.arguments)):
            with suppress(Undefined):
                return _sharper(found, self._value(same))
        return found

    def _plain(self, term: Term, cancels: bool) -> Value:
        if term.head == LIST:
            return [self._plain(each, cancels) for each in term.arguments]
        x = self._value(term, cancels)
        return self.flat(x)._replace(is_whole=self._is_whole(term))

    def _sum(self, terms: list[Scaled]) -> Scaled:
        """The largest term gives the scale, and absorbs the others."""
        _, a, b = min(terms, key=lambda x: x.smallness)
        spans = (self.flat(Scaled(x.span, x.a - a, x.b - b)) for x in terms)
        return Scaled(reduce(plus, spans), a, b)

    def _logarithm(self, x: Scaled) -> Scaled:
        """−a·L + b·log L + log(span), in which (log L)/L is greatest at L = e and tends to 0."""
        least = point(_length(point(self._s.high)).low)
        first = quotient(intervals.log(least), least)
        ratio = Span(min(first.low, _ZERO), first.high if least.low > 3 else _HALF)
        leading = Scaled(plus(point(-x.a), times(point(x.b), ratio)), b=Fraction(1))
        return self._sum([leading, Scaled(intervals.log(x.span))])

    def _is_whole(self, term: Term) -> bool:
        return all(map(self._keeps_whole, parts(term)))

    def _keeps_whole(self, part: Term) -> bool:
        """Whether a part is a whole number if all its arguments are."""
        if isinstance(part.head, Fraction):
            return part.head.denominator == 1
        if part.head == "**":
            return isinstance(k := part.arguments[1].head, Fraction) and k >= 0
        if part.arguments:
            return part.head in ("+", "*")
        return part.head in self._box and self._box[part.head].is_whole


def _length(s: Span) -> Span:
    return times(point(-1), intervals.log(s))


def _sharper(x: Scaled, y: Scaled) -> Scaled:
    """Of two enclosures of one value, what both say, or else the one that is smaller in the end."""
    if (x.a, x.b) == (y.a, y.b):
        return x._replace(span=common(x.span, y.span))
    return max(x, y, key=lambda each: each.smallness)
