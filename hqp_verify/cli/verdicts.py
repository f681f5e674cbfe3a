"""hqp-verify tables, claims, check and report"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import hqp_verify as hqp
from hqp_verify.cli.streams import one_line
from hqp_verify.cli.terminal import Json, option, print_json
from hqp_verify.errors import InputError
from hqp_verify.runtime.progress import track
from hqp_verify.runtime.storage import check_writable, write_bytes, write_text

if TYPE_CHECKING:
    from hqp_verify.reporting.tabulation.formats import PrintedTable

Thorough = Annotated[bool, typer.Option("--thorough", help="More cases and larger simulations.")]


def tables(
    out: Annotated[Path, option("DIR", "Where the tables are.")] = Path("tables"),
    check: Annotated[
        bool,
        typer.Option("--check", help="Write nothing; exit 1 and name each cell that is wrong."),
    ] = False,
    as_json: Json = False,
) -> None:
    """Compute the thresholds, compare with the paper, write the tables."""
    from hqp_verify.reporting.tables import check_folder, compute_tables
    from hqp_verify.reporting.tabulation.formats import FORMATS, differences

    if check and not out.is_dir():
        raise InputError(f"there are no tables to check: {out} is not a directory")
    if not check:
        check_folder(out)
    computed, pictures = compute_tables(drawn=not check)
    wrong = [line for table in computed for line in differences(table, out)] if check else []
    if not check:
        for name, picture in pictures.items():
            write_bytes(out / f"{name}.png", picture)
        for table in computed:
            for suffix, (render, _) in FORMATS.items():
                write_text(out / f"{table.name}.{suffix}", render(table))
    if as_json:
        records = {
            t.name: [
                {c.key: cell for c, cell in zip(t.columns, row, strict=True)} for row in t.rows
            ]
            for t in computed
        }
        print_json({"tables": records, "differences": wrong})
    elif check:
        print(
            "\n".join(map(one_line, wrong))
            or f"All {len(computed)} tables in {out} are up to date."
        )
    else:
        _print_comparison(computed[0])
        print(f"\nWrote {len(computed)} tables (CSV, Markdown, LaTeX) and their figures to {out}.")
    raise typer.Exit(1 if wrong else 0)


def _print_comparison(table: "PrintedTable") -> None:
    print(f"{table.title}\n\n{'d':>3}  paper  ours  certified to 30 digits")
    for d, paper, ours, differs, kappa, *_ in table.rows:
        print(f"{d:>3}  {paper}   {ours}  {kappa}" + ("  ← differs" if differs == "yes" else ""))
    print("\nGauss–Hermite quadrature confirms the first 10 digits of each by a second route.")


def claims(
    ids: Annotated[
        list[str] | None, typer.Argument(metavar="[ID]...", help="Show these claims in full.")
    ] = None,
    thorough: Thorough = False,
    verdict: Annotated[
        list[str] | None, option("NAME", "Only holds, corrected, answered, refuted, open or cited.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Give a verdict on every claim of the paper.

    The exit status is 1 if a verdict or a check differs from the record, or a check crashes.
    """
    from hqp_verify.checking.claims.runner import VERDICTS, check_all, listing, overview

    wanted = {name.strip() for names in verdict or () for name in names.split(",")}
    if not wanted.issubset(VERDICTS):
        raise InputError(f"a verdict is one of {', '.join(VERDICTS)}")
    outcomes = hqp.check_claims(ids, thorough=thorough) if ids else check_all(thorough)
    # No filter hides a surprise.
    shown = [o for o in outcomes if not wanted or o.verdict in wanted or not o.as_recorded]
    if as_json:
        print_json({"claims": [outcome.as_dict() for outcome in shown]})
    elif ids:
        print("\n\n".join(map(str, shown)))
    else:
        print(listing(shown) if wanted else overview(shown))
    raise typer.Exit(0 if all(outcome.as_recorded for outcome in outcomes) else 1)


def check(
    certificates: Annotated[list[Path], typer.Argument(metavar="CERTIFICATE...")],
    as_json: Json = False,
) -> None:
    """Verify certificates, recomputing every bound."""
    from hqp_verify.trusted import checker

    results = []
    for path in certificates:
        result = checker.check(path, lambda steps: track(steps, "Checking"))
        results.append({"file": str(path), **vars(result)})
        if not as_json:
            print(
                f"{one_line(path)}: "
                + (f"verified: {result.statement}" if result else f"REJECTED: {result.reason}")
            )
    if as_json:
        print_json({"certificates": results})
    raise typer.Exit(0 if all(result["valid"] for result in results) else 1)


def report(
    out: Annotated[Path, option("FILE", "The page to write.")] = Path("report.html"),
    thorough: Thorough = False,
) -> None:
    """Write one self-contained HTML page of everything that we find."""
    from hqp_verify.reporting.page import gather, render_page

    check_writable(out)
    contents = gather(thorough)
    write_text(out, render_page(contents))
    surprises = [outcome.id for outcome in contents.outcomes if not outcome.as_recorded]
    print(f"Wrote {out}." + (f" Not as on record: {', '.join(surprises)}." if surprises else ""))
    raise typer.Exit(1 if surprises else 0)
