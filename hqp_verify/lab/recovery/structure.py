"""What a design cannot tell apart, and how many pools a failed one would need."""

import math
from fractions import Fraction

import numpy as np

from hqp_verify.lab.recovery.estimates import is_sparse
from hqp_verify.lab.recovery.parts import Study
from hqp_verify.model.arrays import Floats, Integers
from hqp_verify.model.bands import recognised_bands
from hqp_verify.model.design import Design, pack_rows
from hqp_verify.model.numbers import exact
from hqp_verify.model.proportions import exact_proportions

# Beyond this many categories the threshold takes too long for a summary, and is bracketed.
LARGEST_SOLVED = 4
# SE describes many items, each in many pools.
FEWEST_ITEMS = 200

MAX_ITEMS = 10**12


def twin_groups(design: Design) -> Integers:
    """A number for each item, equal for items in exactly the same pools."""
    groups, tied = np.zeros(design.n, np.int64), np.ones(design.n, bool)
    for start in range(0, design.shape[0], 64):
        pools = np.zeros(design.shape[0], bool)
        pools[start : start + 64] = True
        # Items outside these pools keep their numbers, so a band costs only its own window.
        if len(items := np.flatnonzero(tied & design.union(pools))):
            columns = pack_rows(design.rows(start, start + 64)[:, items].T)[0]
            keys = np.unique(columns, return_inverse=True)[1]
            finer = np.unique(groups[items] * design.n + keys, return_inverse=True)[1]
            groups[items] = groups.max() + 1 + finer
            groups = np.cumsum(np.bincount(groups) > 0)[groups] - 1
            if not (tied := np.bincount(groups)[groups] > 1).any():
                break
    return groups


def shortage(study: Study) -> tuple[int, int] | None:
    """`pools_needed`, if SE describes a design like this one and it has fewer pools."""
    design, (m, n) = study.design, study.design.shape
    if n < FEWEST_ITEMS or is_sparse(design.sizes.sum(), n) or len(recognised_bands(design)) > 1:
        return None
    low, high = pools_needed(study.pi, n, study.measurement.values)
    return (low, high) if m < low else None


def pools_needed(pi: Floats, n: int, values: tuple[Fraction, ...] | None = None) -> tuple[int, int]:
    """Bounds on the random pools above which SE predicts recovery."""
    from hqp_verify.theory.thresholds.api import kappa_general
    from hqp_verify.theory.thresholds.matrices.bounds import Knots

    shares = sorted((p for p in exact_proportions(pi) if p * MAX_ITEMS > 1), reverse=True)
    if len(shares) < 2:
        return 0, 0
    if values is not None:
        occurs = pi * MAX_ITEMS > 2
        found = kappa_general(pi[occurs] / pi[occurs].sum(), values=np.array(values)[occurs])
        low = high = exact(found.kappa, "kappa")
    elif len(shares) <= LARGEST_SOLVED or shares[0] == shares[-1]:
        low = high = exact(kappa_general([p / sum(shares) for p in shares]).kappa, "kappa")
    else:
        proved = Knots(shares).bounds()
        low, high = proved.steps()[0]
        low = high if proved.is_tight() else low
    return math.ceil(low * n), math.ceil(high * n)
