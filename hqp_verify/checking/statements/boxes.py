"""The geometry of the search: where to cut a box, and which of its points to try."""

import itertools
import math
from collections.abc import Iterable, Iterator
from fractions import Fraction

from hqp_verify.model.numbers import rounded
from hqp_verify.trusted.enclosing import Box
from hqp_verify.trusted.intervals import Span, point

Place = dict[str, Fraction]
# A range of positive numbers that is wider than this factor is seen on a logarithmic scale.
_WIDE = 4
# A range without an upper end is sampled up to so many times its lower one.
_SAMPLED = 10**4
_HUGE = Fraction(10**300)
# No side is cut below this share of its size, nor at a number with a longer numerator or
# denominator than this, which a certificate could not hold.
_FINEST, _LONGEST = Fraction(1, 10**30), 10**90


def at_share(span: Span, share: float) -> Fraction:
    """The number this share of the way along a range, as a float gives it."""
    low, high = span[:2]
    if high == math.inf:
        high = Fraction(math.ceil(max(low, Fraction(1)) * _SAMPLED))
    if share <= 0 or share >= 1:
        return low if share <= 0 else high
    x = low + (high - low) * Fraction(share)
    if 0 < _WIDE * low < high:
        x = low * Fraction(float(high / low) ** share)
    return Fraction(round(x)) if span.is_whole else min(max(Fraction(rounded(x, 17)), low), high)


def middle(span: Span) -> Fraction:
    """A short decimal near the middle. Neighbouring boxes then share short ends.

    Towards 0, 1 and infinity, where statements have their tails, each cut doubles the exponent.
    """
    low, high = span[:2]
    if high == math.inf:
        far = Fraction(10) ** max(1, rounded(max(low, Fraction(1)) ** 2, 2).adjusted())
        return Fraction(_LONGEST) if low < _LONGEST < far else far
    if low == high:
        return low
    if high <= 0 and not span.is_whole:
        return -middle(Span(-high, -low))
    if 1 - low < Fraction(1, 2) and high <= 1:
        return 1 - middle(Span(1 - high, 1 - low))
    if low == 0 and high <= Fraction(1, 10):
        near = Fraction(10) ** rounded(high**2, 1).adjusted()
        return Fraction(1, _LONGEST) if near * _LONGEST < 1 < high * _LONGEST else near
    x = at_share(span, 0.5) if 0 < _WIDE * low < high else (low + high) / 2
    if span.is_whole:
        return Fraction(math.floor(x))
    unit = Fraction(10) ** rounded(min(x - low, high - x) / 2, 1).adjusted()
    return round(x / unit) * unit


def cut_point(span: Span) -> Fraction:
    """The middle, or else a strikingly simple fraction, as sides tend to meet at those."""
    low, high = span[:2]
    if not span.is_whole and high < math.inf:
        most = math.isqrt(math.floor(1 / (10 * (high - low))))
        if most and low < (simple := middle(span).limit_denominator(min(most, 10**6))) < high:
            return simple
    return middle(span)


def is_short(x: Fraction) -> bool:
    """Whether a certificate can hold this number."""
    return max(abs(x.numerator), x.denominator) <= _LONGEST


def can_be_cut(span: Span, whole_span: Span) -> bool:
    """Whether a side is still wide beside its range, or beside its distance from 0 or 1."""
    low, high = span[:2]
    if low == high or not is_short(middle(span)):
        return False
    if high == math.inf:
        return True
    distance = min(max(abs(low - end), abs(high - end)) for end in (0, 1))
    width = distance if whole_span.high == math.inf else whole_span.high - whole_span.low
    return high - low > _FINEST * min(distance, width)


def centre(box: Box) -> Place:
    return {name: middle(span) for name, span in box.items()}


def corners(box: Box) -> list[Place]:
    """The corners of a box, but for those at infinity."""
    ends = [sorted({span.low, span.high} - {math.inf}) for span in box.values()]
    return [dict(zip(box, corner, strict=True)) for corner in itertools.product(*ends)]


def as_box(place: Place) -> Box:
    return {name: point(x) for name, x in place.items()}


def contains(box: Box, place: Place) -> bool:
    return all(box[name].low <= x <= box[name].high for name, x in place.items())


def size(box: Box, whole_box: Box) -> float:
    """The largest share of its variable's range that a side of the box takes."""
    return max((share_of(box[name], whole_box[name]) for name in box), default=0.0)


def share_of(part: Span, span: Span) -> float:
    """How much of a range a part of it takes, on the scale on which the range is cut."""
    if part.low == part.high:
        return 0.0
    if span.high == math.inf:
        first, last = (1 + math.log1p(as_float(end) - as_float(span.low)) for end in part[:2])
        return 1 / first - (1 / last if part.high < math.inf else 0)
    if 0 < _WIDE * span.low < span.high:
        return math.log1p(part.high / part.low - 1) / math.log(span.high / span.low)
    return float((part.high - part.low) / (span.high - span.low))


def shorter(place: Place, box: Box) -> Iterator[Place]:
    """Yield the place in ever longer decimals that lie in the box, and last as it is."""
    tried = []
    for digits in range(1, 18):
        short = {name: Fraction(rounded(x, digits)) for name, x in place.items()}
        if short not in tried and contains(box, short):
            tried.append(short)
            yield short
    if place not in tried:
        yield place


def merged(boxes: Iterable[Box]) -> list[Box]:
    """Join boxes that meet and differ in only one variable, to make a list that can be read."""
    found = [*boxes]
    for name in [*found[0]] * 2 if found else []:
        found.sort(key=lambda box: ([box[v] for v in box if v != name], box[name]))
        joined = found[:1]
        for box in found[1:]:
            last, span = joined[-1], box[name]
            touches = last[name].high + span.is_whole >= span.low
            if touches and last | {name: span} == box:
                high = max(span.high, last[name].high)
                joined[-1] = last | {name: last[name]._replace(high=high)}
            else:
                joined.append(box)
        found = joined
    return found


def overlaps(some: list[Box], others: list[Box]) -> list[Box]:
    """The boxes that two lists have in common, without those in which they only touch."""
    found = []
    for one, other in itertools.product(some, others):
        box = {name: _overlap(span, other[name]) for name, span in one.items()}
        if all(box.values()):
            found.append({name: span for name, span in box.items() if span})
    return merged(found)


def _overlap(x: Span, y: Span) -> Span | None:
    low, high = max(x.low, y.low), min(x.high, y.high)
    may_be_a_point = x.is_whole or x.low == x.high
    return (
        x._replace(low=low, high=high) if low < high or (low == high and may_be_a_point) else None
    )


def as_float(x: Fraction) -> float:
    """A float near any rational, however large."""
    return float(max(-_HUGE, min(x, _HUGE)))
