"""Other arrangements of COUNTS, rewritten with one heading row and a row for each result."""

import re

from hqp_verify.files.grid.sheets import Sheet, held
from hqp_verify.lab.reading.guessing.columns import columns_of, filled_down
from hqp_verify.lab.reading.names import joined

_MARK = re.compile(
    r"(?<![^\W\d_])(?:rep(?:licate|eat)?|run|trial|measurement)[\s_.#-]*(\d{1,3}|[a-d])\b(?!\.\d)"
    r"|(?<![^\W\d_])(?:rep(?:licate|eat)?|run|trial|measurement)[\s_.#-]*(\d{1,3})(?=_)",
    re.I,
)
_CATEGORY = re.compile(
    r"categor(y|ies)|class|(geno|pheno)?type|status|label|variable|result|call|outcome|allele|var2",
    re.I,
)
_COUNT = re.compile(r"counts?|values?|n|n.items|number|freq(uency)?|total", re.I)


def stacked(sheet: Sheet) -> Sheet | None:
    """The same table with a row for each replicate, or None if its columns are no replicates."""
    (first, headings), *body = sheet.rows()
    runs: dict[str, dict[str, int]] = {}
    for j, heading in enumerate(headings):
        if mark := _MARK.search(heading):
            rest = _MARK.sub(" ", heading).strip(" _-.:,()[]") or "count"
            runs.setdefault(mark[1] or mark[2], {})[rest] = j
    measured = list(next(iter(runs.values()), ()))
    if len(runs) < 2 or any(set(run) != set(measured) for run in runs.values()):
        return None
    marked = {j for run in runs.values() for j in run.values()}
    shared = [j for j in range(len(headings)) if j not in marked]
    rows = [(first, [*(headings[j] for j in shared), *measured])]
    for k, cells in body:
        padded = cells + [""] * (len(headings) - len(cells))
        own = [padded[j] for j in shared]
        rows += [(k, own + [padded[run[name]] for name in measured]) for run in runs.values()]
    return held(sheet.path, rows) if body and shared else None


def widened(sheet: Sheet) -> Sheet | None:
    """The table with a column for each category, if it has a row for each pool and category."""
    (first, headings), *body = sheet.rows()
    columns = columns_of([cells for _, cells in body], headings, sheet.width)
    labels = [c for c in columns if _CATEGORY.fullmatch(c.heading)]
    counts = [c for c in columns if _COUNT.fullmatch(c.heading)]
    names = [
        c for c in columns if c not in (*labels, *counts) and c.heading and not c.role.is_aside
    ]
    if len(labels) != 1 or len(counts) != 1 or not names:
        return None
    # Where a pool's name is written once, it stands for the blanks below it.
    named = zip(*(filled_down(column.cells) for column in names), strict=True)
    pools: dict[tuple[str, ...], tuple[int, dict[str, str]]] = {}
    repeated = None
    for (k, _), pool, label, count in zip(
        body, named, labels[0].cells, counts[0].cells, strict=True
    ):
        if label in (found := pools.setdefault(pool, (k, {}))[1]):
            repeated = repeated or sheet.error(
                k, f"it is a second count of {label!r}", joined(pool)
            )
        found[label] = count
    if all(len(found) == 1 for _, found in pools.values()):
        return None
    if repeated:
        raise repeated
    categories = list(dict.fromkeys(labels[0].cells))
    # A category without a row has no items. Exact counts are still checked against the pool's size.
    wide = [(k, [*pool, *(h.get(c, "0") for c in categories)]) for pool, (k, h) in pools.items()]
    return held(sheet.path, [(first, [*(c.heading for c in names), *categories]), *wide])
