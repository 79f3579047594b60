"""GraphML, as networkx, igraph, Gephi, yEd, TinkerPop and Motifbase write it."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

from motifbase.formats.cells.columns import OWN_DIALECT, with_settled_columns
from motifbase.formats.input.collector import LABEL_FIELDS, Collector
from motifbase.formats.input.source import Source, shown
from motifbase.formats.input.xml_stream import Attributes, XmlReader
from motifbase.formats.values import DECODER, check_value
from motifbase.model.graph import Properties
from motifbase.model.importing import Batch
from motifbase.model.labels import LabelSet, label_set

OWN_NAMESPACE = "urn:motifbase:graphml"

_ESCAPE = re.compile(r"_x(00[01][0-9A-F]|005F|FFF[EF])_")


@with_settled_columns
def read(source: Source) -> Iterator[Batch]:
    return _GraphMl(source).batches()


@dataclass
class _Key:
    name: str
    kind: str
    domain: str = "all"
    # yEd's shapes and colours
    is_drawing: bool = False


@dataclass
class _Item:
    """A node or an edge that is still open."""

    attributes: Attributes
    line: int
    fields: Properties = field(default_factory=dict)
    label: str | None = None
    labels: LabelSet | None = None


class _GraphMl(XmlReader):
    root = "graphml"

    def __init__(self, source: Source) -> None:
        # labelV and labelE are TinkerPop's.
        super().__init__(source, Collector(source, (*LABEL_FIELDS, "labelv", "labele")))
        self._keys: dict[str, _Key] = {}
        self._defaults: dict[str, Properties] = {"node": {}, "edge": {}}
        self._items: list[_Item] = []
        self._directions: list[bool | None] = []
        self._key = _Key("", "string")
        # The open <data>, and the open elements of another vocabulary within it: their attributes, text and children
        self._markup: list[dict[str, list[Any]]] = []

    def start(self, name: str, attributes: Attributes) -> None:
        if self._markup:
            self._markup.append({key: [text] for key, text in attributes.items() if not key.startswith("xmlns")})
        elif name == "data":
            key = attributes.get("key", "")
            self._key = self._keys.get(key) or _Key(key, "string")
            if "motifbase:holds" in attributes:
                self._key = _Key(self._key.name, attributes["motifbase:holds"])
            self._markup = [{}]
        elif name in ("node", "edge"):
            self._items.append(_Item(attributes, self.line))
        elif name == "key":
            kind = attributes.get("motifbase:holds") or attributes.get("attr.type", "string").lower()
            title = self._unescaped(
                attributes.get("motifbase:name", attributes.get("attr.name", attributes.get("id", "")))
            )
            self._key = self._keys[attributes.get("id", "")] = _Key(
                title, kind, attributes.get("for", "all"), "yfiles.type" in attributes
            )
        elif name == "graph":
            self._start_graph(attributes)
        elif name == "hyperedge":
            cause = "The file has hyperedges, which a graph cannot hold. Make each a vertex joined to its ends."
            raise self.source.error(cause, self.line)
        elif name == "graphml":
            self.is_own = attributes.get("xmlns:motifbase") == OWN_NAMESPACE
            if self.is_own:
                self.source.detected["dialect"] = OWN_DIALECT
            self.source.multigraph = {"true": True, "false": False}.get(attributes.get("motifbase:multigraph", ""))

    def _start_graph(self, attributes: Attributes) -> None:
        directed = {"directed": True, "undirected": False}.get(attributes.get("edgedefault", "").lower())
        if self._items:
            self.source.note("Nested graphs were flattened: a group is a vertex like its members.")
        else:
            self.count_graph()
            self.source.directed = directed
        self._directions.append(self.source.directed if directed is None else directed)

    def text_before(self, text: str) -> None:
        if self._markup and (text := text.strip()):
            self._markup[-1].setdefault("text", []).append(text)

    def end(self, name: str, text: str) -> None:
        if len(self._markup) > 1:
            self.text_before(text)
            parts = self._markup.pop()
            if name in ("NodeLabel", "EdgeLabel") and "text" in parts and self._items:
                self._items[-1].fields.setdefault("label", parts["text"][0])
                self._key = replace(self._key, is_drawing=True)
            if not self._key.is_drawing:
                self._markup[-1].setdefault(name, []).append(_nested(parts))
        elif name == "data":
            is_nested = bool(self._markup[0])
            self.text_before(text)
            parts = self._markup.pop()
            if self.path[-1] in ("node", "edge") and not self._key.is_drawing:
                if is_nested:
                    self._items[-1].fields[self._key.name] = _nested(parts)
                else:
                    self._store(text, self._items[-1])
        elif name == "node":
            self._end_node(self._items.pop())
        elif name == "edge":
            self._end_edge(self._items.pop())
        elif name == "default" and text.strip():
            value = self.typed(text, self._key.kind, self._key.name)
            for domain, defaults in self._defaults.items():
                if self._key.domain in (domain, "all") and value is not None:
                    defaults[self._key.name] = value
        elif name == "graph":
            self._directions.pop()

    def _store(self, text: str, item: _Item) -> None:
        key, text = self._key, self._unescaped(text)
        if key.kind == "label":
            item.label = text or None
        elif key.kind == "labels":
            if not isinstance(names := self._decoded(text), list) or not all(isinstance(name, str) for name in names):
                raise self.source.error(f"{shown(text)} is marked as a list of labels, but is not.", self.line)
            item.labels = label_set(names)
        elif key.kind == "json":
            item.fields[key.name] = self._decoded(text)
        elif (value := self.typed(text, key.kind, key.name)) is not None:
            item.fields[key.name] = value

    def _end_node(self, node: _Item) -> None:
        id, fields = self._unescaped(node.attributes.get("id", "")), self._defaults["node"] | node.fields
        if not id:
            self.source.reject("A node has no id.", node.line)
        elif self.is_own:
            self.collector.labelled_vertex(id, node.labels or node.label, fields, node.line)
        else:
            # Neo4j's APOC writes labels=":Actor:Person".
            labels = node.attributes.get("labels", "")
            self.collector.vertex(
                id, fields, node.line, label_set(labels.split(":") if labels[:1] == ":" else [labels])
            )

    def _end_edge(self, edge: _Item) -> None:
        attributes, fields = edge.attributes, self._defaults["edge"] | edge.fields
        source, target = self._unescaped(attributes.get("source", "")), self._unescaped(attributes.get("target", ""))
        directed = not self._directions or self._directions[-1] is not False
        if "directed" in attributes:
            directed = attributes["directed"].lower() in ("true", "1")
        if not (source and target):
            self.source.reject("An edge has no source or no target.", edge.line)
        elif self.is_own:
            self.collector.labelled_edge(source, target, edge.label, fields, directed)
        else:
            if "label" in attributes:
                fields.setdefault("label", attributes["label"])
            self.collector.edge(source, target, fields, directed)

    def _unescaped(self, text: str) -> str:
        if not (self.is_own and "_x" in text):
            return text
        return _ESCAPE.sub(lambda found: chr(code) if (code := int(found[1], 16)) else found[0], text)

    def _decoded(self, text: str) -> Any:
        try:
            value = DECODER.decode(text)
        except (ValueError, RecursionError):
            raise self.source.error(f"{shown(text)} is marked as JSON, but is not.", self.line) from None
        with self.source.placing(line=self.line):
            check_value(value, self.source.limits)
        return value


def _nested(parts: dict[str, list[Any]]) -> Any:
    """An element that holds only text is that text. A name that repeats is a list."""
    fields = {name: items[0] if len(items) == 1 else items for name, items in parts.items()}
    return fields if fields.keys() - {"text"} else fields.get("text", "")
