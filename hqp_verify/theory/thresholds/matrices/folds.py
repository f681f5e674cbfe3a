"""The largest κ at which SE has a fixed point that connects all the given categories.

Bisection on SE slows down at this fold, so the fixed points are followed by another
parameter: t = 1/X_rr for the rarest category r. Then κ(t) is a smooth curve, and the fold is
its maximum (proofs/general-threshold.md).
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hqp_verify.errors import AccuracyError
from hqp_verify.model.arrays import Floats
from hqp_verify.model.graphs import laplacian, resistances
from hqp_verify.runtime.progress import track
from hqp_verify.theory.fmap import shared_sobol
from hqp_verify.theory.fmap.by_component import map_weights
from hqp_verify.theory.fmap.independent_noise import independent_weights
from hqp_verify.theory.thresholds.continuation import Point, summit
from hqp_verify.theory.thresholds.matrices.edges import (
    LARGEST_QUADRATURE,
    SCRAMBLES,
    TiedEdges,
    scrambles_error,
)

# Edge weights of X to those of f(X), with their errors.
WeightMap = Callable[[Floats], tuple[Floats, Floats]]
# The scan only brackets the peaks, so its fixed points may be rough.
SCAN_RATIO, _SCAN_TOLERANCE = 1.3, 1e-4


@dataclass(frozen=True)
class Maximum:
    """The top of a curve κ(t), and the matrix X at which it is reached."""

    kappa: float
    error: float
    t: float
    X: Floats
    method: str


# The point at this t, solved to this tolerance.
Curve = Callable[[float, float], Maximum]


def fold(pi: Floats, tolerance: float = 1e-12) -> Maximum:
    """The fold for these proportions: positive, in decreasing order, with any sum."""
    tolerance = tolerance if len(pi) <= LARGEST_QUADRATURE else 1e-7
    return _maximise(pi, lambda f: _fixed_points(pi, f), tolerance, _rarest_tail)


def sufficient(pi: Floats) -> Maximum:
    """κ* of equation (11): the supremum of t·λmax(f(P/t))."""

    def curve_for(f: WeightMap) -> Curve:
        def curve(t: float, _: float) -> Maximum:
            weights = np.full((len(pi), len(pi)), 1 / (t * len(pi)))
            image, errors = f(weights)
            top = float(np.linalg.eigvalsh(laplacian(image))[-1])
            return Maximum(t * top, 2 * t * errors.sum(axis=1).max(), t, laplacian(weights), "")

        return curve

    def independent(weights: Floats) -> tuple[Floats, Floats]:
        """Compute f(P/t) as independent noise, from the more accurate row of each pair."""
        image = np.triu(independent_weights(pi, np.full(len(pi), 1 / (len(pi) * weights[0, 0]))))
        return image + image.T, np.full(image.shape, 1e-9 * pi[0] / len(pi))

    rule = independent if len(pi) > LARGEST_QUADRATURE else None
    return _maximise(pi, curve_for, 1e-12, _eigenvalue_tail, rule)


def _rarest_tail(pi: Floats, t: float) -> float:
    """Bounds κ(t) = t·f(X)_rr, as every resistance from r is at least t."""
    return t * math.exp(-t / 8) * float(np.sqrt(pi[-1] * pi[:-1]).sum()) / 2


def _eigenvalue_tail(pi: Floats, t: float) -> float:
    """Bounds t·λmax(f(P/t)), as λmax is at most twice the largest degree, and R_rs = 2t."""
    return len(pi) * t * math.exp(-t / 4) * math.sqrt(pi[0] * pi[1])


def _maximise(
    pi: Floats,
    curve_for: Callable[[WeightMap], Curve],
    tolerance: float,
    tail: Callable[[Floats, float], float],
    rule: WeightMap | None = None,
) -> Maximum:
    """Scan a curve κ(t) until its `tail` rules out more, and refine its highest peak."""
    if len(pi) <= LARGEST_QUADRATURE:
        rule = lambda W: map_weights(pi, laplacian(W))[:2]  # noqa: E731
    exact = rule is not None
    curve = curve_for(rule or _sampled(pi, 11, 0))
    scan = [curve(1.0, _SCAN_TOLERANCE)]
    for _ in track(range(200), f"Following fixed points of {len(pi)} categories"):
        best, last = max(point.kappa for point in scan), scan[-1]
        if last.t > 8 and last.kappa < best and tail(pi, last.t) < best:
            break
        scan.append(curve(last.t * SCAN_RATIO, _SCAN_TOLERANCE))

    def point_at(t: float) -> Point:
        found = curve(t, tolerance)
        return Point(found.X, found.kappa)

    peaks = []
    for before, point, after in zip(scan, scan[1:], scan[2:], strict=False):
        if point.kappa >= max(before.kappa, after.kappa) and point.kappa * SCAN_RATIO >= best:
            resolution = math.sqrt(tolerance) if exact else 1e-3
            t = summit(point_at, before.t, after.t, resolution)[0]
            peaks.append(curve(t, tolerance))
    if not peaks:
        raise AccuracyError("the curve of fixed points has no maximum in the range scanned")
    top = max(peaks, key=lambda point: point.kappa)
    if exact:
        return Maximum(top.kappa, top.error + tolerance * top.kappa, top.t, top.X, "trapezoid")
    # The curve is flat at its top, so fresh scrambles need only repeat that one point.
    seeds = track(range(1, SCRAMBLES + 1), "Independent scrambles", SCRAMBLES)
    heights = [curve_for(_sampled(pi, 13, seed))(top.t, tolerance).kappa for seed in seeds]
    return Maximum(float(np.mean(heights)), scrambles_error(heights), top.t, top.X, "sobol")


def _sampled(pi: Floats, log2_count: int, seed: int) -> WeightMap:
    def f(weights: Floats) -> tuple[Floats, Floats]:
        # An iterate may stray to where a category is decoded, and its resistances overflow.
        R = np.minimum(resistances(laplacian(weights))[0], shared_sobol.MAX_RESISTANCE)
        return shared_sobol.sampled_weights(pi, R, log2_count, seed)

    return f


def _fixed_points(pi: Floats, f: WeightMap) -> Curve:
    """Make the curve κ(t) of the solutions of X = f(X)/κ with X_rr = 1/t.

    Each is solved from the nearest earlier solution.
    """
    edges = TiedEdges(pi)
    solved = {1.0: np.log(edges.average(np.outer(pi, pi)))}
    # How many of the rarest category's edges share each unknown.
    at_rarest = np.bincount(edges.unknown, edges.s == len(pi) - 1)
    last_image: list[tuple[Floats, Floats]] = []

    def weights_of_f(weights: Floats) -> Floats:
        last_image[:] = [f(weights)]
        return last_image[0][0]

    def log_rarest(state: Floats) -> float:
        return math.log(at_rarest @ np.exp(state))

    def curve(t: float, tolerance: float) -> Maximum:
        guess = solved[min(solved, key=lambda known: abs(math.log(known / t)))]
        guess = guess - math.log(t) - log_rarest(guess)
        found = edges.branch(weights_of_f, 0, tolerance).pinned(guess, log_rarest, 200)
        if found is None:
            raise AccuracyError(f"no fixed point was found with X_rr = {1 / t:.4g}")
        solved[t] = found.state
        ((image, errors),) = last_image
        relative_error = float((errors[image > 0] / image[image > 0]).max(initial=0))
        error = 10 * found.kappa * (found.miss + relative_error)
        return Maximum(found.kappa, error, t, laplacian(edges.expand(np.exp(found.state))), "")

    return curve
