"""Several quantities and decoders in one table and one picture, and other authors' conventions."""

import os
import shutil
import subprocess
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure

import hqp_verify as hqp
from hqp_verify.reporting.canvas import panels
from hqp_verify.reporting.tabulation.cells import MeanOfRuns, Runs, TableValue


def drawn(result):
    return hqp.plot(result, Figure().subplots())


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


@pytest.mark.parametrize("suffix", ["tex", "md", "csv", "xlsx"])
def test_several_quantities_are_read_back(tmp_path, suffix):
    table = hqp.tabulate(["binary", "kappa_optimal", "load"], p=0.5, sigma=[0.03, 0.05], digits=4)
    table.save(tmp_path / f"t.{suffix}")
    rows = hqp.validate(tmp_path / f"t.{suffix}").rows
    assert [row.quantity for row in rows] == ["binary", "kappa_optimal", "load"] * 2
    assert {row.verdict for row in rows} == {"right"}
    assert [*hqp.to_frame(table)["quantity"]] == [row.quantity for row in rows]


def test_the_regions_are_named():
    ax = drawn(hqp.tabulate("binary,kappa_optimal", p=0.5, noise=[0.01, 0.03], digits=3))
    heights = {text.get_text(): text.get_position()[1] for text in ax.texts}
    assert heights["easy"] > 0.511 > heights["hard"] > 0.373 > heights["impossible"]
    assert len(legend(ax)) == 2


def test_several_decoders_share_the_prediction_and_the_instances(tmp_path):
    with ThreadPoolExecutor(1) as executor:
        grid = {"p": 0.1, "kappa": [0.1, 0.2], "n": 100, "runs": 2, "executor": executor}
        both, alone = (hqp.tabulate("mse", **grid, method=m) for m in (["amp", "convex"], "convex"))
    assert [c.measured for c in both.cells[1::2]] == [c.measured for c in alone.cells]
    assert both.cells[0].measured != both.cells[1].measured
    assert all(cell.measured.text in str(both) for cell in both.cells)
    assert legend(drawn(both)) == ["SE", "amp", "convex"]
    both.save(tmp_path / "t.tex")
    assert [r.verdict for r in hqp.validate(tmp_path / "t.tex").rows] == [
        "right",
        "measured",
        "measured",
    ] * 2


def test_only_gamp_is_told_the_law_and_each_decoder_has_its_own_prediction(tmp_path):
    point = {"pi": "9,1", "values": "0,1", "noise": "0.12", "kappa": "1.3"}
    with ThreadPoolExecutor(1) as executor:
        runs = {"noise_law": "uniform", "n": 200, "runs": 2, "executor": executor}
        both = hqp.tabulate("mse", **point, **runs, method="amp,gamp", store=tmp_path / "runs")
        usual = hqp.tabulate("mse", **point, **runs)
        with pytest.raises(hqp.InputError, match="only one of amp and gamp"):
            hqp.tabulate("mse", **point, n=200, levels="0", method="amp,gamp")
    swept = hqp.load_sweep(tmp_path / "runs")
    for method, cell in zip(["amp", "gamp"], both.cells, strict=True):
        own = [each for each in swept if each.cell.method == method]
        assert cell.measured.mean == pytest.approx(np.mean([each.mse for each in own]))
        assert cell.predicted.value == pytest.approx(own[0].predicted_mse, rel=1e-5)
    assert both.cells[0].predicted.value > 0.01 and both.cells[1].predicted.value < 1e-20
    assert usual.runs.method == "gamp" and usual.cells[0].measured == both.cells[1].measured
    assert len(set(legend(drawn(both)))) == 4
    for suffix in "tex", "csv":
        both.save(path := tmp_path / f"t.{suffix}")
        assert [row.verdict for row in hqp.validate(path).rows] == ["right", "measured"] * 2


def test_a_list_of_tabulations_has_a_legend():
    tables = [
        hqp.tabulate(name, p=0.5, noise=[0.01, 0.02], digits=2)
        for name in ("binary", "kappa_stable")
    ]
    ax = drawn(tables)
    assert len(set(legend(ax))) == 2 and ax.get_ylabel() == "κ = m/n"


def test_a_jump_is_a_gap_and_a_smooth_fall_is_not():
    ax = drawn(hqp.tabulate("mse", p=0.5, kappa="0.1:0.9:0.2", noise=[0, 0.1], digits=3))
    (x, jumping), (_, smooth) = (line.get_data() for line in ax.lines)
    assert np.array(x)[np.isnan(jumping)] == pytest.approx([0.4795], abs=0.002)
    assert not np.isnan(smooth).any()


def test_success_shows_the_threshold_and_decades_get_a_log_scale():
    with ThreadPoolExecutor(1) as executor:
        table = hqp.tabulate("success", p=0.5, kappa=[0.3, 0.7], n=50, runs=2, executor=executor)
    assert legend(drawn(table)) == ["κ* = 0.480"]
    assert drawn(hqp.tabulate("binary", p=[1e-6, 1e-4, 0.01])).get_yscale() == "log"


@pytest.mark.parametrize(
    ("inputs", "noise"),
    [({"pi": "9,1"}, 4), ({"pi": "9,1", "values": "0,1"}, 4), ({"pi": "1,1,1"}, 4)],
)
def test_sigma_is_the_error_of_every_number_that_a_pool_reports(inputs, noise):
    (cell,) = hqp.tabulate("general", **inputs, sigma=0.02).cells
    assert (
        cell.predicted == hqp.tabulate("general", **inputs, noise=noise * 0.0004).cells[0].predicted
    )
    row = {"σ": "0.02", "κ*": cell.predicted.text}
    assert hqp.validate([row], symbols="sigma=sigma", **inputs).rows[0].verdict == "right"
    assert hqp.validate([{"κ*": row["κ*"]}], sigma=0.02, **inputs).rows[0].verdict == "right"
    with pytest.raises(hqp.InputError, match="--as sigma=sigma"):
        hqp.validate([row], **inputs)


def test_sigma_depends_on_the_density():
    (cell,) = hqp.tabulate("binary", p=0.1, sigma=0.01, alpha=0.2).cells
    levels = hqp.noise_levels(100, 0.2, sigma=0.01)
    assert cell.predicted.value == pytest.approx(
        float(hqp.kappa_binary(0.1, noise=levels.noise)), 1e-5
    )
    row = {"p": 0.1, "α": 0.2, "tan_sigma": 0.01, "κ*": cell.predicted.text}
    assert hqp.validate([row]).rows[0].verdict == "right"


@pytest.mark.parametrize("heading", ["1/κ*", "load", "critical load", "max. load"])
def test_a_column_of_loads(heading):
    rows = hqp.validate([{"p": "0.5", heading: "2.085"}, {"p": "0.1", heading: "4.139"}]).rows
    assert [(row.verdict, row.corrected) for row in rows] == [("right", None), ("wrong", "4.193")]


def test_past_a_screenful_the_right_rows_are_counted():
    rows = [{"p": "0.5", "κ*": "0.48"}] * 50 + [{"p": "0.1", "κ*": "0.31"}]
    text = str(hqp.validate(rows))
    assert len(text.splitlines()) < 9 and "50 right values" in text and "0.31" in text


def test_the_critical_noise_of_a_sum():
    of_counts, of_a_sum = hqp.tabulate(
        "critical_noise", pi="7,3", values=["histogram", "0,3"], digits=7
    ).cells
    assert of_a_sum.predicted.value == pytest.approx(4.5 * of_counts.predicted.value, rel=1e-6)
    (cell,) = hqp.tabulate("critical_noise", pi="49,42,9", values=[0, 1, 2]).cells
    noises = (cell.predicted.value * share for share in (0.98, 1.02))
    assert [
        len(hqp.kappa_general("49,42,9", values=[0, 1, 2], noise=n).thresholds) for n in noises
    ] == [1, 0]


def test_a_cell_without_noise_is_explained():
    first, _ = hqp.tabulate("kappa_optimal", p=0.5, noise=[0, 0.01], digits=2).cells
    assert "n/log n" in first.failure


def wide_table(path):
    table = hqp.tabulate("mse", p=0.5, kappa="0.1:0.4:0.025", noise="0.01:0.12:0.01", step=2)
    table.save(path, label="tab:wide")


def test_a_wide_table_is_split_and_read_back(tmp_path, cli):
    wide_table(tmp_path / "t.tex")
    text = (tmp_path / "t.tex").read_text()
    assert text.count("\\begin{tabular}") > 1 and "\\label{tab:wide}" in text
    assert hqp.validate(tmp_path / "t.tex").counts["right"] == 13 * 12
    for options in (
        "--label a",
        f"--label a --out {tmp_path}/t.md",
        f"--label a}} --out {tmp_path}/u.tex",
    ):
        assert cli("tabulate binary --p 0.5", options).status == 2


@pytest.mark.ci
@pytest.mark.skipif(not shutil.which("pdflatex") and not os.environ.get("CI"), reason="no LaTeX")
def test_a_wide_table_fits_the_page(tmp_path):
    wide_table(tmp_path / "t.tex")
    page = r"\documentclass{article}\usepackage{booktabs}\begin{document}\input{t}\end{document}"
    (tmp_path / "page.tex").write_text(page)
    run = subprocess.run(["pdflatex", "-halt-on-error", "page"], cwd=tmp_path, capture_output=True)
    assert run.returncode == 0 and b"Overfull \\hbox" not in run.stdout


def test_two_numbers_with_many_values_make_a_heat_map():
    table = hqp.tabulate("mse", p="0.4:0.05:-0.05", kappa=0.3, noise="0:0.08:0.01", step=1)
    ax = drawn(table)
    (mesh,) = ax.collections
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Δ", "p") and not ax.lines
    corner = hqp.state_evolution([0.05, 0.95], 0.3, noise=0.08).mse[1]
    assert mesh.get_array()[0, -1] == pytest.approx(corner, rel=1e-5)
    assert ax.get_ylim() == pytest.approx((0.025, 0.425)) and mesh.colorbar.ax.get_ylabel() == "MSE"


def test_a_heat_map_of_runs_shows_what_was_measured():
    table = hqp.tabulate("gamma_low", p="0.1:0.8:0.1")
    axes = {"p": table.axes["p"], "n": [str(10 * k) for k in range(1, 9)]}
    cells = [
        TableValue(cell.inputs | {"n": n}, cell.predicted, MeanOfRuns("", int(n) / 100))
        for cell in table.cells
        for n in axes["n"]
    ]
    measured = replace(table, quantity="mse", axes=axes, cells=(*cells,), runs=Runs(2, "amp", 0))
    (mesh,) = drawn(measured).collections
    assert mesh.get_array()[:, 0].tolist() == [k / 10 for k in range(1, 9)]
    assert mesh.colorbar.ax.get_ylabel() == "measured MSE"


def test_many_curves_differ_in_their_look():
    table = hqp.tabulate("mse", p="0.05:0.5:0.05", kappa="0.1:1:0.1", step=0)
    lines = hqp.plot(table, panels(1)[1][0]).lines
    assert len({line.get_color() for line in lines}) == 10
    assert len({line.get_marker() for line in lines}) == 10


def test_se_is_smooth_between_measured_points():
    with ThreadPoolExecutor(1) as executor:
        table = hqp.tabulate("mse", p=0.5, kappa=[0.1, 0.4], n=40, runs=2, executor=executor)
    between = np.interp(0.26, *drawn(table).lines[0].get_data())
    assert between == pytest.approx(hqp.state_evolution("1,1", 0.26).mse[-1], abs=1e-4)


def test_a_latex_column_has_one_notation(tmp_path):
    hqp.tabulate("gamma_low", p=["1e-8", "1e-6", "0.5"], digits=2).save(path := tmp_path / "t.tex")
    assert r"$1 \times 10^{-6}$ & $1.5 \times 10^{-5}$" in path.read_text()
    assert r"$5 \times 10^{-1}$ & $6.9 \times 10^{-1}$" in path.read_text()
    assert hqp.validate(path).counts["right"] == 3
