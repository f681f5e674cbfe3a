"""Simulating a design: new labels and new noise for each run, decoded as `decode` would."""

import enum
import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from hqp_verify.lab.planning.request import Recipe, Request
from hqp_verify.lab.recovery.budget import WorkBudget
from hqp_verify.lab.recovery.recover import best_labels
from hqp_verify.lab.sequencing.decoder import Caller
from hqp_verify.lab.sequencing.model import Sequencing
from hqp_verify.model.arrays import Floats, Integers, Results
from hqp_verify.model.design import Design
from hqp_verify.model.measurements.noise import GAUSSIAN, with_noise
from hqp_verify.model.measurements.sums import Sums

# The work that the exact search gets in a simulation, in seconds of a typical machine. `decode`
# allows it far more.
SHORT_SEARCH, LONG_SEARCH = 0.04, 1.2
_DRAWS_FOR_EACH_KEPT = 20


class Stream(enum.IntEnum):
    BUILDING = 1
    CHOOSING = 2
    MEASURING = 3
    COMMONER = 4
    MISCOUNTED = 5


class Score(NamedTuple):
    """The score of one simulation. It is `noticed` if the labels do not fit, so `decode` warns.

    A carrier is an item outside the commonest category or, with values, above the least.
    """

    wrong: int
    noticed: bool
    carriers: int
    found: int
    false_calls: int


@dataclass(frozen=True, eq=False)
class Candidate:
    """A design that is being tried, with the recipe that built it."""

    recipe: Recipe
    design: Design

    @property
    def pools(self) -> int:
        return self.design.shape[0]

    def count_error(self, request: Request) -> float:
        """The standard deviation of a count. A noise Δ grows with the pools."""
        if not request.noise:
            return request.count_error
        coupling = self.recipe.coupling
        size = float(self.design.sizes.mean()) * coupling.pool_blocks / coupling.length
        window = request.n * Fraction(*coupling)
        return math.sqrt(request.noise * size * max(0.5, 1 - size / window))

    def run(
        self, request: Request, totals: Integers, rng: np.random.Generator, stream: Stream
    ) -> Score:
        """Simulate one study, with so many items of each category in random places."""
        labels = rng.permutation(np.repeat(np.arange(len(totals)), totals))
        found, noticed = self.decoded(request, labels, rng, stream)
        adds = request.assay.vectors.sum(axis=1)
        usual = np.where(adds == adds.min(), request.pi, -1).argmax()
        carries, called = labels != usual, found != usual
        counts = (found != labels, carries, carries & called, called & ~carries)
        wrong, *calls = (int(items.sum()) for items in counts)
        return Score(wrong, noticed, *calls)

    def decoded(
        self, request: Request, labels: Integers, rng: np.random.Generator, stream: Stream
    ) -> tuple[Integers, bool]:
        """Simulate the results, and decode them. Returns the labels, and whether `decode` warns."""
        assay, design, model = request.assay, self.design, request.assay.measurement
        if isinstance(model, Sequencing):
            reads = model.reads(design, labels, rng)
            caller = Caller(design, Sums(model.table), None, None)
            # Only the runs that choose a design may cut corners.
            if stream is not Stream.CHOOSING:
                model = caller.sequencing([reads], model.spread, None)
            return caller.call(reads, model).answer.labels, False
        in_steps, unit = model.in_steps
        error, is_miscounted = self.count_error(request) / unit, stream is Stream.MISCOUNTED
        h: Results = design.histograms(labels, len(assay.vectors)) @ assay.vectors
        h = with_noise(_miscounted(h, rng) if is_miscounted else h, error, GAUSSIAN, rng)
        if assay.name == "one count":
            h[:, 0] = design.sizes - h[:, 1]
        for seconds in self.recipe.searches:
            budget = WorkBudget(seconds)
            found, noticed = best_labels(design, h, error, budget, is_miscounted, in_steps)
            # A longer search is spent only where the short one found nothing that fits.
            if not noticed:
                break
        return found, noticed

    def fresh_runs(
        self, request: Request, pi: Floats, count: int, stream: Stream
    ) -> Iterator[Score]:
        for k in range(count):
            rng = request.rng(stream, self.pools, k)
            yield self.run(request, rng.multinomial(request.n, pi), rng, stream)


def _miscounted(h: Results, rng: np.random.Generator) -> Results:
    """Make one sum wrong by a step, or count one item of one pool in a wrong category."""
    wrong, (m, d) = h.copy(), h.shape
    if d == 1:
        pool = rng.integers(m)
        wrong[pool] += rng.choice([-1, 1]) if h[pool, 0] else 1
    else:
        pool = rng.choice(np.flatnonzero(h.any(axis=1)))
        source = rng.choice(np.flatnonzero(h[pool]))
        wrong[pool, source] -= 1
        wrong[pool, (source + rng.integers(1, d)) % d] += 1
    return wrong


def hardest_first(request: Request, count: int) -> Integers:
    """The categories' totals for so many runs, at evenly spaced ranks of how mixed they are.

    Most failures are in the runs with the most rare items, so a poor design shows itself at once.
    """
    from scipy.special import gammaln

    rng = request.rng(Stream.CHOOSING)
    totals = rng.multinomial(request.n, request.pi, count * _DRAWS_FOR_EACH_KEPT)
    ranked = totals[np.argsort(gammaln(totals + 1).sum(axis=1), kind="stable")]
    return ranked[_DRAWS_FOR_EACH_KEPT // 2 :: _DRAWS_FOR_EACH_KEPT]
