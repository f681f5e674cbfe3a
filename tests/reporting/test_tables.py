import csv
import shutil
from fractions import Fraction

import numpy as np
import pytest

import hqp_verify as hqp
from hqp_verify.reporting import tables
from hqp_verify.reporting.tabulation.formats import PrintedColumn, PrintedTable, as_latex
from hqp_verify.reporting.threshold_figures import fold_over_pair

from support import REFERENCE, ROOT, committed_tables


def test_the_committed_table_marks_the_three_misrounded_entries():
    rows = list(csv.DictReader((ROOT / "tables" / "kappa_sym.csv").read_text().splitlines()))
    assert [row["d"] for row in rows if row["differs"] == "yes"] == ["2", "7", "8"]
    for row, case in zip(rows, REFERENCE["symmetric"], strict=False):
        assert abs(Fraction(row["kappa"]) - Fraction(case["kappa"])) <= Fraction(51, 10**32)


@pytest.mark.parametrize("suffix", ["csv", "md", "tex"])
def test_check_names_the_wrong_cell(cli, tmp_path, monkeypatch, suffix):
    monkeypatch.setattr(tables, "compute_tables", lambda drawn: (committed_tables(), {}))
    folder = shutil.copytree(ROOT / "tables", tmp_path / "tables")
    assert cli("tables --check --out", folder).status == 0
    path = folder / f"kappa_sym.{suffix}"
    path.write_bytes(path.read_bytes().replace(b"0.248235057987", b"0.248235057988"))
    run = cli("tables --check --out", folder)
    assert run.status == 1
    assert f"kappa_sym.{suffix}" in run.out and "row d = 7, column kappa" in run.out
    path.unlink()
    assert cli("tables --check --out", folder).status == 1


def test_latex_cells_stay_text():
    table = PrintedTable(
        "t", "T", "C", (PrintedColumn("a", "a", "a"),), [["{1,2} & 5%"], ["1.5e-11"]]
    )
    assert r"\{1,2\} \& 5\%" in as_latex(table) and r"$1.5 \times 10^{-11}$" in as_latex(table)


@pytest.mark.slow
def test_the_drawn_line_parts_one_jump_from_a_cascade():
    ratios = [(100, 90, 60), (100, 90, 50), (100, 30, 27), (100, 30, 25), (1000, 30, 30)]
    _, second, third = np.transpose(ratios) / [ratio[0] for ratio in ratios]
    jumps = [len(hqp.kappa_general(ratio).thresholds) for ratio in ratios]
    assert jumps == [1, 2, 1, 2, 1]
    assert [*(fold_over_pair(second, third / second) > 1)] == [count == 1 for count in jumps]
