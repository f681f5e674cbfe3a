"""What a newcomer meets first: a missing solver, the examples, and Ctrl-C."""

import signal
import subprocess
import sys
import time

import numpy as np
import pytest

import hqp_verify as hqp

from designs import plate


def test_decode_does_without_or_tools_and_says_so(monkeypatch):
    monkeypatch.setitem(sys.modules, "ortools", None)
    A = plate(8, 12)
    h = A @ (np.arange(96) == 40)
    assert hqp.recover(A, h).unique
    with pytest.warns(hqp.InputNote, match="OR-Tools is not installed"):
        found = hqp.recover(A, h + (np.arange(20) == 0))
    assert found.feasible is False and not found.certain


def test_examples_overwrite_nothing_of_yours(cli, tmp_path):
    assert cli("examples", tmp_path).status == cli("examples", tmp_path).status == 0
    (tmp_path / "counts.csv").write_text("mine")
    assert cli("examples", tmp_path).status == 2 and (tmp_path / "counts.csv").read_text() == "mine"


INTERRUPTED = """
import signal, sys
from hqp_verify.__main__ import main
class Finder:
    def find_spec(self, name, *_):
        if name == "typer":
            signal.raise_signal(signal.SIGINT)
sys.meta_path.insert(0, Finder())
signal.signal(signal.SIGINT, signal.default_int_handler)
sys.exit(main())
"""
SOLVING = """
import signal, sys, scipy.optimize as optimize
from hqp_verify.__main__ import main
solve = optimize.linprog
def announced(*arguments, **keywords):
    print("solving", file=sys.__stdout__, flush=True)
    return solve(*arguments, **keywords)
optimize.linprog = announced
signal.signal(signal.SIGINT, signal.default_int_handler)
sys.exit(main())
"""


def test_ctrl_c_during_start_up():
    done = subprocess.run([sys.executable, "-c", INTERRUPTED], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (130, "hqp-verify: interrupted\n")


@pytest.mark.skipif(sys.platform == "win32", reason="it sends a POSIX signal")
def test_ctrl_c_inside_the_linear_program():
    words = "simulate --n 2500 --pi 1,1 --kappa 0.4 --method convex".split()  # noqa: SIM905
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", SOLVING, *words], **pipes) as process:
        assert process.stdout.readline() == "solving\n"
        time.sleep(1.5)
        process.send_signal(signal.SIGINT)
        assert process.communicate(timeout=15)[1] == "hqp-verify: interrupted\n"
    assert process.returncode == 130
