"""Levels and laws of noise: their information, their thresholds, and the GAMP that follows them."""

import math

import numpy as np
import pytest
import scipy.stats
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import log_ndtr, ndtr

import hqp_verify as hqp
from hqp_verify.model.model import checked_model

from support import FORMATS

EIGHTHS = np.arange(-32, 33) / 8


@pytest.mark.parametrize(
    ("pi", "options", "kappa"),
    [
        ("1,1", {"levels": [0]}, 1.49263182),
        ("1,1", {"levels": 0, "noise": 0.002}, 1.56074473),
        ("9,1", {"levels": "0"}, 0.65776900),
        ("9,1", {"levels": [1]}, 1.06721324),
        ("9,1", {"levels": "-1,0,1"}, 0.32654541),
        ("49,42,9", {"levels": (-1, 0, 1)}, 0.99533803),
        ("1,1", {"levels": EIGHTHS}, 0.48148858),
        ("1,1", {"noise": 0.01, "noise_law": "laplace"}, 0.54461548),
        ("9,1", {"noise": 0.005, "noise_law": "Laplace"}, 0.27501832),
    ],
)
def test_thresholds_of_an_independent_prototype(pi, options, kappa):
    found = hqp.kappa_general(pi, values=range(len(pi.split(","))), **options)
    assert found.digits >= 6 and float(found) == pytest.approx(kappa, abs=1e-8)
    assert isinstance(found, hqp.NoisyJumps) == ("noise" in options)


def test_the_perceptron_as_tree_amp_has_stored_it():
    run = hqp.state_evolution("1,1", 0.6, values=[-1, 1], levels=[0])
    assert run.value_mse[-1] == pytest.approx(0.65229, abs=1e-5)


def channel(pi="3,1", values=(0, 2), **options):
    return checked_model(pi, values=values, **options).channel


def on_a_grid(density, y):
    return np.trapezoid(np.gradient(density, y) ** 2 / (density + 1e-300), y)


@pytest.mark.parametrize("s", [0.03, 0.4, 2.0])
def test_information_against_densities_in_closed_form(s):
    y, b = np.linspace(-30, 30, 1_200_001), 2**-0.5
    sides = (np.exp(s * s / (2 * b * b) - x / b + log_ndtr(x / s - s / b)) for x in (y, -y))
    densities = {
        "laplace": sum(sides) / (2 * b),
        "expon": scipy.stats.exponnorm.pdf(y, 1 / s, scale=s),
        "gennorm:2": scipy.stats.norm.pdf(y, scale=math.hypot(1, s)),
    }
    for law, density in densities.items():
        found = channel(noise=4, noise_law=law).variance(4 * s * s)
        assert found == pytest.approx(4 / on_a_grid(density, y), rel=1e-5), law


def test_without_blur_it_is_the_information_of_the_law_itself():
    for law, information in ("laplace", 2), ("t:5", 1.25), ("logistic", math.pi**2 / 9):
        assert channel(noise=1, noise_law=law).variance(0) == pytest.approx(
            1 / information, rel=1e-5
        )
    assert channel(noise=1, noise_law="expon").variance(0) == channel(levels=[0]).variance(0) == 0
    edge = channel(noise=1, noise_law="uniform").variance
    assert edge(1e-20) == pytest.approx(1e-5 * edge(1e-10), rel=1e-4)


@pytest.mark.parametrize(("V", "noise"), [(0.75, 0), (0.7, 0), (0.2, 0.1), (0.001, 0)])
def test_information_of_levels_on_a_plain_grid(V, noise):
    cuts, omega = np.array([-np.inf, -1.5, 0.25, 1, np.inf]), np.linspace(-9, 9, 360_001)
    chances = np.diff(ndtr((cuts[:, None] - omega) / math.sqrt((V + noise) / 0.75)), axis=0)
    each = (np.gradient(chances, omega, axis=1) ** 2 / (chances + 1e-14)).sum(axis=0)
    weights = np.exp(-(omega**2) / (2 * (1 - V / 0.75) + 1e-12))
    found = channel(levels=cuts[1:-1], noise=noise).variance(V)
    assert found == pytest.approx(0.75 / np.average(each, weights=weights), rel=1e-5)


CUTS = st.sets(st.integers(-20, 20), min_size=2, max_size=6).map(
    lambda s: [k / 8 for k in sorted(s)]
)
ERRORS = st.floats(1e-12, 0.75)


@given(CUTS, ERRORS, st.sampled_from([0, 0.01]), st.data())
def test_a_further_cut_never_hurts_and_no_reading_beats_the_sum(cuts, V, noise, data):
    fewer = [*cuts]
    fewer.remove(data.draw(st.sampled_from(cuts)))
    more, less = (channel(levels=each, noise=noise).variance(V) for each in (cuts, fewer))
    assert V + noise <= more * (1 + 1e-9) and more <= less * (1 + 1e-9)


@given(st.sampled_from(["uniform", "laplace", "t:5", "expon"]), ERRORS, st.floats(1e-6, 10))
def test_of_all_laws_the_gaussian_is_the_worst_and_none_beats_the_sum(law, V, noise):
    found = channel(noise=noise, noise_law=law)
    assert V <= found.variance(V) <= (V + noise) * (1 + found.error_at(math.log(V)))


@pytest.mark.parametrize(
    ("pi", "kappa", "options"),
    [
        ("1,1", 1.0, {"values": [0, 1], "levels": [0]}),
        ("9,1", 0.7, {"values": [5, 1], "levels": [-1], "noise": 0.2}),
        ("49,42,9", 0.7, {"values": [0, 1, 2], "levels": [-1, 0, 1]}),
        ("3,1", 0.6, {"values": [0, 1], "noise": 0.2, "noise_law": "expon"}),
        ("3,1", 0.6, {"values": [1, 0], "noise": 0.2, "noise_law": "expon"}),
        ("3,1", 0.6, {"values": [0, 1], "noise": 0.3, "noise_law": "t:3"}),
    ],
)
def test_gamp_follows_its_state_evolution(pi, kappa, options):
    runs = [
        hqp.simulate(3000, pi, kappa, seed=s, method="gamp", max_iterations=5, **options)
        for s in range(4)
    ]
    # A run scatters by less than 1/√n.
    assert np.mean([run.mse for run in runs], 0) == pytest.approx(runs[0].predicted_mse, abs=0.015)


@pytest.mark.parametrize(
    ("pi", "kappa", "options"),
    [
        ("1,1", 1.9, {"levels": [0]}),
        ("49,1", 0.35, {"levels": [0]}),
        ("1,1", 0.8, {"noise": 0.003, "noise_law": "laplace"}),
    ],
)
def test_above_the_threshold_every_label_is_found_and_fits(pi, kappa, options):
    run = hqp.simulate(2000, pi, kappa, values=[0, 1], method="gamp", **options)
    assert run.recovered and run.decoding.consistent


def test_levels_are_those_of_the_standardised_sums(tmp_path):
    instance = hqp.random_instance(400, "3,1", 1, 0.3, values=[1, 3], levels=[-1, 0.5])
    A, values = np.asarray(instance.A), 1 + 2 * instance.labels
    z = A @ (values - 1.5) / math.sqrt(400 * A.mean() * (1 - A.mean()) * 0.75)
    assert instance.labels.sum() == 100 and (instance.h == (z > -1) * 1 + (z > 0.5)).all()
    hqp.save_instance(instance, tmp_path)
    assert hqp.load_instance(tmp_path).levels == (-1, 0.5)


def test_a_run_is_set_beside_the_prediction_for_its_own_decoder():
    model = {"values": [0, 1], "noise": 0.12}
    for method, known in ("amp", "gaussian"), ("gamp", "uniform"):
        run = hqp.simulate(
            100, "9,1", 1.3, method=method, max_iterations=2, noise_law="uniform", **model
        )
        predicted = hqp.state_evolution("9,1", 1.3, max_steps=2, noise_law=known, **model)
        assert run.predicted_mse == pytest.approx(predicted.mse)
        assert ("treat it as Gaussian" in str(run)) == (method == "amp")


def test_stored_files_of_version_6_open():
    (stored,) = hqp.load_sweep(FORMATS / "v6" / "sweep")
    assert stored.cell == hqp.Cell(60, "1,1", 1, values=[0, 1], levels=[-1, 0.5])
    assert hqp.load_instance(FORMATS / "v6" / "instance").levels == (-1, 0.5)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"levels": [1, 0]}, "must rise"),
        ({"levels": [0, 0]}, "must rise"),
        ({"levels": [0, math.inf]}, "finite"),
        ({"levels": [math.nan]}, "finite"),
        ({"levels": []}, "from 1 to"),
        ({"levels": [40]}, "standard deviations"),
        ({"levels": [0], "values": None}, "one sum"),
        ({"levels": [0], "coupling": (2, 4)}, "coupling"),
        ({"levels": [0], "noise": 1, "noise_law": "laplace"}, "Gaussian noise or none"),
        ({"noise": 1, "noise_law": "cauchy"}, "cauchy has no variance"),
        ({"noise": 1, "noise_law": "t:2"}, "no variance"),
        ({"noise": 1, "noise_law": "t"}, "t:df"),
        ({"noise": 1, "noise_law": "t:-1"}, "shapes"),
        ({"noise": 1, "noise_law": "poisson:3"}, "continuous"),
    ],
)
def test_refusals(options, cause):
    with pytest.raises(hqp.InputError, match=cause):
        hqp.state_evolution("1,1", 1, **{"values": [0, 1]} | options)


@pytest.mark.parametrize("law", ["beta:2:5", "beta:2,5", "Beta(2, 5.0)"])
def test_a_law_may_be_spelled_as_people_write_it(law):
    assert hqp.random_instance(9, "1,1", 1, noise=1, noise_law=law).noise_law == "beta:2:5"
