"""The landscape for levels or a known law, whose fixed points lie on one explicit curve."""

import math
from functools import cache

from hqp_verify.errors import AccuracyError
from hqp_verify.model.model import Model
from hqp_verify.model.numbers import Estimate
from hqp_verify.theory.evolution.reading_curve import EXACT, ReadingCurve, noise_at, reading_curve
from hqp_verify.theory.evolution.reading_potential import potential_of, terms_at, tie_of
from hqp_verify.theory.thresholds.continuation import NEAR_CRITICAL
from hqp_verify.theory.thresholds.landscape.results import FixedPoint, FixedPoints

# The search for a tie stays this far, relatively, from where a fixed point appears or vanishes.
_MARGIN = 1e-11


def fixed_points_on_the_curve(model: Model, kappa: float) -> FixedPoints:
    """The curve starts by rising, so its crossings are stable and unstable in turn."""
    curve, points, best = reading_curve(model), [], 0
    places = curve.fixed_places(kappa)
    terms = [terms_at(curve, place) for place in places]
    for k, place in enumerate(places):
        mse, potential = curve.mse(place, curve.doubt(place)), potential_of(curve, terms[k], kappa)
        seen_at = place if place == EXACT else min(place, curve.last_visible)
        point = FixedPoint(
            mse=mse.value,
            X=curve.points.outward(noise_at(place)),
            stable=k % 2 == 0,
            potential=potential.value,
            error=mse.error,
            potential_error=potential.error,
            partition=curve.points.partition(noise_at(seen_at)),
        )
        points.append(point)
        if k and point.stable and tie_of(terms[best], terms[k]).value < kappa:
            best = k
    return FixedPoints(kappa, tuple(points), None, model, best=points[best])


def landmarks_on(curve: ReadingCurve, last_jump: float) -> tuple[Estimate, Estimate]:
    """`kappa_optimal` and `kappa_stable`. The good fixed point is the last stable one."""
    from scipy.optimize import brentq

    @cache
    def tie(kappa: float) -> Estimate:
        """The good fixed point is the least at this κ if the result is below κ."""
        *rivals, last = curve.fixed_places(kappa)[::2]
        good = terms_at(curve, last)
        ties = (tie_of(terms_at(curve, rival), good) for rival in rivals)
        return max(ties, default=Estimate(0.0, 0.0))

    stable = _birth(curve)
    low = max(stable.value + stable.error, _MARGIN * last_jump)
    if tie(low).value <= low:
        raise AccuracyError(NEAR_CRITICAL)
    high = last_jump * (1 + _MARGIN)
    optimal = brentq(
        lambda kappa: tie(kappa).value - kappa, low, high, xtol=_MARGIN * low, rtol=_MARGIN
    )
    error = tie(optimal * (1 - 3 * _MARGIN)).error + 3 * _MARGIN * optimal
    return Estimate(optimal, error), stable


def _birth(curve: ReadingCurve) -> Estimate:
    """The κ from which the last branch is stable. After a last top, that is exact recovery."""
    if not curve.last_kappa:
        return Estimate(0.0, 0.0)
    turn = curve.turns[-1]
    if turn.is_a_top:
        return Estimate(curve.last_kappa, curve.last_kappa * curve.accuracy(EXACT))
    kappa = math.exp(turn.log_kappa)
    return Estimate(kappa, kappa * curve.accuracy(turn.place))
