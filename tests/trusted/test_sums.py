"""The enclosures and the certificates of one sum."""

import json
from fractions import Fraction

import pytest

import hqp_verify as hqp
from hqp_verify.trusted import cover, sums
from hqp_verify.trusted.balls import ball, ends, working_digits
from hqp_verify.trusted.sums import SumCurve

from support import FORMATS, rational
from wider import height

CASES = [([49, 42, 9], [0, 1, 2]), ([1, 10, 10], [40, 0, 1]), ([1] * 6, [0, 1, 2, 4, 5, 6])]


def curve_of(counts, values):
    atoms = ((Fraction(v), Fraction(c, sum(counts))) for c, v in zip(counts, values, strict=True))
    return SumCurve(tuple(sorted(atoms)))


def enclosure(curve, t, digits):
    with working_digits(digits):
        return ends(ball(t) * curve.m(t, digits))


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("t", ["1/20", "5"])
def test_the_balls_are_narrow_and_hold_the_truth(case, t):
    truth = rational(height(*case, Fraction(t)))
    for digits in 1, 4, 15:
        low, high = enclosure(curve_of(*case), Fraction(t), digits)
        assert low <= truth <= high < low + Fraction(1, 10**digits)


@pytest.mark.parametrize("depth", [1, 2, 4])
def test_each_error_term_is_needed_on_a_coarse_grid(depth, monkeypatch):
    """The bounds hold for any grid, and here the grid's own error is far above rounding."""
    curve, t = curve_of([1, 1, 1], [0, 1, 5]), Fraction(4)
    fine = enclosure(curve, t, 15)
    monkeypatch.setattr(SumCurve, "_depth", lambda self, digits: depth)
    low, high = enclosure(curve, t, 15)
    assert low <= fine[0] and fine[1] <= high
    monkeypatch.setattr(sums, "within", lambda bound: 0 * bound)
    monkeypatch.setattr(sums, "up_to", lambda bound: 0 * bound)
    low, high = enclosure(curve, t, 15)
    assert high < fine[0] or fine[1] < low


@pytest.mark.parametrize("case", CASES)
def test_the_tail_and_the_third_derivative_are_bounded(case):
    curve = curve_of(*case)
    for t in (Fraction(3) ** k / 100 for k in range(9)):
        h = t / 100
        c = [enclosure(curve, t + k * h, 14)[0] for k in range(4)]
        assert abs(c[3] - 3 * c[2] + 3 * c[1] - c[0]) / h**3 < sums.THIRD_DERIVATIVE / t**3
        with working_digits(10):
            assert cover.tail_bound(curve, t / 3) > ball(c[0])
    with working_digits(10):
        # The remainder of a parabola through t = 2, 3 and 4, if c‴ were always 2025/2³.
        remainder = cover.interpolation_error(curve, ball(1), Fraction(2), Fraction(4))
    assert float(remainder) == pytest.approx(2025 / 8 / 6 * 2 / 27**0.5)


def test_the_tail_bound_of_one_pair():
    with working_digits(10):
        bounds = [float(curve_of([1, 4], [0, 2]).tail_bound(Fraction(a))) for a in (0, 2, 4)]
    assert bounds == pytest.approx([1.6 / 2.718281828] * 2 + [3.2 / 2.718281828**2])


def test_a_certificate_is_written_and_checked(cli, tmp_path):
    path = tmp_path / "sum.json"
    found = cli("threshold general --pi 49,42,9 --values 0,1,2 --json --certificate", path).json
    low, high = Fraction(found["lower"]), Fraction(found["upper"])
    assert low < Fraction("0.606527773453494742") < high < low + Fraction(1, 10**12)
    assert "sum of the values (0, 1, 2)" in cli("check", path).out
    assert json.loads(path.read_bytes())["version"] == 3


def test_the_lower_of_two_peaks_proves_nothing():
    proof = hqp.kappa_general("1,1,1", values=[0, 1, 10], digits=3, certify=True).certificate
    claim = proof["statement"].replace(proof["upper"], "0.32").replace(proof["lower"], "0.31")
    assert not hqp.check_certificate(proof | {"lower": "0.31", "upper": "0.32", "statement": claim})


@pytest.mark.parametrize("values", [["0", "1", "1"], ["0", "1"], ["0", "1", "1e50"]])
def test_impossible_values_are_refused(values):
    proof = json.loads((FORMATS / "v3" / "certificate-sum.json").read_bytes())
    proof["inputs"]["values"] = values
    with pytest.raises(hqp.InputError):
        hqp.check_certificate(proof)


@pytest.mark.slow
def test_sixty_four_values():
    found = hqp.kappa_general([1] * 64, values=range(64), certify=True)
    assert hqp.check_certificate(found.certificate) and found.upper - found.lower < 1e-12
    t = Fraction(1 / found.thresholds[0].X.item())
    assert float(height([1] * 64, range(64), t, 12)) == pytest.approx(float(found), abs=1e-11)


def test_any_cut_into_clusters_gives_a_true_bound(monkeypatch):
    curve, t = curve_of([1, 1, 1], [0, 1, 2]), Fraction(12)
    truth = enclosure(curve, t, 10)[0]
    monkeypatch.setattr(SumCurve, "_clusters", lambda self, *_: [self.atoms[:1], self.atoms[1:]])
    low, high = enclosure(curve, t, 10)
    assert 0.4 * truth < low < truth < high
