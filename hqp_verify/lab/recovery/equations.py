"""A part as equations in 0/1 variables, each saying how many of some variables are 1."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from hqp_verify.lab.recovery.parts import Part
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
    """Every item of the part must have a choice. The equations are sorted by `rows`."""
    n, d = part.allowed.shape
    if part.values is not None:
        return _of_sums(part, part.values)
    used = np.flatnonzero(part.allowed.any(axis=0))
    used = used[np.argsort(part.h[:, used].sum(axis=0), kind="stable")]
    default = int(used[1]) if len(used) == 2 else None
    counted = used if default is None else used[:1]
    item, k = np.nonzero(part.allowed[:, counted])
    variable = np.full((n, len(counted)), -1)
    variable[item, k] = np.arange(len(item))
    entry, which = np.nonzero(variable[part.members] >= 0)
    rows = part.pools[entry] * len(counted) + which
    columns, totals = variable[part.members[entry], which], part.h[:, counted].ravel()
    if default is None:
        rows = np.concatenate([rows, len(totals) + item])
        columns = np.concatenate([columns, np.arange(len(item))])
        totals = np.concatenate([totals, np.ones(n, np.int64)])
    order = np.argsort(rows, kind="stable")
    return Equations(rows[order], columns[order], totals, item, counted[k], default, (n, d))


def _of_sums(part: Part, values: Integers) -> Equations:
    """Write the equations for sums. Each is counted from the least that its items can have."""
    n, d = part.allowed.shape
    least = np.where(part.allowed, values, values.max()).min(axis=1)
    item, category = np.nonzero(part.allowed)
    variable = np.full((n, d), -1)
    variable[item, category] = np.arange(len(item))
    entry, which = np.nonzero(part.allowed[part.members])
    times = values[which] - least[part.members[entry]]
    rows = np.concatenate([np.repeat(part.pools[entry], times), len(part.h) + item])
    columns = np.repeat(variable[part.members[entry], which], times)
    totals = np.concatenate([part.h[:, 0] - part.matrix @ least, np.ones(n, np.int64)])
    columns = np.concatenate([columns, np.arange(len(item))])
    return Equations(rows, columns, totals, item, category, None, (n, d))
