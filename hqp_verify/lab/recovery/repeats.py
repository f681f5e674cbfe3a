"""Pools that were measured more than once. Message passing must hear each pool only once."""

from dataclasses import dataclass

import numpy as np

from hqp_verify.model.arrays import Booleans, Floats, Integers, Results
from hqp_verify.model.design import Design


@dataclass(frozen=True, eq=False)
class Repeats:
    """`first` marks the first row of each pool, and `pool` numbers the pool of each row."""

    first: Booleans
    pool: Integers

    def totals(self, rows: Results) -> Floats:
        """The sum over each pool's rows."""
        sums = np.zeros((int(self.first.sum()), *np.shape(rows)[1:]))
        np.add.at(sums, self.pool, rows)
        return sums

    def means(self, h: Floats, errors: Floats) -> tuple[Floats, Floats]:
        """Each pool's best estimate from independent results with these errors, and its error."""
        precisions = self.totals(errors**-2)
        return self.totals(h / errors[:, None] ** 2) / precisions[:, None], precisions**-0.5

    def mean_of_each_row(self, h: Floats) -> Floats:
        """For each row, the mean of all the results of its pool."""
        return self.means(h, np.ones(len(h)))[0][self.pool]


def repeats_in(design: Design, results: Results | None = None) -> Repeats:
    """Find the rows that hold the same items and, if any `results` are given, agree on them."""
    # Two rows with one digest are compared in full, so a collision is harmless.
    factors = np.random.default_rng(0).integers(2**63, size=len(design.words), dtype=np.uint64)
    digests = (2 * factors + 1) @ design.words
    _, classes, counts = np.unique(digests, return_inverse=True, return_counts=True)
    leader, seen = np.arange(design.shape[0]), dict[bytes, int]()
    for a in np.flatnonzero(counts[classes] > 1).tolist():
        key = design.rows(a, a + 1).tobytes() + (b"" if results is None else results[a].tobytes())
        leader[a] = seen.setdefault(key, a)
    first = leader == np.arange(len(leader))
    return Repeats(first, (np.cumsum(first) - 1)[leader])
