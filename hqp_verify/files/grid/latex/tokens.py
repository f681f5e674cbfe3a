"""LaTeX as a stream of tokens, each with its place in the source."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from hqp_verify.files.grid.printed import Printed, supplied

_SIGNS = "{}&~#[]*"
# A run of other characters is one token, which saves a call to the lexer for each letter.
_ORDINARY = re.compile(rf"[^\\%$\n{re.escape(_SIGNS)}]+\n?|\n")
_VERBATIM = "verbatim", "verbatim*", "Verbatim", "lstlisting", "minted", "comment"
_KINDS = {"char": "text", "macro": "command"}
_KINDS |= {"begin_environment": "begin", "end_environment": "end"}


class Token(NamedTuple):
    """A piece of LaTeX. Its `kind` is text, command, begin, end, verbatim, or a sign such as &."""

    kind: str
    printed: Printed
    row: int = 0
    file: str = ""

    @property
    def text(self) -> str:
        return self.printed.text

    def is_command(self, *names: str) -> bool:
        return self.kind == "command" and self.text in names

    @property
    def is_space(self) -> bool:
        return self.kind == "text" and self.text.isspace()


def tokenised(source: Printed, file: str = "", comments: bool = True) -> Iterator[Token]:
    """Split LaTeX into tokens that remember their line. Without `comments`, % is plain text."""
    from pylatexenc.latexwalker import LatexWalker, LatexWalkerEndOfStream
    from pylatexenc.macrospec import LatexContextDb

    text, at, row = source.text, 0, 1
    lexer = LatexWalker(text, latex_context=LatexContextDb(), tolerant_parsing=True)
    while at < len(text):
        if run := _ORDINARY.match(text, at):
            kind, stop, printed = "text", run.end(), source[at : run.end()]
        elif text[at] in _SIGNS:
            kind, stop, printed = text[at], at + 1, source[at : at + 1]
        elif text[at] == "%" and not comments:
            kind, stop, printed = "text", at + 1, source[at : at + 1]
        else:
            try:
                found = lexer.get_token(at)
            except LatexWalkerEndOfStream:
                return
            kind, stop = _KINDS.get(found.tok, found.tok), found.pos + found.len
            printed = Printed(found.arg, [source.places[at]] * len(found.arg))
            if (end := _verbatim_end(kind, found.arg, text, stop)) is not None:
                kind, printed, stop = "verbatim", supplied(text[stop:end]), end
        if kind != "comment" and not kind.startswith("mathmode"):
            yield Token(kind, printed, row, file)
        row, at = row + text.count("\n", at, stop), stop


def _verbatim_end(kind: str, name: str, text: str, start: int) -> int | None:
    if kind == "command" and name == "verb":
        closing, start = text[start : start + 1], start + 1
    elif kind == "begin" and name in _VERBATIM:
        closing = f"\\end{{{name}}}"
    else:
        return None
    return len(text) if (end := text.find(closing, start)) < 0 else end + len(closing)


class Reader:
    """Takes tokens and arguments from the front of a stream, onto which more can be put back."""

    def __init__(self, tokens: Iterable[Token]) -> None:
        self._stack = list(tokens)[::-1]

    def __len__(self) -> int:
        return len(self._stack)

    def __iter__(self) -> Iterator[Token]:
        while self._stack:
            yield self._stack.pop()

    def put_back(self, tokens: list[Token]) -> None:
        self._stack += tokens[::-1]

    def takes(self, kind: str) -> bool:
        """Take the next token past any spaces if it is of this kind, and say whether it was."""
        k = len(self._stack) - 1
        while k >= 0 and self._stack[k].is_space:
            k -= 1
        if found := k >= 0 and self._stack[k].kind == kind:
            del self._stack[k:]
        return found

    def until(self, closing: str) -> list[Token]:
        tokens, depth = [], 0
        for token in self:
            if token.kind == closing and depth <= 0:
                break
            depth += (token.kind == "{") - (token.kind == "}")
            tokens.append(token)
        return tokens

    def argument(self) -> list[Token]:
        """Take one argument: a group in braces, or else one command or character."""
        token = next((token for token in self if not token.is_space), None)
        if token is None or token.kind == "{":
            return self.until("}")
        if token.kind == "text" and len(printed := token.printed.without(r"^\s+").text) > 1:
            start = len(token.text) - len(printed) + 1
            self.put_back([token._replace(printed=token.printed[start:])])
            return [token._replace(printed=token.printed[start - 1 : start])]
        return [token]

    def optional(self) -> list[Token] | None:
        return self.until("]") if self.takes("[") else None

    def arguments(self, pattern: str) -> list[list[Token]]:
        """Take an argument for each sign of the pattern: { is required, and [, ( and * are not."""
        return [self._argument_like(sign) for sign in pattern]

    def _argument_like(self, sign: str) -> list[Token]:
        if sign == "*":
            self.takes("*")
        elif sign == "(" and self._stack and self._stack[-1].text.startswith("("):
            return [self._stack.pop()]
        elif sign == "[":
            return self.optional() or []
        return self.argument() if sign == "{" else []

    def environment(self, name: str) -> list[Token]:
        """The body of the environment that has just begun."""
        tokens, depth = [], 1
        for token in self:
            if token.text == name:
                depth += (token.kind == "begin") - (token.kind == "end")
            if not depth:
                break
            tokens.append(token)
        return tokens


def spelled(tokens: list[Token]) -> str:
    """The text of an argument that is a name or a number."""
    return "".join(token.text for token in tokens).strip()
