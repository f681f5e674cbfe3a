"""What a check of a user's code returns, or raises."""

import traceback
from dataclasses import dataclass
from typing import Any

import numpy as np

from hqp_verify.model.arrays import Floats

Example = dict[str, Any]


@dataclass(frozen=True)
class Passed:
    """A check held on `examples` cases, and used at most `worst` of its allowance."""

    examples: int
    worst: float


@dataclass(frozen=True, eq=False)
class WorstCase:
    """The call in which a map was furthest from ours: by `error`, in one entry."""

    error: float
    pi: Floats
    X: Floats
    returned: Floats
    expected: Floats

    def __str__(self) -> str:
        shown = {"pi": self.pi, "X": self.X}
        shown |= {name: getattr(self, name).round(9) + 0 for name in ("returned", "expected")}
        return f"The worst case found has an entry off by {self.error:.3g}:\n{listing(shown)}"


class InvariantError(AssertionError):
    """A failed check: its name is `invariant`, and `example` is the shrunk input."""

    def __init__(
        self,
        invariant: str,
        example: Example,
        finding: str,
        statement: str = "",
        worst: WorstCase | None = None,
        advice: str = "",
    ) -> None:
        super().__init__(invariant, example, finding, statement, worst, advice)
        self.invariant, self.example, self.finding = invariant, example, finding
        self.statement, self.worst, self.advice = statement, worst, advice

    def _headline(self) -> str:
        broken = f"invariant {self.invariant!r} is broken: {self.statement}"
        return f"{broken}\n  {self.finding}, at the counterexample"

    def __str__(self) -> str:
        parts = self._headline(), listing(self.example), self.worst, self.advice
        return "\n".join(str(part) for part in parts if part)


class CrashError(InvariantError):
    """The code under test raised its `__cause__`, so no invariant was judged.

    `arguments` holds what it was passed.
    """

    arguments: tuple[Floats, ...] = ()

    def _headline(self) -> str:
        return f"your code crashed, so nothing was judged: {self.finding}, when given"


def raised_at(error: BaseException) -> str:
    """The last lines of the user's own code before it raised, leaving out those of libraries."""
    frames = traceback.extract_tb(error.__traceback__)[1:]
    own = [frame for frame in frames if "site-packages" not in frame.filename] or frames
    lines = "".join(traceback.format_list(own[-3:])).rstrip()
    return f"It raised at\n{lines}" if lines else ""


def listing(example: Example) -> str:
    return "\n".join(f"  {key} = {as_lists(value)}" for key, value in example.items())


def as_lists(value: object) -> Any:
    if isinstance(value, tuple):
        return tuple(map(as_lists, value))
    return value.tolist() if isinstance(value, np.ndarray) else value
