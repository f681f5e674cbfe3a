"""Sweeps on a real Dask cluster on this machine, which is made to fail in each way."""

import contextlib
import os
import shutil
import subprocess
import sys
import time

import pytest

from support import ROOT

pytest.importorskip("distributed")
pytestmark = pytest.mark.skipif(os.name != "posix", reason="kills processes")

SCHEDULER = """
import asyncio, distributed
async def main():
    async with distributed.Scheduler(host="127.0.0.1", port=0, dashboard_address=None) as s:
        print(s.address, flush=True)
        await s.finished()
asyncio.run(main())
"""
WORKER = """
import asyncio, distributed, sys
async def main():
    options = dict(host="127.0.0.1", nthreads=1, dashboard_address=None, local_directory=".")
    async with distributed.Worker(sys.argv[1], **options) as w:
        print(w.address, flush=True)
        await w.finished()
asyncio.run(main())
"""


@pytest.fixture
def start(tmp_path):
    with contextlib.ExitStack() as stack:

        def run(*arguments, errors=subprocess.DEVNULL):
            process = subprocess.Popen(
                [sys.executable, *arguments],
                cwd=tmp_path,
                stdout=subprocess.PIPE,
                stderr=errors,
                text=True,
            )
            stack.enter_context(process)
            stack.callback(process.kill)
            return process

        yield run


def sweep(start, address):
    options = f"phase-diagram --n 1500 --points 12 --wait 2 --out . --scheduler {address}"
    return start("-m", "hqp_verify", *options.split(), errors=subprocess.PIPE)


def failure(process):
    *notes, last = process.communicate(timeout=120)[1].splitlines()
    assert process.returncode == 1 and all(line.startswith("note: waiting") for line in notes)
    return last


def test_no_worker(start):
    address = start("-c", SCHEDULER).stdout.readline().strip()
    assert "no worker for 2 s" in failure(sweep(start, address))


def test_a_scheduler_without_the_package(start):
    scheduler = start("-c", "import sys; sys.modules['hqp_verify'] = None\n" + SCHEDULER)
    assert "the scheduler lacks hqp_verify" in failure(sweep(start, scheduler.stdout.readline()))


def test_a_worker_of_another_version(start):
    address = start("-c", SCHEDULER).stdout.readline().strip()
    older = "import hqp_verify; hqp_verify.__version__ = '0.0.1'\n"
    start("-c", older + WORKER, address).stdout.readline()
    assert "has hqp_verify 0.0.1" in failure(sweep(start, address))


def test_a_worker_with_other_code_under_the_same_version(start, tmp_path):
    copy = shutil.copytree(ROOT / "hqp_verify", tmp_path / "other" / "hqp_verify")
    (copy / "errors.py").write_text((copy / "errors.py").read_text() + "\n")
    address = start("-c", SCHEDULER).stdout.readline().strip()
    other = f"import sys; sys.path.insert(0, {str(copy.parent)!r}); import hqp_verify\n"
    start("-c", other + WORKER, address).stdout.readline()
    assert "has hqp_verify 0.3.0 (code" in failure(sweep(start, address))


@pytest.mark.parametrize("victim", ["worker", "scheduler"])
def test_a_death_ends_the_sweep_and_keeps_its_cells(start, tmp_path, victim):
    scheduler = start("-c", SCHEDULER)
    address = scheduler.stdout.readline().strip()
    worker = start("-c", WORKER, address)
    worker.stdout.readline()
    client = sweep(start, address)
    while not (kept := list(tmp_path.glob("cells/*.json"))) and client.poll() is None:
        time.sleep(0.01)
    (worker if victim == "worker" else scheduler).kill()
    assert ("no worker" if victim == "worker" else "the Dask scheduler at") in failure(client)
    assert kept and all(path.exists() for path in kept)
