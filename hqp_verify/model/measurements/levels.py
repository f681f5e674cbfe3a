"""Levels: a pool says only between which cuts its sum lies. Level 0 is below the first cut.

Cuts are in standard deviations of the sum without noise, around the mean for a pool of that size.
"""

import itertools
import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from hqp_verify.errors import InputError, LimitError
from hqp_verify.model.arrays import Floats, Integers, Results
from hqp_verify.model.design import Design
from hqp_verify.model.labelled import plain
from hqp_verify.model.measurements.channel import Channel
from hqp_verify.model.measurements.measurement import Belief, Given, Measurement, Scoring
from hqp_verify.model.measurements.noise import GAUSSIAN, with_noise
from hqp_verify.model.measurements.sums import Sums
from hqp_verify.model.numbers import exact
from hqp_verify.trusted.numbers import brief

MOST_CUTS, _FARTHEST, _CLOSEST = 200, 6, Fraction(1, 1000)
# The trapezoid rule's step and reach, in widths of its integrand, and the accuracy that they give.
_STEP, _REACH, _ACCURACY = 0.4, 10.0, 1e-11
# Below this blur each cut stands alone, and the information is inversely proportional to the blur.
_LEAST_BLUR = 1e-7
# The cuts are blurred until about this many pools lie on them.
_POOLS_ON_THE_CUTS = 40


@dataclass(frozen=True)
class Levels(Sums):
    """One sum, of which a pool reports only how many of the cuts in `levels` it exceeds."""

    levels: tuple[Fraction, ...]
    reported = "level"
    is_a_total = False

    @cached_property
    def _cuts(self) -> Floats:
        return np.array(self.levels, float)

    def _ends(self, levels: Results) -> tuple[Floats, Floats]:
        """The cuts below and above each level."""
        cuts, numbers = np.array([-np.inf, *self._cuts, np.inf]), levels.ravel().astype(np.int64)
        return cuts[numbers], cuts[numbers + 1]

    def _spread(self, pi: Floats, design: Design | None = None) -> float:
        """The standard deviation of an item's value or, with a design, of a pool's sum."""
        offsets = self.offsets[:, 0]
        variance = float(pi @ (offsets - pi @ offsets) ** 2)
        if design is not None:
            variance *= design.sizes.mean() * (1 - design.sizes.mean() / design.n)
        return math.sqrt(variance) or 1.0

    def _standardised(self, design: Design, labels: Integers) -> tuple[Floats, float]:
        """Each pool's sum on the scale of the cuts, and the size of that scale's unit."""
        pi, offsets = np.bincount(labels, minlength=len(self.table)) / design.n, self.offsets[:, 0]
        sums = design.histograms(labels, len(pi)) @ offsets - design.sizes * (pi @ offsets)
        unit = self._spread(pi, design)
        # A sum may lie exactly on a cut, and rounding must not decide its side.
        return np.round(sums / unit, 9), unit

    def results(self, design: Design, labels: Integers) -> Results:
        return np.searchsorted(self._cuts, self._standardised(design, labels)[0])

    def drawn(
        self, design: Design, labels: Integers, error: float, law: str, rng: np.random.Generator
    ) -> Results:
        _check_law(law)
        sums, unit = self._standardised(design, labels)
        return np.searchsorted(self._cuts, with_noise(sums, error / unit, law, rng))

    def misses(self, h: Results, design: Design, labels: Integers) -> Floats:
        sums, unit = self._standardised(design, labels)
        return np.asarray(unit * (sums.clip(*self._ends(h)) - sums)).reshape(h.shape)

    def reproduces(self, h: Results, design: Design, labels: Integers) -> bool:
        return np.array_equal(self.results(design, labels), h.ravel())

    def checked(
        self, h: object, design: Design, error: float | None
    ) -> tuple[Results, float | None]:
        levels = super().checked(h, design, error)[0]
        if not np.isin(levels, range(len(self.levels) + 1)).all():
            raise InputError(f"each level must be a whole number from 0 to {len(self.levels)}")
        if error is None:
            raise InputError("levels do not show their noise: give count_error as a number")
        return levels, error

    def given(self, h: Results, design: Design, belief: Belief) -> Given:
        """Let every pool report the mean sum. A residual is then minus the expected sum ω."""
        _check_law(belief.law)
        values, present = self.vectors[:, 0], belief.pi > 0
        given = super().given(np.outer(design.sizes, belief.pi @ values), design, belief)
        assert given.values is not None
        unit, (low, high) = self._spread(belief.pi, design), self._ends(h)
        rescaling = given.values[0, 0] / (values[present][0] - values[present][-1])

        def scores(residuals: Floats, blur: float) -> tuple[Floats, Floats]:
            width = math.hypot(blur, (belief.error or 0) / unit)
            mean, variance = _cut_gaussian((low + residuals) / width, (high + residuals) / width)
            return mean / width, (1 - variance) / width**2

        crowd = len(h) * np.exp(-(self._cuts**2) / 2).sum()
        scoring = Scoring(scores, unit * rescaling, min(0.1, _POOLS_ON_THE_CUTS / crowd))
        return given._replace(deviation=1.0, scoring=scoring)

    def channel(self, pi: Floats, noise: float, law: str) -> Channel:
        _check_law(law)
        return _LevelsChannel(self._cuts, self._spread(pi) ** 2, noise)


@dataclass(frozen=True)
class _LevelsChannel(Channel):
    """What these cuts leave of a sum whose items have the variance `unit`."""

    cuts: Floats
    unit: float
    noise: float

    def log_variance(self, log_V: float) -> float:
        log_left = min(log_V - math.log(self.unit), 0)
        left = math.exp(log_left)
        log_blur = math.log(left + self.noise / self.unit) / 2 if self.noise else log_left / 2
        width = max(math.exp(log_blur), _LEAST_BLUR)
        information = self._information(width, math.sqrt(1 - left))
        return log_blur + math.log(self.unit / (width * information))

    def error_at(self, log_V: float) -> float:
        return _ACCURACY

    @property
    def growth(self) -> float:
        return 0.0 if self.noise else math.inf

    def _information(self, blur: float, scatter: float) -> float:
        """J = E Σ P_k′(ω)²/P_k(ω), where ω has the standard deviation `scatter`."""
        from scipy.special import ndtr

        omega: Floats = np.zeros(1)
        weights: Floats = np.ones(1)
        if scatter > 1e-8:
            # Only the nodes near a cut add anything.
            step, reach = _STEP * min(blur, scatter), _REACH * min(blur, 2 * scatter)
            centres = np.rint((self.cuts if blur < 2 * scatter else np.zeros(1)) / step)
            offsets = np.arange(-int(reach / step), int(reach / step) + 1)
            omega = np.asarray(step * np.unique(centres[:, None] + offsets), float)
            weights = step / scatter / math.sqrt(math.tau) * np.exp(-((omega / scatter) ** 2) / 2)
        first, last = (np.searchsorted(self.cuts, omega + side * _REACH * blur) for side in (-1, 1))
        near = np.minimum(first[:, None] + np.arange((last - first).max() + 2), len(self.cuts) + 1)
        z = (np.array([-np.inf, *self.cuts, np.inf])[near] - omega[:, None]) / blur
        # Each chance is taken from its own tail, where it keeps its digits.
        chances = np.where(z[:, 1:] > 0, -np.diff(ndtr(-z)), np.diff(ndtr(z)))
        slopes = np.diff(np.exp(-z * z / 2)) / (blur * math.sqrt(math.tau))
        return float(weights @ (slopes**2 / (chances + 1e-300)).sum(axis=1))


def _cut_gaussian(low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """The mean and the variance of a standard normal that is known to lie between these ends."""
    from scipy.special import log_ndtr

    # Mirrored so that the interval leans to the right, where its tail keeps its digits.
    sign = np.where(low > -high, 1, -1)
    near, far = np.sort([sign * low, sign * high], axis=0).clip(-1e4, [[1e4], [2e4]])
    beyond = log_ndtr(-near)
    log_mass = beyond + np.log(-np.expm1(log_ndtr(-far) - beyond)) + math.log(math.tau) / 2
    at_near, at_far = (np.exp(-(end**2) / 2 - log_mass) for end in (near, far))
    mean = at_near - at_far
    return sign * mean, (1 + near * at_near - far * at_far - mean**2).clip(0, 1)


def _check_law(law: str) -> None:
    if law != GAUSSIAN:
        raise InputError("levels are read with Gaussian noise or none, and not with another law")


def in_levels(sums: Measurement, cuts: object) -> Levels:
    """Let a pool report only between which of these cuts its one sum lies."""
    if not isinstance(sums, Sums) or len(sums.table[0]) > 1:
        raise InputError("levels are those of one sum: give a value for each category, as in 0,1")
    entries = cuts.strip("()[] ").split(",") if isinstance(cuts, str) else plain(cuts, "levels")
    listed = [*itertools.islice(entries, MOST_CUTS + 1)] if np.iterable(entries) else [entries]
    if not 0 < len(listed) <= MOST_CUTS:
        raise LimitError(f"levels must have from 1 to {MOST_CUTS} cuts")
    levels = tuple(exact(cut, "each cut of the levels") for cut in listed)
    for cut, following in itertools.pairwise(levels):
        if following <= cut:
            raise InputError(f"the cuts must rise, but {brief(following)} follows {brief(cut)}")
        if following - cut < _CLOSEST:
            raise LimitError("two cuts are closer than the limit of 0.001")
    if max(map(abs, levels)) > _FARTHEST:
        raise LimitError(
            f"a cut is past the limit of {_FARTHEST}: cuts are in standard deviations of the sum"
        )
    return Levels(sums.table, levels)
