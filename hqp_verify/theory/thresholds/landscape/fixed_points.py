"""`fixed_points`: search for them from many starts, refine each, and say if none can be missing."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction

import numpy as np

from hqp_verify.errors import InputError, LimitError
from hqp_verify.model.aliases import Number, Numbers, Proportions, Values
from hqp_verify.model.arrays import Floats
from hqp_verify.model.keywords import takes
from hqp_verify.model.measurements.noise import GAUSSIAN
from hqp_verify.model.model import Model, checked_model
from hqp_verify.model.numbers import exact, positive, whole
from hqp_verify.model.priors import Groups
from hqp_verify.runtime.progress import track
from hqp_verify.theory.evolution.potential import potential
from hqp_verify.theory.evolution.reading_curve import reading_curve
from hqp_verify.theory.evolution.step import EvolutionStep
from hqp_verify.theory.thresholds import problem
from hqp_verify.theory.thresholds.continuation import Point
from hqp_verify.theory.thresholds.landscape.branches import (
    curves,
    guesses_at,
    is_zero,
    saddles,
    stable_states,
)
from hqp_verify.theory.thresholds.landscape.completeness import why_complete
from hqp_verify.theory.thresholds.landscape.readings import fixed_points_on_the_curve
from hqp_verify.theory.thresholds.landscape.results import FixedPoint, FixedPoints
from hqp_verify.theory.thresholds.landscape.starts import SAME
from hqp_verify.theory.thresholds.points.states import branch_of, matrix_of, state_of

# Without noise, a variance below this share of the largest belongs to a decoded direction.
_DECODED_SHARE = 1e-9
_MOST_GUESSES = 400
# The least proportion and the least noise that the search can resolve, in several dimensions.
_SMALLEST_SHARE, _LEAST_NOISE = 1e-4, 1e-7


@takes()
def fixed_points(
    pi: Proportions | Groups,
    kappa: Number,
    *,
    noise: Number = 0,
    values: Values | None = None,
    levels: Numbers | None = None,
    noise_law: str = GAUSSIAN,
) -> FixedPoints:
    """List the fixed points of state evolution, both those that AMP reaches and the others.

    Parameters
    ----------
    pi
        The share of each category, or whole counts in the same ratio, or `Groups`.
    kappa
        The number of pools for each item.
    noise
        Δ. Each count has an error of variance Δ·nα(1 − α).
    values
        A number for each category, or a row of them. A pool then reports their sums.

    Returns
    -------
    FixedPoints
        A sequence, with the largest MSE first. Each has `mse`, `X`, `stable` and `potential`.
        `complete` says whether it is proved that there are no others.

    Examples
    --------
    >>> found = hqp.fixed_points("1,1", 0.3, noise=0.01)
    >>> [point.stable for point in found], found.complete
    ([True, False, True], True)
    """
    model = checked_model(pi, values=values, levels=levels, noise=noise, noise_law=noise_law)
    rate, step = positive(kappa, "kappa"), landscape_step(model)
    if step.channel:
        return fixed_points_on_the_curve(model, rate)
    states, missing = _distinct(_found_roughly(step, rate)), 0
    if model.setting.noise:
        states, missing = _searched_on(step, rate, states)
    points = [_refined(step, state, rate) for state in states]
    if not model.setting.noise:
        points.append(_zero(step))
    points.sort(key=lambda point: -point.mse)
    proof = why_complete(step, exact(kappa, "kappa"), states)
    stable = [point for point in points if point.stable and model.setting.noise]
    best = min(stable, key=lambda point: point.potential, default=None)
    return FixedPoints(rate, tuple(points), proof, model, missing, best)


def landscape_step(model: Model) -> EvolutionStep:
    """The step of SE for a model whose landscape we can search. Refuses any other."""
    step = EvolutionStep(model, by_points=True)
    if not step.points.guess().by_category.any():
        raise InputError("every item's category is known already, so there is no landscape")
    whole(step.points.dimension, "the numbers that a pool reports", 1, problem.MOST_DIMENSIONS)
    if step.points.dimension > 1:
        if model.prior.smallest_share < Fraction(str(_SMALLEST_SHARE)):
            raise LimitError("a positive proportion is past the limit of 1e-4")
        if 0 < model.setting.noise < _LEAST_NOISE * step.points.diameter**2 / 2.01:
            raise LimitError("the noise is past the limit of 1e-7 of the values' squared range")
    return step


def is_stable(step: EvolutionStep, state: Floats) -> bool:
    """Whether a step of SE shrinks every small change of this fixed point."""
    if step.channel:
        return reading_curve(step.model).slope(-state.item()) > 0
    return bool(np.abs(np.linalg.eigvals(branch_of(step, 0).jacobian(state))).max() < 1)


def _found_roughly(step: EvolutionStep, kappa: float) -> Iterator[Floats]:
    """SE itself finds the stable ones, and the curves through those lead to the others."""
    branch = branch_of(step, 0)
    stable = [Point(state, kappa) for state in _distinct(stable_states(step, kappa))]
    yield from (point.state for point in stable)
    found = curves(step, stable, kappa / 2, 2 * kappa)
    guesses = [guess for curve in found for guess in guesses_at(step, curve, kappa)]
    if step.points.dimension > 1:
        # Where a curve is lost, a saddle still lies between two stable points.
        ordered = sorted((point.state for point in stable), key=branch.unit.dot)
        guesses += [(one + other) / 2 for one, other in itertools.pairwise(ordered)]
        guesses += [seed.state for seed in saddles(step) if 0.5 < seed.kappa / kappa < 2]
    for guess in track(guesses, "Unstable fixed points", len(guesses)):
        state = branch.solved(guess, kappa)
        if state is not None and not is_zero(step, state):
            yield state


def _searched_on(
    step: EvolutionStep, kappa: float, states: list[Floats]
) -> tuple[list[Floats], int]:
    """Search between the known fixed points while some must be missing, and count those left.

    With noise, a step maps a compact convex set into its interior. So the signs of det(I − J) over
    all the fixed points add up to 1, by Lefschetz's theorem.
    """
    branch, known = branch_of(step, 0), [*states]

    def sign(state: Floats) -> int:
        return int(np.sign(np.linalg.det(np.eye(len(state)) - branch.jacobian(state))))

    # Two missing points can cancel. So the passes from each valley to the others are always tried.
    stable = [state for state in known if is_stable(step, state)]
    passes = [*itertools.islice(_between(stable, (0.5, 0.25, 0.75)), _MOST_GUESSES // 4)]
    guesses = itertools.chain(passes, _between(known, (0.5, 0.25, 0.75, -0.5, 1.5)))
    total = sum(map(sign, known))
    for k, guess in enumerate(track(itertools.islice(guesses, _MOST_GUESSES), "Searching on")):
        if total == 1 and (k >= len(passes) or step.points.dimension != 2):
            break
        found = branch.solved(guess, kappa)
        if found is not None and len(_distinct([*known, found])) > len(known):
            known.append(found)
            total += sign(found)
    return known, abs(total - 1)


def _between(states: list[Floats], shares: Sequence[float]) -> Iterator[Floats]:
    """Guesses at these shares of the way between each two states, the nearest first."""
    for share in shares:
        pairs = sorted(itertools.combinations(states, 2), key=lambda ends: math.dist(*ends))
        for one, other in pairs:
            yield one + share * (other - one)
            if 0 < share < 1:
                yield state_of((1 - share) * matrix_of(one) + share * matrix_of(other))


def _distinct(states: Iterable[Floats]) -> list[Floats]:
    kept: list[Floats] = []
    for state in states:
        if all(np.abs(state - other).max() > SAME / 10 for other in kept):
            kept.append(state)
    return kept


def _refined(step: EvolutionStep, state: Floats, kappa: float) -> FixedPoint:
    """Solve again with each fine rule, by Newton's method, which finds unstable points too."""
    points, rough = step.points, branch_of(step, 0)
    slope = np.eye(len(state)) - rough.jacobian(state)
    solutions, potentials = [], []
    for rule in points.fine_rules:
        before = after = state
        for _ in range(4):
            miss = branch_of(step, rule).image(after) - math.log(kappa) * rough.unit - after
            before, after = after, after + np.linalg.solve(slope, miss).clip(-0.1, 0.1)
        # The last two iterates differ by more than what is left of Newton's error.
        solutions += [_without_rounding(step, matrix_of(each)) for each in (before, after)]
        potentials.append(potential(step, matrix_of(after), kappa, rule))
    looks = [step.look_at_points(Sigma) for Sigma in solutions]
    # One more step makes X from the same errors as the MSE, so that the two cannot disagree.
    covariance = np.mean([look.covariance for look in looks[1::2]], axis=0)
    X = (covariance + points.outward(step.floor)) / kappa
    mses = [look.by_category.sum() for look in looks]
    mse, partition = float(np.mean(mses[1::2])), points.partition(solutions[-1])
    is_singular = np.linalg.matrix_rank(solutions[-1], rtol=1e-13) < points.dimension
    return FixedPoint(
        mse,
        X,
        is_stable(step, state),
        -math.inf if is_singular else float(np.mean(potentials)),
        max(4 * float(np.ptp(mses)) + looks[-1].mse_error + 1e-10 * mse, 1e-300),
        4 * float(np.ptp(potentials)) + 1e-10,
        partition,
    )


def _without_rounding(step: EvolutionStep, Sigma: Floats) -> Floats:
    """Set to 0 the variance of a decoded direction, which a state keeps just above 0."""
    variances, axes = np.linalg.eigh(Sigma)
    if not step.model.setting.noise:
        variances[variances < _DECODED_SHARE * variances[-1]] = 0
    return np.asarray(axes * variances @ axes.T)


def _zero(step: EvolutionStep) -> FixedPoint:
    """Exact recovery. The error falls faster than any power of the noise, so it is stable."""
    alone = tuple((r,) for r in range(step.model.d))
    X = step.points.outward(np.zeros_like(step.floor))
    return FixedPoint(0.0, X, True, -math.inf, 0.0, 0.0, alone)
