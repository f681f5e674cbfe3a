"""The default decoder: AMP with variances averaged over the nodes.

Subtracting the mean pool from every row of A and of h centres the problem exactly, with
neither π nor α. The noise covariance Σ is measured from the residuals.
"""

from collections.abc import Iterator

import numpy as np

from hqp_verify.decoding.posterior import Iterate, Problem, floored_inverse, softmax
from hqp_verify.model.arrays import Floats, Integers

# One misplaced item adds about 1/m to Σ, so a floor well below that hides nothing.
VARIANCE_FLOOR = 1e-3
MAX_DAMPING = 0.8


def amp(problem: Problem, onsager: bool = True) -> Iterator[Iterate]:
    """The iterates from t = 1. Without `onsager` it is the control that must not follow SE."""
    design, products, pi = problem.design, problem.products, problem.pi[:, None]
    m, n = design.shape
    trends = _trends(design.sizes, n)
    loadings = products.to_items(trends)
    memberships = np.round(loadings[0] * np.sqrt(m))
    norms = memberships - (loadings**2).sum(axis=0)
    norms[norms < 1e-9 * m] = 0
    scale = np.sqrt(norms.mean()) or 1.0
    # An item in few pools is seen with less precision than Σ⁻¹; one in none keeps its prior.
    exposure = norms / scale**2

    def centred(pooled: Floats) -> Floats:
        return np.asarray((pooled - (pooled @ trends.T) @ trends) / scale)

    target = centred(np.ascontiguousarray(problem.h.T) - pi * design.sizes)
    estimates, residual = np.repeat(pi, n, axis=1), target
    damper = _Damper()
    while True:
        noise = residual @ residual.T / m
        precision = floored_inverse(noise, VARIANCE_FLOOR / m)
        # The residuals are centred, so A acts on them as the centred matrix does.
        pulled = _with_last_row(products.to_items(residual[:-1])) / scale
        logits = precision @ (exposure * estimates + pulled)
        fresh = softmax(logits + np.log(pi) - exposure * precision.diagonal()[:, None] / 2)
        damping = damper.update(fresh - estimates, float(noise.trace()))
        z = estimates + pulled / np.where(exposure > 0, exposure, 1.0)
        estimates = fresh + damping * (estimates - fresh) if damping else fresh
        yield Iterate(estimates, z, damping)

        update = target - centred(_with_last_row(products.to_pools((estimates - pi)[:-1])))
        if onsager:
            weighted = exposure * fresh
            variance = (np.diag(weighted.sum(axis=1)) - weighted @ fresh.T) / m
            update += (variance @ precision) @ residual
        residual = update + damping * (residual - update)


def _trends(sizes: Integers, n: int) -> Floats:
    """Orthonormal rows to project out: the mean pool, and the pools' sizes if they vary widely.

    Sizes that vary more than chance allows give A a large singular value, which AMP amplifies.
    """
    trends = [np.full(len(sizes), len(sizes) ** -0.5)]
    if sizes.var() > 2 * sizes.mean() * (1 - sizes.mean() / n):
        trends.append((sizes - sizes.mean()) / (sizes.std() * np.sqrt(len(sizes))))
    return np.array(trends)


def _with_last_row(rows: Floats) -> Floats:
    """Deviations sum to 0 over the categories, so the last one costs no product."""
    return np.vstack([rows, -rows.sum(axis=0)])


class _Damper:
    """Damps only once the iteration oscillates or blows up, which it does not while SE holds."""

    def __init__(self) -> None:
        self._damping = 0.0
        self._last_move: Floats | None = None
        self._first_noise: float | None = None

    def update(self, move: Floats, noise: float) -> float:
        last, self._last_move = self._last_move, move
        self._first_noise = self._first_noise or noise
        reverses = last is not None and np.vdot(move, last) < -0.7 * np.vdot(last, last)
        if reverses or noise > 1.5 * self._first_noise:
            self._damping = min(MAX_DAMPING, self._damping + 0.2)
        return self._damping
