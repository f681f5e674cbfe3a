"""The potential whose stationary points are the fixed points of SE (proofs/noise.md).

    Φ(Σ) = I(Σ) + (κ/2)·log det Σ + (Δ/2)·tr Σ⁻¹

Σ is the noise on an item, in the space that the categories' vectors span. I is the mutual
information between the item and a look at it. The replica method of physics predicts that the best
estimator has the error of the fixed point at which Φ is least.
"""

import numpy as np

from hqp_verify.model.arrays import Floats
from hqp_verify.theory.evolution.step import EvolutionStep


def potential(step: EvolutionStep, Sigma: Floats, kappa: float, rule: int) -> float:
    """Φ at this Σ, given in the step's own coordinates, by the quadrature rule of this number."""
    points = step.points
    stretches = np.linalg.eigvalsh(points.outward(np.eye(points.dimension)))[-points.dimension :]
    log_det = np.linalg.slogdet(Sigma)[1] + np.log(stretches).sum()
    of_noise = np.linalg.solve(Sigma, step.floor).trace()
    return float(points.information(Sigma, rule) + kappa / 2 * log_det + of_noise / 2)
