"""AMP must not drift on a few hundred items, and by default must refuse what it does not suit."""

import numpy as np
import pytest

import hqp_verify as hqp
from hqp_verify.decoding.algorithms.reports import cautious_precision


def final_mse(case, pi=None, **told):
    found = hqp.decode(case.A, case.h, pi, **told)
    return ((found.probabilities - np.eye(len(case.pi))[case.labels]) ** 2).sum(axis=1).mean()


def test_a_run_stays_near_the_error_that_it_reached():
    assert final_mse(hqp.random_instance(500, "9,1", 0.2, seed=78)) < 0.14


@pytest.mark.parametrize(
    ("pi", "kappa", "options"),
    [
        ("7,1,1,1", 0.17, {}),
        ("8,1,1", 0.18, {"noise": 0.0005}),
        (hqp.Groups(["4:97,3", "1:70,30"]), 0.12, {}),
    ],
)
def test_no_run_ends_worse_than_guessing(pi, kappa, options):
    for seed in range(10):
        case = hqp.random_instance(420, pi, kappa, seed=seed, **options)
        mse = final_mse(case, count_error=case.count_error, item_pi=case.item_pi)
        assert mse < 1 - case.empirical_pi @ case.empirical_pi


def test_a_wrong_prior_still_follows_state_evolution():
    cases = [hqp.random_instance(2000, "9,1", 0.2, seed=seed) for seed in range(10)]
    errors = [final_mse(case, "8,2", max_iterations=4) for case in cases]
    predicted = hqp.state_evolution("9,1", 0.2, assumed_pi="8,2").mse[4]
    assert np.mean(errors) == pytest.approx(predicted, abs=2 * np.std(errors) / 10**0.5)


def test_the_variance_is_raised_only_as_far_as_chance_explains():
    # With 200 residuals, five standard errors are half of the variance.
    expected, raised = [0.5, 1.4, 1.8, 3], [1, 1.4, 1.2, 1]
    precision = cautious_precision(np.eye(4), np.diag(expected), 200)
    assert np.linalg.inv(precision) == pytest.approx(np.diag(raised))


def random_pools(m, n, alpha):
    return (np.random.default_rng(m).random((m, n)) < alpha).astype(int)


DENSE = random_pools(100, 500, 0.5)
UNSUITED = {
    "sparse": (random_pools(100, 1000, 0.03), "sparse"),
    "nearly full": (random_pools(100, 1000, 0.97), "sparse"),
    "half sparse": (random_pools(100, 1000, np.repeat([0.03, 0.5], 500)), "sparse"),
    "each alone": (np.eye(50, dtype=int), "sparse"),
    "repeated": (np.repeat(random_pools(60, 500, 0.5), 2, axis=0), "alike"),
    "a tenth repeated": (np.vstack([DENSE, DENSE[:12]]), "alike"),
    "a tenth reversed": (np.vstack([DENSE, 1 - DENSE[:12]]), "alike"),
    "a few retests": (np.vstack([DENSE, np.eye(5, 500, dtype=int)]), "unequal"),
    "a few nearly full": (np.vstack([DENSE, 1 - np.eye(5, 500, dtype=int)]), "unequal"),
    "nested": (np.tril(np.ones((300, 300), int))[::2], "alike|unequal"),
    "unequal": (np.vstack([random_pools(100, 1000, 0.02), random_pools(40, 1000, 0.5)]), "unequal"),
}


@pytest.mark.parametrize(("A", "cause"), UNSUITED.values(), ids=UNSUITED)
def test_an_unsuited_design_needs_a_named_method(A, cause):
    positives = A[:, ::25].sum(axis=1)
    with pytest.raises(hqp.InputError, match=f"({cause}).*`recover`"):
        hqp.decode(A, positives)
    assert hqp.decode(A, positives, method="amp", max_iterations=1).method == "amp"


@pytest.mark.parametrize(
    ("n", "kappa", "alpha", "coupling"),
    [(20, 0.5, 0.5, None), (50, 3, 0.5, None), (1000, 0.3, 0.1, None), (600, 0.4, 0.5, (2, 6))],
)
def test_random_designs_are_not_refused(n, kappa, alpha, coupling):
    for seed in range(10):
        case = hqp.random_instance(n, "1,1", kappa, alpha, seed, coupling=coupling)
        assert hqp.decode(case.A, case.h, max_iterations=1).method == "amp"


def test_a_pool_of_all_the_items_or_one_repeat_is_no_cause_to_refuse():
    A = np.vstack([DENSE[:30], DENSE[:1], np.ones((1, 500), int)])
    assert hqp.decode(A, A[:, ::25].sum(axis=1), max_iterations=1).method == "amp"


@pytest.mark.parametrize("seed", [0, 1, 42])
def test_a_design_from_a_common_seed_is_not_refused(seed):
    A = (np.random.default_rng(seed).random((100, 500)) < 0.5).astype(int)
    assert hqp.decode(A, A[:, ::25].sum(axis=1), max_iterations=1).method == "amp"
