"""Users' statements: what is true is proved, and what is false never is."""

import itertools
import json
import math
from fractions import Fraction
from pathlib import Path
from types import SimpleNamespace

import pytest
import scipy.stats
from hypothesis import given, settings
from hypothesis import strategies as st

import hqp_verify as hqp
from hqp_verify.checking.statements import scouting, splitting

from support import ROOT

HALF = Fraction(1, 2)
GENOTYPES = "[(1 - q)**2, 2*q*(1 - q), q**2]"


@pytest.mark.parametrize(
    ("statement", "ranges"),
    [
        ("kappa_binary(p) >= 0.68*entropy(p)", {"p": ("1e-6", "1/2")}),
        ("kappa_binary(p) ≤ entropy([p, 1 - p])", {"p": "1e-3:0.999"}),
        ("kappa_binary(p) <= 0.4795159706351335", {"p": (0.4, 0.5)}),
        ("kappa_sym(d + 1) < kappa_sym(d)", {"d": range(2, 6)}),
        (
            f"kappa_general({GENOTYPES}, values=[0, 1, 2]) <= 1.7*kappa_general({GENOTYPES})",
            {"q": (0.01, 0.1)},
        ),
        ("gamma_low([a, b, 1]) < gamma_optimal([a, b, 1])", {"a": (0.5, 2), "b": "1..3"}),
        (
            "0.2 < kappa_matching([5, 3, c], pairs=[(0, 2)]) < kappa_matching([5, 3, c])",
            {"c": (1.5, 2)},
        ),
        ("max(x, y)**2 >= abs(x*y) - 0.1", {"x": (0, 1), "y": (0, 1)}),
        ("x <= 1/3", {"x": (0, "1/3")}),
        ("kappa_sym(3) < kappa_binary(1/2)", {}),
    ],
)
def test_true_statements_are_proved(statement, ranges):
    found = hqp.prove(statement, **ranges)
    assert found and found.verdict == "proved" and found.certified and not found.left
    assert hqp.check_certificate(json.loads(json.dumps(found.certificate))).valid


def test_a_failure_that_no_plot_would_show(cli, tmp_path):
    statement, file = Path("kappa_binary(p) <= entropy(p)"), tmp_path / "no.json"
    options = "--for p=1e-6:1/2 --json --certificate", file, "--plot", tmp_path / "no.png"
    run = cli("prove", statement, *options)
    p, (left, right) = float(run.json["counterexample"]["p"]), run.json["sides"]
    assert run.status == 1 and p < 2.3476e-5 and (tmp_path / "no.png").exists()
    assert float(left["lower"]) <= hqp.kappa_binary(p, method="hermite") <= float(left["upper"])
    assert float(right["lower"]) <= scipy.stats.entropy([p, 1 - p]) <= float(right["upper"])
    assert "verified: It is false that" in cli("check", file).out


def test_a_failure_by_2e_17():
    found = hqp.prove("kappa_binary(p) <= 0.47951597063513346", p=(0.3, 0.61))
    assert found.certified and found.counterexample == {"p": HALF}


SIDES = st.sampled_from(["x", "exp(x) - x**3", "kappa_binary(x)", "entropy(x)/sqrt(x)"])


@settings(max_examples=25)
@given(
    SIDES, st.fractions("1/10", "2/5", max_denominator=10**6), st.integers(3, 17), st.integers(0, 2)
)
def test_a_statement_made_false_at_one_point_is_never_proved(side, at, depth, kind):
    dent = [
        f"max(0, 1 + 1e-{depth} - 1e{depth}*abs(x - {at}))",
        f"0*log(abs(x - {at}))",
        f"0/(x - {at})",
    ]
    found = hqp.prove(f"{side} + 1 >= {side} + {dent[kind]}", x=("0.1", "0.4"), time_limit=0.3)
    assert found.verdict != "proved"
    if found.verdict == "refuted":
        assert abs(found.counterexample["x"] - at) <= Fraction(1, 100**depth)
    else:
        assert any(box["x"][0] <= at <= box["x"][1] for box in found.left)


def clock_that_runs_out(looks_in_time):
    readings = itertools.chain([0] * looks_in_time, itertools.repeat(math.inf))
    return SimpleNamespace(monotonic=readings.__next__)


def test_a_counterexample_is_kept_whenever_the_time_runs_out(monkeypatch):
    """The statement fails only at 1/4, and it takes many digits to see that."""
    statement = "kappa_binary(x) + 1 >= kappa_binary(1 - x) + max(0, 1 + 1e-9 - 1e9*abs(x - 1/4))"
    for looks_in_time in itertools.count():
        monkeypatch.setattr(splitting, "time", clock_that_runs_out(looks_in_time))
        found = hqp.prove(statement, x=("0.1", "0.4"))
        if found.certified:
            break
        assert found.verdict == "refuted" or "time" in found.reason
    assert looks_in_time and found.counterexample == {"x": Fraction(1, 4)}
    assert hqp.check_certificate(found.certificate).statement.startswith("It is false")


def test_a_box_that_is_left_for_lack_of_time_says_so(monkeypatch):
    """The sides differ by 1e-9, which the first digits cannot show."""
    for looks_in_time in range(12):
        monkeypatch.setattr(splitting, "time", clock_that_runs_out(looks_in_time))
        found = hqp.prove("kappa_binary(1/4) + 1e-9 > kappa_binary(3/4)")
        assert found.verdict == "proved" or "time" in found.reason
    assert found.verdict == "proved"


def test_estimates_that_are_cut_short_say_so_and_serve_both_extremes(monkeypatch):
    """There is time for the middle and the two ends."""
    monkeypatch.setattr(scouting, "time", clock_that_runs_out(3))
    with pytest.warns(hqp.InputNote, match="the time ran out at point 3 "):
        found = hqp.extremes("mse([p, 1 - p], kappa=0.1, step=9)", p=("0.2", "0.4"))
    assert (found.least.at, found.greatest.at) == ({"p": Fraction(1, 5)}, {"p": Fraction(2, 5)})
    assert "time ran out" in hqp.prove("mse(p, kappa=0.1, step=9) < 1", p=(0.2, 0.4)).reason


def test_extremes_of_an_expression_that_never_has_a_clear_value():
    with pytest.raises(hqp.AccuracyError, match="may have no value"):
        hqp.extremes("1/(kappa_binary(p) - kappa_binary(1 - p))", p=(0.1, 0.4))


def test_the_committed_theorem_is_the_whole_phase_boundary():
    assert hqp.check_certificate(ROOT / "proofs/certificates/phase-boundary.json").statement == (
        "0.69*entropy(p) <= kappa_binary(p) <= 0.97*entropy(p), for every p from 0.0001 to 0.5"
    )


@pytest.mark.parametrize(("statement", "covered"), [("> 0.3", False), ("< 0.5", True)])
def test_a_knot_keeps_its_cover_only_for_an_upper_bound(statement, covered):
    (knot,) = hqp.prove(f"kappa_sym(3) {statement}").certificate["knots"]
    assert (len(knot["cover"]) > 1) == covered


def test_sides_that_meet_leave_a_small_box():
    found = hqp.prove("kappa_binary(p) <= kappa_sym(2)", p=(0.1, 0.5))
    ((proved,), (left,)) = found.proved, found.left
    assert (
        found.verdict == "undecided" and "meet at p = 0.5" in found.reason and not found.certified
    )
    assert proved["p"][0] == Fraction(1, 10) and 0.499 < proved["p"][1] == left["p"][0]
    assert found.margin.lower <= 0 <= found.margin.upper and found.margin.at == {"p": HALF}


def test_other_reasons_to_be_undecided():
    assert "too wide" in hqp.prove("kappa_general([2, 1, 1, 1]) < 0.33").reason
    assert "time" in hqp.prove("exp(2*x) - exp(x)**2 > -1e-9", x=(0, 1), time_limit=0.05).reason


def test_estimates_refute_but_never_prove():
    statement = "mse([p, 1 - p], kappa=k, noise=0.01, step=50) < {}"
    true, false = (hqp.prove(statement.format(x), p=(0.1, 0.5), k=(0.1, 0.6)) for x in (0.6, 0.3))
    assert true.verdict == "undecided" and "only estimate" in true.reason
    assert false.verdict == "refuted" and not false.certified and "estimates" in str(false)
    p, k = false.counterexample.values()
    assert hqp.state_evolution([p, 1 - p], k, noise=0.01).mse[-1] > 0.3


def test_a_refutation_must_clear_the_error_of_its_estimate():
    found = hqp.kappa_binary(0.5, coupling=(2, 4))
    for sign in "<>":
        statement = f"kappa_binary(1/2, coupling=(2, 4)) {sign} {found + found.error / 2:.12f}"
        assert hqp.prove(statement).verdict == "undecided"


@pytest.mark.parametrize(
    ("statement", "ranges", "cause"),
    [
        ("kappa_binery(p) > 0", {"p": (0, 1)}, "did you mean kappa_binary"),
        ("p > q", {"p": (0, 1)}, "q has no range"),
        ("p > 0", {"p": (0, 1), "q": (0, 1)}, "does not use it"),
        ("p^2 > 0", {"p": (0, 1)}, r"\*\*"),
        ("p == 0", {"p": (0, 1)}, "equality"),
        ("p > 0 and p < 1", {"p": (0, 1)}, "chain"),
        ("p(1 - p) > 0", {"p": (0, 1)}, "product"),
        ("p + 1", {"p": (0, 1)}, "compares two sides"),
        ("p > 0", {"p": (1, 0)}, "empty"),
        ("p > 0", {"p": "0.1..0.5"}, "colon"),
        ("p > 0", {"p": range(0, 9, 2)}, "step"),
        ("a + b + c + d > 0", dict.fromkeys("abcd", (0, 1)), "limit of 3"),
        ("1+" * 600 + "1 > 0", {}, "limit of 1,000"),
        ("1+" * 200 + "1 > 0", {}, "limit of 400"),
        ("kappa_sym(d) > 0", {"d": (2, 9)}, "whole number"),
        ("mse(p) > 0", {"p": 0.5}, "needs kappa"),
        ("mse(p, kappa=1, nosie=1) > 0", {"p": 0.5}, "does not take nosie"),
        ("mse(p, kappa=1, kappa=2) > 0", {"p": 0.5}, "twice"),
        ("log(2, 3) > 0", {}, "other arguments"),
        ("[1, 2] > 0", {}, "a list"),
        ("True > 0", {}, "finite number"),
        ("open('f', 'w').close() > 0", {}, "cannot hold"),
        ("(lambda: 1) > 0", {}, "cannot hold"),
    ],
)
def test_refusals_name_their_cause(statement, ranges, cause):
    with pytest.raises(hqp.InputError, match=cause):
        hqp.prove(statement, **ranges)


def test_extremes_of_thresholds():
    found = hqp.extremes("kappa_sym(d)*d/log(d)", d=range(14, 21), digits=5)
    assert found.certified and found.least.at == {"d": 17}
    assert found.least.lower <= Fraction("0.8626222") <= found.least.upper < 0.86263
    found = hqp.extremes("kappa_binary(p)/entropy(p)", p=("1e-6", "1/2"), digits=2)
    assert found.greatest.lower < 1.0630852 < found.greatest.upper < 1.075
    assert 0.684 < found.least.lower < 0.6917953 < found.least.upper


def test_extremes_finds_a_spike_that_sampling_misses():
    found = hqp.extremes("x + max(0, 2 - 1e6*abs(x - 0.123456))", x=(0, 1), digits=3)
    assert (
        found.greatest.lower <= 2.123456 <= found.greatest.upper < 2.13 and found.least.upper == 0
    )


def test_extremes_says_when_it_only_estimates(cli):
    run = cli("extremes mse(p,kappa=0.3,step=50) --for p=0.2:0.8 --json")
    assert not run.json["certified"] and abs(float(run.json["greatest"]["upper"]) - 0.34047) < 1e-4
    assert not hqp.extremes("kappa_general([2, 1, 1, 1])").certified


def test_extremes_fails_clearly():
    with pytest.raises(hqp.InputError, match="no value at x = 0"):
        hqp.extremes("1/x", x=(-1, 1))
    with pytest.raises(hqp.InputError, match="unbounded"):
        hqp.extremes("1/(x - 1/3)", x=(0, 1))
    with pytest.raises(hqp.AccuracyError, match="time ran out"):
        hqp.extremes("1 + exp(2*x) - exp(x)**2", x=(0, 1), digits=18, time_limit=0.05)


def test_a_strict_inequality_that_is_an_equality_at_one_end_is_not_proved():
    assert hqp.prove("p >= 0", p=(0, 1)).verdict == "proved"
    assert hqp.prove("p > 0", p=(0, 1), time_limit=2).verdict == "refuted"


def test_a_whole_variable_may_stand_among_the_values_of_a_sum():
    statement = "kappa_general([1, 1, 1], values=[0, 1, v]) > 0.5"
    proved = hqp.prove(statement, v=range(2, 4))
    assert proved and hqp.check_certificate(proved.certificate).valid
    assert "only estimate" in hqp.prove(statement, v=range(1, 3)).reason
