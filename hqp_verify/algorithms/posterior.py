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
    if covariances.ndim > 2 and covariances.shape[-1] <= 3:
        return _floored_inverses_in_a_plane(covariances, basis @ basis.T, floor)
    values, vectors = np.linalg.eigh(basis.T @ covariances @ basis)
    vectors = basis @ vectors
    inverse: Floats = (vectors / np.maximum(values, floor)[..., None, :]) @ vectors.swapaxes(-1, -2)
    return inverse


def _floored_inverses_in_a_plane(covariances: Floats, P: Floats, floor: float) -> Floats:
    """With two eigenvalues at most, they are a mean ± a radius, and LAPACK is not needed."""
    # A column for each matrix, since NumPy is slow along short rows.
    flat, identity = covariances.T.reshape(P.size, -1), P.ravel()
    mean = identity @ flat / (len(P) - 1)
    sandwich = np.einsum("ab,cd->acbd", P, P).reshape(P.size, -1)
    deviation = (sandwich - np.outer(identity, identity) / (len(P) - 1)) @ flat
    radius = np.sqrt(np.einsum("ik,ik->k", deviation, deviation) / 2)
    high, low = (1 / np.maximum(mean + side * radius, floor) for side in (1, -1))
    slope = (high - low) / (2 * radius + 1e-300)
    inverses = np.outer(identity, (high + low) / 2) + slope * deviation
    return np.asarray(inverses.reshape(covariances.T.shape).T)


def covariances(estimates: Floats) -> Floats:
    """B = Diag(x̂) − x̂x̂ᵀ for each vector along the last axis."""
    return estimates[..., None] * (np.eye(estimates.shape[-1]) - estimates[..., None, :])
