"""Atoms' charges, isotopes and radicals: as labels for a comparison, and as conditions for a pattern."""

from dataclasses import replace
from typing import Any

import numpy as np

from motifbase.language.pattern_object import pattern_from_graph
from motifbase.model.arrays import MISSING, GraphArrays, Int64s, MixedColumn, PropertyColumn
from motifbase.model.atoms import ELEMENTS, STATE_MARK, STATE_PROPERTIES, atom_state
from motifbase.model.limits import Limits
from motifbase.model.pattern import Condition, Pattern


def with_states_as_labels(graph: GraphArrays) -> GraphArrays:
    """The labels' form enters canonical digests."""
    if not (states := _states(graph)):
        return graph
    codes, vertex_labels = dict[str, int](), graph.vertex_labels.copy()
    for number, state in states.items():
        label = f"{graph.labels[vertex_labels[number]]}{STATE_MARK}" + ",".join(
            f"{name}={n}" for name, n in state.items()
        )
        vertex_labels[number] = codes.setdefault(label, len(graph.labels) + len(codes))
    return replace(graph, labels=[*graph.labels, *codes], vertex_labels=vertex_labels)


def graph_as_pattern(graph: GraphArrays, limits: Limits) -> Pattern:
    """As in a pattern in SMILES, an atom asks for the state that it has, and a plain one for none in particular."""
    pattern = pattern_from_graph(graph, limits)
    demands = {
        graph.ids[number].as_py(): frozenset(Condition(name, "=", value) for name, value in state.items())
        for number, state in _states(graph).items()
    }
    vertices = (replace(each, where=demands[each.name]) if each.name in demands else each for each in pattern.vertices)
    return replace(pattern, vertices=tuple(vertices)) if demands else pattern


def _states(graph: GraphArrays) -> dict[int, dict[str, int]]:
    """By vertex number, of the atoms that are not plain."""
    columns = {name: graph.vertex_properties[name] for name in STATE_PROPERTIES if name in graph.vertex_properties}
    if not columns:
        return {}
    is_atom = np.array([*(label in ELEMENTS for label in graph.labels), False])[graph.vertex_labels]
    numbers = np.flatnonzero(is_atom & np.logical_or.reduce([_has_value(column) for column in columns.values()]))
    rows = zip(*(_values(column, numbers) for column in columns.values()), strict=True)
    return {
        number: state
        for number, row in zip(numbers.tolist(), rows, strict=True)
        if (state := atom_state(graph.labels[graph.vertex_labels[number]], dict(zip(columns, row, strict=True))))
    }


def _has_value(column: PropertyColumn) -> np.ndarray:
    return column.codes != MISSING if isinstance(column, MixedColumn) else np.asarray(column.is_valid())


def _values(column: PropertyColumn, numbers: Int64s) -> list[Any]:
    if isinstance(column, MixedColumn):
        return [None if code == MISSING else column.values[code] for code in column.codes[numbers].tolist()]
    return list(column.take(numbers).to_pylist())
