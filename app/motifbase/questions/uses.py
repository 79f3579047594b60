"""Warnings of a property that the graph has, but not under the label asked for, or not of a sort that compares."""

from collections.abc import Hashable, Iterator, Set
from functools import lru_cache
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from motifbase.graph.host import Host
from motifbase.graph.memory_elements import MemoryElements
from motifbase.language.values import shown
from motifbase.model.arrays import listed
from motifbase.model.comparing.values import ValueSort, sort_of
from motifbase.model.hosts.elements import EdgeTest, PropertyValues
from motifbase.model.queries.statement import Use
from motifbase.model.value_sorts import OTHER, TIME_BEGINNINGS

_MOST_REMEMBERED = 1024
# The first few nearly always settle it.
_FIRST_ITEMS, _MOST_ITEMS = 256, 1 << 18
_HELD = {"number": "numbers", "text": "text", "boolean": "true or false", OTHER: "lists or maps"}
_ASKED = {"number": "a number", "text": "text", "boolean": "true or false", "time": "a time of day"}
_ADVICE = {
    ("text", "number"): "Put the number in quotes, or convert the property with toFloat() in a read query.",
    ("number", "text"): "Leave out the quotes, or convert the property with toString() in a read query.",
    ("text", "boolean"): "Compare it with text in quotes.",
    ("boolean", "text"): "Write true or false without quotes.",
    ("text", "date"): "Only ISO 8601 text, such as 2026-03-25, is read as a date.",
    ("text", "time"): "Only ISO 8601 text, such as 14:30, is read as a time of day.",
    ("text", "duration"): "Only ISO 8601 text, such as PT90M, is read as a duration.",
}
ORDER_OF_IDS = (
    'Ids are text, and so is a number that is compared with one: "10" is less than "9". Use toInteger(id(…)).'
)

# For each use that has been looked into: its warning, or None. A statement that needs none has an entry too.
Findings = dict[Hashable, str | None]
_of_copies = WeakKeyDictionary[Host, Findings]()


def findings_of(host: Host) -> Findings:
    """They last as long as this version of the graph, so a query that is asked again pays nothing."""
    info = host.info
    if host.in_memory:
        findings = _of_copies.setdefault(host, {})
    else:
        findings = _of_stored(info.key, info.version, info.updated_at)
    if len(findings) > _MOST_REMEMBERED:
        findings.clear()
    return findings


@lru_cache(64)
def _of_stored(*version: Any) -> Findings:
    return {}


def is_served(use: Use, sorts: Set[str]) -> bool:
    return use.against in sorts if use.against else bool(sorts)


def warning_of(use: Use, sorts: Set[str]) -> str:
    """Of one that is not served by the sorts of all its values."""
    owner, name = use.kind.split()[0], shown(use.name)
    labelled = f" with the label {shown(str(use.label))}" * (use.label is not None)
    if not sorts:
        return f"No {owner}{labelled} has the property {name}."
    held, against = [sort for sort in _HELD if sort in sorts], str(use.against)
    values = " or ".join(_HELD[sort] for sort in held)
    return (
        f"The property {name} of every {owner}{labelled} that has it holds {values}, "
        f"so it never compares with {_ASKED.get(against, f'a {against}')}. {_ADVICE.get((held[0], against), '')}"
    ).rstrip()


def held_by(host: Host) -> MemoryElements:
    """Of a graph in memory."""
    assert host.indexes
    return host.indexes.elements


def sorts_in_memory(host: Host, use: Use) -> Iterator[set[str]]:
    """Of the property's values, for a small sample of the vertices or edges, and then for some after another."""
    elements, of_vertices = held_by(host), use.kind == "vertex property"
    items: Any = host.facts().numbers if of_vertices else range(host.info.edge_count)

    def sorts_of(some: Any) -> set[str]:
        if of_vertices:
            some = some if use.label is None else some[elements.vertices_have(use.label, some)]
            return _sorts(elements.vertex_property(use.name, some), use.against)
        some = some[np.flatnonzero(elements.edges_pass(EdgeTest(use.label), some))]
        return _sorts(elements.edge_property(use.name, some), use.against)

    # Neighbouring items tend to have one label.
    sample = listed(items[:: len(items) // _FIRST_ITEMS + 1])
    yield sorts_of(sample) if of_vertices or not elements.edges.are_patched else set()
    size = _FIRST_ITEMS
    while len(items):
        some, items, size = items[:size], items[size:], min(8 * size, _MOST_ITEMS)
        yield sorts_of(some if of_vertices else listed(elements.handles_at(some)))


def _sorts(values: PropertyValues, against: ValueSort | None) -> set[str]:
    sorts: set[str]
    if isinstance(values, list):
        sorts = {sort_of(value) for value in values if value is not None}
        texts = pa.array([value for value in values if isinstance(value, str)], pa.large_string())
    else:
        texts = values.drop_null()
        sorts = {sort_of(value) for value in texts[:1].to_pylist()}
    if "text" in sorts and against in TIME_BEGINNINGS:
        matches = pc.match_substring_regex(texts.cast(pa.large_string()), TIME_BEGINNINGS[against])
        sorts |= {against} if matches.true_count else set()
    return sorts
