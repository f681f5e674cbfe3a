"""Derivatives and limits of the thresholds in SymPy."""

from functools import cache

import numpy as np
import pytest
import sympy
from sympy import Rational, S, exp, limit, log, oo

import hqp_verify as hqp
from hqp_verify.symbolic import kappa_binary, kappa_matching, kappa_sym

p, q, d, x, g = sympy.symbols("p q d x g")
slope, bend = kappa_binary(p).diff(p), kappa_binary(p).diff(p, 2)
TENTH = Rational(1, 10)
BELOW_THE_PEAK = kappa_binary(p) - kappa_binary(S.Half)


@cache
def integrand(*variables):
    """A derivative of the integrand of the paper's equation (16)."""
    mixture = p * exp(g * x / 2) + q * exp(-g * x / 2)
    height = p * q * x**2 * exp(-(x**2) / 8 - g**2 / 2) / mixture / sympy.sqrt(2 * sympy.pi)
    for variable in variables:
        height = height.diff(variable)
    return sympy.lambdify((p, q, x, g), height, docstring_limit=0)


def by_the_envelope_theorem(shares, *variables):
    """A first or second derivative of the curve's maximum, with no finite differences."""

    def curve(at, *variables):
        return integrand(*variables)(*shares, at, np.arange(-12, 12, 0.02)).sum() * 0.02

    top = 3.0
    for _ in range(8):
        top -= curve(top, x) / curve(top, x, x)
    if len(variables) == 1:
        return curve(top, *variables)
    moves = curve(top, variables[0], x) * curve(top, variables[1], x) / curve(top, x, x)
    return curve(top, *variables) - moves


@pytest.mark.parametrize("share", [0.01, 0.1, 0.7])
def test_derivatives_match_the_envelope_theorem(share):
    def partial(*variables):
        return by_the_envelope_theorem((share, 1 - share), *variables)

    assert float(slope.subs(p, share)) == pytest.approx(partial(p) - partial(q), rel=1e-11)
    second = partial(p, p) - 2 * partial(p, q) + partial(q, q)
    assert sympy.lambdify(p, bend)(share) == pytest.approx(second, rel=1e-11)
    for variables in (q,), (p, q):
        found = kappa_matching(p, q).diff(*variables).subs({p: share, q: 0.2})
        expected = by_the_envelope_theorem((share, 0.2), *variables)
        assert float(found) == pytest.approx(expected, rel=1e-11)


def test_a_slope_keeps_its_digits_where_it_is_tiny_or_steep():
    assert slope.subs(p, S.Half) == 0 == sympy.lambdify(p, slope)(0.5)
    beside = slope.subs(p, S.Half + exp(-80)) / (exp(-80) * bend.subs(p, S.Half))
    mirrored = -slope.subs(p, 1 - exp(-60)) / slope.subs(p, exp(-60))
    assert abs(beside.evalf(30) - 1) < 1e-29 and abs(mirrored.evalf(30) - 1) < 1e-29


def test_mirroring_a_share_changes_the_sign_of_odd_derivatives():
    assert slope.subs(p, 1 - q).expand() == -slope.subs(p, q)
    assert bend.subs(p, 1 - q).expand() == bend.subs(p, q)


def test_equal_values_cancel_in_the_form_that_limit_uses():
    for zero in (
        kappa_matching(2 * p, 1) - 2 * kappa_matching(S.Half, p),
        kappa_matching(p, 1 - p) - kappa_binary(1 - p),
    ):
        assert zero.rewrite("tractable").expand(basic=False) == 0


def test_digits_out_of_reach_are_refused():
    with pytest.raises(hqp.InputError, match="past the limit"):
        slope.subs(p, TENTH).evalf(200)
    with pytest.raises(hqp.InputError, match="no derivative"):
        kappa_sym(d).diff(d)


def test_nsolve_of_a_system():
    equations = [kappa_binary(p) - 0.3, kappa_matching(p, q) - 0.2]
    first, second = sympy.nsolve(equations, [p, q], [0.1, 0.3])
    shares = [float(first), float(second), float(1 - first - second)]
    assert float(hqp.kappa_binary(shares[0])) == pytest.approx(0.3, abs=1e-14)
    assert float(hqp.kappa_matching(shares, [(0, 1)])) == pytest.approx(0.2, abs=1e-14)


@pytest.mark.parametrize(
    ("expression", "point", "expected"),
    [
        (kappa_binary(p), q, kappa_binary(q)),
        ((kappa_binary(p) - kappa_binary(0.9)) / (p - TENTH), TENTH, slope.subs(p, TENTH)),
        ((kappa_binary(p) - kappa_sym(2)) / (p - S.Half) ** 2, S.Half, bend.subs(p, S.Half) / 2),
        (slope / (p - S.Half), S.Half, bend.subs(p, S.Half)),
        (kappa_matching(p, p) / p, 0, 2 * kappa_binary(S.Half)),
        (sympy.sign(BELOW_THE_PEAK), S.Half, -1),
        (1 / BELOW_THE_PEAK, S.Half, -oo),
        (log(-BELOW_THE_PEAK), S.Half, -oo),
        (sympy.atan(1 / BELOW_THE_PEAK), S.Half, -sympy.pi / 2),
        (sympy.floor(BELOW_THE_PEAK), S.Half, -1),
        (1 / BELOW_THE_PEAK.subs(p, S.Half + p ** Rational(1, 20)), 0, -oo),
        pytest.param(
            (kappa_matching(p, S.Half) - kappa_matching(S.Half, p)) / (p - TENTH),
            TENTH,
            0,
            marks=pytest.mark.slow,
        ),
    ],
)
def test_a_limit_inside_is_found(expression, point, expected):
    assert limit(expression, p, point) == expected


@pytest.mark.parametrize(
    ("expression", "point"),
    [
        (kappa_binary(p) / p, 0),
        (kappa_binary(p) / (p * log(p)), 0),
        (kappa_binary(p) ** (1 / log(p)), 0),
        (p * kappa_binary(1 - 1 / p), oo),
        (p * bend, 0),
        (kappa_matching(p, 1 - p) / p, 0),
        (kappa_sym(p) * p / log(p), oo),
        (kappa_sym(p) / p, oo),
    ],
)
def test_a_limit_at_an_end_stays_unevaluated(expression, point):
    assert isinstance(limit(expression, p, point), sympy.Limit)
