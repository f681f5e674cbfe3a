"""One pool's result: its counts, a missing value, or a reading of another kind."""

import re
from fractions import Fraction
from pathlib import Path

from hqp_verify.errors import InputError
from hqp_verify.files.roles.cells import is_missing, meanings

_YES_OR_NO = re.compile(
    r"pos(iti(ve|v|f))?|neg(ati(ve|v|f))?|(not |un|non-?)?(detected|reactive)|present|absent"
    r"|yes|no|y|n|true|false|\++",
    re.I,
)
_IF_NOISY = "If the counts are noisy, give --count-error"
NOT_COUNTS = (
    "A reading such as a Ct value measures an amount, which differs from item to item, so it "
    "does not say how many items are positive. That is a different problem, which decode does "
    "not solve"
)


def pool_counts(
    cells: dict[str, str],
    size: int,
    stated_total: str,
    pools: Path,
    noisy: bool,
    has_rest: bool,
) -> list[float] | None:
    """Read a pool's histogram, or None if any is missing. With `has_rest`, the rest is first."""
    if not (noisy or is_missing(stated_total) or size in meanings(stated_total)):
        raise InputError(f"its total is {stated_total}, but the pool has {size} items in {pools}")
    cells = {category: _out_of(cell, size, pools) for category, cell in cells.items()}
    # "1,000" is a thousand or one. Only a pool that large can mean the first.
    plain, grouped = zip(*map(meanings, cells.values()), strict=True)
    total = sum(value or 0 for value in grouped)
    if not noisy:
        thousands = total == size or (has_rest and total < size)
    elif has_rest:
        thousands = total < size and "." not in "".join(cells.values())
    else:
        thousands = abs(total - size) < abs(sum(value or 0 for value in plain) - size)
    values = grouped if thousands else plain
    for (category, cell), value in zip(cells.items(), values, strict=True):
        problem = None if is_missing(cell) else _problem(cell, value, noisy)
        if problem:
            raise InputError(f"the count of {category!r} {problem}")
    if any(map(is_missing, cells.values())):
        return None
    counts = [size - sum(values), *values] if has_rest else list(values)
    if noisy:
        return [float(count) for count in counts]
    if counts[0] < 0:
        raise InputError(
            f"the count is {sum(values)}, but the pool has only {size} items in {pools}; it "
            f"must be a number of items, and not a reading such as a Ct value. {_IF_NOISY}"
        )
    if sum(counts) != size:
        advice = _IF_NOISY
        if sum(counts) < size:
            advice += ". If the other items are in a category with no column, name it with --rest"
        elif sum(counts) > 2 * size:
            advice += ". If they are reads, head them alt and ref"
        raise InputError(
            f"the counts add up to {sum(counts)}, but the pool has {size} items in {pools}. "
            + advice
        )
    return [int(count) for count in counts]


def _out_of(cell: str, size: int, pools: Path) -> str:
    """The count in a cell such as "1/5", which means one of five. Any other cell is unchanged."""
    if not (found := re.fullmatch(r"(\d{1,9}) ?(?:/|(?:out )?of) ?(\d{1,9})", cell)):
        return cell
    if int(found[2]) != size:
        raise InputError(f"it says {cell}, but the pool has {size} items in {pools}")
    return found[1]


def _problem(cell: str, value: Fraction | None, noisy: bool) -> str | None:
    """Say why this cell cannot be a count, or return None if it can."""
    if _YES_OR_NO.fullmatch(cell):
        return (
            f"is {cell!r}. A yes/no result does not say how many items of a pool are positive. "
            "That is a different problem (group testing), and decode needs counts"
        )
    if cell.lower().startswith(("undet", "no ct", "no cq")):
        return f"looks like an instrument's reading: {cell}. {NOT_COUNTS}"
    if value is None or "%" in cell:
        return f"is not a number: {cell!r}; leave it empty, or write NA, if there is no result"
    if abs(value) > 10**15:
        return "is past the limit of 1e15"
    if noisy:
        return None
    if value < 0:
        return f"is negative: {cell}. {_IF_NOISY}"
    if 0 < value < Fraction(1, 20):
        return f"is fractional: {cell}. If it is a share, give reads as alt and depth. {_IF_NOISY}"
    return f"is fractional: {cell}. {_IF_NOISY}. {NOT_COUNTS}" if value.denominator != 1 else None
