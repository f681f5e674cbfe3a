"""hqp-verify decode, when COUNTS is a VCF: each site is decoded and written in turn."""

import itertools
import sys
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from hqp_verify.cli.streams import one_line
from hqp_verify.cli.terminal import print_json
from hqp_verify.errors import InputError
from hqp_verify.files.output import delimited_text
from hqp_verify.lab.reading import vcf
from hqp_verify.lab.reading.data import PooledData
from hqp_verify.lab.recovery.estimates import SURE
from hqp_verify.lab.sequencing.decoder import Call, Caller
from hqp_verify.lab.sequencing.genotypes import genotype_rows, write_vcf
from hqp_verify.lab.sequencing.model import Reads, Sequencing
from hqp_verify.lab.sequencing.rates import is_at_limit, settings_lines
from hqp_verify.runtime.progress import track
from hqp_verify.runtime.storage import atomic_file

HEADINGS = "site", "item", "category", "probability"
# The batches and the other settings are estimated from so many of the first sites.
_READ_AHEAD = 2000
_SITES_NAMED = 20
_DOUBTS = {
    "few_reads": "too few pools have enough reads",
    "too_common": "the allele is too common for these pools and reads",
    "misfit": "the likeliest genotypes do not explain the reads",
    "short_of_dp": "the alleles' reads fall far short of DP, so they may not be all the reads",
}


@dataclass
class _Tally:
    """What the summary says of the sites. Only the first few in doubt are kept by name."""

    sites: int = 0
    with_carriers: int = 0
    carriers: int = 0
    in_doubt: int = 0
    too_common: int = 0
    misfit: int = 0
    few_reads: int = 0
    short_of_dp: int = 0
    unread_pools: int = 0
    unread_items: int = 0
    spoilt_pools: int = 0
    expected_errors: float = 0.0
    doubtful_sites: list[str] = field(default_factory=list)

    def add(self, site: vcf.Site, call: Call) -> None:
        labels = call.answer.labels
        chances = call.answer.probabilities[np.arange(len(labels)), labels]
        self.sites += 1
        self.in_doubt += int((chances < SURE).sum())
        self.unread_pools += int((site.total == 0).sum())
        self.unread_items += int(call.is_unread.sum())
        self.expected_errors += float((1 - chances).sum())
        if call.doubt is None:
            carriers = np.count_nonzero(labels[~call.is_unread])
            self.with_carriers += bool(carriers)
            self.carriers += int(carriers)
            self.spoilt_pools += int(call.fit.outliers.sum())
            return
        setattr(self, call.doubt, getattr(self, call.doubt) + 1)
        if len(self.doubtful_sites) < _SITES_NAMED:
            self.doubtful_sites.append(site.name)


def check_output(out: Path | None, per_category: bool) -> None:
    if out is not None and out.suffix.lower() in (".xlsx", ".bcf"):
        raise InputError("from a VCF, --out writes CSV, TSV, .vcf or .vcf.gz")
    if per_category and _writes_vcf(out):
        raise InputError(
            "a VCF always holds every genotype's probability: leave out --per-category"
        )


def _writes_vcf(out: Path | None) -> bool:
    return out is not None and out.name.lower().endswith((".vcf", ".vcf.gz", ".vcf.bgz"))


def decode_sites(
    variants: vcf.Variants,
    data: PooledData,
    caller: Caller,
    given: dict[str, float | None],
    out: Path | None,
    per_category: bool,
    as_json: bool,
) -> None:
    """Decode and write each site in turn."""
    sites = (s._replace(alt=s.alt[data.h], total=s.total[data.h]) for s in variants.sites())
    ahead = list(itertools.islice(sites, _READ_AHEAD))
    whole = [Reads(site.alt, site.total) for site in ahead if not site.is_short]
    sequencing = caller.sequencing(whole, **given)
    tally = _Tally()

    def calls() -> Iterator[tuple[vcf.Site, Call]]:
        for site in track(itertools.chain(ahead, sites), "Sites"):
            call = caller.call(
                Reads(site.alt, site.total), sequencing, "short_of_dp" if site.is_short else None
            )
            tally.add(site, call)
            yield site, call

    extra = [f"probability of {dosage}" for dosage in data.categories] if per_category else []
    headings, labels = [*HEADINGS, *extra, "note"], None
    rows = (genotype_rows(site, call, data.items, len(extra)) for site, call in calls())
    if out is not None and _writes_vcf(out):
        write_vcf(out, variants.header, data.items, calls())
    elif out is not None:
        separator = "\t" if out.suffix.lower() == ".tsv" else ","
        with atomic_file(out) as stream:
            for some in itertools.chain([[headings]], rows):
                stream.write(delimited_text(list(some), separator).encode())
    elif as_json:
        labels = [dict(zip(headings, row, strict=True)) for some in rows for row in some]
    else:
        for some in itertools.chain([[headings]], rows):
            print(delimited_text([_printable(row) for row in some]), end="")
    estimated = [name for name, value in given.items() if value is None]
    if as_json:
        assert data.reading
        figures = vars(tally) | {"expected_errors": float(f"{tally.expected_errors:.3g}")}
        model = {name: float(f"{getattr(sequencing, name):.2g}") for name in given}
        files = {
            "not_decoded": [*variants.lumped],
            "left_out": data.left_out,
            "reading": vars(data.reading),
        }
        sources = {
            "estimated": estimated,
            "at_limit": [k for k in estimated if is_at_limit(k, model[k])],
        }
        print_json(figures | model | sources | {"labels": labels} | files)
    else:
        _summarise(tally, sequencing, estimated, variants, sys.stdout if out else sys.stderr)


def _printable(row: Iterable[Any]) -> list[str]:
    return ["" if cell is None else one_line(cell) for cell in row]


def _summarise(
    tally: _Tally, sequencing: Sequencing, estimated: list[str], variants: vcf.Variants, to: TextIO
) -> None:
    """Print the totals over all sites, what was estimated, and which sites are in doubt."""
    lines = [
        f"Decoded {tally.sites:,} sites, counting each ALT allele as one. {tally.with_carriers:,} "
        f"have carriers, with {tally.carriers:,} genotypes other than 0 in all."
    ]
    if variants.passed_over:
        lines.append(
            f"Passed over {variants.passed_over:,} records with no ALT allele or no reads."
        )
    if variants.lumped:
        more = " and others" if len(variants.lumped) > _SITES_NAMED else ""
        lines.append(
            f"Not decoded, as {len(variants.lumped):,} records give one number of reads for "
            f"several ALT alleles: {one_line(', '.join([*variants.lumped][:_SITES_NAMED]))}{more}."
        )
    if tally.unread_pools or tally.spoilt_pools:
        lines.append(
            f"Counting over all sites, {tally.unread_pools:,} pools had no reads, and "
            f"{tally.spoilt_pools:,} were taken to be spoilt."
        )
    if tally.unread_items:
        lines.append(f"{tally.unread_items:,} genotypes are missing: no pool of the item was read.")
    lines.append(f"The reads were taken from {'; '.join(sorted(variants.forms))}.")
    lines += settings_lines({"spread": sequencing.spread, "misread": sequencing.misread}, estimated)
    lines.append(
        f"Every probability is an estimate. {tally.in_doubt:,} genotypes are below {SURE}, and "
        f"about {tally.expected_errors:,.1f} are expected to be wrong."
    )
    if counts := {why: count for name, why in _DOUBTS.items() if (count := getattr(tally, name))}:
        more = " and others" if sum(counts.values()) > len(tally.doubtful_sites) else ""
        named = one_line(", ".join(tally.doubtful_sites))
        lines.append(f"In doubt as a whole, with no carriers counted: {named}{more}.")
        lines += [f"  At {count:,} of these sites {why}." for why, count in counts.items()]
    if tally.in_doubt:
        lines.append(
            "To enter a retest, sequence the item alone, add its column to the VCF under the "
            "item's name, and decode again."
        )
    print("\n".join(lines), file=to)
