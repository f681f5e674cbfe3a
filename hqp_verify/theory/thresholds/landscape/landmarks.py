"""Where the good fixed point appears, and where it becomes the least of the potential.

The *good* fixed point is the one that SE reaches from the true labels.
"""

import math
from dataclasses import replace

import numpy as np

from hqp_verify.errors import AccuracyError
from hqp_verify.model.arrays import Floats
from hqp_verify.model.model import Model
from hqp_verify.model.numbers import Estimate
from hqp_verify.runtime.progress import track
from hqp_verify.theory.evolution.potential import potential
from hqp_verify.theory.evolution.reading_curve import reading_curve
from hqp_verify.theory.evolution.step import EvolutionStep
from hqp_verify.theory.thresholds.continuation import NEAR_CRITICAL, Point
from hqp_verify.theory.thresholds.folding import Fold, birth
from hqp_verify.theory.thresholds.landscape.readings import landmarks_on
from hqp_verify.theory.thresholds.landscape.starts import SAME, informed, limit_from, starts
from hqp_verify.theory.thresholds.matrices.edges import LARGEST_QUADRATURE
from hqp_verify.theory.thresholds.matrices.noisy import by_edges
from hqp_verify.theory.thresholds.points.states import by_points, matrix_of
from hqp_verify.theory.thresholds.results import ThresholdResult, estimated

_MOST_DIGITS = 9


def landmarks(model: Model, last_jump: float, digits: int | None) -> dict[str, ThresholdResult]:
    """`kappa_optimal` and `kappa_stable` of a model whose AMP jumps last at this κ."""
    step = EvolutionStep(model, by_points=True)
    if step.channel:
        if not reading_curve(model).turns:
            return {}
        optimal, stable = landmarks_on(reading_curve(model), last_jump)
    else:
        stable = Estimate(*_birth(step, 1.02 * last_jump)[:2])
        optimal = _tie(step, stable.value, last_jump)
    found = {"kappa_optimal": optimal, "kappa_stable": stable}
    most = min(digits or _MOST_DIGITS, _MOST_DIGITS)
    return {
        name: ThresholdResult(
            name=name,
            method=step.points.method,
            **estimated(kappa, error, None, most),
        )
        for name, (kappa, error) in found.items()
    }


def _birth(step: EvolutionStep, kappa: float) -> Fold:
    """Where the good fixed point, which exists at this κ, ends as the pools get fewer."""
    prior, noise = step.model.prior, float(step.model.setting.noise)
    if not step.model.is_the_papers or step.points.dimension >= LARGEST_QUADRATURE:
        good = Point(limit_from(step, informed(step), kappa), kappa)
        return birth(
            by_points(step), good, lambda state: step.points.farthest(matrix_of(state)) < 0.5
        )
    # Only the exact f keeps the digits of an error that is far below the noise.
    pi = prior.truth[0, prior.considered]
    edges = by_edges(pi, noise)
    edges = replace(edges, rough=replace(edges.fine[0], tolerance=1e-6))
    # With more pools than this, nothing folds.
    kappa = min(kappa, noise * (40 + 4 * abs(math.log(noise))))
    good = Point(math.log(noise / len(pi) / kappa) * edges.rough.unit, kappa)
    return birth(edges, good, lambda state: bool(state.min() > 5))


def _tie(step: EvolutionStep, low: float, high: float) -> Estimate:
    """The κ between these at which the good fixed point ties with its best rival.

    At a fixed point, Φ changes with κ at the rate ½·log det Σ. So the gap between the two falls
    steadily, and Newton's method finds its zero.
    """
    origins, kappa = starts(step, every_partition=False), (low + high) / 2
    for _ in track(range(60), "Comparing the fixed points"):
        good = limit_from(step, informed(step), kappa)
        limits = (limit_from(step, origin, kappa) for origin in origins)
        rivals = [state for state in limits if np.abs(state - good).max() > SAME]
        guess = math.nan
        if rivals:
            best = min(rivals, key=lambda state: potential(step, matrix_of(state), kappa, 0))
            guess = _newton(step, good, best, kappa, 0)
            if abs(guess - kappa) < 1e-8 * kappa:
                ties = [_newton(step, good, best, kappa, rule) for rule in step.points.fine_rules]
                tie = float(np.mean(ties))
                error = by_points(step).error_of(ties) + 1e-9 * tie + abs(tie - kappa) / 10
                return Estimate(tie, error)
        low, high = (kappa, high) if guess > kappa else (low, kappa)
        kappa = guess if low < guess < high else (low + high) / 2
    raise AccuracyError(NEAR_CRITICAL)


def _newton(step: EvolutionStep, good: Floats, rival: Floats, kappa: float, rule: int) -> float:
    """Estimate the κ at which two fixed points tie, by one step of Newton's method.

    Φ is stationary at both, so rough states do for a fine rule.
    """
    one, other = matrix_of(good), matrix_of(rival)
    gap = potential(step, one, kappa, rule) - potential(step, other, kappa, rule)
    return float(kappa + 2 * gap / (np.linalg.slogdet(other)[1] - np.linalg.slogdet(one)[1]))
