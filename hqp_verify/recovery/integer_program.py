"""Exact decoding by integer programming, and the search for a second solution.

The solver runs as `python -m` of this module. In a process of its own, Ctrl-C stops it at
once, and what it prints cannot mix with our results.
"""

import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hqp_verify.model.arrays import Integers
from hqp_verify.model.errors import AccuracyError

_INFEASIBLE = 2


@dataclass(frozen=True)
class Solutions:
    """Labellings that fit, one to a row. If `complete`, every item that can vary varies in them.

    So no rows and `complete` means that no labelling fits.
    """

    labellings: Integers
    complete: bool


def find_solutions(
    A: Any, h: Integers, groups: Integers, seconds: float, known: Integers | None, every: bool
) -> Solutions:
    """Solve for the sparse design A, starting from a `known` solution if there is one.

    With `every`, go on until no further item can change. Items that share a number in `groups`
    are in the same pools, so swapping their labels is not counted as a change.
    """
    with tempfile.TemporaryDirectory() as folder:
        problem, answer = Path(folder, "problem.npz"), Path(folder, "answer.npz")
        start = np.zeros((0, len(groups)), np.int64) if known is None else known[None]
        entries = np.array(A.nonzero())
        np.savez(
            problem, entries=entries, h=h, groups=groups, start=start, seconds=seconds, every=every
        )
        command = [sys.executable, "-P", "-m", __name__, str(problem), str(answer)]
        try:
            run = subprocess.run(command, capture_output=True, timeout=seconds + 15, check=False)
        except subprocess.TimeoutExpired:
            return Solutions(start, False)
        if run.returncode:
            reason = run.stderr.decode(errors="replace").strip().rpartition("\n")[2]
            raise AccuracyError(f"the integer solver failed: {reason or 'it was killed'}")
        with np.load(answer) as found:
            return Solutions(found["labellings"], bool(found["complete"]))


def varying(labellings: Integers, groups: Integers) -> NDArray[np.bool_]:
    """The items whose group shows more than one label, in one labelling or across them."""
    low, high = np.full(groups.max() + 1, np.iinfo(np.int64).max), np.full(groups.max() + 1, -1)
    np.minimum.at(low, groups, labellings.min(axis=0))
    np.maximum.at(high, groups, labellings.max(axis=0))
    return np.asarray((low != high)[groups])


def _search(problem: Any) -> Solutions:
    from scipy import sparse
    from scipy.optimize import Bounds, LinearConstraint, milp

    deadline = time.monotonic() + float(problem["seconds"])
    h, groups, found = problem["h"], problem["groups"], problem["start"]
    (m, d), n, (rows, columns) = h.shape, len(groups), problem["entries"]
    A = sparse.csr_array((np.ones(len(rows)), (rows, columns)), shape=(m, n))
    # Variable r·n + i says that item i is in category r. The last count follows from the rest.
    counts = h.T[:-1].ravel()
    fit = [
        LinearConstraint(sparse.kron(sparse.eye_array(d - 1, d), A), counts, counts),
        LinearConstraint(sparse.kron(np.ones((1, d)), sparse.eye_array(n)), 1, 1),
    ]
    while (remaining := deadline - time.monotonic()) > 0:
        constraints = list(fit)
        if len(found):
            settled = np.flatnonzero(~varying(found, groups) & (A.sum(axis=0) > 0))
            if not problem["every"] or not len(settled):
                return Solutions(found, not len(settled))
            kept = np.zeros(n * d)
            kept[found[0, settled] * n + settled] = 1
            constraints.append(LinearConstraint(kept, ub=len(settled) - 1))
        result = milp(
            np.zeros(n * d),
            constraints=constraints,
            integrality=1,
            bounds=Bounds(0, 1),
            # HiGHS's presolve can call a feasible problem infeasible (scipy/scipy#18907),
            # which here would be a false claim of uniqueness.
            options={"time_limit": remaining, "presolve": False},
        )
        if result.x is None:
            return Solutions(found, result.status == _INFEASIBLE)
        found = np.vstack([found, result.x.reshape(d, n).argmax(axis=0)])
    return Solutions(found, False)


if __name__ == "__main__":
    solutions = _search(dict(np.load(sys.argv[1])))
    np.savez(sys.argv[2], labellings=solutions.labellings, complete=solutions.complete)
