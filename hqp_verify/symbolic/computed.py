"""How a function that we compute evaluates, compiles and expands in SymPy."""

import math
from contextlib import suppress
from fractions import Fraction
from typing import Any, ClassVar

import mpmath
import numpy as np
import sympy

from hqp_verify.errors import InputError
from hqp_verify.model.numbers import exact
from hqp_verify.symbolic.numerics import Point, as_written, rational_near

_FLOAT_DIGITS = 15
# Where all terms cancel, SymPy would ask for more of them without end.
_MOST_TERMS = 12


class Computed(sympy.Function):  # type: ignore[misc]
    """A threshold or a derivative of one, whose subclass says how to compute it.

    A subclass gives equal values one form in `_eval_expand_basic`. Otherwise `simplify` would
    not see that they cancel, and `limit` would take their difference for a leading term.
    """

    # The value is sensitive to an argument's distance from these, however small that is.
    anchors: ClassVar[Point]
    # The arguments lie strictly between these.
    domain: ClassVar[tuple[sympy.Expr, sympy.Expr]]

    @classmethod
    def computed(cls, digits: int, *arguments: Fraction) -> Fraction:
        raise NotImplementedError

    @classmethod
    def eval(cls, *arguments: sympy.Expr) -> sympy.Expr | None:
        """Read 0.3 as 3/10. An end of the domain is nan, or `limit` would take it for a number."""
        if any(each in (*cls.domain, sympy.nan) for each in cls.place(arguments)):
            return sympy.nan
        floats = {number for each in arguments for number in each.atoms(sympy.Float)}
        written = {number: as_written(number) for number in floats}
        decimals = {number: read for number, read in written.items() if read is not None}
        return cls(*(each.xreplace(decimals) for each in arguments)) if decimals else None

    @classmethod
    def place(cls, arguments: tuple[Any, ...]) -> tuple[Any, ...]:
        """Those of the arguments that are the threshold's own."""
        return arguments

    @classmethod
    def _should_evalf(cls, argument: sympy.Expr) -> int:
        """Never turn into a rounded Float unasked, as SymPy's own functions of a Float do."""
        return -1

    def _eval_is_real(self) -> bool | None:
        """With this SymPy can find the sign of a value, on which a limit may turn."""
        low, high = self.domain
        if self.is_number and all(
            (each - low).is_positive and (high - each).is_extended_positive
            for each in self.place(self.args)
        ):
            return True
        return None

    def _eval_rewrite_as_tractable(self, *arguments: sympy.Expr, **hints: Any) -> sympy.Expr:
        """The form for `limit`, in which equal values must cancel."""
        return self.func(*arguments).expand()

    def _eval_evalf(self, prec: int) -> sympy.Expr | None:
        if not all(each.is_number for each in self.args):
            return None
        digits = mpmath.libmp.prec_to_dps(prec)
        numbers = (rational_near(each, self.anchors, digits) for each in self.args)
        return sympy.Float(sympy.Rational(self.computed(digits, *numbers)), precision=prec)

    @classmethod
    def _imp_(cls, *arguments: Any) -> Any:
        """Evaluate for `lambdify`, and so for `nsolve` and `plot`. Out of range, a float is nan."""
        if any(isinstance(each, mpmath.mpf) for each in arguments):
            value = cls.computed(mpmath.mp.dps, *(exact(each, "an argument") for each in arguments))
            return mpmath.mpf(value.numerator) / value.denominator

        def in_floats(*values: complex) -> float:
            with suppress(InputError):
                if not any(np.imag(values)):
                    numbers = (exact(each, "an argument") for each in np.real(values))
                    return float(cls.computed(_FLOAT_DIGITS, *numbers))
            return math.nan

        return np.vectorize(in_floats, otypes=[float])(*arguments)[()]

    def _limits_inside(self, x: sympy.Symbol, cdir: int) -> list[sympy.Expr]:
        """The arguments as x tends to 0. At an end of the domain there is no power series."""
        limits = [each.limit(x, 0, "-" if cdir < 0 else "+") for each in self.args]
        low, high = self.domain
        for each in self.place(tuple(limits)):
            is_outside = (each - low).is_positive is False or (high - each).is_negative
            if is_outside or each == high or each.has(sympy.Limit, sympy.AccumBounds, sympy.nan):
                raise sympy.PoleError(f"{self} has no power series at {x} = 0")
        return limits

    def _eval_as_leading_term(self, x: sympy.Symbol, logx: Any = None, cdir: int = 0) -> sympy.Expr:
        return self.func(*self._limits_inside(x, cdir))

    def _eval_nseries(self, x: sympy.Symbol, n: int, logx: Any, cdir: int = 0) -> sympy.Expr:
        """Taylor's series along the straight line from the arguments' limit to the arguments."""
        if not self.has(x):
            return self
        limits, t = self._limits_inside(x, cdir), sympy.Dummy("t")
        shifts = [each - limit for each, limit in zip(self.args, limits, strict=True)]
        slowest = min(shift.leadterm(x, logx=logx, cdir=cdir)[1] for shift in shifts if shift != 0)
        if not slowest.is_positive or n > _MOST_TERMS * max(slowest, 1):
            raise sympy.PoleError(f"cannot expand {self} to order {n} at {x} = 0")
        line = self.func(*(limit + t * shift for limit, shift in zip(limits, shifts, strict=True)))
        order = min(n, _MOST_TERMS * slowest)
        orders = range(math.ceil(order / slowest))
        polynomial = sympy.Add(*(line.diff(t, k).subs(t, 0) / math.factorial(k) for k in orders))
        return polynomial._eval_nseries(x, n=n, logx=logx, cdir=cdir) + sympy.Order(x**order, x)
