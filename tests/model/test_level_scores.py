"""What GAMP makes of a level, against the derivatives of that level's own likelihood."""

import math

import numpy as np
import pytest
from scipy.special import ndtr

import hqp_verify as hqp
from hqp_verify.model.measurements.measurement import Belief


@pytest.mark.parametrize("noise", [0, 0.1])
def test_the_scores_of_levels_allow_for_the_noise(noise):
    run = hqp.random_instance(400, "3,1", 0.1, values=[0, 1], levels=[-1, 0.5], noise=noise)
    belief = Belief(np.array([0.75, 0.25]), run.count_error, "gaussian")
    scores = run.model.measurement.given(run.h, run.A, belief).scoring.scores
    # The cuts are in standard deviations of the sum, and an item's value has the variance 3/16.
    cuts, blur = np.array([-np.inf, -1, 0.5, np.inf]), 0.6
    width, residuals = math.sqrt(blur**2 + noise * 16 / 3), np.linspace(-1, 1, len(run.h))

    def surprise(shift):
        low, high = (ndtr((cuts[run.h + k] + residuals + shift) / width) for k in (0, 1))
        return -np.log(high - low)

    first, second = scores(residuals, blur)
    left, middle, right = map(surprise, (-1e-3, 0, 1e-3))
    # The pools' mean size differs a little from its expectation, and so does the unit of the cuts.
    assert first == pytest.approx((right - left) / 2e-3, rel=1e-3)
    assert second == pytest.approx((left - 2 * middle + right) / 1e-6, rel=1e-3)
