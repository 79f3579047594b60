"""Turns a read query's columns into Arrow arrays that need no graph to be read."""

from collections.abc import Callable, Sequence
from itertools import chain
from types import NoneType
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from motifbase.execution.columns import NULL, Column, Edges, Repeated, Vertices
from motifbase.execution.expressions.sizes import types_among
from motifbase.execution.sinks.element_texts import as_strings, object_text, property_objects
from motifbase.execution.sinks.whole_elements import label_sets
from motifbase.execution.times import Times
from motifbase.formats.writers.columns import joined
from motifbase.formats.writers.value_texts import enclosed, json_items, json_texts, offsets_of
from motifbase.formats.writers.value_types import EDGE, JSON, LARGEST_EXACT_FLOAT, NUMBER, PATH, VERTEX, decoded
from motifbase.graph.memory_elements import MemoryElements
from motifbase.graph.properties.dense import as_arrow
from motifbase.model.arrays import Int32s, Int64s, Texts
from motifbase.model.errors import InvalidInput
from motifbase.model.graph import Properties
from motifbase.model.hosts.elements import Elements
from motifbase.model.integers import digits
from motifbase.model.labels import members_of
from motifbase.model.memory import Reservation
from motifbase.model.pieces import in_pieces
from motifbase.model.queries.values import EdgeValue, PathValue, VertexValue
from motifbase.model.repeats import starts_of_runs

_SCALARS = {NoneType: pa.null(), bool: pa.bool_(), int: pa.int64(), float: pa.float64(), str: pa.string()}
# Lists that nest deeper become JSON: Arrow's readers have a limit.
_DEEPEST_LIST = 8
_DEEPEST_VALUE = 200
_MOST_SPELLED_BYTES = 8 << 20
_SMALLEST_VALUE_BYTES = 8


def describe(columns: Sequence[Column | Texts], elements: Elements, reserved: Reservation) -> pa.RecordBatch:
    """The graph is asked once about all the vertices and edges among them. Texts are JSON already."""
    describer = _Describer(elements, *elements_among(columns), reserved)
    return pa.record_batch([describer.column(column) for column in columns], [""] * len(columns))


class _Describer:
    def __init__(self, elements: Elements, numbers: Int32s, handles: Int64s, reserved: Reservation) -> None:
        self._numbers, self._handles, self._reserved = numbers, handles, reserved
        self._vertices = _vertices(elements, numbers) if len(numbers) else pa.nulls(0, VERTEX)
        self._edges = _edges(elements, handles) if len(handles) else pa.nulls(0, EDGE)

    def column(self, column: Column | Texts) -> pa.Array:
        match column:
            case Texts():
                return _json(as_strings(column))
            case Vertices(numbers):
                return _coded(self._vertices, self._numbers, numbers)
            case Edges(handles):
                return _coded(self._edges, self._handles, np.asarray(handles))
            case Repeated(value, length):
                if value is None:
                    return pa.nulls(length)
                return pa.DictionaryArray.from_arrays(np.zeros(length, np.int32), self._array([value]))
            case Times():
                return column.texts().cast(pa.string())
            case list():
                return self._array(column)
        return array if (array := as_arrow(column)).type in _SCALARS.values() else _strings(array)

    def _array(self, values: list[Any], depth: int = 0) -> pa.Array:
        kinds = types_among(values) - {NoneType} or {NoneType}
        if kinds == {int, float} and not depth and _are_floats_or_fit_one(values):
            return _numbers(values)
        if len(kinds) > 1:
            return self._mixed(values, depth)
        if (kind := kinds.pop()) in _SCALARS:
            try:
                return pa.concat_arrays([pa.array(piece, _SCALARS[kind]) for piece in in_pieces(values)])
            except OverflowError:
                return _json([value if value is None else digits(value) for value in values])
        present = [value for value in values if value is not None]
        array = self._array_of(kind, present, depth)
        if len(present) == len(values):
            return array
        missing = np.array([value is None for value in values])
        return array.take(pa.array(np.cumsum(~missing) - 1, mask=missing))

    def _array_of(self, kind: type, values: list[Any], depth: int) -> pa.Array:
        if kind is VertexValue:
            return self._vertices_at([value.number for value in values])
        if kind is EdgeValue:
            return self._edges_at([value.handle for value in values])
        if kind is PathValue:
            vertices = _lists([path.vertices for path in values], self._vertices_at)
            edges = _lists([path.edges for path in values], self._edges_at)
            return pa.StructArray.from_arrays([vertices, edges], type=PATH)
        if kind is list:
            lists = _lists(values, lambda items: self._array(items, depth + 1))
            return _json(json_texts(lists)) if lists.type.value_type == JSON or depth >= _DEEPEST_LIST else lists
        if kind is dict:
            keys = json_texts(pa.array(chain.from_iterable(values), pa.string()))
            items = json_items(self._array([item for value in values for item in value.values()], depth + 1))
            return _json(enclosed("{", joined(keys, ":", items), _lengths(values), "}"))
        # A temporal value
        return pa.array(map(str, values), pa.string())

    def _mixed(self, values: list[Any], depth: int) -> pa.Array:
        """Each type's values are written together, and then put back in their order."""
        places: dict[type, list[int]] = {}
        for place, value in enumerate(values):
            places.setdefault(type(value), []).append(place)
        arrays = [self._array([values[place] for place in some], depth) for some in places.values()]
        order = np.argsort(np.concatenate(list(places.values())))
        if all(array.type in (pa.string(), pa.null()) for array in arrays):
            return pa.concat_arrays([array.cast(pa.string()) for array in arrays]).take(order)
        return _json(pa.concat_arrays(list(map(json_texts, arrays))).take(order))

    def _vertices_at(self, numbers: list[int]) -> pa.Array:
        return self._copied(self._vertices, self._numbers.searchsorted(np.array(numbers, np.int32)))

    def _edges_at(self, handles: list[int]) -> pa.Array:
        return self._copied(self._edges, self._handles.searchsorted(np.array(handles, np.int64)))

    def _copied(self, described: pa.Array, places: Int64s) -> pa.Array:
        """In a list, an element's properties are there as often as it is."""
        self._reserved.grow(int(sizes_of(described)[places].sum()) if len(places) else 0)
        return described.take(places)


def elements_among(columns: Sequence[Column | Texts]) -> tuple[Int32s, Int64s]:
    """The distinct vertices and edges, ascending."""
    numbers: list[int] = []
    handles: list[int] = []
    level = [value for column in columns if isinstance(column, list) for value in column]
    level += [column.value for column in columns if isinstance(column, Repeated)]
    for _ in range(_DEEPEST_VALUE):
        values, level = level, []
        if (kinds := types_among(values)) <= _SCALARS.keys():
            break
        if kinds == {PathValue}:
            numbers += chain.from_iterable([path.vertices for path in values])
            handles += chain.from_iterable([path.edges for path in values])
            break
        for value in values:
            match value:
                case VertexValue():
                    numbers.append(value.number)
                case EdgeValue():
                    handles.append(value.handle)
                case PathValue():
                    numbers += value.vertices
                    handles += value.edges
                case list() | dict():
                    level += value.values() if isinstance(value, dict) else value
    else:
        raise InvalidInput(f"A value nests deeper than {_DEEPEST_VALUE} lists or maps. Return a flatter one.")
    return (
        _distinct([numbers, *(column.numbers for column in columns if isinstance(column, Vertices))], np.int32),
        _distinct([handles, *(column.handles for column in columns if isinstance(column, Edges))], np.int64),
    )


def _distinct(parts: list[Any], dtype: type) -> np.ndarray:
    found = np.concatenate([np.asarray(part, dtype) for part in parts])
    found = np.sort(found[found != NULL])
    return found[starts_of_runs(found)]


def _vertices(elements: Elements, numbers: Int32s) -> pa.Array:
    ids, kind = decoded(_strings(elements.vertex_ids(numbers))), VERTEX["labels"].type
    if isinstance(elements, MemoryElements):
        distinct, positions = label_sets(elements, numbers)
        labels = pa.array(map(members_of, distinct), kind).take(positions)
        properties = _json(property_objects(elements, False, numbers))
    else:
        labels, properties = (
            pa.array(elements.vertex_labels(numbers), kind),
            _objects(elements.vertex_properties(numbers)),
        )
    return pa.StructArray.from_arrays([ids, labels, properties], type=VERTEX)


def _edges(elements: Elements, handles: Int64s) -> pa.Array:
    ends = decoded(_strings(elements.vertex_ids(np.concatenate(elements.edge_ends(handles)))))
    labels = decoded(_strings(elements.edge_labels(handles)))
    if isinstance(elements, MemoryElements):
        properties = _json(property_objects(elements, True, handles))
    else:
        properties = _objects(elements.edge_properties(handles))
    return pa.StructArray.from_arrays([ends[: len(handles)], ends[len(handles) :], labels, properties], type=EDGE)


def _objects(objects: list[Properties]) -> pa.Array:
    return _json([object_text(properties) if properties else "{}" for properties in objects])


def _strings(strings: pa.Array) -> pa.Array:
    """A dictionary may hold the ids of a whole graph. It is spelled out, or if that is large, cut to what is used."""
    if not pa.types.is_dictionary(strings.type):
        return strings.cast(pa.string())
    words, indices = strings.dictionary.cast(pa.large_string()), strings.indices
    offsets = np.frombuffer(words.buffers()[1], np.int64)[words.offset :]
    used = indices.drop_null().to_numpy()
    if (offsets[used + 1] - offsets[used]).sum() <= _MOST_SPELLED_BYTES:
        return words.take(indices).cast(pa.string())
    coded = indices.dictionary_encode()
    return pa.DictionaryArray.from_arrays(coded.indices, words.take(coded.dictionary).cast(pa.string()), safe=False)


def _coded(described: pa.Array, known: np.ndarray, wanted: np.ndarray) -> pa.Array:
    return pa.DictionaryArray.from_arrays(
        pa.array(np.searchsorted(known, wanted), pa.int32(), wanted == NULL), described
    )


def _are_floats_or_fit_one(values: list[Any]) -> bool:
    return all(abs(value) <= LARGEST_EXACT_FLOAT for value in values if type(value) is int)


def _numbers(values: list[Any]) -> pa.Array:
    fields = [pa.array([v if type(v) is kind else None for v in values], _SCALARS[kind]) for kind in (int, float)]
    return pa.StructArray.from_arrays(fields, type=NUMBER, mask=pa.array([value is None for value in values]))


def _lists(lists: Sequence[Sequence[Any]], array_of: Callable[[list[Any]], pa.Array]) -> pa.Array:
    return pa.ListArray.from_arrays(offsets_of(_lengths(lists)), array_of(list(chain.from_iterable(lists))))


def _lengths(collections: Sequence[Any]) -> Int64s:
    return np.fromiter(map(len, collections), np.int64, len(collections))


def _json(texts: pa.Array | list[Any]) -> pa.Array:
    return pa.ExtensionArray.from_storage(JSON, pa.array(texts, pa.string()) if isinstance(texts, list) else texts)


def sizes_of(column: pa.Array) -> Int64s:
    """Roughly the bytes of each value, with its dictionary's entry spelled out."""
    kind, sizes = column.type, np.full(len(column), _SMALLEST_VALUE_BYTES)
    if pa.types.is_dictionary(kind):
        return sizes_of(column.dictionary)[_or_zero(column.indices)] if len(column.dictionary) else sizes
    if kind in (pa.string(), JSON):
        return sizes + _or_zero(pc.binary_length(column.storage if kind == JSON else column))
    if pa.types.is_struct(kind):
        return sum(map(sizes_of, column.flatten()), sizes)
    if pa.types.is_list(kind):
        ends = np.append(0, np.cumsum(sizes_of(column.flatten())))
        return sizes + np.diff(ends[offsets_of(_or_zero(pc.list_value_length(column)))])
    return sizes


def _or_zero(numbers: pa.Array) -> np.ndarray:
    return (numbers.fill_null(0) if numbers.null_count else numbers).to_numpy()
