"""Sums of values: each category has a number or a vector, and a pool reports their total."""

import itertools
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any, Self

import numpy as np

from hqp_verify.errors import InputError, LimitError
from hqp_verify.model.arrays import Floats, Integers, Results, finite_array
from hqp_verify.model.design import Design
from hqp_verify.model.labelled import by_label, by_row, matched_to
from hqp_verify.model.measurements.channel import Channel
from hqp_verify.model.measurements.histogram import Histogram
from hqp_verify.model.measurements.lattice import Lattice, lattice_of
from hqp_verify.model.measurements.law_information import LawChannel
from hqp_verify.model.measurements.law_scores import scoring_of
from hqp_verify.model.measurements.measurement import (
    Belief,
    Given,
    Informative,
    Measurement,
)
from hqp_verify.model.measurements.noise import GAUSSIAN
from hqp_verify.model.measurements.residuals import LEAST_ERROR, Fit, fit_of
from hqp_verify.model.numbers import brief, exact
from hqp_verify.model.proportions import proportions

MAX_VALUES = 64
# The sizes that values may have, and how much closer than the farthest two may lie.
_LARGEST, _SMALLEST_GAP, _MOST_UNEVEN = 1e9, 1e-9, 1e6
# A direction in which the values spread this little, beside the widest, is only their rounding.
_ROUNDING = 1e-12


@dataclass(frozen=True)
class Sums(Measurement):
    """The `table` has a row for each category, and a column for each sum that a pool reports."""

    table: tuple[tuple[Fraction, ...], ...]
    reported = "sum"

    @cached_property
    def vectors(self) -> Floats:
        return np.array(self.table, float)

    @cached_property
    def offsets(self) -> Floats:
        """The vectors less the first. Subtracting exactly keeps the digits of close values."""
        exact_values = np.array(self.table, object)
        return np.array(exact_values - exact_values[0], float)

    @property
    def span(self) -> Floats:
        basis = spanning_basis(self.offsets)
        return basis @ basis.T

    @property
    def values(self) -> tuple[Any, ...]:
        return tuple(row[0] if len(row) == 1 else row for row in self.table)

    @cached_property
    def lattice(self) -> Lattice:
        if len(self.table[0]) > 1:
            raise InputError("your own pools must report one sum: give one value for each category")
        return lattice_of(self.values)

    @property
    def steps(self) -> Integers:
        """The values in whole steps above the least."""
        return self.lattice.steps

    @cached_property
    def in_steps(self) -> tuple[Self, float]:
        table = tuple((Fraction(step),) for step in self.steps.tolist())
        return replace(self, table=table), self.lattice.size

    def results(self, design: Design, labels: Integers) -> Results:
        """Each pool's sums without noise. For one sum, that is a number for each pool."""
        totals = design.histograms(labels, len(self.table)) @ self.vectors
        return totals[:, 0] if totals.shape[1] == 1 else totals

    def checked(
        self, h: object, design: Design, error: float | None
    ) -> tuple[Results, float | None]:
        totals, (m, count) = finite_array(h, "h"), (design.shape[0], len(self.table[0]))
        if totals.shape != (m, count) and (count > 1 or totals.shape != (m,)):
            each = "one sum" if count == 1 else f"{count} sums"
            raise InputError(
                f"h must hold {each} for each of {m} pools, not the shape {totals.shape}"
            )
        if np.abs(totals).max() > 1e15:
            raise LimitError("a sum is past the limit of 1e15")
        return totals.reshape(m, count), error

    def proportions(self, pi: object, h: Results, design: Design, error: float | None) -> Floats:
        if pi is None:
            raise InputError("sums do not show the proportions: with values, give pi")
        return proportions_for(pi, len(self.table))

    def given(self, h: Results, design: Design, belief: Belief) -> Given:
        """Restate the sums so that the last value is 0, and the closest two are 1 apart."""
        error, present = belief.error, belief.pi > 0
        offsets, last = self.offsets[present], self.vectors[present][-1]
        offsets = offsets - offsets[-1]
        basis = spanning_basis(offsets)
        change = basis @ np.linalg.inv(np.linalg.qr(offsets @ basis, mode="r"))
        change /= _least_distance(offsets @ change)
        deviation = (1 if error is None else error) * float(np.linalg.norm(change, 2))
        totals = h - np.outer(design.sizes, last)
        given = Given(totals @ change, deviation, (offsets @ change)[:-1])
        if belief.law == GAUSSIAN or not error:
            return given
        return given._replace(scoring=scoring_of(belief.law, error * change.item(), len(h)))

    def channel(self, pi: Floats, noise: float, law: str) -> Channel | None:
        return None if law == GAUSSIAN else LawChannel(law, noise)

    def informative(self, h: Results, design: Design) -> Informative:
        basis, least = spanning_basis(self.offsets), LEAST_ERROR * _least_distance(self.offsets)
        return Informative(self.vectors @ basis, h @ basis, 1.0, least)

    def fit(self, h: Results, design: Design, labels: Integers, error: float | Floats) -> Fit:
        squares = (self.misses(h, design, labels) ** 2).sum(axis=1)
        return fit_of(squares / error**2, h.shape[1])

    def reproduces(self, h: Results, design: Design, labels: Integers) -> bool:
        rounding = 1e-14 * design.n * np.abs(self.vectors).max()
        # Wrong labels nearly always show in the first few pools, which spares a pass over A.
        first = np.arange(len(h)) < 16
        stages = (h[first], design.only(first)), (h, design)
        return all(np.abs(self.misses(*stage, labels)).max() <= rounding for stage in stages)


def summed(histogram: Histogram, values: object) -> Sums:
    """Replace a histogram by the sums of these values."""
    return checked_sums(values, histogram.d)


def proportions_for(pi: object, d: int) -> Floats:
    """Validate the proportions of d values."""
    prior = proportions(pi)
    if len(prior) != d:
        raise InputError(f"pi has {len(prior)} proportions, but there are {d} values")
    return prior


def _least_distance(vectors: Floats) -> float:
    distances = np.linalg.norm(vectors[:, None] - vectors, axis=2)
    return float(distances[np.triu_indices(len(vectors), 1)].min())


def spanning_basis(vectors: Floats) -> Floats:
    """Orthonormal columns that span the differences between the rows: the identity, if it does."""
    spreads, directions = np.linalg.svd(vectors - vectors.mean(axis=0), full_matrices=False)[1:]
    rank = int((spreads > _ROUNDING * spreads[0]).sum())
    return np.eye(rank) if rank == vectors.shape[1] else np.asarray(directions[:rank].T)


def checked_sums(values: object, d: int | None = None, pi: object = None) -> Sums:
    """Validate the values of d categories. If they and `pi` have labels, they are matched."""
    rows = _rows(values, pi)
    if d is not None and len(rows) != d:
        raise InputError(
            f"there are {len(rows)} values for {d} categories: give one for each category, as in "
            "0,1,2, or a row of them for each, as in 1,0;0,1;-1,0"
        )
    if len(rows) < 2:
        raise InputError("values are needed for at least 2 categories")
    if len({len(row) for row in rows}) > 1 or not rows[0]:
        raise InputError("every category must have the same number of values")
    if max(len(rows), len(rows[0])) > MAX_VALUES:
        raise LimitError(f"the values are past the limit of {MAX_VALUES} categories or sums")
    table = tuple(tuple(exact(value, "each of the values") for value in row) for row in rows)
    for (r, one), (s, other) in itertools.combinations(enumerate(table, 1), 2):
        if one == other:
            raise InputError(
                f"categories {r} and {s} (counting from 1) have equal values, "
                f"{','.join(map(brief, one))}, so they cannot be told apart: merge them into one"
            )
    if max(abs(value) for row in table for value in row) > _LARGEST:
        raise LimitError("a value is past the limit of 1e9: use a larger unit")
    sums = Sums(table)
    _check_spacing(sums.offsets)
    return sums


def _rows(values: object, pi: object) -> list[list[Any]]:
    """Split text, a list, a mapping, an array or a pandas object into a row for each category."""
    if isinstance(values, str):
        separator = next((mark for mark in ";," if mark in values), None)
        return [row.strip("()[] ").split(",") for row in values.split(separator)]
    values = matched_to(pi, by_row(values), "values")
    if (entries := by_label(values)) is not None:
        values = list(entries.values())
    if isinstance(values, set | frozenset | bytes) or not np.iterable(values):
        raise InputError("values must be a list with an entry for each category, such as 0,1,2")
    return [
        list(row) if np.iterable(row) and not isinstance(row, str) else [row]
        for row in itertools.islice(values, 1000)
    ]


def _check_spacing(vectors: Floats) -> None:
    """Refuse values whose distances or directions float64 could not keep apart."""
    distances = np.linalg.norm(vectors[:, None] - vectors, axis=2)[np.triu_indices(len(vectors), 1)]
    if distances.min() < _SMALLEST_GAP:
        raise LimitError("two values are closer than the limit of 1e-9: use a smaller unit")
    if distances.max() > _MOST_UNEVEN * distances.min():
        raise LimitError(
            "two values are over a million times closer than two others, which is past the limit"
        )
    spreads = np.linalg.svd(vectors - vectors.mean(axis=0), compute_uv=False)
    if ((spreads > _ROUNDING * spreads[0]) & (spreads * _MOST_UNEVEN < spreads[0])).any():
        raise InputError(
            "one sum follows from the others to within a millionth, but not exactly: "
            "leave it out, or give its values exactly"
        )
