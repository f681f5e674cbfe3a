"""Enclosures of the curves t·m(t), t = x², whose suprema are the one-variable thresholds.

Every m here is a multiple of E[η₂] under category 1, at the signal-to-noise ratio
`speed`·t. So m decreases, and m(t) ≤ `scale`·exp(−`speed`·t/4) (proofs/cover.md).
"""

import math
from dataclasses import dataclass
from fractions import Fraction

from flint import arb

from hqp_verify.trusted.balls import ball
from hqp_verify.trusted.sums import SumCurve
from hqp_verify.trusted.symmetric import Grid, error_probability
from hqp_verify.trusted.weights import pair_bound, pair_cost, pair_weight

LOG_10 = math.log(10)


@dataclass(frozen=True)
class PairCurve:
    """The curve of κ*_rs, equation (16); of κ*_binary when the proportions sum to 1."""

    pi_r: Fraction
    pi_s: Fraction
    speed = Fraction(1, 2)
    trace = 2  # the MSE is this many times m

    def at_zero(self) -> Fraction:
        return self.pi_r * self.pi_s / (self.pi_r + self.pi_s or 1)

    def scale(self) -> arb:
        return pair_bound(self.pi_r, self.pi_s, Fraction(0))

    def m(self, t: Fraction, digits: float) -> arb:
        """Enclose m(t) in a ball of radius about m(0)/10^digits."""
        if not self.at_zero():
            return arb(0)
        return pair_weight(self.pi_r, self.pi_s, t, self._depth(t, digits))

    def cost(self, t: Fraction, digits: float) -> float:
        """Roughly the microseconds that `m` takes."""
        return pair_cost(t, self._depth(t, digits)) if self.at_zero() else 0

    def _depth(self, t: Fraction, digits: float) -> float:
        # The tails are bounded through the pair bound, which is this much above m(0).
        ratio = self.pi_r / self.pi_s
        excess = abs(math.log(ratio.numerator) - math.log(ratio.denominator)) / 2 - t / 8
        return digits * LOG_10 + max(0.0, excess) + 3


@dataclass(frozen=True)
class SymmetricCurve:
    """The curve of κ*_sym(d), equation (15)."""

    d: int
    speed = Fraction(1)

    @property
    def trace(self) -> int:
        return self.d - 1

    def at_zero(self) -> Fraction:
        return Fraction(1, self.d)

    def scale(self) -> arb:
        return arb(1) / 2

    def m(self, t: Fraction, digits: float) -> arb:
        """A ball of radius about m(0)/10^digits."""
        return error_probability(self.d, t, Grid.for_accuracy(self.d, t, digits)) / (self.d - 1)

    def cost(self, t: Fraction, digits: float) -> float:
        """The microseconds that `m` takes, on the high side."""
        grid = Grid.for_accuracy(self.d, t, digits)
        return (grid.last - grid.first + 2 * grid.reach) * (60 + float(t) / 15)


Curve = PairCurve | SymmetricCurve
AnyPlain = Curve | SumCurve


@dataclass(frozen=True)
class NoisyCurve:
    """m + speed·Δ, which also decreases and bounds its own derivatives (proofs/noise.md)."""

    plain: AnyPlain
    noise: Fraction

    @property
    def speed(self) -> Fraction:
        return self.plain.speed

    def at_zero(self) -> Fraction:
        return self.plain.at_zero() + self.speed * self.noise

    def m(self, t: Fraction, digits: float) -> arb:
        return self.plain.m(t, digits) + ball(self.speed * self.noise)

    def cost(self, t: Fraction, digits: float) -> float:
        return self.plain.cost(t, digits)


AnyCurve = AnyPlain | NoisyCurve


def without_noise(curve: AnyCurve) -> AnyPlain:
    return curve.plain if isinstance(curve, NoisyCurve) else curve
