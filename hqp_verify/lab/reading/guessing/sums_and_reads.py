"""Columns of COUNTS that hold something other than counts: reads, a sum, or each result's error."""

import re

from hqp_verify.errors import InputError
from hqp_verify.files.roles.cells import is_missing, is_word, meanings, number
from hqp_verify.files.roles.words import words_in
from hqp_verify.lab.reading.guessing.columns import Column, Group
from hqp_verify.lab.sequencing.model import MAX_DEPTH
from hqp_verify.model.measurements.lattice import Lattice

_RESULTS = r"(count|sum|positive|carrier|result)s?"
_ERROR = re.compile(
    rf"({_RESULTS} )?(sd|se|sem|std|stdev|stddev|stderr|std (dev|err|error)|sigma|σ|error|err"
    rf"|uncertainty|standard (deviation|error)|s d)( of( the)? {_RESULTS})?"
)
_READS = {
    "alt": {"alt", "alternate", "alternative", "variant", "var", "mutant", "mut", "minor", "ao"},
    "ref": {"ref", "reference", "wildtype", "wt", "wild", "major", "ro"},
    "depth": {"depth", "dp", "coverage", "cov", "total"},
}
_READS_FILLERS = {"read", "reads", "count", "counts", "allele", "ad", "n", "num", "type", "#"}
_SEQUENCED = re.compile(r"\b(depth|dp|coverage|reads|read counts?)\b")
# A number with a mark before or after it, as in ~1500, ca. 1500, ±0.8, 1500x or 1.5k.
_MARKED = re.compile(r"([^\w\s]+|\w+\.) ?\d[\d.,' ]*|\d[\d.,' ]*([x×k*+]|-?[a-z]{4,})", re.I)
_SHARES = {"vaf", "af", "maf", "baf", "freq", "frequency", "fraction", "ratio", "percent", "%"}
_SUMS = {"sum", "total", "dosage", "dosages", "copies", "count", "counts", "result", "value"}


def holds_errors(column: Column) -> bool:
    if column.heading.strip() in ("±", "+/-", "+-"):
        # Such a heading may also flag each pool as positive or negative.
        return {number(cell) for cell in column.filled} not in ({0, 1}, {-1, 1})
    return bool(_ERROR.fullmatch(" ".join(words_in(column.heading))))


def has_marked_numbers(column: Column) -> bool:
    """Whether it means numbers that we cannot read. Such a column may be refused, not dropped."""
    return any(is_word(cell) and _MARKED.fullmatch(cell) for cell in column.filled[:200])


def _reads_role(column: Column) -> str | None:
    """Whether a heading names the reads of the allele, those of the reference, or the depth."""
    words = set(words_in(column.heading))
    if words == {"reads"}:
        return "depth"
    for role, own in _READS.items():
        if words & own and words <= own | _READS_FILLERS | {"depth"}:
            return role
    return None


def reads_columns(columns: list[Column]) -> Group | None:
    """The column of the allele's reads, and that of the depth or else of the reference's reads."""
    found = {role: [c for c in columns if _reads_role(c) == role] for role in _READS}
    others = found["depth"] or found["ref"]
    return (found["alt"][0], others[0]) if len(found["alt"]) == len(others) == 1 else None


def speaks_of_reads(column: Column) -> bool:
    """Whether its heading can only be about sequencing. "mutant" and "total" may count items."""
    return bool(_SEQUENCED.search(" ".join(words_in(column.heading))))


def names_a_sum(column: Column) -> bool:
    return not _SUMS.isdisjoint(words_in(column.heading))


def check_is_no_share(column: Column, path: object) -> None:
    """Refuse to take a share of the reads, or reads with no depth, for a sum of values."""
    words = words_in(column.heading)
    if (_reads_role(column) and words != ["total"]) or not _SHARES.isdisjoint(words):
        raise InputError(
            f"{path}: {column.title} does not look like a sum of values. Reads need two columns, "
            "headed alt and depth. If it does hold sums, name it with --count-column"
        )


def pool_reads(columns: Group, k: int) -> list[float] | None:
    """The reads of the allele in row k, and the depth. None if the pool was not read."""
    cells = [column.cells[k] for column in columns]
    if any(map(is_missing, cells)):
        return None
    # Reads are whole, so a separator marks thousands, unless only zeros follow it throughout.
    counts, sample = [], (cell for c in columns for cell in c.filled[:20] if not is_missing(cell))
    has_decimals = all(re.search(r"[.,]0+$", cell) for cell in sample)
    for column, cell in zip(columns, cells, strict=True):
        count = number(cell) if has_decimals else meanings(cell)[1]
        if count is None or count.denominator != 1 or not 0 <= count <= MAX_DEPTH // 2:
            raise InputError(f"{column.title} must be a whole number of reads, not {cell!r}")
        counts.append(int(count))
    alt, depth = counts[0], counts[1] if _reads_role(columns[1]) == "depth" else sum(counts)
    if alt > depth:
        raise InputError(f"it has {alt} reads of the allele, but a depth of only {depth}")
    return [alt, depth] if depth else None


def pool_sum(cell: str, size: int, lattice: Lattice, noisy: bool) -> list[float] | None:
    """Read a pool's sum, or None if it is missing. An exact sum must be one that can occur."""
    if is_missing(cell):
        return None
    plain, grouped = meanings(cell)
    if plain is None or grouped is None or "%" in cell or abs(grouped) > 10**15:
        raise InputError(f"its sum is not a number: {cell!r}; leave it empty if there is no result")
    # "1,000" is a thousand only if the pool could reach that.
    is_thousands = "." not in cell and grouped <= size * lattice.greatest
    total = float(grouped if is_thousands else plain)
    if not noisy and not lattice.holds(total, size):
        raise InputError(
            f"no {size} of the values add up to {cell}. If the sums are noisy, give --count-error"
        )
    return [total]


def pool_error(column: Column, k: int) -> float:
    error = number(column.cells[k])
    if error is None or "%" in column.cells[k] or not 0 <= error <= 10**15:
        raise InputError(
            f"{column.title} must be a standard deviation of 0 or more, not {column.cells[k]!r}"
        )
    return float(error)
