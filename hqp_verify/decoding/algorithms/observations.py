"""What the pools reported, once checked, and how much noise a decoder's answer leaves in it."""

from dataclasses import dataclass

import numpy as np

from hqp_verify.decoding.products.multiply import products_for
from hqp_verify.model.arrays import Floats, Integers, Results
from hqp_verify.model.bands import Band
from hqp_verify.model.design import Design
from hqp_verify.model.measurements.histogram import Histogram
from hqp_verify.model.measurements.measurement import Measurement
from hqp_verify.model.measurements.noise import GAUSSIAN, law_named
from hqp_verify.model.measurements.residuals import fit_of, noise_left_over
from hqp_verify.model.measurements.sums import spanning_basis


@dataclass(frozen=True, eq=False)
class Observations:
    """The results `h` of a design. The `error` of a number is 0 if exact, and None if unknown."""

    design: Design
    h: Results
    measurement: Measurement
    error: float | None = 0.0

    def estimated_error(self, bands: list[Band], p: Floats) -> float:
        """The noise that these probabilities leave unexplained."""
        vectors, results, spread, least = self.measurement.informative(self.h, self.design)
        return noise_left_over(*_left_over(self.design, bands, p, vectors, results), spread, least)

    def fits(self, labels: Integers, error: float, law: str = GAUSSIAN) -> bool:
        """Whether the labels give these results, exactly or within this error."""
        if error and law != GAUSSIAN:
            misses = self.measurement.misses(self.h, self.design, labels).ravel()
            return fit_of(law_named(law).as_normal(misses / error) ** 2, 1).passed
        if error:
            return self.measurement.fit(self.h, self.design, labels, error).passed
        return self.measurement.reproduces(self.h, self.design, labels)


def checked_observations(
    design: Design, h: object, measurement: Measurement, error: float | None
) -> Observations:
    """Validate a caller's results. Counts show for themselves how many categories there are."""
    results, error = measurement.checked(h, design, error)
    whole = measurement if measurement.values else Histogram(results.shape[1])
    return Observations(design, results, whole, error)


def _left_over(
    design: Design, bands: list[Band], p: Floats, vectors: Floats, results: Floats
) -> tuple[float, Floats]:
    """The squared residuals of the posterior mean, and its variance in each of their directions.

    In a dense design, the pools of a band have about the same posterior variance. They also share
    one large error, that of the estimated totals, which is no noise.
    """
    means, rank = p @ vectors, spanning_basis(vectors).shape[1]
    with products_for(design) as products:
        residuals = results - products.to_pools(np.ascontiguousarray(means.T)).T
    residuals = residuals @ spanning_basis(vectors)
    variances = []
    for pools, items in bands:
        sizes, inside = design.sizes[pools], p[items]
        alpha = sizes.mean() / len(inside)
        covariance = alpha * (1 - alpha) * (np.diag(inside.sum(axis=0)) - inside.T @ inside)
        if len(sizes) > 1:
            residuals[pools] -= residuals[pools].mean(axis=0)
        spectrum = np.linalg.eigvalsh(vectors.T @ covariance @ vectors)[-rank:]
        variances.append(np.tile(spectrum, max(1, len(sizes) - 1)))
    return float((residuals**2).sum()), np.maximum(np.concatenate(variances), 0)
