"""The time that searching may take, and the compiler, whose time is not charged to it."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from hqp_verify.runtime.compiled import kernel

# About a second of plain Python. Compiling takes several, once for each installation.
PLAIN_WORK = 400_000
# The seconds that a step of the compiled search is taken to cost, where no clock is read.
_STEP_SECONDS = 1e-8
# The same for a unit of CP-SAT's own count of its work, and for starting it.
_SOLVER_SECONDS, _SOLVER_START = 5, 0.02


class Budget:
    """The time that is left for exact search, which the parts of a design share."""

    def __init__(self, seconds: float) -> None:
        self._deadline = self._now() + seconds
        self._reserved, self.lacked_solver = 0.0, False
        self.plain_work = 0 if kernel.cache_info().currsize else PLAIN_WORK

    def _now(self) -> float:
        return time.monotonic()

    def charge(self, steps: int) -> None:
        """Record steps of work that the search has done."""
        self.plain_work -= steps

    @contextmanager
    def limiting(self, solver: Any, share: float) -> Iterator[None]:
        """Within the block, CP-SAT may spend this share of what is left."""
        solver.parameters.max_time_in_seconds = share * self.seconds
        yield

    @property
    def seconds(self) -> float:
        """The seconds that are left to spend."""
        return max(0.0, self._deadline - self._reserved - self._now())

    @contextmanager
    def portion(self, share: float) -> Iterator[None]:
        """Within the block, only this share of what is left can be spent."""
        before = self._reserved
        self._reserved += (1 - share) * self.seconds
        try:
            yield
        finally:
            self._reserved = before

    def run(self, loop: Callable[..., Any], *arguments: Any) -> Any:
        """Run a loop as plain Python, until `plain_work` is used up, and compiled after that."""
        start, function = self._now(), loop if self.plain_work > 0 else kernel(loop)
        is_compiling = not getattr(function, "signatures", True)
        with np.errstate(over="ignore"):  # the search's hash wraps around on purpose
            result = function(*arguments)
        if is_compiling:
            self._deadline += self._now() - start
        return result


class WorkBudget(Budget):
    """A budget that counts work as time, so that a slow machine gets a fast one's result."""

    def __init__(self, seconds: float) -> None:
        self._spent = 0.0
        super().__init__(seconds)
        self.plain_work = 0

    def _now(self) -> float:
        return self._spent

    def charge(self, steps: int) -> None:
        self._spent += steps * _STEP_SECONDS

    @contextmanager
    def limiting(self, solver: Any, share: float) -> Iterator[None]:
        solver.parameters.max_deterministic_time = share * self.seconds / _SOLVER_SECONDS
        yield
        self._spent += _SOLVER_SECONDS * solver.response_proto.deterministic_time + _SOLVER_START
