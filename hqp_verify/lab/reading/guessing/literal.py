"""A plain form with a blemish, such as a title or a missing result. Its names are still literal."""

from dataclasses import replace
from functools import partial

from hqp_verify.files.grid.sheets import Sheet
from hqp_verify.files.roles.cells import are_distinct
from hqp_verify.lab.reading.choices import Choices
from hqp_verify.lab.reading.guessing.columns import columns_of
from hqp_verify.lab.reading.guessing.evidence import title_rows
from hqp_verify.lab.reading.guessing.matrices import Outline, streamed_matrix
from hqp_verify.lab.reading.guessing.memberships import Listing, gathered
from hqp_verify.lab.reading.guessing.pools import Layout, Pools
from hqp_verify.lab.reading.guessing.results_tables import ResultsFile, ResultsTable
from hqp_verify.lab.reading.names import KnownNames
from hqp_verify.lab.reading.plain import LISTS, PAIRS, PLACES


def literal_layout(sheet: Sheet, source: ResultsFile, choices: Choices) -> Layout | None:
    """The one reading of POOLS if it is in a plain form, and no option asks for another."""
    plain = _literal_layout(sheet, source.known, source.tables[:1])
    if not plain or choices.pool_column or choices.item_column:
        return None
    is_wanted = choices.layout in (None, plain.name)
    return replace(plain, ignored=title_rows(sheet) + plain.ignored) if is_wanted else None


def _literal_layout(sheet: Sheet, known: KnownNames, results: list[ResultsTable]) -> Layout | None:
    headings, *body = (cells for _, cells in sheet.sample)
    if not body:
        return None
    if _is_matrix(headings, body, results):
        names = tuple(columns_of([cells[:1] for cells in body], headings[:1], 0))
        shape = Outline(sheet, headings, [*range(1, len(headings))], [*names], 0)
        read = partial(streamed_matrix, shape, names, "pool")
        return Layout("matrix", f"in {names[0].title}", "in the header", read, is_plain=True)
    if headings in PAIRS and _are_pairs(sheet):
        columns = columns_of(sheet.head[1:], headings, 0)
        pool, item = (columns[headings.index(side)] for side in ("pool", "item"))
        pairs = Listing(sheet, True, "pool", (pool,), (item,))
        read = partial(gathered, pairs, known)
        ignored = [f"the column {c.title}" for c in columns[2:]]
        return Layout("pairs", *PLACES["pairs"], read, ignored=ignored, is_plain=True)
    if headings == LISTS and all(c in known for row in body for c in row[1:]):
        item, *slots = columns_of(sheet.head[1:], headings, 0)
        lists = Listing(sheet, True, "item", (item,), slots=tuple(slots), open_ended=True)
        read = partial(gathered, lists, known)
        return Layout("pools-of-each-item", *PLACES["pools-of-each-item"], read, is_plain=True)
    return None


def _is_matrix(headings: list[str], body: list[list[str]], results: list[ResultsTable]) -> bool:
    """Whether it holds only 0 and 1 under the corner "pool", and no copy of the results."""
    last = {row[0]: row[-1] for row in body}
    namesakes = ((t, c) for t in results for c in t.others if c.heading == headings[-1])
    beside = (zip(table.called, column.cells, strict=False) for table, column in namesakes)
    copies = (all(last.get(name[-1], cell) == cell for name, cell in pairs) for pairs in beside)
    return (
        headings[0].lower() == "pool"
        and len(headings) > 2
        and are_distinct(headings)
        and all(len(row) == len(headings) and set(row[1:]) <= {"0", "1"} for row in body)
        and not any(copies)
    )


def _are_pairs(sheet: Sheet) -> bool:
    """Whether a name comes again in its column. With one row for each, cells may be lists."""
    names = [row[0] for row in sheet.head]
    return sheet.width == len(sheet.sample[0][1]) and len(set(names)) < len(names)


def literal_results(results: list[ResultsTable], pools: Pools) -> list[ResultsTable]:
    """The reading of COUNTS, if it starts with a column "pool" that names only pools."""
    names = set(pools.names or ())
    plain = [
        replace(table, doubts=[])
        for table in results
        if [(column.index, column.heading) for column in table.names] == [(0, "pool")]
        and names.issuperset(table.names[0].cells)
    ]
    return plain[:1]
