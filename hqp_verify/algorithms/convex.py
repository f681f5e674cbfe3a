"""The convex baseline: let each label be any point of the simplex, and maximise the posterior.

With exact counts that is a linear program. With noise it is least squares, plus the prior's term.
"""

import itertools
from collections.abc import Iterator

import numpy as np

from hqp_verify.algorithms.posterior import Iterate, Problem
from hqp_verify.errors import AccuracyError, InputError
from hqp_verify.model.arrays import Floats
from hqp_verify.runtime.progress import track

MAX_ENTRIES = 8_000_000
_MAX_STEPS = 200_000


def convex(problem: Problem) -> Iterator[Iterate]:
    """The solution, again and again: there is nothing to iterate."""
    (m, n), d = problem.design.shape, len(problem.pi)
    if m * n * (d - 1) > MAX_ENTRIES:
        raise InputError(f"pools × items × (categories − 1) is past the limit of {MAX_ENTRIES:,}")
    solution = _least_squares(problem) if problem.deviation else _linear_program(problem)
    return itertools.repeat(Iterate(solution))


def _linear_program(problem: Problem) -> Floats:
    """The last category of each item is what the others leave."""
    from scipy import sparse
    from scipy.optimize import linprog

    n, free = problem.design.n, len(problem.pi) - 1
    A = sparse.csr_array(np.asarray(problem.design, dtype=np.int8))
    result = linprog(
        np.repeat(np.log(problem.pi[-1] / problem.pi[:-1]), n),
        sparse.kron(np.ones((1, free)), sparse.eye_array(n)),
        np.ones(n),
        sparse.kron(sparse.eye_array(free), A),
        problem.h.T[:-1].ravel(),
        method="highs-ipm",
        options={"presolve": False},
    )
    if result.x is None:
        raise AccuracyError("the linear program has no solution: do the counts contradict?")
    shares = result.x.reshape(free, n)
    return _on_simplex(np.vstack([shares, 1 - shares.sum(axis=0)]))


def _least_squares(problem: Problem) -> Floats:
    """Accelerated projected gradient descent, restarted whenever its momentum points uphill."""
    products, n = problem.products, problem.design.n
    reward = problem.deviation**2 * np.log(problem.pi)[:, None]
    # For a matrix with no negative entry, the largest row sum of AᵀA bounds its eigenvalues.
    step = 1 / max(1.0, products.to_items(problem.design.sizes[None].astype(float)).max())
    x = ahead = np.repeat(problem.pi[:, None], n, axis=1)
    age = 0
    for _ in track(range(_MAX_STEPS), "Least squares"):
        gradient = products.to_items(products.to_pools(ahead) - problem.h.T) - reward
        last, x = x, _on_simplex(ahead - step * gradient)
        if np.abs(x - ahead).max() < 1e-4 * step * max(problem.deviation**2, 0.01):
            return x
        age = 0 if np.vdot(ahead - x, x - last) > 0 else age + 1
        ahead = x + age / (age + 3) * (x - last)
    raise AccuracyError("least squares did not converge")


def _on_simplex(columns: Floats) -> Floats:
    """The nearest point of the simplex to each column."""
    sums = -np.sort(-columns, axis=0).cumsum(axis=0) - 1
    shift = (sums / np.arange(1, len(columns) + 1)[:, None]).max(axis=0)
    return np.asarray(np.maximum(columns - shift, 0))
