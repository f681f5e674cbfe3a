"""Proving labels by weighing the pools together, where no single pool settles anything.

Give equation e a whole weight y_e, and let c = Bᵀy. Every solution has c·x = y·totals, while no
0/1 vector exceeds Σ max(c, 0). So a variable whose |c| is more than the difference must be 1 if
c > 0, and 0 if c < 0. Floating point only suggests y; the argument is checked in integers.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from hqp_verify.lab.recovery.equations import Equations
from hqp_verify.lab.recovery.parts import Part
from hqp_verify.model.arrays import Floats, Integers

MAX_STEPS = 400
_RESOLUTION = 2**20


def narrowed(part: Part, system: Equations, solution: Integers) -> Part:
    """The part, less the categories that a weighing rules out. `solution` fits it."""
    B = system.matrix
    y = _weights(B.astype(float), np.where(system.values(solution), 1.0, -1.0))
    weights = np.round(y / (np.abs(y).max() or 1) * _RESOLUTION).astype(np.int64)
    c = weights @ B
    slack = np.maximum(c, 0).sum() - weights @ system.totals
    allowed = system.by_item(c >= -slack, c <= slack)
    return replace(part, allowed=allowed)


def _weights(B: Any, signs: Floats) -> Floats:
    """A y for which Bᵀy has these signs with a margin, as far as one exists."""
    from scipy.optimize import minimize

    transposed, sizes = B.T.copy(), np.maximum(B.sum(axis=1), 1)
    # Equations overlap so much that their sum would dominate the search: shrink that direction.
    lead = np.sqrt(sizes / sizes.sum())
    shrink = 1 - 1 / np.linalg.norm(transposed @ (lead / np.sqrt(sizes)))

    def balanced(v: Floats) -> Floats:
        return np.asarray(v - shrink * lead * (lead @ v))

    def loss(v: Floats) -> tuple[float, Floats]:
        short = np.maximum(0, 1 - signs * (transposed @ (balanced(v) / np.sqrt(sizes))))
        return float(short @ short), -2 * balanced(B @ (signs * short) / np.sqrt(sizes))

    def stop_when_separated(intermediate_result: Any) -> None:
        if intermediate_result["fun"] < 0.5:
            raise StopIteration

    found = minimize(
        loss,
        np.zeros(B.shape[0]),
        jac=True,
        method="L-BFGS-B",
        callback=stop_when_separated,
        options={"maxiter": MAX_STEPS},
    )
    return np.asarray(balanced(found.x) / np.sqrt(sizes))
