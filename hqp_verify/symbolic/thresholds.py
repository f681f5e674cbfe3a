"""The paper's three thresholds as SymPy functions, which evaluate, plot and print."""

import math
from contextlib import suppress
from fractions import Fraction
from typing import Any, ClassVar

import mpmath
import numpy as np
import sympy

from hqp_verify.errors import InputError
from hqp_verify.model.numbers import exact, whole
from hqp_verify.theory.quadrature.precision import Real, public
from hqp_verify.theory.thresholds import api

_FLOAT_DIGITS = 15


class Supremum(sympy.Function):  # type: ignore[misc]
    """The supremum over x > 0 of a curve, which is given as a `Lambda`."""

    def _latex(self, printer: Any) -> str:
        (x,), curve = self.args[0].args
        return rf"\sup_{{{printer._print(x)} > 0}} {printer._print(curve)}"


class _Threshold(sympy.Function):  # type: ignore[misc]
    """A threshold whose subclass says how to compute it and what its curve is."""

    subscript: ClassVar[str]

    @staticmethod
    def computed(digits: int, *arguments: Fraction) -> Real:
        raise NotImplementedError

    def curve(self, x: sympy.Symbol) -> sympy.Expr:
        """The paper's curve, whose supremum over x > 0 is this threshold."""
        raise NotImplementedError

    def _eval_evalf(self, prec: int) -> sympy.Expr | None:
        if not all(each.is_number for each in self.args):
            return None
        digits = mpmath.libmp.prec_to_dps(prec)
        numbers = (each if each.is_Rational else each.evalf(digits + 5) for each in self.args)
        value = self.computed(digits, *(exact(each, "an argument") for each in numbers))
        return sympy.Float(value, precision=prec)

    @classmethod
    def _imp_(cls, *arguments: Any) -> Any:
        """Evaluate for `lambdify`, and so for `nsolve` and `plot`. Out of range, a float is nan."""
        if any(isinstance(each, mpmath.mpf) for each in arguments):
            numbers = (exact(each, "an argument") for each in arguments)
            return mpmath.mpf(cls.computed(mpmath.mp.dps, *numbers))

        def in_floats(*values: complex) -> float:
            with suppress(InputError):
                if not any(np.imag(values)):
                    numbers = (exact(each, "an argument") for each in np.real(values))
                    return float(cls.computed(_FLOAT_DIGITS, *numbers))
            return math.nan

        return np.vectorize(in_floats, otypes=[float])(*arguments)[()]

    def _eval_rewrite_as_Integral(self, *arguments: sympy.Expr, **hints: object) -> sympy.Expr:
        x = sympy.Symbol("x", positive=True)
        if x.name in map(str, self.free_symbols):
            x = sympy.Dummy("x", positive=True)
        return Supremum(sympy.Lambda(x, self.curve(x)))

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        arguments = ", ".join(map(printer._print, self.args))
        text = rf"\kappa^*_{{{self.subscript}}}\left({arguments}\right)"
        return text if exp is None else f"{text}^{{{exp}}}"


def _gaussian_mean(integrand: sympy.Expr, *normals: sympy.Symbol) -> sympy.Expr:
    density = sympy.Mul(*(sympy.exp(-(g**2) / 2) / sympy.sqrt(2 * sympy.pi) for g in normals))
    return sympy.Integral(integrand * density, *((g, -sympy.oo, sympy.oo) for g in normals))


class kappa_matching(_Threshold):
    """κ*_rs of equation (16), for two categories with these shares of all the items.

    Examples
    --------
    >>> hqp.symbolic.kappa_matching(0.5, 0.3).evalf(5)
    0.36751
    """

    nargs, subscript = 2, "rs"

    @staticmethod
    def computed(digits: int, *arguments: Fraction) -> Real:
        if min(arguments) <= 0:
            raise InputError("both shares must be positive")
        mass = sum(arguments, Fraction(0))
        found = api.kappa_binary(arguments[0] / mass, digits=digits).kappa
        return public(mass * exact(found, "a result"), digits + 5)

    def curve(self, x: sympy.Symbol) -> sympy.Expr:
        (p, q), g = self.args, sympy.Dummy("g", real=True)
        mixture = p * sympy.exp(g * x / 2) + q * sympy.exp(-g * x / 2)
        return _gaussian_mean(p * q * x**2 * sympy.exp(-(x**2) / 8) / mixture, g)


class kappa_binary(_Threshold):
    """κ*_binary(p) of equation (14). `rewrite(sympy.Integral)` gives the paper's formula.

    Examples
    --------
    >>> import sympy
    >>> p = sympy.Symbol("p")
    >>> print(round(sympy.nsolve(hqp.symbolic.kappa_binary(p) - 0.3, p, 0.1), 6))
    0.146529
    """

    nargs, subscript = 1, r"\mathrm{binary}"

    @staticmethod
    def computed(digits: int, *arguments: Fraction) -> Real:
        return api.kappa_binary(arguments[0], digits=digits).kappa

    def curve(self, x: sympy.Symbol) -> sympy.Expr:
        (p,) = self.args
        return kappa_matching(p, 1 - p, evaluate=False).curve(x)


class kappa_sym(_Threshold):
    """κ*_sym(d) of equation (15). Its curve has an integral for each category, so needs a number d.

    Examples
    --------
    >>> hqp.symbolic.kappa_sym(3).evalf(5)
    0.39362
    """

    nargs, subscript = 1, r"\mathrm{sym}"

    @staticmethod
    def computed(digits: int, *arguments: Fraction) -> Real:
        return api.kappa_sym(arguments[0], digits=digits).kappa

    def curve(self, x: sympy.Symbol) -> sympy.Expr:
        d = whole(self.args[0], "for the curve, d", 2, 100)
        first, *others = g = sympy.symbols(f"g1:{d + 1}", real=True, cls=sympy.Dummy)
        rivals = [sympy.exp(each * x) for each in others]
        return _gaussian_mean(x**2 * rivals[0] / (sympy.exp(first * x + x**2) + sum(rivals)), *g)
