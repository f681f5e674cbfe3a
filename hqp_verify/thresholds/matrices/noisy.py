"""The jumps of noisy SE for any proportions, by following its curve of fixed points.

A stable branch is followed towards more pools, with a rough rule for f, until κ turns back. A finer
rule measures the turn. There SE jumps, and plain SE finds the next branch.
"""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from hqp_verify.errors import AccuracyError
from hqp_verify.fmap.by_component import map_weights
from hqp_verify.fmap.fixed_nodes import batch_weights, grid_rule
from hqp_verify.fmap.shared_sobol import MAX_RESISTANCE, sampled_weights
from hqp_verify.model.arrays import Floats
from hqp_verify.model.graphs import laplacian
from hqp_verify.runtime.progress import track
from hqp_verify.thresholds.matrices.edges import (
    LARGEST_QUADRATURE,
    TiedEdges,
    anderson,
    over_scrambles,
)
from hqp_verify.thresholds.problem import Accuracy, Problem
from hqp_verify.thresholds.results import JUMP, Estimate, NoisyJumps, estimated

# Relative, with the trapezoid rule.
EXACT_ERROR = 1e-9
_STEP, _GUIDE_STEP = 0.1, 0.4
_NEAR_CRITICAL = "the noise is too near a critical one to tell whether SE jumps"


def jumps(problem: Problem, asked: Accuracy) -> NoisyJumps:
    pi, noise = np.array(problem.shares, float), float(problem.setting.noise)
    steps: list[Estimate] = []
    for bend in _guide(pi, noise).bends():
        kappa, error, method = _measured(pi, noise, bend)
        # SE jumps over any later turn that needs fewer pools, which a rough rule may not see.
        if not steps or kappa > steps[0].kappa:
            numbers = estimated(kappa, error, asked.digits, 8)
            steps.insert(0, Estimate(name=JUMP, method=method, **numbers))
    return NoisyJumps(problem.setting.noise, tuple(steps))


def _guide(pi: Floats, noise: float) -> "_FixedPoints":
    """A quick rule for f. It must be fine enough to put two close turns in their order."""
    if len(pi) > LARGEST_QUADRATURE:
        return _sampled(pi, noise, 8)
    rule = grid_rule(len(pi) - 1, _GUIDE_STEP)
    return _FixedPoints(pi, noise, lambda X: batch_weights(pi, X[None], rule)[0], 1e-7)


def _measured(pi: Floats, noise: float, bend: Sequence[Floats]) -> tuple[float, float, str]:
    if len(pi) <= LARGEST_QUADRATURE:
        curve = _FixedPoints(pi, noise, lambda X: map_weights(pi, X)[0], 1e-11)
        kappa = float(np.exp(curve.top(bend)[-1]))
        return kappa, kappa * EXACT_ERROR, "trapezoid"
    # The curve is flat at its top, so fresh scrambles need only repeat that one point.
    top, chord = _sampled(pi, noise, 11).top(bend), _unit(bend[2] - bend[0])
    kappa, error = over_scrambles(
        lambda seed: float(np.exp(_sampled(pi, noise, 12, seed).on_curve(top, chord)[-1]))
    )
    return kappa, error, "sobol"


def _sampled(pi: Floats, noise: float, log2_count: int, seed: int = 0) -> "_FixedPoints":
    def f(X: Floats) -> Floats:
        # Directions past the cap are decoded. To split them off would put a step in the curve.
        variances, directions = np.linalg.eigh(X + 1)
        points = directions / np.sqrt(np.maximum(variances, 2 / MAX_RESISTANCE))
        R = ((points[:, None] - points) ** 2).sum(axis=2)
        return sampled_weights(pi, R, log2_count, seed)[0]

    return _FixedPoints(pi, noise, f, 1e-7)


def _unit(vector: Floats) -> Floats:
    return np.asarray(vector / np.abs(vector).max())


class _FixedPoints:
    """A point of the curve holds the logarithms of X's edge weights, and last of κ."""

    def __init__(
        self, pi: Floats, noise: float, f: Callable[[Floats], Floats], tolerance: float
    ) -> None:
        self.pi, self.f, self.tolerance = pi, f, tolerance
        self.edges, self.floor = TiedEdges(pi), noise / len(pi)
        # The way a point moves as κ grows, while κX stays as it is.
        self.more_pools: Floats = np.append(np.full(self.edges.unknown.max() + 1, -1.0), 1)

    def image(self, point: Floats) -> Floats:
        """One step of SE at κ = 1. Each edge weight of ΔP is `floor`."""
        X = laplacian(self.edges.expand(np.exp(point[:-1])))
        return np.append(np.log(self.edges.average(self.f(X)) + self.floor), 0)

    def corrected(self, guess: Floats, direction: Floats) -> Floats | None:
        """The point of the curve that lies level with the guess, across this direction."""
        point, images, residuals = guess, list[Floats](), list[Floats]()
        for _ in range(100):
            image = self.image(point)
            log_kappa = direction @ (guess - image) / (direction @ self.more_pools)
            images.append(image + log_kappa * self.more_pools)
            residuals.append(images[-1] - point)
            if np.abs(residuals[-1]).max() < self.tolerance:
                return images[-1]
            point = anderson(images, residuals)
            if not np.abs(point - guess).max() < 2:
                break
        return None

    def on_curve(self, guess: Floats, direction: Floats) -> Floats:
        if (found := self.corrected(guess, direction)) is None:
            raise AccuracyError("the curve of fixed points was lost near a jump")
        return found

    def top(self, bend: Sequence[Floats]) -> Floats:
        """The point of largest κ between the ends of three points."""
        from scipy.optimize import minimize_scalar

        chord, seen = _unit(bend[2] - bend[0]), {0.0: bend[1]}

        def depth(along: float) -> float:
            near = min(seen, key=lambda known: abs(known - along))
            seen[along] = self.on_curve(seen[near] + (along - near) * chord, chord)
            return -float(seen[along][-1])

        ends = 1.5 * (np.array([bend[0], bend[2]]) - bend[1]) @ chord / (chord @ chord)
        top = minimize_scalar(
            depth, bounds=ends, method="bounded", options={"xatol": self.tolerance**0.5}
        )
        if np.abs(ends - top.x).min() < np.ptp(ends) / 50:
            raise AccuracyError(_NEAR_CRITICAL)
        return seen[top.x]

    def bends(self) -> Iterator[list[Floats]]:
        """Three points around each turn that SE meets."""
        kappa, blind = 0.2 * self.pi.min(), self.edges.average(np.outer(self.pi, self.pi))
        start = np.log(np.append((blind + self.floor) / kappa, kappa))
        while bend := self._next_bend(self._settled(start)):
            yield bend
            start = np.append(bend[2][:-1], self.top(bend)[-1])

    def _settled(self, point: Floats) -> Floats:
        for _ in range(20_000):
            last, point = point, self.image(point) + float(point[-1]) * self.more_pools
            if np.abs(point - last).max() < self.tolerance:
                return point
        raise AccuracyError(_NEAR_CRITICAL)

    def _next_bend(self, point: Floats) -> list[Floats] | None:
        """Three points around the next turn. SE falls from the last."""
        path, direction, step = [point], self.more_pools, _STEP / 16
        for _ in track(range(5000), "Following fixed points"):
            # At a fixed point, f(X) = κX − ΔP.
            signal = np.exp(path[-1][:-1] + path[-1][-1]) - self.floor
            # With every weight this far below the noise, or this many pools, the curve only rises.
            if signal.max() < 1e-2 * self.floor or path[-1][-1] > 1:
                return None
            guess = path[-1] + step * direction
            found = self.corrected(guess, direction)
            # The first direction is no tangent, and the first step must not pass a turn.
            if found is not None and (len(path) == 1 or np.abs(found - guess).max() < 4 * step):
                direction = _unit(found - path[-1])
            early = len(path) == 1 and direction[-1] <= 0
            if found is None or early or np.abs(found - guess).max() > step / 5:
                if (step := step / 2) < 1e-5:
                    break
                continue
            path.append(found)
            # Steps are short where κ hardly moves, so that a shallow dip is not stepped over.
            step = min(1.5 * step, _STEP * (0.5 + 6 * abs(direction[-1])))
            if len(path) > 2 and path[-3][-1] < path[-2][-1] >= found[-1]:
                return path[-3:]
        raise AccuracyError("the curve of fixed points could not be followed to its end")
