"""SE for any model, in the coordinates that the follower of fixed points needs.

A *state* holds the lower triangle of the matrix log Σ, where Σ is the noise on an item.
"""

import math

import numpy as np

from hqp_verify.model.arrays import Floats
from hqp_verify.theory.evolution.step import EvolutionStep
from hqp_verify.theory.fmap.points import LARGEST_GRID
from hqp_verify.theory.thresholds.continuation import Branch, Point
from hqp_verify.theory.thresholds.folding import Coordinates

# A direction that is decoded keeps this share of the largest variance, so that it has a logarithm.
_LEAST_VARIANCE = 1e-11
# With one variable, the search can afford to resolve narrower dips.
_FINEST_ON_A_LINE = 0.005
# Relative. Sampled rules can agree with each other more closely than they are right.
_LEAST_SOBOL_ERROR = 5e-3
# Grids of two steps can err alike, so an error is taken to be this many times their spread.
_SPREADS = 4


def past_every_jump(step: EvolutionStep) -> float:
    """A squared distance beyond which each pair's part of the curve is convex and negligible."""
    return 100 + 8 * step.points.rarity


def branch_of(step: EvolutionStep, rule: int) -> Branch:
    """The fixed points of this step, computed with the quadrature rule of this number."""
    points = step.points

    def image(state: Floats) -> Floats:
        return state_of(next_noise(step, points.look_by(matrix_of(state), rule).covariance))

    def is_spent(point: Point) -> bool:
        return points.nearest(matrix_of(point.state)) > past_every_jump(step)

    unit = state_of(math.e * np.eye(points.dimension))
    if points.dimension == 1:
        return Branch(image, unit, 1e-12, is_spent, _FINEST_ON_A_LINE)
    if points.dimension <= LARGEST_GRID:
        return Branch(image, unit, 1e-9 if rule else 1e-8, is_spent, may_tie=True)
    return Branch(image, unit, 1e-7, is_spent)


def by_points(step: EvolutionStep) -> Coordinates:
    """The fixed points of this step, by each of its rules."""
    points = step.points

    def error_of(heights: list[float]) -> float:
        spread = float(np.ptp(heights))
        if points.dimension > LARGEST_GRID:
            return max(spread, _LEAST_SOBOL_ERROR * heights[0])
        return _SPREADS * spread

    def rule_error(state: Floats) -> float:
        look = points.look(matrix_of(state))
        total = points.outward(look.covariance + step.floor).trace()
        return float(_SPREADS * look.value_error / total)

    rough, *fine = (branch_of(step, rule) for rule in (0, *points.fine_rules))
    return Coordinates(rough, fine, points.method, error_of, rule_error if rough.may_tie else None)


def next_noise(step: EvolutionStep, error: Floats) -> Floats:
    """The noise that follows from this error, at κ = 1."""
    return np.asarray(step.noise_after(error[None], 1.0)[0])


def state_of(Sigma: Floats) -> Floats:
    if len(Sigma) == 1:
        return np.asarray(np.log(np.maximum(Sigma[0], 1e-200)))
    variances, axes = np.linalg.eigh(Sigma)
    logs = np.log(np.maximum(variances, max(_LEAST_VARIANCE * variances[-1], 1e-200)))
    return np.asarray(((axes * logs) @ axes.T)[np.tri(len(logs), dtype=bool)])


def matrix_of(state: Floats) -> Floats:
    if len(state) == 1:
        return np.exp(state[None])
    lower = np.zeros((math.isqrt(2 * len(state)),) * 2)
    lower[np.tri(len(lower), dtype=bool)] = state
    logs, axes = np.linalg.eigh(lower, "L")
    return np.asarray((axes * np.exp(logs)) @ axes.T)
