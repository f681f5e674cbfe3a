"""Sums, reads, an error for each pool, a prior for each item, and repeated pools."""

import itertools
import math

import numpy as np
import pytest

import hqp_verify as hqp
from hqp_verify.lab.recovery import inference

from sequencing_runs import sparse_design, study

GRID = np.vstack(
    [np.kron(np.eye(3, dtype=int), [1, 1, 1]), np.kron([1, 1, 1], np.eye(3, dtype=int))]
)
CHAIN = np.array([[1, 1, 1, 0, 0], [0, 0, 1, 1, 1]])


def posterior(priors, likelihood):
    """By listing every labelling. Also the number of those that are possible."""
    n, d = priors.shape
    labels = np.array(list(itertools.product(range(d), repeat=n)))
    weights = priors[np.arange(n), labels].prod(axis=1) * likelihood(labels)
    marginals = np.einsum("k,kir->ir", weights, np.eye(d)[labels])
    return marginals / weights.sum(), np.count_nonzero(weights)


@pytest.mark.parametrize("seed", range(24))
def test_exact_sums_against_brute_force(seed, monkeypatch):
    if seed % 4 == 3:
        for name, value in ("GLANCE", 0), ("FAIR_TRY", 0), ("LISTABLE", math.inf):
            monkeypatch.setattr(inference, name, value)
    rng = np.random.default_rng(seed)
    values = np.array([[0, 1, 2], [3, 0, 1], [-1, 0.5, 1]][seed % 3])
    A, priors = rng.integers(0, 2, (rng.integers(2, 6), 7)), rng.dirichlet([3, 2, 1], 7)
    sums = A @ values[rng.choice(3, 7, p=[0.5, 0.3, 0.2])]
    expected, count = posterior(priors, lambda labels: (values[labels] @ A.T == sums).all(axis=1))
    result = hqp.recover(A, sums, values=values, item_pi=priors)
    assert result.exact and result.solutions == count and (A @ values[result.labels] == sums).all()
    np.testing.assert_allclose(result.probabilities, expected, atol=1e-9)
    assert ((result.probabilities == 0) == (expected == 0)).all()
    estimated = hqp.recover(A, sums, values=values, time_limit=0).probabilities
    assert (estimated[expected > 0] > 0).all()


def test_a_prior_for_each_item_with_counts():
    priors = np.random.default_rng(0).dirichlet([2, 1], 5)
    expected, _ = posterior(priors, lambda labels: (labels @ CHAIN.T == [1, 2]).all(axis=1))
    result = hqp.recover(CHAIN, [1, 2], item_pi=priors)
    np.testing.assert_allclose(result.probabilities, expected)


def test_the_default_prior_is_hardy_weinberg():
    pi = hqp.recover(GRID, [1, 0, 2, 1, 2, 0], values="0,1,2").pi
    assert pi[1] ** 2 == pytest.approx(4 * pi[0] * pi[2]) and 0.3 < pi @ [0, 1, 2] < 0.4


@pytest.mark.parametrize("slip", [1, -1, 40])
def test_a_wrong_sum_is_named(slip):
    A, dosages, *_ = study(96, 48, 0.04, 30, 0, 1)
    sums = A @ dosages
    assert len(hqp.recover(A, sums, values=[0, 1, 2]).certain) == 96
    sums[5] += slip
    result = hqp.recover(A, sums, values=[0, 1, 2])
    assert result.feasible is False and result.recheck == (5,) and not result.certain
    assert (result.labels == dosages).all()


def test_a_dense_design_of_sums_goes_to_amp_and_says_what_it_lacks():
    instance = hqp.random_instance(1200, "49,42,9", 0.75, values=[0, 1, 2])
    result = hqp.recover(instance.A, instance.h, values=[0, 1, 2], time_limit=0)
    assert result.consistent and (result.labels == instance.labels).all()
    few = hqp.recover(
        np.asarray(instance.A)[:400], instance.h[:400], "49,42,9", values=[0, 1, 2], time_limit=0
    )
    assert few.pools_needed == (728, 728) and few.probabilities.max() < 0.99


@pytest.mark.parametrize("values", [None, [0, 2]])
def test_noisy_results_on_a_tree_against_brute_force(values):
    """BP is exact on a tree, so repeats and each pool's own error must be weighed rightly."""
    A, unit = CHAIN[[0, 1, 0]], 2 if values else 1
    results, errors = np.array([0.7, 1.6, 1.4]), np.array([0.3, 0.5, 0.9])
    priors = np.random.default_rng(0).dirichlet([2, 1], 5)
    expected, _ = posterior(
        priors, lambda labels: np.exp(-(((labels @ A.T - results) / errors) ** 2).sum(axis=1) / 2)
    )
    result = hqp.recover(
        A, unit * results, count_error=unit * errors, item_pi=priors, values=values
    )
    np.testing.assert_allclose(result.probabilities, expected, atol=0.01)
    assert result.noise_test.freedom == 3 and "each pool's SD" in str(result)


def test_amp_weighs_each_pool_by_its_error_and_uses_a_retest():
    rng, instance = np.random.default_rng(0), hqp.random_instance(1000, "8,2", 1.2)
    errors = np.append(rng.choice([0.3, 30], 1200), 0.1)
    A = np.vstack([instance.A, np.arange(1000) == 7])
    counts = A @ instance.labels + errors * rng.normal(size=1201)
    weighed, alike = (hqp.recover(A, counts, count_error=e) for e in (errors, 21))
    assert (weighed.labels == instance.labels).all() and (
        alike.labels != instance.labels
    ).sum() > 50
    errors[:-1] = 30
    assert hqp.recover(A, counts, count_error=errors).probabilities[7, instance.labels[7]] > 0.98


def test_exact_results_that_disagree_make_that_pool_one_to_recheck():
    A, sums = GRID[[0, 1, 2, 3, 4, 5, 1]], [1, 0, 0, 1, 0, 0]
    assert len(hqp.recover(A, [*sums, 0]).certain) == 9
    result = hqp.recover(A, [*sums, 1])
    assert result.recheck == (6,) and not result.consistent and not result.yes_no
    assert "do not fit: b." in result.summary(pools=list("abcdefb")).split("\nRetest")[0]


def test_an_estimated_error_near_zero_does_not_make_counts_look_exact():
    A, dosages, *_ = study(96, 32, 0.02, 30, 0, 2)
    result = hqp.recover(A, A @ (dosages > 0), count_error="auto")
    assert result.count_error >= 0.3 and not result.certain
    noisy = A @ (dosages > 0) + np.random.default_rng(0).normal(0, 0.2, 32)
    assert hqp.recover(A, noisy, count_error="auto").count_error > 0.13


def test_repeats_show_the_noise():
    rng = np.random.default_rng(0)
    A = np.repeat(sparse_design(96, 24, rng), 4, axis=0)
    sums = A @ rng.binomial(2, 0.4, 96) + rng.normal(0, 0.7, len(A))
    found = hqp.recover(A, sums, values=[0, 1, 2], count_error="auto").count_error
    assert found == pytest.approx(0.7, 0.2)


@pytest.mark.parametrize(
    ("h", "options", "cause"),
    [
        ([1, 0.5], {"values": "0,1,2"}, "no 3 values add up to 0.5"),
        ([1, 1], {"values": [0, 1, math.pi]}, "grid"),
        ([1, 1], {"values": "0,0;0,1;1,0"}, "one sum"),
        ([1, 1], {"spread": 0.1}, "for reads"),
        ([1, 1], {"count_error": [1, 2, 3]}, "each of 2 pools"),
        ([1, 1], {"item_pi": [[0.5, 0.6]] * 5}, "sum to 1"),
        ([1, 1], {"item_pi": [0.5] * 5, "pi": "1,1"}, "not both"),
        (hqp.Reads([1, 1], [9, 9]), {"count_error": 1}, "leave out"),
        (hqp.Reads([1, 1], [9, 9]), {"spread": 30}, "from 0 to 1"),
        (hqp.Reads([1], [9]), {}, "reads for 1 pools"),
    ],
)
def test_refusals(h, options, cause):
    with pytest.raises(hqp.InputError, match=cause):
        hqp.recover(CHAIN, h, **options)


def test_a_sum_that_misses_by_many_errors_still_points_to_the_nearest_total():
    A, h = [[1, 1, 0], [0, 1, 1], [1, 0, 1]], [3.3, 2.3, 1.3]
    found = hqp.recover(A, h, "8,1,1", values=[0, 1, 2], count_error=0.01)
    assert found.labels.tolist() == [1, 2, 0] and found.probabilities[1, 2] > 0.9
