"""Sizes near an end and at infinity, and the slopes of κ*_binary, against other routes."""

import math
from fractions import Fraction

import mpmath
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from scipy.special import expit
from scipy.stats import norm

import hqp_verify as hqp
from hqp_verify.checking.statements.knots import Store, enclosed
from hqp_verify.trusted import ratios
from hqp_verify.trusted.intervals import Span, Undefined, point
from hqp_verify.trusted.known import Known
from hqp_verify.trusted.statements import read_formula
from hqp_verify.trusted.tails import Scaled, Tail

STORE = Store()
log = mpmath.log


def term(text):
    return read_formula(text).sides[0]


def tail(low, high, end, is_whole=False, knots=()):
    span = Span(Fraction(low), Fraction(high) if high < math.inf else high, is_whole)
    return Tail({"x": span}, Known([*knots]), "x", None if end is None else Fraction(end))


# A formula, its value, and its powers of s and of L near 0.
SIZES = [
    ("3*x - x**2", lambda x: 3 * x - x**2, 1, 0),
    ("x*log(x) + 5*x", lambda x: x * log(x) + 5 * x, 1, 1),
    ("x*log(x)**3 + 1", lambda x: x * log(x) ** 3 + 1, 0, 0),
    ("sqrt(x)/log(x)", lambda x: x**0.5 / log(x), 0.5, -1),
    ("log(7*x**2*log(1/x)**3)", lambda x: log(7 * x**2 * log(1 / x) ** 3), 0, 1),
    ("log(-log(x))", lambda x: log(-log(x)), 0, 1),
    ("log(1 - x)", lambda x: mpmath.log1p(-x), 1, 0),
    ("entropy(x)", lambda x: -x * log(x) - (1 - x) * mpmath.log1p(-x), 1, 1),
    ("(1 + x)**2 - 1", lambda x: x * (2 + x), 1, 0),
    ("abs(x**2 - x)", lambda x: x - x**2, 1, 0),
    ("max(x, x**2) + 1/min(x, x**2)", lambda x: x + x**-2, -2, 0),
    ("diff(abs(x)*x, x)", lambda x: 2 * x, 1, 0),
    ("x**x", lambda x: x**x, 0, 0),
]


@pytest.mark.parametrize(("text", "value", "a", "b"), SIZES)
@pytest.mark.parametrize("most", ["1/4", "1e-3"])
@pytest.mark.parametrize("end", [0, 1, None])
def test_a_size_holds_all_the_way_to_the_end(text, value, a, b, most, end):
    most = Fraction(most)
    ends = {0: (0, most), 1: (1 - most, 1), None: (1 / most, math.inf)}[end]
    if end != 0 and "diff" not in text:
        text = text.replace("max", "MAX").replace("x", "(1 - x)" if end else "(1/x)")
    over = tail(*ends, end) if "diff" not in text else tail(0, most, 0)
    size = over(term(text.replace("MAX", "max")))
    assert (size.a, size.b) == (a, b)
    for power in 1, 1.3, 2, 3, 10, 1000:
        s = mpmath.mpf(float(most)) ** power
        ratio = float(value(s) / s**a / log(1 / s) ** b)
        assert size.span.low - 1e-12 <= ratio <= size.span.high + 1e-12


@pytest.mark.parametrize(
    ("low", "high", "a", "b", "least", "most"),
    [
        (0, "1/2", 1, 1, 0, 1 / math.e),
        (0, "1/2", 1, 3, 0, 27 / math.e**3),
        (0, "1/2", 2, 4, 0, 16 / math.e**4),
        (0, "1/10", 1, 1, 0, math.log(10) / 10),
        (0, "1/10", 0, -1, 0, 1 / math.log(10)),
        ("1/10", "1/5", -1, 0, 5, 10),
    ],
)
def test_plain_enclosures_of_a_size(low, high, a, b, least, most):
    found = tail(low, Fraction(high), 0).flat(Scaled(point(1), Fraction(a), Fraction(b)))
    assert found[:2] == pytest.approx((least, most))


@pytest.mark.parametrize(
    "text", ["exp(1/x)", "exp(-log(x))", "log(-x)", "sqrt(-x)", "0/(x - x)", "1/(x - 1e-9)"]
)
def test_a_tail_has_no_size_where_it_may_have_no_value_or_no_bound(text):
    with pytest.raises(Undefined):
        tail(0, Fraction(1, 10), 0)(term(text))


@pytest.mark.parametrize(
    ("low", "high", "end"), [(0, 1, 0), (-0.1, 0.1, 0), (1, 9, None), (0, 0, 0)]
)
def test_a_box_that_is_no_tail(low, high, end):
    with pytest.raises(Undefined):
        tail(low, high, end)


@pytest.mark.parametrize("text", ["kappa_sym(x/2)", "kappa_sym(x**-1)", "kappa_sym(x - 9)"])
def test_the_tail_of_equal_categories_needs_a_whole_number_of_them(text):
    with pytest.raises(Undefined):
        tail(10, math.inf, None, is_whole=True)(term(text))
    with pytest.raises(Undefined):
        tail(10, math.inf, None)(term("kappa_sym(x)"))


def best(error, ell):
    """The lemmas of proofs/tails.md, in floats."""

    def chance(theta, w):
        return norm.cdf((ell - theta * ell / 2 - w) / math.sqrt(theta * ell))

    choices = [(k / 10, w) for k in range(8, 20) for w in (1, 2, 3, 4, 6)]
    return max(theta * error(lambda v, theta=theta: chance(theta, v), w) for theta, w in choices)


@pytest.mark.parametrize("p", [Fraction(1, 2), Fraction(1, 100), Fraction(1, 10**12)])
def test_the_binary_tail(p):
    q, ell = float(1 - p), -math.log(p * (1 - p))
    size = tail(0, p, 0)(term("kappa_binary(x)"))
    assert (size.a, size.b) == (1, 1)
    for rarer in p, p / 1000:
        ratio = float(hqp.kappa_binary(rarer)) / (-rarer * math.log(rarer))
        assert size.span.low < ratio < size.span.high
    low = best(lambda chance, w: expit(w) * chance(w - 2 * math.log(q)), ell)
    assert ratios.binary(p)[:2] == pytest.approx((low, 2 * (1 + 1 / ell) / q))


@pytest.mark.parametrize("d", [2, 100, 10**10])
def test_the_symmetric_tail(d):
    def error(chance, w):
        rivals = (d - 1) / d * (1 - 1 / math.e) * math.exp(w) * chance(w)
        return -math.expm1(-rivals) * chance(2 * w + 1) * math.exp(-math.exp(-w - 1))

    size = tail(d, math.inf, None, is_whole=True)(term("kappa_sym(x)"))
    assert (size.a, size.b) == (1, 1)
    assert size.span[:2] == pytest.approx((best(error, math.log(d)), 2 * d / (d - 1)))
    assert size.span.low < float(hqp.kappa_sym(d, digits=3)) * d / math.log(d) < size.span.high


def test_knots_narrow_the_symmetric_tail_between_two_numbers():
    knots = [STORE.symmetric(d, 3) for d in (5, 6)]
    size = tail(5, 6, None, is_whole=True, knots=knots)(term("kappa_sym(x)"))
    five, six = (d * float(hqp.kappa_sym(d, digits=4)) for d in (5, 6))
    assert size.span[:2] == pytest.approx((five / math.log(6), six / math.log(5)), rel=2e-3)


def differences(p):
    """κ*_binary′ and κ*_binary″, from the solver that uses Gauss–Hermite nodes."""
    h = min(p, 1 - p) / 100
    a, b, c = (float(hqp.kappa_binary(p + k * h, method="hermite")) for k in (-1, 0, 1))
    return (c - a) / (2 * h), (a - 2 * b + c) / h**2


@settings(max_examples=8, phases=[Phase.generate])
@given(
    st.lists(st.fractions("1/50", "49/50", max_denominator=50), min_size=3, max_size=3).map(sorted)
)
def test_the_slopes_of_the_binary_threshold_hold_those_of_the_solver(ps):
    terms = [term("diff(kappa_binary(x), x)"), term("diff(kappa_binary(x), x, 2)")]
    slope, bend = differences(ps[1])
    for box in Span(ps[0], ps[2]), point(ps[1]):
        first, second = enclosed(terms, {"x": box}, STORE, 6).spans
        assert first.low - 1e-4 <= slope <= first.high + 1e-4 and second.low < bend < second.high
    assert first.high - first.low < 1e-3 and second.high < 0


def test_a_chord_bounds_the_slope_away_from_it():
    """The bounds are the chord's slope, give or take ¼ of the mean distance in the log-odds."""
    shares = Fraction(1, 10), Fraction(1, 5)
    a, b = (math.log(p / (1 - p)) for p in shares)
    g_a, g_b = (math.log(hqp.kappa_binary(p) / (1 - p)) for p in shares)
    known, chord = Known([STORE.binary(p, 6) for p in shares]), (g_b - g_a) / (b - a)
    assert known.of_slopes(*shares)[:2] == pytest.approx((chord - (b - a) / 8, chord + (b - a) / 8))
    beyond = Fraction(21, 100), Fraction(9, 100)
    after, before = (math.log(p / (1 - p)) for p in beyond)
    low, high = (known.of_slopes(p, p) for p in beyond)
    assert low.low == pytest.approx(chord - (2 * after - a - b) / 8)
    assert high.high == pytest.approx(chord + (a + b - 2 * before) / 8)
    assert Known([]).of_slopes(shares[1], shares[1]).high == pytest.approx(0.5 - b / 4)
    assert Known([]).of_slopes(Fraction(0), shares[0])[:2] == (0.5, 1)


def test_the_slope_on_a_box_around_one_half_holds_those_of_both_sides():
    """g′ is about 0.66 at p = 0.1, and so about 0.34 at p = 0.9."""
    low, high, _ = Known([]).slope(Span(Fraction(1, 10), Fraction(9, 10)))
    assert low < 0.34 and high > 0.66


def test_a_tail_takes_other_variables_if_they_are_bounded():
    near, other = Span(Fraction(0), Fraction(1, 10)), Span(Fraction(2), Fraction(3))
    size = Tail({"x": near, "y": other}, Known([]), "x", Fraction(0))(term("x*y"))
    assert size == Scaled(other, Fraction(1))
    with pytest.raises(Undefined):
        Tail({"x": near, "y": other._replace(high=math.inf)}, Known([]), "x", Fraction(0))(
            term("x*y")
        )


def test_sizes_that_need_a_rule_of_their_own():
    far = tail(10, math.inf, None, is_whole=True)
    assert far(term("max(x, 2*x)")) == Scaled(point(2), Fraction(-1))
    assert far(term("kappa_sym(x**2)")).a == 2
    assert 2 < far(term("(1 + 1/x)**x")).span.low < math.e


@pytest.mark.parametrize(
    ("text", "pair", "is_normalised"),
    [
        ("kappa_matching(x, 3)", (0, 1), False),
        ("kappa_matching([x, 3, 1])", (0, 1), True),
        ("kappa_matching([x, 3, 1], pairs=[(2, 0)])", (0, 2), True),
    ],
)
def test_the_slope_of_a_pair_is_that_of_the_solver(text, pair, is_normalised):
    def value(x):
        threshold = float(hqp.kappa_matching([x / (x + 4), 3 / (x + 4), 1 / (x + 4)], [pair]))
        return threshold if is_normalised else threshold * float(x + 4)

    h = Fraction(1, 1000)
    slope = (value(2 + h) - value(2 - h)) / (2 * h)
    (span,) = enclosed([term(f"diff({text}, x)")], {"x": point(2)}, STORE, 12).spans
    assert span[:2] == pytest.approx((slope, slope), abs=1e-6)
