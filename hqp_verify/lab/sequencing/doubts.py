"""Signs that a measurement's results are not what its model says, or tell too little."""

import math

import numpy as np

from hqp_verify.lab.sequencing.model import Reads, Sequencing
from hqp_verify.model.arrays import Floats, Integers
from hqp_verify.model.measurements.residuals import FALSE_ALARM, LEAST_ERROR, Fit, fit_of

# An allele is too common if the labels need this many times the information that the pools give,
# and these few nats more. Both allow for our reckoning of that information being rough.
_SHORTFALL, _FEW_NATS = 1.2, 5
_MOST_SPOILT = 0.1


def shares_doubt(left: Floats) -> str:
    """Say so if the results, less those of labels that are all alike, look like shares."""
    if left.min() < -1e-9 or not 1e-9 < left.max() < 1 - 1e-9:
        return ""
    return (
        "No result shows a whole item, and none is below 0, so these may be shares and not counts. "
        "Give reads as the columns alt and depth. If they are counts, give their error as a number."
    )


def replicates_doubt(left: Floats, means: Floats, pools: int) -> str:
    """Say so if the residuals stand far from 0, but near the `means` of their pools."""
    from scipy.special import fdtrc

    # Whole numbers may agree only because they were rounded.
    if (spare := len(left) - pools) == 0 or np.abs(left - np.rint(left)).max() < 1e-6:
        return ""
    within = max(((left - means) ** 2).sum() / spare, LEAST_ERROR**2)
    if fdtrc(pools, spare, (means**2).sum() / pools / within) >= FALSE_ALARM:
        return ""
    return (
        "The replicates agree with each other much better than with these labels. The assay may "
        "saturate, or may not add up its items."
    )


def is_too_common(
    reads: Reads, sizes: Integers, sequencing: Sequencing, prior: Floats, pi: Floats
) -> bool:
    """Whether many labellings would fit, going by the information in pools of this depth."""
    from scipy.special import entr

    mean, copies = pi @ sequencing.steps, sequencing.ploidy * sizes
    rate, variance = sequencing.rate(sizes * mean, sizes)
    noise = (rate * (1 - rate) / (reads.total + 1e-9) + variance) * copies**2
    # What a pool of one item tells is in the prior already.
    signal = (sizes > 1) * sizes * (pi @ sequencing.steps**2 - mean**2)
    # Even a pool without noise tells only a whole number.
    information = np.log1p(signal / (noise + 1 / (2 * math.pi * math.e))).sum() / 2
    return bool(entr(prior).sum() > _SHORTFALL * information + _FEW_NATS)


def fits_but_for_spoilt(misfits: Floats, fit: Fit) -> bool:
    """Whether the pools that stand out are few enough to be spoilt, and the others fit."""
    return bool(fit.outliers.mean() < _MOST_SPOILT and fit_of(misfits[~fit.outliers], 1).passed)
