"""What a reading of one sum tells state evolution, if it is not the sum with Gaussian noise."""

import math
from abc import ABC, abstractmethod


class Channel(ABC):
    """A pool's sum is known up to a Gaussian of variance V, and is then read.

    The reading has the Fisher information J(V) about that Gaussian's centre, and 1/J takes the
    place of V + Δ. Both are held as logarithms, since an edge can matter long after V underflows.
    """

    @abstractmethod
    def log_variance(self, log_V: float) -> float:
        """The logarithm of 1/J."""

    @abstractmethod
    def error_at(self, log_V: float) -> float:
        """An estimate of the error of `log_variance`."""

    @property
    @abstractmethod
    def growth(self) -> float:
        """The limit of J/log(1/V) as V tends to 0. At most edges it is infinite."""

    @property
    def is_sharp(self) -> bool:
        """Whether 1/J tends to 0 with V, so that enough pools leave no error."""
        return self.growth > 0

    def variance(self, V: float) -> float:
        """1/J."""
        return math.exp(self.log_variance(math.log(V) if V > 0 else -math.inf))
