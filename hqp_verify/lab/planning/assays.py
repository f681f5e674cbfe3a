"""What the laboratory will measure in each pool."""

from dataclasses import dataclass

import numpy as np

from hqp_verify.errors import LimitError
from hqp_verify.lab.sequencing.model import Sequencing, checked_settings
from hqp_verify.model.arrays import Integers
from hqp_verify.model.measurements.histogram import Histogram
from hqp_verify.model.measurements.measurement import Measurement
from hqp_verify.model.measurements.sums import Sums
from hqp_verify.model.numbers import positive

# What a plan for reads assumes unless it is told, and the deepest that it simulates.
USUAL_SPREAD, MISREAD, MOST_DEPTH = 0.2, 0.002, 100_000


@dataclass(frozen=True)
class Assay:
    """A measurement as the bench makes it, with the `instructions` that a plan prints.

    Its `name` is "counts", "one count", "sum" or "reads".
    """

    measurement: Measurement
    name: str
    instructions: str

    @property
    def vectors(self) -> Integers:
        """What an item of each category adds to a pool, in whole steps."""
        return self.measurement.in_steps[0].vectors.astype(np.int64)

    def headings(self, categories: list[str], is_noisy: bool) -> list[str]:
        """The headings under which a laboratory writes its results."""
        if self.name == "reads":
            return ["alt", "depth"]
        if self.name == "sum":
            return ["sum"]
        # Of two exact counts, either gives the other, so the sheet has room for both.
        return categories[1:] if self.name == "one count" and is_noisy else categories


def counting(d: int, every_count: bool, is_noisy: bool) -> Assay:
    """The assay that counts d categories. Of two, the first may be found by subtraction."""
    name, instructions = "counts", "Measure each pool's count of every category."
    if d == 2 and not every_count:
        name = "one count"
        instructions = "Measure one number in each pool: its count of the second category."
    elif d == 2 and is_noisy:
        instructions = "Measure BOTH counts of each pool, each by itself. One alone will do worse."
    return Assay(Histogram(d), name, instructions)


def summing(sums: Sums) -> Assay:
    return Assay(sums, "sum", "Measure one number in each pool: the sum of its items' values.")


def sequencing(dosages: Sums, depth: object, spread: object) -> Assay:
    """The assay that reads each pool to this depth, with the caller's spread or the usual one."""
    if (reads := positive(depth, "the depth")) > MOST_DEPTH:
        raise LimitError(f"the depth is past the limit of {MOST_DEPTH:,} reads for each item")
    given = checked_settings(spread, None)["spread"]
    model = Sequencing(dosages.table, USUAL_SPREAD if given is None else given, MISREAD, reads)
    instructions = (
        f"Sequence each pool to a depth of {reads:g} reads for each of its items.\n"
        f"The items' amounts were taken to vary by {100 * model.spread:g}%, and "
        f"{100 * MISREAD:g}% of the reads to be wrong."
    )
    return Assay(model, "reads", instructions)
