"""Invariants that hold f against the settings beyond the paper (proofs/sums.md, 6).

Each compares the map under test with our own step for sums, groups, a wrong prior or a known law.
"""

import math

import numpy as np
from hypothesis import strategies as st

from hqp_verify.model.arrays import Floats
from hqp_verify.model.graphs import limit_matrix, projector
from hqp_verify.model.measurements.law_information import LawChannel
from hqp_verify.model.model import checked_model
from hqp_verify.testing import strategies
from hqp_verify.testing.invariants import Map, Measure, excess, invariant, noises
from hqp_verify.theory.fmap.points import Points

# Our side of these is slower than f.
_MOST_EXAMPLES = 10


def _noise_matrices(d: int) -> st.SearchStrategy[Floats]:
    """Laplacians that join all the categories, so that every sum of values is seen in noise."""
    return strategies.laplacians(d).map(lambda X: X + (X.trace() / 64 + 1 / 32) * projector(d))


def _distinct_values(d: int) -> st.SearchStrategy[list[int]]:
    return st.permutations(range(d + 2)).map(lambda values: values[:d])


def _shears(d: int) -> st.SearchStrategy[list[int]]:
    return st.lists(st.integers(0, 3), min_size=d, max_size=d)


def _error_of_values(
    pi: Floats, vectors: Floats, X: Floats, assumed_pi: Floats | None = None
) -> tuple[Floats, float]:
    """Our covariance of the error in these values, when X is the noise on the categories."""
    points = Points(checked_model(pi, assumed_pi=assumed_pi).prior, vectors)
    look = points.look(points.inward(vectors.T @ X @ vectors))
    # Two rules can agree on the trace by chance, and not on each entry.
    return points.outward(look.covariance), 10 * look.value_error + 1e-7 * points.diameter**2


@invariant("unit-values", _MOST_EXAMPLES, X=_noise_matrices)
def _unit_values(f: Map, pi: Floats, X: Floats) -> Measure:
    """Sums of the values e_r give the paper's SE."""
    (value, error), (ours, other) = f(pi, X), _error_of_values(pi, np.eye(len(pi)), X)
    return float(np.abs(value - ours).max()), error + other


@invariant("affine-values", _MOST_EXAMPLES, X=_noise_matrices, shear=_shears)
def _affine_values(f: Map, pi: Floats, X: Floats, shear: list[int]) -> Measure:
    """An invertible affine map V of the values only maps their error, to Vᵀf(X)V."""
    V = np.diag(np.add(shear, 1.0)) + np.triu(np.outer(shear, shear[::-1]), 1) / 4 + 5
    (value, error), (ours, other) = f(pi, X), _error_of_values(pi, V, X)
    V = V - V.mean(axis=0)
    stretch = np.abs(V).sum(axis=0).max() ** 2
    return float(np.abs(V.T @ value @ V - ours).max()), stretch * error + other


@invariant("sum-tells-less", _MOST_EXAMPLES, X=_noise_matrices, values=_distinct_values)
def _sum_tells_less(f: Map, pi: Floats, X: Floats, values: list[int]) -> Measure:
    """Without noise, a sum v tells no more than the histogram: vᵀf(X)v ≤ its mmse at vᵀXv."""
    v = np.subtract(values, np.mean(values))[:, None]
    (value, error), (ours, other) = f(pi, X), _error_of_values(pi, v, X)
    return excess(v.T @ value @ v, ours), np.abs(v).sum() ** 2 * error + other


@invariant("groups", _MOST_EXAMPLES, X=_noise_matrices, other=strategies.proportions)
def _groups(f: Map, pi: Floats, X: Floats, other: Floats) -> Measure:
    """Knowing the groups never hurts: the mean of their f is at most that of the mean π."""
    (one, two, whole), errors = zip(*(f(p, X) for p in (pi, other, (pi + other) / 2)), strict=True)
    return excess((one + two) / 2, whole), len(pi) * sum(errors)


@invariant("wrong-prior", _MOST_EXAMPLES, X=_noise_matrices, other=strategies.proportions)
def _wrong_prior(f: Map, pi: Floats, X: Floats, other: Floats) -> Measure:
    """A wrong prior never helps: f(X) is at most the error of a decoder that assumes another π."""
    value, error = f(pi, X)
    ours, allowed = _error_of_values(pi, np.eye(len(pi)), X, (pi + other) / 2)
    return excess(value, ours), len(pi) * (error + allowed)


def _laws(d: int) -> st.SearchStrategy[str]:
    return st.sampled_from(["uniform", "laplace", "t:5"])


@invariant("known-law", _MOST_EXAMPLES, error=noises, noise=noises, law=_laws)
def _known_law(f: Map, pi: Floats, error: float, noise: float, law: str) -> Measure:
    """Of all laws of one variance the Gaussian is the worst: f is no larger with 1/J than V + Δ."""
    shape, channel = 4 * limit_matrix(np.full(len(pi), 1 / len(pi))), LawChannel(law, noise)
    sizes = channel.variance(error) * (1 - channel.error_at(math.log(error))), error + noise
    (knowing, one), (not_knowing, other) = (f(pi, size * shape) for size in sizes)
    return excess(knowing, not_knowing), len(pi) * (one + other)
