"""The threshold curves by Gauss–Hermite quadrature: a second route to every digit.

It shares neither arithmetic nor nodes with the default rule.
"""

import math
from fractions import Fraction

import gmpy2

from hqp_verify.model.numbers import exact
from hqp_verify.quadrature import trapezoid
from hqp_verify.quadrature.hermite import line_rule
from hqp_verify.quadrature.precision import Real, context, real
from hqp_verify.thresholds.curves.search import Height
from hqp_verify.trusted.curves import Curve, PairCurve


def hermite_height(curve: Curve) -> Height:
    def height(t: Fraction, digits: int) -> Fraction:
        if isinstance(curve, PairCurve):
            return t * exact(_pair(curve.pi_r, curve.pi_s, t, digits), "m")
        return t * _symmetric(curve.d, t, digits)

    return height


def _pair(pi_r: Fraction, pi_s: Fraction, t: Fraction, digits: int) -> Real:
    """The expectation of equations (14) and (16), without its factor x²."""
    mp = context(digits + 8)
    x, p, q = mp.sqrt(real(t, mp)), real(pi_r, mp), real(pi_s, mp)
    reach = math.sqrt(2 * digits * math.log(10) + 4) + math.sqrt(t) / 2
    total = mp.zero
    for g, weight in line_rule(-reach, reach, trapezoid.step(float(x), 10.0**-digits), digits + 8):
        rise = mp.exp(g * x / 2)
        total += weight * mp.npdf(g) / (p * rise + q / rise)
    return p * q * mp.exp(-x * x / 8) * total


def _symmetric(d: int, t: Fraction, digits: int) -> Fraction:
    """∫ F′(y − t)(1 − F(y)^(d−1)) dy / (d − 1), with a rule in y and a rule in g for F."""
    mp = context(digits + 8)
    x, depth = mp.sqrt(real(t, mp)), digits * math.log(10) + 2
    reach = math.sqrt(2 * (depth + math.log(d)))
    # The Gumbel law is bounded for |Im| < π/2, as a softmax with twice the slope would be.
    inner = line_rule(-reach, reach, trapezoid.step(2 * float(x), math.exp(-depth)), digits + 8)
    rises = [(mp.exp(x * g), weight * mp.npdf(g)) for g, weight in inner if abs(g) < reach]
    low = float(t) - math.sqrt(2 * depth * t) - math.log(depth) / 2
    high = float(t) + (depth + math.log(d)) / 2
    # Smoothing by the Gaussian widens that strip in y. The caller checks with a finer rule.
    outer = line_rule(low, high, 1.25 * math.pi**2 / depth, digits + 8)
    with gmpy2.context(precision=mp.prec):
        # The double sum is most of the work, and MPFR is several times faster than mpmath.
        nodes = [(_mpfr(rise), _mpfr(w)) for rise, w in rises]
        total, shift, cap = gmpy2.mpfr(0), _mpfr(mp.exp(real(t, mp))), gmpy2.mpfr(depth + 10)
        for y, weight in outer:
            if not low <= y <= high:
                continue
            decay = gmpy2.exp(-_mpfr(y))
            density = survival = gmpy2.mpfr(0)
            for rise, w in nodes:
                rate = decay * rise
                if rate > cap:
                    survival += w
                    continue
                survival -= w * gmpy2.expm1(-rate)
                rate *= shift
                if rate < cap:
                    density += w * rate * gmpy2.exp(-rate)
            exceeded = -gmpy2.expm1((d - 1) * gmpy2.log1p(-survival)) if survival < 1 else 1
            total += _mpfr(weight) * density * exceeded
    return Fraction(*map(int, total.as_integer_ratio())) / (d - 1)


def _mpfr(number: Real) -> Real:
    sign, mantissa, exponent, _ = number._mpf_
    return gmpy2.mpfr(-mantissa if sign else mantissa) * gmpy2.exp2(exponent)
