import itertools
import math
import os
import signal
import subprocess
import sys
import time

import numpy as np
import psutil
import pytest

import hqp_verify as hqp
from hqp_verify.lab.recovery import inference, weighing
from hqp_verify.lab.recovery.budget import Budget
from hqp_verify.lab.recovery.equations import equations
from hqp_verify.lab.recovery.integer_program import list_solutions
from hqp_verify.lab.recovery.parts import force, split
from hqp_verify.lab.recovery.structure import pools_needed
from hqp_verify.lab.recovery.studies import study_of
from hqp_verify.model.design import as_design
from hqp_verify.model.measurements.histogram import Histogram
from hqp_verify.model.numbers import rounded_probabilities

from designs import dense, planted, plate, polynomial, sparse
from support import ROOT


def every_labelling(A, d):
    labellings = np.indices([d] * A.shape[1]).reshape(A.shape[1], -1).T
    return labellings, np.stack([(labellings == r) @ (1.0 * A.T) for r in range(d)], 2).astype(int)


def small_case(seed):
    rng = np.random.default_rng(seed)
    d = 2 + seed % 3
    pi, n = rng.dirichlet(np.full(d, 4)), (12, 8, 7)[d - 2]
    A = (rng.random((rng.integers(2, 7), n)) < rng.uniform(0.2, 0.6)).astype(int)
    return A, planted(A, pi, rng)[1], pi


def brute_force(A, h, pi):
    labellings, counts = every_labelling(A, len(pi))
    solutions = labellings[(counts == h).all(axis=(1, 2))]
    weights = pi[solutions].prod(axis=1)
    return solutions, np.average(np.eye(len(pi))[solutions], axis=0, weights=weights)


def supported(solutions, d):
    return np.eye(d, dtype=bool)[solutions].any(axis=0)


@pytest.mark.parametrize("solver", ["search", "CP-SAT"])
@pytest.mark.parametrize("seed", range(30))
def test_the_posterior_against_brute_force(seed, solver, monkeypatch):
    if solver == "CP-SAT":
        for name, value in ("GLANCE", 0), ("FAIR_TRY", 0), ("LISTABLE", math.inf):
            monkeypatch.setattr(inference, name, value)
    A, h, pi = small_case(seed)
    solutions, posterior = brute_force(A, h, pi)
    result = hqp.recover(A, h, pi)
    assert result.exact and result.solutions == len(solutions)
    assert result.consistent and result.labels.tolist() in solutions.tolist()
    assert result.unique == (len(solutions) == 1)
    np.testing.assert_allclose(result.probabilities, posterior, atol=1e-12)
    assert np.array_equal(result.probabilities > 0, supported(solutions, len(pi)))
    varying = set(np.flatnonzero(np.ptp(solutions, axis=0)))
    assert {*result.unpooled, *result.ambiguous, *itertools.chain(*result.twins)} == varying
    assert set(result.retest) == varying == set(np.flatnonzero(result.probabilities.max(1) < 1))


@pytest.mark.parametrize("seed", range(30))
def test_estimates_prove_nothing_false(seed):
    A, h, pi = small_case(seed)
    possible = supported(brute_force(A, h, pi)[0], len(pi))
    for result in hqp.recover(A, h, pi, time_limit=0), hqp.decode(A, h, method="amp"):
        p = result.probabilities
        assert (p[possible] > 0).all() and (p[possible.sum(axis=1) > 1] < 1).all()
        np.testing.assert_allclose(p.sum(axis=1), 1)


def parts_of(A, h):
    even = np.full(len(h[0]), 1 / len(h[0]))
    return list(
        split(force(study_of(as_design(A), h, even, None, Histogram(len(even))).remainder()))
    )


@pytest.mark.parametrize("seed", range(30))
def test_a_weighing_keeps_every_solution_whatever_the_weights(seed, monkeypatch):
    A, h, pi = small_case(seed)
    solutions, rng = brute_force(A, h, pi)[0], np.random.default_rng(seed)
    for part in parts_of(A, h):
        own = solutions[:, part.items]
        for trial in range(20):
            allowed = weighing.narrowed(part, equations(part), own[0]).allowed
            assert allowed[supported(own, len(pi))].all(), trial
            monkeypatch.setattr(weighing, "_weights", lambda B, _: rng.integers(-1, 2, B.shape[0]))


def test_solutions_are_counted_without_being_listed():
    A = plate(30, 30)
    labels = np.diag(np.arange(30) < 14).ravel()
    result = hqp.recover(A, A @ labels)
    assert result.solutions == math.factorial(14)
    np.testing.assert_allclose(result.probabilities[list(result.retest), 1], 1 / 14)
    assert hqp.recover(np.ones((1, 200)), [60]).solutions == math.comb(200, 60)


def test_the_search_and_cp_sat_agree_where_brute_force_cannot_go():
    A, rng = polynomial(343, 7, 6), np.random.default_rng(0)
    counts = []
    for _ in range(5):
        h = A @ np.eye(2, dtype=int)[1 * (rng.permutation(343) < 10)]
        listings = [list_solutions(equations(part), None, Budget(60), 1) for part in parts_of(A, h)]
        assert all(listing.complete for listing in listings)
        counts.append(math.prod(len(listing.values) for listing in listings))
        assert hqp.recover(A, h).solutions == counts[-1]
    assert max(counts) > 5


def test_feasibility_depends_on_the_work_left_and_not_on_the_items():
    from scipy.sparse import block_diag

    A = block_diag([plate(8, 12)] * 200, format="csr")
    result = hqp.recover(A, A @ np.tile(np.isin(np.arange(96), [0, 13]), 200))
    assert result.exact and result.solutions == 2**200 and len(result.retest) == 800


@pytest.mark.parametrize("pi", [[0.5, 0.5], [0.5, 0.3, 0.2]])
def test_a_dense_design_is_proved_unique(pi):
    rng = np.random.default_rng(0)
    labels, h = planted(A := dense(600, 400, rng), pi, rng)
    result = hqp.recover(A, h)
    assert result.unique and np.array_equal(result.probabilities, np.eye(len(pi))[labels])


@pytest.mark.parametrize("seed", range(3))
def test_100_positives_among_5000_items(seed):
    rng = np.random.default_rng(seed)
    A, labels = sparse(5000, 500, 4, rng), rng.permutation(5000) < 100
    result = hqp.recover(A, A @ labels, time_limit=0)
    assert result.consistent and np.array_equal(result.labels, labels) and result.method == "bp"
    assert not result.exact and result.expected_errors < 1 and "estimates" in str(result)


def test_a_fit_that_bp_locks_onto_does_not_look_sure():
    A, rng, fooled = polynomial(343, 7, 7), np.random.default_rng(0), 0
    for _ in range(30):
        labels, h = planted(A, [0.97, 0.03], rng)
        result = hqp.recover(A, h, time_limit=0)
        wrong = np.flatnonzero(result.labels != labels)
        assert (result.probabilities[wrong, result.labels[wrong]] < 0.99).all()
        fooled += result.consistent and len(wrong) > 0
    assert fooled


def test_print_never_rounds_to_certainty():
    printed = rounded_probabilities(np.array([0, 1e-300, 0.5, 1 - 1e-15, 1]), 4)
    assert printed.tolist() == [0, 0.0001, 0.5, 0.9999, 1]


def test_an_unseen_category_is_not_ruled_out_for_an_item_in_no_pool():
    for decoder in hqp.recover, hqp.decode:
        p = decoder([[1, 1, 0]], [[2, 0]]).probabilities
        assert p[:2].tolist() == [[1, 0], [1, 0]] and 0 < p[2, 1] < p[2, 0] < 1


@pytest.mark.parametrize("seed", range(20))
def test_wrong_counts_get_the_labelling_that_fits_the_most_pools(seed):
    rng, d = np.random.default_rng(seed), 2 + seed % 2
    A = sparse(11 - 3 * (d - 2), 12, 4, rng)
    h = planted(A, np.full(d, 1 / d), rng)[1]
    for a in rng.choice(np.flatnonzero(A.any(axis=1)), 1 + seed % 3, replace=False):
        r = h[a].argmax()
        h[a, [r, r - 1]] += -1, 1
    missed = (every_labelling(A, d)[1] != h).any(axis=2)
    fewest, result = missed.sum(axis=1).min(), hqp.recover(A, h)
    assert len(result.misfit) == fewest and result.feasible == (fewest == 0) and result.fits_most
    assert set(result.recheck) == set(np.flatnonzero(missed[missed.sum(1) == fewest].any(axis=0)))
    assert not fewest or (result.probabilities.max() < 0.99 and result.pools_needed is None)


@pytest.mark.parametrize("kind", ["sparse", "dense"])
def test_one_wrong_count_in_a_large_design_is_named(kind):
    rng = np.random.default_rng(0)
    A = sparse(5000, 500, 4, rng) if kind == "sparse" else dense(2000, 1200, rng)
    labels = rng.permutation(A.shape[1]) < (70 if kind == "sparse" else 1000)
    result = hqp.recover(A, A @ labels + (np.arange(len(A)) == 7), time_limit=1)
    assert np.array_equal(result.labels, labels) and result.misfit == (7,) and 7 in result.recheck
    assert result.pools_needed is None and result.probabilities.max() < 0.99


def test_counts_that_nothing_fits():
    result = hqp.recover([[1, 1, 0], [0, 1, 1], [1, 0, 1]], [[1, 1]] * 3)
    assert not result.consistent and result.feasible is False and result.recheck == (0, 1, 2)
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
    np.testing.assert_allclose(result.probabilities[:3, 1], [0.5, 0.5, 1], atol=1e-5)
    assert not result.exact and result.probabilities.max() < 1


@pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")
@pytest.mark.parametrize("sent", ["SIGTERM", "SIGINT"])
def test_the_solver_dies_with_us_and_leaves_nothing(sent, tmp_path):
    script = (
        # A job in the background inherits an ignored Ctrl-C.
        "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "import hqp_verify as hqp; from hqp_verify.lab.recovery import integer_program as p\n"
        "from hqp_verify.lab.recovery import inference; inference.FAIR_TRY = 1\n"
        "solve = p._solve; p._solve = lambda *a: (print(flush=True), solve(*a))[1]\n"
        "case = hqp.random_instance(300, '1,1', 0.2); hqp.recover(case.A, case.h, time_limit=900)"
    )
    environment = os.environ | {"TMPDIR": str(tmp_path), "PYTHONPATH": str(ROOT)}
    command = [sys.executable, "-c", script]
    with subprocess.Popen(
        command, cwd=tmp_path, env=environment, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    ) as child:
        try:
            assert child.stdout.readline()
            time.sleep(0.5)
            assert not psutil.Process(child.pid).children()
            child.send_signal(getattr(signal, sent))
            assert child.wait(60) != 0
        finally:
            child.kill()
    assert not list(tmp_path.iterdir())


def test_a_failure_says_how_many_pools_are_needed():
    instance = hqp.random_instance(2000, "1,1", 0.3)
    result = hqp.recover(instance.A, instance.h)
    assert not result.consistent and result.feasible is None
    assert result.pools_needed[0] == result.pools_needed[1] == pytest.approx(959, abs=2)
    assert result.probabilities.max() < 0.99 and not result.recheck


def test_no_advice_on_pools_where_se_does_not_apply():
    A = plate(30, 30)
    result = hqp.recover(A, planted(A, [0.9, 0.1], np.random.default_rng(0))[1], time_limit=0)
    assert not result.consistent and result.pools_needed is None


def test_a_time_limit_decides_nothing():
    instance = hqp.random_instance(500, "1,1", 0.15)
    result = hqp.recover(instance.A, instance.h, time_limit=1)
    assert (result.consistent, result.feasible, result.unique) == (False, None, None)


def test_many_categories_get_a_bracket():
    assert pools_needed(np.full(10, 0.1), 10_000) == (2008, 2008)
    low, high = pools_needed(np.arange(8, 0, -1) / 36, 10_000)
    assert low <= 2346 <= high < 1.3 * low
    assert pools_needed(np.array([12, 6, 1, 1, 1]) / 21, 10_000) == (3801, 3801)
