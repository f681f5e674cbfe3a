"""The jumps of SE for levels or a known law of noise, with the MSE on each side."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import ROUND_CEILING
from fractions import Fraction

import numpy as np

from hqp_verify.errors import AccuracyError
from hqp_verify.model.model import Model
from hqp_verify.model.numbers import Estimate, rounded, whole
from hqp_verify.runtime.results import JsonObject
from hqp_verify.theory.evolution.error_rates import confusion
from hqp_verify.theory.evolution.reading_curve import (
    EXACT,
    ReadingCurve,
    Turn,
    noise_at,
    reading_curve,
)
from hqp_verify.theory.thresholds.cascade_results import GeneralThreshold, Transition
from hqp_verify.theory.thresholds.continuation import NEAR_CRITICAL
from hqp_verify.theory.thresholds.jump_results import MseJump, NoisyJumps, noisy_jumps
from hqp_verify.theory.thresholds.points import jumps
from hqp_verify.theory.thresholds.problem import Accuracy, ThresholdProblem
from hqp_verify.theory.thresholds.results import JUMP, estimated, figures

# With this many wrong labels expected, a Poisson count of them is 0 in half of the runs.
_WRONG_LABELS = math.log(2)


@dataclass(frozen=True, repr=False, kw_only=True)
class ReadingThreshold(GeneralThreshold):
    """The κ from which the error is 0, for levels without noise or for a law with an edge.

    An earlier jump may already leave so little error that a finite run gets every label right.
    """

    def pools_needed(self, n: object) -> list[int]:
        """For each category, the pools with which about half of the runs recover it.

        With a law of noise, those are the fewest at which SE expects log 2 wrong labels.
        """
        pools = super().pools_needed(n)
        if self.model is None or not self.model.setting.noise:
            return pools
        items = whole(n, "n", 1, 10**15)
        for r in np.flatnonzero(pools).tolist():
            kappa = rounded(_kappa_for_few_errors(self.model, r, items), self.digits, ROUND_CEILING)
            pools[r] = min(pools[r], math.ceil(Fraction(kappa) * items))
        return pools

    def as_dict(self) -> JsonObject:
        return super().as_dict() | self._landmark_fields()

    def __str__(self) -> str:
        return "\n".join([*map(str, reversed(self.thresholds)), *self._landmark_lines()])


def threshold(problem: ThresholdProblem, asked: Accuracy) -> GeneralThreshold | NoisyJumps:
    """Each top of the curve that SE meets, and the curve's limit if that lies above them all."""
    if not problem.step.points.guess().by_category.any():
        return jumps.as_result(problem, [], [])
    curve = reading_curve(problem.model)
    steps: list[tuple[MseJump, float]] = []
    for top in _records(curve):
        kappa, accuracy = math.exp(top.log_kappa), curve.accuracy(top.place)
        below, above = _sides(curve, top)
        numbers = estimated(kappa, accuracy * kappa, asked.digits, jumps.DEFAULT_DIGITS)
        jump = MseJump(name=JUMP, method="trapezoid", mse_below=below, mse_above=above, **numbers)
        steps.insert(0, (jump, top.place))
    if not curve.channel.is_sharp:
        return noisy_jumps(problem.setting.noise, [jump for jump, _ in steps])
    transitions = [
        Transition(
            **figures(jump, name=JUMP if k else problem.name),
            mse_below=jump.mse_below,
            mse_above=jump.mse_above,
            partition=curve.points.partition(noise_at(min(place, curve.last_visible))),
            X=curve.points.outward(noise_at(place)),
        )
        for k, (jump, place) in enumerate(steps)
    ]
    return ReadingThreshold(
        **figures(transitions[0]),
        d=len(problem.pi),
        thresholds=tuple(map(problem.posed, transitions)),
        sufficient_estimate=None,
    )


def _records(curve: ReadingCurve) -> Iterator[Turn]:
    """The tops that are higher than all before them. SE leaps over the others."""
    highest, turns = -math.inf, curve.turns
    for top, bottom in zip(turns[::2], [*turns[1::2], None], strict=False):
        if top.log_kappa <= highest:
            continue
        if bottom and top.log_kappa - bottom.log_kappa < curve.accuracy(top.place):
            raise AccuracyError(NEAR_CRITICAL)
        highest = top.log_kappa
        yield top
    if math.exp(highest) < curve.last_kappa < math.inf:
        yield Turn(EXACT, math.log(curve.last_kappa), is_a_top=True)


def _sides(curve: ReadingCurve, top: Turn) -> tuple[Estimate, Estimate]:
    """The MSE just below the κ of a top, and just above it."""
    accuracy = curve.accuracy(top.place)
    landing = curve.limit(math.exp(top.log_kappa + accuracy)) if top.place < EXACT else EXACT
    return (
        curve.mse(top.place, curve.doubt(top.place)),
        curve.mse(landing, curve.doubt(landing, 2 * accuracy)),
    )


def _kappa_for_few_errors(model: Model, category: int, n: int) -> float:
    """The least κ at which few enough of n items are wrongly put in or out of a category."""
    from scipy.optimize import brentq

    curve, pi = reading_curve(model), np.array(model.prior.pi, float)

    def excess(place: float) -> float:
        wrong = pi[:, None] * confusion(model, curve.points.outward(noise_at(place)))[0]
        np.fill_diagonal(wrong, 0)
        return float(n * (wrong[category].sum() + wrong[:, category].sum()) - _WRONG_LABELS)

    place = curve.samples[0][0]
    if excess(place) > 0:
        place = brentq(excess, place, curve.last_visible, xtol=1e-9)
    tops = (turn.log_kappa for turn in curve.turns if turn.place < place)
    return math.exp(max([curve.log_kappa(place), *tops]))
