"""What `recover` concludes on designs that are small enough to work out by hand."""

import itertools

import numpy as np
import pytest

import hqp_verify as hqp
from hqp_verify.lab.recovery.parts import Contradiction, force
from hqp_verify.lab.recovery.studies import study_of
from hqp_verify.model.design import as_design
from hqp_verify.model.measurements.histogram import Histogram
from hqp_verify.model.measurements.sums import checked_sums

TREE = np.array([[1, 1, 1, 0, 0], [0, 0, 1, 1, 1]])


def test_an_item_that_is_nearly_but_not_quite_sure_is_retested():
    """Either the shared item alone is positive, or one other item of each pool."""
    found = hqp.recover(TREE, [[2, 1], [2, 1]], [0.999, 0.001])
    assert found.exact and 0.99 < found.probabilities[2, 1] == pytest.approx(999 / 1003)
    assert found.retest == (0, 1, 2, 3, 4) and found.certain == ()


@pytest.mark.parametrize("measured", [[0, 1], [0, 1, 1]])
def test_one_noisy_count_tells_less_than_two(measured, monkeypatch):
    """The other count is found by subtraction, so it is no second measurement."""
    # BP is exact on a tree, unless it is blended with an early sweep as small designs are.
    monkeypatch.setattr("hqp_verify.lab.recovery.noisy.FEWEST_FOR_TRUST", 0)
    A, positives = TREE[measured], np.array([0.4, 2.6, 2.1][: len(measured)])
    labellings = np.array(list(itertools.product((0, 1), repeat=5)))
    weights = np.where(labellings, 0.3, 0.7).prod(axis=1)
    weights *= np.exp(-((labellings @ A.T - positives) ** 2).sum(axis=1) / (2 * 0.6**2))
    h = np.column_stack([3 - positives, positives])
    found = hqp.recover(A, h, [0.7, 0.3], count_error=0.6)
    exact = weights @ labellings / weights.sum()
    np.testing.assert_allclose(found.probabilities[:, 1], exact, atol=1e-4)
    misses = A @ found.labels - positives
    assert found.noise_test.chi_square == pytest.approx((misses**2).sum() / 0.6**2)


def test_noisy_sums_are_tested_by_their_squared_residuals():
    sums, errors = np.array([0.3, 4.5]), np.array([0.4, 0.7])
    found = hqp.recover(TREE, sums, "2,1,1", values=[0, 1, 2], count_error=errors)
    misses = (TREE @ found.labels - sums) / errors
    assert found.noise_test.chi_square == pytest.approx(misses @ misses)


def forced(A, h, d, steps=None):
    measurement = Histogram(d) if steps is None else checked_sums(steps)
    study = study_of(as_design(A), np.array(h), np.full(d, 1 / d), None, measurement)
    return force(study.unpacked()).allowed.astype(int).tolist()


def test_what_single_counts_force():
    A = [[1, 1, 0, 0], [0, 1, 1, 0], [0, 0, 1, 1]]
    assert forced(A, [[2, 0], [1, 1], [1, 1]], 2) == [[1, 0], [1, 0], [0, 1], [1, 0]]
    # Only item 2 can supply the last category, so it is in neither of the others.
    assert forced([[1, 1, 0], [1, 1, 1]], [[1, 1, 0], [1, 1, 1]], 3) == [[1, 1, 0]] * 2 + [
        [0, 0, 1]
    ]
    with pytest.raises(Contradiction):
        forced([[1, 1], [1, 1]], [[2, 0], [1, 1]], 2)


def test_what_single_sums_force():
    A, steps = [[1, 1, 0, 0], [0, 0, 1, 1]], [0, 1, 2]
    assert forced(A, [[1], [3]], 3, steps) == [[1, 1, 0]] * 2 + [[0, 1, 1]] * 2
    with pytest.raises(Contradiction):
        forced(A, [[1], [5]], 3, steps)
