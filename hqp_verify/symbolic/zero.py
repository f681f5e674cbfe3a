"""Deciding that an expression is identically zero, by exact algebra and never by sampling."""

import math
from typing import Any

import sympy as sp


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
    numerator, denominator = sp.fraction(sp.together(expression.xreplace(products)))
    if denominator == 0 or numerator.has(sp.nan, sp.zoo):
        return False
    try:
        # Sparse polynomials expand far faster than expressions, but hold no roots or logarithms.
        return bool(sp.ring(list(numerator.free_symbols), sp.QQ)[0](numerator) == 0)
    except (ValueError, sp.polys.polyerrors.BasePolynomialError):
        return bool(sp.expand(numerator) == 0)
