"""Decoding noisy counts. No count can be relied on, so everything is an estimate."""

from dataclasses import replace

import numpy as np

from hqp_verify.algorithms.decoder import decode_checked
from hqp_verify.algorithms.exact_bp import caps_for
from hqp_verify.algorithms.observations import Counted
from hqp_verify.algorithms.residuals import Fit, NoisyCounts
from hqp_verify.model.arrays import Booleans, Floats, Integers
from hqp_verify.model.design import Design
from hqp_verify.recovery.answers import Answer
from hqp_verify.recovery.estimates import (
    EARLY_AMP_STEPS,
    FEWEST_FOR_TRUST,
    UNSURE,
    estimate,
    hedged,
    suits_bp,
    unproved,
)
from hqp_verify.recovery.parts import Part, whole_part
from hqp_verify.recovery.structure import FEWEST_ITEMS

_ROUNDS = 12


def infer_noisy(
    design: Design, counts: NoisyCounts, allowed: Booleans, pi: Floats, error: float | None
) -> tuple[Answer, Fit, float]:
    """The answer, the test of its residuals, and the error of a count, which None estimates."""
    error = error or counts.error_from_sums()
    caps = caps_for(
        counts.balanced, design.sizes, (error or _most_error(counts, pi)) * counts.spread
    )
    if suits_bp(caps, design.n, design.sizes):
        answer, error = _by_bp(whole_part(design, counts.balanced, allowed), counts, pi, error)
    else:
        answer, error = _by_amp(design, counts, allowed, pi, error)
    fit = counts.fit(design.histograms(answer.labels, len(pi)), error)
    return answer if fit.passed else hedged(answer, UNSURE), fit, error


def _by_amp(
    design: Design, counts: NoisyCounts, allowed: Booleans, pi: Floats, error: float | None
) -> tuple[Answer, float]:
    decoding = decode_checked(Counted(design, counts.h, error), pi)
    probabilities = decoding.probabilities
    if design.n < FEWEST_ITEMS or (decoding.labels != pi.argmax()).sum() < FEWEST_FOR_TRUST:
        known = Counted(design, counts.h, decoding.count_error)
        early = decode_checked(known, pi, max_iterations=EARLY_AMP_STEPS)
        probabilities = (probabilities + early.probabilities) / 2
    return replace(
        unproved(probabilities, allowed, "amp"), labels=decoding.labels
    ), decoding.count_error


def _by_bp(
    part: Part, counts: NoisyCounts, pi: Floats, error: float | None
) -> tuple[Answer, float]:
    error = error or _estimated_error(part, counts, pi)
    deviation = error * counts.spread
    answer = estimate(part, pi, deviation=deviation)
    labels = _fitted(part, counts, answer, error)
    if (labels != pi.argmax()).sum() < FEWEST_FOR_TRUST:
        # On a small design BP may have locked onto one labelling of several.
        early = estimate(part, pi, early=True, deviation=deviation)
        answer = replace(answer, probabilities=(answer.probabilities + early.probabilities) / 2)
    return replace(answer, labels=labels), error


def _most_error(counts: NoisyCounts, pi: Floats) -> float:
    """If the labels explained nothing."""
    unexplained = np.zeros(len(counts.h) * (len(pi) - 1))
    return counts.error_from_estimates(np.outer(counts.sizes, pi), unexplained)


def _estimated_error(part: Part, counts: NoisyCounts, pi: Floats) -> float:
    """Alternate between the labels and the noise, from the most noise that there could be."""
    A, free = part.matrix, len(pi) - 1
    error = most = _most_error(counts, pi)
    for _ in range(_ROUNDS):
        p = estimate(part, pi, early=True, deviation=error * counts.spread).probabilities
        variances = np.repeat(A @ (1 - (p**2).sum(axis=1)) / free, free)
        before, error = error, min(most, counts.error_from_estimates(A @ p, variances))
        if abs(error / before - 1) < 0.02:
            break
    return error


def _fitted(part: Part, counts: NoisyCounts, answer: Answer, error: float) -> Integers:
    """The most probable labels, changed one at a time until they fit, if they then do.

    Where several labellings fit, each item's most probable label may belong to a different one.
    """
    A, labels, items = part.matrix, answer.labels.copy(), np.arange(len(part.items))
    logs = np.where(part.allowed, np.log(answer.probabilities + 1e-300), -np.inf)
    degrees, unit = (
        np.bincount(part.members, minlength=len(items)),
        np.eye(part.h.shape[1], dtype=int),
    )
    for _ in items:
        given = A @ unit[labels]
        if counts.fit(given, error).passed:
            return labels
        pull = A.T @ (part.h - given)
        gains = (pull - (pull[items, labels] + degrees)[:, None]) / (error * counts.spread) ** 2
        gains += logs - logs[items, labels][:, None]
        i, r = np.unravel_index(gains.argmax(), gains.shape)
        if gains[i, r] <= 0:
            break
        labels[i] = r
    return labels
