"""hqp-verify validate"""

from pathlib import Path
from typing import Annotated, Any

import typer

import hqp_verify as hqp
from hqp_verify.cli.streams import one_line
from hqp_verify.cli.terminal import (
    Encoding,
    Group,
    Json,
    flags,
    given_options,
    given_prior,
    option,
    print_json,
)
from hqp_verify.model.options import MODEL_OPTIONS
from hqp_verify.runtime.storage import check_writable


@flags("p", "d", "pi", "pairs", "kappa", *MODEL_OPTIONS, "sigma", "alpha", optional=True)
def validate(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="CSV, xlsx, Markdown or LaTeX.")],
    quantity: Annotated[
        str | None,
        option("NAME", "What the values are, such as sym or mse: any quantity of `tabulate`."),
    ] = None,
    group: Group = None,
    symbols: Annotated[
        str | None, option("LIST", "The author's symbols and ours: L=d,delta=kappa.", "--as")
    ] = None,
    tolerance: Annotated[
        str | None, option("T", "The error allowed, such as 0.01 or 1%, in place of rounding.")
    ] = None,
    column: Annotated[list[str] | None, option("HEADING", "A column of values to check.")] = None,
    out: Annotated[Path | None, option("FILE", "Write the corrected table.")] = None,
    certificates: Annotated[Path | None, option("DIR", "Write the proofs, for `check`.")] = None,
    encoding: Encoding = None,
    as_json: Json = False,
    **options: Any,
) -> None:
    """Check your own table of thresholds or errors. Options supply what it leaves out.

    Each value is right, truncated, wrong, undecided or measured, or is listed as not judged.
    The exit status is 1 if any is wrong, or if none could be decided.
    """
    from hqp_verify.checking.validation.results import NothingJudged
    from hqp_verify.checking.validation.validate import check_copy

    if out is not None:
        check_writable(out)
        check_copy(out, file)
    if certificates is not None:
        check_writable(certificates / "1.json")
    groups = None
    if group:
        groups = "none" if group == ["none"] else given_prior(None, group, encoding)
    try:
        result = hqp.validate(
            file,
            quantity=quantity,
            tolerance=tolerance,
            column=column,
            encoding=encoding,
            symbols=symbols,
            groups=groups,
            **given_options(options, encoding),
        )
    except NothingJudged as error:
        if as_json:
            print_json(error.validation.as_dict())
        elif len(error.validation.skipped) > 3:
            print(error.validation)
        raise
    written = []
    if out is not None:
        result.save_corrected(out)
        written += [f"Wrote {one_line(out)}.", *_uncorrected(result)]
    if certificates is not None:
        count = len(result.save_certificates(certificates))
        written.append(f"Certificates written to {one_line(certificates)}: {count}.")
    if as_json:
        print_json(result.as_dict())
    else:
        print(result, *written, sep="\n")
    counts = result.counts
    raise typer.Exit(1 if counts["wrong"] or not counts["right"] + counts["truncated"] else 0)


def _uncorrected(result: "hqp.Validation") -> list[str]:
    """A line for each wrong value that the copy still holds, with what to write in its place."""
    lines = []
    for row in result.rows:
        if row.uncorrected:
            place = f"{row.table}, row {row.row}" if row.table else f"row {row.row}"
            advice = f" Write {row.corrected}." if row.corrected else ""
            lines.append(f"Not corrected: {row.value} in {place}: {row.uncorrected}.{advice}")
    return lines
