"""Signs that reads are not what their model says, or tell too little."""

import math
from dataclasses import replace

import numpy as np

from hqp_verify.lab.sequencing.model import SitePools
from hqp_verify.model.arrays import Floats
from hqp_verify.model.measurements.residuals import Fit, fit_of

# An allele is too common if the labels need this many times the information that the pools give,
# and these few nats more. Both allow for our reckoning of that information being rough.
_SHORTFALL, _FEW_NATS = 1.2, 5
_MOST_SPOILT = 0.1


def tested(pools: SitePools, totals: Floats, prior: Floats, pi: Floats) -> tuple[Fit, str | None]:
    """Test the likeliest totals against the reads, and say why the site is in doubt, if it is."""
    is_read = pools.reads.total > 0
    if not is_read.any():
        return Fit(0.0, 0, 1.0, is_read), "few_reads"
    misfits = pools.model.misfits(pools.reads, totals, pools.sizes)[is_read]
    fit, doubt = fit_of(misfits, 1), None
    if _is_too_common(pools, prior, pi):
        doubt = "few_reads" if np.median(pools.reads.total - pools.copies) < 0 else "too_common"
    elif fit.outliers.mean() >= _MOST_SPOILT or not fit_of(misfits[~fit.outliers], 1).passed:
        doubt = "misfit"
    outliers = np.zeros_like(is_read)
    outliers[is_read] = fit.outliers
    return replace(fit, outliers=outliers), doubt


def _is_too_common(pools: SitePools, prior: Floats, pi: Floats) -> bool:
    """Whether many labellings would fit, going by the information in pools of this depth."""
    from scipy.special import entr

    sizes, dosages = pools.sizes, pools.model.steps
    mean = pi @ dosages
    rate, variance = pools.model.rate(sizes * mean, sizes)
    noise = (rate * (1 - rate) / (pools.reads.total + 1e-9) + variance) * pools.copies**2
    # What a pool of one item tells is in the prior already.
    signal = (sizes > 1) * sizes * (pi @ dosages**2 - mean**2)
    # Even a pool without noise tells only a whole number.
    information = np.log1p(signal / (noise + 1 / (2 * math.pi * math.e))).sum() / 2
    return bool(entr(prior).sum() > _SHORTFALL * information + _FEW_NATS)
