"""Streams an XML file through expat, which is never let near an entity."""

import re
from collections.abc import Iterator
from typing import Any
from xml.parsers import expat

from motifbase.formats.input.collector import Collector
from motifbase.formats.input.source import Source, shown
from motifbase.formats.python_values import as_double
from motifbase.formats.values import parse_value
from motifbase.model.importing import Batch

Attributes = dict[str, str]

_NUMBER_TYPES = {"int", "integer", "long", "short", "byte", "float", "double", "bigdecimal", "biginteger"}
_BOOLEANS = {"true": True, "1": True, "yes": True, "false": False, "0": False, "no": False}
_UNKNOWN_ENTITY = re.compile(rb"&(?!#|(?:amp|lt|gt|quot|apos);)[^\s;&<]+;")
_NO_VALUE = {"", "nan", "na", "null"}


class XmlReader:
    """A format gives `start` and `end`, which see local names. `path` holds the open elements above."""

    root = ""

    def __init__(self, source: Source, collector: Collector) -> None:
        self.source = source
        self.collector = collector
        self.path: list[str] = []
        self.graphs = 0
        # Motifbase's own files are read exactly as they were written.
        self.is_own = False
        self._text: list[str] = []
        self._text_size = 0
        self._has_doctype = False
        self._parser = parser = expat.ParserCreate("utf-8")
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.StartDoctypeDeclHandler = self._doctype
        parser.CharacterDataHandler = self._characters
        parser.EntityDeclHandler = parser.SkippedEntityHandler = parser.AttlistDeclHandler = self._refuse_declaration

    def start(self, name: str, attributes: Attributes) -> None:
        raise NotImplementedError

    def end(self, name: str, text: str) -> None:
        raise NotImplementedError

    def text_before(self, text: str) -> None:
        """That of the open element, before an element within it."""

    @property
    def line(self) -> int:
        return self._parser.CurrentLineNumber

    def batches(self) -> Iterator[Batch]:
        fed = 0
        try:
            for _, chunk in self.source.chunks():
                if not fed and (text := chunk.lstrip()).startswith(b"<?xml"):
                    # The declaration must come first, so blank lines above it move below it.
                    blank_lines = chunk.count(b"\n", 0, len(chunk) - len(text))
                    chunk = text.replace(b"?>", b"?>" + b"\n" * blank_lines, 1)
                self._parser.Parse(chunk, False)
                # Given an outside DTD, expat drops an unknown entity from an attribute without a word.
                if self._has_doctype and _UNKNOWN_ENTITY.search(chunk):
                    self._refuse_declaration()
                fed += len(chunk)
                self.source.check_length((fed - self._parser.CurrentByteIndex) % (1 << 31), self.line)
                yield from self.collector.take()
            self._parser.Parse(b"", True)
        except expat.ExpatError as fault:
            cause = expat.ErrorString(fault.code)
            if cause in ("no element found", "unclosed token"):
                cause = "the file is cut short"
            raise self.source.error(f"This is not well-formed XML: {cause}.", fault.lineno) from None
        if not self.graphs:
            raise self.source.error("The file has no <graph> element.")
        yield from self.collector.finish()

    def count_graph(self) -> None:
        self.graphs += 1
        if self.graphs > 1:
            raise self.source.several_graphs(self.line, together=False)

    def typed(self, text: str, kind: str, name: str) -> Any:
        """The value as its declared type; None where it stands for no value."""
        if kind != "boolean" and kind not in _NUMBER_TYPES:
            return text
        word = text.strip().lower()
        value = _BOOLEANS.get(word) if kind == "boolean" else parse_value(word)
        if word.lstrip("+-") in _NO_VALUE:
            return None
        if value is None:
            self.source.reject(f"The value {shown(text)} of {shown(name)} is not of its type, {kind}.", self.line)
        return as_double(value) if kind in ("float", "double") and not self.is_own else value

    def _start(self, name: str, attributes: Attributes) -> None:
        name = name.rpartition(":")[2]
        if not self.path and name != self.root:
            raise self.source.error(f"The root element is {shown(name)}, not {self.root!r}.", self.line)
        if len(self.path) >= self.source.limits.max_nesting:
            self.source.check_depth(len(self.path) + 1, self.line)
        if self._text:
            self.text_before("".join(self._text))
        self._text, self._text_size = [], 0
        self.start(name, attributes)
        self.path.append(name)

    def _end(self, _: str) -> None:
        text, self._text, self._text_size = "".join(self._text), [], 0
        self.end(self.path.pop(), text)

    def _characters(self, text: str) -> None:
        self._text.append(text)
        self._text_size += len(text)
        if self._text_size > self.source.limits.max_line_bytes:
            self.source.check_length(self._text_size, self.line)

    def _doctype(self, *_: object) -> None:
        self._has_doctype = True

    def _refuse_declaration(self, *_: object) -> None:
        cause = "The file relies on XML entities or other declarations of its own, which are never expanded."
        raise self.source.error(f"{cause} Write their text in place and remove the DOCTYPE.", self.line)
