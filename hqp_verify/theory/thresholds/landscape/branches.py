"""Whole curves of fixed points, with their unstable parts, and where they pass a given κ."""

import itertools
import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from hqp_verify.errors import AccuracyError
from hqp_verify.model.arrays import Floats
from hqp_verify.runtime.progress import track
from hqp_verify.theory.evolution.reading_curve import EXACT, ReadingCurve, reading_curve
from hqp_verify.theory.evolution.step import EvolutionStep
from hqp_verify.theory.thresholds.continuation import Branch, Point
from hqp_verify.theory.thresholds.landscape.starts import informed, limit_from, starts
from hqp_verify.theory.thresholds.points.states import branch_of, matrix_of, past_every_jump

# A point this near to a curve, in the logarithms of its state, lies on it.
_ON_A_CURVE = 0.05
# A turn of κ this near to the κ that is sought, relatively, may hide two fixed points.
_NEAR = 0.03
# At an unstable fixed point, the squared distance of the closest categories is about this.
_SADDLE_DISTANCE = 16
_MOST_POINTS = 1500
Curve = list[Point]


def stable_states(step: EvolutionStep, kappa: float) -> Iterator[Floats]:
    """Where SE ends from each start, unless that is 0. Some states come more than once."""
    if step.channel:
        places = reading_curve(step.model).fixed_places(kappa)[::2]
        yield from (np.array([-place]) for place in places if place < EXACT)
        return
    noise, origins = step.model.setting.noise, starts(step, every_partition=True)
    for origin in [*origins, informed(step)] if noise else origins:
        # Too near a fold SE crawls, and the curves are left to find that point.
        with suppress(AccuracyError):
            state = limit_from(step, origin, kappa)
            if not is_zero(step, state):
                yield state


def is_zero(step: EvolutionStep, state: Floats) -> bool:
    """Whether this state stands for exact recovery, whose X of 0 has no logarithm."""
    is_decoded = step.points.nearest(matrix_of(state)) > 10 * past_every_jump(step)
    return is_decoded and not step.model.setting.noise


def curves(
    step: EvolutionStep, known: list[Point], least: float, most: float, longest: float = math.inf
) -> list[Curve]:
    """The curves through these points and any others that we find, between two values of κ.

    No step along a curve is longer than `longest`, in the logarithms of a state.
    """
    if step.channel:
        return [_explicit_curve(reading_curve(step.model))]
    points = step.points
    decoded = past_every_jump(step) + 8 * abs(math.log(least))
    # Several variables cost too much for fine steps.
    branch = replace(
        branch_of(step, 0),
        finest=0.01 if points.dimension == 1 else 0.1,
        shortest=1e-3,
        longest=longest,
    )

    def follow(seed: Point, sign: int) -> Iterator[Point]:
        last = seed
        with suppress(AccuracyError):
            path = replace(branch, is_spent=lambda _: False).path(seed, sign * branch.unit)
            for k, point in enumerate(itertools.islice(path, _MOST_POINTS)):
                yield point
                Sigma, rises = matrix_of(point.state), point.kappa > last.kappa
                leaves = point.kappa > most if rises else point.kappa < least
                is_past_all = points.nearest(Sigma) > decoded or points.farthest(Sigma) < 1
                has_closed = k > 20 and _distance(seed.state, [last, point]) < _ON_A_CURVE
                if has_closed or (leaves and (points.dimension > 1 or is_past_all)):
                    return
                last = point

    found: list[Curve] = []
    seeds = [*known, *saddles(step)] if points.dimension < 3 else known
    for seed in track(seeds, "Curves of fixed points"):
        if all(_distance(seed.state, curve) > _ON_A_CURVE for curve in found):
            found.append([*reversed([*follow(seed, 1)]), seed, *follow(seed, -1)])
    return found


def _explicit_curve(curve: ReadingCurve) -> Curve:
    """The one curve of a reading, which needs no following."""
    heights = dict(zip(*curve.samples, strict=True))
    heights |= {turn.place: turn.log_kappa for turn in curve.turns}
    return [Point(np.array([-place]), math.exp(heights[place])) for place in sorted(heights)]


def saddles(step: EvolutionStep) -> Iterator[Point]:
    """For each start, a fixed point of that shape at whatever κ, which is often unstable."""
    branch = branch_of(step, 0)
    for shape in starts(step, every_partition=True):
        scale = math.log(step.points.nearest(matrix_of(shape)) / _SADDLE_DISTANCE)
        guess = shape + scale * branch.unit
        if found := branch.pinned(guess, lambda state: math.log(matrix_of(state).trace()), 60):
            yield found


def _distance(state: Floats, curve: Curve) -> float:
    """From a state to the nearest of the straight pieces of a curve."""
    corners = np.array([point.state for point in (*curve, curve[-1])]) - state
    pieces = np.diff(corners, axis=0)
    along = -(corners[:-1] * pieces).sum(axis=1) / np.maximum((pieces**2).sum(axis=1), 1e-300)
    return float(np.abs(corners[:-1] + along.clip(0, 1)[:, None] * pieces).max(axis=1).min())


def guesses_at(step: EvolutionStep, curve: Curve, kappa: float) -> Iterator[Floats]:
    """A state near each place where a curve passes this κ."""
    branch, sharpened = branch_of(step, 0), [*curve]
    rises = np.diff([point.kappa for point in curve]) > 0
    for k in 1 + np.flatnonzero(rises[:-1] != rises[1:]):
        if abs(math.log(curve[k].kappa / kappa)) < _NEAR:
            with suppress(AccuracyError):
                sharpened[k] = _turn(branch, curve[k - 1 : k + 2])
    for one, other in itertools.pairwise(sharpened):
        if (one.kappa - kappa) * (other.kappa - kappa) < 0:
            share = (kappa - one.kappa) / (other.kappa - one.kappa)
            # At a turn κ is stationary, and Newton's method must start away from there.
            yield one.state + min(max(share, 0.05), 0.95) * (other.state - one.state)


def _turn(branch: Branch, bend: Curve) -> Point:
    """The top or the bottom of κ between the ends of three points."""
    if bend[1].kappa > bend[0].kappa:
        return branch.top(bend)
    top = branch.mirrored(branch.is_spent).top([Point(-p.state, 1 / p.kappa) for p in bend])
    return Point(-top.state, 1 / top.kappa)
