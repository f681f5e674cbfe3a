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
