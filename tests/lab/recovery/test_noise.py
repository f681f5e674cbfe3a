import itertools
import json

import numpy as np
import pytest

import hqp_verify as hqp
from hqp_verify.cli import main

from designs import planted, sparse
from support import FORMATS


@pytest.mark.parametrize("law", ["gaussian", "uniform"])
@pytest.mark.parametrize(("pi", "kappa"), [("1,1", 0.42), ("5,3,2", 0.6)])
@pytest.mark.slow
def test_amp_follows_se(pi, kappa, law):
    runs = [hqp.simulate(10_000, pi, kappa, seed=s, noise=0.05, noise_law=law) for s in range(8)]
    steps = min(len(run.mse) for run in runs)
    gap = np.abs(np.mean([run.mse[:steps] for run in runs], 0) - runs[0].predicted_mse[:steps])
    print(pi, law, gap.max())
    assert gap.max() < 0.01


@pytest.mark.parametrize("method", ["paper", "relaxed-bp"])
def test_the_other_methods_use_the_noise(method):
    ours, other = (hqp.simulate(500, "1,1", 0.8, noise=0.2, method=m) for m in ("amp", method))
    assert abs(ours.mse[-1] - other.mse[-1]) < 0.02
    assert other.decoding.history[-1].expected_mse == pytest.approx(other.mse[-1], abs=0.05)


def test_bp_is_exact_on_a_tree():
    A = np.array([[1, 1, 1, 0, 0], [0, 0, 1, 1, 1]])
    h, pi = np.array([[2.3, 0.4], [-0.2, 2.6]]), np.array([0.7, 0.3])
    labellings = np.eye(2)[list(itertools.product((0, 1), repeat=5))]
    weights = (labellings @ pi).prod(1) * np.exp(-((A @ labellings - h) ** 2).sum((1, 2)) / 0.98)
    found = hqp.decode(A, h, pi, "bp", count_error=0.7).probabilities
    np.testing.assert_allclose(found, np.tensordot(weights / weights.sum(), labellings, 1), 1e-4)


@pytest.mark.parametrize("one_count", [False, True])
@pytest.mark.parametrize("kind", ["dense", "sparse"])
def test_the_noise_is_estimated_and_a_wrong_pool_named(kind, one_count):
    rng = np.random.default_rng(0)
    A, error = (
        (sparse(600, 300, 5, rng), 0.25) if kind == "sparse" else (rng.random((450, 600)) < 0.5, 1)
    )
    truth, h = planted(A, [0.9, 0.1], rng)
    h = h + error * rng.normal(size=h.shape)
    h = h[:, 1] if one_count else h
    result = hqp.recover(A, h, count_error="auto")
    assert result.consistent and result.count_error == pytest.approx(error, rel=0.15)
    assert np.array_equal(result.labels, truth) and not result.exact
    assert 0 < result.probabilities.min() <= result.probabilities.max() < 1
    h[7] += 8 * error
    spoiled = hqp.recover(A, h, count_error=error)
    assert not spoiled.consistent and spoiled.recheck == (7,) and "stand out: 7" in str(spoiled)


def test_the_command(tmp_path, capsys):
    pools, counts = map(
        str, hqp.save_instance(hqp.random_instance(300, "9,1", 0.6, noise=0.005), tmp_path)
    )
    assert main(["decode", pools, counts]) == 2
    assert "--count-error" in capsys.readouterr().err
    assert main(["decode", pools, counts, "--count-error", "auto", "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert found["count_error"] == pytest.approx(0.61, rel=0.15)
    assert found["noise_test"]["freedom"] == 360 and found["solutions"] is None


def test_the_convex_baseline():
    instance = hqp.random_instance(200, "8,1,1", 0.55)
    assert np.array_equal(
        hqp.decode(instance.A, instance.h, method="convex").labels, instance.labels
    )
    from scipy.optimize import lsq_linear

    noisy = hqp.random_instance(60, "1,1", 1.5, noise=0.1)
    found = hqp.decode(noisy.A, noisy.h, "1,1", "convex", count_error=noisy.count_error)
    second = (noisy.h[:, 1] + noisy.A.sizes - noisy.h[:, 0]) / 2
    expected = lsq_linear(np.asarray(noisy.A, float), second, (0, 1), "bvls").x
    np.testing.assert_allclose(found.probabilities[:, 1], expected, atol=1e-3)


def test_stored_noise():
    saved = hqp.load_instance(FORMATS / "v2" / "instance")
    assert (saved.noise, saved.noise_law) == (0.05, "uniform") and saved.h.dtype == float
    for version, noise in ("v1", "0"), ("v2", "1/20"):
        (result,) = hqp.load_sweep(FORMATS / version / "sweep")
        assert result.cell.noise == noise


def test_a_missing_category_does_not_pass_for_noise(recwarn):
    case = hqp.random_instance(300, "6,3,1", 0.6, noise=0.002)
    hqp.recover(case.A, case.h, count_error="auto")
    assert not recwarn.list
    with pytest.warns(hqp.InputNote, match="less than its size on average"):
        hqp.recover(case.A, case.h[:, :2], count_error="auto")


@pytest.mark.parametrize(("h", "error"), [(0.0, 30.0), (-40.0, 30.0), (12.0, 2.0), (1e9, 1e10)])
def test_the_proportions_are_a_posterior_mean(h, error):
    from scipy.integrate import quad

    def density(share):
        return np.exp((h**2 - (h - 50 * share) ** 2) / (2 * error**2 / 4))

    mean = (
        quad(lambda x: x * density(x), 0, 1, points=[0.24])[0]
        / quad(density, 0, 1, points=[0.24])[0]
    )
    result = hqp.recover(np.ones((4, 50)), [h] * 4, count_error=error)
    assert result.pi[1] == pytest.approx((50 * mean + 1) / 52, rel=1e-3)


@pytest.mark.parametrize(
    ("n", "pi", "noise", "seed"), [(100, "95,5", 1, 5), *((400, "1,1", 1e6, s) for s in range(4))]
)
@pytest.mark.parametrize("given", [True, False])
def test_no_false_certainty_under_heavy_noise(n, pi, noise, seed, given):
    case = hqp.random_instance(n, pi, 0.5, noise=noise, seed=seed)
    result = hqp.recover(case.A, case.h, count_error=case.count_error if given else "auto")
    wrong = np.flatnonzero(result.labels != case.labels)
    assert set(wrong) <= set(result.retest) and result.expected_errors > len(wrong) / 2


@pytest.mark.parametrize("error", [1e6, 1e15])
def test_huge_noise_is_no_size_for_a_kernel(error):
    A = sparse(50, 20, 3, np.random.default_rng(0))
    h = np.random.default_rng(1).uniform(-error, error, (20, 2))
    assert hqp.recover(A, h, count_error=error).probabilities.max() < 0.6
    with pytest.raises(hqp.InputError, match="limit"):
        hqp.design_pools(50, "1,1", count_error=1e16)


def test_noise_may_show_a_category_that_pi_rules_out():
    A, h = [[1, 1, 0], [0, 1, 1]], [[2, 0, 0.1], [0.8, 0.9, 0.2]]
    assert hqp.recover(A, h, "1,1,0", count_error=0.2).labels.tolist() == [0, 0, 1]
    with pytest.raises(hqp.InputError, match="proportion 0"):
        hqp.recover(A, [[2, 0, 0], [1, 0, 1]], "1,1,0")
