"""The whole trip: plan, measure a known truth by the pick list, and decode the written files."""

import csv

import numpy as np
import pytest
from scipy.stats import binomtest

import hqp_verify as hqp

from sequencing_runs import amounts, sequenced

NAMES = ["s2;rerun", "Zoë B", "007", "O'Neil, J", "7", "1e5", "March 3", "a/b", "pos", "neg"]
NAMES += ["Well", "β-2"]
NUMBERS = {"0": 0, "1": 1, "2": 2, "c1": 0, "not c2": 0, "c2": 1, "c3": 2}
CHANCE, TRIPS = 0.8, 8
# The proportions, and the options that name the assay.
ASSAYS = {
    "counts": ([0.8, 0.15, 0.05], []),
    "one count": ([0.9, 0.1], ["--count-error", 0.25]),
    "both counts": ([0.9, 0.1], ["--count-error", 0.25, "--every-count"]),
    "sum": ([0.5, 0.4, 0.1], ["--values", "0,1,2"]),
    "noisy sum": ([0.9, 0.08, 0.02], ["--values", "0,1,2", "--count-error", 0.2]),
    "reads": ([0.94, 0.059, 0.001], ["--depth", 80, "--spread", 0.1]),
}


def rows_of(path):
    return [*csv.reader(path.read_text("utf-8-sig").splitlines())]


def write(path, rows):
    with path.open("w", encoding="utf-8", newline="") as stream:
        csv.writer(stream).writerows(rows)


def measured(heading, A, labels, error, rng):
    """What a laboratory would enter under these headings."""
    if heading == ["alt", "depth"]:
        return np.column_stack(sequenced(A, labels, 80, amounts(len(labels), 0.1, rng), rng))
    columns = [labels if name == "sum" else labels == int(name[1:]) - 1 for name in heading]
    exact = A @ np.column_stack(columns).astype(int)
    return exact + error * rng.normal(size=exact.shape) if error else exact


@pytest.mark.parametrize(
    "seed", [*range(6), *(pytest.param(k, marks=pytest.mark.slow) for k in range(6, 36))]
)
def test_the_truth_comes_back(cli, tmp_path, seed):
    rng = np.random.default_rng(seed)
    (pi, options), n = [*ASSAYS.values()][seed % len(ASSAYS)], int(rng.integers(14, 28))
    names = rng.permutation(NAMES + [f"tube {k}" for k in range(n - len(NAMES))]).tolist()
    write(tmp_path / "items.csv", [["Sample"], *([name] for name in names)])
    limits = [[], ["--max-pool-size", 7], ["--max-pools-per-item", 3], ["--plate", 96]]
    told = cli(
        *("design", "--items", tmp_path / "items.csv", "--pi", ",".join(map(str, pi))),
        *("--chance", CHANCE, "--runs", 20, "--seed", seed, "--out", tmp_path / "plan", "--json"),
        *options,
        *limits[rng.integers(len(limits))],
    ).json
    sheet = tmp_path / "plan" / "counts.csv"
    (_, *heading), *blank = rows_of(sheet)
    pools, A = [row[0] for row in blank], np.zeros((len(blank), n), int)
    for pick in csv.DictReader((tmp_path / "plan" / "picks.csv").read_text("utf-8").splitlines()):
        A[pools.index(pick["pool"]), names.index(pick["item"])] = 1
    assert A.any(axis=0).all() and A.sum() == told["transfers"]
    wins = 0
    for _ in range(TRIPS):
        labels = rng.choice(len(pi), n, p=pi)
        results = measured(heading, A, labels, told["count_error"], rng).tolist()
        write(sheet, [["pool", *heading], *([p, *r] for p, r in zip(pools, results, strict=True))])
        found = cli("decode", *told["files"], *told["options"], "--json").json["labels"]
        assert [row["item"] for row in found] == names
        wins += [NUMBERS[row["category"]] for row in found] == labels.tolist()
    assert binomtest(wins, TRIPS, CHANCE, "less").pvalue > 0.001


@pytest.mark.parametrize(
    ("options", "heading", "told"),
    [([], "pool,c2", "one number"), (["--every-count"], "pool,c1,c2", "BOTH counts")],
)
def test_the_sheet_and_summary_say_what_to_measure(cli, tmp_path, options, heading, told):
    run = cli(
        *("design", "--n", 12, "--pi", "9,1", "--count-error", 0.2, "--kind", "individual"),
        *("--runs", 5, "--out", tmp_path, *options),
    )
    assert told in run.out and (tmp_path / "counts.csv").read_text().split()[0] == heading


def test_one_count_needs_more_measurements_than_two():
    """The error of two counts' difference is √2 times smaller, so one needs twice the repeats."""
    one, both = (
        hqp.design_pools(30, "1,1", count_error=0.27, kind="individual", every_count=every)
        for every in (False, True)
    )
    assert one.pools >= 1.5 * both.pools


def planned_picks(cli, tmp_path, text, *options):
    (tmp_path / "items.csv").write_text(text, "utf-8")
    command = "design", "--items", tmp_path / "items.csv", "--pi", "1,1", "--kind", "detecting"
    return cli(*command, "--out", tmp_path / "plan", *options)


@pytest.mark.parametrize("options", [[], ["--plate", 96]])
def test_the_wells_are_those_of_the_file(cli, tmp_path, options):
    text = "Sample,Plate,Well,Volume\nS01,X,A1,5\nS02,X,B1,5\nS03,Y,A1,5\n"
    assert "Volume" in planned_picks(cli, tmp_path, text, *options).err
    picks = csv.DictReader((tmp_path / "plan" / "picks.csv").read_text().splitlines())
    assert {(p["item"], p["source plate"], p["source well"]) for p in picks} == {
        ("S01", "X", "A1"),
        ("S02", "X", "B1"),
        ("S03", "Y", "A1"),
    }


def test_a_repeated_well_is_refused(cli, tmp_path):
    run = planned_picks(cli, tmp_path, "Sample,Well\nS01,B1\nS02,A1\nS03,b01\n")
    assert "'S01' and 'S03' are both in" in run.err and not (tmp_path / "plan").exists()


def test_a_plain_list_keeps_its_names_whole(cli, tmp_path):
    planned_picks(cli, tmp_path, "sample\ns1\ns2;rerun\ns3\n")
    assert rows_of(tmp_path / "plan" / "pools.csv")[0][1:] == ["s1", "s2;rerun", "s3"]


@pytest.mark.parametrize("text", ["Well\nA1\nC1\nD1\n", "Well,Sample\nA1,a\nB1,\nC1,b\nD1,c\n"])
def test_a_list_of_wells_and_an_empty_well(cli, tmp_path, text):
    planned_picks(cli, tmp_path, text)
    picks = csv.DictReader((tmp_path / "plan" / "picks.csv").read_text().splitlines())
    assert {pick["source well"] for pick in picks} == {"A1", "C1", "D1"}
