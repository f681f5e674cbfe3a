"""The verifier runs without the laboratory."""

import os
import shlex
import shutil
import subprocess
import sys

import pytest

from support import ROOT

COMMANDS = [
    "tables",
    "threshold general --pi 49,42,9 --values 0,1,2",
    "se --pi 2,1,1 --kappa 0.3 --start examples/start.csv --plot se.png",
    "prove 'kappa_binary(p) < 0.48' --for p=0.1:0.5",
    "tabulate mse --p 0.3 --kappa 0.3,0.6 --n 200 --runs 2 --workers 1 --plot mse.png",
    "validate examples/table.tex",
    "simulate --n 200 --pi 2,1 --kappa 0.6 --save saved",
    "claims",
]


@pytest.mark.ci
def test_the_verifier_runs_in_a_copy_without_lab(tmp_path):
    for folder in "hqp_verify", "examples", "proofs/certificates":
        shutil.copytree(ROOT / folder, tmp_path / folder)
    shutil.rmtree(tmp_path / "hqp_verify" / "lab")

    def run(command):
        words = [sys.executable, "-m", "hqp_verify", *shlex.split(command)]
        environment = os.environ | {"PYTHONPATH": str(tmp_path)}
        return subprocess.run(words, cwd=tmp_path, env=environment, capture_output=True, text=True)

    assert "No module named 'hqp_verify.lab'" in run("decode examples/pools.csv x.csv").stderr
    for command in COMMANDS:
        done = run(command)
        assert done.returncode == 0, (command, done.stderr)
        assert done.stdout and "Traceback" not in done.stderr
