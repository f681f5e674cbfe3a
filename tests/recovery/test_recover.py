import itertools

import numpy as np
import pytest

import hqp_verify as hqp
from hqp_verify.recovery.structure import pools_needed


@pytest.mark.parametrize("seed", range(6))
def test_uniqueness_and_ambiguous_items_against_brute_force(seed):
    instance = hqp.random_instance(9, "1,1,1"[: 3 + 2 * (seed % 2)], f"{3 + seed}/9", seed=seed)
    A, d = np.asarray(instance.A), len(instance.pi)
    labellings = np.array(list(itertools.product(range(d), repeat=9)))
    solutions = labellings[(A @ np.eye(d)[labellings] == instance.h).all(axis=(1, 2))]
    result = hqp.recover(A, instance.h)
    assert result.consistent and result.labels.tolist() in solutions.tolist()
    assert result.unique == (len(solutions) == 1)
    named = {*result.unpooled, *result.ambiguous, *itertools.chain(*result.twins)}
    assert named == set(np.flatnonzero(np.ptp(solutions, axis=0)))


def test_counts_that_nothing_fits():
    result = hqp.recover([[1, 1, 0], [0, 1, 1], [1, 0, 1]], [[1, 1]] * 3)
    assert not result.consistent and result.feasible is False
    assert "No labelling at all" in str(result)


def test_twins_and_unpooled_items_in_a_large_design():
    instance = hqp.random_instance(2000, "1,1", 0.6)
    A, labels = np.asarray(instance.A), instance.labels.copy()
    A[:, 1], A[:, 3], A[:, 4] = A[:, 0], A[:, 2], 0
    labels[:4] = 0, 1, 1, 1
    result = hqp.recover(A, A @ np.eye(2)[labels])
    assert (result.consistent, result.method, result.unique) == (True, "amp+milp", False)
    assert (result.twins, result.unpooled) == (((0, 1),), (4,))
    assert np.array_equal(result.labels[5:], labels[5:])
    assert result.probabilities[:3].tolist() == [[0.5, 0.5], [0.5, 0.5], [0, 1]]


def test_a_failure_says_how_many_pools_are_needed():
    instance = hqp.random_instance(2000, "1,1", 0.3)
    result = hqp.recover(instance.A, instance.h)
    assert not result.consistent and result.feasible is None
    assert result.pools_needed[0] == result.pools_needed[1] == pytest.approx(959, abs=2)


def test_a_time_limit_decides_nothing():
    instance = hqp.random_instance(500, "1,1", 0.15)
    result = hqp.recover(instance.A, instance.h, time_limit=1)
    assert (result.consistent, result.feasible, result.unique) == (False, None, None)


def test_many_categories_get_a_bracket():
    assert pools_needed(np.full(10, 0.1), 10_000) == (2008, 2008)
    low, high = pools_needed(np.arange(8, 0, -1) / 36, 10_000)
    assert low <= 2346 <= high
