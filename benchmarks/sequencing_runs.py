"""Simulated sequencing of pools, with no code from the package."""

import numpy as np


def sparse_design(n, m, rng, pools_an_item=4):
    """Each item joins one pool in each of several layers, so that the pools are equally large."""
    A = np.zeros((m, n), int)
    for layer in np.array_split(np.arange(m), pools_an_item):
        A[layer[rng.permutation(n) % len(layer)], np.arange(n)] = 1
    return A


def amounts(shape, spread, rng):
    return rng.gamma(spread**-2, spread**2, shape) if spread else np.ones(shape)


def sequenced(A, dosages, depth, weights, rng, misread=0.002):
    """Each pool's reads of the allele, and its depth, given each item's amount."""
    mixed = A * weights
    share = mixed @ dosages / (2 * mixed.sum(axis=1))
    total = rng.poisson(depth * A.sum(axis=1))
    return rng.binomial(total, misread + (1 - 2 * misread) * share), total


def study(n, m, frequency, depth, spread, seed, each_transfer=False):
    """A design, the true dosages and the reads. An amount belongs to an item, or to a transfer."""
    rng = np.random.default_rng(seed)
    A, dosages = sparse_design(n, m, rng), rng.binomial(2, frequency, n)
    weights = amounts(A.shape if each_transfer else n, spread, rng)
    return A, dosages, *sequenced(A, dosages, depth, weights, rng)


def thin_study(seed):
    """96 items in 40 pools of 0.2 to 5 reads each, at a frequency from 0.3 % to 30 %."""
    rng = np.random.default_rng(seed)
    frequency, reads_a_pool = 10 ** rng.uniform(-2.5, -0.5), rng.choice([0.2, 1, 5])
    return study(96, 40, frequency, reads_a_pool / 9.6, 0.2, seed)


def dense_study(seed):
    """300 items, each in half of 200 pools, with amounts that vary by 30 %."""
    rng = np.random.default_rng(seed)
    A, dosages = rng.integers(0, 2, (200, 300)), rng.binomial(2, rng.choice([0.02, 0.1]), 300)
    return A, dosages, *sequenced(A, dosages, 300, amounts(300, 0.3, rng), rng, misread=2e-4)


def deep_study(seed):
    """400 items in 40 pools of up to 200,000 reads, with artefacts and pools that fail.

    Each site has its own background, and at every other site three pools show a quarter of a copy.
    """
    rng = np.random.default_rng(seed)
    A, dosages = sparse_design(400, 40, rng, 5), np.zeros(400, int)
    dosages[rng.choice(400, rng.integers(3), replace=False)] = rng.integers(1, 3)
    mixed = A * amounts(400, 0.2, rng) * amounts(A.shape, 0.1, rng)
    rates = mixed @ dosages / (2 * mixed.sum(axis=1))
    rates += 10 ** rng.uniform(-4.7, -3) * amounts(40, 0.5, rng)
    rates[rng.choice(40, 3 * (seed % 2), replace=False)] += 0.25 / 100
    total = rng.integers(20_000, 200_000, 40) * (rng.random(40) > 0.03)
    return A, dosages, rng.binomial(total, rates), total


# How the pools' backgrounds may differ, at the sites where they do.
SHAPES = (
    "no batch",
    "a shallow batch",
    "a batch of any depth",
    "three batches",
    "a gradient",
    "one bad pool",
    "overdispersed",
)


def _raised(shape, rank, rng):
    """One site's factor on each pool's background. `rank` puts the pools in order, from 0 to 1."""
    rises = 10 ** rng.uniform(0.5, 1.5, 3)
    return {
        "no batch": 1,
        "a shallow batch": np.where(rank < 1 / 3, rises[0], 1),
        "a batch of any depth": np.where(rank < 0.45, rises[0], 1),
        "three batches": np.where(rng.random(3) < 0.5, rises, 1)[(3 * rank).astype(int)],
        "a gradient": rises[0] ** rank,
        "one bad pool": np.where(rank == 0, 20 * rises[0], 1),
        "overdispersed": rises[0] / 3 * rng.lognormal(-0.5, 1, len(rank)),
    }[shape]


def batch_study(shape, seed, sites=30):
    """400 items in 40 deep pools: the design, and each site's dosages, reads and depths.

    A copy is 1 % of a pool. Every third site has a carrier, and a quarter of those have two copies.
    At about half of the sites the backgrounds take this `shape`, and may pass half a copy.
    """
    rng = np.random.default_rng(seed)
    A, rank = sparse_design(400, 40, rng, 5), rng.permutation(40) / 40
    # The decoder assumes a gamma law, which has fewer large amounts than this.
    mixed = A * rng.lognormal(0, 0.15, 400) * rng.lognormal(0, 0.15, A.shape)
    depths = 40_000 * amounts(40, 0.3, rng)
    if shape == "a shallow batch":
        depths[rank < 1 / 3] /= 4
    found = []
    for site in range(sites):
        dosages = np.zeros(400, int)
        if site % 3 == 0:
            dosages[rng.integers(400)] = 1 + (rng.random() < 0.25)
        background = 10 ** rng.uniform(-4.5, -3.5) * amounts(40, 0.3, rng)
        if rng.random() < 0.5:
            background *= _raised(shape, rank, rng)
        total = rng.poisson(depths)
        rates = mixed @ dosages / (2 * mixed.sum(axis=1)) + background
        found.append((dosages, rng.binomial(total, np.minimum(rates, 1)), total))
    return A, found
