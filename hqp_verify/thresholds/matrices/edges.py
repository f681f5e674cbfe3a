"""Fixed points of SE in the logarithms of X's edge weights."""

from collections.abc import Callable

import numpy as np

from hqp_verify.model.arrays import Floats
from hqp_verify.quadrature.sobol import mean_and_standard_error
from hqp_verify.runtime.progress import track

LARGEST_QUADRATURE = 4
SCRAMBLES = 8
# With 8 scrambles, Student's t exceeds this once in about 600 times.
STANDARD_ERRORS = 5
_MEMORY = 6


class TiedEdges:
    """Edges between the same two proportions share one unknown, so noise cannot break a tie."""

    def __init__(self, pi: Floats) -> None:
        self.d, level = len(pi), np.unique(pi, return_inverse=True)[1]
        self.r, self.s = np.triu_indices(self.d, 1)
        self.unknown = np.unique(level[self.r] * self.d + level[self.s], return_inverse=True)[1]

    def expand(self, values: Floats) -> Floats:
        weights = np.zeros((self.d, self.d))
        weights[self.r, self.s] = weights[self.s, self.r] = values[self.unknown]
        return weights

    def average(self, weights: Floats) -> Floats:
        return np.bincount(self.unknown, weights[self.r, self.s]) / np.bincount(self.unknown)


def anderson(images: list[Floats], residuals: list[Floats]) -> Floats:
    """The combination of recent iterates whose linearised residual is least."""
    images, residuals = images[-_MEMORY:], residuals[-_MEMORY:]
    if np.abs(residuals[-1]).max() >= 0.5:
        return images[-1]
    correction = anderson_correction(images, residuals, 1e-10)
    return images[-1] - correction / max(1.0, float(np.abs(correction).max()))


def anderson_correction(images: list[Floats], residuals: list[Floats], cutoff: float) -> Floats:
    """What to take from the last image. Singular values below the `cutoff` share are ignored."""
    if len(images) == 1:
        return np.zeros_like(images[0])
    misses, points = np.array(residuals), np.array(images)
    mix = np.linalg.lstsq((misses[1:] - misses[:-1]).T, misses[-1], rcond=cutoff)[0]
    return np.asarray(mix @ (points[1:] - points[:-1]))


def over_scrambles(kappa: Callable[[int], float]) -> tuple[float, float]:
    """The mean and its error, from the κ that each seed gives."""
    seeds = track(range(1, SCRAMBLES + 1), "Independent scrambles", SCRAMBLES)
    mean, error = mean_and_standard_error(np.array([kappa(seed) for seed in seeds]))
    return float(mean), float(STANDARD_ERRORS * error + 1e-6 * mean)
