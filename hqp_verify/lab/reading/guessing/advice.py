"""What a refusal shows: the first rows of a user's file, as they would be in a plain form."""

import re
from collections import Counter

from hqp_verify.files.grid.sheets import Sheet
from hqp_verify.lab.reading.guessing.cells import amount, stem
from hqp_verify.lab.reading.guessing.results_tables import ResultsTable
from hqp_verify.lab.reading.names import KnownNames

_ROWS_SHOWN = 3


def pools_in_plain_form(sheet: object, known: KnownNames) -> str:
    """A sentence that shows the user's first rows as plain pairs, as far as we can guess them."""
    rows = [cells for _, cells in sheet.sample] if isinstance(sheet, Sheet) else [[]]
    words = [[word for cell in cells for word in _words(cell, known)] for cells in rows]
    names = {w for row in words for w in row if w not in known and re.search(r"\D\d", w)}
    stems = Counter(map(stem, names))
    pairs = []
    for cells, row in zip(rows, words, strict=True):
        items = sorted((word for word in row if word in names), key=lambda w: -stems[stem(w)])
        # In a matrix, the items are the headings above the marks.
        items += [name for name, cell in zip(rows[0], cells, strict=False) if amount(cell)]
        pools = [word for word in row if word in known.exact]
        pairs += [f"{pool},{item}" for pool in pools[:1] for item in items[:1]]
    return _shown("pools", "pool,item", pairs or [",".join(cells[:2]) for cells in rows[1:]])


def _words(cell: str, known: KnownNames) -> list[str]:
    return [cell] if cell in known else re.findall(r"[^\s,;|]+", cell)[:50]


def counts_in_plain_form(results: ResultsTable) -> str:
    """A sentence that shows the first rows of COUNTS in the plain form, as far as we can guess."""
    columns = [c for c in (*results.names[-1:], *results.others) if c.role.kind != "instrument"]
    rows = [
        f"{cells[0]},{next(filter(str.isdecimal, cells[1:]), '…')}"
        for cells in zip(*(column.cells[:_ROWS_SHOWN] for column in columns), strict=True)
    ]
    return _shown("counts", "pool,positives", rows)


def _shown(role: str, headings: str, rows: list[str]) -> str:
    lines = " / ".join([headings, *(row[:60] for row in rows[:_ROWS_SHOWN]), "…"])
    return f". In the plain form, which is always read, your {role} might start: {lines}"
