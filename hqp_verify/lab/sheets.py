"""The sheets for the bench: the list of transfers, and the blank on which to record the counts."""

import itertools
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hqp_verify.errors import InputError, warn
from hqp_verify.files.grid.sheets import clean
from hqp_verify.files.output import write_table
from hqp_verify.files.roles.cells import numbered
from hqp_verify.files.roles.words import role_of
from hqp_verify.model.design import Design
from hqp_verify.runtime.storage import check_writable

_FILES = "pools.csv", "pools.npz", "counts.csv", "picks.csv"
# A spreadsheet holds about a million rows.
MOST_PICKS = 1_000_000
PICKS_HEADINGS = [
    "item",
    "pool",
    "source plate",
    "source well",
    "destination plate",
    "destination well",
]
PLATE_COLUMNS = {96: 12, 384: 24}


class Place(NamedTuple):
    plate: str
    well: str


def write_picks(
    folder: Path,
    design: Design,
    items: list[str] | None,
    plate: int | None,
    places: list[Place] | None = None,
) -> Path | None:
    """Write the pick list, which has a row for each transfer of an item into a pool.

    On plates, the pools fill the wells in order. So do the items, unless their `places` are given.
    """
    if (transfers := int(design.sizes.sum())) > MOST_PICKS:
        warn(f"picks.csv was left out: {transfers:,} transfers is past its limit of {MOST_PICKS:,}")
        return None
    names = items or numbered(design.n, prefix="i")
    pools, members = design.entries(np.ones(design.n, bool))
    order = np.lexsort((pools, members))
    if plate and not places:
        places = [_well("S", i, plate) for i in range(design.n)]
    header = PICKS_HEADINGS if places else PICKS_HEADINGS[:2]
    rows = (
        [names[i], f"p{a + 1}", *(places[i] + _well("D", a, plate or 96) if places else ())]
        for a, i in zip(pools[order].tolist(), members[order].tolist(), strict=True)
    )
    write_table(folder / "picks.csv", itertools.chain([header], rows))
    return folder / "picks.csv"


def _well(prefix: str, index: int, wells: int) -> Place:
    plate, place = divmod(index, wells)
    row, column = divmod(place, PLATE_COLUMNS[wells])
    return Place(f"{prefix}{plate + 1}", f"{chr(ord('A') + row)}{column + 1}")


def check_unused(folder: Path) -> None:
    """Refuse a folder that holds an earlier design, which may be in use at the bench."""
    check_writable(folder / "counts.csv")
    if taken := [name for name in _FILES if (folder / name).exists()]:
        raise InputError(f"{folder} already holds {' and '.join(taken)}: choose another folder")


def write_blank_counts(folder: Path, m: int, categories: list[str]) -> Path:
    rows = ([f"p{a + 1}", *[""] * len(categories)] for a in range(m))
    write_table(folder / "counts.csv", [["pool", *categories], *rows])
    return folder / "counts.csv"


def checked_names(names: list[str], count: int, kind: str) -> list[str]:
    """Validate names for a design's files: `decode` must read each back as a name."""
    names, seen = [clean(str(name)) for name in names], set()
    if len(names) != count:
        raise InputError(f"there are {len(names):,} {kind} names, where {count:,} are needed")
    for name in names:
        is_readable = 0 < len(name) <= 200 and name.isprintable() and not _is_reserved(name, kind)
        if name in seen or not is_readable:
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
