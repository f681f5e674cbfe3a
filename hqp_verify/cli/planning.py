"""hqp-verify design"""

import shlex
from pathlib import Path
from typing import Annotated, Any

import typer

import hqp_verify as hqp
from hqp_verify.cli.terminal import Encoding, Json, Pi, flags, given_proportions, option, print_json
from hqp_verify.errors import InputError, warn


@flags("noise", "values")
def design(
    pi: Pi,
    out: Annotated[Path, option("DIR", "Where the pools and the blank counts sheet go.")],
    n: Annotated[str | None, option("N", "The number of items.", "--n")] = None,
    items: Annotated[
        Path | None, option("FILE", "The items' names, and any plates and wells.")
    ] = None,
    categories: Annotated[str | None, option("LIST", "Their names, such as healthy,ill.")] = None,
    chance: Annotated[str, option("P", "The chance of success to aim for.")] = "0.95",
    error_rate: Annotated[
        str | None, option("R", "The share of labels that may be wrong: 0, or 1% with noise.")
    ] = None,
    count_error: Annotated[str | None, option("SD", "The noise, in counts.")] = None,
    every_count: Annotated[
        bool, typer.Option("--every-count", help="Of two categories, both are counted.")
    ] = False,
    depth: Annotated[
        str | None, option("R", "Plan for reads: so many for each item of a pool.")
    ] = None,
    spread: Annotated[
        str | None, option("C", "For reads: how much the amounts vary (0.2).")
    ] = None,
    check_pools: Annotated[
        int | None, option("N", "Pools that reveal a wrong count in a detecting matrix (7).")
    ] = None,
    max_pool_size: Annotated[str | None, option("N", "The most items in a pool.")] = None,
    max_pools_per_item: Annotated[
        str | None, option("N", "The most pools that an item joins.")
    ] = None,
    kind: Annotated[str, option("KIND", "best, sparse, detecting, random or individual.")] = "best",
    plate: Annotated[int | None, option("WELLS", "96 or 384: give wells in picks.csv.")] = None,
    runs: Annotated[str | None, option("N", "Simulations: 100, or fewer for large n.")] = None,
    seed: Annotated[int, option("S", "The same seed gives the same design.")] = 0,
    encoding: Encoding = None,
    as_json: Json = False,
    **options: Any,
) -> None:
    """Choose the pools to run, and measure their chance of success by simulation."""
    from hqp_verify.files.designs import write_pools
    from hqp_verify.files.roles.cells import numbered
    from hqp_verify.lab import sheets
    from hqp_verify.lab.planning.plan import CHECK_POOLS
    from hqp_verify.lab.planning.request import MAX_ITEMS
    from hqp_verify.lab.reading.items import read_items
    from hqp_verify.model.numbers import whole
    from hqp_verify.model.proportions import proportions

    if n is None and items is None:
        raise InputError("give the number of items with --n, or their names with --items")
    count = None if n is None else whole(n, "n", 2, MAX_ITEMS)
    names, places = (None, None) if items is None else read_items(items, count, encoding)
    shares = given_proportions(pi, encoding)
    d = len(proportions(shares))
    kinds = (
        numbered(d, prefix="c")
        if categories is None
        else sheets.checked_names(categories.split(","), d, "category")
    )
    if plate not in (None, *sheets.PLATE_COLUMNS):
        raise InputError(f"a plate has 96 or 384 wells, not {plate}")
    values = options["values"]
    if (values or depth) and (categories or every_count):
        raise InputError("--categories and --every-count are for counts, not for sums or reads")
    sheets.check_unused(out)
    plan = hqp.design_pools(
        count or len(names or ()),
        shares,
        chance=chance,
        error_rate=error_rate,
        **options,
        count_error=count_error,
        max_pool_size=max_pool_size,
        runs=runs,
        seed=seed,
        kind=kind,
        max_pools_per_item=max_pools_per_item,
        depth=depth,
        spread=spread,
        every_count=every_count,
        check_pools=CHECK_POOLS if check_pools is None else check_pools,
    )
    if check_pools and not plan.check_pools:
        warn("--check-pools was not used: it is for a detecting matrix")
    headings = plan.assay.headings(kinds, bool(plan.count_error))
    further = _decoding_options(plan, values or ",".join(map(str, range(d))))
    files = [
        str(write_pools(out, plan.A, names)),
        str(sheets.write_blank_counts(out, plan.pools, headings)),
    ]
    picks = sheets.write_picks(out, plan.A, names, plate, places)
    if as_json:
        print_json(
            plan.as_dict() | {"files": files, "picks": picks and str(picks), "options": further}
        )
        return
    print(plan)
    if picks:
        print(f"{picks} lists the transfers.")
    print(f"Fill in {files[1]}, and then run:")
    print(" ", shlex.join(["hqp-verify", "decode", *files, *further]))


def _decoding_options(plan: "hqp.Plan", values: str) -> list[str]:
    """The options with which `decode` reads the results of this plan."""
    options = ["--values", values] if plan.assay.measurement.values else []
    if (spread := getattr(plan.assay.measurement, "spread", None)) is not None:
        options += ["--spread", f"{spread:g}"]
    if plan.count_error:
        options += ["--count-error", f"{plan.count_error:.3g}"]
    return options
