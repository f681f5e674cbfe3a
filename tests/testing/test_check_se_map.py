import random

import numpy as np
import pytest
from hypothesis import Phase, find, settings

import hqp_verify as hqp
from hqp_verify.model.graphs import is_laplacian
from hqp_verify.testing import (
    INVARIANTS,
    CrashError,
    InvariantError,
    check_se_map,
    laplacians,
    proportions,
    psd_matrices,
)

import wrong_maps

# For each invariant, a wrong map that it catches on its own.
CATCHES = {
    "laplacian-image": wrong_maps.dropped_pi,
    "components": wrong_maps.leaky_regulariser,
    "monotone": wrong_maps.precision_for_covariance,
    "limit-bound": wrong_maps.bare_pseudo_inverse,
    "limit": wrong_maps.tenth_of_a_percent,
    "pair-bound": wrong_maps.bare_pseudo_inverse,
    "relabelling": wrong_maps.sorted_proportions,
    "decreasing": wrong_maps.dropped_pi,
    "nishimori": wrong_maps.missing_half,
    "amp": wrong_maps.dropped_pi,
    "noise-monotone": wrong_maps.precision_for_covariance,
    "noise-nishimori": wrong_maps.missing_half,
    "noise-amp": wrong_maps.dropped_pi,
    "unit-values": wrong_maps.tenth_of_a_percent,
    "affine-values": wrong_maps.missing_half,
    "sum-tells-less": wrong_maps.bare_prior,
    "groups": wrong_maps.squared_proportions,
    "wrong-prior": wrong_maps.bare_prior,
    "known-law": wrong_maps.precision_for_covariance,
    "agreement": wrong_maps.inverse_for_inverse_root,
}


@pytest.mark.parametrize("invariant", INVARIANTS)
def test_our_map_passes_within_its_own_error_estimates(invariant):
    passed = check_se_map(hqp.se_map, (2, 3, 4), 0, invariants=[invariant], max_examples=25)[
        invariant
    ]
    assert passed.examples >= 10 and passed.worst <= 1


@pytest.mark.slow
def test_our_map_passes_at_length():
    assert check_se_map(hqp.se_map, (2, 3, 4, 5, 7), 0, max_examples=150).keys() == set(INVARIANTS)


@pytest.mark.parametrize("wrong", wrong_maps.WRONG_MAPS)
def test_every_wrong_map_is_caught(wrong):
    with pytest.raises(InvariantError, match="it is off by"):
        check_se_map(wrong, 3, max_examples=20)


@pytest.mark.parametrize("invariant", INVARIANTS)
def test_every_invariant_catches_a_wrong_map(invariant):
    with pytest.raises(AssertionError, match=f"(?s)'{invariant}'.*it is off by.*pi = "):
        check_se_map(CATCHES[invariant], (2, 3), invariants=[invariant], max_examples=100)


def test_the_counterexample_is_shrunk():
    with pytest.raises(InvariantError) as caught:
        check_se_map(wrong_maps.bare_pseudo_inverse, 2, invariants=["agreement"])
    assert caught.value.example["pi"].tolist() == [0.5, 0.5]
    assert not caught.value.example["X"].any()


def test_the_tolerance_is_the_users():
    state = random.getstate()
    assert check_se_map(wrong_maps.tenth_of_a_percent, 2, 1e-3, max_examples=10)
    assert random.getstate() == state


@pytest.mark.parametrize(
    "broken", [lambda pi, X: X * np.nan, lambda pi, X: None, lambda pi, X: "f"]
)
def test_a_map_that_returns_no_matrix_fails(broken):
    with pytest.raises(InvariantError, match="the map returned") as caught:
        check_se_map(broken, 2)
    assert not isinstance(caught.value, CrashError)


def test_a_crash_is_a_crash_and_singular_matrices_can_be_left_out():
    with pytest.raises(CrashError, match=r"(?s)crashed.*LinAlgError.*singular=False") as caught:
        check_se_map(wrong_maps.needs_an_inverse, 2)
    assert "broken" not in str(caught.value)
    assert isinstance(caught.value.__cause__, np.linalg.LinAlgError)
    passed = check_se_map(wrong_maps.needs_an_inverse, 3, max_examples=6, singular=False)
    assert passed.keys() == set(INVARIANTS) - {"components"}
    with pytest.raises(InvariantError, match="it is off by"):
        check_se_map(wrong_maps.missing_half, 3, singular=False)


def test_the_noise_of_a_sampled_map_is_measured():
    options = {"d": 2, "max_examples": 10, "singular": False}
    with pytest.warns(hqp.InputNote, match="standard deviation of 0.00"):
        assert check_se_map(wrong_maps.monte_carlo(1), **options)
    with pytest.raises(InvariantError, match="may be all that is wrong"):
        check_se_map(wrong_maps.monte_carlo(1), tolerance=1e-6, **options)
    with pytest.warns(hqp.InputNote), pytest.raises(InvariantError, match="times that"):
        check_se_map(wrong_maps.monte_carlo(0), **options)


def test_the_worst_case_is_shown_beside_the_shrunk_one():
    def too_small(pi, X):
        return 0.916 * wrong_maps.right(pi, X)

    with pytest.raises(InvariantError, match=r"(?s)worst case.*returned = .*expected = ") as caught:
        check_se_map(too_small, 2, 0.01)
    worst = caught.value.worst
    # No entry of f exceeds ¼, so the largest possible error is 0.021.
    assert worst.error == pytest.approx(0.021, abs=5e-4)
    assert np.allclose(worst.returned, 0.916 * worst.expected)


def test_the_strategies_reach_the_hard_places():
    unshrunk = settings(max_examples=2000, phases=[Phase.generate])

    def reaches(strategy, condition):
        return condition(find(strategy, condition, settings=unshrunk, random=random.Random(0)))

    assert reaches(proportions(3), lambda pi: pi.min() < 1e-8)
    assert reaches(laplacians(4), lambda X: len(hqp.components(X)) == 2)
    assert reaches(laplacians(3), lambda X: 0 < X.diagonal().min() < 1e-6 * X.max())
    assert reaches(psd_matrices(3), lambda X: not is_laplacian(X) and np.linalg.matrix_rank(X) == 2)
