"""Each step of a proof, written by hand: it proves what follows, and nothing that is false."""

import math
from fractions import Fraction

import mpmath
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import hqp_verify as hqp
from hqp_verify.trusted import checker
from hqp_verify.trusted.algebra import factored
from hqp_verify.trusted.enclosing import Enclosing
from hqp_verify.trusted.goals import Enclose, Goal
from hqp_verify.trusted.intervals import Span, Undefined, point
from hqp_verify.trusted.known import Known, NotCovered
from hqp_verify.trusted.statements import read_formula
from hqp_verify.trusted.terms import ZERO

ENCLOSE = {"knots": []}
QUICK = settings(max_examples=12, phases=[Phase.generate])


def term(text):
    return read_formula(text).sides[0]


def span(low, high, is_whole=False):
    return Span(Fraction(low), Fraction(high), is_whole)


def verified(text, ranges, steps, given=(), kind="statement"):
    """Check a certificate with no knots. A range is written as for `prove`."""
    entries = [
        {"name": name, "ends": ends.replace("..", ":").split(":"), "whole": ".." in ends}
        for name, ends in ranges.items()
    ]
    inputs = {"text": text, "ranges": entries} | ({"given": [*given]} if given else {})
    header = {"format": "hqp-verify certificate", "version": 5, "kind": kind, "statement": ""}
    document = header | {"inputs": inputs, "knots": [], "steps": steps}
    return hqp.check_certificate(document | {"statement": checker.read(document)[0]})


def centre(**place):
    return {"centre": [{"name": name, "at": at} for name, at in place.items()]}


def face(at, rising=True, strictly=False):
    """A face in x, and an enclosure for each goal that it leaves."""
    step = {"face": "x", "at": at, "rising": rising, "strictly": strictly}
    return [step, *[ENCLOSE] * (3 + strictly)]


def use(fact, role, premises=0):
    return [{"use": fact, "as": role}, *[ENCLOSE] * (1 + premises)]


def near(end):
    return {"near": "x", "end": end}


PAIRS = "kappa_matching(x, 1 - x) >= kappa_matching(1/2, 1/2)"
# A statement, its range of x, its conditions, and its proof.
TRUE = [
    ("exp(x) >= 1 + x", "0:1", [], [centre(x="0")]),
    ("exp(x) >= 1 + x", "-1:0", [], [centre(x="0")]),
    ("exp(x) >= 1 + x", "0:1", [], face("0")),
    ("exp(x) >= 1 + x", "-1:0", [], face("0", rising=False)),
    ("exp(x) > 1 + x", "1/2:1", [], face("0", strictly=True)),
    ("exp(x) - x > 1/2", "0:1", [], face("0")),
    ("exp(x) >= 1 + x", "-1:1", ["x >= 0"], face("0")),
    ("-1 > x", "0:1", ["x > 2"], [ENCLOSE]),
    ("sqrt(1/2 - x) >= 0", "0:1", ["2*x <= 1"], [ENCLOSE]),
    ("x <= 1/2", "0:1", ["2*x <= 1"], [ENCLOSE]),
    ("x > 0", "0:1", ["x > 0"], use("x > 0", "term")),
    ("x + x**2 > 0", "0:1", ["x > 0"], use("x > 0", "factor")),
    ("kappa_binary(x) <= 2*entropy(x)", "0:1", [], use("2*entropy(x) >= kappa_binary(x)", "term")),
    (
        "kappa_sym(x) > kappa_sym(x + 1)",
        "2..9",
        [],
        use("kappa_sym(x) > kappa_sym(x + 1)", "term", 1),
    ),
    ("entropy(x) <= entropy(1/2)", "0:1", [], use("entropy(1/2) >= entropy(x)", "term", 1)),
    ("x**2 <= x", "0:1/4", [], [near("0"), ENCLOSE]),
    ("x*log(x) < 0", "0:1/4", ["x > 0"], [near("0"), ENCLOSE]),
    ("log(x) < x", "10:inf", [], [near("inf")]),
]
FALSE = [
    ("exp(x) > 1 + x", "0:1", [], [centre(x="0")]),
    ("x >= 1", "0:1", [], [centre(x="1")]),
    ("x >= 2", "0:1", [], [centre(x="2")]),
    ("(x - 1)**2 >= 1", "0:1/2", [], [centre(x="0")]),
    # A kink, a pole and a root each break the way to the centre, or to the face.
    ("abs(x) >= 1 - 0*x", "-1:1", [], [centre(x="-1")]),
    ("min(x, 1 - x) >= 0", "0:2", [], face("0")),
    ("-1/x >= 0", "-1:1", [], face("-1")),
    ("-1/x >= 0", "1/2:1", [], face("-1")),
    ("diff(abs(x), x) >= -1", "-1:1", [], [ENCLOSE]),
    ("diff(sqrt(x), x) >= 0", "0:1", [], [ENCLOSE]),
    ("diff(0*log(x), x) >= 0", "0:1", [], [ENCLOSE]),
    ("exp(x) > 1 + x", "0:1", [], face("0")),
    ("exp(x) > 1 + x", "0:1", [], face("0", strictly=True)),
    ("0*x > 0", "1:2", [], face("0", strictly=True)),
    ("x >= 1/2", "0:1", [], face("1/2")),
    ("x >= 1", "0:1", [], face("1", rising=False)),
    ("x >= 1/2", "0:1", [], face("x + 1")),
    # The slope is positive at the goal's points, but not on the way to them.
    ("x**2 - 4*x >= 0", "3:4", [], face("0")),
    ("x**2 - 4*x >= 0", "3:4", [], [centre(x="0")]),
    ("x**2 - 4*x >= 0", "0:4", ["x >= 3"], face("0")),
    ("x < 1/2", "0:1", ["2*x <= 1"], [ENCLOSE]),
    ("x < 0", "0:1", ["x <= 0"], [ENCLOSE]),
    ("x < 0", "0:1", ["1/x > 2"], [ENCLOSE]),
    ("x >= 1/2", "0:1", ["-2*x >= -1"], [ENCLOSE]),
    ("x/x > 0", "0:1", [], [ENCLOSE]),
    ("x > 0", "0:1", ["x >= 0"], use("x > 0", "term")),
    ("x > 0", "0:1", ["x >= 0"], use("x >= 0", "term")),
    ("x > 0", "0:1", ["x >= 0"], use("x >= 0", "factor")),
    ("x - x**2 > 0", "0:1", ["x > 0"], use("x > 0", "factor")),
    ("x >= 1", "0:1", ["x >= 0"], use("x >= 1", "term")),
    ("x + 0*log(x) >= 0", "0:1", ["x >= 0"], use("x >= 0", "term")),
    ("kappa_binary(x) <= entropy(x)", "0:1", [], use("entropy(x) >= kappa_binary(x)", "term")),
    (
        "kappa_sym(x) < kappa_sym(x + 1)",
        "2..9",
        [],
        use("kappa_sym(x) < kappa_sym(x + 1)", "term", 1),
    ),
    (
        "kappa_sym(x) > kappa_sym(x + 1)",
        "1..9",
        [],
        use("kappa_sym(x) > kappa_sym(x + 1)", "term", 1),
    ),
    ("entropy(x) < entropy(1/2)", "0:1", [], use("entropy(1/2) > entropy(x)", "term", 1)),
    ("entropy(x) <= entropy(0.9)", "0:0.9", [], use("entropy(0.9) >= entropy(x)", "term", 1)),
    ("abs(x) <= abs(x + 1)", "-1:0", [], use("abs(x + 1) >= abs(x)", "term", 1)),
    ("log(x + 1) >= exp(x)", "1:2", [], use("log(x + 1) >= exp(x)", "term", 1)),
    ("x**2 < x", "0:1/4", [], [near("0"), ENCLOSE]),
    ("x**2 < x", "0:1/4", [], [near("0")]),
    ("x*log(x) <= 0", "0:1/4", [], [near("0"), ENCLOSE]),
    ("x >= 0", "-1/4:1/4", [], [near("0")]),
    ("x >= 0", "-1/4:0", [], [near("0"), ENCLOSE]),
    ("log(x) < 1e50", "10:inf", [], [near("inf")]),
    ("x < 1e50", "10:inf", [], [ENCLOSE]),
    ("x**2 < -x", "-1/4:0", [], [near("0")]),
    ("kappa_sym(x**2/(x + 1)) > 0", "10..inf", [], [near("inf")]),
    # L is below 1 here, so its logarithm is negative.
    ("log(-log(x)) >= 0", "0.1:1/2", [], [near("0")]),
    # The slope is positive at both whole numbers, and not between them.
    (
        "x - 6*x**2 + 4*x**3 >= 0",
        "0..1",
        [],
        [*face("0")[:3], {"cut": "x", "at": "0"}, ENCLOSE, ENCLOSE],
    ),
    # The way to the centre leaves the condition.
    ("x**2 - x >= 0", "0:1", ["x >= 1/2"], [centre(x="0")]),
    (PAIRS, "0:1", [], use(PAIRS, "term", 1)),
]


@pytest.mark.parametrize(("text", "x", "conditions", "steps"), TRUE)
def test_a_step_proves_what_follows_from_it(text, x, conditions, steps):
    assert verified(text, {"x": x}, steps, conditions).reason == ""


@pytest.mark.parametrize(("text", "x", "conditions", "steps"), FALSE)
def test_no_step_proves_what_is_false(text, x, conditions, steps):
    assert not verified(text, {"x": x}, steps, conditions)


@pytest.mark.parametrize(
    ("text", "x", "conditions", "is_one"),
    [
        ("x < 1", "1:1", [], True),
        ("x <= 1", "1:1", [], False),
        ("x < 1", "1:1", ["x < 1"], False),
        ("x < 1", "1:1", ["1/(x - 1) > 0"], False),
        ("0 <= x < 1", "1:1", ["x <= 1"], True),
        ("1/x > 0", "0:0", [], True),
        ("kappa_binary(x) < kappa_binary(0.3)", "0.3:0.3", [], True),
        ("kappa_binary(x) < kappa_binary(0.3)", "0.2:0.3", [], False),
        ("diff(x*abs(x), x) >= 0", "0:0", [], False),
    ],
)
def test_a_counterexample_meets_every_condition_and_surely_fails(text, x, conditions, is_one):
    assert verified(text, {"x": x}, [ENCLOSE], conditions, "counterexample").valid is is_one


def test_an_end_that_names_a_variable_is_a_condition_and_is_shown():
    ranges = {"p": "0:1", "q": "p/2:1 - p"}
    assert verified("p/2 <= q <= 1 - p", ranges, [ENCLOSE] * 2, ["q > 0"]).statement == (
        "p/2 <= q <= 1 - p, for every p from 0 to 1 and every q from p/2 to 1 - p, where q > 0"
    )
    assert verified("p/2 <= q <= 1 - p", ranges, [ENCLOSE] * 2)
    for false in "p/2 < q", "q < 1 - p", "p <= q":
        assert not verified(false, ranges, [ENCLOSE])
    assert not verified("0 <= q < 1", ranges, [ENCLOSE])


def entropy(*weights):
    return -sum(w / sum(weights) * mpmath.log(w / sum(weights)) for w in weights)


SMOOTH = {
    "x**3*y - y/x + (x - y)**0": lambda x, y: x**3 * y - y / x + 1,
    "x**y + y**x + x**1.5": lambda x, y: x**y + y**x + x**1.5,
    "log(x + y)*exp(-x)*sqrt(x)": lambda x, y: mpmath.log(x + y) * mpmath.exp(-x) * x**0.5,
    "abs(x - 2)*max(x, 2*x) - min(x**2, y + 1)": lambda x, y: (2 - x) * 2 * x - x**2,
    "entropy(x*y) + entropy([x, y, 2])": lambda x, y: entropy(x * y, 1 - x * y) + entropy(x, y, 2),
    "(x**2 - y**2)/(x + y) + log(12/5)": lambda x, y: x - y + mpmath.log(2.4),
}
SHARES = st.fractions("1/10", "9/10", max_denominator=40)


@pytest.mark.parametrize("text", SMOOTH)
@QUICK
@given(x=SHARES, y=SHARES)
def test_values_and_derivatives_are_those_of_mpmath(text, x, y):
    over = Enclosing({"x": point(x), "y": point(y)}, Known([]))
    for order, written in enumerate([text, f"diff({text}, x)", f"diff({text}, x, 2)"]):
        truth = float(mpmath.diff(lambda z: SMOOTH[text](z, mpmath.mpf(float(y))), float(x), order))
        for form in term(written), factored(term(written)):
            assert over(form)[:2] == pytest.approx((truth, truth), rel=1e-9, abs=1e-9)


@pytest.mark.parametrize("text", SMOOTH)
@QUICK
@given(*[st.lists(SHARES, min_size=4, max_size=4)] * 2)
def test_the_form_of_second_order_holds_every_value(text, xs, ys):
    box = {"x": span(min(xs), max(xs)), "y": span(min(ys), max(ys))}
    goal = Goal(read_formula(f"{text} >= 0").margins[0], box)
    try:
        low, high, _ = Enclose({"y": ys[0], "x": xs[0]}).span(goal, Known([]))
    except Undefined:
        assert "max" in text or "entropy" in text
        return
    for x, y in zip(xs, ys, strict=True):
        assert low - 1e-12 <= SMOOTH[text](float(x), float(y)) <= high + 1e-12


def test_its_error_is_of_second_order():
    margin, h = read_formula("exp(x) - x >= 0").margins[0], Fraction(1, 1000)
    low, high, _ = Enclose({"x": Fraction(0)}).span(Goal(margin, {"x": span(-h, h)}), Known([]))
    assert (1 - low, high - 1) == pytest.approx([h * math.expm1(h)] * 2)


@pytest.mark.parametrize(
    ("text", "cancels"),
    [
        ("entropy(1/2) - log(2)", True),
        ("entropy([1, 1, 1]) - log(3)", True),
        ("log(12) - 2*log(2) - log(3)", True),
        ("kappa_binary(2*x/2) - kappa_binary(x)", True),
        ("1/x + 1/y - (x + y)/(x*y)", True),
        ("log(3/4) - log(3)", False),
        ("sqrt(x**2) - x", False),
        ("(x**2)**0.5 - x", False),
        ("log(x) - log(y)", False),
    ],
)
def test_only_equal_things_cancel(text, cancels):
    assert (factored(term(text)) is ZERO) is cancels


def test_a_formula_too_large_to_factor_is_kept_as_it_is():
    for text in "(x + y + 1)**30", "(x**30)**30", "1/(x - x)":
        assert factored(term(text)) is term(text)


def test_a_whole_range_between_equal_formulas_is_shown_as_whole():
    steps = [{"cut": "q", "at": "0"}, ENCLOSE, ENCLOSE]
    found = verified("(q - 1/2)**2 >= 1/4", {"p": "0:1", "q": "p..p"}, steps)
    assert found.statement.endswith("every whole q from p to p")
    assert "whole q" in str(hqp.prove("(q - 1/2)**2 >= 1/4", p="0:1", q="p..p"))


def test_odd_names_are_used_as_shown_or_rejected():
    assert verified("then >= 0", {"then": "0:1"}, [ENCLOSE])
    assert not verified("𝑝 >= 1", {"p": "1:2", "𝑝": "0:sqrt(1)"}, [ENCLOSE])


def test_a_tower_of_powers_is_rejected_with_no_traceback():
    assert "too long" in verified("1**" * 130 + "x >= 0", {"x": "0:1/4"}, [near("0")]).reason


def test_three_categories_do_not_take_the_slope_of_their_hardest_pair():
    over = Enclosing({"x": span("0.8", "0.81")}, Known([]))
    with pytest.raises(NotCovered):
        over(term("diff(kappa_general([1, 0.9, x]), x)"))


def test_a_face_cannot_move_with_its_own_variable():
    assert "its own variable" in verified("x >= 0", {"x": "0:1"}, face("x")).reason
