"""Enclosures of the curve t·m(t) of one sum, whose supremum is its threshold (proofs/sums.md).

Here m(t) is the least mean squared error of a value that is seen in noise of variance 1/t.
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

from flint import arb, arb_mat

from hqp_verify.trusted.balls import (
    aliasing,
    ball,
    gaussian_tails,
    node_count,
    up_to,
    within,
    working_digits,
)

# |c‴(t)| ≤ this/t³, whatever the values (proofs/sums.md, 4).
THIRD_DERIVATIVE = 2025
# The digits that cancel in a variance, and in exponents that reach millions.
_SPARE_DIGITS = 14
# A value, with its proportion.
Atom = tuple[Fraction, Fraction]
Table = list[list[arb]]


@dataclass(frozen=True)
class SumCurve:
    """`atoms` holds the values that occur, in increasing order, each with its proportion."""

    atoms: tuple[Atom, ...]
    speed = Fraction(1)  # noise adds this many times Δ to m
    trace = 1  # the values' MSE is this many times m

    def at_zero(self) -> Fraction:
        """The variance of the values."""
        mean = sum(v * p for v, p in self.atoms)
        return sum((p * (v - mean) ** 2 for v, p in self.atoms), Fraction(0))

    def m(self, t: Fraction, digits: float) -> arb:
        """A ball in which t·m has a radius of about 10^−digits of the rarest proportion."""
        return self._error(t, digits, of_labels=False)

    def label_error(self, t: Fraction, digits: float) -> arb:
        """The MSE of the labels, in which any two categories lie at the squared distance 2."""
        return self._error(t, digits, of_labels=True)

    def _error(self, t: Fraction, digits: float, of_labels: bool) -> arb:
        depth = self._depth(digits)
        with working_digits(math.ceil(depth / math.log(10)) + _SPARE_DIGITS):
            clusters = list(self._clusters(t, depth))
            total = sum(_cluster_height(cluster, t, depth, of_labels) for cluster in clusters)
            apart = (
                _pair_bound(one, other, t, of_labels)
                for left, right in itertools.combinations(clusters, 2)
                for one, other in itertools.product(left, right)
            )
            return (total + up_to(sum(apart, arb(0)))) / (1 if of_labels else ball(t))

    def tail_bound(self, a: Fraction) -> arb:
        """Bounds the curve on t ≥ a. The bound of two values δ apart peaks at t = 8/δ²."""
        pairs = itertools.combinations(self.atoms, 2)
        return sum((_pair_bound(r, s, max(a, 8 / (r[0] - s[0]) ** 2)) for r, s in pairs), arb(0))

    def cost(self, t: Fraction, digits: float) -> float:
        """Roughly the microseconds that `m` takes."""
        depth = self._depth(digits)
        nodes = (
            _ClusterRule(cluster, t, depth).count * (6 + len(cluster) / 2)
            for cluster in self._clusters(t, depth)
            if cluster[1:]
        )
        return sum(nodes) + 10 * len(self.atoms) ** 2

    def _depth(self, digits: float) -> float:
        return digits * math.log(10) - math.log(min(p for _, p in self.atoms)) + 3

    def _clusters(self, t: Fraction, depth: float) -> Iterator[list[Atom]]:
        """Cut the values wherever a gap is too wide to matter. Any cut gives a true bound."""
        widest = 8 * (depth + math.log(4 * depth * len(self.atoms)))
        cluster = [self.atoms[0]]
        for atom in self.atoms[1:]:
            if t * (atom[0] - cluster[-1][0]) ** 2 > widest:
                yield cluster
                cluster = []
            cluster.append(atom)
        yield cluster


def _pair_bound(one: Atom, other: Atom, t: Fraction, of_labels: bool = False) -> arb:
    """Bounds what two values add to the curve: ½√(π_r π_s)·R·exp(−R/8), with R = tδ²."""
    R = ball(t * (one[0] - other[0]) ** 2)
    return ball(one[1] * other[1]).sqrt() * (2 if of_labels else R) * (-R / 8).exp() / 2


class _ClusterRule:
    """The trapezoid rule for one cluster, in units of the noise (proofs/sums.md, 3).

    The bounds hold for any step and reach: `depth`, the logarithm of the accuracy, chooses them.
    """

    def __init__(self, cluster: list[Atom], t: Fraction, depth: float) -> None:
        root, middle = ball(t).sqrt(), (cluster[0][0] + cluster[-1][0]) / 2
        self.points = [root * ball(v - middle) for v, _ in cluster]
        gap = root * ball(max(b[0] - a[0] for a, b in itertools.pairwise(cluster)))
        rarity = ball(sum(p for _, p in cluster) / min(p for _, p in cluster)).log()
        # Bounds the posterior's standard deviation, wherever y may be.
        self._deviation = self.points[-1].min(gap / 2 + (gap**2 / 4 + 2 * rarity).sqrt())
        reach = math.sqrt(2 * depth + 6)
        strip = min(reach, 1.3 / float(self._deviation.upper()))
        step = 2 * math.pi * strip / (depth + strip**2 / 2 + 3)
        self._strip, self.h = ball(strip), ball(step)
        # The nodes form a square, so that their exponentials are products of two small tables.
        self.side = math.isqrt(node_count(2 * (float(self.points[-1].upper()) + reach), step)) + 1
        self.count = self.side**2
        self.first = -self.h * (self.count - 1) / 2

    def relative_error(self) -> arb:
        """Bound the relative error of the rule with infinitely many nodes."""
        kept = 1 - (self._strip * self._deviation) ** 2 / 2
        if not kept > 0:
            raise ArithmeticError("the strip may reach a pole")
        return (self._strip**2 / 2).exp() / kept * aliasing(self._strip, self.h)

    def tails(self) -> arb:
        """Bounds what the nodes beyond both ends would add."""
        reach = -self.first - self.points[-1]
        if not reach > 2:
            raise ArithmeticError("the grid does not reach past the values")
        density = (-(reach**2) / 2).exp() / (2 * arb.pi()).sqrt()
        return 2 * reach * density + gaussian_tails(reach)


def _cluster_height(cluster: list[Atom], t: Fraction, depth: float, of_labels: bool) -> arb:
    """Encloses ∫ p(y)·Var(u | y) dy for these values alone, where u = √t·v and y = u + g.

    For the labels, 1 − Σ η² stands in the place of the variance (proofs/limits.md).
    """
    if len(cluster) == 1:
        return arb(0)
    grid = _ClusterRule(cluster, t, depth)
    points, h, side = grid.points, grid.h, grid.side
    shares = [ball(p) for _, p in cluster]
    # At the node y = first + (a·side + b)·h, the weight of u is coarse[a, u]·fine[u, b]·φ(y).
    coarse = [
        [p * (u * (y - u / 2)).exp() for u, p in zip(points, shares, strict=True)]
        for y in (grid.first + a * side * h for a in range(side))
    ]
    fine = [[(u * b * h).exp() for b in range(side)] for u in points]
    spreads = _impurity(coarse, fine) if of_labels else _variance(points, coarse, fine)
    total = arb(0)
    for j, spread in enumerate(spreads):
        y = grid.first + j * h
        total += spread * (-y * y / 2).exp()
    total *= h / (2 * arb.pi()).sqrt()
    return (total + up_to(grid.tails())) / (1 + within(grid.relative_error()))


def _variance(points: list[arb], coarse: Table, fine: Table) -> Iterator[arb]:
    """At each node, the sum of the weights times the variance of the points under them."""
    moments, left = [], arb_mat(coarse)
    for _ in range(3):
        moments.append((left * arb_mat(fine)).entries())
        fine = [[u * entry for entry in row] for u, row in zip(points, fine, strict=True)]
    return (second - first * first / mass for mass, first, second in zip(*moments, strict=True))


def _impurity(coarse: Table, fine: Table) -> Iterator[arb]:
    """At each node, the sum of the weights times the chance that two draws from them differ."""
    left, right = (arb_mat([[w * w for w in row] for row in table]) for table in (coarse, fine))
    masses, squares = (arb_mat(coarse) * arb_mat(fine)).entries(), (left * right).entries()
    return (mass - square / mass for mass, square in zip(masses, squares, strict=True))
