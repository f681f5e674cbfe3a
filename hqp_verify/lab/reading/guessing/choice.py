"""Weigh every reading of the two files. Go on with a clear winner, and otherwise ask."""

import shlex
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from hqp_verify.errors import InputError
from hqp_verify.files.grid.sheets import Sheet
from hqp_verify.files.tables import TableInFile
from hqp_verify.lab.reading.choices import LAYOUTS, Choices
from hqp_verify.lab.reading.guessing.advice import counts_in_plain_form, pools_in_plain_form
from hqp_verify.lab.reading.guessing.counts import Counts, readings
from hqp_verify.lab.reading.guessing.doubts import (
    FAIR,
    FAULT,
    GRAVE,
    MARGIN,
    SLIGHT,
    STRONG,
    TOO_DOUBTFUL,
    Doubt,
    total,
)
from hqp_verify.lab.reading.guessing.evidence import framings, title_rows
from hqp_verify.lab.reading.guessing.lists import list_layouts
from hqp_verify.lab.reading.guessing.literal import literal_layout, literal_results
from hqp_verify.lab.reading.guessing.matched import Matched, vcf_columns
from hqp_verify.lab.reading.guessing.matrices import (
    array_layouts,
    matrix_layouts,
    outline,
    volumes_as_bits,
)
from hqp_verify.lab.reading.guessing.memberships import Doubtful
from hqp_verify.lab.reading.guessing.oddities import Unexplained, explained
from hqp_verify.lab.reading.guessing.pools import Layout
from hqp_verify.lab.reading.guessing.results_tables import ResultsFile, source_of

_MATRICES = "matrix", "items-as-rows"
_MOST_SHOWN = 3


@dataclass(frozen=True)
class Contender:
    """A reading of both files, as far as it got. A `fault` is what stops it from being used."""

    tables: tuple[TableInFile, TableInFile]
    doubts: list[Doubt]
    layout: Layout | None = None
    counts: Matched | None = None
    fault: InputError | None = None

    @property
    def score(self) -> float:
        return total(self.doubts) + (0 if self.fault is None else FAULT)

    @property
    def signs(self) -> list[Doubt]:
        return sorted((d for d in self.doubts if d.sign), key=lambda doubt: -doubt.weight)

    @property
    def options(self) -> dict[str, str]:
        sheets = {f"{table.role}-sheet": table.name for table in self.tables}
        layout = {"layout": self.layout.name, **self.layout.options} if self.layout else {}
        return sheets | layout | (self.counts.options if self.counts else {})

    def says_the_same(self, other: "Contender") -> bool:
        """Whether the two differ at most in what they call things."""
        if self.fault or other.fault or self.tables != other.tables:
            return False
        assert self.counts and other.counts
        ours, theirs = ((c.pools.design.words, *c.results[:2]) for c in (self.counts, other.counts))
        return all(np.array_equal(a, b) for a, b in zip(ours, theirs, strict=True))


def best_reading(
    designs: list[TableInFile], results: list[TableInFile], choices: Choices, literally: bool
) -> Contender:
    """The best reading, if it is sound and clear. Read `literally`, a plain form has no other."""
    contest = _Contest(choices, literally)
    pairs = [(p, c) for p in designs for c in results if not p.is_same(c)]
    for tables in sorted(pairs or [(designs[0], results[0])], key=lambda t: total(_unnamed(t))):
        contest.add(tables)
    best, *others = sorted(contest.found, key=lambda candidate: candidate.score)
    rivals = [c for c in others if c.score < best.score + MARGIN and not c.says_the_same(best)]
    if best.fault is not None:
        sound = [rival for rival in rivals if rival.fault is None]
        raise InputError(_explained(best, sound, len(pairs) > 1, choices) + _advice(best))
    if rivals:
        raise InputError(
            f"several readings fit these files. {_question([best, *rivals])}{_advice(best)}"
        )
    # The user's word outweighs the signs against a design that it settles.
    own = best.layout.doubts if best.layout and _settles(choices) else []
    if total(d for d in best.signs if not any(d is each for each in own)) >= TOO_DOUBTFUL:
        raise InputError(
            f"no reading of these files is convincing. The best is {_shown(best)}. If that is "
            f"right, say so with {_spelled(best.options)}{_advice(best)}"
        )
    return best


def _advice(best: Contender) -> str:
    """Show the plain form of each file whose reading is in doubt. A bad cell is no such doubt."""
    try:
        source = source_of(best.tables[1], None)
        pools = pools_in_plain_form(best.tables[0].open(), source.known)
    except InputError:
        return ""
    is_settled = best.layout and (best.layout.is_plain or (best.counts and not best.layout.doubts))
    is_settled = is_settled or isinstance(best.fault, Unexplained)
    is_doubtful = best.counts and any(doubt.sign for doubt in best.counts.doubts)
    counts = counts_in_plain_form(source.tables[0]) if is_doubtful and source.tables else ""
    return counts if is_settled else pools + counts


def _settles(choices: Choices) -> bool:
    return bool(choices.layout or (choices.pool_column and choices.item_column))


def _unnamed(tables: tuple[TableInFile, TableInFile]) -> list[Doubt]:
    return [Doubt(STRONG) for table in tables if table.outranked]


class _Contest:
    """Collects the readings that score near the best. One that falls behind is not finished."""

    def __init__(self, choices: Choices, literally: bool) -> None:
        self._literally = literally
        self.choices, self.found, self._bound = choices, list[Contender](), np.inf

    def _keep(self, start: Contender, doubts: list[Doubt], **found: Any) -> None:
        """Record how far a reading got, with its further doubts."""
        candidate = replace(start, doubts=start.doubts + doubts, **found)
        self._bound = min(self._bound, candidate.score + MARGIN)
        self.found = [c for c in (*self.found, candidate) if c.score < self._bound]

    def _hopeless(self, doubts: list[Doubt]) -> bool:
        return total(doubts) >= self._bound

    def add(self, tables: tuple[TableInFile, TableInFile]) -> None:
        """Try every layout of this table of pools against this table of counts."""
        start, (design, result) = Contender(tables, _unnamed(tables)), tables
        if self._hopeless(start.doubts):
            return
        try:
            source = source_of(result, self.choices.counts_pool_column)
            layouts = [*_layouts(design.path, design.open(), source, self.choices, self._literally)]
        except InputError as error:
            self._keep(start, [Doubt(3 * GRAVE)], fault=error)
            return
        for layout in sorted(layouts, key=lambda layout: total(layout.doubts)):
            self._add_layout(
                replace(start, doubts=start.doubts + layout.doubts, layout=layout), source
            )

    def _add_layout(self, start: Contender, source: ResultsFile) -> None:
        """Read the design in one layout, and try each reading of the counts beside it."""
        assert start.layout
        if self._hopeless(start.doubts):
            return
        try:
            pools = explained(start.layout.read(), start.layout)
        except InputError as error:
            weight = GRAVE if isinstance(error, Doubtful) else SLIGHT
            self._keep(start, [Doubt(weight)], fault=error)
            return
        own = [] if start.layout.is_plain else pools.doubts
        if source.names:
            columns = vcf_columns(source.names, pools)
            self._keep(start, own + columns.doubts, counts=columns, fault=_fault(columns))
        for table in literal_results(source.tables, pools) or source.tables:
            if self._hopeless(start.doubts + own + table.doubts):
                continue
            try:
                found = [*readings(table, pools, self.choices)]
            except InputError as error:
                self._keep(start, [*own, *table.doubts, Doubt(GRAVE)], fault=error)
                continue
            for counts in found:
                doubts = [*own, *counts.doubts, *_crossed(start.layout, counts)]
                if not self._hopeless(start.doubts + doubts):
                    self._keep(start, doubts, counts=counts, fault=_fault(counts))


def _fault(counts: Matched) -> InputError | None:
    try:
        _ = counts.results
    except InputError as error:
        return error
    return None


def _crossed(layout: Layout, counts: Counts) -> Iterator[Doubt]:
    """Yield the doubts that show only when the readings of both files are put together."""
    heading = counts.table.names[-1].title if counts.table.names else "no heading"
    names_items = heading in layout.items_from and heading not in layout.pools_from
    if heading.startswith("'") and names_items:
        called = {name[-1] for name in counts.table.called}
        if called - set(counts.match.pools) and called <= set(counts.pools.items or ()):
            yield Doubt(STRONG, f"the counts are those of {heading}, which it takes for items")
        yield Doubt(FAIR)
    # Where whole histograms add up either way, and no name decides, the paper's way holds.
    unnamed = counts.match.how != "by name" and len(counts.used.columns) > 1
    if layout.name == "items-as-rows" and unnamed and counts.pools.names is None:
        yield Doubt(FAIR)


def _layouts(
    path: Path, table: object, source: ResultsFile, choices: Choices, literally: bool
) -> Iterator[Layout]:
    """Yield the layouts that POOLS could have and that the user's options allow."""
    if not isinstance(table, Sheet):
        if choices.layout not in (None, *_MATRICES) or choices.pool_column or choices.item_column:
            raise InputError(f"{path} is an array, so its layout is matrix or items-as-rows")
        found, errors = [*array_layouts(path, table)], list[InputError]()
    elif literally and (plain := literal_layout(table, source, choices)):
        found, errors = [plain], []
    else:
        found, errors = _sheet_layouts(table, source, choices)
    if not (found := [layout for layout in found if choices.layout in (None, layout.name)]):
        wanted = (
            LAYOUTS[choices.layout] if choices.layout else "a design: is its separator unusual?"
        )
        raise errors[-1] if errors else InputError(f"{path} cannot be read as {wanted}")
    yield from found


def _sheet_layouts(
    table: Sheet, results: ResultsFile, choices: Choices
) -> tuple[list[Layout], list[InputError]]:
    """List the layouts of a sheet, and why others failed."""
    found, errors = [], []
    known, headings = results.known, {c.heading for t in results.tables[:1] for c in t.others}
    for sheet, doubts in framings(table, known):
        shape = outline(volumes_as_bits(sheet), headings)
        sources = [matrix_layouts(shape, choices)] if shape else []
        if choices.layout not in _MATRICES and (choices.layout or not (shape and shape.is_wide)):
            sources.append(list_layouts(sheet, known, choices))
        for source in sources:
            try:
                found += [
                    replace(
                        each, doubts=doubts + each.doubts, ignored=title_rows(sheet) + each.ignored
                    )
                    for each in source
                ]
            except InputError as error:
                errors.append(error)
    return found, errors


def _explained(best: Contender, sound: list[Contender], sheets: bool, choices: Choices) -> str:
    """Word the fault of the likeliest reading. A sound rival is offered, but never taken."""
    message = str(best.fault)
    is_obvious = best.layout and best.layout.name == "matrix" and not best.layout.doubts
    if best.layout and not (is_obvious or best.layout.is_plain or _settles(choices)):
        message += (
            f" ({best.tables[0].path.name} was read as {best.layout}; --layout, --pool-column "
            "and --item-column say otherwise)"
        )
    used = best.counts.used if isinstance(best.counts, Counts) else None
    if used and len(used.columns) > 2 and used.doubts:
        message += " (--count-column names the columns that hold counts)"
    if sheets:
        message += f" ({_sheets(best)}; --pools-sheet and --counts-sheet name others)"
    if sound:
        other = {k: v for k, v in sound[0].options.items() if best.options.get(k) != v}
        if other:
            message += f". They could also be read as {_shown(sound[0])}: give {_spelled(other)}"
    return message


def _sheets(candidate: Contender) -> str:
    return ", ".join(f"the {t.role} in {t.name!r}" for t in candidate.tables if t.name)


def _shown(candidate: Contender) -> str:
    parts = [_sheets(candidate), str(candidate.layout or "")]
    parts.append(f"the counts with {candidate.counts}" if candidate.counts else "")
    signs = [doubt.sign for doubt in candidate.signs[:2]]
    against = " and ".join([str(candidate.fault)] if candidate.fault else signs)
    return "; ".join(filter(None, parts)) + (f", but {against}" if against else "")


def _question(candidates: list[Contender]) -> str:
    """Describe the readings that fit, and the options that would choose among them."""
    distinct: list[Contender] = []
    for candidate in candidates:
        if len(distinct) < _MOST_SHOWN and not any(map(candidate.says_the_same, distinct)):
            distinct.append(candidate)
    options = [candidate.options for candidate in distinct]
    own = [{k: v for k, v in o.items() if any(p.get(k) != v for p in options)} for o in options]
    listing = " ".join(f"({k}) {_shown(c)}." for k, c in enumerate(distinct, 1))
    if not all(own):
        return f"{listing} Give each file one row of headings, such as pool,item and pool,positives"
    roles = [t.role for t in distinct[0].tables if f"{t.role}-sheet" in own[0]]
    rename = "".join(f", or name one {role!r}" for role in roles)
    return f"{listing} Choose with {' or '.join(map(_spelled, own))}{rename}"


def _spelled(options: dict[str, str]) -> str:
    return " ".join(f"--{name} {shlex.quote(value)}" for name, value in options.items() if value)
