"""Where a table starts: its titles, its row of units and its blank margins set aside."""

import itertools
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from hqp_verify.errors import InputError
from hqp_verify.files.grid.sheets import SAMPLE_ROWS, Sheet, Source, clean, trimmed
from hqp_verify.files.grid.text import Row
from hqp_verify.files.roles.cells import are_distinct, is_word, number
from hqp_verify.files.roles.words import SIDES, Role, role_of

# An instrument may print this many lines of settings above its table.
_LONGEST_PREAMBLE = 100
_FENCE = re.compile(r"```\w*\s*$")
_UNIT = re.compile(
    r"[(\[].*[)\]]|units?:?|counts?|n|#|no\.?|number( of .*)?|items|samples|people|persons"
    r"|individuals|id|name|text|0/1|-|–|[µμunm]l",
    re.I,
)
# This heading is shorter than its rows, and is no title for that.
_PLAIN_LISTS = ["item", "pools"]
_POOL = Role("name", "pool", pure=True)


def raw_sheet(path: Path, source: Source) -> Sheet:
    """Open rows as a sheet, with only blank rows and Markdown fences set aside."""

    def rows() -> Iterator[Row]:
        return (
            (k, kept)
            for k, cells in source()
            if (kept := trimmed(cells)) and not _FENCE.match(kept[0])
        )

    if not (sample := list(itertools.islice(rows(), SAMPLE_ROWS))):
        raise InputError(f"{path} is empty")
    return Sheet(path, sample, rows, max(len(cells) for _, cells in sample))


def as_sheet(path: Path, source: Source) -> Sheet:
    """Find the table among the rows, by setting aside its titles, its units and its margin."""

    def filled() -> Iterator[Row]:
        for row in source():
            first = row[1][0] if row[1] else ""
            if first[:1].isalnum() or (any(map(clean, row[1])) and not _FENCE.match(first)):
                yield row

    sample = _under_one_heading(_first_rows(filled()))
    if not sample:
        raise InputError(f"{path} is empty")
    # Empty columns on the left, judged below any titles.
    margin = min(_first_filled(cells) for _, cells in sample[len(sample) // 2 :])
    width, notes, last = _usual_width(sample), [], sample[-1][0]
    start = next((k for k, row in enumerate(sample[:-1]) if _is_header(row[1], width)), 0)
    while start + 1 < len(sample) and _is_title(
        sample[start][1], sample[start + 1][1], width, margin
    ):
        start += 1
    titles, sample = sample[:start], sample[start:]
    if len(sample) > 2 and _is_units(sample[1][1], sample[0][1]):
        notes.append(f"{path}: row {sample.pop(1)[0]} was taken for units, and skipped")
    margin = min(_first_filled(cells) for _, cells in sample)
    sample = [(k, cells[margin:]) for k, cells in sample]

    def rows() -> Iterator[Row]:
        yield from sample
        for row in itertools.dropwhile(lambda row: row[0] <= last, filled()):
            if margin and any(map(clean, row[1][:margin])):
                raise InputError(f"{path}, row {row[0]}: it has a cell to the left of the table")
            yield (row[0], row[1][margin:]) if margin else row

    # A header may reach further than the rows, whose last cells are then missing.
    width = max(_usual_width(sample), len(sample[0][1]))
    above = tuple((k, cells[min(margin, _first_filled(cells)) :]) for k, cells in titles)
    return Sheet(path, sample[:SAMPLE_ROWS], rows, width, above, tuple(notes))


def is_worded(cells: list[str]) -> bool:
    """Whether some cell can only be a heading."""
    return any(role_of(cell).pure for cell in cells[:200])


def _first_rows(rows: Iterator[Row]) -> list[Row]:
    sample = [(k, trimmed(cells)) for k, cells in itertools.islice(rows, SAMPLE_ROWS)]
    if sample and len(sample[-1][1]) < 100:
        sample += [(k, trimmed(cells)) for k, cells in itertools.islice(rows, _LONGEST_PREAMBLE)]
    return sample


def _under_one_heading(sample: list[Row]) -> list[Row]:
    """Join a heading in two rows, in which a cell such as "result" spans several names below it."""
    for k, ((_, upper), (line, lower)) in enumerate(itertools.pairwise(sample[:5])):
        names = [cell for cell in lower[1:] if cell]
        spans = len(set(upper[: len(lower)]) - {""}) < len(lower)
        are_names = are_distinct(names) and (len(names) > 4 or all(map(is_word, names)))
        is_under = lower[0] in ("", upper[0]) and role_of(upper[0]).pure and any(upper[1:])
        is_apart = upper == _PLAIN_LISTS or _is_units(lower, upper)
        if is_under and spans and are_names and not is_apart:
            joined = [low or up for up, low in itertools.zip_longest(upper, lower, fillvalue="")]
            return [*sample[:k], (line, joined), *sample[k + 2 :]]
    return sample


def _is_header(cells: list[str], width: int) -> bool:
    """Whether a row is full, mostly of known headings, with one about pools, items or wells."""
    roles = [role_of(cell) for cell in cells[:200] if cell]
    apt = any(r.pure and (r.kind == "place" or (r.side and r.kind == "name")) for r in roles)
    known = sum(role.kind is not None for role in roles)
    return apt and len(cells) >= width and (2 * known > len(roles) > 1 or len(roles) > 4)


def _is_units(cells: list[str], header: list[str]) -> bool:
    # "n" may also say no, and a dash that a result is missing.
    texts = [cell for cell in cells if cell]
    unnamed = not cells[0] or (role_of(header[0]) == _POOL and cells[0] in "-–")
    telling = unnamed or any(cell.lower() not in ("n", "no", "-", "–") for cell in texts)
    return telling and all(map(_UNIT.fullmatch, texts)) and not re.search(r"[2-9]", "".join(texts))


def _first_filled(cells: list[str]) -> int:
    return next(k for k, cell in enumerate(cells) if cell)


def _usual_width(sample: list[Row]) -> int:
    widths = Counter(len(cells) for _, cells in sample)
    return max(widths, key=lambda width: (width > 1, widths[width], width))


def _is_title(cells: list[str], below: list[str], width: int, margin: int) -> bool:
    """Whether a row is a title: too short to be the header, or with the header below it."""
    texts = [cell for cell in cells if cell]
    named = any(
        role_of(cell) == replace(_POOL, side=side) for cell in texts[:200] for side in SIDES
    )
    if texts == _PLAIN_LISTS or width - margin < 2 or number(texts[0]) is not None:
        return False
    # A row of results may hold the word "pool", as its kind.
    if len(texts) > 1 and named and (not is_worded(below) or number(below[0]) is not None):
        return False
    if _POOL in map(role_of, below[:200]):
        return True
    if len(texts) == 1:
        # Above two columns, a lone second cell is the header of a single item.
        return width - margin > 2 or _first_filled(cells) <= margin
    return len(texts) < min(4, width - margin - 1) and not {"0", "1"} & set(texts)
