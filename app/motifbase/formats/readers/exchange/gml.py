"""GML, the Graph Modelling Language (Himsolt), as networkx, igraph, yEd and Cytoscape write it."""

import html
import re
from collections.abc import Iterator
from typing import Any

from motifbase.formats.cells.columns import with_settled_columns
from motifbase.formats.input.collector import Collector
from motifbase.formats.input.source import Source
from motifbase.formats.input.tokens import END, Tokens
from motifbase.formats.values import parse_value
from motifbase.model.graph import Properties
from motifbase.model.importing import Batch

_SYNTAX = re.compile(r'\s+|#[^\n]*|(?P<mark>[\[\]])|(?P<string>"[^"]*")|(?P<word>[^\s\[\]"]+)')
_REFERENCE = re.compile(r"&#?\w{1,30};")
_TEXT_FIELDS = ("id", "source", "target", "label")
# networkx puts this before the item of a list of one.
_LIST_MARK = "_networkx_list_start"


@with_settled_columns
def read(source: Source) -> Iterator[Batch]:
    tokens, collector, graphs = Tokens(source, _SYNTAX), Collector(source), 0
    while tokens.kind != END:
        line = tokens.line
        if _key(tokens).lower() != "graph":
            _value(tokens, 1)
        elif (graphs := graphs + 1) > 1:
            raise source.several_graphs(line, together=False)
        else:
            yield from _graph(tokens, collector)
    if not graphs:
        raise source.error("The file has no `graph [ ... ]`.")
    yield from collector.finish()


def _graph(tokens: Tokens, collector: Collector) -> Iterator[Batch]:
    source = tokens.source
    # GML marks an undirected graph by leaving out `directed 1`.
    source.directed = bool(source.directed)
    tokens.expect("[")
    while not tokens.accept("]"):
        line, key = tokens.line, _key(tokens).lower()
        value = _value(tokens, 2)
        if key in ("directed", "multigraph"):
            setattr(source, key, str(value).lower() in ("1", "true"))
        elif key in ("node", "edge"):
            fields = value if isinstance(value, dict) else {}
            names = ("id",) if key == "node" else ("source", "target")
            ids = [fields.pop(name, None) for name in names]
            if not all(id and isinstance(id, str) for id in ids):
                source.reject(f"The {key} needs one {' and one '.join(names)}.", line)
            elif key == "node":
                collector.vertex(ids[0], fields, line)
            else:
                collector.edge(ids[0], ids[1], fields)
        yield from collector.when_full()


def _key(tokens: Tokens) -> str:
    if tokens.kind != "word" or not (tokens.text[0].isalpha() or tokens.text[0] == "_"):
        raise tokens.unexpected("a key")
    return tokens.take()


def _value(tokens: Tokens, depth: int, as_text: bool = False) -> Any:
    if tokens.kind == "string":
        return _REFERENCE.sub(lambda found: html.unescape(found[0]), tokens.take()[1:-1])
    if tokens.kind == "word":
        word = tokens.take()
        if as_text:
            return word
        number = parse_value(word)
        return word if number is None else number if number == number else None
    if not tokens.accept("["):
        raise tokens.unexpected("a value")
    tokens.source.check_depth(depth, tokens.line)
    values: dict[str, list[Any]] = {}
    while not tokens.accept("]"):
        key = _key(tokens)
        values.setdefault(key, []).append(_value(tokens, depth + 1, as_text=depth == 2 and key in _TEXT_FIELDS))
    return _fields(values)


def _fields(values: dict[str, list[Any]]) -> Properties:
    """A key that repeats is a list."""
    return {
        key: items[0] if len(items) == 1 else [item for item in items if item != _LIST_MARK]
        for key, items in values.items()
        if items != [None]
    }
