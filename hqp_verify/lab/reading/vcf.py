"""Each pool's reads from a VCF, a site at a time.

The text is read here, since htslib takes a number too large for it as missing, and gives no word.
"""

import gzip
import io
import itertools
import re
import zlib
from collections.abc import Generator, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hqp_verify.errors import InputError
from hqp_verify.files.grid.text import text_encoding
from hqp_verify.lab.sequencing.model import MAX_DEPTH
from hqp_verify.model.arrays import Integers

_SIGNATURES = b"##fileformat=VCF", b"BCF\x02", b"#CHROM\t"
_SYNC = re.compile(rb"\S+\t\d+\t\w\t\d+(:\d+){5}")
_END_OF_BGZIP = b"BC\x02\x00\x1b\x00\x03" + bytes(9)
# The fields that hold each allele's reads, REF first. Strands are added up.
DEPTH_FIELDS: dict[str, list[tuple[str, ...]]] = {
    "RD with AD": [("RD", "AD")],
    "AD": [("AD",)],
    "RO with AO": [("RO", "AO")],
    "RDF, ADF, RDR and ADR": [("RDF", "ADF"), ("RDR", "ADR")],
    "ADF with ADR": [("ADF",), ("ADR",)],
}
# These stand for alleles that were not seen.
_UNSEEN = ".", "<*>", "<NON_REF>", "<X>"
# Callers leave poor reads out of the alleles' depths, but not so many that less than this is left.
_LEAST_SHARE_OF_DP = 0.75


class Site(NamedTuple):
    """One ALT allele, with each column's reads of it and of all the alleles.

    `record` has the first eight fields. The site `is_short` if its depths fall far short of DP.
    """

    record: list[str]
    allele: str
    alt: Integers
    total: Integers
    is_short: bool

    @property
    def name(self) -> str:
        return ":".join([*self.record[:2], self.record[3], self.allele])


def _start(path: Path) -> bytes:
    with _unpacked(path) as stream:
        # Byte-order marks and the zeros of UTF-16 would hide a signature.
        return bytes(stream.read(200)).translate(None, b"\0\xef\xbb\xbf\xfe\xff").lstrip()


def _unpacked(path: Path) -> Any:
    with path.open("rb") as stream:
        return gzip.open(path) if stream.read(2) == b"\x1f\x8b" else path.open("rb")


def is_vcf(path: Path) -> bool:
    """Whether a file is a VCF, a BCF or a sync file, going by its content, compressed or not."""
    with suppress(OSError, EOFError, zlib.error):
        start = _start(path) if path.is_file() else b""
        return start.startswith(_SIGNATURES) or bool(_SYNC.match(start))
    return False


def htslib() -> Any:
    try:
        import pysam
    except ImportError:
        raise InputError('BCF and bgzip need the extra "vcf": pip install ".[vcf]"') from None
    return pysam


def _lines(path: Path, encoding: str | None) -> Generator[str, None, None]:
    """Yield the lines of a VCF, or of the VCF that a BCF stands for."""
    try:
        with path.open("rb") as stream:
            is_in_blocks = stream.read(14)[12:] == b"BC" and stream.seek(-16, 2)
            if is_in_blocks and stream.read() != _END_OF_BGZIP:
                raise EOFError("its last block is missing")
        if _start(path).startswith(b"BCF"):
            with htslib().VariantFile(str(path.resolve())) as file:
                yield from str(file.header).splitlines()
                yield from map(str, file)
        else:
            with _unpacked(path) as stream:
                encoding = text_encoding(stream, path, encoding)
                stream.seek(0)
                yield from io.TextIOWrapper(stream, encoding, errors="replace")
    except InputError:
        raise
    except (OSError, ValueError, EOFError, zlib.error) as error:
        raise InputError(f"{path} is not a readable VCF. It may be cut short: {error}") from None


class Variants:
    """An open VCF. `pools` are the names of its columns, and `header` has its other lines."""

    def __init__(self, path: Path, lines: Iterator[str]) -> None:
        self.header, names = list[str](), ""
        for names in filter(None, map(str.rstrip, lines)):
            if not names.startswith("##"):
                break
            self.header.append(names)
        if _SYNC.match(names.encode()):
            raise InputError(
                f"{path} is in PoPoolation's sync format, with the fields A:T:C:G:N:del, and names "
                "no pools. Give a VCF with the field AD, which `bcftools mpileup -a AD` writes"
            )
        self.path, self.pools = path, names.split("\t")[9:]
        self._rows = (row.rstrip().split("\t") for row in lines)
        # The records that give no site, the forms of the depths, and every field that was seen.
        self.passed_over, self.forms, self._seen = 0, set[str](), dict[str, None]()
        if not names.startswith("#CHROM\t") or len(set(self.pools)) < len(self.pools):
            raise InputError(
                f"{path} is not a readable VCF. It may be cut short, lack the line #CHROM, "
                "separate its columns by spaces and not tabs, or name a pool twice"
            )
        if not self.pools:
            raise InputError(f"{path} has no column for any pool")

    def sites(self) -> Iterator[Site]:
        """Yield a site for each ALT allele. A pool whose field is missing has a depth of 0."""
        rows = (row for row in self._rows if row != [""])
        for _, alike in itertools.groupby(rows, lambda row: [*row[:2], *row[3:4]]):
            found = [each for row in alike if (each := self._depths(row))]
            # Records that were split by allele repeat the reads of REF, and are joined again.
            are_split = len({row[4] for row, _, _ in found}) == len(found) and all(
                np.array_equal(reads[:, 0], found[0][1][:, 0]) for _, reads, _ in found
            )
            for row, reads, stated in found:
                others = [r for _, r, _ in found] if are_split else [reads]
                total = reads[:, 0] + sum(r[:, 1:].sum(axis=1) for r in others)
                is_short = bool(total.sum() < _LEAST_SHARE_OF_DP * stated.sum())
                total = np.maximum(total, stated) if is_short else total
                if total.max() > MAX_DEPTH:
                    raise InputError(f"{self._where(row)}: a pool must hold from 0 to 1e9 reads")
                for k, allele in enumerate(row[4].split(","), 1):
                    if allele not in _UNSEEN:
                        yield Site(row[:8], allele, reads[:, k], total, is_short)
        if not self.forms:
            raise InputError(
                f"{self.path} has no record with the field AD, each pool's reads of each allele, "
                f"which `bcftools mpileup -a AD` writes. Also read: {'; '.join(DEPTH_FIELDS)}. "
                f"Its fields are: {', '.join(self._seen) or 'none'}"
            )

    def _where(self, row: list[str]) -> str:
        return f"{self.path}, {':'.join(row[:2])[:80]}"

    def _depths(self, row: list[str]) -> tuple[list[str], Integers, Integers] | None:
        """A record, its reads with a row for each pool and a column for each allele, and its DP."""
        if len(row) != 9 + len(self.pools) or not row[1].isdecimal():
            raise InputError(
                f"{self._where(row)} is damaged: it needs a position, and {9 + len(self.pools)} "
                f"columns with tabs between them, but has {len(row)}"
            )
        keys, alleles = row[8].upper().split(":"), [row[3], *row[4].split(",")]
        self._seen |= dict.fromkeys(row[8].split(":"))
        held = [name for name, f in DEPTH_FIELDS.items() if {*itertools.chain(*f)} <= {*keys}]
        self.forms.update(held[:1])
        if not held or set(alleles[1:]) <= set(_UNSEEN):
            self.passed_over += 1
            return None
        reads, stated = np.zeros((len(self.pools), len(alleles)), np.int64), [0] * len(self.pools)
        for a, cell in enumerate(row[9:]):
            own = dict(zip(keys, cell.split(":"), strict=False))
            for fields in DEPTH_FIELDS[held[0]]:
                if not (text := ",".join(own.get(field, ".") for field in fields)).strip(".,"):
                    continue
                counts = [*map(_count, text.split(","))]
                if len(counts) != len(alleles) or min(counts) < 0:
                    raise InputError(
                        f"{self._where(row)}, pool {self.pools[a]!r}: {held[0]} must have a number "
                        f"for each of the {len(alleles)} alleles, REF first, from 0 to 1e9 reads, "
                        f"but it has {text[:60]!r}"
                    )
                reads[a] += counts
                stated[a] = max(0, _count(own.get("DP", ".")))
        return row, reads, np.array(stated)


def _count(text: str) -> int:
    """A number of reads, or −1 if it is none. A dot beside a number means that none were seen."""
    whole = text if text.isdecimal() else "0" if text == "." else re.sub(r"\.0*$", "", text)
    return int(whole) if whole.isdecimal() and len(whole) <= 10 else -1


@contextmanager
def open_vcf(path: Path, encoding: str | None) -> Iterator[Variants]:
    """Open a VCF for the length of the block, whether it is plain, gzip, bgzip or BCF."""
    with closing(_lines(path, encoding)) as lines:
        yield Variants(path, lines)
