"""hqp-verify design"""

import shlex
from pathlib import Path
from typing import Annotated

import hqp_verify as hqp
from hqp_verify.cli.terminal import Encoding, Json, Noise, Pi, given_proportions, option, print_json
from hqp_verify.errors import InputError


def design(
    pi: Pi,
    out: Annotated[Path, option("DIR", "Where the pools and the blank counts sheet go.")],
    n: Annotated[str | None, option("N", "The number of items.", "--n")] = None,
    items: Annotated[Path | None, option("FILE", "The items' names, one to a row.")] = None,
    categories: Annotated[str | None, option("LIST", "Their names, such as healthy,ill.")] = None,
    chance: Annotated[str, option("P", "The chance of success to aim for.")] = "0.95",
    error_rate: Annotated[
        str | None, option("R", "The share of labels that may be wrong: 0, or 1% with noise.")
    ] = None,
    noise: Noise = "0",
    count_error: Annotated[str | None, option("SD", "The noise, in counts.")] = None,
    max_pool_size: Annotated[str | None, option("N", "The most items in a pool.")] = None,
    max_pools_per_item: Annotated[
        str | None, option("N", "The most pools that an item joins.")
    ] = None,
    kind: Annotated[str, option("KIND", "best, sparse, detecting or random.")] = "best",
    plate: Annotated[int | None, option("WELLS", "96 or 384: give wells in picks.csv.")] = None,
    runs: Annotated[str | None, option("N", "Simulations: 100, or fewer for large n.")] = None,
    seed: Annotated[int, option("S", "The same seed gives the same design.")] = 0,
    encoding: Encoding = None,
    as_json: Json = False,
) -> None:
    """Choose the pools to run, and measure their chance of success by simulation."""
    from hqp_verify.files import designs
    from hqp_verify.model.numbers import whole
    from hqp_verify.model.proportions import proportions
    from hqp_verify.planning.plan import MAX_ITEMS

    if n is None and items is None:
        raise InputError("give the number of items with --n, or their names with --items")
    count = None if n is None else whole(n, "n", 2, MAX_ITEMS)
    names = None if items is None else designs.read_item_names(items, count, encoding)
    shares = given_proportions(pi, encoding)
    d = len(proportions(shares))
    kinds = (
        designs.default_categories(d)
        if categories is None
        else designs.checked_names(categories.split(","), d, "category")
    )
    if plate not in (None, *designs.PLATE_COLUMNS):
        raise InputError(f"a plate has 96 or 384 wells, not {plate}")
    designs.check_unused(out)
    plan = hqp.design_pools(
        count or len(names or ()),
        shares,
        chance=chance,
        error_rate=error_rate,
        noise=noise,
        count_error=count_error,
        max_pool_size=max_pool_size,
        runs=runs,
        seed=seed,
        kind=kind,
        max_pools_per_item=max_pools_per_item,
    )
    files = [
        str(designs.write_pools(out, plan.A, names)),
        str(designs.write_blank_counts(out, plan.pools, kinds)),
    ]
    picks = designs.write_picks(out, plan.A, names, plate)
    if as_json:
        print_json(plan.as_dict() | {"files": files, "picks": picks and str(picks)})
        return
    noisy = ["--count-error", f"{plan.count_error:.3g}"] if plan.count_error else []
    print(plan, *[f"{picks} lists the transfers."] * bool(picks), sep="\n")
    print(f"Fill in {files[1]}, and then run:")
    print(" ", shlex.join(["hqp-verify", "decode", *files, *noisy]))
