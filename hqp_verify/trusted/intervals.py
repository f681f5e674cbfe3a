"""Intervals with rational ends, which stay exact where a ball would have to round."""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from flint import arb

from hqp_verify.trusted.balls import ball, ends, working_digits

_DIGITS, _MOST_BITS, _LARGEST_EXPONENT = 60, 20_000, 5000
_TOO_LONG = "a number too long to hold"


class Undefined(ArithmeticError):
    """A formula may have no value somewhere in a box. If `surely`, it has none anywhere."""

    def __init__(self, what: str, surely: bool = False) -> None:
        super().__init__(what)
        self.surely = surely


class Span(NamedTuple):
    """The numbers from `low` to `high`, or only the whole ones if it `is_whole`."""

    low: Fraction
    high: Fraction
    is_whole: bool = False


def point(x: Fraction | int) -> Span:
    x = x if isinstance(x, Fraction) else Fraction(x)
    return Span(x, x, x.denominator == 1)


def hull(*numbers: Fraction, is_whole: bool = False) -> Span:
    return _held(min(numbers), max(numbers), is_whole)


def _held(low: Fraction, high: Fraction, is_whole: bool) -> Span:
    if _bits(low, high) > _MOST_BITS:
        raise Undefined(_TOO_LONG)
    return Span(low, high, is_whole)


def _bits(low: Fraction, high: Fraction) -> int:
    return max(map(int.bit_length, low.as_integer_ratio() + high.as_integer_ratio()))


def common(x: Span, y: Span) -> Span:
    """What two enclosures of the same values share. If that is nothing, there are no values."""
    low, high = max(x.low, y.low), min(x.high, y.high)
    return Span(low, high, x.is_whole or y.is_whole) if low <= high else x


def has_one_sign(x: Span) -> bool:
    return x.low >= 0 or x.high <= 0


def at_least(x: Span, bound: int, what: str, strictly: bool = False) -> Span:
    if x.low < bound or (strictly and x.low == bound):
        raise Undefined(what, surely=x.high < bound or (strictly and x.high == bound))
    return x


def plus(x: Span, y: Span) -> Span:
    return _held(x.low + y.low, x.high + y.high, x.is_whole and y.is_whole)


def minus(x: Span, y: Span) -> Span:
    return _held(x.low - y.high, x.high - y.low, x.is_whole and y.is_whole)


def times(x: Span, y: Span) -> Span:
    is_whole = x.is_whole and y.is_whole
    if x.low.numerator < 0 and y.low.numerator < 0:
        return hull(*(a * b for a in x[:2] for b in y[:2]), is_whole=is_whole)
    # With one factor that is not negative, the sign of each end of the other picks its partner.
    x, y = (y, x) if x.low.numerator < 0 else (x, y)
    low = y.low * (x.high if y.low.numerator < 0 else x.low)
    return _held(low, y.high * (x.low if y.high.numerator < 0 else x.high), is_whole)


def quotient(x: Span, y: Span) -> Span:
    if y.low <= 0 <= y.high:
        raise Undefined("a division by zero", surely=y.low == y.high)
    return times(x, Span(1 / y.high, 1 / y.low))


def least(x: Span, y: Span) -> Span:
    return Span(min(x.low, y.low), min(x.high, y.high), x.is_whole and y.is_whole)


def greatest(x: Span, y: Span) -> Span:
    return Span(max(x.low, y.low), max(x.high, y.high), x.is_whole and y.is_whole)


def rising(function: Callable[[arb], arb], x: Span) -> Span:
    low, high = (_at(function, *end.as_integer_ratio()) for end in x[:2])
    return _held(low[0], high[1], False)


@lru_cache(maxsize=4096)
def _at(function: Callable[[arb], arb], *ratio: int) -> tuple[Fraction, Fraction]:
    """Enclose one value. It is cached, as neighbouring boxes share their ends."""
    with working_digits(_DIGITS):
        return ends(function(ball(Fraction(*ratio))))


def log(x: Span) -> Span:
    return rising(arb.log, at_least(x, 0, "the logarithm of a number that is not positive", True))


def log_ratio(x: Span) -> Span:
    """log(x)/(x − 1), which is the mean of 1/y between 1 and x."""
    return quotient(
        point(1), hull(*at_least(x, 0, "a logarithm's argument", True)[:2], Fraction(1))
    )


def sqrt(x: Span) -> Span:
    root = Fraction(*(math.isqrt(abs(each)) for each in x.low.as_integer_ratio()))
    if root**2 == x.low == x.high:
        return point(root)
    return rising(arb.sqrt, at_least(x, 0, "the root of a negative number"))


def exp(x: Span) -> Span:
    if x.high > _LARGEST_EXPONENT:
        raise Undefined(_TOO_LONG)
    found = rising(arb.exp, greatest(x, point(-_LARGEST_EXPONENT)))
    return found if x.low >= -_LARGEST_EXPONENT else Span(Fraction(0), found.high)


def absolute(x: Span) -> Span:
    return Span(max(x.low, -x.high, Fraction(0)), max(-x.low, x.high), x.is_whole)


def sign(x: Span) -> Span:
    if x.low <= 0 <= x.high:
        raise Undefined("a kink")
    return point(1 if x.low > 0 else -1)


def power(x: Span, y: Span) -> Span:
    """x^y. Only a whole power may have a negative base, and 0^0 is 1."""
    if y.low == y.high and y.low.denominator == 1 and abs(k := int(y.low)) <= 100:
        base = x if k % 2 else absolute(x)
        if abs(k) * _bits(x.low, x.high) > _MOST_BITS:
            raise Undefined(_TOO_LONG)
        found = Span(base.low ** abs(k), base.high ** abs(k), x.is_whole)
        return found if k >= 0 else quotient(point(1), found)
    if x.low == 0 and y.low >= 0:
        return Span(x.low, power(point(x.high), y).high if x.high else Fraction(y.low == 0))
    if x.low <= 0:
        surely = x.high < 0 and y.low == y.high and y.low.denominator > 1
        raise Undefined("such a power of a number that is not positive", surely)
    return exp(times(y, log(x)))
