"""Every fixed point of SE for levels or a known law, as one explicit curve.

SE has a fixed point at the precision t = 1/Σ where κ = t/J(m(t)). An edge can turn that curve after
the error m has underflowed, so all is in logarithms, and a *place* on the curve is log t.
"""

import itertools
import math
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from hqp_verify.errors import AccuracyError
from hqp_verify.model.arrays import Floats
from hqp_verify.model.model import Model
from hqp_verify.model.numbers import Estimate
from hqp_verify.theory.evolution.step import EvolutionStep
from hqp_verify.theory.fmap.far_apart import FarApart
from hqp_verify.theory.fmap.points import DECODED, DECODED_ERROR

# The place of exact recovery.
EXACT = math.inf
# The search's steps: where the error shows, beyond that, and where the curve may turn.
_STEP, _FAR_STEP, _FINEST = 0.08, 0.4, 0.003
# Turns are sought up to this squared distance of the closest categories. One step then leads to a
# place so far out that the curve has reached its limit.
_LAST_TURN, _LAST_PLACE = 1e12, 500.0
_ROUNDING = 1e-13


class Turn(NamedTuple):
    """A top or a bottom of the curve."""

    place: float
    log_kappa: float
    is_a_top: bool


@lru_cache(maxsize=32)
def reading_curve(model: Model) -> "ReadingCurve":
    """The curve of a model that has a channel, and some item whose category is unknown."""
    return ReadingCurve(EvolutionStep(model, by_points=True))


class ReadingCurve:
    """The κ at which each place is a fixed point. It is stable where the curve rises."""

    def __init__(self, step: EvolutionStep) -> None:
        assert step.channel
        self.points, self.channel, self.far = step.points, step.channel, FarApart(step.points)
        self.log_unit = math.log(self.points.outward(np.eye(1)).item())
        self._squared_gap = self.points.nearest(np.eye(1))
        self.last_visible = math.log(DECODED / self._squared_gap)

    def log_error(self, place: float) -> float:
        """The logarithm of the values' squared error V, in their own units."""
        if (t := math.exp(place)) > self.far.least_t:
            return self.log_unit + self.far.log_error(t)
        return self.log_unit + math.log(self.points.look_by(noise_at(place), 1).covariance.item())

    def log_kappa(self, place: float) -> float:
        return place + self.channel.log_variance(self.log_error(place)) - self.log_unit

    def accuracy(self, place: float) -> float:
        """An estimate of the error of `log_kappa`."""
        return self.channel.error_at(self.log_error(min(place, _LAST_PLACE))) + _ROUNDING

    @property
    def last_kappa(self) -> float:
        """The curve's limit. Above it exact recovery is stable, as log(1/V) tends to t·gap²/8."""
        if not self.channel.is_sharp:
            return math.inf
        return 8 / (self._squared_gap * math.exp(self.log_unit) * self.channel.growth)

    @cached_property
    def samples(self) -> tuple[Floats, Floats]:
        """Places and their `log_kappa`, which crowd wherever the slope may be 0."""
        first = math.log(0.1 / self.points.farthest(np.eye(1)))
        far = np.arange(self.last_visible, math.log(_LAST_TURN / self._squared_gap), _FAR_STEP)
        added = np.append(np.arange(first, self.last_visible - _FINEST, _STEP), far)
        known: dict[float, float] = {}
        while len(added):
            known |= {place: self.log_kappa(place) for place in added.tolist()}
            places, heights = np.array(sorted(known.items())).T
            slopes = np.diff(heights) / np.diff(places)
            changes = np.abs(np.diff(slopes))
            may_turn = np.abs(slopes) < np.maximum(np.append(changes, 0), np.append(0, changes))
            added = (places[:-1] + np.diff(places) / 2)[may_turn & (np.diff(places) > _FINEST)]
        return places, heights

    @cached_property
    def turns(self) -> list[Turn]:
        """The tops and bottoms in order. The first is a top."""
        places, heights = self.samples
        rises = np.diff(heights) > 0
        if rises[-1] and not self.last_kappa:
            raise AccuracyError("the law's edge is too faint for us to find its jump")
        bends = 1 + np.flatnonzero(rises[:-1] != rises[1:])
        return [self._turn(places[k - 1 : k + 2], is_a_top=bool(rises[k - 1])) for k in bends]

    def _turn(self, around: Floats, is_a_top: bool) -> Turn:
        from scipy.optimize import minimize_scalar

        left, middle, right = around
        sign = -1 if is_a_top else 1
        best = minimize_scalar(
            lambda shift: sign * self.log_kappa(middle + shift),
            bounds=(left - middle, right - middle),
            options={"xatol": 1e-9},
        )
        return Turn(float(middle + best.x), float(sign * best.fun), is_a_top)

    def fixed_places(self, kappa: float) -> list[float]:
        """Every fixed point at this κ, in order. Exact recovery is the last, if it is one."""
        from scipy.optimize import brentq

        height, first = math.log(kappa), self.samples[0][0]
        # Where little is known, the curve is at most proportional to t.
        start = first + min(height - self.log_kappa(first), 0) - 1
        stops = [start, *(turn.place for turn in self.turns), self.samples[0][-1], _LAST_PLACE]
        found = [
            float(brentq(lambda place: self.log_kappa(place) - height, low, high, xtol=1e-14))
            for low, high in self._crossed(stops, height)
        ]
        return [*found, EXACT] if self.channel.is_sharp else found

    def _crossed(self, stops: list[float], height: float) -> list[tuple[float, float]]:
        """The short intervals in which the curve crosses a height. It is monotone between stops."""
        known = dict(zip(*self.samples, strict=True)) | {at: self.log_kappa(at) for at in stops}
        return [
            (low, high)
            for low, high in itertools.pairwise(sorted(known))
            if (known[low] < height) != (known[high] < height)
        ]

    def limit(self, kappa: float, start: float = -math.inf) -> float:
        """The place at which SE ends, from this one. By default it starts from no information."""
        places = self.fixed_places(kappa)
        if math.isfinite(start) and self.log_kappa(start) > math.log(kappa):
            return max(place for place in places if place <= start)
        return min(place for place in places if place >= start)

    def slope(self, place: float) -> float:
        """The derivative of `log_kappa`."""
        return (self.log_kappa(place + 1e-5) - self.log_kappa(place - 1e-5)) / 2e-5

    def mse(self, place: float, doubt: float) -> Estimate:
        """The MSE at a place that is known to within this doubt."""
        if place == EXACT:
            return Estimate(0.0, 0.0)
        looks = (self.points.look(noise_at(place + side * doubt)) for side in (-1, 0, 1))
        most, middle, least = ((look.by_category.sum(), look.mse_error) for look in looks)
        if not middle[0]:
            return Estimate(0.0, max(DECODED_ERROR, float(sum(most))))
        spread = max(most[0] - middle[0], middle[0] - least[0])
        return Estimate(float(middle[0]), float(spread + middle[1]))

    def doubt(self, place: float, kappa_error: float = 0) -> float:
        """The error of a fixed point's place, if its κ has this relative error."""
        if place == EXACT:
            return 0.0
        error = self.accuracy(place) + kappa_error
        # At a turn the slope vanishes, and the curvature limits the error.
        slope = abs(self.slope(place))
        curvature = abs(self.slope(place + 1e-3) - self.slope(place - 1e-3)) / 2e-3
        return min(error / max(slope, math.sqrt(curvature * error / 2), error), 1.0)


def noise_at(place: float) -> Floats:
    """The noise on an item at a place, in the coordinates of the step."""
    return np.full((1, 1), math.exp(-place))
