"""The paper's measurement: a pool reports how many of its items are in each category."""

from dataclasses import dataclass

import numpy as np

from hqp_verify.errors import InputError
from hqp_verify.model.arrays import Floats, Integers, Results
from hqp_verify.model.design import Design, as_counts, as_histograms
from hqp_verify.model.graphs import projector
from hqp_verify.model.measurements.measurement import Belief, Given, Informative, Measurement
from hqp_verify.model.measurements.residuals import LEAST_ERROR, Fit, NoisyCounts
from hqp_verify.model.proportions import proportions


@dataclass(frozen=True)
class Histogram(Measurement):
    """The counts of d categories. Category r contributes the unit vector e_r."""

    d: int
    reported = "histogram"

    @property
    def vectors(self) -> Floats:
        return np.eye(self.d)

    @property
    def span(self) -> Floats:
        return projector(self.d)

    def results(self, design: Design, labels: Integers) -> Integers:
        return design.histograms(labels, self.d)

    def checked(
        self, h: object, design: Design, error: float | None
    ) -> tuple[Results, float | None]:
        if error == 0:
            return as_histograms(h, design), 0.0
        counts = as_counts(h, design)
        return counts, error or NoisyCounts(counts, design.sizes).error_from_sums()

    def proportions(self, pi: object, h: Results, design: Design, error: float | None) -> Floats:
        totals, d = h.sum(axis=0), h.shape[1]
        if pi is None and error == 0:
            return np.asarray(totals / totals.sum()) if totals.any() else np.full(d, 1 / d)
        if pi is None:
            counts = NoisyCounts(h, design.sizes)
            return counts.proportions(design.n, error or counts.error_from_sums())
        prior = proportions(pi)
        if len(prior) != d:
            raise InputError(f"pi has {len(prior)} proportions, but the counts have {d} categories")
        # Noise can show a category that is absent.
        if error == 0 and totals[prior == 0].any():
            raise InputError("pi gives the proportion 0 to a category that the counts contain")
        return prior

    def given(self, h: Results, design: Design, belief: Belief) -> Given:
        error, present = belief.error, belief.pi > 0
        if error == 0:
            return Given(h[:, present], 0.0)
        # Our AMP measures the noise for itself, so any positive stand-in will do.
        deviation = (error or 1) * NoisyCounts(h, design.sizes).spread
        return Given(NoisyCounts(h[:, present], design.sizes).balanced, deviation)

    def informative(self, h: Results, design: Design) -> Informative:
        counts = NoisyCounts(h, design.sizes)
        return Informative(self.span, counts.balanced, counts.spread, LEAST_ERROR)

    def fit(self, h: Results, design: Design, labels: Integers, error: float | Floats) -> Fit:
        return NoisyCounts(h, design.sizes).fit(self.results(design, labels), error)

    def reproduces(self, h: Results, design: Design, labels: Integers) -> bool:
        return not design.misfits(h, labels).any()
