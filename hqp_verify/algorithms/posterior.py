"""What the message-passing algorithms share: the problem, an iterate, and the denoiser."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from hqp_verify.model.arrays import Floats, Integers
from hqp_verify.model.bands import Band
from hqp_verify.model.design import Design
from hqp_verify.products.multiply import Products


@dataclass(frozen=True)
class Problem:
    """All that a decoder may know. Every proportion in `pi` is positive.

    Noisy counts have been moved to add up, and `deviation` is their noise in each direction.
    Without `bands`, the design is taken as one.
    """

    design: Design
    products: Products
    h: Any
    pi: Floats
    alpha: float
    deviation: float = 0.0
    bands: Sequence[Band] = ()
    show_fields: bool = True

    def fits(self, labels: Integers) -> bool:
        """Whether the labels reproduce every count, in integer arithmetic."""
        members = (labels == np.arange(len(self.pi) - 1)[:, None]).astype(np.int16)
        return np.array_equal(self.products.to_pools(members), self.h.T[:-1])


@dataclass(frozen=True)
class Iterate:
    """The estimates x̂ and, for AMP, the fields z that they came from. Both are (d, n).

    The paper's AMP also shows the V_a and the inverse Σ_i of that step.
    """

    estimates: Floats
    z: Floats | None = None
    damping: float = 0.0
    V: Floats | None = None
    Sigma_inverse: Floats | None = None


def softmax(logits: Floats, axis: int = 0) -> Floats:
    weights: Floats = np.exp(logits - logits.max(axis=axis, keepdims=True))
    weights /= weights.sum(axis=axis, keepdims=True)
    return weights


@cache
def _balanced_basis(d: int) -> Floats:
    return np.linalg.qr(np.eye(d)[:, :-1] - 1 / d)[0]


def floored_inverse(covariances: Floats, floor: float) -> Floats:
    """Invert (…, d, d) covariances on the vectors that sum to 0, flooring their eigenvalues.

    A direction whose variance has vanished is known exactly. A pseudo-inverse would give it no
    weight at all; the floor gives it a large, finite one.
    """
    basis = _balanced_basis(covariances.shape[-1])
    if covariances.shape == (2, 2):
        line = basis.dot(basis.T)
        return np.asarray(line / max(np.vdot(line, covariances), floor))
    if covariances.shape[-1] == 2:
        line = basis @ basis.T
        return line / np.maximum(np.tensordot(covariances, line, 2), floor)[..., None, None]
    values, vectors = np.linalg.eigh(basis.T @ covariances @ basis)
    vectors = basis @ vectors
    inverse: Floats = (vectors / np.maximum(values, floor)[..., None, :]) @ vectors.swapaxes(-1, -2)
    return inverse


def covariances(estimates: Floats) -> Floats:
    """B = Diag(x̂) − x̂x̂ᵀ for each vector along the last axis."""
    return estimates[..., None] * (np.eye(estimates.shape[-1]) - estimates[..., None, :])
