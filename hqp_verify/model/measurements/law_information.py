"""The Fisher information of any law of noise plus a Gaussian, for state evolution.

The law's density is cut into panels on which it is smooth (proofs/sums.md). The information is
then a double integral, which is tabulated once against the Gaussian's size.
"""

import math
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev, legendre

from hqp_verify.errors import AccuracyError
from hqp_verify.model.arrays import Floats
from hqp_verify.model.measurements.channel import Channel
from hqp_verify.model.measurements.law_edges import Tails, tails_of
from hqp_verify.model.measurements.law_panels import FARTHEST, panels_of
from hqp_verify.model.measurements.noise import law_named

# The Gaussian is followed this many standard deviations out.
_REACH = 8.0
# The table has pieces of this width in log s, between these ends, of this degree or twice that.
_PIECE, _FIRST, _LAST, _DEGREE = 2.0, -7, 3, 14
_LOG_LEAST_BLUR = _PIECE * _FIRST
_NODES, _CHECKING_NODES, _BEST_ACCURACY, _WORST_ACCURACY = 10, 15, 3e-10, 1e-4
# An error is taken to be this many times the difference of two ways to compute a thing.
_SAFETY = 10


@dataclass(frozen=True)
class LawChannel(Channel):
    """What noise of this law and variance leaves of a sum, for a decoder that knows the law."""

    law: str
    noise: float

    def log_variance(self, log_V: float) -> float:
        return math.log(self.noise) - _blurred(self.law).log_information(self._log_blur(log_V))

    def error_at(self, log_V: float) -> float:
        return _blurred(self.law).accuracy(self._log_blur(log_V))

    @property
    def growth(self) -> float:
        return _blurred(self.law).tails.best.last_rate / (2 * self.noise)

    def _log_blur(self, log_V: float) -> float:
        return (log_V - math.log(self.noise)) / 2


@lru_cache(maxsize=32)
def _blurred(name: str) -> "_Blurred":
    return _Blurred(name)


@cache
def _rule(count: int) -> tuple[Floats, Floats]:
    """Gauss and Legendre's nodes and weights on [0, 1]."""
    nodes, weights = legendre.leggauss(count)
    return (nodes + 1) / 2, weights / 2


def _spread(starts: Floats, stops: Floats, count: int) -> tuple[Floats, Floats]:
    """That rule on each panel, with a row for each."""
    (nodes, weights), widths = _rule(count), (stops - starts)[:, None]
    return starts[:, None] + widths * nodes, widths * weights


class _Blurred:
    """A law of variance 1, plus a Gaussian of standard deviation s."""

    def __init__(self, name: str) -> None:
        self._law, self._pieces = law_named(name), dict[int, tuple[Floats, float]]()
        self._cuts, self._corners, self._has_a_kink = panels_of(self._law)
        nodes, weights = _spread(self._cuts[:-1], self._cuts[1:], _NODES)
        self._lost = abs(1 - float((weights * self._law.density(nodes)).sum()))

    def log_information(self, log_s: float) -> float:
        """The logarithm of J: from its tail, from the table, or as for Gaussian noise."""
        if log_s < _LOG_LEAST_BLUR:
            return self.tails.best.log_information(_LOG_LEAST_BLUR - log_s)
        as_if_gaussian = -float(np.logaddexp(0, 2 * log_s))
        k, share = divmod(log_s / _PIECE, 1)
        if k >= _LAST:
            return as_if_gaussian
        coefficients = self._piece(int(k))[0]
        angles = np.arange(len(coefficients)) * math.acos(2 * share - 1)
        return as_if_gaussian + float(coefficients @ np.cos(angles))

    def accuracy(self, log_s: float) -> float:
        """An estimate of the error of that logarithm."""
        if log_s >= _LOG_LEAST_BLUR:
            return self._piece(min(math.floor(log_s / _PIECE), _LAST - 1))[1]
        best, other, omitted = self.tails
        depth = min(_LOG_LEAST_BLUR - log_s, 1e250)
        gap = abs(best.log_information(depth) - other.log_information(depth))
        return self._piece(_FIRST)[1] + omitted + _SAFETY * gap

    @cached_property
    def tails(self) -> Tails:
        last = [math.exp(self.log_information(_LOG_LEAST_BLUR + k)) for k in range(4)]
        blur, accuracy = math.exp(_LOG_LEAST_BLUR), self._piece(_FIRST)[1]
        return tails_of(self._law, blur, last, accuracy, self._has_a_kink)

    def _piece(self, k: int) -> tuple[Floats, float]:
        """The Chebyshev series of log(J·(1 + s²)), which is 0 for Gaussian noise, and its error."""

        def computed(x: Floats, count: int = _NODES) -> Any:
            sizes = np.exp(_PIECE * (k + (x + 1) / 2))
            return [math.log(self._information(s, count) * (1 + s * s)) for s in sizes]

        if k not in self._pieces:
            series = chebyshev.chebinterpolate(computed, _DEGREE)
            if np.abs(series[-2:]).max() > 1e-9:
                series = chebyshev.chebinterpolate(computed, 2 * _DEGREE)
            # Against a finer rule, at places that are no nodes of the table.
            places = np.array([-1, 0.3])
            misses = chebyshev.chebval(places, series) - computed(places, _CHECKING_NODES)
            error = _SAFETY * max(self._lost, *np.abs(misses))
            if not error < _WORST_ACCURACY:
                raise AccuracyError(
                    f"the density of the law {self._law.name} is too rough to integrate"
                )
            self._pieces[k] = series, max(float(error), _BEST_ACCURACY)
        return self._pieces[k]

    def _information(self, s: float, count: int = _NODES) -> float:
        """J = ∫ p′²/p dy, where p(y) = ∫ f(u)·φ((y − u)/s)/s du."""
        edges = self._outer_panels(s)
        y, outer = (each.ravel() for each in _spread(edges[:-1], edges[1:], count))
        # Each y has its own panels: the law's that lie within reach, and four across the Gaussian.
        first, last = (np.searchsorted(self._cuts, y + side * _REACH * s) for side in (-1, 1))
        near = self._cuts[
            np.minimum(first[:, None] + np.arange((last - first).max()), len(self._cuts) - 1)
        ]
        own = ((near - y[:, None]) / s).clip(-_REACH, _REACH)
        across = np.broadcast_to(np.array([-1, -0.4, 0, 0.4, 1]) * _REACH, (len(y), 5))
        cuts = np.sort(np.hstack([own, across]), axis=1)
        inside = (y[:, None] + s * (cuts[:, :-1] + cuts[:, 1:]) / 2).clip(*self._cuts[[0, -1]])
        rows, columns = np.nonzero((np.diff(cuts) > 0) & ~np.isin(inside, self._cuts[[0, -1]]))
        g, weights = _spread(cuts[rows, columns], cuts[rows, columns + 1], count + 2)
        weights *= self._law.density(y[rows, None] + s * g) * np.exp(-g * g / 2)
        p, slope = (np.bincount(rows, each.sum(axis=1), len(y)) for each in (weights, weights * g))
        return float(outer @ (slope**2 / (p + 1e-300))) / (s * s * math.sqrt(math.tau))

    def _outer_panels(self, s: float) -> Floats:
        """The law's panels, with the narrow ones joined, and more at its corners."""
        ends = self._cuts[[0, -1]]
        # Where we cut a tail short, a slight blur must not take that for an edge.
        margins = np.where((np.abs(ends) == FARTHEST) & (s < 1), -_REACH * s, 7 * s)
        low, high = ends + margins * [-1, 1]
        graded = np.outer([s, -s], [0, 1.9, 4, *(7 * 4.0 ** np.arange(11))]).ravel()
        # Under a wide blur, the law's whole middle is like a corner.
        corners = np.array([*self._corners, *ends, *([0.0] if s > 1 else [])])
        around = corners[:, None] + graded[np.abs(graded) < 1 + 8 * s]
        every, kept = np.append(self._cuts, around), [low]
        for cut in np.sort(every[(low < every) & (every < high - s)]).tolist():
            if cut - kept[-1] > s:
                kept.append(cut)
        return np.array([*kept, high])
