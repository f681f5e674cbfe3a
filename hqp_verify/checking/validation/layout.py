"""The shape of a table: its titles, its sections, and which way its headings run."""

import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

from hqp_verify.checking.validation.claimed import is_value
from hqp_verify.checking.validation.columns import HeadedColumn, read_column
from hqp_verify.checking.validation.phrases import Phrase, read_phrase
from hqp_verify.checking.validation.words import INPUTS
from hqp_verify.files.grid.cells import BLANK, Grid, TableCell
from hqp_verify.files.grid.printed import supplied

# A value that is missing may give its reason, as in "n/a (no jump)".
_MISSING = r"n/a \(.*\)"
_EMPTY = re.compile(rf"[-–—?….⋮]*|n/?a|nan|<na>|null|{_MISSING}", re.I)


@dataclass(frozen=True)
class Block:
    """Rows under one set of headings."""

    columns: list[HeadedColumn]
    body: Grid


@dataclass(frozen=True)
class TableLayout:
    """A table split into its titles, and blocks of rows with their headings.

    `sections` holds, for each cell, the lone headings between the rows above it.
    """

    titles: list[str]
    blocks: list[Block]
    sections: dict[TableCell, tuple[Phrase, ...]]


def is_empty(cell: TableCell) -> bool:
    return bool(_EMPTY.fullmatch(cell.text))


def laid_out(grid: Grid) -> TableLayout:
    """Find a table's titles and headings, which may run across or down."""
    rows = [row for row in grid if not all(map(is_empty, row))]
    titles = []
    while len(rows) > 2 and _is_lone(rows[0]) and rows[0][0].text and len(rows[-1]) > 1:
        titles.append(rows.pop(0)[0].text)
    if len(rows) > 1 and _is_lone(rows[0]) and _has_values(rows[1]) and len(rows[1]) > 1:
        titles += [rows.pop(0)[0].text] if rows[0][0].text else []
    rows, sections = _without_sections(rows)
    turned = [[*column] for column in itertools.zip_longest(*rows, fillvalue=BLANK)]
    ways = [[*_blocks(_with_worded_numbers(table))] for table in (rows, turned)]
    blocks = max(ways, key=_known_roles)
    # Rows of a name and a number above the headings, such as "noise, 0.01", are titles too.
    if len(blocks) > 1 and not blocks[0].columns:
        titles += [" = ".join(c.text for c in row if c.text) for row in blocks.pop(0).body]
    return TableLayout(titles, blocks, sections)


def _known_roles(blocks: list[Block]) -> int:
    return max((len({c.role for c in b.columns} - {"", "aside"}) for b in blocks), default=0)


def _has_values(row: list[TableCell]) -> bool:
    return any(is_value(cell.text) or re.fullmatch(_MISSING, cell.text) for cell in row)


def _is_lone(row: list[TableCell]) -> bool:
    return len({cell for cell in row if cell.text}) == 1 and not _has_values(row)


def _without_sections(rows: Grid) -> tuple[Grid, dict[TableCell, tuple[Phrase, ...]]]:
    """Take out the lone headings between rows, and record those that each cell stands under.

    Lone headings in a run are nested, and a shorter run replaces only the innermost.
    """
    kept: Grid = []
    sections: dict[TableCell, tuple[Phrase, ...]] = {}
    current: list[Phrase] = []
    lapsed = Phrase()
    for lone, group in itertools.groupby(rows, _is_lone):
        run = list(group)
        if lone and kept and (any(map(_has_values, kept)) or run[0][0].text):
            texts = [next(cell.text for cell in row if cell.text) for row in run]
            # A row that only names the index, as pandas writes, belongs to the headings.
            if read_column([texts[0]]).role not in INPUTS or texts[0] != run[0][0].text:
                new = [read_phrase(text, True) for text in texts]
                for old in current[-len(new) :]:
                    lapsed = replace(lapsed, unread=lapsed.unread | old.as_hint().unread)
                current = current[: -len(new)] + new
                continue
        kept += run
        sections |= {cell: (lapsed, *current) for row in run for cell in row}
    return kept, sections


def _with_worded_numbers(rows: Grid) -> Grid:
    """Rewrite numbers that head columns as headings such as "d = 2", if an input names them.

    It may span them, share the corner as in κ \\ d, or stand beside them as pandas has it.
    """
    rows = [list(row) for row in rows]
    k = next((k for k, row in enumerate(rows) if _has_values(row)), len(rows))
    if k + 1 >= len(rows):
        return rows
    row, above = rows[k], rows[k - 1] if k else []
    corner = re.split(r" ?[\\/] ?", row[0].text)
    if len(corner) == 2 and all(map(_is_input, corner)):
        row[0], names = _worded(row[0], corner[0]), [corner[1]] * len(row)
    elif _is_input(row[0].text) and not _has_values(rows[k + 1]) and _is_input(rows[k + 1][0].text):
        row[0], names = BLANK, [row[0].text] * len(row)
    elif above and not is_value(row[0].text) and (row[0] is above[0] or not above[0].text):
        names = [cell.text for cell in _filled_rightwards(above + [BLANK] * len(row))]
        numbered = {name for name, cell in zip(names, row, strict=False) if is_value(cell.text)}
        if not (len(numbered) == 1 and _is_input(*numbered) and _is_input(row[0].text)):
            return rows
        rows[k - 1] = [BLANK if cell.text in numbered else cell for cell in above]
    else:
        return rows
    for j, cell in enumerate(row):
        if is_value(cell.text):
            row[j] = _worded(cell, f"{names[j]} = {cell.text}")
    return rows


def _is_input(text: str) -> bool:
    return read_column([text]).role in (*INPUTS, "size")


def _worded(cell: TableCell, text: str) -> TableCell:
    return replace(cell, printed=supplied(text))


def _blocks(rows: Grid) -> Iterator[Block]:
    """Split rows into blocks. A later row of headings starts a new one, as in stacked tables."""
    header: Grid = []
    body: Grid = []
    for row in rows:
        if _has_values(row) or (body and not any(_is_input(cell.text) for cell in row)):
            body.append(row)
            continue
        if body:
            yield Block(_columns(header), body)
            repeated = [cell.text for cell in row] in [[c.text for c in old] for old in header]
            header, body = header if repeated else [], []
            if repeated:
                continue
        header.append(row)
    if body:
        yield Block(_columns(header), body)


def _columns(header: Grid) -> list[HeadedColumn]:
    width = max(map(len, header), default=0)
    header = [row + [BLANK] * (width - len(row)) for row in header]
    spans = any(a is b and a.text for row in header for a, b in itertools.pairwise(row))
    upper = header[:-1] if spans else [*map(_filled_rightwards, header[:-1])]
    stacks = [[*dict.fromkeys(stack)] for stack in zip(*upper, *header[-1:], strict=True)]
    return [
        read_column([cell.text for cell in stack], " ".join(cell.footnote for cell in stack))
        for stack in stacks
    ]


def _filled_rightwards(row: list[TableCell]) -> list[TableCell]:
    """Extend each upper heading as far as the next, for a format that has no spans."""
    filled = row[:1]
    for cell in row[1:]:
        filled.append(cell if cell.text else filled[-1])
    return filled
