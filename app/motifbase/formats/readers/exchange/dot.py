"""Graphviz's DOT language. Subgraphs are flattened, and ports are left out."""

import re
from collections.abc import Generator, Iterator
from itertools import pairwise, product
from typing import NamedTuple

from motifbase.formats.cells.columns import with_settled_columns
from motifbase.formats.input.collector import Collector
from motifbase.formats.input.source import Source
from motifbase.formats.input.tokens import END, Tokens
from motifbase.formats.values import number_or_text
from motifbase.model.graph import Properties
from motifbase.model.importing import Batch

_SYNTAX = re.compile(
    r"[ \t\n\f]+|//[^\n]*|#[^\n]*|/\*.*?\*/"
    r"|(?P<mark>->|--|[\[\]{};,=:+])"
    r'|(?P<string>"(?:[^"\\]++|\\.)*+")'
    r"|(?P<html><(?:[^<>]++|<(?:[^<>]++|<[^<>]*+>)*+>)*+>)"
    r"|(?P<word>-?[\w.\x80-\U0010ffff]+)",
    re.DOTALL,
)
_ESCAPES = {'\\"': '"', "\\\n": ""}

# Yields batches as they fill, and returns the vertices that it met, in order
_Parsing = Generator[Batch, None, dict[str, None]]


class _Scope(NamedTuple):
    node: Properties
    edge: Properties
    depth: int


def read(source: Source) -> Iterator[Batch]:
    return with_settled_columns(lambda source: _Dot(source).batches(), are_typed=False)(source)


class _Dot:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.tokens = Tokens(source, _SYNTAX)
        self.collector = Collector(source)
        # Any later statement may add attributes, so vertices wait for the end.
        self.vertices: dict[str, Properties] = {}
        self.subgraphs: dict[str, dict[str, None]] = {}

    def batches(self) -> Iterator[Batch]:
        tokens = self.tokens
        if self._keyword() == "strict":
            tokens.take()
            self.source.multigraph = False
        if self._keyword() not in ("graph", "digraph"):
            raise tokens.unexpected("`graph` or `digraph`")
        self.source.directed = tokens.take().lower() == "digraph"
        if tokens.kind != "mark":
            self._id()
        yield from self._block(_Scope({}, {}, 0))
        tokens.accept(";")
        if self._keyword() in ("strict", "graph", "digraph"):
            raise self.source.several_graphs(tokens.line, together=False)
        if tokens.kind != END:
            raise tokens.unexpected("the end of the file")
        for id, fields in self.vertices.items():
            self.collector.vertex(id, _meaningful(fields), None)
            yield from self.collector.when_full()
        yield from self.collector.finish()

    def _block(self, outer: _Scope) -> _Parsing:
        self.tokens.expect("{")
        scope = _Scope(dict(outer.node), dict(outer.edge), outer.depth + 1)
        self.source.check_depth(scope.depth, self.tokens.line)
        members: dict[str, None] = {}
        while not self.tokens.accept("}"):
            if (keyword := self._keyword()) in ("node", "edge", "graph"):
                self.tokens.take()
                {"node": scope.node, "edge": scope.edge, "graph": {}}[keyword].update(self._attributes())
            elif not self.tokens.accept(";"):
                members |= yield from self._statement(scope)
        return members

    def _statement(self, scope: _Scope) -> _Parsing:
        tokens, line, is_subgraph = self.tokens, self.tokens.line, self._at_subgraph()
        groups = [(yield from self._operand(scope))]
        arrow, other_arrow = ("->", "--") if self.source.directed else ("--", "->")
        while tokens.accept(arrow):
            groups.append((yield from self._operand(scope)))
        if tokens.kind == "mark" and tokens.text == other_arrow:
            raise tokens.unexpected(f"{arrow!r}, as in every {'digraph' if self.source.directed else 'graph'}")
        attributes = self._attributes()
        if len(groups) == 1 and not is_subgraph:
            for id in groups[0]:
                self.vertices[id] = self.vertices[id] | attributes
        fields = _meaningful(scope.edge | attributes)
        for tails, heads in pairwise(groups):
            if len(tails) * len(heads) > self.source.limits.max_declared_vertices:
                raise self.source.past_limit("The number of pairs that one edge joins", "max_declared_vertices", line)
            for tail, head in product(tails, heads):
                self.collector.edge(tail, head, dict(fields))
                yield from self.collector.when_full()
        return {id: None for group in groups for id in group}

    def _operand(self, scope: _Scope) -> _Parsing:
        tokens = self.tokens
        if self._at_subgraph():
            members: dict[str, None] = {}
            if self._keyword() == "subgraph":
                tokens.take()
                if tokens.kind != "mark":
                    members = self.subgraphs.setdefault(self._id(), {})
            if tokens.kind == "mark" and tokens.text == "{":
                members |= yield from self._block(scope)
            return members
        ids: dict[str, None] = {}
        while not ids or tokens.accept(","):
            line, id = tokens.line, self._id()
            if tokens.accept("="):
                self._id()
                return {}
            if not id:
                raise self.source.error("A node's name is empty. Give it one.", line)
            while tokens.accept(":"):
                self._id()
            if id not in self.vertices:
                self.vertices[id] = dict(scope.node)
            ids[id] = None
        return ids

    def _attributes(self) -> Properties:
        tokens, attributes = self.tokens, {}
        while tokens.accept("["):
            while not tokens.accept("]"):
                name = self._id()
                value = self._id() if tokens.accept("=") else "true"
                attributes[name] = value if name == "label" else number_or_text(value)
                if not tokens.accept(","):
                    tokens.accept(";")
        return attributes

    def _id(self) -> str:
        tokens = self.tokens
        if tokens.kind == "word":
            return tokens.take()
        if tokens.kind == "html":
            return tokens.take()[1:-1]
        parts: list[str] = []
        while not parts or tokens.accept("+"):
            if tokens.kind != "string":
                raise tokens.unexpected("a name")
            parts.append(re.sub(r"(?s)\\.", lambda found: _ESCAPES.get(found[0], found[0]), tokens.take()[1:-1]))
        return "".join(parts)

    def _keyword(self) -> str:
        return self.tokens.text.lower() if self.tokens.kind == "word" else ""

    def _at_subgraph(self) -> bool:
        return self._keyword() == "subgraph" or (self.tokens.kind == "mark" and self.tokens.text == "{")


def _meaningful(fields: Properties) -> Properties:
    """An empty value unsets an attribute, and the label \\N is Graphviz's way of having none."""
    return {name: value for name, value in fields.items() if value not in ("", "\\N")}
