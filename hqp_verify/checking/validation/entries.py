"""The values in a table, each with everything that its author says about it."""

import itertools
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace

from hqp_verify.checking.statements.values import term_of
from hqp_verify.checking.validation.claimed import is_value, size_of
from hqp_verify.checking.validation.columns import ERRORS, HeadedColumn
from hqp_verify.checking.validation.layout import Block, TableLayout, is_empty, laid_out
from hqp_verify.checking.validation.phrases import (
    UNKNOWN_INPUT,
    Phrase,
    quantities_in,
    quantities_in_sentence,
    read_phrase,
)
from hqp_verify.checking.validation.words import INPUTS, VALUES, words_of
from hqp_verify.errors import InputError
from hqp_verify.files.grid.cells import BLANK, Table, TableCell
from hqp_verify.model.options import MODEL_OPTIONS
from hqp_verify.theory.quantities.catalogue import QUANTITIES
from hqp_verify.theory.quantities.spelling import spelled_plainly, value_rows

# Headings of numbers that change no threshold and no MSE.
_HARMLESS = "", "#", "no.", "id", "row", "case", "index", "x", "m"
_OF_A_RUN = {name for name, quantity in QUANTITIES.items() if quantity.kind == "run"}
# Prose speaks of noise or of steps in passing. If it speaks of one of these, the table may have it.
_SELDOM_IN_PASSING = {"groups", *MODEL_OPTIONS} - {"noise", "coupling", VALUES}
_DITTO = '"', "''", "〃", "”", "ditto"


@dataclass(frozen=True)
class Entry:
    """A number in a table. With a `reason`, it is not a value that can be judged.

    `far` is what the document says of the whole table, and `near` what stands above the cell and to
    its left, nearest last. `doubtful` holds inputs that may or may not be meant for it.
    """

    cell: TableCell
    column: HeadedColumn
    reason: str = ""
    far: tuple[Phrase, ...] = ()
    near: tuple[Phrase, ...] = ()
    labels: tuple[Phrase, ...] = ()
    doubtful: dict[str, str] = field(default_factory=dict)
    error: tuple[str, str] = ("", "")
    beside_measurements: bool = False
    # For a formula: each cell of its row by its heading, and the variables of the table's formulas.
    row: dict[str, str] = field(default_factory=dict)
    variables: frozenset[str] = frozenset()


@dataclass
class ValidationRequest:
    """The user's options, and the notes for them. `found` collects the columns that were chosen."""

    options: Mapping[str, str]
    columns: list[str]
    is_one_table: bool = True
    found: set[str] = field(default_factory=set)
    notes: list[str] = field(default_factory=list)


def entries(table: Table, request: ValidationRequest) -> Iterator[Entry]:
    """Yield each number of a table that may be a claim, with all the words that bear on it."""
    layout = laid_out(table.rows)
    captions = [read_phrase(text, True) for text in (*table.captions[::-1], *layout.titles)]
    sections = [read_phrase(text, True) for text in table.sections]
    if any(caption.has("se", "theory", "threshold") for caption in captions):
        # A section on simulations may well hold a table of predictions.
        sections = [replace(phrase, tags=phrase.tags - {"measured"}) for phrase in sections]
    prose = read_phrase(table.prose, True).as_hint()
    far = (
        *sections,
        Phrase(unread=prose.unread | dict.fromkeys(prose.wants & _SELDOM_IN_PASSING, prose.text)),
        *captions,
        read_phrase(table.notes, True).as_hint(),
    )
    for block in layout.blocks:
        block = block if block.columns else _without_headings(block, request)
        columns = _with_values(block, far, request)
        yield from _entries(Block(columns, block.body), layout, far)


def _without_headings(block: Block, request: ValidationRequest) -> Block:
    """Read two bare columns or rows as an input and its values, if the user named the quantity."""
    name = {"sym": "d", "binary": "p", "mse": "kappa"}.get(request.options.get("quantity", ""))
    rows = [[cell for cell in row if cell.text] for row in block.body]
    for pairs, line in (rows, "column"), ([*map(list, zip(*rows, strict=False))], "row"):
        if (
            name
            and request.is_one_table
            and all(len(p) == 2 and is_value(p[0].text) for p in pairs)
        ):
            request.notes.append(f"there are no headings, so the first {line} was read as {name}")
            return Block([HeadedColumn(name), HeadedColumn("value")], pairs)
    return block


def _numbers(block: Block, j: int) -> list[TableCell]:
    return [row[j] for row in block.body if j < len(row) and is_value(row[j].text)]


def _with_values(
    block: Block, far: tuple[Phrase, ...], request: ValidationRequest
) -> list[HeadedColumn]:
    """Settle which columns hold the claims. If none is so headed, κ may, or the one left."""
    columns = [_as_error(block, j) for j in range(len(block.columns))]
    columns = [_as_values_summed(block, columns, j) for j in range(len(columns))]
    variables = _variables(columns)
    columns = [_as_variable(column, variables) for column in columns]
    if request.columns:
        return [_as_chosen(column, request) for column in columns]
    roles = [column.role for column in columns]
    spare = [
        j
        for j, c in enumerate(columns)
        if c.role in ("", "aside", "size", "step")
        and c.heading not in ("", "x")
        and _numbers(block, j)
    ]
    said = [q for phrase in far for q in quantities_in_sentence(phrase)]
    said += [request.options["quantity"]] if "quantity" in request.options else []
    values = [c for c in columns if c.role == "value"]
    are_others = all(
        {*quantities_in(c.tags)} - {*_OF_A_RUN, "threshold"} or c.tags == {"theory"} for c in values
    )
    is_named = bool(said) or "quantity" in roles
    if "kappa" in roles and _OF_A_RUN.isdisjoint(said):
        is_setting = spare or any(phrase.has("aside") for phrase in far)
        if is_named and are_others and not is_setting:
            return [c.as_values() if c.role == "kappa" else c for c in columns]
    elif not values and is_named and request.is_one_table:
        left = [j for j in spare if not roles[j] and not columns[j].tags - {"filler"}]
        if len(left) == 1:
            request.notes.append(f"the values were taken from {columns[left[0]].heading!r}")
            columns[left[0]] = replace(columns[left[0]], role="value", is_chosen=True)
    return columns


def _as_error(block: Block, j: int) -> HeadedColumn:
    """Read a column headed SE as a standard error, if it is small beside the value before it."""
    column = block.columns[j]
    if j and column.phrases and column.phrases[-1].tags == {"se"}:
        sizes = [max((size_of(c.text) for c in _numbers(block, k)), default=0) for k in (j - 1, j)]
        if block.columns[j - 1].role == "value" and 0 < 8 * sizes[1] < sizes[0]:
            return replace(column, role="stderr")
    return column


def _as_values_summed(block: Block, columns: list[HeadedColumn], j: int) -> HeadedColumn:
    """Read a column headed "values" as the categories' values, if its cells list them."""
    column = columns[j]
    words = {word for phrase in column.phrases[-1:] for word in words_of(phrase.text)}
    if not words & {"values", "dosages"} or words - {"values", "dosages", "category", "v"}:
        return column
    cells = [row[j].text for row in block.body if j < len(row) and not is_empty(row[j])]
    lists = [text for text in cells if len(value_rows(text)) > 1]
    # "0,1" is also a number with a decimal comma, which it must be if no other column has claims.
    has_claims = any(c.role in ("value", "kappa") for c in columns if c is not column)
    are_lists = has_claims or not all(map(is_value, lists))
    if (lists and are_lists) or (has_claims and not any(map(is_value, cells))):
        return replace(column, role=VALUES)
    return column


def _variables(columns: list[HeadedColumn]) -> frozenset[str]:
    names = set[str]()
    for formula in filter(None, (column.formula for column in columns)):
        # A formula's fault is reported with each of its values.
        with suppress(InputError):
            names |= term_of(formula).variables
    return frozenset(names)


def _as_variable(column: HeadedColumn, variables: frozenset[str]) -> HeadedColumn:
    """Read a column as a formula's variable, if that heads it. An input of ours stays one."""
    if column.heading in variables and column.role not in INPUTS:
        return replace(column, role="variable")
    return column


def _as_chosen(column: HeadedColumn, request: ValidationRequest) -> HeadedColumn:
    spellings = [column.heading, *(phrase.text for phrase in column.phrases)]
    names = {n for n in request.columns for s in spellings if n == s or _same_words(n, s)}
    request.found |= names
    if names:
        return replace(column, role="value", is_chosen=True)
    return replace(column, role="unchosen") if column.role == "value" else column


def _same_words(name: str, heading: str) -> bool:
    one, other = ([w for w in words_of(text) if w != "*"] for text in (name, heading))
    return bool(one) and one == other


def _entries(block: Block, layout: TableLayout, far: tuple[Phrase, ...]) -> Iterator[Entry]:
    """Yield the entries of one block of rows, with a reason for each that cannot be judged."""
    columns, above = block.columns, [BLANK] * len(block.columns)
    measuring = [
        c for c in columns if c.role in ("value", "unchosen") and c.tags & {"measured", "amp"}
    ]
    for cells in block.body:
        row = cells + [BLANK] * (len(columns) - len(cells))
        row[: len(above)] = [
            old if new.text in _DITTO else new for old, new in zip(above, row, strict=False)
        ]
        overflows = columns and any(cell.text for cell in row[len(columns) :])
        for j, cell in enumerate(row):
            column = columns[j] if j < len(columns) else HeadedColumn()
            if is_empty(cell) or not (column.role == "value" or _is_unexplained(column, cell, j)):
                continue
            entry = Entry(cell, column, far=far, beside_measurements=bool(measuring))
            if overflows:
                yield replace(entry, reason=_OVERFLOW)
            elif column.role == "value":
                yield _explained(entry, _Row(columns, row, above, j), layout.sections.get(cell, ()))
            else:
                yield replace(entry, reason=_why_not(column))
        above = [new if new.text else old for old, new in zip(above, row, strict=False)]


_OVERFLOW = (
    "its row has more cells than there are headings; a list such as pi needs quotes where commas "
    "separate the cells"
)


def _is_unexplained(column: HeadedColumn, cell: TableCell, j: int) -> bool:
    is_row_number = j == 0 and not column.heading and cell.text.isdecimal()
    return column.role in ("", "aside", "unchosen") and is_value(cell.text) and not is_row_number


def _why_not(column: HeadedColumn) -> str:
    if column.role == "unchosen":
        return "its column is not among those of --column"
    if not column.heading:
        return "it has no heading"
    return (
        f"the heading {column.heading!r} names no quantity that we know; --column takes it as one"
    )


@dataclass(frozen=True)
class _Row:
    """A row as seen from the value in column `at`. `above` is the last filled cell over each."""

    columns: list[HeadedColumn]
    cells: list[TableCell]
    above: list[TableCell]
    at: int

    def giving(self, role: str) -> list[int]:
        """Find the run of columns that gives this input: the nearest on the left, or else right."""
        runs = [
            list(run)
            for is_one, run in itertools.groupby(
                range(len(self.columns)), lambda j: self.columns[j].role == role
            )
            if is_one
        ]
        if left := [run for run in runs if run[0] < self.at]:
            return left[-1]
        return runs[0] if runs else []

    def by_heading(self) -> dict[str, str]:
        """The text under each heading: the nearest on the left, or else on the right."""
        farthest_first = [*range(len(self.columns) - 1, self.at, -1), *range(self.at)]
        return {self.columns[j].heading: self.cells[j].text for j in farthest_first}

    def text(self, j: int, cell: TableCell) -> str:
        """The text of a cell, with its column's unit applied if that bears on it."""
        role, unit = self.columns[j].role, self.columns[j].unit
        as_it_is = (role in ERRORS and not unit.percent) or not is_value(cell.text)
        if as_it_is or not unit.places or cell.text.endswith("%"):
            return cell.text
        return spelled_plainly(cell.text) + ("%" if unit.percent else f"e-{unit.places}")


def _explained(entry: Entry, row: _Row, sections: tuple[Phrase, ...]) -> Entry:
    """Add to an entry what its row says: inputs, labels, footnotes and any tolerance."""
    own, doubtful = _inputs(row)
    strict, loose = _labels(row)
    footnotes = [
        entry.column.footnote,
        *(c.footnote for c in row.cells[: row.at + 1] if c.footnote),
    ]
    *upper, lowest = entry.column.phrases or [Phrase()]
    near = (*sections, *upper, *loose, *strict, own, lowest)
    errors = row.giving("tolerance")
    if row.at + 1 < len(row.columns) and row.columns[row.at + 1].role in ERRORS:
        errors = [row.at + 1]
    given = [
        (row.columns[j].role, row.text(j, row.cells[j]))
        for j in errors
        if not is_empty(row.cells[j])
    ]
    return replace(
        entry,
        near=(*near, *(read_phrase(text, True) for text in footnotes if text)),
        labels=tuple(strict),
        variables=_variables(row.columns),
        row=row.by_heading(),
        doubtful=doubtful,
        error=given[0] if given else ("", ""),
    )


def _inputs(row: _Row) -> tuple[Phrase, dict[str, str]]:
    """Read the inputs in a row, and apart from them those that are in doubt.

    A blank may repeat the cell above it. Iterations to the right of a value may be a result.
    """
    fixes, unread, doubtful = dict[str, str](), dict[str, str](), dict[str, str]()
    is_long_form = bool(row.giving("quantity"))
    for role in ("quantity", VALUES, *INPUTS):
        found = row.giving(role)
        texts = [row.text(j, row.cells[j]) for j in found if not is_empty(row.cells[j])]
        if (
            found
            and row.columns[found[0]].unit.places
            and role not in ("p", "pi", "kappa", "noise")
        ):
            unread[role] = f"{row.columns[found[0]].heading}, which cannot have a unit"
        elif len(set(texts)) > 1 and role != "pi":
            unread[role] = f"two columns give {role}"
        elif texts and role != "quantity" and (said := read_phrase(texts[0]).fixes):
            fixes |= said
        elif texts:
            is_result = role == "step" and found[0] > row.at
            (doubtful if is_result else fixes)[role] = (
                "; ".join(texts) if role == "pi" else texts[0]
            )
        elif len(found) == 1 and not row.cells[j := found[0]].text and not is_empty(row.above[j]):
            may_repeat = not (is_long_form and any(cell.text for cell in row.cells[:j]))
            doubtful |= {role: row.text(j, row.above[j])} if may_repeat else {}
    return Phrase(fixes=fixes, unread=unread | _unread_columns(row)), doubtful


def _unread_columns(row: _Row) -> dict[str, str]:
    """Find the columns that may set an input that we cannot read, such as a noise given as σ."""
    unread, first = {}, [column.role for column in row.columns].index("value")
    for j, (column, cell) in enumerate(zip(row.columns, row.cells, strict=False)):
        words = set() if column.role in INPUTS else {*words_of(column.heading)}
        sets_the_model = {"law", "assumed", "groups"} & words
        if sets_the_model and not is_empty(cell) and cell.text.lower() != "gaussian":
            unread[UNKNOWN_INPUT] = column.heading
        if column.role not in ("", "sigma") or not size_of(cell.text):
            continue
        if column.tags & {"sigma", "noise"}:
            unread["noise"] = column.heading
        elif j < first and column.heading.casefold() not in _HARMLESS:
            unread[UNKNOWN_INPUT] = column.heading
    return unread


def _labels(row: _Row) -> tuple[list[Phrase], list[Phrase]]:
    """Collect a row's labels, which must be understood, and its other words, which need not be."""
    strict, loose = list[Phrase](), list[Phrase]()
    for j, (column, cell) in enumerate(zip(row.columns, row.cells, strict=False)):
        is_label = j < row.at and (column.role == "method" or not column.heading)
        cell = row.above[j] if is_label and not cell.text else cell
        if column.role == "size" and not is_empty(cell):
            is_limit = cell.text.lower() in ("∞", "inf", "infinity", "se")
            loose.append(Phrase(tags=frozenset({"theory" if is_limit else "size"})))
        elif column.role in ("", "aside", "method") and not (is_empty(cell) or is_value(cell.text)):
            (strict if is_label else loose).append(read_phrase(cell.text, not is_label))
    return strict, loose
