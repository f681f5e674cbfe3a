"""The checker's enclosures over boxes, and edited certificates of statements."""

import math
from copy import deepcopy
from fractions import Fraction
from functools import cache

import numpy as np
import pytest
import scipy.stats
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import hqp_verify as hqp
from hqp_verify.checking.statements.knots import Store, enclosed
from hqp_verify.trusted import checker
from hqp_verify.trusted.enclosing import Enclosing, Margin
from hqp_verify.trusted.goals import Cut
from hqp_verify.trusted.intervals import Span, Undefined, point
from hqp_verify.trusted.known import Known
from hqp_verify.trusted.obligations import Rejected
from hqp_verify.trusted.statements import read_formula

HALF = Fraction(1, 2)
FUNCTIONS = {
    "kappa_binary(a/(a + b))": lambda a, b: hqp.kappa_binary(a / (a + b)),
    "kappa_matching(a/20, b/20)": lambda a, b: hqp.kappa_matching(
        [a / 20, b / 20, 1 - (a + b) / 20], [(0, 1)]
    ),
    "kappa_matching([a, b, 2])": lambda a, b: hqp.kappa_matching(np.array([a, b, 2]) / (a + b + 2)),
    "kappa_general([a, b, 2])": lambda a, b: hqp.kappa_general(np.array([a, b, 2]) / (a + b + 2)),
    "kappa_general([a, b, 2], values=[3, 0, 1])": lambda a, b: hqp.kappa_general(
        np.array([a, b, 2]) / (a + b + 2), values=[3, 0, 1]
    ),
    "gamma_low([a, b, 2])": lambda a, b: hqp.gamma_low(np.array([a, b, 2]) / (a + b + 2)),
    "gamma_optimal([a, 2, b])": lambda a, b: hqp.gamma_optimal(np.array([a, b, 2]) / (a + b + 2)),
    "entropy(a/(a + b))": lambda a, b: scipy.stats.entropy([float(a), float(b)]),
    "(a - b)**2 - (a - 2)**3 + b**-2": lambda a, b: (a - b) ** 2 - (a - 2) ** 3 + b**-2,
    "a**b/exp(-b) + min(a, 2, -b)": lambda a, b: a**b / math.exp(-b) + min(a, 2, -b),
    "abs(log(a))*sqrt(b) - max(a, +b)": lambda a, b: abs(math.log(a)) * b**0.5 - max(a, b),
}

ENDS = st.lists(st.fractions("1/4", 5, max_denominator=8), min_size=3, max_size=3).map(sorted)

STORE = Store()


def over(text, box, knots=()):
    return Enclosing(box, Known([*knots]))(read_formula(text).sides[0])


@pytest.mark.parametrize("text", FUNCTIONS)
@settings(max_examples=8, phases=[Phase.generate])
@given(a=ENDS, b=ENDS)
def test_an_enclosure_holds_every_value_in_its_box(text, a, b):
    truth, sides = float(FUNCTIONS[text](a[1], b[1])), read_formula(text).sides
    wide = enclosed(sides, {"a": Span(a[0], a[2]), "b": Span(b[0], b[2])}, STORE, 3)
    at_point = {"a": point(a[1]), "b": point(b[1])}
    narrow = enclosed(sides, at_point, STORE, 3).spans
    # Knots that were chosen for another box must give true bounds too.
    for (span,) in filter(None, [wide.spans, narrow, [over(text, at_point, wide.knots)]]):
        assert span.low - 1e-9 <= truth <= span.high + 1e-9
    assert narrow[0].high - narrow[0].low <= (0.2 if text == "kappa_general([a, b, 2])" else 2e-3)


@pytest.mark.parametrize(("fewest", "most"), [(2, 3), (3, 9), (5, 5), (4, 6)])
def test_equal_categories_over_a_box(fewest, most):
    span = Known([STORE.symmetric(d, 3) for d in (3, 5, 6)]).of_equal(fewest, most)
    assert (
        span.low <= hqp.kappa_sym(most, digits=4) and hqp.kappa_sym(fewest, digits=4) <= span.high
    )
    assert fewest < most or span.high - span.low < 1e-3


@pytest.mark.parametrize(
    ("text", "low", "high", "surely"),
    [
        ("log(x)", -1, 0, True),
        ("log(x)", 0, 1, False),
        ("sqrt(x)", -2, -1, True),
        ("sqrt(x)", -1, 0, False),
        ("1/x", 0, 0, True),
        ("1/x", -1, 0, False),
        ("x**-1", 0, 1, False),
        ("x**0.5", -2, -1, True),
        ("x**0.5", -1, 0, False),
        ("x**x", -2, -1, False),
        ("exp(x)", 0, 10**4, False),
        ("x**100", 0, 10**100, False),
        ("entropy(x)", 2, 3, True),
        ("kappa_binary(x)", 1, 2, False),
        ("kappa_sym(x)", 2, 3, False),
        ("kappa_sym(x/2)", 5, 5, True),
        ("kappa_sym(x)", 1, 1, True),
        ("gamma_low([x, 0])", 0, 0, True),
        ("gamma_low([x, 1])", -1, 0, False),
    ],
)
def test_where_a_formula_has_no_value(text, low, high, surely):
    with pytest.raises(Undefined) as caught:
        over(text, {"x": Span(Fraction(low), Fraction(high))})
    assert caught.value.surely == surely


@pytest.mark.parametrize(
    ("sign", "holds"), [("<", False), ("<=", True), (">", False), (">=", True)]
)
def test_equal_sides(sign, holds):
    assert hqp.prove(f"1/3 {sign} 2/6").verdict == ("proved" if holds else "refuted")


@cache
def proof():
    return hqp.prove("kappa_binary(p) > 0.9*p + k/100", p=(0.1, 0.45), k=range(1, 4)).certificate


def restated(change):
    """Edit a certificate, and give it the statement that its new inputs make."""
    document = deepcopy(proof())
    change(document)
    return document | {"statement": checker.read(document)[0]}


def first(document, key):
    return next(step for step in document["steps"] if key in step)


@pytest.mark.parametrize(
    "change",
    [
        lambda c: c["inputs"].update(text="kappa_binary(p) > 1.1*p + k/100"),
        lambda c: c["inputs"]["ranges"][0].update(ends=["0.1", "0.6"]),
        lambda c: c["inputs"]["ranges"][1].update(ends=["1", "30"]),
        lambda c: c["steps"].pop(),
        lambda c: c["steps"].append({"knots": [0]}),
        lambda c: first(c, "cut").update(at="7"),
        lambda c: first(c, "cut").update(cut="k", at="1.5"),
        lambda c: first(c, "knots").update(knots=[]),
        lambda c: c["knots"][0].update(lower="0.9"),
    ],
)
def test_an_edited_certificate_is_rejected(change):
    assert hqp.check_certificate(restated(lambda _: None)).valid
    assert not hqp.check_certificate(restated(change)).valid


@pytest.mark.parametrize(
    "change",
    [
        lambda c: c["inputs"].update(text="kappa_binary(p) > 0 # and k > 5"),
        lambda c: c["inputs"].update(text="kappa_binary(p)"),
        lambda c: c["inputs"].update(text="accuracy(p, kappa=k) > 0"),
        lambda c: c["inputs"].update(text="kappa_binary(z) > 0"),
        lambda c: c["inputs"]["ranges"][0].update(ends=["0.45", "0.1"]),
        lambda c: c["inputs"]["ranges"][0].update(whole=True),
        lambda c: c["inputs"]["ranges"][1].update(name="p"),
        lambda c: c["knots"][0]["inputs"].update(p="0.9"),
        lambda c: first(c, "knots").update(knots=[len(c["knots"])]),
        lambda c: c.update(version=3),
        lambda c: c.update(kind="counterexample"),
    ],
)
def test_a_malformed_certificate_is_refused(change):
    with pytest.raises(hqp.InputError):
        hqp.check_certificate(restated(change))


def test_halves_lose_no_point():
    box = {"x": Span(Fraction(0), Fraction(4)), "k": Span(Fraction(0), Fraction(4), True)}
    assert [half["x"][:2] for half in Cut("x", Fraction(1)).halves(box)] == [(0, 1), (1, 4)]
    assert [half["k"][:2] for half in Cut("k", Fraction(0)).halves(box)] == [(0, 0), (1, 4)]
    for name, cut in ("x", 4), ("x", -1), ("k", HALF):
        with pytest.raises(Rejected):
            Cut(name, Fraction(cut)).halves(box)


@pytest.mark.parametrize(
    ("text", "low", "high", "least", "most"),
    [
        ("x**0.5", 0, 4, 0, 2),
        ("x**0.5", 0, 0, 0, 0),
        ("x**0", -1, 1, 1, 1),
        ("x**2", -3, 2, 0, 9),
        ("x**101", 1, 1, 1, 1),
        ("(-x)**100", 1, 1, 1, 1),
        ("abs(x)", -3, -2, 2, 3),
        ("abs(x)", -3, 1, 0, 3),
        ("exp(x)", -(10**6), 0, 0, 1),
        ("sqrt(x)", 0, 4, 0, 2),
        ("entropy(x)", 0, 1, 0, math.log(2)),
        ("kappa_binary(x)", 0, 0, 0, 0),
        ("kappa_binary(x)", 0, 1, 0, 1),
        ("kappa_sym(2)", 0, 0, 0, 1),
        ("kappa_matching(x, x)", 0, 0, 0, 0),
        ("gamma_low([1, 1, x])", 0, 0, math.log(2), math.log(2)),
        ("gamma_low([1, x])", 0, 0, 0, 0),
    ],
)
def test_enclosures_that_are_known_exactly(text, low, high, least, most):
    span = over(text, {"x": Span(Fraction(low), Fraction(high))})
    assert span[:2] == pytest.approx((least, most), abs=1e-15)


def test_the_root_of_a_square_is_exact():
    assert over("sqrt(4/9)", {}) == point(Fraction(2, 3))


def test_only_whole_numbers_make_a_whole_range():
    box = {"k": Span(Fraction(2), Fraction(9), True)}
    assert over("kappa_sym(2*k**2 - 1)", box)
    for text in "kappa_sym(k + 1/2)", "kappa_sym(k*1.5)", "(k - 2)**-0.5":
        with pytest.raises(Undefined):
            over(text, box)


@pytest.mark.parametrize(("sign", "holds"), [(">=", True), (">", False)])
def test_a_margin_of_zero_proves_only_a_weak_inequality(sign, holds):
    (margin,) = read_formula(f"a {sign} b").margins
    assert margin.holds(Span(Fraction(0), Fraction(1))) is holds
    assert margin.fails(Span(Fraction(-1), Fraction(0))) is not holds


@pytest.mark.parametrize(
    ("text", "holds", "fails"),
    [
        ("-1 <= x <= 2", True, False),
        ("-1 <= x <= 1/2", False, False),
        ("2 <= x <= 3", False, True),
        ("-2 < x < -1", False, True),
    ],
)
def test_a_chain_holds_if_every_link_does_and_fails_if_one_does(text, holds, fails):
    margins = read_formula(text).margins
    enclosing = Enclosing({"x": Span(Fraction(0), Fraction(1))}, Known([]))
    spans = [enclosing(margin.term) for margin in margins]
    assert all(map(Margin.holds, margins, spans)) is holds
    assert any(map(Margin.fails, margins, spans)) is fails


def test_a_named_pair_is_the_one_that_is_enclosed():
    formula = read_formula("kappa_matching([6, 3, 1], pairs=[[2, 0]])")
    ((low, high, _),) = enclosed(formula.sides, {}, STORE, 3).spans
    assert low <= hqp.kappa_matching([6, 3, 1], [(0, 2)]) <= high < low + 1e-3


@pytest.mark.parametrize(
    "pairs", ["[[1, 1]]", "[[0, -1]]", "[[0, 3]]", "[[1/2, 1]]", "[[0, 1]], pairs=[[0, 2]]"]
)
def test_a_pair_must_be_two_categories_and_be_given_once(pairs):
    with pytest.raises(hqp.InputError):
        over(f"kappa_matching([6, 3, 1], pairs={pairs})", {})


def test_a_knot_bounds_a_sum_from_above_only_if_it_has_all_its_values():
    values, shares = [*map(Fraction, range(3))], [Fraction(1, 3)] * 3
    of_two = Known([STORE.sum(values[:2], [HALF] * 2, [HALF] * 2, 3)])
    assert of_two.of_sum(values, shares, shares).high == 1
    of_three = Known([STORE.sum(values, shares, shares, 3)])
    span = of_three.of_sum(values, [HALF, HALF, 0], [HALF, HALF, 0])
    assert span.low <= hqp.kappa_binary(HALF) <= span.high < 1
