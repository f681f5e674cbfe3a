"""The readings of COUNTS that go with one design, and the histograms that each gives."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hqp_verify.errors import InputError
from hqp_verify.files.roles.cells import is_missing, number, numbered
from hqp_verify.files.roles.words import is_total
from hqp_verify.files.tables import listed
from hqp_verify.lab.reading.choices import Choices
from hqp_verify.lab.reading.data import one_column_notes
from hqp_verify.lab.reading.guessing.categories import (
    Categories,
    categories,
    error_column,
    looks_like_cycles,
)
from hqp_verify.lab.reading.guessing.cells import is_control, stem
from hqp_verify.lab.reading.guessing.columns import Column, needed_parts, option_value, titles
from hqp_verify.lab.reading.guessing.doubts import GRAVE, Doubt
from hqp_verify.lab.reading.guessing.matched import Matched, Measured
from hqp_verify.lab.reading.guessing.matching import Match, by_name, by_position
from hqp_verify.lab.reading.guessing.pools import Pools
from hqp_verify.lab.reading.guessing.results import NOT_COUNTS, pool_counts
from hqp_verify.lab.reading.guessing.results_tables import ResultsTable, are_bare_numbers
from hqp_verify.lab.reading.guessing.sums_and_reads import pool_error, pool_reads, pool_sum
from hqp_verify.model.arrays import Floats
from hqp_verify.model.design import MAX_DECODED_CATEGORIES

# The heading of a single column that says nothing of what it counts.
_VAGUE = re.compile(r"counts?|results?|values?|outcomes?|number|[hnxy01]?", re.I)
_FEW_CATEGORIES = 4
_ALONE = {"positive": "1", "pos": "1", "negative": "0", "neg": "0"}


@dataclass(frozen=True, eq=False)
class Counts(Matched):
    """One reading of COUNTS beside one design."""

    table: ResultsTable
    used: Categories
    choices: Choices
    errors: Column | None

    def __str__(self) -> str:
        names = f"pools in {titles(self.table.names)} and " if self.table.names else ""
        errors = f" and their errors in {self.errors.title}" if self.errors else ""
        return (
            f"{self.table.form}, with {names}{self.used.kind} in {titles(self.used.columns)}"
            f"{errors}, matched {self.match.how}"
        )

    @property
    def options(self) -> dict[str, str]:
        names = {"counts-pool-column": option_value(self.table.names)} if self.table.names else {}
        return names | {"count-column": option_value(self.used.columns)}

    @property
    def doubts(self) -> list[Doubt]:
        """The doubts against this reading, such as pools with no row and rows with no pool."""
        doubts = [*self.table.doubts, *self.match.doubts, *self.used.doubts]
        rows = len(self.match.order)
        if len(self.table.sheet.sample[0][1]) == 1 and "column" in self.table.form:
            # A single row may be a count for each pool, or else one pool's histogram.
            values = sum(np.nansum(table[0]) for table in self.table.values.values())
            if 1 < rows <= _FEW_CATEGORIES and values == self.pools.design.sizes[0]:
                doubts.append(Doubt(2 * GRAVE, "its one row adds up like a single pool's counts"))
        # Numbers with no heading are names only if the pools bear that out.
        return [*doubts, *self._gaps(3 * GRAVE if are_bare_numbers(self.table.names) else 4)]

    @cached_property
    def strays(self) -> dict[int, str]:
        """Map each row that is no pool's to why it may be left out, or else to "unmatched"."""
        strays, stems = {}, set[str]()
        for k in self._unmatched:
            stems = stems or {stem(name) for name in self.match.pools}
            cells = [column.cells[k] for column in self.used.columns]
            naming = (c for c in (*self.table.names, *self.table.others) if not c.role.is_aside)
            is_named_aside = any(is_total(c.cells[k]) or is_control(c.cells[k]) for c in naming)
            name = self.table.called[k][-1] if self.table.names else ""
            if is_named_aside or all(map(is_missing, cells)):
                strays[k] = "aside"
            elif self.absent:
                # Where a pool lacks a result too, a name was probably mistyped.
                strays[k] = "unmatched"
            elif name and stem(name) not in stems and len(self.match.pools) > 2:
                strays[k] = "foreign"
            else:
                strays[k] = "empty" if set(map(number, cells)) == {0} else "unmatched"
        return strays

    @cached_property
    def categories(self) -> list[str]:
        """Name the categories by their headings. A single column gets a name for its opposite."""
        if self.used.kind != "counts":
            return []
        columns = sorted(filter(None, (*self.used.columns, self.used.rest)), key=lambda c: c.index)
        if len(columns) > 1:
            headings = [column.heading for column in columns]
            return headings if any(headings) else numbered(len(columns))
        heading, kind = columns[0].heading, columns[0].role.kind
        if kind in ("positives", "negatives") and re.search("pos|n[eé]g", heading, re.I):
            return ["negative", "positive"] if kind == "positives" else ["positive", "negative"]
        if _VAGUE.fullmatch(heading):
            return ["negative", "positive"]
        return [f"not {heading}", heading]

    @property
    def _counts_positives(self) -> bool:
        is_headed_so = self.used.columns[0].role.kind == "positives"
        is_second = self._place_of_rest == 0
        return is_second and (is_headed_so or self.categories == ["negative", "positive"])

    @property
    def _place_of_rest(self) -> int:
        rest = self.used.rest
        return sum(column.index < rest.index for column in self.used.columns) if rest else 0

    @cached_property
    def results(self) -> Measured:
        """Read every row's result. Raises InputError, with its row, for an impossible one."""
        sheet, sizes = self.table.sheet, self.pools.design.sizes.tolist()
        self._check()
        found = []
        for k, a in enumerate(self.match.order):
            if self.strays.get(k, "unmatched") != "unmatched":
                continue
            try:
                if k in self.strays:
                    raise InputError(
                        f"unmatched name: {self.pools.path} has no such pool. If it is a "
                        "control, say so in its name or in a column beside it"
                    )
                if (result := self._result(k, 1 if a is None else sizes[a])) is not None:
                    error = pool_error(self.errors, k) if self.errors else 0.0
                    found.append((self._row(k), result, error))
            except InputError as fault:
                raise sheet.error(self.table.rows[k][0], str(fault), self._name(k)) from None
        if not found:
            raise InputError(f"{sheet.path} holds no result for any pool")
        rows, h, errors = map(np.array, zip(*sorted(found, key=lambda row: row[0]), strict=True))
        return Measured(h, rows, errors if self.errors else None)

    def _result(self, k: int, size: int) -> list[float] | None:
        """What row k says of a pool of this size, or None if it says nothing."""
        used = self.used
        if used.kind == "reads":
            return pool_reads(used.columns, k)
        if sums := self.choices.sums:
            return pool_sum(used.columns[0].cells[k], size, sums.lattice, self.choices.noisy)
        cells = {c.heading or str(j): c.cells[k] for j, c in enumerate(used.columns, 1)}
        if size == 1 and len(cells) == 1 and self._counts_positives:
            # For one item alone, yes or no is a count.
            cells = {name: _ALONE.get(cell.lower(), cell) for name, cell in cells.items()}
        stated = used.size.cells[k] if used.size else ""
        has_rest = len(cells) == 1 or used.rest is not None
        counts = pool_counts(cells, size, stated, self.pools.path, self.choices.noisy, has_rest)
        if counts:
            counts.insert(self._place_of_rest, counts.pop(0))
        return counts

    def _check(self) -> None:
        """Refuse repeated names, too many columns, and columns that do not hold counts."""
        sheet, columns = self.table.sheet, self.used.columns
        if len(columns) > MAX_DECODED_CATEGORIES:
            raise InputError(
                f"{sheet.path} must have 1 to {MAX_DECODED_CATEGORIES} columns of counts"
            )
        sheet.check_names(self.categories, [sheet.sample[0][0]] * len(self.categories), "category")
        kept = [k for k, a in enumerate(self.match.order) if a is not None]
        names = [self.match.pools[self.match.order[k] or 0] for k in kept]
        # A pool may be measured twice. But if another has no row, a name was probably mistyped.
        if self.absent and not self._has_replicates:
            sheet.check_names(names, [self.table.rows[k][0] for k in kept], "pool")
        can_subtract = self.used.kind == "counts" and (len(columns) == 1 or not self.choices.noisy)
        if self.choices.rest and not can_subtract:
            raise InputError("--rest is for exact counts, or for one column of noisy counts")
        if self.used.kind == "reads":
            if self.choices.error_is_given:
                raise InputError(f"{sheet.path} holds reads, so leave out --count-error")
            if any(not column.heading for column in self.table.values if column.index):
                raise InputError(f"{sheet.path} has more cells than headings: write 1,500 as 1500")
        if columns[0].heading.lower() == "level" and not self.choices.count_column:
            raise InputError(f"{sheet.path} holds levels, which decode does not take")
        if self.used.kind != "counts":
            return
        sizes, values = _sizes(self.pools, self.match), self.table.values
        is_doubted = any(doubt.sign for doubt in self.used.doubts)
        if len(columns) > 1 and not (self.used.rest or is_doubted or self.choices.noisy):
            return
        for column in columns:
            is_judged = len(kept) > 2 and column in values
            shaped = is_judged and looks_like_cycles(values[column][0], sizes)
            if column.role.kind == "instrument" or shaped:
                raise InputError(
                    f"{sheet.path}: {column.title} looks like an instrument's reading. {NOT_COUNTS}"
                )

    @property
    def _has_replicates(self) -> bool:
        """Whether the file says so, or so many pools are repeated that it is no slip."""
        is_marked = "replicates" in self.table.form or any(
            column.heading.lower().startswith(("rep", "run")) for column in self.table.others
        )
        rows = [a for a in self.match.order if a is not None]
        return is_marked or len(rows) - len(set(rows)) > self.absent + 1

    @property
    def ignored(self) -> list[str]:
        unused = set(self.table.others) - {*self.used.columns, self.used.size}
        columns = [f"the column {c.title}" for c in self.table.others if c in unused and c.filled]
        names = [self._name(k) if self.table.names else str(k + 1) for k in self.strays]
        rows = [f"the rows {listed(names)}, which are no pools"] if names else []
        return [*self.table.ignored, *columns, *rows]

    @property
    def notes(self) -> list[str]:
        return [*self.table.sheet.notes, *super().notes, *self._assumed()]

    def _assumed(self) -> Iterator[str]:
        if self.used.kind == "counts" and len(self.used.columns) == 1:
            r, names = 1 - self._place_of_rest, self.categories
            yield from one_column_notes(names[r], names[1 - r], self.results.h[:, r])
        elif self.used.rest:
            rest = self.used.rest.heading
            yield f"the items that the columns leave over in each pool were read as {rest!r}"


def readings(table: ResultsTable, pools: Pools, choices: Choices) -> Iterator[Counts]:
    """Match the rows to the pools, and yield a reading for each choice of the columns of counts."""
    if table.names:
        match = by_name(pools, table.called, needed_parts(table.names), table.sheet.path)
    else:
        table = _with_blank_rows(table, pools.m)
        match = by_position(pools, len(table.rows), table.sheet.path)
    sizes = _sizes(pools, match)
    if errors := error_column(table, sizes, choices):
        others = [column for column in table.others if column is not errors]
        unused = [f"the column {errors.title}, as --count-error is given"]
        if choices.error_is_given:
            table, errors = replace(table, others=others, ignored=table.ignored + unused), None
        else:
            table = replace(table, others=others)
            choices = replace(choices, noisy=True, error_is_given=True)
    for used in categories(table, sizes, choices):
        yield Counts(table.called, pools, match, table, used, choices, errors)


def _sizes(pools: Pools, match: Match) -> Floats:
    if all(a is None for a in match.order):
        return np.full(len(match.order), np.nan)
    sizes = np.append(pools.design.sizes.astype(float), np.nan)
    return sizes[[-1 if a is None else a for a in match.order]]


def _with_blank_rows(table: ResultsTable, m: int) -> ResultsTable:
    """Restore blank lines as pools with no result, if the rows then number exactly m."""
    lines = range(table.rows[0][0], table.rows[-1][0] + 1)
    if len(lines) != m or len(table.rows) == m:
        return table
    place = {line: k for k, (line, _) in enumerate(table.rows)}
    others = [
        replace(c, cells=[c.cells[place[line]] if line in place else "" for line in lines])
        for c in table.others
    ]
    return replace(table, rows=[(line, []) for line in lines], others=others)
