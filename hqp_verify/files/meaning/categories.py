"""Which columns of COUNTS hold the counts, going by their headings and by the pools' sizes."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from hqp_verify.files.meaning.evidence import FAIR, FAULT, GRAVE, SLIGHT, STRONG, Doubt
from hqp_verify.files.meaning.pools import Choices
from hqp_verify.files.meaning.results_tables import Results
from hqp_verify.files.roles.cells import bit, is_word
from hqp_verify.files.roles.columns import Column, Group, chosen_columns
from hqp_verify.model.arrays import Floats

_COUNTED = "positives", "negatives", "result"
_MOST_SUBSETS_OF = 8
# The cycles in which a PCR can cross its threshold.
_CYCLES = 10, 50


@dataclass(frozen=True)
class Categories:
    """The `columns` of counts. With only one, `rest` may be a blank column for the other."""

    columns: Group
    size: Column | None
    rest: Column | None
    doubts: list[Doubt]


def categories(table: Results, sizes: Floats, choices: Choices) -> Iterator[Categories]:
    """`sizes` has the size of each row's pool, or NaN if it is no pool's."""
    evidence = _Evidence(table, sizes, choices.noisy)
    if choices.count_column is not None:
        chosen = chosen_columns(choices.count_column, table.others, table.sheet)
        yield Categories(chosen, evidence.size_beside(chosen), None, [])
        return
    for columns in dict.fromkeys(evidence.candidates()):
        rest = evidence.blank_beside(columns)
        yield Categories(columns, evidence.size_beside(columns), rest, [*evidence.doubts(columns)])


def looks_like_cycles(values: Floats, sizes: Floats) -> bool:
    """Whether one column's values are 0 or a Ct, rather than counts with noise."""
    shown = np.isfinite(values + sizes) & (values != 0)
    if not shown.any() or values[shown].min() < _CYCLES[0] or values[shown].max() > _CYCLES[1]:
        return False
    blanks = (values == 0).any() and (values[shown] % 1).any()
    return bool(blanks or (values[shown] > sizes[shown] + 2).mean() > 0.5)


class _Evidence:
    def __init__(self, table: Results, sizes: Floats, noisy: bool) -> None:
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
        if (
            len(self.plain) > 1
            and self.misses(self.plain) <= 0.5
            and set(self.plain) <= set(usable)
        ):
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

    def doubts(self, columns: Group) -> Iterator[Doubt]:
        if len(columns) > 1 and (missed := self.misses(columns)):
            sign = "its counts do not add up to the pools' sizes"
            yield Doubt(STRONG if self.noisy else SLIGHT + STRONG * missed, sign)
        wholes = self.adding_up()
        if wholes and columns not in wholes:
            yield Doubt(GRAVE, "it leaves out counts that add up to the pools' sizes")
        for column in columns if columns not in wholes else ():
            if _is_aside(column) and column.role.kind != "instrument":
                grave = column.role.kind != "size" or self._is_size(column)
                yield Doubt(GRAVE if grave else FAULT, f"{column.title} does not suggest counts")
        named = any(column.role.kind in _COUNTED[:2] for column in columns) or columns in wholes
        for column in self.table.others:
            if column not in columns and column.filled:
                yield from self._left_out(column, columns, named)

    def _left_out(self, column: Column, columns: Group, named: bool) -> Iterator[Doubt]:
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
        elif not numeric and not column.heading and 2 * len(column.filled) > len(column.cells):
            yield Doubt(FAIR if any(map(is_word, column.filled)) else 0)

    def size_beside(self, columns: Group) -> Column | None:
        """A column that states the pools' sizes, to be checked against the design."""
        stated = (c for c in self.values if c not in columns)
        return next((c for c in stated if self._is_n(c) or _says_size(c)), None)

    def blank_beside(self, columns: Group) -> Column | None:
        """On a sheet for two categories, either may be left blank."""
        pair = [
            c for c in self.table.others if c.heading and not (_is_aside(c) and c.role.is_aside)
        ]
        if len(columns) > 1 or len(pair) != 2 or columns[0] not in pair:
            return None
        (blank,) = set(pair) - set(columns)
        alone = columns[0].heading.lower() in ("positives", "count", "counts", "result")
        return None if blank.filled or (alone and blank.role.kind not in _COUNTED) else blank


def _says_size(column: Column) -> bool:
    return column.role.kind == "size" and column.role.pure


def _is_aside(column: Column) -> bool:
    """Whether its heading says that it holds something other than counts."""
    role = column.role
    if role.kind in (None, *_COUNTED):
        return (
            not column.heading
            and column.index == 0
            and column.numbers_the_rows
            and len(column.cells) > 4
        )
    return role.pure or role.kind in ("volume", "instrument") or "%" in column.heading
