import shutil
import subprocess
import sys

import numpy as np
import pytest

import hqp_verify as hqp
from hqp_verify.decoding.algorithms import amp
from hqp_verify.files import designs
from hqp_verify.lab.recovery.structure import twin_groups
from hqp_verify.model.bands import coupled_bands, recognised_bands
from hqp_verify.model.design import as_design

from support import FORMATS


def test_the_band_is_the_matrix_that_the_docs_describe():
    (m, n), (width, length) = (200, 1003), (3, 10)
    design = hqp.random_instance(n, "1,1", f"{m}/{n}", 0.25, coupling=(width, length)).A
    r = np.searchsorted(m * np.arange(1, 13) // 12, np.arange(m), "right")[:, None]
    c = np.searchsorted(n * np.arange(1, 11) // 10, np.arange(n), "right")
    A, band = np.asarray(design), (r - width < c) & (c <= r)
    assert not A[~band].any() and abs(A[band].mean() - 0.25) < 0.01
    assert 64 * len(design.words) < 0.4 * n
    rng = np.random.default_rng(0)
    items, pools = rng.random(n) < 0.3, rng.random(m) < 0.05
    assert np.array_equal(design.count(items), A @ items)
    assert np.array_equal(design.union(pools), A[pools].any(axis=0))
    assert np.array_equal(design.entries(items), np.nonzero(A * items))
    assert np.array_equal(design.only(pools), A[pools])
    assert np.array_equal(design.transposed(), A.T)
    few = design.only(np.arange(m) % 9 == 0)
    columns, groups = np.unique(np.asarray(few), axis=1, return_inverse=True)[1], twin_groups(few)
    assert np.array_equal(columns[:, None] == columns, groups[:, None] == groups)


@pytest.mark.parametrize(
    ("alpha", "coupling"), [(0.5, (4, 24)), (0.05, (3, 7)), (0.9, (1, 5)), (0.5, (6, 6))]
)
def test_bands_are_recognised_in_any_storage(alpha, coupling):
    instance = hqp.random_instance(3001, "1,1", 0.4, alpha, coupling=coupling)
    expected = coupled_bands(*instance.A.shape, instance.coupling)
    assert (
        recognised_bands(instance.A)
        == recognised_bands(as_design(np.asarray(instance.A)))
        == expected
    )


def test_other_designs_are_one_band():
    plate = np.vstack([np.kron(np.eye(20), np.ones(30)), np.kron(np.ones(20), np.eye(30))])
    ordinary = [
        hqp.random_instance(257, "1,1", 0.5, a, s).A for a in (0.5, 0.02) for s in range(50)
    ]
    for design in as_design(plate), as_design(plate[:20]), as_design(np.eye(40)), *ordinary:
        assert len(recognised_bands(design)) == 1


@pytest.mark.parametrize(("pi", "kappa"), [("1,1", 0.37), ("2,1,1", 0.29)])
@pytest.mark.parametrize("runs", [1, pytest.param(20, marks=pytest.mark.slow)])
def test_recovery_below_the_ordinary_threshold(pi, kappa, runs):
    instances = (
        hqp.random_instance(24_000, pi, kappa, seed=s, coupling=(4, 24)) for s in range(runs)
    )
    recovered = sum(np.array_equal(hqp.decode(i.A, i.h).labels, i.labels) for i in instances)
    assert recovered >= 0.95 * runs and kappa < 0.8 * hqp.kappa_general(pi).kappa


def test_settled_bands_rest_and_change_nothing(monkeypatch):
    instance, updates = hqp.random_instance(12_000, "1,1", 0.43, coupling=(3, 24)), []
    update = amp._BandPools.update
    monkeypatch.setattr(amp._BandPools, "update", lambda *a: updates.append(update(*a)))
    lazy, work = hqp.decode(instance.A, instance.h), len(updates)
    monkeypatch.setattr(amp, "SETTLED", 0)
    eager = hqp.decode(instance.A, instance.h)
    assert lazy.consistent and eager.consistent and len(lazy.history) <= len(eager.history) + 2
    assert work < 0.75 * (len(updates) - work)


def test_noise_against_se():
    run = hqp.simulate(8000, "1,1", 0.75, noise=0.08, coupling=(3, 8))
    assert abs(run.mse[-1] - run.predicted_mse[-1]) < 0.015
    assert run.instance.count_error == pytest.approx((0.08 * 3000 / 4) ** 0.5)


@pytest.mark.parametrize("coupling", [None, (3, 8)])
@pytest.mark.parametrize("seed", range(3))
def test_the_noise_of_one_count_is_estimated_while_labels_are_wrong(coupling, seed):
    instance = hqp.random_instance(8000, "1,1", 1.2, noise=0.08, coupling=coupling, seed=seed)
    found = hqp.decode(instance.A, instance.h[:, 1], count_error="auto").count_error
    assert found == pytest.approx(instance.count_error, rel=0.1)


def test_only_a_coupled_design_gets_more_than_200_iterations():
    for coupling, limit in (None, 200), ((2, 3), 260):
        instance = hqp.random_instance(300, "1,1", 0.2, coupling=coupling)
        stuck = hqp.decode(instance.A, instance.h, method="no-onsager", tolerance=1e-100)
        assert len(stuck.history) == limit
    with pytest.raises(hqp.InputError, match="uncoupled"):
        hqp.simulate(300, "1,1", 0.5, method="paper", coupling=(2, 3))


@pytest.mark.parametrize("largest_text", [0, 10**9], ids=["packed", "text"])
def test_saved_and_opened(tmp_path, monkeypatch, largest_text):
    monkeypatch.setattr(designs, "LARGEST_TEXT_DESIGN", largest_text)
    instance = hqp.random_instance(1500, "2,1,1", 0.5, coupling=(2, 5))
    hqp.save_instance(instance, tmp_path)
    loaded = hqp.load_instance(tmp_path)
    assert loaded.coupling == (2, 5) and np.array_equal(loaded.A, np.asarray(instance.A))
    assert np.array_equal(hqp.recover(loaded.A, loaded.h).labels, instance.labels)


@pytest.mark.filterwarnings("ignore::hqp_verify.InputNote")
def test_stored_samples_still_open():
    saved = hqp.load_instance(FORMATS / "v3" / "instance")
    assert (saved.coupling, saved.noise, saved.A.shape) == ((2, 5), 0.001, (90, 300))
    named = hqp.read_pooled_data(
        *(FORMATS / "v2" / "named" / f for f in ("pools.npz", "counts.csv"))
    )
    assert named.items == ["Zoë", "001", "c"]
    (stored,) = hqp.load_sweep(FORMATS / "v3" / "sweep")
    assert stored.cell == hqp.Cell(600, "1,1", 0.3, coupling="2,4")


@pytest.mark.parametrize("shift", [-1, 1, 0.0])
def test_damaged_offsets_are_refused(tmp_path, shift):
    folder = shutil.copytree(FORMATS / "v3" / "instance", tmp_path / "instance")
    with np.load(folder / "pools.npz") as archive:
        arrays = dict(archive)
    np.savez(folder / "pools.npz", **arrays | {"offsets": arrays["offsets"] + shift})
    with pytest.raises(hqp.InputError, match="damaged"):
        hqp.load_instance(folder)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="reads Linux's peak memory")
def test_a_million_items_in_three_gigabytes():
    program = (
        "import resource, hqp_verify as hqp;"
        "run = hqp.simulate(10**6, '1,1', 0.3, coupling=(8, 200));"
        "print(run.recovered, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 < 3e9)"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "True True\n"
