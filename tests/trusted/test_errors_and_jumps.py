"""The limit of SE and its last jump: enclosures against the solvers, and forged certificates."""

import itertools
import random
from copy import deepcopy
from dataclasses import replace
from fractions import Fraction
from functools import cache

import numpy as np
import pytest
import scipy.integrate

import hqp_verify as hqp
from hqp_verify.checking.statements.knots import Store, enclosed
from hqp_verify.trusted import checker, cover
from hqp_verify.trusted.balls import working_digits
from hqp_verify.trusted.curves import NoisyCurve, PairCurve, SymmetricCurve
from hqp_verify.trusted.enclosing import Enclosing
from hqp_verify.trusted.goals import facts
from hqp_verify.trusted.intervals import Span, Undefined, point
from hqp_verify.trusted.known import Known, NotCovered
from hqp_verify.trusted.limits import Case, error_between, error_of_guessing, jump_between
from hqp_verify.trusted.obligations import values
from hqp_verify.trusted.statements import read_formula
from hqp_verify.trusted.sums import SumCurve

STORE = Store()
HALF, NEAR = Fraction(1, 2), Fraction(1, 10**9)
EVEN = PairCurve(HALF, HALF)


def run(weights, kappa, **options):
    found = hqp.state_evolution([w / sum(weights) for w in weights], kappa, **options)
    assert found.converged
    return found


# Each formula is in a share p, in k for κ and in D for the noise.
ERRORS = {
    "mse(p, kappa=k)": lambda p, k, D: run([p, 1 - p], k).mse[-1],
    "correlation([p, 1], kappa=k, noise=D)": lambda p, k, D: 1 - run([p, 1], k, noise=D).mse[-1],
    "value_mse(p, kappa=k, sigma=3*D)": lambda p, k, D: run([p, 1 - p], k, noise=36 * D * D).mse[
        -1
    ],
    "value_mse(p, kappa=k, noise=D, values=[4, 1])": lambda p, k, D: run(
        [p, 1 - p], k, noise=D, values=[4, 1]
    ).value_mse[-1],
    "mse([1, 1, 1], kappa=k, noise=D)": lambda p, k, D: run([HALF] * 3, k, noise=D).mse[-1],
    # These values are told apart in two jumps.
    "mse([p, 1, 2], kappa=k, values=[9, 0, 1])": lambda p, k, D: run(
        [p, 1, 2], k, values=[9, 0, 1]
    ).mse[-1],
    "value_mse([1, p, 1], kappa=k, noise=D, values=[0, 1, 2])": lambda p, k, D: run(
        [1, p, 1], k, noise=D, values=[0, 1, 2]
    ).value_mse[-1],
}
ERROR_RANGES = {"p": ("0.02", "0.98"), "k": ("0.02", "0.7"), "D": ("0", "0.06")}
JUMPS = {
    "kappa_binary(p, noise=D)": lambda p, D: hqp.kappa_binary(p, noise=D, digits=8),
    "kappa_general([p, 1], sigma=4*D)": lambda p, D: hqp.kappa_binary(
        p / (1 + p), noise=64 * D * D, digits=8
    ),
}
JUMP_RANGES = {"p": ("0.2", "0.8"), "D": ("0", "0.015")}


def random_box(ranges, rng, widest):
    """A box that takes at most this share of each range, and a place in it."""
    box, place = {}, {}
    for name, ends in ranges.items():
        low, high = map(Fraction, ends)
        width = (high - low) * widest * Fraction(rng.randrange(1, 100), 100)
        first = low + (high - low - width) * Fraction(rng.randrange(100), 100)
        box[name] = Span(first, first + width)
        place[name] = first + width * Fraction(rng.choice([0, rng.randrange(100), 100]), 100)
    return box, place


def assert_encloses(text, truth, box, place):
    sides, at_place = read_formula(text).sides, {name: point(x) for name, x in place.items()}
    wide, narrow = (enclosed(sides, each, STORE, 3) for each in (box, at_place))
    # Knots that were chosen for the box must give true bounds at the place too.
    borrowed = Enclosing(at_place, Known(wide.knots))(sides[0])
    for span in wide.spans[0], narrow.spans[0], borrowed:
        assert span.low * (1 - 1e-8) - 1e-60 <= truth <= span.high * (1 + 1e-8)
    assert narrow.spans[0].high - narrow.spans[0].low <= 2e-3 * truth + 1e-12


@pytest.mark.parametrize("text", ERRORS)
@pytest.mark.parametrize("boxes", [3, pytest.param(40, marks=pytest.mark.slow)])
def test_an_error_at_random_points_of_random_boxes(text, boxes):
    rng = random.Random(f"{text} {boxes}")
    for _ in range(boxes):
        box, place = random_box(ERROR_RANGES, rng, Fraction(1, rng.choice([2, 20])))
        assert_encloses(text, ERRORS[text](**place), box, place)


@pytest.mark.parametrize("text", JUMPS)
@pytest.mark.parametrize("boxes", [1, pytest.param(20, marks=pytest.mark.slow)])
def test_a_jump_at_random_points_of_random_boxes(text, boxes):
    rng = random.Random(f"{text} {boxes}")
    for _ in range(boxes):
        box, place = random_box(JUMP_RANGES, rng, Fraction(1, 20))
        assert_encloses(text, float(JUMPS[text](**place)), box, place)


@pytest.mark.slow
def test_the_jump_of_equal_categories_over_a_box():
    box = {"d": Span(Fraction(9), Fraction(11), True), "D": Span(NEAR, Fraction(1, 1000))}
    (span,) = enclosed(read_formula("kappa_sym(d, noise=D)").sides, box, STORE, 3).spans
    places = itertools.product((9, 10, 11), box["D"][:2])
    truths = [float(hqp.kappa_sym(d, noise=D, digits=6)) for d, D in places]
    assert span.low <= min(truths) < span.low * 1.001
    assert span.high * 0.999 < max(truths) <= span.high


@pytest.mark.parametrize(
    "curve",
    [
        PairCurve(Fraction(1, 10**6), 1 - Fraction(1, 10**6)),
        EVEN,
        pytest.param(SymmetricCurve(3), marks=pytest.mark.slow),
        pytest.param(SymmetricCurve(1000), marks=pytest.mark.slow),
    ],
)
def test_a_jump_is_enclosed_at_two_thirds_of_the_critical_noise_and_not_above_it(curve):
    is_pair = isinstance(curve, PairCurve)
    solver, given = (hqp.kappa_binary, curve.pi_r) if is_pair else (hqp.kappa_sym, curve.d)
    critical = Fraction(float(solver(given, noise=1, digits=4).critical_noise))
    knot = STORE.last_jump(NoisyCurve(curve, critical * 2 / 3), 3)
    assert knot.top.lower <= solver(given, noise=critical * 2 / 3, digits=6) <= knot.top.upper
    assert STORE.last_jump(NoisyCurve(curve, critical * 101 / 100), 3) is None


@pytest.mark.parametrize("curve", [EVEN, PairCurve(NEAR, 1 - NEAR), SymmetricCurve(50)])
def test_the_height_of_a_turn_is_bounded(curve):
    """A curve turns at the height −t²·m′, which is here taken from differences."""
    with working_digits(30):
        m, h = values(curve, 30, {}), Fraction(1, 10**4)
        for s in 1, 8, 20, 60:
            t = s / curve.speed
            height = float(t * t / (2 * h)) * (m(t - h) - m(t + h))
            for a, b in (t, t), (t / 2, t), (t, None), (t / 20, None):
                assert height < cover.turning_bound(curve, m, a, b)


def test_the_bound_on_a_turn_is_the_lemmas():
    with working_digits(12):
        m, a = values(EVEN, 12, {}), Fraction(32)
        assert float(cover.turning_bound(EVEN, m, a, 2 * a) / m(a)) == pytest.approx(64 * 9.5)
        assert float(cover.turning_bound(EVEN, m, a, None)) == pytest.approx(40 * np.exp(-4))
        assert cover.turning_bound(EVEN, m, Fraction(16), None).is_finite()
        assert not cover.turning_bound(EVEN, m, Fraction(15), None).is_finite()


@pytest.mark.parametrize(("t", "digits"), [(Fraction(1, 10), 12), (5, 12), (40, 12), (100, 1)])
def test_the_error_of_a_sums_labels_is_its_integral(t, digits):
    v, pi = np.array([0, 1, 4]), np.array([0.5, 0.3, 0.2])

    def integrand(y):
        p = pi * np.exp(-((y - float(t) ** 0.5 * v) ** 2) / 2) / (2 * np.pi) ** 0.5
        return 2 * (p[0] * p[1] + p[0] * p[2] + p[1] * p[2]) / p.sum()

    y = np.linspace(-12, 12 + 4 * float(t) ** 0.5, 2001)
    truth = scipy.integrate.trapezoid([*map(integrand, y)], y)
    curve = SumCurve(
        tuple((Fraction(int(a)), Fraction(str(b))) for a, b in zip(v, pi, strict=True))
    )
    with working_digits(digits):
        found = curve.label_error(Fraction(t), digits)
        assert abs(float(found) - truth) <= float(found.rad()) + 1e-9 * truth
        assert found.rad() < 0.1**digits


@cache
def jump(noise):
    return Fraction(str(hqp.kappa_binary(HALF, noise=noise, digits=16).kappa))


@pytest.mark.parametrize("noise", [0, pytest.param("0.01", marks=pytest.mark.slow)])
@pytest.mark.parametrize("side", [-1, 1])
def test_a_statement_that_fails_only_within_1e_9_of_a_jump(noise, side):
    text = f"mse([1, 1], kappa=k, noise={noise}) {'>' if side < 0 else '<'} 0.1"
    far, within = jump(noise) + Fraction(side, 100), side * NEAR
    assert hqp.prove(text, k=sorted([far, jump(noise) + within])).verdict == "proved"
    false = hqp.prove(text, k=sorted([far, jump(noise) - within]))
    assert false.verdict == "refuted" and false.certified
    assert side * (jump(noise) - false.counterexample["k"]) >= 0


@pytest.mark.slow
@pytest.mark.parametrize("text", [*ERRORS, *JUMPS])
@pytest.mark.parametrize("sign", "<>")
def test_a_statement_with_a_planted_failure_is_never_proved(text, sign):
    """It fails by a share of 1e-6 at one place, and has ample room a little way off."""
    rng, is_a_jump = random.Random(text + sign), text in JUMPS
    box, place = random_box(JUMP_RANGES if is_a_jump else ERROR_RANGES, rng, Fraction(1, 20))
    truth = float((JUMPS | ERRORS)[text](**place))
    names = sorted(read_formula(text).variables)
    away = " + ".join(f"abs({name} - {place[name]})" for name in names)
    bound = f"{truth * (1 - 1e-6)} + " if sign == "<" else f"{truth * (1 + 1e-6)} - "
    ranges = {name: box[name][:2] for name in names}
    found = hqp.prove(f"{text} {sign} {bound}1e4*({away})", time_limit=10, **ranges)
    assert found.verdict != "proved"


@pytest.mark.parametrize(
    ("text", "ranges"),
    [
        ("mse([p, 1 - p], kappa=0.6, noise=0.01) < 1e-6", {"p": "0.1:1/2"}),
        ("mse(p, kappa=k, noise=D) >= mse(p, kappa=k)", {"p": "0:1", "k": "0:1", "D": "0:1"}),
        ("correlation(1/3, kappa=k) >= correlation(1/3, kappa=k/2)", {"k": "0:0.1"}),
        ("mse(p, kappa=0.1) <= 2*p*(1 - p)", {"p": "0:1"}),
        ("mse(p, kappa=0.1) <= mse(1/2, kappa=0.1)", {"p": "0:1"}),
        ("1/2 <= value_mse([1, 2, 1], kappa=0, values=[0, 1, 2]) <= 1/2", {}),
        pytest.param(
            "kappa_binary(p, noise=0.01) > kappa_binary(p) + 0.02",
            {"p": "0.1:1/2"},
            marks=pytest.mark.slow,
        ),
    ],
)
def test_true_statements_are_proved(text, ranges):
    assert hqp.check_certificate(hqp.prove(text, **ranges).certificate).valid


@pytest.mark.parametrize(
    "text",
    [
        "mse(0.3, kappa=0.1) >= mse(0.3, kappa=0.1, noise=0.1)",
        "mse(0.3, kappa=0.1, sigma=0.1) <= mse(0.3, kappa=0.1, sigma=0.05)",
        "mse(0.3, kappa=0.2) >= mse(0.3, kappa=0.1)",
        "mse(0.8, kappa=0.1) >= mse(0.3, kappa=0.1)",
        "correlation(0.3, kappa=0.1) >= correlation(0.3, kappa=0.2)",
        "mse(0.3, kappa=1, noise=1, values=[0, 2]) >= mse(0.3, kappa=1, noise=1, values=[0, 1])",
        "mse([1, 1, 1], kappa=0.1) <= mse([1, 1], kappa=0.1)",
        "value_mse(0.3, kappa=0.1, values=[0, 9]) <= 2*0.3*0.7",
        "mse([1, 8, 1], kappa=.1, values=[0, 1, 2]) >= mse([1, 1, 1], kappa=.1, values=[0, 1, 2])",
    ],
)
def test_no_known_fact_proves_a_false_order(text):
    (margin,) = read_formula(text).margins
    assert margin.fails(enclosed([margin.term], {}, STORE, 3).spans[0])
    # The prover would not try a false goal, so the checker's own facts are asked.
    over = Enclosing({}, Known([]))
    for fact, premises in facts(margin.term, ()):
        if all(each.holds(over(each.term)) for each in premises):
            assert not fact.fails(enclosed([fact.term], {}, STORE, 3).spans[0])


def test_where_nothing_jumps_there_is_no_value():
    found = hqp.prove("kappa_binary(1/2, noise=0.06) > 0")
    assert found.verdict == "refuted" and "nothing jumps" in found.reason and not found.certified


def test_a_knot_serves_only_curves_like_its_own():
    quiet, noisy = (NoisyCurve(EVEN, noise) for noise in (Fraction(0), Fraction(1, 100)))
    knots = [STORE.limit(Case(quiet, HALF), 3), STORE.last_jump(quiet, 3)]
    assert error_between(knots, Case(quiet, HALF), Case(quiet, HALF), "mse") == Span(0, 0)
    assert error_between(knots, Case(noisy, HALF), Case(noisy, HALF), "mse") == Span(0, HALF)
    three = [STORE.limit(Case(NoisyCurve(SymmetricCurve(3), Fraction(0)), Fraction("0.45")), 3)]
    two = Case(NoisyCurve(SymmetricCurve(2), Fraction(0)), Fraction("0.45"))
    assert error_between(three, two, two, "mse") == Span(0, HALF)
    with pytest.raises(Undefined):
        jump_between(knots, quiet, noisy)
    # Scaled up to a noise above the critical one, the dip is above the peak.
    with pytest.raises(Undefined):
        jump_between([STORE.last_jump(noisy, 3)], noisy, NoisyCurve(EVEN, Fraction("0.06")))


def test_a_distant_knot_loses_its_ratio():
    knot = STORE.limit(Case(NoisyCurve(EVEN, Fraction(0)), Fraction("0.3")), 3)
    case = Case(NoisyCurve(PairCurve(Fraction("0.1"), Fraction("0.9")), Fraction(0)), HALF / 10)
    assert 0 < error_between([knot], case, case, "mse").low < run([1, 9], case.kappa).mse[-1]


def test_the_errors_of_guessing_a_sum_scale_with_its_shares():
    """The shares are twice (1/4, 3/4), and the values are 3 apart."""
    curve = NoisyCurve(SumCurve(((Fraction(1), HALF), (Fraction(4), 3 * HALF))), Fraction(0))
    assert error_of_guessing(curve, "mse") == 2 * Fraction(3, 8)
    assert error_of_guessing(curve, "value_mse") == 2 * Fraction(27, 16)


def test_a_jump_needs_a_dip_that_is_later_than_the_top_and_lower_at_every_corner():
    noisy = NoisyCurve(EVEN, Fraction("0.01"))
    knot = STORE.last_jump(noisy, 3)
    quieter = NoisyCurve(EVEN, Fraction("0.009"))
    assert jump_between([knot], quieter, noisy).low == Fraction("0.9") * knot.top.lower
    with pytest.raises(Undefined):
        jump_between([knot], NoisyCurve(EVEN, Fraction("0.001")), noisy)
    finer = STORE.last_jump(noisy, 6)
    assert jump_between([knot, finer], noisy, noisy)[:2] == (finer.top.lower, finer.top.upper)
    with pytest.raises(Undefined):
        jump_between([replace(knot, dip_x=knot.top.x)], noisy, noisy)


def test_the_fewest_categories_have_the_highest_jump():
    box = {"d": Span(Fraction(2), Fraction(3), True)}
    (span,) = enclosed(read_formula("kappa_sym(d, noise=0.001)").sides, box, STORE, 3).spans
    # These are the solver's thresholds for 3 and for 2 categories.
    assert 0.39 < span.low < 0.397019 and 0.482 < span.high < 0.49


def test_shares_with_one_range_are_not_equal():
    (side,) = read_formula("mse([a, b, c], kappa=0.1)").sides
    with pytest.raises(NotCovered):
        Enclosing(dict.fromkeys("abc", Span(HALF, 2 * HALF)), Known([]))(side)


def test_a_cut_between_near_values_still_bounds_the_labels_error(monkeypatch):
    curve, t = SumCurve(((Fraction(0), HALF), (Fraction(1), HALF))), Fraction(1, 10)
    whole = curve.label_error(t, 6)
    monkeypatch.setattr(SumCurve, "_clusters", lambda self, *_: ([atom] for atom in self.atoms))
    assert curve.label_error(t, 6).contains(whole)


@cache
def proof_of(kind):
    if kind == "limit":
        options = {"values": [0, 1, 2], "noise": 0.01, "certify": True}
        return hqp.state_evolution("1,2,1", 0.1, **options).certificate
    return hqp.prove("0.51 < kappa_binary(1/2, noise=0.03) < 0.6").certificate


def scaled(holder, key, factor):
    holder[key] = str(Fraction(holder[key]) * Fraction(factor))


@pytest.mark.parametrize(
    ("kind", "forge", "cause"),
    [
        ("limit", lambda c: scaled(c["mse"], 0, "1.000000001"), "lower bound on mse"),
        ("limit", lambda c: scaled(c["mse"], 1, "0.999999999"), "upper bound on mse"),
        ("limit", lambda c: scaled(c["value_mse"], 0, "1.000000001"), "lower bound on value_mse"),
        ("limit", lambda c: scaled(c["value_mse"], 1, "0.999999999"), "upper bound on value_mse"),
        ("limit", lambda c: scaled(c, "lower", "1.000000001"), "witness"),
        ("limit", lambda c: scaled(c, "upper", "0.999999999"), "upper bound is not proved"),
        ("limit", lambda c: scaled(c["inputs"], "noise", 2), "upper bound is not proved"),
        ("limit", lambda c: scaled(c, "end", 2), "gap"),
        ("limit", lambda c: c.update(end="inf"), "gap"),
        ("limit", lambda c: c["cover"].pop(1), "gap"),
        ("jump", lambda k: scaled(k["dip"], 1, "0.999"), "does not dip"),
        ("jump", lambda k: k.update(dip=["1", "0.3"]), "nothing jumps"),
        ("jump", lambda k: scaled(k["dip"], 1, 2), "nothing jumps"),
        ("jump", lambda k: scaled(k["beyond"], 0, 2), "gap"),
        ("jump", lambda k: k["beyond"].insert(1, "30"), "later jump"),
        ("jump", lambda k: k.update(beyond=[k["cover"][20]["from"]]), "later jump"),
        ("jump", lambda k: scaled(k, "lower", "1.001"), "witness"),
        ("jump", lambda k: scaled(k, "upper", "0.999"), "upper bound is not proved"),
    ],
)
def test_a_forged_certificate_is_rejected(kind, forge, cause):
    document = deepcopy(proof_of(kind))
    forge(document if kind == "limit" else document["knots"][0])
    document["statement"] = checker.read(document)[0]
    result = checker.verify(document, STORE.memo, iter)
    assert not result.valid and cause in result.reason


def test_noise_never_lets_a_cover_reach_infinity():
    document = hqp.state_evolution("1,1", 0.9, certify=True).certificate
    assert document["mse"] == ["0", "0"]
    document["inputs"]["noise"] = "1e-30"
    document["statement"] = checker.read(document)[0]
    assert not hqp.check_certificate(document)


@pytest.mark.parametrize(
    "forge", [lambda c: c.update(version=4), lambda c: c["inputs"].update(noise="-0.01")]
)
def test_a_malformed_limit_is_refused(forge):
    forge(document := deepcopy(proof_of("limit")))
    with pytest.raises(hqp.InputError):
        hqp.check_certificate(document)


@pytest.mark.parametrize(
    ("pi", "kappa", "options"),
    [
        ("9,0,1", 0.2, {"noise": 0.01}),
        ("1,1,1", 0.1, {}),
        ("1,1", 0.6, {"noise": 0.01}),
        ("3,1", 0.2, {"values": [5, 2], "noise": 0.3}),
        # Here x is spelled with an exponent that ends in 0.
        ("1,1", 1e-19, {"values": [0, 1]}),
    ],
)
def test_a_certified_limit_holds_the_iterations(pi, kappa, options):
    found = hqp.state_evolution(pi, kappa, certify=True, **options)
    for name in "mse", "value_mse":
        (low, high, _), estimate = getattr(found.limit, name), getattr(found, name)[-1]
        assert low * (1 - 1e-10) <= estimate <= high * (1 + 1e-10) and high - low < high / 10**10


@pytest.mark.parametrize(
    ("pi", "options"),
    [
        ("3,2,1", {}),
        ("1,0", {}),
        ("1,1", {"coupling": (2, 4)}),
        ("1,1", {"assumed_pi": "2,1"}),
        ("1,1", {"pairs": [(0, 1)]}),
        ("1,1", {"start": np.eye(2)}),
        ("1,1", {"values": [0, 1], "levels": [0]}),
        ("1,1", {"values": [0, 1], "noise": 0.1, "noise_law": "uniform"}),
        ("1,1,1", {"values": [[0, 1], [1, 0], [2, 2]]}),
        (hqp.Groups([(1, [1, 3]), (1, [3, 1])]), {}),
    ],
)
def test_no_other_limit_is_certified(pi, options):
    with pytest.raises(hqp.InputError, match="can be certified"):
        hqp.state_evolution(pi, 0.3, certify=True, **options)


def test_se_prints_and_writes_its_proof(cli, tmp_path):
    file = tmp_path / "limit.json"
    low, high = cli(f"se --pi 1,1 --kappa 0.3 --certificate {file} --json").json["certified"]["mse"]
    assert f"at least {low} for κ ≤ 0.3" in hqp.check_certificate(file).statement
    assert f"{low} ≤ MSE ≤ {high}" in cli("se --pi 1,1 --kappa 0.3 --certify").out
