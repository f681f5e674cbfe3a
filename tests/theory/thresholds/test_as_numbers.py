"""Thresholds in comparisons and sums, and balls as inputs."""

import pickle
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from flint import arb

import hqp_verify as hqp


def test_results_compare_and_calculate():
    a, b = hqp.kappa_binary(0.1), hqp.kappa_general("1,1")
    assert a < b and b >= a and 0.2 < a <= Fraction(1, 4) and max(a, b) is b and round(b, 2) == 0.48
    assert a < np.int64(1) and a < mpmath.inf and [*(a < np.array([0.1, 0.9]))] == [False, True]
    assert [a / b, 1 - a, a**2, -a, np.float64(2) * a] == pytest.approx(
        [float(a) / float(b), 1 - float(a), float(a) ** 2, -float(a), 2 * float(a)]
    )
    smooth = hqp.kappa_binary(0.5, noise=1, digits=3)
    for use in lambda: smooth < a, lambda: a / smooth, lambda: 2 * smooth:
        with pytest.raises(hqp.AccuracyError, match="no jump"):
            use()


def test_numpys_functions_take_a_threshold_and_its_numbers():
    a, b = hqp.kappa_binary(0.1), hqp.kappa_general("1,1")
    plain = np.array([float(a), float(b)])
    for function in np.log, np.log2, np.sqrt, np.exp, np.isfinite, np.floor, np.isnan:
        assert function(a) == function(plain[0]) and [*function([a, b])] == [*function(plain)]
    assert np.maximum(a, b) == plain[1] and np.isclose(0.47951, b, atol=1e-4)
    for function in np.log, np.log2, np.log10, np.sqrt, np.exp:
        assert [function(a.kappa), *function([2 * b])] == pytest.approx(function(plain * [1, 2]))
        assert [*function(np.array([a, b], object))] == pytest.approx(function(plain))
    # An array on the left must not bring the comparison down to floats.
    rough = hqp.kappa_binary(0.5, digits=3, certify=True)
    near = float(rough) + float(rough.error) * np.array([-0.1, 0.1])
    assert not ((near < rough) | (near > rough)).any() and not (near[0] < rough or near[1] > rough)
    assert np.isnan(hqp.kappa_binary(0.5, noise=1, digits=3))


def test_a_comparison_must_clear_both_errors():
    half = hqp.kappa_binary(0.5)
    for other in hqp.kappa_sym(2), half.kappa, arb("0.5 +/- 0.1"):
        assert not (half < other or half > other or half <= other or half >= other)
    rough = hqp.kappa_binary(0.5, digits=3, certify=True)
    assert rough <= rough.upper and rough >= rough.lower
    assert not (rough < rough.upper or rough > rough.lower or rough < half or rough > half)


@pytest.mark.parametrize(
    ("function", "given", "options"),
    [
        (hqp.kappa_binary, 0.1, {}),
        (hqp.kappa_matching, "5,3,2", {"digits": 3}),
        (hqp.kappa_bounds, "6,3,1", {"digits": 3}),
        (hqp.kappa_general, "3,1", {"values": [0, 1], "noise": 0.01}),
    ],
)
def test_equal_requests_give_equal_results(function, given, options):
    one, again = function(given, **options), function(given, **options)
    assert one == again == pickle.loads(pickle.dumps(one)) and len({one, again}) == 1
    assert one <= again and one >= again and not one < again


def test_results_differ_by_what_was_asked_and_not_by_its_spelling():
    assert hqp.kappa_binary("1/10") == hqp.kappa_binary(0.1) != hqp.kappa_binary(0.9)


@pytest.mark.parametrize("ball", [arb("0.15"), arb("0.15 +/- 0.05"), mpmath.iv.mpf("0.15")])
def test_no_ball_is_taken_for_its_midpoint(ball):
    with pytest.raises(hqp.InputError, match="extremes"):
        hqp.kappa_binary(ball, certify=True)
    with pytest.raises(hqp.InputError, match="extremes"):
        hqp.kappa_binary(0.5, noise=ball, certify=True)
    with pytest.raises(hqp.InputError, match="extremes"):
        hqp.kappa_bounds([ball, 0.85])
    with pytest.raises(hqp.InputError, match="extremes"):
        hqp.prove("p > 0.15", p=(ball, 1))
    for function in hqp.enclose_se_map, hqp.se_map:
        with pytest.raises(hqp.InputError):
            function([1, 1], [[ball, 0], [0, 1]])


def test_an_exact_ball_is_a_number():
    assert hqp.kappa_binary(arb(0.25), digits=3, certify=True).certificate["inputs"]["p"] == "1/4"
