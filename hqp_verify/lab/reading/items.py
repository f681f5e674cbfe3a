"""The file given to `design --items`: the items' names, and the wells that they stand in."""

import csv
import itertools
import re
from collections.abc import Callable
from pathlib import Path

from hqp_verify.errors import InputError, warn
from hqp_verify.files.grid.documents import TextFile, open_document
from hqp_verify.files.grid.sheets import Sheet, trimmed
from hqp_verify.files.roles.words import role_of
from hqp_verify.files.tables import listed, open_table
from hqp_verify.lab.reading.names import is_well, loose
from hqp_verify.lab.sheets import Place, checked_names
from hqp_verify.runtime.storage import PathLike

_TITLE_ROWS = 6
_PLACES = "plate", "place", "row", "column"


def read_items(
    path: PathLike, n: int | None, encoding: str | None
) -> tuple[list[str], list[Place] | None]:
    """Read the items' names, and their places if the file gives wells.

    The names are in the column headed "item" or the like, or else in the first, or in the only row.
    """
    rows = _rows(Path(path), encoding)
    top, column = _heading(rows)
    start = len(rows) - n if n and len(rows) - n in (0, 1) else top + 1
    width = max(map(len, rows))
    headings, *body = (
        cells + [""] * (width - len(cells))
        for cells in [rows[start - 1] if start else [], *rows[start:]]
    )
    if unnamed := sum(not cells[column] for cells in body):
        warn(f"{path}: {unnamed} of the rows have no name, and were left out")
        body = [cells for cells in body if cells[column]]
    if not body:
        raise InputError(f"{path} has a heading but no names")
    names = checked_names([cells[column] for cells in body], n or len(body), "item")
    if top > 0 or (top < 0 and not n) or _name_columns(names[:1]):
        warn(f"{path}: the first item is {names[0]!r}")
    used = _place_columns(headings, path)
    filled = (j for j in range(width) if any(cells[j] for cells in body))
    if ignored := [
        headings[j] or f"column {j + 1}" for j in filled if j not in (column, *used.values())
    ]:
        warn(f"{path}: ignored the columns {listed(ignored)}")
    return names, _places(body, used, names, path) if used else None


def _rows(path: Path, encoding: str | None) -> list[list[str]]:
    """Read a list of items as rows. In a list of one column, a comma is part of a name."""
    table = open_table(path, "items", encoding, raw=True)
    if not isinstance(table, Sheet):
        raise InputError(f"{path} must list the items' names as text")
    numbered = [*table.rows()]
    rows = [cells for _, cells in numbered]
    if len(rows) == 1 and not all(role_of(cell).pure for cell in rows[0]):
        return [[name] for name in rows[0]]
    top = _heading(rows)[0]
    is_one_column = len(rows[top]) == 1 if top >= 0 else min(map(len, rows)) == 1
    source = open_document(path, encoding) if is_one_column and max(map(len, rows)) > 1 else None
    if isinstance(source, TextFile) and not source.marked_up:
        # In a plain list, a comma or a semicolon is part of a name.
        lines = re.split("\r\n|\r|\n", source.text)
        whole = (cells if len(cells) == 1 else [lines[k - 1]] for k, cells in numbered)
        return [trimmed(_unquoted(cells[0])) for cells in whole]
    return rows


def _unquoted(line: str) -> list[str]:
    return next(csv.reader([line], delimiter="\x1f")) if line.startswith('"') else [line]


def _heading(rows: list[list[str]]) -> tuple[int, int]:
    """The row and column of the names' heading. The row is −1 if there is none."""
    if (top := heading_row(rows[:_TITLE_ROWS], _name_columns)) >= 0:
        return top, _name_columns(rows[top])[0]
    # A list of wells alone names the items by their wells.
    first = next(k for k, cell in enumerate(rows[0]) if cell)
    role = role_of(rows[0][first])
    is_of_wells = len(rows[0]) == 1 and role.pure and role.kind == "place"
    return 0 if is_of_wells else -1, first


def heading_row(rows: list[list[str]], is_heading: Callable[[list[str]], object]) -> int:
    """Which row of a small table is its heading, or −1. One cell over a wider one is a title."""
    for k, (cells, below) in enumerate(itertools.pairwise([*rows, []])):
        is_title = len(cells) == 1 and len(below) > 1 and is_heading(below)
        if is_heading(cells) and not is_title:
            return k
    return -1


def _name_columns(headings: list[str]) -> list[int]:
    roles = enumerate(map(role_of, headings))
    return [j for j, role in roles if role.pure and role.kind == "name" and role.side != "pool"]


def _place_columns(headings: list[str], path: PathLike) -> dict[str, int]:
    """The columns that say where an item stands: a well, or a row and a column, and any plate."""
    found: dict[str, int] = {}
    for j, heading in enumerate(headings):
        role = role_of(heading)
        if role.pure and role.kind in _PLACES and role.side != "pool":
            if role.kind in found:
                pair = listed([headings[found[role.kind]], heading])
                raise InputError(f"{path}: {pair} both say where an item is. Keep one of them")
            found[role.kind] = j
    if "place" in found:
        return {kind: j for kind, j in found.items() if kind in _PLACES[:2]}
    return found if {"row", "column"} <= found.keys() else {}


def _places(
    body: list[list[str]], columns: dict[str, int], names: list[str], path: PathLike
) -> list[Place]:
    """Read each item's plate and well. Refuses a bad well, and two items in one."""
    places, taken = [], dict[tuple[tuple[str, ...], ...], str]()
    for name, cells in zip(names, body, strict=True):
        own = {kind: cells[j] for kind, j in columns.items()}
        plate = own.get("plate", "S1")
        well = own["place"] if "place" in own else own["row"] + own["column"]
        if not plate or not (is_well(well) or well.isdecimal()):
            raise InputError(
                f"{path}: the item {name!r} needs a plate, and a well such as B1, but has "
                f"{plate!r} and {well!r}"
            )
        if (other := taken.setdefault((loose(plate), loose(well)), name)) != name:
            advice = "" if "plate" in own else ". If there are several plates, add a column Plate"
            raise InputError(f"{path}: {other!r} and {name!r} are both in the well {well}{advice}")
        places.append(Place(plate, well))
    return places
