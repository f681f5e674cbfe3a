"""A value is called wrong only where there is evidence that it is meant to be one of ours.

A *series* is the values of a table that claim one quantity under the same words. The evidence is
that the user declared the quantity or wrote its formula, that the paper's own symbol names it, or
that at least half of the series agrees with us. A value of one digit, such as 0.5, agrees easily,
and counts half. Past its threshold every curve is 0 or 1, so those count for nothing.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import replace

from hqp_verify.checking.statements.values import described
from hqp_verify.checking.validation.entries import Entry
from hqp_verify.checking.validation.phrases import Phrase
from hqp_verify.checking.validation.results import ValidatedRow
from hqp_verify.checking.validation.words import words_of

_SYMBOLS = "sym", "binary", "matching"
_SATURATED = re.compile(r"\W*(0?|1|100)([.,]0*)?(e[-+]?0+)?\W*", re.I)
_NO_EVIDENCE = (
    "It differs from ours, and nothing shows that it is the same quantity. If it is, "
    "say so with --quantity or --column."
)


def on_evidence(
    judged: Sequence[tuple[ValidatedRow, Entry]], options: Mapping[str, str]
) -> Iterator[ValidatedRow]:
    """Yield the rows, with "wrong" made "undecided" where nothing shows that the value is ours."""
    series = [
        (row.table, described(row.quantity).kind == "threshold", _words(entry))
        for row, entry in judged
    ]
    agreeing, differing = defaultdict[Hashable, float](float), Counter[Hashable]()
    for key, (row, _) in zip(series, judged, strict=True):
        is_trivial = not key[1] and _SATURATED.fullmatch(row.value)
        if row.verdict in ("right", "truncated") and not is_trivial:
            agreeing[key] += 1 if re.search(r"[1-9][.,]?\d", row.value) else 0.5
        differing[key] += row.verdict == "wrong"
    of_each_table = Counter(table for table, _, _ in set(series))
    for key, (row, entry) in zip(series, judged, strict=True):
        # A caption speaks for a series only if the table has no other.
        over_it = [*entry.near, *(entry.far if of_each_table[row.table] == 1 else ())]
        if own := [phrase for phrase in entry.near if {"our", "ours"} & {*words_of(phrase.text)}]:
            # An author's own method may stand under the symbol of the threshold that it beats.
            over_it = [*own, *(phrase for phrase in entry.near if "quantity" in phrase.fixes)]
        is_declared = "quantity" in options or entry.column.is_chosen or entry.column.formula
        is_ours = is_declared or any(map(_names_it, over_it)) or agreeing[key] >= differing[key]
        if row.verdict == "wrong" and not is_ours:
            yield replace(row, verdict="undecided", corrected=None, remark=_NO_EVIDENCE)
        else:
            yield row


def _words(entry: Entry) -> Hashable:
    """The words over a value and before it, less settings such as "p = 0.3"."""
    return frozenset(
        tag for phrase in (*entry.column.phrases, *entry.labels) for tag in phrase.tags
    )


def _names_it(phrase: Phrase) -> bool:
    return "quantity" in phrase.fixes or (phrase.has("kappa") and phrase.has(*_SYMBOLS))
