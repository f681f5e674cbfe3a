"""All the weights of a small component at once, on one trapezoid grid.

Each density p_l is a product over the axes, so ∫ p_r p_s / Σ_l p_l costs one division a node
and two thin matrix products. The grid must span all the categories: it suits those that lie
close together, and `fmap.pair_trapezoid` takes the others.
"""

import math
from dataclasses import dataclass

import numpy as np

from hqp_verify.model.arrays import EPS, Floats
from hqp_verify.model.graphs import positions
from hqp_verify.theory.quadrature import trapezoid

MAX_RESISTANCE = 150.0
MAX_NODES = 100_000_000
_BLOCK = 1 << 15


@dataclass(frozen=True)
class CategoryAxis:
    """The categories' `positions` along one axis, and the nodes, which are `step` apart."""

    positions: Floats
    nodes: Floats
    step: float


def grid_axes(pi: Floats, R: Floats, tolerance: float) -> list[CategoryAxis] | None:
    """A grid that reaches far enough past the midpoint of every pair, if a small one does."""
    if (widest := float(R.max())) > MAX_RESISTANCE:
        return None
    # The pair bound on the tails exceeds w_rs by at most exp(R/8)/√(π_r π_s).
    depth = widest / 8 - math.log(tolerance) - math.log(math.prod(sorted(pi.tolist())[:2])) / 2
    if depth > 80:
        return None
    reach, axes = math.sqrt(2 * depth), []
    for column in positions(R).T:
        ordered = sorted(column.tolist())
        h = trapezoid.step(ordered[-1] - ordered[0], tolerance)
        low, high = sum(ordered[:2]) / 2 - reach, sum(ordered[-2:]) / 2 + reach
        axes.append(CategoryAxis(column, np.arange(low, high + h, h), h))
    return axes if math.prod(len(axis.nodes) for axis in axes) <= MAX_NODES else None


def grid_weights(pi: Floats, R: Floats, tolerance: float) -> tuple[Floats, Floats] | None:
    """The weights and their errors, or None when the grid would be too large."""
    if (axes := grid_axes(pi, R, tolerance)) is None:
        return None
    d = len(pi)
    *others, last = (np.exp((axis.nodes - axis.positions[:, None]) ** 2 / -2) for axis in axes)
    volume = math.prod((axis.step for axis in axes), start=(2 * math.pi) ** ((1 - d) / 2))
    leading = others[0] if others else np.ones((d, 1))
    for axis in others[1:]:
        leading = (leading[:, :, None] * axis[:, None, :]).reshape(d, -1)
    r, s = np.tril_indices(d, -1)
    mixture, products = (pi[:, None] * last).T, last[r] * last[s]
    rows = _BLOCK // last.shape[1]
    sums = []
    for k in range(0, leading.shape[1], rows):
        block = leading[:, k : k + rows]
        totals = mixture @ block
        totals += 1e-300
        inner = products @ np.reciprocal(totals, out=totals)
        sums.append((block[r] * block[s] * inner).sum(axis=1))
    weights = np.zeros((d, d))
    weights[r, s] = weights[s, r] = sum(sums) * volume * pi[r] * pi[s]
    return weights, weights * (d * tolerance + EPS * (16 + R.max()))
