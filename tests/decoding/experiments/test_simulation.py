import numpy as np
import pytest

import hqp_verify as hqp


def largest_gap(pi, kappa, count=8, **options):
    runs = [
        hqp.simulate(10_000, pi, kappa, seed=s, max_iterations=15, **options) for s in range(count)
    ]
    return np.abs(np.mean([run.mse - run.predicted_mse for run in runs], axis=0)).max()


@pytest.mark.parametrize(
    ("pi", "kappa", "alpha"), [("1,1", 0.4, 0.5), ("1,1", 0.4, 0.1), ("2,1,1", 0.3, 0.5)]
)
def test_amp_follows_se(pi, kappa, alpha):
    assert largest_gap(pi, kappa, alpha=alpha) < 0.01


def test_without_the_onsager_term_it_does_not():
    assert largest_gap("1,1", 0.4, 2, method="no-onsager") > 0.05


def test_the_scatter_falls_like_the_root_of_n():
    assert hqp.check_claims(["concentration"])[0].verdict == "holds"


def test_the_order_parameters_follow_the_four_matrices():
    run = hqp.simulate(10_000, "2,1,1", 0.3, max_iterations=4)
    states = hqp.full_state_evolution("2,1,1", 0.3, 4)
    np.testing.assert_allclose(run.M, [s.M for s in states], atol=0.02)
    np.testing.assert_allclose(run.Q, [s.Q for s in states], atol=0.02)
    np.testing.assert_allclose(run.noise, [s.X for s in states[:-1]], atol=0.08)
    np.testing.assert_allclose(run.zero_one, run.mse, atol=0.02)


def test_saved_levels_are_not_offered_to_decode(cli, tmp_path):
    run = cli("simulate --n 100 --pi 1,1 --kappa 1 --values 0,1 --levels 0 --save", tmp_path)
    assert "does not take levels" in run.out and "hqp-verify decode" not in run.out
    assert hqp.load_instance(tmp_path).levels is not None
