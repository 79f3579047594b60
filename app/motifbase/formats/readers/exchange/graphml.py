"""GraphML, as networkx, igraph, Gephi, yEd, TinkerPop and Motifbase write it."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from motifbase.formats.input.collector import LABEL_FIELDS, Collector
from motifbase.formats.input.source import Source, shown
from motifbase.formats.input.xml_stream import Attributes, XmlReader
from motifbase.formats.values import DECODER, check_value
from motifbase.model.errors import MotifbaseError
from motifbase.model.graph import Properties
from motifbase.model.importing import Batch
from motifbase.model.labels import LabelSet, label_set

OWN_NAMESPACE = "urn:motifbase:graphml"

_ESCAPE = re.compile(r"_x(00[01][0-9A-F]|005F|FFF[EF])_")


def read(source: Source) -> Iterator[Batch]:
    return _GraphMl(source).batches()


@dataclass
class _Key:
    name: str
    kind: str
    domain: str = "all"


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
        # The depth of the open <data>, and whether elements of another vocabulary lie in it
        self._data_depth = 0
        self._data_has_markup = False
        self._is_own = False

    def start(self, name: str, attributes: Attributes) -> None:
        if self._data_depth:
            self._data_has_markup = True
        elif name == "data":
            key = attributes.get("key", "")
            self._key = self._keys.get(key) or _Key(key, "string")
            if "motifbase:holds" in attributes:
                self._key = _Key(self._key.name, attributes["motifbase:holds"])
            self._data_depth, self._data_has_markup = len(self.path), False
        elif name in ("node", "edge"):
            self._items.append(_Item(attributes, self.line))
        elif name == "key":
            kind = attributes.get("motifbase:holds") or attributes.get("attr.type", "string").lower()
            title = self._unescaped(
                attributes.get("motifbase:name", attributes.get("attr.name", attributes.get("id", "")))
            )
            self._key = self._keys[attributes.get("id", "")] = _Key(title, kind, attributes.get("for", "all"))
        elif name == "graph":
            self._start_graph(attributes)
        elif name == "hyperedge":
            cause = "The file has hyperedges, which a graph cannot hold. Make each a vertex joined to its ends."
            raise self.source.error(cause, self.line)
        elif name == "graphml":
            self._is_own = attributes.get("xmlns:motifbase") == OWN_NAMESPACE
            self.source.multigraph = {"true": True, "false": False}.get(attributes.get("motifbase:multigraph", ""))

    def _start_graph(self, attributes: Attributes) -> None:
        directed = {"directed": True, "undirected": False}.get(attributes.get("edgedefault", "").lower())
        if self._items:
            self.source.note("Nested graphs were flattened: a group is a vertex like its members.")
        else:
            self.count_graph()
            self.source.directed = directed
        self._directions.append(self.source.directed if directed is None else directed)

    def end(self, name: str, text: str) -> None:
        if self._data_depth and len(self.path) > self._data_depth:
            if name in ("NodeLabel", "EdgeLabel") and text.strip() and self._items:
                self._items[-1].fields.setdefault("label", text.strip())
        elif name == "data":
            self._data_depth = 0
            if self.path[-1] in ("node", "edge") and not self._data_has_markup:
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
        elif self._is_own:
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
        elif self._is_own:
            self.collector.labelled_edge(source, target, edge.label, fields, directed)
        else:
            if "label" in attributes:
                fields.setdefault("label", attributes["label"])
            self.collector.edge(source, target, fields, directed)

    def _unescaped(self, text: str) -> str:
        if not (self._is_own and "_x" in text):
            return text
        return _ESCAPE.sub(lambda found: chr(code) if (code := int(found[1], 16)) else found[0], text)

    def _decoded(self, text: str) -> Any:
        try:
            value = DECODER.decode(text)
            check_value(value, self.source.limits)
        except (ValueError, RecursionError):
            raise self.source.error(f"{shown(text)} is marked as JSON, but is not.", self.line) from None
        except MotifbaseError as refusal:
            raise self.source.error(refusal.detail, self.line, type(refusal)) from None
        return value
