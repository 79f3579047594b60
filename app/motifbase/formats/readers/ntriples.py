"""RDF in N-Triples. A triple between two resources is an edge, and one with a literal a property of its subject."""

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from motifbase.formats.input.collector import Collector
from motifbase.formats.input.source import Source, shown
from motifbase.formats.values import check_text, parse_value
from motifbase.model.errors import InvalidInput
from motifbase.model.importing import Batch

_IRI = r"<[^\s<>]++>"
_RESOURCE = rf'{_IRI}|_:[^\s<>".]++(?:\.++[^\s<>".#]++)*+'
_TRIPLE = re.compile(
    rf'({_RESOURCE})\s*({_IRI})\s*(?:({_RESOURCE})|"((?:[^"\\]++|\\.)*+)"(?:(@[\w-]++)|\^\^({_IRI}))?)'
    rf"\s*({_RESOURCE})?\s*\.\s*(?:#.*)?"
)
_ESCAPE = re.compile(r"\\(?:u([0-9A-Fa-f]{4})|U(00(?:0[0-9A-Fa-f]|10)[0-9A-Fa-f]{4})|(.?))")
_ESCAPED = dict(zip("tbnrf\"'\\", "\t\b\n\r\f\"'\\", strict=True))
_XSD = "<http://www.w3.org/2001/XMLSchema#"
_NUMBER_TYPE = re.compile(r"(?i)(\w*(?:integer|int|long|short|byte))>|(?:decimal|double|float)>")

Literals = dict[str, dict[str, list[Any]]]


def read_all(sources: list[Source]) -> Iterator[Batch]:
    """A subject's literals may lie anywhere in any file, so they wait in memory."""
    literals: Literals = defaultdict(lambda: defaultdict(list))
    for position, source in enumerate(sources, 1):
        source.begin()
        # A blank node's name holds only within its file.
        yield from _edges(source, literals, "_:" if len(sources) == 1 or source.options.exact else f"_:{position}/")
    collector = Collector(sources[-1])
    for subject, found in literals.items():
        distinct = {name: list({repr(value): value for value in values}.values()) for name, values in found.items()}
        collector.labelled_vertex(subject, None, {n: v if len(v) > 1 else v[0] for n, v in distinct.items()}, None)
        yield from collector.when_full()
    yield from collector.finish(checks=("vertex_label",))


def _edges(source: Source, literals: Literals, blank_prefix: str) -> Iterator[Batch]:
    def name(term: str) -> str:
        return _unescaped(term[1:-1]) if term[0] == "<" else blank_prefix + term[2:]

    source.directed, collector = True, Collector(source)
    for line, text in source.lines(("#",)):
        found = _TRIPLE.fullmatch(text)
        if found and found[7]:
            raise source.error("This is N-Quads, which holds several graphs. Convert one to N-Triples.", line)
        try:
            if not found:
                raise InvalidInput(f"{shown(text)} is not a subject, a predicate, an object and a full stop.")
            subject, predicate = name(found[1]), name(found[2])
            if found[3]:
                collector.labelled_edge(subject, name(found[3]), predicate, {})
            else:
                value = _typed(_unescaped(found[4]), found[6] or "")
                literals[subject][predicate + (found[5] or "")].append(value)
        except InvalidInput as fault:
            source.reject(fault.detail, line)
        yield from collector.when_full()
    yield from collector.finish(checks=("edge_label",))


def _unescaped(text: str) -> str:
    def character(found: re.Match[str]) -> str:
        if found[3] is not None and found[3] not in _ESCAPED:
            raise InvalidInput(f"{shown(found[0])} is no escape of N-Triples.")
        return _ESCAPED[found[3]] if found[3] else chr(int(found[1] or found[2], 16))

    if "\\" not in text:
        return text
    # Java writes a character beyond 16 bits as two escapes.
    units = _ESCAPE.sub(character, text).encode("utf-16-le", "surrogatepass")
    return check_text(units.decode("utf-16-le", "surrogatepass"))


def _typed(text: str, datatype: str) -> Any:
    kind = datatype.removeprefix(_XSD) if datatype.startswith(_XSD) else ""
    if kind == "boolean>":
        return {"true": True, "1": True, "false": False, "0": False}.get(text, text)
    if (numeric := _NUMBER_TYPE.fullmatch(kind)) and (number := parse_value(text)) is not None and number == number:
        return float(number) if not numeric[1] and abs(number) < 1 << 53 else number
    return text
