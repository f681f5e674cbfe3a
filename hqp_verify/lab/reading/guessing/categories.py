"""Which columns of COUNTS hold the counts, going by their headings and by the pools' sizes."""

import itertools
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from hqp_verify.errors import InputError
from hqp_verify.files.roles.words import Role, is_total
from hqp_verify.lab.reading.choices import Choices
from hqp_verify.lab.reading.guessing.cells import bit, stem
from hqp_verify.lab.reading.guessing.columns import Column, Group, chosen_columns, titles
from hqp_verify.lab.reading.guessing.doubts import FAIR, FAULT, GRAVE, SLIGHT, STRONG, Doubt
from hqp_verify.lab.reading.guessing.results_tables import ResultsTable
from hqp_verify.lab.reading.guessing.sums_and_reads import (
    check_is_no_share,
    has_marked_numbers,
    holds_errors,
    names_a_sum,
    reads_columns,
    speaks_of_reads,
)
from hqp_verify.model.arrays import Floats

_COUNTED = "positives", "negatives", "result"
_MOST_SUBSETS_OF = 8
# The cycles in which a PCR can cross its threshold.
_CYCLES = 10, 50


@dataclass(frozen=True)
class Categories:
    """One choice of the `columns` that hold counts, and of a `rest` that is found by subtraction.

    The rest's column is blank, or is not in the file at all. A single column of counts always has a
    rest. If the `kind` is "sums" there is one column, and if it is "reads" there are two.
    """

    columns: Group
    size: Column | None
    rest: Column | None
    doubts: list[Doubt]
    kind: Literal["counts", "sums", "reads"] = "counts"


def error_column(table: ResultsTable, sizes: Floats, choices: Choices) -> Column | None:
    """A column such as "sd", unless it is a category that makes the counts add up."""
    numeric = (c for c in table.others if c in table.values or has_marked_numbers(c))
    found = [column for column in numeric if holds_errors(column)]
    signs = _ColumnSigns(table, sizes, False)
    if not found or set(table.values) <= set(found) or signs.reads_among(table.others):
        return None
    if not choices.sums and any(found[0] in columns for columns in signs.adding_up()):
        return None
    if len(found) > 1 and not choices.error_is_given:
        raise InputError(f"{table.sheet.path} has errors in {titles(found)}: keep one of them")
    return found[0]


def categories(table: ResultsTable, sizes: Floats, choices: Choices) -> Iterator[Categories]:
    """Yield each choice of the columns that hold the results, with the doubts against it.

    `sizes` has the size of each row's pool, or NaN for a row that is no pool's.
    """
    signs = _ColumnSigns(table, sizes, choices.noisy)
    chosen = chosen_columns(choices.count_column, table.others, table.sheet)
    if reads := signs.reads_among(chosen or table.others):
        yield Categories(reads, None, None, [], "reads")
        return
    if choices.sums:
        yield from signs.sums_among(chosen)
        return
    for columns in [chosen] if chosen else dict.fromkeys(signs.candidates()):
        rest = _unwritten(choices.rest) if choices.rest else signs.rest_beside(columns)
        doubts = [] if chosen else [*signs.doubts(columns, rest)]
        yield Categories(columns, signs.size_beside(columns), rest, doubts)


def _unwritten(name: str) -> Column:
    """Make a blank column for a category that the file leaves out. It sorts first."""
    return Column(-1, name, Role(), ())


def looks_like_cycles(values: Floats, sizes: Floats) -> bool:
    """Whether one column's values are 0 or a Ct, rather than counts with noise."""
    shown = np.isfinite(values + sizes) & (values != 0)
    if not shown.any() or values[shown].min() < _CYCLES[0] or values[shown].max() > _CYCLES[1]:
        return False
    blanks = (values == 0).any() and (values[shown] % 1).any()
    return bool(blanks or (values[shown] > sizes[shown] + 2).mean() > 0.5)


class _ColumnSigns:
    """What the headings of COUNTS and the pools' sizes say about which columns hold counts."""

    def __init__(self, table: ResultsTable, sizes: Floats, noisy: bool) -> None:
        self.table, self.sizes, self.noisy = table, sizes, noisy
        self.values = table.values
        self.numeric = [c for c in self.values if not self._is_size(c)]
        self.plain = tuple(c for c in self.values if not _is_aside(c) and not self._is_n(c))

    def _equals_sizes(self, column: Column) -> float:
        known = np.isfinite(self.values[column][1] + self.sizes)
        return float((self.values[column][1] == self.sizes)[known].mean()) if known.any() else 0.0

    def _is_n(self, column: Column) -> bool:
        return column.heading in ("n", "N") and len(self.values) > 1 and self._is_size(column)

    def _is_size(self, column: Column) -> bool:
        if column.role.kind in _COUNTED:
            return False
        worded = column.role.kind == "size" or column.heading in ("n", "N")
        share = self._equals_sizes(column)
        if column.heading in ("n", "N") and share < 1:
            return share > 0.5 and self.misses(tuple(self.values)) > 0
        return share > 0.5 if worded else share == 1

    def misses(self, columns: Group) -> float:
        """The share of the pools in which these columns do not add up."""
        excess = sum(self.values[column] for column in columns) - self.sizes
        if not (excess := excess[:, np.isfinite(excess[1])]).size:
            return 0.0
        if not self.noisy:
            return float((excess != 0).all(axis=0).mean())
        gaps = np.where(np.abs(excess[0]) < np.abs(excess[1]), excess[0], excess[1])
        return float(
            abs(gaps.mean()) > 4 * gaps.std() / len(gaps) ** 0.5 + 0.02 * np.nanmean(self.sizes)
        )

    def reads_among(self, columns: Sequence[Column]) -> Group | None:
        """Columns headed as reads are counts of items after all if they match the pools' sizes."""
        # A column whose numbers cannot be read still counts, so that it is refused and not dropped.
        meant = [c for c in columns if speaks_of_reads(c) or re.search(r"\d", "".join(c.distinct))]
        reads = reads_columns([c for c in columns if c in self.values]) or reads_columns(meant)
        if reads is None or not set(reads) <= set(self.values):
            return reads
        # Noisy counts may miss the pools' sizes, but not by as much as reads do.
        are_few = self.noisy and np.nansum(self.values[reads[1]][1]) <= 2 * np.nansum(self.sizes)
        if are_few or self._is_size(reads[1]):
            return None
        return None if any(reads[0] in whole for whole in self.adding_up()) else reads

    def sums_among(self, chosen: Group) -> Iterator[Categories]:
        """Each column that could hold the pools' sums."""
        if len(chosen) > 1:
            raise InputError("with --values, --count-column names the one column of sums")
        numeric = [c for c in self.numeric if names_a_sum(c) or not _is_aside(c)]
        named = [c for c in numeric if names_a_sum(c)]
        columns = chosen or named or numeric or self.plain or self.table.others[-1:]
        if not chosen and (wholes := self.adding_up()) and not named:
            raise InputError(
                f"{self.table.sheet.path} seems to count each category, in {titles(wholes[0])}. "
                "That tells more than their sum, so leave out --values"
            )
        if not chosen and len(columns) == 1:
            check_is_no_share(columns[0], self.table.sheet.path)
        for column in columns:
            doubts = [] if chosen or column in numeric else [Doubt(FAIR)]
            if not chosen and not re.search("sum|dosage", column.heading, re.I):
                doubts += self._signs_of_reads(self.table.others)
            yield Categories((column,), None, None, doubts, "sums")

    def candidates(self) -> Iterator[Group]:
        lean = tuple(c for c in self.plain if c in self.numeric)
        yield from filter(None, (self.plain, lean))
        yield from ((c,) for c in self.plain if c.role.kind in _COUNTED)
        yield from self.adding_up()
        if not self.plain:
            # Nothing looks like a count. Reading the likeliest column gives the reason.
            others = [c for c in self.table.others if c.filled] or self.table.others
            telling = [c for c in others if c.role.kind in (*_COUNTED, "instrument")]
            yield from ((column,) for column in (telling or others[::-1])[:1])

    def adding_up(self) -> list[Group]:
        """The largest sets of columns that make a histogram in the most pools."""
        usable = [c for c in self.numeric if not (self.noisy and _is_aside(c))]
        sets = [tuple(usable), self.plain]
        if len(usable) <= _MOST_SUBSETS_OF:
            sets += [s for k in range(2, len(usable)) for s in itertools.combinations(usable, k)]
        # Counts with many zeros add up almost as well without a rare category.
        do_add_up = len(self.plain) > 1 and self.misses(self.plain) <= 0.5
        if do_add_up and set(self.plain) <= set(usable):
            sets = [columns for columns in sets if set(columns) >= set(self.plain)]
        ranks = {
            s: (self.misses(s), -sum(-1 if _is_aside(c) else 1 for c in s))
            for s in sets
            if len(s) > 1
        }
        sized = set(self.plain) - set(usable)
        ranks = {s: rank for s, rank in ranks.items() if not (sized & set(s) and rank[0])}
        best = min(ranks.values(), default=(1, 0))
        return [s for s, rank in ranks.items() if rank == best and rank[0] <= 0.5]

    def doubts(self, columns: Group, rest: Column | None) -> Iterator[Doubt]:
        """The signs against these being the columns of counts."""
        if len(columns) > 1 and not rest and (missed := self.misses(columns)):
            sign = "its counts do not add up to the pools' sizes"
            yield Doubt(STRONG if self.noisy else SLIGHT + STRONG * missed, sign)
        wholes = self.adding_up()
        if wholes and columns not in wholes:
            yield Doubt(GRAVE, "it leaves out counts that add up to the pools' sizes")
        if columns not in wholes:
            for column in columns:
                if _is_aside(column) and column.role.kind != "instrument":
                    grave = column.role.kind != "size" or self._is_size(column)
                    yield Doubt(
                        GRAVE if grave else FAULT, f"{column.title} does not suggest counts"
                    )
        named = any(column.role.kind in _COUNTED[:2] for column in columns) or columns in wholes
        if columns not in wholes:
            yield from self._signs_of_reads(columns if named else self.table.others)
        for column in self.table.others:
            if column not in columns and column.filled:
                yield from self._left_out(column, columns, named)

    def _signs_of_reads(self, columns: Sequence[Column]) -> Iterator[Doubt]:
        for c in columns:
            may_be_a_depth = c.role.kind in (None, "size", "result") and has_marked_numbers(c)
            is_size = c in self.values and self._is_size(c)
            if (speaks_of_reads(c) or may_be_a_depth) and not is_size:
                yield Doubt(GRAVE, f"{c.title} suggests reads: head the columns alt and depth")

    def _left_out(self, column: Column, columns: Group, named: bool) -> Iterator[Doubt]:
        """Yield the doubts against ignoring this column, when `columns` are taken as the counts."""
        kind, numeric = column.role.kind, column in self.values
        vague = not named and columns[0].role.kind != "instrument"
        calls = columns[0].role.kind == "result" and None not in map(bit, columns[0].distinct)
        if kind == "instrument" and vague and (calls or columns[0].role.kind != "result"):
            yield Doubt(
                GRAVE,
                f"{column.title} holds an instrument's readings, such as Ct values, and "
                f"{columns[0].title} may not count the positive items",
            )
        elif kind in _COUNTED and numeric:
            weight = GRAVE if kind != "result" or not named else SLIGHT
            yield Doubt(weight, f"{column.title} seems to hold counts too")
        elif kind in _COUNTED and vague and columns[0].role.kind not in _COUNTED:
            yield Doubt(GRAVE, f"{column.title} seems to hold the results, but not as numbers")
        elif column in self.plain:
            yield Doubt(FAIR)

    def size_beside(self, columns: Group) -> Column | None:
        """Find a column that states the pools' sizes, to be checked against the design."""
        stated = (c for c in self.values if c not in columns)
        return next((c for c in stated if self._is_n(c) or is_total(c.heading)), None)

    def rest_beside(self, columns: Group) -> Column | None:
        """The category that takes each pool's other items, if it is plain that there is one."""
        headed = [c for c in self.table.others if c.heading and not c.role.is_aside]
        headed += [c for c in self.table.others if c.role.kind in _COUNTED]
        blank = [c for c in headed if c not in columns]
        if len(columns) > 1 and not self._fall_short(columns):
            return None
        if len(blank) == 1 and not blank[0].filled:
            is_alone = columns[0].heading.lower() in ("positives", "count", "counts", "result")
            return None if is_alone and blank[0].role.kind not in _COUNTED else blank[0]
        return _unwritten("other") if len(columns) > 1 and self._are_parts(columns) else None

    def _fall_short(self, columns: Group) -> bool:
        """Whether these exact counts leave items over in most pools, which is then no miscount."""
        if self.noisy or not set(columns) <= set(self.values):
            return False
        left = self.sizes - sum(self.values[column][0] for column in columns)
        left = left[np.isfinite(left)]
        return len(left) > 2 and left.min() >= 0 and (left > 0).mean() > 0.5

    def _are_parts(self, columns: Group) -> bool:
        """Whether each column looks like a category of its own, and not a replicate or a date."""
        counts = [self.values[c][0][np.isfinite(self.values[c][0])] for c in columns]
        kinds = {column.role.kind for column in columns}
        # Beside a column of positives, only one that is 0 for some pools is taken for counts too.
        is_headed_so = kinds == {None} or (
            kinds <= {None, "positives"} and all(0 in c for c in counts)
        )
        differ = len({stem(column.heading) for column in columns}) == len(columns)
        return is_headed_so and differ and all((np.diff(c) < 0).any() for c in counts)


def _is_aside(column: Column) -> bool:
    """Whether its heading says that it holds something other than counts."""
    role = column.role
    if role.kind in (None, *_COUNTED):
        is_bare_index = not column.heading and column.index == 0 and column.numbers_the_rows
        return is_bare_index and len(column.cells) > 4
    return role.pure or role.kind in ("volume", "instrument") or "%" in column.heading
