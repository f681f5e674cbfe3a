"""One study in many ordinary forms: each gives the same pools, or a refusal that says why."""

import json
import warnings

import numpy as np
import pytest

import hqp_verify as hqp
from hqp_verify.files.proportions import read_proportions
from hqp_verify.lab.reading.items import read_items

pytestmark = pytest.mark.filterwarnings("ignore::hqp_verify.InputNote")

ITEMS = [f"S{i + 1:02}" for i in range(25)]
MEMBERS = {
    f"P{5 * layer + a + 1}": [s for i, s in enumerate(ITEMS) if (i + layer * (i // 5)) % 5 == a]
    for layer in range(3)
    for a in range(5)
}
PAIRS = [[pool, item] for pool, items in MEMBERS.items() for item in items]
FOUND = {pool: len({"S07", "S18"} & {*items}) for pool, items in MEMBERS.items()}
RARE = {pool: int("S03" in items) for pool, items in MEMBERS.items()}
COUNTS = [["pool", "positives"], *map(list, FOUND.items())]
LONG = [[p, c, n] for p, k in FOUND.items() for c, n in (("negative", 5 - k), ("positive", k))]
BOTH = [[pool, 5 - k, k] for pool, k in FOUND.items()]
TRANSFERS = [["source", "destination", "volume"], *([s, p, 5] for p, s in PAIRS)]


def matrix(corner="pool", renamed=(), one=lambda pool, item: 1, zero=0):
    body = ([p, *(one(p, s) if s in own else zero for s in ITEMS)] for p, own in MEMBERS.items())
    return [[corner, *(dict(renamed).get(s, s) for s in ITEMS)], *body]


def beside(rows, heading, cells):
    return [[*row, cell] for row, cell in zip(rows, [heading, *cells], strict=True)]


def lines(rows, between=",", start="", end=""):
    return "".join(start + between.join(map(str, row)) + end + "\n" for row in rows)


def markdown(rows):
    return lines([rows[0], [":-:"] * len(rows[0]), *rows[1:]], " | ", "| ", " |")


FORMATS = {
    "markdown": lambda rows: "# Notes\n\nOne, two, three.\n\n" + markdown(rows),
    "latex": lambda rows: (
        "\\begin{tabular}{ll}\n" + lines(rows, "&", end="\\\\") + "\\end{tabular}"
    ),
    "html": lambda rows: "<table>" + lines(rows, "<td>", "<tr><td>") + "</table>",
    "records": lambda rows: json.dumps([dict(zip(rows[0], row, strict=True)) for row in rows[1:]]),
    "ruled": lambda rows: lines([rows[0], ["====", "----"], *rows[1:]], "\t"),
}


@pytest.fixture
def read(tmp_path):
    def run(pools, counts=COUNTS, **options):
        for name, rows in ("pools", pools), ("counts", counts):
            (tmp_path / name).write_text(rows if isinstance(rows, str) else lines(rows), "utf-8")
        return hqp.read_pooled_data(tmp_path / "pools", tmp_path / "counts", **options)

    return run


def assert_is_the_study(data, renamed=()):
    rows = zip(data.pools, np.asarray(data.A), strict=True)
    members = {pool: {data.items[i] for i in np.flatnonzero(row)} for pool, row in rows}
    assert members == {p: {dict(renamed).get(s, s) for s in own} for p, own in MEMBERS.items()}
    assert len(data.items) == 25 and dict(zip(data.pools, data.h[:, 1], strict=True)) == FOUND


@pytest.mark.parametrize("written", FORMATS.values(), ids=FORMATS)
def test_every_reader_takes_every_format(read, tmp_path, written):
    assert_is_the_study(read(written([["pool", "sample"], *PAIRS]), written(COUNTS)))
    file = tmp_path / "table"
    file.write_text(written([["category", "count"], ["a", 6], ["b", 3], ["c", 1]]))
    assert read_proportions(file) == ["6", "3", "1"]
    file.write_text(written([["sample", "well"], ["Ann", "A1"], ["Bo", "B1"]]))
    assert read_items(file, None, None)[0] == ["Ann", "Bo"]
    file.write_text(written([["d", "threshold"], [2, "0.48"], [3, "0.39"]]))
    assert hqp.validate(file).counts["right"] == 2


def test_both_tables_in_one_document(read):
    text = f"## Counts\n\n{markdown(COUNTS)}\n## Pools\n\n{markdown(matrix())}"
    assert_is_the_study(read(text, text))


ODD = {"S01": "item", "S02": "NA", "S03": "empty", "S04": "a;b", "S06": "total", "S07": "5-8"}


@pytest.mark.parametrize(
    "pools",
    [
        matrix(renamed=ODD),
        [["pool", "item"], *([p, ODD.get(s, s)] for p, s in PAIRS)],
        [["item", "pool"], *([ODD.get(s, s), p] for p, s in PAIRS)],
        [["item", "pools"], *([ODD.get(s, s), *(p for p, t in PAIRS if t == s)] for s in ITEMS)],
    ],
)
def test_in_a_plain_form_every_name_is_a_name(read, pools):
    with warnings.catch_warnings(record=True) as notes:
        assert_is_the_study(read(pools), ODD)
    assert not any("stand out" in str(note.message) for note in notes)


@pytest.mark.parametrize("corner", ["pool", "Pool ID"])
@pytest.mark.parametrize("renamed", [{"S01": "neg", "S07": "pos"}, {"S09": "test", "S25": "NEG"}])
def test_a_sample_may_be_named_like_a_heading(read, corner, renamed):
    assert_is_the_study(read(matrix(corner, renamed)), renamed)


def test_a_last_column_is_the_results_only_if_it_repeats_them(read):
    renamed = {"S25": "pos"}
    assert_is_the_study(read(matrix(renamed=renamed), [["pool", "neg", "pos"], *BOTH]), renamed)
    assert_is_the_study(read(beside(matrix(), "positives", FOUND.values())))


@pytest.mark.parametrize(
    "pools",
    [
        matrix(one=lambda pool, item: 2 + int(item[1:]) % 4 / 2),
        matrix(one=lambda pool, item: [4, 5, 2.5][int(pool[1:]) % 3], zero=""),
        matrix(one=lambda pool, item: "5 µl", zero="0.0"),
        beside(matrix(one=lambda pool, item: 5), "total", [25] * 15),
        beside(matrix("Pool ID"), "water", [1] * 15),
        [["pool", "samples"], ["", *ITEMS], *matrix()[1:]],
        [*TRANSFERS, *(["Nuclease-free water", pool, 25] for pool in MEMBERS)],
        [*TRANSFERS, *(["H2O", pool, 25] for pool in [*MEMBERS][:7])],
        [TRANSFERS[0], *([s, p, "2.5 uL"] for p, s in PAIRS for _ in range(2))],
    ],
)
def test_forms_of_the_pools(read, pools):
    assert_is_the_study(read(pools))


@pytest.mark.parametrize(
    "counts",
    [
        [["Pool", "Status", "Count"], *LONG],
        [["variable", "pool", "value"], *([c, p, n] for p, c, n in LONG)],
        [["pool", "category", "n", "date"], *([*row, "2025-01-01"] for row in LONG if row[2])],
        [["pool", "count", "", "notes"], ["", "negative", "positive"], *BOTH],
        [[pool, f"{k} out of 5"] for pool, k in FOUND.items()],
        beside(COUNTS, "day", [1] * 8 + [2] * 7),
    ],
)
def test_forms_of_the_counts(read, counts):
    data = read(matrix(), counts)
    assert_is_the_study(data)
    assert data.categories == ["negative", "positive"]


@pytest.mark.parametrize("slip", ["SO7", "S-07", "S_07", "S07*", "s7"])
def test_one_item_in_two_spellings(read, slip):
    with pytest.raises(hqp.InputError, match="look like one item"):
        read(lines([["pool", "sample"], *PAIRS]).replace("S07", slip, 1))


def test_a_sample_of_water_that_is_pooled_like_the_others_is_kept(read):
    renamed = {"S07": "Tap water"}
    with pytest.warns(hqp.InputNote, match="stand out.*Tap water"):
        assert_is_the_study(read(matrix("Pool ID", renamed)), renamed)


@pytest.mark.parametrize(
    ("pools", "cause"),
    [
        ([*TRANSFERS, *(["R1", pool, 25] for pool in MEMBERS)], "'R1' is in every pool"),
        ([[pool, "L900", *own] for pool, own in MEMBERS.items()], "column 2 is unlike"),
        (matrix(one=lambda pool, item: 1 + ((pool, item) == ("P2", "S07"))), "has '2'"),
        ([*TRANSFERS, *TRANSFERS[1:]], "duplicate pair"),
    ],
)
def test_what_is_not_explained_is_refused(read, pools, cause):
    with pytest.raises(hqp.InputError, match=cause):
        read(pools)


@pytest.mark.parametrize(
    ("headings", "blank", "options", "categories"),
    [
        (["het", "hom"], [], {}, ["other", "het", "hom"]),
        (["carriers", "affected"], [], {}, ["other", "carriers", "affected"]),
        (["c1", "c2", "c3"], [""], {}, ["c1", "c2", "c3"]),
        (
            ["type 1", "type 2"],
            [],
            {"rest": "wt", "count_column": "2,3"},
            ["wt", "type 1", "type 2"],
        ),
    ],
)
def test_all_categories_but_one(read, headings, blank, options, categories):
    counts = [["pool", *headings], *([p, *blank, k, RARE[p]] for p, k in FOUND.items())]
    data = read(matrix(), counts, **options)
    assert data.categories == categories
    assert data.h.tolist() == [[5 - k - RARE[p], k, RARE[p]] for p, k in FOUND.items()]


def test_the_category_with_a_blank_column_keeps_its_place(read):
    counts = [["pool", "a", "b", "c"], *([p, k, "", RARE[p]] for p, k in FOUND.items())]
    assert read(matrix(), counts).h.tolist() == [
        [k, 5 - k - RARE[p], RARE[p]] for p, k in FOUND.items()
    ]


@pytest.mark.parametrize(
    "counts",
    [
        beside([["pool", "mutant"], *COUNTS[1:]], "day", [1] * 8 + [2] * 7),
        [["pool", "wt", "mut"], *([p, a - (p == "P3"), b] for p, a, b in BOTH)],
    ],
)
def test_subtraction_in_doubt_is_asked_about(read, counts):
    with pytest.raises(hqp.InputError, match="--rest"):
        read(matrix(), counts)


def test_a_refusal_shows_the_plain_form_with_the_first_rows(read):
    prose = "".join(f"We put {' and '.join(own)} into {p} today\n" for p, own in MEMBERS.items())
    with pytest.raises(hqp.InputError, match="pool,item / P1,S01 / P2,S02"):
        read(prose)
    folded = [[*left, "", *right] for left, right in zip(COUNTS[1:8], COUNTS[8:], strict=False)]
    with pytest.raises(hqp.InputError, match="pool,positives / P1,0 / P2,1 / P3,1"):
        read(matrix(), [[*COUNTS[0], "", *COUNTS[0]], *folded])


def written(folder, pools, counts):
    (folder / "pools.csv").write_text(lines(pools))
    (folder / "counts.csv").write_text(lines(counts))
    return hqp.read_pooled_data(folder / "pools.csv", folder / "counts.csv")


def test_names_that_look_alike_are_two_items_if_they_share_a_pool(tmp_path):
    first, _, last = (pair for pair in PAIRS if pair[1] == "S07")
    pairs = [pair for pair in PAIRS if pair != last] + [[first[0], "s07"]]
    data = written(tmp_path, [["pool", "item"], *pairs], COUNTS)
    assert {"S07", "s07"} <= {*data.items}


def test_a_copy_of_the_results_beside_a_plain_matrix_is_no_item(tmp_path):
    counts = [["pool", "positives"], *map(list, RARE.items())]
    assert written(tmp_path, beside(matrix(), "positives", RARE.values()), counts).items == ITEMS
