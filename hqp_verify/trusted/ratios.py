"""Bounds on two thresholds, over their leading terms, for a whole tail (proofs/tails.md).

Each lower bound holds for any θ below 2 and any level w, so the best of a few is taken.
"""

import itertools
from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache

from flint import arb

from hqp_verify.trusted.balls import ball, ends, working_digits
from hqp_verify.trusted.intervals import Span

_DIGITS = 10
_THETAS, _LEVELS = [Fraction(k, 10) for k in range(8, 20)], (1, 2, 3, 4, 6)


@lru_cache(maxsize=1024)
def binary(most: Fraction) -> Span:
    """Enclose κ*_binary(p)/(pq·ℓ), with ℓ = log(1/pq), for every p up to `most` ≤ ½."""
    with working_digits(_DIGITS):
        q, ell = ball(1 - most), -ball(most * (1 - most)).log()
        low = _best(lambda theta, w: _chance(ell, theta, w - 2 * q.log()) / (1 + (-w).exp()))
        return Span(low, ends(2 * (1 + 1 / ell) / q)[1])


@lru_cache(maxsize=1024)
def symmetric(fewest: int) -> Span:
    """Enclose d·κ*_sym(d)/log d for every d from `fewest` ≥ 2 on."""
    with working_digits(_DIGITS):
        ell, rivals = arb(fewest).log(), ball(Fraction(fewest - 1, fewest))

        def wrong(theta: arb, w: arb) -> arb:
            expected = rivals * (1 - arb(-1).exp()) * w.exp() * _chance(ell, theta, w)
            stays_below = _chance(ell, theta, 2 * w + 1) * (-(-w - 1).exp()).exp()
            return (1 - (-expected).exp()) * stays_below

        return Span(_best(wrong), Fraction(2 * fewest, fewest - 1))


def _chance(ell: arb, theta: arb, w: arb) -> arb:
    """Φ((ℓ − t/2 − w)/√t) at t = θℓ. For w ≥ 0 it rises with ℓ."""
    t = theta * ell
    return ((t / 2 + w - ell) / (2 * t).sqrt()).erfc() / 2


def _best(error: Callable[[arb, arb], arb]) -> Fraction:
    choices = itertools.product(map(ball, _THETAS), map(arb, _LEVELS))
    return max(ends(theta * error(theta, w))[0] for theta, w in choices)
