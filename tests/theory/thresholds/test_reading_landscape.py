"""The landscape for levels and laws, against potentials that are built from entropies alone."""

import json
import math

import numpy as np
import pytest
from scipy.optimize import minimize_scalar
from scipy.special import entr, expit, log_ndtr, ndtr

import hqp_verify as hqp

G = np.linspace(-10, 10, 2001)
WEIGHTS = np.exp(-G * G / 2) / math.sqrt(math.tau) * 0.01


def look(p, t):
    """The squared error, and the entropy that is left, for a 0 or 1 in noise of variance 1/t."""
    error = left = 0
    for share in p, 1 - p:
        odds = math.log(share / (1 - share)) + t / 2 + math.sqrt(t) * G
        error += share * expit(-odds) ** 2 @ WEIGHTS
        left += share * np.logaddexp(0, -odds) @ WEIGHTS
    return error, left


def of_levels(p, cuts, noise=0):
    """By de Bruijn's identity, half the integral of J is the entropy that V adds to a reading."""

    def entropy(V):
        blur, scatter = (math.sqrt(each / (p * (1 - p))) for each in (V + noise, p * (1 - p) - V))
        if not blur:
            return 0
        ends = np.array([-np.inf, *cuts, np.inf])[:, None]
        return entr(np.diff(ndtr((ends - scatter * G) / blur), axis=0)).sum(axis=0) @ WEIGHTS

    return lambda V: entropy(V) - entropy(0)


def of_uniform(noise):
    edge = math.sqrt(3 * noise)
    y = np.linspace(-edge - 6, edge + 6, 20_001)

    def added(V):
        density = (ndtr((edge - y) / math.sqrt(V)) - ndtr((-edge - y) / math.sqrt(V))) / (2 * edge)
        return np.trapezoid(entr(density), y) - math.log(2 * edge)

    return added


def of_laplace(noise):
    b, y = math.sqrt(noise / 2), np.linspace(-5, 5, 50_001)

    def added(V):
        s = math.sqrt(V)
        sides = (np.exp(V / (2 * b * b) - x / b + log_ndtr(x / s - s / b)) for x in (y, -y))
        return np.trapezoid(entr(sum(sides) / (2 * b)), y) - 1 - math.log(2 * b)

    return added


def potential(p, added, kappa, t):
    V, left = look(p, t)
    return entr([p, 1 - p]).sum() - left - t * V / 2 + kappa * added(V)


@pytest.mark.parametrize(
    ("p", "options", "added", "kappa"),
    [
        pytest.param(0.1, {"levels": [0]}, of_levels(0.1, [0]), 0.5449213, marks=pytest.mark.slow),
        (0.1, {"levels": [-1, 0, 1]}, of_levels(0.1, [-1, 0, 1]), 0.2646809),
        (0.1, {"noise": 0.12, "noise_law": "uniform"}, of_uniform(0.12), 0.8568129),
    ],
)
def test_where_exact_recovery_becomes_the_least(p, options, added, kappa):
    def tie(t):
        V, left = look(p, t)
        return (left + t * V / 2) / added(V)

    # Exact recovery has the potential H, which is the least once κ is above every tie.
    best = -minimize_scalar(lambda t: -tie(t), bounds=(1, 16), options={"xatol": 1e-6}).fun
    found = hqp.kappa_general([1 - p, p], values=[0, 1], **options)
    error = float(found.landmarks["kappa_optimal"].error)
    assert abs(float(found.kappa_optimal) - best) < error < 1e-8
    assert best == pytest.approx(kappa, abs=1e-7) and found.kappa_stable == 0


@pytest.mark.parametrize(
    ("options", "added"),
    [
        pytest.param(
            {"noise": 0.002, "levels": [0]}, of_levels(0.5, [0], 0.002), marks=pytest.mark.slow
        ),
        ({"noise": 0.01, "noise_law": "laplace"}, of_laplace(0.01)),
    ],
)
def test_two_fixed_points_tie_and_the_good_one_appears(options, added):
    def curve(t):
        V = look(0.5, t)[0]
        return t * V * 1e-3 / (added(1.001 * V) - added(0.999 * V))

    found = hqp.kappa_general("1,1", values=[0, 1], **options)
    bottom = minimize_scalar(curve, bounds=(12, 60), options={"xatol": 1e-3})
    assert float(found.kappa_stable) == pytest.approx(bottom.fun, rel=1e-6)
    kappa = float(found.kappa_optimal)
    bad, saddle, good = hqp.fixed_points("1,1", kappa, values=[0, 1], **options)
    assert bad.stable and good.stable and not saddle.stable
    for point in bad, saddle, good:
        t = 1 / point.X.item()
        assert curve(t) == pytest.approx(kappa, rel=1e-5)
        assert point.mse == pytest.approx(2 * look(0.5, t)[0], abs=point.error)
        assert point.potential == pytest.approx(potential(0.5, added, kappa, t), abs=1e-9)
    assert bad.potential == pytest.approx(good.potential, abs=1e-9)


@pytest.mark.slow
def test_a_tie_that_no_float_potential_shows():
    model = {"values": [0, 1], "noise": 0.01, "noise_law": "truncnorm:-20:20"}
    found = hqp.kappa_general("1,1", **model)
    # Far out V ∝ exp(−t/8)/√t and J = 1/Δ + c/√V, so the cost is V·(2J − 1/Δ)/2. At the top the
    # edge has the share 16/t of J, and the tie is the top of (t + 8)/(2J − 1/Δ).
    t = float(found) / 0.01 + 16
    shift = minimize_scalar(lambda x: -(t + x + 8) / (1 + 32 / t * math.exp(x / 16)), (-20, 0))
    assert float(found.kappa_optimal) == pytest.approx(-0.01 * shift.fun, rel=1e-4)
    for factor, best in (1 - 1e-6, 0), (1 + 1e-6, 2):
        points = hqp.fixed_points("1,1", factor * found.kappa_optimal, **model)
        assert len({point.potential for point in points}) == 1 and points.best is points[best]


def test_at_a_linear_edge_the_good_fixed_point_appears_before_it_is_exact():
    model = {"values": [0, 1], "noise": 0.01, "noise_law": "triang:0.5"}
    found = hqp.kappa_general("1,1", **model)
    stable, optimal = float(found.kappa_stable), float(found.kappa_optimal)
    # Exact recovery is stable from 8·6·Δ.
    kappas = 0.999 * stable, 1.001 * stable, 0.999 * optimal, 1.001 * optimal, 0.479, 0.481
    lists = [hqp.fixed_points("1,1", kappa, **model) for kappa in kappas]
    assert [len(points) for points in lists] == [2, 4, 4, 4, 4, 3]
    assert [points.index(points.best) for points in lists] == [0, 0, 0, 2, 2, 2]
    assert [points[-1].stable for points in lists] == [False] * 5 + [True]
    assert hqp.kappa_general("1,1", **model | {"noise": 0.1}).kappa_optimal is None


def test_the_commands_take_levels(cli):
    model = "--pi 1,1 --values 0,1 --levels 0"
    assert json.loads(cli(f"threshold general {model} --json").out)["kappa_optimal"] == "1.24468399"
    lines = cli(f"fixed-points {model} --kappa 1.2").out.splitlines()
    assert "AMP ends here  ← the best estimator" in lines[1] and "0.69314718" in lines[3]
    assert "not proved complete" in lines[-1]
