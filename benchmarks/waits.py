"""How long whole commands take, beside another checkout: python benchmarks/waits.py OTHER

Each checkout needs its environment, from `uv sync`.
"""

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from timing import best_of

COMMANDS = {"se --pi 2,1,1 --kappa 0.3": 5, "tables": 1, "claims": 1, "report": 1}


def run(checkout, command):
    with tempfile.TemporaryDirectory() as folder:
        program = checkout / ".venv" / "bin" / "hqp-verify"
        subprocess.run([program, *command.split()], cwd=folder, check=True, capture_output=True)


def main():
    checkouts = Path(__file__).resolve().parent.parent, Path(sys.argv[1]).resolve()
    for command, rounds in COMMANDS.items():
        ours, theirs = best_of(rounds, *(partial(run, each, command) for each in checkouts))
        print(f"{command}: {ours:.3g} s against {theirs:.3g} s, {ours / theirs:.2f}×", flush=True)


if __name__ == "__main__":
    main()
