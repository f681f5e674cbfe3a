"""Simulating a design: new labels and new noise for each run, decoded as `decode` would."""

import enum
import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from hqp_verify.model.arrays import Floats, Integers
from hqp_verify.model.design import Design
from hqp_verify.model.measurements.noise import with_noise
from hqp_verify.model.setting import UNCOUPLED, Coupling
from hqp_verify.planning.request import Request
from hqp_verify.recovery.budget import WorkBudget
from hqp_verify.recovery.recover import best_labels

# The work that the exact search gets in a simulation, in seconds of a typical machine. `decode`
# allows it far more.
SHORT_SEARCH, LONG_SEARCH = 0.04, 1.2
# Random designs must suit plain AMP too, so only the smallest may lean on the search.
_LARGEST_RANDOM_SEARCHED = 30
_DRAWS_FOR_EACH_KEPT = 20


class Stream(enum.IntEnum):
    BUILDING = 1
    CHOOSING = 2
    MEASURING = 3
    COMMONER = 4
    MISCOUNTED = 5


class Run(NamedTuple):
    """`noticed` says that the labels do not fit the counts, so that `decode` would warn."""

    wrong: int
    noticed: bool = False


@dataclass(frozen=True, eq=False)
class Candidate:
    kind: str
    design: Design
    coupling: Coupling = UNCOUPLED
    patience: float = SHORT_SEARCH

    @property
    def pools(self) -> int:
        return self.design.shape[0]

    def count_error(self, request: Request) -> float:
        """The standard deviation of a count. A noise Δ grows with the pools."""
        if not request.noise:
            return request.count_error
        coupling = self.coupling
        size = float(self.design.sizes.mean()) * coupling.pool_blocks / coupling.length
        window = request.n * Fraction(*coupling)
        return math.sqrt(request.noise * size * max(0.5, 1 - size / window))

    def run(
        self, request: Request, totals: Integers, rng: np.random.Generator, miscount: bool = False
    ) -> Run:
        """With so many items of each category, in random places."""
        design, error = self.design, self.count_error(request)
        labels = rng.permutation(np.repeat(np.arange(len(totals)), totals))
        h = design.histograms(labels, len(totals))
        if miscount:
            _miscount(h, rng)
        searched = self.kind != "random" or request.n <= _LARGEST_RANDOM_SEARCHED
        noisy = with_noise(h, error, "gaussian", rng)
        for seconds in dict.fromkeys([SHORT_SEARCH * searched, self.patience * searched]):
            found = best_labels(design, noisy, error, WorkBudget(seconds), miscount)
            # A longer search is spent only where the short one found nothing that fits.
            if not (noticed := not error and bool(design.misfits(h, found).any())):
                break
        return Run(int((found != labels).sum()), noticed)

    def fresh_runs(self, request: Request, pi: Floats, count: int, stream: Stream) -> Iterator[Run]:
        for k in range(count):
            rng = request.rng(stream, self.pools, k)
            yield self.run(
                request, rng.multinomial(request.n, pi), rng, stream is Stream.MISCOUNTED
            )


def _miscount(h: Integers, rng: np.random.Generator) -> None:
    """One item of one pool is counted in another category."""
    pool = rng.choice(np.flatnonzero(h.any(axis=1)))
    source = rng.choice(np.flatnonzero(h[pool]))
    h[pool, source] -= 1
    h[pool, (source + rng.integers(1, h.shape[1])) % h.shape[1]] += 1


def hardest_first(request: Request, count: int) -> Integers:
    """The categories' totals for so many runs, at evenly spaced ranks of how mixed they are.

    Most failures are in the runs with the most rare items, so a poor design shows itself at once.
    """
    from scipy.special import gammaln

    rng = request.rng(Stream.CHOOSING)
    totals = rng.multinomial(request.n, request.pi, count * _DRAWS_FOR_EACH_KEPT)
    ranked = totals[np.argsort(gammaln(totals + 1).sum(axis=1), kind="stable")]
    return ranked[_DRAWS_FOR_EACH_KEPT // 2 :: _DRAWS_FOR_EACH_KEPT]
