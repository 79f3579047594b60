"""From the parts of a graph to the arrays that the algorithms take."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa

from motifbase.assembly.edge_ends import number_runs, pack
from motifbase.assembly.sorting import stable_order
from motifbase.client.conversion.arrow_values import ArrowValues
from motifbase.client.conversion.parts import Attributes, GraphParts, as_rows, present, taken
from motifbase.client.conversion.values import property_value
from motifbase.client.errors import GraphImportWarning, warn
from motifbase.library.loading.numbering import renumbered
from motifbase.model.arrays import (
    MISSING,
    NO_LABEL,
    GraphArrays,
    Int32s,
    Int64s,
    MixedColumn,
    PropertyColumn,
    Texts,
    for_kernel,
    typed,
)
from motifbase.model.labels import LabelSet
from motifbase.model.repeats import merge_python_edges

_UNLABELLED = np.array([NO_LABEL], np.int32)


def ids_for(nodes: Sequence[Hashable]) -> list[str]:
    """Each node's `str()`. Where two would share it, a node that is that text keeps it, and others get a number."""
    ids = list(map(str, nodes))
    if not "".join(ids).isprintable():
        ids = [id.encode(errors="backslashreplace").decode().replace("\0", "\\x00") for id in ids]
    if len(in_use := set(ids)) == len(ids) and "" not in in_use:
        return ids
    uses = {"": 1}
    for position in sorted(range(len(ids)), key=lambda position: not isinstance(nodes[position], str)):
        id = ids[position]
        uses[id] = uses.get(id, 0) + 1
        if uses[id] > 1:
            while f"{id}#{uses[id]}" in in_use:
                uses[id] += 1
            ids[position] = f"{id}#{uses[id]}"
            in_use.add(ids[position])
    return ids


def merged(parts: GraphParts, multigraph: bool | None = None) -> GraphParts:
    """Keeps or merges repeated edges as an import does, unless the source has settled that."""
    if parts.multigraph is not None or not _has_repeats(_pair_keys(parts)):
        return parts
    (labels, others), count = parts.labelled_edges(), len(parts.sources)
    has_properties = np.zeros(count, np.bool_)
    for values in others.values():
        has_properties |= _are_present(values)
    merging = merge_python_edges(
        parts.sources,
        parts.targets,
        None if labels is None else _codes(labels, {}),
        parts.directed is not False,
        multigraph,
        has_properties,
        lambda rows: as_rows(taken(others, rows), len(rows)),
    )
    if text := merging.warning(lambda row: (parts.nodes[parts.sources[row]], parts.nodes[parts.targets[row]])):
        warn(text, GraphImportWarning)
    kept = np.flatnonzero(merging.kept)
    parts = replace(parts, sources=parts.sources[kept], targets=parts.targets[kept])
    return replace(parts, edge_attributes=taken(parts.edge_attributes, kept), multigraph=merging.multigraph or None)


def as_arrays(parts: GraphParts, members: Int32s | None = None) -> tuple[GraphArrays, Int64s]:
    """Without ids, and with each vertex's position among the nodes. Numbers go by member, then degree, as if stored."""
    count, codes = len(parts.nodes), dict[LabelSet, int]()
    order, sources, targets = renumbered(count, parts.sources, parts.targets, members)
    vertex_labels, vertex_properties = parts.labelled_vertices()
    edge_labels, edge_properties = parts.labelled_edges()
    vertex_codes = _codes(vertex_labels, codes)[order] if vertex_labels else _UNLABELLED.repeat(count)
    edge_codes = _codes(edge_labels, codes) if edge_labels and any(edge_labels) else None
    arrays = GraphArrays(
        directed=parts.directed is not False,
        ids=None,
        labels=list(codes),
        vertex_labels=vertex_codes,
        sources=sources,
        targets=targets,
        edge_labels=edge_codes,
        vertex_properties=_columns(taken(vertex_properties, order)),
        edge_properties=_columns(edge_properties),
        edge_ordinals=None if parts.multigraph is False else _ordinals(_pair_keys(parts)),
        has_all_properties=True,
    )
    return arrays, order


class NodeIds:
    """They are worked out when they are first needed, which most searches spare."""

    def __init__(self, nodes: Sequence[Hashable], positions: Int64s) -> None:
        """`positions` has each vertex's among the nodes."""
        self._nodes, self._positions = nodes, positions

    @cached_property
    def by_position(self) -> list[str]:
        return ids_for(self._nodes)

    def by_number(self) -> pa.Array:
        """`pa.array` would first import pandas, which takes a quarter of a first call."""
        ids = self.by_position
        lengths = map(len, ids if (joined := "".join(ids)).isascii() else map(str.encode, ids))
        offsets = np.append(0, np.fromiter(lengths, np.int64, len(ids)).cumsum())
        positions = pa.Array.from_buffers(
            pa.int64(), len(ids), [None, pa.py_buffer(for_kernel(self._positions, np.int64))]
        )
        return Texts(offsets, np.frombuffer(joined.encode(), np.uint8)).as_arrow(pa.large_string()).take(positions)


def _pair_keys(parts: GraphParts) -> Int64s:
    sources, targets = parts.sources, parts.targets
    if parts.directed is False:
        sources, targets = np.minimum(sources, targets), np.maximum(sources, targets)
    return pack(sources, targets)


def _has_repeats(keys: Int64s) -> bool:
    return not np.diff(np.sort(keys)).all()


def _ordinals(keys: Int64s) -> Int32s | None:
    if not _has_repeats(keys):
        return None
    order, ordinals = stable_order(keys), np.empty(len(keys), np.int32)
    ordinals[order] = number_runs(keys[order])
    return ordinals


def _are_present(values: Any) -> Any:
    if isinstance(values, ArrowValues):
        return values.array.is_valid().to_numpy(zero_copy_only=False)
    return values == values if isinstance(values, np.ndarray) else [present(value) is not None for value in values]


def _codes(labels: Sequence[LabelSet | None], codes: dict[LabelSet, int]) -> Int32s:
    if isinstance(labels, ArrowValues):
        distinct, places = labels.coded()
        # Only those in use, as they first appear
        used = pa.array(places).dictionary_encode()
        return _codes([distinct[place] for place in used.dictionary.to_pylist()], codes)[used.indices.to_numpy()]
    code_of = {each: NO_LABEL if each is None else codes.setdefault(each, len(codes)) for each in dict.fromkeys(labels)}
    return np.fromiter(map(code_of.__getitem__, labels), np.int32, len(labels))


def _columns(attributes: Attributes) -> dict[str, PropertyColumn]:
    return {name: _column(values) for name, values in attributes.items()}


def _column(values: Any) -> PropertyColumn:
    if isinstance(values, ArrowValues):
        return values.array.dictionary_encode() if values.are_texts else values.array
    if isinstance(values, np.ndarray):
        for kind, wide in (("b", np.bool_), ("i", np.int64), ("f", np.float64)):
            if values.dtype.kind == kind:
                return pa.array(for_kernel(values, wide), from_pandas=True)
        values = values.tolist()
    kinds = set(map(type, values)) - {type(None)}
    if kinds == {float}:
        return pa.array(values, pa.float64(), from_pandas=True)
    if not kinds <= {bool, int, str}:
        values = list(map(property_value, values))
    if (array := typed(values)) is not None:
        return array
    return MixedColumn(np.array([MISSING if each is None else i for i, each in enumerate(values)], np.int32), values)
