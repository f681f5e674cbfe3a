"""The values of one sum as whole numbers of steps, in which exact reasoning can count."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from hqp_verify.errors import InputError
from hqp_verify.model.arrays import Booleans, Floats, Integers, Results
from hqp_verify.model.design import Design

MOST_STEPS = 1000


@dataclass(frozen=True, eq=False)
class Lattice:
    """The values of one sum, each as `least` plus a whole number of `steps` of this `size`."""

    steps: Integers
    least: float
    size: float

    @property
    def greatest(self) -> float:
        return self.least + self.size * int(self.steps.max())

    def holds(self, sums: Floats | float, sizes: Integers | int) -> Booleans:
        """Whether the sums of pools of these sizes are whole numbers of steps, up to rounding."""
        totals = (sums - self.least * sizes) / self.size
        return np.abs(totals - np.rint(totals)) <= 1e-6 + 1e-13 * np.abs(sums) / self.size

    def totals(self, sums: Floats, design: Design, is_exact: bool) -> Results:
        """Restate a column of the pools' sums in steps."""
        totals = (sums - self.least * design.sizes[:, None]) / self.size
        if not is_exact:
            return np.asarray(totals)
        if not (are_whole := self.holds(sums[:, 0], design.sizes)).all():
            a = are_whole.argmin()
            raise InputError(
                f"no {design.sizes[a]} values add up to {sums[a, 0]:g}, the sum of pool {a}; give "
                "count_error if the sums are noisy"
            )
        # A sum out of reach is a miscount, to be named. One step out of reach will do for that.
        most = self.steps.max() * design.sizes[:, None]
        return np.rint(totals).clip(-1, most + 1).astype(np.int64)


def lattice_of(values: Sequence[Fraction]) -> Lattice:
    """Find the coarsest grid of equal steps on which the values of one sum lie."""
    least = min(values)
    # Floats such as 1/3 stand for the simple fractions that they round.
    span = max(values) - least
    shares = [(value - least) / span for value in values]
    simple = [Fraction(share).limit_denominator(MOST_STEPS) for share in shares]
    count = math.lcm(*(share.denominator for share in simple))
    if count > MOST_STEPS or max(abs(a - b) for a, b in zip(shares, simple, strict=True)) > 1e-12:
        raise InputError(
            f"the values must lie on a grid of at most {MOST_STEPS:,} equal steps: round them, and "
            "allow for that with count_error"
        )
    return Lattice(
        np.array([int(share * count) for share in simple]), float(least), float(span / count)
    )
