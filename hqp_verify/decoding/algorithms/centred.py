"""The paper's centred design Ā = (A − α)/√n, and its entrywise square, which are never formed."""

from collections.abc import Callable

import numpy as np

from hqp_verify.decoding.algorithms.posterior import Problem
from hqp_verify.model.arrays import Floats


class CentredDesign:
    """Ā with each entry raised to a power. With `members_only`, it is 0 wherever A is.

    It takes only two values, so a sum that it weighs is a plain total plus a product with A.
    """

    def __init__(self, problem: Problem, alpha: float, power: int, members_only: bool) -> None:
        root_n = np.sqrt(problem.design.n)
        self._products, self._design = problem.products, problem.design
        self._other = 0.0 if members_only else (-alpha / root_n) ** power
        self._step = ((1 - alpha) / root_n) ** power - self._other

    def sum_over_items(self, values: Floats) -> Floats:
        """For each pool a, the sum over j of Ā_aj·values[j]. A vector must add up to 1."""
        of_ones = self._other * self._design.n + self._step * self._design.sizes
        return self._sum(self._products.to_pools, values, of_ones)

    def sum_over_pools(self, values: Floats) -> Floats:
        """For each item i, the sum over b of Ā_bi·values[b]. A vector must add up to 0."""
        return self._sum(self._products.to_items, values, np.zeros(self._design.n))

    def _sum(self, product: Callable[[Floats], Floats], values: Floats, totals: Floats) -> Floats:
        """Multiply only the entries that do not follow from the others, and store by columns."""
        if values.ndim == 2:
            leading = self._weighed(product, values.T[:-1], len(totals))
            return np.vstack([leading, totals - leading.sum(axis=0)]).T
        # The matrices are symmetric and their rows sum to 0, so one triangle says it all.
        d = values.shape[1]
        r, s = np.triu_indices(d, 1)
        sums = np.zeros((d, d, len(totals)))
        sums[r, s] = sums[s, r] = self._weighed(product, values.T[r, s], len(totals))
        sums[range(d), range(d)] = -sums.sum(axis=1)
        return sums.T

    def _weighed(self, product: Callable[[Floats], Floats], rows: Floats, size: int) -> Floats:
        over_all = np.tile(self._other * rows.sum(axis=1, keepdims=True), size)
        # At α = ½ the square of Ā is constant.
        return over_all + self._step * product(rows) if self._step else over_all
