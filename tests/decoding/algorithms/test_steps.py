"""Both AMPs against their equations, written out again with loops and dense matrices."""

import itertools
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

import hqp_verify as hqp
from hqp_verify.decoding.algorithms.amp import amp
from hqp_verify.decoding.algorithms.exact_bp import sum_states
from hqp_verify.decoding.algorithms.paper_amp import paper_amp
from hqp_verify.decoding.algorithms.posterior import Problem, floored_inverse, softmax
from hqp_verify.decoding.algorithms.trends import _trends
from hqp_verify.decoding.products.multiply import DenseProducts
from hqp_verify.model.design import as_design

PI = np.array([0.5, 0.3, 0.2])


def inverse(matrix):
    return np.linalg.pinv(matrix, hermitian=True, rtol=1e-10)


def eta(z, precision):
    squares = np.array([(z - e) @ precision @ (z - e) for e in np.eye(3)])
    weights = PI * np.exp((squares.min() - squares) / 2)
    return weights / weights.sum()


def problem(A, alpha):
    labels = np.random.default_rng(1).choice(3, A.shape[1], p=PI)
    design = as_design(A)
    return Problem(design, DenseProducts(design), A @ np.eye(3, dtype=int)[labels], PI, alpha)


@pytest.mark.parametrize("variant", ["repaired", "members_only", "printed_start", "noisy"])
def test_the_papers_amp(variant):
    n, alpha = 60, 0.3
    A = np.asarray(hqp.random_instance(n, PI, 0.3, alpha).A)
    deviation = 2.0 * (variant == "noisy")
    case = replace(problem(A, alpha), deviation=deviation)
    A_bar = (A - alpha) / np.sqrt(n) * (A if variant == "members_only" else 1)
    h_bar, x = (case.h - alpha * n * PI) / np.sqrt(n), np.tile(PI, (n, 1))
    last = h_bar * (variant == "printed_start")
    options = {} if variant in ("repaired", "noisy") else {variant: True}
    # Over members only it diverges at once, into the floor under the variances.
    for step in itertools.islice(paper_amp(case, **options), 1 if variant == "members_only" else 3):
        B = [np.diag(estimate) - np.outer(estimate, estimate) for estimate in x]
        V = np.tensordot(A_bar**2, B, 1)
        omega = [row @ x - V_a @ old for row, V_a, old in zip(A_bar, V, last, strict=True)]
        V = V + deviation**2 / n * (np.eye(3) - 1 / 3)
        last = np.array([inverse(V_a) @ gap for V_a, gap in zip(V, h_bar - omega, strict=True)])
        precisions = np.tensordot(A_bar.T**2, inverse(V), 1)
        z = x + [
            inverse(K) @ (column @ last) for K, column in zip(precisions, A_bar.T, strict=True)
        ]
        x = np.array([eta(*pair) for pair in zip(z, precisions, strict=True)])
        np.testing.assert_allclose(step.z.T, z, atol=1e-8)
        np.testing.assert_allclose(step.estimates.T, x, atol=1e-8)


@pytest.mark.parametrize("spread", [0, 0.13, 0.35])
@pytest.mark.parametrize("damping", [0, 0.4])
def test_our_amp(spread, damping, monkeypatch):
    monkeypatch.setattr("hqp_verify.decoding.algorithms.amp._Damper.update", lambda *_: damping)
    (m, n), rng = (30, 100), np.random.default_rng(0)
    A = (rng.random((m, n)) < 0.4 + spread * np.linspace(-1, 1, m)[:, None]).astype(int)
    case, sizes = problem(A, 0.4), A.sum(axis=1)
    wide = sizes.var() > 2 * n * A.mean() * (1 - A.mean())
    assert wide == (spread > 0)
    trends = np.column_stack([np.ones(m), sizes][: 1 + wide])
    project = np.eye(m) - trends @ np.linalg.pinv(trends)
    scale = np.sqrt(((project @ A) ** 2).sum() / n)
    C, y = project @ A / scale, project @ case.h / scale
    exposure, x = (C**2).sum(axis=0), np.tile(PI, (n, 1))
    residual = y - C @ x
    B = np.zeros((len(PI), len(PI)))
    for step in itertools.islice(amp(case), 6):
        K = inverse(residual.T @ residual / m)
        # Along each eigenvector of KV, a variance that falls short of V = B/m is raised to it.
        ratios, axes = np.linalg.eig(K @ B / m)
        most = 1 + 5 * np.sqrt(2 / m)
        factors = np.interp(ratios.real, [1, most, 2 * most - 1], [1, most, 1])
        K = ((axes / factors) @ np.linalg.inv(axes) @ K).real
        z = x + C.T @ residual / exposure[:, None]
        fresh = np.array([eta(z_i, e * K) for z_i, e in zip(z, exposure, strict=True)])
        x = damping * x + (1 - damping) * fresh
        np.testing.assert_allclose(step.z.T, z, atol=1e-8)
        np.testing.assert_allclose(step.estimates.T, x, atol=1e-8)
        B = sum(e * (np.diag(p) - np.outer(p, p)) for p, e in zip(fresh, exposure, strict=True))
        residual = damping * residual + (1 - damping) * (y - C @ x + residual @ K @ B / m)


def test_a_vanished_variance_gets_the_floor():
    edge, other = np.array([1, -1, 0]) / np.sqrt(2), np.array([1, 1, -2]) / np.sqrt(6)
    expected = np.outer(edge, edge) / 4 + np.outer(other, other) * 100
    np.testing.assert_allclose(floored_inverse(4 * np.outer(edge, edge), 0.01), expected)


@pytest.mark.parametrize("d", [2, 3, 4])
def test_floored_inverses_against_eigenvectors(d):
    roots = np.random.default_rng(0).normal(size=(60, d, d)) * [1, 1e-2, 0, 1][:d]
    stack = np.array([*(roots @ roots.swapaxes(1, 2)), np.eye(d), np.zeros((d, d))])
    balanced = np.linalg.svd(np.ones((1, d)))[2][1:]
    for floor in 1e-7, 0.1:
        for in_stack, matrix in zip(floored_inverse(stack, floor), stack, strict=True):
            values, vectors = np.linalg.eigh(balanced @ matrix @ balanced.T)
            expected = balanced.T @ (vectors / np.maximum(values, floor)) @ vectors.T @ balanced
            for found in in_stack, floored_inverse(matrix, floor):
                np.testing.assert_allclose(found, expected, atol=1e-7 * np.abs(expected).max())


def test_softmax_does_not_overflow():
    np.testing.assert_allclose(softmax(np.array([800.0, 800.0])), 0.5)


def test_the_papers_variance_stops_at_its_floor():
    n, alpha = 60, 0.3
    A = np.asarray(hqp.random_instance(n, PI, 0.3, alpha).A)
    step = next(paper_amp(problem(A, alpha), start=np.eye(3)[0]))
    # One misplaced item would add about α(1 − α)/n to V.
    expected = ((A - alpha) ** 2 / n).sum(axis=0) / (1e-4 * alpha * (1 - alpha) / n)
    np.testing.assert_allclose(step.Sigma_inverse, expected[:, None, None] * (np.eye(3) - 1 / 3))


@pytest.mark.parametrize(("gap", "trends"), [(7, 1), (8, 2)])
def test_sizes_are_projected_out_once_their_variance_is_twice_that_of_chance(gap, trends):
    assert len(_trends(np.array([50 - gap, 50 + gap]), 100)) == trends


def test_the_papers_amp_asks_for_the_memory_that_it_uses(monkeypatch):
    (m, n), d = (300, 1000), 3
    case = problem(np.asarray(hqp.random_instance(n, PI, 0.3).A), 0.5)
    asked = []
    monkeypatch.setattr(
        "hqp_verify.decoding.algorithms.paper_amp.require_memory", lambda *a: asked.append(a)
    )
    tracemalloc.start()
    try:
        for _ in itertools.islice(paper_amp(case), 3):
            peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < asked[0][0] == 80 * d**2 * (m + n) < 3 * peak


def test_our_amp_starts_from_the_residuals_of_each_items_own_prior():
    A, rng = np.asarray(hqp.random_instance(60, PI, 0.5).A), np.random.default_rng(0)
    case, priors = problem(A, 0.5), rng.dirichlet([2, 2, 2], 60)
    C = A - A.mean(axis=0)
    z = priors + C.T @ (case.h - A @ priors) / (C**2).sum(axis=0)[:, None]
    np.testing.assert_allclose(next(amp(replace(case, item_pi=priors.T))).z.T, z, atol=1e-8)


@pytest.mark.parametrize("values", [(0, 1, 2), (0, 1, 1000), (0, 3, 7), (2, 5)])
def test_the_states_of_a_sum_are_the_totals_that_its_items_can_make(values):
    caps, sizes = np.array([2500, 0, 11, 3001]), np.array([4, 3, 2, 9])
    firsts, grown, pools, totals = sum_states(caps, sizes, np.array(values))
    for a, (cap, size) in enumerate(zip(caps, sizes, strict=True)):
        made = {sum(c) for c in itertools.combinations_with_replacement((0, *values), size)}
        own = totals[pools == a].tolist()
        assert own == sorted(total for total in made if total <= cap)
        for value, following in zip(values, grown[:, firsts[a] : firsts[a + 1]], strict=True):
            assert following.tolist() == [
                own.index(t + value) if t + value in own else len(own) for t in own
            ]
