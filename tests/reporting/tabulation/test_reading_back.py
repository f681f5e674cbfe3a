"""Whatever `tabulate` writes, `validate` reads back as right, with no option."""

import subprocess
from concurrent.futures import ThreadPoolExecutor
from functools import cache

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hqp_verify as hqp
from hqp_verify.theory.quantities.catalogue import QUANTITIES

pytestmark = pytest.mark.filterwarnings("ignore::hqp_verify.InputNote")
SUFFIXES = "tex", "md", "csv", "tsv", "xlsx"
GROUPS = hqp.Groups([(9, "98,2"), (1, "18,82")])
REQUESTS = [
    ("binary", {"p": "0.1:0.3:0.1", "noise": [0, 0.01, 0.2]}),
    ("binary", {"p": ["1e-9", "1/3", 2], "digits": 20, "certify": True}),
    ("binary", {"p": 0.5}),
    ("binary", {"p": 0.5, "coupling": ["none", "2,4"], "certify": True}),
    ("sym", {"d": "2:3,1000", "digits": 2}),
    ("matching", {"pi": ["5,3,2", "0.6,0.3,0.1"], "pairs": ["1-2", "2-3"]}),
    ("general", {"pi": "6,3,1;1,1,1", "values": ["0,1,2", "histogram"]}),
    ("general", {"pi": [1, 1, 1], "values": "1,0;0,1;-1,0", "noise": [0.5, 0.001]}),
    ("general", {"pi": GROUPS}),
    ("general", {"pi": "9,1", "assumed_pi": ["97,3", "7,3"]}),
    ("load", {"p": [0.1, 0.3], "values": [0, 1], "levels": ["0", "-1,0,1"]}),
    ("general", {"p": [0.1, 0.3], "values": [0, 1], "noise": 0.12, "noise_law": "uniform"}),
    ("sufficient", {"pi": [[0.6, 0.3, 0.1], [1 / 3] * 3]}),
    ("mse", {"p": [0.1, 0.5], "kappa": "0.2:0.6:0.2", "noise": [0, 0.001]}),
    ("mse", {"pi": "5,3,2", "kappa": 0.3, "step": "0:2"}),
    ("mse", {"d": 2, "kappa": [0.3, 0.4], "coupling": (2, 3)}),
    ("value_mse", {"pi": "49,42,9", "values": [[0, 1, 2], [0, 1, 3]], "kappa": [0.3, 0.5]}),
    ("kappa_optimal", {"pi": ["6,3,1", "1,1"], "noise": [0.3, 0.01]}),
    ("kappa_stable", {"pi": "49,42,9", "values": "0,1,2", "noise": 0.01}),
    ("critical_noise", {"p": [0.1, 0.5], "digits": 3}),
    ("mse_below", {"p": 0.5, "noise": [0.01, 0.2], "digits": 2}),
    ("mse_above", {"p": 0.5, "noise": [0.01, 0.2], "digits": 2}),
    ("accuracy", {"d": [2, 3], "kappa": [0.3, 0.7], "noise": [0, 0.001]}),
    ("correlation", {"p": 0.3, "kappa": [0.3, 0.7]}),
    ("false_positive", {"p": 0.1, "kappa": [0.1, 0.2, 0.9], "cutoff": [0.5, 0.9], "noise": 0.01}),
    ("false_negative", {"pi": "9,1", "kappa": [0.1, 0.3], "n": 100, "runs": 2}),
    ("mse", {"p": [0.1, 0.3], "kappa": [0.2, 0.6], "n": [60, 90], "runs": 2, "alpha": [0.3, 0.5]}),
    ("accuracy", {"p": 0.3, "kappa": 0.3, "n": 60, "runs": 2, "method": "convex"}),
    ("success", {"d": [2, 3], "kappa": [0.3, 0.8], "n": 60, "runs": 3}),
    ("success", {"p": 0.5, "kappa": [0.3, 0.5, 0.8], "n": [40, 60], "runs": 2}),
    ("gamma_low", {"d": "2:4"}),
    ("gamma_optimal", {"pi": ["5,3,2", "1,1"]}),
]


def tabulated(quantity, inputs):
    with ThreadPoolExecutor(1) as executor:
        return hqp.tabulate(quantity, **inputs, executor=executor if "n" in inputs else None)


@cache
def requested(k):
    return tabulated(*REQUESTS[k])


def assert_reads_back(table, path):
    table.save(path)
    found, kept = hqp.validate(path), [cell for cell in table.cells if not cell.failure]
    right = [row for row in found.rows if row.verdict == "right"]
    # Cells that differ only in n may share their prediction.
    assert len(kept) / len(table.axes.get("n", "1")) <= len(right) <= len(kept), path.read_bytes()
    others = [row.verdict for row in found.rows if row.verdict != "right"]
    assert others == ["measured"] * sum(bool(cell.measured) for cell in kept) and not found.skipped


def test_every_quantity_is_tried():
    assert {quantity for quantity, _ in REQUESTS} == set(QUANTITIES)


@pytest.mark.parametrize("k", range(len(REQUESTS)), ids=[quantity for quantity, _ in REQUESTS])
def test_each_kind_of_table_in_each_format(tmp_path, k):
    for suffix in SUFFIXES:
        assert_reads_back(requested(k), tmp_path / f"t.{suffix}")


def some(*choices):
    return st.lists(st.sampled_from(choices), min_size=1, max_size=2, unique=True)


@st.composite
def requests(draw):
    quantity = draw(st.sampled_from(["binary", "general", "mse", "accuracy", "false_negative"]))
    choices = {
        "p": some("0.5", "1/3", "0.001", "5%"),
        "pi": some("1,1", "0.25,0.75", "10%,90%"),
        "kappa": some("0.05", "1/4", "1", "1e3"),
        "noise": some(0, "1e-3", "0.02"),
        "values": some("0,1", "-1,1.5"),
        "step": some(0, 1, 4),
        "cutoff": some("0.01", "0.5"),
    }
    del choices[draw(st.sampled_from(["p", "pi"]))]
    takes = [name for name in choices if name in QUANTITIES[quantity].inputs]
    names = [name for name in takes if name in ("p", "pi", "kappa") or draw(st.booleans())]
    inputs = {name: draw(choices[name]) for name in names}
    return quantity, inputs | {"digits": draw(st.sampled_from([None, 1, 3, 9]))}


@settings(max_examples=40)
@given(requests(), st.sampled_from(SUFFIXES))
def test_any_grid(tmp_path_factory, request_, suffix):
    table = tabulated(*request_)
    if not all(cell.failure for cell in table.cells):
        assert_reads_back(table, tmp_path_factory.mktemp("grid") / f"t.{suffix}")


@pytest.mark.parametrize("suffix", ["tex", "md", "csv"])
def test_a_changed_digit_is_noticed(tmp_path, suffix):
    path = tmp_path / f"t.{suffix}"
    requested(0).save(path)
    path.write_text(path.read_text("utf-8").replace("0.238465", "0.238467"), "utf-8")
    assert hqp.validate(path).counts["wrong"] == 1


@pytest.mark.ci
def test_the_latex_compiles(tmp_path):
    for k in range(len(REQUESTS)):
        requested(k).save(tmp_path / f"t{k}.tex")
    body = "".join(rf"\input{{t{k}}}\clearpage" for k in range(len(REQUESTS)))
    # Each file's first line names the packages that it needs.
    needs = "".join(path.read_text("utf-8").splitlines()[0] for path in tmp_path.glob("*.tex"))
    packages = ",".join(name for name in ("booktabs", "graphicx") if name in needs)
    preamble = rf"\documentclass{{article}}\usepackage{{{packages}}}"
    (tmp_path / "all.tex").write_text(rf"{preamble}\begin{{document}}{body}\end{{document}}")
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "all.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0 and (tmp_path / "all.pdf").exists(), done.stdout[-2000:]
