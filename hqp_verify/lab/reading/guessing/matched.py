"""Results that have been matched to the pools of a design, such as the columns of a VCF."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hqp_verify.errors import InputError
from hqp_verify.files.roles.cells import numbered
from hqp_verify.files.tables import listed
from hqp_verify.lab.reading.guessing.cells import stem
from hqp_verify.lab.reading.guessing.doubts import FAIR, GRAVE, SLIGHT, Doubt
from hqp_verify.lab.reading.guessing.matching import Match, by_name
from hqp_verify.lab.reading.guessing.pools import Pools
from hqp_verify.lab.reading.names import Name, joined, plain
from hqp_verify.model.arrays import Floats, Integers, Results

_RETEST = re.compile(r"^re-?test(?: of)?[ :_-]+|[ _-]*\(?re-?test\)?$", re.I)
_ITEM = re.compile(r"(?:item|sample) +(.+)", re.I)
# Without read groups, bcftools names each column by its file.
_BAM = re.compile(r"^(?:.*[/\\])?(.+?)(?:\.[a-z]+)*\.(?:bam|cram|sam)$")


class Measured(NamedTuple):
    """A row for each result: the pools in the design's order, and then the retests.

    `rows` numbers each one's pool. A retest of item i has the number m + i.
    """

    h: Results
    rows: Integers
    errors: Floats | None


@dataclass(frozen=True, eq=False)
class Matched:
    """Results that are `called` by these names, beside one design. Each stands for its number."""

    called: list[Name]
    pools: Pools
    match: Match

    def __str__(self) -> str:
        return f"a VCF, with a column for each pool, matched {self.match.how}"

    @property
    def options(self) -> dict[str, str]:
        return {}

    @property
    def ignored(self) -> list[str]:
        return []

    @property
    def doubts(self) -> list[Doubt]:
        return [*self.match.doubts, *self._gaps(4)]

    def _gaps(self, slope: float) -> Iterator[Doubt]:
        """Yield the doubts from pools with no row, and from rows with no pool."""
        m, rows = self.pools.m, len(self.match.order)
        if self.absent:
            sign = f"{self.absent:,} of {m:,} pools have no row of counts"
            yield Doubt(FAIR + slope * self.absent / m, sign)
        for why, weight in ("empty", 3), ("foreign", GRAVE), ("unmatched", 10):
            if count := list(self.strays.values()).count(why):
                sign = f"{count:,} of {rows:,} rows of counts belong to no pool"
                yield Doubt(SLIGHT + weight * count / rows, sign)

    def _name(self, k: int) -> str:
        return joined(self.called[k]) if self.called else self.match.pools[self.match.order[k] or 0]

    @cached_property
    def absent(self) -> int:
        return self.pools.m - len(set(self.match.order) - {None})

    @cached_property
    def retests(self) -> dict[int, int]:
        """For each row that names an item and no pool, that item.

        A name of the pools' own family, or a bare number, needs the word "item" before it.
        """
        unmatched = [k for k, a in enumerate(self.match.order) if a is None]
        if not unmatched or not self.called or 2 * self.absent > self.pools.m:
            return {}
        items = self.pools.items or numbered(self.pools.design.n)
        exact, loose = ({key(item): i for i, item in enumerate(items)} for key in (str, plain))
        if len(loose) < len(exact):
            loose = {}
        found: dict[int, int] = {}
        matched = (k for k, a in enumerate(self.match.order) if a is not None)
        families = {"", *(stem(self._name(k)) for k in matched)}
        for k in unmatched:
            name = self._name(k)
            is_marked, name = bool(_RETEST.search(name)), _RETEST.sub("", name)
            spelled = _ITEM.fullmatch(name)
            for text in (
                name if is_marked or stem(name) not in families else "",
                spelled[1] if spelled else "",
            ):
                if (i := exact.get(text, loose.get(plain(text)))) is not None:
                    found.setdefault(k, i)
        return found

    @property
    def left_out(self) -> list[str]:
        """The pools with no result."""
        return [self.match.pools[a] for a in np.setdiff1d(range(self.pools.m), self.results.rows)]

    @property
    def _unmatched(self) -> list[int]:
        return [k for k, a in enumerate(self.match.order) if a is None and k not in self.retests]

    @cached_property
    def strays(self) -> dict[int, str]:
        return dict.fromkeys(self._unmatched, "unmatched")

    def _row(self, k: int) -> int:
        a = self.match.order[k]
        return self.pools.m + self.retests[k] if a is None else a

    @cached_property
    def results(self) -> Measured:
        if self.strays:
            raise InputError(
                f"the VCF has pools that {self.pools.path} lacks: "
                f"{listed([*map(self._name, self.strays)])}. If they are controls, leave them out "
                "with `bcftools view -s ^NAME`"
            )
        rows = np.array([*map(self._row, range(len(self.called)))])
        return Measured(np.argsort(rows, kind="stable"), np.sort(rows), None)

    @property
    def notes(self) -> list[str]:
        """Say what was assumed in this reading, for the user to check."""
        notes, m = [*self.match.notes], self.pools.m
        times = np.bincount(self.results.rows, minlength=m)[:m]
        if repeated := [self.match.pools[a] for a in np.flatnonzero(times > 1)]:
            notes.append(f"pools with more than one result: {listed(repeated)}")
        if self.retests:
            names = [self._name(k) for k in self.retests]
            notes.append(f"these rows name items, and were read as retests: {listed(names, 30)}")
        if self.left_out:
            notes.append(f"pools with no result were left out: {listed(self.left_out, 30)}")
        return notes


def vcf_columns(names: list[str], pools: Pools) -> Matched:
    """Match the columns of a VCF to the pools."""
    own = {*(pools.names or ()), *(pools.items or ())}
    called: list[Name] = [(name if name in own else _BAM.sub(r"\1", name),) for name in names]
    match = by_name(pools, called, 1, "the VCF")
    files = [f"{a!r} was read as {b!r}" for a, (b,) in zip(names, called, strict=True) if a != b]
    return Matched(called, pools, replace(match, notes=[*match.notes, *files[:1]]))
