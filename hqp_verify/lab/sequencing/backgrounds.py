"""Each pool's background of misreads at a site, and the batches of pools that share one."""

import numpy as np

from hqp_verify.lab.sequencing.model import (
    LEAST_MISREAD,
    MOST_MISREAD,
    SPOILT,
    USUAL_SCATTER,
    SitePools,
    chance_at_any_rate,
)
from hqp_verify.model.arrays import Floats, Integers

# The levels of background that are tried, as logarithms of their ratio to the usual one.
_LEVELS = 0.35 * np.arange(-12, 26)
# The standard deviation of a site's level, and of a batch's around it if that has its own.
LEVEL_DEVIATION, _CHANCE_OF_OWN_LEVEL = 1.5, 0.3
# The relative scatters of the background within a batch that are tried, and their chances.
_SCATTERS, _SCATTER_CHANCES = np.array([USUAL_SCATTER, 1, 2.5]), np.array([0.9, 0.07, 0.03])
# The shares of a site's reads of the allele that may come from carriers.
_FROM_CARRIERS = np.array([0.01, 0.1, 0.3, 0.6, 1])
_MOST_BATCHES, _TELLING_SITES = 8, 40
# Depths that differ by this factor suggest two runs, unless they are of so few reads.
_DEPTH_RATIO, _FEW_READS = 2.5, 100


def _moves(variance: float, mean: float = 0.0) -> Floats:
    """The chance of a Gaussian move from the level of each row to that of each column."""
    weights = np.exp(-((_LEVELS - _LEVELS[:, None] - mean) ** 2) / (2 * variance + 1e-9))
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))


_STAY = np.eye(len(_LEVELS))
_TO_BATCH = (1 - _CHANCE_OF_OWN_LEVEL) * _STAY + _CHANCE_OF_OWN_LEVEL * _moves(LEVEL_DEVIATION**2)
# A wider scatter is the usual one after a move that keeps the mean.
_WIDEN = np.array([_moves(v, -v / 2) for v in np.log((1 + _SCATTERS**2) / (1 + USUAL_SCATTER**2))])


class Background:
    """A site's background, inferred as if each pool held carriers independently of the others.

    Its arrays have axes for the allele's frequency, the scatter, the level, and the pool or batch.
    """

    def __init__(self, pools: SitePools) -> None:
        self._pools, reads, usual = pools, pools.reads, pools.model.misread
        levels = (usual * np.exp(_LEVELS)).clip(LEAST_MISREAD, MOST_MISREAD)
        frequencies = _FROM_CARRIERS[:, None] * (reads.alt.sum() + 0.5) / (reads.total.sum() + 1)
        occupied = 1 - (1 - frequencies) ** pools.copies
        rates = np.minimum(frequencies / occupied + usual, 0.5)
        if_occupied = pools.under(misread=rates).likelihood(0)
        if_empty = _WIDEN @ pools.under(misread=levels[:, None]).likelihood(0)
        otherwise = occupied * if_occupied + SPOILT * chance_at_any_rate(reads)
        self._logs = np.log((1 - occupied)[:, None, None] * if_empty + otherwise[:, None, None])
        # A site's level stays under half a copy, so that it cannot explain carriers away. Where
        # the usual level is near that already, the two cannot be told apart, and it is kept.
        half = 0.5 / np.median(pools.copies)
        allowed = levels <= half if usual <= half / 2 else _LEVELS == 0
        prior = np.where(allowed, -((_LEVELS / LEVEL_DEVIATION) ** 2) / 2, -np.inf)
        self._prior = np.log(_SCATTER_CHANCES)[:, None] + prior

    def fit(self, batches: Integers) -> tuple[float, SitePools]:
        """The log-likelihood of these batches, and the pools with the backgrounds that follow."""
        logs = self._logs @ np.eye(batches.max() + 1)[batches]
        peaks = logs.max(axis=2, keepdims=True)
        at_level = np.exp(logs - peaks) + 1e-300
        moves = _TO_BATCH if batches.any() else _STAY
        given_site = moves @ at_level
        scores = self._prior + (np.log(given_site) + peaks).sum(axis=3)
        evidence = np.logaddexp.reduce(scores, axis=None)
        posterior = np.exp(scores - evidence)
        levels = np.tensordot(posterior, moves @ (_LEVELS[:, None] * at_level) / given_site, 3)
        misread = np.minimum(self._pools.model.misread * np.exp(levels), MOST_MISREAD)
        scatter = posterior.sum(axis=(0, 2)) @ _SCATTERS
        return evidence, self._pools.under(misread=misread[batches], scatter=scatter)

    def scores(self, misreads: Floats) -> Floats:
        """The log-likelihood of each pool's reads, with a row for each of these backgrounds."""
        logs = np.log(misreads / self._pools.model.misread)
        nearest = np.abs(logs[:, None] - _LEVELS).argmin(axis=1)
        return np.asarray(np.logaddexp.reduce(self._logs[:, 0, nearest], axis=0))


def batches_by_depth(depths: Floats, sizes: Integers, n: int) -> Integers:
    """Put the shallow pools in a batch of their own, if they are far shallower than the deep ones.

    Each batch needs twice as many pools as one of the n items has, or it could hide a carrier.
    """
    counted, logs = (sizes > 1) & (depths > 0), np.log(depths + _FEW_READS)
    low, high = np.quantile(logs[counted], [0.1, 0.9]) if counted.any() else (0, 0)
    is_shallow = counted & (logs < (low + high) / 2)
    fewest = min(is_shallow.sum(), (counted & ~is_shallow).sum())
    is_split = high - low > np.log(_DEPTH_RATIO) and fewest >= 2 * sizes.sum() / n
    return np.asarray(is_shallow & is_split, np.int64)


def batches_in(sites: list[SitePools], unexplained: list[SitePools], guess: Integers) -> Integers:
    """Number each pool's batch. The `guess` is kept unless the sites' reads show better ones.

    `unexplained` has the same sites, without the reads of the pools that seem to hold a carrier.
    Pools that rise together there are joined into a tree, which is cut where they are likeliest.
    """
    from scipy.cluster.hierarchy import fcluster, ward
    from scipy.spatial.distance import pdist

    excesses = np.array([_excess(site) for site in unexplained])
    telling = np.argsort(-np.abs(excesses).sum(axis=1))[:_TELLING_SITES]
    tree = ward(pdist(excesses[telling].T))
    cuts = [fcluster(tree, k + 1, "maxclust").astype(np.int64) - 1 for k in range(_MOST_BATCHES)]
    partial, whole = ([each[k] for k in telling] for each in (unexplained, sites))
    cut = _likeliest(cuts, partial, guess)
    # An item that lies within a batch has passed for a carrier, so its pools are placed anew.
    firsts = np.unique(cut, return_index=True)[1]
    levels = (Background(site).fit(cut)[1].model.misread[firsts] for site in partial)
    placed = np.sum([*map(Background.scores, map(Background, whole), levels)], axis=0).argmax(
        axis=0
    )
    return _likeliest([guess, cut, placed], whole, guess)


def _likeliest(cuts: list[Integers], sites: list[SitePools], known: Integers) -> Integers:
    """Each cut but the `known` one pays for naming the sizes of its batches, and their pools."""
    from scipy.special import entr

    m = len(known)
    scores = -np.array([c.max() * np.log(m) + m * entr(np.bincount(c) / m).sum() for c in cuts])
    scores[[cut is known for cut in cuts]] = 0
    for background in map(Background, sites):
        scores += [background.fit(cut)[0] for cut in cuts]
    return cuts[scores.argmax()]


def _excess(site: SitePools) -> Floats:
    """The log-ratio of each pool's rate to the median, damped where it is too small to matter."""
    alt, total = site.reads.alt, site.reads.total
    median = np.median(alt[total > 0] / total[total > 0])
    slack = 2 + 0.03 * total / site.copies
    return np.asarray(np.log((alt + slack) / (median * total + slack)))
