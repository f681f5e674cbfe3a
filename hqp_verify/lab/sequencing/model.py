"""Sequencing reads: a pool shows the share of one allele among a limited number of reads."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from hqp_verify.errors import InputError
from hqp_verify.model.aliases import Matrix
from hqp_verify.model.arrays import Booleans, Floats, Integers, finite_array
from hqp_verify.model.design import Design
from hqp_verify.model.labelled import aligned, is_pandas
from hqp_verify.model.measurements.sums import Sums, checked_sums
from hqp_verify.model.numbers import brief, exact

DOSAGES = 0, 1, 2
MAX_DEPTH = 10**9
MOST_SPREAD, MOST_MISREAD = 1.0, 0.25
# With no misreads at all, one stray read would prove a carrier.
LEAST_MISREAD = 1e-6
# A site's rate of misreads differs from pool to pool, at least by this share of itself.
USUAL_SCATTER = 0.5
# The chance that a pool is spoilt. Its rate is then any, evenly on a log scale.
SPOILT = 5e-3
# An item's amount is followed out to about 4.5 standard deviations of its logarithm.
_AMOUNTS = np.linspace(-4.5, 4.5, 181)
# With so many reads of each copy, a quarter of one can be told from a half.
_DEEP = 100
# A trace of the allele, as from contamination or mosaicism, is this common beside a whole copy.
# Each further part of a copy is a tenth as common. A few heterozygotes show only half of theirs.
_TRACES, _HALVED = 0.003, 0.05
_NEWTON_STEPS = 5


@dataclass(frozen=True, init=False, eq=False)
class Reads:
    """Each pool's reads at one site. Give it to `recover` in place of the counts.

    Parameters
    ----------
    alt
        For each pool, its reads of the allele whose dosage is wanted.
    total
        For each pool, its reads of all the alleles. A pool with none tells nothing.

    Examples
    --------
    >>> hqp.Reads([0, 52], [110, 100]).total.tolist()
    [110, 100]
    """

    alt: Integers
    total: Integers

    def __init__(self, alt: Matrix, total: Matrix) -> None:
        if is_pandas(alt):
            total = aligned(alt, total, None)[0]
            object.__setattr__(self, "_labelled", (alt, total))
        counts = finite_array(alt, "alt"), finite_array(total, "total")
        if counts[0].ndim != 1 or counts[1].shape not in ((), counts[0].shape):
            raise InputError("alt and total must each hold one number for each pool")
        for name, reads in zip(("alt", "total"), counts, strict=True):
            if (reads < 0).any() or (reads % 1).any() or (reads > MAX_DEPTH).any():
                raise InputError(f"{name} must hold whole numbers of reads, from 0 to 1e9")
            object.__setattr__(self, name, np.broadcast_to(reads, counts[0].shape).astype(np.int64))
        if (self.alt > self.total).any():
            a = np.argmax(self.alt > self.total)
            raise InputError(
                f"pool {a} has {self.alt[a]} reads of the allele, but only {self.total[a]} in all"
            )

    def _in_order_of(self, A: object) -> Reads:
        """The reads in the order of A's pools, if both have labels."""
        given = getattr(self, "_labelled", (self.alt, self.total))
        return Reads(*(aligned(A, each, None)[0] for each in given))


@dataclass(frozen=True)
class Sequencing(Sums):
    """How reads arise, from items whose values are their dosages of an allele.

    The items' amounts in a pool vary by the relative `spread`, and `misread` is the chance that a
    read shows the other allele. A plan has a `depth`: the mean reads for each item of a pool.
    """

    spread: float
    # At a site, this is an array with each pool's background.
    misread: Any
    depth: float = 0.0
    # Each pool's batch, if `misread` is only the usual background and each site has its own.
    batches: Integers | None = None
    scatter: float = USUAL_SCATTER
    # Amounts are followed in halves or in quarters of a copy.
    parts: int = 2
    # The share of the amounts' variance that an item has in all its pools.
    own_share: float = 1.0
    # The share of items whose copies are all alike by descent.
    inbred: float = 0.05
    reported = "reads"

    @cached_property
    def steps(self) -> Integers:
        """The dosages. They are whole already, and to find their lattice at each site is slow."""
        return self.vectors[:, 0].astype(np.int64)

    @property
    def ploidy(self) -> int:
        return int(self.steps.max())

    def reads(self, design: Design, labels: Integers, rng: np.random.Generator) -> Reads:
        """Simulate each pool's reads. An item has one amount in all its pools."""
        shape = max(self.spread, 1e-6) ** -2
        amounts = rng.gamma(shape, 1 / shape, design.n) + 1e-12
        weights = np.column_stack([amounts * self.steps[labels], amounts * self.ploidy])
        carrying, copies = np.vstack([block @ weights for block in design.row_blocks()]).T
        total = rng.poisson(self.depth * design.sizes)
        share = carrying / np.maximum(copies, 1e-300)
        return Reads(rng.binomial(total, self.misread + (1 - 2 * self.misread) * share), total)

    def rate(self, totals: object, sizes: Any) -> tuple[Floats, Floats]:
        """The mean and the variance of the allele's share of the reads, given the total dosage.

        The amounts matter only where a pool's items differ, so not at a total of 0.
        """
        sizes, misread = np.maximum(sizes, 1), np.maximum(self.misread, LEAST_MISREAD)
        share = np.minimum(totals / (self.ploidy * sizes), 1)
        mixing = (sizes - 1) / (sizes * np.maximum(self.ploidy * sizes - 1, 1))
        uneven = ((1 - 2 * misread) * self.spread) ** 2 * mixing * share * (1 - share)
        return misread + (1 - 2 * misread) * share, uneven + (self.scatter * misread) ** 2

    def log_likelihood(self, alt: Any, total: Any, totals: object, sizes: object) -> Floats:
        """The log-chance of the reads of a pool that is not spoilt, given its total dosage.

        The log-odds of its rate are Gaussian, and are integrated out by Laplace's method.
        """
        from scipy.special import gammaln

        misfit, stiffening = self._best_rate(alt, total, totals, sizes)
        ways = gammaln(total + 1) - gammaln(alt + 1) - gammaln(total - alt + 1)
        return np.asarray(ways + _best_log_chance(alt, total) - (misfit + np.log(stiffening)) / 2)

    def misfits(self, reads: Reads, totals: object, sizes: object) -> Floats:
        """Each pool's deviance, which is about χ² of one degree if these are the true totals."""
        return np.asarray(self._best_rate(reads.alt, reads.total, totals, sizes)[0])

    def _best_rate(self, alt: Any, total: Any, totals: object, sizes: object) -> tuple[Any, Any]:
        """The deviance at a pool's likeliest rate, and the factor by which its reads narrow it."""
        mean, variance = self.rate(totals, sizes)
        width = np.log1p(variance / (mean * (1 - mean)) ** 2)
        centre = np.log(mean / (1 - mean)) - (0.5 - mean) * width
        # Newton's method starts between the reads' own log-odds and the expected ones.
        yes, no = alt + 0.5, total - alt + 0.5
        pull = width * yes * no / (total + 1)
        odds = (centre + pull * np.log(yes / no)) / (1 + pull)
        for _ in range(_NEWTON_STEPS):
            rate = 1 / (1 + np.exp(-odds))
            stiffening = 1 + width * total * rate * (1 - rate)
            step = (width * (alt - total * rate) + centre - odds) / stiffening
            odds = odds + np.minimum(np.maximum(step, -3), 3)
        log_chance = alt * odds - total * np.logaddexp(0, odds)
        deviance = 2 * (_best_log_chance(alt, total) - log_chance) + (odds - centre) ** 2 / width
        return deviance, stiffening

    def contributions(self, mean: float, size: float, values: Any = None) -> tuple[Any, Floats]:
        """The `values` that an item may add, in parts of a copy, and each category's law of them.

        Its amount has a gamma law, and scales the distance of its dosage from the `mean` one, in
        pools of this size. An item that is no carrier may add a trace, of half a copy or less.
        """
        variance = max(self.own_share * self.spread**2, 1e-6)
        logs = variance**0.5 * _AMOUNTS
        amounts, weights = np.exp(logs), np.exp((logs - np.expm1(logs)) / variance)
        added = mean + np.outer(self.steps - mean, amounts * size / (size - 1 + amounts))
        parts = np.rint(self.parts * added).clip(0).astype(np.int64)
        length = max(parts.max() + self.parts, 0 if values is None else values.max() + 1)
        laws = np.array([np.bincount(own, weights / weights.sum(), length) for own in parts])
        traces = np.arange(self.parts // 2) + 1
        laws[np.ix_(self.steps == 0, traces)] += _TRACES * mean * 0.1 ** (traces - 1)
        if self.parts == 4:
            laws[self.steps == 1, 2] += _HALVED
        if values is None:
            values = np.union1d(np.flatnonzero(laws.max(axis=0) > 0.003), traces)
        return values, laws[:, values] / laws[:, values].sum(axis=1, keepdims=True)


@dataclass(frozen=True, eq=False)
class SitePools:
    """The pools at one site: their reads, their numbers of items, and the model of their reads."""

    reads: Reads
    sizes: Integers
    model: Sequencing

    @property
    def copies(self) -> Integers:
        return self.model.ploidy * np.maximum(self.sizes, 1)

    def under(self, **changes: Any) -> SitePools:
        """The same pools, with these settings of the model changed."""
        return SitePools(self.reads, self.sizes, replace(self.model, **changes))

    def only(self, pools: Booleans | Integers) -> SitePools:
        reads = Reads(self.reads.alt[pools], self.reads.total[pools])
        misread = np.broadcast_to(self.model.misread, len(self.sizes))[pools]
        return SitePools(reads, self.sizes[pools], replace(self.model, misread=misread))

    def likelihood(self, totals: object) -> Floats:
        """The chance of each pool's reads, given its total dosage, unless it is spoilt."""
        alt, total = self.reads.alt, self.reads.total
        return np.exp(self.model.log_likelihood(alt, total, totals, self.sizes))

    def resolved(self) -> SitePools:
        """Follow amounts in quarters of a copy, if the reads are deep and most pools are empty."""
        alt, total = self.reads.alt, self.reads.total
        is_clear = (total >= _DEEP * self.copies) & (4 * alt * self.copies < total)
        return self.under(parts=4 if is_clear.mean() > 0.5 else 2)


def _best_log_chance(alt: Any, total: Any) -> Any:
    """The log-chance of these reads in their order, at the rate that suits them best."""
    from scipy.special import xlogy

    return xlogy(alt, alt) + xlogy(total - alt, total - alt) - xlogy(total, total)


def chance_at_any_rate(reads: Reads) -> Floats:
    """The chance of each pool's reads, if its rate is even on a log scale from the least to 1."""
    from scipy.special import betainc

    # No reads of the allele are the limit of very few.
    alt = np.maximum(reads.alt, 1e-7)
    chances = betainc(reads.total - alt + 1, alt, 1 - LEAST_MISREAD) / alt / -np.log(LEAST_MISREAD)
    return np.where(reads.total > 0, chances + 1e-100, 1.0)


def checked_dosages(values: object, d: int | None = None, pi: object = None) -> Sums:
    """Validate the categories' dosages, and restate them in whole copies."""
    sums = checked_sums(values, d, pi)
    if sums.lattice.least:
        raise InputError("with reads the values are dosages, of which the least must be 0")
    return sums.in_steps[0]


def checked_settings(spread: object, misread: object) -> dict[str, float | None]:
    """The spread and the chance of a misread. Each is None if it is to be estimated."""
    return {
        "spread": _share(spread, "the spread", MOST_SPREAD),
        "misread": _share(misread, "the chance of a misread", MOST_MISREAD),
    }


def _share(value: object, name: str, most: float) -> float | None:
    if value is None or (isinstance(value, str) and value.strip().lower() == "auto"):
        return None
    share = exact(value, name)
    if not 0 <= share <= most:
        raise InputError(f"{name} is a share from 0 to {most:g}, such as 0.1, not {brief(share)}")
    return float(share)
