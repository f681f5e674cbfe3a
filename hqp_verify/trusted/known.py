"""What a few certified thresholds show of the others, over a box (proofs/statements.md)."""

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from typing import Any, TypeVar

from hqp_verify.errors import InputError
from hqp_verify.trusted import ratios
from hqp_verify.trusted.bounds import Bounds
from hqp_verify.trusted.curves import NoisyCurve, PairCurve, SymmetricCurve
from hqp_verify.trusted.intervals import (
    Span,
    Undefined,
    at_least,
    common,
    hull,
    log,
    minus,
    point,
    quotient,
)
from hqp_verify.trusted.limits import Case, LastJump, Limit, error_between, jump_between
from hqp_verify.trusted.obligations import Bracket, Peak, Supremum
from hqp_verify.trusted.sums import SumCurve

Value = Span | str | list["Value"]
Knot = Limit | LastJump | Supremum | Peak | Bracket
Corner = list[Fraction]
# The share of each category, which is named by its rank or by its value.
Shares = Mapping[Any, Fraction]
AnyKind = TypeVar("AnyKind", PairCurve, SymmetricCurve, SumCurve)
_ZERO, _HALF, _ONE = Fraction(0), Fraction(1, 2), Fraction(1)
# Chords are taken between so many knots of a step.
_MOST_CHORDED = 12


class NotCovered(InputError):
    """A function, or this use of it, has no enclosure in ball arithmetic."""


def number(value: Value) -> Span:
    if not isinstance(value, Span):
        raise InputError("a list or a text stands where a number must")
    return value


def corners(value: Value) -> tuple[Corner, Corner]:
    """The least and the greatest share of each category, if they are in the ratio of a list."""
    if not isinstance(value, list) or len(value) < 2:
        raise InputError("proportions must be a list of at least 2, such as [p, 1 - p]")
    spans = [at_least(number(each), 0, "a negative proportion") for each in value]
    least, most = sum((x.low for x in spans), _ZERO), sum((x.high for x in spans), _ZERO)
    at_least(Span(least, most), 0, "proportions that are all 0", strictly=True)
    lows = [x.low / (most - x.high + x.low) for x in spans]
    return lows, [x.high / (least - x.low + x.high) for x in spans]


def rarer(p: Span) -> tuple[Fraction, Fraction]:
    """The least and the greatest value of min(p, 1 − p)."""
    least, most = min(p.low, 1 - p.high), min(p.high, 1 - p.low, _HALF)
    return at_least(Span(least, most), 0, "a share outside 0 to 1").low, most


def categories(given: Value) -> tuple[int, int]:
    """The fewest and the most categories."""
    d = number(given)
    if not (d.is_whole or (d.low == d.high and d.low.denominator == 1)):
        raise Undefined("a number of categories that is not whole", d.low == d.high)
    return int(at_least(d, 2, "fewer than 2 categories").low), int(d.high)


def distinct(given: Value, count: int) -> list[Fraction]:
    """The values of one sum, which must be fixed numbers, and differ."""
    listed = given if isinstance(given, list) else []
    values = [x.low for x in listed if isinstance(x, Span) and x.low == x.high]
    if not len(set(values)) == len(listed) == count:
        raise NotCovered("these values have no enclosure")
    return values


def _entropy(weights: Corner) -> Span:
    """Σ w·log(Σw / w), which rises with each weight."""
    terms = [(w, log(point(sum(weights) / w))) for w in weights if w]
    return hull(*(sum((w * logs[end] for w, logs in terms), _ZERO) for end in (0, 1)))


def binary_entropy(p: Span) -> Span:
    least, most = map(_entropy_of_a_share, rarer(p))
    return Span(least.low, most.high)


@lru_cache(maxsize=1024)
def _entropy_of_a_share(p: Fraction) -> Span:
    return _entropy([p, 1 - p])


def entropy(pi: Value) -> Span:
    lows, highs = corners(pi)
    return Span(_entropy(lows).low, _entropy(highs).high)


def gamma_low(pi: Value) -> Span:
    occurring = (max(2, sum(map(bool, corner))) for corner in corners(pi))
    return quotient(entropy(pi), hull(*(d - _ONE for d in occurring)))


def gamma_optimal(pi: Value) -> Span:
    lows, highs = corners(pi)
    return Span(_gamma_optimal(lows).low, _gamma_optimal(highs).high)


def _gamma_optimal(shares: Corner) -> Span:
    falling = sorted(shares, reverse=True)
    lost = [(Fraction(2, k), _entropy(falling[: k + 1])) for k in range(1, len(shares))]
    return Span(max(c * x.low for c, x in lost), max(c * x.high for c, x in lost))


def binary_ratio(p: Span) -> Span:
    """κ*_binary(p)/(pq·log(1/pq)), with q = 1 − p."""
    return ratios.binary(at_least(point(rarer(p)[1]), 0, "a share of 0", strictly=True).high)


def _log_odds(p: Fraction) -> Span:
    return log(point(p / (1 - p)))


@lru_cache(maxsize=1024)
def _chord(*knots: tuple[PairCurve, Fraction, Fraction]) -> tuple[Span, Span, Span]:
    """The log-odds of two knots, and the slope of g between them."""
    a, b = (_log_odds(curve.pi_r) for curve, _, _ in knots)
    g_a, g_b = (log(Span(low / curve.pi_s, high / curve.pi_s)) for curve, low, high in knots)
    return a, b, quotient(minus(g_b, g_a), minus(b, a))


@dataclass
class Known:
    """The thresholds, given those that are certified in `knots`.

    The methods named `of_…` alone read the knots. The others bring arguments into their form.
    """

    knots: list[Knot]

    def binary(self, p: Value) -> Span:
        return self.of_two(*rarer(number(p)))

    def symmetric(self, given: Value) -> Span:
        return self.of_equal(*categories(given))

    def pair(self, *shares: Value) -> Span:
        r, s = (at_least(number(x), 0, "a negative proportion") for x in shares)
        return self._pair([r.low, s.low], [r.high, s.high])

    def hardest_pair(self, pi: Value) -> Span:
        return self._pair(*(sorted(corner)[-2:] for corner in corners(pi)))

    def named_pair(self, pi: list[Value], pairs: Value) -> Span:
        match pairs:
            case [[Span() as r, Span() as s]] if r != s and {r, s} <= {*map(point, range(len(pi)))}:
                return self._pair(*([c[int(r.low)], c[int(s.low)]] for c in corners(pi)))
        raise NotCovered("these pairs have no enclosure")

    def general(self, pi: list[Value]) -> Span:
        return self._pair(*corners(pi)) if len(pi) == 2 else self.of_counts(*corners(pi))

    def one_sum(self, pi: list[Value], given: list[Value]) -> Span:
        return self.of_sum(distinct(given, len(pi)), *corners(pi))

    def slope(self, p: Span) -> Span:
        """g′ of proofs/one-peak.md. At 1 − p it is 1 − g′."""
        low, high, _ = self.of_slopes(*rarer(p))
        if p.high <= _HALF:
            return Span(low, high)
        return Span(1 - high, 1 - low if p.low >= _HALF else high)

    def bend(self, p: Span) -> Span:
        """g″ − g′·(1 − g′), which is the same at 1 − p. At the rarer share g′ is at least ½."""
        slope, bend = self.of_slopes(*rarer(p)), self.of_bends(*rarer(p))
        most, least = (x * (1 - x) for x in slope[:2])
        return Span(bend.low - most, bend.high - least)

    def symmetric_ratio(self, reciprocal: Span) -> Span:
        """d·κ*_sym(d)/log d, for the whole d whose reciprocals lie in this span."""
        if not 0 < reciprocal.high <= _HALF:
            raise Undefined("fewer than 2 categories")
        fewest = math.ceil(1 / reciprocal.high)
        if reciprocal.low <= 0:
            return ratios.symmetric(fewest)
        most = max(fewest, math.floor(1 / reciprocal.low))
        totals = Span(
            fewest * self.of_equal(fewest, fewest).low, most * self.of_equal(most, most).high
        )
        return common(
            ratios.symmetric(fewest), quotient(totals, log(hull(*map(Fraction, (fewest, most)))))
        )

    def _intervals(self, kind: type[AnyKind]) -> list[tuple[AnyKind, Fraction, Fraction]]:
        return [(k.curve, k.lower, k.upper) for k in self.knots if isinstance(k.curve, kind)]

    def of_two(self, least: Fraction, most: Fraction) -> Span:
        """κ*_binary(p) rises up to p = ½, and κ*_binary(p)/p falls. It is below 1."""
        known = self._intervals(PairCurve)
        lows = (low * min(_ONE, least / curve.pi_r) for curve, low, _ in known)
        highs = (high * max(_ONE, most / curve.pi_r) for curve, _, high in known)
        return Span(max([_ZERO, *lows]), min([_ONE, *highs]) if most else most)

    def of_slopes(self, least: Fraction, most: Fraction) -> Span:
        """g′ falls in the log-odds, by at most ¼ for each unit. A chord's slope is its mean."""
        if not most:
            return Span(_HALF, _ONE)
        first, last = _log_odds(least).low if least else None, _log_odds(most).high
        low, high = _HALF, _ONE if first is None else min(_ONE, _HALF - first / 4)
        knots = [knot for knot in self._intervals(PairCurve) if knot[1] > 0][:_MOST_CHORDED]
        for one, other in itertools.combinations(knots, 2):
            if one[0] == other[0]:
                continue
            a, b, chord = _chord(one, other)
            fall = max(last - a.low, _ZERO) + max(last - b.low, _ZERO)
            low = max(low, chord.low - fall / 8)
            if first is not None:
                rise = max(a.high - first, _ZERO) + max(b.high - first, _ZERO)
                high = min(high, chord.high + rise / 8)
        return Span(low, high)

    def of_errors(self, low: Case, high: Case, name: str) -> Span:
        return error_between(self.knots, low, high, name)

    def of_jumps(self, low: NoisyCurve, high: NoisyCurve) -> Span:
        return jump_between(self.knots, low, high)

    def of_bends(self, least: Fraction, most: Fraction) -> Span:
        return Span(Fraction(-1, 4), _ZERO)

    def _pair(self, lows: Corner, highs: Corner) -> Span:
        small, large = ((sum(pair), min(pair) / (sum(pair) or 1)) for pair in (lows, highs))
        low, high = (self.of_two(share, share) for _, share in (small, large))
        return Span(small[0] * low.low, large[0] * high.high)

    def of_equal(self, fewest: int, most: int) -> Span:
        """d·κ*_sym(d) rises with d."""
        known = self._intervals(SymmetricCurve)
        lows = (curve.d * low / most for curve, low, _ in known if curve.d <= fewest)
        highs = (curve.d * high / fewest for curve, _, high in known if curve.d >= most)
        return Span(max([_ZERO, *lows]), min([_ONE, *highs]))

    def of_counts(self, lows: Corner, highs: Corner) -> Span:
        """The threshold of a histogram rises with each share, so its bounds at two corners do."""
        binary = {curve.pi_r: (low, high) for curve, low, high in self._intervals(PairCurve)}
        equal = {curve.d: (low, high) for curve, low, high in self._intervals(SymmetricCurve)}
        if not binary:
            return Span(_ZERO, _ONE)
        least, most = (sorted(filter(None, corner), reverse=True) for corner in (lows, highs))
        low, high = (
            Bounds(pi, binary, equal).steps()[0] if pi[1:] else point(0) for pi in (least, most)
        )
        found = Span(low[0], high[1])
        for knot in self.knots:
            if isinstance(knot, Bracket):
                own = sorted(knot.chain.pi, reverse=True)
                by_rank = (dict(enumerate(pi)) for pi in (own, least, most))
                found = common(found, _scaled(knot.witness.kappa, knot.chain.kappa, *by_rank))
        return found

    def of_sum(self, values: Corner, lows: Corner, highs: Corner) -> Span:
        """The threshold of one sum rises with each share, scales with them, and is at most 1."""
        least = dict(zip(values, lows, strict=True))
        most = {value: share for value, share in zip(values, highs, strict=True) if share}
        found = Span(_ZERO, _ONE)
        for curve, low, high in self._intervals(SumCurve):
            found = common(found, _scaled(low, high, dict(curve.atoms), least, most))
        return found


def _scaled(low: Fraction, high: Fraction, own: Shares, least: Shares, most: Shares) -> Span:
    """Carry a threshold's bounds from its `own` shares to all those between two corners."""
    lower = low * min(least.get(category, _ZERO) / share for category, share in own.items())
    if not most.keys() <= own.keys():
        return Span(lower, max(lower, _ONE))
    return Span(lower, high * max(share / own[category] for category, share in most.items()))
