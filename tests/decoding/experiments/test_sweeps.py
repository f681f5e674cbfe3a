import json
import os
import shutil
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict

import psutil
import pytest

import hqp_verify as hqp
from hqp_verify.decoding.experiments import sweeps

from support import FORMATS

CELLS = [hqp.Cell(120, "1,1", kappa, seed=seed) for kappa in (0.2, 0.9) for seed in (0, 1)]


def on_threads(cells, store=None):
    with ThreadPoolExecutor(3) as threads:
        return hqp.sweep(cells, store, threads)


def test_results_depend_on_neither_workers_nor_order():
    results = hqp.sweep(CELLS)
    assert on_threads(CELLS[::-1])[::-1] == results
    assert results[0].mse != results[1].mse


def test_only_cells_with_the_same_settings_are_reused(tmp_path, monkeypatch):
    expected = on_threads(CELLS, tmp_path)
    damaged = sweeps._path(tmp_path, CELLS[0])
    damaged.write_text(damaged.read_text()[:30])
    ran, run_cell = [], sweeps.run_cell
    monkeypatch.setattr(sweeps, "run_cell", lambda cell: ran.append(cell) or run_cell(cell))
    other = hqp.Cell(120, "1,1", 0.2, alpha=0.3)
    assert on_threads([*CELLS, other], tmp_path)[:4] == expected
    assert set(ran) == {CELLS[0], other}


def test_version_1_still_opens():
    (saved,) = hqp.load_sweep(FORMATS / "v1" / "sweep")
    assert saved.cell == hqp.Cell(200, "1/2,1/2", "3/10", seed=1)
    assert saved.predicted_mse == pytest.approx(hqp.state_evolution("1,1", 0.3).mse[-1])
    assert len(saved.errors) == 2 and not saved.recovered and not saved.consistent


@pytest.mark.parametrize("version", range(1, sweeps.VERSION + 1))
def test_every_version_opens_whole(version):
    files = sorted((FORMATS / f"v{version}" / "sweep").iterdir())
    for path, result in zip(files, hqp.load_sweep(files[0].parent), strict=True):
        fields = json.loads(path.read_text())
        # Every stored setting and figure is there, as it would be stored again.
        now = json.loads(json.dumps(asdict(result)))
        assert fields.pop("cell").items() <= now.pop("cell").items()
        assert fields.items() <= (now | {"format": sweeps.FORMAT, "version": version}).items()


def test_what_was_stored_under_a_law_that_is_now_refused_still_opens():
    (result,) = hqp.load_sweep(FORMATS / "v2" / "periodic-sweep")
    instance = hqp.load_instance(FORMATS / "v2" / "periodic-instance")
    assert result.cell.noise_law == instance.noise_law == "vonmises:2"


def test_a_cell_of_an_earlier_decoder_is_kept_but_run_again(tmp_path):
    store = shutil.copytree(FORMATS / "v1" / "sweep", tmp_path / "sweep")
    (old,) = hqp.load_sweep(store)
    (new,) = on_threads([old.cell], store)
    assert new != old and hqp.load_sweep(store) == [new] and len(list(store.iterdir())) == 2


def test_a_cell_of_this_version_is_found(tmp_path, monkeypatch):
    store = shutil.copytree(FORMATS / f"v{sweeps.VERSION}" / "sweep", tmp_path / "sweep")
    (stored,) = hqp.load_sweep(store)
    monkeypatch.setattr(sweeps, "run_cell", None)
    assert on_threads([stored.cell], store) == [stored]


@pytest.mark.ci
@pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")
@pytest.mark.parametrize("accident", ["ctrl-c", "killed worker"])
def test_an_interrupted_sweep_resumes_with_nothing_lost(cli, tmp_path, accident):
    options = ["phase-diagram", "--n", "1000", "--points", "8", "--out", str(tmp_path)]
    command = [sys.executable, "-m", "hqp_verify", *options]
    with subprocess.Popen(
        command,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        while not list(tmp_path.glob("cells/*.json")) and process.poll() is None:
            time.sleep(0.005)
        if accident == "ctrl-c":
            os.killpg(process.pid, signal.SIGINT)
        else:
            children = psutil.Process(process.pid).children()
            next(child for child in children if "spawn_main" in " ".join(child.cmdline())).kill()
        message = process.communicate(timeout=120)[1]
    assert process.returncode == (130 if accident == "ctrl-c" else 1)
    assert len(message.splitlines()) == 1
    before = {path: path.stat().st_mtime_ns for path in tmp_path.glob("cells/*.json")}
    assert 0 < len(before) < 64
    assert cli(*options[:-1], tmp_path, "--workers 1").status == 0
    assert before == {path: path.stat().st_mtime_ns for path in before}
    assert len((tmp_path / "phase-diagram.csv").read_text().splitlines()) == 65


def test_a_dask_cluster_gives_the_same_numbers(cli, tmp_path):
    distributed = pytest.importorskip("distributed")
    small = "phase-diagram --n 100 --points 3 --out"
    with distributed.LocalCluster(
        n_workers=1, host="127.0.0.1", dashboard_address=None, local_directory=str(tmp_path)
    ) as cluster:
        assert cli(small, tmp_path / "dask", "--scheduler", cluster.scheduler_address).status == 0
    there = hqp.load_sweep(tmp_path / "dask" / "cells")
    assert len(there) == 9 and there == on_threads([result.cell for result in there])
