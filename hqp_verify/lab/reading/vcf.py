"""Each pool's reads from a VCF, a site at a time.

The text is read here, since htslib takes a number too large for it as missing, and gives no word.
"""

import gzip
import io
import itertools
import re
import zlib
from collections import deque
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hqp_verify.errors import InputError
from hqp_verify.files.grid.text import text_encoding
from hqp_verify.lab.sequencing.model import MAX_DEPTH
from hqp_verify.model.arrays import Integers

_SIGNATURES = b"##fileformat=VCF", b"BCF\x02", b"#CHROM\t"
_SYNC = re.compile(rb"\S+\t\d+\t\w\t\d+(:\d+){5}")
# Gzip's flag says that an extra field follows. Without it, those bytes are of the file's name.
_BGZIP = re.compile(rb"\x1f\x8b\x08\x04.{8}BC", re.DOTALL)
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
# Trimming and aligning the alleles of one record may move them so many bases apart.
_REACH = 200


class Site(NamedTuple):
    """One ALT allele, with each column's reads of it and of all the alleles.

    `record` has the first eight fields, and `number` counts its ALT alleles from 1. The site
    `is_short` if its depths fall far short of DP.
    """

    record: list[str]
    allele: str
    number: int
    alt: Integers
    total: Integers
    is_short: bool

    @property
    def name(self) -> str:
        return ":".join([*self.record[:2], self.record[3], self.allele])


@dataclass
class _Record:
    """A record's first eight fields, and each pool's DP and reads of REF, each ALT, and all."""

    row: list[str]
    stated: Integers
    ref: list[int]
    alts: Integers
    total: Integers
    # VarScan has one number for all the ALT alleles, which a split gives to each of them.
    is_varscan: bool
    is_lumped: bool = False

    def is_near(self, other: "_Record") -> bool:
        return self.row[0] == other.row[0] and abs(int(self.row[1]) - int(other.row[1])) <= _REACH

    def was_split_from(self, other: "_Record") -> bool:
        """Whether two records were one, going by the reads of REF, which a split repeats."""
        if self.ref != other.ref:
            return False
        if self.row[1] == other.row[1]:
            return self.row[3:5] != other.row[3:5]
        # Two variants on the same reads have these in common too, and also the reads of ALT.
        return len(set(self.ref)) > 1 and not np.array_equal(self.alts.sum(0), other.alts.sum(0))


def _rejoined(records: Iterable[_Record]) -> Iterator[_Record]:
    """Add to each record's total the reads of the alleles that were split from it."""
    near = deque[_Record]()
    for record in records:
        while near and not near[0].is_near(record):
            yield near.popleft()
        for other in filter(record.was_split_from, near):
            record.total += other.alts.sum(axis=0)
            other.total += record.alts.sum(axis=0)
            if record.is_varscan and np.array_equal(record.alts, other.alts):
                record.is_lumped = other.is_lumped = True
        near.append(record)
    yield from near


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
            is_in_blocks = _BGZIP.match(stream.read(14)) and stream.seek(-16, 2)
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
        # The places of the records that do not tell their ALT alleles' reads apart.
        self.lumped = dict[str, None]()
        if not names.startswith("#CHROM\t") or len(set(self.pools)) < len(self.pools):
            raise InputError(
                f"{path} is not a readable VCF. It may be cut short, lack the line #CHROM, "
                "separate its columns by spaces and not tabs, or name a pool twice"
            )
        if not self.pools:
            raise InputError(f"{path} has no column for any pool")

    def sites(self) -> Iterator[Site]:
        """Yield a site for each ALT allele. A pool whose field is missing has a depth of 0."""
        records = (self._record(row) for row in self._rows if row != [""])
        for record in _rejoined(filter(None, records)):
            row, total = record.row, record.total
            if record.is_lumped:
                self.lumped[":".join(row[:2])] = None
                continue
            is_short = bool(total.sum() < _LEAST_SHARE_OF_DP * record.stated.sum())
            total = np.maximum(total, record.stated) if is_short else total
            if total.max() > MAX_DEPTH:
                raise InputError(f"{self._where(row)}: a pool must hold from 0 to 1e9 reads")
            for k, allele in enumerate(row[4].split(",")):
                if allele not in _UNSEEN:
                    yield Site(row, allele, k + 1, record.alts[k], total, is_short)
        if not self.forms:
            raise InputError(
                f"{self.path} has no record with the field AD, each pool's reads of each allele, "
                f"which `bcftools mpileup -a AD` writes. Also read: {'; '.join(DEPTH_FIELDS)}. "
                f"Its fields are: {', '.join(self._seen) or 'none'}"
            )

    def _where(self, row: list[str]) -> str:
        return f"{self.path}, {':'.join(row[:2])[:80]}"

    def _record(self, row: list[str]) -> _Record | None:
        """Read a record by the first form of the depths that fits it, unless it gives no site."""
        if len(row) != 9 + len(self.pools) or not re.fullmatch(r"\d{1,18}", row[1]):
            raise InputError(
                f"{self._where(row)} is damaged: it needs a position, and {9 + len(self.pools)} "
                f"columns with tabs between them, but has {len(row)}"
            )
        keys, alleles = row[8].upper().split(":"), [row[3], *row[4].split(",")]
        self._seen |= dict.fromkeys(row[8].split(":"))
        held = [name for name, f in DEPTH_FIELDS.items() if {*itertools.chain(*f)} <= {*keys}]
        if not held or set(alleles[1:]) <= set(_UNSEEN):
            self.forms.update(held[:1])
            self.passed_over += 1
            return None
        cells = [dict(zip(keys, cell.split(":"), strict=False)) for cell in row[9:]]
        for form in held:
            reads, is_varscan = _reads(cells, form, len(alleles)), form.startswith("RD")
            if is_varscan and reads.min() < 0:
                reads = _reads(cells, form, 2)
            if reads.min() >= 0:
                self.forms.add(form)
                stated = np.array([max(0, _count(cell.get("DP", "."))) for cell in cells])
                depths = stated, reads[0].tolist(), reads[1:], reads.sum(axis=0)
                return _Record(row[:8], *depths, is_varscan, len(reads) < len(alleles))
        a = _reads(cells, held[0], len(alleles)).argmin() % len(cells)
        raise InputError(
            f"{self._where(row)}, pool {self.pools[a]!r}: {held[0]} must have a number for each of "
            f"the {len(alleles)} alleles, REF first, from 0 to 1e9 reads, but its {row[8][:60]} is "
            f"{row[9 + a][:60]!r}"
        )


def _reads(cells: list[dict[str, str]], form: str, alleles: int) -> Integers:
    """The reads, with a row for each allele. They are negative in a pool that does not fit."""
    reads = np.zeros((alleles, len(cells)), np.int64)
    for (a, cell), fields in itertools.product(enumerate(cells), DEPTH_FIELDS[form]):
        if (text := ",".join(cell.get(field, ".") for field in fields)).strip(".,"):
            counts = [*map(_count, text.split(","))]
            fits = len(counts) == alleles and min(counts) >= 0 and reads[0, a] >= 0
            reads[:, a] = reads[:, a] + counts if fits else -1
    return reads


def _count(text: str) -> int:
    """A number of reads, or −1 if it is none. A dot beside a number means that none were seen."""
    if text == ".":
        return 0
    whole = text if text.isdecimal() else re.sub(r"\.0*$", "", text)
    return int(whole) if whole.isdecimal() and len(whole) <= 10 else -1


@contextmanager
def open_vcf(path: Path, encoding: str | None) -> Iterator[Variants]:
    """Open a VCF for the length of the block, whether it is plain, gzip, bgzip or BCF."""
    with closing(_lines(path, encoding)) as lines:
        yield Variants(path, lines)
