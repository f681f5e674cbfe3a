"""Where SE ends on one curve, and where it last jumps, at a point and over a box.

The arguments are in proofs/limits.md.
"""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from flint import arb

from hqp_verify.trusted import cover
from hqp_verify.trusted.balls import ball, working_digits
from hqp_verify.trusted.curves import NoisyCurve, PairCurve, SymmetricCurve
from hqp_verify.trusted.intervals import Span, Undefined
from hqp_verify.trusted.obligations import Memo, Supremum, cost_at, require, values
from hqp_verify.trusted.sums import SumCurve


class Case(NamedTuple):
    """A corner of a box. The shares of a sum need not add up to 1 there."""

    curve: NoisyCurve
    kappa: Fraction


def error_at(curve: NoisyCurve, name: str, t: Fraction, digits: int, memo: Memo) -> arb:
    """Enclose the "mse" or the "value_mse" at t. They differ only for a sum."""
    m = values(curve.plain, digits, memo)(t)
    if isinstance(curve.plain, SumCurve) and name == "mse":
        return curve.plain.label_error(t, digits)
    return curve.plain.trace * m


def error_of_guessing(curve: NoisyCurve, name: str) -> Fraction:
    if not isinstance(plain := curve.plain, SumCurve):
        return plain.trace * plain.at_zero()
    pairs = itertools.combinations(plain.atoms, 2)
    terms = (p * q * (2 if name == "mse" else (u - v) ** 2) for (u, p), (v, q) in pairs)
    return sum(terms, Fraction(0)) / (sum(p for _, p in plain.atoms) or 1)


@dataclass(frozen=True)
class Limit:
    """The two bounds on each error: the lower holds for κ ≤ top.lower, the upper for κ > top.upper.

    SE then stops before the witness of `top`, or runs past the end of its cover.
    """

    curve: NoisyCurve
    top: Supremum
    errors: dict[str, list[Fraction]]
    digits: int

    def costs(self) -> Iterator[float]:
        yield from self.top.costs()
        for x in self.top.x, self.top.end or 0:
            yield (2 * len(self.errors) - 1) * cost_at(self.curve, Fraction(x) ** 2, self.digits)

    def verify(self, memo: Memo) -> Iterator[None]:
        x, end = self.top.x, self.top.end
        for name, (low, high) in self.errors.items():
            with working_digits(self.digits):
                if low > 0:
                    least = error_at(self.curve, name, x**2, self.digits, memo)
                    require(least >= ball(low), f"the lower bound on {name} is not proved")
                if high < error_of_guessing(self.curve, name):
                    most = error_at(self.curve, name, end**2, self.digits, memo) if end else arb(0)
                    require(most <= ball(high), f"the upper bound on {name} is not proved")
        yield from self.top.verify(memo)


@dataclass(frozen=True)
class LastJump:
    """The curve is at most `dip` at x = `dip_x`, and no jump lies above top.upper.

    The cover of `top` shows that up to its end, which is the first point of `beyond`. On the cells
    from each of those points, the last without an end, the curve can turn only below that bound.
    """

    curve: NoisyCurve
    top: Supremum
    dip_x: Fraction
    dip: Fraction
    beyond: Sequence[Fraction]
    digits: int

    def costs(self) -> Iterator[float]:
        yield from self.top.costs()
        yield from (cost_at(self.curve, x**2, self.digits) for x in (self.dip_x, *self.beyond))

    def verify(self, memo: Memo) -> Iterator[None]:
        with working_digits(self.digits):
            height = ball(self.dip_x**2) * values(self.curve, self.digits, memo)(self.dip_x**2)
            require(height <= ball(self.dip), "the curve does not dip so far")
            m = values(self.curve.plain, self.digits, memo)
            for a, b in itertools.pairwise([*(x**2 for x in self.beyond), None]):
                turn = cover.turning_bound(self.curve.plain, m, a or Fraction(0), b)
                require(turn <= ball(self.top.upper), "a later jump is not ruled out")
        yield from self.top.verify(memo)


def _ratios(curve: NoisyCurve, own: NoisyCurve) -> list[Fraction]:
    """Each share and the noise, over a knot's `own`. There are none if the two are not alike."""
    if bool(curve.noise) != bool(own.noise):
        return []
    of_noise = [curve.noise / own.noise] if own.noise else []
    match curve.plain, own.plain:
        case PairCurve(p, q), PairCurve(own_p, own_q):
            return [p / own_p, q / own_q, *of_noise]
        case SymmetricCurve(d), SymmetricCurve(own_d) if d == own_d:
            return [Fraction(1), *of_noise]
        case SumCurve(atoms), SumCurve(others) if dict(atoms).keys() == dict(others).keys():
            return [*(p / dict(others)[value] for value, p in atoms), *of_noise]
    return []


def error_between(knots: Iterable[object], low: Case, high: Case, name: str) -> Span:
    """Enclose an error that is least in one case and greatest in another."""
    least = Fraction(0) if low.kappa else error_of_guessing(low.curve, name)
    most = error_of_guessing(high.curve, name)
    for knot in (each for each in knots if isinstance(each, Limit) and name in each.errors):
        below, above = _ratios(low.curve, knot.curve), _ratios(high.curve, knot.curve)
        if below and low.kappa <= min(below) * knot.top.lower:
            least = max(least, min(below) * knot.errors[name][0])
        if above and high.kappa > max(above) * knot.top.upper:
            most = min(most, max(above) * knot.errors[name][1])
    return Span(least, most)


def jump_between(knots: Iterable[object], low: NoisyCurve, high: NoisyCurve) -> Span:
    """Enclose the last jump of every curve that lies between two, and show that each has one."""
    lows, highs = [], []
    for under, over in itertools.product([k for k in knots if isinstance(k, LastJump)], repeat=2):
        below, above = _ratios(low, under.curve), _ratios(high, over.curve)
        dips_later = below and above and under.top.x**2 < over.dip_x**2
        if dips_later and max(above) * over.dip < min(below) * under.top.lower:
            lows.append(min(below) * under.top.lower)
            highs.append(max(above) * over.top.upper)
    if not lows:
        raise Undefined("a noise at which nothing jumps")
    return Span(max(lows), min(highs))
