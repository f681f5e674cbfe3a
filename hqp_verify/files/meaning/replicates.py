"""Results that stand side by side, under headings such as "rep 1" and "rep 2"."""

import re

from hqp_verify.files.grid.sheets import Sheet, held

_MARK = re.compile(
    r"(?<![^\W\d_])(?:rep(?:licate|eat)?|run|trial|measurement)[\s_.#-]*(\d{1,3}|[a-d])\b(?!\.\d)"
    r"|(?<![^\W\d_])(?:rep(?:licate|eat)?|run|trial|measurement)[\s_.#-]*(\d{1,3})(?=_)",
    re.I,
)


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
