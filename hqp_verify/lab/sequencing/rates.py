"""What reads say of a site's background and frequency, and of the spread that all sites share."""

from collections.abc import Callable, Container, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hqp_verify.lab.sequencing.model import SPOILT, Reads, Sequencing, chance_at_any_rate
from hqp_verify.model.arrays import Floats, Integers
from hqp_verify.model.measurements.sums import Sums

# The values among which the spread and the misreads are estimated, and where that starts.
_SPREADS = np.array([0.02, 0.05, 0.08, 0.12, 0.16, 0.2, 0.25, 0.3, 0.36, 0.43, 0.52, 0.65])
_MISREADS = np.geomspace(2e-6, 0.05, 30)
_FIRST_SPREAD, _FIRST_MISREAD, _ROUNDS = 0.25, 0.003, 3
# The standard deviation of the logarithm of a site's background, around the usual one.
_BETWEEN_SITES = 1.5
# The share of items whose copies are all alike by descent. With none, the homozygote of a rare
# allele is so unlikely that it passes for a large amount of a heterozygote.
_INBRED = 0.05
MEANINGS = {
    "frequency": "The allele's frequency",
    "spread": "The relative spread of the items' amounts",
    "misread": "The chance of a misread",
}


@dataclass(frozen=True, eq=False)
class Evidence:
    """For each total of each pool: the arguments of its likelihood, and its chance.

    A pool's totals begin at its entry of `firsts`, and `spoilt` is its likelihood if it is so.
    The pools count as a share `weight` of as many independent ones.
    """

    given: tuple[Any, ...]
    firsts: Integers
    chances: Floats
    spoilt: Floats
    weight: float = 1.0

    def score(self, sequencing: Sequencing) -> Any:
        """The log-likelihood of each pool's reads, given what the other pools say of its items."""
        likelihoods = self.chances * np.exp(sequencing.log_likelihood(*self.given))
        sound = np.add.reduceat(likelihoods, self.firsts, axis=-1)
        return self.weight * np.log(sound + SPOILT * self.spoilt).sum(axis=-1)


def estimated(
    dosages: Sums,
    sites: list[Reads],
    size: float,
    evidence_of: Callable[[Reads, Sequencing], tuple[Evidence | None, float]],
    spread: float | None,
    misread: float | None,
) -> Sequencing:
    """Estimate the spread and the usual background, if not given, by turns with the dosages.

    Each estimate is a posterior mean, so it stays cautious where the reads say little.
    """
    # In pools of this `size`, a larger background could hide carriers from the start.
    first = min(_FIRST_MISREAD, 1 / (4 * size * dosages.steps.max()))
    found = Sequencing(
        dosages.table,
        _FIRST_SPREAD if spread is None else spread,
        first if misread is None else misread,
        misread_varies=misread is None,
    )
    for _ in range(_ROUNDS if None in (spread, misread) else 0):
        each = (evidence_of(reads, found) for reads in sites)
        if not (told := [(site, own) for site, own in each if site]):
            break
        # The spread comes first, or in large pools the scatter of the misreads takes its place.
        if spread is None:
            scores = [
                sum(site.score(replace(found, spread=c, misread=own)) for site, own in told)
                for c in _SPREADS
            ]
            found = replace(found, spread=_posterior_mean(_SPREADS**2, np.array(scores)) ** 0.5)
        if misread is None:
            candidates = replace(found, misread=_MISREADS[:, None])
            usual = np.median([_near(first, site.score(candidates)) for site, _ in told])
            found = replace(found, misread=float(usual))
    return found


def is_at_limit(name: str, value: float) -> bool:
    """Whether an estimate of the "spread" or the "misread" lies in an end step of its grid."""
    grid = {"spread": _SPREADS, "misread": _MISREADS}.get(name)
    return grid is not None and not grid[1] < value < grid[-2]


def background(reads: Reads, sizes: Integers, sequencing: Sequencing) -> float:
    """A site's own chance of a misread, from the pools that seem to hold no copy of the allele.

    It stays under a quarter of one copy, so that it cannot explain carriers away. Where the usual
    background is near that already, the two cannot be told apart, and the usual one is kept.
    """
    copy = 1 / (sequencing.ploidy * np.maximum(sizes, 1))
    most = np.median(copy) / 4
    if not sequencing.misread_varies or sequencing.misread > most:
        return float(sequencing.misread)
    candidates = replace(sequencing, misread=_MISREADS[most >= _MISREADS, None])
    empty = np.exp(candidates.log_likelihood(reads.alt, reads.total, 0, sizes))
    other = chance_at_any_rate(reads, copy / 2) + 2 * SPOILT * chance_at_any_rate(reads)
    return _near(sequencing.misread, np.log(empty + other).sum(axis=1))


def _near(usual: float, scores: Floats) -> float:
    """The background that these log-likelihoods of the first few candidates point to."""
    logs = np.log(_MISREADS[: len(scores)])
    prior = -(((logs - np.log(usual)) / _BETWEEN_SITES) ** 2) / 2
    return float(np.exp(_posterior_mean(logs, scores + prior)))


def _posterior_mean(grid: Floats, scores: Floats) -> float:
    weights = np.exp(scores - scores.max())
    return float(grid @ weights / weights.sum())


def dosage_prior(reads: Reads, sizes: Integers, n: int, sequencing: Sequencing) -> Floats:
    """The law of Hardy and Weinberg, averaged over what the reads leave open of the frequency."""
    from scipy.special import betaln, comb

    ploidy, dosages = sequencing.ploidy, sequencing.steps
    # A pool tells as much as its reads or its copies of the site, whichever are fewer.
    weights = ploidy * sizes / (ploidy * sizes + reads.total + 1e-9)
    rate = weights @ reads.alt / (weights @ reads.total + 1e-9)
    frequency = max(0, (rate - sequencing.misread) / (1 - 2 * sequencing.misread))
    seen = 1 / (1 / (ploidy * n) + 1 / (reads.total.sum() + 1e-9))
    a, b = seen * frequency + 0.5, seen * max(0, 1 - frequency) + 1
    logs = betaln(a + dosages, b + ploidy - dosages) - betaln(a, b)
    inbred = (b * (dosages == 0) + a * (dosages == ploidy)) / (a + b)
    chances = (1 - _INBRED) * comb(ploidy, dosages) * np.exp(logs) + _INBRED * inbred
    return np.asarray(chances / chances.sum())


def settings_lines(settings: dict[str, float], estimated: Container[str]) -> Iterator[str]:
    """Say what each setting of the reads was taken to be, and where it came from."""
    for name, value in settings.items():
        source = "estimated" if name in estimated else "as given"
        if name in estimated and is_at_limit(name, value):
            source += f", at the end of the range that is tried: give --{name} if it lies beyond"
        yield f"{MEANINGS[name]}: {value:.2g} ({source})."
