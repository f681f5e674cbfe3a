"""Integer programming with CP-SAT, for what plain search cannot finish.

CP-SAT reasons in integers, and runs inside this process: it writes no file and cannot outlive us.
"""

import importlib.util
from dataclasses import dataclass
from typing import Any

import numpy as np

from hqp_verify.lab.recovery.answers import Answer, log_prior
from hqp_verify.lab.recovery.budget import Budget
from hqp_verify.lab.recovery.equations import Equations
from hqp_verify.lab.recovery.parts import Contradiction, Part
from hqp_verify.model.arrays import Booleans, Floats, Integers

# Past this many non-zero coefficients, the solver gets nowhere in the time that people wait.
MAX_ENTRIES = 200_000
# Listing stops once solutions × variables reaches this.
MAX_LISTED = 1_000_000


def is_available(budget: Budget) -> bool:
    """Whether OR-Tools is installed, which not every Python allows. The budget records a miss."""
    budget.lacked_solver = importlib.util.find_spec("ortools") is None
    return not budget.lacked_solver


@dataclass(frozen=True, eq=False)
class Solutions:
    """Solutions, one to a row, and whether they are all that there are."""

    system: Equations
    values: Booleans
    complete: bool

    def answer(self, prior: Floats) -> Answer:
        """The posterior among the solutions listed, of which there must be one."""
        system, values = self.system, self.values
        log_weights = values @ system.gains(np.broadcast_to(log_prior(prior), system.shape))
        weights = np.exp(log_weights - log_weights.max())
        weights /= weights.sum()
        probabilities = system.by_item(weights @ values, weights @ ~values)
        best = values[(values @ system.gains(probabilities)).argmax()]
        seen = system.by_item(values.any(axis=0), ~values.all(axis=0))
        return Answer(system.labels(best), probabilities, seen, seen, len(values), "milp")


def list_solutions(
    system: Equations, hint: Integers | None, budget: Budget, share: float, most: int | None = None
) -> Solutions:
    """Every solution, or as many as this share of the budget and `most` allow."""
    from ortools.sat.python import cp_model

    model: Any = cp_model.CpModel()
    variables = [model.new_bool_var("") for _ in system.item]
    starts = np.searchsorted(system.rows, np.arange(1, len(system.totals)))
    for columns, total in zip(np.split(system.columns, starts), system.totals, strict=True):
        model.add(cp_model.LinearExpr.sum([variables[v] for v in columns]) == int(total))
    if hint is not None:
        for variable, value in zip(variables, system.values(hint).tolist(), strict=True):
            model.add_hint(variable, value)
    found: list[Booleans] = []
    limit = most or max(2, MAX_LISTED // len(variables))

    class Collector(cp_model.CpSolverSolutionCallback):
        def on_solution_callback(self) -> None:
            found.append(np.fromiter(self.response_proto.solution, bool, len(variables)))
            if len(found) >= limit:
                self.stop_search()

    solver = _solver()
    solver.parameters.enumerate_all_solutions = True
    solver.parameters.search_branching = cp_model.LP_SEARCH
    solver.parameters.cut_level = 0
    with budget.limiting(solver, share):
        status = _solve(solver, model, Collector())
    if status == cp_model.INFEASIBLE:
        raise Contradiction
    values = np.array(found, bool).reshape(-1, len(variables))
    return Solutions(system, values, status == cp_model.OPTIMAL and len(found) < limit)


class MostPools:
    """Labellings that fit as many pools as possible, when none fits them all."""

    def __init__(self, part: Part, hint: Integers, budget: Budget) -> None:
        """Build the integer program, in which each pool may be dropped at a cost of 1."""
        from ortools.sat.python import cp_model

        self._part, self._budget, total = part, budget, cp_model.LinearExpr.sum
        self._model: Any = cp_model.CpModel()
        model, d = self._model, len(part.pi)
        self._chosen = [[model.new_bool_var("") for _ in range(d)] for _ in part.items]
        for row, allowed, label in zip(self._chosen, part.allowed, hint.tolist(), strict=True):
            model.add_exactly_one(row)
            for r, variable in enumerate(row):
                model.add_hint(variable, r == label)
                if not allowed[r]:
                    model.add(variable == 0)
        self._dropped = [model.new_bool_var("") for _ in part.h]
        pools = np.split(part.members, part.sizes.cumsum()[:-1])
        for dropped, members, counts in zip(self._dropped, pools, part.h.tolist(), strict=True):
            rows = [self._chosen[i] for i in members.tolist()]
            for weights, count in zip(part.vectors.T.tolist(), counts, strict=True):
                held = total([w * row[r] for r, w in enumerate(weights) if w for row in rows])
                model.add(held == count).only_enforce_if(~dropped)
        self._misfits = total(self._dropped)

    def best(self, share: float) -> tuple[Integers | None, bool]:
        """The best labels found, and whether they are proved best."""
        self._model.add(self._misfits >= 1)
        self._model.minimize(self._misfits)
        return self._run(share)

    def another(self, misfits: int, known: Booleans, share: float) -> Integers | None:
        """Labels that miss as few pools, and among them one that is not `known`."""
        self._model.clear_objective()
        self._model.add(self._misfits == misfits)
        self._model.add_bool_or([self._dropped[a] for a in np.flatnonzero(~known)])
        return self._run(share)[0]

    def _run(self, share: float) -> tuple[Integers | None, bool]:
        from ortools.sat.python import cp_model

        solver = _solver()
        with self._budget.limiting(solver, share):
            status = _solve(solver, self._model)
        if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            return None, False
        values = np.fromiter(solver.response_proto.solution, bool, self._part.allowed.size)
        return values.reshape(self._part.allowed.shape).argmax(axis=1), status == cp_model.OPTIMAL


def _solver() -> Any:
    from ortools.sat.python import cp_model

    solver = cp_model.CpSolver()
    settings = solver.parameters
    # One worker makes the search repeatable. Ctrl-C stays Python's to handle.
    settings.num_workers, settings.catch_sigint_signal = 1, False
    settings.linearization_level, settings.add_lp_constraints_lazily = 2, False
    return solver


def _solve(solver: Any, model: object, callback: object = None) -> Any:
    """Solve on another thread, so that this one can hear Ctrl-C and stop it."""
    from concurrent.futures import ThreadPoolExecutor, wait

    with ThreadPoolExecutor(1) as thread:
        running = thread.submit(solver.solve, model, callback)
        try:
            while not wait([running], 0.1).done:
                pass
        finally:
            while not wait([running], 0.01).done:
                solver.stop_search()
    return running.result()
