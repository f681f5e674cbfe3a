"""Of a SymPy formula we prove what its user wrote, or refuse."""

import numpy as np
import pytest
import sympy
from sympy import Abs, Derivative, Float, Symbol

import hqp_verify as hqp
from hqp_verify.checking.statements.from_sympy import formula_text
from hqp_verify.symbolic import kappa_binary, kappa_matching

p, q = sympy.symbols("p q")
positive = Symbol("p", positive=True)


def test_a_threshold_at_a_decimal_is_not_rounded():
    assert hqp.prove(kappa_binary(p) < kappa_binary(0.3), p=("0.29", "0.3")).verdict == "refuted"
    assert hqp.prove(kappa_binary(p) <= kappa_binary(0.5), p=("0.4", "0.5")).verdict == "proved"


def test_a_float_at_an_end_is_its_decimal():
    assert hqp.prove(10 * p < 3, p=(0, Float(0.3))).verdict == "refuted"
    assert hqp.prove(p <= Float("0.3", 40), p=(0, 0.3)).verdict == "proved"


ROUNDED = [
    Float("0.4999", 2),
    Float(np.float32(0.3)),
    Float(1 / 3),
    Float(0.1 + 0.2),
    sympy.log(2.0),
    kappa_binary(0.5).evalf(),
    kappa_binary(0.5).evalf(30),
]


@pytest.mark.parametrize("number", ROUNDED, ids=str)
def test_a_rounded_float_is_refused(number):
    for statement, ranges in [
        (p <= number, {"p": (0, 1)}),
        (kappa_binary(number) > p, {"p": (0, 1)}),
        ("p < 1", {"p": (0, number)}),
        ("p < 1", {"p": (0, 1), "given": p < number}),
    ]:
        with pytest.raises(hqp.InputError, match="may be rounded"):
            hqp.prove(statement, **ranges)


@pytest.mark.parametrize(
    ("assumption", "fitting", "contradicting"),
    [
        ("positive", "1:inf", "-1:1"),
        ("positive", "0:1", "0"),
        ("nonpositive", "-1:0", "-1:1"),
        ("nonzero", "-2:-1", "-1:1"),
        ("integer", "2..inf", "2:3"),
        ("even", "2", "2..4"),
    ],
)
def test_a_range_must_ensure_the_assumptions(assumption, fitting, contradicting):
    statement = sympy.Gt(Symbol("p", **{assumption: True}), -3, evaluate=False)
    assert hqp.prove(statement, p=fitting).verdict == "proved"
    with pytest.raises(hqp.InputError, match="assumes"):
        hqp.prove(statement, p=contradicting)


def test_assumptions_count_in_ends_and_conditions():
    for others in {"q": (0, Abs(positive))}, {"q": (0, 1), "given": q < Abs(positive)}:
        with pytest.raises(hqp.InputError, match="assumes positive"):
            hqp.prove("p + q < 9", p=(-1, 1), **others)


def test_an_end_that_a_symbol_excludes_is_shown():
    found = hqp.prove(sympy.sign(positive) > positive / 2, p=(0, 1))
    assert found.verdict == "proved" and "where p > 0" in str(found)


def test_a_symbol_is_one_variable():
    with pytest.raises(hqp.InputError, match="two different symbols"):
        hqp.prove(p - positive < 1, p=(1, 5))
    with pytest.raises(hqp.InputError, match="not the name of a variable"):
        hqp.prove(2 * Symbol("p + 1") < 3.5, p=(0, 1))


@pytest.mark.parametrize(
    ("call", "order"),
    [
        (kappa_binary(p), 1),
        (kappa_binary(1 - p), 1),
        (kappa_binary(p / 2), 2),
        (kappa_binary(p**2), 2),
        (kappa_binary(kappa_binary(p)), 1),
        (kappa_matching(q, p), 2),
        (kappa_matching(p, 1 - p), 2),
    ],
    ids=str,
)
def test_a_derivative_becomes_diff(call, order):
    text = f"3*diff({call}, p{', 2' if order == 2 else ''})"
    assert formula_text(3 * call.diff(p, order)) == text
    assert formula_text(3 * Derivative(call, p, order)) == text


def test_a_derivative_is_proved_or_refused():
    slope = kappa_binary(p).diff(p)
    assert hqp.prove(slope > 0, p=(0.1, 0.4), given=sympy.Ne(p, 0.2)).verdict == "proved"
    assert hqp.prove(slope > 0, p=(0.1, 0.6)).verdict == "refuted"
    with pytest.raises(hqp.InputError, match=r"sympy\.Derivative"):
        hqp.prove(slope.subs(p, p**2) > 0, p=(0.1, 0.4))
