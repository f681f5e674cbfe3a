"""`read_pooled_data`: a design and its counts from a user's two files, and how they were read."""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path

from hqp_verify.errors import InputError, warn
from hqp_verify.files.tables import TableInFile, tables_in
from hqp_verify.lab.reading.choices import Choices
from hqp_verify.lab.reading.data import PooledData
from hqp_verify.lab.reading.plain import read_plainly
from hqp_verify.lab.reading.vcf import Variants, is_vcf
from hqp_verify.model.aliases import Number, Values
from hqp_verify.model.measurements.sums import checked_sums
from hqp_verify.model.setting import count_error_option
from hqp_verify.runtime.storage import PathLike


def read_pooled_data(
    pools: PathLike,
    counts: PathLike,
    encoding: str | None = None,
    *,
    layout: str | None = None,
    pool_column: str | None = None,
    item_column: str | None = None,
    pools_sheet: str | None = None,
    counts_sheet: str | None = None,
    count_error: Number | None = None,
    count_column: str | None = None,
    counts_pool_column: str | None = None,
    values: Values | None = None,
    rest: str | None = None,
) -> PooledData:
    """Read and match a file of pools and a file of counts.

    The keywords settle what the files leave open. Each assumption gives an `InputNote`.

    Parameters
    ----------
    pools
        Which items are in which pools: text, Markdown, LaTeX, xlsx, npy, npz or mat.
    counts
        Each pool's result.
    encoding
        The code page of a text file, such as "cp1250". Unicode is detected.
    layout
        How the pools are arranged, such as "matrix" or "pairs".
    pool_column
        The heading or number of the columns of `pools` that name a pool.
    item_column
        The same for an item.
    pools_sheet
        The sheet or array of `pools` to read.
    counts_sheet
        The same for `counts`.
    count_error
        If given, the counts may be any real numbers.
    count_column
        The columns of `counts` that hold counts.
    counts_pool_column
        The columns of `counts` that name a pool.
    values
        A number for each category. `counts` then holds each pool's sum, or its reads.
    rest
        The name of a category with no column. It takes each pool's other items, and comes first.

    Returns
    -------
    PooledData
        `A` and `h`, the names, and the `reading` for you to check.

    Examples
    --------
    >>> _ = Path("pools.csv").write_text("pool,item\\nP1,a\\nP1,b\\nP2,b\\nP2,c\\n")
    >>> _ = Path("counts.csv").write_text("pool,positives\\nP1,2\\nP2,1\\n")
    >>> hqp.read_pooled_data("pools.csv", "counts.csv").items
    ['a', 'b', 'c']
    """
    choices = Choices(
        layout,
        pool_column,
        item_column,
        count_column,
        counts_pool_column,
        rest,
        noisy=count_error_option(count_error) != 0,
        error_is_given=count_error is not None,
        sums=None if values is None else checked_sums(values),
    )
    if is_vcf(Path(counts)):
        raise InputError(f"{counts} is a VCF, with many sites: give it to the command `decode`")
    results = tables_in(counts, "counts", encoding, counts_sheet)
    return _read(tables_in(pools, "pools", encoding, pools_sheet), results, choices)


def read_design_for(
    variants: Variants, pools: PathLike, encoding: str | None, sheet: str | None, choices: Choices
) -> PooledData:
    """The design of the pools that a VCF names. `h` has the VCF's column for each of its rows."""
    names = TableInFile(variants.path, "counts", "", variants.sites, pools=variants.pools)
    data = _read(tables_in(pools, "pools", encoding, sheet), [names], choices)
    assert data.reading
    data.reading.first_counts.clear()
    return data


def _read(designs: list[TableInFile], results: list[TableInFile], choices: Choices) -> PooledData:
    """Read plain forms literally, leave any other to the guesser, and warn of what was assumed."""
    data = None
    if len(designs) == len(results) == 1:
        with suppress(InputError):
            data = read_plainly(designs[0], results[0], choices)
    if data is None:
        from hqp_verify.lab.reading.guessing.guess import guess

        data = guess(designs, results, choices)
    assert data.reading
    for note in *data.reading.ignored, *data.reading.notes:
        warn(note)
    return data
