"""A 4 × 4 grid whose seventh item is positive, in forms that invite a wrong reading."""

import numpy as np
import pytest

import hqp_verify as hqp
from hqp_verify.lab.reading.items import read_items

pytestmark = pytest.mark.filterwarnings("ignore::hqp_verify.InputNote")

GRID = [*np.arange(16).reshape(4, 4).tolist(), *np.arange(16).reshape(4, 4).T.tolist()]
PAIRS = [(a, i) for a, pool in enumerate(GRID) for i in pool]


def well(k):
    return f"{'AB'[k // 12]}{k % 12 + 1}"


def pairs(header, row):
    return "\n".join([header, *(row(a, i) for a, i in PAIRS)]) + "\n"


def by_pool(header, row):
    return "\n".join([header, *(row(a + 1, int(6 in GRID[a])) for a in range(8))]) + "\n"


def listed(a, between):
    return between.join(f"S{i + 1}" for i in GRID[a - 1])


NAMED = pairs("pool,sample", lambda a, i: f"P{a + 1},S{i + 1}")
COUNTS = by_pool("pool,positives", lambda a, k: f"P{a},{k}")
WELLS = by_pool("Well,Count", lambda a, k: f"A{a:02},{k}")


@pytest.fixture
def read(tmp_path):
    def run(pools, counts, **options):
        (tmp_path / "pools").write_text(pools, "utf-8")
        (tmp_path / "counts").write_text(counts, "utf-8")
        return hqp.read_pooled_data(tmp_path / "pools", tmp_path / "counts", **options)

    return run


def positive(data):
    result = hqp.recover(data.A, data.h)
    assert result.unique and data.A.n == 16
    return [data.items[i] for i in np.flatnonzero(result.labels)]


@pytest.mark.parametrize(
    ("pools", "counts", "name"),
    [
        (pairs("From,To,uL", lambda a, i: f"{well(i)},{well(a)},5"), WELLS, "A7"),
        (pairs("", lambda a, i: f"{well(i)},{well(a)}"), WELLS, "A7"),
        (pairs("Origine;Arrivée", lambda a, i: f"{well(i)};{well(a)}"), WELLS, "A7"),
        (
            pairs(
                "Source,,Destination,\nPlate,Well,Plate,Well",
                lambda a, i: f"s,{well(i)},d,{well(a)}",
            ),
            WELLS,
            "A7",
        ),
        (
            pairs(
                "Source Row,Source Column,Dest Row,Dest Column",
                lambda a, i: f"{well(i)[0]},{well(i)[1:]},A,{a + 1}",
            ),
            WELLS,
            "A7",
        ),
        (
            pairs("Sample ID,Source Well,Dest Well", lambda a, i: f"S{i + 1},{well(i)},{well(a)}"),
            WELLS,
            "S7",
        ),
        (pairs("pool,Lot,well", lambda a, i: f"P{a + 1},L{i // 8},{well(i % 8)}"), COUNTS, "L0 A7"),
        (
            pairs("Pool,Sample", lambda a, i: f"P{a + 1}" * (i == GRID[a][0]) + f",S{i + 1}"),
            COUNTS,
            "S7",
        ),
        (pairs("Pool;Patient", lambda a, i: f"P{a + 1};Ng, {chr(65 + i)}"), COUNTS, "Ng, G"),
        (pairs("pool,item", lambda a, i: f"P{a + 1},21-{101 + i}"), COUNTS, "21-107"),
        (
            pairs("pool,item,volume", lambda a, i: f"P{a + 1},S{i + 1},5") + "P2,S1,0\n",
            COUNTS,
            "S7",
        ),
        (by_pool("", lambda a, k: f"Pool {a}: {listed(a, ', ')}"), COUNTS, "S7"),
        (by_pool("", lambda a, k: f"P{a},{listed(a, ';')}"), COUNTS, "S7"),
        (by_pool("Pool\tContents\tBy", lambda a, k: f"P{a}\t{listed(a, '+')}\tme"), COUNTS, "S7"),
        (NAMED, by_pool("pool,Anzahl,mutiert", lambda a, k: f"P{a},4,{k}"), "S7"),
        (NAMED, by_pool("pool,CC,CT,TT", lambda a, k: f"P{a},{4 - k},{k},0"), "S7"),
        (NAMED, by_pool("pool,c1,c2", lambda a, k: f"P{a},{4 - k},"), "S7"),
        (NAMED, COUNTS.replace("P1,0", "P1,#DIV/0!").replace(",1", ",１"), "S7"),
        (
            NAMED,
            by_pool(
                "Block,96\nRun,4\nWell,Sample Name,Cт,Positives",
                lambda a, k: f"B{a},P{a},{27 * k},{k}",
            ),
            "S7",
        ),
        (
            pairs("sample,layer,pool", lambda a, i: f"S{i + 1},{a // 4},{a % 4}"),
            by_pool("layer,pool,positives", lambda a, k: f"{(a - 1) // 4},{(a - 1) % 4},{k}"),
            "S7",
        ),
    ],
)
def test_the_right_sample_is_named(read, pools, counts, name):
    assert positive(read(pools, counts)) == [name]


@pytest.mark.parametrize(
    ("pools", "counts", "cause"),
    [
        (
            pairs("pool,item,status", lambda a, i: f"P{a + 1},S{i},OK") + "P2,S0,Failed\n",
            COUNTS,
            "says 'Failed'",
        ),
        (
            by_pool("pool,first,last", lambda a, k: f"P{a},{2 * a},{2 * a + 3}"),
            COUNTS,
            "convincing|several",
        ),
        (NAMED, by_pool("pool,positives", lambda a, k: f"{a - 1},{k}"), "unmatched"),
        (
            NAMED,
            by_pool("pool,count 1,count 2", lambda a, k: f"P{a},{k},{k * (a > 2)}"),
            "--count-column 'count 1'",
        ),
    ],
)
def test_a_doubtful_reading_is_refused(read, pools, counts, cause):
    with pytest.raises(hqp.InputError, match=cause):
        read(pools, counts)


@pytest.mark.parametrize("heading", ["Ct", "C(t) N", "Cq Mean", "CT_ORF1ab", "Cт", "Cp", "N gene"])
@pytest.mark.parametrize(
    "options", [{}, {"count_error": "auto"}, {"count_error": 9, "count_column": "2"}]
)
def test_ct_values_are_refused_under_any_option(read, heading, options):
    with pytest.raises(hqp.InputError, match="Ct value") as refusal:
        read(NAMED, by_pool(f"pool,{heading}", lambda a, k: f"P{a},{27.3 * k}"), **options)
    assert "--count-error" not in str(refusal.value)


def test_options_name_several_columns(read):
    pools = pairs("a,b,c", lambda a, i: f"P{a + 1},{i // 4},{i % 4}")
    assert positive(read(pools, COUNTS, item_column="b,c")) == ["1 2"]
    with pytest.raises(hqp.InputError, match="no column headed 'd'"):
        read(pools, COUNTS, item_column="b,d")


def test_the_sheets_that_design_writes_come_back_as_typed(cli, tmp_path):
    names = ["-A1", "=B2", "+C3", "@D4", "005", "E 6"]
    (tmp_path / "names").write_text("\n".join(["item", *names]))
    cli(
        "design --pi 3,1 --runs 5 --categories well,ill --items",
        tmp_path / "names",
        "--out",
        tmp_path,
    )
    blank = (tmp_path / "counts.csv").read_text()
    (tmp_path / "counts.csv").write_text(blank.replace(",,", ",,0"))
    data = hqp.read_pooled_data(tmp_path / "pools.csv", tmp_path / "counts.csv")
    assert (data.items, data.categories) == (names, ["well", "ill"]) and not data.h[:, 1].any()


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("Samples\nid,well\nS1,A1\nS2,A2", ["S1", "S2"]),
        ("name\ntest\nS2", ["test", "S2"]),
    ],
)
def test_a_title_is_not_the_heading_of_the_items(tmp_path, text, names):
    (path := tmp_path / "items.csv").write_text(text)
    with pytest.warns(hqp.InputNote, match=f"the first item is {names[0]!r}"):
        assert read_items(path, None, None).names == names
