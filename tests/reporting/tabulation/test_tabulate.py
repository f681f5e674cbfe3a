"""The values of a tabulation against other routes, and what it refuses."""

import json
import math
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import numpy as np
import openpyxl
import pytest
from matplotlib.figure import Figure
from scipy.stats import beta, norm

import hqp_verify as hqp
from hqp_verify.reporting.tabulation.predictions import _text
from hqp_verify.theory.quantities.enclosures import Enclosure

from support import FORMATS, REFERENCE


def texts(table):
    return [cell.predicted.text for cell in table.cells]


def measured(quantity, **inputs):
    with ThreadPoolExecutor(2) as executor:
        return hqp.tabulate(quantity, executor=executor, **inputs)


def test_thresholds_are_the_reference_values():
    shares = [entry["p"] for entry in REFERENCE["binary"]]
    table = hqp.tabulate("binary", p=shares, digits=13, certify=True)
    for cell, entry in zip(table.cells, REFERENCE["binary"], strict=True):
        assert cell.predicted.certified
        assert cell.predicted.value == float(f"{float(entry['kappa']):.13g}")
    quick = hqp.tabulate("binary", p=[*shares, "1e-30"], digits=10)
    rarest = hqp.kappa_binary("1e-30", method="hermite").kappa
    expected = [*(entry["kappa"] for entry in REFERENCE["binary"]), rarest]
    assert [*map(float, texts(quick))] == [float(f"{float(k):.10g}") for k in expected]
    assert "Every digit is certified" in str(table)
    assert "are estimates" in str(hqp.tabulate("binary", p=0.5))


@pytest.mark.parametrize(
    ("given", "values"),
    [
        ("0.1:0.5:0.2", ["0.1", "0.3", "0.5"]),
        ("0.3:0.1:-0.1", ["0.3", "0.2", "0.1"]),
        ("1/3,10%,0.1:0.25:0.1", ["1/3", "0.1", "0.2"]),
        (np.linspace(0.1, 0.4, 4), ["0.1", "0.2", "0.3", "0.4"]),
        (1e-9, ["1e-9"]),
    ],
)
def test_lists_and_ranges(given, values):
    assert hqp.tabulate("gamma_low", p=given).axes["p"] == values


@pytest.mark.parametrize(
    ("lower", "upper", "text"),
    [
        ("0.12344", "0.12346", "0.123"),
        ("0.12349", "0.12351", "0.1235"),
        ("0.1231", "0.1239", "0.12"),
        ("0.14", "0.26", "0.20 ± 0.060"),
        ("0", "0", "0"),
        ("0", "1e-9", "< 1.1e-9"),
        ("0.99999", "1", "> 0.999"),
    ],
)
def test_only_supported_digits_are_printed(lower, upper, text):
    assert _text(Enclosure(Fraction(lower), Fraction(upper)), 3, is_a_chance=True) == text


def test_the_figures_of_a_run_follow_from_the_gaussian_channel():
    """For two categories the log-likelihood ratio is normal, with the variance R = 2(κ/MSE)."""
    point = {"p": 0.1, "kappa": 0.15, "digits": 8}
    mse, correlation, accuracy = (
        hqp.tabulate(name, **point).cells[0].predicted.value
        for name in ("mse", "correlation", "accuracy")
    )
    x = math.sqrt(2 * 0.15 / mse)
    rates = {}
    for cutoff in 0.5, 0.2:
        theta = math.log(9 * cutoff / (1 - cutoff))
        for name, sign in ("false_positive", -1), ("false_negative", 1):
            rates[name, cutoff] = (
                hqp.tabulate(name, **point, cutoff=cutoff).cells[0].predicted.value
            )
            assert rates[name, cutoff] == pytest.approx(
                norm.cdf(-x / 2 + sign * theta / x), rel=1e-6
            )
    wrong = 0.9 * rates["false_positive", 0.5] + 0.1 * rates["false_negative", 0.5]
    assert (accuracy, correlation) == pytest.approx((1 - wrong, 1 - mse), abs=2e-7)


@pytest.mark.parametrize(
    ("quantity", "more"),
    [
        ("mse", {}),
        ("accuracy", {}),
        ("correlation", {}),
        ("false_positive", {"cutoff": [0.2, 0.5]}),
        ("false_negative", {"cutoff": [0.2, 0.5]}),
        ("value_mse", {"values": "0,3"}),
    ],
)
def test_measurements_agree_with_predictions(quantity, more):
    for cell in measured(quantity, p=0.3, kappa=0.25, n=1000, runs=20, **more).cells:
        assert 0 < cell.measured.sd < 0.3 * cell.predicted.value
        assert abs(cell.measured.mean - cell.predicted.value) < cell.measured.sd


def test_success_is_that_of_a_sweep_and_resumes(tmp_path, monkeypatch):
    request = {"p": 0.5, "kappa": 0.48, "n": 200, "runs": 20, "store": tmp_path}
    found = measured("success", **request).cells[0].measured
    k = sum(result.recovered for result in hqp.load_sweep(tmp_path))
    assert 0 < k < 20 and found.mean == k / 20
    exact = beta.ppf(0.025, k, 21 - k), beta.ppf(0.975, k + 1, 20 - k)
    assert 0 <= exact[0] - found.interval[0] < 0.01 and 0 <= found.interval[1] - exact[1] < 0.01
    monkeypatch.delattr("hqp_verify.decoding.experiments.sweeps.decode")
    assert measured("success", **request).cells[0].measured == found


def test_the_sd_is_that_of_the_runs(tmp_path):
    found = measured("mse", p=0.5, kappa=0.3, n=100, runs=3, store=tmp_path).cells[0].measured
    errors = [result.mse for result in hqp.load_sweep(tmp_path)]
    assert found.sd == pytest.approx(math.sqrt(sum((e - found.mean) ** 2 for e in errors) / 2))


def test_stored_cells_of_version_5_open():
    (stored,) = hqp.load_sweep(FORMATS / "v5" / "sweep")
    assert stored.cell.measures == ("correlation", "false_positive:9/10")


def test_a_cell_that_fails_keeps_the_rest(cli, tmp_path):
    run = cli("tabulate binary --p 0,0.5 --noise 0,0.2 --json --out", tmp_path / "t.csv")
    cells = [cell["predicted"] for cell in run.json["cells"]]
    assert run.status == 1 and [cell["value"] for cell in cells] == [None, None, 0.479516, None]
    assert "between 0 and 1" in cells[0]["failure"] and "nothing jumps" in cells[3]["failure"]
    assert "n/a (nothing jumps above" in (tmp_path / "t.csv").read_text()
    assert cli("tabulate binary --p 0.5 --noise 0,0.2").status == 0


def test_what_was_asked_for_in_vain_is_said():
    with pytest.warns(hqp.InputNote, match="1 of 2 values could not be certified"):
        table = hqp.tabulate("binary", p=0.5, coupling=["none", (2, 4)], certify=True, digits=3)
    assert "0.480†" in str(table)
    with pytest.warns(hqp.InputNote, match="fewer in 1"):
        assert len(texts(hqp.tabulate("mse", p=0.5, kappa=0.4, digits=30))[0]) < 17


@pytest.mark.parametrize(
    ("quantity", "inputs", "cause"),
    [
        ("binary", {"p": "0:1:1e-9"}, "past the limit"),
        ("mse", {"p": "0.01:0.5:0.01", "kappa": "0.01:0.5:0.01"}, "2,500 cells"),
        ("mse", {"p": 0.5, "kappa": [0.1, 0.2], "n": 100, "runs": 60_000}, "runs in all"),
        ("binary", {"p": "0.1:0.5"}, "FIRST:LAST:STEP"),
        ("binary", {"p": "0.1:0.1:0.5,0.1:0.2:0.5"}, "does not lead"),
        ("binary", {"p": "a"}, "p must"),
        ("binary", {"p": 2}, "between 0 and 1"),
        ("binary", {"p": 0.5, "kappa": 0.3}, "does not take kappa"),
        ("binary", {"p": 0.5, "n": 100}, "cannot be measured"),
        ("general", {"p": 0.5, "d": 3}, "just one of"),
        ("mse", {"p": 0.5}, "needs kappa"),
        ("mse", {"p": 0.5, "kappa": 0.3, "runs": 5}, "need n"),
        ("accuracy", {"p": 0.5, "kappa": 0.3, "certify": True}, "we can certify"),
        ("success", {"p": 0.5, "kappa": 0.3}, "give n"),
        ("false_positive", {"d": 3, "kappa": 0.3}, "exactly two"),
        ("speed", {"p": 0.5}, "not a quantity"),
    ],
)
def test_refusals(quantity, inputs, cause):
    with pytest.raises(hqp.InputError, match=cause):
        hqp.tabulate(quantity, **inputs)


def test_two_inputs_make_rows_and_columns_of_numbers(tmp_path):
    hqp.tabulate("binary", p=[0.5, 0.3, 0.1], noise=[0, 0.01], digits=2).save(tmp_path / "t.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "t.xlsx").active
    assert [*sheet.values][1] == (0.5, 0.48, 0.51, "estimate") and sheet.max_row == 4


def test_the_command_never_writes_over_its_proportions(cli, tmp_path):
    (file := tmp_path / "pi.csv").write_text("1\n2\n")
    assert "overwrite an input" in cli("tabulate general --pi", file, "--out", file).err


def test_frames_and_plots():
    table = hqp.tabulate("binary", p=[0.3, 0.1, 0.5], noise=[0, 0.001], digits=3)
    frame = hqp.to_frame(table)
    assert frame[frame.noise == 0][["p", "value"]].values.tolist()[1] == [0.1, 0.238]
    results = [hqp.kappa_binary(p, digits=3, noise=x) for p in (0.3, 0.1, 0.5) for x in (0, 0.001)]
    for drawn in table, results:
        ax = hqp.plot(drawn, Figure().subplots())
        assert ax.get_xlabel() == "p" and len(ax.lines) == 2
        expected = [[0.1, 0.238], [0.3, 0.427], [0.5, 0.480]]
        assert ax.lines[0].get_xydata() == pytest.approx(np.array(expected), abs=1e-3)
    rates = hqp.state_evolution("9,1", 0.1).error_rates()
    line = hqp.plot(rates, Figure().subplots()).lines[0]
    assert line.get_ydata().tolist() == rates.false_negative.tolist()
    assert json.dumps(table.as_dict(), allow_nan=False)


def test_a_frame_keeps_the_cascade_the_later_jumps_and_the_errors():
    exact, noisy = (hqp.kappa_general("6,3,1", noise=noise) for noise in (0, 0.01))
    frame = hqp.to_frame([exact, noisy])
    assert frame.kappa_2.tolist() == [float(each.thresholds[1]) for each in (exact, noisy)]
    assert frame.partition[0] == ((0, 1), (2,)) and 0 < frame.error_2[1] < 1e-8
    assert frame.kappa_optimal[1] == pytest.approx(0.3279377, abs=1e-7)
    run = hqp.state_evolution("1,1", 0.3)
    assert hqp.to_frame(run).error.tolist() == run.errors.tolist()


def test_the_seed_chooses_the_runs():
    request = {"p": 0.3, "kappa": 0.2, "n": 200, "runs": 2}
    means = [measured("mse", **request, seed=seed).cells[0].measured.mean for seed in (1, 1, 2)]
    assert means[0] == means[1] != means[2]


def test_the_uses_of_a_flag_are_never_merged(cli):
    run = cli("tabulate mse --p 0.5 --kappa 0.3 --step 1 --values 0,1 --levels 0 --levels 1 --json")
    assert [cell["inputs"]["levels"] for cell in run.json["cells"]] == ["(0)", "(1)"]
    for halves in "--p 0.5 --coupling 2 --coupling 4", "--p 0.5 --values 0 --values 1", "--pi 3;5":
        assert cli("tabulate general", halves).status == 2
