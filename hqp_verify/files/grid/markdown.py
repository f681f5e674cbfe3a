"""The tables of a Markdown or HTML manuscript, with their captions and sections."""

import itertools
import re
from collections.abc import Iterator
from dataclasses import replace

from hqp_verify.files.grid.cells import Heading, Part, Table, TableCell, in_context
from hqp_verify.files.grid.html import as_printed, html_tables
from hqp_verify.files.grid.latex.tables import latex_tables
from hqp_verify.files.grid.latex.tokens import tokenised
from hqp_verify.files.grid.printed import Printed, line_starts, typed

_BAR = re.compile(r"(?<!\\)\|")
_RULE = re.compile(r"[\s>|:+=-]*$")
_CAPTION = re.compile(r"(Table|Tab\.)( ?\S{1,6}[.:]| ?:)|: ")
_FOOTNOTE = re.compile(r"^\[\^([\w-]+)\]:(.*)", re.M)


def markdown_tables(text: str) -> list[Table]:
    """Find the tables of a Markdown text, those in HTML or LaTeX too, each with its context."""
    from markdown_it import MarkdownIt

    lines = [typed(text[a:b], a) for a, b in itertools.pairwise(line_starts(text))]
    shown, footnotes = [line.text for line in lines], dict(_FOOTNOTE.findall(text))
    parts: list[tuple[int, Part]] = []
    blocks = MarkdownIt("commonmark").enable("table").disable("inline").parse(text)
    for block, following in itertools.pairwise([*blocks, None]):
        if block is None or block.map is None:
            continue
        first, stop = block.map
        own, content = lines[first:stop], following.content if following else ""
        if block.type == "fence":
            shown[first:stop] = [re.sub(r"[^\r\n]", " ", line.text) for line in own]
            if re.search(r"\|.*\||<table|\\begin\{tabular", block.content):
                parts.append((first, Table([], first + 1, fault="it is in a block of code")))
        elif block.type == "heading_open":
            parts.append((first, Heading(int(block.tag[1]), _plain(content))))
        elif block.type == "table_open" or (block.type == "paragraph_open" and _is_barred(own)):
            parts.append((first, _table(own, first + 1, footnotes)))
        elif block.type in ("paragraph_open", "html_block") and "<table" not in own[0].text:
            parts.append((first, _plain("".join(shown[first:stop]))))
    parts += [(table.row - 1, table) for table in _embedded("".join(shown))]
    parts.sort(key=lambda each: each[0])
    return in_context(_with_captions([part for _, part in parts]))


def _plain(text: str) -> str:
    return "" if "\\begin{tab" in text else as_printed(typed(text[-3000:])).text


def _embedded(text: str) -> list[Table]:
    if "\\begin{tabular" not in text:
        return html_tables(text)
    return html_tables(text) + latex_tables(tokenised(typed(text), comments=False))


def _is_barred(lines: list[Printed]) -> bool:
    """A table whose rule is missing, or does not match its columns, is still meant as one."""
    texts = [line.text for line in lines]
    fenced = all(text.lstrip().startswith(("|", "+-", "+=")) for text in texts)
    ruled = any(map(_RULE.match, texts)) and all("|" in text for text in texts)
    return len(texts) > 1 and (fenced or ruled)


def _table(lines: list[Printed], first: int, footnotes: dict[str, str]) -> Table:
    rows, notes = [], []
    for number, line in enumerate(lines, first):
        if not _BAR.search(line.text):
            notes.append(_plain(line.text))
        elif not _RULE.match(line.text):
            rows.append([_cell(source, number, footnotes) for source in _between_bars(line)])
    return Table(rows, first, captions=tuple(notes))


def _between_bars(line: Printed) -> Iterator[Printed]:
    bars = [bar.start() for bar in _BAR.finditer(line.text)]
    for k, (before, after) in enumerate(itertools.pairwise([-1, *bars, len(line.text)])):
        if 0 < k < len(bars) or line.text[before + 1 : after].strip("> \t\r\n\ufeff"):
            yield line[before + 1 : after]


def _cell(source: Printed, row: int, footnotes: dict[str, str]) -> TableCell:
    notes = [footnotes.get(mark, "") for mark in re.findall(r"\[\^([\w-]+)\]", source.text)]
    return TableCell(as_printed(source), row, footnote=_plain(" ".join(notes)))


def _with_captions(parts: list[Part]) -> Iterator[Part]:
    """A caption is headed "Table 1:", above or below, or is a sentence that ends in a colon."""
    beside = [part if isinstance(part, str) else "" for part in ["", *parts, ""]]
    taken = set[int]()
    for k, part in enumerate(parts):
        if isinstance(part, Table):
            before, after = "" if k in taken else beside[k], beside[k + 2]
            if _CAPTION.match(before):
                caption = before
            elif _CAPTION.match(after):
                caption = after
                taken.add(k + 2)
            else:
                caption = before.rpartition(". ")[2] if before.endswith(":") else ""
            yield replace(part, captions=(caption, *part.captions))
        elif not (isinstance(part, str) and _CAPTION.match(part)):
            yield part
