"""Routes that must agree, for every option and every quantity. CI repeats this on other BLAS."""

import inspect
import math
import warnings
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from functools import partial

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import hqp_verify as hqp
from hqp_verify.model.model import checked_model
from hqp_verify.model.options import MODEL_OPTIONS, OPTIONS, ModelOptions
from hqp_verify.theory.evolution.step import EvolutionStep
from hqp_verify.theory.quantities.catalogue import QUANTITIES
from hqp_verify.theory.quantities.spelling import printed_input
from hqp_verify.theory.thresholds.landscape.completeness import why_complete
from hqp_verify.theory.thresholds.points.states import state_of

from routes import cell, inputs_of, rearranged, samples, shares

PREDICTED = [name for name, quantity in QUANTITIES.items() if not quantity.stand_in]
few = settings(max_examples=6)
many = settings(max_examples=25)


def assert_alike(one, other):
    if isinstance(one, Exception) or isinstance(other, Exception):
        assert type(one) is type(other), (one, other)
    elif one.failure or other.failure:
        assert one.predicted.text == other.predicted.text, (one, other)
    else:
        one, other = one.predicted, other.predicted
        assert abs(one.value - other.value) <= one.error + other.error + 1e-15, (one, other)


@pytest.mark.parametrize("quantity", [q for q in PREDICTED if "cutoff" not in QUANTITIES[q].inputs])
@few
@given(data=st.data())
def test_neither_the_order_nor_an_absent_category_changes_anything(quantity, data):
    inputs = data.draw(inputs_of(quantity, without=["pairs"]))
    d, original = len(inputs["pi"]), cell(quantity, inputs, digits=4)
    reordered = rearranged(inputs, data.draw(st.permutations(range(d))))
    assert_alike(original, cell(quantity, reordered, digits=4))
    padded = cell(quantity, rearranged(inputs, data.draw(st.permutations(range(d + 1)))), digits=4)
    # With Gaussian noise, the sides of a jump are only for two categories or equal ones.
    is_a_side = quantity in ("mse_below", "mse_above")
    is_for_any_list = "groups" in QUANTITIES[quantity].inputs and not is_a_side
    if is_for_any_list or not isinstance(padded, hqp.InputError):
        assert_alike(original, padded)


@pytest.mark.parametrize("quantity", PREDICTED)
@few
@given(data=st.data())
def test_shares_that_differ_in_their_last_bits_agree(quantity, data):
    inputs = data.draw(inputs_of(quantity))
    floats = np.array(inputs["pi"]) / sum(inputs["pi"])
    nudged = np.nextafter(floats, [data.draw(st.sampled_from([0, 1])) for _ in floats])
    original, near = (cell(quantity, inputs | {"pi": pi}, digits=4) for pi in (floats, nudged))
    if "unequal" not in str(near) and "equal ones" not in str(near):
        assert_alike(original, near)


@pytest.mark.parametrize("quantity", PREDICTED)
@few
@given(data=st.data())
def test_a_stated_error_covers_a_finer_value(quantity, data):
    inputs = data.draw(inputs_of(quantity))
    rough, fine = (cell(quantity, inputs, digits=digits) for digits in (2, 7))
    assume(not isinstance(rough, Exception) and not rough.failure)
    rough, fine = rough.predicted, fine.predicted
    assert abs(rough.value - fine.value) <= rough.error + fine.error


@pytest.mark.parametrize("noise", [0, 0.005])
@pytest.mark.parametrize("route", ["points", "edges"])
def test_the_error_of_a_sampled_fold_covers_the_formula(route, noise):
    if route == "points":
        truth = float(hqp.kappa_general("3,3,1,1,1", noise=noise))
        found = hqp.kappa_general("3,3,1,1,1", values=np.eye(5), noise=noise)
    else:
        truth = float(hqp.kappa_sym(5, digits=8, noise=noise))
        found = hqp.kappa_general([10**7 + 1] + [10**7] * 4, noise=noise)
    assert found.method == "sobol" and abs(float(found) - truth) <= found.error


@pytest.mark.parametrize("quantity", PREDICTED)
@few
@given(data=st.data())
def test_validate_takes_what_tabulate_gives(quantity, data):
    inputs = data.draw(inputs_of(quantity))
    found = cell(quantity, inputs, digits=3)
    row = {OPTIONS[name].key: printed_input(name, value) for name, value in inputs.items()}
    is_a_number = not isinstance(found, Exception) and not found.failure
    row |= {"quantity": quantity, "value": found.predicted.text if is_a_number else "0.123"}
    with warnings.catch_warnings(action="ignore", category=hqp.InputNote):
        if isinstance(found, Exception):
            with pytest.raises(hqp.InputError):
                hqp.validate([row])
            return
        verdict = hqp.validate([row]).rows[0].verdict
    assert verdict == ("right" if is_a_number else "wrong" if found.has_no_jump else "undecided")


def directly(quantity, pi, kappa=None, **options):
    with warnings.catch_warnings(action="ignore", category=hqp.InputNote):
        if quantity == "general":
            return float(hqp.kappa_general(pi, **options))
        return hqp.state_evolution(pi, kappa, **options).mse[-1]


@pytest.mark.parametrize("quantity", ["general", "mse"])
@many
@given(data=st.data())
def test_the_direct_call_gives_what_tabulate_gives(quantity, data):
    inputs = data.draw(inputs_of(quantity, without=["pairs", "step", "sigma"]))
    found = cell(quantity, inputs)
    if isinstance(found, Exception) or (found.failure and not found.has_no_jump):
        with pytest.raises(hqp.InputError if isinstance(found, Exception) else hqp.AccuracyError):
            directly(quantity, **inputs)
    elif found.has_no_jump:
        assert math.isnan(directly(quantity, **inputs))
    else:
        assert (
            abs(directly(quantity, **inputs) - found.predicted.value)
            <= 1.01 * found.predicted.error
        )


def test_an_error_that_falls_smoothly_is_an_answer(cli):
    run = cli("tabulate general --pi 49,42,9 --noise 0.5")
    assert run.status == 0 and "n/a (no jump)" in run.out


@many
@given(inputs=inputs_of("general", without=["sigma"]))
def test_a_threshold_is_where_plain_se_changes(inputs):
    found = cell("general", inputs)
    assume(not isinstance(found, Exception) and not found.failure)
    options = {name: value for name, value in inputs.items() if name != "pi"}

    def limit(share):
        kappa = found.predicted.value * share
        with warnings.catch_warnings(action="ignore", category=hqp.InputNote):
            run = hqp.state_evolution(inputs["pi"], kappa, tolerance=1e-6, **options)
        return run.mse[-1]

    far_below, below, above = map(limit, (0.994, 0.998, 1.002))
    assert below - above > 3 * (far_below - below)


LANDSCAPES = st.fixed_dictionaries(
    {"pi": shares(), "kappa": st.sampled_from([0.15, 0.3]), "noise": st.sampled_from([0, 0.01])}
)


@settings(max_examples=12)
@given(inputs=LANDSCAPES, data=st.data())
def test_a_fixed_point_has_the_mse_that_its_noise_implies(inputs, data):
    places = range(len(inputs["pi"]) + data.draw(st.integers(0, 1)))
    inputs = rearranged(inputs, data.draw(st.permutations(places)))
    assert_fixed(**inputs)


@pytest.mark.parametrize("pi", ["0,1,1", "9,42,49", "49,42,9", "5,4,2", "1,0,1,0"])
def test_no_fixed_point_hangs_on_a_rounding_error(pi):
    assert_fixed(pi, 0.3, 0)


def assert_fixed(pi, kappa, noise):
    found, limit = (
        hqp.fixed_points(pi, kappa, noise=noise),
        hqp.state_evolution(pi, kappa, noise=noise),
    )
    assert found[0].mse == pytest.approx(limit.mse[-1], rel=1e-7) and not found.missing
    for point in found:
        assert point.mse == pytest.approx(hqp.se_map(pi, point.X).value.trace(), rel=1e-6)


def test_the_search_goes_on_until_the_signs_add_up(monkeypatch):
    found = hqp.fixed_points("9,8,7", 0.25, noise=0.006)
    assert {0.190032, 0.042221} <= {round(point.mse, 6) for point in found} and not found.missing
    monkeypatch.setattr("hqp_verify.theory.thresholds.landscape.fixed_points._MOST_GUESSES", 0)
    assert "At least 1 more must exist" in str(hqp.fixed_points("6,3,1", 0.2, noise=0.003))


def test_a_list_is_complete_only_where_balls_confirm_each_point():
    step = EvolutionStep(checked_model("3,1"), by_points=True)
    states = [state_of(step.points.inward(p.X)) for p in hqp.fixed_points("3,1", 0.3)[:2]]
    assert why_complete(step, Fraction(3, 10), states)
    for wrong in [states[0], states[0] + 0.01], [states[0] + 1e-4, states[1]], states[:1]:
        assert why_complete(step, Fraction(3, 10), wrong) is None


@pytest.mark.parametrize("name", [*MODEL_OPTIONS, "alpha"])
def test_every_option_reaches_the_prediction_and_the_simulation(name):
    usual = {"pi": (7, 3), "kappa": "0.25", "values": (0, 2), "noise": "0.2"}
    changed = usual | {name: "0.3" if name == "alpha" else samples(name, 2)[0]}
    with ThreadPoolExecutor(1) as executor:
        runs = {"n": 400, "runs": 2, "executor": executor}
        before, after = (cell("mse", inputs, **runs) for inputs in (usual, changed))
        method = "gamp" if name == "noise_law" else "amp"
        cells = [hqp.Cell(400, **changed, seed=seed, method=method) for seed in (0, 1)]
        swept = hqp.sweep(cells, executor=executor)
    assert after.measured.mean != before.measured.mean
    assert after.measured.mean == pytest.approx(np.mean([each.mse for each in swept]))
    assert (after.predicted.value == before.predicted.value) == (name == "alpha")
    assert after.predicted.value == pytest.approx(swept[0].predicted_mse, rel=1e-5)
    simulated = hqp.simulate(400, **changed, seed=cells[0].instance_seed, method=method)
    assert simulated.mse[-1] == pytest.approx(swept[0].mse)


@pytest.mark.parametrize("name", MODEL_OPTIONS)
def test_every_option_is_a_keyword_a_flag_and_a_stored_field(name, cli):
    for function in (
        hqp.kappa_general,
        hqp.state_evolution,
        hqp.simulate,
        hqp.tabulate,
        hqp.validate,
    ):
        assert name in inspect.signature(function).parameters and f"\n{name}\n" in function.__doc__
    for command in "threshold general", "se", "simulate", "tabulate", "validate":
        assert f"--{name.replace('_', '-')} " in cli(command, "--help").out
    assert name in inspect.signature(hqp.Cell).parameters and name in ModelOptions.__annotations__


def test_an_unknown_keyword_is_refused():
    for call in partial(hqp.kappa_general, "1,1"), partial(hqp.tabulate, "binary", p=0.5):
        with pytest.raises(TypeError, match="nosie"):
            call(nosie=0.1)
