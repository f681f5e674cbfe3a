"""The potential of SE for levels or a known law (proofs/sums.md).

    Φ = I(t) − tV/2 + (κ/2)·∫₀^V J = H − gain + κ·cost

H is the entropy of an item's category, and V the error at the precision t. Near exact recovery Φ
differs from H by less than a float can show, so the gain and the cost are kept apart.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hqp_verify.model.arrays import Floats
from hqp_verify.model.numbers import Estimate
from hqp_verify.theory.evolution.reading_curve import EXACT, ReadingCurve

_TOLERANCE, _ROUNDING = 1e-10, 1e-15
# The integral of J is cut into panels where V has fallen by these powers of e.
_DEPTHS = np.append(0, 8.0 ** np.arange(5))


class PotentialTerms(NamedTuple):
    """The logarithms of the gain and of the cost at one place, and the error of either."""

    log_gain: float
    log_cost: float
    error: float


def terms_at(curve: ReadingCurve, place: float) -> PotentialTerms:
    """The gain is tV/2 plus the entropy that is left, which is half of the integral of V past t."""
    if place == EXACT:
        return PotentialTerms(-math.inf, -math.inf, 0.0)
    t, channel, log_V = math.exp(place), curve.channel, curve.log_error(place)
    log_J = -channel.log_variance(log_V)

    def later_error(rise: float) -> float:
        # Where t is huge, rounding could make the error rise.
        return math.exp(min(curve.log_error(math.log(t + rise)) - log_V, 0))

    def deeper_information(depth: float) -> float:
        return math.exp(-channel.log_variance(log_V - depth) - log_J - depth)

    nearest, farthest = curve.points.nearest(np.eye(1)), curve.points.farthest(np.eye(1))
    last_rise = 8 * (40 + curve.points.rarity) / nearest
    rises = np.geomspace(1 / farthest, last_rise, math.ceil(math.log(last_rise * farthest)))
    left, cost = _integral(later_error, np.append(0, rises)), _integral(deeper_information, _DEPTHS)
    of_channel = max(channel.error_at(log_V - k) * deeper_information(k) for k in _DEPTHS)
    return PotentialTerms(
        log_V - curve.log_unit + math.log((t + left.value) / 2),
        log_V + log_J + math.log(cost.value / 2),
        left.error / (t + left.value)
        + cost.error / cost.value
        + of_channel
        + _ROUNDING * abs(log_V),
    )


def _integral(function: Callable[[float], float], cuts: Floats) -> Estimate:
    """The integral of a falling function over these panels, with an estimate of the rest."""
    from scipy.integrate import quad

    value, error = quad(
        function, 0, cuts[-1], points=cuts[1:-1], epsabs=0, epsrel=_TOLERANCE, full_output=1
    )[:2]
    return Estimate(value, error + float(cuts[-1] * function(cuts[-1])))


def potential_of(curve: ReadingCurve, terms: PotentialTerms, kappa: float) -> Estimate:
    """Φ at a fixed point. It is stationary there, so the error of the place does not count."""
    entropy = curve.points.information(np.zeros((1, 1)), 1)
    gain, cost = math.exp(terms.log_gain), kappa * math.exp(terms.log_cost)
    return Estimate(entropy - gain + cost, (gain + cost) * terms.error + _TOLERANCE * entropy)


def tie_of(rival: PotentialTerms, good: PotentialTerms) -> Estimate:
    """The κ above which the potential at a place of less error is below that at its rival's."""
    gain_share = -math.expm1(good.log_gain - rival.log_gain)
    cost_share = -math.expm1(good.log_cost - rival.log_cost)
    kappa = math.exp(rival.log_gain - rival.log_cost) * gain_share / cost_share
    error = (rival.error + (1 - cost_share) * good.error) / min(gain_share, cost_share)
    return Estimate(kappa, kappa * error)
