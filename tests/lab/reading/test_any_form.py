"""Whatever the form of the files: the same pools or a refusal, and never other pools."""

import io
import random
import subprocess
import sys

import numpy as np
import openpyxl
import pytest
from scipy import io as matlab
from scipy import sparse

import hqp_verify as hqp

from laboratory import as_read, random_study

pytestmark = pytest.mark.filterwarnings("ignore::hqp_verify.InputNote")
A = np.array([[1, 0, 0, 1, 1], [1, 1, 0, 0, 0], [0, 1, 1, 1, 0], [0, 1, 1, 0, 1]])


@pytest.mark.parametrize("count", [150, pytest.param(2000, marks=pytest.mark.slow)])
def test_a_random_mix_of_forms(tmp_path, count):
    refused = 0
    for seed in range(count):
        study = random_study(random.Random(seed))
        (tmp_path / "pools").write_text(study.pools, "utf-8")
        (tmp_path / "counts").write_text(study.counts, "utf-8")
        try:
            data = hqp.read_pooled_data(tmp_path / "pools", tmp_path / "counts")
        except hqp.InputError:
            refused += 1
        else:
            assert as_read(data) == study.truth, (seed, study.forms)
    assert refused <= count / 50


@pytest.fixture
def read(tmp_path):
    (tmp_path / "counts").write_text("2\n1\n1\n0\n")
    return lambda name: hqp.read_pooled_data(tmp_path / name, tmp_path / "counts")


@pytest.mark.parametrize("form", [np.array, sparse.csc_array])
def test_matlab_version_4(tmp_path, read, form):
    matlab.savemat(tmp_path / "old.mat", {"A": form(A * 1.0)}, format="4")
    assert np.array_equal(read("old.mat").A, A)


def test_a_sparse_logical_matrix_is_not_sized_as_a_dense_one(tmp_path, monkeypatch):
    monkeypatch.setattr("hqp_verify.runtime.memory.available_bytes", lambda: 4e8)
    entries = np.ones(9000, bool), (np.arange(9000) % 8000, np.arange(9000) * 7)
    matlab.savemat(
        tmp_path / "A.mat", {"A": sparse.csc_array(entries, (8000, 63_000))}, do_compression=True
    )
    np.save(tmp_path / "h.npy", np.zeros(8000))
    assert hqp.read_pooled_data(tmp_path / "A.mat", tmp_path / "h.npy").A.sizes.sum() == 9000


@pytest.mark.parametrize(
    ("field", "place", "value"),
    [("indices", 0, 10**9), ("indices", 1, -5), ("indptr", 1, 10**8), ("indptr", 2, -4)],
)
def test_an_index_out_of_range_reaches_no_compiled_code(tmp_path, read, field, place, value):
    matrix = sparse.csc_array(A * 1.0)
    arrays = {name: getattr(matrix, name) for name in ("data", "indices", "indptr")}
    arrays[field][place] = value
    np.savez(tmp_path / "bad.npz", format="csc", shape=A.shape, **arrays)
    for call in (lambda: read("bad.npz"), lambda: hqp.recover(matrix, [2, 1, 1, 0])):
        with pytest.raises(hqp.InputError, match="damaged sparse matrix"):
            call()


@pytest.mark.parametrize(
    "design",
    [
        hqp.Design(np.ones((1, 4), np.uint64), 500),
        hqp.Design(np.ones((1, 4), np.uint64), 500, np.array([0, 0, 0, 10**6])),
        hqp.Design(np.full((1, 4), 255, np.uint64), 5),
        hqp.Design(np.ones((1, 4), np.uint8), 5),
    ],
)
def test_a_design_that_is_built_wrongly(design):
    with pytest.raises(hqp.InputError, match="do not describe"):
        hqp.decode(design, [1, 1, 0, 0])


def valid_files():
    def saved(write):
        write(buffer := io.BytesIO())
        return buffer.getvalue()

    book = openpyxl.Workbook()
    for row in A.tolist():
        book.active.append(row)
    study = random_study(random.Random(3))
    return {
        "xlsx": saved(book.save),
        "npy": saved(lambda f: np.save(f, A)),
        "npz": saved(lambda f: sparse.save_npz(f, sparse.csr_array(A), compressed=False)),
        "mat": saved(lambda f: matlab.savemat(f, {"A": sparse.csc_array(A * 1.0)})),
        "mat4": saved(lambda f: matlab.savemat(f, {"A": A * 1.0}, format="4")),
        "text": study.pools.encode(),
        "counts": study.counts.encode(),
    }


def mutate_and_read(kind, folder):
    files, rng = valid_files(), random.Random(kind)
    for _ in range(100 if "mat" in kind else 1500):
        data = bytearray(files[kind])
        for _ in range(rng.randint(1, 4)):
            at = rng.randrange(len(data))
            new = rng.choice([rng.randbytes(1), rng.choice([*b'\n,;"x0-\xff']).to_bytes(), b""])
            data[at : at + rng.choice([1, 1, 1, 0, 9])] = new
        (folder / "pools").write_bytes(files["text"] if kind == "counts" else data)
        counts = {"counts": data, "text": files["counts"]}.get(kind, b"2\n1\n1\n0\n")
        (folder / "counts").write_bytes(counts)
        try:
            hqp.read_pooled_data(folder / "pools", folder / "counts")
        except hqp.InputError:
            continue


@pytest.mark.slow
@pytest.mark.parametrize("kind", valid_files())
def test_damaged_bytes_give_no_crash_hang_or_traceback(tmp_path, kind):
    code = (
        "import pathlib, runpy, sys; sys.path.insert(0, 'tests');"
        f"run = runpy.run_path({__file__!r})['mutate_and_read'];"
        f"run({kind!r}, pathlib.Path({str(tmp_path)!r}))"
    )
    done = subprocess.run(
        [sys.executable, "-Wignore", "-c", code], capture_output=True, timeout=600
    )
    assert done.returncode == 0, done.stderr.decode()[-900:]
