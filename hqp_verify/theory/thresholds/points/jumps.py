"""Every jump of SE, for any model, from the fixed points of its general step."""

import math
from collections.abc import Sequence

import numpy as np

from hqp_verify.errors import AccuracyError, InputError, NoJump
from hqp_verify.model.arrays import Floats
from hqp_verify.theory.evolution.reading_curve import reading_curve
from hqp_verify.theory.evolution.step import EvolutionStep
from hqp_verify.theory.quadrature.precision import ZERO
from hqp_verify.theory.thresholds.cascade_results import GeneralThreshold, Transition
from hqp_verify.theory.thresholds.continuation import Point
from hqp_verify.theory.thresholds.folding import Fold, folds
from hqp_verify.theory.thresholds.jump_results import MseJump, NoisyJumps, noisy_jumps
from hqp_verify.theory.thresholds.points.states import (
    branch_of,
    by_points,
    matrix_of,
    next_noise,
    state_of,
)
from hqp_verify.theory.thresholds.problem import Accuracy, ThresholdProblem
from hqp_verify.theory.thresholds.results import JUMP, ThresholdResult, estimated, figures

DEFAULT_DIGITS = 9


def threshold(problem: ThresholdProblem, asked: Accuracy) -> GeneralThreshold | NoisyJumps:
    """The jumps in float64, to the digits that their errors support."""
    found = folds_of(problem)
    steps = [
        ThresholdResult(
            method=problem.step.points.method,
            **estimated(fold.kappa, fold.error, asked.digits, DEFAULT_DIGITS),
        )
        for fold in found
    ]
    return as_result(problem, found, steps)


def as_result(
    problem: ThresholdProblem, found: Sequence[Fold], steps: Sequence[ThresholdResult]
) -> GeneralThreshold | NoisyJumps:
    """Wrap folds as a result: a cascade if the error can reach 0, and else jumps."""
    if not problem.model.can_be_exact:
        named = [MseJump(**figures(step, name=JUMP)) for step in steps]
        return noisy_jumps(problem.setting.noise, named)
    points = problem.step.points
    transitions = tuple(
        Transition(
            **figures(step, name="next threshold" if k else problem.name),
            partition=points.partition(noise_at(problem.step, fold)),
            X=points.outward(noise_at(problem.step, fold)),
        )
        for k, (fold, step) in enumerate(zip(found, steps, strict=True))
    )
    known = ThresholdResult(name=problem.name, kappa=ZERO, error=ZERO, digits=1, method="exact")
    return GeneralThreshold(
        **figures(transitions[0] if transitions else known),
        d=len(problem.pi),
        thresholds=tuple(map(problem.posed, transitions)),
        sufficient_estimate=None,
    )


def folds_of(problem: ThresholdProblem) -> list[Fold]:
    """The folds that SE meets from knowing nothing, the largest κ first."""
    step = problem.step
    if not step.points.guess().by_category.any():
        return []
    # Start from so few pools that no two categories are told apart.
    blind = next_noise(step, step.points.guess().covariance)
    few = 0.5 / step.points.farthest(matrix_of(state_of(blind)))
    found = folds(by_points(step), Point(state_of(blind / few), few))
    if step.model.prior.assumed is not None:
        for fold in found:
            _check_not_skipped(step, fold)
    if not found and problem.model.can_be_exact:
        raise AccuracyError("the curve of fixed points has no top, although it must have one")
    return found


def noise_at(step: EvolutionStep, fold: Fold) -> Floats:
    """The noise on an item just below a fold, in the step's own coordinates."""
    return next_noise(step, step.points.look_by(matrix_of(fold.state), 1).covariance) / fold.kappa


def curve_on_a_line(step: EvolutionStep, count: int = 200) -> tuple[Floats, Floats]:
    """For one variable: x, and the κ at which SE has a fixed point there.

    x is the distance between the two closest categories, in units of the noise.
    """
    points = step.points
    nearest, farthest = points.nearest(np.eye(1)), points.farthest(np.eye(1))
    least, most = 0.2 * math.sqrt(nearest / farthest), 7 + math.sqrt(points.rarity)
    if step.channel:
        curve = reading_curve(step.model)
        tops = [math.sqrt(nearest * math.exp(turn.place)) for turn in curve.turns[::2]]
        x = np.union1d(np.geomspace(least, max(most, 1.2 * max(tops, default=0)), count), tops)
        return x, np.exp([curve.log_kappa(place) for place in np.log(x**2 / nearest)])
    x = np.geomspace(least, most, count)
    image = branch_of(step, 0).image
    return x, np.exp([(image(state) - state).item() for state in np.log(nearest / x**2)[:, None]])


def _check_not_skipped(step: EvolutionStep, top: Fold) -> None:
    """Refuse a fold that SE leaps over, as it can when a wrong prior makes the error rise."""
    kappa, rough = top.kappa * (1 - 1e-3), branch_of(step, 0)
    state = state_of(next_noise(step, step.points.guess().covariance) / kappa)
    for _ in range(30):
        state = rough.image(state) - math.log(kappa) * rough.unit
    if (state - top.state) @ rough.unit < -0.05:
        raise AccuracyError(
            f"with this wrong prior, SE leaps over the fold at κ ≈ {top.kappa:.3g}, so that is not "
            "its threshold: run `se` at the κ that you care about"
        )


def critical_noise_of_a_sum(step: EvolutionStep) -> tuple[float, float]:
    """The steepest fall of the curve t·m(t), and its error. Noise adds Δ·t to that curve."""
    from scipy.optimize import minimize_scalar

    points = step.points
    if points.dimension > 1:
        raise InputError("critical_noise is for one sum, or a histogram of two or equal categories")
    if not points.guess().by_category.any():
        raise NoJump("only one category occurs")

    def slope(log_t: float, rule: int = 1, h: float = 0.01) -> float:
        t = np.exp(log_t + h * np.array([-2, -1, 1, 2]))
        curve = t * [
            points.look_by(np.full((1, 1), 1 / each), rule).covariance.item() for each in t
        ]
        return float(curve @ [1, -8, 8, -1]) / (12 * h * math.exp(log_t))

    x, kappa = curve_on_a_line(step)
    t = x**2 / points.nearest(np.eye(1))
    k = int((np.diff(kappa) / np.diff(t)).argmin())
    best = minimize_scalar(slope, bounds=np.log(t[[k - 1, k + 2]]), options={"xatol": 1e-6})
    unit = points.outward(np.ones((1, 1))).item()
    return -best.fun * unit, unit * (abs(slope(best.x, 2, 0.02) - best.fun) - 1e-9 * best.fun)
