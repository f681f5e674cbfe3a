"""The mathematics that every kind of measurement must supply."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple

import numpy as np

from hqp_verify.model.arrays import Floats, Integers, Results
from hqp_verify.model.design import Design
from hqp_verify.model.measurements.channel import Channel
from hqp_verify.model.measurements.noise import with_noise
from hqp_verify.model.measurements.residuals import Fit


class Scoring(NamedTuple):
    """What such a reading tells GAMP. Its own `unit` is so large in the units of the results.

    `scores` takes each pool's residual, and the standard deviation of the Gaussian that blurs them.
    It gives the first two derivatives of minus each log-likelihood.
    """

    scores: Callable[[Floats, float], tuple[Floats, Floats]]
    unit: float
    least_blur: float


class Given(NamedTuple):
    """The pools' results and their noise, in the form that the decoders take."""

    h: Results
    deviation: float
    values: Floats | None = None
    scoring: Scoring | None = None


class Belief(NamedTuple):
    """What a decoder takes the proportions, the noise's size and its law to be."""

    pi: Floats
    error: float | None
    law: str


class Informative(NamedTuple):
    """The vectors and the results, along the directions that tell categories apart.

    There the noise is `spread` times that of a measured number, of which `least` is as good as 0.
    """

    vectors: Floats
    results: Floats
    spread: float
    least: float


class Measurement(ABC):
    """Each category has a vector, and a pool reports the sum of its items' vectors.

    An `error` is the standard deviation of a measured number: 0 if exact, and None if unknown.
    """

    # What a decoder calls one result.
    reported: ClassVar[str]
    # Whether a result is the total itself. Any other reading is made against the pools' mean.
    is_a_total: ClassVar[bool] = True

    @property
    @abstractmethod
    def vectors(self) -> Floats:
        """What an item adds to a pool, with a row for each category."""

    @property
    @abstractmethod
    def span(self) -> Floats:
        """The projector onto the differences between the vectors. The rest tells nothing."""

    @property
    def values(self) -> tuple[Any, ...] | None:
        """The categories' values as a caller would write them, or None for a histogram."""
        return None

    @property
    def in_steps(self) -> tuple["Measurement", float]:
        """The same measurement in whole numbers, and the size of its unit."""
        return self, 1.0

    @abstractmethod
    def results(self, design: Design, labels: Integers) -> Results:
        """What each pool reports without noise."""

    def drawn(
        self, design: Design, labels: Integers, error: float, law: str, rng: np.random.Generator
    ) -> Results:
        """Simulate what each pool reports."""
        return with_noise(self.results(design, labels), error, law, rng)

    @abstractmethod
    def checked(
        self, h: object, design: Design, error: float | None
    ) -> tuple[Results, float | None]:
        """Validate a caller's results. Returns them, and their error if it is known or shows."""

    @abstractmethod
    def proportions(self, pi: object, h: Results, design: Design, error: float | None) -> Floats:
        """The given π, checked against the results, or else its estimate from them."""

    @abstractmethod
    def given(self, h: Results, design: Design, belief: Belief) -> Given:
        """Restate the results for a decoder, which considers only the categories that occur."""

    def channel(self, pi: Floats, noise: float, law: str) -> Channel | None:
        """What a result tells state evolution, or None if it is a total with Gaussian noise."""
        return None

    def misses(self, h: Results, design: Design, labels: Integers) -> Floats:
        """The least noise that would turn the totals of these labels into these results."""
        return np.asarray(h - self.results(design, labels).reshape(h.shape))

    @abstractmethod
    def informative(self, h: Results, design: Design) -> Informative:
        """Leave out of the results what says nothing of the labels."""

    @abstractmethod
    def fit(self, h: Results, design: Design, labels: Integers, error: float | Floats) -> Fit:
        """Test whether noise of this size is likely to leave what these labels leave over."""

    @abstractmethod
    def reproduces(self, h: Results, design: Design, labels: Integers) -> bool:
        """Whether these labels give exactly these results."""
