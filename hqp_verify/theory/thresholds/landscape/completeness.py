"""When a list of fixed points is proved complete. Every sign here is one of ball arithmetic."""

import itertools
import math
from contextlib import suppress
from fractions import Fraction

import numpy as np
from flint import arb

from hqp_verify.errors import AccuracyError, InputError
from hqp_verify.model.arrays import Floats
from hqp_verify.model.model import Model
from hqp_verify.model.numbers import exact
from hqp_verify.theory.evolution.step import EvolutionStep
from hqp_verify.theory.thresholds import problem
from hqp_verify.theory.thresholds.matrices.bounds import certified_bounds
from hqp_verify.theory.thresholds.points.states import matrix_of
from hqp_verify.theory.thresholds.problem import ThresholdProblem
from hqp_verify.theory.thresholds.solve import solve
from hqp_verify.trusted.balls import ball, up_to, working_digits
from hqp_verify.trusted.curves import PairCurve
from hqp_verify.trusted.obligations import T_RANGE

# A listed point stands for a true one if the curve is proved to cross κ within this share of it.
_NEARBY, _DIGITS = Fraction(1, 10**6), 20


def why_complete(step: EvolutionStep, kappa: Fraction, states: list[Floats]) -> str | None:
    """The theorem by which SE has no fixed points but these and any zero, if one applies."""
    model = step.model
    if model.prior.groups is not None:
        return None
    noise, shares = model.setting.noise, [share for share in model.prior.pi if share]
    has_one_dip = len(shares) == 2 and (not noise or shares[0] == shares[1])
    are_confirmed = _cross(step, kappa, states) if has_one_dip else not (states or noise)
    # Without noise, exact recovery is a fixed point too.
    count = len(states) if noise else len(states) + 1
    if are_confirmed and count == 3:
        return "the curve of two categories has no more than three (proofs/one-peak.md)"
    with suppress(InputError, AccuracyError):
        if are_confirmed and count == 1 and kappa > _certified_threshold(model):
            return "κ is above the certified threshold, where there is only one"
    return None


def _cross(step: EvolutionStep, kappa: Fraction, states: list[Floats]) -> bool:
    """Whether a pair's curve is proved to cross κ at each state, up and down in turn."""
    model = step.model
    r, s = model.prior.considered
    curve = PairCurve(model.prior.pi[r], model.prior.pi[s])
    rows = model.sums.table if model.sums else np.eye(model.d, dtype=int).tolist()
    floor = model.setting.noise / sum((a - b) ** 2 for a, b in zip(rows[r], rows[s], strict=True))
    places = sorted(Fraction(step.points.nearest(matrix_of(state))) for state in states)
    sides = [t * (1 + side * _NEARBY) for t in places for side in (-1, 1)]

    def excess(t: Fraction) -> arb:
        # Far out, the pair bound does as well as the curve itself.
        bound = curve.scale() * (-ball(t) / 8).exp()
        m = up_to(bound) if t > T_RANGE[1] else curve.m(t, _DIGITS)
        return ball(t) * (m + ball(floor)) - ball(kappa)

    with working_digits(_DIGITS):
        signs = zip(itertools.cycle([-1, 1, 1, -1]), sides, strict=False)
        return sides == sorted(sides) and all(sign * excess(t) > 0 for sign, t in signs)


def _certified_threshold(model: Model) -> Fraction | float:
    """A κ above which SE is proved to have only one fixed point, or infinity if we have none."""
    if not model.setting.noise and model.sums is None:
        return exact(certified_bounds(ThresholdProblem(model), 6).upper, "a bound")
    if not model.setting.noise:
        return exact(solve(ThresholdProblem(model), 6, certify=True).upper, "a bound")
    if model.sums is None:
        return exact(solve(problem.binary("1/2", model.setting), 6, certify=True).upper, "a bound")
    return math.inf
