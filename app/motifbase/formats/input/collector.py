"""Gathers the vertices and edges of formats that are parsed one item at a time into batches."""

from collections.abc import Collection, Iterable, Iterator
from typing import Any, TypeGuard

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from motifbase.formats.input.source import Source, shown
from motifbase.formats.label_columns import label_column
from motifbase.formats.names_in_labels import LabelField
from motifbase.formats.values import Number, to_json
from motifbase.model.graph import Properties
from motifbase.model.importing import Batch, EdgeBatch, VertexBatch
from motifbase.model.labels import LabelSet, label_set, members_of
from motifbase.model.messages import hinted, option

BATCH_ROWS = 50_000
BATCH_BYTES = 16 << 20
NUMBERED_BATCH_ROWS = 1_000_000
LABEL_FIELDS = ("label", ":label", ":type")


class Collector:
    """A reader adds items, yields from `when_full()` after each, and from `finish()` at its end."""

    def __init__(self, source: Source, label_fields: tuple[str, ...] = LABEL_FIELDS) -> None:
        self._source = source
        self._label_fields = label_fields
        self._vertices: list[tuple[str, LabelSet | None, str | None]] = []
        self._edges: list[tuple[str, str, str | None, str | None]] = []
        self._called_label = {"vertex_label": LabelField(source, False), "edge_label": LabelField(source, True)}
        self._waiting_bytes = 0
        options = source.options
        self._unmet = {name: field for name in ("vertex_label", "edge_label") if (field := getattr(options, name))}
        # Under `vertex_id`: the new id by the file's, and the edges that came before one of their ends
        self._renamed: dict[str, str] = {}
        self._new_ids: set[str] = set()
        self._early_edges: list[tuple[str, str, str | None, str | None]] = []

    def when_full(self) -> Iterable[Batch]:
        is_full = len(self._vertices) + len(self._edges) >= BATCH_ROWS or self._waiting_bytes >= BATCH_BYTES
        return self.take() if is_full else ()

    def vertex(self, id: str, fields: Properties, line: int | None, label: LabelSet | None = None) -> None:
        """Add a vertex whose label, or list of `labels`, is among its fields."""
        label = self._take_label(fields, "vertex_label") or label
        listed = fields.get("labels") if self._source.options.vertex_label is None else None
        if _is_list_of_texts(listed) and set(members_of(label)) <= set(listed):
            label = label_set(fields.pop("labels"))
        self.labelled_vertex(id, label, fields, line)

    def edge(self, source: str, target: str, fields: Properties, directed: bool | None = None) -> None:
        self.labelled_edge(source, target, self._take_label(fields, "edge_label"), fields, directed)

    def labelled_vertex(self, id: str, label: LabelSet | None, properties: Properties, line: int | None) -> None:
        """Add a vertex whose format keeps the label apart from the properties."""
        if self._source.options.vertex_label is not None:
            chosen = self._relabel(label, properties, "vertex_label")
            label = label_set(chosen) if _is_list_of_texts(chosen) else _as_text(chosen)
        if field := self._source.options.vertex_id:
            value = properties.get(field, {"label": label, "id": id}.get(field.lower()))
            new_id = _as_text(value)
            if not new_id or (new_id in self._new_ids and self._renamed.get(id) != new_id):
                fault = f"shares its {field!r}, {shown(new_id)}, with another" if new_id else f"has no {field!r}"
                raise self._source.error(
                    hinted("The vertex {} {}. Choose another {vertex_id}.", shown(id), fault), line
                )
            if field.lower() == "label" and field not in properties:
                label = None
            self._new_ids.add(new_id)
            self._renamed[id] = id = new_id
        self._vertices.append((id, label, self._json(label, properties)))

    def labelled_edge(
        self, source: str, target: str, label: str | None, properties: Properties, directed: bool | None = None
    ) -> None:
        if directed is not None:
            self._source.edge_directions.add(directed)
        if self._source.mirroring:
            if (self._source.directed if directed is None else directed) is not False or source == target:
                return
            source, target = target, source
        if self._source.options.edge_label is not None:
            label = _as_text(self._relabel(label, properties, "edge_label"))
        text = self._json(label, properties)
        if not self._source.options.vertex_id:
            self._edges.append((source, target, label, text))
        elif source in self._renamed and target in self._renamed and not self._early_edges:
            self._edges.append((self._renamed[source], self._renamed[target], label, text))
        else:
            self._early_edges.append((source, target, label, text))

    def take(self) -> Iterator[Batch]:
        vertices, edges, self._vertices, self._edges = self._vertices, self._edges, [], []
        self._waiting_bytes = 0
        if vertices:
            ids, labels, properties = zip(*vertices, strict=True)
            batch = VertexBatch(_column(ids), label_column(labels) if any(labels) else None, _column(properties))
            yield self._called_label["vertex_label"].settled(batch)
        if edges:
            yield self._called_label["edge_label"].settled(EdgeBatch(*map(_column, zip(*edges, strict=True))))

    def finish(self, checks: tuple[str, ...] = ("vertex_label", "edge_label")) -> Iterator[Batch]:
        """`checks` are the parameters whose fields must have been met."""
        for source, target, label, text in self._early_edges:
            for end in (source, target):
                if end not in self._renamed:
                    raise self._source.error(
                        hinted("An edge names {}, which has no field for {vertex_id}.", shown(end))
                    )
            self._edges.append((self._renamed[source], self._renamed[target], label, text))
        for name, field in self._unmet.items():
            if name in checks and not self._source.mirroring:
                raise self._source.error(
                    option(name) + f" names the field {shown(field)}, which nothing in the file has.",
                    code="invalid_option",
                )
        yield from self.take()

    def _json(self, label: LabelSet | None, properties: Properties) -> str | None:
        if not (label or properties):
            return None
        text = to_json(properties) if properties else None
        self._waiting_bytes += len(text or "") + sum(map(len, members_of(label)))
        return text

    def _take_label(self, fields: Properties, option: str) -> str | None:
        if fields and getattr(self._source.options, option) is None:
            for name, value in fields.items():
                if name.lower() in self._label_fields and not isinstance(value, dict | list):
                    if name.lower() == "label":
                        self._called_label[option].name = name
                    return _as_text(fields.pop(name))
        return None

    def _relabel(self, label: LabelSet | None, properties: Properties, option: str) -> Any:
        """Take out the field that `vertex_label` or `edge_label` names. What it displaces becomes a property."""
        field = getattr(self._source.options, option)
        if isinstance(label, tuple):
            properties.setdefault("labels", list(label))
        elif label is not None:
            properties.setdefault("label", label)
        name = field if field in properties else next((n for n in properties if n.lower() == field.lower()), None)
        if not field or name is None:
            return None
        self._unmet.pop(option, None)
        return properties.pop(name)


def numbered_vertices(numbers: range, prefix: str = "", but: Collection[int] = ()) -> Iterator[VertexBatch]:
    left_out = np.fromiter(but, np.int64, len(but))
    for start in numbers[::NUMBERED_BATCH_ROWS]:
        some = np.arange(start, min(start + NUMBERED_BATCH_ROWS, numbers.stop))
        yield VertexBatch(number_ids(some[~np.isin(some, left_out)], prefix))


def numbered_edges(sources: np.ndarray, targets: np.ndarray) -> Iterator[EdgeBatch]:
    for start in range(0, len(sources), NUMBERED_BATCH_ROWS):
        rows = slice(start, start + NUMBERED_BATCH_ROWS)
        yield EdgeBatch(number_ids(sources[rows]), number_ids(targets[rows]))


def number_ids(numbers: np.ndarray, prefix: str = "") -> pa.Array:
    return prefixed(pa.array(numbers).cast(pa.string()), prefix)


def prefixed(ids: pa.Array, prefix: str) -> pa.Array:
    return pc.binary_join_element_wise(prefix, ids, "") if prefix else ids


def _as_text(value: Any) -> str | None:
    if value is None or isinstance(value, str):
        return value or None
    return str(value) if isinstance(value, Number) else to_json(value)


def _is_list_of_texts(value: Any) -> TypeGuard[list[str]]:
    return isinstance(value, list) and all(isinstance(item, str) for item in value)


def _column(texts: tuple[str | None, ...]) -> pa.Array | None:
    return pa.array(texts, pa.string()) if any(texts) else None
