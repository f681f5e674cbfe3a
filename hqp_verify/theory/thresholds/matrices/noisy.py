"""The jumps of noisy SE for any proportions, in the coordinates of X's edge weights.

They are 3 to 7 times faster than those that serve any model, and keep the digits of tiny entries.
"""

import numpy as np

from hqp_verify.model.arrays import Floats
from hqp_verify.model.graphs import laplacian
from hqp_verify.theory.fmap.by_component import map_weights
from hqp_verify.theory.fmap.fixed_nodes import batch_weights, grid_rule
from hqp_verify.theory.fmap.shared_sobol import MAX_RESISTANCE, sampled_weights
from hqp_verify.theory.thresholds.continuation import Branch, Point
from hqp_verify.theory.thresholds.folding import Coordinates, folds
from hqp_verify.theory.thresholds.jump_results import MseJump, NoisyJumps, noisy_jumps
from hqp_verify.theory.thresholds.matrices.edges import (
    LARGEST_QUADRATURE,
    SCRAMBLES,
    TiedEdges,
    scrambles_error,
)
from hqp_verify.theory.thresholds.problem import Accuracy, ThresholdProblem
from hqp_verify.theory.thresholds.results import JUMP, estimated

# Relative, with the trapezoid rule.
EXACT_ERROR = 1e-9
# The rough rule must be fine enough to put two close turns in their order.
_GUIDE_STEP = 0.4


def jumps(problem: ThresholdProblem, asked: Accuracy) -> NoisyJumps:
    pi, noise = np.array(problem.shares, float), float(problem.setting.noise)
    few, coordinates = 0.2 * pi.min(), by_edges(pi, noise)
    blind = TiedEdges(pi).average(np.outer(pi, pi)) + noise / len(pi)
    steps = (
        MseJump(name=JUMP, method=coordinates.method, **estimated(kappa, error, asked.digits, 8))
        for kappa, error, _ in folds(coordinates, Point(np.log(blind / few), few))
    )
    return noisy_jumps(problem.setting.noise, [*steps])


def by_edges(pi: Floats, noise: float) -> Coordinates:
    """The fixed points of the paper's f, for these positive proportions."""
    if len(pi) > LARGEST_QUADRATURE:
        scrambles = [_sampled(pi, noise, 12, seed) for seed in range(1, SCRAMBLES + 1)]
        return Coordinates(_sampled(pi, noise, 8), scrambles, "sobol", scrambles_error)
    edges, rule = TiedEdges(pi), grid_rule(len(pi) - 1, _GUIDE_STEP)
    rough = edges.branch(lambda W: batch_weights(pi, laplacian(W)[None], rule)[0], noise, 1e-7)
    exact_f = edges.branch(lambda W: map_weights(pi, laplacian(W))[0], noise, 1e-11)
    return Coordinates(rough, [exact_f], "trapezoid", lambda heights: EXACT_ERROR * heights[0])


def _sampled(pi: Floats, noise: float, log2_count: int, seed: int = 0) -> Branch:
    def f(weights: Floats) -> Floats:
        # Directions past the cap are decoded. To split them off would put a step in the curve.
        variances, directions = np.linalg.eigh(laplacian(weights) + 1)
        points = directions / np.sqrt(np.maximum(variances, 2 / MAX_RESISTANCE))
        R = ((points[:, None] - points) ** 2).sum(axis=2)
        return sampled_weights(pi, R, log2_count, seed)[0]

    return TiedEdges(pi).branch(f, noise, 1e-7)
