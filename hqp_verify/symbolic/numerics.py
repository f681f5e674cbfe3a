"""The numbers behind the SymPy functions: what an argument is, and a derivative's value."""

from collections.abc import Sequence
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
