"""Thresholds as symbols, and as numbers."""

import mpmath
import numpy as np
import pytest
import sympy

import hqp_verify as hqp
from hqp_verify.model.numbers import exact
from hqp_verify.symbolic import kappa_binary, kappa_matching, kappa_sym

p, x = sympy.symbols("p x", positive=True)


def test_evalf_nsolve_and_latex():
    half = "0.479515970635133484383477455391"
    assert str(kappa_binary(sympy.Rational(1, 2)).evalf(30)) == str(kappa_sym(2).evalf(30)) == half
    assert float(sympy.nsolve(kappa_binary(p) - 0.3, p, 0.1)) == pytest.approx(0.1465294932)
    assert sympy.latex(kappa_binary(p) ** 2) == r"\kappa^*_{\mathrm{binary}}\left(p\right)^{2}"
    assert kappa_binary(p).evalf() == kappa_binary(p)


def test_a_decimal_stays_exact():
    assert kappa_binary(0.3) == kappa_binary(p).subs(p, 0.3) == kappa_binary(sympy.Rational(3, 10))
    assert kappa_binary(1 / 3).args == (1 / 3,)


@pytest.mark.parametrize(("power", "digits"), [(1, 40), (25, 5), (60, 20)])
def test_an_argument_has_the_digits_that_the_value_needs(power, digits):
    with mpmath.workdps(60):
        expected = hqp.kappa_binary(mpmath.exp(-power), digits=digits + 3).kappa
    small = sympy.exp(-power)
    for each in kappa_binary(small), kappa_binary(1 - small), kappa_matching(small, 1 - small):
        miss = exact(each.evalf(digits), "found") / exact(expected, "expected") - 1
        assert abs(miss) < 10**-digits


def test_only_a_whole_number_of_categories_has_a_value():
    assert not kappa_sym(3 + sympy.exp(-100)).evalf().is_Number


def test_a_power_of_a_supremum_is_bracketed():
    text = sympy.latex(kappa_binary(p).rewrite(sympy.Integral) ** 2)
    assert text.startswith(r"\left(\sup_{x > 0}") and text.endswith(r"\right)^{2}")


def test_simplify_cancels_equal_thresholds():
    assert sympy.simplify(kappa_binary(0.5) - kappa_sym(2)) == 0
    assert sympy.simplify(kappa_binary(0.7) - kappa_matching(0.3, 0.7)) == 0
    assert sympy.simplify(kappa_binary(p) / kappa_binary(1 - p)) == 1
    assert sympy.simplify(kappa_sym(3) - kappa_binary(0.3)) == kappa_sym(3) - kappa_binary(0.3)


def test_plot_gets_points_and_gaps():
    (line,) = sympy.plot(kappa_binary(p), (p, 0, 1), n=5, show=False, backend="text")
    heights = line.get_points()[1]
    assert np.isnan(heights[0]) and heights[2] == pytest.approx(0.47951597)


@pytest.mark.parametrize(
    ("threshold", "found"),
    [
        (kappa_binary(sympy.Rational(3, 10)), lambda: hqp.kappa_binary(0.3)),
        (
            kappa_matching(sympy.S.Half, sympy.Rational(1, 5)),
            lambda: hqp.kappa_matching("5,3,2", [(0, 2)]).thresholds[0],
        ),
        (kappa_sym(3), lambda: hqp.kappa_sym(3)),
    ],
)
def test_the_curve_reaches_the_threshold(threshold, found):
    (curve,) = threshold.rewrite(sympy.Integral).args
    integral = curve(float(found().x))
    nodes = np.meshgrid(*[np.arange(-8, 8, 0.25)] * len(integral.variables))
    heights = sympy.lambdify(integral.variables, integral.function)(*nodes)
    assert heights.sum() * 0.25 ** len(nodes) == pytest.approx(float(threshold), rel=1e-7)
    assert r"\sup_{x > 0}" in sympy.latex(threshold.rewrite(sympy.Integral))


def test_prove_takes_a_relation():
    assert hqp.prove(kappa_binary(p) > p, p=("0.1", "0.3")).verdict == "proved"
    relation = sympy.Max(sympy.Abs(p - 1), x) * sympy.E <= 2.7
    assert hqp.prove(relation, p=(0.5, 2), x=(0, 1)).verdict == "refuted"
    with pytest.raises(hqp.InputError, match="already reduced"):
        hqp.prove(p > 0, p=(1, 2))
