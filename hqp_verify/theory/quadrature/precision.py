"""Private mpmath contexts, so that a caller's precision is neither read nor changed."""

import functools
import operator
import re
import threading
from decimal import Decimal
from fractions import Fraction
from typing import Any, Literal

import mpmath

Real = Any  # an mpmath number: mpmath ships no types


def context(digits: int) -> Any:
    """This thread's mpmath context for `digits` digits. mpmath changes it while it computes."""
    return _context(digits, threading.get_ident())


@functools.lru_cache(maxsize=64)
def _context(digits: int, thread: int) -> Any:
    mp = mpmath.MPContext()
    mp.dps = digits
    return mp


def real(number: Fraction, mp: Any) -> Real:
    """A rational in the context `mp`."""
    return mp.mpf(number.numerator) / number.denominator


class Figure(mpmath.mpf):  # type: ignore[misc]
    """An mpmath number that also takes a format, as do the results of arithmetic on it."""

    __slots__ = ()

    def __format__(self, spec: str) -> str:
        if not spec:
            return str(self)
        places = re.search(r"\.(\d+)", spec)
        fits = (places is None or int(places[1]) < 15) and (float(self) or not self)
        return format(float(self) if fits else Decimal(mpmath.nstr(self, 400)), spec)

    def __reduce__(self) -> tuple[Any, ...]:
        return figure, (self._mpf_,)


def figure(raw: tuple[int, ...]) -> Real:
    """Make a Figure from mpmath's raw form of a number, with no rounding."""
    number = object.__new__(Figure)
    number._mpf_ = raw
    return number


def _keeping_the_format(operation: Any, reflected: bool) -> Any:
    def method(own: Real, other: object) -> Any:
        plain = [mpmath.mp.make_mpf(x._mpf_) if isinstance(x, Figure) else x for x in (own, other)]
        result = operation(*plain[::-1] if reflected else plain)
        return figure(result._mpf_) if isinstance(result, mpmath.mpf) else result

    return method


for _name in ("add", "sub", "mul", "truediv", "pow"):
    for _side in ("", "r"):
        _method = _keeping_the_format(getattr(operator, _name), bool(_side))
        setattr(Figure, f"__{_side}{_name}__", _method)


def with_numpy_functions(kind: type, as_number: Any = lambda own: own) -> None:
    """In an array of objects, a function such as `np.log` calls the method of its own name."""
    names = "log", "log10", "log1p", "exp", "expm1", "sqrt", "cbrt", "sin", "cos", "tan", "tanh"
    functions = {name: getattr(mpmath, name) for name in names}
    functions["log2"] = lambda number: mpmath.log(number, 2)
    for name, function in functions.items():
        setattr(kind, name, lambda own, function=function: function(as_number(own)))


with_numpy_functions(Figure)


def public(
    number: Fraction, digits: int, rounding: Literal["nearest", "down", "up"] = "nearest"
) -> Real:
    """An mpmath number for the caller, which holds `digits` digits."""
    mode = {"nearest": "n", "down": "f", "up": "c"}[rounding]
    bits = mpmath.libmp.dps_to_prec(digits)
    return figure(mpmath.libmp.from_rational(number.numerator, number.denominator, bits, mode))


ZERO = public(Fraction(0), 5)


def error_bound(error: Fraction) -> Real:
    return public(error, 5, "up")
