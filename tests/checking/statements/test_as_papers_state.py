"""Statements with tails, slopes, conditions and ties: the true are proved, and the false never."""

import json
import math
from fractions import Fraction

import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import hqp_verify as hqp
from hqp_verify.checking.statements.knots import Store, enclosed
from hqp_verify.trusted import checker
from hqp_verify.trusted.intervals import Span, point
from hqp_verify.trusted.known import Known
from hqp_verify.trusted.statements import read_formula

from support import ROOT

DIVERGENCE = "p*log(p/q) + (1 - p)*log((1 - p)/(1 - q))"
THEOREMS = {
    "binary-every-p": ("0.69*entropy(p) <= kappa_binary(p) <= 2.1*entropy(p)", {"p": "0:1"}),
    "sym-every-d": ("0.86*log(d)/d <= kappa_sym(d) <= 2.01*log(d)/d", {"d": "2..inf"}),
    "three-categories": (
        "kappa_general([1, a, b]) <= 1.3*kappa_matching([1, a, b])",
        {"a": "0.01:1", "b": "0.01:1"},
    ),
}
FEW = settings(max_examples=6, phases=[Phase.generate])
PLACES = st.fractions("1/10", "2/5", max_denominator=1000)


def committed(name):
    return json.loads((ROOT / f"proofs/certificates/{name}.json").read_text("utf-8"))


@pytest.mark.parametrize(
    ("statement", "keywords"),
    [
        THEOREMS["binary-every-p"],
        pytest.param(*THEOREMS["sym-every-d"], marks=pytest.mark.slow),
        pytest.param(*THEOREMS["three-categories"], marks=pytest.mark.slow),
        ("diff(kappa_binary(p), p, 2) < 0", {"p": "0.001:0.999"}),
        ("diff(kappa_matching(a, 1), a) > 0", {"a": "0.5:2"}),
        ("kappa_binary(p) <= kappa_binary(1/2)", {"p": "0:1"}),
        ("kappa_sym(d + 1) < kappa_sym(d)", {"d": "2..inf"}),
        ("kappa_binary(p) < kappa_binary(q)", {"p": "0:1/2", "q": "0:1/2", "given": "p < q"}),
        ("entropy([p, q, 1 - p - q]) < 1.2", {"p": "0:1", "q": "0:1 - p"}),
        ("log(2) - entropy(p) >= 2*(p - 1/2)**2", {"p": "0.1:0.49"}),
        (f"{DIVERGENCE} >= 2*(p - q)**2", {"p": "0.1:0.49", "q": "p:0.9"}),
        ("exp(t) >= 1 + t + t**2/2", {"t": "0:1"}),
        ("diff(abs(x), x)**2 >= 1", {"x": "-1:1", "given": ["x != 0"]}),
    ],
)
def test_what_papers_state_is_proved(statement, keywords):
    found = hqp.prove(statement, time_limit=300, **keywords)
    assert found and hqp.check_certificate(json.loads(json.dumps(found.certificate)))


@pytest.mark.parametrize("name", THEOREMS)
def test_the_committed_theorems_state_what_the_manual_says(name):
    text, ranges = THEOREMS[name]
    inputs = committed(name)["inputs"]
    found = {x["name"]: (".." if x["whole"] else ":").join(x["ends"]) for x in inputs["ranges"]}
    assert (inputs["text"], found) == (text, ranges) and "given" not in inputs


@pytest.mark.parametrize(("old", "new"), [("0.69*", "0.692*"), ("2.1*", "1.99*"), ("<=", "<")])
def test_the_theorem_for_every_p_cannot_be_edited_into_a_false_one(old, new):
    document = committed("binary-every-p")
    document["inputs"]["text"] = document["inputs"]["text"].replace(old, new)
    found = hqp.check_certificate(document | {"statement": checker.read(document)[0]})
    assert "does not follow" in found.reason


def is_not_proved(statement, **keywords):
    return hqp.prove(statement, time_limit=0.15, **keywords).verdict != "proved"


@FEW
@given(st.integers(4, 59))
def test_a_statement_made_false_inside_a_tail_is_never_proved(depth):
    assert is_not_proved(f"x >= 1e-{depth}*sqrt(x)", x="0:0.001")
    assert is_not_proved(f"entropy(x) <= 1e{depth}*x", x="0:0.001")
    assert is_not_proved(f"abs(x - 3e-{depth}) >= x/10", x="0:0.001")
    assert is_not_proved(f"log(log(d)) < 1e{depth}", d="10..inf")


def test_a_statement_that_fails_only_beyond_what_we_can_compute_stays_undecided():
    """Both ratios tend to 2."""
    found = hqp.prove("kappa_binary(p) <= 1.99*entropy(p)", p="0:1e-12")
    assert found.verdict == "undecided" and "bounds do not decide it" in found.reason
    assert is_not_proved("kappa_sym(d) <= 1.99*log(d)/d", d="10000000000000..inf")


@FEW
@given(PLACES, st.sampled_from(["x", "exp(x)", "kappa_binary(x)"]))
def test_a_statement_made_false_on_a_conditions_edge_is_never_proved(at, side):
    statement = f"{side} < {side.replace('(x)', f'({at})') if side != 'x' else at}"
    assert is_not_proved(statement, x="0:1/2", given=f"x <= {at}")
    assert hqp.prove(statement, x="0:1/2", given=f"x < {at}")
    assert is_not_proved("p + q < 1", p=f"0:{at}", q="0:1 - p")


@FEW
@given(PLACES, st.integers(3, 12))
def test_a_statement_made_false_at_a_kink_is_never_proved(at, depth):
    assert is_not_proved(f"abs(x - {at}) >= 1e-{depth}", x="0:1/2")
    assert is_not_proved(f"min(x, 1e{depth}*({at} - x)) >= 0", x=f"0:{at} + 1e-{depth}")


@FEW
@given(PLACES, st.sampled_from(["abs(x - {})", "max(x, {})", "sqrt((x - {})**2)"]))
def test_nothing_is_proved_where_a_derivative_does_not_exist(at, kinked):
    assert is_not_proved(f"diff({kinked.format(at)}, x) > -5", x="0:1/2")
    assert is_not_proved(f"diff({kinked.format(at)}, x, 2) >= 0", x="0:1/2")


def test_a_point_with_no_value_says_how_to_leave_it_out(cli):
    run = cli("prove log(p)<=p-1 --for p=0:1")
    assert run.status == 1 and '--given "p > 0"' in run.out
    assert cli("prove log(p)<=p-1 --for p=0:1 --given p>0").status == 0


@pytest.mark.parametrize(
    ("statement", "keywords", "place"),
    [
        ("0 <= x < 1", {"x": "0:1"}, {"x": 1}),
        ("kappa_binary(p) < kappa_binary(0.3)", {"p": "0.29:0.3"}, {"p": Fraction(3, 10)}),
        ("p*q < 1/4", {"p": "0:1", "q": "0:1 - p"}, {"p": 0.5, "q": 0.5}),
        ("x > 1", {"x": "0..5", "given": "x > 0"}, {"x": 1}),
    ],
)
def test_a_failure_at_a_corner_is_refuted(statement, keywords, place):
    found = hqp.prove(statement, **keywords)
    assert found.counterexample == place and hqp.check_certificate(found.certificate)


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"p": "0:q", "q": "0:1"}, "no earlier range"),
        ({"p": "-inf:0", "q": "0:1"}, "only the upper end"),
        ({"p": "0:1", "q": "0:1", "given": "p + q"}, "a condition is a comparison"),
        ({"p": "0:1", "q": "0:1", "given": "r > 0"}, "r has no range"),
        ({"p": "0:1", "q": "0:1", "given": "p > 2"}, "no point"),
    ],
)
def test_ranges_and_conditions_that_make_no_sense_are_refused(keywords, cause):
    with pytest.raises(hqp.InputError, match=cause):
        hqp.prove("p + q < 0", **keywords)


def test_extremes_reach_into_tails_and_take_slopes():
    found = hqp.extremes("t**t", t="0:1")
    assert found.certified and found.greatest.lower == found.greatest.upper == 1
    assert found.least.lower <= math.exp(-1 / math.e) <= found.least.upper < 0.6923
    slope = hqp.extremes("diff(kappa_binary(p), p)", p="0.1:0.3", digits=5)
    assert slope.certified and slope.least.lower <= 0.54487022 <= slope.least.upper < 0.5449
    assert hqp.extremes("p*q", p="0:1", q="0:1", given="p + q <= 1", digits=2).greatest.upper < 0.26


def test_a_knot_of_three_categories_serves_any_order_and_any_box():
    store, terms = Store(), read_formula("kappa_general([a, 10, b])").sides
    (narrow,), knots, _ = enclosed(terms, {"a": point(8), "b": point(9)}, store, 3)
    assert narrow.low < hqp.kappa_general([10, 9, 8]) < narrow.high < 1.01 * narrow.low
    for shares in [7, 11, 9], [9, 8.5, 10], [10, 9, 0], [10, 9, 8, 8]:
        pi = [Fraction(x) / Fraction(sum(shares)) for x in shares]
        low, high, _ = Known(knots).of_counts(pi, pi)
        assert low < hqp.kappa_general(pi, digits=3) < high
    box = {"a": Span(Fraction("7.9"), Fraction("8.1")), "b": point(9)}
    (wide,) = enclosed(terms, box, store, 3).spans
    assert wide.low < narrow.low and narrow.high < wide.high < 1.06 * wide.low


def test_an_edited_knot_of_three_categories_is_rejected():
    document = hqp.prove("kappa_general([10, 9, 8]) < 0.4").certificate
    (knot,) = (each for each in document["knots"] if each["kind"] == "general")
    for key, value in ("upper", "0.39"), ("lower", "0.391"):
        kept, knot["thresholds"][0][key] = knot["thresholds"][0][key], value
        assert not hqp.check_certificate(document)
        knot["thresholds"][0][key] = kept
    assert hqp.check_certificate(document)


def test_an_estimated_slope_at_an_inflection_refutes_nothing():
    assert hqp.prove("diff(gamma_low([1, 1/2 + (p - 0.3)**3]), p) <= 0", p=0.3).verdict != "refuted"


def test_a_counterexample_far_out_still_fits_a_certificate():
    assert hqp.prove("log(log(d)) < 5", d="3..inf").certified
    assert hqp.prove("log(-log(x)) < 5", x="0:0.1", given="x > 0").certified


def test_a_range_may_end_at_a_threshold():
    found = hqp.prove("q <= 0.4", p="0.1:0.5", q="0:kappa_binary(p)")
    assert found.certified and 0.4 < found.counterexample["q"] < 0.4796


def test_tiny_numbers_are_printed_as_short_decimals():
    assert "5.07595e-435" in str(hqp.extremes("exp(-1000*x)", x="0:1"))
    assert "is 1e-4995." in str(hqp.prove("x < 1e-999**5", x="0:1"))
    with pytest.raises(hqp.InputError, match="4,000 digits"):
        hqp.prove("x < " + "*".join(["1e-999"] * 5), x="0:1")
