"""Writing a design for `decode` to read, and the sheet on which to record its counts."""

import itertools
import warnings
from pathlib import Path

import numpy as np

from hqp_verify.errors import InputError, InputNote
from hqp_verify.files.grid.arrays import write_packed
from hqp_verify.files.grid.sheets import Sheet, clean
from hqp_verify.files.output import delimited_text, write_table
from hqp_verify.files.roles.words import role_of
from hqp_verify.files.tables import open_table
from hqp_verify.model.design import Design
from hqp_verify.runtime.storage import PathLike, atomic_file, check_writable

LARGEST_TEXT_DESIGN = 20_000_000
_TITLE_ROWS = 6
_FILES = "pools.csv", "pools.npz", "counts.csv", "picks.csv"
# A spreadsheet holds about a million rows.
MOST_PICKS = 1_000_000
PLATE_COLUMNS = {96: 12, 384: 24}


def fits_in_text(design: Design) -> bool:
    return design.shape[0] * design.n <= LARGEST_TEXT_DESIGN


def write_pools(folder: Path, design: Design, items: list[str] | None) -> Path:
    """As a matrix whose pools are p1, p2, …, or packed if it is large."""
    if not fits_in_text(design):
        write_packed(folder / "pools.npz", design, items)
        return folder / "pools.npz"
    with atomic_file(folder / "pools.csv") as stream:
        stream.write(delimited_text([["pool", *(items or default_items(design.n))]]).encode())
        line = np.full(2 * design.n, ord(","), np.uint8)
        for a, row in enumerate(row for block in design.row_blocks() for row in block):
            line[1::2] = row + ord("0")
            stream.write(b"p%d%s\n" % (a + 1, line.tobytes()))
    return folder / "pools.csv"


def write_picks(
    folder: Path, design: Design, items: list[str] | None, plate: int | None
) -> Path | None:
    """A row for each transfer, item by item. On plates, items and pools fill the wells in order."""
    if (transfers := int(design.sizes.sum())) > MOST_PICKS:
        note = (
            f"picks.csv was left out: {transfers:,} transfers is past its limit of {MOST_PICKS:,}"
        )
        warnings.warn(note, InputNote, stacklevel=2)
        return None
    names, (pools, members) = (
        items or default_items(design.n),
        design.entries(np.ones(design.n, bool)),
    )
    order = np.lexsort((pools, members))
    header = ["item", "pool"]
    if plate:
        header += ["source plate", "source well", "destination plate", "destination well"]
    rows = (
        [names[i], f"p{a + 1}", *(_well("S", i, plate) + _well("D", a, plate) if plate else ())]
        for a, i in zip(pools[order].tolist(), members[order].tolist(), strict=True)
    )
    write_table(folder / "picks.csv", itertools.chain([header], rows))
    return folder / "picks.csv"


def _well(prefix: str, index: int, wells: int) -> tuple[str, str]:
    plate, place = divmod(index, wells)
    row, column = divmod(place, PLATE_COLUMNS[wells])
    return f"{prefix}{plate + 1}", f"{chr(ord('A') + row)}{column + 1}"


def default_items(n: int) -> list[str]:
    return [f"i{i + 1}" for i in range(n)]


def default_categories(d: int) -> list[str]:
    return [f"c{r + 1}" for r in range(d)]


def check_unused(folder: Path) -> None:
    """An earlier design may be in use at the bench, and its counts filled in."""
    check_writable(folder / "counts.csv")
    if taken := [name for name in _FILES if (folder / name).exists()]:
        raise InputError(f"{folder} already holds {' and '.join(taken)}: choose another folder")


def write_blank_counts(folder: Path, m: int, categories: list[str]) -> Path:
    rows = ([f"p{a + 1}", *[""] * len(categories)] for a in range(m))
    write_table(folder / "counts.csv", [["pool", *categories], *rows])
    return folder / "counts.csv"


def checked_names(names: list[str], count: int, kind: str) -> list[str]:
    """Names that `decode` will read back as names."""
    names, seen = [clean(str(name)) for name in names], set()
    if len(names) != count:
        raise InputError(f"there are {len(names):,} {kind} names, where {count:,} are needed")
    for name in names:
        if (
            not name
            or name in seen
            or _is_reserved(name, kind)
            or not name.isprintable()
            or len(name) > 200
        ):
            fault = "is used twice" if name in seen else "could not be read back as one"
            raise InputError(f"the {kind} name {name[:200]!r} {fault}")
        seen.add(name)
    return names


def _is_reserved(name: str, kind: str) -> bool:
    """Whether a column of this name would be taken for something else."""
    role = role_of(name)
    if kind == "category" and role.kind in ("positives", "negatives", "result"):
        return False
    return role.pure and (role.side == "pool" or role.kind in ("size", "remark"))


def read_item_names(path: PathLike, n: int | None, encoding: str | None) -> list[str]:
    """The column headed "item" or the like, or else the first; or the only row."""
    table = open_table(path, "items", encoding, raw=True)
    if not isinstance(table, Sheet):
        raise InputError(f"{path} must list the items' names as text")
    rows = [cells for _, cells in table.rows()]
    rows = [[name] for name in rows[0]] if len(rows) == 1 else rows
    headings = (
        (top, k)
        for top, cells in enumerate(rows[:_TITLE_ROWS])
        for k, cell in enumerate(cells)
        if (role := role_of(cell)).pure and role.kind == "name" and role.side != "pool"
    )
    top, column = next(headings, (-1, next(k for k, cell in enumerate(rows[0]) if cell)))
    start = len(rows) - n if n and len(rows) - n in (0, 1) else top + 1
    names = ["".join(cells[column : column + 1]) for cells in rows[start:]]
    if not names:
        raise InputError(f"{path} has a heading but no names")
    if top > 0 or (top < 0 and not n):
        warnings.warn(f"{path}: the first item is {names[0]!r}", InputNote, stacklevel=2)
    return checked_names(names, n or len(names), "item")
