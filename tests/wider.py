"""Routes to the settings beyond the paper that share no code with the package."""

import itertools

import mpmath
import numpy as np

import hqp_verify as hqp

GROUPS = hqp.Groups([(9, "98,2"), (1, "18,82")])
CIRCLE = [(np.cos(k * np.pi / 4), np.sin(k * np.pi / 4)) for k in range(8)]
UNIFORM = {"values": [0, 1], "noise": 0.12, "noise_law": "uniform"}


def lattice(side, dimension):
    return np.array(list(itertools.product(range(side), repeat=dimension)))


def height(counts, values, t, digits=20):
    """t·mmse(t), as 1 less the Fisher information of the look, by mpmath's own quadrature."""
    with mpmath.workdps(digits + 5):
        shares = [mpmath.mpf(count) / sum(counts) for count in counts]
        points = [mpmath.sqrt(t) * value for value in values]

        def information(y):
            weights = [p * mpmath.npdf(y - u) for p, u in zip(shares, points, strict=True)]
            slope = sum(w * (u - y) for w, u in zip(weights, points, strict=True))
            return slope**2 / sum(weights)

        cuts = sorted({int(u) + k for u in points for k in range(-14, 15, 2)})
        return 1 - mpmath.quad(information, cuts, method="gauss-legendre")


def sampled_errors(pi, belief, values, Sigma, count=400_000):
    """The errors of the values and of the probabilities, and the confusion, by Monte Carlo."""
    rng, values = np.random.default_rng(0), np.array(values, float).reshape(len(pi), -1)
    labels = rng.choice(len(pi), count, p=pi)
    y = values[labels] + rng.multivariate_normal(np.zeros(len(Sigma)), Sigma, count)
    gaps = y[:, None] - values
    weights = belief * np.exp(-np.einsum("nrk,kl,nrl->nr", gaps, np.linalg.inv(Sigma), gaps) / 2)
    posterior = weights / weights.sum(axis=1, keepdims=True)
    misses = posterior - np.eye(len(pi))[labels]
    confusion = np.zeros((len(pi), len(pi)))
    np.add.at(confusion, (labels, posterior.argmax(axis=1)), 1)
    return (
        (misses @ values).T @ (misses @ values) / count,
        (misses**2).mean(axis=0),
        confusion / confusion.sum(axis=1, keepdims=True),
    )
