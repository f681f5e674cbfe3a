"""Decoding noisy counts or sums. No result can be relied on, so everything is an estimate.

An error is a standard deviation: one number, or an array with one for each pool.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from hqp_verify.lab.recovery.answers import Answer
from hqp_verify.lab.recovery.dense import amp_estimate
from hqp_verify.lab.recovery.estimates import (
    EARLY_AMP_STEPS,
    FEWEST_FOR_TRUST,
    UNSURE,
    estimate,
    hedged,
    suits_bp,
)
from hqp_verify.lab.recovery.parts import Part, Study
from hqp_verify.lab.recovery.repeats import repeats_in
from hqp_verify.lab.recovery.structure import FEWEST_ITEMS
from hqp_verify.model.arrays import Deviation, Floats, Integers
from hqp_verify.model.measurements.residuals import (
    FALSE_ALARM,
    LEAST_ERROR,
    Fit,
    noise_left_over,
)

_ROUNDS = 12
# Whole numbers may have been rounded, which alone is an error of this size, and hides more.
ROUNDING_ERROR = 0.3
# Repeated pools show the noise by themselves, given this many degrees of freedom.
_FEWEST_REPEATS = 10


class _Noisy:
    """A study with noisy results, in the form that the decoders take."""

    def __init__(self, study: Study) -> None:
        self.measured, self.repeats = study, repeats_in(study.design)
        # `spread` leads from the error of a measured number to that of a telling direction.
        _, self.h, self.spread, _ = study.measurement.informative(study.h, study.design)
        self.freedom = max(1, self.h.shape[1] - 1)

    def merged(self, error: Deviation) -> tuple[Study, Any]:
        """The study with one result for each pool, and the deviation of those results."""
        if self.repeats.first.all():
            return replace(self.measured, h=self.h), error * self.spread
        h, errors = self.repeats.means(self.h, np.broadcast_to(error, len(self.h)))
        return replace(self.measured.only(self.repeats.first), h=h), errors * self.spread

    def fit(self, labels: Integers, error: Deviation) -> Fit:
        study = self.measured
        return study.measurement.fit(study.h, study.design, labels, error)

    def doubt(self, labels: Integers) -> str:
        """A fault of the results that an estimated noise would soak up, in a sentence."""
        left, repeats = self.h - self.measured.results(labels), self.repeats
        others = left[:, self.measured.vectors[labels[0]] == 0]
        means = repeats.mean_of_each_row(left)
        of_shares = shares_doubt(others) if np.ptp(labels) == 0 and others.size else ""
        return of_shares or replicates_doubt(left, means, int(repeats.first.sum()))

    def error_left(self, expected: Floats, variances: Floats) -> float:
        """Estimate the noise from the posterior's expected results and their variances."""
        left = float(((self.h - expected) ** 2).sum())
        each = np.repeat(variances / self.freedom, self.freedom)
        return noise_left_over(left, each, self.spread, LEAST_ERROR)

    @property
    def most_error(self) -> float:
        """The noise that there would be if the labels explained nothing."""
        sizes, study = self.measured.design.sizes, self.measured
        return self.error_left(np.outer(sizes, study.pi @ study.vectors), np.zeros(len(sizes)))

    @property
    def least_error(self) -> float:
        """The least noise to estimate from residuals, since labels can soak noise up."""
        fractions = self.measured.h - np.rint(self.measured.h)
        if np.abs(fractions).max() < 1e-6:
            return ROUNDING_ERROR
        return max(LEAST_ERROR, float(np.sqrt(np.mean(fractions**2))))

    def error_shown(self) -> float | None:
        """The noise, if it shows without any labels: in the counts' totals, or in repeats."""
        study = self.measured
        if error := study.measurement.checked(study.h, study.design, None)[1]:
            return error
        if (spare := self.freedom * int((~self.repeats.first).sum())) < _FEWEST_REPEATS:
            return None
        squares = ((self.h - self.repeats.mean_of_each_row(self.h)) ** 2).sum()
        return max(self.least_error, float(np.sqrt(squares / spare)) / self.spread)


def infer_noisy(study: Study, error: Any) -> tuple[Answer, Fit, Any]:
    """The answer, the test of its residuals, and the error, which None estimates."""
    noisy, is_estimated = _Noisy(study), error is None
    if is_estimated:
        error = noisy.error_shown()
    elif np.ndim(error):
        # Beside noisy results, even one that is said to be exact proves nothing.
        error = np.where(error > 0, error, LEAST_ERROR)
    by_bp = suits_bp(*noisy.merged(noisy.most_error if error is None else error))
    answer, error = _by_bp(noisy, error) if by_bp else _by_amp(noisy, error)
    fit = noisy.fit(answer.labels, error)
    if is_estimated:
        fit = replace(fit, doubt=noisy.doubt(answer.labels))
    return answer if fit.passed else hedged(answer, UNSURE), fit, error


def _by_amp(noisy: _Noisy, error: Deviation | None) -> tuple[Answer, Any]:
    if error is None:
        answer, deviation = amp_estimate(noisy.merged(1.0)[0], deviation=None)
        error = max(deviation / noisy.spread, noisy.least_error)
    else:
        study, deviation = noisy.merged(error)
        answer = amp_estimate(study, deviation=deviation)[0]
    study, deviation = noisy.merged(error)
    uncommon = (answer.labels != study.pi.argmax()).sum()
    if study.design.n < FEWEST_ITEMS or uncommon < FEWEST_FOR_TRUST:
        early = amp_estimate(study, EARLY_AMP_STEPS, deviation)[0]
        answer = replace(answer, probabilities=(answer.probabilities + early.probabilities) / 2)
    return answer, error


def _by_bp(noisy: _Noisy, error: Deviation | None) -> tuple[Answer, Any]:
    rows = replace(noisy.measured, h=noisy.h).unpacked()
    if error is None:
        error = _estimated_error(noisy, rows)
    study, deviation = noisy.merged(error)
    part = rows if noisy.repeats.first.all() else study.unpacked()
    answer = estimate(part, deviation=deviation)
    labels = _fitted(rows, noisy, answer, error)
    if (labels != study.pi.argmax()).sum() < FEWEST_FOR_TRUST:
        # On a small design BP may have locked onto one labelling of several.
        early = estimate(part, early=True, deviation=deviation)
        answer = replace(answer, probabilities=(answer.probabilities + early.probabilities) / 2)
    return replace(answer, labels=labels), error


def _estimated_error(noisy: _Noisy, rows: Part) -> float:
    """Estimate the noise by turns with the labels, starting from the most that there could be."""
    A, vectors = rows.matrix, rows.vectors
    error = most = noisy.most_error
    for _ in range(_ROUNDS):
        study, deviation = noisy.merged(error)
        p = estimate(study.unpacked(), early=True, deviation=deviation).probabilities
        means = p @ vectors
        variances = A @ (p @ (vectors**2).sum(axis=1) - (means**2).sum(axis=1))
        before, error = error, min(most, noisy.error_left(A @ means, variances))
        if abs(error / before - 1) < 0.02:
            break
    return max(error, noisy.least_error)


def _fitted(rows: Part, noisy: _Noisy, answer: Answer, error: Deviation) -> Integers:
    """The most probable labels, changed one at a time until they fit, if they then do.

    Where several labellings fit, each item's most probable label may belong to a different one.
    """
    A, labels, items = rows.matrix, answer.labels.copy(), np.arange(len(rows.items))
    logs = np.where(rows.allowed, np.log(answer.probabilities + 1e-300), -np.inf)
    vectors = rows.vectors
    precisions = np.broadcast_to((error * noisy.spread) ** -2.0, len(rows.h))
    stiffness, distances = A.T @ precisions, ((vectors[:, None] - vectors) ** 2).sum(axis=2)
    for _ in items:
        if noisy.fit(labels, error).passed:
            return labels
        given = A @ vectors[labels]
        pull = A.T @ (precisions[:, None] * (rows.h - given)) @ vectors.T
        gains = pull - pull[items, labels][:, None] - stiffness[:, None] * distances[labels] / 2
        gains += logs - logs[items, labels][:, None]
        i, r = np.unravel_index(gains.argmax(), gains.shape)
        if gains[i, r] <= 0:
            break
        labels[i] = r
    return labels


def shares_doubt(left: Floats) -> str:
    """Say so if the results, less those of labels that are all alike, look like shares."""
    if left.min() < -1e-9 or not 1e-9 < left.max() < 1 - 1e-9:
        return ""
    return (
        "No result shows a whole item, and none is below 0, so these may be shares and not counts. "
        "Give reads as the columns alt and depth. If they are counts, give their error as a number."
    )


def replicates_doubt(left: Floats, means: Floats, pools: int) -> str:
    """Say so if the residuals stand far from 0, but near the `means` of their pools."""
    from scipy.special import fdtrc

    # Whole numbers may agree only because they were rounded.
    if (spare := len(left) - pools) == 0 or np.abs(left - np.rint(left)).max() < 1e-6:
        return ""
    within = max(((left - means) ** 2).sum() / spare, LEAST_ERROR**2)
    if fdtrc(pools, spare, (means**2).sum() / pools / within) >= FALSE_ALARM:
        return ""
    return (
        "The replicates agree with each other much better than with these labels. The assay may "
        "saturate, or may not add up its items."
    )
