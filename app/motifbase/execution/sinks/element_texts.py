"""Whole vertices, edges and paths of a graph in memory as JSON."""

from collections.abc import Sequence
from itertools import accumulate, chain
from types import NoneType
from weakref import WeakKeyDictionary

import numpy as np
import orjson
import pyarrow as pa

from motifbase.execution.columns import NULL, Column, Edges, Vertices, from_values
from motifbase.execution.sinks import element_kernels as kernels
from motifbase.formats.values import INFINITY, to_json
from motifbase.graph.memory_elements import Columns, MemoryElements, properties_of
from motifbase.graph.properties.dense import Dense
from motifbase.model.arrays import MISSING, Int32s, Int64s, MixedColumn, Texts, for_kernel, listed
from motifbase.model.graph import Properties
from motifbase.model.labels import members_of
from motifbase.model.queries.values import EdgeValue, PathValue, VertexValue

# They are spelled once for each version of a graph.
_MOST_LABELS = 1024
_FIRST_BYTES_EACH = 256
_KINDS = {
    pa.int64(): kernels.INTEGER,
    pa.float64(): kernels.FLOAT,
    pa.bool_(): kernels.BOOLEAN,
    pa.dictionary(pa.int32(), pa.large_string()): kernels.TEXT,
}


def _texts(items: Sequence[bytes]) -> Texts:
    """Read-only, like a graph's. `pa.array` would import pandas."""
    offsets = np.array([0, *accumulate(map(len, items))], np.int64)
    return Texts(np.frombuffer(offsets.tobytes(), np.int64), np.frombuffer(b"".join(items), np.uint8))


_NOTHING = _texts([])


def element_texts(column: Column, elements: MemoryElements, most_bytes: int) -> Texts | None:
    """None if it is a column of other values, or would take more bytes. A null is spelled out."""
    if type(column) is list:
        if (kinds := set(map(type, column)) - {NoneType}) == {PathValue}:
            return _paths(column, elements, most_bytes)
        column = from_values(column) if kinds in ({VertexValue}, {EdgeValue}) else column
    if not isinstance(column, Vertices | Edges) or len(elements.labels) > _MOST_LABELS:
        return None
    of_edges = isinstance(column, Edges)
    items = known = for_kernel(listed(column.handles) if isinstance(column, Edges) else column.numbers, np.int64)
    if len(items) and items[items.argmin()] == NULL:
        known = np.where(items == NULL, items.max(), items)
        if known[0] == NULL:
            return None
    if of_edges:
        heads = np.array((*elements.edge_ends(known), elements.edges.codes(known)), np.int32)
    else:
        heads = np.array((known, elements.vertex_label_codes.take(known)), np.int32)
    if type(ids := elements.read_ids(heads[:-1].ravel())) is Dense:
        assert ids.dictionary
        return _layout(elements, of_edges).write(items, heads, ids.dictionary.texts, most_bytes)
    heads[:-1] = np.arange(len(ids)).reshape(len(heads) - 1, -1)
    return _layout(elements, of_edges).write(items, heads, Texts.in_place(ids.cast(pa.large_string())), most_bytes)


def property_objects(elements: MemoryElements, of_edges: bool, items: Int32s | Int64s) -> pa.Array:
    no_heads = np.empty((0, 0), np.int32)
    texts = _layout(elements, of_edges).write(for_kernel(items, np.int64), no_heads, _NOTHING, 1 << 62)
    assert texts
    return as_strings(texts)


def as_strings(texts: Texts) -> pa.Array:
    return texts.as_arrow(pa.large_string()).cast(pa.string())


def object_text(properties: Properties) -> str:
    """As the kernel writes it. Beside a null or an infinity, `to_json` would spell all floats in Python's way."""
    if "null" not in (text := to_json(properties)) and INFINITY not in text:
        return text
    return "{" + ",".join(f"{to_json(name)}:{to_json(value)}" for name, value in properties.items()) + "}"


def _paths(paths: list[PathValue | None], elements: MemoryElements, most_bytes: int) -> Texts | None:
    lengths = np.array([len(path.edges) if path else NULL for path in paths], np.int64)
    # No element takes fewer bytes.
    if 64 * (steps := int(lengths.sum())) > most_bytes:
        return None
    numbers = np.fromiter(chain.from_iterable([path.vertices for path in paths if path]), np.int32)
    handles = np.fromiter(chain.from_iterable([path.edges for path in paths if path]), np.int64)
    vertices = element_texts(Vertices(numbers), elements, most_bytes)
    if not (vertices and (edges := element_texts(Edges(handles), elements, most_bytes))):
        return None
    size = vertices.offsets[-1] + edges.offsets[-1] + 2 * steps + 32 * len(paths)
    written = Texts(np.zeros(len(paths) + 1, np.int64), np.empty(size, np.uint8))
    kernels.write_paths(lengths, vertices, edges, _layout(elements, True).words, written)
    return written


class _Layout:
    """Where the properties of one version's vertices, or edges, lie."""

    def __init__(self, columns: Columns, labels: Sequence[bytes]) -> None:
        self.columns, self._bytes_each = columns, _FIRST_BYTES_EACH
        rows, names = [], []
        self._floats: list[np.ndarray] = []
        # Python writes the objects that an edit has changed, or that have a value from a column of several types.
        self._changed = list(
            {each.tobytes(): each for column in columns.values() if len(each := column.changed)}.values()
        )
        self._mixed: list[Int32s] = []
        for name in sorted(columns):
            if isinstance(values := columns[name].loaded.stored, MixedColumn):
                self._mixed += [values.codes] if len(values.codes) else []
            elif values.null_count < len(values):
                validity, data = values.buffers()[:2]
                row = [kind := _KINDS[values.type], values.offset, len(values), values.null_count and validity.address]
                texts = Texts.in_place(values.dictionary) if kind == kernels.TEXT else _NOTHING
                rows.append([*row, data.address, *(part.ctypes.data for part in texts)])
                names.append(b",%b:" % orjson.dumps(name))
                if kind == kernels.FLOAT:
                    self._floats.append(np.frombuffer(data, np.float64, len(values), 8 * values.offset))
        self._table = np.array(rows, np.int64).reshape(-1, kernels.TEXT_DATA + 1)
        self.words = _texts([*kernels.WORDS, *names, *labels])

    def write(self, items: Int64s, heads: Int32s, ids: Texts, most_bytes: int) -> Texts | None:
        floats = _NOTHING.data
        if self._floats:
            numbers = np.array([column.take(items, mode="clip") for column in self._floats]).T.ravel()
            floats = np.frombuffer(orjson.dumps(numbers, option=orjson.OPT_SERIALIZE_NUMPY), np.uint8)
        if not (given := self._given(items, most_bytes) if self._changed or self._mixed else _NOTHING):
            return None
        size = min(most_bytes, self._bytes_each * (len(items) + 4))
        while True:
            written = Texts(np.zeros(len(items) + 1, np.int64), np.empty(size, np.uint8))
            if kernels.write_elements(items, heads, ids, self._table, self.words, floats, given, written) == len(items):
                self._bytes_each = _FIRST_BYTES_EACH + 5 * int(written.offsets[-1]) // (4 * len(items) + 4)
                return written
            if size == most_bytes:
                return None
            size = min(most_bytes, 4 * size)

    def _given(self, items: Int64s, most_bytes: int) -> Texts | None:
        is_odd = np.zeros(len(items), np.bool_)
        for changed in self._changed:
            is_odd |= changed.take(changed.searchsorted(items), mode="clip") == items
        for codes in self._mixed:
            is_odd |= codes.take(items, mode="clip") != MISSING
        if not len(odd := items[is_odd & (items != NULL)].tolist()):
            return _NOTHING
        distinct = np.array(list(set(odd)), np.int64)
        objects = (object_text(each).encode() for each in properties_of(self.columns, distinct))
        texts = dict(zip(distinct.tolist(), objects, strict=True))
        each = [texts.get(item, b"") for item in items.tolist()]
        return _texts(each) if sum(map(len, each)) <= most_bytes else None


_layouts = WeakKeyDictionary[MemoryElements, dict[bool, _Layout]]()


def _layout(elements: MemoryElements, of_edges: bool) -> _Layout:
    known, columns = _layouts.setdefault(elements, {}), elements.edge_columns if of_edges else elements.vertex_columns
    if of_edges not in known or known[of_edges].columns is not columns:
        labels = [orjson.dumps(members_of(label))[1:-1] for label in elements.labels[:_MOST_LABELS]]
        known[of_edges] = _Layout(columns, labels)
    return known[of_edges]
