"""The numbers behind the SymPy functions: what an argument is, and a derivative's value."""

import itertools
import math
from collections.abc import Callable, Sequence
from fractions import Fraction

import mpmath
import sympy
from sympy.core.evalf import PrecisionExhausted

from hqp_verify.errors import AccuracyError, InputError
from hqp_verify.model.numbers import exact

Point = Sequence[Fraction]
_PYTHONS_BITS = 53
# A Float that comes of rounding ends in so many zeros only once in a thousand times.
_UNUSED_DIGITS = 3
_GUARD_DIGITS = 10


def as_written(number: sympy.Float) -> sympy.Rational | None:
    """The short decimal for which a Float stands, as 0.3 does. None if it may have been rounded."""
    if number._prec < _PYTHONS_BITS:
        return None
    decimal = mpmath.libmp.to_str(
        number._mpf_, mpmath.libmp.prec_to_dps(number._prec) - _UNUSED_DIGITS
    )
    if mpmath.libmp.from_str(decimal, number._prec, "n") != number._mpf_:
        return None
    return sympy.Rational(exact(decimal, "a Float"))


def rational_near(number: sympy.Expr, anchors: Point, digits: int) -> Fraction:
    """Round a number so that its distance from each anchor keeps more than so many digits."""
    if number.is_Rational or number.is_Float:
        return exact(number, "an argument")
    distances = {}
    for anchor in anchors:
        try:
            distance = (number - anchor).evalf(digits + _GUARD_DIGITS, strict=True)
        except PrecisionExhausted:
            if sympy.simplify(number - anchor) == 0:
                return anchor
            raise AccuracyError(f"cannot tell {number} from {anchor}") from None
        if not distance.is_Number:
            raise InputError(f"an argument must be a real number, not {number}")
        distances[anchor] = exact(distance, "an argument")
    nearest = min(anchors, key=lambda anchor: abs(distances[anchor]))
    return nearest + distances[nearest]


def derivative(
    f: Callable[..., Fraction], orders: Sequence[int], point: Point, reach: Point, digits: int
) -> Fraction:
    """Estimate a partial derivative, other than 0, by central differences of two step sizes.

    `f` takes its digits and then its arguments, each of which can move by its `reach`.
    """
    fineness = digits // 2 + 3
    working = digits + fineness * sum(orders) + _GUARD_DIGITS
    steps = [each / 10**fineness for each in reach]
    fine, rounding = _difference(f, orders, point, steps, working)
    # Near a zero of the derivative, more digits cancel than the steps account for.
    while rounding * 10 ** (digits + 2) > abs(fine):
        working += max(_GUARD_DIGITS, working // 4)
        fine, rounding = _difference(f, orders, point, steps, working)
    coarse, _ = _difference(f, orders, point, [2 * step for step in steps], working)
    if abs(coarse - fine) * 10 ** (digits + 1) > abs(fine):
        raise AccuracyError(f"the derivative did not settle to {digits} digits")
    return fine


def _difference(
    f: Callable[..., Fraction], orders: Sequence[int], point: Point, steps: Point, digits: int
) -> tuple[Fraction, Fraction]:
    """One central difference quotient, and the most that the rounding of f can add to it."""
    stencils = [
        [(x + (n - 2 * k) * h / 2, (-1) ** k * math.comb(n, k) / h**n) for k in range(n + 1)]
        for n, x, h in zip(orders, point, steps, strict=True)
    ]
    terms = []
    for nodes in itertools.product(*stencils):
        arguments, weights = zip(*nodes, strict=True)
        terms.append(math.prod(weights) * f(digits, *arguments))
    return sum(terms, Fraction(0)), sum(map(abs, terms), Fraction(0)) / 10 ** (digits - 1)
