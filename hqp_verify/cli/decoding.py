"""hqp-verify decode"""

import sys
import warnings
from pathlib import Path
from typing import Annotated, Any

import typer

import hqp_verify as hqp
from hqp_verify.cli.streams import one_line
from hqp_verify.cli.terminal import Encoding, Json, print_json
from hqp_verify.errors import InputError
from hqp_verify.runtime.storage import check_writable


def _name(meaning: str) -> Any:
    return typer.Option(metavar="NAME", help=meaning)


def decode(
    pools: Annotated[
        Path, typer.Argument(help="Which items are in which pools: a 0/1 matrix, pairs or lists.")
    ],
    counts: Annotated[
        Path,
        typer.Argument(
            help="For each pool, its number of positives, or a count for each category."
        ),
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
        int, typer.Option(metavar="SECONDS", help="For the exact search; 0 turns it off.")
    ] = 20,
    count_error: Annotated[
        str | None,
        typer.Option(metavar="SD", help="The standard deviation of a noisy count, or auto."),
    ] = None,
    layout: Annotated[
        str | None,
        _name(
            "Of POOLS: matrix, items-as-rows, pairs, pools-of-each-item, items-of-each-pool, "
            "pool-per-column or grid."
        ),
    ] = None,
    pool_column: Annotated[
        str | None, _name("The columns of POOLS that name a pool, such as plate,well.")
    ] = None,
    item_column: Annotated[str | None, _name("The columns of POOLS that name an item.")] = None,
    count_column: Annotated[str | None, _name("The columns of COUNTS that hold counts.")] = None,
    counts_pool_column: Annotated[
        str | None, _name("The columns of COUNTS that name a pool.")
    ] = None,
    pools_sheet: Annotated[str | None, _name("The sheet or array of POOLS to read.")] = None,
    counts_sheet: Annotated[str | None, _name("The sheet or array of COUNTS to read.")] = None,
    encoding: Encoding = None,
    as_json: Json = False,
) -> None:
    """Find each item's category from your own pools and counts.

    Reads CSV, TSV, xlsx, npy, npz and mat. Writes item,category,probability, where 1 means
    proved. The exit status is 1 if the labels do not reproduce every count, within
    its noise if there is any.
    """
    from hqp_verify.files.output import delimited_text, write_table
    from hqp_verify.model.numbers import rounded_probabilities

    if out is not None:
        check_writable(out)
        if out.exists() and any(
            source.exists() and out.samefile(source) for source in (pools, counts)
        ):
            raise InputError(f"--out {out} would overwrite an input file")
    with warnings.catch_warnings(record=True) as caught:
        data = hqp.read_pooled_data(
            pools,
            counts,
            encoding,
            layout=layout,
            pool_column=pool_column,
            item_column=item_column,
            pools_sheet=pools_sheet,
            counts_sheet=counts_sheet,
            count_error=count_error,
            count_column=count_column,
            counts_pool_column=counts_pool_column,
        )
    assert data.reading
    notes = [str(warning.message) for warning in caught]
    if not as_json:
        # The summary opens with these.
        notes = [n for n in notes if n not in (data.reading.design, *data.reading.ignored)]
    result = hqp.recover(data.A, data.h, pi, time_limit=time_limit, count_error=count_error)
    extra = [f"probability of {name}" for name in data.categories] if per_category else []
    rows: list[list[Any]] = [["item", "category", "probability", *extra]]
    for item, label, chances in zip(
        data.items,
        result.labels,
        rounded_probabilities(result.probabilities, 4).tolist(),
        strict=True,
    ):
        rows.append([item, data.categories[label], chances[label], *chances[: len(extra)]])
    if out is not None:
        write_table(out, rows)
    if as_json:
        _print_notes(notes)
        labels = [dict(zip(rows[0], row, strict=True)) for row in rows[1:]]
        print_json(_findings(result, data) | {"labels": labels})
    else:
        if out is None:
            if sys.stdout.isatty():
                # A quoted line break would look like a row of its own.
                rows = [[one_line(c) if isinstance(c, str) else c for c in row] for row in rows]
            print(delimited_text(rows), end="", flush=True)
        summary = result.summary(data.items, data.pools, data.categories)
        print(data.reading, file=sys.stdout if out else sys.stderr, flush=True)
        _print_notes(notes)
        print(summary, file=sys.stdout if out else sys.stderr)
    raise typer.Exit(0 if result.consistent else 1)


def _print_notes(notes: list[str]) -> None:
    for note in notes:
        print("note:", one_line(note), file=sys.stderr)


def _findings(result: Any, data: Any) -> dict[str, Any]:
    # Python's json module neither writes nor reads a longer integer.
    printable = result.solutions is not None and result.solutions < 10**4000
    fields = "consistent", "method", "exact", "unique", "feasible", "fits_most", "pools_needed"
    return {
        **{name: getattr(result, name) for name in fields},
        "solutions": result.solutions if printable else None,
        "expected_errors": float(f"{result.expected_errors:.3g}"),
        **{
            name: [data.items[i] for i in getattr(result, name)]
            for name in ("retest", "unpooled", "ambiguous")
        },
        "twins": [[data.items[i] for i in group] for group in result.twins],
        **{name: [data.pools[a] for a in getattr(result, name)] for name in ("misfit", "recheck")},
        "left_out": data.left_out,
        "reading": vars(data.reading),
        "yes_no": result.yes_no,
        "count_error": result.count_error,
        "noise_test": result.noise_test and vars(result.noise_test),
    }
