"""What titles and headings say for or against a reading, in either file."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache

from hqp_verify.files.grid.sheets import Sheet
from hqp_verify.files.roles.cells import number
from hqp_verify.files.roles.rows import is_worded
from hqp_verify.files.roles.words import role_of
from hqp_verify.lab.reading.guessing.cells import shape
from hqp_verify.lab.reading.guessing.columns import Column, Group
from hqp_verify.lab.reading.guessing.doubts import FAIR, GRAVE, SLIGHT, STRONG, Doubt
from hqp_verify.lab.reading.names import KnownNames


def framings(sheet: Sheet, known: KnownNames) -> Iterator[tuple[Sheet, list[Doubt]]]:
    """Yield each place at which the table may start. What looks like a title may hold names."""
    top = sheet.sample[0][1]
    headed = is_worded(top)
    body = set() if headed else {cell for row in sheet.head[:500] for cell in row[:200]}

    def holds_names(cells: list[str]) -> bool:
        used = [cell for cell in cells if cell and (cell in known or cell in body)]
        numeric = len(used) >= len(cells) - 1 > 0 and shape(cells[0]) == shape(top[0])
        return not role_of(cells[0]).pure and (numeric or None in map(number, used))

    suspects = [k for k, (_, cells) in enumerate(sheet.titles) if holds_names(cells)]
    if not suspects:
        yield sheet, []
        return
    row = sheet.titles[suspects[0]][0]
    yield sheet, [Doubt(FAIR if headed else GRAVE, f"row {row}, taken for a title, holds names")]
    if not headed:
        yield with_titles(sheet, len(sheet.titles) - suspects[0]), []


def with_titles(sheet: Sheet, count: int) -> Sheet:
    """Take this many of the last titles back into the table, as its first rows."""
    restored = list(sheet.titles[-count:])
    return replace(
        sheet,
        sample=restored + sheet.sample,
        rows=lambda: itertools.chain(restored, sheet.rows()),
        titles=sheet.titles[:-count],
    )


def title_rows(sheet: Sheet) -> list[str]:
    """Describe the rows above the table, for the list of what was ignored."""
    if len(sheet.titles) > 2:
        return [f"rows {sheet.titles[0][0]} to {sheet.titles[-1][0]}, above the table"]
    return [f"row {k} ({' '.join(cells).strip()[:40]!r}), a title" for k, cells in sheet.titles]


def heading_doubts(group: Sequence[Column], side: str) -> Iterator[Doubt]:
    """Yield the doubts against taking these columns for the names of pools, or of items."""
    for column in group:
        if column.role.side not in (None, side):
            yield Doubt(STRONG, f"the heading {column.title} does not suggest {side}s")
            return
    if not any(column.role.side for column in group):
        yield Doubt(SLIGHT)


@lru_cache(256)
def depends_on(column: Column, group: Group) -> bool:
    """Whether the group's cells in a row determine this column's."""
    keys = list(zip(*(each.cells for each in group), strict=True))
    filled = {(key, cell) for key, cell in zip(keys, column.cells, strict=True) if cell}
    return len(filled) == len({key for key, _ in filled})
