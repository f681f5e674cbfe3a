"""A sparse design beside the row-and-column grid of pooled sequencing: python grid.py [SITES]

Both have 40 pools for 384 items, and as many reads in all. Both are decoded by `recover`.
"""

import sys

import numpy as np

import hqp_verify as hqp
from hqp_verify.lab.planning.assays import counting
from hqp_verify.lab.planning.families.sparse import SparseRecipe
from hqp_verify.lab.planning.request import Request

from sequencing_runs import amounts, sequenced

ROWS, COLUMNS, GRID_DEPTH, SPREAD, POOLS_AN_ITEM = 16, 24, 30, 0.15, 4
ITEMS, POOLS = ROWS * COLUMNS, ROWS + COLUMNS


def grid():
    by_row = np.kron(np.eye(ROWS, dtype=int), np.ones(COLUMNS, int))
    return np.vstack([by_row, np.tile(np.eye(COLUMNS, dtype=int), ROWS)])


def sparse():
    """`design` asks for a chance and not for a number of pools, so this calls its builder."""
    request = Request(
        ITEMS, np.ones(2) / 2, 1, 0, 0, 0, np.inf, np.inf, 1, 0, counting(2, True, False)
    )
    return np.asarray(SparseRecipe(POOLS_AN_ITEM).build(request, POOLS)).astype(int)


def calls(A, frequency, sites):
    """The carriers, those that were missed, and the false calls."""
    depth, totals = GRID_DEPTH * 2 * ITEMS / A.sum(), np.zeros(3, int)
    for site in range(sites):
        rng = np.random.default_rng(site)
        dosages = rng.binomial(2, frequency, ITEMS)
        reads = hqp.Reads(*sequenced(A, dosages, depth, amounts(ITEMS, SPREAD, rng), rng))
        carries, called = dosages > 0, hqp.recover(A, reads).labels > 0
        totals += carries.sum(), (carries & ~called).sum(), (called & ~carries).sum()
    return totals


def main(sites=200):
    for frequency in 0.005, 0.02:
        (carriers, ours, false), (_, theirs, also_false) = (
            calls(A, frequency, sites) for A in (sparse(), grid())
        )
        print(
            f"{frequency:.1%}: of {carriers} carriers we miss {ours} and the grid {theirs}, "
            f"{ours / theirs:.2f}×. False calls: {false} and {also_false}"
        )
    print("The target is 0.5× at 0.5%.")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
