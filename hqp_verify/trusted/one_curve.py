"""The functions that follow from one curve with noise: errors in the limit, and the last jump.

Each brings its arguments into two corners, which bound it over a box (proofs/limits.md).
"""

from collections.abc import Callable
from fractions import Fraction

from hqp_verify.trusted.curves import AnyPlain, NoisyCurve, PairCurve, SymmetricCurve
from hqp_verify.trusted.intervals import Span, at_least, hull, minus, point, quotient, times
from hqp_verify.trusted.known import (
    Known,
    NotCovered,
    Value,
    categories,
    corners,
    distinct,
    number,
    rarer,
)
from hqp_verify.trusted.limits import Case
from hqp_verify.trusted.sums import SumCurve

_NONE = point(0)


def _variance(noise: Value, sigma: Value) -> Span:
    """Δ, from whichever of the two is given."""
    deviation = at_least(number(sigma), 0, "a negative sigma")
    given = at_least(number(noise), 0, "a negative noise")
    return Span(given.low + 4 * deviation.low**2, given.high + 4 * deviation.high**2)


def _curves(pi: Value, values: Value | None = None) -> tuple[AnyPlain, AnyPlain]:
    """The lowest and the highest curve of a box. A number stands for [p, 1 − p]."""
    if not isinstance(pi, list) or len(pi) == 2:
        share = hull(*(c[0] for c in corners(pi))) if isinstance(pi, list) else number(pi)
        least, most = rarer(share)
        return PairCurve(least, 1 - least), PairCurve(most, 1 - most)
    lows, highs = corners(pi)
    if values is not None:
        atoms = (sorted(zip(distinct(values, len(pi)), c, strict=True)) for c in (lows, highs))
        low, high = (SumCurve(tuple(atom for atom in each if atom[1])) for each in atoms)
        return low, high
    if len({*lows, *highs}) > 1:
        raise NotCovered("a histogram of unequal categories has no one curve")
    return SymmetricCurve(len(pi)), SymmetricCurve(len(pi))


def error(
    name: str,
    known: Known,
    pi: Value,
    kappa: Value,
    noise: Value = _NONE,
    sigma: Value = _NONE,
    values: Value | None = None,
) -> Span:
    """Enclose the "mse", the "value_mse" or the "correlation"."""
    low, high = _curves(pi, values)
    k, delta = at_least(number(kappa), 0, "a negative kappa"), _variance(noise, sigma)
    # Two values are a histogram, whose categories lie at the squared distance 2.
    unit = point(1)
    if values is not None and isinstance(low, PairCurve):
        u, v = distinct(values, 2)
        unit = point((u - v) ** 2 / Fraction(2))
    delta = quotient(delta, unit)
    found = known.of_errors(
        Case(NoisyCurve(low, delta.low), k.high),
        Case(NoisyCurve(high, delta.high), k.low),
        "value_mse" if name == "value_mse" and isinstance(low, SumCurve) else "mse",
    )
    if name == "correlation":
        return minus(point(1), found)
    return times(unit, found) if name == "value_mse" else found


def threshold(
    noiseless: Callable[..., Span],
    known: Known,
    first: Value,
    noise: Value = _NONE,
    sigma: Value = _NONE,
) -> Span:
    """Enclose under noise the threshold that `noiseless` encloses without any."""
    if not (delta := _variance(noise, sigma)).high:
        return noiseless(known, first)
    if noiseless is Known.symmetric:
        high, low = map(SymmetricCurve, categories(first))
        return known.of_jumps(NoisyCurve(low, delta.low), NoisyCurve(high, delta.high))
    return known.of_jumps(*map(NoisyCurve, _curves(first), delta[:2]))
