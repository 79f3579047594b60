"""The graphs of a comparison. It looks only at labels, so the attributes that must be equal become part of those."""

import json
from collections.abc import Sequence
from dataclasses import replace
from itertools import repeat
from typing import Any

from motifbase.client.conversion.parts import Attributes, GraphParts, Names, as_rows, listed_names
from motifbase.client.conversion.values import property_value
from motifbase.library.loading.arrays import merged
from motifbase.library.loading.held import HeldGraph
from motifbase.library.loading.sources import read_source
from motifbase.model.atoms import STATE_PROPERTIES, atom_state
from motifbase.model.errors import InvalidInput
from motifbase.model.labels import LabelSet


def operands(
    sources: Sequence[Any], node_match: Names | None = None, edge_match: Names | None = None
) -> list[HeldGraph]:
    """One that does not say whether it is directed, as a list of edges, follows the other."""
    graphs = [read_source(source, {}) for source in sources]
    directed = next((parts.directed for parts in graphs if parts.directed is not None), True)
    graphs = [merged(replace(parts, directed=directed) if parts.directed is None else parts) for parts in graphs]
    vertex_names = _checked(node_match, "node_match", [parts.vertex_attributes for parts in graphs if parts.nodes])
    edge_names = _checked(edge_match, "edge_match", [parts.edge_attributes for parts in graphs if len(parts.sources)])
    return [HeldGraph(_relabelled(parts, vertex_names, edge_names)) for parts in graphs]


def _checked(given: Names | None, option: str, attributes: list[Attributes]) -> list[str]:
    names, known = [] if given is None else listed_names(given, option), {name for each in attributes for name in each}
    if attributes and (lacking := set(names) - known):
        raise InvalidInput(
            f"{option} names no attribute: {min(lacking)!r}. There are: {', '.join(sorted(known)) or 'none'}."
        )
    return sorted(set(names))


def _relabelled(parts: GraphParts, vertex_names: list[str], edge_names: list[str]) -> GraphParts:
    if vertex_names:
        labels = _labels(parts.labelled_vertices()[0], parts.vertex_attributes, vertex_names, len(parts.nodes))
        parts = replace(parts, vertex_attributes=labels, vertex_label="label")
    if edge_names:
        labels = _labels(parts.labelled_edges()[0], parts.edge_attributes, edge_names, len(parts.sources))
        parts = replace(parts, edge_attributes=labels, edge_label="label")
    return parts


def _labels(
    labels: Sequence[LabelSet | None] | None, attributes: Attributes, names: list[str], count: int
) -> Attributes:
    """An atom's state counts whether or not it is named."""
    rows = as_rows({name: attributes[name] for name in (*names, *STATE_PROPERTIES) if name in attributes}, count)
    compared = (
        [label, _comparable({name: row[name] for name in names if name in row} | atom_state(label, row))]
        for label, row in zip(labels or repeat(None), rows, strict=False)
    )
    return {"label": [json.dumps(each, sort_keys=True) for each in compared]}


def _comparable(value: Any) -> Any:
    """Equal values get equal JSON: 1 and 1.0, and sets in any order."""
    if isinstance(value, dict):
        return {str(name): _comparable(each) for name, each in value.items()}
    if isinstance(value, set | frozenset):
        return sorted(map(_comparable, value), key=repr)
    if isinstance(value, list | tuple):
        return list(map(_comparable, value))
    plain = property_value(value)
    return int(plain) if isinstance(plain, float) and plain.is_integer() else plain
