"""The landmarks of κ(t) = t·(m(t) + δ), on which every fixed point of noisy SE lies.

Here δ = speed·Δ. The curve rises to AMP's threshold, falls to where the good fixed point appears,
and rises again (proofs/noise.md). It is taken to have one such dip at most.
"""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import cache, cached_property

from hqp_verify.errors import AccuracyError
from hqp_verify.model.numbers import exact
from hqp_verify.runtime.progress import track
from hqp_verify.theory.quadrature.precision import Real, context, real
from hqp_verify.theory.thresholds.curves import search
from hqp_verify.trusted.balls import working_digits
from hqp_verify.trusted.cover import tail_bound
from hqp_verify.trusted.curves import Curve, PairCurve

Function = Callable[[Fraction], Fraction]
_MOST_STEPS = 200


class Landscape:
    """Values of t and κ are good to about `digits` digits, less what a shallow dip costs."""

    def __init__(self, curve: Curve, noise: Fraction, digits: int) -> None:
        self.curve, self.digits = curve, digits
        self.delta: Fraction = curve.speed * noise
        # m is known to a share of m(0), and must be told from δ.
        self._working = digits + max(0, math.ceil(math.log10(curve.at_zero() / self.delta)))
        self._height: Callable[[Fraction, int], Fraction] = search.trapezoid_height(curve)

    def kappa(self, t: Fraction) -> Fraction:
        return Fraction(self._noiseless(t, self._working) + self.delta * t)

    @cached_property
    def steepest(self) -> Fraction:
        """The t at which the curve falls fastest, whatever the noise."""

        def bend(t: Fraction) -> Fraction:
            digits = self.digits + 4
            h = t / 10 ** (digits // 4)
            left, middle, right = (self._noiseless(t + k * h, digits) for k in (-1, 0, 1))
            return Fraction((left - 2 * middle + right) / h**2)

        return self._root_beyond(bend, self._noiseless_peak, self.digits // 2)

    @cached_property
    def critical_noise(self) -> Fraction:
        noise: Fraction = (self.delta - self._slope(self.steepest)) / self.curve.speed
        return noise

    @cached_property
    def peak(self) -> Fraction:
        return _root(
            self._slope, self._noiseless_peak * Fraction(99, 100), self.steepest, self.digits
        )

    @cached_property
    def trough(self) -> Fraction:
        return self._root_beyond(self._slope, self.steepest, self.digits // 2 + 2)

    def _poor_point(self, kappa: Fraction) -> Fraction:
        first = kappa / (self.curve.at_zero() + self.delta)
        return _root(lambda t: self.kappa(t) - kappa, first, self.peak, self.digits // 2 + 2)

    def good_point(self, kappa: Fraction) -> Fraction:
        """The fixed point beyond the trough. As m ≥ 0, it is at most κ/δ."""
        return _root(
            lambda t: self.kappa(t) - kappa, self.trough, kappa / self.delta, self._working
        )

    def optimal(self) -> Fraction:
        """The κ with ∫ (κ(t) − κ) dt/t = 0 between the outer fixed points, by Newton's method."""
        mp, top = context(self.digits), self.kappa(self.peak)
        low = high = self.peak
        area, kappa = mp.zero, (top + self.kappa(self.trough)) / 2
        for _ in track(range(40), "Balancing the areas"):
            poor = self._poor_point(kappa)
            good = self.good_point(kappa)
            area += self._integral(poor, low) + self._integral(high, good)
            low, high = poor, good
            balanced = (area + real(self.delta * (high - low), mp)) / mp.log(real(high / low, mp))
            # The area is convex or concave in κ, so a step can overshoot the dip, but only once.
            last, kappa = kappa, min(exact(balanced, "kappa"), (kappa + top) / 2)
            kappa = max(kappa, (last + self.kappa(self.trough)) / 2)
            if abs(kappa - last) <= kappa / 10 ** (self.digits // 2 + 1):
                return kappa
        raise AccuracyError("the areas did not balance")

    def mse(self, t: Fraction) -> Real:
        """tr f at this t, to relative accuracy however small it is."""
        curve, mp = self.curve, context(self._working + 5)
        depth = float(curve.speed * t) / 4
        if isinstance(curve, PairCurve):
            if depth > 20:
                return 2 * _distant_pair(curve.pi_r, curve.pi_s, t, mp)
        elif depth / 3 > self.digits * math.log(10) + math.log(curve.d):
            # A third category changes each weight by a share of about d·exp(−t/12).
            share = Fraction(1, curve.d)
            return curve.d * (curve.d - 1) * _distant_pair(share, share, 2 * t, mp)
        digits = self.digits + math.ceil(depth / math.log(10)) + 2
        return real(curve.trace * self._height(t, digits) / t, mp)

    @cached_property
    def _noiseless_peak(self) -> Fraction:
        return search.rough_peak(self.curve)

    def _noiseless(self, t: Fraction, digits: int) -> Fraction:
        return Fraction(0) if self._vanishes(t, digits) else self._height(t, digits)

    def _vanishes(self, t: Fraction, digits: int) -> bool:
        with working_digits(10):
            return bool(tail_bound(self.curve, t) < float(self.curve.at_zero()) / 10**digits)

    def _slope(self, t: Fraction) -> Fraction:
        digits = 3 * self._working // 2 + 2
        h = t / 10 ** (digits // 3)
        rise = self._noiseless(t + h, digits) - self._noiseless(t - h, digits)
        return Fraction(rise / (2 * h) + self.delta)

    def _root_beyond(self, function: Function, t: Fraction, digits: int) -> Fraction:
        """The next root of a function that is negative at t."""
        for _ in range(100):
            t, before = t * Fraction(5, 4), t
            if function(t) > 0:
                return _root(function, before, t, digits)
        raise AccuracyError("the curve of fixed points does not turn")

    @cached_property
    def _horizon(self) -> Fraction:
        t = Fraction(4, self.curve.speed)
        while not self._vanishes(t, self._working):
            t *= Fraction(9, 8)
        return t

    def _integral(self, start: Fraction, stop: Fraction) -> Real:
        """∫ m dt, by Gauss–Legendre in log t."""
        mp = context(self.digits)
        limits = [mp.log(real(min(t, self._horizon), mp)) for t in (start, stop)]

        def integrand(u: Real) -> Real:
            return real(
                self._noiseless(exact(mp.exp(u), "t"), self._working) / self.curve.at_zero(), mp
            )

        value, error = mp.quad(integrand, limits, method="gauss-legendre", error=True)
        if error > mp.mpf(10) ** (3 - self.digits):
            raise AccuracyError("the integral of the curve did not converge")
        return value * real(self.curve.at_zero(), mp)


def _distant_pair(pi_r: Fraction, pi_s: Fraction, R: Fraction, mp: Real) -> Real:
    """w_rs, with the variable u = g·√R/2, in which a large R makes the integrand no narrower."""
    x, centre = mp.sqrt(real(R, mp)), mp.log(real(pi_s / pi_r, mp)) / 2
    # The trapezoid rule: sech is analytic for |Im u| < π/2, and falls like exp(−|u|).
    depth = mp.dps * math.log(10)
    step, spread = mp.mpf(8) / depth, -2 / x**2
    count = int((depth + abs(centre)) / step)
    terms = (
        mp.exp(spread * (centre + k * step) ** 2) / mp.cosh(k * step) for k in range(-count, count)
    )
    integral = step * mp.fsum(terms) / mp.sqrt(2 * mp.pi)
    return mp.sqrt(real(pi_r * pi_s, mp)) * mp.exp(-real(R, mp) / 8) * integral / x


def _root(function: Function, a: Fraction, b: Fraction, digits: int) -> Fraction:
    """A root between a and b. It is settled when two steps agree, however flat the function is."""
    mp, known, tried = context(digits + 8), cache(function), list[Fraction]()
    bracket = real(a, mp), real(b, mp)
    ends = {exact(point, "t"): end for point, end in zip(bracket, (a, b), strict=True)}
    if known(a) * known(b) > 0:
        raise AccuracyError("a root of the curve of fixed points could not be bracketed")

    def value(point: Real) -> Real:
        near = exact(point, "t")
        t = ends.get(near, near)
        tried.append(t)
        is_settled = len(tried) > 3 and abs(t - tried[-2]) <= t / 10**digits
        return mp.zero if is_settled else real(known(t), mp)

    mp.findroot(value, bracket, "pegasus", mp.mpf("1e-999"), verify=False, maxsteps=_MOST_STEPS)
    if len(tried) >= _MOST_STEPS:
        raise AccuracyError("a root of the curve of fixed points did not settle")
    return tried[-1]
