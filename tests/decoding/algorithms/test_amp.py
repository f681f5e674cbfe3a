import numpy as np
import pytest
from scipy import sparse

import hqp_verify as hqp


@pytest.mark.parametrize(
    ("pi", "kappa", "alpha"),
    [
        ("1,1", 0.55, 0.5),
        ("1,1", 0.55, 0.1),
        ("2,1,1", 0.45, 0.5),
        ([1] * 10, 0.25, 0.5),
        ("95,5", 0.2, 0.5),
    ],
)
def test_recovers_19_of_20(pi, kappa, alpha):
    recovered = 0
    for seed in range(20):
        instance = hqp.random_instance(2000, pi, kappa, alpha, seed)
        result = hqp.decode(instance.A, instance.h)
        recovered += result.consistent and np.array_equal(result.labels, instance.labels)
        assert len(result.history) < 40
    assert recovered >= 19


def test_below_the_threshold_it_says_so_and_matches_se():
    runs = [hqp.simulate(2000, "1,1", 0.35, seed=seed) for seed in range(8)]
    assert not any(run.decoding.consistent for run in runs)
    gaps = [run.mse[-1] - run.predicted_mse[-1] for run in runs]
    assert abs(np.mean(gaps)) < 4 * np.std(gaps, ddof=1) / np.sqrt(8) < 0.03


@pytest.mark.parametrize("method", ["amp", "paper", "relaxed-bp"])
def test_it_stays_finite_when_covariances_lose_rank(method):
    result = hqp.simulate(300, "6,3,1,0", 0.33, method=method, max_iterations=15).decoding
    assert np.isfinite(result.probabilities).all()
    np.testing.assert_allclose(result.probabilities.sum(axis=1), 1)
    assert not result.probabilities[:, 3].any()


@pytest.mark.parametrize("method", ["paper", "relaxed-bp"])
def test_the_papers_algorithms_recover(method):
    assert hqp.simulate(300, "2,1,1", 0.6, 0.3, method=method).recovered


def test_it_damps_only_when_it_must():
    instance = hqp.random_instance(2000, "1,1", 0.55)
    assert not any(step.damping for step in hqp.decode(instance.A, instance.h).history)
    # Undamped, AMP oscillates on correlated columns and recovers nothing.
    rng = np.random.default_rng(0)
    A, labels = rng.random((200, 300)) < 0.5, rng.integers(2, size=300)
    A = np.where(rng.random(A.shape) < 0.4, np.repeat(A[:, ::10], 10, axis=1), A)
    result = hqp.decode(A, A @ np.eye(2)[labels], method="amp")
    assert result.history[-1].damping > 0 and result.consistent


def test_pools_of_very_different_sizes():
    rng = np.random.default_rng(0)
    A, labels = (
        rng.random((650, 1000)) < rng.uniform(0.1, 0.9, (650, 1)),
        rng.integers(2, size=1000),
    )
    assert np.array_equal(hqp.decode(A, A @ np.eye(2)[labels]).labels, labels)


def test_every_kind_of_matrix_gives_the_same_answer():
    instance = hqp.random_instance(150, "1,1", 0.8)
    A = np.asarray(instance.A)
    for form in A.tolist(), A.astype(bool), np.asfortranarray(A, float), sparse.csc_array(A):
        assert np.array_equal(hqp.decode(form, instance.h).labels, instance.labels)


@pytest.mark.parametrize("method", ["amp", "paper", "relaxed-bp", "bp"])
@pytest.mark.parametrize(
    ("A", "h"),
    [
        ([[1]], [[0, 1]]),
        ([[0, 0]], [[0, 0]]),
        ([[1, 1]] * 2, [[1, 1]] * 2),
        ([[1, 1]] * 2, [[2, 0], [0, 2]]),
    ],
)
def test_degenerate_designs_give_an_honest_answer(A, h, method):
    result = hqp.decode(A, h, method=method)
    assert np.isfinite(result.probabilities).all()
    assert result.consistent == np.array_equal(np.array(A) @ np.eye(2)[result.labels], h)


@pytest.mark.parametrize(
    ("A", "h", "options", "cause"),
    [
        ([[1, 2]], [[1, 2]], {}, "only 0 and 1"),
        ([[1, 1]], [[1, 2]], {}, "add up to 3"),
        ([[1, 1]], [[3, -1]], {}, "not negative"),
        ([[1, 1]], [[0.5, 1.5]], {}, "whole"),
        ([[1, 1]], [[1, 1]] * 2, {}, "a row for each"),
        ([[1, 1]], [[1, 1]], {"pi": "1,0"}, "proportion 0"),
        ([[1, 1]], [[1, 1]], {"pi": "1,1,1"}, "3 proportions"),
        ([[1, 1]], [[1, 1]], {"method": "x"}, "method must be"),
        ([[1] * 300], [[150, 150]], {"method": "bp"}, "limits of exact BP"),
    ],
)
def test_bad_input(A, h, options, cause):
    with pytest.raises(hqp.InputError, match=cause):
        hqp.decode(A, h, **options)


@pytest.mark.parametrize("id", ["bp-on-trees", "relaxed-to-amp"])
def test_the_steps_of_the_derivation(id):
    assert hqp.check_claims([id])[0].verdict == "holds"
