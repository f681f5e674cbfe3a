"""The errors of a look at categories on a line that are far apart, as logarithms.

Only neighbours are then confused, and each pair's integral has a closed form up to one smooth
factor (proofs/sums.md). So nothing underflows, however small the errors are.
"""

import math

import numpy as np

from hqp_verify.model.arrays import Floats
from hqp_verify.theory.fmap.points import Points

# The nodes of the trapezoid rule, in the log-odds w of a pair.
_STEP = 0.5
_W = _STEP * np.arange(-170, 171)


class FarApart:
    """The pairs of neighbours, which account for all the error from the precision `least_t` on."""

    def __init__(self, points: Points) -> None:
        self.least_t = (400 + 16 * points.rarity) / points.nearest(np.eye(1))
        places, pairs = points.coordinates[:, 0], []
        for pi in points.prior.weights[:, None] * points.prior.truth:
            order = [r for r in np.argsort(places) if pi[r]]
            pairs.append([np.diff(places[order]) ** 2, pi[order[:-1]], pi[order[1:]]])
        self._squared_gaps, one, other = np.hstack(pairs)
        self._log_shares, self._log_odds = np.log(one * other) / 2, np.log(one / other)

    def log_error(self, t: float) -> float:
        """The logarithm of the values' squared error, in noise of variance 1/t."""
        return self._log_sum(t, self._squared_gaps[:, None] / (2 * np.cosh(_W / 2)))

    def _log_sum(self, t: float, kernel: Floats) -> float:
        """Over the pairs, √(π_r·π_s)·exp(−R/8) times the kernel's mean for w ~ N(log-odds, R)."""
        R = t * self._squared_gaps
        weights = np.exp(-((_W - self._log_odds[:, None]) ** 2) / (2 * R[:, None]))
        means = _STEP * (weights * kernel).sum(axis=1) / np.sqrt(math.tau * R)
        return float(np.logaddexp.reduce(self._log_shares - R / 8 + np.log(means)))
