"""Splits delimited text into records one at a time. This defines the syntax; rows.py is the fast way through it."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

# Stands for any run of spaces and tabs
WHITESPACE = " "
COMMENT_MARKS = ("#", "%")
# As in a spreadsheet
MOST_COLUMNS = 16_384
PADDING = " \t\xa0"

_BLANKS = re.compile(r"[ \t]+")
_PLAIN_COMMENT = re.compile(r"[#%]+(?: |$)|#[#=*!-]|%[%=*!-]")


class Record(NamedTuple):
    line: int
    # None where a quote opens and the text ends before it closes
    fields: list[str] | None
    # The record's first line as written, and where it starts in the text
    text: str
    start: int

    @property
    def cells(self) -> list[str]:
        return self.fields or [self.text]


@dataclass(frozen=True)
class Dialect:
    delimiter: str
    # Tab-separated files often have no quoting, and titles such as "Heroes" with quotes of their own. Under `needed`,
    # quotes enclose a field only if it holds something that a writer would have quoted it for.
    quoting: Literal["always", "needed", "never"] = "always"
    # The rest of a longer row is one more field.
    most_fields: int = MOST_COLUMNS
    # The marks of comments that, below a header, start a row of data if it has the table's shape
    data_marks: tuple[str, ...] = ()

    def records(self, text: str, line: int = 1) -> Iterator[Record]:
        """Every record of a text that ends in a newline, blank ones and comments included."""
        start = 0
        while start < len(text):
            end = text.index("\n", start)
            written = text[start:end]
            if '"' in written and self.quoting != "never" and not self.is_comment(written):
                fields, after = self._split_quoted(text, start)
                yield Record(line, fields, written, start)
                end = end if fields is None else after
                line += text.count("\n", start, end)
            else:
                yield Record(line, self.split(written), written, start)
            start, line = end + 1, line + 1

    def is_comment(self, line: str) -> bool:
        """Whatever its shape. Between blanks, a mark by itself is no id."""
        may_be_data = self.delimiter != WHITESPACE and line.lstrip(" ").startswith(self.data_marks)
        return is_plain_comment(line) and not may_be_data

    def split(self, line: str) -> list[str]:
        if self.delimiter == WHITESPACE:
            return [field.strip(PADDING) for field in _BLANKS.split(line.strip(" \t"), self.most_fields)]
        return [field.strip(PADDING) for field in line.split(self.delimiter, self.most_fields)]

    @cached_property
    def _patterns(self) -> tuple[re.Pattern[str], re.Pattern[str], re.Pattern[str]]:
        ends = " \t" if self.delimiter == WHITESPACE else re.escape(self.delimiter)
        pad = "[ \t]*" if self.delimiter != "\t" else " *"
        after = rf"(?=[{ends}\n])" if self.delimiter == WHITESPACE else rf"{pad}(?=[{ends}\n])"
        quoted = re.compile(rf'{pad}"((?:[^"]++|"")*+)"{after}')
        unclosed = re.compile(rf'{pad}"(?:[^"]++|"")*+\Z')
        return quoted, unclosed, re.compile(rf"{pad}[^{ends}\n]*")

    def _split_quoted(self, text: str, position: int) -> tuple[list[str] | None, int]:
        quoted, unclosed, plain = self._patterns
        fields = []
        while True:
            found = quoted.match(text, position)
            if found and (self.quoting == "always" or re.search('[\t\n", ;]', found[1])):
                fields.append(found[1].replace('""', '"'))
            elif self.quoting == "always" and unclosed.match(text, position):
                return None, position
            else:
                found = plain.match(text, position)
                assert found
                if (field := found[0].strip(PADDING)) or self.delimiter != WHITESPACE:
                    fields.append(field)
            if text[found.end()] == "\n":
                return fields, found.end()
            position = found.end() + 1
            if len(fields) >= self.most_fields:
                end = text.index("\n", position)
                return [*fields, text[position:end]], end


def is_plain_comment(line: str) -> bool:
    """Whether a line is a comment whatever its shape. `%C3%81` and `#hashtag` may be ids."""
    return _PLAIN_COMMENT.match(line.lstrip(" ")) is not None


def is_row(record: Record) -> bool:
    return not is_plain_comment(record.text) and not re.fullmatch(r'"?sep=."?', record.text)


def usual_width(rows: list[Record]) -> int:
    counts = Counter(len(row.cells) for row in rows)
    return max(counts, key=lambda width: (counts[width], width))
