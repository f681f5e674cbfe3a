"""Estimated probabilities for a dense design, by AMP."""

from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from hqp_verify.decoding.algorithms.decoder import decode_checked
from hqp_verify.decoding.algorithms.observations import Observations
from hqp_verify.lab.recovery.answers import Answer, unproved
from hqp_verify.lab.recovery.parts import Study
from hqp_verify.model.arrays import Booleans, Deviation, Floats
from hqp_verify.model.bands import FEWEST_POOLS, Band, block_edges, recognised_bands

# Pools with unequal errors are sorted into so many bands, each of which measures its own noise.
_NOISE_BANDS = 6


def amp_estimate(
    study: Study, steps: int | None = None, deviation: Any = 0.0
) -> tuple[Answer, Any]:
    """The answer, and the deviation of the results, which None estimates.

    Noisy counts must already add up to their pools' sizes.
    """
    whole, bands = study, None
    is_exact = deviation is not None and not np.any(deviation)
    if deviation is not None and 0 < (alone := study.design.sizes == 1).sum() < len(alone) / 2:
        study = _with_items_measured_alone(study, alone, deviation)
        deviation = deviation[~alone] if np.ndim(deviation) else deviation
    if np.ndim(deviation):
        study, bands = _by_noise(study, deviation)
        deviation = float(np.sqrt(np.mean(deviation**2)))
    # Two counts that add up are taken for one measurement, whose error is smaller.
    scale = 1.0 if is_exact else study.measurement.informative(study.h, study.design).spread
    error = None if deviation is None else deviation / scale
    observed = Observations(study.design, study.h, study.measurement, error)
    decoding = decode_checked(
        observed, study.pi, item_pi=study.item_pi, max_iterations=steps, bands=bands
    )
    guess = unproved(decoding.probabilities, whole.allowed, "amp")
    if is_exact:
        is_known = study is whole and np.array_equal(guess.labels, decoding.labels)
        fits = decoding.consistent if is_known else not whole.misfits(guess.labels).any()
        if fits:
            guess = guess.with_fit(guess.labels)
    return guess, decoding.count_error * scale


def _with_items_measured_alone(study: Study, alone: Booleans, deviation: Deviation) -> Study:
    """AMP needs large pools, so a pool of one item becomes part of that item's prior."""
    tests = study.only(alone)
    items = tests.design.entries(np.ones(study.design.n, bool))[1]
    errors = np.maximum(np.broadcast_to(deviation, alone.shape)[alone], 0.1)[:, None]
    logs = np.zeros(study.allowed.shape)
    np.add.at(logs, items, -((tests.h[:, None] - study.vectors) ** 2).sum(axis=2) / (2 * errors**2))
    weights = study.prior * np.exp(np.maximum(logs - logs.max(axis=1, keepdims=True), -100))
    return replace(study.only(~alone), item_pi=weights / weights.sum(axis=1, keepdims=True))


def _by_noise(study: Study, deviations: Floats) -> tuple[Study, list[Band]]:
    """Sort the pools of each band by their noise, and cut it into bands of like pools."""
    order, bands = np.arange(len(deviations)), []
    for pools, items in recognised_bands(study.design):
        order[pools] = pools.start + np.argsort(deviations[pools], kind="stable")
        count = pools.stop - pools.start
        is_even = deviations[pools].max() < 1.2 * deviations[pools].min()
        pieces = 1 if is_even else min(_NOISE_BANDS, max(1, count // (4 * FEWEST_POOLS)))
        edges = pools.start + np.array(block_edges(count, pieces))
        bands += [Band(slice(a, b), items) for a, b in pairwise(edges.tolist())]
    return replace(study, design=study.design.taken(order), h=study.h[order]), bands
