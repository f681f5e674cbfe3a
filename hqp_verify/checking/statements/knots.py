"""Certifying, on demand, the few thresholds from which a box's enclosure follows."""

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from hqp_verify.checking.statements.boxes import Place, as_box
from hqp_verify.checking.statements.spelling import spelled
from hqp_verify.errors import AccuracyError, InputError
from hqp_verify.model.model import checked_model
from hqp_verify.model.numbers import rounded
from hqp_verify.theory.evolution.step import EvolutionStep
from hqp_verify.theory.proving.certificates import Proof
from hqp_verify.theory.proving.limits import (
    MOST_LIMIT_DIGITS,
    RESOLVED_DIGITS,
    noisy_inputs,
    prove_limit,
)
from hqp_verify.theory.proving.supremum import prove_lower_bound, prove_supremum
from hqp_verify.theory.thresholds.api import kappa_general
from hqp_verify.theory.thresholds.curves import search
from hqp_verify.theory.thresholds.curves.last_jump import prove_last_jump
from hqp_verify.theory.thresholds.matrices.proofs import MAX_DIGITS, certify_cascade
from hqp_verify.theory.thresholds.points.jumps import curve_on_a_line
from hqp_verify.theory.thresholds.points.one_sum import refined_peak
from hqp_verify.theory.thresholds.problem import SMALLEST_P
from hqp_verify.trusted.curves import AnyCurve, NoisyCurve, PairCurve, SymmetricCurve
from hqp_verify.trusted.document import Field
from hqp_verify.trusted.enclosing import Box, Enclosing
from hqp_verify.trusted.intervals import Span, Undefined
from hqp_verify.trusted.known import Corner, Knot, Known, NotCovered
from hqp_verify.trusted.limits import Case
from hqp_verify.trusted.obligations import Bracket, Memo, Rejected, Supremum
from hqp_verify.trusted.readers import MAX_D, read_knot
from hqp_verify.trusted.sums import SumCurve
from hqp_verify.trusted.terms import Term

FIRST_DIGITS, MOST_DIGITS = 3, 48
_MOST_SUM_DIGITS, _RAREST_IN_A_SUM = 24, Fraction(1, 10**12)
_RAREST_OF_THREE = Fraction(1, 10**5)
# A knot of a sum, or of three categories, serves a box within this many of its widths.
_REACH = 0.6


class Store:
    """The thresholds that have been certified so far. Each has passed the checker."""

    def __init__(self) -> None:
        self.memo: Memo = {}
        self.entries: dict[int, Proof] = {}
        self._knots: dict[tuple[AnyCurve, int], Knot] = {}
        self._pairs: dict[tuple[Fraction, int], Knot] = {}
        self._uncovered: dict[int, Knot] = {}
        self._brackets: list[tuple[Bracket, int]] = []
        self._limits: dict[tuple[Case, int], Knot | None] = {}
        self._jumps: dict[tuple[NoisyCurve, int], Knot | None] = {}
        self._points: dict[tuple[object, ...], Span | None] = {}

    def at_point(self, term: Term, place: Place, digits: int) -> Span | None:
        """Enclose a term at a place, if it has an enclosure there. It is kept for other boxes."""
        if (key := (term, *place.values(), digits)) not in self._points:
            self._points[key] = None
            with suppress(Undefined, InputError):
                self._points[key] = Enclosing(as_box(place), Certifying(self, digits))(term)
        return self._points[key]

    def binary(self, p: Fraction, digits: int) -> Knot:
        if (p, digits) not in self._pairs:
            near = max(SMALLEST_P, Fraction(rounded(p, digits + 4)))
            # A pair costs little, so it gets digits to spare.
            knot = self._knot(PairCurve(near, 1 - near), digits + 3, "binary", {"p": spelled(near)})
            self._pairs[p, digits] = knot
        return self._pairs[p, digits]

    def symmetric(self, d: int, digits: int) -> Knot:
        curve = SymmetricCurve(d)
        known = (k for k in range(digits, FIRST_DIGITS + 1) if (curve, k) in self._knots)
        return self._knot(curve, next(known, digits), "symmetric", {"d": d})

    def without_cover(self, knot: Knot) -> Knot:
        """Only the lower bound of equal categories, which is one value where a cover is fifty."""
        if not (isinstance(knot, Supremum) and isinstance(knot.curve, SymmetricCurve)):
            return knot
        if id(knot) not in self._uncovered:
            proof = prove_lower_bound(knot.curve, knot.x, knot.digits - 2, self.memo)
            self._uncovered[id(knot)] = self._checked("symmetric", {"d": knot.curve.d}, proof)
        return self._uncovered[id(knot)]

    def sum(self, values: Corner, lows: Corner, highs: Corner, digits: int) -> Knot | None:
        """A knot near this box of shares. One that is certified already is preferred."""
        digits = min(digits, _MOST_SUM_DIGITS)
        box = sorted(
            (v, low, high) for v, low, high in zip(values, lows, highs, strict=True) if high
        )
        middles = [max((low + high) / 2, _RAREST_IN_A_SUM) for _, low, high in box]
        reach = _REACH * _width(lows, highs) + 0.1**digits
        for (curve, known_digits), knot in reversed(self._knots.items()):
            if isinstance(curve, SumCurve) and known_digits >= digits:
                own_values, shares = zip(*curve.atoms, strict=True)
                is_alike = own_values == tuple(v for v, _, _ in box)
                if is_alike and _distance(shares, middles) <= reach:
                    return knot
        pi = _short_shares(middles, digits + 2)
        atoms = tuple((v, share) for (v, _, _), share in zip(box, pi, strict=True))
        inputs = {"pi": [*map(spelled, pi)], "values": [spelled(v) for v, _ in atoms]}
        return self._knot(SumCurve(atoms), digits, "sum", inputs) if atoms[1:] else None

    def three(self, lows: Corner, highs: Corner, digits: int) -> Knot:
        """A witness with its chain, near this box of three falling shares."""
        middles = [(low + high) / 2 for low, high in zip(lows, highs, strict=True)]
        reach = _REACH * _width(lows, highs) / 2 + 0.1**digits / 2
        for knot, known_digits in reversed(self._brackets):
            if known_digits >= digits and _distance(knot.chain.pi, middles) <= reach:
                return knot
        pi = sorted(_short_shares(middles, digits + 2), reverse=True)
        _, checked = certify_cascade(pi, [*kappa_general(pi).thresholds[:1]], digits)
        entry = {key: checked[key] for key in ("kind", "inputs", "thresholds")}
        made = read_knot(Field(entry))
        assert isinstance(made, Bracket)
        self._brackets.append((made, digits))
        self.entries[id(made)] = entry
        return made

    def limit(self, case: Case, digits: int) -> Knot | None:
        """Where SE ends at one corner of a box, unless the error of guessing must do there."""
        if (key := (case, min(digits, MOST_LIMIT_DIGITS))) not in self._limits:
            self._limits[key] = None
            if case.kappa and (near := _normalised(case, key[1] + RESOLVED_DIGITS + 6)):
                proof = prove_limit(*near, key[1], self.memo)
                self._limits[key] = self._checked("limit", noisy_inputs(near.curve), proof)
        return self._limits[key]

    def last_jump(self, curve: NoisyCurve, digits: int) -> Knot | None:
        """Where a noisy curve last jumps, if it can be proved to."""
        if (key := (curve, min(digits, MOST_LIMIT_DIGITS))) not in self._jumps:
            self._jumps[key] = None
            if near := _normalised(Case(curve, Fraction(1)), key[1] + 6):
                with suppress(AccuracyError):
                    proof = prove_last_jump(near.curve, key[1], self.memo)
                    self._jumps[key] = self._checked("last-jump", noisy_inputs(near.curve), proof)
        return self._jumps[key]

    def _knot(self, curve: AnyCurve, digits: int, kind: str, inputs: Mapping[str, object]) -> Knot:
        if (curve, digits) not in self._knots:
            x = Fraction(math.sqrt(t := _top(curve, digits)))
            # One step of Heron's method doubles the digits of the root.
            proof = prove_supremum(curve, (x + t / x) / 2, digits, self.memo)
            self._knots[curve, digits] = self._checked(kind, inputs, proof)
        return self._knots[curve, digits]

    def _checked(self, kind: str, inputs: Mapping[str, object], proof: Proof) -> Knot:
        entry = {"kind": kind, "inputs": inputs, **proof}
        knot = read_knot(Field(entry))
        try:
            [*knot.verify(self.memo)]
        except Rejected as failure:
            raise AccuracyError(f"a knot could not be certified: {failure}") from None
        self.entries[id(knot)] = entry
        return knot


def _width(lows: Corner, highs: Corner) -> float:
    """The most that a share varies in a box, relative to its size."""
    return max(float(1 - low / high) for low, high in zip(lows, highs, strict=True) if high)


def _distance(shares: Sequence[Fraction], others: Sequence[Fraction]) -> float:
    return max(abs(math.log(a / b)) for a, b in zip(shares, others, strict=True))


def _short_shares(weights: Corner, digits: int) -> Corner:
    pi = [Fraction(rounded(x / sum(weights), digits)) for x in weights]
    pi[pi.index(max(pi))] += 1 - sum(pi)
    return pi


def _normalised(case: Case, digits: int) -> Case | None:
    """Scale a corner so that its shares add up to 1, and round it. Too rare a share gives none."""
    plain, total = case.curve.plain, Fraction(1)
    if isinstance(plain, PairCurve):
        if plain.pi_r < SMALLEST_P:
            return None
        plain = PairCurve(p := Fraction(rounded(plain.pi_r, digits)), 1 - p)
    elif isinstance(plain, SumCurve):
        shares = dict(plain.atoms)
        total = sum(shares.values(), Fraction(0))
        if len(shares) < 2 or min(shares.values()) < 2 * SMALLEST_P * total:
            return None
        plain = SumCurve(tuple(zip(shares, _short_shares([*shares.values()], digits), strict=True)))
    noise, kappa = (Fraction(rounded(x / total, digits)) for x in (case.curve.noise, case.kappa))
    return Case(NoisyCurve(plain, noise), kappa)


def _top(curve: AnyCurve, digits: int) -> Fraction:
    """The t at which a curve peaks, closely enough for so many digits of its height."""
    if isinstance(curve, SumCurve):
        values, pi = zip(*curve.atoms, strict=True)
        x, kappa = curve_on_a_line(EvolutionStep(checked_model(pi, values=values), by_points=True))
        k = int(kappa.argmax())
        parabola = np.polyfit(x[k - 1 : k + 2], kappa[k - 1 : k + 2], 2)
        gap = min(b - a for a, b in itertools.pairwise(values))
        t = Fraction(-parabola[1] / (2 * parabola[0])) ** 2 / gap**2
        return t if digits <= FIRST_DIGITS else refined_peak(curve, t, digits).t
    assert not isinstance(curve, NoisyCurve)
    t = (
        search.rough_peak(curve)
        if isinstance(curve, SymmetricCurve)
        else search.candidates(curve)[0]
    )
    if digits <= (8 if isinstance(curve, SymmetricCurve) else 20):
        return t
    return search.refined(search.trapezoid_height(curve), t, digits + 5, 21).t


class Certifying(Known):
    """Encloses as the checker does, but first certifies the knots that will help."""

    def __init__(self, store: Store, digits: int) -> None:
        super().__init__([])
        self._store, self._digits = store, digits
        # Whether a bound was taken that a later knot could widen, and not only narrow.
        self.may_do_worse = False

    def _add(self, knot: Knot | None) -> None:
        if knot is not None and not any(knot is each for each in self.knots):
            self.knots.append(knot)

    def of_two(self, least: Fraction, most: Fraction) -> Span:
        for p in filter(None, (least, most)):
            self._add(self._store.binary(p, self._digits))
        return super().of_two(least, most)

    def of_slopes(self, least: Fraction, most: Fraction) -> Span:
        """Add the ends of a chord, which must be long enough for the digits of its knots."""
        shortest = Fraction(1, 10) ** (self._digits // 2 + 2)
        shares = [least or most / 2, most]
        if most - shares[0] < shortest * most:
            shares += [least * (1 - shortest), min(most * (1 + shortest), Fraction(1, 2))]
        for p in filter(None, shares):
            self._add(self._store.binary(p, self._digits))
        return super().of_slopes(least, most)

    def of_equal(self, fewest: int, most: int) -> Span:
        # A wide box loses more by its width than by rough knots, which are much quicker.
        digits = (
            min(self._digits, len(str(fewest // (most - fewest))))
            if most > fewest
            else self._digits
        )
        for d in fewest, most:
            self._add(self._store.symmetric(min(d, MAX_D), digits))
        return super().of_equal(fewest, most)

    def of_counts(self, lows: Corner, highs: Corner) -> Span:
        """Add the pairs and the equal categories that the bounds of `trusted/bounds.py` use."""
        self.may_do_worse = True
        for corner in lows, highs:
            pi = sorted(filter(None, corner), reverse=True)
            for k in range(1, len(pi)):
                for common in {pi[0], sum(pi[:k])}:
                    self._add(self._store.binary(pi[k] / (pi[k] + common), self._digits))
                # Equal categories decide a bound only where the shares are nearly equal.
                if k > 1 and 2 * pi[k] > pi[0]:
                    self._add(self._store.symmetric(k + 1, self._digits))
        least, most = (sorted(filter(None, corner), reverse=True) for corner in (lows, highs))
        if len(least) == len(most) == 3 and least[-1] > _RAREST_OF_THREE:
            self._add_a_bracket(least, most)
        return super().of_counts(lows, highs)

    def _add_a_bracket(self, least: Corner, most: Corner) -> None:
        """Chains are slow, so one is made only where the bounds lose more than the box's width."""
        width, digits = _width(least, most), 1 + (self._digits // FIRST_DIGITS).bit_length()
        if width:
            digits = min(digits, max(2, math.ceil(-math.log10(width / 2))))
        digits, (low, high, _) = min(digits, MAX_DIGITS), super().of_counts(most, most)
        if 1 - low / high > 2 * width + 0.1**digits:
            self._add(self._store.three(least, most, digits))

    def of_errors(self, low: Case, high: Case, name: str) -> Span:
        for case in low, high:
            self._add(self._store.limit(case, self._digits))
        return super().of_errors(low, high, name)

    def of_jumps(self, low: NoisyCurve, high: NoisyCurve) -> Span:
        for curve in low, high:
            self._add(self._store.last_jump(curve, self._digits))
        return super().of_jumps(low, high)

    def of_sum(self, values: Corner, lows: Corner, highs: Corner) -> Span:
        self._add(self._store.sum(values, lows, highs, self._digits))
        return super().of_sum(values, lows, highs)


class Enclosed(NamedTuple):
    """Some terms over a box, with the knots that show them. Or else why they have no enclosure."""

    spans: list[Span]
    knots: list[Knot]
    failure: Undefined | None = None

    @property
    def width(self) -> Fraction:
        return sum((span.high - span.low for span in self.spans), Fraction(0))


def enclosed(terms: Sequence[Term], box: Box, store: Store, digits: int) -> Enclosed:
    """Enclose terms exactly as the checker will."""
    certifying = Certifying(store, digits)
    try:
        with suppress(Undefined):
            spans = [*map(Enclosing(box, certifying), terms)]
            if not certifying.may_do_worse:
                return Enclosed(spans, certifying.knots)
        return Enclosed([*map(Enclosing(box, Known(certifying.knots)), terms)], certifying.knots)
    except Undefined as failure:
        return Enclosed([], certifying.knots, failure)
    except NotCovered:
        # A whole variable may stand among a sum's values, once the box is cut down to one of them.
        return Enclosed([], certifying.knots, Undefined("values or pairs that have no enclosure"))


def sharpened(
    terms: Sequence[Term],
    box: Box,
    store: Store,
    digits: int,
    is_enough: Callable[[list[Span]], bool],
) -> tuple[Enclosed, int]:
    """Enclose terms at a point, with twice the digits until they do or no longer help."""
    found = enclosed(terms, box, store, digits)
    while not (found.failure or is_enough(found.spans)) and found.knots and digits < MOST_DIGITS:
        finer = enclosed(terms, box, store, 2 * digits)
        if finer.failure or 4 * finer.width > found.width:
            break
        found, digits = finer, 2 * digits
    return found, digits
