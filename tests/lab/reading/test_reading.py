import csv
import io
import unicodedata

import numpy as np
import openpyxl
import pytest
from scipy import sparse

import hqp_verify as hqp
from hqp_verify.files import designs
from hqp_verify.files.matrices import read_start_matrix

from support import EXAMPLES, FORMATS

pytestmark = pytest.mark.filterwarnings("ignore::hqp_verify.InputNote")


def rows_of(name):
    return list(csv.reader((EXAMPLES / f"{name}.csv").read_text("utf-8").splitlines()))


def text(rows, separator=",", **options):
    buffer = io.StringIO()
    csv.writer(buffer, delimiter=separator, **options).writerows(rows)
    return buffer.getvalue()


def workbook(rows):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append([int(c) if c.isdigit() and c == str(int(c)) else c for c in row])
    book.create_sheet("empty")
    book.save(buffer)
    return buffer.getvalue()


def respelled(rows, spellings):
    return [[spellings.get(cell, cell) for cell in row] for row in rows]


SAVED_AS = {
    "bom": lambda rows: text(rows).encode("utf-8-sig"),
    "utf-16": lambda rows: text(rows, "\t").encode("utf-16"),
    "utf-16 unmarked": lambda rows: text(rows).encode("utf-16-be"),
    "windows": lambda rows: text(rows, ";").encode("cp1252"),
    "decomposed": lambda rows: unicodedata.normalize("NFD", text(rows)).encode(),
    "old mac lines": lambda rows: text(rows, lineterminator="\r").encode(),
    "sep line": lambda rows: ("sep=;\n" + text(rows, ";")).encode(),
    "quoted": lambda rows: text(rows, quoting=csv.QUOTE_ALL).encode(),
    "decimal point": lambda rows: text(respelled(rows, {"1": "1.0", "0": "0.0"})).encode(),
    "decimal comma": lambda rows: text(respelled(rows, {"1": "1,0", "0": "0,0"}), ";").encode(),
    "spaces": lambda rows: text([[f" {c}\u00a0" for c in row] for row in rows]).encode(),
    "empty rows": lambda rows: text(
        [r for row in rows for r in ([], row, [""] * len(row))]
    ).encode(),
    "title": lambda rows: text([["Pools"], ["Plate 3", " run 2"], [], *rows]).encode(),
    "margins": lambda rows: text([["", *row, ""] for row in rows]).encode(),
    "xlsx": lambda rows: workbook([["Study 7"], [], *rows]),
}


def content(data):
    members = (
        sorted(i for i, bit in zip(data.items, row, strict=True) if bit)
        for row in np.asarray(data.A)
    )
    counts = (dict(zip(data.categories, row, strict=True)) for row in data.h.tolist())
    return dict(zip(data.pools, zip(members, counts, strict=True), strict=True))


def read(tmp_path, pools, counts, encoding=None):
    for name, data in ("pools", pools), ("counts", counts):
        (tmp_path / name).write_bytes(data if isinstance(data, bytes) else data.encode())
    return hqp.read_pooled_data(tmp_path / "pools", tmp_path / "counts", encoding)


CLEAN = content(hqp.read_pooled_data(EXAMPLES / "pools.csv", EXAMPLES / "counts.csv"))


def test_the_example_is_read_as_it_stands():
    (_, *items), (pool, *bits) = rows_of("pools")[:2]
    (_, *categories), (_, *counts) = rows_of("counts")[:2]
    members = sorted(item for item, bit in zip(items, bits, strict=True) if bit == "1")
    assert CLEAN[pool] == (members, dict(zip(categories, map(int, counts), strict=True)))
    assert "001" in items


@pytest.mark.parametrize("form", SAVED_AS)
@pytest.mark.parametrize("pools", ["pools", "pairs"])
def test_files_as_people_save_them(tmp_path, pools, form):
    header, *body = rows_of("counts")
    shuffled = [header, *body[::-1]]
    assert (
        content(read(tmp_path, SAVED_AS[form](rows_of(pools)), SAVED_AS[form](shuffled))) == CLEAN
    )


def test_other_layouts_of_the_same_data(tmp_path):
    pools, pairs, counts = rows_of("pools"), rows_of("pairs"), rows_of("counts")
    for layout in (
        respelled(pools, {"1": "TRUE", "0": "false"}),
        [pools[0][1:], *pools[1:]],
        [[*row[1:], row[0]] for row in pools],
        pairs[1:],
        [row[::-1] for row in pairs],
        [[str(k - 1) if k else "", *row] for k, row in enumerate(pairs)],
        [[*row, "x" if k else "Notes"] for k, row in enumerate(pools)],
    ):
        assert content(read(tmp_path, text(layout), text(counts))) == CLEAN


@pytest.mark.parametrize(
    ("pools", "counts"),
    [
        ("1,1,0\n0,1,1\n", "2,0\n1,1\n"),
        ("1 1 0\n0 1 1\n", "2.0e+00 0\n1 1\n"),
        (",0,1,2\n0,1,1,0\n1,0,1,1\n", ",0,1\n0,2,0\n1,1,1\n"),
        ("0,1,2\n1,1,0\n0,1,1\n", "0,1\n2,0\n1,1\n"),
        ("a,b,c\n1,1,0\n0,1,1\n", "x,y\n2,0\n1,1\n"),
        ("P,1,1,0\nQ,0,1,1\n", "Q,1,1\nP,2,0\n"),
        ("pool,item\n1,1\n1,2\n2,2\n2,3\n", "2,0\n1,1\n"),
        ("7,a\n7,b\n9,b\n9,c\n", "9,1,1\n7,2,0\n"),
        ("pool,item\nP,a\nP,b\nQ,b\nQ,c\n", "tube,x,y\nP,2,0\nempty,0,0\nQ,1,1\n"),
    ],
)
def test_names_are_optional_and_may_be_numbers(tmp_path, pools, counts):
    data = read(tmp_path, pools, counts)
    assert np.asarray(data.A).tolist() == [[1, 1, 0], [0, 1, 1]]
    assert data.h.tolist() == [[2, 0], [1, 1]]


def test_thousands_separators_are_settled_by_the_pools_size(tmp_path):
    pools = ",".join(["1"] * 1001) + "\n"
    for counts in "x;y\n1.000;1\n", "x;y\n1,000;1\n", "x;y\n1000;1,000\n":
        assert read(tmp_path, pools, counts).h.tolist() == [[1000, 1]]


def test_arrays(tmp_path):
    instance = hqp.random_instance(70, "1,1,1", 0.5)
    A = np.asarray(instance.A)
    np.save(tmp_path / "A.npy", A.astype(bool))
    np.save(tmp_path / "h.npy", instance.h.astype(float))
    np.savez_compressed(tmp_path / "both.npz", A=A, h=instance.h)
    sparse.save_npz(tmp_path / "sparse.npz", sparse.csr_array(A))
    for pools, counts in ("A.npy", "h.npy"), ("both.npz", "both.npz"), ("sparse.npz", "h.npy"):
        data = hqp.read_pooled_data(tmp_path / pools, tmp_path / counts)
        assert np.array_equal(data.A, A) and np.array_equal(data.h, instance.h)
    np.save(tmp_path / "pickled.npy", np.array([[{}]]), allow_pickle=True)
    np.savez(tmp_path / "two.npz", a=A, b=A)
    for name, cause in ("pickled.npy", "not a readable array"), ("two.npz", "name one 'pools'"):
        with pytest.raises(hqp.InputError, match=cause):
            hqp.read_pooled_data(tmp_path / name, tmp_path / "h.npy")


POOLS = "pool,a,b,c\nP,1,1,0\nQ,0,1,1\n"
COUNTS = "pool,x,y\nP,2,0\nQ,1,1\n"


@pytest.mark.parametrize(
    ("pools", "counts", "message"),
    [
        (POOLS, COUNTS.replace("1,1", "1,2"), "counts, row 3, pool 'Q': the counts add up to 3"),
        (POOLS, COUNTS.replace("1,1", "3,-1"), "counts, row 3, pool 'Q': .* negative"),
        (POOLS, COUNTS.replace("1,1", "0.5,1.5"), "counts, row 3, pool 'Q': .* fractional"),
        (POOLS, COUNTS.replace("Q", "P"), "counts, row 3: duplicate pool name 'P'"),
        (POOLS, COUNTS.replace("Q", "R"), "counts, row 3, pool 'R': unmatched"),
        (POOLS.replace("b", "a"), COUNTS, "pools, row 1: duplicate item name 'a'"),
        (POOLS.replace("Q,0", "Q,2"), COUNTS, "pools, row 3, pool 'Q': .* item 'a' has '2'"),
        (POOLS.replace("Q,0,1,1", "Q,0,1"), COUNTS, "pools, row 3, pool 'Q': .* missing"),
        (
            "1,2,0\n0,1,1\n1,1,1\n",
            "2,0\n1,1\n2,1\n",
            "pools, row 1, pool '1': .* has '2'|has 3 pools",
        ),
        ("pool,item\nP,a\nQ,b\nP,a\n", COUNTS, "pools, row 4, pool 'P': duplicate pair"),
        ("pool,item\nP,a\nQ,b\n", "1,0\n0,1\n", "needs a column of pool names"),
        (POOLS, "2,0\n", "has 1 pools.* NA"),
        ("\n", COUNTS, "empty"),
        (b"PK\x03\x04junk", COUNTS, "damaged"),
    ],
)
def test_impossible_data_names_the_file_row_and_pool(tmp_path, pools, counts, message):
    with pytest.raises(hqp.InputError, match=message):
        read(tmp_path, pools, counts)


def test_a_code_page_can_be_named_and_a_guess_is_announced(tmp_path):
    assert (
        read(tmp_path, POOLS.replace("a", "Иванов").encode("cp1251"), COUNTS, "cp1251").items[0]
        == "Иванов"
    )
    with pytest.warns(hqp.InputNote, match="Windows-1252"):
        read(tmp_path, POOLS.replace("a", "José").encode("cp1252"), COUNTS)


@pytest.mark.parametrize("form", SAVED_AS)
@pytest.mark.parametrize("labelled", [False, True])
def test_the_start_matrix_as_people_save_it(tmp_path, form, labelled):
    rows = rows_of("start")
    saved = (
        [["", "a", "é", "c"], *([n, *row] for n, row in zip("aéc", rows, strict=True))]
        if labelled
        else rows
    )
    if form == "decimal comma":
        saved = [[cell.replace(".", ",") for cell in row] for row in saved]
    (tmp_path / "X").write_bytes(SAVED_AS[form](saved))
    assert np.array_equal(read_start_matrix(tmp_path / "X", 3), np.array(rows, float))


def test_an_ambiguous_comma_in_the_start_matrix(tmp_path):
    (tmp_path / "X").write_text("1,250;0\n0;1\n")
    with pytest.raises(hqp.InputError, match="ambiguous"):
        read_start_matrix(tmp_path / "X", 2)


@pytest.mark.parametrize("largest_text", [0, 10**6])
def test_saved_instances_come_back_whole(tmp_path, monkeypatch, largest_text):
    monkeypatch.setattr(designs, "LARGEST_TEXT_DESIGN", largest_text)
    saved = hqp.random_instance(90, "2,0,1", 0.4, 0.3, seed=2**100)
    hqp.save_instance(saved, tmp_path)
    loaded = hqp.load_instance(tmp_path)
    for field in vars(saved):
        assert np.array_equal(getattr(loaded, field), getattr(saved, field))


@pytest.mark.parametrize("name", ["instance", "instance-packed"])
def test_version_1_still_opens(name):
    loaded = hqp.load_instance(FORMATS / "v1" / name)
    assert (loaded.A.shape, loaded.alpha, loaded.seed) == ((56, 70), 0.25, 7)
    assert loaded.pi.tolist() == [0.5, 0.25, 0.25]
    assert np.array_equal(np.asarray(loaded.A) @ np.eye(3)[loaded.labels], loaded.h)


@pytest.mark.parametrize("sampled", [13, 14, 15])
def test_a_long_file_is_not_cut_inside_a_character(tmp_path, monkeypatch, sampled):
    monkeypatch.setattr("hqp_verify.files.grid.text.SAMPLED_BYTES", sampled)
    (tmp_path / "p.csv").write_text("pool,item\n池,甲\n池,乙\n塘,乙\n", "utf-8")
    (tmp_path / "c.csv").write_text("pool,positives\n池,2\n塘,1\n", "utf-8")
    assert hqp.read_pooled_data(tmp_path / "p.csv", tmp_path / "c.csv").items == ["甲", "乙"]
