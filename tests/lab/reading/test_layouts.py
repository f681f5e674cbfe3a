"""One design and its results, in the layouts that laboratories keep them in."""

import numpy as np
import openpyxl
import pytest
from scipy import io, sparse

import hqp_verify as hqp

pytestmark = pytest.mark.filterwarnings("ignore::hqp_verify.InputNote")

A = [[1, 0, 0, 1, 1], [1, 1, 0, 0, 0], [0, 1, 1, 1, 0], [0, 1, 1, 0, 1]]
H = [[1, 2], [1, 1], [2, 1], [3, 0]]
MATRIX = "pool,a,b,c,d,e\nP1,1,0,0,1,1\nP2,1,1,0,0,0\nP3,0,1,1,1,0\nP4,0,1,1,0,1\n"
BARE = "1,0,0,1,1\n1,1,0,0,0\n0,1,1,1,0\n0,1,1,0,1\n"
COUNTS = "pool,neg,pos\nP1,1,2\nP2,1,1\nP3,2,1\nP4,3,0\n"
POSITIVES = "pool,positives\nP3,1\nP1,2\nP2,1\nP4,0\n"
PAIRS = [(f"P{a + 1}", "abcde"[i]) for a, i in np.argwhere(A)]


@pytest.fixture
def read(tmp_path):
    def run(pools, counts, **options):
        (tmp_path / "pools").write_text(pools)
        (tmp_path / "counts").write_text(counts)
        return hqp.read_pooled_data(tmp_path / "pools", tmp_path / "counts", **options)

    return run


def in_order(data):
    rows, columns = np.argsort(data.pools), np.argsort(data.items)
    return np.asarray(data.A)[rows][:, columns].tolist(), data.h[rows].tolist()


@pytest.mark.parametrize("counts", [COUNTS, POSITIVES])
@pytest.mark.parametrize(
    "pools",
    [
        MATRIX,
        BARE,
        "sample,P1,P2,P3,P4\na,1,1,0,0\nb,0,1,1,1\nc,0,0,1,1\nd,1,0,1,0\ne,1,0,0,1\n",
        "1 1 0 0\n0 1 1 1\n0 0 1 1\n1 0 1 0\n1 0 0 1\n",
        "a,P1,P2\nb,P2,P3,P4\nc,P3,P4\nd,P1,P3\ne,P1,P4\n",
        "sample,pools\na,P1,P2\nb,P2,P3,P4\nc,P3,P4\nd,P1,P3\ne,P1,P4\n",
        "Sample,Pool 1,Pool 2,Pool 3\na,P1,P2,\nb,P2,P3,P4\nc,P3,P4,\nd,P1,P3,\ne,P1,P4,\n",
        "sample,pools\na,P1;P2\nb,P2;P3;P4\nc,P3;P4\nd,P1;P3\ne,P1;P4\n",
        "sample,tubes\na,P1 P2\nb,P2 P3 P4\nc,P3 P4\nd,P1 P3\ne,P1 P4\n",
        "P2,a,b\nP1,a,d,e\nP3,b,c,d\nP4,b,c,e\n",
        'pool,items\nP1,"a, d, e"\nP2,"a, b"\nP3,"b, c, d"\nP4,"b, c, e"\n',
        "P1\t1\t4\t5\nP2\t1\t2\nP3\t2\t3\t4\nP4\t2\t3\t5\n",
        "".join(f"{item},{pool}\n" for pool, item in PAIRS),
        "run,tube,sample,µl\n" + "".join(f"1,{pool},{item},20\n" for pool, item in PAIRS),
        "well,barcode,plate\n" + "".join(f"{pool},{item},1\n" for pool, item in PAIRS),
        "pool,item\n" + "".join(f"{pool},{item}\n" for pool, item in PAIRS) + "Total,11\n",
        MATRIX + "Total,2,3,2,2,2\n",
        "pool,a,b,c,d,e,Total\nP1,1,0,0,1,1,3\nP2,1,1,0,0,0,2\nP3,0,1,1,1,0,3\n"
        "P4,0,1,1,0,1,3\nTotal,2,3,2,2,2,11\n",
        MATRIX.replace("e\n", "e\n,-,-,-,-,-\n"),
    ],
)
def test_layouts_of_the_pools(read, pools, counts):
    assert in_order(read(pools, counts)) == (A, H)


@pytest.mark.parametrize("pools", [MATRIX, BARE])
@pytest.mark.parametrize(
    "counts",
    [
        "2\n1\n1\n0\n",
        "positives\n2\n1\n1\n0\n",
        "2,1,1,0\n",
        "P1,2\nP2,1\nP3,1\nP4,0\n",
        COUNTS + "Total,7,4\n",
        COUNTS.replace("pos\n", "pos\nunit,(n),(n)\n"),
        "pool,neg,pos,Total\nP1,1,2,3\nP2,1,1,2\nP3,2,1,3\nP4,3,0,3\n",
        "pool,n,positives\nP1,3,2\nP2,2,1\nP3,3,1\nP4,3,0\n",
    ],
)
def test_layouts_of_the_counts(read, pools, counts):
    assert in_order(read(pools, counts)) == (A, H)


def test_pools_across_the_page(read):
    assert in_order(read(MATRIX, "pool,P2,P1,P3,P4\nneg,1,1,2,3\npos,1,2,1,0\n")) == (A, H)


@pytest.mark.parametrize("header", ["", "pool,positives\n"])
@pytest.mark.parametrize("name", ["{}", "P{}", "Pool {}"])
@pytest.mark.parametrize("first", [0, 1])
def test_numbered_pools_are_matched_by_number(read, header, name, first):
    design = np.tri(12, 14, dtype=int)
    rows = sorted(f"{name.format(a + first)},{a // 3}\n" for a in range(12))
    data = read("\n".join(",".join(map(str, row)) for row in design), header + "".join(rows))
    assert np.array_equal(data.A, design) and data.h[:, 1].tolist() == [a // 3 for a in range(12)]


@pytest.mark.parametrize("row", ["", "P2,,\n", "P2\n", "P2,NA,NA\n", "P2,2,\n", "P2,#N/A,n/a\n"])
@pytest.mark.parametrize("pools", [MATRIX, BARE, "".join(f"{p},{i}\n" for p, i in PAIRS)])
def test_a_missing_result_leaves_its_pool_out(read, pools, row):
    with pytest.warns(hqp.InputNote, match="left out: 'P2'"):
        data = read(pools, COUNTS.replace("P2,1,1\n", row))
    assert data.left_out == ["P2"] and in_order(data) == ([A[0], *A[2:]], [H[0], *H[2:]])


@pytest.mark.parametrize("counts", ["2\n\n1\n0\n", "2\nNA\n1\n0\n", "1,2\n,\n2,1\n3,0\n"])
def test_a_missing_result_among_unnamed_pools(read, counts):
    assert read(BARE, counts).left_out == ["2"]


@pytest.mark.parametrize(
    ("counts", "message"),
    [
        ("pool,result\nP1,positive\nP2,negative\n", "yes/no result.*different problem"),
        ("P1,POS\nP2,NEG\nP3,POS\nP4,NEG\n", "yes/no result"),
        ("pool,result\nP1,-\nP2,+\n", "yes/no result"),
        ("pool,value\nP1,31.4\n", "fractional.*Ct value.*different problem"),
        ("pool,Ct\nP1,2\n", "instrument's reading"),
        ("pool,positives\nP1,31\n", "only 3 items"),
        ("pool,size,positives\nP1,4,1\nP2,2,1\nP3,3,1\n", "its total is 4"),
        ("pool,positives\nP1,NA\n", "no result for any pool"),
    ],
)
def test_results_of_another_kind(read, counts, message):
    with pytest.raises(hqp.InputError, match=message) as refusal:
        read(MATRIX, counts)
    assert "write 0" not in str(refusal.value)


def test_what_the_files_leave_open_is_asked(read):
    square, counts = "1,1,0\n0,1,1\n0,0,1\n", "1\n1\n0\n"
    with pytest.raises(hqp.InputError, match="--layout matrix or --layout items-as-rows"):
        read(square, counts)
    assert np.asarray(read(square, counts, layout="items-as-rows").A)[0].tolist() == [1, 0, 0]
    pairs = "tube,barcode,line\n" + "".join(f"{p},{i},{k}\n" for k, (p, i) in enumerate(PAIRS))
    with pytest.raises(hqp.InputError, match="--item-column"):
        read(pairs, COUNTS)
    assert in_order(read(pairs, COUNTS, item_column="barcode")) == (A, H)


def test_a_column_of_memberships_is_not_ignored(read):
    rows = (f"P{a + 1},s{i},{A[a][i]}\n" for a in range(4) for i in range(5))
    with pytest.raises(hqp.InputError, match="every item in every pool"):
        read("pool,item,included\n" + "".join(rows), POSITIVES)


def test_names_that_only_look_like_totals(read):
    data = read("pool,a,total\nP,1,1\ntotal,0,1\n", "pool,partial,total\nP,1,1\ntotal,1,0\n")
    assert (data.items[1], data.pools[1], data.categories[1]) == ("total",) * 3


def test_a_workbook_with_several_sheets(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "study.xlsx"

    def add(title, text):
        sheet = book.create_sheet(title)
        for line in text.split():
            sheet.append([int(cell) if cell.isdigit() else cell for cell in line.split(",")])
        book.save(path)

    for title, text in ("About", "by,us on,Monday"), ("Day 1", POSITIVES), ("Layout", MATRIX):
        add(title, text)
    assert in_order(hqp.read_pooled_data(path, path)) == (A, H)
    add("Day 2", POSITIVES.replace("P4,0", "P4,3"))
    with pytest.raises(hqp.InputError, match=r"several.*--counts-sheet"):
        hqp.read_pooled_data(path, path)
    assert hqp.read_pooled_data(path, path, counts_sheet="Day 2").h[3].tolist() == [0, 3]


@pytest.mark.parametrize("form", [np.array, np.transpose, sparse.csc_array])
def test_matlab(tmp_path, form):
    path = tmp_path / "study.mat"
    io.savemat(path, {"M": form(np.array(A, float)), "y": [2, 1, 1, 0], "k": 2, "title": "x"})
    assert in_order(hqp.read_pooled_data(path, path)) == (A, H)
    path.write_bytes(path.read_bytes()[:150])
    with pytest.raises(hqp.InputError, match="not a readable"):
        hqp.read_pooled_data(path, path)


def test_numbers_as_pandas_and_r_save_short_lists(read):
    counts = COUNTS.replace("P", "")
    for gap, spelled in ("", "4.0"), ("NA", "4"):
        lists = f"a,1,2,{gap}\nb,2,3,{spelled}\nc,3,4,{gap}\nd,1,3,{gap}\ne,1,4,{gap}\n"
        assert in_order(read(lists, counts)) == (A, H)


def test_one_mistyped_number_does_not_fall_back_on_the_order(read):
    with pytest.raises(hqp.InputError, match="this one is not"):
        read("1,1,0,0,0,0\n" * 5, "pool,positives\n2,1\n1,1\nx3,1\n4,1\n5,1\n")
