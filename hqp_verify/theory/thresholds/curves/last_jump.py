"""Proves where a noisy curve last jumps, whatever the number of its dips (proofs/limits.md)."""

import math
from decimal import ROUND_CEILING
from fractions import Fraction

from hqp_verify.errors import AccuracyError
from hqp_verify.model.numbers import rounded, significant
from hqp_verify.theory.proving.certificates import Proof
from hqp_verify.theory.proving.supremum import decimal_text, height_at, prove_supremum
from hqp_verify.theory.thresholds.curves import search
from hqp_verify.trusted.balls import ends, working_digits
from hqp_verify.trusted.cover import turning_bound
from hqp_verify.trusted.curves import NoisyCurve
from hqp_verify.trusted.obligations import T_RANGE, Memo, values
from hqp_verify.trusted.sums import SumCurve

# The scan's step in x, the working digits away from the peak, and the most cells past the cover.
_STEP, _ROUGH, _MOST_BEYOND = Fraction(102, 100), 8, 200
# The cover ends where the curve has climbed back to this share of its peak.
_NEARLY = Fraction(998, 1000)


def prove_last_jump(curve: NoisyCurve, digits: int, memo: Memo) -> Proof:
    """Raises AccuracyError if the curve has no jump, or a later one cannot be ruled out."""
    t = _first_peak(curve, digits, memo)
    x = Fraction(math.sqrt(t))
    # One step of Heron's method doubles the digits of the root.
    x = (x + t / x) / 2
    valley = _valley(curve, x, memo)
    end, dip = valley[-1], min(valley, key=lambda y: _height(curve, y, memo))
    # The cover costs more than the cells beyond it, which are the likelier to fail.
    beyond = _beyond(curve, end, height_at(curve, x, _ROUGH, memo)[0], memo)
    proof = prove_supremum(curve, x, digits, memo, end)
    lowest = significant(_height(curve, dip, memo) * (1 + Fraction(1, 10**7)), 6, ROUND_CEILING)
    return proof | {
        "dip": [decimal_text(dip), lowest],
        "beyond": [*map(decimal_text, beyond)],
        "digits": _ROUGH,
    }


def _height(curve: NoisyCurve, x: Fraction, memo: Memo) -> Fraction:
    return height_at(curve, x, _ROUGH, memo)[1]


def _turning(curve: NoisyCurve, a: Fraction, b: Fraction | None, memo: Memo) -> Fraction | float:
    """The greatest height at which the curve can turn between x = a and x = b."""
    with working_digits(_ROUGH):
        m = values(curve.plain, _ROUGH, memo)
        bound = turning_bound(curve.plain, m, a * a, b and b * b)
        return ends(bound)[1] if bound.is_finite() else math.inf


def _next(x: Fraction) -> Fraction:
    if (following := Fraction(rounded(x * _STEP, 4))) ** 2 > T_RANGE[1]:
        raise AccuracyError("the curve does not turn")
    return following


def _first_peak(curve: NoisyCurve, digits: int, memo: Memo) -> Fraction:
    """The t at which the curve first turns. Noise only moves that up from the noiseless peak."""
    plain = curve.plain
    assert not isinstance(plain, SumCurve)
    x = Fraction(rounded(math.sqrt(search.rough_peak(plain)), 4))
    while _height(curve, _next(x), memo) > (here := _height(curve, x, memo)):
        if _turning(curve, x, x, memo) < here / 2:
            raise AccuracyError("the curve does not turn")
        x = _next(x)

    def height(t: Fraction, places: int) -> Fraction:
        return search.trapezoid_height(plain)(t, places) + plain.speed * curve.noise * t

    return search.refined(height, x * x, digits + 6, 21).t


def _valley(curve: NoisyCurve, peak: Fraction, memo: Memo) -> list[Fraction]:
    """Points past the peak and below it, as far as is needed to rule out another jump."""
    top, points = _height(curve, peak, memo), [_next(peak)]
    while _turning(curve, points[-1], points[-1], memo) > top / 2:
        x, y = points[-1], _next(points[-1])
        if _height(curve, y, memo) > max(_NEARLY * top, _height(curve, x, memo)):
            for _ in range(4):
                middle = (x + y) / 2
                x, y = (middle, y) if _height(curve, middle, memo) < _NEARLY * top else (x, middle)
            return [*points, x]
        points.append(y)
    return points


def _beyond(curve: NoisyCurve, end: Fraction, top: Fraction, memo: Memo) -> list[Fraction]:
    """Cut the axis past the cover into cells on which the curve cannot turn as high as `top`."""
    points = [end]
    while _turning(curve, x := points[-1], None, memo) > top:
        # On a cell, the bound grows more slowly than the fourth power of its far end.
        room = float(top / Fraction(_turning(curve, x, x, memo)))
        points.append(Fraction(rounded(x * Fraction(min(room**0.24, 1.3)), 7)))
        if room < 1.001 or len(points) > _MOST_BEYOND:
            raise AccuracyError("a later jump cannot be ruled out so near the critical noise")
    return points
