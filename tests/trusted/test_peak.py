"""The two obligations of format version 2 accept up to their true bounds, and no further."""

from dataclasses import replace
from fractions import Fraction

import pytest

from hqp_verify.trusted.curves import NoisyCurve, PairCurve
from hqp_verify.trusted.obligations import Dip, Peak, Rejected, Supremum

from support import pair_weight

HALF, EPS = Fraction(1, 2), Fraction(1, 10**9)
CURVE = PairCurve(HALF, HALF)


def height(x):
    return x * x * pair_weight(HALF, HALF, x * x, 15)


def holds(obligation):
    try:
        list(obligation.verify({}))
    except Rejected:
        return False
    return True


@pytest.mark.parametrize("points", [("0.5", "2.4", "2.7"), ("2.3", "2.5", "4"), ("1", "2.8", "3")])
def test_three_values_bound_the_peak_by_the_larger_secant(points):
    a, x, b = map(Fraction, points)
    top, ratio = height(x), float((b * b - x * x) / (x * x - a * a))
    upper = Fraction(
        top * max(float(top / height(a)) ** ratio, float(top / height(b)) ** (1 / ratio))
    )
    peak = Peak(CURVE, top - EPS, upper + EPS, a, x, b, 20)
    assert holds(peak) and upper > Fraction("0.479516")
    for change in (
        {"lower": top + EPS},
        {"upper": upper - EPS},
        {"left": -a},
        {"left": x},
        {"right": x},
    ):
        assert not holds(replace(peak, **change))


@pytest.mark.parametrize("points", [(1, 1.5, 2), (3, 4, 5), (3, 2.5, 2)])
def test_points_that_do_not_straddle_the_peak(points):
    assert not holds(Peak(CURVE, Fraction(0), Fraction(100), *map(Fraction, points), 20))


def test_a_dip_lies_past_the_witness_within_the_cover_and_below_the_bound():
    noise, x = Fraction(1, 100), Fraction(6)
    value = height(x) + noise / 2 * x * x
    top = Supremum(NoisyCurve(CURVE, noise), value + EPS, Fraction(1), HALF, 20, [], end=x)
    assert holds(Dip(top, x, 20))
    for change in (
        {"lower": value - EPS},
        {"end": x - EPS},
        {"end": None},
        {"x": x},
        {"x": Fraction(0)},
    ):
        assert not holds(Dip(replace(top, **change), x, 20))
