"""How coupled blocks share their errors: from each block's f(X_c) to the next X_c."""

from functools import lru_cache

import numpy as np

from hqp_verify.model.arrays import Floats, Integers
from hqp_verify.model.setting import Coupling

# Keeps a sum of singular matrices invertible, and moves nothing but by rounding.
_RIDGE = 1e-14


def received(
    errors: Floats, floor: Floats | float, coupling: Coupling, rows_sum_to_zero: bool = True
) -> Floats:
    """Compute each block's next noise X_c from the errors of all the blocks.

    X_c = (Σ_r W_rc Φ_r⁻¹)⁻¹, with Φ_r = (Σ_c W_rc errors_c + floor)·κ/κ′. `errors` holds a matrix
    for each block, or a number for each if they are all multiples of one matrix. Without coupling
    this is errors + floor.
    """
    width, length = coupling
    if width == 1:
        return errors + floor
    W, stretch = _weights(coupling), coupling.pool_blocks / length
    if errors.ndim == 1:
        band = W[:width, 0]
        Phi = np.maximum(np.convolve(errors, band) + floor, 1e-300)
        return np.asarray(stretch / np.convolve(1 / Phi, band, "valid"))
    Phi = (W @ errors.reshape(length, -1)).reshape(-1, *errors.shape[1:]) + floor
    # In a Laplacian, the last row and column follow from the others.
    rank = Phi.shape[1] - rows_sum_to_zero
    lift = np.vstack([np.eye(rank), -np.ones(rank)])[: Phi.shape[1]]
    sizes = np.trace(Phi, axis1=1, axis2=2)[:, None, None]
    leading = Phi[:, :rank, :rank] + (_RIDGE * sizes + 1e-300) * np.eye(rank)
    X = lift @ _parallel_sums(leading, width) @ lift.T
    X[np.abs(X).max(axis=(1, 2)) < 1e-290] = 0
    return np.asarray(stretch * width * (X + X.swapaxes(1, 2)) / 2)


def mirrored(length: int) -> Integers:
    """For each block, the one in the first half of the chain that it equals."""
    return np.minimum(np.arange(length), np.arange(length)[::-1])


@lru_cache(maxsize=4)
def _weights(coupling: Coupling) -> Floats:
    """The matrix W. Building it at every step would be most of the time of a long threshold."""
    gaps = np.arange(coupling.pool_blocks)[:, None] - np.arange(coupling.length)
    return np.asarray(((gaps >= 0) & (gaps < coupling.width)) / coupling.width)


def _parallel_sums(Phi: Floats, count: int) -> Floats:
    """Compute (Σ Φ_r⁻¹)⁻¹ over each run of `count` neighbouring matrices.

    As A(A + B)⁻¹B it stays accurate when a category is decoded, and the inverses blow up.
    """
    if count == 1:
        return Phi
    if count % 2:
        A, B = _parallel_sums(Phi[:-1], count - 1), Phi[count - 1 :]
    else:
        halves = _parallel_sums(Phi, count // 2)
        A, B = halves[: -count // 2], halves[count // 2 :]
    return np.asarray(A @ np.linalg.solve(A + B, B))
