"""hqp-verify decode"""

import sys
import warnings
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

import hqp_verify as hqp
from hqp_verify.cli.streams import one_line
from hqp_verify.cli.terminal import Encoding, Json, given_proportions, option, print_json, was_typed
from hqp_verify.errors import InputError
from hqp_verify.model.options import stored
from hqp_verify.runtime.results import JsonObject
from hqp_verify.runtime.storage import check_writable, note_input


def _name(meaning: str) -> Any:
    return typer.Option(metavar="NAME", help=meaning)


def decode(
    context: typer.Context,
    pools: Annotated[
        Path, typer.Argument(help="Which items are in which pools: a 0/1 matrix, pairs or lists.")
    ],
    counts: Annotated[
        Path,
        typer.Argument(
            help="For each pool, its positives, its counts, its sum or its reads; or a VCF."
        ),
    ],
    pi: Annotated[
        str | None, option("PI", "Known proportions, in the order of the categories.", "--pi")
    ] = None,
    out: Annotated[
        Path | None, option("FILE", "Write CSV, TSV, xlsx or VCF here, not to stdout.")
    ] = None,
    per_category: Annotated[
        bool, typer.Option("--per-category", help="Add a probability column for each category.")
    ] = False,
    time_limit: Annotated[int, option("SECONDS", "For the exact search; 0 turns it off.")] = 20,
    count_error: Annotated[
        str | None, option("SD", "The standard deviation of a noisy count, or auto.")
    ] = None,
    values: Annotated[
        str | None, option("LIST", "Each pool reports the sum of its items' values, such as 0,1,2.")
    ] = None,
    item_pi: Annotated[
        Path | None, option("FILE", "For each item, its name and its chance of each category.")
    ] = None,
    ploidy: Annotated[
        int | None, option("N", "Short for --values 0,1,…,N. For reads the default is 2.")
    ] = None,
    spread: Annotated[
        str | None, option("C", "For reads: how much the amounts vary, such as 0.2. Or estimated.")
    ] = None,
    misread: Annotated[
        str | None, option("ε", "For reads: the chance of the wrong allele. Or estimated.")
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
    rest: Annotated[
        str | None, _name("A category with no column in COUNTS, found by subtraction.")
    ] = None,
    pools_sheet: Annotated[str | None, _name("The sheet or array of POOLS to read.")] = None,
    counts_sheet: Annotated[str | None, _name("The sheet or array of COUNTS to read.")] = None,
    encoding: Encoding = None,
    as_json: Json = False,
) -> None:
    """Find each item's category from your own pools and counts.

    Reads CSV, TSV, xlsx, npy, npz, mat and VCF. Writes item,category,probability, where 1 means
    proved. The exit status is 1 if the labels do not reproduce every count, within
    its noise if there is any.
    """
    from hqp_verify.lab.reading.vcf import is_vcf

    if out is not None:
        # They are noted now, so that the refusal comes before the decoding.
        for path in filter(None, (pools, counts, item_pi)):
            note_input(path)
        check_writable(out)
        is_packed = out.suffix.lower() in (".gz", ".bgz", ".bz2", ".xz", ".zip", ".zst")
        if is_packed and not out.name.lower().endswith((".vcf.gz", ".vcf.bgz")):
            raise InputError(f"--out compresses only .vcf.gz: leave {out.suffix} off {out.name}")
    values = _values(values, ploidy)
    of_pools: dict[str, Any] = {
        "layout": layout,
        "pool_column": pool_column,
        "item_column": item_column,
    }
    of_counts: dict[str, Any] = {
        "count_error": count_error,
        "count_column": count_column,
        "counts_pool_column": counts_pool_column,
        "counts_sheet": counts_sheet,
        "rest": rest,
    }
    options = _Options(pi, item_pi, values, spread, misread, encoding, out, per_category, as_json)
    has_time_limit = was_typed(context, "time_limit")
    if is_vcf(counts):
        if given := [name for name, value in of_counts.items() if value is not None]:
            flag = given[0].replace("_", "-")
            raise InputError(f"--{flag} is for a table, and {counts} is a VCF")
        if has_time_limit:
            raise InputError(f"--time-limit is for exact counts, and {counts} is a VCF")
        _decode_vcf(pools, counts, pools_sheet, of_pools, options)
        return
    if out is not None and ".vcf" in map(str.lower, out.suffixes):
        raise InputError(f"a VCF is written only from a VCF, and {counts} is not one")
    with warnings.catch_warnings(record=True) as caught:
        data = hqp.read_pooled_data(
            pools, counts, encoding, pools_sheet=pools_sheet, values=values, **of_pools, **of_counts
        )
        shares, priors = options.shares(data), options.priors(data)
    result = hqp.recover(
        data.A,
        data.h,
        shares,
        time_limit=time_limit,
        count_error=count_error if data.count_error is None else data.count_error,
        values=values,
        item_pi=priors,
        spread=spread,
        misread=misread,
    )
    notes = _notes(caught, data, as_json)
    if has_time_limit and result.noise_test:
        notes.append("--time-limit was not used, since only exact counts are searched")
    _report(result, data, notes, options)
    raise typer.Exit(0 if result.consistent else 1)


@dataclass(frozen=True)
class _Options:
    """The options that a table and a VCF share."""

    pi: str | None
    item_pi: Path | None
    values: str | None
    spread: str | None
    misread: str | None
    encoding: str | None
    out: Path | None
    per_category: bool
    as_json: bool

    def shares(self, data: "hqp.PooledData") -> Any:
        return self.pi and given_proportions(self.pi, self.encoding, data.categories)

    def priors(self, data: "hqp.PooledData") -> Any:
        from hqp_verify.lab.reading.item_priors import read_item_priors

        if self.item_pi is None:
            return None
        return read_item_priors(self.item_pi, data.items, data.categories, self.encoding)


def _values(values: str | None, ploidy: int | None) -> str | None:
    from hqp_verify.model.measurements.sums import MAX_VALUES, checked_sums
    from hqp_verify.model.numbers import whole

    if ploidy is None:
        return values
    dosages = ",".join(map(str, range(whole(ploidy, "the ploidy", 1, MAX_VALUES - 1) + 1)))
    if values is not None and stored(checked_sums(values).values) != dosages:
        raise InputError(f"--ploidy {ploidy} means --values {dosages}, not {values}")
    return dosages


def _notes(
    caught: list[warnings.WarningMessage], data: "hqp.PooledData", as_json: bool
) -> list[str]:
    """The warnings of the readers, less those with which the summary opens."""
    shown = () if as_json or not data.reading else (data.reading.design, *data.reading.ignored)
    return [str(warning.message) for warning in caught if str(warning.message) not in shown]


def _decode_vcf(
    pools: Path, counts: Path, sheet: str | None, of_pools: dict[str, Any], options: _Options
) -> None:
    """Check the options for a VCF, read the design of its pools, and decode every site."""
    from hqp_verify.cli.sequencing import check_output, decode_sites
    from hqp_verify.lab.reading.choices import Choices
    from hqp_verify.lab.reading.pooled_data import read_design_for
    from hqp_verify.lab.reading.vcf import open_vcf
    from hqp_verify.lab.recovery.recover import reads_caller
    from hqp_verify.lab.sequencing.model import DOSAGES, checked_settings
    from hqp_verify.model.measurements.sums import checked_sums

    check_output(options.out, options.per_category)
    given = checked_settings(options.spread, options.misread)
    sums = checked_sums(options.values or DOSAGES)
    if sums.values != tuple(range(len(sums.values))):
        raise InputError("the values of a VCF are the dosages 0, 1, 2, …: give --ploidy")
    choices = Choices(**of_pools, sums=sums)
    with ExitStack() as stack:
        with warnings.catch_warnings(record=True) as caught:
            variants = stack.enter_context(open_vcf(counts, options.encoding))
            data = read_design_for(variants, pools, options.encoding, sheet, choices)
            shares, priors = options.shares(data), options.priors(data)
        caller = reads_caller(data.A, shares, sums.values, priors)
        if not options.as_json:
            print(data.reading, file=sys.stdout if options.out else sys.stderr, flush=True)
        _print_notes(_notes(caught, data, options.as_json))
        decode_sites(
            variants, data, caller, given, options.out, options.per_category, options.as_json
        )


def _report(
    result: "hqp.Recovery", data: "hqp.PooledData", notes: list[str], options: _Options
) -> None:
    """Write the labels where they were asked for, and print the reading and the summary."""
    from hqp_verify.files.output import delimited_text, write_table
    from hqp_verify.model.numbers import rounded_probabilities

    out, per_category, as_json = options.out, options.per_category, options.as_json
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


def _print_notes(notes: list[str]) -> None:
    for note in notes:
        print("note:", one_line(note), file=sys.stderr)


def _rounded(estimate: float | None) -> float | None:
    return None if estimate is None else float(f"{estimate:.2g}")


def _findings(result: "hqp.Recovery", data: "hqp.PooledData") -> JsonObject:
    """Gather the JSON form of a result, with the user's names for items and pools."""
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
        **{
            name: list(dict.fromkeys(data.pools[a] for a in getattr(result, name)))
            for name in ("misfit", "recheck")
        },
        "left_out": data.left_out,
        "reading": vars(data.reading),
        "yes_no": result.yes_no,
        "count_error": result.count_error,
        "noise_test": result.noise_test and vars(result.noise_test),
        **{name: _rounded(getattr(result, name)) for name in ("frequency", "spread", "misread")},
        "estimated": result.estimated,
        "too_common": result.too_common,
    }
