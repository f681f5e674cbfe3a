"""Enclosures of the curves t·m(t), t = x², whose suprema are the one-variable thresholds.

Every m here is a multiple of E[η₂] under category 1, at the signal-to-noise ratio
`speed`·t. So m decreases, and m(t) ≤ `scale`·exp(−`speed`·t/4) (proofs/cover.md).
"""

import math
from dataclasses import dataclass
from fractions import Fraction

from flint import arb, arb_poly

from hqp_verify.trusted.balls import aliasing, ball, gaussian_tails, node_count, up_to, within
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
        """A ball of radius about m(0)/10^digits."""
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


@dataclass(frozen=True)
class NoisyCurve:
    """m + speed·Δ, which also decreases and bounds its own derivatives (proofs/noise.md).

    It does not decay, so no tail rule bounds it.
    """

    plain: Curve
    noise: Fraction

    @property
    def speed(self) -> Fraction:
        return self.plain.speed

    def at_zero(self) -> Fraction:
        return self.plain.at_zero() + self.speed * self.noise

    def scale(self) -> arb:
        return arb.pos_inf()

    def m(self, t: Fraction, digits: float) -> arb:
        return self.plain.m(t, digits) + ball(self.speed * self.noise)

    def cost(self, t: Fraction, digits: float) -> float:
        return self.plain.cost(t, digits)


AnyCurve = Curve | NoisyCurve


@dataclass(frozen=True)
class Grid:
    """Nodes k·step for first ≤ k ≤ last, and Gaussian kernels of `reach` steps on either side.

    The bounds below hold for every grid; a poor one only gives a wide ball.
    """

    step: float
    first: int
    last: int
    reach: int

    @classmethod
    def for_accuracy(cls, d: int, t: Fraction, digits: float) -> "Grid":
        depth, x = digits * LOG_10 + 4, math.sqrt(t)
        step = 3 * math.pi / (depth + 6 + 1.125 / t)
        low = t - x * math.sqrt(2 * depth) - math.log(depth)
        high = t + (depth + math.log(d)) / 2
        first = math.floor(low / step)
        reach = node_count(x * math.sqrt(2 * (depth + math.log(d))), step)
        return cls(step, first, first + node_count(high - low, step) + 1, reach)


def error_probability(d: int, t: Fraction, grid: Grid) -> arb:
    """(d − 1)·m(t) = ∫ F′(y − t)(1 − F(y)^(d−1)) dy (proofs/symmetric.md)."""
    h, variance, strip = ball(grid.step), ball(t), arb(3) / 2
    shift = round(t / grid.step)
    # e^(−u) on the nodes that either convolution reads.
    nodes = range(grid.first - shift - grid.reach, grid.last + grid.reach + 1)
    rates = [(-k * h).exp() for k in nodes]
    cap = ball(40 + 4 * math.pi / grid.step + math.log(d))
    gumbel_density, gumbel_survival = _gumbel(rates[: len(nodes) - shift], rates[shift:], cap)

    # Errors of the inner rule: absolute for F′, relative for 1 − F.
    inner = (strip**2 / (2 * variance)).exp() * aliasing(strip, h)
    density, density_cut = _smooth(gumbel_density, variance, h, grid.reach, shift * h - variance)
    density_error = within(inner / (arb.const_e() * strip.cos())) + density_cut
    survival, survival_cut = _smooth(gumbel_survival, variance, h, grid.reach, arb(0))
    survival_ratio = 1 + within(4 * inner)

    total = arb(0)
    for F_prime, S in zip(density, survival, strict=True):
        total += (F_prime + density_error) * _any_exceeds((S + survival_cut) / survival_ratio, d)
    tails = _left_tail(grid.first * h - variance, variance)
    tails += _right_tail(grid.last * h, variance, d)
    return h * total + up_to(tails) + within(2 / strip.cos() * aliasing(strip, h))


def _gumbel(left: list[arb], right: list[arb], cap: arb) -> tuple[list[arb], list[arb]]:
    """The density at the `left` rates w = e^(−u), and the survival at the `right` ones.

    Past `cap` ≥ 1 they are enclosed, not computed, as their exponents would slow the products down.
    """
    tiny = up_to(cap * (-cap).exp())
    density = [tiny if w > cap else w * (-w).exp() for w in left]
    return density, [1 - tiny if w > cap else -(-w).expm1() for w in right]


def _smooth(values: list[arb], t: arb, h: arb, reach: int, offset: arb) -> tuple[list[arb], arb]:
    """Convolve values in [0, 1] with the density of N(0, t), at the nodes plus `offset`.

    Also returns a ball for the terms that the finite kernel leaves out.
    """
    scale = h / (2 * arb.pi() * t).sqrt()
    rate = -1 / (2 * t)
    kernel = [
        scale * (rate * u * u).exp() for u in (j * h + offset for j in range(-reach, reach + 1))
    ]
    product = arb_poly(values) * arb_poly(kernel)
    covered = reach * h - abs(offset)
    if not covered > 0:
        raise ArithmeticError("the kernel does not cover its own centre")
    cut = up_to(gaussian_tails(covered / t.sqrt()))
    return [product[k] for k in range(2 * reach, len(values))], cut


def _any_exceeds(S: arb, d: int) -> arb:
    """1 − (1 − S)^(d−1), which increases with S on [0, 1]."""
    if S < 0.5:
        return -((d - 1) * (-S).log1p()).expm1()
    F = 1 - S
    if not abs(F) < 1:
        return up_to(arb(1))
    return 1 - (F ** (d - 1) if F > 0 else up_to(F.abs_upper() ** (d - 1)))


def _left_tail(y: arb, t: arb) -> arb:
    """Bounds h·Σ F′ over the nodes left of y, by the best of some Chernoff bounds."""
    best = arb.pos_inf()
    for rate in (ball(1.2**k / 2) for k in range(32)):
        peak = ((1 + rate) / arb.const_e()) ** (1 + rate)
        bound = peak * (rate * y + rate**2 * t / 2).exp() / rate
        best = bound if bound < best else best
    return best


def _right_tail(y: arb, t: arb, d: int) -> arb:
    """Bounds h·Σ F′(y − t)(1 − F(y)^(d−1)) over the nodes right of y."""
    return (d - 1) * (2 * t - 2 * y).exp() / 2
