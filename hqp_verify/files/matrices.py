"""The matrix given to `se --start`."""

import itertools
import json
import re
from pathlib import Path

from hqp_verify.errors import InputError
from hqp_verify.files.grid.sheets import Sheet, clean
from hqp_verify.files.roles.cells import number
from hqp_verify.files.tables import open_table
from hqp_verify.model.arrays import Floats
from hqp_verify.model.graphs import psd_matrix
from hqp_verify.runtime.storage import PathLike, note_input


def read_start_matrix(path: PathLike, d: int, encoding: str | None = None) -> Floats:
    """A d × d PSD matrix, with or without labels, or the X that `se --json` printed."""
    name = f"the matrix in {path}"
    if Path(path).suffix.lower() == ".json":
        note_input(path)
        try:
            document = json.loads(Path(path).read_bytes())
        except (OSError, ValueError, RecursionError) as error:
            raise InputError(f"cannot read {path} as JSON: {error}") from None
        return psd_matrix(document.get("X") if isinstance(document, dict) else document, d, name)
    table = open_table(path, "start", encoding)
    if not isinstance(table, Sheet):
        return psd_matrix(table, d, name)
    rows = [
        (row[0], [clean(c) for c in table.fitted(row)])
        for row in itertools.islice(table.rows(), d + 3)
    ]
    if len(rows) == d + 1 and _are_labels([cell for cell in rows[0][1] if cell][-d:]):
        del rows[0]
    if table.width == d + 1 and _are_labels([cells[0] for _, cells in rows]):
        rows = [(k, cells[1:]) for k, cells in rows]
    entries = [cell for _, cells in rows for cell in cells]
    # One comma that cannot be a thousands separator shows that none is.
    doubtful = re.compile(r"[+−-]?[1-9]\d{0,2},\d{3}")
    decimal_commas = any("," in cell and not doubtful.fullmatch(cell) for cell in entries)
    for k, cells in rows:
        for cell in cells:
            if number(cell) is None:
                raise table.error(
                    k, f"{cell!r} is not a finite number" if cell else "a cell is missing"
                )
            if doubtful.fullmatch(cell) and not decimal_commas:
                raise table.error(k, f"the comma in {cell!r} is ambiguous: use a decimal point")
    return psd_matrix([[number(cell) for cell in cells] for _, cells in rows], d, name)


def _are_labels(cells: list[str]) -> bool:
    values = [number(cell) for cell in cells]
    counting = any(values == list(range(first, first + len(cells))) for first in (0, 1))
    return counting or all(value is None for value in values)
