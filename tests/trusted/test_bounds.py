"""Each bound, on grids so coarse or short that it is the bound that keeps the truth inside."""

from fractions import Fraction

import mpmath
import numpy as np
import pytest
from flint import arb

import hqp_verify as hqp
from hqp_verify.trusted import cover, weights
from hqp_verify.trusted.balls import aliasing, ball, ends, gaussian_tails, working_digits
from hqp_verify.trusted.curves import PairCurve, SymmetricCurve
from hqp_verify.trusted.symmetric import Grid, error_probability

from support import REFERENCE, pair_weight, rational

HALF = Fraction(1, 2)


def contains(enclosure, truth, slack=0):
    low, high = ends(enclosure)
    return low - slack <= truth <= high + slack


@pytest.mark.parametrize("step", [1.0, 2.0, 3.0])
def test_aliasing_is_nearly_attained_by_a_gaussian(step):
    error = step * np.exp(-((step * np.arange(-30, 31)) ** 2) / 2).sum() / np.sqrt(2 * np.pi) - 1
    strip = ball(2 * np.pi / step)
    bound = float((strip**2 / 2).exp() * aliasing(strip, ball(step)))
    assert 0.9 * bound < error <= bound * (1 + 1e-6)


def test_gaussian_tails_bound_the_nodes_left_out():
    left_out = (
        2 * 0.01 * np.exp(-((2 + 0.01 * np.arange(1, 2000)) ** 2) / 2).sum() / np.sqrt(2 * np.pi)
    )
    assert left_out < float(gaussian_tails(arb(2))) < 1.02 * left_out


@pytest.mark.parametrize("depth", [2, 4, 9])
@pytest.mark.parametrize(
    ("p", "R"), [("1/2", "1/100"), ("1/2", "6"), ("1/100", "9"), ("1/2", "80")]
)
def test_a_coarse_pair_still_contains_the_truth(p, R, depth):
    p, R = Fraction(p), Fraction(R)
    with working_digits(20):
        assert contains(weights.pair_weight(p, 1 - p, R, depth), pair_weight(p, 1 - p, R, 15))


@pytest.mark.parametrize("depth", [2, 2.5, 3, 5, 12])
@pytest.mark.parametrize("case", REFERENCE["se_map"][:2])
def test_a_coarse_triple_still_contains_the_truth(case, depth):
    pi, X = [rational(p) for p in case["pi"]], [[rational(x) for x in row] for row in case["X"]]
    with working_digits(20):
        for (r, s), enclosure in weights.map_weights(pi, X, depth).items():
            assert contains(enclosure, -case["f"][r][s])


@pytest.mark.parametrize(
    "grid",
    [
        Grid(2.0, -20, 30, 20, 24),
        Grid(1.0, -40, 60, 40, 24),
        Grid(0.2, 5, 300, 200, 24),
        Grid(0.2, -200, 35, 200, 24),
        Grid(0.2, -200, 300, 15, 24),
        Grid(0.2, -200, 300, 35, 24),
        Grid(0.2, -200, 300, 200, 3),
        Grid(1.5, -2, 8, 4, 2),
    ],
    ids=[
        "coarsest",
        "coarse",
        "short-left",
        "short-right",
        "shortest-kernel",
        "short-kernel",
        "few-places",
        "all-poor",
    ],
)
@pytest.mark.parametrize("case", [REFERENCE["symmetric"][k] for k in (0, 8, 9)])
def test_a_poor_symmetric_grid_still_contains_the_truth(case, grid):
    d, t = case["d"], Fraction(case["x"]) ** 2
    with working_digits(25):
        enclosure = error_probability(d, t, grid)
    assert contains(enclosure, Fraction(case["kappa"]) * (d - 1) / t, 1e-18)
    assert enclosure.rad() > 1e-9


CURVES = [
    PairCurve(HALF, HALF),
    PairCurve(Fraction(1, 100), HALF),
    SymmetricCurve(3),
    SymmetricCurve(1000),
]


@pytest.mark.parametrize("curve", CURVES)
@pytest.mark.parametrize(
    ("a", "b"), [(0.02, 0.1), (1, 4), (2, 12), (3.3, 3.5), (5.9, 6.2), (10, 11), (20, 30)]
)
def test_cell_bounds_lie_above_the_curve(curve, a, b):
    a, b = Fraction(a), Fraction(b)

    def m(t):
        return curve.m(t, 8)

    with working_digits(8):
        bounds = (
            cover.monotone_bound(curve, m, a, b),
            cover.parabola_bound(curve, m, a, b),
            cover.tail_bound(curve, a),
        )
        for k in (1, 3, 5, 7):
            t = a + (b - a) * k / 8
            assert all(ball(t) * m(t) < bound for bound in bounds)


def test_the_parabola_bound_needs_its_error_term():
    curve, a, b = CURVES[0], Fraction(4), Fraction(7)
    with working_digits(15):
        bound = cover.parabola_bound(curve, lambda t: curve.m(t, 15), a, b)
        bare = bound - cover.interpolation_error(curve, curve.m(a, 15), a, b)
        # The parabola misses the top by enough to matter, on one side or the other.
        assert abs(bare - float(REFERENCE["binary"][0]["kappa"])) > 1e-4
        assert bound > float(REFERENCE["binary"][0]["kappa"])


@pytest.mark.parametrize("curve", CURVES)
@pytest.mark.parametrize("t", [Fraction(1, 10), Fraction(3), Fraction(15)])
def test_derivative_constants_bound_finite_differences(curve, t):
    h = Fraction(1, 100)
    with working_digits(14):
        values = np.array([float(curve.m(t + k * h, 14)) for k in range(4)])
    for order in 1, 2, 3:
        allowed = cover.derivative_constant(order) * curve.speed**order * values[0]
        assert abs(np.diff(values, order)[0]) / h**order <= allowed


@pytest.mark.parametrize("case", REFERENCE["se_map"][:2])
def test_enclosures_of_f(case):
    found = hqp.enclose_se_map(case["pi"], case["X"], 16)
    assert (found.upper - found.lower).max() <= 1e-16
    np.testing.assert_allclose(found.lower.astype(float), case["f"], atol=1e-12, rtol=0)


def test_enclosure_of_a_singular_matrix():
    found = hqp.enclose_se_map("5,3,2", np.diag([1, 1, 0]), 25)
    assert found.lower[0, 0] <= pair_weight("1/2", "3/10", 2) <= found.upper[0, 0]
    assert not found.upper[2].any()


def test_a_callers_precision_is_neither_used_nor_changed():
    from flint import ctx

    with mpmath.workdps(5), ctx.workprec(10):
        found = (
            hqp.kappa_binary("1/2", digits=20, certify=True),
            hqp.kappa_binary(0.5, method="hermite"),
        )
        assert (mpmath.mp.dps, ctx.prec) == (5, 10)
    for each in found:
        assert abs(rational(each.kappa) - Fraction(REFERENCE["binary"][0]["kappa"])) < 1e-15
