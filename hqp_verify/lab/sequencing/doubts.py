"""Signs that reads are not what their model says, or tell too little."""

import math

import numpy as np

from hqp_verify.lab.sequencing.model import Reads, Sequencing
from hqp_verify.model.arrays import Floats, Integers
from hqp_verify.model.measurements.residuals import Fit, fit_of

# An allele is too common if the labels need this many times the information that the pools give,
# and these few nats more. Both allow for our reckoning of that information being rough.
_SHORTFALL, _FEW_NATS = 1.2, 5
_MOST_SPOILT = 0.1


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
