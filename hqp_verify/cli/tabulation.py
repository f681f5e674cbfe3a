"""hqp-verify tabulate"""

import os
import sys
from collections.abc import Container
from contextlib import nullcontext
from pathlib import Path
from typing import Annotated, Any

import typer

import hqp_verify as hqp
from hqp_verify.cli.streams import one_line
from hqp_verify.cli.terminal import (
    Group,
    Json,
    Plot,
    Scheduler,
    Wait,
    Workers,
    executor_for,
    flags,
    given_prior,
    given_proportions,
    option,
    print_json,
)
from hqp_verify.errors import InputError
from hqp_verify.model.options import OPTIONS, Option

_QUANTITIES = (
    'Such as binary, sym or mse, or a formula such as "kappa_sym(d)*d/log(d)", or several with '
    "commas. A wrong name lists them all."
)


@flags(*(name for name in OPTIONS if name != "groups"), repeated=True)
def tabulate(
    quantity: Annotated[str, typer.Argument(metavar="QUANTITY", help=_QUANTITIES)],
    variables: Annotated[
        list[str] | None,
        option("VAR=LIST", "A formula's variable, as a=0.1:1:0.1. One for each.", "--for"),
    ] = None,
    group: Group = None,
    digits: Annotated[int | None, option("N", "Significant digits: 6, or as many as hold.")] = None,
    certify: Annotated[bool, typer.Option("--certify", help="Prove the digits.")] = False,
    runs: Annotated[str | None, option("N", "Simulations for each cell (10).")] = None,
    method: Annotated[
        list[str] | None, option("NAME", "The decoder of the runs, as in simulate, or several.")
    ] = None,
    seed: Annotated[int | None, option("S", "The same seed gives the same runs.")] = None,
    store: Annotated[
        Path | None, option("DIR", "Where runs are kept: FILE.runs by default.")
    ] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    wait: Wait = 30,
    out: Annotated[Path | None, option("FILE", "Write a .tex, .md, .csv, .tsv or .xlsx.")] = None,
    label: Annotated[str | None, option("NAME", "For a .tex file: its \\label.")] = None,
    plot: Plot = None,
    as_json: Json = False,
    **options: Any,
) -> None:
    """Compute a quantity or a formula over a grid, as a table that `validate` reads back.

    A LIST is such as 0,0.01, or FIRST:LAST:STEP for a range. The exit status is 1 if a cell could
    not be computed; the others are kept.
    """
    from hqp_verify.reporting.tabulation.layout import check_destination

    inputs = {name: _axis(OPTIONS[name], texts) for name, texts in options.items() if texts}
    inputs |= _variables(quantity, variables or [], inputs)
    if group:
        inputs["pi"] = given_prior(options["pi"][0] if options["pi"] else None, group)
    if out is not None:
        check_destination(out, label)
    elif label is not None:
        raise InputError("--label is for a .tex file: give --out")
    if "n" in inputs and out and not _is_formula(quantity) and store is None:
        store = out.with_name(f"{out.name}.runs")
    is_placed = workers is not None or scheduler is not None
    with executor_for(workers, scheduler) if is_placed else nullcontext() as executor:
        result = hqp.tabulate(
            quantity,
            **inputs,
            digits=digits,
            certify=certify,
            runs=runs,
            method=method,
            seed=seed,
            store=store,
            executor=executor,
            wait=wait,
        )
    if out is not None:
        result.save(out, label)
    if plot is not None:
        from hqp_verify.reporting.plots import save_plot

        save_plot(result, plot)
    if as_json:
        print_json(result.as_dict())
    else:
        print(result)
        for path in filter(None, (out, plot)):
            print(f"Wrote {one_line(path)}.", file=sys.stderr)
    raise typer.Exit(int(any(cell.failure and not cell.has_no_jump for cell in result.cells)))


def _axis(row: Option, given: list[str]) -> object:
    """Join the uses of one flag. Proportions are a file, or have semicolons between their sets."""
    from hqp_verify.reporting.tabulation.grid import Several

    if row.form == "number":
        return ",".join(given)
    if row.form != "proportions":
        return Several(given)
    parts = (
        part for text in given for part in ([text] if os.path.lexists(text) else text.split(";"))
    )
    return Several(part if part == row.unset else given_proportions(part) for part in parts)


def _is_formula(quantity: str) -> bool:
    from hqp_verify.checking.statements.values import is_a_formula
    from hqp_verify.reporting.tabulation.subjects import checked_quantities

    return is_a_formula(checked_quantities(quantity)[0])


def _variables(quantity: str, given: list[str], flagged: Container[str]) -> dict[str, str]:
    """The values that the uses of --for give to each variable."""
    from hqp_verify.reporting.tabulation.grid import check_variable

    found: dict[str, str] = {}
    for text in given:
        name, sign, values = (part.strip() for part in text.partition("="))
        if not sign or "=" in values:
            raise InputError(f"each --for is one variable, as a=0.1:1:0.1, not {text[:40]!r}")
        if name in found or name in flagged:
            raise InputError(f"{name} is given twice")
        if not _is_formula(quantity):
            raise InputError(
                "--for is for a formula: a quantity takes flags such as --p or --kappa"
            )
        check_variable(name)
        found[name] = values
    return found
