"""A part as equations in 0/1 variables, each saying how many of some variables are 1."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from hqp_verify.lab.recovery.parts import Part, least_values
from hqp_verify.model.arrays import Booleans, Floats, Integers


@dataclass(frozen=True, eq=False)
class Equations:
    """Variable v says that `item[v]` is in `category[v]`. Equation `rows[k]` holds `columns[k]`.

    With two categories an item needs one variable, and is in the category `default` when that
    is 0. With more, `default` is None and an equation for each item says that it has one label.
    In the equation of a sum, a variable stands once for each step of its category's value.
    """

    rows: Integers
    columns: Integers
    totals: Integers
    item: Integers
    category: Integers
    default: int | None
    shape: tuple[int, int]

    @property
    def matrix(self) -> Any:
        from scipy import sparse

        entries = np.ones(len(self.rows), np.int64), (self.rows, self.columns)
        return sparse.csr_array(entries, shape=(len(self.totals), len(self.item)))

    def values(self, labels: Integers) -> Booleans:
        return np.asarray(labels[self.item] == self.category)

    def labels(self, values: Booleans) -> Integers:
        return np.asarray(self.by_item(values, ~values).argmax(axis=1))

    def by_item(self, if_one: Any, if_zero: object) -> Any:
        """An (items, categories) table, from what holds where each variable is 1 and 0."""
        table = np.zeros(self.shape, if_one.dtype)
        table[self.item, self.category] = if_one
        if self.default is not None:
            table[self.item, self.default] = if_zero
        return table

    def gains(self, scores: Floats) -> Floats:
        """What each variable adds, by being 1, to a sum of one score for each item's label."""
        base = 0 if self.default is None else scores[self.item, self.default]
        return np.asarray(scores[self.item, self.category] - base)


def equations(part: Part) -> Equations:
    """Write an equation for each result, counted from the least that its pool's items can add.

    Every item of the part must have a choice. The equations are sorted by `rows`.
    """
    (n, d), vectors, amounts = part.allowed.shape, part.vectors, part.h.sum(axis=0)
    # Rare categories, and results that count them, come first.
    used = np.argsort(vectors @ amounts, kind="stable")
    used = used[part.allowed[:, used].any(axis=0)]
    telling = [k for k in np.argsort(amounts, kind="stable") if np.ptp(vectors[used, k])]
    default = None
    if len(used) == 2:
        telling, default = telling[:1], int(used[vectors[used, telling[0]].argmin()])
        used = used[used != default]
    item, place = np.nonzero(part.allowed[:, used])
    variable = np.full((n, len(used)), -1)
    variable[item, place] = np.arange(len(item))
    blocks, totals = [], part.h[:, telling]
    for j, values in enumerate(vectors.T[telling]):
        least = least_values(values, part.allowed)
        np.subtract.at(totals[:, j], part.pools, least[part.members])
        adds = np.where(variable >= 0, values[used] - least[:, None], 0)
        entry, which = np.nonzero(adds[part.members])
        cells = part.members[entry], which
        block = np.array([part.pools[entry] * len(telling) + j, variable[cells]])
        blocks.append(block.repeat(adds[cells], axis=1))
    totals = totals.ravel()
    if default is None:
        blocks.append(np.array([len(totals) + item, np.arange(len(item))]))
        totals = np.concatenate([totals, np.ones(n, np.int64)])
    rows, columns = np.hstack(blocks)
    order = np.argsort(rows, kind="stable")
    return Equations(rows[order], columns[order], totals, item, used[place], default, (n, d))
