"""What the message-passing algorithms share: the problem, an iterate, and the denoiser."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np

from hqp_verify.decoding.algorithms.trends import Centring, centring
from hqp_verify.decoding.products.multiply import Products
from hqp_verify.model.arrays import Floats, Integers
from hqp_verify.model.bands import Band
from hqp_verify.model.design import Design
from hqp_verify.model.graphs import projector
from hqp_verify.model.measurements.measurement import Scoring


@dataclass(frozen=True)
class Problem:
    """All that a decoder may know. Every proportion in `pi` is positive.

    Noisy counts have been moved to add up, and `deviation` is their noise in each direction.
    Without `bands`, the design is taken as one. With `values`, h holds sums: the rows of `values`
    belong to all categories but the last, whose value is 0. `item_pi` is a (d, n) prior.
    """

    design: Design
    products: Products
    h: Any
    pi: Floats
    alpha: float
    deviation: float = 0.0
    bands: Sequence[Band] = ()
    show_fields: bool = True
    values: Floats | None = None
    item_pi: Floats | None = None
    scoring: Scoring | None = None
    _centrings: dict[int, Centring] = field(default_factory=dict, init=False)

    def centring(self, band: Band) -> Centring:
        """How a band is centred. It is kept, since finding it takes a pass over the design."""
        first = band.pools.start
        if first not in self._centrings:
            products, sizes = self.products.within(band), self.design.sizes[band.pools]
            self._centrings[first] = centring(products, sizes)
        return self._centrings[first]

    @property
    def priors(self) -> Floats:
        """Each item's prior, as a (d, n) array."""
        if self.item_pi is None:
            return np.repeat(self.pi[:, None], self.design.n, axis=1)
        return self.item_pi

    def fits(self, labels: Integers) -> bool:
        """Whether the labels reproduce every count, in integer arithmetic."""
        members = (labels == np.arange(len(self.pi) - 1)[:, None]).astype(np.int16)
        counts = self.products.to_pools(members)
        if self.values is None:
            return np.array_equal(counts, self.h.T[:-1])
        # The closest two values are 1 apart, so this is only rounding.
        return bool(np.abs(counts.T @ self.values - self.h).max() < 1e-7)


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
def balanced_basis(d: int) -> Floats:
    """Orthonormal columns that span the vectors whose d entries sum to 0."""
    return np.linalg.qr(np.eye(d)[:, :-1] - 1 / d)[0]


def floored_inverse(covariances: Floats, floor: float) -> Floats:
    """Invert (…, d, d) covariances on the vectors that sum to 0, flooring their eigenvalues.

    A direction whose variance has vanished is known exactly. A pseudo-inverse would give it no
    weight at all; the floor gives it a large, finite one.
    """
    if (d := covariances.shape[-1]) <= 3:
        return _floored_inverse_in_a_plane(covariances, floor)
    basis = balanced_basis(d)
    values, vectors = np.linalg.eigh(basis.T @ covariances @ basis)
    vectors = basis @ vectors
    inverse: Floats = (vectors / np.maximum(values, floor)[..., None, :]) @ vectors.swapaxes(-1, -2)
    return inverse


@cache
def _plane(d: int) -> tuple[Floats, Floats]:
    """The flattened projector P, and the map from a flattened C to the traceless part of PCP."""
    P = projector(d)
    return P.ravel(), np.kron(P, P) - np.outer(P, P) / (d - 1)


def _floored_inverse_in_a_plane(covariances: Floats, floor: float) -> Floats:
    """Do what `floored_inverse` does, in closed form, for two or three categories.

    The eigenvalues are then a mean ± a radius. This halves the time of relaxed BP.
    """
    d = covariances.shape[-1]
    P, traceless = _plane(d)
    # A column for each matrix, since NumPy is slow along short rows.
    flat = covariances.T.reshape(d * d, -1).squeeze()
    mean = P @ flat / (d - 1)
    if d == 2:
        inverses = np.multiply.outer(P, 1 / np.maximum(mean, floor))
    else:
        deviation = traceless @ flat
        radius = np.sqrt((deviation * deviation).sum(axis=0) / 2)
        high, low = 1 / np.maximum(mean + radius, floor), 1 / np.maximum(mean - radius, floor)
        slope = (high - low) / (2 * radius + 1e-300)
        inverses = np.multiply.outer(P, (high + low) / 2) + slope * deviation
    return np.asarray(inverses.reshape(covariances.T.shape).T)


def covariances(estimates: Floats) -> Floats:
    """B = Diag(x̂) − x̂x̂ᵀ for each vector along the last axis."""
    return estimates[..., None] * (np.eye(estimates.shape[-1]) - estimates[..., None, :])
