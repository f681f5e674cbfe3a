"""Writing a design for `decode` to read."""

from pathlib import Path

import numpy as np

from hqp_verify.files.grid.arrays import write_packed
from hqp_verify.files.output import delimited_text
from hqp_verify.files.roles.cells import numbered
from hqp_verify.model.design import Design
from hqp_verify.runtime.storage import atomic_file

LARGEST_TEXT_DESIGN = 20_000_000


def fits_in_text(design: Design) -> bool:
    return design.shape[0] * design.n <= LARGEST_TEXT_DESIGN


def write_pools(folder: Path, design: Design, items: list[str] | None) -> Path:
    """Write the design as a matrix whose pools are p1, p2, …, or packed if it is large."""
    if not fits_in_text(design):
        write_packed(folder / "pools.npz", design, items)
        return folder / "pools.npz"
    with atomic_file(folder / "pools.csv") as stream:
        stream.write(
            delimited_text([["pool", *(items or numbered(design.n, prefix="i"))]]).encode()
        )
        line = np.full(2 * design.n, ord(","), np.uint8)
        for a, row in enumerate(row for block in design.row_blocks() for row in block):
            line[1::2] = row + ord("0")
            stream.write(b"p%d%s\n" % (a + 1, line.tobytes()))
    return folder / "pools.csv"
