"""The global maximum of a curve t·m(t) with m decreasing, to any number of digits."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache, partial

import mpmath
import numpy as np

from hqp_verify.errors import AccuracyError
from hqp_verify.model.numbers import rounded
from hqp_verify.runtime.progress import track
from hqp_verify.trusted.balls import ends, working_digits
from hqp_verify.trusted.cover import tail_bound
from hqp_verify.trusted.curves import Curve, PairCurve

# The curve at t, to about this many digits.
Height = Callable[[Fraction, int], Fraction]
SCAN_RATIO = 1.08


@dataclass(frozen=True)
class FoundPeak:
    """A maximum found at a working precision of `digits`, which fixes `x_digits` digits of x."""

    kappa: Fraction
    error: Fraction
    t: Fraction
    digits: int

    @property
    def x_digits(self) -> int:
        return 2 * self.digits // 3 - 2

    @property
    def x(self) -> Fraction:
        scale = 10**self.digits * math.ceil(1 / self.t)
        return Fraction(math.isqrt(int(self.t * scale**2)), scale)


def trapezoid_height(curve: Curve) -> Height:
    """Make a function for the curve's height, from the centres of its certified balls."""
    return partial(_centre, curve)


@lru_cache(maxsize=4096)
def _centre(curve: Curve, t: Fraction, digits: int) -> Fraction:
    """The curve's height at t. It is cached, as a table and a figure often search one curve."""
    with working_digits(digits):
        low, high = ends(curve.m(t, digits))
    if high - low > curve.at_zero() / 10 ** (digits - 1):
        raise AccuracyError(f"the curve at x = {math.sqrt(t):.4f} lacks {digits} digits")
    return t * (low + high) / 2


def _only_peak(curve: PairCurve) -> Fraction:
    """Find the t at which a pair's curve peaks, to about 14 digits, from the slope of log c."""
    u, odds = np.arange(-400, 401) / 5, math.log(curve.pi_r / curve.pi_s) / 2
    prior = -np.logaddexp(u + odds, -u - odds)

    def slope(t: float) -> float:
        weights = np.exp(prior - 2 * u * u / t)
        return float(1 / (2 * t) - 1 / 8 + 2 * (weights @ (u * u)) / weights.sum() / t**2)

    bracket = 4.0, 12 + 6 * abs(odds)
    return Fraction(mpmath.fp.findroot(slope, bracket, solver="anderson", tol=1e-16, verify=False))


def candidates(curve: Curve) -> list[Fraction]:
    """Every local maximum of a scan that monotonicity cannot rule out, to about six digits.

    Left of the scan the curve is below t·m(0), right of it below the pair bound, and between
    neighbouring points it can rise by at most their ratio.
    """
    if isinstance(curve, PairCurve):
        return [_only_peak(curve)]
    height = trapezoid_height(curve)
    best = max(float(height(t / curve.speed, 4)) for t in (3, 12, 48))
    t = best / curve.at_zero() / SCAN_RATIO
    scan: list[tuple[float, float]] = []
    while len(scan) < 3 or float(tail_bound(curve, Fraction(scan[-1][0])).upper()) > best:
        value = float(height(Fraction(t), 4))
        scan.append((t, value))
        best = max(best, value)
        t *= max(SCAN_RATIO, min(best / value, 2) / SCAN_RATIO)
    return [
        _climb(height, Fraction(t), 9)[0]
        for (_, before), (t, value), (_, after) in zip(scan, scan[1:], scan[2:], strict=False)
        if value >= max(before, after) and value * SCAN_RATIO >= best
    ]


def rough_peak(curve: Curve) -> Fraction:
    """The t of the highest candidate."""
    return max(candidates(curve), key=lambda t: _centre(curve, t, 8))


def highest_peak(curve: Curve, height: Height, digits: int, first_digits: int) -> FoundPeak:
    """The highest of the candidates, once each is refined."""
    starts = candidates(curve)
    peaks = [
        refined(height, t, digits, first_digits)
        for t in track(starts, "Refining the maximum", len(starts))
    ]
    if not peaks:
        raise AccuracyError("the scan of the curve found no maximum")
    return max(peaks, key=lambda peak: peak.kappa)


def refined(height: Height, t: Fraction, digits: int, first_digits: int) -> FoundPeak:
    """The maximum near t, with the precision doubling from about `first_digits`."""
    ladder = [digits]
    while ladder[0] > first_digits:
        ladder.insert(0, ladder[0] // 2 + 2)
    for level in ladder:
        t, predicted = _climb(height, t, level)
    # A finer rule at the new point tests the quadrature and the last step together.
    kappa = height(t, digits + 2)
    return FoundPeak(kappa, abs(kappa - predicted) + kappa / 10**digits, t, digits)


def _climb(height: Height, t: Fraction, digits: int) -> tuple[Fraction, Fraction]:
    """Newton's method on central differences: t to 2/3 of `digits`, and the top to all."""
    h = Fraction(10 ** (-digits / 3))
    for _ in range(12):
        left, middle, right = (height(t + k * h, digits) for k in (-1, 0, 1))
        bend = 2 * middle - left - right
        if bend <= 0:
            break
        step = h * (right - left) / (2 * bend)
        t = Fraction(rounded(t + step, digits + 2))
        if abs(step) <= h:
            return t, middle + (right - left) ** 2 / (8 * bend)
    raise AccuracyError(f"the search for the maximum did not settle near x = {math.sqrt(t):.4f}")
