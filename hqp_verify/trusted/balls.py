"""Arb balls from and to rationals, and the error bounds of the trapezoid rule.

A comparison of balls is true only if it holds for every pair of their points.
"""

import math
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction

from flint import arb, ctx, fmpq

from hqp_verify.errors import AccuracyError

MAX_NODES = 40_000
_PRECISION_LOCK = threading.RLock()


@contextmanager
def working_digits(digits: int) -> Iterator[None]:
    """Set FLINT's precision for a block, then restore the caller's. It is one per process."""
    with _PRECISION_LOCK, ctx.workprec(math.ceil(3.33 * digits) + 40):
        yield


def ball(number: Fraction | float) -> arb:
    """A ball that contains the number; a float stands for its exact binary value."""
    return arb(fmpq(*number.as_integer_ratio()))


def up_to(bound: arb) -> arb:
    """A ball that contains [0, bound]."""
    return arb(0).union(bound)


def within(bound: arb) -> arb:
    """A ball that contains [−bound, bound]."""
    return (-bound).union(bound)


def ends(value: arb) -> tuple[Fraction, Fraction]:
    """The ends of a ball, as rationals rounded outward."""
    if not value.is_finite():
        raise AccuracyError("an enclosure is infinite")
    centre, radius = _rational(value.mid()), _rational(value.rad())
    return centre - radius, centre + radius


def _rational(point: arb) -> Fraction:
    mantissa, exponent = point.man_exp()
    return Fraction(int(mantissa) << max(int(exponent), 0), 1 << max(-int(exponent), 0))


def node_count(length: float, step: float) -> int:
    """The steps that span a length. Refuses a grid that would take too long."""
    if length > MAX_NODES * step:
        raise AccuracyError(f"an enclosure would need more than {MAX_NODES} nodes")
    return math.ceil(length / step)


def aliasing(strip: arb, step: arb) -> arb:
    """The trapezoid error, for each unit of ∫|F| along the strip (proofs/quadrature.md, 1)."""
    return 2 / (2 * arb.pi() * strip / step).expm1()


def gaussian_tails(reach: arb) -> arb:
    """Bounds the standard normal mass on the nodes beyond ±reach (proofs/quadrature.md, 3)."""
    return (reach / arb(2).sqrt()).erfc()
