"""The chance of a wrong label among d equal categories, enclosed (proofs/symmetric.md)."""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache

from flint import arb, fmpz, fmpz_poly

from hqp_verify.trusted.balls import (
    aliasing,
    ball,
    gaussian_tails,
    node_count,
    up_to,
    within,
    working_digits,
)

_RATES = [1.2**k / 2 for k in range(-12, 32)]


@dataclass(frozen=True)
class Grid:
    """Nodes k·step for first ≤ k ≤ last, and Gaussian kernels of `reach` steps on either side.

    The convolutions are in whole multiples of 10^−places. The bounds below hold for every grid;
    a poor one only gives a wide ball.
    """

    step: float
    first: int
    last: int
    reach: int
    places: int

    @classmethod
    def for_accuracy(cls, d: int, t: Fraction, digits: float) -> "Grid":
        depth, x = digits * math.log(10) + 4, math.sqrt(t)
        # These two take few values, so that many grids share their Gumbel terms.
        places = 4 * math.ceil((digits + math.log10(d) + 5) / 4)
        step = 3 * math.pi / math.ceil(depth + 6 + 1.125 / t)
        low = t - x * math.sqrt(2 * depth) - math.log(depth)
        high = t + (depth + math.log(d)) / 2
        first = math.floor(low / step)
        last = first + node_count(high - low, step) + 1
        reach = node_count(x * math.sqrt(2 * (depth + math.log(d))), step)
        return cls(step, first, last, reach, places)


def error_probability(d: int, t: Fraction, grid: Grid) -> arb:
    """(d − 1)·m(t) = ∫ F′(y − t)(1 − F(y)^(d−1)) dy."""
    with working_digits(grid.places):
        h, variance, strip = ball(grid.step), ball(t), arb(3) / 2
        shift = round(t / grid.step)
        nodes = range(grid.first - shift - grid.reach, grid.last + grid.reach + 1)
        terms = [_gumbel(grid.step, k, grid.places) for k in nodes]
        densities, survivals = zip(*terms, strict=True)

        # Errors of the inner rule: absolute for F′, relative for 1 − F.
        inner = (strip**2 / (2 * variance)).exp() * aliasing(strip, h)
        offset, unit = shift * h - variance, arb(10) ** (-2 * grid.places)
        density, density_error = _smooth(densities[: len(nodes) - shift], variance, grid, offset)
        density_error += within(inner / (arb.const_e() * strip.cos()))
        survival, survival_error = _smooth(survivals[shift:], variance, grid, arb(0))
        ratio = 1 + within(4 * inner)

        total, top, fall = arb(0), 1 - survival_error / ratio, unit / ratio
        one, rivals = arb(1), arb(d - 1)
        for F_prime, S in zip(density, survival, strict=True):
            total += (unit * F_prime + density_error) * (one - (top - fall * S) ** rivals)
        tails = _left_tail(grid.first * h - variance, variance)
        tails += _right_tail(grid.last * h, variance, d)
        return h * total + up_to(tails) + within(2 / strip.cos() * aliasing(strip, h))


@lru_cache(maxsize=1 << 16)
def _gumbel(step: float, k: int, places: int) -> tuple[fmpz, fmpz]:
    """The density and the survival at k·step, times 10^places, each to within 2."""
    rate = (-k * arb(step)).exp()
    law, scale = (-rate).exp(), 10**places
    return _whole(scale * rate * law), _whole(scale * (1 - law))


def _whole(value: arb) -> fmpz:
    if not value.rad() < 1:
        raise ArithmeticError("a Gumbel term is too wide to round")
    return value.mid().floor().unique_fmpz()


def _smooth(values: tuple[fmpz, ...], t: arb, grid: Grid, offset: arb) -> tuple[list[fmpz], arb]:
    """Convolve Gumbel terms with the density of N(0, t), at the nodes plus `offset`.

    The sums are exact, in units of 10^(−2·places). The ball is to be added to each: it holds what
    rounding and the ends of the kernel leave out.
    """
    h, reach, scale = ball(grid.step), grid.reach, 10**grid.places
    covered, u = reach * h - abs(offset), offset - reach * h
    if not covered > 0:
        raise ArithmeticError("the kernel does not cover its own centre")
    # Each weight follows from the one before by a product.
    weight = scale * h / (2 * arb.pi() * t).sqrt() * (-u * u / (2 * t)).exp()
    ratio, squeeze = (-(2 * u + h) * h / (2 * t)).exp(), (-h * h / t).exp()
    kernel, mass = [], arb(0)
    for _ in range(2 * reach + 1):
        kernel.append(weight.lower().floor().unique_fmpz())
        mass, weight, ratio = mass + weight, weight * ratio, ratio * squeeze
    rounded = fmpz_poly(kernel)
    product = fmpz_poly(list(values)) * rounded
    dropped = up_to((mass - rounded(1)) / scale + gaussian_tails(covered / t.sqrt()))
    error = dropped + within(arb(2 * sum(map(abs, kernel))) / scale**2)
    return [product[k] for k in range(2 * reach, len(values))], error


def _left_tail(y: arb, t: arb) -> arb:
    """Bounds h·Σ F′ over the nodes left of y. Any rate gives a bound, so floats may choose it."""
    start, variance = float(y), float(t)

    def exponent(rate: float) -> float:
        peak = (1 + rate) * (math.log1p(rate) - 1)
        return peak + rate * start + rate**2 * variance / 2 - math.log(rate)

    rate = ball(min(_RATES, key=exponent))
    peak = ((1 + rate) / arb.const_e()) ** (1 + rate)
    return peak * (rate * y + rate**2 * t / 2).exp() / rate


def _right_tail(y: arb, t: arb, d: int) -> arb:
    """Bounds h·Σ F′(y − t)(1 − F(y)^(d−1)) over the nodes right of y."""
    return (d - 1) * (2 * t - 2 * y).exp() / 2
