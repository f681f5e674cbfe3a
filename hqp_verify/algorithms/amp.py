"""The default decoder: AMP with variances averaged over the nodes.

Subtracting the mean pool from every row of A and of h centres the problem exactly, with
neither π nor α. The noise covariance Σ is measured from the residuals. In a coupled design each
band does this for itself, and an item adds up what the bands tell it.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from hqp_verify.algorithms.posterior import Iterate, Problem, floored_inverse
from hqp_verify.model.arrays import Floats, Integers
from hqp_verify.model.bands import Band, one_band
from hqp_verify.products.running import running

# One misplaced item adds about 1/m to Σ, so a floor well below that hides nothing.
VARIANCE_FLOOR = 1e-3
MAX_DAMPING = 0.8
WIDEST_LOGIT = 100.0
# A band rests while its items have moved less than this share of the busiest band's.
SETTLED = 0.05


def amp(problem: Problem, onsager: bool = True) -> Iterator[Iterate]:
    """The iterates from t = 1. Without `onsager` it is the control that must not follow SE."""
    channels = [
        _Channel(problem, band) for band in problem.bands or [one_band(*problem.design.shape)]
    ]
    estimates = np.repeat(problem.pi[:, None], problem.design.n, axis=1)
    prior, damper, schedule = (
        np.log(problem.pi[:, None] / problem.pi[-1]),
        _Damper(),
        _Schedule(channels),
    )
    while True:
        logits = np.repeat(prior, problem.design.n, axis=1)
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
        np.minimum(np.maximum(odds, -WIDEST_LOGIT, out=odds), WIDEST_LOGIT, out=odds)
        np.reciprocal(np.add(np.exp(odds, out=odds), 1, out=last), out=last)
        odds *= last
        return logits
    logits -= logits.max(axis=0)
    np.exp(np.maximum(logits, -WIDEST_LOGIT, out=logits), out=logits)
    logits /= logits.sum(axis=0)
    return logits


class _Channel:
    """One band's residuals, and the `evidence` that they give its items.

    Deviations sum to 0 over the categories, so the last is left out of every array here. The
    evidence is the log-likelihood of each other category against it.
    """

    def __init__(self, problem: Problem, band: Band) -> None:
        products, sizes = problem.products.within(band), problem.design.sizes[band.pools]
        self.items, self._pi, self._m = band.items, problem.pi[:-1, None], len(sizes)
        self._lift = np.vstack([np.eye(len(self._pi)), -np.ones(len(self._pi))])
        memberships = products.to_items(np.ones((1, self._m), np.int16))[0]
        self._trends = _trends(sizes, len(memberships))
        norms = memberships - memberships**2 / self._m
        if len(self._trends) > 1:
            norms -= products.to_items(self._trends[1:])[0] ** 2
        norms[norms < 1e-9 * self._m] = 0
        self._scale = np.sqrt(norms.mean()) or 1.0
        # An item in few pools is seen with less precision than Σ⁻¹; one in none keeps its prior.
        self._exposure = norms / self._scale**2
        self._to_pools = running(products.to_pools) if products.rounds else products.to_pools
        self._to_items = running(products.to_items) if products.rounds else products.to_items
        self._surplus = problem.h[band.pools].T[:-1] - self._pi * sizes
        self._residual = self._centred(self._surplus)
        self._weigh(self._exposure * self._pi)

    def update(self, estimates: Floats, fresh: Floats | None, damping: float) -> None:
        """`fresh` holds the undamped estimates, for the Onsager term."""
        update = self._centred(self._surplus - self._to_pools(estimates - self._pi))
        weighted = self._exposure * (estimates if fresh is None else fresh)
        if fresh is not None:
            variance = (np.diag(weighted.sum(axis=1)) - weighted @ fresh.T) / self._m
            update += variance.dot(self._precision).dot(self._residual)
        self._residual = update + damping * (self._residual - update) if damping else update
        self._weigh(self._exposure * estimates if damping else weighted)

    def fields(self, estimates: Floats) -> Floats:
        """z: the truth as these estimates and residuals show it, in noise of covariance Σ."""
        pulled = self._pulled / np.where(self._exposure > 0, self._exposure, 1.0)
        return np.asarray(estimates + self._lift @ pulled)

    def _weigh(self, weighted: Floats) -> None:
        full = self._lift.dot(self._residual)
        Sigma = full.dot(full.T) / self._m
        self.noise = float(Sigma.trace())
        self._precision = self._lift.T.dot(floored_inverse(Sigma, VARIANCE_FLOOR / self._m)).dot(
            self._lift
        )
        # The residuals are centred, so A acts on them as the centred matrix does.
        self._pulled = self._to_items(self._residual / self._scale)
        self.evidence = self._precision.dot(weighted + self._pulled)
        self.evidence -= self._precision.diagonal()[:, None] / 2 * self._exposure

    def _centred(self, pooled: Floats) -> Floats:
        return np.asarray((pooled - pooled.dot(self._trends.T).dot(self._trends)) / self._scale)


class _Schedule:
    """Only the bands near a wave change. The others keep their evidence, and cost no product."""

    def __init__(self, channels: list[_Channel]) -> None:
        self._channels, self._drift = channels, np.zeros(len(channels))
        ends = np.array([(c.items.start, c.items.stop) for c in channels])
        self._cuts = np.union1d(ends, [0])
        self._widths, self._ends = ends[:, 1] - ends[:, 0], np.searchsorted(self._cuts, ends)

    def due(self, move: Floats) -> list[_Channel]:
        if len(self._channels) == 1:
            return self._channels
        blocks = (move[:, a:b] for a, b in pairwise(self._cuts))
        sums = np.cumsum([0, *(sum(row @ row for row in block) for block in blocks)])
        self._drift += np.sqrt(np.diff(sums[self._ends])[:, 0] / self._widths)
        due = np.flatnonzero(self._drift >= SETTLED * self._drift.max())
        self._drift[due] = 0
        return [self._channels[k] for k in due]


def _trends(sizes: Integers, n: int) -> Floats:
    """Orthonormal rows to project out: the mean pool, and the pools' sizes if they vary widely.

    Sizes that vary more than chance allows give A a large singular value, which AMP amplifies.
    """
    trends = [np.full(len(sizes), len(sizes) ** -0.5)]
    if sizes.var() > 2 * sizes.mean() * (1 - sizes.mean() / n):
        trends.append((sizes - sizes.mean()) / (sizes.std() * np.sqrt(len(sizes))))
    return np.array(trends)


class _Damper:
    """Damps only once the iteration oscillates or blows up, which it does not while SE holds."""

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
