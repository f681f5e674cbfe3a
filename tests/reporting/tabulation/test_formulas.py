"""Tables of formulas, against values that are put together by hand."""

import math

import pytest
import sympy
from matplotlib.figure import Figure

import hqp_verify as hqp

from support import REFERENCE

SYM = {case["d"]: float(case["kappa"]) for case in REFERENCE["symmetric"]}
BINARY = "kappa_binary(p)"


def predictions(formula, **inputs):
    return [cell.predicted for cell in hqp.tabulate(formula, **inputs).cells]


def test_a_formula_has_the_digits_and_the_certification_of_its_parts():
    found = predictions("kappa_sym(d)*d/log(d)", d=[2, 3], digits=11, certify=True)
    assert [each.text for each in found] == [f"{SYM[d] * d / math.log(d):#.11g}" for d in (2, 3)]
    assert all(each.certified for each in found)
    assert not predictions("kappa_sym(d)*d", d=2)[0].certified
    with pytest.warns(hqp.InputNote, match="could not be certified"):
        (mixed,) = predictions("kappa_sym(2)*accuracy([1, 1], kappa=k)", k=0.3, certify=True)
    assert not mixed.certified


def test_digits_that_cancel_are_won_back_or_not_printed():
    (near,) = predictions("kappa_sym(2) - 0.47951597", digits=3)
    assert near.text == f"{SYM[2] - 0.47951597:.3g}".replace("e-0", "e-")
    with pytest.warns(hqp.InputNote, match="fewer"):
        (lost,) = predictions(
            "accuracy([1, 1], kappa=0.3) - accuracy([1, 1], kappa=0.3 + 1e-18)", digits=9
        )
    assert lost.text.startswith("0 ± ")


def test_a_point_with_no_value_keeps_the_others():
    found = predictions("log(x)*exp(x)", x=[0, 1, 2, 800])
    assert [each.text for each in found] == [
        "n/a (not defined)",
        "0",
        "5.12170",
        "n/a (past a limit)",
    ]


def test_a_sympy_expression_is_a_formula():
    p = sympy.Symbol("p")
    assert predictions(2 * hqp.symbolic.kappa_binary(p), p=0.5)[0].text == f"{2 * SYM[2]:.6f}"


@pytest.mark.parametrize("suffix", ["tex", "md", "csv", "xlsx"])
@pytest.mark.parametrize(
    ("formula", "inputs"),
    [
        ("kappa_binary(a/(a + b))*(a + b)", {"a": [1, 2], "b": [1, "1e-8", "1e-6"]}),
        ("-kappa_binary(n), n**2*delta - 1e9*x", {"n": [0.1, 0.5], "delta": 3, "x": [0, -2]}),
        ("correlation([1, 1], kappa=kappa, noise=t)**2", {"kappa": [0.1, 0.2], "t": 0.01}),
        ("kappa_binary(κ)", {"κ": 0.1}),
        ("a*b - c*e", {"a": [1, 2], "b": 3, "c": [1, 7], "e": "1/3"}),
        ("kappa_binary(0.1)/2", {}),
    ],
)
def test_validate_reads_the_table_back(tmp_path, suffix, formula, inputs):
    table = hqp.tabulate(formula, **inputs, digits=3)
    table.save(path := tmp_path / f"t.{suffix}")
    found = hqp.validate(path)
    assert found.counts["right"] == len(found.rows) == len(table.cells) and not found.skipped


def test_wrong_values_of_either_sign_are_corrected(tmp_path):
    path, copy = tmp_path / "t.csv", tmp_path / "copy.csv"
    path.write_text("p,kappa_binary(p) - 0.3\n0.1,-0.0651\n0.5,-0.1795\n0.3,0.127\n0.1,-0.061\n")
    found = hqp.validate(path)
    assert [row.verdict for row in found.rows] == ["wrong", "wrong", "right", "truncated"]
    found.save_corrected(copy)
    assert copy.read_text().split()[-4:] == [
        "0.1,-0.0615",
        "0.5,0.1795",
        "0.3,0.127",
        "0.1,-0.062",
    ]


def test_a_certified_verdict_has_a_certificate(tmp_path):
    found = hqp.validate([{"p": "0.5", "3*kappa_binary(p)": "1.43"}])
    assert (found.rows[0].verdict, found.rows[0].certified) == ("truncated", True)
    (path,) = found.save_certificates(tmp_path)
    checked = hqp.check_certificate(path)
    assert checked.valid and "1.4385" in checked.statement


def test_each_value_takes_its_own_variables(tmp_path):
    path = tmp_path / "t.csv"
    path.write_text('x,formula: 2*x,x,formula: 2*x\n1,2.0,3,6.0\n"1,000",2000,4,8.0\n')
    found = hqp.validate(path)
    assert [row.verdict for row in found.rows] == ["right"] * 3
    assert "thousands" in found.skipped[0].reason


def test_the_normalised_correlation_is_drawn_with_its_jump():
    formula = "1 - value_mse([1 - p, p], values=[0, 1], kappa=k)/p"
    table = hqp.tabulate(formula, p=0.1, k=[1e-6, 0.2, 0.3], digits=3)
    # With no pools the best guess is p for every item, and its squared correlation is p.
    assert [cell.predicted.text for cell in table.cells[::2]] == ["0.100", "1"]
    x, y = hqp.plot(table, Figure().subplots()).lines[0].get_data()
    assert x[[*map(math.isnan, y)].index(True)] == pytest.approx(0.2385, abs=1e-3)


def test_a_formula_is_not_judged_beside_a_setting_that_it_lacks():
    with pytest.raises(hqp.InputError, match="noise"):
        hqp.validate([{"p": "0.5", "Δ": "0.01", "2*kappa_binary(p)": "1.02"}])
    assert hqp.validate([{"p": "0.5", "Δ": "0.01", BINARY: "0.511"}]).counts["right"] == 1


def test_a_faulty_formula_in_a_heading_is_named():
    with pytest.raises(hqp.InputError, match="write a power as"):
        hqp.validate([{"p": "0.5", "Formula: p^2": "0.25"}])


def test_the_command_takes_variables_by_either_flag(cli):
    run = cli("tabulate d*kappa_sym(d)/a --d 2,3 --for a=1..2 --json")
    assert run.json["cells"][-1]["predicted"]["value"] == pytest.approx(1.5 * SYM[3], rel=1e-5)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (BINARY, "p has no values"),
        (f"{BINARY} --p 0.5 --noise 0.01", "noise is given"),
        (f"{BINARY} --p 0.5 --for p=0.1", "twice"),
        (f"{BINARY} --p 0.5 --runs 3", "cannot be measured"),
        (f"binary,{BINARY} --p 0.5", "beside a formula"),
        (f"{BINARY}<1 --p 0.5", "compares nothing"),
        ("kappa_binry(p) --p 0.5", "kappa_binary"),
        ("log(seed) --for seed=2", "another name"),
        ("entropy(pi) --pi 1,2", "a variable is a number"),
        ("binary --for q=0.5", "for a formula"),
    ],
)
def test_refusals(cli, words, cause):
    run = cli("tabulate", words)
    assert run.status == 2 and cause in run.err


def test_pictures_and_frames_name_the_variables():
    table = hqp.tabulate("entropy([1, a, b])", a="0.1:1:0.1", b="0.2:1:0.1")
    ax = hqp.plot(table, Figure().subplots())
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("a", "b")
    assert ax.collections[0].get_array()[-1, -1] == pytest.approx(math.log(3), rel=1e-5)
    assert hqp.to_frame(table).iloc[0][["a", "b"]].tolist() == [0.1, 0.2]
