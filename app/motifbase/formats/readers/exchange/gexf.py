"""GEXF, Gephi's format. A dynamic graph is read as the union of its moments."""

import re
from collections.abc import Iterator
from typing import Any

from motifbase.formats.cells.columns import with_settled_columns
from motifbase.formats.input.collector import Collector
from motifbase.formats.input.source import Source
from motifbase.formats.input.xml_stream import Attributes, XmlReader
from motifbase.formats.readers.tables.columns.values import DIRECTIONS
from motifbase.formats.values import number_or_text
from motifbase.model.graph import Properties
from motifbase.model.importing import Batch

_OWN_FIELDS = ("weight", "kind", "start", "end", "timestamp", "pid")


@with_settled_columns
def read(source: Source) -> Iterator[Batch]:
    return _Gexf(source, Collector(source)).batches()


class _Gexf(XmlReader):
    root = "gexf"

    def __init__(self, source: Source, collector: Collector) -> None:
        super().__init__(source, collector)
        # A title and a type for each class (node or edge) and id
        self._declared: dict[tuple[str, str], tuple[str, str]] = {}
        self._defaults: dict[str, Properties] = {"node": {}, "edge": {}}
        self._class = "node"
        self._attribute = ("", "string")
        self._open: list[tuple[str, Attributes, Properties, int]] = []

    def start(self, name: str, attributes: Attributes) -> None:
        if name in ("node", "edge"):
            fields: Properties = {key: number_or_text(attributes[key]) for key in _OWN_FIELDS if key in attributes}
            if str(fields.get("weight")).lower() == "nan":
                del fields["weight"]
            if attributes.get("label"):
                fields["label"] = attributes["label"]
            self._open.append((name, attributes, fields, self.line))
        elif name == "attvalue" and self._open:
            element, _, fields, _ = self._open[-1]
            key = attributes.get("for", attributes.get("id", ""))
            title, kind = self._declared.get((element, key), (key, "string"))
            if title in fields and attributes.keys() & {"start", "end", "timestamp"}:
                self.source.warn("Of an attribute that changes over time, the last value listed was kept.")
            if (value := self._value(attributes.get("value", ""), kind, title)) is not None:
                fields[title] = value
        elif name == "attributes":
            self._class = "edge" if attributes.get("class") == "edge" else "node"
        elif name == "attribute":
            key = attributes.get("id", "")
            title = "weight" if key == "weight" else attributes.get("title", key)
            self._attribute = self._declared[self._class, key] = title, attributes.get("type", "string").lower()
        elif name == "graph":
            self.count_graph()
            # The specification's default
            self.source.directed = DIRECTIONS.get(attributes.get("defaultedgetype", "").lower(), False)

    def end(self, name: str, text: str) -> None:
        if name == "default":
            title, kind = self._attribute
            if (value := self._value(text, kind, title)) not in (None, ""):
                self._defaults[self._class][title] = value
        elif name in ("node", "edge"):
            _, attributes, fields, line = self._open.pop()
            fields = self._defaults[name] | fields
            if name == "node" and attributes.get("id"):
                self.collector.vertex(attributes["id"], fields, line)
            elif name == "edge" and attributes.get("source") and attributes.get("target"):
                directed = DIRECTIONS.get(attributes.get("type", "").lower(), self.source.directed)
                self.collector.edge(attributes["source"], attributes["target"], fields, directed)
            else:
                self.source.reject("A node has no id." if name == "node" else "An edge lacks an end.", line)

    def _value(self, text: str, kind: str, title: str) -> Any:
        if not kind.startswith("list"):
            return self.typed(text, kind, title)
        bracketed = text.startswith("[") and text.endswith("]")
        items = text[1:-1].split(",") if bracketed else re.split(r"\|" if "|" in text else "[,;]", text)
        return [self.typed(item.strip().strip("\"'"), kind[4:], title) for item in items if item.strip()]
