"""The values of a formula at the points of a box that meet some conditions (proofs/rules.md)."""

from collections.abc import Sequence
from contextlib import suppress
from fractions import Fraction
from functools import lru_cache
from math import inf
from typing import NamedTuple

from hqp_verify.errors import InputError
from hqp_verify.trusted.algebra import factored
from hqp_verify.trusted.functions import FUNCTIONS
from hqp_verify.trusted.intervals import Span, Undefined, common, point
from hqp_verify.trusted.known import Known, NotCovered, Value, number
from hqp_verify.trusted.terms import LIST, QUOTE, THEN, Term, constant

# A range without an upper end has the float inf there.
Box = dict[str, Span]
# How much is done for a sum: nothing more, using the conditions, and cancelling as well.
_BARE, _CONDITIONED, _CANCELLED = range(3)
NO_DERIVATIVE = "a derivative that does not exist"


class Margin(NamedTuple):
    """The claim that a term is not negative, or else that it is `strictly` positive."""

    term: Term
    strictly: bool

    def holds(self, span: Span) -> bool:
        return span.low > 0 if self.strictly else span.low >= 0

    def fails(self, span: Span) -> bool:
        return span.high <= 0 if self.strictly else span.high < 0


class Enclosing:
    """Called with a term, it encloses it, or raises Undefined if it may lack a value somewhere."""

    def __init__(self, box: Box, known: Known, conditions: Sequence[Margin] = ()) -> None:
        self.box, self.known = box, known
        self._not_negative = [_without_scale(each.term) for each in conditions]
        self._values: dict[Term, tuple[int, Value]] = {}

    def __call__(self, term: Term) -> Span:
        return number(self._value(term, _CANCELLED))

    def apply(self, term: Term, level: int) -> Value:
        """Enclose a function from the enclosures of its arguments."""
        if (row := FUNCTIONS.get(str(term.head))) is None:
            raise NotCovered(f"{term.head} has no enclosure")
        return row.enclose(self.known, *[self._value(each, level) for each in term.arguments])

    def _value(self, term: Term, level: int) -> Value:
        if term not in self._values or self._values[term][0] < level:
            found = self._from_its_arguments(term, level)
            if term.head in ("+", THEN) or term.head in term.variables:
                found = self._narrowed(term, number(found), level)
            self._values[term] = level, found
        return self._values[term][1]

    def _from_its_arguments(self, term: Term, level: int) -> Value:
        if isinstance(term.head, Fraction):
            return point(term.head)
        if term.head.startswith(QUOTE):
            return term.head.removeprefix(QUOTE)
        if term.head == LIST:
            return [self._value(each, level) for each in term.arguments]
        if term.head == THEN:
            self._value(term.arguments[0], level)
            try:
                return self._value(term.arguments[1], level)
            except Undefined:
                # x·|x| has a derivative at 0, though the chain rule gives none.
                raise Undefined(NO_DERIVATIVE) from None
        if term.head not in term.variables:
            return self.apply(term, level)
        if term.head not in self.box:
            raise InputError(f"{term.head[:40]} has no range")
        if self.box[term.head].high == inf:
            raise Undefined("a variable with no upper end")
        return self.box[term.head]

    def _narrowed(self, term: Term, span: Span, level: int) -> Span:
        """Narrow a span by other forms of its term. One that may have no value is passed over."""
        if span.low < span.high and level >= _CANCELLED and term.arguments:
            with suppress(Undefined):
                span = common(span, number(self._value(factored(term), _CONDITIONED)))
        for each in self._not_negative if level >= _CONDITIONED else ():
            if span.low < span.high and each.variables & term.variables:
                with suppress(Undefined):
                    least = number(self._value(factored(term - each), _BARE)).low
                    span = common(span, Span(least, span.high))
                with suppress(Undefined):
                    most = number(self._value(factored(term + each), _BARE)).high
                    span = common(span, Span(span.low, most))
        return span


@lru_cache(maxsize=256)
def _without_scale(term: Term) -> Term:
    """A positive multiple of a term, whose factors are as `factored` writes them in any other."""
    product = factored(term)
    if product.head == "*" and isinstance(scale := product.arguments[0].head, Fraction) and scale:
        return factored(product / constant(abs(scale)))
    return product
