"""hqp-verify decode"""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

import hqp_verify as hqp
from hqp_verify.cli.terminal import Encoding, Json, print_json
from hqp_verify.model.errors import InputError
from hqp_verify.model.storage import check_writable


def decode(
    pools: Annotated[
        Path,
        typer.Argument(help="A 0/1 matrix (a row a pool, a column an item), or pool,item pairs."),
    ],
    counts: Annotated[
        Path, typer.Argument(help="A row for each pool, a column for each category.")
    ],
    pi: Annotated[
        str | None,
        typer.Option(
            "--pi", metavar="PI", help="Known proportions, in the order of the categories."
        ),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write CSV, TSV or xlsx here, not to stdout."),
    ] = None,
    per_category: Annotated[
        bool, typer.Option("--per-category", help="Add a probability column for each category.")
    ] = False,
    time_limit: Annotated[
        int, typer.Option(metavar="SECONDS", help="For the integer solver; 0 turns it off.")
    ] = 20,
    encoding: Encoding = None,
    as_json: Json = False,
) -> None:
    """Find each item's category from your own pools and counts.

    Reads CSV, TSV, xlsx, npy and npz. Writes item,category,probability. The exit status is 1
    if the labels do not reproduce every count.
    """
    from hqp_verify.files.output import delimited_text, write_table

    if out is not None:
        check_writable(out)
        if out.exists() and any(
            source.exists() and out.samefile(source) for source in (pools, counts)
        ):
            raise InputError(f"--out {out} would overwrite an input file")
    data = hqp.read_pooled_data(pools, counts, encoding)
    result = hqp.recover(data.A, data.h, pi, time_limit=time_limit)
    extra = [f"probability of {name}" for name in data.categories] if per_category else []
    rows: list[list[Any]] = [["item", "category", "probability", *extra]]
    for item, label, chances in zip(
        data.items, result.labels, result.probabilities.round(4).tolist(), strict=True
    ):
        rows.append([item, data.categories[label], chances[label], *chances[: len(extra)]])
    if out is not None:
        write_table(out, rows)
    if as_json:
        print_json(
            {
                "consistent": result.consistent,
                "method": result.method,
                "unique": result.unique,
                "feasible": result.feasible,
                "unpooled": [data.items[i] for i in result.unpooled],
                "twins": [[data.items[i] for i in group] for group in result.twins],
                "ambiguous": [data.items[i] for i in result.ambiguous],
                "pools_needed": result.pools_needed,
                "labels": [dict(zip(rows[0], row, strict=True)) for row in rows[1:]],
            }
        )
    else:
        if out is None:
            print(delimited_text(rows), end="", flush=True)
        print(f"{data}.\n{result.summary(data.items)}", file=sys.stdout if out else sys.stderr)
    raise typer.Exit(0 if result.consistent else 1)
