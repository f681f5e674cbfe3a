"""The AMP of Section 2.1: V_a and Σ_i for each node, and centring by π and α.

The sums run over all indices, and V and Σ are inverted on the vectors that sum to 0. The two
switches restore the printed text, so that the claims can show what it does.

Arrays have a row for each node, but are stored by columns: NumPy is slow along short rows.
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from hqp_verify.algorithms.posterior import Iterate, Problem, covariances, floored_inverse, softmax
from hqp_verify.model.arrays import Floats
from hqp_verify.runtime.memory import require_memory

VARIANCE_FLOOR = 1e-4


def paper_amp(
    problem: Problem,
    members_only: bool = False,
    printed_start: bool = False,
    start: Floats | None = None,
) -> Iterator[Iterate]:
    """The iterates from t = 1. Every estimate starts at `start`, or else at π."""
    (m, n), d = problem.design.shape, len(problem.pi)
    require_memory(8 * 10 * d * d * (m + n), "the paper's AMP")
    pi, alpha = problem.pi, problem.alpha
    to_pools, to_items = problem.products.to_pools, problem.products.to_items
    outside = 0.0 if members_only else -alpha
    r, s = np.triu_indices(d, 1)
    edges = np.eye(d)[r] - np.eye(d)[s]

    def sum_with(product: Callable[[Floats], Floats], values: Floats, power: int) -> Floats:
        """Σ Ā^power · values over the first axis. Ā takes two values, so this is affine in A."""
        rows = np.ascontiguousarray(values.reshape(len(values), -1).T)
        step, size = (1 - alpha) ** power - outside**power, m if product is to_pools else n
        total = np.tile(outside**power * rows.sum(axis=1, keepdims=True), size)
        if step:
            total += step * product(rows)
        return np.asarray(total.T.reshape(-1, *values.shape[1:]) / n ** (power / 2))

    def sum_of_matrices(product: Callable[[Floats], Floats], matrices: Floats) -> Floats:
        """Σ Ā²·matrices. They are Laplacians, so the entries above the diagonal will do."""
        weights = -sum_with(product, matrices[:, r, s], 2)
        return np.tensordot(edges[:, :, None] * edges[:, None, :], weights, (0, 1)).T

    def sum_of_vectors(product: Callable[[Floats], Floats], vectors: Floats, total: Any) -> Floats:
        """Σ Ā·vectors. The entries of each result add up to a `total` that is known."""
        leading = sum_with(product, vectors[:, :-1], 1)
        return np.vstack([leading.T, total - leading.sum(axis=1)]).T

    row_sums = sum_with(to_pools, np.ones((n, 1)), 1)[:, 0]
    h_bar = np.asfortranarray((problem.h - alpha * n * pi) / np.sqrt(n))
    estimates = np.asfortranarray(np.tile(pi if start is None else start, (n, 1)))
    # V⁻¹(h̄ − ω) of the step before. SE assumes 0; the printed ω = 0 and V = I give h̄.
    score = h_bar if printed_start else np.zeros_like(h_bar)
    floor = VARIANCE_FLOOR * alpha * (1 - alpha) / n
    noise = problem.deviation**2 / n * np.eye(d)
    while True:
        V = sum_of_matrices(to_pools, covariances(estimates))
        omega = sum_of_vectors(to_pools, estimates, row_sums) - _apply(V, score)
        V_inverse = floored_inverse(V + noise, floor)
        score = _apply(V_inverse, h_bar - omega)
        Sigma_inverse = sum_of_matrices(to_items, V_inverse)
        pulled = sum_of_vectors(to_items, score, 0)
        z = estimates + _apply(floored_inverse(Sigma_inverse, 1e-12), pulled)
        logits = _apply(Sigma_inverse, estimates) + pulled
        estimates = softmax(np.log(pi) + logits - Sigma_inverse.diagonal(0, 1, 2) / 2, axis=1)
        yield Iterate(estimates.T, z.T, V=V, Sigma_inverse=Sigma_inverse)


def _apply(matrices: Floats, vectors: Floats) -> Floats:
    return np.asarray(np.einsum("krs,ks->kr", matrices, vectors))
