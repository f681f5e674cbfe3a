"""Certified bounds on the SE threshold of any π, and on each step of its cascade."""

import itertools
import math
from collections.abc import Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR
from fractions import Fraction
from functools import lru_cache
from typing import Any

from hqp_verify.errors import InputError, LimitError
from hqp_verify.model.numbers import rounded, significant, supported_digits, whole
from hqp_verify.runtime.progress import track
from hqp_verify.theory.proving.certificates import Proof, seal
from hqp_verify.theory.proving.supremum import prove_lower_bound, prove_supremum
from hqp_verify.theory.quadrature.precision import error_bound, public
from hqp_verify.theory.thresholds.cascade_results import StepBounds, ThresholdBounds
from hqp_verify.theory.thresholds.curves import search
from hqp_verify.theory.thresholds.curves.exact import MOST_DIGITS, supremum
from hqp_verify.theory.thresholds.problem import SMALLEST_P, Accuracy, ThresholdProblem
from hqp_verify.theory.thresholds.results import bounds
from hqp_verify.trusted.bounds import Bounds, Interval
from hqp_verify.trusted.curves import Curve, PairCurve, SymmetricCurve
from hqp_verify.trusted.obligations import Memo

_LEAST_DIGITS = 6
# The digits of every threshold but the lead's, and of bounds that do not meet.
ROUGH_DIGITS = 4
# Up to this many categories each gets thresholds of its own. Beyond, most share a grid.
FEW, REFINEMENTS = 8, 6


def certified_bounds(problem: ThresholdProblem, digits: int) -> ThresholdBounds:
    """Prove bounds on the threshold and its cascade. Where they meet, they have `digits` digits."""
    order = problem.order
    if len(order) < 2:
        raise InputError("only one category occurs, so there is no threshold to bound")
    knots = Knots(problem.shares)
    digits = knots.sharpen_lead(digits)
    found = knots.bounds()
    tight = found.is_tight()
    steps = [
        _outward(step, digits + 2 if tight and k <= found.lead else ROUGH_DIGITS)
        for k, step in zip(found.ranks, found.steps(), strict=True)
    ]
    proof = {
        "tight": tight,
        "steps": steps,
        "binary": [{"p": str(share), **entry} for share, entry in sorted(knots.binary.items())],
        "symmetric": [{"d": size, **entry} for size, entry in sorted(knots.symmetric.items())],
    }
    certificate = seal("bounds", problem.certified_inputs, proof, knots.memo)
    # The commonest category is known as soon as all the others are.
    each = [
        StepBounds(category=r, text=(low, high), **bounds({"lower": low, "upper": high}, digits))
        for r, (low, high) in zip(order, [steps[0], *steps], strict=True)
    ]
    lower, upper = map(Fraction, steps[0])
    kappa, error = (lower + upper) / 2, (upper - lower) / 2
    supported = supported_digits(kappa, error, len(steps[0][0]))
    return ThresholdBounds(
        name="SE threshold",
        kappa=public(kappa, supported + 10),
        error=error_bound(error),
        digits=supported,
        method="bounds",
        lower=each[0].lower,
        upper=each[0].upper,
        d=len(problem.pi),
        steps=tuple(each),
        lead=tuple(sorted(order[: found.lead])) if tight else None,
        certificate=certificate,
    )


def _outward(interval: Interval, digits: int) -> list[str]:
    low, high = interval
    return [significant(low, digits, ROUND_FLOOR), significant(high, digits, ROUND_CEILING)]


class Knots:
    """The one-variable thresholds to certify for these proportions, which are positive and fall.

    Any choice gives true bounds. This one makes them narrow where it matters.
    """

    def __init__(self, pi: Sequence[Fraction]) -> None:
        self._pi, self._mass, self.memo = pi, list(itertools.accumulate(pi)), Memo()
        self.binary: dict[Fraction, Proof] = {}
        self.symmetric: dict[int, Proof] = {}
        d = len(pi)
        shares = {self._against_the_rest(k) for k in range(2, d + 1)}
        shares |= {share / (share + pi[0]) for share in pi[1:]}
        nearby = {_short(p) if d <= FEW else _on_the_grid(p) for p in shares}
        for share in track(nearby, "Thresholds of pairs", len(nearby)):
            self._add_binary(share)
        self._add_binary(_short(self._against_the_rest(2)))
        sizes = {min(d, round(1.2**j)) for j in range(6, 40)} | {*range(3, min(d, FEW) + 1)}
        for size in sizes - {2}:
            self._add_symmetric(size)
        self._refine()

    def bounds(self) -> Bounds:
        def intervals(proofs: dict[Any, Proof]) -> dict[Any, Interval]:
            return {k: (Fraction(v["lower"]), Fraction(v["upper"])) for k, v in proofs.items()}

        return Bounds(self._pi, intervals(self.binary), intervals(self.symmetric))

    def sharpen_lead(self, digits: int) -> int:
        """Enclose the lead's own threshold to these digits, where it may be the answer."""
        found, lead = self.bounds(), max(2, self._pi.count(self._pi[0]))
        share = self._against_the_rest(2)
        curve = PairCurve(share, 1 - share) if lead == 2 else SymmetricCurve(lead)
        digits = whole(digits, "digits", 1, MOST_DIGITS["binary" if lead == 2 else "symmetric"])
        if share < SMALLEST_P:
            raise LimitError(
                "the second category's share of the first two is past the limit of 1e-30"
            )
        rivals = [high for k, high in found.above.items() if k > lead]
        if max(rivals, default=0) < found.below[lead] * Fraction(101, 100):
            proof = self._proved(curve, max(digits, _LEAST_DIGITS))
            if lead == 2:
                self.binary[share] = proof
            else:
                self.symmetric[lead] = proof
        return digits

    def _proved(self, curve: Curve, digits: int) -> Proof:
        return supremum(curve, Accuracy(digits, certify=True), self.memo)[1]

    def _against_the_rest(self, k: int) -> Fraction:
        return self._pi[k - 1] / self._mass[k - 1]

    def _refine(self) -> None:
        """Give the categories that decide either bound thresholds of their own."""
        found = self.bounds()
        for k in sorted(found.below, key=found.below.__getitem__)[-REFINEMENTS:]:
            if k > 2:
                self._add_symmetric(k)
        for _ in range(REFINEMENTS):
            share = _short(self._against_the_rest(max(found.above, key=found.above.__getitem__)))
            if share in self.binary:
                break
            self._add_binary(share)
            found = self.bounds()

        def upper_with(size: int) -> Fraction:
            equal = size * self._pi[0] * Fraction(self.symmetric[size]["lower"])
            return max([equal, *(high for k, high in found.above.items() if k > size)])

        # Nearly equal categories are bounded better by equal ones, at the price of a cover.
        size = min(self.symmetric, key=upper_with, default=None)
        if size is not None and upper_with(size) < max(found.above.values()) * Fraction(99, 100):
            self.symmetric[size] = self._proved(SymmetricCurve(size), ROUGH_DIGITS)

    def _add_binary(self, share: Fraction) -> None:
        self.binary[share], memo = _rough_binary(share)
        self.memo |= memo

    def _add_symmetric(self, size: int) -> None:
        if size not in self.symmetric:
            # Any x gives a lower bound. This is near the flat top of the curve.
            x = Fraction(
                rounded(math.sqrt(2.2 + 1.02 * math.log(size) + 0.02 * math.log(size) ** 2), 3)
            )
            self.symmetric[size] = prove_lower_bound(
                SymmetricCurve(size), x, ROUGH_DIGITS, self.memo
            )


@lru_cache(maxsize=512)
def _rough_binary(share: Fraction) -> tuple[Proof, Memo]:
    curve, memo = PairCurve(share, 1 - share), Memo()
    (t,) = search.candidates(curve)
    return prove_supremum(curve, Fraction(math.sqrt(t)), ROUGH_DIGITS - 1, memo), memo


def _short(share: Fraction) -> Fraction:
    return max(SMALLEST_P, Fraction(rounded(share, 5, ROUND_FLOOR)))


def _on_the_grid(share: Fraction) -> Fraction:
    """A share just below this one. κ*_binary(p)/p grows only like log(1/p), so the gaps widen."""
    wanted, log_odds = math.log(1 / max(share, SMALLEST_P) - 1), 0.0
    while log_odds < wanted:
        log_odds += 0.15 + 0.06 * log_odds
    return _short(Fraction(1 / (1 + math.exp(log_odds))))
