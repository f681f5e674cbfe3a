"""State evolution for sums, groups, a wrong prior and uniform noise."""

import mpmath
import numpy as np
import pytest
import sympy

import hqp_verify as hqp
from hqp_verify.model.measurements.law_information import LawChannel

from wider import CIRCLE, GROUPS, UNIFORM, sampled_errors


@pytest.mark.parametrize(
    ("pi", "belief", "values", "Sigma"),
    [
        ([0.5, 0.3, 0.2], [0.1, 0.1, 0.8], [0, 1, 3], [[0.5]]),
        ([0.125] * 8, [0.125] * 8, CIRCLE, [[0.2, 0.05], [0.05, 0.1]]),
        ([0.7, 0.2, 0.1], [0.3, 0.3, 0.4], [(0, 0), (4, 0), (1, 1)], [[2, 0.5], [0.5, 0.3]]),
    ],
)
def test_one_step_against_monte_carlo(pi, belief, values, Sigma):
    options = {"values": values, "assumed_pi": belief, "noise": 0.1}
    run = hqp.state_evolution(pi, 0.5, Sigma, max_steps=1, **options)
    covariance, by_category, confusion = sampled_errors(pi, belief, values, np.array(Sigma))
    expected = (covariance + 0.1 * np.eye(len(Sigma))) / 0.5
    np.testing.assert_allclose(run.X, expected, atol=0.01 * expected.max())
    assert run.value_mse[1] == pytest.approx(covariance.trace(), 0.01)
    np.testing.assert_allclose(0.5 * run.diagonals[1, 0], by_category, atol=2e-3)
    at_start = hqp.state_evolution(pi, 0.5, Sigma, max_steps=0, **options)
    np.testing.assert_allclose(at_start.confusion, confusion, atol=8e-3)


def test_the_limit_for_dosages():
    run = hqp.state_evolution("49,42,9", 0.5, values=[0, 1, 2])
    assert run.value_mse[0] == pytest.approx(0.42) and run.mse[0] == pytest.approx(0.5754)
    assert run.value_mse[-1] == pytest.approx(0.1887164378, abs=1e-10)
    assert "0.1887164378" in str(run) and "tr X" not in str(run)


@pytest.mark.parametrize("options", [{}, {"noise": 0.01}, {"coupling": (2, 5), "noise": 0.01}])
def test_unit_vectors_give_the_papers_iterates(options):
    ours, papers = (
        hqp.state_evolution("6,3,1", 0.3, max_steps=12, values=v, **options)
        for v in (np.eye(3), None)
    )
    assert (np.abs(ours.mse - papers.mse) <= ours.errors + 1e-11).all() and ours.error < 1e-6
    np.testing.assert_allclose(ours.trajectory, papers.trajectory, atol=1e-7)
    np.testing.assert_allclose(papers.value_mse, papers.mse)
    assert ours.partition == papers.partition


def test_a_tiny_error_keeps_its_digits_or_is_only_bounded():
    ours, pair = (
        hqp.state_evolution("1,1", 0.9, noise=1e-3, values=[0, 1]),
        hqp.state_evolution("1,1", 0.9, noise=2e-3),
    )
    assert ours.mse[-1] == pytest.approx(pair.mse[-1], rel=1e-10, abs=0) and ours.mse[-1] < 1e-50
    for values in None, [0, 1]:
        run = hqp.state_evolution("1,1", 0.9, noise=1e-5, values=values)
        assert run.error > 0 and " < 1." in str(run)


@pytest.mark.parametrize(
    ("pi", "kappa", "noise", "limit"),
    [("1,1", 0.1, 1, 0.4836885540), ("5,3,2", 0.2, 0.5, 0.5717271425)],
)
def test_with_noise_a_start_of_zero_is_no_fixed_point(pi, kappa, noise, limit):
    d = pi.count(",") + 1
    for size in 0, 1e-9:
        run = hqp.state_evolution(pi, kappa, size * np.eye(d), noise=noise)
        assert run.converged and run.mse[-1] == pytest.approx(limit, abs=1e-10)
    assert hqp.state_evolution("1,1", 0.1, [[0]], noise=0.5, values=[0, 1]).mse[
        -1
    ] == pytest.approx(0.4836885540, abs=1e-10)


def test_groups_average_their_errors():
    X = [[1, -1], [-1, 1]]
    run = hqp.state_evolution(GROUPS, 0.5, X, max_steps=1)
    expected = 0.9 * hqp.se_map("98,2", X).value + 0.1 * hqp.se_map("18,82", X).value
    np.testing.assert_allclose(0.5 * run.X, expected)
    at_start = hqp.state_evolution(GROUPS, 0.5, X, max_steps=0)
    each = [hqp.state_evolution(pi, 0.5, X, max_steps=0) for pi in ("98,2", "18,82")]
    # Of the positives, 18 % are in the first group.
    missed = 0.18 * each[0].confusion[1, 0] + 0.82 * each[1].confusion[1, 0]
    assert at_start.confusion[1, 0] == pytest.approx(missed)
    assert at_start.error_rates([0.5]).false_negative[0] == pytest.approx(missed)


@pytest.mark.parametrize(("V", "noise"), [(1, 1e-3), (0.09, 0.12), (1e-3, 0.12)])
def test_the_fisher_information_of_uniform_noise(V, noise):
    reach, sd = mpmath.sqrt(3 * noise), mpmath.sqrt(V)

    def information(y):
        slope = mpmath.npdf(y, -reach, sd) - mpmath.npdf(y, reach, sd)
        return slope**2 / (mpmath.ncdf(reach, y, sd) - mpmath.ncdf(-reach, y, sd)) / reach

    J = mpmath.quad(information, sorted({max(0, reach + k * sd) for k in range(-12, 13, 2)}))
    assert LawChannel("uniform", noise).variance(V) == pytest.approx(float(1 / J), 1e-10)


def test_only_a_decoder_that_knows_the_law_reaches_zero():
    assert hqp.state_evolution("9,1", 1.1, **UNIFORM).mse[-1] == 0
    assert hqp.state_evolution("9,1", 1.1, **UNIFORM | {"noise_law": "gaussian"}).mse[-1] > 0.05


def test_sympy_builds_the_posterior_mean():
    y, Sigma = sympy.symbols("y Sigma", positive=True)
    mean = hqp.symbolic.posterior_mean(y, Sigma, [1, 1], [-1, 1])
    assert sympy.simplify((mean - sympy.tanh(y / Sigma)).rewrite(sympy.exp)) == 0
    z, pi = sympy.Matrix(sympy.symbols("z1:3")), hqp.symbolic.proportions(2)
    X = sympy.Matrix([[2, 1], [1, 3]])
    assert hqp.symbolic.posterior_mean(z, X, pi, sympy.eye(2)) == hqp.symbolic.eta(z, X, pi)
    with pytest.raises(hqp.InputError, match="text"):
        hqp.symbolic.posterior_mean("y", 1, [1, 1], [0, 1])


def test_the_command(cli, tmp_path):
    (tmp_path / "zero.csv").write_text("0,0\n0,0\n")
    assert (
        "0.4836885540"
        in cli("se --pi 1,1 --kappa 0.1 --noise 1 --start", tmp_path / "zero.csv").out
    )
    run = cli("se --pi 49,42,9 --kappa 0.5 --values 0,1,2 --json").json
    assert run["value_mse"][-1] == pytest.approx(0.1887164378)
    assert cli("se --pi 49,42,9 --kappa 0.5 --values 0,1,2 --pairs 1-2").status == 2


def test_the_fisher_information_of_narrow_noise_is_that_of_a_gaussian():
    for noise in 2e-4, 2.2e-4:
        assert LawChannel("uniform", noise).variance(1) == pytest.approx(1 + noise, rel=1e-9)


def test_the_values_of_a_coupled_histogram_have_the_error_of_its_mse():
    run = hqp.state_evolution("3,1", 0.2, coupling=(2, 5), max_steps=3)
    assert run.value_error == pytest.approx(run.error, rel=1e-9, abs=0)


def test_the_stated_error_covers_that_of_the_law():
    run = hqp.state_evolution("3,1", 0.2, values=[0, 3], noise=0.5, noise_law="t:5", max_steps=1)
    assert run.error > run.model.channel.error_at(0) * run.mse[-1]
