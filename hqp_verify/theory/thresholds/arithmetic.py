"""Letting a threshold stand in comparisons and sums as the number that it is."""

import math
import numbers
import operator
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np

from hqp_verify.errors import NoJump
from hqp_verify.model.numbers import exact, range_of
from hqp_verify.theory.quadrature.precision import Real, public, with_numpy_functions

_Operation = Callable[[Real, Real], Real]


def _number(value: object) -> Real:
    """An operand as mpmath takes it."""
    if not isinstance(value, LikeANumber):
        return public(Fraction(value), 30) if isinstance(value, Fraction | Decimal) else value
    if value.kappa is None:
        raise NoJump("this result has no jump, so it is no number: test `kappa is None` first")
    return value.kappa


def _ends(value: Any) -> tuple[Any, Any]:
    """The least and the greatest that an operand may be, with no rounding."""
    if isinstance(value, LikeANumber):
        if value.lower is not None:
            return _exactly(value.lower), _exactly(value.upper)
        kappa, error = _exactly(_number(value)), _exactly(value.error)
        return kappa - error, kappa + error
    low, high = range_of(value) or (value, value)
    return _exactly(low), _exactly(high)


def _exactly(number: Any) -> Any:
    """A number in a form that a Fraction can be compared with."""
    if isinstance(number, numbers.Rational):
        return exact(number, "a number")
    if hasattr(number, "_mpf_") and math.isfinite(number):
        return exact(number, "a number")
    return float(number) if isinstance(number, numbers.Real) else number


def _forward(operation: _Operation) -> Callable[[object, object], Real]:
    return lambda own, other: operation(_number(own), _number(other))


def _reflected(operation: _Operation) -> Callable[[object, object], Real]:
    return lambda own, other: operation(_number(other), _number(own))


class LikeANumber:
    """As in Arb, a comparison is true only if the errors cannot undo it.

    Arithmetic goes by `kappa`, and drops its error. NumPy's functions see a float.
    """

    kappa: Real
    error: Real
    lower: Real
    upper: Real
    # An array then leaves its operators to us, so that comparisons keep the errors.
    __array_priority__ = 1

    def __array__(self, dtype: Any = None, copy: object = None) -> Any:
        return np.array(math.nan if self.kappa is None else float(self.kappa), dtype)

    def __lt__(self, other: object) -> Any:
        return _ends(self)[1] < _ends(other)[0]

    def __gt__(self, other: object) -> Any:
        return _ends(self)[0] > _ends(other)[1]

    def __le__(self, other: object) -> Any:
        return (_ends(self)[1] <= _ends(other)[0]) | (self.__eq__(other) is True)

    def __ge__(self, other: object) -> Any:
        return (_ends(self)[0] >= _ends(other)[1]) | (self.__eq__(other) is True)

    __add__, __radd__ = _forward(operator.add), _reflected(operator.add)
    __sub__, __rsub__ = _forward(operator.sub), _reflected(operator.sub)
    __mul__, __rmul__ = _forward(operator.mul), _reflected(operator.mul)
    __truediv__, __rtruediv__ = _forward(operator.truediv), _reflected(operator.truediv)
    __pow__, __rpow__ = _forward(operator.pow), _reflected(operator.pow)

    def __neg__(self) -> Real:
        return 0 - _number(self)

    def __abs__(self) -> Real:
        return _number(self)

    def __round__(self, places: int | None = None) -> float:
        return round(float(_number(self)), places)


with_numpy_functions(LikeANumber, _number)
