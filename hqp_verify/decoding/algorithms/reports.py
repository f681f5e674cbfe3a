"""What a pool reports, as AMP needs it. Arrays leave out the last category, which adds 0."""

import numpy as np

from hqp_verify.decoding.algorithms.posterior import balanced_basis
from hqp_verify.model.arrays import Floats

# One misplaced item adds about 1/m to Σ, so a floor well below that hides nothing.
VARIANCE_FLOOR = 1e-3
# The standard errors within which chance may explain residuals that are smaller than expected.
WITHIN_CHANCE = 5.0


class CountReports:
    """A pool reports how many of its items are in each category but the last."""

    def __init__(self, d: int) -> None:
        # Residuals are measured over all d categories, so that the last is not special.
        self._lift = balanced_basis(d).T @ np.vstack([np.eye(d - 1), -np.ones(d - 1)])

    def of(self, estimates: Floats) -> Floats:
        """What each item is expected to add to a pool."""
        return estimates

    def squares(self, totals: Floats) -> Floats:
        """The sum of vvᵀ over items, given how many are in each category."""
        return np.diag(totals)

    def noise_in(self, residual: Floats) -> tuple[float, Floats]:
        """The trace of the residuals' covariance Σ, and a matrix R for which RRᵀ = Σ⁻¹."""
        noise, root = _noise_in(self._lift.dot(residual))
        return noise, self._lift.T.dot(root)

    def log_likelihood(self, precision: Floats) -> tuple[Floats, Floats]:
        """The two coefficients of vᵀΣ⁻¹·z − ½vᵀΣ⁻¹v, a category's log-likelihood given z."""
        return precision, precision.diagonal() / 2


class SumReports:
    """A pool reports the sum of its items' values. The methods are those of `CountReports`."""

    def __init__(self, values: Floats) -> None:
        self._values = values

    def of(self, estimates: Floats) -> Floats:
        return np.asarray(self._values.T.dot(estimates))

    def squares(self, totals: Floats) -> Floats:
        return np.asarray((self._values.T * totals).dot(self._values))

    def noise_in(self, residual: Floats) -> tuple[float, Floats]:
        return _noise_in(residual)

    def log_likelihood(self, precision: Floats) -> tuple[Floats, Floats]:
        slopes = self._values.dot(precision)
        return slopes, (slopes * self._values).sum(axis=1) / 2


def _noise_in(residual: Floats) -> tuple[float, Floats]:
    dimension, m = residual.shape
    # One number needs no call of LAPACK, which would take much of a small problem's time.
    if dimension == 1:
        variance = float(np.vdot(residual, residual)) / m
        return variance, np.array([[max(variance, VARIANCE_FLOOR / m) ** -0.5]])
    variances, axes = np.linalg.eigh(residual.dot(residual.T) / m)
    return float(variances.sum()), axes / np.sqrt(np.maximum(variances, VARIANCE_FLOOR / m))


def cautious_precision(root: Floats, expected: Floats, m: int) -> Floats:
    """Σ⁻¹, after Σ is raised to the covariance V that the estimates expect of m residuals.

    With the right prior Σ is at least V, but few residuals often fall short of it by chance. The
    Onsager term VΣ⁻¹ would then amplify them at each step, and the estimates would drift. A
    shortfall that chance cannot explain comes from a wrong prior, so there the correction fades.
    """
    most = 1 + WITHIN_CHANCE * (2 / m) ** 0.5

    def raised_by(ratio: float) -> float:
        return max(1.0, min(ratio, 2 * most - ratio))

    if len(root) == 1:
        precision = root.item() ** 2
        return np.array([[precision / raised_by(precision * expected.item())]])
    ratios, axes = np.linalg.eigh(root.T.dot(expected).dot(root))
    root = root.dot(axes)
    return np.asarray((root / [raised_by(ratio) for ratio in ratios.tolist()]).dot(root.T))
