"""How long whole commands take, beside another checkout: python benchmarks/waits.py OTHER [NAME …]

Each checkout needs its environment, from `uv sync`. A fresh clone is of the last commit.
"""

import shutil
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from timing import best_of


def run(folder, *command):
    subprocess.run(command, cwd=folder, check=True, capture_output=True)


def product(arguments, checkout):
    with tempfile.TemporaryDirectory() as folder:
        run(folder, checkout / ".venv" / "bin" / "hqp-verify", *arguments.split())


def fresh_clone(checkout):
    """The README's first command, with its install."""
    with tempfile.TemporaryDirectory() as folder:
        run(folder, "git", "clone", checkout, ".")
        run(folder, "uv", "run", "hqp-verify", "tables")


def tests(checkout):
    """As on a fresh machine, where nothing of ours is compiled yet."""
    for folder in "hqp_verify", "tests":
        for compiled in [*(checkout / folder).rglob("__pycache__")]:
            shutil.rmtree(compiled)
    run(checkout, checkout / ".venv" / "bin" / "pytest")


# What to time, and in how many rounds.
WAITS = {
    "se": (partial(product, "se --pi 2,1,1 --kappa 0.3"), 5),
    "tables": (partial(product, "tables"), 1),
    "fresh-clone": (fresh_clone, 1),
    "claims": (partial(product, "claims"), 1),
    "report": (partial(product, "report"), 1),
    "pytest": (tests, 1),
}


def main():
    checkouts = Path(__file__).resolve().parent.parent, Path(sys.argv[1]).resolve()
    for name in sys.argv[2:] or WAITS:
        wait, rounds = WAITS[name]
        ours, theirs = best_of(rounds, *(partial(wait, each) for each in checkouts))
        print(f"{name}: {ours:.3g} s against {theirs:.3g} s, {ours / theirs:.2f}×", flush=True)


if __name__ == "__main__":
    main()
