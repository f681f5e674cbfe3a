"""The paper's measurement: a pool reports how many of its items are in each category."""

from dataclasses import dataclass

import numpy as np

from hqp_verify.model.arrays import Floats, Integers
from hqp_verify.model.design import Design
from hqp_verify.model.graphs import projector


@dataclass(frozen=True)
class Histogram:
    """The counts of d categories. Category r contributes the unit vector e_r."""

    d: int

    @property
    def vectors(self) -> Floats:
        return np.eye(self.d)

    @property
    def span(self) -> Floats:
        """The projector onto the vectors that sum to 0. Noise along the rest tells nothing."""
        return projector(self.d)

    def results(self, design: Design, labels: Integers) -> Integers:
        """Each pool's counts without noise."""
        return design.histograms(labels, self.d)
