from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hqp_verify as hqp
from hqp_verify.model.graphs import laplacian, positions
from hqp_verify.testing import laplacians
from hqp_verify.trusted.resistances import exact_resistances


def test_resistances_add_along_a_path_over_400_orders_of_magnitude():
    weights = np.diag([1e140, 1.0, 1e-260], 1)
    R = hqp.effective_resistances(laplacian(weights + weights.T))
    assert [R[0, 1], R[0, 2], R[0, 3]] == pytest.approx([1e-140, 1, 1e260], rel=1e-14, abs=0)


@given(st.integers(2, 6).flatmap(laplacians))
def test_resistances_match_exact_elimination(X):
    exact = exact_resistances([[Fraction(entry) for entry in row] for row in X])
    expected = [[np.inf if entry is None else float(entry) for entry in row] for row in exact]
    np.testing.assert_allclose(hqp.effective_resistances(X), expected, rtol=1e-13)


@pytest.mark.parametrize(
    ("X", "partition"),
    [
        (np.diag([1.0, 1, 0]), ((0, 1), (2,))),
        (np.ones((3, 3)), ((0,), (1,), (2,))),
        (np.outer([1, 0, -1], [1, 0, -1]) + 1.0, ((0, 2), (1,))),
        (np.outer([1, 1, -2], [1, 1, -2]), ((0,), (1,), (2,))),
        (np.eye(3), ((0, 1, 2),)),
    ],
)
def test_categories_are_confusable_within_the_range_of_X(X, partition):
    assert hqp.components(X) == partition


def test_limit_matrix_is_equation_9():
    pi = np.array([0.5, 0.3, 0.2])
    pair = np.array([0.5, 0.3, 0])
    expected = np.diag(pair) - np.outer(pair, pair) / 0.8
    np.testing.assert_allclose(hqp.limit_matrix(pi, [(0, 1), (2,)]), expected, atol=1e-16)
    np.testing.assert_allclose(hqp.limit_matrix(pi), np.diag(pi) - np.outer(pi, pi), atol=1e-16)


@pytest.mark.parametrize("corners", [[[0, 0], [2, 0], [1, 3]], [[0, 0], [2, 0], [5, 0], [1, 4]]])
def test_positions_of_full_and_flat_simplices(corners):
    def squared_distances(points):
        return ((points[:, None] - points) ** 2).sum(axis=2)

    R = squared_distances(np.array(corners, float))
    np.testing.assert_allclose(squared_distances(positions(R)), R, atol=1e-12)
