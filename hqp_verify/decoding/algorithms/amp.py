"""The default decoder: AMP with variances averaged over the nodes.

Subtracting the mean pool from every row of A and of h centres the problem exactly, with
neither π nor α. The noise covariance Σ is measured from the residuals, and kept from falling by
chance below the paper's V. In a coupled design each band does this for itself, and an item adds up
what the bands tell it.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from hqp_verify.decoding.algorithms.generalised import sharpened
from hqp_verify.decoding.algorithms.posterior import Iterate, Problem
from hqp_verify.decoding.algorithms.reports import CountReports, SumReports, cautious_precision
from hqp_verify.decoding.products.running import running
from hqp_verify.model.arrays import Floats
from hqp_verify.model.bands import Band, one_band

MAX_DAMPING = 0.8
WIDEST_LOGIT = 100.0
# Stands for the logarithm of a prior of 0. No evidence outweighs it.
RULED_OUT = -1e10
# A band rests while its items have moved less than this share of the busiest band's.
SETTLED = 0.05
# A prior is plainly wrong if it misses the mean pool by this many standard deviations.
PLAINLY_WRONG = 10.0


def amp(problem: Problem, onsager: bool = True) -> Iterator[Iterate]:
    """Yield the iterates of our AMP, from t = 1.

    Without `onsager` it is the control, which must not follow SE.
    """
    channels = [
        _BandPools(problem, band) for band in problem.bands or [one_band(*problem.design.shape)]
    ]
    estimates, damper, schedule = problem.priors, _Damper(), _Schedule(channels)
    prior = np.log(estimates, out=np.full(estimates.shape, RULED_OUT), where=estimates > 0)
    if problem.item_pi is None:
        prior = prior[:, :1]
    prior = np.broadcast_to(prior - prior[-1], estimates.shape)
    while True:
        logits = prior.copy()
        for channel in channels:
            logits[:-1, channel.items] += channel.evidence
        fresh = _probabilities(logits)
        move = fresh - estimates
        damping = damper.update(move, sum(channel.noise for channel in channels))
        z = channels[0].fields(estimates) if problem.show_fields and len(channels) == 1 else None
        estimates = fresh - damping * move if damping else fresh
        yield Iterate(estimates, z, damping)

        for channel in schedule.due(move):
            window = np.s_[:-1, channel.items]
            channel.update(estimates[window], fresh[window] if onsager else None, damping)


def _probabilities(logits: Floats) -> Floats:
    """The softmax, in place, of logits whose last row is 0. It avoids underflow, which is slow."""
    if len(logits) == 2:
        odds, last = logits
        np.maximum(odds, -WIDEST_LOGIT, out=odds)
        np.minimum(odds, WIDEST_LOGIT, out=odds)
        np.exp(odds, out=odds)
        np.add(odds, 1, out=last)
        np.reciprocal(last, out=last)
        odds *= last
        return logits
    logits -= logits.max(axis=0)
    np.exp(np.maximum(logits, -WIDEST_LOGIT, out=logits), out=logits)
    logits /= logits.sum(axis=0)
    return logits


class _BandPools:
    """The pools of one band of the design: their residuals, and the `evidence` for their items.

    The last category is left out of every array here, since it follows from the others. The
    evidence is the log-likelihood of each other category against it.
    """

    def __init__(self, problem: Problem, band: Band) -> None:
        """Centre and scale the band's results, and weigh the evidence that they give at first."""
        products, sizes = problem.products.within(band), problem.design.sizes[band.pools]
        self.items, self._m, self._scoring = band.items, len(sizes), problem.scoring
        self._reports = (
            CountReports(len(problem.pi)) if problem.values is None else SumReports(problem.values)
        )
        _, self._trends, norms = problem.centring(band)
        self._scale = np.sqrt(norms.mean()) or 1.0
        # An item in few pools is seen with less precision than Σ⁻¹; one in none keeps its prior.
        self._exposure = norms / self._scale**2
        self._to_pools = running(products.to_pools) if products.rounds else products.to_pools
        self._to_items = running(products.to_items) if products.rounds else products.to_items
        self._mean = self._reports.of(problem.pi[:-1, None])
        self._surplus = problem.h[band.pools].T[: len(self._mean)] - self._mean * sizes
        if problem.item_pi is None:
            prior, unexplained = problem.pi[:-1, None], self._surplus
        else:
            prior = problem.item_pi[:-1, self.items]
            unexplained = self._surplus - self._to_pools(self._reports.of(prior) - self._mean)
        self._residual = self._centred(unexplained)
        if self._scoring:
            each = np.broadcast_to(prior, (len(prior), len(norms)))
            self._residual = self._sharpened(
                self._residual, self._variance(each, self._reports.of(each))
            )
        self._weigh(self._exposure * self._reports.of(prior))
        self._trusts_prior = self._is_plausible(unexplained.mean(axis=1), sizes.mean() / len(norms))

    def update(self, estimates: Floats, fresh: Floats | None, damping: float) -> None:
        """Renew the residuals and the evidence. `fresh` holds the estimates before damping."""
        means = self._reports.of(estimates)
        update = self._centred(self._surplus - self._to_pools(means - self._mean))
        weighted, variance = self._exposure * means, None
        if fresh is not None:
            own = self._reports.of(fresh) if damping else means
            variance = self._variance(fresh, own, None if damping else weighted)
            update += variance.dot(self._precision).dot(self._residual)
            if self._scoring:
                update = self._sharpened(update, variance)
        self._residual = update + damping * (self._residual - update) if damping else update
        self._weigh(weighted, variance if self._trusts_prior else None)

    def fields(self, estimates: Floats) -> Floats:
        """Compute z, which shows each item's true category in Gaussian noise of covariance Σ."""
        pulled = self._pulled / np.where(self._exposure > 0, self._exposure, 1.0)
        return np.asarray(estimates + np.vstack([pulled, -pulled.sum(axis=0)]))

    def _is_plausible(self, mean_miss: Floats, alpha: float) -> bool:
        """Whether chance explains what the prior leaves of the mean pool. If not, V is no guide.

        The labels give that miss the covariance Σ·α/(1 − α), and the choice of pools adds Σ/m.
        """
        squared = mean_miss.dot(self._precision).dot(mean_miss) / self._scale**2
        return bool(squared * (1 - alpha) <= PLAINLY_WRONG**2 * (alpha + 1 / self._m))

    def _variance(self, estimates: Floats, means: Floats, weighted: Floats | None = None) -> Floats:
        """The covariance that the estimates expect of a residual, apart from its noise."""
        weighted = self._exposure * means if weighted is None else weighted
        squares = self._reports.squares(estimates.dot(self._exposure))
        return np.asarray((squares - weighted @ means.T) / self._m)

    def _sharpened(self, residual: Floats, variance: Floats) -> Floats:
        assert self._scoring
        scoring = self._scoring._replace(unit=self._scoring.unit / self._scale)
        scores = sharpened(residual, variance.item(), scoring)
        return self._centred(scores) * self._scale

    def _weigh(self, weighted: Floats, variance: Floats | None = None) -> None:
        self.noise, root = self._reports.noise_in(self._residual)
        if variance is None:
            self._precision = root.dot(root.T)
        else:
            self._precision = cautious_precision(root, variance, self._m)
        # The residuals are centred, so A acts on them as the centred matrix does.
        self._pulled = self._to_items(self._residual / self._scale)
        slopes, costs = self._reports.log_likelihood(self._precision)
        self.evidence = slopes.dot(weighted + self._pulled)
        self.evidence -= costs[:, None] * self._exposure

    def _centred(self, pooled: Floats) -> Floats:
        return np.asarray((pooled - pooled.dot(self._trends.T).dot(self._trends)) / self._scale)


class _Schedule:
    """Chooses the bands of a coupled design that are worth updating in this iteration.

    Only the bands near a wave change. The others keep their evidence, and cost no product.
    """

    def __init__(self, channels: list[_BandPools]) -> None:
        self._channels, self._drift = channels, np.zeros(len(channels))
        ends = np.array([(c.items.start, c.items.stop) for c in channels])
        self._cuts = np.union1d(ends, [0])
        self._widths, self._ends = ends[:, 1] - ends[:, 0], np.searchsorted(self._cuts, ends)

    def due(self, move: Floats) -> list[_BandPools]:
        if len(self._channels) == 1:
            return self._channels
        blocks = (move[:, a:b] for a, b in pairwise(self._cuts))
        sums = np.cumsum([0, *(sum(row @ row for row in block) for block in blocks)])
        self._drift += np.sqrt(np.diff(sums[self._ends])[:, 0] / self._widths)
        due = np.flatnonzero(self._drift >= SETTLED * self._drift.max())
        self._drift[due] = 0
        return [self._channels[k] for k in due]


class _Damper:
    """Chooses the damping, which stays 0 unless the iteration oscillates or blows up.

    Neither happens while SE holds.
    """

    def __init__(self) -> None:
        self._damping = 0.0
        self._last_move: Floats | None = None
        self._first_noise: float | None = None

    def update(self, move: Floats, noise: float) -> float:
        last, self._last_move = self._last_move, move
        self._first_noise = self._first_noise or noise
        reverses = last is not None and np.vdot(move, last) < -0.7 * np.vdot(last, last)
        if reverses or noise > 1.5 * self._first_noise:
            self._damping = min(MAX_DAMPING, self._damping + 0.2)
        return self._damping
