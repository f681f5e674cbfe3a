"""Deciding that an expression is identically zero, by exact algebra and never by sampling."""

import math
import operator
from collections import Counter
from functools import reduce
from typing import Any

import sympy as sp
from flint import fmpq, fmpq_mpoly_ctx

_Fraction = tuple[Any, Counter[str]]


def reduces_to_zero(difference: Any) -> bool:
    """Whether a rational expression in symbols and exponentials, or a matrix of them, is 0.

    Each exp(monomial) becomes a new variable, and the numerator is expanded as a polynomial.
    True is therefore a proof. False means that this reduction leaves a remainder.
    """
    entries = list(difference) if isinstance(difference, list | sp.MatrixBase) else [difference]
    if not entries:
        raise ValueError("there is nothing to reduce")
    return all(_is_zero(entry) for entry in entries)


def _is_zero(expression: Any) -> bool:
    exponents = {e: sp.expand(e.args[0]).as_coefficients_dict() for e in expression.atoms(sp.exp)}
    unit = math.lcm(*(c.q for terms in exponents.values() for c in terms.values()))
    variables = {
        monomial: sp.Dummy(positive=True) for terms in exponents.values() for monomial in terms
    }
    products = {
        e: sp.Mul(*(variables[monomial] ** (c * unit) for monomial, c in terms.items()))
        for e, terms in exponents.items()
    }
    expression = expression.xreplace(products)
    try:
        return bool(_Fractions(expression).of(expression)[0].is_zero())
    except ZeroDivisionError:
        return False
    except _NotRational:
        numerator, denominator = sp.fraction(sp.together(expression))
        is_defined = denominator != 0 and not numerator.has(sp.nan, sp.zoo)
        return bool(is_defined and sp.expand(numerator) == 0)


class _NotRational(Exception):
    """It holds a root or a logarithm, which only SymPy's own slow expansion can handle."""


class _Fractions:
    """Rational functions in FLINT: a numerator, and the power of each factor of the denominator."""

    def __init__(self, expression: Any) -> None:
        symbols = list(expression.free_symbols)
        self._ring = fmpq_mpoly_ctx.get(("x", max(1, len(symbols))))
        self._known = {
            s: (x, Counter[str]()) for s, x in zip(symbols, self._ring.gens(), strict=False)
        }
        self._factors: dict[str, Any] = {}

    def of(self, expression: Any) -> _Fraction:
        if expression not in self._known:
            self._known[expression] = self._converted(expression)
        return self._known[expression]

    def _converted(self, expression: Any) -> _Fraction:
        if expression.is_Rational:
            return self._ring.constant(fmpq(expression.p, expression.q)), Counter()
        if expression.is_Pow and expression.exp.is_Integer:
            base, power = self.of(expression.base), abs(int(expression.exp))
            top, bottom = base if expression.exp > 0 else self._inverse(*base)
            return top**power, Counter({name: k * power for name, k in bottom.items()})
        if not (expression.is_Add or expression.is_Mul):
            raise _NotRational
        tops, bottoms = zip(*map(self.of, expression.args), strict=True)
        if expression.is_Mul:
            return math.prod(tops), sum(bottoms, Counter())
        common = reduce(operator.or_, bottoms)
        scaled = (top * self._product(common - own) for top, own in zip(tops, bottoms, strict=True))
        return sum(scaled), common

    def _product(self, powers: Counter[str]) -> Any:
        return math.prod(self._factors[name] ** k for name, k in powers.items())

    def _inverse(self, top: Any, bottom: Counter[str]) -> _Fraction:
        if top.is_zero():
            raise ZeroDivisionError
        constant, factors = top.factor()
        self._factors |= {str(factor): factor for factor, _ in factors}
        powers = Counter({str(factor): int(k) for factor, k in factors})
        return self._ring.constant(1 / constant) * self._product(bottom), powers
