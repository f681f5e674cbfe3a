"""Thresholds of coupled designs, as estimates with their errors."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from hqp_verify.model.arrays import Floats
from hqp_verify.model.numbers import supported_digits
from hqp_verify.model.setting import UNCOUPLED, Coupling
from hqp_verify.theory.fmap.fixed_nodes import Rule, grid_rule, sobol_rules
from hqp_verify.theory.fmap.points import Points
from hqp_verify.theory.quadrature.precision import ZERO
from hqp_verify.theory.thresholds.coupled import waves
from hqp_verify.theory.thresholds.curves.landscape import Landscape
from hqp_verify.theory.thresholds.points import jumps
from hqp_verify.theory.thresholds.points.states import past_every_jump
from hqp_verify.theory.thresholds.problem import Accuracy, ThresholdProblem
from hqp_verify.theory.thresholds.results import CoupledThreshold, estimated

_LARGEST_GRID, _MOST_DIGITS = 4, 6
# In widths: the first chain that stands in for a longer one, and the longest that is solved whole.
_FIRST_LENGTH, _SOLVED_WHOLE = 8, 12
# The length, in widths, at which a search that has found no jump gives up.
_PATIENCE = 40
# An X at which a look tells nothing.
_BLIND = 1e6
# The peak of a chain and its error, or None if it has none.
Solver = Callable[[Coupling], tuple[float, float] | None]


def of_curve(problem: ThresholdProblem, asked: Accuracy) -> CoupledThreshold:
    """Find the coupled threshold of two categories, or of equal ones."""
    curve, noise = problem.curve, problem.setting.noise
    if curve is None:
        return _no_jump(problem)
    m = waves.tabulated(curve)

    def solve(coupling: Coupling) -> tuple[float, float] | None:
        chain = waves.scalar_chain(m, float(curve.speed * noise), coupling)
        peak = waves.highest_peak(chain, one_wave=True)
        return (peak.kappa, 0.0) if peak else None

    # Below the critical noise a long enough chain jumps. Above it none does (proofs/noise.md).
    if noise and noise > Landscape(curve, noise, 12).critical_noise:
        return _no_jump(problem)
    return _lengthened(problem, asked, solve, math.inf)


def of_line(problem: ThresholdProblem, asked: Accuracy) -> CoupledThreshold:
    """Find the coupled threshold of one sum, or of two categories in groups.

    The unit of X is the values' squared range.
    """
    step = problem.step
    # Coupling makes no jump where there was none (proofs/noise.md).
    if not jumps.folds_of(ThresholdProblem(problem.model.with_setting(coupling=UNCOUPLED))):
        return _no_jump(problem)
    unit = step.points.farthest(np.ones((1, 1)))
    decoded = step.points.nearest(np.full((1, 1), unit)) / past_every_jump(step)
    m = _tabulated_line(step.points, unit, decoded / 2)

    def solve(coupling: Coupling) -> tuple[float, float] | None:
        chain = waves.scalar_chain(m, step.floor.item() / unit, coupling)
        peak = waves.highest_peak(replace(chain, decoded=decoded), one_wave=False)
        return (peak.kappa, 0.0) if peak else None

    return _lengthened(problem, asked, solve, math.inf)


def _tabulated_line(points: Points, unit: float, least: float) -> Callable[[Floats], Floats]:
    """The values' MSE as a function of X, to about 1e-7 of itself, and 0 below the least X."""
    from scipy.interpolate import CubicSpline

    logs = np.arange(math.log(least), math.log(_BLIND), 0.04)
    errors = [points.look_by(np.full((1, 1), unit * X), 0).covariance.item() for X in np.exp(logs)]
    spline = CubicSpline(logs, np.log(np.array(errors) / unit))

    def m(X: Floats) -> Floats:
        inside = np.log(np.clip(X, least, math.exp(logs[-1])))
        return np.where(least < X, np.exp(spline(inside)), 0.0)

    return m


def of_proportions(problem: ThresholdProblem, asked: Accuracy) -> CoupledThreshold:
    """Find the coupled threshold of any proportions.

    The peak is found with a rough rule for f. Finer rules give its height and its error.
    """
    shares, setting = problem.shares, problem.setting
    rough, *fine = _rules(len(shares))

    def solve(coupling: Coupling) -> tuple[float, float] | None:
        chain = partial(waves.matrix_chain, np.array(shares, float), float(setting.noise), coupling)
        if (peak := waves.highest_peak(chain(rough), one_wave=False)) is None:
            return None
        heights = [waves.peak_near(chain(rule), peak).kappa for rule in fine]
        return float(np.mean(heights)), 2 * float(np.ptp(heights))

    return _lengthened(problem, asked, solve, _PATIENCE)


def _rules(d: int) -> list[Rule]:
    if d <= _LARGEST_GRID:
        return [grid_rule(d - 1, step) for step in (0.6, 0.45, 0.35)]
    return [sobol_rules(d - 1, 12)[0], *sobol_rules(d - 1, 16)[:4]]


def _no_jump(problem: ThresholdProblem) -> CoupledThreshold:
    """The result where nothing jumps. Without noise, that is because no pools are needed."""
    noise, coupling = problem.setting.noise, problem.setting.coupling
    result = CoupledThreshold(name=problem.name, coupling=coupling, noise=noise)
    return result if noise else replace(result, kappa=ZERO, error=ZERO)


def _lengthened(
    problem: ThresholdProblem, asked: Accuracy, solve: Solver, patience: float
) -> CoupledThreshold:
    """Solve ever longer chains, until the threshold settles or the chain is whole.

    Once a chain is long enough for its two waves not to feel each other, κ′ stops growing.
    """
    coupling = width, full = problem.setting.coupling
    result = CoupledThreshold(name=problem.name, coupling=coupling, noise=problem.setting.noise)
    length = _FIRST_LENGTH * width if full > _SOLVED_WHOLE * width else full
    last = math.inf
    while True:
        short = Coupling(width, length if width > 1 else 1)
        is_whole = length == full or width == 1
        if found := solve(short):
            stretch = coupling.pool_blocks / full * short.length / short.pool_blocks
            kappa, error = (stretch * figure for figure in found)
            growth = 0.0 if is_whole else abs(kappa - last)
            if growth < kappa * waves.SEARCH_ERROR + error:
                error += kappa * waves.SEARCH_ERROR + 2 * growth
                # The last digit is in doubt, and is only ever printed beside the error.
                digits = supported_digits(kappa, error, _MOST_DIGITS) + 1
                numbers = estimated(kappa, error, None, digits)
                numbers["digits"] = min(digits, asked.digits or digits)
                return replace(result, **numbers)
            last = kappa
        elif is_whole or length > patience * width:
            return replace(result, decided=is_whole)
        length = min(full, length * 3 // 2)
