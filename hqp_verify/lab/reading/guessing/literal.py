"""The plain forms of the manual. Such a file is read literally, and nothing is weighed."""

from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from hqp_verify.errors import InputError
from hqp_verify.files.grid.sheets import Sheet
from hqp_verify.files.roles.rows import PLAIN_LISTS
from hqp_verify.files.tables import Table
from hqp_verify.lab.reading.guessing.columns import columns_of
from hqp_verify.lab.reading.guessing.counts import matched, readings
from hqp_verify.lab.reading.guessing.evidence import title_rows
from hqp_verify.lab.reading.guessing.matched import Matched, vcf_columns
from hqp_verify.lab.reading.guessing.matrices import Outline, streamed_matrix
from hqp_verify.lab.reading.guessing.memberships import Listing, gathered
from hqp_verify.lab.reading.guessing.oddities import explained
from hqp_verify.lab.reading.guessing.pools import Choices, Layout, Pools
from hqp_verify.lab.reading.guessing.results_tables import Results
from hqp_verify.lab.reading.guessing.sources import Source, source_of
from hqp_verify.lab.reading.names import Known
from hqp_verify.lab.sheets import PICKS_HEADINGS

_PAIRS = ["pool", "item"], PICKS_HEADINGS[:2], PICKS_HEADINGS


class Understood(NamedTuple):
    """The two tables, the layout of the design, and the results that go with it."""

    design: Table
    result: Table
    layout: Layout
    counts: Matched


def read_plainly(design: Table, result: Table, choices: Choices) -> Understood | None:
    """Read a design and its results if both are in plain forms, and they agree in full."""
    with suppress(InputError):
        sheet, source = design.open(), source_of(result, choices.counts_pool_column)
        if isinstance(sheet, Sheet) and (layout := plain_layout(sheet, source, choices)):
            pools = explained(layout.read(), layout)
            found: list[Matched] = [vcf_columns(source.names, pools)] if source.names else []
            for table in plain_results(source.tables, pools):
                found += readings(table, pools, matched(table, pools)[1], choices)
            if len(found) == 1 and not found[0].doubts and found[0].results:
                return Understood(design, result, layout, found[0])
    return None


def plain_layout(sheet: Sheet, source: Source, choices: Choices) -> Layout | None:
    """The one reading of POOLS if it is in a plain form, and no option asks for another."""
    plain = _plain_layout(sheet, source.known, source.tables[:1])
    if not plain or choices.pool_column or choices.item_column:
        return None
    is_wanted = choices.layout in (None, plain.name)
    return replace(plain, ignored=title_rows(sheet) + plain.ignored) if is_wanted else None


def _plain_layout(sheet: Sheet, known: Known, results: list[Results]) -> Layout | None:
    headings, body = sheet.sample[0][1], [cells for _, cells in sheet.sample[1:]]
    if not body:
        return None
    if _is_matrix(headings, body, results):
        names = tuple(columns_of([cells[:1] for cells in body], headings[:1], 0))
        shape = Outline(sheet, headings, [*range(1, len(headings))], [*names], 0)
        read = partial(streamed_matrix, shape, names, "pool")
        return Layout("matrix", f"in {names[0].title}", "in the header", read, is_plain=True)
    if headings in _PAIRS and _are_pairs(sheet):
        columns = columns_of(sheet.head[1:], headings, 0)
        pool, item = (columns[headings.index(side)] for side in ("pool", "item"))
        pairs = Listing(sheet, True, "pool", (pool,), (item,))
        read = partial(gathered, pairs, known)
        ignored = [f"the column {c.title}" for c in columns[2:]]
        return Layout("pairs", "in 'pool'", "in 'item'", read, ignored=ignored, is_plain=True)
    if headings == PLAIN_LISTS and all(c in known for row in body for c in row[1:]):
        item, *slots = columns_of(sheet.head[1:], headings, 0)
        lists = Listing(sheet, True, "item", (item,), slots=tuple(slots), open_ended=True)
        read = partial(gathered, lists, known)
        return Layout("pools-of-each-item", "in 'pools'", "in 'item'", read, is_plain=True)
    return None


def _is_matrix(headings: list[str], body: list[list[str]], results: list[Results]) -> bool:
    """Whether it holds only 0 and 1 under the corner "pool", and no copy of the results."""
    last = {row[0]: row[-1] for row in body}
    copies = (
        all(
            last.get(name[-1], cell) == cell
            for name, cell in zip(table.called, c.cells, strict=False)
        )
        for table in results
        for c in table.others
        if c.heading == headings[-1]
    )
    return (
        headings[0].lower() == "pool"
        and len(set(headings) - {""}) == len(headings) > 2
        and all(len(row) == len(headings) and set(row[1:]) <= {"0", "1"} for row in body)
        and not any(copies)
    )


def _are_pairs(sheet: Sheet) -> bool:
    """Whether a name comes again in its column. With one row for each, cells may be lists."""
    names = [row[0] for row in sheet.head]
    return sheet.width == len(sheet.sample[0][1]) and len(set(names)) < len(names)


def plain_results(results: list[Results], pools: Pools) -> list[Results]:
    """The reading of COUNTS, if it starts with a column "pool" that names only pools."""
    names = set(pools.names or ())
    plain = [
        replace(table, doubts=[])
        for table in results
        if [(column.index, column.heading) for column in table.names] == [(0, "pool")]
        and names.issuperset(table.names[0].cells)
    ]
    return plain[:1]
