"""Plain files are read literally, odd items are explained, and no input is overwritten."""

import json
import os
import sys
from pathlib import Path

import numpy as np
import pytest

import hqp_verify as hqp

from support import ROOT

CASES = ROOT / "tests" / "data" / "plain"
PAIRS = [
    (f"{side}{k + 1}", f"S{i + 1:02}")
    for i in range(16)
    for side, k in [("R", i // 4), ("C", i % 4)]
]
COUNTS = "pool,positives\n" + "".join(f"{s}{k},{int(k == 2)}\n" for s in "RC" for k in range(1, 5))


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def decode(cli, tmp_path):
    def run(pools, counts=COUNTS):
        (tmp_path / "pools.csv").write_text(pools)
        (tmp_path / "counts.csv").write_text(counts)
        return cli("decode pools.csv counts.csv --json")

    return run


def pairs(heading="pool,sample", more="", each=""):
    return f"{heading}\n" + "".join(f"{pool},{item}{each}\n" for pool, item in PAIRS) + more


def positives(run):
    return [row["item"] for row in run.json["labels"] if row["category"] == "positive"]


@pytest.mark.parametrize(
    ("name", "expected"), json.loads((CASES / "expected.json").read_text())["decode"].items()
)
def test_the_kept_cases(cli, name, expected):
    (pools,) = (CASES / "decode" / name).glob("pools.*")
    run = cli(
        "decode", pools, pools.with_name("counts.csv"), "--json", *expected.get("options", [])
    )
    if run.status == 2:
        assert expected["may_refuse"]
    else:
        assert (len(run.json["labels"]), positives(run)) == (
            expected["items"],
            expected["positive"],
        )


@pytest.mark.parametrize(
    ("pools", "counts", "options"),
    [
        ("examples/pools.csv", "examples/counts.csv", {}),
        ("examples/pairs.csv", "examples/counts.csv", {"count_error": 0.2}),
        ("pool,001,002,Zoë\nP1,1,1,0\nP2,0,1,1\n", "pool,positives\nP2,1\nP1,0\n", {}),
        ("item,pools\n001,P1\n002,P1,P2\nZoë,P2\n", "pool,well,ill\nP2,1,1\nP1,2,0\n", {}),
        ("tests/data/sums/pools.csv", "tests/data/sums/sums.csv", {"values": "0,1,2"}),
        ("item,pool\na,P1\nb,P1\nb,P2\n", "pool,alt,depth\nP1,20,90\nP2,0,40\n", {}),
    ],
)
@pytest.mark.filterwarnings("ignore::hqp_verify.InputNote")
def test_a_plain_file_needs_no_guesser_and_gives_what_it_would(monkeypatch, pools, counts, options):
    def read():
        data = hqp.read_pooled_data("pools.csv", "counts.csv", **options)
        return np.asarray(data.A).tolist(), hqp.to_frame(data).to_csv(), vars(data.reading)

    for name, text in ("pools.csv", pools), ("counts.csv", counts):
        Path(name).write_bytes(text.encode() if "\n" in text else (ROOT / text).read_bytes())
    with monkeypatch.context() as patch:
        patch.setitem(sys.modules, "hqp_verify.lab.reading.guessing.guess", None)
        plainly = read()
    monkeypatch.setattr("hqp_verify.lab.reading.pooled_data.read_plainly", lambda *_: None)
    assert read() == plainly


@pytest.mark.parametrize("place", [0, 5, 15])
@pytest.mark.parametrize("name", ["pos", "NEG", "Well", "sample", "result"])
def test_every_heading_of_a_plain_matrix_is_an_item(decode, name, place):
    items = [f"S{i + 1:02}" for i in range(16)]
    pools = dict.fromkeys(pool for pool, _ in PAIRS)
    rows = [",".join([pool, *(str(int((pool, i) in PAIRS)) for i in items)]) for pool in pools]
    items[place] = name
    run = decode("\n".join([",".join(["pool", *items]), *rows]))
    assert [row["item"] for row in run.json["labels"]] == items and positives(run) == [items[5]]


@pytest.mark.parametrize("slip", ["s06", "S6", "S006"])
def test_a_name_spelled_in_two_ways_is_asked_about(decode, slip):
    assert "spelled in two ways" in decode(pairs().replace("S06", slip, 1)).err


def test_plain_pairs_may_not_repeat(decode):
    assert "duplicate pair" in decode(pairs("pool,item", "R1,S01\n")).err


def test_names_that_differ_only_in_case_may_be_two_items(decode):
    assert positives(decode(pairs().replace("S07", "s06"))) == ["S06"]


def test_a_stranger_in_every_pool(decode):
    def everywhere(name):
        return "".join(f"{pool},{name}\n" for pool in dict.fromkeys(pool for pool, _ in PAIRS))

    assert "is in every pool" in decode(pairs(more=everywhere("spike-in"))).err
    run = decode(pairs(more=everywhere("Buffer")))
    assert len(run.json["labels"]) == 16 and positives(run) == ["S06"]
    assert len(decode(pairs("pool,item", everywhere("Buffer"))).json["labels"]) == 17


def test_a_transfer_made_twice_is_not_a_split_one(decode):
    assert "duplicate pair" in decode(pairs("pool,sample,volume", "R1,S01,5\n", ",5")).err


def test_a_count_out_of_another_size_is_refused(decode):
    counts = COUNTS.replace(",0\n", ",0/4\n").replace(",1\n", ",1/5\n")
    assert "it says 1/5, but the pool has 4 items" in decode(pairs(), counts).err


@pytest.mark.parametrize("link", [None, os.link, os.symlink])
def test_no_command_writes_over_a_file_that_it_read(cli, tmp_path, link):
    (tmp_path / "pi.csv").write_text("1\n2\n")
    if link:
        link("pi.csv", "other.csv")
    target = "other.csv" if link else "./pi.csv"
    run = cli("threshold bounds --pi pi.csv --digits 1 --certificate", target)
    assert "overwrite an input" in run.err and (tmp_path / "pi.csv").read_text() == "1\n2\n"


def test_a_corrected_copy_does_not_replace_an_included_file(cli, tmp_path):
    table = "\\begin{tabular}{cc} $d$ & $\\kappa^*$ \\\\ 2 & 0.48 \\end{tabular}"
    (tmp_path / "part.tex").write_text(table)
    (tmp_path / "main.tex").write_text("\\begin{document}\\input{part}\\end{document}")
    assert "overwrite an input" in cli("validate main.tex --out part.tex").err
    with pytest.raises(hqp.InputError, match="overwrite an input"):
        hqp.validate("main.tex").save_corrected("part.tex")
    assert (tmp_path / "part.tex").read_text() == table
