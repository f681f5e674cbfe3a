"""The genotypes that were called from reads, as rows of a table or as a VCF."""

import re
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from hqp_verify.errors import InputError
from hqp_verify.lab.reading.vcf import Site, htslib
from hqp_verify.lab.recovery.estimates import SURE
from hqp_verify.lab.sequencing.decoder import Call
from hqp_verify.model.numbers import rounded_probabilities
from hqp_verify.runtime.storage import atomic_file

_DECLARED = re.compile(r"##(contig|FILTER|ALT)=<ID=([^,>]*)")
_OUR_FIELDS = [
    '##INFO=<ID=END,Number=1,Type=Integer,Description="The last position of the variant">',
    '##INFO=<ID=SVTYPE,Number=1,Type=String,Description="The kind of structural variant">',
    '##INFO=<ID=SVLEN,Number=A,Type=Integer,Description="The length of the structural variant">',
    '##FORMAT=<ID=GT,Number=1,Type=String,Description="The most probable genotype">',
    '##FORMAT=<ID=GP,Number=G,Type=Float,Description="Estimated probability of each genotype">',
]
_DOUBTFUL = '##FILTER=<ID=doubtful,Description="The reads fit no genotypes well, or fit too many">'


def genotype_rows(site: Site, call: Call, items: list[str], extra: int) -> Iterator[list[Any]]:
    """Make a row for each item that may be a carrier, with so many `extra` probabilities."""
    labels, probabilities = call.answer.labels, call.answer.probabilities
    # No estimate reaches SURE at a site in doubt, or for an item that was not read.
    listed = np.flatnonzero(probabilities[:, 0] < SURE).tolist()
    note = "site in doubt" if call.doubt else ""
    for i, own in zip(
        listed, rounded_probabilities(probabilities[listed], 4).tolist(), strict=True
    ):
        if call.is_unread[i]:
            yield [site.name, items[i], *[None] * (2 + extra), "no reads"]
        else:
            yield [site.name, items[i], int(labels[i]), own[labels[i]], *own[:extra], note]


def write_vcf(
    out: Path, header: list[str], items: list[str], calls: Iterable[tuple[Site, Call]]
) -> None:
    """Write the calls as a VCF. Its header must declare what they use, so they are made first."""
    if unfit := [item for item in items if not item.isprintable()]:
        raise InputError(f"a VCF cannot hold the name {unfit[0]!r}: write CSV")
    compress = None if out.suffix.lower() == ".vcf" else htslib().tabix_compress
    declared = {m.groups(): line for line in [_DOUBTFUL, *header] if (m := _DECLARED.match(line))}
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile() as records:
        for site, call in calls:
            declared.setdefault(("contig", site.record[0]), f"##contig=<ID={site.record[0]}>")
            for name in _filters(site):
                declared.setdefault(("FILTER", name), f'##FILTER=<ID={name},Description="">')
            records.write(_record(site, call).encode())
        records.seek(0)
        columns = "#CHROM", "POS", "ID", "REF", "ALT", "QUAL", "FILTER", "INFO", "FORMAT", *items
        lines = "##fileformat=VCFv4.3", "##source=hqp-verify", *_OUR_FIELDS, *declared.values()
        with (whole := Path(folder) / "calls.vcf").open("wb") as stream:
            stream.write("\n".join([*lines, "\t".join(columns), ""]).encode())
            shutil.copyfileobj(records, stream)
        if compress:
            compress(str(whole), str(whole := whole.with_suffix(".gz")))
        with whole.open("rb") as source, atomic_file(out) as stream:
            shutil.copyfileobj(source, stream)


def _filters(site: Site) -> list[str]:
    return [name for name in site.record[6].split(";") if name not in ("", ".", "PASS")]


def _extent(site: Site) -> Iterator[str]:
    """The fields of INFO that say which variant this is. Of a list, the allele's own entry."""
    for name, values in re.findall(r"(?:^|;)(END|SVTYPE|SVLEN)=([^;]+)", site.record[7]):
        each = values.split(",")
        yield f"{name}={each[site.number - 1] if len(each) >= site.number else each[0]}"


def _record(site: Site, call: Call) -> str:
    """Write one record. An item none of whose pools was read has no genotype."""
    labels, chances = call.answer.labels, rounded_probabilities(call.answer.probabilities, 4)
    # The likeliest genotype takes up the rounding, so that each row adds up to 1.
    likeliest = np.arange(len(labels)), labels
    chances[likeliest] = (chances[likeliest] + 1 - chances.sum(axis=1)).round(4)
    ploidy = chances.shape[1] - 1
    genotypes = ["/".join("0" * (ploidy - r) + "1" * r) for r in range(ploidy + 1)]
    genotypes.append("/".join("." * ploidy))
    each = (
        f"{genotypes[r]}:{','.join(map(str, row))}"
        for r, row in zip(np.where(call.is_unread, -1, labels), chances.tolist(), strict=True)
    )
    filters = site.record[6] or "."
    if call.doubt:
        filters = ";".join(dict.fromkeys([*_filters(site), "doubtful"]))
    fixed = *site.record[:4], site.allele, ".", filters, ";".join(_extent(site)) or ".", "GT:GP"
    return "\t".join([*fixed, *each]) + "\n"
