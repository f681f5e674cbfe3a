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
    """A row for each transfer. In `row`, {a} numbers the pool and {i} the item, both from 1."""
    rows = (
        row.format(
            a=a + 1,
            i=i + 1,
            to=well(a),
            well=well(i),
            column=well(i)[1:],
            letter=chr(65 + i),
            first=f"P{a + 1}" if i == GRID[a][0] else "",
            layer=divmod(a, 4),
            place=divmod(i, 4),
            lot=(i // 8, well(i % 8)),
        )
        for a, i in PAIRS
    )
    return "\n".join([header, *rows]) + "\n"


def by_pool(header, row, between=""):
    """A row for each pool {a}, which has {k} positives and {rest} others among its {items}."""
    rows = []
    for a, pool in enumerate(GRID):
        k, items = int(6 in pool), between.join(f"S{i + 1}" for i in pool)
        fields = {
            "rest": 4 - k,
            "ct": 27.3 * k,
            "layer": divmod(a, 4),
            "ends": (2 * a + 2, 2 * a + 5),
        }
        rows.append(row.format(a=a + 1, from_0=a, k=k, items=items, **fields))
    return "\n".join([header, *rows]) + "\n"


NAMED = pairs("pool,sample", "P{a},S{i}")
COUNTS = by_pool("pool,positives", "P{a},{k}")
WELLS = by_pool("Well,Count", "A{a:02},{k}")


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
        (pairs("From,To,uL", "{well},{to},5"), WELLS, "A7"),
        (pairs("", "{well},{to}"), WELLS, "A7"),
        (pairs("Origine;Arrivée", "{well};{to}"), WELLS, "A7"),
        (
            pairs(
                "Source,,Destination,\nPlate,Well,Plate,Well",
                "s,{well},d,{to}",
            ),
            WELLS,
            "A7",
        ),
        (
            pairs(
                "Source Row,Source Column,Dest Row,Dest Column",
                "{well[0]},{column},A,{a}",
            ),
            WELLS,
            "A7",
        ),
        (
            pairs("Sample ID,Source Well,Dest Well", "S{i},{well},{to}"),
            WELLS,
            "S7",
        ),
        (pairs("pool,Lot,well", "P{a},L{lot[0]},{lot[1]}"), COUNTS, "L0 A7"),
        (
            pairs("Pool,Sample", "{first},S{i}"),
            COUNTS,
            "S7",
        ),
        (pairs("Pool;Patient", "P{a};Ng, {letter}"), COUNTS, "Ng, G"),
        (pairs("pool,item", "P{a},21-1{i:02}"), COUNTS, "21-107"),
        (
            pairs("pool,item,volume", "P{a},S{i},5") + "P2,S1,0\n",
            COUNTS,
            "S7",
        ),
        (by_pool("", "Pool {a}: {items}", ", "), COUNTS, "S7"),
        (by_pool("", "P{a},{items}", ";"), COUNTS, "S7"),
        (by_pool("Pool\tContents\tBy", "P{a}\t{items}\tme", "+"), COUNTS, "S7"),
        (NAMED, by_pool("pool,Anzahl,mutiert", "P{a},4,{k}"), "S7"),
        (NAMED, by_pool("pool,CC,CT,TT", "P{a},{rest},{k},0"), "S7"),
        (NAMED, by_pool("pool,c1,c2", "P{a},{rest},"), "S7"),
        (NAMED, COUNTS.replace("P1,0", "P1,#DIV/0!").replace(",1", ",１"), "S7"),
        (
            NAMED,
            by_pool(
                "Block,96\nRun,4\nWell,Sample Name,Cт,Positives",
                "B{a},P{a},{ct},{k}",
            ),
            "S7",
        ),
        (
            pairs("sample,layer,pool", "S{i},{layer[0]},{layer[1]}"),
            by_pool("layer,pool,positives", "{layer[0]},{layer[1]},{k}"),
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
            pairs("pool,item,status", "P{a},S{i},OK") + "P2,S1,Failed\n",
            COUNTS,
            "says 'Failed'",
        ),
        (
            by_pool("pool,first,last", "P{a},{ends[0]},{ends[1]}"),
            COUNTS,
            "convincing|several",
        ),
        (NAMED, by_pool("pool,positives", "{from_0},{k}"), "unmatched"),
        (
            NAMED,
            by_pool("pool,count 1,count 2", "P{a},{k},{k}").replace("P2,1,1", "P2,1,0"),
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
        read(NAMED, by_pool(f"pool,{heading}", "P{a},{ct}"), **options)
    assert "--count-error" not in str(refusal.value)


def test_options_name_several_columns(read):
    pools = pairs("a,b,c", "P{a},{place[0]},{place[1]}")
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
        assert read_items(path, None, None)[0] == names
