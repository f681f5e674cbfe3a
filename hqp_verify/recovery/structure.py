"""What a design cannot tell apart, and how many pools a failed one would need."""

import math
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from hqp_verify.model.arrays import Floats, Integers
from hqp_verify.model.design import Design
from hqp_verify.model.proportions import exact_proportions
from hqp_verify.thresholds.general import SMALLEST_PROPORTION, kappa_general
from hqp_verify.thresholds.special import kappa_sym

# Beyond this many categories the threshold takes too long for a summary, and is bracketed.
LARGEST_SOLVED = 5


def twin_groups(design: Design) -> tuple[Integers, NDArray[np.bool_]]:
    """A number for each item, equal for items in exactly the same pools, and who is in none."""
    groups = np.zeros(design.n, np.int64)
    for block in design.row_blocks():
        keys = np.column_stack([groups[:, None].view(np.uint8), np.packbits(block, axis=0).T])
        rows = np.ascontiguousarray(keys).view(f"V{keys.shape[1]}").ravel()
        groups = np.unique(rows, return_inverse=True)[1].astype(np.int64)
        if groups.max() == design.n - 1:
            break
    anywhere = Design(np.bitwise_or.reduce(design.words, axis=1, keepdims=True), design.n)
    return groups, anywhere.rows(0, 1)[0] == 0


def pools_needed(pi: Floats, n: int) -> tuple[int, int]:
    """Bounds on the random pools above which SE predicts recovery. They are equal for small d."""
    shares = sorted((p for p in exact_proportions(pi) if p > SMALLEST_PROPORTION), reverse=True)
    d = len(shares)
    if d < 2:
        return 0, 0

    def threshold(k: int) -> float:
        """That of the k commonest categories alone."""
        mass = sum(shares[:k], Fraction(0))
        return float(mass) * float(kappa_general([p / mass for p in shares[:k]]).kappa)

    if d <= LARGEST_SOLVED:
        low = high = threshold(d)
    else:
        # The threshold grows with each unnormalised proportion (proofs/general-threshold.md).
        equal = {k: k * float(kappa_sym(k, digits=6).kappa) for k in {d, (d + 1) // 2}}
        low = max(threshold(3), *(scale * shares[k - 1] for k, scale in equal.items()))
        high = min(1.0, equal[d] * shares[0])
    return math.ceil(low * n), math.ceil(high * n)
