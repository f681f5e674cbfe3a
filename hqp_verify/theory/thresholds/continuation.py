"""The one follower of SE's fixed points: along a branch, around its folds, and over its jumps.

SE itself slows to a halt at a threshold. So we pin the size of the noise X, and let κ adapt. The
fixed points then form a smooth curve, and a threshold is a top of κ along it.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from hqp_verify.errors import AccuracyError
from hqp_verify.model.arrays import Floats
from hqp_verify.runtime.progress import track

NEAR_CRITICAL = "the noise is too near a critical one to tell whether SE jumps"
# In tolerances: how far above a fold SE is run, to confirm that it jumps there.
JUST_ABOVE = 20
_LOST = "the curve of fixed points was lost near a jump"
_MEMORY, _SINGULAR_CUTOFF = 8, 1e-7
# Acceleration restarts when the residual grows this much. It can also cycle, so in each round of
# so many steps only the first few are accelerated.
_HARMFUL_GROWTH, _ROUND, _ACCELERATED = 3, 400, 60
_MOST_STEPS = 20_000
# An iterate whose κ has a larger logarithm has left the curve for good.
_WILDEST_LOG = 300
# SE crawls if a step is this short. Then come the step of a derivative, and the longest shortcut.
_CRAWL, _NUDGE, _LONGEST_LEAP = 3e-3, 1e-6, 0.05


class Point(NamedTuple):
    """A fixed point of SE at this κ. Its `miss` is how far one more step would move it."""

    state: Floats
    kappa: float
    miss: float = 0.0


def settle(
    step: Callable[[Floats], Point],
    state: Floats,
    tolerance: float,
    restrain: Callable[[Floats, Floats], Floats],
    most_steps: int = _MOST_STEPS,
    only_stable: bool = False,
) -> Point | None:
    """Iterate to a fixed point with Anderson's acceleration. None if it is not reached.

    `restrain` takes an image and a correction, and subtracts as much of it as is safe.
    """
    images, residuals, best = list[Floats](), list[Floats](), np.inf
    for count in range(most_steps):
        image = step(state)
        if image.miss <= tolerance:
            return image
        if not np.isfinite(image.miss):
            return None
        if image.miss > _HARMFUL_GROWTH * best or count % _ROUND > _ACCELERATED:
            images, residuals, best = [], [], np.inf
        residual = (image.state - state).ravel()
        images = [*images[-_MEMORY:], image.state.ravel()]
        residuals = [*residuals[-_MEMORY:], residual]
        correction = _anderson_correction(images, residuals)
        # Against SE's own step lies an unstable fixed point, or the trace of a vanished one.
        if only_stable and (residual - correction) @ residual < 0:
            correction, images, residuals = -correction, [], []
        state, best = restrain(image.state, correction.reshape(state.shape)), min(best, image.miss)
    return None


def _anderson_correction(images: list[Floats], residuals: list[Floats]) -> Floats:
    """What to take from the last image, for the mix of recent ones with the least residual."""
    if len(images) == 1:
        return np.zeros_like(images[0])
    misses, points = np.array(residuals), np.array(images)
    mix = np.linalg.lstsq((misses[1:] - misses[:-1]).T, misses[-1], rcond=_SINGULAR_CUTOFF)[0]
    return np.asarray(mix @ (points[1:] - points[:-1]))


def summit(
    point_at: Callable[[float], Point], low: float, high: float, resolution: float
) -> tuple[float, Point]:
    """Where κ is largest between two places on a curve of fixed points, and the point there."""
    from scipy.optimize import minimize_scalar

    seen: dict[float, Point] = {}

    def depth(place: float) -> float:
        seen[place] = point_at(place)
        return -seen[place].kappa

    minimize_scalar(depth, bounds=(low, high), method="bounded", options={"xatol": resolution})
    return max(seen.items(), key=lambda entry: entry[1].kappa)


@dataclass(frozen=True)
class Branch:
    """The fixed points of SE without coupling. A state holds logarithms of X.

    `image` is one step of SE at κ = 1. Multiplying X by e adds `unit` to its state. No jump lies
    beyond a stable point that `is_spent`. Steps along the branch shrink to `finest` where κ hardly
    moves, and a dip that is narrower can be missed. With `may_tie`, separate parts of X may fold
    at almost the same κ, so plain SE must confirm each jump from its stable side.
    """

    image: Callable[[Floats], Floats]
    unit: Floats
    tolerance: float
    is_spent: Callable[[Point], bool] = lambda point: False
    finest: float = 0.05
    may_tie: bool = False
    # A curve is given up where it cannot be followed with steps this short.
    shortest: float = 1e-6
    longest: float = math.inf

    def pinned(
        self, guess: Floats, size: Callable[[Floats], float], most_steps: int = 100
    ) -> Point | None:
        """The fixed point with the same `size` as the guess. A size grows by 1 along `unit`."""
        wanted = size(guess)

        def step(state: Floats) -> Point:
            state = state + (wanted - size(state)) * self.unit
            image = self.image(state)
            log_kappa = size(image) - wanted
            if abs(log_kappa) > _WILDEST_LOG:
                return Point(state, math.nan, math.inf)
            image = image - log_kappa * self.unit
            return Point(image, float(np.exp(log_kappa)), float(np.abs(image - state).max()))

        def restrain(image: Floats, correction: Floats) -> Floats:
            return image - correction / max(1.0, float(np.abs(correction).max()))

        return settle(step, guess, self.tolerance, restrain, most_steps)

    def across(self, guess: Floats, direction: Floats) -> Point | None:
        """The fixed point that lies level with the guess, seen along this direction."""
        normal = direction / (direction @ self.unit)
        return self.pinned(guess, lambda state: float(normal @ state))

    def near(self, guess: Floats, bend: Sequence[Point]) -> Point:
        """The fixed point that lies level with a guess within a bend."""
        if (found := self.across(guess, _chord(bend))) is None:
            raise AccuracyError(_LOST)
        return found

    def top(self, bend: Sequence[Point]) -> Point:
        """The point of largest κ between the ends of three points."""
        chord, middle = _chord(bend), bend[1].state
        seen = {0.0: middle}

        def point_at(place: float) -> Point:
            nearest = min(seen, key=lambda known: abs(known - place))
            point = self.across(seen[nearest] + (place - nearest) * chord, chord)
            if point is None:
                if self.may_tie:
                    # Between two folds that nearly tie, the curve has gaps.
                    return min(bend, key=lambda end: end.kappa)
                raise AccuracyError(_LOST)
            seen[place] = point.state
            return point

        low, high = (
            1.5 * float((end.state - middle) @ chord / (chord @ chord)) for end in bend[::2]
        )
        place, top = summit(point_at, low, high, self.tolerance**0.5)
        if self.may_tie:
            return max(top, bend[1], key=lambda point: point.kappa)
        if min(place - low, high - place) < (high - low) / 50:
            raise AccuracyError(NEAR_CRITICAL)
        return top

    def top_near(self, guess: Floats, bend: Sequence[Point]) -> tuple[Point, float]:
        """The top, from a guess that is very near it, and how far a parabola missed its κ."""
        probe = self.tolerance**0.25 / 2 * _chord(bend)
        middle = self.near(guess, bend)
        left, right = (self.near(middle.state + side * probe, bend) for side in (-1, 1))
        slope = (right.kappa - left.kappa) / 2
        curvature = 2 * middle.kappa - left.kappa - right.kappa
        if curvature <= 0:
            raise AccuracyError(NEAR_CRITICAL)
        top = self.near(middle.state + slope / curvature * (right.state - left.state) / 2, bend)
        return top, abs(middle.kappa + slope**2 / (2 * curvature) - top.kappa)

    def bends(self, start: Point) -> Iterator[tuple[list[Point], Point]]:
        """Each fold that SE meets as κ grows: three points around it, and its top."""
        point = self.limit(start)
        while point and (bend := self.next_bend(point)):
            top = self.top(bend)
            if self.may_tie:
                point = self.limit(
                    Point(point.state, top.kappa * (1 + JUST_ABOVE * self.tolerance))
                )
            else:
                point = self.limit(Point(bend[2].state, top.kappa))
            # If SE stopped short of the bend's far end, it did not jump, and the top is further on.
            if point is None or (point.state - bend[2].state) @ _chord(bend) > 0:
                yield bend, top

    def mirrored(self, is_spent: Callable[[Point], bool]) -> "Branch":
        """The same fixed points, with the state negated and κ inverted.

        To follow the mirror image towards more pools is to follow this branch towards fewer.
        """
        return replace(self, image=lambda state: -self.image(-state), is_spent=is_spent)

    def solved(self, guess: Floats, kappa: float) -> Floats | None:
        """A fixed point at this κ near the guess, stable or not. None if none is found."""
        from scipy.optimize import root

        def miss(state: Floats) -> Floats:
            return self.image(state.clip(-200, 200)) - float(np.log(kappa)) * self.unit - state

        def slope(state: Floats) -> Floats:
            return self.jacobian(state.clip(-200, 200)) - np.eye(len(state))

        # In unscaled logarithms, a first step of about 1 stays near the guess.
        steps = {"factor": 1 / max(1.0, math.hypot(*guess)), "diag": np.ones(len(guess))}
        found = root(
            miss, guess, jac=slope, tol=self.tolerance / 100, options=steps | {"maxfev": 30}
        )
        return np.asarray(found.x) if np.abs(found.fun).max() < 100 * self.tolerance else None

    def jacobian(self, state: Floats) -> Floats:
        """How a step of SE stretches a small change of the state. It does not depend on κ."""
        nudges = _NUDGE * np.eye(len(state))
        changes = [self.image(state + nudge) - self.image(state - nudge) for nudge in nudges]
        return np.transpose(changes) / (2 * _NUDGE)

    def limit(self, start: Point) -> Point | None:
        """Where plain SE goes from this state and at this κ. None once it is past every jump."""
        state, shift = start.state, np.log(start.kappa) * self.unit
        for _ in range(_MOST_STEPS):
            if self.is_spent(Point(state, start.kappa)):
                return None
            image = self.image(state)
            move = image - shift - state
            if (size := np.abs(move).max()) < self.tolerance:
                return Point(state + move, start.kappa)
            is_crawling = size < _CRAWL and (self.may_tie or len(state) == 1)
            state = state + (self._hastened(state, image, move) if is_crawling else move)
        raise AccuracyError(NEAR_CRITICAL)

    def _hastened(self, state: Floats, image: Floats, move: Floats) -> Floats:
        """Many slow steps of SE as one: Newton's step, but with each mode going SE's way.

        Towards a fold the map is convex, so this never passes a fixed point at which SE would stop.
        """
        # Arnoldi's basis nudges X only as SE moves it, and so leaves a decoded direction alone.
        basis, derivatives = [move / np.linalg.norm(move)], list[Floats]()
        while len(derivatives) < len(basis):
            derivatives.append((self.image(state + _NUDGE * basis[-1]) - image) / _NUDGE)
            rest = derivatives[-1] - np.array(basis) @ derivatives[-1] @ np.array(basis)
            if np.linalg.norm(rest) > 10 * _NUDGE and len(basis) < len(state):
                basis.append(rest / np.linalg.norm(rest))
        rates, modes = np.linalg.eig(np.array(basis) @ np.transpose(derivatives))
        modes = np.transpose(basis) @ modes
        parts = np.linalg.lstsq(modes, move.astype(complex))[0]
        steps = 1 / np.maximum(np.abs(1 - rates), np.abs(parts) / _LONGEST_LEAP + 1e-12)
        leap = (modes @ (parts * steps)).real
        return np.asarray(leap / max(1.0, np.abs(leap).max() / (2 * _LONGEST_LEAP)))

    def next_bend(self, point: Point) -> list[Point] | None:
        """Follow a stable branch towards more pools, to three points around its fold."""
        path = [point]
        for found in self.path(point, -self.unit, must_rise=True):
            path.append(found)
            if len(path) > 2 and path[-3].kappa < path[-2].kappa and found.kappa <= path[-2].kappa:
                return path[-3:]
        return None

    def path(self, start: Point, direction: Floats, must_rise: bool = False) -> Iterator[Point]:
        """The fixed points after this one, around any folds, until one `is_spent`.

        With `must_rise`, the first step is shortened until it leads to more pools.
        """
        # The first direction is no tangent, and the first step must not pass a fold.
        last, step, slope = start, self.finest / 8, 0.0
        for _ in track(range(5000), "Following fixed points"):
            if self.is_spent(last):
                return
            guess = last.state + step * direction
            found = self.across(guess, direction)
            miss = np.inf if found is None else np.abs(found.state - guess).max()
            if found is not None and (last is start or miss < 4 * step):
                direction = _chord([last, found])
            must_retry = must_rise and last is start and found and found.kappa <= last.kappa
            if found is None or miss > step / 5 or must_retry:
                if (step := step / 2) < self.shortest:
                    break
                continue
            yield found
            before, slope, last = slope, abs(np.log(found.kappa / last.kappa)) / step, found
            # A flat stretch may be crossed faster, while its slope is far from reaching 0.
            to_zero = step * slope / (abs(slope - before) or 1e-300)
            step = min(
                1.5 * step,
                self.longest,
                max(self.finest + 0.6 * min(slope, 1), min(to_zero / 4, 0.1)),
            )
        raise AccuracyError("the curve of fixed points could not be followed to its end")


def _chord(points: Sequence[Point]) -> Floats:
    """The direction from the first of the points to the last, with a largest entry of 1."""
    chord = points[-1].state - points[0].state
    return np.asarray(chord / np.abs(chord).max())
