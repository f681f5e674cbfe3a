"""The jumps of noisy SE for any proportions, by following its curve of fixed points.

A stable branch is followed towards more pools, with a rough rule for f, until κ turns back. A finer
rule measures the turn. There SE jumps, and plain SE finds the next branch.
"""

from collections.abc import Sequence

import numpy as np

from hqp_verify.fmap.by_component import map_weights
from hqp_verify.fmap.fixed_nodes import batch_weights, grid_rule
from hqp_verify.fmap.shared_sobol import MAX_RESISTANCE, sampled_weights
from hqp_verify.model.arrays import Floats
from hqp_verify.model.graphs import laplacian
from hqp_verify.thresholds.continuation import Branch, Point
from hqp_verify.thresholds.matrices.edges import LARGEST_QUADRATURE, TiedEdges, over_scrambles
from hqp_verify.thresholds.problem import Accuracy, Problem
from hqp_verify.thresholds.results import JUMP, Estimate, NoisyJumps, estimated

# Relative, with the trapezoid rule.
EXACT_ERROR = 1e-9
_GUIDE_STEP = 0.4


def jumps(problem: Problem, asked: Accuracy) -> NoisyJumps:
    pi, noise = np.array(problem.shares, float), float(problem.setting.noise)
    few = 0.2 * pi.min()
    blind = TiedEdges(pi).average(np.outer(pi, pi)) + noise / len(pi)
    steps: list[Estimate] = []
    for bend, _ in _guide(pi, noise).bends(Point(np.log(blind / few), few)):
        kappa, error, method = _measured(pi, noise, bend)
        # SE jumps over any later turn that needs fewer pools, which a rough rule may not see.
        if not steps or kappa > steps[0].kappa:
            numbers = estimated(kappa, error, asked.digits, 8)
            steps.insert(0, Estimate(name=JUMP, method=method, **numbers))
    return NoisyJumps(problem.setting.noise, tuple(steps))


def _guide(pi: Floats, noise: float) -> Branch:
    """A quick rule for f. It must be fine enough to put two close turns in their order."""
    if len(pi) > LARGEST_QUADRATURE:
        return _sampled(pi, noise, 8)
    rule = grid_rule(len(pi) - 1, _GUIDE_STEP)
    return TiedEdges(pi).branch(
        lambda W: batch_weights(pi, laplacian(W)[None], rule)[0], noise, 1e-7
    )


def _measured(pi: Floats, noise: float, bend: Sequence[Point]) -> tuple[float, float, str]:
    """The κ at the top of a bend, its error, and the rule that found it."""
    if len(pi) <= LARGEST_QUADRATURE:
        exact = TiedEdges(pi).branch(lambda W: map_weights(pi, laplacian(W))[0], noise, 1e-11)
        kappa = exact.top(bend).kappa
        return kappa, kappa * EXACT_ERROR, "trapezoid"
    # The curve is flat at its top, so fresh scrambles need only repeat that one point.
    top = _sampled(pi, noise, 11).top(bend).state
    kappa, error = over_scrambles(lambda seed: _sampled(pi, noise, 12, seed).near(top, bend).kappa)
    return kappa, error, "sobol"


def _sampled(pi: Floats, noise: float, log2_count: int, seed: int = 0) -> Branch:
    def f(weights: Floats) -> Floats:
        # Directions past the cap are decoded. To split them off would put a step in the curve.
        variances, directions = np.linalg.eigh(laplacian(weights) + 1)
        points = directions / np.sqrt(np.maximum(variances, 2 / MAX_RESISTANCE))
        R = ((points[:, None] - points) ** 2).sum(axis=2)
        return sampled_weights(pi, R, log2_count, seed)[0]

    return TiedEdges(pi).branch(f, noise, 1e-7)
