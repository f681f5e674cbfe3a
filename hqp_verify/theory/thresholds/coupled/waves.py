"""The threshold of coupled SE, from its fixed points and not from its slow waves.

A wave stands still at just one κ for each place in the chain. So SE is run with the mean of tr X
held at a level s, which pins the wave, and κ adapts. The result κ(s) rises, ripples as the wave
passes each block, and falls. Its highest peak is the threshold (docs/coupling.md).
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from hqp_verify.errors import AccuracyError
from hqp_verify.model.arrays import Floats
from hqp_verify.model.graphs import projector
from hqp_verify.model.setting import Coupling
from hqp_verify.runtime.progress import track
from hqp_verify.theory.evolution.chain import mirrored, received
from hqp_verify.theory.fmap.fixed_nodes import Rule, batch_weights
from hqp_verify.theory.thresholds.continuation import NEAR_CRITICAL, Point, settle, summit
from hqp_verify.theory.thresholds.curves.search import trapezoid_height
from hqp_verify.trusted.curves import Curve

# Relative: of each fixed point, and of the peak that is found among them.
TOLERANCE, SEARCH_ERROR = 1e-8, 1e-5
_STRIDE, _SAMPLES_A_BLOCK = 0.05, 6
# A guess follows so many points of the path, while each term is at most this share of the last.
_TREND, _SHRINKING = 5, 1 / 5
# No step may take an entry below this share of its value, which keeps it positive.
_LEAST_SHARE = 1 / 4
# The path starts at this trace for each dimension, where nothing is decoded yet, and ends once κ
# has fallen to this share of its top.
_FIRST_LEVEL, _SPENT = 3.0, 1 / 100
# The two waves have met once the worst block has this share of the trace that it had at a peak.
_DECODED = 1 / 3


class Wave(NamedTuple):
    """A fixed point. `state` describes f(X_c), for the first half of the chain."""

    level: float
    kappa: float
    state: Floats
    tallest: float


@dataclass(frozen=True)
class CoupledChain:
    """Coupled SE on a chain of blocks, as the two halves of its step.

    `spread` takes a state to κ·X and its traces, and `denoise` takes X to the next state. If κ(s)
    may peak at several scales, the path ends once no block's trace exceeds `decoded`.
    """

    coupling: Coupling
    start: Floats
    rank: int
    spread: Callable[[Floats], tuple[Floats, Floats]]
    denoise: Callable[[Floats], Floats]
    decoded: float = 0.0

    def pinned(self, level: float, guess: Floats) -> Wave:
        """The fixed point at which the mean of tr X is this level."""

        def step(state: Floats) -> Point:
            numerators, traces = self.spread(state)
            kappa = float(traces.sum()) / len(traces) / level
            image = self.denoise(numerators[: len(state)] / kappa)
            return Point(image, kappa, float(np.abs(image - state).max() / (image.max() or 1)))

        def restrain(image: Floats, correction: Floats) -> Floats:
            return np.maximum(image - correction, image * _LEAST_SHARE)

        if (found := settle(step, guess, TOLERANCE, restrain, only_stable=True)) is None:
            raise AccuracyError("a fixed point of the coupled SE could not be found")
        traces = self.spread(found.state)[1]
        return Wave(level, found.kappa, found.state, float(traces.max()) / found.kappa)


@lru_cache(maxsize=8)
def tabulated(curve: Curve) -> Callable[[Floats], Floats]:
    """The curve's m as a function of 1/t, to about 1e-8·m(0)."""
    from scipy.interpolate import CubicSpline

    height, step, values = trapezoid_height(curve), Fraction(1, 16), [float(curve.at_zero())]
    while values[-1] > 1e-10 * values[0]:
        t = (step * len(values)) ** 2
        values.append(float(height(t, 12) / t))
    x = float(step) * np.arange(len(values))
    spline = CubicSpline(x, values, bc_type="clamped")

    def m(X: Floats) -> Floats:
        root = np.maximum(X, 1e-300) ** -0.5
        return np.where(root < x[-1], spline(np.minimum(root, x[-1])), 0.0)

    return m


def scalar_chain(m: Callable[[Floats], Floats], noise: float, coupling: Coupling) -> CoupledChain:
    """Build the chain whose blocks each need one number: X_c = P/t_c, and f(X_c) = m·P."""
    half = mirrored(coupling.length)

    def spread(state: Floats) -> tuple[Floats, Floats]:
        numerators = received(state[half], noise, coupling)
        return numerators, numerators

    return CoupledChain(coupling, m(np.full(half.max() + 1, np.inf)), 1, spread, m)


def matrix_chain(pi: Floats, noise: float, coupling: Coupling, rule: Rule) -> CoupledChain:
    """Build the chain for any proportions, whose state holds the edge weights of each block."""
    half, (r, s), d = mirrored(coupling.length), np.triu_indices(len(pi), 1), len(pi)
    edges = np.eye(d)[r] - np.eye(d)[s]
    laplacians, floor = edges[:, :, None] * edges[:, None, :], noise * projector(d)

    def spread(state: Floats) -> tuple[Floats, Floats]:
        numerators = received(np.tensordot(state, laplacians, 1)[half], floor, coupling)
        return numerators, np.trace(numerators, axis1=1, axis2=2)

    start = np.tile(pi[r] * pi[s], (half.max() + 1, 1))
    return CoupledChain(
        coupling, start, d - 1, spread, lambda X: batch_weights(pi, X, rule)[:, r, s]
    )


def highest_peak(chain: CoupledChain, one_wave: bool) -> Wave | None:
    """Find the fixed point of largest κ along the wave's path, or None if κ only rises.

    With `one_wave`, the ripples rise once and then fall, so the search can stop early.
    """
    best, last = None, list[Wave]()
    for point in track(_path(chain), "Following the wave"):
        if one_wave and best is not None and point.tallest < best.tallest * _DECODED:
            break
        last = [*last[-2:], point]
        if len(last) < 3 or last[1].kappa <= max(last[0].kappa, last[2].kappa * (1 - TOLERANCE)):
            continue
        rise = 2 * last[1].kappa - last[0].kappa - last[2].kappa
        peak = (
            last[1] if best is not None and last[1].kappa + rise < best.kappa else _top(chain, last)
        )
        if one_wave and best is not None and peak.kappa < best.kappa * (1 + SEARCH_ERROR / 100):
            break
        best = peak if best is None or peak.kappa > best.kappa else best
    return best


def peak_near(chain: CoupledChain, peak: Wave) -> Wave:
    """The peak of this chain beside that of a chain with a rougher f."""
    fall = _fall(chain, peak) / 4
    around = [chain.pinned(peak.level + k * fall, peak.state) for k in (1, 0, -1)]
    for _ in range(4 * _SAMPLES_A_BLOCK):
        if around[0].kappa > around[1].kappa * (1 + SEARCH_ERROR / 20):
            around = [chain.pinned(around[0].level + fall, around[0].state), *around[:2]]
        elif around[2].kappa > around[1].kappa * (1 + SEARCH_ERROR / 20):
            around = [*around[1:], chain.pinned(around[2].level - fall, around[2].state)]
        else:
            return _top(chain, around)
    raise AccuracyError(NEAR_CRITICAL)


def _fall(chain: CoupledChain, point: Wave) -> float:
    """The fall in level that moves both waves on by a sample."""
    return min(
        _STRIDE / 2 * point.level, 2 * point.tallest / chain.coupling.length / _SAMPLES_A_BLOCK
    )


def _path(chain: CoupledChain) -> Iterator[Wave]:
    """Fixed points at falling levels: in long strides while κ climbs, and then block by block."""
    # With noise, no jump of a histogram needs a pool for each item.
    most = np.inf if chain.decoded else chain.coupling.pool_blocks / chain.coupling.length
    path = [chain.pinned(_FIRST_LEVEL * chain.rank, chain.start)]
    while len(path) < 3 or most > path[-1].kappa > path[-2].kappa * (1 + _STRIDE / 5):
        path.append(_next(chain, path, path[-1].level * (1 - _STRIDE)))
    path = path[:-2]
    highest = path[-1].kappa
    while not _is_spent(chain, path[-1], highest, most):
        point = path[-1]
        yield point
        path = [*path[-_TREND:], _next(chain, path, point.level - _fall(chain, point))]
        highest = max(highest, path[-1].kappa)


def _is_spent(chain: CoupledChain, point: Wave, highest: float, most: float) -> bool:
    """Whether no peak lies further on. Without noise, κ(s) ends by falling to 0."""
    if chain.decoded:
        return point.tallest < chain.decoded
    return not highest * _SPENT < point.kappa < most


def _next(chain: CoupledChain, path: list[Wave], level: float) -> Wave:
    """The fixed point at this level, from Newton's series through the last few of the path.

    The series stops once its terms do not shrink fast. Carried across a jump of the path, it
    would lead to an unstable fixed point.
    """
    recent = path[: -_TREND - 1 : -1]
    levels, differences = np.array([p.level for p in recent]), np.array([p.state for p in recent])
    guess, factor, last = differences[0], 1.0, np.inf
    for order in range(1, len(recent)):
        gaps = levels[order:] - levels[:-order]
        differences = ((differences[1:] - differences[:-1]).T / gaps).T
        factor *= level - levels[order - 1]
        if (size := np.abs(factor * differences[0]).max()) > last * _SHRINKING:
            break
        guess, last = guess + factor * differences[0], size
    return chain.pinned(level, np.maximum(guess, recent[0].state * _LEAST_SHARE))


def _top(chain: CoupledChain, around: list[Wave]) -> Wave:
    if np.ptp([point.kappa for point in around]) < around[1].kappa * SEARCH_ERROR:
        return max(around, key=lambda point: point.kappa)
    seen, high, low = list(around), around[0].level, around[2].level

    def point_at(level: float) -> Point:
        above = min((wave for wave in seen if wave.level >= level), key=lambda wave: wave.level)
        seen.append(chain.pinned(level, above.state))
        return Point(seen[-1].state, seen[-1].kappa)

    summit(point_at, low, high, (high - low) / 100)
    return max(seen, key=lambda wave: wave.kappa)
