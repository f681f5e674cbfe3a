"""What `fixed_points` returns."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, overload

import numpy as np

from hqp_verify.model.arrays import Floats
from hqp_verify.model.graphs import Partition, counted_from_one, partition_text
from hqp_verify.model.model import Model
from hqp_verify.model.numbers import estimate_text, supported_digits
from hqp_verify.runtime.results import JsonObject, Readable

_MOST_DIGITS = 8


@dataclass(frozen=True, repr=False, eq=False)
class FixedPoint(Readable):
    """A noise `X` that a step of SE leaves as it is. Its figures are estimates.

    SE returns to it after a small push if it is `stable`. `error` is that of `mse`. `partition`
    holds the classes that stay mixed. If exact totals leave several, the `potential` is −∞.
    """

    mse: float
    X: Floats
    stable: bool
    potential: float
    error: float
    potential_error: float
    partition: Partition

    @property
    def texts(self) -> tuple[str, str]:
        """The MSE and the potential, to the digits that their errors support."""
        mse = estimate_text(self.mse, self.error, _MOST_DIGITS)
        if not np.isfinite(self.potential):
            return mse, "-inf"
        places = supported_digits(0.5, self.potential_error, _MOST_DIGITS)
        return mse, f"{self.potential:.{places}f}"

    def as_dict(self) -> JsonObject:
        potential = self.potential if np.isfinite(self.potential) else None
        lists = {"X": self.X.tolist(), "partition": counted_from_one(self.partition)}
        return vars(self) | lists | {"potential": potential}

    def __str__(self) -> str:
        mse, potential = self.texts
        text = f"MSE {mse:<16} {'stable' if self.stable else 'unstable':<9} potential {potential}"
        return f"{text}  {partition_text(self.partition)}" if self.partition[1:] else text


@dataclass(frozen=True, repr=False, eq=False)
class FixedPoints(Readable, Sequence[FixedPoint]):
    """The fixed points that were found at one κ, as a sequence with the largest MSE first.

    If the list is proved to be `complete`, `proof` says why. With noise, the signs of det(I − J)
    show that at least `missing` others were not found. `best` is the stable one of least potential,
    or None for exact totals.
    """

    kappa: float
    points: tuple[FixedPoint, ...]
    proof: str | None
    model: Model
    missing: int = 0
    best: FixedPoint | None = None

    @property
    def complete(self) -> bool:
        return self.proof is not None

    @overload
    def __getitem__(self, index: int) -> FixedPoint: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[FixedPoint]: ...
    def __getitem__(self, index: Any) -> Any:
        return self.points[index]

    def __len__(self) -> int:
        return len(self.points)

    def as_dict(self) -> JsonObject:
        points = [point.as_dict() for point in self.points]
        return {
            "kappa": self.kappa,
            "fixed_points": points,
            "complete": self.complete,
            "proof": self.proof,
            "missing": self.missing,
        }

    def __str__(self) -> str:
        lines = [f"  {point}" for point in self.points]
        lines[0] += "  ← AMP ends here"
        if self.best and sum(point.stable for point in self.points) > 1:
            lines[self.points.index(self.best)] += "  ← the best estimator, as physics predicts"
        last = "There may be others: this list is not proved complete."
        if self.missing:
            last = f"At least {self.missing} more must exist, which the search did not find."
        if self.proof:
            last = f"This list is proved complete: {self.proof}."
        return "\n".join([f"Fixed points of SE at κ = {self.kappa:g}  (estimates)", *lines, last])
