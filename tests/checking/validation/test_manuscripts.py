"""Tables as authors type them: a verdict on what is understood, and a reason for the rest."""
# ruff: noqa: E501 (a case is easiest to read on one line)

import json
import random
import re

import numpy as np
import pandas as pd
import pytest

import hqp_verify as hqp

from support import ROOT

pytestmark = pytest.mark.filterwarnings("ignore::hqp_verify.InputNote")
CASES = ROOT / "tests" / "data" / "manuscripts"


@pytest.mark.parametrize(
    ("name", "expected"), json.loads((CASES / "expected.json").read_text()).items()
)
def test_the_kept_cases(name, expected):
    result = hqp.validate(CASES / name)
    wrong = [row.value for row in result.rows if row.verdict == "wrong"]
    assert len(wrong) == len(expected["wrong"])
    assert all(map(str.startswith, wrong, expected["wrong"]))
    assert result.counts["right"] >= expected["right_at_least"]


def test_zeros_alone_are_no_evidence_but_the_users_word_is():
    for options, verdict in ({}, "undecided"), ({"quantity": "mse"}, "wrong"):
        assert hqp.validate(CASES / "pandas-multiindex.tex", **options).rows[0].verdict == verdict


def test_padding_and_standard_errors():
    rows = hqp.validate(CASES / "padded-zeros.tex").rows
    assert [row.verdict for row in rows] == ["undecided", "undecided", "wrong"]
    assert "right as 0.394" in rows[1].remark and "pandas" in rows[1].remark
    rows = hqp.validate(CASES / "stderr-column.csv", quantity="sym").rows
    assert [row.verdict for row in rows] == ["right", "right", "wrong"]


def tabular(*rows, caption=None, after=""):
    table = "\\begin{tabular}{llll}\n" + " \\\\\n".join(rows) + "\n\\end{tabular}" + after
    return (
        table if caption is None else f"\\begin{{table}}\\caption{{{caption}}}{table}\\end{{table}}"
    )


def pipes(*rows):
    rule = "|".join("-" * len(rows[0].split("|")))
    return "".join(f"|{row}|\n" for row in (rows[0], rule, *rows[1:]))


SYM, MSE = r"$d$ & $\kappa^*$", r"$d$ & $\kappa$ & MSE"
# κ* is 0.480 and 0.394 at d = 2 and 3, and 0.511 at d = 2 with Δ = 0.01. At κ = 0.3 the MSE is
# 0.340 and 0.421, and 0.362 at d = 2 with Δ = 0.05. The verdicts are right, wrong, measured,
# undecided, and - for what is not judged.
FRESH = [
    (tabular(r"\diagbox{$\kappa$}{$d$} & 2 & 3", "0.3 & 0.340 & 0.5", caption="MSE of SE"), "rw"),
    (tabular(r"& \multicolumn{2}{c}{$d$}", r"$\kappa$ & 2 & 3", "0.3 & .340 & .421", caption="Limiting MSE"), "rr"),
    (tabular(MSE, r"& 0.3 & 0.340", r"\multirow{-2}{*}{2} & 0.6 & 0"), "rr"),
    (tabular(MSE, "2 & 0.3 & 0.362", caption=r"Noisy counts, $\sigma = 0.11$"), "-"),
    (tabular(MSE, "2 & 0.3 & 0.362", caption="With noise of variance 0.05"), "-"),
    (tabular(MSE, "2 & 0.3 & 0.362", caption=r"$\Delta = 0$ (top) and $\Delta = 0.05$"), "-"),
    (tabular(MSE, "2 & 0.3 & 0.362", caption=r"For $\Delta = 0, 0.05$"), "-"),
    (tabular(MSE, "2 & 0.3 & 0.362", caption=r"For $\Delta = 5/n$"), "-"),
    (tabular(MSE, "2 & 0.3 & 0.362", caption=r"$\Delta=5\times10^{-2}$, $\alpha=1/2$."), "r"),
    (tabular(MSE, "2 & 0.3 & 0.40", caption="MSE after two iterations"), "-"),
    (tabular(MSE, "2 & 0.3 & 0.351", caption="Mean over 20 runs with $n=10^4$"), "m"),
    (tabular(MSE, "2 & 0.3 & 0.351", caption="Error of AMP"), "m"),
    (tabular(r"$n$ & " + MSE, "500 & 2 & 0.3 & 0.351", r"$\infty$ & 2 & 0.3 & 0.340"), "mr"),
    (tabular(r"$\kappa$ & AMP & SE & LP", "0.3 & 0.351 & 0.340 & 0.44", caption="MSE at $p=1/2$"), "mr-"),
    (tabular("Method & " + SYM, "AMP & 2 & 0.48", "LASSO & 2 & 0.9", "Smith et al. & 2 & .7"), "r--"),
    (tabular(SYM, "2 & 0.12", caption="Information-theoretic thresholds"), "-"),
    (tabular(r"$d$ & $\kappa^*_{\rm IT}$ & $\kappa_{\rm AMP}$", "2 & 0.12 & 0.48"), "r-"),
    (tabular(r"$\rho$ & " + SYM, "0.1 & 2 & 0.24"), "--"),
    (tabular(SYM, "2 & 0.32", caption="Spatially coupled designs"), "-"),
    (tabular(SYM, "2 & 0.24", caption="Unequal proportions"), "-"),
    (tabular(SYM, r"2 & 0.511\footnote{With $\Delta=0.01$.}", "3 & 0.394"), "rr"),
    (tabular(SYM, r"2 & 0.511\tnote{a}", caption="", after=r"\item[a] With $\Delta=0.01$"), "-"),
    (r"\section{Noisy pools} " + tabular(SYM, "2 & 0.511"), "-"),
    (r"We set $\Delta=0.01$ throughout. " + tabular(SYM, "2 & 0.511"), "-"),
    (r"\section{$\Delta=0.01$}" + tabular(SYM, "2 & .511") + r"\section{B}" + tabular(SYM, "2 & .48"), "rr"),
    (tabular(r"$\Delta$ & " + SYM, "0.01 & 3 & 0.429", "& 2 & 0.511", "0 & 2 & 0.480"), "rrr"),
    (tabular(SYM, r"\multicolumn{2}{c}{$\Delta=.01$}", "2 & .511", r"\multicolumn{2}{c}{Other}", "2 & .48"), "r-"),
    (tabular(SYM, r"2 & $0.47^{+0.02}_{-0.01}$", "2 & 0.47 [0.45, 0.49]", r"2 & $(4.7\pm0.2)\times10^{-1}$"), "rrr"),
    (tabular(SYM, "2 & 0.51 (0.48)", r"2 & \mystery{0.4}", "3 & 0.394"), "r--"),
    (tabular(SYM + " & s.e.", "2 & 0.478 & 0.001", "2 & 0.470 & 0.001", "3 & .394 & .001"), "uwr"),
    (tabular(SYM + " & SE", "2 & 0.479 & 0.001"), "r"),
    (tabular(r"$\pi$ & $\kappa^*$", *(f"$(0.6, 0.3, 0.1)$ & {k}" for k in (".399", ".440", ".5"))), "rrw"),
    (r"\begin{ruledtabular}" + tabular(SYM, r"\colrule 2 & 0.48\footnotemark[1]") + r"\end{ruledtabular}", "r"),
    (r"\def\k#1{\kappa^*_{#1}}\newif\ifold\ifold x\else" + tabular(r"d & $\k{sym}$", "2 & .48") + r"\fi", "r"),
    (r"\def\a{\a\a}\a" + tabular(SYM, "2 & .48") + r"\input{../x}\input{t}", "r--"),
    ("\\begin{comment}" + tabular(SYM, "2 & .1") + "\\end{comment}" + tabular(SYM, "2 & .48"), "r-"),
    (tabular(tabular(SYM, "2 & .48") + " & " + tabular(SYM, "3 & .394", "3 & .1")), "rrw"),
    ("# Results\n## Δ = 0.01\n" + pipes("d|κ\\*", "2|0.511") + "\n## Noiseless\n" + pipes("d|κ\\*", "2|0.48"), "rr"),
    (pipes("d|κ|MSE", "2|0.3|0.362") + "\nTable 2: Limits at Δ = 0.05.\n", "r"),
    (pipes("d|κ*", "2|0.511[^n]") + "\n[^n]: Here Δ = 0.01.\n", "r"),
    ("```\n" + pipes("d|κ*", "2|0.1") + "```\n<!--\n" + pipes("d|κ*", "2|0.1") + "-->\n\n" + pipes("d|κ*", "2|.48"), "r-"),
    ("<table><caption>&Delta; = 0.05</caption><tr><th rowspan=2>d<th rowspan=2>&kappa;<th colspan=2>MSE"
     "<tr><th>theory<th>experiment<tr><td>2<td>0.3<td><b>0.362</b><td>0.37</table>", "rm"),
    (tabular(SYM + r" & $d\,\kappa^*$ & $\kappa^* n$", "2 & .48 & .96 & 480"), "r--"),
    (tabular(MSE + " & MSE$/d$", "2 & 0.3 & 0.340 & 0.17"), "r-"),
    (tabular(r"$d$ & $\kappa/\kappa^*$ & MSE", "2 & 0.5 & 0.38"), "--"),
    (tabular(r"$d$ & $\sqrt\Delta$ & $\kappa^*$", "2 & 0.1 & 0.511"), "--"),
    (pipes("d|κ*|SNR (dB)", "2|0.51|20"), "--"),
    (pipes("d|flip probability|κ*", "2|0.1|0.6"), "--"),
    ("# Study: pools\n# Exported: 2021-03-04\n\nd,κ*\n2,０.４８\n", "r"),
    ("d,κ*\n2,.48\n\np,Δ,κ*\n0.5,0.01,.511\n", "rr"),
]  # fmt: skip


def outcome(table, **options):
    try:
        result = hqp.validate(table, **options)
    except hqp.InputError as error:
        result = error.validation
    assert all(each.reason for each in result.skipped)
    return "".join(row.verdict[0] for row in result.rows) + "-" * len(result.skipped)


@pytest.mark.parametrize(("text", "expected"), FRESH, ids=range(len(FRESH)))
def test_only_what_is_understood_is_judged(text, expected, tmp_path):
    path = tmp_path / ("t.tex" if "\\begin" in text else "t.txt")
    path.write_text(text, "utf-8")
    assert outcome(path) == expected


@pytest.mark.parametrize("form", ["to_csv", "to_html", "to_latex", None])
def test_what_pandas_writes(form, tmp_path):
    long = pd.DataFrame({"d": [2, 2, 3], "kappa": [0.3, 0.6, 0.3], "mse": [0.34, 0, 0.5]})
    wide = long.pivot(index="kappa", columns="d", values=["mse"])
    for frame, expected in (long, "rrw"), (long.set_index(["d", "kappa"]), "rrw"), (wide, "rwr"):
        if form:
            getattr(frame, form)(tmp_path / "t", float_format="{:g}".format)
        assert outcome(tmp_path / "t" if form else frame) == expected


def test_float32_and_repeated_columns():
    frame = pd.DataFrame(np.float32([[2, 0.48, 0.1]]), columns=["d", "κ*", "κ*"])
    assert outcome(frame) == "rw"


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"column": "kapa"}, "no column headed 'kapa'"),
        ({"kappa": "banana"}, "kappa must be"),
        ({"p": 0.3, "pi": "1,1"}, "disagree"),
        ({"quantity": "symm"}, "not a quantity"),
        ({"noise": -1}, "noise"),
        ({"tolerance": "x"}, "tolerance"),
    ],
)
def test_options_mean_what_they_say(options, cause):
    with pytest.raises(hqp.InputError, match=cause):
        hqp.validate([{"d": 2, "κ*": ".48"}], **options)


def test_an_unused_option_is_named():
    with pytest.warns(hqp.InputNote, match="--kappa was not used"):
        hqp.validate([{"d": 2, "κ*": ".48"}], kappa=0.3)


def test_the_command_accounts_for_everything(cli, tmp_path):
    run = cli("validate", CASES / "input.tex", "--out", tmp_path / "new.tex")
    assert run.status == 1 and "Not corrected: 0.359 in table 2 in part.tex" in run.out
    (tmp_path / "t.csv").write_text("d,kappa,time\n2,0.6,1.2\n")
    run = cli("validate", tmp_path / "t.csv", "--quantity", "sym", "--json")
    assert run.status == 2 and [each["place"] for each in run.json["skipped"]] == ["row 1"]
    (tmp_path / "t.csv").write_text("d,kappa,simulated mse\n2,0.3,0.35\n")
    assert cli("validate", tmp_path / "t.csv").status == 1


RIGHT = {2: "0.480", 3: "0.394", 4: "0.339"}
DRESS = {
    "tex": ["%s", r"\textbf{%s}", r"$%s^{1}$", r"\best{%s}\footnote{0.1}", r"{\color{red!20}%s}",
            r"$\approx %s$", r"\multicolumn{1}{c}{%s}", "%s %% was 0.111\n", r"$%s \pm 0.001$"],
    "md": ["%s", "**%s**[^1]", "`%s`", "$%s$", "<span title='0.1'>%s</span>", "%s (0.001)", "[%s](#t1)"],
    "csv": ["%s", '"%s"', " %s ", "%s*", "%s ± 0.001"],
}  # fmt: skip


@pytest.mark.parametrize("seed", range(60))
def test_a_copy_differs_in_the_digits_of_wrong_claims_alone(seed, tmp_path):
    rng = random.Random(seed)
    kind, end = rng.choice([*DRESS]), rng.choice(["\n", "\r\n"])
    rows, mended = [["d", "κ*_sym", "κ* (simulated)", "time"]], []
    for d in rng.choices([*RIGHT], k=5):
        value = rng.choice([RIGHT[d], f"0.{rng.randint(500, 999)}", f"-{RIGHT[d]}", "12.345"])
        rows.append(
            [str(d), rng.choice(DRESS[kind]).replace("%s", "@").replace("%%", "%"), "0.612", "0.4"]
        )
        mended.append((value, RIGHT[d]))
    text = {
        "tex": "\\newcommand\\best[1]{\\textbf{#1}}" + tabular(*map(" & ".join, rows)),
        "md": pipes(*map(" | ".join, rows)),
        "csv": "\n".join(map(",".join, rows)),
    }[kind].replace("\n", end)
    encoding = rng.choice(["utf-8", "utf-8-sig", "utf-16"])

    def filled(side):
        values = (pair[side] for pair in mended)
        return re.sub("@", lambda _: next(values), text).encode(encoding)

    (tmp_path / f"t.{kind}").write_bytes(filled(0))
    hqp.validate(tmp_path / f"t.{kind}").save_corrected(tmp_path / f"u.{kind}")
    assert (tmp_path / f"u.{kind}").read_bytes() == filled(1)


def captioned(tmp_path, words, value):
    path = tmp_path / "t.md"
    path.write_text(
        f"{words}\n\n" + pipes("p|values|Δ|κ*_binary", f"0.5|0,1|0.02|{value}"), "utf-8"
    )
    return path


@pytest.mark.parametrize("form", ["# {}", "Table 1: {}", "{}."])
@pytest.mark.parametrize(
    ("words", "flag"),
    [
        ("Thresholds when the decoder knows that the noise is uniform", "--noise-law"),
        ("Laplace noise", "--noise-law"),
        ("Student's t noise", "--noise-law"),
        ("With known law = gumbel_r", "--noise-law"),
        ("Heavy-tailed errors", "--noise-law"),
        ("Thresholds with Gaussian-mixture noise", "--noise-law"),
        ("Thresholds under Nakagami noise", "--noise-law"),
        ("Half-normal errors", "--noise-law"),
        ("A three-level readout", "--levels"),
        ("Pools report only the sign", "--levels"),
        ("Two cohorts", "--group"),
        ("Pools that report three levels", "--levels"),
        ("With levels = 0", "--levels"),
        ("One-bit measurements", "--levels"),
        ("Quantized sums", "--levels"),
        ("Items in two risk groups", "--group"),
        ("With a wrong prior", "--assumed-pi"),
        ("The decoder assumes a prevalence of 3 %", "--assumed-pi"),
    ],
)
def test_a_model_that_is_named_in_words_is_not_ignored(tmp_path, form, words, flag):
    with pytest.raises(hqp.InputError, match=f"give {flag}"):
        hqp.validate(captioned(tmp_path, form.format(words), "0.6226"))


@pytest.mark.parametrize(
    ("words", "value", "options"),
    [
        ("The noise is uniform", "0.62", {"noise_law": "gaussian"}),
        ("Pools are groups of items", "0.62", {"groups": "none"}),
        ("Quantitative group testing at several noise levels", "0.62", {}),
        ("A uniform prior, and Gaussian noise", "0.62", {}),
        ("Thresholds with additive Gaussian noise, for three noise levels", "0.62", {}),
        ("Thresholds for pools with noise", "0.62", {}),
    ],
)
def test_words_that_are_settled_or_harmless(tmp_path, words, value, options):
    assert hqp.validate(captioned(tmp_path, f"# {words}", value), **options).counts["right"] == 1


def test_groups_may_be_given_as_options(cli, tmp_path):
    (path := tmp_path / "t.md").write_text("# Two groups\n\n" + pipes("p|κ*", "0.1|0.103"), "utf-8")
    assert cli("validate", path).status == 2
    assert cli("validate --group 9:98,2 --group 1:18,82", path).status == 0
