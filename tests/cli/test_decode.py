"""`decode` on small laboratory files, each of which stands for a kind of trouble."""

import pytest

import hqp_verify as hqp

from support import ROOT


@pytest.fixture
def decode(cli):
    def run(case, options=""):
        folder = ROOT / "tests" / "data" / "decode" / case
        return cli("decode", *folder.glob("pools.*"), folder / "counts.csv", options)

    return run


def positives(fields):
    return [row["item"] for row in fields["labels"] if row["category"].startswith("pos")]


@pytest.mark.parametrize(
    ("case", "item", "note"),
    [
        ("numbered-out-of-order", "1", "matched by number"),
        ("one-column", "s1", "not as yes/no results"),
        ("missing-result", "s6", "left out: 'P1'"),
        ("transposed-named", "s1", "a row for each item"),
        ("transposed-unnamed", "1", "a row for each item"),
        ("pools-of-each-item", "s1", "a list of pools for each item"),
        ("extra-columns", "s1", "pools in 'well_id'"),
        ("matlab", "1", "matched by number"),
    ],
)
def test_one_positive_is_proved(decode, case, item, note):
    run = decode(case, "--json")
    assert (run.status, positives(run.json), run.json["solutions"]) == (0, [item], 1)
    assert run.json["left_out"] == ["P1"] * (case == "missing-result") and note in run.err


def test_five_solutions(decode):
    fields = decode("not-unique", "--json --per-category").json
    chances = {row["item"]: row["probability of pos"] for row in fields["labels"]}
    assert (fields["exact"], fields["solutions"], fields["unique"]) == (True, 5, False)
    assert {item: p for item, p in chances.items() if p} == {
        "s167": 0.8,
        **dict.fromkeys(["s15", "s129", "s160", "s166"], 0.6),
        **dict.fromkeys(["s8", "s14", "s122", "s128"], 0.2),
    }
    assert "chance of pos: s167 (0.8), s15 (0.6)" in decode("not-unique").err


def test_many_solutions(decode):
    planted = [6, 32, 42, 45, 64, 85, 91, 93, 104, 142, 145, 149, 160, 165, 191, 196, 197, 213]
    truth = {f"s{i}" for i in [*planted, 215, 268, 272, 280, 285, 286]}
    fields = decode("many-solutions", "--json --time-limit 2").json
    wrong = [r for r in fields["labels"] if (r["category"] == "pos") != (r["item"] in truth)]
    assert not fields["exact"] and fields["solutions"] is None
    assert max(row["probability"] for row in wrong) < 0.99
    assert len(wrong) / 2 < fields["expected_errors"] < 2 * len(wrong)


def test_a_wrong_count(decode):
    run = decode("miscounted", "--json")
    assert (run.status, positives(run.json), run.json["misfit"]) == (1, ["s6"], ["P1"])
    assert run.json["pools_needed"] is None and run.json["feasible"] is False
    assert "Recheck the pools that these labels do not fit: P1." in decode("miscounted").err


def test_more_solutions_than_json_can_hold(cli, tmp_path):
    (tmp_path / "pools").write_text("1" + ",0" * 15_000)
    (tmp_path / "counts").write_text("1,0")
    files = tmp_path / "pools", tmp_path / "counts"
    assert cli("decode --json", *files).json["solutions"] is None
    assert "about 2.82e+4515 labellings" in cli("decode", *files).err


@pytest.mark.parametrize(
    ("case", "items", "positive"),
    [
        ("worklist-swapped", 16, "A1"),
        ("list-plus-column", 16, "S07"),
        ("heading-as-data", 25, "A8,B6"),
        ("plate-plus-well", 18, "Plate1 A5"),
        ("only-positive-filled", 16, "S07"),
        ("counts-same-heading", 16, "A7"),
        ("counts-size-column", 25, "S008,S018"),
        ("control-rows", 25, "S008,S018"),
        ("plate-shaped-counts", 25, "S008,S018"),
        ("padded-wells", 25, "S008,S018"),
        ("pool-prefix", 16, "Sample 6"),
        ("pool-per-column", 25, "S008,S018"),
        ("x-marks", 25, "S008,S018"),
        ("mat-several", 16, "7"),
        ("counts-plate-well", 16, "S07"),
        ("unnamed-pool-lists", 25, "S008,S018"),
        ("ranges", 16, "7"),
        ("grid-map", 16, "S07"),
        ("nested-list", 16, "6"),
    ],
)
def test_laboratory_sheets(decode, case, items, positive):
    run = decode(case, "--json")
    assert (run.status, run.json["reading"]["items"]) == (0, items)
    assert sorted(positives(run.json)) == positive.split(",")


def test_the_summary_opens_with_the_reading(decode):
    first, design, _, pool, ignored = decode("worklist-swapped").err.splitlines()[:5]
    assert first == "Read 8 pools, 16 items, 2 categories."
    assert "pools in 'Destination Well'" in design and "items in 'Source Well'" in design
    assert "'A1', holds 'A1', 'A2', 'A3', 'A4'" in pool and "'Transfer Volume'" in ignored


def test_yes_or_no_results_are_named_as_the_cause(decode):
    run = decode("yesno-01", "--json")
    assert (run.status, run.json["yes_no"], run.json["recheck"]) == (1, True, [])
    assert {"S08", "S18"} <= set(run.json["retest"])
    assert "look like yes/no results" in decode("yesno-01").err
    assert not decode("miscounted", "--json").json["yes_no"]


def test_ct_values_are_refused(decode):
    assert decode("ct-heading", "--count-error 5").status == 2


def test_a_result_says_what_its_pools_reported():
    A = [[1, 1, 0], [0, 1, 1]]
    assert hqp.recover(A, [2, 1]).reported == "count"
    assert hqp.recover(A, [4, 2], values=[0, 1, 2]).reported == "sum"
