"""What reads say of a site's frequency, and of the settings that all sites share."""

from collections.abc import Callable, Container, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hqp_verify.lab.sequencing.backgrounds import LEVEL_DEVIATION
from hqp_verify.lab.sequencing.model import SPOILT, Sequencing, SitePools
from hqp_verify.model.arrays import Floats, Integers

# The values among which each setting is estimated.
_SPREADS = np.array([0.02, 0.05, 0.08, 0.12, 0.16, 0.2, 0.25, 0.3, 0.36, 0.43, 0.52, 0.65])
_MISREADS = np.geomspace(2e-6, 0.05, 30)
# These are all as likely beforehand. Most populations are outbred, or else much inbred.
_OF_CARRIERS = {
    "own_share": np.sqrt(np.linspace(0.1, 1, 5)),
    "inbred": np.array([0.01, 0.02, 0.04, 0.2, 0.4, 0.5, 0.6, 0.75, 0.9]),
}
MEANINGS = {
    "frequency": "The allele's frequency",
    "spread": "The relative spread of the items' amounts",
    "misread": "The chance of a misread",
}


@dataclass(frozen=True, eq=False)
class Evidence:
    """The `totals` that a site's pools may have, and their `chances`, going by the other pools.

    `pools` has a row for each total, and a pool's rows begin at its entry of `firsts`. `spoilt` is
    its likelihood if it is so. The pools count as a share `weight` of as many independent ones.
    """

    pools: SitePools
    totals: Floats
    firsts: Integers
    chances: Floats
    spoilt: Floats
    weight: float = 1.0

    def score(self, **settings: Any) -> Any:
        """The log-likelihood of the pools' reads under these settings."""
        likelihoods = self.chances * self.pools.under(**settings).likelihood(self.totals)
        sound = np.add.reduceat(likelihoods, self.firsts, axis=-1)
        return self.weight * np.log(sound + SPOILT * self.spoilt).sum(axis=-1)


def estimated_spread(sites: list[Evidence]) -> float:
    """The spread of the amounts. It is a posterior mean, so it is cautious where reads are few."""
    scores = [sum(site.score(spread=spread) for site in sites) for spread in _SPREADS]
    return float(np.sqrt(_posterior_mean(_SPREADS**2, scores)))


def usual_misread(sites: list[Evidence], spread: float, guess: float) -> float:
    """The median of the sites' backgrounds, each of which is taken to lie near a first `guess`."""
    logs = np.log(_MISREADS)
    prior = -(((logs - np.log(guess)) / LEVEL_DEVIATION) ** 2) / 2
    scores = (site.score(spread=spread, misread=_MISREADS[:, None]) for site in sites)
    return float(np.exp(np.median([_posterior_mean(logs, prior + each) for each in scores])))


def fitted_to_carriers(model: Sequencing, sites: list[Callable[..., float]]) -> Sequencing:
    """Estimate the settings that tell two copies from a large amount of one.

    Each site gives the log-likelihood of its carriers under any settings.
    """
    found: dict[str, Any] = {}
    for name, grid in _OF_CARRIERS.items():
        scores = [sum(site(**found, **{name: value}) for site in sites) for value in grid]
        found[name] = _posterior_mean(grid, scores)
    return replace(model, **found)


def _posterior_mean(grid: Floats, scores: Any) -> float:
    weights = np.exp(scores - np.max(scores))
    return float(grid @ weights / weights.sum())


def is_at_limit(name: str, value: float) -> bool:
    """Whether an estimate of the "spread" or the "misread" lies in an end step of its grid."""
    grid = {"spread": _SPREADS, "misread": _MISREADS}.get(name)
    return grid is not None and not grid[1] < value < grid[-2]


def dosage_prior(pools: SitePools, n: int) -> Floats:
    """The law of Hardy and Weinberg, averaged over what the reads leave open of the frequency."""
    from scipy.special import betaln, comb

    reads, model = pools.reads, pools.model
    ploidy, dosages = model.ploidy, model.steps
    # A pool tells as much as its reads or its copies of the site, whichever are fewer.
    weights = pools.copies / (pools.copies + reads.total)
    from_carriers = (reads.alt - model.misread * reads.total) / (1 - 2 * model.misread)
    frequency = max(0, weights @ from_carriers / (weights @ reads.total + 1e-9))
    seen = 1 / (1 / (ploidy * n) + 1 / (reads.total.sum() + 1e-9))
    a, b = seen * frequency + 0.5, seen * max(0, 1 - frequency) + 1
    logs = betaln(a + dosages, b + ploidy - dosages) - betaln(a, b)
    inbred = (b * (dosages == 0) + a * (dosages == ploidy)) / (a + b)
    chances = (1 - model.inbred) * comb(ploidy, dosages) * np.exp(logs) + model.inbred * inbred
    return np.asarray(chances / chances.sum())


def settings_lines(settings: dict[str, float], estimated: Container[str]) -> Iterator[str]:
    """Say what each setting of the reads was taken to be, and where it came from."""
    for name, value in settings.items():
        source = "estimated" if name in estimated else "as given"
        if name in estimated and is_at_limit(name, value):
            source += f", at the end of the range that is tried: give --{name} if it lies beyond"
        yield f"{MEANINGS[name]}: {value:.2g} ({source})."
