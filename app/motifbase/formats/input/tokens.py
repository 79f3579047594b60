"""Cuts a file of any size into tokens, for the formats in which lines mean nothing."""

import re
from collections.abc import Iterator

from motifbase.formats.input.source import Source, shown
from motifbase.model.errors import MotifbaseError

END = "end"
# What may start a string or comment that closes in a later chunk
_OPENERS = '"</'


class Tokens:
    """`kind`, `text` and `line` describe the current token. Its kind is the name of the group that matched."""

    def __init__(self, source: Source, syntax: re.Pattern[str]) -> None:
        self.source = source
        self._tokens = self._scan(syntax)
        self.kind, self.text, self.line = next(self._tokens)

    def take(self) -> str:
        text = self.text
        self.kind, self.text, self.line = next(self._tokens, (END, "", self.line))
        return text

    def accept(self, mark: str) -> bool:
        found = self.kind == "mark" and self.text == mark
        if found:
            self.take()
        return found

    def expect(self, mark: str) -> None:
        if not self.accept(mark):
            raise self.unexpected(repr(mark))

    def unexpected(self, expected: str) -> MotifbaseError:
        found = "the end of the file, which may be cut short" if self.kind == END else shown(self.text)
        return self.source.error(f"Expected {expected}, but found {found}.", self.line)

    def _scan(self, syntax: re.Pattern[str]) -> Iterator[tuple[str, str, int]]:
        chunks, text, position, line, more = self.source.chunks(), "", 0, 1, True
        longest = self.source.limits.max_line_bytes
        while more or position < len(text):
            found = syntax.match(text, position)
            if found and (found.end() < len(text) or not more):
                token, position = found[0], found.end()
                if len(token) > longest:
                    self.source.check_length(len(token), line)
                if found.lastgroup:
                    yield found.lastgroup, token, line
                line += token.count("\n")
            elif more and (found or len(text) - position < 2 or text[position] in _OPENERS):
                self.source.check_length(len(text) - position, line)
                chunk = next(chunks, None)
                text, position, more = text[position:] + (chunk[1].decode() if chunk else ""), 0, chunk is not None
            else:
                fault = "opens and never closes" if text[position] in _OPENERS else "is not allowed here"
                raise self.source.error(f"{shown(text[position : position + 20])} {fault}.", line)
        yield END, "", line
